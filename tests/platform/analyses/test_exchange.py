"""From raw discharge and conductance through a run, against finite-difference solutions."""

import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_REACH, WAVES, case, flood_log, pulse, rows
from support.simulated_floods import from_case, run_and_score, simulate

from karstwatch.platform.analyses.exchange.preview import parts_of, preview

ZONE = "[sites.v]\ntimezone = 'UTC'\n"


def reach(folder, table, length_m=3100, settings=""):
    folder.configure(ZONE + ONE_REACH.format(length_m=length_m) + settings).write("case.csv", table)
    return folder.computed("v/r", "exchange")


def two_logs(up, down):
    return pd.concat([up, down], axis=1).set_axis(["q_up_m3s", "q_down_m3s"], axis=1)


@pytest.mark.thorough
def test_the_reference_cases(tmp_path):
    scores = run_and_score([from_case(name) for name in WAVES], tmp_path).set_axis(WAVES)
    assert (scores["floods"] == 1).all()
    assert (scores["kind"] == scores["true_kind"]).all()
    assert (scores["celerity_error"].abs() <= 0.05).all()
    assert (scores["nse"].drop("tight") >= 0.97).all()
    assert (scores["volume_error"][["gaining", "losing"]].abs() <= 0.05).all()
    assert abs(scores["tds_error"]["gaining"]) <= 0.1
    assert (scores["steps_in_band"] / scores["steps"] >= 0.8).all()


@pytest.mark.thorough
def test_floods_of_other_shapes(tmp_path):
    """A quarter of those in benchmarks/exchange_linear.py."""
    scores = run_and_score([simulate(seed) for seed in range(15)], tmp_path, "joint")
    assert scores["nse"].median() >= 0.98
    assert scores["celerity_error"].abs().median() <= 0.03
    assert 0.8 <= scores["steps_in_band"].sum() / scores["steps"].sum() <= 0.97


def test_the_published_method(tmp_path):
    scores = run_and_score([from_case("gaining"), from_case("losing")], tmp_path, "peak-delay")
    assert scores["kind"].tolist() == ["gaining", "losing"]
    assert (scores["celerity_error"].abs() <= 0.16).all()
    assert (scores["volume_error"].abs() <= 0.05).all()


def test_the_parts_add_up_and_solutes_have_their_own_wave(folder):
    tables = reach(folder, case("gaining_noisy")).tables
    event, series = tables["events"].iloc[0], tables["series"]
    parts = parts_of(series)
    for unit in ("m3s", "kgs"):
        for place in ("upstream", "downstream", "lateral"):
            assert np.allclose(
                parts[unit, "base", place] + parts[unit, "flood", place],
                parts[unit, "total", place],
            )
    assert series["lateral_base_m3s"].mean() == pytest.approx(0.2, abs=0.02)
    assert event["lateral_base_tds_mgl"] == pytest.approx(400, rel=0.03)
    assert event["celerity_ratio"] == pytest.approx(1.1, rel=0.05)
    gained_m3 = event["downstream_flood_volume_m3"] - event["upstream_flood_volume_m3"]
    assert event["lateral_flood_volume_m3"] == pytest.approx(gained_m3, rel=0.02)


@pytest.mark.thorough
@pytest.mark.parametrize("ratio", [1.6, 2.3])
def test_solutes_far_slower_than_the_wave(folder, ratio):
    flood = simulate(0, ratio)
    event = reach(folder, flood.table, flood.length_m).tables["events"].iloc[0]
    assert event["celerity_ratio"] == pytest.approx(ratio, rel=0.1)
    assert event["lateral_flood_tds_mgl"] == pytest.approx(flood.lateral_tds_mgl, rel=0.2)


def test_a_reversing_flood_has_its_order_and_no_tds_where_the_flow_turns(folder):
    tables = reach(folder, case("reversing_noisy"), 5400).tables
    assert tables["events"]["order"].tolist() == ["losing, then gaining"]
    still = tables["series"][tables["series"]["lateral_total_m3s"].abs() < 0.02]
    assert set(still["lateral_tds_missing"]) == {"no clear lateral flow"}
    assert still["lateral_tds_mgl"].isna().all()


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["joint", "peak-delay"])
def test_a_preview_is_what_fixing_the_wave_gives(folder, method):
    free = reach(folder, case("gaining_noisy"), settings=f"exchange.method = '{method}'").tables
    fixed = f"exchange = {{ method = '{method}', celerity_ms = 0.26, diffusivity_m2s = 3 }}"
    kept = reach(folder, case("gaining_noisy"), settings=fixed).tables
    assert kept["events"][["celerity_ms", "diffusivity_m2s"]].iloc[0].tolist() == [0.26, 3]
    moved = preview(free["series"], free["events"]["start"][0], method, 3100, 0.26, 3)
    same, changed = (
        (moved - other)["lateral_total_m3s"].abs().max()
        for other in (kept["series"][["lateral_total_m3s"]], free["series"][["lateral_total_m3s"]])
    )
    assert same < 0.01 < 0.1 < changed


def test_a_gap_in_conductance_costs_the_solutes_alone(folder):
    table = case("gaining_noisy")
    table.iloc[240:270, 3] = np.nan
    event = reach(folder, table).tables["events"].iloc[0]
    assert (event["kind"], np.isnan(event["lateral_flood_mass_kg"])) == ("gaining", True)
    assert "the downstream conductance has a gap" in event["warnings"]


def test_floods_that_cannot_be_inverted_are_listed_with_their_reasons(folder):
    log = two_logs(
        flood_log(30, [100, 300, 500, 714]), flood_log(30, [100, 500, 714], 2, delay_h=3)
    )
    log.iloc[4 * 505 : 4 * 515, 0] = np.nan
    tables = reach(folder, log, 3000).tables
    assert tables["not_inverted"]["reason"].tolist() == [
        "the upstream flood touches a gap",
        "the upstream flood is still under way",
    ]
    assert tables["events"]["celerity_ms"][0] == pytest.approx(3000 / 3 / 3600, rel=0.03)
    assert tables["events"]["kind"].tolist() == ["without clear exchange", "losing"]


@pytest.mark.parametrize("method", ["joint", "peak-delay"])
def test_an_earlier_peak_downstream_warns_and_keeps_the_volume(folder, method):
    log = two_logs(flood_log(10, [100]), flood_log(10, [100], 2, delay_h=-2, gain=2))
    event = reach(folder, log, settings=f"exchange.method = '{method}'").tables["events"].iloc[0]
    assert "the downstream peak comes first" in event["warnings"]
    assert event["lateral_flood_volume_m3"] == pytest.approx(3 * np.e**2 * 3600, rel=0.08)


@pytest.mark.thorough
@pytest.mark.parametrize("every", [8, 12, 16])
def test_a_flood_of_few_samples_keeps_its_inflow(folder, every):
    table = case("gaining_noisy")
    above = reach(folder, table[::every]).tables["series"]["lateral_total_m3s"] - 0.2
    assert every * above.sum() == pytest.approx(table["true_lateral_flood_m3s"].sum(), rel=0.05)


def test_a_tributary_at_the_outlet_keeps_its_volume(folder):
    hours = np.arange(480) / 4
    log = two_logs(rows(*0.5 + pulse(hours, 40, 2, 0.6)), rows(*0.7 + pulse(hours, 52, 4, 0.6)))
    event = reach(folder, log, 3000).tables["events"].iloc[0]
    assert event["lateral_flood_volume_m3"] == pytest.approx(0.6 * np.e**2 * 3600, rel=0.15)


@pytest.mark.thorough
@pytest.mark.parametrize("end_point", ["slope-break", "steepest-fall"])
def test_a_mere_delay_is_no_exchange_whatever_the_base_lines(folder, end_point):
    up, down = flood_log(12, [100, 130, 160]), flood_log(12, [100, 130, 160], 2, delay_h=8) + 0.2
    settings = f"[sites.v.floods]\nend_point = '{end_point}'"
    events = reach(folder, two_logs(up, down), settings=settings).tables["events"]
    assert set(events["kind"]) == {"without clear exchange"}


def test_a_fixed_wave_that_cannot_arrive_is_refused(folder):
    result = reach(folder, case("gaining_noisy"), settings="exchange.celerity_ms = 0.001")
    assert "would not cross the reach" in result.reason


def test_close_floods_share_no_row_and_other_steps_and_a_dry_sink_are_fine(folder):
    up = (flood_log(12, [100, 140]) - 0.5).clip(lower=0).round(2)
    log = two_logs(up, flood_log(12, [100, 140], 2, delay_h=3, gain=1.5)[::4])
    tables = reach(folder, log).tables
    assert tables["events"]["kind"].tolist() == ["gaining", "gaining"]
    assert tables["series"]["time"].is_unique
    assert tables["series"]["time"].diff().min() == pd.Timedelta(hours=1)


@pytest.mark.thorough
def test_regressions_and_the_air_filled_share_across_floods(folder):
    config = ZONE + "".join(
        f"[sites.v.stations.{name}]\nfiles = ['{name}.csv']\n" for name in "abc"
    )
    for name, ends in (("air", "ab"), ("sump", "bc")):
        config += f"[sites.v.reaches.{name}]\nlength_m = 4000\n"
        config += f"upstream = '{ends[0]}'\ndownstream = '{ends[1]}'\n"
    folder.configure(config + "exchange.reference = 'air'")
    for name, delay_h, base_gain in (("a", 0, 1), ("b", 4, 1), ("c", 7, 1.4)):
        months = [
            flood_log(31, [200], ord(name) + n, f"2024-{month}-01", delay_h, n + 1)
            + 0.5 * ((n + 1) * base_gain - 1)
            for n, month in enumerate(("01", "03", "05", "07"))
        ]
        folder.write(f"{name}.csv", pd.concat(months))
    result = folder.computed("v/sump", "exchange")
    assert result.metrics["median_air_filled_percent"] == pytest.approx(75, abs=2)
    assert result.metrics["median_flooded_length_m"] == pytest.approx(1000, abs=80)
    assert result.tables["regressions"]["slope"][0] == pytest.approx(0.4, abs=0.03)
    assert result.tables["events"]["state"].iloc[-1] == "high flow"
    assert result.tables["scheme"]["flood_count"].sum() == 4
