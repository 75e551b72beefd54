"""Backing up, restoring, copying and pruning the database, all while `serve` may be running.

A backup is an SQLite database, whichever kind it is made of.
"""

import itertools
import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from urllib.parse import quote

from karstwatch.errors import DamagedError, StorageError, UsageError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.planner import Planner
from karstwatch.platform.model.configuration import DATABASE_VARIABLE, Config
from karstwatch.platform.storage import results
from karstwatch.platform.storage.atomic_write import atomic_write, move
from karstwatch.platform.storage.database.connection import Database, check_sqlite_version
from karstwatch.platform.storage.database.copying import copy_tables, is_empty
from karstwatch.platform.storage.database.locks import exclusive
from karstwatch.platform.storage.database.urls import resolve_url, sqlite_path, sqlite_url

# The import of lines that were appended to a file changes as the file grows, all but its number.
_HISTORY = """
    SELECT 'import', id, CASE WHEN first_line <= 1 THEN loaded_s || sha256 END FROM imports
    UNION ALL SELECT 'correction', id, made_s || reason FROM corrections
    UNION ALL SELECT 'undo', id, undone_s FROM corrections WHERE undone_s IS NOT NULL
    UNION ALL SELECT 'withdrawal', id, withdrawn_s FROM imports WHERE withdrawn_s IS NOT NULL
"""
_RESOLUTIONS = "SELECT 'resolution', id, made_s FROM resolutions"


@dataclass(frozen=True)
class BackedUp:
    """A written backup. `warning` says that it is empty, or where one of that name was moved."""

    path: Path
    warning: str | None


@dataclass(frozen=True)
class Restored:
    """A finished restore. `kept` is where the database's earlier content went, if it had any."""

    value_count: int
    kept: Path | None


def back_up(database: Database, path: Path) -> BackedUp:
    """Write a backup, whole or not at all. In a folder, it is named by the time.

    It replaces only an earlier backup of the same database. Any other is kept under a new name.
    """
    database.require()
    path = (path / f"karstwatch-{_stamp()}.backup" if path.is_dir() else path).absolute()
    if path.exists() and database.path and path.samefile(database.path):
        raise UsageError(f"{path} is the database itself. Name another file.")
    if not path.parent.is_dir():
        raise StorageError(f"there is no folder {path.parent}. Check the folder's name.")
    if path.exists() and not _is_a_backup(path):
        raise UsageError(f"{path} exists, and is no backup. Name another file.")
    with _explained(path.parent), atomic_write(path) as temp:
        _write_snapshot(database, temp)
        warning = _keep_other_backup(path, _history(temp), str(database))
    return BackedUp(path, warning)


def _keep_other_backup(path: Path, history: set[tuple[object, ...]], database: str) -> str | None:
    """Move aside a backup at `path` that has more than this history. Returns any warning."""
    if not path.exists() or _history(path) <= history:
        return None if history else f"The database {database} is empty, and so is its backup."
    if not history:
        raise StorageError(
            f"the database {database} is empty, so it does not replace {path}, which holds data. "
            f"If it is the wrong one, correct `database` or {DATABASE_VARIABLE}. To bring the data "
            f"back, run `karstwatch restore {path}`."
        )
    move(path, kept := _dated(path))
    return (
        f"{path.name} held imports or decisions that this database lacks, so it is a backup of "
        "another database, of a later state, or from before a `rename` that discarded a second "
        f"copy of a station's data. It is kept as {kept}."
    )


def _write_snapshot(database: Database, path: Path) -> None:
    if database.path:
        _copy_file(database.path, path)
    else:
        with (
            closing(Database(sqlite_url(path), is_backup=True)) as copy,
            database.reading() as source,
            copy.writing() as target,
        ):
            copy_tables(source, target)
    _check_and_sync(path, str(database))


def _history(path: Path) -> set[tuple[object, ...]]:
    """What was loaded and decided. It identifies a database, as only `rename` removes any."""
    with _read_only(path) as connection:
        try:
            history = set(connection.execute(_HISTORY))
        except sqlite3.DatabaseError:
            return {("unreadable", path)}
        with suppress(sqlite3.OperationalError):  # release 0.1.0 had no such table
            history.update(connection.execute(_RESOLUTIONS))
        return history


def _dated(path: Path) -> Path:
    """A free name beside the file, with the time at which the file was written."""
    stem = f"{path.stem}-{_stamp(path.stat().st_mtime)}"
    names = (f"{stem}{f'-{n}' * (n > 1)}{path.suffix}" for n in itertools.count(1))
    return next(free for name in names if not (free := path.with_name(name)).exists())


def restore(config: Config, path: Path, replace: bool) -> Restored:
    """Restore a backup in one transaction. An older one is migrated, but its file is unchanged."""
    if not path.is_file() or not _is_a_backup(path, sealed=False):
        raise StorageError(f"{path} is no karstwatch backup. Check the path.")
    db_file = sqlite_path(config.database_url)
    folder = db_file.parent if db_file else config.folder
    check_sqlite_version(is_backup=True)
    with _explained(folder), _scratch(folder) as temp:
        _copy_file(path, temp)
        _check_and_sync(temp, str(path))
        with closing(Database(sqlite_url(temp), is_backup=True)) as backup:
            try:
                return _restore(backup, config.database_url, folder, replace)
            except DamagedError:
                if db_file is None or not replace:
                    raise
            kept = db_file.with_name(f"{db_file.name}.damaged-{_stamp()}")
            for suffix in ("-wal", "-shm", ""):
                if (part := Path(f"{db_file}{suffix}")).exists():
                    move(part, Path(f"{kept}{suffix}"))
            return Restored(
                _restore(backup, config.database_url, folder, replace).value_count, kept
            )


def _restore(backup: Database, url: str, folder: Path, replace: bool) -> Restored:
    with (
        closing(Database(url)) as database,
        exclusive(database, "analysis", lambda: None),
        database.writing() as target,
        backup.reading() as source,
    ):
        kept = None
        if not is_empty(target):
            if not replace:
                raise UsageError(
                    f"{database} holds data. Add --replace; a backup of it is then kept."
                )
            kept = back_up(database, folder / f"karstwatch-before-restore-{_stamp()}.backup").path
        return Restored(copy_tables(source, target), kept)


def copy_to(database: Database, url: str) -> int:
    """Copy the database into an empty one, and return the number of raw values."""
    with closing(Database(resolve_url(url, Path.cwd()))) as other, other.writing() as target:
        if not is_empty(target):
            raise UsageError(f"{other} holds data already. Name an empty database.")
        with database.reading() as source:
            return copy_tables(source, target)


def prune(workspace: Workspace) -> int:
    """Delete the results that no configured analysis has any more, and return their number."""
    database = workspace.database
    with exclusive(database, "analysis", lambda: None), database.writing() as connection:
        wanted = {plan.key for plan in Planner(workspace.config, connection).plan_all()}
        return results.delete_others(connection, wanted)


def _stamp(time_s: float | None = None) -> str:
    return time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(time_s))


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(
        prefix=".karstwatch-", dir=folder, ignore_cleanup_errors=True
    ) as name:
        yield Path(name) / "temporary.db"


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise StorageError(
            f"cannot copy the database in {folder}: {getattr(error, 'strerror', None) or error}. "
            "Check the folder, its free space, that the file is whole, and that no other program "
            "has it open."
        ) from None


def read_only_uri(path: PurePath) -> str:
    """SQLite's URI of a file. Separators are escaped too, or a share's host would be refused."""
    return f"file:{quote(os.fsencode(path), safe='')}?mode=ro"


def _read_only(path: Path) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(read_only_uri(path), uri=True, timeout=120))


def _copy_file(source: Path, target: Path) -> None:
    """One snapshot, without the free pages."""
    with _read_only(source) as connection:
        connection.execute("VACUUM INTO ?", (str(target),))


def _check_and_sync(path: Path, origin: str) -> None:
    """Make it one checked file, safely on the disk."""
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")
        if (found := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise StorageError(f"{origin} is damaged ({found}). Use an earlier backup.")
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _is_a_backup(path: Path, sealed: bool = True) -> bool:
    """A database in use has a write-ahead log, and a `sealed` backup has none."""
    try:
        with _read_only(path) as connection:
            connection.execute("SELECT version_num FROM alembic_version, series LIMIT 1")
            return not sealed or connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal"
    except sqlite3.Error:
        return False
