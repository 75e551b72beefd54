import sqlite3
import threading
from contextlib import closing
from pathlib import Path, PureWindowsPath

import psutil
import pytest
from support.freshness import LOGS, REACH, contents, deliver, differences
from support.observatories import IS_WINDOWS, ONE_STATION, Folder, rows

from karstwatch.errors import KarstwatchError, StorageError
from karstwatch.platform.config.load import load_config
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.service import maintenance


def restore(folder, path, replace=False):
    return maintenance.restore(load_config(folder.path), path, replace)


@pytest.fixture
def filled(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2))
    folder.run()
    return folder


@pytest.mark.thorough
def test_a_copy_holds_everything_and_goes_on_from_there(either_folder, tmp_path):
    original = deliver(Folder(tmp_path / "original"))
    original.ingest()
    original.correct("v/up", "discharge", offset=0.01, reason="a test")
    original.run()
    url = load_config(either_folder.configure("").path).database_url
    assert "Copied 6,912 values" in original.command("copy", url).stderr
    copy = Folder(tmp_path / "copy", url).configure(REACH.replace('["', '["../original/'))
    assert differences(contents(copy), contents(original)) == []
    copy.write("../original/up/more.csv", LOGS["up"][:9].shift(-1, "D"))
    assert copy.run().files["new"].sum() == 18
    assert copy.correct("v/up", "discharge", offset=0.01, reason="a test") == 2
    with Workspace.open(original.path) as workspace, pytest.raises(KarstwatchError, match="empty"):
        maintenance.copy_to(workspace.database, url)


@pytest.mark.thorough
def test_a_backup_made_during_a_run_restores_to_the_same_end(either_folder, tmp_path):
    folder, backups = deliver(either_folder, files=6), []
    folder.create_database()
    (running := threading.Thread(target=folder.run)).start()
    while running.is_alive():
        backups.append(folder.backup(tmp_path / f"{len(backups)}.backup"))
    whole = contents(folder)
    with pytest.raises(KarstwatchError, match="--replace"):
        restore(folder, backups[0])
    kept = restore(folder, backups[len(backups) // 3], replace=True).kept
    assert differences(contents(folder), whole)
    folder.run()
    assert differences(contents(folder), whole) == []
    restore(folder, kept, replace=True)
    assert folder.run().analyses.empty


@pytest.mark.thorough
def test_a_damaged_database_is_set_aside_and_restored(filled):
    assert filled.command("backup", "kept.backup").returncode == 0
    filled.write("karstwatch.db", b"damaged" * 999)
    assert "Restored 2 values" in filled.command("restore", "kept.backup", "--replace").stderr
    assert filled.values() == [1, 2]
    assert next(filled.path.glob("*.damaged-*")).read_bytes() == b"damaged" * 999


@pytest.mark.parametrize("name", ["karstwatch.db", "in/a.csv", "nowhere/a.backup"])
def test_a_backup_overwrites_nothing_else(filled, name):
    with pytest.raises(KarstwatchError, match=r"Name another file|Check the folder"):
        filled.backup(filled.path / name)
    assert filled.values() == [1, 2]


def test_a_bad_backup_changes_nothing(filled, tmp_path):
    good = filled.backup(tmp_path).read_bytes()
    (cut := tmp_path / "cut").write_bytes(good[: len(good) // 2])
    (newer := tmp_path / "newer").write_bytes(good)
    with closing(sqlite3.connect(newer)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    for path in (cut, newer, filled.path / "in/a.csv", tmp_path / "absent"):
        with pytest.raises(StorageError):
            restore(filled, path, replace=True)
    assert filled.values() == [1, 2]


@pytest.mark.thorough
def test_pruning_takes_the_results_of_removed_targets_and_no_value(either_folder):
    folder = deliver(either_folder)
    folder.run()
    whole = contents(folder)
    folder.configure(REACH[: REACH.index("[sites.v.reaches")])
    with Workspace.open(folder.path) as workspace:
        assert [maintenance.prune(workspace) for _ in range(2)] == [1, 0]
    assert folder.sql("SELECT count(*) FROM rows_view WHERE part = 'r'") == [(0,)]
    assert folder.configure(REACH).run().analyses["analysis"].tolist() == ["exchange"]
    assert differences(contents(folder), whole) == []


@pytest.mark.skipif(IS_WINDOWS, reason="there it would be a real share")
def test_sqlite_is_given_the_path_of_a_network_share_as_it_is(filled, monkeypatch):
    share = PureWindowsPath(r"\\nas\share\Čabranka #1?.backup")
    monkeypatch.chdir(filled.path)
    filled.backup(str(share))  # here, one file with backslashes in its name
    with closing(sqlite3.connect(maintenance.read_only_uri(share), uri=True)) as connection:
        assert connection.execute("SELECT value FROM observations").fetchall() == [(1,), (2,)]


def test_no_file_is_moved_while_open_and_a_brief_refusal_is_waited_out(filled, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "a virus scanner has it")]

    def as_on_windows(source, target):
        opened = {Path(file.path) for file in psutil.Process().open_files()}
        assert opened.isdisjoint({source.resolve(), target.resolve()})
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    path = filled.backup(filled.backup(filled.path / "b"))
    filled.write("karstwatch.db", b"damaged" * 999)
    assert restore(filled, path, replace=True).value_count == 2
