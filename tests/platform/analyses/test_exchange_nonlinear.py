"""Reaches whose waves are faster at high flow: a small part of benchmarks/exchange_accuracy.py."""

import functools

import numpy as np
import pandas as pd
import pytest
from support.channel_solver import normal_depth_m, section, wave_travel_s
from support.observatories import flood_log
from support.simulated_reaches import (
    FILLS_AT,
    TRUE_KINDS,
    UNCLEAR,
    run_reach,
    score,
    simulate_reach,
)

from karstwatch.platform.analyses.exchange import inverter

SEED = 200


def run(path, case, table=None, settings="", **options):
    reach = simulate_reach(case, SEED, **{"floods": 8, "step_min": 15, **options})
    logged = table(reach.table.copy()) if table else reach.table
    result = run_reach(path, logged, reach.channel.length_m, settings)
    return reach, result, score(result, reach.table, case)


@pytest.mark.thorough
def test_classes_lateral_flow_and_band_in_every_case(tmp_path):
    scores = pd.DataFrame(run(tmp_path / case, case)[2] for case in TRUE_KINDS).set_index("case")
    assert set(scores["method"]) == {"nonlinear"}
    is_real = scores.index.map(TRUE_KINDS) != UNCLEAR
    exchanging, tight = scores[is_real], scores[~is_real]
    assert tight["classed"].sum() <= tight["floods"].sum() / 20
    assert exchanging["right"].sum() >= 0.9 * exchanging["floods"].sum()
    assert (exchanging[["water_nse", "solutes_nse"]] >= 0.95).all(axis=None)
    rated = scores.drop("rating")
    assert 0.8 <= rated["water_in_band"].sum() / rated["steps"].sum() <= 0.97
    assert (rated["water_in_band"] / rated["steps"] >= 0.7).all()


@pytest.mark.thorough
def test_few_floods_claim_no_false_exchange(tmp_path):
    runs = [
        run(tmp_path / f"{case}{floods}", case, floods=floods)
        for case in ("none", "rating", "clock", "conduit", "gain", "loss")
        for floods in (1, 3)
    ]
    scores = pd.DataFrame(scores for *_, scores in runs)
    assert set(scores["method"]) == {"joint"}
    assert scores["right"].sum() >= 0.9 * scores["floods"].sum()
    assert 'the method "joint" ran with a wider band' in runs[0][1].warnings[0]


def test_travel_time_and_volume_are_the_channels(tmp_path):
    reach, result, scores = run(tmp_path, "none", floods=6, step_min=30)
    assert (scores["method"], scores["classed"]) == ("nonlinear", 0)
    assert result.metrics["filling_flow_m3s"] is None
    channel, curve = reach.channel, result.tables["travel_time"][10:55:4]
    true_h = [wave_travel_s(channel, flow) / 3600 for flow in curve["flow_m3s"]]
    assert curve["travel_time_hours"].tolist() == pytest.approx(true_h, rel=0.06)
    areas = [section(channel, normal_depth_m(channel, q), np.inf)[0] for q in curve["flow_m3s"]]
    true_m3 = channel.length_m * (np.array(areas) + channel.pool_m2)
    assert curve["whole_volume_m3"].tolist() == pytest.approx(true_m3, rel=0.12)
    series = result.tables["series"]
    misfit = (series["routed_m3s"] - series["downstream_m3s"]).std()
    assert misfit < 0.05 * series["downstream_m3s"].std()


@pytest.mark.thorough
def test_the_flow_at_which_a_conduit_fills(tmp_path):
    reach, result, _ = run(tmp_path, "conduit")
    assert result.metrics["filling_flow_m3s"] == pytest.approx(FILLS_AT * reach.base_m3s, rel=0.15)
    assert any("the conduit runs full, or the clocks differ" in w for w in result.warnings)


@pytest.mark.thorough
def test_conductance_tells_a_gain_from_ratings_that_disagree(tmp_path):
    reach, gain, _ = run(tmp_path / "gain", "gain")
    assert gain.tables["events"]["conductance_confirms_gain"].all()
    assert gain.metrics["median_lateral_flood_tds_mgl"] == pytest.approx(reach.gain_mgl, rel=0.05)
    assert gain.metrics["base_kind"] == "gaining"
    _, rating, _ = run(tmp_path / "rating", "rating")
    assert rating.metrics["confirmed_gain_count"] == 0
    doubts = [[w for w in r.warnings if "rating curves that disagree" in w] for r in (gain, rating)]
    assert doubts[0] == []
    assert "about 5 %" in doubts[1][0]


@pytest.mark.thorough
def test_the_ratings_uncertainty_decides_what_is_clear_and_leaves_the_band_alone(tmp_path):
    def a_fifth_more(table):
        return table.assign(q_down_m3s=1.2 * table["q_down_m3s"])

    setting = "exchange.rating_uncertainty_percent = {}"
    good, poor = (run(tmp_path, "none", a_fifth_more, setting.format(n))[1].tables for n in (5, 20))
    assert (set(good["events"]["kind"]), set(poor["events"]["kind"])) == ({"gaining"}, {UNCLEAR})
    band, margin = "lateral_total_high_m3s", "rating_margin_m3s"
    assert np.allclose(good["series"][band], poor["series"][band])
    assert np.allclose(4 * good["series"][margin], poor["series"][margin])


def with_gaps(table):
    random = np.random.default_rng(1)
    for column in range(4):
        for start in random.integers(0, len(table), 20):
            table.iloc[start : start + 8, column] = np.nan
    return table


def hourly_downstream(table):
    table.loc[table.index.minute > 0, ["q_down_m3s", "sc_down_uScm"]] = np.nan
    return table


def probes_in_air_when_dry(table):
    for end in ("up", "down"):
        dry = table[f"q_{end}_m3s"] < 0.001 * table["q_up_m3s"].max()
        table.loc[dry, [f"q_{end}_m3s", f"sc_{end}_uScm"]] = 0, np.nan
    return table


AS_THEY_COME = {
    "gaps": ("loss", {"table": with_gaps}),
    "two steps": ("gain", {"table": hourly_downstream}),
    "dry": ("gain", {"table": probes_in_air_when_dry, "dry": True}),
    "5 minutes": ("loss", {"step_min": 5}),
    "daily": ("reversing", {"step_min": 1440, "slowness": 24}),
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", AS_THEY_COME)
def test_records_as_they_come(tmp_path, name):
    case, options = AS_THEY_COME[name]
    scores = run(tmp_path, case, **options)[2]
    assert scores["method"] == "nonlinear"
    assert scores["right"] >= 7
    assert min(scores["water_nse"], scores["solutes_nse"]) >= 0.95


def test_a_flood_that_the_reach_swallows_is_a_loss_of_its_volume(tmp_path):
    hours = [100, 200, 300, 400, 500, 600, 900]
    up, down = flood_log(45, hours), flood_log(45, hours[:-1], 2, delay_h=3)
    log = pd.concat([up, down], axis=1).set_axis(["q_up_m3s", "q_down_m3s"], axis=1)
    result = run_reach(tmp_path, log, 3000)
    events = result.tables["events"]
    assert (result.metrics["method"], result.metrics["not_inverted_count"]) == ("nonlinear", 0)
    assert events["kind"].tolist() == [UNCLEAR] * 6 + ["losing"]
    lost_m3, passed_m3 = events["lateral_flood_volume_m3"].iloc[-1], 3 * np.e**2 * 3600
    assert lost_m3 == pytest.approx(-passed_m3, rel=0.1)


@pytest.mark.thorough
def test_a_new_flood_is_inverted_alone_and_nothing_is_learnt_again(tmp_path, monkeypatch):
    reach = simulate_reach("gain", SEED, floods=12, step_min=60, every_days=10)
    calls = []
    for name in ("learn_water", "learn_solutes", "invert_water", "invert_solutes"):
        function = getattr(inverter, name)

        @functools.wraps(function)
        def counted(*arguments, function=function):
            calls.append(function.__name__)
            return function(*arguments)

        monkeypatch.setattr(inverter, name, counted)
    before = run_reach(tmp_path, reach.table[:"2016-05-20"], reach.channel.length_m)
    calls.clear()
    after = run_reach(tmp_path, reach.table[:"2016-05-30"], reach.channel.length_m)
    assert after.metrics["flood_count"] == before.metrics["flood_count"] + 1
    assert calls == ["invert_water", "invert_solutes"]
