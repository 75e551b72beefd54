import shutil
import sqlite3
from contextlib import closing
from importlib.resources import files

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from support import ONE_STATION, free_port, rows

from karstwatch.errors import StorageError
from karstwatch.migrations.__main__ import render
from karstwatch.platform.storage import schema, upgrade
from karstwatch.platform.storage.database import Database
from karstwatch.platform.workspace import Workspace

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
            NEXT_REVISION.format(head=upgrade.HEAD, more=more)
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
    assert files("karstwatch.migrations").joinpath("sqlite.sql").read_text() == render() + "\n"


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
    assert path.read_text() == "field notes\n" * 99


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(StorageError, match=r"nowhere does not exist.*KARSTWATCH_DATABASE_URL"):
        Database(f"sqlite:///{tmp_path}/nowhere/a.db")


def test_a_server_that_is_down_is_named_without_the_password():
    with pytest.raises(StorageError, match="Check that the server runs") as caught:
        Database(f"postgresql+psycopg://me:secret@127.0.0.1:{free_port()}/karst")
    assert "secret" not in str(caught.value)
