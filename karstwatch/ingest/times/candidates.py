"""All the columns of a row that may hold its time, by their headings and by that row's cells."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

from karstwatch.ingest.times.dates import month_number
from karstwatch.ingest.times.time_columns import Kind, TimeColumns, is_stamp
from karstwatch.ingest.times.time_headings import TimeHeading, time_heading

YEAR = r"(1[89]|20)\d\d"
_MONTH, _DAY, _WHOLE = r"(0[1-9]|1[0-2])", r"[0-3]\d", r"([.,]0*)?"
_CLOCK_DIGITS = r"([T _-]?[0-2]\d(:?\d\d){0,2}Z?)?"
COMPACT = rf"{YEAR}{_MONTH}{_DAY}{_CLOCK_DIGITS}"
_BARE_DATES: tuple[tuple[Kind, str], ...] = (
    ("compact", COMPACT),
    ("compact_year_last", rf"[0-3]?\d{_DAY}{YEAR}([T _-]?[0-2]\d:?\d\d)?"),
    ("compact_day_of_year", rf"{YEAR}[-/]?[0-3]\d\d"),
    ("serial", r"[1-7]\d{4}([.,]\d+)?"),
    ("epoch", r"1\d{9}(\.\d+|\d{3})?"),
    ("month", rf"{YEAR}[-/M]{_MONTH}|({_MONTH}[-/.]|[1-9][-/]|[^\W\d_]{{3,12}}\.?[-/ ]){YEAR}"),
)
_PART_CELLS = {
    "year": rf"({YEAR}|\d\d?){_WHOLE}",
    "month": rf"(0?[1-9]|1[0-2]){_WHOLE}",
    "day": rf"[0-3]?\d{_WHOLE}",
    "day_of_year": r"[0-3]?\d?\d([.,]\d*)?",
}
_CLOCK = re.compile(r"\d{1,2}([:h]| h )\d\d.*")
_NUMBER = re.compile(r"\d{1,6}([.,]\d+)?")
_HAS_CLOCK = re.compile(r"[1-9]\d?[:h]\d\d|:[1-9]|:0[1-9]|^\d{8}[T _-]?\d")


def find_time_columns(
    names: Sequence[str], row: Sequence[str], chosen: str | None = None
) -> TimeColumns | None:
    """The first columns of `row` that hold a time, if any do."""
    if not (found := time_candidates(tuple(names), tuple(row), chosen)):
        return None
    return found[0].date_only if found[0].doubtful else found[0]


@lru_cache(32)
def time_candidates(
    names: tuple[str, ...], row: tuple[str, ...], chosen: str | None
) -> tuple[TimeColumns, ...]:
    """Each date with each clock time that may go with it; with `chosen`, those of that heading."""
    names = (*names, *[""] * len(row))[: len(row)]
    headings = list(map(time_heading, names))
    wanted = {
        index for index, name in enumerate(names) if chosen and name.lower() == chosen.lower()
    }
    dates = [TimeColumns((index,)) for index, cell in enumerate(row) if is_stamp(cell)]
    dates += _named_parts(headings, row, months_too=not dates)
    taken = {index for date in dates for index in date.indices}
    for index, heading in enumerate(headings):
        may_be_date = heading.names_time and (heading.is_plain or not dates)
        if index not in taken and (may_be_date or index in wanted):
            kind = _bare_kind(row[index], names[index])
            if kind and not (taken and heading.parts == {"clock"} and kind == "serial"):
                dates.append(TimeColumns((index,), kind))
                taken.add(index)
    found = [time for date in dates for time in _with_clocks(date, dates, headings, row)]
    return tuple(time for time in found if not chosen or wanted.intersection(time.indices))


def _bare_kind(cell: str, name: str) -> Kind | None:
    """What kind of date a bare number under a time heading is."""
    spelt = re.search(r"(?i)(?<![a-z])(([a-z])\2){3,}", name)
    has_long_year = re.search(r"(?i)([a-z])\1{3}", name)
    if spelt and not has_long_year and re.fullmatch(rf"\d{{5,6}}{_CLOCK_DIGITS}", cell):
        return "compact_short" if time_heading(name).order else None
    if spelt and not time_heading(name).order and re.fullmatch(YEAR + _MONTH, cell):
        return "month"
    return next((kind for kind, form in _BARE_DATES if re.fullmatch(form, cell)), None)


def _named_parts(
    headings: Sequence[TimeHeading], row: Sequence[str], months_too: bool
) -> list[TimeColumns]:
    """Dates in several columns. Where a letter may mean two things, the closest columns win."""

    def columns_of(part: str, form: str | None = None) -> list[int]:
        return [
            index
            for index, heading in enumerate(headings)
            if part in heading.parts
            and (
                re.fullmatch(form or _PART_CELLS[part], row[index])
                or (part == "month" and month_number(row[index]))
            )
        ][:4]

    if not (years := columns_of("year")):
        return []
    full_years = columns_of("year", YEAR + _WHOLE)
    months, days = columns_of("month"), columns_of("day_of_year")
    ways: list[tuple[Kind, Iterator[tuple[int, ...]]]] = [
        ("parts", product(full_years or years, months, columns_of("day"))),
        ("day_of_year", product(full_years, days)),
        ("year_and_month", product(full_years, months * months_too)),
        ("day_of_year", product(full_years, columns_of("day", _PART_CELLS["day_of_year"]))),
    ]
    for kind, combinations in ways:
        free = sorted((c for c in combinations if len(set(c)) == len(c)), key=_spread)
        if free:
            apart = [c for c in free[1:] if kind == "parts" and set(c).isdisjoint(free[0])]
            return [TimeColumns(c, kind) for c in (free[0], *(c for c in apart if _spread(c) == 2))]
    return []


def _spread(indices: Sequence[int]) -> int:
    return max(indices) - min(indices)


def _with_clocks(
    date: TimeColumns,
    dates: Sequence[TimeColumns],
    headings: Sequence[TimeHeading],
    row: Sequence[str],
) -> list[TimeColumns]:
    """The date with each clock time that is its own, or alone if there is none."""
    takers = [other for other in dates if _takes_a_clock(other, row)]
    if date not in takers:
        return [date]
    taken = {index for other in dates for index in other.indices}
    clocks = [
        index
        for index in range(len(row))
        if index not in taken and _is_clock(headings[index], row[index], index, taken)
    ]
    clock_first = bool(clocks) and clocks[0] < min(taken)
    found = []
    for index in clocks:
        heading, own = headings[index], headings[date.indices[0]]
        owner = min(takers, key=lambda other: _distance(other, index, clock_first))
        is_shared = len(clocks) == 1 and heading.roles <= own.roles  # as by Date and Year, DOY
        if (owner is date or is_shared) and heading.roles & {"handling", "aside"} <= own.roles:
            is_sure = _CLOCK.fullmatch(row[index]) or (
                "clock" in heading.parts and re.fullmatch(r"\d*", row[index])
            )
            indices = (*date.indices, index, *_after_clock(headings, row, index))
            found.append(TimeColumns(indices, date.kind, doubtful=not is_sure))
    return found or [date]


def _takes_a_clock(date: TimeColumns, row: Sequence[str]) -> bool:
    cell = row[date.indices[-1]]
    has_fraction = date.kind in ("serial", "day_of_year") and re.search(r"[.,]0*[1-9]", cell)
    return not (date.kind == "epoch" or date.is_monthly or has_fraction or _HAS_CLOCK.search(cell))


def _distance(date: TimeColumns, clock: int, clock_first: bool) -> tuple[bool, int]:
    """A clock time belongs to the nearest date on the side where the file has its dates."""
    return (clock < date.indices[0]) != clock_first, min(abs(clock - i) for i in date.indices)


def _is_clock(heading: TimeHeading, cell: str, index: int, dates: set[int]) -> bool:
    if _CLOCK.fullmatch(cell):
        is_named = heading.is_plain and (heading.names_time or heading.roles or heading.parts)
        return bool(is_named or index - 1 in dates or (index + 1 in dates and heading.names_time))
    if "clock" in heading.parts:
        return not cell or bool(_NUMBER.fullmatch(cell))
    if not cell:
        return heading.names_time and index - 1 in dates
    return "short_hour" in heading.parts and bool(_NUMBER.fullmatch(cell))


def _after_clock(headings: Sequence[TimeHeading], row: Sequence[str], index: int) -> list[int]:
    """The columns of AM and PM, or of the minute and the second, that follow an hour."""
    if index + 1 < len(row) and row[index + 1].upper() in ("AM", "PM"):
        return [index + 1]
    found = []
    if re.fullmatch(rf"\d\d?{_WHOLE}", row[index]):
        for other, part in zip(range(index + 1, len(row)), ("minute", "second"), strict=False):
            # "Min" before "Max" is a minimum.
            is_extreme = any("aside" in h.roles for h in headings[other + 1 : other + 2])
            is_number = re.fullmatch(rf"[0-5]?\d{_WHOLE}", row[other])
            if part not in headings[other].parts or not is_number:
                break
            if is_extreme and "aside" in headings[other].roles and not headings[other + 1].parts:
                break
            found.append(other)
    return found
