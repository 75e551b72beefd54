"""The master recession curve: exponential pieces Q = Q0_j exp(-alpha_j t), continuous at the joins.

After Kavousi and Raeisi, "Estimation of groundwater mean residence time in unconfined karst
aquifers using recession curves", Journal of Cave and Karst Studies.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S

_BEFORE_DAYS, _AFTER_DAYS = 1e6, 1e12  # how far the first and last piece are extended
_LARGEST_LOG = 600  # a steep first piece, read long before its top, would overflow


@dataclass(frozen=True)
class MasterCurve:
    """A chain of exponential pieces, highest flow first, that meet at the flows `joins_m3s`.

    Day 0 is at `top_m3s`. The first piece extends above it, and the last falls for ever.

    >>> curve = MasterCurve(8.0, alphas_per_day=(np.log(2), np.log(2) / 10), joins_m3s=(2.0,))
    >>> curve.flow_m3s(np.array([0, 1, 2, 12])), curve.days_at(np.array([4, 0.5]))
    (array([8., 4., 2., 1.]), array([ 1., 22.]))
    """

    top_m3s: float
    alphas_per_day: tuple[float, ...]
    joins_m3s: tuple[float, ...]

    @cached_property
    def alphas(self) -> Floats:
        """The recession coefficient of each piece, per day, as an array."""
        return np.array(self.alphas_per_day)

    @cached_property
    def highs_m3s(self) -> Floats:
        """The flow at which each piece begins."""
        return np.array([self.top_m3s, *self.joins_m3s])

    @cached_property
    def log_highs(self) -> Floats:
        """The natural logarithm of `highs_m3s`."""
        return np.log(self.highs_m3s)

    @cached_property
    def starts_days(self) -> Floats:
        """The day on which each piece begins."""
        durations = (self.log_highs[:-1] - self.log_highs[1:]) / self.alphas[:-1]
        return np.concatenate(([0.0], durations.cumsum()))

    @cached_property
    def _breakpoints(self) -> tuple[Floats, Floats]:
        days = np.concatenate(
            ([-_BEFORE_DAYS], self.starts_days, [self.starts_days[-1] + _AFTER_DAYS])
        )
        first = self.log_highs[0] + self.alphas[0] * _BEFORE_DAYS
        last = self.log_highs[-1] - self.alphas[-1] * _AFTER_DAYS
        return days, np.concatenate(([first], self.log_highs, [last]))

    def log_flow(self, days: Floats) -> Floats:
        """The natural logarithm of the flow (m3/s) on these days of the curve."""
        return np.asarray(np.interp(days, *self._breakpoints))

    def flow_m3s(self, days: Floats) -> Floats:
        """Q(t) = Qhigh exp(-alpha (t - t0)), on the piece that begins on day t0 at flow Qhigh."""
        return np.exp(np.minimum(self.log_flow(days), _LARGEST_LOG))

    def days_at(self, flow_m3s: Floats) -> Floats:
        """The day on which the curve passes each positive flow: the inverse of `flow_m3s`."""
        piece = (-self.highs_m3s[1:]).searchsorted(-flow_m3s)
        within = (self.log_highs[piece] - np.log(flow_m3s)) / self.alphas[piece]
        return np.asarray(self.starts_days[piece] + within)

    def recede(self, flow_m3s: Floats, days: Floats | float) -> Floats:
        """The flow (m3/s) to which each flow falls after `days` without recharge."""
        return self.flow_m3s(self.days_at(flow_m3s) + days)

    def volume_below_m3(self, flow_m3s: Floats) -> Floats:
        """The volume left to drain at each flow: 86400 sum((Qhigh - Qlow) / alpha) below it.

        >>> MasterCurve(8.0, (0.5, 0.1), (2.0,)).volume_below_m3(np.array([1.0, 3])) / 86400
        array([10., 22.])
        """
        highs, lows = np.array([np.inf, *self.joins_m3s]), np.array([*self.joins_m3s, 0])
        return np.asarray((flow_m3s[:, None].clip(lows, highs) - lows) @ (DAY_S / self.alphas))
