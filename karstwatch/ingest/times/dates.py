"""Dates and clock times as people and loggers spell them, one text at a time."""

import calendar
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.model import DateOrder
from karstwatch.ingest.times.calendar_names import is_weekday, month_readings
from karstwatch.ingest.words import plain_words, words_for
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S, parse_offset_s

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
NO_TIME = "(no time)"
"""Stands in a stamp for a blank in the column of clock times."""

_EPOCH = date(1970, 1, 1).toordinal()
# CST, IST and BST are absent: each names several zones.
_ZONE_HOURS = {
    **{"WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12},
    **{"ADT": -3, "NZDT": 13, "UT": 0, "TU": 0, "MET": 1, "MEST": 2, "SEČ": 1, "SEV": 1},
}
_ISO_DATE = re.compile(r"(1[789]|2[01])[0-9]{2}-[0-9]{2}-[0-9]{2}")
_WORD = re.compile(r"[^\W\d_]+")
_PART = re.compile(r"[0-9]+|[^\W\d_]+")
_NOT_IN_A_DATE = re.compile(r"[^\w\s./,°-]")
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.]| ?h ?)(\d{2})(?:[:.](\d{2})([.,]\d+)?)?\s*(?:(?:h|hrs?|uhr|uur)\b\.?)?"
    r"\s*(?:([ap])\.?\s?m\b\.?)?\s*(.*)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Clock:
    """Seconds since midnight, up to 24:59, and the offset that the text states."""

    seconds: int
    offset_s: int | None


def month_number(name: str, among: Collection[str] = ()) -> int | None:
    """The month that a name, an abbreviation or a Roman numeral means in any language, or None.

    A name that languages use for different months is None, unless the other names settle it.

    >>> month_number("févr."), month_number("listopad"), month_number("listopad", ["rujan"])
    (2, None, 10)
    """
    if any(map(str.isdigit, name)):
        return None
    months = {reading.get(name) for reading in month_readings({name, *among})}
    return months.pop() if len(months) == 1 else None


def parse_date(
    text: str, order: DateOrder, this_year: int, months: Mapping[str, int] | None = None
) -> int | None:
    """The date's midnight in epoch seconds. `order` applies only where the text leaves it open.

    A two-digit year is the latest that is not over five years ahead. `months` has the numbers of
    the file's month names.

    >>> [parse_date(text, "mdy", 2020) // DAY_S for text in ("1/2/70", "2 Jan 1970", "1970-01-02")]
    [1, 1, 1]
    """
    parts = _date_parts(text)
    if len(parts) != 3 or _NOT_IN_A_DATE.search(text):
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not parts[0].isdigit():
        order = "mdy"
    elif not parts[1].isdigit():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or not (year + day).isdecimal():
        return None
    full_year = int(year) if len(year) == 4 else this_year + 5 - (this_year + 5 - int(year)) % 100
    if month.isdecimal():
        number = int(month) if len(month) <= 2 else None
    else:
        number = month_number(month) if months is None else months.get(month)
    if not (number and number <= 12 and 1700 <= full_year <= 2250):
        return None
    if not 1 <= int(day) <= calendar.monthrange(full_year, number)[1]:
        return None
    return (date(full_year, number, int(day)).toordinal() - _EPOCH) * DAY_S


def _date_parts(text: str) -> list[str]:
    """A date's numbers and its month's name, without a weekday or words such as "de"."""
    parts: list[str] = _PART.findall(text)
    if len(parts) == 1 and len(text) == 8:
        return [text[:4], text[4:6], text[6:]]
    if not 3 < len(parts) < 12:
        return parts
    # From the front, since "mar" is a Tuesday before it is March.
    for is_surplus in (_is_filler, is_weekday):
        for word in [part for part in parts if not part.isdigit()]:
            if len(parts) > 3 and is_surplus(word):
                parts.remove(word)
    return parts


@lru_cache(1024)
def _is_filler(word: str) -> bool:
    return word in ("年", "月", "日", "feira") or plain_words(word) in words_for("times")["filler"]


def parse_dates(texts: Sequence[str], order: DateOrder, this_year: int) -> Floats:
    """Each date's midnight in epoch seconds, or NaN. ISO dates take a fast path through NumPy."""
    if all(map(_ISO_DATE.fullmatch, texts)):
        with suppress(ValueError):
            return np.array(texts, dtype="datetime64[s]").astype(np.int64).astype(float)
    dated = " ".join(text for text in texts if len(text) < 60 and not text.isalpha())
    words = {word for word in set(_WORD.findall(dated)) if word == "I" or not _is_filler(word)}
    choices = month_readings(words) if words else [{}]
    readings = [
        np.array([parse_date(text, order, this_year, months) for text in texts], dtype=float)
        for months in choices
    ]
    return readings[0] if len(readings) == 1 else _best_reading(texts, readings)


def _best_reading(texts: Sequence[str], readings: Sequence[Floats]) -> Floats:
    """Of the readings in several languages, the one under which most dates exist."""
    most = max(np.isfinite(days).sum() for days in readings)
    best, *rivals = (days for days in readings if np.isfinite(days).sum() == most)
    for rival in rivals:
        if len(differing := np.flatnonzero(np.nan_to_num(rival) != np.nan_to_num(best))):
            text = texts[differing[0]]
            # Croatian is the first of the languages that disagree, and the only one with this dot.
            if not re.search(r"\d{4}\.", text):
                raise ReadError(
                    f"the month's name in '{text}' means different months in different languages, "
                    "and no other row settles it. Write the months as numbers."
                )
    return best


@lru_cache(4096)
def parse_clock(text: str) -> Clock | None:
    """The time of day that a text states, or None.

    >>> parse_clock("12:30 AM"), parse_clock("24:00+01:00")
    (Clock(seconds=1800, offset_s=None), Clock(seconds=86400, offset_s=3600))
    """
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    if match[5]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[5].lower() == "p")
    seconds = hour * HOUR_S + minute * 60 + second
    offset_s = zone_offset_s(match[6]) if match[6] else None
    if minute > 59 or second > 59 or hour > 24 or (match[6] and offset_s is None):
        return None
    fraction = float(match[4].replace(",", ".")) if match[4] else 0
    return Clock(seconds + round(fraction), offset_s)


def zone_offset_s(text: str) -> int | None:
    """The offset of "+01:00", "GMT-5" or an abbreviation with one meaning."""
    plain = text.strip("()[] ")
    hours = _ZONE_HOURS.get(plain.upper())
    return parse_offset_s(plain) if hours is None else hours * HOUR_S
