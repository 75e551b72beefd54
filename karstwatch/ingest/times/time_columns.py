"""The columns of an ordinary table that hold a row's time, and their cells as one text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.numbers import parse_numbers
from karstwatch.ingest.times.calendar_names import ENGLISH_MONTHS
from karstwatch.ingest.times.dates import NO_TIME
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_MONTH = r"([^\W\d_]{3,12}|[IVX]{1,2})"
DATE = (
    r"(\d{4}[-/.] ?\d{1,2}[-/.] ?\d{1,2}|\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2}(\d\d)?"
    rf"|\d{{1,4}}(st|nd|rd|th|er|[.º°])?( de| of)?[-/. ]?{_MONTH}\.?( del?|,)?[-/. ]?\d{{2,4}}"
    r"|[^\W\d_]{3,12}\.?[-/ ]\d{1,2}(st|nd|rd|th)?,?[-/ ]\d{2,4})"
)
_STAMP = re.compile(
    rf"([^\W\d_]{{2,12}}(-feira)?\.?,? |\d{{1,2}}:\d\d(:\d\d)?,? )?{DATE}\.?"
    r"(([Tt ,_-]+|,? [^\W\d_]{1,4}( las?| ore)? )\d{1,2}([:h.]| h )\d\d.*)?"
)
_SERIAL_OF_1970, _SERIAL_OF_1970_FROM_1904 = 25569, 24107

Kind = Literal[
    "text",
    "compact",  # 20240313, with or without a clock time
    "compact_year_last",  # 13032024
    "compact_short",  # 240313
    "compact_day_of_year",  # 2024073
    "month",  # 2024-03
    "serial",
    "epoch",
    "parts",  # year, month and day
    "parts_year_last",  # day and month in either order, and year
    "day_of_year",  # year, and day of the year
    "year_and_month",
]
ClockForm = Literal["text", "hours", "hhmm", "hhmmss", "dotted", "decimal_hours", "day_fraction"]

_DATE_WIDTHS = {"parts": 3, "parts_year_last": 3, "day_of_year": 2, "year_and_month": 2}
_COMPACT, _MINUTES = r"^(\d{4})(\d\d)(\d\d)", r"[T _-]?(\d\d):?(\d\d)"
_REWRITES = {
    "compact": (
        (rf"{_COMPACT}{_MINUTES}:?(\d\d)(Z?)$", r"\1-\2-\3 \4:\5:\6\7"),
        (rf"{_COMPACT}{_MINUTES}(Z?)$", r"\1-\2-\3 \4:\5\6"),
        (rf"{_COMPACT}[T _-]?(\d\d)$", r"\1-\2-\3 \4:00"),
        (rf"{_COMPACT}$", r"\1-\2-\3"),
    ),
    # A spreadsheet drops a zero at the front.
    "compact_year_last": (
        (r"^(\d?\d)(\d\d)(\d{4})[T _-]?(\d\d):?(\d\d)$", r"\1-\2-\3 \4:\5"),
        (r"^(\d?\d)(\d\d)(\d{4})$", r"\1-\2-\3"),
    ),
    "compact_short": (
        (r"^(\d{5})$", r"0\1"),
        (rf"^(\d\d)(\d\d)(\d\d){_MINUTES}$", r"\1-\2-\3 \4:\5"),
        (r"^(\d\d)(\d\d)(\d\d)[T _-]?(\d\d)$", r"\1-\2-\3 \4:00"),
        (r"^(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3"),
    ),
    "month": (
        (r"^(\d{4})[-/M]?(\d\d?)$", r"\1-\2-01"),
        (r"^(\d\d?|\pL+)\.?[-/. ](\d{4})$", r"\2-\1-01"),
    ),
}


@dataclass(frozen=True)
class TimeColumns:
    """The columns of a date, and then those of its clock time.

    A clock time is one column, with or without one for AM and PM, or hour, minute and second.
    `clock` is None until enough rows have been seen. It is `doubtful` if they must bear it out.
    """

    indices: tuple[int, ...]
    kind: Kind = "text"
    clock: ClockForm | None = None
    doubtful: bool = False

    @property
    def date_only(self) -> "TimeColumns":
        return TimeColumns(self.indices[: _DATE_WIDTHS.get(self.kind, 1)], self.kind)

    @property
    def clock_indices(self) -> tuple[int, ...]:
        return self.indices[_DATE_WIDTHS.get(self.kind, 1) :]

    @property
    def is_monthly(self) -> bool:
        return self.kind in ("month", "year_and_month")

    def stamps(self, columns: Sequence[pa.Array], from_1904: bool = False) -> pa.Array:
        """Each row's date and time as one text."""
        dates = _dates([columns[index] for index in self.date_only.indices], self.kind, from_1904)
        if not self.clock_indices:
            return dates
        clocks = _clocks([columns[index] for index in self.clock_indices], self.clock)
        # A spreadsheet may give the date column a midnight of its own.
        dates = pc.replace_substring_regex(dates, r"[T ]0?0:00(:00)?$", "")
        return pc.utf8_trim_whitespace(pc.binary_join_element_wise(dates, clocks, " "))


def is_stamp(text: str) -> bool:
    return len(text) < 60 and bool(_STAMP.fullmatch(text))


def clock_form(cells: Sequence[str]) -> ClockForm:
    """How a column writes the time of day.

    >>> [clock_form(cells.split()) for cells in ("0 6 12", "0 15 30", "8.00 8.30", "8 8.5")]
    ['hours', 'hhmm', 'dotted', 'decimal_hours']
    """
    found = (re.fullmatch(r"(\d{1,6})(?:[.,](\d{1,20}?)0*)?", cell) for cell in cells)
    numbers = [(match[1], (match[2] or "").ljust(2, "0")) for match in found if match]
    if 2 * len(numbers) <= sum(map(bool, cells)):
        return "text"
    largest = max(int(whole) for whole, _ in numbers)
    widest = max(len(whole) for whole, _ in numbers)
    fractions = {fraction for _, fraction in numbers}
    if fractions == {"00"}:
        return "hhmmss" if widest > 4 else "hhmm" if widest > 2 or largest > 24 else "hours"
    is_long = any(len(fraction) > 2 for fraction in fractions)
    if largest <= 1 and (is_long or len(set(numbers)) < len(numbers)):
        return "day_fraction"
    is_decimal = is_long or max(fractions) >= "60" or fractions <= {"00", "25", "50"}
    return "decimal_hours" if is_decimal else "dotted"


def _each_distinct(cells: pa.Array, rewrite: Callable[[str], str]) -> pa.Array:
    encoded = cells.dictionary_encode()
    texts = pa.array(map(rewrite, encoded.dictionary.to_pylist()), pa.string())
    return texts.take(encoded.indices)


def _two_digits(cell: str) -> str:
    """A whole number, which some programs write as 3.0, with at least two digits."""
    match = re.fullmatch(r"(\d+)([.,]0*)?", cell)
    return match[1].zfill(2) if match else cell


def _month_name(cell: str) -> str:
    return dict(zip((f"{n:02}" for n in range(1, 13)), ENGLISH_MONTHS, strict=True)).get(cell, cell)


def _dates(cells: Sequence[pa.Array], kind: Kind, from_1904: bool) -> pa.Array:
    """The dates as text. Cells that are none stay much as they are, to be rejected."""
    if kind == "day_of_year":
        return _from_day_of_year(*cells)
    if kind == "compact_day_of_year":
        return _from_day_of_year(*(pc.utf8_slice_codeunits(cells[0], *s) for s in ((0, 4), (-3,))))
    if kind in ("serial", "epoch"):
        return _from_count(cells[0], kind, from_1904)
    if len(cells) > 1:
        parts = [_each_distinct(part, _two_digits) for part in cells]
        if kind == "parts" and pc.max(pc.utf8_length(parts[0])).as_py() == 2:
            # With the month as a name, 11-01-05 cannot be read in another order.
            parts = [parts[2], _each_distinct(parts[1], _month_name), parts[0]]
        return pc.binary_join_element_wise(*parts, *["01"] * (len(parts) == 2), "-")
    texts = cells[0]
    for pattern, replacement in _REWRITES.get(kind, ()):
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def _numbers(cells: pa.Array) -> Floats:
    return parse_numbers(pc.replace_substring(cells, ",", "."), ".")[0]


def _from_day_of_year(year_cells: pa.Array, day_cells: pa.Array) -> pa.Array:
    years, days = _numbers(year_cells), _numbers(day_cells)
    if ((days >= 0) & (days < 1) & np.isfinite(years)).any():
        raise ReadError(
            "its days of the year begin at 0, so it is unclear which is 1 January. Number them "
            "from 1, or give the file a column of dates."
        )
    known = (years >= 1700) & (years <= 2250) & (days >= 1)
    starts = (np.where(known, years, 1970).astype(np.int64) - 1970).astype("datetime64[Y]")
    start_s, end_s = ((starts + n).astype("datetime64[s]").astype(np.int64) for n in (0, 1))
    seconds = start_s + (days - 1) * DAY_S
    # Three decimals of a day are up to 43 s out.
    seconds = np.where(known & (seconds < end_s), np.round(seconds / 60) * 60, np.nan)
    return _as_text(seconds, pc.binary_join_element_wise(year_cells, day_cells, " day "))


def _from_count(cells: pa.Array, kind: Kind, from_1904: bool) -> pa.Array:
    """Excel's days, or Unix seconds or milliseconds."""
    counts = _numbers(cells)
    if kind == "epoch":
        return _as_text(np.round(np.where(counts > 1e11, counts / 1000, counts)), cells, True)
    days = counts - (_SERIAL_OF_1970_FROM_1904 if from_1904 else _SERIAL_OF_1970)
    seconds = np.round(days * DAY_S)
    # Days with five decimals are up to half a second out; loggers do not stamp 00:14:59.
    minutes = np.round(seconds / 60) * 60
    return _as_text(np.where(np.abs(seconds - minutes) <= 5, minutes, seconds), cells)


def _as_text(seconds: Floats, otherwise: pa.Array, in_utc: bool = False) -> pa.Array:
    known = np.abs(seconds) < 1e10
    times = np.where(known, seconds, 0).astype("datetime64[s]")
    whole_days = not in_utc and not (seconds[known] % DAY_S).any()
    texts = np.datetime_as_string(times, "D" if whole_days else "s", "UTC" if in_utc else "naive")
    return pc.if_else(pa.array(known), pa.array(texts, pa.string()), otherwise)


def _clocks(cells: Sequence[pa.Array], form: ClockForm | None) -> pa.Array:
    form = form or clock_form(cells[0].unique().to_pylist())
    if form == "hours" and len(cells) > 1:
        clocks = pc.binary_join_element_wise(*(_each_distinct(c, _two_digits) for c in cells), ":")
        return pc.replace_substring_regex(clocks, "(?i):([ap]m)$", r":00 \1")
    if form == "text":
        clocks = pc.if_else(pc.equal(cells[0], ""), NO_TIME, cells[0])
    else:
        clocks = _each_distinct(cells[0], lambda cell: _clock_text(cell, form))
    return pc.binary_join_element_wise(clocks, *cells[1:], " ") if cells[1:] else clocks


def _clock_text(cell: str, form: ClockForm) -> str:
    if not (match := re.fullmatch(r"(\d{1,6})(?:[.,](\d{1,20}))?", cell)):
        return cell or NO_TIME
    whole, fraction = match[1], match[2] or "0"
    if form in ("hhmm", "hhmmss"):
        digits = whole.zfill(len(form))
        return f"{digits[:2]}:{digits[2:4]}:{digits[4:] or '00'}"
    if form == "dotted":
        return f"{whole:0>2}:{fraction:0<2}"
    unit_s = DAY_S if form == "day_fraction" else HOUR_S
    minutes = round(float(f"{whole}.{fraction}") * unit_s / 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"
