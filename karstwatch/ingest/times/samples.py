"""The times that some columns would give for a table's first rows, to test a guess against."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from karstwatch.errors import ReadError
from karstwatch.ingest.model import Stamps, Table
from karstwatch.ingest.times.date_order import decide_date_order
from karstwatch.ingest.times.stamps import parse_stamps, split_stamps
from karstwatch.ingest.times.time_columns import TimeColumns, clock_form
from karstwatch.vocabulary.arrays import Ints

Rows = Sequence[Sequence[str]]

_ANY_YEAR = 2040
"""The century of a two-digit year does not matter to the order and the step of the rows."""


@dataclass(frozen=True, eq=False)
class Sample:
    """`wall_s` are the valid times in the order of the file, and `distinct_s` each of them once."""

    time: TimeColumns
    stamps: Stamps
    wall_s: Ints
    distinct_s: Ints

    @property
    def in_order(self) -> float:
        """The share of changes of time that go the way of the file, forwards or backwards."""
        steps_s = np.diff(self.wall_s)
        steps_s = steps_s[steps_s != 0]
        return float(max(np.mean(steps_s > 0), np.mean(steps_s < 0))) if len(steps_s) else 1.0

    @property
    def regularity(self) -> float:
        """The share of steps that equal the usual one."""
        steps_s = np.diff(self.distinct_s)
        if len(steps_s) < 3:
            return 0.0
        return float(np.unique(steps_s, return_counts=True)[1].max() / len(steps_s))


def sample_of(time: TimeColumns, rows: Rows) -> Sample:
    """The rows' times by these columns. It also settles how their clock times are written."""
    cells = {i: [row[i] if i < len(row) else "" for row in rows] for i in time.indices}
    if time.clock_indices:
        time = replace(time, clock=clock_form(cells[time.clock_indices[0]]))
    columns = [pa.array(cells.get(i, []), pa.string()) for i in range(max(time.indices) + 1)]
    split = split_stamps(Table(np.arange(len(rows)), time.stamps(columns), []))
    try:
        order = decide_date_order([split], _ANY_YEAR)
    except ReadError:  # the whole file or a setting will decide
        order = None
    stamps = parse_stamps(split, order, _ANY_YEAR)
    wall_s = stamps.wall_s[stamps.valid]
    return Sample(time, stamps, wall_s, np.unique(wall_s))


def with_clocks(date: Sample, clocks: Sequence[TimeColumns], rows: Rows) -> list[Sample]:
    """The date with each of the clock times that the rows bear out, or else the date alone."""
    kept = []
    for sample in (sample_of(time, rows) for time in clocks):
        valid = len(sample.wall_s) / max(len(date.wall_s), 1)
        parts_days = len(sample.distinct_s) > 1.5 * len(date.distinct_s)
        if sample.time.doubtful and sample.time.clock != "dotted":
            kept += [sample] * (valid >= 0.95 and parts_days and sample.in_order >= 0.95)
        else:
            kept += [sample] * (valid >= 0.5)
    return kept or [date]
