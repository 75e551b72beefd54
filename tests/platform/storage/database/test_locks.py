"""Only one `serve` looks after a database, even when its lock is lost on the way."""

import pytest
from support.observatories import IS_WINDOWS, ONE_STATION, eventually

from karstwatch.errors import KarstwatchError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.progress import ignore
from karstwatch.platform.service import scheduler
from karstwatch.platform.storage.database.locks import exclusive

LOCKS = """
FROM pg_locks WHERE locktype = 'advisory'
AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


@pytest.fixture
def workspace(either_folder):
    if IS_WINDOWS and not either_folder.database_url:
        pytest.skip("a lock's file cannot be deleted while it is held")
    with Workspace.open(either_folder.configure(ONE_STATION).path, create=True) as opened:
        yield opened


def break_lock(folder):
    if folder.database_url:
        folder.sql(f"SELECT pg_terminate_backend(pid, 5000) {LOCKS}")
    else:
        (folder.path / "karstwatch.db.serve.lock").unlink()


def refuse():
    raise KarstwatchError("taken")


def test_a_lost_lock_is_taken_again_unless_another_was_quicker(either_folder, workspace):
    with exclusive(workspace.database, "serve", refuse) as lock:
        assert lock.take()
        break_lock(either_folder)
        assert lock.take()
        with pytest.raises(KarstwatchError), exclusive(workspace.database, "serve", refuse):
            pass
        break_lock(either_folder)
        with exclusive(workspace.database, "serve", refuse):
            assert not lock.take()
        assert lock.take()


def test_of_two_serves_one_stops(either_folder, workspace):
    def has_stopped():
        try:
            check()
        except KarstwatchError as error:
            return "already looks after" in str(error)

    def is_displaced():
        break_lock(either_folder)
        try:
            with exclusive(workspace.database, "serve", refuse):
                return eventually(has_stopped, 20)
        except KarstwatchError:  # the first had its lock back already
            return False

    with scheduler.serving(workspace, ignore) as check:
        check()
        eventually(is_displaced)
