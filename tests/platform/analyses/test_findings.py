"""A finding claims no more than the data support, and is the same wherever it is shown."""

import json
import re

import numpy as np
import pytest
from support.judged_springs import judged
from support.observatories import ONE_STATION, flood_log, pulse, rows
from support.simulated_springs import parallel_stores, simulate

from karstwatch.platform.analyses import JOBS


@pytest.mark.thorough
def test_firm_intervals_hold_the_truth_and_long_records_are_firm(folder):
    table = judged(folder, range(128))
    firm, weak = (table[table["support"] == support] for support in ("firm", "weak"))
    assert firm["what"].nunique() == 4
    assert (firm.groupby("what")["holds"].mean() >= 0.85).all()
    long = table[table["years"] >= 10]
    assert (long["support"].eq("firm").groupby(long["what"]).mean() > 0.5).all()
    assert firm["years"].min() > 2
    assert weak["finding"].str.contains(r"\d to \d|cannot be told yet").all()
    assert weak["finding"].str.contains("To settle it").all()


@pytest.mark.xdist_group("demo")
def test_every_result_has_a_finding_in_the_database_and_the_commands(demo):
    stored = demo.sql("SELECT part, analysis, finding, support FROM findings_view")
    assert {analysis for _, analysis, *_ in stored} == set(JOBS) - {"rating", "compensation"}
    for part, analysis, finding, support in stored:
        result = demo.results(f"demo/{part}", analysis)
        assert (result.finding, result.support) == (finding, support)
        assert ("To settle it" in finding) == (support == "weak")
        assert not re.search(r"\bnan\b|None|\binf\b| - ", finding)
    printed = json.loads(demo.command("results", "demo", "forecast", "--json").stdout)
    assert printed["finding"] in demo.command("results", "demo", "forecast").stdout.splitlines()[:3]


def test_a_kind_takes_away_the_analyses_that_mean_nothing_for_it(folder):
    folder.write("in/a.csv", simulate(1, 2, years=2).days.drop(columns="age"))
    folder.configure(ONE_STATION).run("v", "residence")
    assert folder.results("v", "residence").status == "ok"
    offered = {}
    for kind in ("stream", "well", "weather"):
        folder.configure(f'{ONE_STATION}kind = "{kind}"')
        offered[kind] = set(folder.status().analyses.query("target == 'v/s'")["analysis"])
    assert offered == {
        "stream": {"tds", "floods", "recession", "reconstruction", "statistics"},
        "well": {"tds", "statistics"},
        "weather": set(),
    }
    result = folder.configure(f'{ONE_STATION}kind = "stream"').computed("v", "residence")
    assert (result.status, result.reason) == ("skipped", "does not apply to a stream")
    assert (result.finding, result.support, result.metrics) == (None, None, {})


def test_a_reach_that_ends_at_a_well_says_so(folder):
    stations = "stations.a.files = ['a.csv']\nstations.b = { files = ['a.csv'], kind = 'well' }"
    reach = "reaches.r = { upstream = 'a', downstream = 'b', length_m = 100 }"
    folder.configure(f"[sites.v]\ntimezone = 'UTC'\n{stations}\n{reach}")
    folder.write("a.csv", flood_log(5, [24]))
    assert folder.computed("v/r", "exchange").reason.endswith("which does not apply to a well")


@pytest.mark.parametrize(
    ("kind", "swing_degc", "support"),
    [("", 1, "firm"), ("", 9, "weak"), ('kind = "spring"', 9, "firm")],
)
def test_without_a_kind_the_record_must_show_a_spring(folder, kind, swing_degc, support):
    days = simulate(1, 2, years=6).days.drop(columns="age")
    degc = 11 + swing_degc * np.sin(np.arange(len(days)) / 58)
    folder.configure(ONE_STATION + kind).write(
        "in/a.csv", days.assign(**{"Water temperature (degC)": degc})
    )
    result = folder.computed("v", "residence")
    assert result.support == support
    assert ("set the station's `kind`" in result.finding) == (support == "weak")
    assert result.metrics["mrt_days"] > 0


def test_a_short_record_gives_no_bare_half_life(folder):
    folder.configure(ONE_STATION).write("in/a.csv", parallel_stores(5, 1).days[["Q (m3/s)"]])
    result = folder.computed("v", "recession")
    assert result.support == "weak"
    assert re.search(r"halves in [\d.,]+ to [\d.,]+ days|cannot be told yet", result.finding)


@pytest.mark.parametrize(
    ("extrapolate", "state", "words"),
    [(False, "cut off", "at least"), (True, "extrapolated", "cannot be told yet")],
)
def test_a_peak_above_its_rating_is_not_given_as_the_peak(folder, extrapolate, state, words):
    hours = np.arange(960) / 4
    stage_m = 0.2 + pulse(hours, 48, 0.5) + pulse(hours, 150, 0.85)
    folder.configure(ONE_STATION).write("in/a.csv", rows(*stage_m.round(4), column="Stage (m)"))
    folder.rate("v/s", table=[(0.1, 0.1), (1.0, 3.0)], extrapolate=extrapolate, reason="gauged")
    result = folder.computed("v/s", "floods")
    assert result.tables["events"]["peak_state"].tolist() == ["measured", state]
    assert result.support == folder.results("v/s", "rating").support == "weak"
    assert words in result.finding


@pytest.mark.parametrize(("top_m3s", "digits", "support"), [(2, 4, "weak"), (9, 1, "firm")])
def test_a_clipped_top_is_cut_off_and_a_rounded_one_is_not(folder, top_m3s, digits, support):
    folder.configure(ONE_STATION).write(
        "in/a.csv", flood_log(8, [48]).clip(upper=top_m3s).round(digits)
    )
    assert folder.computed("v/s", "floods").support == support


def test_a_flow_is_low_by_the_threshold_that_the_user_set(folder):
    folder.write("in/a.csv", simulate(1, 2, years=2).days.drop(columns="age"))
    folder.configure(ONE_STATION + "recession.threshold_m3s = 0.01").run("v", "recession")
    assert folder.status().flows["threshold_m3s"].tolist() == [0.01]
    folder.configure(ONE_STATION + "[sites.v.simulation]\nthreshold_m3s = 50")
    assert folder.status().flows["threshold_m3s"].tolist() == [50]


@pytest.mark.thorough
def test_status_tells_too_little_data_from_no_such_data(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2, 3))
    run = folder.command("run")
    analyses = folder.status().analyses.set_index("analysis")
    assert set(analyses["status"]) == {"skipped"}
    assert set(analyses.index[~analyses["applies"]]) == {
        "tds",
        "reconstruction",
        "tracer",
        "conduit",
    }
    assert re.search(r"v/s +recession +needs more data", folder.command("status").stdout)
    assert "tracer" not in run.stderr
    assert (
        "v tracer: skipped (does not apply)" in folder.command("run", "--force", "--verbose").stderr
    )


@pytest.mark.thorough
def test_run_says_a_remark_on_many_files_once(folder):
    folder.configure(ONE_STATION)
    for day in range(1, 6):
        folder.write(f"in/{day}.csv", rows(1, 2, start=f"2024-03-0{day}").assign(Mystery=7))
    said = [line for line in folder.command("run").stderr.splitlines() if "Mystery" in line]
    assert len(said) == 1
    assert "v/s <- 5 files" in said[0]
