"""The time column of a whole file: its day and month order, and whether it is daily."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.numbers import parse_numbers
from karstwatch.ingest.content.cells import matches
from karstwatch.ingest.model import DateOrder, Stamps, Table
from karstwatch.ingest.threads import thread_map
from karstwatch.ingest.times.dates import ORDERS, parse_clock, parse_dates
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_DATE_THEN_CLOCK = r"^(?P<date>.*?\d)[Tt ,_-]+(?P<clock>\d{1,2}[:h]\d\d.*)$"
_DATE_THEN_DOTTED_CLOCK = r"^(?P<date>\S+)\s+(?P<clock>\d{1,2}\.\d\d.*)$"


@dataclass(frozen=True)
class SplitStamps:
    """A table's stamps as indices into its distinct dates and clock times, which are few."""

    table: Table
    dates: list[str]
    date_of_row: Ints
    clocks: list[str]
    clock_of_row: Ints

    def midnights_s(self, order: DateOrder, this_year: int) -> Floats:
        """Each row's date in epoch seconds under this order, or NaN where it is no date."""
        return parse_dates(self.dates, order, this_year)[self.date_of_row]


def split_stamps(table: Table) -> SplitStamps:
    """Split a table's stamps into dates and clock times, so that each is parsed only once."""
    dates, clocks = _split_iso(table.stamps) or _split_any(table.stamps)
    return SplitStamps(
        table,
        dates.dictionary.to_pylist(),
        dates.indices.to_numpy(),
        clocks.dictionary.to_pylist(),
        clocks.indices.to_numpy(),
    )


def _split_iso(texts: pa.Array) -> tuple[pa.Array, pa.Array] | None:
    """Fast path for ISO stamps: cutting at fixed places is ten times as fast as a pattern."""
    if not len(texts) or not re.match(r"\d{4}-", texts[0].as_py()):
        return None
    content = texts.cast(pa.binary())
    ends = ((0, 10), (10, 99))
    dates, clocks = thread_map(
        lambda span: pc.binary_slice(content, *span).dictionary_encode(), ends, len(texts)
    )
    if (
        matches(dates.dictionary, r"^\d{4}-\d\d-\d\d$").all()
        and matches(clocks.dictionary, r"^([T ]\d[ -~]*)?$").all()
    ):
        without_t = pc.binary_slice(clocks.dictionary, 1, 99).cast(pa.string())
        return (
            pa.DictionaryArray.from_arrays(dates.indices, dates.dictionary.cast(pa.string())),
            pa.DictionaryArray.from_arrays(clocks.indices, without_t),
        )
    return None


def _split_any(texts: pa.Array) -> tuple[pa.Array, pa.Array]:
    parts = pc.extract_regex(texts, _DATE_THEN_CLOCK)
    if parts.null_count:
        parts = pc.if_else(
            parts.is_valid(), parts, pc.extract_regex(texts, _DATE_THEN_DOTTED_CLOCK)
        )
    dates = pc.if_else(parts.is_valid(), parts.field("date"), texts)
    clocks = pc.if_else(parts.is_valid(), parts.field("clock"), "")
    return dates.dictionary_encode(), clocks.dictionary_encode()


def decide_date_order(splits: Sequence[SplitStamps], this_year: int) -> DateOrder | None:
    """The order under which the dates exist and follow one another. None if it does not matter."""
    ambiguous_form = re.compile(r"\b\d{1,2}\W+\d{1,2}\W+\d{2,4}$")
    doubtful = [text for split in splits for text in split.dates if ambiguous_form.search(text)]
    if not doubtful:
        return None
    readings = {
        order: np.concatenate([split.midnights_s(order, this_year) for split in splits])
        for order in ORDERS
    }
    counts = {order: int(np.isfinite(days).sum()) for order, days in readings.items()}
    # A stray impossible date must not outvote the rest of the file.
    orders = [order for order in ORDERS if counts[order] >= 0.98 * max(counts.values())]
    if len(orders) == 1:
        return orders[0]
    timed = any(len(split.clocks) > 1 for split in splits)
    scores = {order: _regularity(readings[order], timed) for order in orders}
    best = max(orders, key=lambda order: (scores[order], counts[order]))
    rivals = [
        order
        for order in orders
        if scores[order] >= scores[best] - 0.05 and counts[order] >= counts[best]
    ]
    if len(rivals) == 1:
        return best
    if (likely := splits[0].table.likely_order) in rivals:
        return likely
    if all(np.array_equal(readings[order], readings[best], equal_nan=True) for order in rivals):
        return None
    choices = " or ".join(f'date_order = "{order}"' for order in rivals)
    raise ReadError(
        f"the order of day, month and year in '{doubtful[0]}' is ambiguous, and no other row "
        f"settles it. Set {choices} on the station."
    )


def parse_stamps(split: SplitStamps, order: DateOrder | None, this_year: int) -> Stamps:
    """Each row's clock reading and stated offset. No zone is applied yet."""
    table, rows = split.table, split.clock_of_row
    clocks = [parse_clock(text or "00:00") for text in split.clocks]
    seconds = np.array([clock.seconds if clock else None for clock in clocks], dtype=float)[rows]
    offsets_s = np.array([clock.offset_s if clock else None for clock in clocks], dtype=float)[rows]
    if table.offsets_s is not None:
        offsets_s = np.where(np.isnan(offsets_s), table.offsets_s, offsets_s)
    wall_s = split.midnights_s(order or "dmy", this_year) + seconds
    valid = np.isfinite(wall_s)
    return Stamps(
        lines=table.lines,
        wall_s=np.where(valid, wall_s, 0).astype(np.int64),
        valid=valid,
        offsets_s=offsets_s,
        has_clock=np.array([bool(text) for text in split.clocks], dtype=bool)[rows],
        ends_day=seconds == DAY_S,
        zone=table.zone,
        unclear_zone=table.unclear_zone,
        follows_summer_time=_jumps_by_an_hour(wall_s, table),
    )


def _jumps_by_an_hour(wall_s: Floats, table: Table) -> bool:
    """Whether the clock jumps by an hour against the logger's count of elapsed seconds."""
    if table.elapsed is None:
        return False
    elapsed_s = parse_numbers(pc.replace_substring(table.elapsed, ",", "."), ".")[0]
    return bool((np.abs(np.abs(np.diff(wall_s - elapsed_s)) - HOUR_S) <= 2).any())


def decide_daily(all_stamps: Sequence[Stamps]) -> bool | None:
    """Whether rows stand for days: they have no clock time, or the same one on successive days.

    None where a single stamp leaves it open.
    """
    wall_s = np.sort(np.concatenate([stamps.wall_s[stamps.valid] for stamps in all_stamps]))
    wall_s = wall_s[np.diff(wall_s, prepend=wall_s[:1] - 1) > 0]
    timed: Bools = np.concatenate([stamps.has_clock[stamps.valid] for stamps in all_stamps])
    if len(wall_s) and not timed.any():
        return True
    if len(wall_s) < 2:
        return None
    steps_s = np.diff(wall_s)
    if not (wall_s % DAY_S).any():
        return True
    if len(wall_s) < 5 and (steps_s % DAY_S).any():  # a few gaugings
        return False
    # An observer's round, or a change to summer time, moves a daily stamp by an hour or two.
    return bool(steps_s.min() >= DAY_S / 2 and abs(np.median(steps_s) - DAY_S) <= 2 * HOUR_S)


def _regularity(midnights_s: Floats, timed: bool) -> float:
    """The share of changes of date that keep the file's step: a day, a week, the month's first."""
    days = midnights_s[np.isfinite(midnights_s)] / DAY_S
    steps = np.abs(np.diff(days))
    steps = steps[steps > 0]
    if not len(steps):
        return 0.0
    dates = days.astype("datetime64[D]")
    if not timed and (dates == dates.astype("datetime64[M]")).all():
        return float(np.mean(steps <= 31))
    return float(max(np.mean(steps == 1), 0 if timed else np.mean(steps == 7)))
