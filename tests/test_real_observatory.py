"""Nine real sites, through the ordinary path."""

import pandas as pd
import pytest
from support.observatories import real_observatory

pytestmark = [pytest.mark.realdata, pytest.mark.thorough, pytest.mark.xdist_group("real")]

SPRINGS_WITH_WEATHER = {"greer", "mammoth", "big", "barton"}


def test_every_site_runs_and_a_second_run_does_nothing(real):
    assert real.first_run.returncode == 0, real.first_run.stderr
    assert "from 17 files" in real.first_run.stderr
    assert len(real.first_run.stderr.splitlines()) < 20
    again = real.run()
    assert again.files.empty
    assert again.analyses.empty


def test_each_analysis_is_ok_where_its_data_exists(real):
    status = real.status()
    ok = status.analyses[status.analyses["status"] == "ok"].groupby("analysis")["target"].agg(set)
    having = status.series.groupby("variable")["target"].agg(set)
    assert ok["tds"] == having["specific_conductance"]
    assert ok["floods"] == having["discharge"]
    assert ok["recession"] >= {t for t in having["discharge"] if not t.startswith("kansas")}
    assert ok["exchange"] == {"pheasant/confluence", "kansas/river"}
    assert ok["balance"] == ok["simulation"] == SPRINGS_WITH_WEATHER
    others = status.analyses[status.analyses["status"] != "ok"]
    assert set(others["status"]) == {"skipped"}
    assert others["reason"].str.startswith("needs ").all()


def test_big_springs_gap_is_filled_from_greer_and_rain(real):
    metrics = real.results("big/spring", "reconstruction").metrics
    assert (metrics["filled_days"], metrics["unfilled_days"]) == (1225, 0)
    assert metrics["regression"] == "greer/spring + rain"
    assert metrics["withheld_nse"] > 0.8


def test_both_models_conserve_water(real):
    for site in SPRINGS_WITH_WEATHER:
        assert abs(real.results(site, "balance").metrics["daily_volume_error_percent"]) < 0.1
        assert abs(real.results(site, "simulation").metrics["soil_balance_error_percent"]) < 0.1


def test_the_soil_model_beats_the_better_of_gr4j_and_pastas(real):
    peers = pd.Series({"greer": 0.773, "mammoth": 0.718, "barton": 0.767, "big": 0.688})
    own = pd.DataFrame({site: real.results(site, "simulation").metrics for site in peers.index}).T
    assert (own["soil_validation_nse"] > peers).all()
    assert own["soil_validation_nse"].mean() >= 0.78
    assert own["band_coverage_percent"].between(80, 97).all()
    assert (own["five_level_validation_nse"] > 0.3).all()
    assert own["filled_months_validation_nse"]["mammoth"] >= 0.75


def test_the_outlook_beats_climatology_and_persistence(real):
    for site in SPRINGS_WITH_WEATHER:
        past = real.results(site, "simulation").tables["hindcasts"]
        assert list(past["lead_days"]) == [30, 90]
        assert (past["outlook_crps_m3s"] < past["climatology_crps_m3s"]).all()
        rivals = past[["climatology_mae_m3s", "persistence_mae_m3s"]].min(axis=1)
        assert (past["outlook_mae_m3s"] < rivals).all()


def test_the_forecast_is_as_skilful_as_its_reference_and_its_band_holds(real):
    tables = [real.results(site, "forecast").tables["skill"] for site in SPRINGS_WITH_WEATHER]
    skill = pd.concat(tables)
    means = skill.groupby("lead_days")["skill_percent"].mean()
    assert (means >= pd.Series({1: 17, 3: 15, 7: 15, 14: 14, 30: 18}) - 2).all()
    assert skill["coverage_percent"].between(85, 95).all()


@pytest.mark.parametrize(
    ("target", "analysis", "support", "words"),
    [
        ("greer/spring", "recession", "firm", "halves in about"),
        ("greer", "simulation", "firm", "NSE"),
        ("greer", "balance", "weak", "extracted cannot be told yet"),
        ("kansas/desoto", "recession", "weak", "cannot be told yet"),
        ("kansas", "residence", "weak", "cannot be told yet"),
        ("kansas/river", "exchange", "weak", "floods could not be analysed"),
        ("kansas/river", "exchange", "weak", "by its gain at base flow"),
        ("guillo/spring", "floods", "weak", "at least"),
        ("grza", "forecast", "weak", "already below the threshold"),
    ],
)
def test_findings_claim_what_the_record_supports(real, target, analysis, support, words):
    result = real.results(target, analysis)
    assert result.support == support
    assert words in result.finding


def test_the_kansas_lateral_flow_follows_its_gauged_tributaries(real):
    tables = real.results("kansas/river", "exchange").tables
    event = tables["events"].set_index("event")["upstream_flood_peak_m3s"].idxmax()
    lateral = tables["series"].query(f"event == {event}").set_index("time")["lateral_total_m3s"]
    assert (lateral.index[0].month, lateral.index[-1].day) == (5, 6)
    tributaries = sum(
        real.export(f"kansas/{n}", "discharge")["value"] for n in ("wakarusa", "stranger")
    )
    assert lateral.corr(tributaries) >= 0.9
    assert not tables["not_inverted"]["reason"].str.contains("no flood at").any()


def test_an_outflow_that_owes_little_to_the_inflow_teaches_no_travel_time(real):
    result = real.results("pheasant/confluence", "exchange")
    assert (result.metrics["method"], len(result.tables["travel_time"])) == ("joint", 0)
    assert "follows the inflow too little" in result.warnings[0]


def test_waves_from_a_power_station_are_no_reversals(tmp_path):
    folder = real_observatory(tmp_path, "reaches")
    metrics = folder.computed("hydropeaking/river", "exchange").metrics
    assert metrics["flood_count"] >= 75
    assert metrics["reversing_count"] <= 4


@pytest.mark.parametrize(
    "station", ["guillo/spring", "plumtree/gauge", "pheasant/south-fork", "pheasant/main-stem"]
)
def test_the_ten_largest_peaks_are_floods_and_stair_steps_are_not(real, station):
    flow = real.export(station, "discharge")["value"]
    events = real.results(station, "floods").tables["events"]
    is_peak = (flow == flow.rolling("10D", center=True).max()) & (
        flow.index > flow.index[0] + pd.Timedelta(days=5)
    )
    peaks = flow[is_peak].drop_duplicates().nlargest(10)
    for time in peaks.index:
        assert ((events["start"] <= time) & (time <= events["end"])).any(), time
    assert (events["peak_m3s"] > 1.25 * events["start_m3s"]).all()
