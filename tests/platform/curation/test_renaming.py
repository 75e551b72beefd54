"""Giving a site or a station a new name."""

import json

import pytest
import sqlalchemy as sa
from support.freshness import REACH, contents, deliver, differences
from support.observatories import ONE_STATION, Folder, rows
from support.releases import DECISIONS, decide

from karstwatch import KarstwatchError

RENAMED = ONE_STATION.replace("stations.s", "stations.spring")


@pytest.fixture
def corrected(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2))
    folder.ingest()
    folder.correct("v/s", "discharge", offset=10, reason="a test")
    return folder


def flows(folder, target="v/spring"):
    return folder.export(target, "discharge")["value"].tolist()


@pytest.mark.thorough
def test_run_and_status_name_the_old_key_until_it_is_renamed(corrected):
    corrected.configure(RENAMED).write("in/a.csv", rows(3, start="2024-03-01 00:30"), append=True)
    advice = "karstwatch rename v/s v/spring"
    assert advice in corrected.command("run").stderr
    assert advice in corrected.command("status").stdout
    assert flows(corrected) == [1, 2, 3]
    assert "2 values and 1 decision" in corrected.command("rename", "v/s", "v/spring").stderr
    corrected.run()
    assert flows(corrected) == [11, 12, 13]
    assert json.loads(corrected.command("status", "--json").stdout)["unconfigured"] == []


@pytest.mark.thorough
@pytest.mark.parametrize("loaded_between", [False, True])
def test_a_site_takes_every_decision_upload_and_barometer_with_it(either_folder, loaded_between):
    decide(folder := either_folder)
    before = contents(folder)
    folder.configure(DECISIONS.replace("sites.v", "sites.w"))
    if loaded_between:
        folder.run()
    assert folder.rename("v", "w").is_configured
    assert folder.run().files.empty
    assert flows(folder, "w/s") == [1, 20, 3, 4, 5, 60, 7, 22, 24, 13, 21, 22, 31, 32]
    assert folder.results("w/well", "rating").status == "ok"
    assert [path.name for path in (folder.path / "karstwatch-uploads").iterdir()] == ["w"]
    assert not folder.rename("w", "v").is_configured
    folder.configure(DECISIONS).run()
    assert differences(contents(folder), before) == []


@pytest.mark.thorough
def test_results_after_renaming_are_those_of_a_fresh_database(folder, tmp_path):
    renamed = "workers = 1\n" + REACH.replace("stations.up", "stations.sink").replace(
        '"up"', '"sink"'
    )
    deliver(folder).run()
    folder.configure(renamed).rename("v/up", "v/sink")
    assert folder.results("v/sink", "floods").metrics["flood_count"] == 3
    fresh = deliver(Folder(tmp_path / "fresh")).configure(renamed)
    folder.run(), fresh.run()
    assert differences(contents(folder), contents(fresh)) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v/z", "v/spring", "nothing is stored under 'v/z'"),
        ("v/s", "v/sprnig", "Did you mean 'v/spring'"),
        ("v/s", "v", "two different names of one kind"),
        ("v/s", "v/../x", "cannot be an identifier"),
        ("v/s", "v/other", "values of its own"),
    ],
)
def test_a_wrong_name_moves_nothing(corrected, old, new, message):
    corrected.write("other.csv", rows(5, 6))
    corrected.configure(RENAMED + "[sites.v.stations.other]\nfiles = ['other.csv']").ingest()
    with pytest.raises(KarstwatchError, match=message):
        corrected.rename(old, new)
    assert flows(corrected, "v/other") == [5, 6]
    assert corrected.configure(ONE_STATION).values() == [11, 12]


@pytest.mark.parametrize("own", ["a decision", "a file that is gone", "a rewritten file"])
def test_what_only_the_new_name_holds_is_never_dropped(corrected, own):
    later = corrected.write("in/b.csv", rows(7, start="2024-04-01"))
    corrected.configure(RENAMED).ingest()
    if own == "a decision":
        corrected.withdraw("v/spring", "a.csv", reason="a test")
    elif own == "a file that is gone":
        later.unlink()
    else:
        corrected.write("in/b.csv", rows(8, start="2024-04-02"))
        corrected.ingest()
    with pytest.raises(KarstwatchError, match='rename "v/spring" "v/spring-aside"'):
        corrected.rename("v/s", "v/spring")
    corrected.rename("v/spring", "v/spring-aside")
    corrected.rename("v/s", "v/spring")
    assert flows(corrected) == [11, 12]
    assert (7,) in corrected.sql("SELECT value FROM raw_view WHERE station = 'spring-aside'")


def test_a_second_rename_discards_what_a_scan_loaded_under_the_old_key(corrected):
    corrected.rename("v/s", "v/spring")
    corrected.write("in/a.csv", rows(3, start="2024-03-01 00:30"), append=True)
    corrected.write("karstwatch-uploads/v/s/late.csv", rows(4, start="2024-03-01 00:45"))
    corrected.ingest()
    assert corrected.configure(RENAMED).rename("v/s", "v/spring").decisions == 1
    corrected.ingest()
    assert flows(corrected) == [11, 12, 13, 14]
    assert corrected.sql("SELECT DISTINCT station FROM sources") == [("spring",)]


def test_a_second_rename_keeps_the_first_order_of_loading(folder):
    for name, value in (("b", 2), ("a", 1)):
        folder.configure(ONE_STATION).write(f"in/{name}.csv", rows(value))
        folder.ingest()
    folder.rename("v/s", "v/spring")
    folder.ingest()
    folder.configure(RENAMED).rename("v/s", "v/spring")
    assert flows(folder) == [2]


@pytest.mark.parametrize("own", ["1 decision", "as from in/b.csv"])
def test_what_only_the_old_key_holds_is_never_dropped(corrected, own):
    corrected.rename("v/s", "v/spring")
    later = corrected.write("in/b.csv", rows(7, start="2024-04-01"))
    corrected.ingest()
    if own == "1 decision":
        corrected.withdraw("v/s", "a.csv", reason="a test")
    else:
        later.unlink()
    with pytest.raises(KarstwatchError, match=f"v/s has .*{own}"):
        corrected.configure(RENAMED).rename("v/s", "v/spring")
    assert flows(corrected) == [11, 12]
    assert (7,) in corrected.sql("SELECT value FROM raw_view WHERE station = 's'")


def test_uploads_move_back_if_the_commit_fails(corrected, monkeypatch):
    def fail(_):
        raise sa.exc.OperationalError("COMMIT", None, OSError("database or disk is full"))

    upload = corrected.write("karstwatch-uploads/v/s/u.csv", rows(7, start="2024-03-01 00:30"))
    corrected.ingest()
    with monkeypatch.context() as patch:
        patch.setattr(sa.Connection, "commit", fail)
        with pytest.raises(KarstwatchError, match="disk is full"):
            corrected.rename("v/s", "v/spring")
    assert list(corrected.path.rglob("u.csv")) == [upload]
    assert corrected.values(raw=True) == [1, 2, 7]


def test_a_backup_of_what_was_discarded_is_kept_with_the_reason(corrected, caplog):
    corrected.configure(RENAMED).ingest()
    corrected.backup(corrected.path / "f")
    corrected.rename("v/s", "v/spring")
    corrected.backup(corrected.path / "f")
    assert "from before a `rename`" in caplog.text
