"""Level 4 of the five-level model (see `five_levels`): from monthly runoff to daily flow.

The gamma form of the transfer function is reconstructed from the model's published description.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.analytics.hydraulics.routing import convolve
from karstwatch.vocabulary.arrays import Floats, Ints

TAU_RANGE_DAYS = (0.2, 3000.0)
SHAPE_RANGE = (0.05, 10.0)
_WARM_UP_DAYS = 365
_CYCLES = 8
"""What is still on its way after so many repeats of a period is spread evenly over it."""


@dataclass(frozen=True)
class GammaResponse:
    """The transfer function: the unit response of a Nash cascade of n stores, v days after rain.

    TF(v) = (v / tau)^(n-1) exp(-v / tau) / (tau Gamma(n))
    """

    tau_days: float
    n: float

    @property
    def at_bound(self) -> bool:
        """Whether tau or n is within 1 % of an end of the range in which it is fitted."""
        pairs = ((self.tau_days, TAU_RANGE_DAYS), (self.n, SHAPE_RANGE))
        return any(not 1.01 * low < value < high / 1.01 for value, (low, high) in pairs)

    def route(self, inflow: Floats) -> Floats:
        """The daily outflow, inflow convolved with TF, in the unit of `inflow`.

        It starts in balance with the first year's mean inflow. TF is integrated over each day and
        is as long as the record, so no water is cut off.

        >>> GammaResponse(100, 0.5).route(np.full(3, 2.0))
        array([2., 2., 2.])
        """
        arrived = scipy.special.gammainc(self.n, np.arange(len(inflow) + 1) / self.tau_days)
        warm = inflow[:_WARM_UP_DAYS].mean()
        return np.asarray(convolve(inflow, np.diff(arrived)) + warm * (1 - arrived[1:]))

    def route_cycle(self, inflow: Floats) -> Floats:
        """As `route`, for a period that repeats, so that outflow and inflow have equal volumes.

        >>> GammaResponse(1 / np.log(2), 1).route_cycle(np.array([3.0, 0])).round(3)
        array([2., 1.])
        """
        count = len(inflow)
        days = np.arange(_CYCLES * count + 1)
        arrived = scipy.special.gammainc(self.n, days / self.tau_days)
        response = np.diff(arrived).reshape(_CYCLES, count).sum(axis=0) + (1 - arrived[-1]) / count
        return np.asarray(np.fft.irfft(np.fft.rfft(inflow) * np.fft.rfft(response), count))


def effective_rain_mm(rain_mm: Floats, month_of_day: Ints, runoff_mm: Floats) -> Floats:
    """Each day's rain times its month's runoff coefficient h / P, so that a month sums to its h.

    The coefficient is capped at 1, and the rest of h is spread evenly over the month.
    `month_of_day` gives each day's index into the monthly `runoff_mm`.

    >>> effective_rain_mm(np.array([8, 0, 2, 0.0]), np.array([0, 0, 1, 1]), np.array([4.0, 6]))
    array([4., 0., 4., 2.])
    """
    monthly_rain_mm = np.bincount(month_of_day, rain_mm)
    from_rain_mm = runoff_mm.clip(0, monthly_rain_mm)
    coefficient = from_rain_mm / np.where(monthly_rain_mm > 0, monthly_rain_mm, np.inf)
    steady_mm = (runoff_mm - from_rain_mm) / np.bincount(month_of_day)
    return np.asarray(rain_mm * coefficient[month_of_day] + steady_mm[month_of_day])


def fit_response(inflow_m3s: Floats, observed_m3s: Floats) -> GammaResponse:
    """The tau and n that fit the gauged days by least squares, from the best of a coarse grid."""
    gauged = np.isfinite(observed_m3s)
    scale_m3s = float(np.abs(observed_m3s[gauged]).mean()) or 1.0

    def residuals(logs: Floats) -> Floats:
        routed = GammaResponse(*np.exp(logs)).route(inflow_m3s)
        return np.asarray((routed - observed_m3s)[gauged] / scale_m3s)

    grid = [np.log([tau, n]) for tau in (2, 10, 50, 250) for n in (0.3, 0.7, 1.5)]
    start = min(grid, key=lambda logs: float(np.sum(residuals(logs) ** 2)))
    lower, upper = np.log([TAU_RANGE_DAYS, SHAPE_RANGE]).T
    best = scipy.optimize.least_squares(residuals, start, bounds=(lower, upper))
    return GammaResponse(*np.exp(best.x).tolist())
