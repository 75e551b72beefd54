"""A database that is missing or misnamed is never taken for an empty observatory."""

import shlex

import pytest
import sqlalchemy as sa
from support.observatories import ONE_STATION, Folder, rows
from typer.testing import CliRunner

from karstwatch import KarstwatchError, Observatory
from karstwatch.cli import app
from karstwatch.platform.config.load import load_config
from karstwatch.platform.service import maintenance

NEED_A_DATABASE = (
    "backup b",
    "status",
    "export v/s discharge",
    "results v/s floods",
    "report v --output r.html",
    "prune",
    "copy sqlite:///other.db",
    "corrections",
    "conflicts",
    "imports",
    "undo 1",
    "resolve v/s --keep",
    "withdraw v/s 1 --reason wrong",
    "correct v/s discharge --offset 1 --reason wrong",
)


def command(folder, line):
    arguments = [*shlex.split(line), "--config", str(folder.path)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def assert_nothing_was_created(folder):
    assert [path.name for path in folder.path.iterdir()] == ["karstwatch.toml"]
    if folder.database_url:
        engine = sa.create_engine(folder.database_url, poolclass=sa.NullPool)
        assert sa.inspect(engine).get_table_names() == []


def remove_database(folder):
    for path in folder.path.glob("karstwatch.db*"):
        path.unlink()


def restored_values(path, tmp_path):
    folder = Folder(tmp_path / "restored").configure(ONE_STATION)
    maintenance.restore(load_config(folder.path), path, replace=True)
    return folder.values()


@pytest.fixture
def backed_up(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2))
    folder.ingest()
    folder.correct("v/s", "discharge", offset=10, reason="a test")
    folder.file = folder.backup(folder.path / "b.backup")
    return folder


def test_commands_that_do_not_load_say_that_there_is_none(either_folder, monkeypatch):
    monkeypatch.chdir(either_folder.configure(ONE_STATION).path)
    for line in NEED_A_DATABASE:
        with pytest.raises(KarstwatchError, match=r"no database .*karstwatch[._].*karstwatch run"):
            command(either_folder, line)
    assert_nothing_was_created(either_folder)


@pytest.mark.parametrize("line", ["ingest", "run", "rate v/s --piece 0,1,2,0,2", "compensate v/s"])
def test_commands_that_load_or_set_up_create_it(folder, line):
    command(folder.configure(ONE_STATION), line)
    assert command(folder, "imports").exit_code == 0


def test_python_reads_it_as_empty_until_it_appears(either_folder):
    with Observatory(either_folder.configure(ONE_STATION).path) as observatory:
        assert observatory.status().series.empty
        assert observatory.results("v/s", "floods").status == "pending"
        for table in (observatory.corrections, observatory.conflicts, observatory.imports):
            assert table().empty
        with pytest.raises(KarstwatchError, match="no values yet"):
            observatory.export("v/s", "discharge")
        with pytest.raises(KarstwatchError, match="there is no database"):
            observatory.backup(either_folder.path / "b")
        assert_nothing_was_created(either_folder)
        either_folder.write("in/a.csv", rows(1, 2))
        either_folder.ingest()
        assert len(observatory.export("v/s", "discharge")) == 2


def test_python_creates_it_with_the_first_write(either_folder):
    assert either_folder.configure(ONE_STATION).rate("v/s", pieces=[(0, 1, 2, 0, 2)]) == 1
    assert len(either_folder.corrections()) == 1


def test_neither_a_missing_nor_an_empty_database_replaces_a_backup(backed_up):
    before = backed_up.file.read_bytes()
    remove_database(backed_up)
    with pytest.raises(KarstwatchError, match="there is no database"):
        backed_up.backup(backed_up.file)
    backed_up.configure("").run()
    with pytest.raises(KarstwatchError, match="is empty, so it does not replace"):
        backed_up.backup(backed_up.file)
    assert backed_up.file.read_bytes() == before


def test_the_backup_of_another_database_is_kept(backed_up, tmp_path):
    remove_database(backed_up)
    backed_up.ingest()  # the same file, but the correction is gone
    said = command(backed_up, f"backup '{backed_up.file}'").stderr
    (kept,) = backed_up.path.glob("b-*.backup")
    assert f"It is kept as {kept}" in said
    assert restored_values(kept, tmp_path) == [11, 12]
    assert restored_values(backed_up.file, tmp_path) == [1, 2]


def test_an_earlier_backup_of_the_same_database_is_replaced(either_folder, tmp_path):
    log, path = rows(1, 2, 3, 4), tmp_path / "b.backup"
    either_folder.configure(ONE_STATION).run()
    either_folder.backup(path)
    for n in range(4):
        either_folder.write("in/a.csv", log[n : n + 1], append=n > 0)
        either_folder.ingest()
        either_folder.backup(path)
    either_folder.correct("v/s", "discharge", offset=1, reason="a test")
    either_folder.backup(path)
    assert list(tmp_path.glob("*.backup")) == [path]
    assert restored_values(path, tmp_path) == [2, 3, 4, 5]
