"""Corrections and automatic flags, from a raw log to what is exported and analysed."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, Folder, flood_log, read_csv, rows

from karstwatch import KarstwatchError
from karstwatch.platform.queries.table_files import as_csv

NOTE = {"author": "Field team", "reason": "a test"}
MIDDLE = {"start": "2024-03-01T00:15", "end": "2024-03-01T00:45"}


@pytest.fixture
def station(either_folder):
    either_folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2, 3, 4, 5))
    either_folder.ingest()
    return either_folder


def sonde(days=6):
    log = flood_log(days, [60])
    return log.assign(**{"SpCond (uS/cm)": (520 - 60 * log["Q (m3/s)"]).round(2)})


def test_each_edit_changes_its_period_alone_and_can_be_undone(station):
    for edit, expected in [
        ({"exclude": True}, [1, 5]),
        ({"offset": -0.5}, [1, 1.5, 2.5, 3.5, 5]),
        ({"scale": 10}, [1, 20, 30, 40, 5]),
        ({"drift": 1}, [1, 2, 3.5, 5, 5]),
        ({"shift": "+2h"}, [1, 5, 2, 3, 4]),
        ({"shift": timedelta(minutes=-15)}, [1, 3, 4, 5]),
    ]:
        number = station.correct("v/s", "discharge", **edit, **MIDDLE, **NOTE)
        assert station.values() == expected, edit
        assert [
            v for (v,) in station.sql("SELECT value FROM logged_view ORDER BY time_utc")
        ] == expected
        assert station.values(raw=True) == [1, 2, 3, 4, 5]
        station.undo(number)
        assert station.values() == [1, 2, 3, 4, 5]
    assert station.sql("SELECT * FROM adjusted_values") == []
    assert station.corrections()["undone"].notna().all()


def test_edits_apply_in_order_and_to_values_that_come_later(station):
    station.correct("v/s", "discharge", offset=1, start="2024-03-01T01:00", **NOTE)
    station.correct("v/s", "discharge", scale=2, **NOTE)
    station.write("in/a.csv", rows(1, 2, 3, 4, 5, 6)[5:], append=True)
    station.ingest()
    assert station.values() == [2, 4, 6, 8, 12, 14]
    assert set(station.export("v/s", "discharge")["flag"]) == {"corrected"}


def test_daily_values_are_corrected_on_whole_days(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2, 3, 4, step="D"))
    folder.ingest()
    folder.correct("v/s", exclude=True, start="2024-03-01T12:00", end="2024-03-03", **NOTE)
    assert folder.values() == [1, 4]


def test_a_correction_makes_exactly_its_dependents_stale(folder):
    folder.configure(ONE_STATION).write("in/a.csv", sonde())
    folder.run()

    def stale():
        return set(folder.status().analyses.query("stale")["analysis"])

    folder.correct("v/s", "discharge", exclude=True, end="2020-01-01", **NOTE)
    assert stale() == set()
    number = folder.correct("v/s", "specific_conductance", scale=1.1, start="2024-01-03", **NOTE)
    assert {"tds", "floods"} <= stale()
    assert not {"recession", "signature", "balance"} & stale()
    folder.undo(number)
    assert stale() == set()
    folder.correct("v/s", "specific_conductance", scale=1.1, start="2024-01-03", **NOTE)
    folder.run()
    assert folder.export("v/s", "tds")["flag"].iloc[[0, -1]].tolist() == ["ok", "corrected"]
    listed = folder.results("v/s", "tds").provenance["corrections"]
    assert [(own["kind"], own["author"]) for own in listed] == [("scale", "Field team")]


def test_faults_are_flagged_passed_on_and_left_out_of_analyses(folder):
    log, name = sonde(), "SpCond (uS/cm)"
    log.iloc[100, 0] = 40
    log.iloc[30, 1] = 5000
    log.iloc[400:440, 1] = 90
    log.iloc[500:560, 1] = log.iloc[500, 1]
    log.iloc[570, 1] = -5
    folder.configure(ONE_STATION).write("in/a.csv", log)
    folder.run()
    exported = folder.export("v/s", "specific_conductance")
    assert exported["value"].tolist() == log[name].tolist()
    counts = {"ok": 474, "flat_line": 60, "out_of_water": 40, "spike": 1, "out_of_range+spike": 1}
    assert exported["flag"].value_counts().to_dict() == counts
    assert folder.export("v/s", "tds")["flag"].iloc[30] == "spike"
    assert folder.results("v/s", "tds").metrics["max_mgl"] < 400
    floods = folder.results("v/s", "floods")
    assert floods.metrics["highest_peak_m3s"] == pytest.approx(2.5, rel=0.02)
    assert any(
        "discharge values at v/s are flagged spike, and left out" in w for w in floods.warnings
    )
    assert folder.values(daily=True)[1] == pytest.approx(0.5, rel=0.01)
    folder.correct("v/s", "discharge", accept=True, **NOTE)
    assert folder.values(daily=True)[1] > 0.8


def test_changed_checks_reach_stored_values(folder):
    folder.configure(ONE_STATION).write("in/a.csv", sonde())
    folder.run()
    assert folder.configure(ONE_STATION + "checks.discharge.max = 99").run().analyses.empty
    folder.configure(ONE_STATION + "checks.discharge = { max = 2, spike = false }")
    assert folder.export("v/s", "discharge").attrs["stale"]
    assert "floods" in set(folder.run().analyses["analysis"])
    flow = folder.export("v/s", "discharge")
    assert (flow["flag"] == "out_of_range").equals(flow["value"] > 2)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(3))
def test_flags_and_days_do_not_depend_on_the_order_of_loading(folder, tmp_path, seed):
    random, log = np.random.default_rng(seed), sonde(120)
    for start in random.integers(0, len(log), 12):
        kind = start % 3
        log.iloc[start : start + (1, 700, 400)[kind], 1] = (3000, 80, log.iloc[start, 1])[kind]
    whole = Folder(tmp_path / "whole")
    for own, parts in (
        (whole, [log]),
        (folder, [log[n : n + 500] for n in range(0, len(log), 500)]),
    ):
        own.configure(ONE_STATION)
        for count, n in enumerate(random.permutation(len(parts))):
            own.ingest(own.write(f"{n}.csv", parts[n]), "v/s")
            if count == 0:
                own.correct("v/s", shift="20d", start="2024-04-20", **NOTE)
    query = "SELECT variable, digest, adjusted_digest, days_digest FROM series ORDER BY 1"
    assert folder.sql(query) == whole.sql(query)
    assert whole.export("v/s", "specific_conductance")["flag"].nunique() > 3


@pytest.mark.parametrize(
    ("variable", "options", "complaint"),
    [
        ("discharge", {}, "exactly one of"),
        ("discharge", {"offset": 1, "scale": 2}, "exactly one of"),
        ("discharge", {"offset": float("nan")}, "no usable offset"),
        ("discharge", {"drift": 1}, "Give both"),
        ("discharge", {"shift": "3 weeks"}, "no shift"),
        ("discharge", {"exclude": True, "reason": " "}, "say why"),
        ("discharge", {"exclude": True, "start": "2024-02-30"}, "no ISO date"),
        ("dischrge", {"exclude": True}, "Did you mean 'discharge'"),
        (None, {"scale": 2}, "needs a variable"),
    ],
)
def test_a_wrong_correction_is_refused_and_not_stored(folder, variable, options, complaint):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2))
    folder.ingest()
    with pytest.raises(KarstwatchError, match=complaint):
        folder.correct("v/s", variable, **{**NOTE, **options})
    assert folder.corrections().empty


def test_users_text_stays_text(station):
    text = "=HYPERLINK(\"x\"); DROP TABLE series; -- <b>'%s'</b> :name"
    station.correct("v/s", exclude=True, author="@me", reason=text)
    listed = station.corrections()
    assert listed["reason"][0] == text
    exported = read_csv(as_csv(pd.concat([listed, pd.DataFrame({"number": [-1.5]})], axis=1)))
    assert exported[["author", "reason", "number"]].iloc[0].tolist() == ["'@me", f"'{text}", -1.5]
