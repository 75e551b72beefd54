"""Picking rises and recessions out of daily flow, by rules that are this project's own.

Days are indices into the record. `noise` is a standard deviation of ln Q, from `daily_noise`.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from karstwatch.analytics.timeseries.series import relative_noise, runs, turning_points
from karstwatch.vocabulary.arrays import Bools, Floats

_MIN_TOLERANCE = 0.02
_LONGEST_DROPOUT_DAYS = 3
_CREST_DAYS = 3


@dataclass(frozen=True)
class Recession:
    """Consecutive days of falling flow, from index `first_day` of the record.

    With a `step_days` over 1 the flow was gauged that seldom, and is interpolated between.
    With a `rounding_m3s` it was rounded to such steps, and is a line through them.
    """

    first_day: int
    flow_m3s: Floats
    step_days: float = 1.0
    rounding_m3s: float = 0.0


@dataclass(frozen=True)
class Limb:
    """A falling limb of the hydrograph, from day `peak` to day `end`; the next rise follows it.

    `opens` is true for the first limb of the record, or after a gap or dry spell: no rise was seen
    before it, so its `peak` need not be a real one.
    """

    peak: int
    end: int
    opens: bool


def daily_noise(flow_m3s: Floats) -> float:
    """The measurement noise of daily flow, as a standard deviation of ln Q.

    The real rises of a flashy stream look like noise too, so it is capped at 0.02. The cap is 0.06
    if the flow rises nearly as often as it falls, which only noise makes it do.
    """
    changes = np.diff(flow_m3s)
    is_noisy = np.sum(changes > 0) >= 0.75 * np.sum(changes < 0)
    return min(relative_noise(flow_m3s), 0.06 if is_noisy else 0.02)


def dropouts(flow_m3s: Floats) -> Bools:
    """The days on which a steady flow has dropped by over 30 %, to return within three days.

    No aquifer drains and refills like that: a sensor failed, or a pump ran.

    >>> np.flatnonzero(dropouts(np.array([5, 5, 0, 4.9, 4.8, 2, 1, 0.5]))).tolist()
    [2]
    """
    found = np.zeros(len(flow_m3s), dtype=bool)
    for day in (np.flatnonzero(flow_m3s[2:] < 0.7 * flow_m3s[1:-1]) + 2).tolist():
        if (level := flow_m3s[day - 1]) > 0 and abs(flow_m3s[day - 2] / level - 1) < 0.15:
            later = flow_m3s[day : day + _LONGEST_DROPOUT_DAYS + 1] / level
            back = int(np.argmax(later >= 0.7))
            found[day : day + back] = abs(later[back] - 1) < 0.15
    return found


def find_limbs(flow_m3s: Floats, noise: float) -> list[Limb]:
    """Every falling limb, however short, in order of time.

    A missing or dry day ends a limb. A rise under six times `noise`, or under 2 %, does not.

    >>> [(limb.peak, limb.end) for limb in find_limbs(np.array([2, 1, 9, 8, 8, 7, 9.0]), 0.01)]
    [(0, 1), (2, 5), (6, 6)]
    """
    limbs = []
    for stretch in runs(flow_m3s > 0):
        logs = np.log(flow_m3s[stretch])
        points = turning_points(logs, np.full(len(logs), _tolerance(noise)))
        peaks = [0, *points[1::2]]
        for peak, trough, following in zip(
            peaks, [*points[::2], peaks[-1]], [*peaks[1:], len(logs)], strict=False
        ):
            end = trough + _days_before_rise(logs[trough:following].tolist(), noise)
            limbs.append(Limb(stretch.start + peak, stretch.start + end, peak == 0))
    return limbs


def find_recessions(flow_m3s: Floats, min_days: int) -> list[Recession]:
    """The recessions of `min_days` or more, without peak and crest, which still hold recharge.

    >>> [r.first_day for r in find_recessions(np.array([1, 9, 8, 7, 7, 6, 5, 9.0]), 4)]
    [2]
    """
    noise, recessions = daily_noise(flow_m3s), []
    for limb in find_limbs(flow_m3s, noise):
        if limb.end - limb.peak < min_days:
            continue
        first, last = _trim(flow_m3s, limb, noise)
        falls = first < last and flow_m3s[first] > flow_m3s[last] * np.exp(_tolerance(noise) / 2)
        if falls and last - first + 1 >= min_days:
            recessions.append(Recession(first, flow_m3s[first : last + 1]))
    return recessions


def without_last_plateau(flow_m3s: Floats, limb: Limb) -> Limb:
    """The limb, ended before its final run of equal values.

    A sensor may be stuck there. A stair-stepped record then also ends on a whole step.
    """
    end = limb.end
    while end > limb.peak and flow_m3s[end - 1] == flow_m3s[limb.end]:
        end -= 1
    return Limb(limb.peak, end, limb.opens)


def _tolerance(noise: float) -> float:
    """The smallest rise of log Q that is not noise."""
    return max(6 * noise, _MIN_TOLERANCE)


def _days_before_rise(logs: list[float], noise: float) -> int:
    """The number of days after the trough, logs[0], on which the flow has not yet begun to rise.

    The lowest value is a dip of the noise, so to end there would make a slow recession too steep.
    """
    risen = logs[0] + _tolerance(noise)
    days = next((day for day, log in enumerate(logs) if log > risen), len(logs)) - 1
    while days and logs[days] - sum(logs[:days]) / days > 2.5 * noise + 1e-12:
        days -= 1
    return days


def _trim(flow_m3s: Floats, limb: Limb, noise: float) -> tuple[int, int]:
    """A limb's first and last day without its plateaus and crest, where the fall still steepens."""
    first, last = limb.peak + 1, without_last_plateau(flow_m3s, limb).end
    while first < last and flow_m3s[first] == flow_m3s[limb.peak]:
        first += 1
    logs = np.log(flow_m3s[first : last + 1][: _CREST_DAYS + 2]).tolist()
    for fall, next_fall in pairwise(high - low for high, low in pairwise(logs)):
        if fall <= 0 or next_fall - fall <= max(5 * noise, 1e-3):
            break
        first += 1
    return first, last
