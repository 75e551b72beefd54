"""Time zones, and the two kinds of time that are stored.

An instant is UTC epoch seconds. A local date is the epoch seconds of that date's 00:00 UTC, so no
zone can move it. In pandas, instants carry a zone and dates carry none.
"""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from karstwatch.errors import nearest
from karstwatch.vocabulary.arrays import Ints

HOUR_S = 3600
DAY_S = 86400
YEAR_DAYS = 365.25
LONGEST_TOTAL_S = 30 * HOUR_S
"""The longest period that one logged total may cover: a day, and an observer who comes late."""

_OFFSET = re.compile(
    r"(?:UTC|GMT)?\s*([+-])\s*(\d{1,2})(?::?([0-5]\d)|(\.(?:0|5|75)0?))?", re.IGNORECASE
)


def parse_offset_s(text: str) -> int | None:
    """Seconds east of UTC, or None if `text` is no offset.

    >>> parse_offset_s("+01:00"), parse_offset_s("GMT-5"), parse_offset_s("Z")
    (3600, -18000, 0)
    """
    plain = text.strip().replace("−", "-")
    if plain.upper() in ("Z", "UTC", "GMT"):
        return 0
    match = _OFFSET.fullmatch(plain)
    if not match or int(match[2]) > 14:
        return None
    minutes = int(match[3] or 0) + round(60 * float(match[4] or 0))
    return (1 if match[1] == "+" else -1) * (int(match[2]) * HOUR_S + minutes * 60)


@cache
def parse_zone(text: str) -> tzinfo:
    """The zone for an offset such as "+01:00" or an IANA name such as "Europe/Paris"."""
    if (offset_s := parse_offset_s(text)) is not None:
        return timezone(timedelta(seconds=offset_s))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        places = (name for name in available_timezones() if "/" in name)  # "EST" is not "CEST"
        match = nearest(text, sorted(places), cutoff=0.6)
        raise ValueError(
            f"unknown time zone '{text}'. Use an offset such as \"+01:00\" "
            f'or a name such as "{match or "Europe/Paris"}"'
        ) from None


def as_index(times_s: Ints, daily: bool, zone: tzinfo = UTC) -> pd.DatetimeIndex:
    """Stored times as pandas dates, or as instants shown in `zone`."""
    index = pd.DatetimeIndex(np.asarray(times_s).astype("datetime64[s]"), name="time")
    return index if daily else index.tz_localize(UTC).tz_convert(zone)


def as_seconds(index: pd.DatetimeIndex) -> Ints:
    """The inverse of `as_index`."""
    utc = index if index.tz is None else index.tz_convert(None)
    return np.asarray(utc.to_numpy().astype("datetime64[s]").astype(np.int64))


def instant_s(moment: datetime, zone: tzinfo) -> int:
    """A datetime as UTC epoch seconds. If it states no offset, it is read in `zone`."""
    return int(moment.replace(tzinfo=moment.tzinfo or zone).timestamp())


def on_clock_s(dates_s: Ints, clock_s: int, zone: tzinfo) -> Ints:
    """The instant on each date at which the zone's clock reads `clock_s` after midnight."""
    wall = as_index(dates_s + clock_s, daily=True)
    first_reading = np.ones(len(wall), dtype=bool)
    return as_seconds(wall.tz_localize(zone, ambiguous=first_reading, nonexistent="shift_forward"))


def as_text(index: pd.DatetimeIndex) -> list[str]:
    """ISO 8601: instants with their offset, dates as dates, and "" where there is no time."""
    if index.tz is None:
        texts = np.datetime_as_string(index.to_numpy(), unit="D")
    else:
        wall = index.tz_localize(None)
        offsets_s, which = np.unique(as_seconds(wall) - as_seconds(index), return_inverse=True)
        suffixes = np.array([_offset_text(offset_s) for offset_s in offsets_s], dtype=str)
        texts = np.char.add(np.datetime_as_string(wall.to_numpy(), unit="s"), suffixes[which])
    return list(np.where(index.isna(), "", texts).tolist())


def time_text(time_s: int, daily: bool, zone: tzinfo = UTC) -> str:
    """One stored time in ISO 8601."""
    return as_text(as_index(np.array([time_s]), daily, zone))[0]


def _offset_text(offset_s: int) -> str:
    minutes, seconds = divmod(abs(int(offset_s)), 60)
    text = f"{'-' if offset_s < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text
