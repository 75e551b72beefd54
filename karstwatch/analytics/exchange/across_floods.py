"""What a reach's floods say together (Cholet et al. 2017, doi:10.5194/hess-21-3635-2017)."""

from dataclasses import dataclass

import numpy as np

from karstwatch.vocabulary.arrays import Floats

MIN_FLOODS = 3
STATES = ("high flow", "low flow", "very dry")
_STATE_QUANTILES = (0.5, 0.15)


@dataclass(frozen=True)
class Line:
    """y = slope x + intercept, with the standard error of the slope."""

    slope: float
    slope_error: float
    intercept: float
    r2: float
    flood_count: int


def fit_line(x: Floats, y: Floats) -> Line | None:
    """Least squares on the floods that have both; None for under three, or a single x.

    >>> fit_line(np.array([1.0, 2, 3, np.nan]), np.array([3.0, 5, 7, 1]))
    Line(slope=2.0, slope_error=0.0, intercept=1.0, r2=1.0, flood_count=3)
    """
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < MIN_FLOODS or np.ptp(x) == 0:
        return None
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    misfit, spread = float(np.sum((dy - slope * dx) ** 2)), float(dy @ dy)
    error = float(np.sqrt(misfit / (len(x) - 2) / (dx @ dx)))
    r2 = 1 - misfit / spread if spread > 0 else np.nan
    return Line(slope, error, float(y.mean() - slope * x.mean()), r2, len(x))


def air_filled_share(
    reference_ms: Floats, celerity_ms: Floats, length_m: float
) -> tuple[Floats, Floats]:
    """U = 100 C(reference) / C(reach), and the flooded length L (1 - U / 100).

    A wave crosses a flooded conduit at once, and the air-filled rest as fast as the reference
    reach. U above 100 means that this fails, and gives no length.

    >>> air_filled_share(np.array([0.25, 0.5]), np.array([0.5, 0.25]), 5400)
    (array([ 50., 200.]), array([2700.,   nan]))
    """
    share = 100 * reference_ms / celerity_ms
    return share, np.where(share <= 100, length_m * (1 - share / 100), np.nan)


def flow_states(before_m3s: Floats, record_m3s: Floats) -> list[str]:
    """High flow from the record's median up, very dry below its 15th percentile, "" if unknown.

    >>> flow_states(np.array([80, 30, 5, np.nan]), np.arange(100.0))
    ['high flow', 'low flow', 'very dry', '']
    >>> flow_states(np.array([0, 2.0]), np.array([0, 0, 0, 5.0]))
    ['very dry', 'high flow']
    """
    high, dry = np.quantile(record_m3s, _STATE_QUANTILES)
    very_dry = (before_m3s <= 0) | ((before_m3s <= dry) & (dry < high))
    conditions = [(before_m3s >= high) & ~very_dry, (before_m3s < high) & ~very_dry, very_dry]
    return list(np.select(conditions, STATES, "").tolist())
