"""Database URLs."""

import re
from pathlib import Path

from sqlalchemy.engine import make_url
from sqlalchemy.exc import ArgumentError

from karstwatch.errors import ConfigError
from karstwatch.platform.model.configuration import DATABASE_VARIABLE
from karstwatch.safe_text import hide_secrets

_WITH_PASSWORD = re.compile(r"([\w+]+://[^:/]*:)([^@]*(?:@[^@/?]*)*)@(.*)", re.DOTALL)
_OPTION = re.compile(r"[?&](user|password|passfile|host|dbname|options|ssl\w+|\w+_name)=[^&]*")
"""The options of a PostgreSQL connection whose values may hold an @."""


def resolve_url(text: str, folder: Path) -> str:
    """The URL with its driver named and, for SQLite, its path made absolute from `folder`."""
    cure = (
        f"Set `database` or {DATABASE_VARIABLE} to sqlite:///FILE or "
        "postgresql://USER:PASSWORD@HOST/NAME."
    )
    try:
        url = make_url(_with_encoded_password(text))
    except (ArgumentError, ValueError):
        raise ConfigError(f"the database is not given as a URL. {cure}") from None
    backend = url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg").render_as_string(hide_password=False)
    if backend != "sqlite" or url.host or url.database in (None, "", ":memory:"):
        raise ConfigError(f"the database is neither an SQLite file nor PostgreSQL. {cure}")
    return sqlite_url(folder / str(url.database))


def _with_encoded_password(text: str) -> str:
    """SQLAlchemy ends a password at its first @, and would take the rest of it for the host."""
    if not (found := _WITH_PASSWORD.fullmatch(text)):
        return text
    start, password, rest = found.groups()
    if "@" in _OPTION.sub("", rest):
        raise ConfigError(
            "it is not clear where the password in the database's URL ends. Write each @ as %40, "
            "except the one before the host."
        )
    return f"{start}{password.replace('@', '%40')}@{rest}"


def sqlite_url(path: Path) -> str:
    return make_url("sqlite://").set(database=str(path)).render_as_string()


def sqlite_path(url: str) -> Path | None:
    """The file of an SQLite URL; None for PostgreSQL."""
    parsed = make_url(url)
    return Path(str(parsed.database)) if parsed.get_backend_name() == "sqlite" else None


def describe_url(url: str) -> str:
    """The file's path, or the URL with no password in it."""
    if path := sqlite_path(url):
        return str(path)
    return hide_secrets(str(make_url(url).difference_update_query(["password"])))
