"""After a run every result equals a fresh database's, and only the affected work was redone."""

import functools
import shutil
import time

import pandas as pd
import pytest
from support.observatories import Folder, catchment, flood_log

from karstwatch.platform.analyses import catchment as catchment_job
from karstwatch.platform.analyses.exchange import inverter as exchange
from karstwatch.platform.analyses.floods import job as floods
from karstwatch.platform.analyses.recession import job as recession
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.runner import Request, update_results

SITE = """
workers = 1
[sites.v]
timezone = "+01:00"
latitude = 47
area_km2 = 30
outlet = "down"
weather = "village"
[sites.v.stations.up]
files = ["up/*"]
on_conflict = "replace"
[sites.v.stations.down]
files = ["down/*"]
[sites.v.stations.village]
files = ["village/*"]
[sites.v.reaches.r]
upstream = "up"
downstream = "down"
length_m = 3000
"""
UP = flood_log(40, [100, 400, 800], start="2006-01-01").assign(**{"SpCond (uS/cm)": 500})
DOWN = flood_log(40, [100, 400, 800], seed=2, start="2006-01-01", delay_h=3, gain=1.5)
WEATHER, SPRING = catchment(7)
MONTH = 31 * 96


@pytest.fixture
def site(either_folder):
    folder = either_folder.configure(SITE)
    folder.write("up/log.csv", UP[500:MONTH])
    folder.write("down/log.csv", DOWN[:MONTH])
    folder.write("down/daily.csv", SPRING[:"2005-12-31"])
    folder.write("village/weather.csv", WEATHER[:"2006-01-31"])
    assert "failed" not in set(folder.run().analyses["status"])
    return folder


def redone(run):
    return set(run.analyses["target"] + " " + run.analyses["analysis"])


def spy(monkeypatch, module, name):
    calls, function = [], getattr(module, name)

    @functools.wraps(function)
    def counted(*arguments):
        calls.append(arguments)
        return function(*arguments)

    monkeypatch.setattr(module, name, counted)
    return calls


def assert_equals_fresh(folder, tmp_path):
    fresh = Folder(tmp_path / "fresh")
    shutil.copytree(
        folder.path, fresh.path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.db*")
    )
    config = (folder.path / "karstwatch.toml").read_text("utf-8")
    fresh.configure(config[config.index("workers") :].replace("workers = 1", "workers = 2"))
    for target, analysis in fresh.run().analyses[["target", "analysis"]].to_numpy():
        ours, theirs = (each.results(target, analysis) for each in (folder, fresh))
        for field in ("status", "stale", "reason", "metrics", "warnings"):
            assert getattr(ours, field) == getattr(theirs, field), (target, analysis)
        assert ours.provenance["fingerprint"] == theirs.provenance["fingerprint"]
        assert list(ours.tables) == list(theirs.tables)
        for name, table in ours.tables.items():
            pd.testing.assert_frame_equal(table, theirs.tables[name], check_exact=True)
    assert folder.export("v/up", "tds").equals(fresh.export("v/up", "tds"))


def test_a_second_run_does_nothing_and_a_change_only_what_it_affects(site):
    second = site.run()
    assert second.files.empty
    assert second.analyses.empty
    assert redone(site.configure(SITE.replace("3000", "3100")).run()) == {"v/r exchange"}
    site.configure(SITE.replace("area_km2 = 30", "area_km2 = 31\nname = 'Renamed'"))
    assert site.results("v", "balance").stale
    assert not site.results("v/up", "floods").stale
    assert redone(site.run()) == {"v balance", "v simulation", "v/r exchange"}
    site.write("up/copy.csv", UP[600:700])
    assert site.run().analyses.empty


@pytest.mark.thorough
def test_appends_backfills_replacements_and_settings_end_as_a_fresh_database(site, tmp_path):
    site.write("up/log.csv", UP[MONTH:], append=True)
    site.write("down/log.csv", DOWN[MONTH:], append=True)
    site.run()
    site.write("up/early.csv", UP[:600])
    site.run("v/up")
    site.write("up/zz-revised.csv", UP[1600:1700] * 1.2)
    site.run(analysis="exchange")
    site.configure(SITE + "[sites.v.tds]\nfactor = 0.7\n[sites.v.floods]\nmin_rise_ratio = 0.5")
    site.write("village/weather.csv", WEATHER["2006-02-01":"2006-02-09"], append=True)
    site.run()
    assert site.results("v/r", "exchange").metrics["flood_count"] == 3
    assert_equals_fresh(site, tmp_path)


@pytest.mark.thorough
def test_new_days_refit_nothing_and_invert_only_the_new_flood(site, monkeypatch):
    fits = (
        spy(monkeypatch, recession, "fit_master_curve"),
        spy(monkeypatch, catchment_job, "fit_response"),
    )
    inversions = spy(monkeypatch, exchange, "invert")
    site.write("up/log.csv", UP[MONTH:], append=True)
    site.write("down/log.csv", DOWN[MONTH:], append=True)
    site.write("village/weather.csv", WEATHER["2006-02-01":"2006-02-09"], append=True)
    assert {"v/down recession", "v balance", "v simulation"} <= redone(site.run())
    assert (*map(len, fits), len(inversions)) == (0, 0, 1)
    site.run("v/r", force=True)
    assert len(inversions) == 3


@pytest.mark.thorough
def test_a_failure_keeps_the_last_good_result_and_stops_no_other_job(site, monkeypatch):
    good = site.results("v/up", "floods")
    site.write("up/log.csv", UP[MONTH:], append=True)
    with monkeypatch.context() as patch:
        patch.setattr(floods, "floods_despite_cycles", lambda *arguments: 1 / 0)
        statuses = site.run("v/up").analyses.set_index("analysis")["status"]
        assert (statuses["floods"], statuses["tds"]) == ("failed", "ok")
        assert "v/r exchange" not in redone(site.run())
    failed = site.results("v/up", "floods")
    assert (failed.status, failed.stale, failed.metrics) == ("failed", True, good.metrics)
    assert site.results("v/r", "exchange").stale
    assert site.status().alerts["message"].tolist() == ["ZeroDivisionError: division by zero"]
    assert redone(site.run()) == {"v/up floods", "v/r exchange"}
    assert site.status().alerts.empty


@pytest.mark.thorough
def test_unattended_retries_back_off(site, monkeypatch):
    monkeypatch.setattr(floods, "floods_despite_cycles", lambda *arguments: 1 / 0)
    site.run("v/up", "floods", force=True)
    started_s, tried = time.time(), []
    with Workspace.open(site.path) as workspace:
        for later_s in (30, 70, 170, 200):
            monkeypatch.setattr(time, "time", lambda later_s=later_s: started_s + later_s)
            tried.append(len(update_results(workspace, Request(unattended=True))))
    assert tried == [0, 1, 0, 1]


@pytest.mark.thorough
def test_a_result_names_the_lines_it_came_from(site):
    provenance = site.results("v/up", "floods").provenance
    assert provenance["settings"]["min_rise_ratio"] == 0.3
    flow = provenance["inputs"][0]
    assert flow["files"] == [{"path": "up/log.csv", "first_line": 1, "last_line": MONTH - 499}]
