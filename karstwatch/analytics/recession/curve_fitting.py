"""Fitting the master curve to recessions, and choosing its number of pieces."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.matching_strips import Match, Strips
from karstwatch.analytics.recession.recessions import Recession
from karstwatch.vocabulary.arrays import Floats

MAX_PIECES = 6
MIN_RECESSIONS = 3
_MIN_CONTRAST = 1.15
_CLEAR_STEEPENING, _HANDICAP, _MILD_HANDICAP = 2, 1.1, 1.4
_MIN_DAYS_IN_PIECE = 10
_ROUGH, _FAIR, _FINE = 1e-2, 5e-4, 1e-4
_RESAMPLES = 40


@dataclass(frozen=True)
class CurveFit:
    """A curve, the day on it at which each recession begins, and the error of log Q.

    The counts are of the recessions and the days on each piece.
    """

    curve: MasterCurve
    shifts_days: tuple[float, ...]
    rmse_log: float
    recession_counts: tuple[int, ...]
    day_counts: tuple[int, ...]
    lowest_m3s: float


def fit_master_curve(recessions: Sequence[Recession], pieces: int | None = None) -> CurveFit:
    """Fit `pieces` exponentials, or as many (1 to 6) as the data supports."""
    search = _Search(Strips.of(recessions))
    matches = [search.descend([[]])]
    while len(matches) < (pieces or MAX_PIECES):
        matches.append(search.descend(search.more_joins(matches[-1].curve)))
        if not pieces and len(search.choose(matches).curve.alphas) < len(matches) - 1:
            break  # two more pieces have not paid for themselves
    return _describe(search.strips, matches[-1] if pieces else search.choose(matches))


def slide_onto(recessions: Sequence[Recession], curve: MasterCurve) -> CurveFit:
    """The recessions at their places on a given curve."""
    if not recessions:
        none = (0,) * len(curve.alphas)
        return CurveFit(curve, (), np.nan, none, none, np.inf)
    strips = Strips.of(recessions)
    return _describe(strips, strips.slide(curve))


def alpha_margins(recessions: Sequence[Recession], fit: CurveFit) -> tuple[float, ...]:
    """The factor either side of each alpha that holds its 90 % interval; NaN for a lone recession.

    Whole recessions are resampled and the curve, joins and all, is fitted again. The spread of
    log alpha is widened by Student's t for the number of recessions on the piece.
    """
    strips, shifts_days = Strips.of(recessions), np.array(fit.shifts_days)
    draws = np.random.default_rng(0).integers(len(strips), size=(_RESAMPLES, len(strips)))
    log_alphas = []
    for chosen in draws:
        resample = strips[chosen]
        match = resample.refine(resample.place(fit.curve, shifts_days[chosen]), _FAIR)
        log_alphas.append(np.where(match.sums[0].any(axis=1), np.log(match.curve.alphas), np.nan))
    spread = np.ma.masked_invalid(log_alphas).std(axis=0, ddof=1).filled(np.nan)
    freedom = np.array([count - 1 if count > 1 else np.nan for count in fit.recession_counts])
    widths = scipy.special.stdtrit(freedom, 0.95) * np.sqrt(1 + 1 / freedom) * spread
    return tuple(np.exp(np.minimum(widths, np.log(1000))).tolist())


def _describe(strips: Strips, match: Match) -> CurveFit:
    match = strips.slide(match.curve, match.shifts_days)
    days = match.sums[0].round().astype(int)
    return CurveFit(
        match.curve,
        tuple(match.shifts_days.tolist()),
        float(np.sqrt(max(match.squares.sum(), 0) / days.sum())),
        tuple(np.count_nonzero(days, axis=1).tolist()),
        tuple(days.sum(axis=1).tolist()),
        float(np.exp(strips.logs.min())),
    )


def _scatter(match: Match) -> float:
    """The error of log Q, with wayward strips counted as the fit counts them."""
    return float(np.sqrt(max(match.cost, 0) / match.sums[0].sum()))


def _score(match: Match) -> float:
    """The mean squared error, raised for each piece steeper than the one above, most if mildly.

    Recharge too small to see makes such flat stretches. The floor stops a record without noise from
    buying pieces to fit its rounding.
    """
    ratios = match.curve.alphas[1:] / match.curve.alphas[:-1]
    handicaps = np.select([ratios >= _CLEAR_STEEPENING, ratios > 1], [_HANDICAP, _MILD_HANDICAP], 1)
    return float(max(_scatter(match), 1e-4) ** 2 * handicaps.prod())


class _Search:
    """Where to start a descent, and which of its ends to believe."""

    def __init__(self, strips: Strips) -> None:
        self.strips = strips
        self.strip, self.days, self.logs = strips.points()
        self.follows = self.days[1:] > 0
        levels = ((self.logs[1:] + self.logs[:-1]) / 2)[self.follows]
        order = np.argsort(-levels, kind="stable")
        self.depths = -levels[order]
        self.fallen = np.append(0, -np.diff(self.logs)[self.follows][order].cumsum())

    def daily_falls(self, log_joins: Sequence[float] | Floats) -> Floats:
        """The mean daily fall of log Q at the flows of each piece."""
        edges = np.array([0, *self.depths.searchsorted(-np.array(log_joins)), len(self.depths)])
        mean = self.fallen[-1] / len(self.depths)
        falls = (np.diff(self.fallen[edges]) + mean) / (np.diff(edges) + 1)
        return np.asarray(falls.clip(mean / 20))

    def descend(self, starts: Sequence[Sequence[float]]) -> Match:
        """A rough descent from each set of joins (log Q), and the best of them to its end."""
        tries, top_m3s = [], float(np.exp(self.logs.max()))
        for log_joins in starts:
            alphas, joins_m3s = self.daily_falls(log_joins).tolist(), np.exp(log_joins).tolist()
            guess = self.strips.slide(
                MasterCurve(top_m3s, tuple(alphas), tuple(joins_m3s)), None, 1
            )
            tries.append(self.strips.refine(guess, _ROUGH))
        best = min(tries, key=lambda match: (not self.supports(match), _score(match)))
        final = self.strips.refine(best, _FINE)
        return final if self.supports(final) or not self.supports(best) else best

    def more_joins(self, fewer: MasterCurve) -> list[list[float]]:
        """Starts with one more piece than `fewer`; a single one often stalls in a poor optimum."""
        edges = [*fewer.log_highs.tolist(), min(self.logs.min(), fewer.log_highs[-1])]
        starts = [sorted([*edges[1:-1], (a + b) / 2], reverse=True) for a, b in pairwise(edges)]
        shares = np.arange(1, len(edges)) / len(edges)
        return [*starts, (-self.depths[(shares * len(self.depths)).astype(int)]).tolist()]

    def supports(self, match: Match) -> bool:
        """Whether each piece is distinct, has several recessions and falls beyond their scatter."""
        curve, days = match.curve, match.sums[0]
        falls = -np.diff([*curve.log_highs, self.logs.min()])
        return bool(
            np.count_nonzero(days, axis=1).min() >= min(MIN_RECESSIONS, len(self.strips) - 1)
            and days.sum(axis=1).min() >= _MIN_DAYS_IN_PIECE
            # A shelf far flatter than the flow ever falls is an artefact of the sliding.
            and (curve.alphas > self.daily_falls(curve.log_highs[1:]) / 5).all()
            and (np.abs(np.diff(np.log(curve.alphas))) >= np.log(_MIN_CONTRAST)).all()
            and falls.min() > 1.5 * _scatter(match)
        )

    def choose(self, matches: Sequence[Match]) -> Match:
        """The least BIC, counting autocorrelated residuals as the fewer independent ones."""
        candidates = [matches[0], *filter(self.supports, matches[1:])]
        closest = min(candidates, key=lambda match: match.cost)
        errors = closest.curve.log_flow(self.days + closest.shifts_days[self.strip]) - self.logs
        lagged = (errors[1:] * errors[:-1])[self.follows].sum()
        correlation = float(np.clip(lagged / max(errors @ errors, 1e-300), 0, 0.99))
        independent = max(len(errors) * (1 - correlation) / (1 + correlation), len(self.strips))

        def criterion(match: Match) -> float:
            misfit = independent * np.log(_score(match))
            return float(misfit + (2 * len(match.curve.alphas) - 1) * np.log(independent))

        return min(candidates, key=criterion)
