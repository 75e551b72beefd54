"""Dates written as bare numbers under no heading, or under none that is known.

Any three numbers may look like a date, so they count only if all rows are dates and in order.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from karstwatch.ingest.times.candidates import COMPACT, YEAR
from karstwatch.ingest.times.samples import Rows, Sample, sample_of, with_clocks
from karstwatch.ingest.times.time_columns import TimeColumns
from karstwatch.vocabulary.times import DAY_S

_FIRST_COLUMNS = 8
_SMALL = re.compile(r"[0-3]?\d")


def find_unnamed_date(rows: Rows) -> TimeColumns | None:
    """The columns of bare numbers that are the rows' time, if just one set of them can be."""
    if len(rows) < 3:
        return None
    samples = [_with_its_clock(sample_of(date, rows), rows) for date in _guesses(rows[0])]
    found = [sample for sample in samples if _is_a_record(sample, len(rows))]
    # A month is also a possible day of the year.
    found = [sample for sample in found if sample.time.kind != "day_of_year"] or found
    most = max((len(sample.distinct_s) for sample in found), default=0)
    found = [sample for sample in found if len(sample.distinct_s) == most]
    if len(found) > 1:
        found = [sample for sample in found if sample.regularity >= 0.95]
    return found[0].time if len(found) == 1 else None


def looks_dated(row: Sequence[str]) -> bool:
    return any(_guesses(row))


def _guesses(row: Sequence[str]) -> Iterator[TimeColumns]:
    small = [bool(_SMALL.fullmatch(cell)) for cell in row[: _FIRST_COLUMNS + 2]]
    for index, cell in enumerate(row[: min(_FIRST_COLUMNS, len(row) - 1)]):
        if re.fullmatch(COMPACT, cell):
            yield TimeColumns((index,), "compact")
        elif re.fullmatch(YEAR, cell):
            if small[index + 1 : index + 3] == [True, True]:
                yield TimeColumns((index, index + 1, index + 2), "parts")
            if index >= 2 and small[index - 2] and small[index - 1]:
                yield TimeColumns((index - 2, index - 1, index), "parts_year_last")
            if re.fullmatch(r"[0-3]?\d?[1-9]|[1-3]?\d0", row[index + 1]) and int(row[index + 1]):
                yield TimeColumns((index, index + 1), "day_of_year")


def _with_its_clock(date: Sample, rows: Rows) -> Sample:
    """The date with as few of the next columns as tell its rows apart."""
    after, row = date.time.indices[-1] + 1, rows[0]
    clocks = []
    for stop in range(after + 1, min(after + 4, len(row))):
        is_text = stop == after + 1 and ":" in row[after]
        if is_text or all(map(str.isdecimal, row[after:stop])):
            indices = (*date.time.indices, *range(after, stop))
            clocks.append(TimeColumns(indices, date.time.kind, doubtful=not is_text))
    return max(with_clocks(date, clocks, rows), key=lambda sample: len(sample.distinct_s))


def _is_a_record(sample: Sample, row_count: int) -> bool:
    if len(sample.wall_s) < 0.98 * row_count - (row_count > 20) or len(sample.distinct_s) < 3:
        return False
    if sample.time.kind == "day_of_year":
        days = sample.distinct_s.astype("datetime64[s]")
        is_beyond_months = (days - days.astype("datetime64[Y]")).max() >= np.timedelta64(12, "D")
        is_frequent = np.median(np.diff(sample.distinct_s)) <= DAY_S
        if not (is_frequent and (is_beyond_months or sample.time.clock == "hhmm")):
            return False
    return sample.in_order >= 0.98
