"""Which columns of an ordinary table hold the time, and their cells as one text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.ingest.columns.numbers import parse_numbers
from karstwatch.vocabulary.times import DAY_S

DATE = (
    r"(\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2}(\d\d)?"
    r"|\d{1,4}(st|nd|rd|th|\.)?[-/. ]?[A-Za-zäéû]{3,10}\.?[-/. ]?\d{2,4}"
    r"|[A-Za-z]{3,9}\.?[-/ ]\d{1,2}(st|nd|rd|th)?,?[-/ ]\d{2,4})"
)
_STAMP = re.compile(rf"([A-Za-z]{{3,9}},? )?{DATE}([Tt ,_-]+\d{{1,2}}[:h.]\d\d.*)?")
_CLOCK = re.compile(r"\d{1,2}[:h]\d\d.*")
_TIME_NAME = re.compile(
    r"time|date|datum|zeit|fecha|hora|heure|stamp|yyyymmdd|^(day|jour|data|tag|ts|t|dt|utc)$",
    re.IGNORECASE,
)
_CLOCK_NAME = re.compile(r"(time|hour|hhmm|heure|hora|(uhr)?zeit)( ?[(\[].*)?", re.IGNORECASE)
_PART_NAMES = (
    "year|yyyy|yr|jahr|annee|année",
    "month|mo|monat|mois",
    "day|dd|tag|jour",
    "hour|hh|hr|stunde|heure",
    "minute|min",
)
_SERIAL_OF_1970, _SERIAL_OF_1970_FROM_1904 = 25569, 24107

Kind = Literal["text", "parts", "compact", "serial", "epoch"]
_NUMERIC_KINDS: tuple[tuple[Kind, str], ...] = (
    ("compact", r"(1[89]|20)\d\d[01]\d[0-3]\d(T?[0-2]\d(\d\d){0,2}Z?)?"),
    ("serial", r"[1-7]\d{4}([.,]\d+)?"),
    ("epoch", r"1\d{9}(\.\d+)?"),
)


@dataclass(frozen=True)
class TimeColumns:
    """The columns that hold the time, in the order in which their cells make a stamp."""

    indices: tuple[int, ...]
    kind: Kind = "text"

    def stamps(self, columns: Sequence[pa.Array], from_1904: bool = False) -> pa.Array:
        """Each row's date and time as one text."""
        cells = [columns[index] for index in self.indices]
        if self.kind == "parts":
            dates = pc.binary_join_element_wise(*cells[:3], "-")
            minutes = pc.utf8_lpad(cells[4], 2, "0") if len(cells) > 4 else "00"
            cells = [
                dates,
                *(pc.binary_join_element_wise(hours, minutes, ":") for hours in cells[3:4]),
            ]
        elif self.kind == "compact":
            cells[0] = _format_compact(cells[0])
        elif self.kind != "text":
            cells[0] = _format_count(cells[0], self.kind, from_1904)
        if len(cells) > 1:
            cells[1] = _format_clock(cells[1])
            # A spreadsheet may give the date column a midnight of its own.
            cells[0] = pc.replace_substring_regex(cells[0], r"[T ]0?0:00(:00)?$", "")
        if len(cells) == 1:
            return cells[0]
        return pc.utf8_trim_whitespace(pc.binary_join_element_wise(*cells, " "))


def is_stamp(text: str) -> bool:
    return len(text) < 60 and bool(_STAMP.fullmatch(text))


def names_time(name: str) -> bool:
    """Whether a heading is that of a date or a time."""
    return bool(_TIME_NAME.search(name) or re.fullmatch(_PART_NAMES[0], name, re.IGNORECASE))


def find_time_columns(
    names: Sequence[str], row: Sequence[str], chosen: str | None = None
) -> TimeColumns | None:
    """The columns of `row` that hold its time. A bare number counts only under a time heading."""
    padded = [*names, *[""] * len(row)][: len(row)]
    allowed = [
        i for i, name in enumerate(padded) if chosen is None or name.lower() == chosen.lower()
    ]
    for index in allowed:
        if is_stamp(row[index]):
            return TimeColumns((index, *_clock_beside(padded, row, index)))
    parts = [
        next((i for i, name in enumerate(padded) if re.fullmatch(part, name, re.IGNORECASE)), -1)
        for part in _PART_NAMES
    ]
    parts = parts[: [*parts, -1].index(-1)]
    if len(parts) >= 3 and all(row[index].isdigit() for index in parts):
        return TimeColumns(tuple(parts), "parts")
    for index in allowed:
        for kind, pattern in _NUMERIC_KINDS:
            if (chosen or names_time(padded[index])) and re.fullmatch(pattern, row[index]):
                return TimeColumns((index, *_clock_beside(padded, row, index)), kind)
    return None


def _clock_beside(names: Sequence[str], row: Sequence[str], index: int) -> tuple[int, ...]:
    """The separate clock column of a date, and its AM/PM column."""
    if re.search(r"[1-9]\d?:\d\d|:[1-9]|:0[1-9]", row[index]):
        return ()
    named = [i for i, name in enumerate(names) if _CLOCK_NAME.fullmatch(name) and i != index]
    for other in (index + 1, index - 1, *named):
        if not 0 <= other < len(row):
            continue
        is_clock = _CLOCK.fullmatch(row[other]) and (names_time(names[other]) or other > index)
        if is_clock or (other in named and re.fullmatch(r"\d{1,4}", row[other])):
            half_day = other + 1 < len(row) and row[other + 1].upper() in ("AM", "PM")
            return (other, other + 1) if half_day else (other,)
    return ()


def _format_clock(cells: pa.Array) -> pa.Array:
    """Bare numbers as HH:MM: they are hours, or HHMM if any is above 24. A blank is rejected."""
    digits = pc.match_substring_regex(cells, r"^\d{1,4}$")
    if pc.any(pc.match_substring_regex(cells, r"^(\d{3,4}|2[5-9]|[3-5]\d)$")).as_py():
        formatted = pc.replace_substring_regex(pc.utf8_lpad(cells, 4, "0"), r"^(..)(..)$", r"\1:\2")
    else:
        formatted = pc.binary_join_element_wise(cells, "00", ":")
    return pc.if_else(pc.equal(cells, ""), "(no time)", pc.if_else(digits, formatted, cells))


def _format_compact(cells: pa.Array) -> pa.Array:
    for digits, formatted in (
        (r"T?(\d\d)(\d\d)(\d\d)(Z?)", r" \4:\5:\6\7"),
        (r"T?(\d\d)(\d\d)(Z?)", r" \4:\5\6"),
        (r"T?(\d\d)", r" \4:00"),
        ("", ""),
    ):
        cells = pc.replace_substring_regex(
            cells, rf"^(\d{{4}})(\d\d)(\d\d){digits}$", rf"\1-\2-\3{formatted}"
        )
    return cells


def _format_count(cells: pa.Array, kind: Kind, from_1904: bool) -> pa.Array:
    """Excel's days or Unix seconds as ISO text; other cells stay as they are, to be rejected."""
    counts = parse_numbers(pc.replace_substring(cells, ",", "."), ".")[0]
    days = counts - (_SERIAL_OF_1970_FROM_1904 if from_1904 else _SERIAL_OF_1970)
    seconds = np.round(days * DAY_S if kind == "serial" else counts)
    known = np.abs(seconds) < 1e10
    if kind == "serial":
        # Days with five decimals are up to half a second out; loggers do not stamp 00:14:59.
        minutes = np.round(seconds / 60) * 60
        seconds = np.where(np.abs(seconds - minutes) <= 5, minutes, seconds)
    times = np.where(known, seconds, 0).astype("datetime64[s]")
    whole_days = kind == "serial" and not (seconds[known] % DAY_S).any()
    texts = np.datetime_as_string(
        times, "D" if whole_days else "s", "UTC" if kind == "epoch" else "naive"
    )
    return pc.if_else(pa.array(known), pa.array(texts, pa.string()), cells)
