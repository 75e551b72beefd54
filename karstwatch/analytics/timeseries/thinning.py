"""Fewer points for a plot, with the same peaks and gaps."""

import numpy as np

from karstwatch.vocabulary.arrays import Floats, Ints

_GAP_IN_STEPS = 1.9


def break_at_gaps(times_s: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The series with a NaN in each gap, so that a plotted line breaks there.

    A gap is a spacing of about twice the usual one or more, both nearby and in the whole series. So
    a logger whose step was changed keeps its line.

    >>> break_at_gaps(np.array([0, 1, 2, 8, 9]), np.ones(5))
    (array([0, 1, 2, 5, 8, 9]), array([ 1.,  1.,  1., nan,  1.,  1.]))
    """
    spacings_s = np.diff(times_s)
    if len(spacings_s) < 2:
        return times_s, values
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(spacings_s, 5, "reflect"), 11)
    usual_s = np.median(windows, axis=1)
    gaps = np.flatnonzero(spacings_s > _GAP_IN_STEPS * np.maximum(usual_s, np.median(spacings_s)))
    middles_s = times_s[gaps] + spacings_s[gaps] // 2
    return np.insert(times_s, gaps + 1, middles_s), np.insert(values, gaps + 1, np.nan)


def keep_extremes(values: Floats, most: int) -> Ints:
    """The indices of at most `most` points that keep the peaks, troughs and gaps of a plot.

    They are both ends, the extremes of equal buckets, and a NaN between any two that a gap parts.

    >>> keep_extremes(np.array([1, 9, 2, 3, np.nan, 5, 6, 0, 7, 7]), 8)
    array([0, 1, 4, 7, 8, 9])
    """
    if len(values) <= most:
        return np.arange(len(values))
    gaps = np.flatnonzero(np.isnan(values))
    bucket_count = max((most - 4) // 4, (most - 2 - len(gaps)) // 2)
    width = -(-len(values) // bucket_count)
    buckets = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    missing = np.isnan(buckets)
    lowest = np.where(missing, np.inf, buckets).argmin(axis=1)
    highest = np.where(missing, -np.inf, buckets).argmax(axis=1)
    extremes = np.stack((lowest, highest)) + width * np.arange(len(buckets))
    kept = np.union1d(extremes, [0, len(values) - 1])
    following = np.searchsorted(gaps, kept)
    return np.union1d(kept, gaps[following[following < len(gaps)]])
