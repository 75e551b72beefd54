"""Recessions of a flow that is gauged less often than daily. The rules are the project's own.

`flow_m3s` has an element for each day, which is NaN unless the day was gauged.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from karstwatch.analytics.recession.recessions import Recession, find_limbs
from karstwatch.analytics.timeseries.series import relative_noise, runs
from karstwatch.vocabulary.arrays import Floats, Ints

LONGEST_STEP_DAYS = 62
_MIN_DAILY_RUN = 10
_MIN_INTERVALS = 5
_STEPS_COMPARED = 9
_MAX_NOISE = 0.04


def coarse_step_days(flow_m3s: Floats) -> int | None:
    """The usual days between two values; None for a record that is mostly daily, with gaps.

    >>> coarse_step_days(np.resize([1.0, *[np.nan] * 6], 70))
    7
    """
    gauged = np.isfinite(flow_m3s)
    intervals = np.diff(np.flatnonzero(gauged))
    if len(long := intervals[intervals > 1]) < _MIN_INTERVALS:
        return None
    step_days = int(np.quantile(long, 0.5, method="lower"))
    lengths = np.array([run.stop - run.start for run in runs(gauged)])
    is_daily = lengths >= _MIN_DAILY_RUN
    return step_days if step_days * np.sum(~is_daily) > lengths[is_daily].sum() else None


def coarse_recessions(flow_m3s: Floats, min_days: int) -> list[Recession]:
    """The falls over three gauged values or more, with ln Q interpolated to the days between."""
    gauged = np.flatnonzero(np.isfinite(flow_m3s))
    noise, recessions = _noise(flow_m3s[gauged]), []
    for days in _unbroken(flow_m3s, gauged):
        for limb in find_limbs(flow_m3s[days], noise):
            falling = days[limb.peak : limb.end + 1]
            if len(falling) < 3 or falling[-1] - falling[0] + 1 < min_days:
                continue
            logs = np.log(flow_m3s[falling])
            if logs[0] - logs[-1] > max(2 * noise, 0.01):
                between = np.interp(np.arange(falling[0], falling[-1] + 1), falling, logs)
                step_days = float(np.diff(falling).mean())
                recessions.append(Recession(int(falling[0]), np.exp(between), step_days))
    return recessions


def _noise(gauged_m3s: Floats) -> float:
    """The error of the gaugings, as a standard deviation of ln Q.

    Weeks apart, real rises look like noise too. But noise makes rises and falls alternate: their
    signs correlate by -1/3 from one step to the next. Only that share of the roughness counts.
    """
    signs = np.sign(np.diff(gauged_m3s))
    if len(signs) < _MIN_INTERVALS or not signs.var():
        return 0.0
    signs -= signs.mean()
    share = np.clip(-3 * (signs[1:] @ signs[:-1]) / (signs @ signs), 0, 1)
    return float(share * min(relative_noise(gauged_m3s), _MAX_NOISE))


def _unbroken(flow_m3s: Floats, days: Ints) -> Iterator[Ints]:
    """The gauged days, parted where the course of the flow between two of them is unknown.

    That is in a gap, and where the flow falls by more than a factor e, since such a fall may have
    taken any part of the interval. A gap is over 1.6 usual steps; up to 35 days, 3 are allowed.
    """
    intervals = np.diff(days)
    usual = np.zeros(len(intervals))
    long = intervals > 1
    usual[long] = scipy.ndimage.median_filter(intervals[long], _STEPS_COMPARED, mode="mirror")
    longest = np.maximum(1.6 * usual, np.minimum(3 * usual, 35))
    followed = ~long | ((intervals <= longest) & (usual <= LONGEST_STEP_DAYS))
    followed &= flow_m3s[days[1:]] * np.exp(1) >= flow_m3s[days[:-1]]
    return (days[run.start : run.stop + 1] for run in runs(followed))
