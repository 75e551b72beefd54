"""Flows that are absurd beside the rest of their record. The rules are the project's own.

The record is summed up as the number of flows in each *size class*. There are four classes to a
doubling, and negative ones for reversed flow. Such counts can be kept up to date as values come and
go, without reading the record again.
"""

import numpy as np

from karstwatch.vocabulary.arrays import Bools, Floats, Ints

_OCTAVES = 20
"""Classes reach from 2^-20 m3/s, which counts as no flow, to 2^20 m3/s."""
_NO_FLOW = 8 * _OCTAVES
CLASS_COUNT = 2 * _NO_FLOW + 1

_TIMES_4, _TIMES_10, _TIMES_32, _TIMES_1000 = 8, 13, 20, 40
_ANY_FLOOD_M3S, _ANY_REVERSAL_M3S = 1.0, 0.01


def size_classes(flows_m3s: Floats) -> Ints:
    """The class of each flow, from 0 to `CLASS_COUNT` - 1, in the order of the flows.

    >>> np.diff(size_classes(np.array([1, 1.1, 2, 4])))
    array([0, 4, 4])
    """
    fraction, exponent = np.frexp(np.abs(flows_m3s).clip(2.0**-_OCTAVES, 2.0**_OCTAVES))
    sizes = 4 * (exponent + _OCTAVES - 2) + (8 * fraction).astype(np.int64)
    return np.asarray(_NO_FLOW + np.where(flows_m3s < 0, -sizes, sizes))


def count_classes(flows_m3s: Floats) -> Ints:
    """How many of the flows lie in each class."""
    return np.bincount(size_classes(flows_m3s), minlength=CLASS_COUNT)


def absurd_classes(counts: Ints, below: bool = True, above: bool = True) -> Bools:
    """Which classes lie `below` -10 P or `above` 1,000 P, in a record with these counts.

    P is the 99th percentile of the positive flows that are not absurd themselves. It is found by
    climbing from their lower quartile. At a sink, where nearly all flow is negative, it is that of
    all flows' sizes. Any spring may give 1 m3/s in a flood. And a real flood or reversal passes
    through the sizes on its way, so a flow that smaller ones lead up to is not absurd either.

    >>> flows = np.array([0.2, 0.3, -0.1, 40, -7, 9999, 9999])
    >>> absurd_classes(count_classes(flows[[0, 1, 2, 4, 5, 6]]))[size_classes(flows)]
    array([False, False, False, False,  True,  True,  True])
    """
    forward, backward = counts[_NO_FLOW:].copy(), counts[_NO_FLOW::-1].copy()
    forward[0] = backward[0] = 0
    usual = forward if 10 * forward.sum() >= backward.sum() else forward + backward
    flood, reversal = size_classes(np.array([_ANY_FLOOD_M3S, _ANY_REVERSAL_M3S])) - _NO_FLOW
    high, percentile = -1, _quantile(usual, 0.25)
    while percentile > high:
        high = percentile
        highest = _led_up_to(forward, max(high + _TIMES_1000, flood), _TIMES_32)
        percentile = _quantile(usual[: highest + 1], 0.99)
    lowest = -_led_up_to(backward, max(high + _TIMES_10, reversal), _TIMES_4)
    sizes = np.arange(CLASS_COUNT) - _NO_FLOW
    return np.asarray(below & (sizes < lowest) | above & (sizes > highest))


def _quantile(counts: Ints, share: float) -> int:
    return int(np.searchsorted(np.cumsum(counts), share * counts.sum()))


def _led_up_to(counts: Ints, limit: int, step: int) -> int:
    """The limit, raised until it is `step` classes beyond the largest flow within it."""
    for size in np.flatnonzero(counts).tolist():
        if size <= limit:
            limit = max(limit, size + step)
    return limit
