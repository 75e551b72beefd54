"""The errors a user is meant to read. Each message names the cause and the cure."""

import difflib
from collections.abc import Iterable

from karstwatch.safe_text import hide_secrets, printable


class KarstwatchError(Exception):
    """Something was refused. Commands print the message and no traceback."""

    def __init__(self, message: str = "") -> None:
        # Here, since a message may be stored, or shown by a script that karstwatch does not know.
        super().__init__(printable(hide_secrets(message), keep="\n"))


class ConfigError(KarstwatchError):
    """The configuration cannot be used as written."""


class UsageError(KarstwatchError):
    """A request names something that does not exist, or its arguments do not go together."""


class ReadError(KarstwatchError):
    """A file cannot be read safely."""


class StorageError(KarstwatchError):
    """The database cannot be opened, read or written."""


class DamagedError(StorageError):
    """An SQLite file is no database, or no longer a whole one."""


class TooLittleDataError(KarstwatchError):
    """A method lacks data. Its analysis is skipped, with this message as the reason."""


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The choice that `word` most resembles, if any does."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The sentence that follows "unknown ...": the nearest choice, or else all of them."""
    listed = list(choices)
    if match := nearest(word, listed):
        return f"Did you mean '{match}'?"
    return f"Choose from: {', '.join(listed)}." if listed else "There is none to choose from."
