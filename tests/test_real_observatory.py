"""Nine real sites, through the ordinary path."""

import pytest

pytestmark = [pytest.mark.realdata, pytest.mark.xdist_group("real")]

SPRINGS_WITH_WEATHER = {"greer", "mammoth", "big", "barton"}


def test_every_site_runs_and_a_second_run_does_nothing(real):
    assert real.first_run.returncode == 0, real.first_run.stderr
    assert "[17/17]" in real.first_run.stderr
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


def test_the_long_simulations_have_the_volume_of_their_balance(real):
    for site in SPRINGS_WITH_WEATHER:
        assert abs(real.results(site, "balance").metrics["daily_volume_error_percent"]) < 0.5


def test_the_blind_simulations_beat_the_mean_flow(real):
    for site in SPRINGS_WITH_WEATHER:
        assert real.results(site, "simulation").metrics["five_level_validation_nse"] > 0.3
