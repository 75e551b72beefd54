"""Locks between the processes that share a database. They end with the process that holds them."""

import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

import filelock
import sqlalchemy as sa

from karstwatch.errors import StorageError
from karstwatch.platform.storage.database.connection import Database

# A restarted server uses its process ids again, so a session is known by its start as well.
_OWN_SESSION = sa.text(
    "SELECT pid, backend_start FROM pg_stat_activity WHERE pid = pg_backend_pid()"
)
_IS_ALIVE = sa.text("SELECT 1 FROM pg_stat_activity WHERE pid = :pid AND backend_start = :start")


class Lock(Protocol):
    """A lock between processes. It is lost if its connection ends or its file is deleted."""

    def take(self, wait: bool = False) -> bool:
        """Take it, or make sure that it is still held. False if another process has it."""

    def release(self) -> None: ...


@contextmanager
def exclusive(database: Database, role: str, when_taken: Callable[[], None]) -> Iterator[Lock]:
    """Hold the lock `role`. If it is taken, call `when_taken` and, unless that raises, wait."""
    lock: Lock = (
        _FileLock(Path(f"{database.path.resolve()}.{role}.lock"))
        if database.path
        else _AdvisoryLock(database, zlib.crc32(f"karstwatch {role}".encode()))
    )
    try:
        if not lock.take():
            when_taken()
            lock.take(wait=True)
        yield lock
    finally:
        lock.release()


class _FileLock:
    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, filelock.FileLock(path, thread_local=False)
        self._locked_file: os.stat_result | None = None

    def take(self, wait: bool = False) -> bool:
        with suppress(OSError):
            if self._locked_file and os.path.samestat(self._locked_file, self._path.stat()):
                return True
        self.release()
        try:
            self._path.parent.stat()  # filelock would bring back a folder that was removed
            self._lock.acquire(blocking=wait)
            self._locked_file = self._path.stat()
        except filelock.Timeout:
            return False
        except OSError as error:
            raise StorageError(
                f"cannot create {self._path}: {error.strerror}. "
                "Keep the database in a folder you may write."
            ) from None
        return True

    def release(self) -> None:
        self._locked_file = None
        self._lock.release()


class _AdvisoryLock:
    """PostgreSQL's kind, which belongs to a connection that is kept for nothing else."""

    def __init__(self, database: Database, key: int) -> None:
        self._database, self._key = database, key
        self._connection: sa.Connection | None = None
        self._holder: dict[str, object] | None = None

    def take(self, wait: bool = False) -> bool:
        with suppress(StorageError), self._database.explained("lock"):
            if self._connection and self._is_held(self._connection):
                return True
        self.release()
        with self._database.explained("lock"):
            connection = self._connection = self._database.engine.connect()
            connection.execution_options(isolation_level="AUTOCOMMIT")
            if self._is_held(connection):
                return True  # by the connection that was cut, until the server notices that
            if wait:
                connection.execute(sa.select(sa.func.pg_advisory_lock(self._key)))
            elif not connection.scalar(sa.select(sa.func.pg_try_advisory_lock(self._key))):
                return False
            pid, start = connection.execute(_OWN_SESSION).one()
            self._holder = {"pid": pid, "start": start}
        return True

    def _is_held(self, connection: sa.Connection) -> bool:
        return bool(self._holder and connection.scalar(_IS_ALIVE, self._holder))

    def release(self) -> None:
        if self._connection:
            self._connection.invalidate()  # closing the session frees its locks
            self._connection.close()
            self._connection = None
