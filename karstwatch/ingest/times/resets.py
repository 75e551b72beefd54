"""Rows written by a clock that was not yet set, or was reset, and so counts from a factory date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from karstwatch.ingest.model import Stamps, Table
from karstwatch.vocabulary.arrays import Bools, Ints
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_YEAR_S, _MONTH_S = 365 * DAY_S, 31 * DAY_S
_EPOCHS = ("1899-12-30", "1904", "1970", "1980", "1980-01-06", "1990", "1999-11-30", "2000", "2001")
_EPOCHS_S = np.array(_EPOCHS, dtype="datetime64[s]").astype(np.int64)


@dataclass(frozen=True)
class Resets:
    """The stamps with such rows marked, and the line at which each run of them begins."""

    stamps: list[Stamps]
    first_lines: tuple[int, ...]
    leaps: bool
    """Whether the times of a log leap by over a year anywhere."""
    notes: tuple[str, ...]


def mark_resets(tables: Sequence[Table], all_stamps: Sequence[Stamps], this_year: int) -> Resets:
    """Find reset clocks among the rows up to this year, also across a repeated header."""
    until_s = (this_year + 1 - 1970) * 365.25 * DAY_S + 2 * DAY_S
    marked, first_lines, leaps, notes = list(all_stamps), [], False, []
    for chain in _chains(tables):
        wall_s = np.concatenate([all_stamps[n].wall_s for n in chain])
        usable = np.concatenate([all_stamps[n].valid for n in chain]) & (wall_s < until_s)
        wall_s = wall_s[usable]
        if not len(wall_s) or np.ptp(wall_s) <= _YEAR_S:
            continue
        steps_s = np.diff(wall_s)
        if np.abs(steps_s).max() <= _YEAR_S or np.mean(np.abs(steps_s) <= 2 * DAY_S) < 0.5:
            continue
        if min((steps_s < 0).sum(), (steps_s > 0).sum()) > max(10, len(steps_s) / 100):
            continue  # sorted by something else than time
        order = slice(None, None, -1 if np.sign(steps_s).sum() < 0 else 1)
        found = _from_reset_clock(wall_s[order])[order]
        lines = np.concatenate([all_stamps[n].lines for n in chain])[usable]
        first_lines += lines[found & ~np.r_[False, found[:-1]]].tolist()
        leaps = True
        notes += _doubts(wall_s[~found], lines[~found])
        reset = np.zeros(len(usable), dtype=bool)
        reset[usable] = found
        ends = np.cumsum([len(all_stamps[n]) for n in chain])
        for n, part in zip(chain, np.split(reset, ends[:-1]), strict=True):
            marked[n] = replace(all_stamps[n], reset=part)
    return Resets(marked, tuple(sorted(set(first_lines))), leaps, tuple(notes))


def _chains(tables: Sequence[Table]) -> list[list[int]]:
    """The tables that continue one another: a logger writes its header again when it restarts."""
    chains: list[list[int]] = []
    latest: dict[tuple[str | None, ...], list[int]] = {}
    for n, table in enumerate(tables):
        if len(table.lines):
            key = (table.site, *(column.name for column in table.columns))
            if key not in latest or tables[latest[key][-1]].lines[-1] >= table.lines[0]:
                latest[key] = []
                chains.append(latest[key])
            latest[key].append(n)
    return chains


def _from_reset_clock(wall_s: Ints) -> Bools:
    """Cut a log where it leaps by over a year, and judge each run by the run that was right."""
    reset = np.zeros(len(wall_s), dtype=bool)
    edges = [0, *(np.flatnonzero(np.abs(np.diff(wall_s)) > _YEAR_S) + 1), len(wall_s)]
    kept_s: list[int] = []
    for start, stop in pairwise(edges):
        run_s, next_s = wall_s[start:stop], int(wall_s[stop]) if stop < len(wall_s) else None
        if not kept_s:
            reset[start:stop] = next_s is not None and _is_not_yet_set(run_s, next_s)
        elif run_s[0] < kept_s[-1] and not any(0 < run_s[0] - s < _MONTH_S for s in kept_s[-2:]):
            reset[start:stop] = _was_reset(run_s, kept_s[-1], next_s)
        if not reset[start]:
            kept_s.append(int(run_s[-1]))
    return reset


def _is_not_yet_set(run_s: Ints, next_s: int) -> bool:
    """Whether a file's first rows bear a factory date, and are not a record before a long gap."""
    waited_s, span_s, step_s = next_s - run_s[-1], np.ptp(run_s), _step_s(run_s)
    is_log, off_step = 0 < step_s < DAY_S / 2, _is_off_step(run_s, next_s)
    if waited_s < 0:
        return False
    if _since_epoch_s(run_s[0]) <= (_MONTH_S if is_log else 2 * DAY_S) and waited_s > 5 * _YEAR_S:
        return bool(span_s < (_YEAR_S if off_step or run_s[0] < _YEAR_S * is_log else _MONTH_S))
    if not is_log:
        return False
    if _since_new_year_s(run_s[0]) < (_MONTH_S if off_step else DAY_S):
        return bool(span_s < (_MONTH_S if off_step else 2 * DAY_S))
    return bool(span_s <= 2 * DAY_S and off_step) or bool(
        span_s <= 6 * HOUR_S and waited_s > 5 * _YEAR_S
    )


def _was_reset(run_s: Ints, left_s: int, next_s: int | None) -> bool:
    """Whether rows that leap back from `left_s` come from a reset clock.

    Downloads joined out of order also leap back. They are long, keep the step of the other rows,
    and do not fill a gap of their own length.
    """
    span_s, is_log = np.ptp(run_s), 0 < _step_s(run_s) < DAY_S / 2
    if next_s is not None and next_s > left_s:
        gap_s = next_s - left_s
        if abs(gap_s - span_s) <= _MONTH_S or span_s <= 2 * DAY_S:
            return True
    if _since_epoch_s(run_s[0]) <= 2 * DAY_S:
        # Days that begin on 1 January 2000 and run for years are a record, not a reset.
        return bool(is_log or span_s < 3 * _MONTH_S)
    if is_log and _since_epoch_s(run_s[0]) <= _MONTH_S and left_s - run_s[0] > 5 * _YEAR_S:
        return True
    from_new_year = _since_new_year_s(run_s[0]) < DAY_S
    is_short = span_s < (3 * _MONTH_S if from_new_year else _MONTH_S)
    return bool(is_log and is_short and (from_new_year or _is_off_step(run_s, left_s)))


def _step_s(run_s: Ints) -> int:
    return int(np.median(np.diff(run_s[:100]))) if len(run_s) > 1 else 0


def _is_off_step(run_s: Ints, right_s: int) -> bool:
    """Whether a run is at odd times, such as 17:12, though the clock that is right is not."""
    round_s = min(max(_step_s(run_s), 1), 900)
    return bool(right_s % round_s == 0 and (run_s[:100] % round_s != 0).all())


def _since_epoch_s(time_s: int) -> int:
    """Time since the latest of the usual factory dates, which a zone may have put a day back."""
    passed_s = _EPOCHS_S[time_s + DAY_S >= _EPOCHS_S]
    return int(time_s - passed_s[-1]) if len(passed_s) else _YEAR_S


def _since_new_year_s(time_s: int) -> int:
    time = np.datetime64(int(time_s), "s")
    return int((time - time.astype("datetime64[Y]")).astype(np.int64))


def _doubts(wall_s: Ints, lines: Ints) -> list[str]:
    """A note on the first short run of a log that was kept, years away from the next rows."""
    edges = np.flatnonzero(np.abs(np.diff(wall_s)) > _YEAR_S) + 1
    for run_s, run_lines in zip(np.split(wall_s, edges), np.split(lines, edges), strict=True):
        if len(edges) and 0 < abs(_step_s(run_s)) < DAY_S / 2 and np.ptp(run_s) < _MONTH_S:
            date = np.datetime64(int(run_s[0]), "s").astype("datetime64[D]")
            return [
                f"lines {run_lines[0]} to {run_lines[-1]} are dated from {date}, over a year from "
                "the rows next to them. They are loaded; check that the logger's clock was set"
            ]
    return []
