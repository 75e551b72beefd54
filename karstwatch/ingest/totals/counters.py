"""The rain that a counter shows: its rises, through resets, slips and dropouts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from karstwatch.ingest.totals.rows import Rows
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_SLIP_MM = 1.05
"""A counter may slip back by its last digit, and a weighing gauge wavers by as much."""
_SLIP_MEMORY = "3D"
"""What stays lost for longer than this has evaporated, so that a rise from there is rain."""
_HEAVY_HOUR_MM = 25.0


def heavy_rain_mm(duration_s: Ints) -> Floats:
    """A heavy fall for its duration: 25 mm in an hour, growing with the square root of time."""
    return _HEAVY_HOUR_MM * np.sqrt(np.maximum(duration_s, 600) / HOUR_S)


def large_falls(values: Floats) -> Bools:
    """The rows at which the reading falls by more than a slip."""
    falls = -np.diff(values, prepend=values[:1])
    return np.asarray((falls > _SLIP_MM) | (falls > values))


def highest_before(rows: Rows, resets: Bools) -> Floats:
    """For each row, the highest recent reading before it since the last reset; NaN at a reset."""
    lift = np.cumsum(resets) * (np.ptp(rows.values) + 1)  # puts each run above the earlier ones
    lifted = pd.Series(rows.values + lift, rows.times_s.astype("datetime64[s]"))
    highest = lifted.rolling(_SLIP_MEMORY).max().to_numpy() - lift
    return np.where(resets, np.nan, np.append(np.nan, highest[:-1]))


def daily_resets(rows: Rows) -> Bools:
    """For a counter that starts from zero every day, the first row of each of its days.

    In heavy rain the first reading of a day can exceed the last of the day before, so the reset
    must be known from the clock. No row is marked if the counter has no such habit.
    """
    times_s, found = rows.times_s, np.zeros(len(rows), dtype=bool)
    falls = np.flatnonzero(large_falls(rows.values))
    if len(falls) < 2:
        return found
    # If the rows keep to no step, the reset lies between a fall and the row before it.
    candidates_s = np.unique(times_s[falls[:20]] % DAY_S)
    for clock_s in candidates_s.tolist():
        begins = np.append(False, np.diff((times_s - clock_s) // DAY_S) > 0)
        tested = begins & np.append(False, rows.values[:-1] > 0)
        if begins[falls].mean() >= 0.9 and len(falls) >= 0.7 * tested.sum() and begins.mean() < 0.4:
            return begins
    return found


def without_dropouts(rows: Rows) -> Rows:
    """Without readings that drop out and leap back, as when a logger writes 0 for no answer."""
    values, keep = rows.values, np.ones(len(rows), dtype=bool)
    leaps = np.diff(values, prepend=values[:1]) > heavy_rain_mm(np.diff(rows.times_s, prepend=0))
    falls = np.flatnonzero(large_falls(values))
    for back in np.flatnonzero(leaps):
        if (place := np.searchsorted(falls, back) - 1) >= 0:
            fall = falls[place]
            is_back = values[back] >= values[fall - 1] - _SLIP_MM
            keep[fall:back] &= not (is_back and np.ptp(values[fall:back]) == 0)
    for fall in falls[falls > 1]:  # one reading far too high, after which the count goes on
        keep[fall - 1] &= not (leaps[fall - 1] and values[fall] >= values[fall - 2] > 0)
    return rows[keep]


def counter_rises(rows: Rows) -> Rows:
    """The rain (mm) since the row before. It is NaN where the counter cannot tell.

    That is at the first row, and where the counter is set to a reading too large to be new rain.

    >>> readings = np.array([50, 49.9, 50, 52, 0.4, 1.0])
    >>> counter_rises(Rows(np.arange(6), 3600 * np.arange(6), readings, np.zeros(6, int))).values
    array([nan, 0. , 0. , 2. , 0.4, 0.6])
    """
    rows = without_dropouts(rows)
    by_clock = daily_resets(rows)
    resets = large_falls(rows.values) | by_clock
    rises = (rows.values - highest_before(rows, resets)).clip(0)
    heavy_mm, before = heavy_rain_mm(np.diff(rows.times_s, prepend=0)), np.roll(rows.values, 1)
    from_zero = by_clock | (rows.values <= np.minimum(heavy_mm, before / 2))
    from_zero |= rows.values <= np.minimum(2 * heavy_mm, before / 10)
    rises = np.where(resets & from_zero, rows.values, rises)
    rises[0] = 0.0 if rows.values[0] == 0 else np.nan
    return replace(rows, values=rises.round(6))
