"""Telling a stuck probe from steady water. The rules are the project's own.

Both give a run of one value. Water comes to rest gradually, whereas a probe stops in the midst of
change, so a run is judged by the readings that lead up to it.
"""

import numpy as np

from karstwatch.analytics.sensors.limits import Checks
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.arrays import Bools, Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S

LEAD_UP_S = 2 * DAY_S
"""A run is judged by this much of the record before it."""

_SHORTEST_S, _FEWEST_VALUES, _LONGEST_STEP_S = 6 * HOUR_S, 12, 6 * HOUR_S
_LONGER_THAN_BEFORE = 8
_FLICKER_VALUES = 3
"""A steady reading flickers among this many values, at most, by rounding alone."""


def flat_lines(samples: Samples, checks: Checks) -> tuple[Bools, Bools]:
    """Which values are a stuck probe's, and which others lie in a run that may be stuck or real."""
    times_s, values = samples.times_s, samples.values
    ends = (np.diff(values) != 0) | (np.diff(times_s) > _LONGEST_STEP_S)
    edges = np.flatnonzero(np.concatenate(([True], ends, [True])))
    firsts, stops = edges[:-1], edges[1:]
    lasting_s = times_s[stops - 1] - times_s[firsts]
    is_long = lasting_s >= (checks.flat_s or np.inf)
    may_stick = checks.stuck & (lasting_s >= _SHORTEST_S) & (stops - firsts >= _FEWEST_VALUES)
    stuck, steady = np.zeros((2, len(values)), dtype=bool)
    for run in np.flatnonzero(may_stick | is_long & (stops - firsts > 2)):
        first, rows = firsts[run], slice(firsts[run], stops[run])
        if checks.at_rest[0] <= values[first] <= checks.at_rest[1]:
            stuck[rows] = may_stick[run] and _step_to(samples, first) > checks.rest_jump
        elif not checks.stuck or _has_stopped(samples, first, lasting_s[run], is_long[run]):
            (steady if checks.may_be_steady else stuck)[rows] = True
        else:
            steady[rows] = is_long[run]
    return stuck, steady


def _step_to(samples: Samples, row: int) -> float:
    """The size of the change that led to this reading, if it took an hour at most."""
    if not row or samples.times_s[row] - samples.times_s[row - 1] > HOUR_S:
        return 0.0
    return float(abs(samples.values[row] - samples.values[row - 1]))


def _has_stopped(samples: Samples, first: int, lasting_s: int, is_long: bool) -> bool:
    """Whether the readings before a run were too lively to have come to rest by themselves."""
    starts_s = samples.times_s[first] - np.array([LEAD_UP_S, DAY_S, DAY_S // 2])
    two_days, day, half_day = np.searchsorted(samples.times_s, starts_s)
    values = samples.values[: first + 1]
    if _moves_freely(values[half_day:]) or (is_long and _rises_and_falls(values[day:], 1)):
        return True
    if lasting_s < DAY_S:
        return False
    changes_s = samples.times_s[two_days + 1 + np.flatnonzero(np.diff(values[two_days:]))]
    longest_s = np.diff(changes_s, prepend=starts_s[0]).max(initial=0)
    return bool(
        min(lasting_s, LEAD_UP_S) >= _LONGER_THAN_BEFORE * longest_s
        # The lowest or highest level of the last days may be one that the water rests at.
        and values[two_days:].min() < values[first] < values[two_days:].max()
        and _rises_and_falls(values[day:], _FLICKER_VALUES)
        and _rises_and_falls(values[two_days : day + 1], _FLICKER_VALUES)
    )


def _moves_freely(values: Floats) -> bool:
    """Whether values change all the time, unlike a coarse gauge's, which move in stairs."""
    moves = np.sign(np.diff(values))
    if len(moves) < 10 or (moving := np.count_nonzero(moves) / len(moves)) < 0.5:
        return False
    turning = np.count_nonzero(moves[1:] * moves[:-1] < 0) / (len(moves) - 1)
    return bool(turning > 0.3 or moving > 0.95) and len(np.unique(values)) > _FLICKER_VALUES


def _rises_and_falls(values: Floats, steps: int) -> bool:
    """Whether values do more than flicker, and pass so many of their levels both up and down."""
    levels, ranks = np.unique(values, return_inverse=True)
    rise, fall = ranks - np.minimum.accumulate(ranks), np.maximum.accumulate(ranks) - ranks
    return len(levels) > _FLICKER_VALUES and bool(min(rise.max(), fall.max()) >= steps)
