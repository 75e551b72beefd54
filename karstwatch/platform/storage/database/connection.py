"""Opening the database, and its two kinds of transaction."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, IntegrityError, ProgrammingError

from karstwatch.errors import DamagedError, StorageError
from karstwatch.platform.model.configuration import DATABASE_VARIABLE
from karstwatch.platform.storage.database import schema, upgrade
from karstwatch.platform.storage.database.urls import describe_url, sqlite_path

_BUSY_TIMEOUT_S = 120
_WRITER_LOCK = 0x6B61727374
_CHOOSE_ANOTHER = f"or choose another with `database` or {DATABASE_VARIABLE}"
# Without keepalives, a server that vanishes would be waited for without end.
_POSTGRES_OPTIONS = {"connect_timeout": 10, "keepalives_idle": 60, "keepalives_interval": 10}
_OLDEST_SQLITE = (3, 35)  # for RETURNING
_OLDEST_SQLITE_FOR_BACKUPS = (3, 27)  # for VACUUM INTO
_REMEDIES = (
    ("locked", "Another program is writing to it; close that program and try again"),
    ("full", "Free some disk space and try again"),
    ("disk I/O", "Check the disk and its free space, and try again"),
    ("not a database", f"Move this file away, {_CHOOSE_ANOTHER}"),
    ("malformed", "The file is damaged; run `karstwatch restore --replace` with a backup"),
)


class Database:
    """A database at the current schema.

    One that does not exist yet reads as empty. Only `create` and `writing` bring it into being.
    A backup gets no write-ahead log, since that does not work on a network share.
    """

    def __init__(self, url: str, is_backup: bool = False) -> None:
        self.url, self._is_backup = url, is_backup
        self.path = sqlite_path(url)
        if self.path:
            check_sqlite_version(is_backup)
        if self.path and not self.path.parent.is_dir():
            raise StorageError(
                f"cannot open the database {self}: the folder {self.path.parent} does not exist. "
                f"Create it, {_CHOOSE_ANOTHER}."
            )
        self.engine = _sqlite_engine(url) if self.path else _postgres_engine(url)
        self._exists, self._encoding = False, "UTF8"
        try:
            self._open(create=False)
        except BaseException:
            self.close()
            raise

    def __str__(self) -> str:
        return describe_url(self.url)

    def close(self) -> None:
        self.engine.dispose()

    def create(self) -> None:
        """Create it, unless it exists. Raises if it is not encoded in UTF-8."""
        self._check_encoding()
        if not self._exists:
            self._open(create=True)

    def require(self) -> None:
        """Raise unless it exists at this moment."""
        if not self._open(create=False):
            where = f"at {self}" if self.path else f"of karstwatch's in {self}"
            raise StorageError(
                f"there is no database {where}. If it is elsewhere, correct `database` or "
                f"{DATABASE_VARIABLE}. Run `karstwatch run` to start a new one, or "
                "`karstwatch restore FILE` to bring back a backup."
            )

    def reopen_if_removed(self) -> None:
        """Reconnect to an SQLite file, since open connections would write on to a deleted one."""
        if self.path:
            self.close()
            self._open(create=True)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A read transaction: a consistent snapshot, which blocks no writer."""
        if not (self._exists or self._open(create=False)):
            with sa.create_engine("sqlite://", poolclass=sa.NullPool).begin() as empty:
                schema.metadata.create_all(empty, checkfirst=False)
                yield empty
            return
        with self.explained("read"), self.engine.connect() as connection:
            if not self.path:
                connection.execution_options(isolation_level="REPEATABLE READ")
            with connection.begin():
                yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A write transaction. Only one runs at a time, so what it reads stays true."""
        self.create()
        with self.explained("write to"), self.engine.connect() as connection:
            self._begin_writing(connection)
            yield connection
            connection.commit()

    def _begin_writing(self, connection: sa.Connection) -> None:
        connection.execution_options(writing=True).begin()
        if not self.path:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITER_LOCK)))

    def _open(self, create: bool) -> bool:
        """Whether it exists, in which case it is now at the current schema."""
        with self.explained("open"):
            exists = self._has_tables()
            if not exists:  # in a wrong encoding, existing data stays readable for copying
                self._check_encoding()
            if exists or create:
                self._bring_up_to_date()
        self._exists = exists or create
        return self._exists

    def _check_encoding(self) -> None:
        if self._encoding != "UTF8":
            copy = " Move the data there with `karstwatch copy URL`." * self._exists
            raise StorageError(
                f"the database {self} is encoded in {self._encoding}, and karstwatch needs UTF-8. "
                "Create one with `createdb --encoding=UTF8 --locale=C --template=template0 NAME`."
                f"{copy} Then set `database` or {DATABASE_VARIABLE} to it."
            )

    def _has_tables(self) -> bool:
        if self.path and not self.path.exists():  # connecting would create the file
            self.close()
            return False
        with self.engine.connect() as connection:
            if not self.path:
                self._encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
            ours = {"alembic_version", *schema.metadata.tables}
            return not ours.isdisjoint(sa.inspect(connection).get_table_names())

    def _bring_up_to_date(self) -> None:
        with self.engine.connect() as connection:
            is_current = upgrade.is_current(connection, str(self))
        if self.path and not self._is_backup:  # a backup put in the database's place has none yet
            with self.engine.connect() as connection:
                _use_write_ahead_log(connection.connection.driver_connection)
        if is_current:
            return
        with self.engine.connect() as connection:
            if self.path:
                # With foreign keys on, rebuilding a table would act on the rows that refer to it.
                connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
            self._begin_writing(connection)
            if not upgrade.is_current(connection, str(self)):
                upgrade.migrate(connection, self.path)
            connection.commit()
            connection.invalidate()  # so that no later transaction runs without foreign keys

    @contextmanager
    def explained(self, action: str) -> Iterator[None]:
        """Turn the driver's errors into a `StorageError` that says what to do."""
        try:
            yield
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error, OSError) as error:
            cause = " ".join(str(getattr(error, "orig", error)).split())
            is_bug = isinstance(error, IntegrityError | ProgrammingError)
            if is_bug and "permission" not in cause:
                raise
            usual = (
                f"Check that it is a file you may write, in a folder you may write, "
                f"{_CHOOSE_ANOTHER}"
                if self.path
                else "Check that the server runs, and the URL's host, user, password and name"
            )
            cure = next((cure for sign, cure in _REMEDIES if sign in cause), usual)
            kind = (
                DamagedError if "malformed" in cause or "not a database" in cause else StorageError
            )
            raise kind(f"cannot {action} the database {self}: {cause}. {cure}.") from None


def check_sqlite_version(is_backup: bool) -> None:
    """Raise if SQLite is too old. Python uses the system's library, which pip cannot upgrade."""
    oldest = _OLDEST_SQLITE_FOR_BACKUPS if is_backup else _OLDEST_SQLITE
    if sqlite3.sqlite_version_info < oldest:
        needed, found = (".".join(map(str, v)) for v in (oldest, sqlite3.sqlite_version_info))
        raise StorageError(
            f"karstwatch needs SQLite {needed} or newer, and this Python has {found}. Install "
            "karstwatch in a Python that brings its own, such as conda's or uv's"
            f"{'' if is_backup else ', or use PostgreSQL'}."
        )


def _use_write_ahead_log(driver: Any) -> None:
    """The mode is kept in the file. Setting it does not wait for other connections by itself."""
    for attempts_left in reversed(range(100)):
        try:
            driver.execute("PRAGMA page_size = 16384")  # only a new file takes it
            driver.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or not attempts_left:
                raise
            time.sleep(0.1)
        else:
            return


def _sqlite_engine(url: str) -> sa.Engine:
    engine = sa.create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S})

    @sa.event.listens_for(engine, "connect")
    def configure(driver: sqlite3.Connection, record: object) -> None:
        driver.isolation_level = None  # the driver's own BEGIN comes too late for reads and DDL
        try:
            driver.execute("PRAGMA foreign_keys = ON")
            driver.execute("PRAGMA synchronous = NORMAL")
            driver.execute("PRAGMA journal_size_limit = 64000000")
        except sqlite3.Error:
            driver.close()  # Windows cannot move a damaged file aside while it is open
            raise

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        # A deferred transaction that starts to write fails at once if another has written since.
        writing = connection.get_execution_options().get("writing")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def _postgres_engine(url: str) -> sa.Engine:
    options = {**_POSTGRES_OPTIONS, "client_encoding": "utf8"}  # whatever the server's default
    try:
        return sa.create_engine(url, pool_pre_ping=True, connect_args=options)
    except ImportError:
        raise StorageError(
            "PostgreSQL needs its driver. Install karstwatch's extra `postgres`."
        ) from None
