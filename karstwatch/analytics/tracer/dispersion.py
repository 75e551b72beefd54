"""The advection-dispersion curve that fits a breakthrough, and the volume of the traced conduit.

The curve is the solution for the flux of tracer at a distance L (Kreft and Zuber 1978,
doi:10.1016/0009-2509(78)85196-3). Times are in seconds since the injection began.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.arrays import Floats, Ints

LEAST_FITTED = 5
"""Samples that must reach a twentieth of the peak, for a fit with three unknowns."""
_PECLET_RANGE = (0.1, 1e7)


@dataclass(frozen=True)
class Dispersion:
    """A fitted curve: the mean travel time T = L / v, and the Peclet number Pe = v L / D.

    `area` is the curve's integral over time, and `nse` says how well it fits.
    """

    travel_s: float
    peclet: float
    duration_s: float
    area: float
    nse: float

    def at(self, times_s: Ints) -> Floats:
        """The curve at these times, in the unit of what was fitted."""
        return self.area * arrival_rate(times_s, self.travel_s, self.peclet, self.duration_s)


def arrival_rate(times_s: Ints, travel_s: float, peclet: float, duration_s: float) -> Floats:
    """The share of the tracer that arrives in a second, after an even injection of `duration_s`.

    For an instant it is sqrt(Pe T / (4 pi t^3)) exp(-Pe (t - T)^2 / (4 T t)).

    >>> arrival_rate(np.array([100]), 100, 4 * np.pi, 0).round(6)
    array([0.01])
    """
    if duration_s > 1e-5 * travel_s:
        arrived = _arrived(np.array([times_s, times_s - duration_s]) / travel_s, peclet)
        return np.asarray((arrived[0] - arrived[1]) / duration_s)
    ages = np.maximum(times_s / travel_s, 1e-12)
    shape = np.sqrt(peclet / (4 * np.pi * ages**3)) * np.exp(-peclet * (ages - 1) ** 2 / (4 * ages))
    return np.asarray(shape / travel_s)


def _arrived(ages: Floats, peclet: float) -> Floats:
    ages = np.maximum(ages, 1e-12)
    early, late = (np.sqrt(peclet / (2 * ages)) * (ages + side) for side in (-1, 1))
    return np.asarray(scipy.special.ndtr(early) + np.exp(peclet + scipy.special.log_ndtr(-late)))


def fit_dispersion(flux: Samples, duration_s: float) -> Dispersion | None:
    """The least-squares curve through the tracer's flux C Q, or C alone if the flow is steady.

    It is None if too few samples lie on the pulse, or if the pulse has not yet begun to fall.
    """
    times_s, values = flux.times_s, flux.values / flux.values.max()
    if (values > 0.05).sum() < LEAST_FITTED or values[-1] > 0.8:
        return None
    spans_s = np.gradient(times_s)
    weights = np.sqrt(spans_s / spans_s.mean())  # so that a spell of dense sampling does not rule

    def scaled(logs: Floats) -> tuple[float, Floats]:
        shape = weights * arrival_rate(times_s, np.exp(logs[0]), np.exp(logs[1]), duration_s)
        area = float(shape @ (weights * values) / (shape @ shape + 1e-300))
        return area, area * shape - weights * values

    def misfits(logs: Floats) -> Floats:
        return scaled(logs)[1]

    low, high = np.log([(times_s[-1] / 1e4, 10.0 * times_s[-1]), _PECLET_RANGE]).T
    fits = [
        scipy.optimize.least_squares(
            misfits, start.clip(low, high), bounds=(low, high), x_scale="jac"
        )
        for start in (_moments(times_s, spans_s * w, duration_s) for w in (values, values**4))
    ]
    best = min(fits, key=lambda fit: fit.cost)
    spread = weights * (values - np.average(values, weights=spans_s))
    travel_s, peclet = np.exp(best.x).tolist()
    area, nse = scaled(best.x)[0] * flux.values.max(), 1 - 2 * best.cost / (spread @ spread)
    return Dispersion(travel_s, peclet, duration_s, float(area), float(nse))


def _moments(times_s: Ints, weights: Floats, duration_s: float) -> Floats:
    """log T and log Pe from the mean time T + d / 2 and its variance 2 T^2 / Pe + d^2 / 12."""
    mean_s = np.average(times_s, weights=weights)
    variance = np.average((times_s - mean_s) ** 2, weights=weights) + 1
    travel_s = max(mean_s - duration_s / 2, mean_s / 20)
    return np.log([travel_s, 2 * travel_s**2 / max(variance - duration_s**2 / 12, variance / 100)])


def conduit_volume_m3(flow_m3s: Samples, first_s: float, last_s: float) -> float:
    """The water that passes the station while the tracer is on its way, V = int Q dt.

    After Field (2002), EPA/600/R-02/001. `first_s` is the middle of the injection, and `last_s` the
    centroid of the breakthrough.

    >>> conduit_volume_m3(Samples(np.array([0, 2000]), np.array([1.0, 3.0])), 0, 1000)
    1500.0
    """
    inner_s = flow_m3s.times_s[(flow_m3s.times_s > first_s) & (flow_m3s.times_s < last_s)]
    times_s = np.concatenate(([first_s], inner_s, [last_s]))
    flows = np.interp(times_s, flow_m3s.times_s, flow_m3s.values).clip(0)
    return float(np.trapezoid(flows, times_s))
