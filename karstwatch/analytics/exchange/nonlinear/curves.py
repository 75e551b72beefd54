"""How a reach's travel time T = L / C and spreading time b = D / C^2 change with the flow Q."""

from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.analytics.hydraulics.routing import Wave
from karstwatch.vocabulary.arrays import Floats

TRAVEL_KNOTS, SPREAD_KNOTS = 7, 3
CURVE_COUNT = TRAVEL_KNOTS + SPREAD_KNOTS + 3
OPEN_SLOPE = -0.4
"""In an open channel T falls as Q^-0.25 to Q^-0.4, by Manning's formula."""
FULL_SHARE = 0.4
"""Of the open channel's T. Where less is left, the conduit is taken to be full."""

_COLUMNS = 25
_ABOUT_FILLING = np.array([-8, -4, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 4, 8])


@dataclass(frozen=True)
class Curves:
    """T and b between `low_m3s` and `high_m3s`, the range of flow that they were learnt on.

    `parameters` holds log T, then log b (of seconds), at knots that are even in log Q. Between the
    knots each is a power law. Its last three describe a conduit that fills: the log of that flow,
    the log of the width of the change in log Q, and the logit of the share of T and b that is left.

    >>> open_channel = np.log(8000 / np.geomspace(1, 64, 7) ** (1 / 3))
    >>> curves = Curves(1, 64, (*open_channel, 5, 5, 5, np.log(20), -4, 0))
    >>> curves.travel_s(np.array([1, 8, 64])).round()
    array([8000., 4000., 1000.])
    """

    low_m3s: float
    high_m3s: float
    parameters: tuple[float, ...]

    def travel_s(self, flow_m3s: Floats) -> Floats:
        """The time T that a small wave takes through the reach at each flow.

        Beyond the knots T goes on as it ends, but within what an open channel can do.
        """
        knots, logs = self._knots(TRAVEL_KNOTS), np.array(self.parameters[:TRAVEL_KNOTS])
        at = np.log(np.clip(flow_m3s, self.low_m3s / 4, self.high_m3s * 16))
        first, last = np.clip(np.diff(logs)[[0, -1]] / (knots[1] - knots[0]), OPEN_SLOPE, 0)
        beyond = first * np.minimum(at - knots[0], 0) + last * np.maximum(at - knots[-1], 0)
        return np.asarray(np.exp(np.interp(at, knots, logs) + beyond) * self._unfilled(at))

    def spread_s(self, flow_m3s: Floats) -> Floats:
        """The time b at each flow. The reach adds 2 b T to the variance of a pulse's timing."""
        at, logs = np.log(np.maximum(flow_m3s, self.low_m3s)), self.parameters[TRAVEL_KNOTS:-3]
        return np.exp(np.interp(at, self._knots(SPREAD_KNOTS), logs)) * self._unfilled(at)

    def volume_m3(self, flow_m3s: Floats) -> Floats:
        """The water V = int T dQ that the reach holds at each steady flow, besides still water."""
        flows, _, _, volumes, _ = self.table()
        return np.asarray(np.interp(flow_m3s, flows, volumes))

    def wave(self, length_m: float, flow_m3s: float) -> Wave:
        """The celerity C = L / T and the diffusivity D = b C^2 at one flow."""
        flow = np.array(flow_m3s)
        celerity_ms = length_m / float(self.travel_s(flow))
        return Wave(length_m, celerity_ms, float(self.spread_s(flow)) * celerity_ms**2)

    def table(self) -> Floats:
        """Rows of Q, T, b and the integrals V and B of the last two, from no flow to any flow."""
        log_full, log_width, _ = self.parameters[-3:]
        flows = np.concatenate(
            (
                self.low_m3s * np.array([0, 0.25, 0.4, 0.65]),
                np.exp(self._knots(_COLUMNS)),
                self.high_m3s * np.array([1.4, 2, 4, 8, 16, 1e4]),
                np.exp(log_full + min(np.exp(log_width), 1) * _ABOUT_FILLING),
            )
        )
        flows = np.unique(flows)
        times = np.array([self.travel_s(flows), self.spread_s(flows)])
        areas = np.diff(flows) * (times[:, 1:] + times[:, :-1]) / 2
        return np.vstack((flows, times, np.pad(areas.cumsum(axis=1), ((0, 0), (1, 0)))))

    def filling_m3s(self) -> float | None:
        """The flow at which the conduit seems to fill; None if T shows no such break."""
        flow_m3s, width = np.exp(self.parameters[-3:-1])
        margin = np.exp(min(3 * width, 0.5))
        below_s, above_s = self.travel_s(np.array([flow_m3s / margin, flow_m3s * margin]))
        is_seen = self.low_m3s < flow_m3s < self.high_m3s
        return float(flow_m3s) if is_seen and above_s < FULL_SHARE * below_s else None

    def _knots(self, count: int) -> Floats:
        low, high = np.log((self.low_m3s, self.high_m3s))
        return np.asarray(low + (high - low) * np.arange(count) / (count - 1))

    def _unfilled(self, log_flow: Floats) -> Floats:
        log_full, log_width, left_logit = self.parameters[-3:]
        filled = scipy.special.expit((log_flow - log_full) / np.exp(log_width))
        return np.asarray(1 - filled * scipy.special.expit(-left_logit))


def starting_parameters(travel_s: Floats, full_m3s: float, left_share: float) -> Floats:
    """The parameters of `Curves` with this T at the knots, and a usual Peclet number of 30."""
    logs = np.log(travel_s)
    spread = np.interp(np.linspace(0, 1, SPREAD_KNOTS), np.linspace(0, 1, TRAVEL_KNOTS), logs)
    filling = (np.log(full_m3s), np.log(0.05), scipy.special.logit(left_share))
    return np.concatenate((logs, spread - np.log(30), filling))
