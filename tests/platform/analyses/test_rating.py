"""From a sealed logger's pressure to stage, discharge and the analyses after it."""

import numpy as np
import pytest
from support.observatories import ONE_STATION, flood_log, rows

from karstwatch import KarstwatchError

SITE = ONE_STATION + '[sites.v.stations.air]\nfiles = ["air.csv"]\n'
WEIR = [(0.2, 2, 1.4, 0.2, 2.5)]
FLOW = flood_log(8, [80])["Q (m3/s)"]
STAGE_M = 0.2 + (FLOW / 1.4) ** 0.4


@pytest.fixture
def logger(either_folder):
    """The sensor hangs 0.1 m above the gauge's zero; the barometer logs hourly, off its beat."""
    hours = np.arange(len(FLOW)) / 4
    kpa = 96 + 0.02 * hours + 9.80665 * (STAGE_M - 0.1)
    either_folder.configure(SITE).write("in/a.csv", kpa.to_frame("Abs pressure (kPa)"))
    air = 10 * (96 + 0.02 * (np.arange(200) - 0.6))
    either_folder.write(
        "air.csv", rows(*air, start="2023-12-31 23:24", step="h", column="Baro (hPa)")
    )
    either_folder.ingest()
    return either_folder


def test_a_pressure_logger_gets_discharge_and_floods_until_that_is_undone(logger):
    assert "rating" not in set(logger.run().analyses["analysis"])
    logger.compensate("v/s", barometer="air", sensor_height_m=0.1)
    number = logger.rate("v/s", pieces=WEIR)
    assert logger.results("v/s", "floods").stale
    logger.run("v/s", "floods")
    assert logger.values("stage") == pytest.approx(STAGE_M.tolist())
    assert logger.values() == pytest.approx(FLOW.tolist())
    floods = logger.results("v/s", "floods")
    assert floods.metrics["highest_peak_m3s"] == pytest.approx(FLOW.max())
    assert [own["kind"] for own in floods.provenance["corrections"]] == ["compensation", "rating"]

    logger.correct("v/air", "air_pressure", exclude=True, start="2024-01-07", reason="fell off")
    logger.correct("v/s", "stage", offset=0.05, end="2024-01-01", reason="staff gauge")
    logger.correct(
        "v/s", "discharge", exclude=True, start="2024-01-02", end="2024-01-02", reason="ice"
    )
    assert logger.export("v/s", "discharge").attrs["stale"]
    logger.run()
    flow = logger.export("v/s", "discharge")
    assert sorted(set(flow.index.day)) == [1, 3, 4, 5, 6]
    assert flow.iloc[0].tolist() == [
        pytest.approx(1.4 * (STAGE_M.iloc[0] - 0.15) ** 2.5),
        "corrected",
    ]
    assert "no air pressure" in logger.results("v/s", "compensation").warnings[0]

    logger.undo(number)
    logger.run()
    assert logger.results("v/s", "floods").status == "skipped"
    assert "discharge" not in set(logger.status().series["variable"])
    assert logger.run().analyses.empty


def test_a_level_that_includes_the_air_is_replaced_and_a_dry_logger_is_flagged(folder):
    log = rows(10.7, 10.5, 10.0, column="Level (m)").assign(**{"Baro (kPa)": 98.0665})
    folder.configure(ONE_STATION).write("in/a.csv", log)
    folder.ingest()
    folder.compensate("v/s")
    folder.correct("v/s", "stage", offset=0.1, end="2024-03-01T00:00", reason="once only")
    folder.run()
    assert folder.values("stage") == pytest.approx([0.8, 0.5, 0])
    assert folder.export("v/s", "stage")["flag"].tolist() == ["corrected", "ok", "out_of_water"]
    assert folder.values("stage", raw=True) == [10.7, 10.5, 10.0]


@pytest.mark.parametrize("extrapolate", [False, True])
def test_each_curve_holds_in_its_period_and_nothing_is_clamped(folder, extrapolate):
    log = rows(0.5, 0.3, 0.05, 0.75, 1.5, 0.5, step="6h", column="Stage (m)")
    folder.configure(ONE_STATION).write("in/a.csv", log)
    table = folder.write("table.csv", "Stage (cm);Flow (L/s)\n100;3000\n10;0\n50;1000,0\n")
    folder.rate("v/s", table=table, start="2024-03-01T06:00", extrapolate=extrapolate)
    folder.rate("v/s", table=[(0, 0), (1, 10)], start="2024-03-02T06:00")
    result = folder.computed("v/s", "rating")
    assert folder.values() == pytest.approx([0.5, 0, 2, 5, 5] if extrapolate else [0.5, 2, 5])
    flags = folder.export("v/s", "discharge")["flag"]
    assert (flags == "extrapolated").sum() == 2 * extrapolate
    assert [
        result.metrics[f"{n}_count"] for n in ("below_range", "above_range", "without_curve")
    ] == [1, 1, 1]


def test_gaugings_judge_the_curve_and_older_measured_flow_stays(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(0.5, 0.5, 0.5, column="Stage (m)"))
    folder.write("in/b.csv", "time,Q (m3/s)\n2024-02-01 10:00,7\n2024-03-01 00:20,5.5\n")
    folder.rate("v/s", table=[(0, 0), (1, 10)])
    gaugings = folder.computed("v/s", "rating").tables["gaugings"]
    assert gaugings[["measured_m3s", "rated_m3s"]].to_numpy().tolist() == [[5.5, 5]]
    assert folder.values() == [7, 5, 5, 5]


@pytest.fixture
def gauged(folder):
    """The curve gives 5 m3/s. Two gaugings found 5.5, and one between them is a slip."""
    folder.configure(ONE_STATION).write("in/a.csv", rows(*[0.5] * 8, column="Stage (m)"))
    folder.write("in/b.csv", rows(5.5, 6.5, 5.5, start="2024-03-01 00:20", step="30min"))
    folder.rate("v/s", table=[(0, 0), (1, 10)])
    folder.ingest()
    return folder


@pytest.mark.parametrize("change", [{"scale": 1.1}, {"offset": 0.5}])
def test_correcting_the_discharge_closes_the_misfit_with_the_gaugings(gauged, change):
    gauged.correct("v/s", "discharge", **change, reason="weed")
    table = gauged.computed("v/s", "rating").tables["gaugings"]
    assert table["measured_m3s"].tolist() == [5.5, 6.5, 5.5]
    assert table["rated_m3s"].tolist() == pytest.approx([5.5] * 3)


def test_a_gauging_can_be_removed_or_moved(gauged):
    slip, last = ({"start": t, "end": t} for t in ("2024-03-01T00:50", "2024-03-01T01:20"))
    gauged.correct("v/s", "discharge", scale=1.1, reason="weed")
    gauged.correct("v/s", "discharge", exclude=True, **slip, reason="a slip")
    gauged.correct("v/s", "discharge", shift="+5min", **last, reason="the watch")
    table = gauged.computed("v/s", "rating").tables["gaugings"]
    assert table["measured_m3s"].tolist() == [5.5, 5.5]
    assert table["time"].dt.minute.tolist() == [20, 25]
    assert gauged.values() == pytest.approx([5.5] * 8)


@pytest.mark.parametrize(
    ("curve", "complaint"),
    [
        ({}, "either a table or pieces"),
        ({"table": [(0, 0)]}, "two rows"),
        ({"table": [(0, 2), (1, 1)]}, "discharge falls"),
        ({"table": [(1, 1), (1, 2)]}, "given twice"),
        ({"table": [(0, 0), (1, float("inf"))]}, "must be a number"),
        ({"pieces": ["0,1,2"]}, "LOW,HIGH,A,H0,B"),
        ({"pieces": ["0,1,-2,0,2"]}, "a > 0"),
        ({"pieces": ["0,1,2,0,2", "1.1,2,2,0,2"]}, "ends at 1 m"),
        ({"pieces": ["0,1,2,0,2", "1,2,3,0,2"]}, "jumps from 2 to 3"),
        ({"pieces": WEIR, "start": "2020-06-01"}, "overlaps that of rating 1"),
    ],
)
def test_a_curve_is_checked_on_entry(folder, curve, complaint):
    folder.configure(ONE_STATION).rate("v/s", pieces=WEIR, start="2020-01-01", end="2020-12-31")
    with pytest.raises(KarstwatchError, match=complaint):
        folder.rate("v/s", **{"start": "2021-01-01", **curve})


def test_a_dry_spring_has_no_flow_and_an_exclusion_moves_with_the_clock(folder):
    log = rows(100, 105, 109, 105, column="Pressure (kPa)").assign(**{"Baro (kPa)": 100})
    folder.configure(ONE_STATION).write("in/a.csv", log)
    folder.ingest()
    folder.compensate("v/s")
    folder.rate("v/s", pieces=[(-1, 2, 1, 0.2, 1)])
    folder.correct(
        "v/s",
        "discharge",
        exclude=True,
        start="2024-03-01T00:30",
        end="2024-03-01T00:30",
        reason="a log",
    )
    folder.correct("v/s", shift="+15min", reason="the clock")
    folder.run()
    assert folder.values() == pytest.approx([0, 0.31, 0.31], abs=0.001)
    assert set(folder.export("v/s", "discharge")["flag"]) == {"corrected"}
