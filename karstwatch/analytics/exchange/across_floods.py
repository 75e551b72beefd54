"""Comparing a reach's floods, after Cholet et al. (2017), doi:10.5194/hess-21-3635-2017."""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.exchange.kinds import Kind, least_clear_share
from karstwatch.vocabulary.arrays import Floats

MIN_FLOODS = 3
STATES = ("high flow", "low flow", "very dry")
_STATE_QUANTILES = (0.5, 0.15)
_RATING_ERRORS = (0.025, 0.5)
"""The least difference between two ratings that is worth a word, and the most that is credible."""


@dataclass(frozen=True)
class Line:
    """The line y = slope x + intercept, in the units of x and y, and its slope's standard error."""

    slope: float
    slope_error: float
    intercept: float
    r2: float
    flood_count: int


def fit_line(x: Floats, y: Floats) -> Line | None:
    """The least-squares line through the floods with both x and y; None for under 3, or one x.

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


def base_kind(upstream_m3s: Floats, lateral_m3s: Floats, rating_share: float) -> Kind:
    """Whether the reach gains or loses at base flow in most floods, beyond the ratings' error.

    The arrays hold each flood's mean base flows. The rule is the project's own.

    >>> base_kind(np.array([1, 1, 2.0]), np.array([0.3, 0, 0.5]), 0.05)
    'gaining'
    >>> base_kind(np.array([1, 1, 2.0]), np.array([-0.05, -0.05, -0.1]), 0.05)
    'without clear exchange'
    """
    larger_m3s = np.maximum(np.abs(upstream_m3s), np.abs(upstream_m3s + lateral_m3s))
    least_m3s = least_clear_share(rating_share) * larger_m3s
    if np.mean(lateral_m3s > least_m3s) > 0.5:
        return "gaining"
    return "losing" if np.mean(lateral_m3s < -least_m3s) > 0.5 else "without clear exchange"


def proportional_difference(upstream: Floats, lateral: Floats) -> float | None:
    """The share by which the outflow exceeds the inflow, if it is much the same at every flow.

    Each array has a row for each flood, which holds its base flow and its flood volume. Half of the
    floods must lie within a third of the share, in both. The rule is the project's own.

    >>> upstream = np.array([[1, 4000], [2, 9000.0]])
    >>> proportional_difference(upstream, upstream / 8)
    0.125
    >>> proportional_difference(upstream, upstream * [0, 1 / 8]) is None
    True
    """
    shares = (lateral / np.where(upstream > 0, upstream, np.nan)).T
    if not (known := [part[np.isfinite(part)] for part in shares if np.isfinite(part).any()]):
        return None
    share = float(np.mean([np.median(part) for part in known]))
    is_even = all(np.median(np.abs(part - share)) <= abs(share) / 3 for part in known)
    return share if is_even and _RATING_ERRORS[0] <= abs(share) <= _RATING_ERRORS[1] else None


def air_filled_share(
    reference_ms: Floats, celerity_ms: Floats, length_m: float
) -> tuple[Floats, Floats]:
    """The air-filled share of a reach (%) and its flooded length (m), for each flood.

    The share is U = 100 C(reference) / C(reach), and the length L (1 - U / 100). This assumes that
    a wave crosses a flooded conduit at once, and the rest as fast as the air-filled reference
    reach. U above 100 means that it does not, and gives no length.

    >>> air_filled_share(np.array([0.25, 0.5]), np.array([0.5, 0.25]), 5400)
    (array([ 50., 200.]), array([2700.,   nan]))
    """
    share = 100 * reference_ms / celerity_ms
    return share, np.where(share <= 100, length_m * (1 - share / 100), np.nan)


def flow_states(before_m3s: Floats, record_m3s: Floats) -> list[str]:
    """The state of the system before each flood, from the flow then; "" if that is unknown.

    It is high flow from the record's median up, very dry up to its 15th percentile, and low flow
    between. These limits are the project's own.

    >>> flow_states(np.array([80, 30, 5, np.nan]), np.arange(100.0))
    ['high flow', 'low flow', 'very dry', '']
    >>> flow_states(np.array([0, 2.0]), np.array([0, 0, 0, 5.0]))
    ['very dry', 'high flow']
    """
    high, dry = np.quantile(record_m3s, _STATE_QUANTILES)
    very_dry = (before_m3s <= 0) | ((before_m3s <= dry) & (dry < high))
    conditions = [(before_m3s >= high) & ~very_dry, (before_m3s < high) & ~very_dry, very_dry]
    return list(np.select(conditions, STATES, "").tolist())
