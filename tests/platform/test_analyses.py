"""Each analysis from files to its stored result, against a known truth."""

import numpy as np
import pandas as pd
import pytest
from support import ONE_REACH, ONE_STATION, WAVES, case, catchment, flood_log, rows

CATCHMENT = """
workers = 1
[sites.v]
latitude = 47
area_km2 = 30
outlet = "s"
weather = "village"
[sites.v.stations.s]
files = ["spring.csv"]
on_conflict = "replace"
[sites.v.stations.village]
files = ["weather.csv"]
"""


@pytest.fixture
def valley(folder):
    weather, flow = catchment(12)
    folder.configure(CATCHMENT).write("weather.csv", weather)
    folder.write("spring.csv", flow)
    return folder


def result_of(folder, target, analysis):
    folder.run(target, analysis)
    return folder.results(target, analysis)


def test_tds_compensates_once_and_passes_flags_on(folder):
    log = rows(404.5, 404.5, 404.5, column="Cond (uS/cm)", step="6h")
    log["SpCond (uS/cm)"] = [None, 600, None]
    log["Water temperature (degC)"] = [15, 15, None]
    log["Water temperature flag"] = ["P", "", ""]
    folder.configure(ONE_STATION).write("in/a.csv", log)
    result = result_of(folder, "v/s", "tds")
    tds = folder.export("v/s", "tds")
    assert tds["value"].tolist() == pytest.approx([320, 384])
    assert tds["flag"].tolist() == ["provisional", "ok"]
    assert "1 conductivity values have no water_temperature" in result.warnings[0]


def test_derived_values_go_with_their_source(folder):
    folder.configure(ONE_STATION + "columns = { x = 'specific_conductance uS/cm' }")
    folder.write("in/a.csv", rows(500, 500, column="x"))
    folder.run()
    folder.configure(ONE_STATION + "columns = { x = 'stage cm' }").run()
    assert folder.status().series["variable"].tolist() == ["stage"]


def test_a_record_without_floods_is_an_empty_table(folder):
    folder.configure(ONE_STATION).write("in/a.csv", flood_log(5, []))
    result = result_of(folder, "v/s", "floods")
    assert (result.status, len(result.tables["events"])) == ("ok", 0)


@pytest.mark.parametrize("name", ["gaining", "losing"])
def test_exchange_from_raw_discharge(folder, name):
    length_m, celerity_ms, _ = WAVES[name]
    truth = case(f"{name}_noisy")
    folder.configure(ONE_REACH.format(length_m=length_m)).write("case.csv", truth)
    tables = result_of(folder, "v/r", "exchange").tables
    ((_, event),) = tables["events"].iterrows()
    assert event["celerity_ms"] == pytest.approx(celerity_ms, rel=0.16)
    true_m3 = truth["true_lateral_flood_m3s"].sum() * 900
    assert event["lateral_flood_volume_m3"] == pytest.approx(true_m3, rel=0.15)
    assert tables["series"]["lateral_base_m3s"].mean() == pytest.approx(0.2, abs=0.05)


def test_a_flood_that_cannot_be_inverted_is_listed_with_its_reason(folder):
    log = pd.concat([flood_log(30, [100, 400]), flood_log(30, [100], delay_h=3)], axis=1)
    folder.configure("[sites.v]\ntimezone = 'UTC'" + ONE_REACH.format(length_m=3000))
    folder.write("case.csv", log.set_axis(["q_up_m3s", "q_down_m3s"], axis=1))
    tables = result_of(folder, "v/r", "exchange").tables
    assert tables["not_inverted"]["reason"].tolist() == ["no flood at the downstream station"]
    assert tables["events"]["celerity_ms"].tolist() == pytest.approx([3000 / 3 / 3600], rel=0.03)


def test_recession_segments_run_from_the_highest_flow(folder):
    days = np.arange(90)
    curve = np.maximum(8 * np.exp(-0.1 * days), 8 * np.exp(-2 - 0.01 * (days - 20)))
    flow = np.concatenate([curve[start:stop] for start, stop in [(0, 90), (5, 60), (2, 75)] * 3])
    folder.configure(ONE_STATION).write("in/a.csv", rows(*flow, start="2020-01-01", step="D"))
    segments = result_of(folder, "v/s", "recession").tables["segments"]
    assert segments["alpha_per_day"].tolist() == pytest.approx([0.1, 0.01], rel=0.01)
    assert (
        segments["q_low_m3s"][0]
        == segments["q_high_m3s"][1]
        == pytest.approx(8 / np.e**2, rel=0.01)
    )


def test_the_balance_conserves_water(valley):
    result = result_of(valley, "v", "balance")
    monthly, daily = result.tables["monthly"], result.tables["daily"]
    gain_mm = monthly["precipitation_mm"] - monthly["runoff_mm"] - monthly["evapotranspiration_mm"]
    assert gain_mm.cumsum().to_numpy() == pytest.approx(monthly["storage_mm"].to_numpy(), abs=1e-6)
    assert monthly["storage_mm"].iloc[-1] == pytest.approx(0, abs=1e-6)
    assert monthly["runoff_mm"].sum() == pytest.approx(
        0.45 * monthly["precipitation_mm"].sum(), rel=0.02
    )
    assert daily["discharge_m3s"].sum() * 86.4 / 30 == pytest.approx(
        monthly["runoff_mm"].sum(), rel=0.005
    )
    assert result.metrics["extractable_volume_m3"] == pytest.approx(
        np.ptp(monthly["storage_mm"]) * 30e3
    )


@pytest.mark.parametrize("area", ["area_km2 = 8", ""])
def test_a_wrong_or_unknown_area_gives_the_range_that_would_close(valley, area):
    result = result_of(valley.configure(CATCHMENT.replace("area_km2 = 30", area)), "v", "balance")
    assert result.metrics["theta"] is result.metrics["extractable_volume_m3"] is None
    assert result.metrics["area_min_km2"] < 30 < result.metrics["area_max_km2"]
    assert "would close it" in result.warnings[0]


def test_the_simulation_is_blind_to_the_last_third(valley):
    before = result_of(valley, "v", "simulation")
    assert before.metrics["validation_start"] == "2008-01-01"
    assert before.metrics["five_level_validation_nse"] > 0.5
    flow = catchment(12)[1]
    flow["2008-01-01":] *= 3
    valley.write("spring.csv", flow)
    after = result_of(valley, "v", "simulation")
    assert after.tables["daily"]["five_level_m3s"].equals(before.tables["daily"]["five_level_m3s"])
    assert after.metrics["five_level_validation_nse"] < 0


@pytest.mark.parametrize("days", [1, 2, 12, 40, 400, 800, 1200])
@pytest.mark.parametrize("scale", [1, 0, -1])
def test_short_dry_or_reversed_records_never_fail(folder, days, scale):
    weather, flow = catchment(4)
    folder.configure(CATCHMENT).write("weather.csv", weather[:days])
    folder.write("spring.csv", scale * flow[:days])
    analyses = folder.run().analyses
    assert set(analyses["status"]) <= {"ok", "skipped"}, analyses["reason"].tolist()
    assert analyses["reason"].dropna().str.startswith("needs ").all()
