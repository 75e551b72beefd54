import shutil
import sqlite3
from contextlib import closing
from importlib.resources import files

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from support.observatories import ONE_STATION, Folder, free_port, rows

from karstwatch.errors import StorageError
from karstwatch.migrations.__main__ import render
from karstwatch.platform.config.load import load_config
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.service import maintenance
from karstwatch.platform.storage.database import schema, upgrade
from karstwatch.platform.storage.database.connection import Database

NEXT_REVISION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "next", "{head}"
def upgrade():
    with op.batch_alter_table("result_steps", recreate="always") as table:
        table.add_column(sa.Column("note", sa.Text))
    {more}
"""


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    def release(more=""):
        scripts = shutil.copytree(files("karstwatch.migrations"), tmp_path / "migrations")
        (scripts / "versions/next.py").write_text(
            NEXT_REVISION.format(head=upgrade.HEAD, more=more), encoding="utf-8"
        )
        config = upgrade.alembic_config()
        config.set_main_option("script_location", str(scripts))
        monkeypatch.setattr(upgrade, "alembic_config", lambda: config)
        monkeypatch.setattr(upgrade, "HEAD", "next")

    return release


@pytest.fixture
def filled(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2))
    folder.run()
    return folder


def test_the_migrations_build_the_declared_tables(either_folder):
    assert ScriptDirectory.from_config(upgrade.alembic_config()).get_heads() == [upgrade.HEAD]
    path = either_folder.configure("").path
    with Workspace.open(path, create=True) as workspace, workspace.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_new_sqlite_database_is_what_the_migrations_make():
    assert (
        files("karstwatch.migrations").joinpath("sqlite.sql").read_text("utf-8") == render() + "\n"
    )


def test_a_snapshot_does_not_see_later_writes(either_folder):
    either_folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2))
    count = "SELECT count(*) FROM observations"
    with (
        Workspace.open(either_folder.path, create=True) as workspace,
        workspace.database.reading() as snapshot,
    ):
        assert snapshot.exec_driver_sql(count).scalar() == 0
        either_folder.ingest()
        assert snapshot.exec_driver_sql(count).scalar() == 0
    assert either_folder.sql(count) == [(2,)]


def test_an_older_database_is_copied_and_migrated(filled, later_release):
    head = upgrade.HEAD
    later_release()
    assert filled.values() == [1, 2]
    assert filled.sql("SELECT version_num FROM alembic_version") == [("next",)]
    with closing(sqlite3.connect(filled.path / f"karstwatch.db.schema-{head}.bak")) as copy:
        assert copy.execute("SELECT value FROM observations").fetchall() == [(1,), (2,)]


def test_a_migration_that_would_orphan_rows_changes_nothing(filled, later_release):
    head = upgrade.HEAD
    later_release('op.execute("DELETE FROM sources")')
    with pytest.raises(StorageError, match="unchanged"):
        filled.status()
    assert filled.sql("SELECT version_num, path FROM alembic_version, sources") == [
        (head, "in/a.csv")
    ]


def test_a_newer_database_is_refused(filled):
    filled.sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StorageError, match="Upgrade karstwatch"):
        filled.status()


def test_another_programs_database_is_left_alone(folder):
    folder.configure("").sql("CREATE TABLE results (x int)")
    with pytest.raises(StorageError, match="another program"):
        folder.status()
    assert folder.sql("SELECT name FROM sqlite_master") == [("results",)]


def test_a_file_that_is_no_database_is_left_alone(folder):
    path = folder.configure("").write("karstwatch.db", "field notes\n" * 99)
    with pytest.raises(StorageError, match=r"not a database. Move this file away"):
        folder.status()
    assert path.read_text("utf-8") == "field notes\n" * 99


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(StorageError, match=r"nowhere does not exist.*KARSTWATCH_DATABASE_URL"):
        Database(f"sqlite:///{tmp_path}/nowhere/a.db")


def test_a_server_that_is_down_is_named_without_the_password():
    with pytest.raises(StorageError, match="Check that the server runs") as caught:
        Database(f"postgresql+psycopg://me:secret@127.0.0.1:{free_port()}/karst")
    assert "secret" not in str(caught.value)


def test_an_old_sqlite_is_named_before_anything_is_written(folder, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(StorageError, match=r"needs SQLite 3\.35 .* has 3\.34\.1"):
        folder.configure(ONE_STATION).ingest()
    assert not list(folder.path.glob("*.db*"))


@pytest.mark.postgres
def test_postgresql_needs_no_new_sqlite_for_its_backups(
    new_postgres_database, tmp_path, monkeypatch
):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    folder = Folder(tmp_path, new_postgres_database()).configure(ONE_STATION)
    folder.write("in/a.csv", rows(1, 2))
    folder.ingest()
    restored = maintenance.restore(load_config(tmp_path), folder.backup(tmp_path), replace=True)
    assert restored.value_count == 2


@pytest.mark.postgres
@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_postgresql_in_another_encoding_can_only_be_copied_out(
    new_postgres_database, tmp_path, monkeypatch, encoding
):
    folder = Folder(tmp_path, new_postgres_database(encoding)).configure(ONE_STATION)
    with pytest.raises(StorageError, match=f"encoded in {encoding}.* needs UTF-8"):
        folder.ingest()
    folder.write("in/a.csv", rows(1, 2))
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(Database, "_check_encoding", lambda database: None)
        folder.ingest()
    folder.write("in/Čabranka.csv", rows(3, 4, start="2024-04-01"))
    with pytest.raises(StorageError, match=r"needs UTF-8.*karstwatch copy"):
        folder.ingest()
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    with Workspace.open(tmp_path) as workspace:
        maintenance.copy_to(workspace.database, url := new_postgres_database("UTF8"))
    moved = Folder(tmp_path, url).configure(ONE_STATION)
    assert moved.ingest()["file"].tolist() == ["in/Čabranka.csv"]
    assert moved.values() == [1, 2, 3, 4]
