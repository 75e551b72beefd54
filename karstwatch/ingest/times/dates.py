"""Dates and clock times as people and loggers spell them, one text at a time."""

import calendar
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from karstwatch.ingest.model import DateOrder
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S, parse_offset_s

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_EPOCH = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january janvier januar janner enero gennaio",
    "february fevrier februar febrero febbraio",
    "march mars marz mrz marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juin juni junio giugno",
    "july juillet juli julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october octobre oktober octubre ottobre",
    "november novembre noviembre",
    "december decembre dezember diciembre dicembre",
)
# CST, IST and BST are absent: each names several zones.
_ZONE_HOURS = {
    **{"WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12},
    **{"ADT": -3, "NZDT": 13, "UT": 0, "TU": 0},
}
_ISO_DATE = re.compile(r"(1[789]|2[01])[0-9]{2}-[0-9]{2}-[0-9]{2}")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_CLOCK = re.compile(
    r"(\d{1,2})[:h.](\d{2})(?:[:.](\d{2})([.,]\d+)?)?\s*(?:([ap])\.?\s?m\b\.?)?\s*(.*)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Clock:
    """Seconds since midnight, up to 24:00, and the offset that the text states."""

    seconds: int
    offset_s: int | None


def parse_date(text: str, order: DateOrder, this_year: int) -> int | None:
    """The date's midnight in epoch seconds. `order` applies only where the text leaves it open.

    A two-digit year is the latest that is not over five years ahead.

    >>> [parse_date(text, "mdy", 2020) // DAY_S for text in ("1/2/70", "2 Jan 1970", "1970-01-02")]
    [1, 1, 1]
    """
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    parts = re.findall(r"[0-9]+|[^\W\d_]+", plain)
    if len(parts) == 1 and len(plain) == 8:
        parts = [plain[:4], plain[4:6], plain[6:]]
    if len(parts) != 3 or re.search(r"[^\w\s./,-]", plain):
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not parts[0].isdigit():
        order = "mdy"
    elif not parts[1].isdigit():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or not (year + day).isdigit():
        return None
    full_year = int(year) if len(year) == 4 else this_year + 5 - (this_year + 5 - int(year)) % 100
    number = _month_number(month)
    if not (number and 1700 <= full_year <= 2250):
        return None
    if not 1 <= int(day) <= calendar.monthrange(full_year, number)[1]:
        return None
    return (date(full_year, number, int(day)).toordinal() - _EPOCH) * DAY_S


def parse_dates(texts: Sequence[str], order: DateOrder, this_year: int) -> Floats:
    """Each date's midnight in epoch seconds, or NaN. ISO dates take a fast path through NumPy."""
    if all(map(_ISO_DATE.fullmatch, texts)):
        with suppress(ValueError):
            return np.array(texts, dtype="datetime64[s]").astype(np.int64).astype(float)
    return np.array([parse_date(text, order, this_year) for text in texts], dtype=float)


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
    if minute > 59 or second > 59 or seconds > DAY_S or (match[6] and offset_s is None):
        return None
    fraction = float(match[4].replace(",", ".")) if match[4] else 0
    return Clock(seconds + round(fraction), offset_s)


def zone_offset_s(text: str) -> int | None:
    """The offset of "+01:00", "GMT-5" or an abbreviation with one meaning."""
    plain = text.strip("()[] ")
    hours = _ZONE_HOURS.get(plain.upper())
    return parse_offset_s(plain) if hours is None else hours * HOUR_S


def _month_number(text: str) -> int | None:
    if text.isascii() and text.isdigit():
        return int(text) if len(text) <= 2 and 1 <= int(text) <= 12 else None
    plain = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if len(plain) >= 3 and any(name.startswith(plain) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None
