"""Picking recessions out of daily flow."""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.series import relative_noise, runs, turning_points
from karstwatch.vocabulary.arrays import Floats

_TOLERANCE_RANGE = (0.02, 0.12)  # on a flashy stream, real rises pass for noise


@dataclass(frozen=True)
class Recession:
    """Consecutive days of falling flow, from index `first_day` of the record."""

    first_day: int
    flow_m3s: Floats


def find_recessions(flow_m3s: Floats, min_days: int) -> list[Recession]:
    """The falls that last `min_days` or more. Missing and dry days end a recession.

    A rise within the record's noise does not end one, nor does a repeated value. The day of the
    peak is left out, since it still holds recharge; so is a last day that has begun to rise.

    >>> [r.first_day for r in find_recessions(np.array([1, 9, 8, 7, 7, 6, 5, 9.0]), 4)]
    [2]
    """
    tolerance = float(np.clip(6 * relative_noise(flow_m3s), *_TOLERANCE_RANGE))
    recessions = []
    for stretch in runs(flow_m3s > 0):
        logs = np.log(flow_m3s[stretch])
        points = turning_points(logs, np.full(len(logs), tolerance))
        limbs = [(0, points[0]), *zip(points[1::2], points[2::2], strict=False)]
        for peak, trough in limbs:
            first, last = _trim(logs, peak, trough)
            if last - first + 1 >= min_days and logs[first] - logs[last] > tolerance / 2:
                flow = flow_m3s[stretch][first : last + 1]
                recessions.append(Recession(stretch.start + first, flow))
    return recessions


def _trim(logs: Floats, peak: int, trough: int) -> tuple[int, int]:
    """Drop the peak with its plateau, and the plateau in the trough."""
    first, last = peak + 1, trough
    while first < last and logs[first] == logs[peak]:
        first += 1
    while first < last and logs[last - 1] == logs[trough]:
        last -= 1
    return first, last
