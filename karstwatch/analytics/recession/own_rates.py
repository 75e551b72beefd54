"""Each recession's own coefficient on each piece of the master curve, and how far they differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.recessions import Recession
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.vocabulary.arrays import Floats

_FEWEST_DAYS = 5
_LEAST_RATIO = 0.05


@dataclass(frozen=True)
class OwnRate:
    """One recession's days on one piece. Both count from 0, and `first_day` is of the record."""

    recession: int
    piece: int
    first_day: int
    duration_days: int
    alpha_per_day: float
    q_high_m3s: float
    q_low_m3s: float


def own_rates(recessions: Sequence[Recession], curve: MasterCurve) -> list[OwnRate]:
    """The least-squares slope of -ln Q, for each recession that spends five days on a piece.

    >>> fall = Recession(0, 8 * 0.5 ** np.arange(6))
    >>> round(own_rates([fall], MasterCurve(8, (0.5,), ()))[0].alpha_per_day, 3)
    0.693
    """
    found, joins_m3s = [], np.array(curve.joins_m3s)
    for number, recession in enumerate(recessions):
        pieces = (recession.flow_m3s[:, None] < joins_m3s).sum(axis=1)
        for piece in np.flatnonzero(np.bincount(pieces) >= _FEWEST_DAYS).tolist():
            days = np.flatnonzero(pieces == piece)
            flow_m3s, centred = recession.flow_m3s[days], days - days.mean()
            alpha = float(-centred @ np.log(flow_m3s) / (centred @ centred))
            span = (recession.first_day + int(days[0]), int(days[-1] - days[0]) + 1)
            ends_m3s = float(flow_m3s.max()), float(flow_m3s.min())
            found.append(OwnRate(number, piece, *span, alpha, *ends_m3s))
    return found


def with_scatter(margins: Floats, rates: Sequence[OwnRate], curve: MasterCurve) -> Floats:
    """The factors of `alpha_margins`, widened by the scatter of single recessions about each alpha.

        ln f' = sqrt((ln f)^2 + (1.645 s)^2)

    s is the root mean square of ln(own alpha / alpha), weighted by the cube of the duration, as the
    precision of a slope is. Recessions differ where quick flow or unseen rain shapes them. Either
    biases the curve, and no number of recessions averages that out. The rule is the project's own.
    """
    scatter = np.zeros(len(curve.alphas))
    for piece, alpha in enumerate(curve.alphas):
        if own := [rate for rate in rates if rate.piece == piece]:
            ratios = np.array([rate.alpha_per_day / alpha for rate in own]).clip(_LEAST_RATIO)
            weights = [rate.duration_days**3 for rate in own]
            scatter[piece] = np.sqrt(np.average(np.log(ratios) ** 2, weights=weights))
    return np.exp(np.hypot(np.log(margins), NINETY_PERCENT * scatter))
