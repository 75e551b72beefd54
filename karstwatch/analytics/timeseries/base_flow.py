"""The base-flow index, by the smoothed minima of Gustard, Bullock and Dixon (1992)."""

import numpy as np

from karstwatch.analytics.timeseries.series import runs
from karstwatch.vocabulary.arrays import Floats

_BLOCK_DAYS, _FACTOR = 5, 0.9


def base_flow_m3s(flow_m3s: Floats) -> Floats:
    """The base flow on each day; NaN in gaps, and outside the turning points of each stretch.

    The least flow of five days is a turning point if 0.9 times it is no higher than those of the
    five days before and after. Base flow runs straight between those, but never above the flow.
    """
    base_m3s = np.full(len(flow_m3s), np.nan)
    for stretch in runs(np.isfinite(flow_m3s)):
        flow = flow_m3s[stretch].clip(0)
        blocks = flow[: len(flow) // _BLOCK_DAYS * _BLOCK_DAYS].reshape(-1, _BLOCK_DAYS)
        least, days = blocks.min(axis=1), blocks.argmin(axis=1)
        days += _BLOCK_DAYS * np.arange(len(blocks))
        turns = days[1:-1][_FACTOR * least[1:-1] <= np.minimum(least[:-2], least[2:])]
        if len(turns) > 1:
            line = np.interp(np.arange(len(flow)), turns, flow[turns], np.nan, np.nan)
            base_m3s[stretch] = np.minimum(line, flow)
    return base_m3s


def base_flow_index(flow_m3s: Floats, base_m3s: Floats) -> float:
    """The base flow's share of the volume, from 0 to 1, over the days that have a base flow.

    >>> flow = np.where(np.arange(45) == 22, 32.0, 1.0)
    >>> base_flow_index(flow, base_flow_m3s(flow))
    0.5
    """
    total = flow_m3s[np.isfinite(base_m3s)].clip(0).sum()
    return float(np.nansum(base_m3s) / total) if total > 0 else np.nan
