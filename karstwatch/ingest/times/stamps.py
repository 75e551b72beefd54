"""The time column of a whole file: each row's clock reading, and whether the rows are days."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.ingest.columns.numbers import parse_numbers
from karstwatch.ingest.content.cells import matches
from karstwatch.ingest.model import DateOrder, Midnight, Stamps, Table
from karstwatch.ingest.threads import thread_map
from karstwatch.ingest.times.dates import NO_TIME, parse_clock, parse_dates
from karstwatch.ingest.times.midnights import place_midnights
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_DATE_THEN_CLOCK = r"^(?P<date>.*?\d\.?)[Tt ,_-]+(?P<clock>\d{1,2}[:h]\d\d.*)$"
_RARER_FORMS = (
    r"^(?P<date>.*?\d\.?),? (?:\pL{1,4} ){0,2}(?P<clock>\d{1,2}(?::| ?h ?)\d\d.*|\(no time\))$",
    r"^(?P<date>\S+|.*\d{4}\.?),?\s+(?P<clock>\d{1,2}\.\d\d.*)$",
    r"^(?P<clock>\d{1,2}:\d\d(?::\d\d)?),? (?P<date>.*)$",
)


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
        and matches(clocks.dictionary, r"^([T ]\d[ -~]*| \(no time\))?$").all()
    ):
        without_t = pc.binary_slice(clocks.dictionary, 1, 99).cast(pa.string())
        return (
            pa.DictionaryArray.from_arrays(dates.indices, dates.dictionary.cast(pa.string())),
            pa.DictionaryArray.from_arrays(clocks.indices, without_t),
        )
    return None


def _split_any(texts: pa.Array) -> tuple[pa.Array, pa.Array]:
    parts = pc.extract_regex(texts, _DATE_THEN_CLOCK)
    dates = pc.if_else(parts.is_valid(), parts.field("date"), texts)
    clocks = pc.if_else(parts.is_valid(), parts.field("clock"), "")
    for form in _RARER_FORMS if parts.null_count else ():
        unsplit = pc.equal(clocks, "")
        parts = pc.extract_regex(texts.filter(unsplit), form)
        if parts.null_count < len(parts):
            dates, clocks = (
                pc.replace_with_mask(
                    old, unsplit, pc.if_else(parts.is_valid(), parts.field(n), old.filter(unsplit))
                )
                for old, n in ((dates, "date"), (clocks, "clock"))
            )
    return dates.dictionary_encode(), clocks.dictionary_encode()


def parse_stamps(
    split: SplitStamps, order: DateOrder | None, this_year: int, midnight: Midnight | None = None
) -> Stamps:
    """Each row's clock reading and stated offset. No zone is applied yet."""
    table, rows = split.table, split.clock_of_row
    clocks = [parse_clock(text or "00:00") for text in split.clocks]
    seconds = np.array([clock.seconds if clock else None for clock in clocks], dtype=float)[rows]
    offsets_s = np.array([clock.offset_s if clock else None for clock in clocks], dtype=float)[rows]
    if table.offsets_s is not None:
        offsets_s = np.where(np.isnan(offsets_s), table.offsets_s, offsets_s)
    dates_s = split.midnights_s(order or "dmy", this_year)
    is_blank = np.array([text == NO_TIME for text in split.clocks], dtype=bool)[rows]
    placed = place_midnights(dates_s, seconds, is_blank, midnight)
    wall_s = dates_s + placed.seconds
    valid = np.isfinite(wall_s)
    return Stamps(
        lines=table.lines,
        wall_s=np.where(valid, wall_s, 0).astype(np.int64),
        valid=valid,
        offsets_s=offsets_s,
        has_clock=np.array([bool(text) for text in split.clocks], dtype=bool)[rows],
        ends_day=placed.seconds == DAY_S,
        zone=table.zone,
        unclear_zone=table.unclear_zone,
        follows_summer_time=_jumps_by_an_hour(wall_s, table),
        midnight=placed.habit,
        notes=placed.notes,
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
