"""A file is known by its content, and no way of reading it again undoes a person's decision."""

import io
import os
import shutil

import pandas as pd
import pytest
from support.observatories import ONE_STATION, rows

from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.loading import batches
from karstwatch.platform.loading.loader import load_configured
from karstwatch.platform.model.progress import FileReport, Step

REPLACING = ONE_STATION + "on_conflict = 'replace'\n"
TWO_COLUMNS = ONE_STATION + "columns = { Q = 'discharge m3/s', T = 'water_temperature degC' }\n"


@pytest.fixture
def station(either_folder):
    return either_folder.configure(ONE_STATION)


def workbook(table, author="a"):
    with pd.ExcelWriter(content := io.BytesIO()) as writer:
        table.to_excel(writer)
        writer.book.properties.creator = author
    return content.getvalue()


def offered(folder):
    return folder.conflicts()["offered"].tolist()


def test_a_zone_and_back_returns_the_values_of_a_file_that_is_gone(station):
    first = station.write("in/a.csv", rows(*range(100, 196)))
    station.write("in/b.csv", rows(*range(200, 296), start="2024-03-02"))
    station.ingest()
    before = station.export("v/s", "discharge", raw=True)
    first.unlink()
    station.configure(ONE_STATION.replace("+01:00", "+07:00")).ingest()
    assert len(station.conflicts()) == 6 * 4
    station.configure(ONE_STATION).ingest()
    assert station.export("v/s", "discharge", raw=True).equals(before)
    assert station.conflicts().empty


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("mended", "factor"), [("m3/s", 1), ("L/s", 0.001), ("m3/s, with the files gone", 1)]
)
def test_a_typo_in_columns_loses_no_resolution(station, mended, factor):
    station.configure(TWO_COLUMNS).write("in/a.csv", rows(1, 2, 3, column="Q").assign(T=9))
    station.write("in/b.csv", rows(1, 20, 30, column="Q").assign(T=9))
    station.ingest()
    station.resolve("v/s", take=True, end="2024-03-01T00:15")
    station.resolve("v/s", keep=True)
    station.configure(TWO_COLUMNS.replace("Q =", "Qq =")).ingest()
    assert station.status().series["variable"].tolist() == ["water_temperature"]
    if "gone" in mended:
        shutil.rmtree(station.path / "in")
    station.configure(TWO_COLUMNS.replace("m3/s", mended.split(",")[0])).ingest()
    assert station.values() == pytest.approx([factor * own for own in (1, 20, 3)])
    assert station.conflicts().empty


def test_a_resolution_moves_with_its_values_to_another_zone_and_unit(station):
    station.write("in/a.csv", rows(1000, 2000, 3000, 4000))
    station.write("in/b.csv", rows(1000, 7000, 8000, 9000))
    station.ingest()
    station.resolve("v/s", take=True, end="2024-03-01T00:15")
    station.resolve("v/s", keep=True, end="2024-03-01T00:30")
    station.configure(ONE_STATION + "timezone = '+01:15'\ncolumns.Q = 'discharge L/s'").ingest()
    assert (station.values(), offered(station)) == ([1, 7, 3, 4], [9])
    assert len(station.imports()) == 2


@pytest.mark.thorough
@pytest.mark.parametrize("deed", ["touch", "save again", "rename", "copy", "name", "add a row"])
def test_an_old_file_does_not_win_over_its_revision_again(folder, deed):
    old = folder.configure(REPLACING).write("in/a.xlsx", workbook(rows(1, 2)))
    folder.write("in/b.csv", rows(1, 7))
    folder.ingest()
    {
        "touch": lambda: os.utime(old, (1e9, 1e9)),
        "save again": lambda: folder.write("in/a.xlsx", workbook(rows(1, 2), "someone else")),
        "rename": lambda: old.rename(old.with_name("z.xlsx")),
        "copy": lambda: shutil.copy(old, old.with_name("z.xlsx")),
        "name": lambda: folder.ingest(old, "v/s"),
        "add a row": lambda: folder.write("in/a.xlsx", workbook(rows(1, 2, 3))),
    }[deed]()
    folder.ingest()
    assert (folder.values()[:2], offered(folder)) == ([1, 7], [])


def test_a_value_that_is_put_back_in_its_file_is_a_revision(folder):
    for value in (2, 5, 2):
        folder.configure(REPLACING).write("in/a.csv", rows(1, value))
        folder.ingest()
        assert folder.values() == [1, value]


@pytest.mark.thorough
@pytest.mark.parametrize("deed", [shutil.move, shutil.copy])
@pytest.mark.parametrize("settings", ["", "timezone = 'UTC'\n"])
def test_a_withdrawn_file_stays_out_under_another_name(station, deed, settings):
    station.write("in/a.csv", rows(1, 2))
    wrong = station.write("in/wrong.csv", rows(8, 9, start="2024-04-01").assign(T=9))
    station.ingest()
    station.withdraw("v/s", "wrong.csv", reason="the cave's logger")
    deed(wrong, wrong.with_name("0.csv"))
    station.configure(ONE_STATION + settings).ingest()
    station.configure(TWO_COLUMNS + settings).ingest(replace=True)
    assert station.status().series[["variable", "count"]].to_numpy().tolist() == [["discharge", 2]]
    station.ingest(wrong.with_name("0.csv"), "v/s")
    assert (station.values(), station.values("water_temperature")) == ([1, 2, 8, 9], [9, 9])


def test_withdrawing_a_file_takes_back_its_copies_too(station):
    for name in ("a.csv", "a (copy).csv"):
        station.write(f"in/{name}", rows(1, 2))
    station.write("in/b.csv", rows(3, start="2024-04-01"))
    assert station.ingest()["identical"].sum() == 2
    assert station.withdraw("v/s", "a.csv", reason="wrong").removed == 2
    assert station.values() == [3]


def test_rotated_logs_keep_their_imports_and_their_last_rows(station):
    log = station.write("in/log.csv", rows(1, 2))
    station.ingest()
    station.withdraw("v/s", "log.csv", reason="on the bench")
    for day in (2, 3):
        if (older := log.with_name("log.1.csv")).exists():
            older.rename(log.with_name("log.2.csv"))
        station.write("in/log.csv", rows(10 * day, start=f"2024-03-0{day} 00:30"), append=True)
        log.rename(older)
        station.write("in/log.csv", rows(day, day, start=f"2024-03-0{day} 01:00"))
        station.ingest()
    assert station.values() == [20, 2, 2, 30, 3, 3]
    assert station.imports().query("withdrawn_by.notna()")["file"].tolist() == ["in/log.2.csv"]


def test_files_that_trade_names_or_take_one_another_s_change_nothing(folder):
    a, b = (folder.write(f"in/{n}.csv", rows(1, v)) for n, v in (("a", 2), ("b", 7)))
    folder.configure(REPLACING).ingest()
    for old, new in ((a, a.with_name("c")), (b, a), (a.with_name("c"), b)):
        old.rename(new)
    folder.ingest()
    assert (folder.values(), list(folder.imports()["file"])) == ([1, 7], ["in/b.csv", "in/a.csv"])
    b.replace(a)
    folder.ingest()
    assert folder.values() == [1, 7]
    assert folder.imports()["file"].tolist() == ["in/a.csv", "in/a.csv (earlier)"]


def test_only_naming_a_file_to_replace_overrules_a_resolution(station):
    station.write("in/a.csv", rows(1, 2))
    turned_down = station.write("in/b.csv", rows(1, 7))
    station.ingest()
    station.resolve("v/s", keep=True)
    station.ingest(replace=True)
    assert station.values() == [1, 2]
    station.ingest(turned_down, "v/s", replace=True)
    assert (station.values(), offered(station)) == ([1, 7], [])


def test_a_line_that_holds_a_month_keeps_each_day_s_decision(folder):
    def month(*tenths):
        days = "".join(f"{own:5d}   " for own in [*tenths, *[-9999] * (31 - len(tenths))])
        return f"XX000000001202403PRCP{days}\n"

    folder.configure(ONE_STATION).write("in/a.dly", month(990, 20, 30, 40))
    folder.write("in/b.dly", month(990, 21, 31, 41))
    folder.ingest()
    folder.resolve("v/s", take=True, start="2024-03-03", end="2024-03-03")
    folder.configure(ONE_STATION + "missing = [99, 990]").ingest()
    assert folder.values("precipitation") == [2, 3.1, 4]


def test_only_the_database_s_own_files_are_passed_over(either_folder):
    folder = either_folder.configure(ONE_STATION.replace("in/*", "*"))
    name = (folder.database_url or "karstwatch.db").rpartition("/")[2]
    folder.write(f"{name}_spring.csv", rows(1, 2))
    folder.write(f"{name}.csv", rows(3, start="2024-04-01 10:00"))
    folder.run()
    assert folder.run().files.empty
    assert folder.values() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "waits"),
    [(workbook(rows(*range(2000)))[:9000], True), (b"a log without times\n" * 500, False)],
    ids=["half a workbook", "a growing log"],
)
def test_a_file_that_may_be_half_copied_is_refused_only_once_it_settles(folder, content, waits):
    path = folder.configure(ONE_STATION).write("in/a", content, settled=False)
    with Workspace.open(folder.path, create=True) as workspace:
        first = load_configured(workspace, unattended=True)
        os.utime(path, (1e9, 1e9))
        [settled] = load_configured(workspace, unattended=True)
    assert (len(first), bool(settled.refusal)) == (0 if waits else 1, True)


@pytest.mark.thorough
@pytest.mark.parametrize("settings", ["", "timezone = 'UTC'"], ids=["loading", "reading again"])
def test_another_writer_gets_its_chance_between_batches(station, monkeypatch, settings):
    monkeypatch.setattr(batches, "BATCH_FILES", 10)
    for day in range(1, 31):
        station.write(f"in/{day:02}.csv", rows(day, day, start=f"2024-03-{day:02}"))
    if settings:
        station.ingest()
        station.configure(ONE_STATION + settings)
    events = []

    def listen(event):
        events.append(type(event))
        if isinstance(event, Step) and event.done == 25:
            station.correct("v/s", "discharge", scale=2, reason="made while files load")

    with Workspace.open(station.path, create=True) as workspace:
        reports = load_configured(workspace, listener=listen)
    assert 1 < events.index(FileReport) <= 10
    assert [(own.new, own.columns[0].counts.conflicting) for own in reports] == [(2, 0)] * 30
    assert station.values() == [2 * day for day in range(1, 31) for _ in range(2)]
