"""Flow that is rounded so coarsely that it falls in stairs. The rules are the project's own.

`flow_m3s` is daily, with NaN on missing days. A stair is a run of days with one value.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.vocabulary.arrays import Bools, Floats

_YEAR_DAYS = 365
_MIN_STEP_SHARE = 0.05
_MIN_REPEATED_SHARE = 0.5
_MIN_LEVELS = 4
_FLICKER_DAYS = 5


@dataclass(frozen=True)
class Rounding:
    """The step to which the flow is rounded, and the days that are."""

    step_m3s: float
    days: Bools


def find_rounding(flow_m3s: Floats) -> Rounding | None:
    """The rounding of a quarter of the years or more; None if it is fine against the flow.

    The step is the distance between neighbouring values, so it may come from any unit. It matters
    if it is 5 % of the lower quartile of the flow, and half of the values repeat the one before.

    >>> find_rounding(np.round(9 * np.exp(-0.02 * np.arange(100)))).step_m3s
    1.0
    """
    years = np.split(flow_m3s, range(_YEAR_DAYS, len(flow_m3s), _YEAR_DAYS))
    steps = np.array([np.quantile(d, 0.25) if len(d := _distances(y)) else np.nan for y in years])
    if np.isnan(steps).all():
        return None
    rough = float(np.nanquantile(steps, 0.75, method="lower"))
    days = np.repeat(~(steps < 0.6 * rough), _YEAR_DAYS)[: len(flow_m3s)] & (flow_m3s > 0)
    distances = _distances(flow_m3s[days])
    # A step that was converted and rounded again varies a little; rare high flows skip levels.
    single = distances[(distances >= 0.6 * rough) & (distances <= 1.6 * rough)]
    if len(single) < max(_MIN_LEVELS - 1, 3 * int(np.sum(distances < 0.6 * rough))):
        return None
    step_m3s, changes = float(f"{single.mean():.4g}"), np.diff(_without_last_digits(flow_m3s[days]))
    is_coarse = step_m3s >= _MIN_STEP_SHARE * np.quantile(flow_m3s[days], 0.25)
    repeats = np.sum(changes == 0) >= _MIN_REPEATED_SHARE * len(changes)
    return Rounding(step_m3s, days) if is_coarse and repeats else None


def without_stairs(flow_m3s: Floats, rounding: Rounding) -> Floats:
    """The flow with each falling stair replaced by a line, in ln Q, through the stairs' middles.

    A flow near the edge of a stair flickers between two values, which is no rise. So flickers of
    one step that last a day or two are removed first.

    >>> stairs = np.array([8.0, 8, 8, 4, 4, 4, 2, 2, 2])
    >>> without_stairs(stairs, Rounding(1, stairs > 0)).round(1)
    array([8. , 8. , 6.3, 5. , 4. , 3.2, 2.5, 2. , 2. ])
    """
    steady = scipy.ndimage.median_filter(np.nan_to_num(flow_m3s), _FLICKER_DAYS, mode="nearest")
    is_flicker = (steady > 0) & (np.abs(steady - flow_m3s) < 1.5 * rounding.step_m3s)
    flow = _without_last_digits(np.where(rounding.days & is_flicker, steady, flow_m3s))
    days, firsts = np.arange(len(flow)), np.flatnonzero(np.append(True, flow[1:] != flow[:-1]))
    middles = firsts + (np.diff(firsts, append=len(flow)) - 1) / 2
    logs = np.log(np.where(flow[firsts] > 0, flow[firsts], np.nan))
    falls = np.concatenate(([False], np.diff(logs) < 0, [False]))
    is_falling = falls[np.searchsorted(middles, days)] & rounding.days
    return np.where(is_falling, np.exp(np.interp(days, middles, np.nan_to_num(logs))), flow)


def _distances(flow_m3s: Floats) -> Floats:
    """The distances between neighbouring stairs. A log's mean for one day may lie between two."""
    flow = _without_last_digits(flow_m3s[flow_m3s > 0])
    return np.diff(np.unique(flow[1:][np.diff(flow) == 0]))


def _without_last_digits(flow_m3s: Floats) -> Floats:
    """Daily means of equal logged values may differ in their last digits."""
    return flow_m3s.astype(np.float32).astype(float)
