"""Level 2 of the five-level model (see `five_levels`): a period of whole wet-and-dry cycles."""

import numpy as np

from karstwatch.analytics.timeseries.series import turning_points
from karstwatch.vocabulary.arrays import Floats

_MIN_SWING = 1.5
"""A wet or dry run moves the curve by this many standard deviations; one odd year seldom does."""


def cycle_curve(yearly_m3s: Floats) -> Floats:
    """The residual mass curve f(t) = sum of (K_i - 1) / Cv, at each year's end; dimensionless.

    K_i is the yearly flow over the long-term mean, and Cv its coefficient of variation. The curve
    rises in wet years and falls in dry ones.

    >>> cycle_curve(np.array([3.0, 1, 2]))
    array([1., 0., 0.])
    """
    spread = yearly_m3s.std(ddof=1)
    departures = np.cumsum(yearly_m3s - yearly_m3s.mean())
    return np.asarray(departures / (spread if spread > 0 else np.inf))


def whole_cycles(curve: Floats) -> tuple[slice, int]:
    """The longest run of years that holds two or more whole cycles, and their number.

    A cycle runs from one crest of the curve to the next, or from trough to trough. Without two, the
    answer is the whole record and 0.
    """
    from_start = np.concatenate(([0.0], curve))
    points = turning_points(from_start, np.full(len(from_start), _MIN_SWING))
    # The record may begin and end in the middle of a run, so its ends are not turning points.
    turns = [point for point in points if 0 < point < len(curve)]
    alike = [same for same in (turns[::2], turns[1::2]) if len(same) >= 3]
    if not alike:
        return slice(0, len(curve)), 0
    longest = max(alike, key=lambda same: same[-1] - same[0])
    return slice(longest[0], longest[-1]), len(longest) - 1
