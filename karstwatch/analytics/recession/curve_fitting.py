"""Fitting the master curve to recessions, and choosing its number of pieces.

The curve and the matching-strip method follow Kavousi and Raeisi (see `master_curve`). The search,
the choice of pieces and the intervals are this project's own.
"""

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
_MIN_ALPHA_RATIO = 1.15
_CLEAR_RATIO, _CLEAR_PENALTY, _MILD_PENALTY = 2, 1.1, 1.4  # see `_penalised_mse`
_MIN_DAYS_IN_PIECE = 10
_MIN_STEPS_IN_PIECE = 1.5  # of a record that is coarser than daily
_MIN_STAIRS_IN_PIECE = 3  # of a rounded record
_START_TOLERANCE, _REFIT_TOLERANCE, _FINAL_TOLERANCE = 1e-2, 5e-4, 1e-4
_RESAMPLES = 40


@dataclass(frozen=True)
class CurveFit:
    """A master curve with the recessions placed on it.

    `shifts_days` is the day on the curve at which each recession begins, and `lowest_m3s` the
    lowest flow of any. `rmse_log` is the error of ln Q. The counts are for each piece.
    """

    curve: MasterCurve
    shifts_days: tuple[float, ...]
    rmse_log: float
    recession_counts: tuple[int, ...]
    day_counts: tuple[int, ...]
    lowest_m3s: float


def fit_master_curve(recessions: Sequence[Recession], pieces: int | None = None) -> CurveFit:
    """The best curve of `pieces` exponentials or, by default, of as many (1 to 6) as BIC picks."""
    search = _Search(recessions)
    matches = [search.fit_from([[]])]
    while len(matches) < (pieces or MAX_PIECES):
        matches.append(search.fit_from(search.starts_with_extra_piece(matches[-1].curve)))
        if not pieces and len(search.choose(matches).curve.alphas) < len(matches) - 1:
            break  # the last two pieces did not improve the BIC
    return _as_curve_fit(search.strips, matches[-1] if pieces else search.choose(matches))


def slide_onto(recessions: Sequence[Recession], curve: MasterCurve) -> CurveFit:
    """The fit of the recessions to a given curve, with only their shifts in time adjusted."""
    if not recessions:
        none = (0,) * len(curve.alphas)
        return CurveFit(curve, (), np.nan, none, none, np.inf)
    strips = Strips.of(recessions)
    return _as_curve_fit(strips, strips.slide(curve))


def alpha_margins(recessions: Sequence[Recession], fit: CurveFit) -> tuple[float, ...]:
    """For each piece, the factor f for which alpha / f to alpha f is a 90 % bootstrap interval.

    Whole recessions are resampled and the curve is refitted. ln f = t s sqrt(n / (n - 1)), with s
    the standard deviation of ln alpha, n the recessions on the piece, and t Student's quantile. It
    is NaN if n is under 2, and 1000 at most.
    """
    strips, shifts_days = Strips.of(recessions), np.array(fit.shifts_days)
    draws = np.random.default_rng(0).integers(len(strips), size=(_RESAMPLES, len(strips)))
    log_alphas = []
    for chosen in draws:
        resample = strips[chosen]
        match = resample.refine(resample.place(fit.curve, shifts_days[chosen]), _REFIT_TOLERANCE)
        log_alphas.append(np.where(match.sums[0].any(axis=1), np.log(match.curve.alphas), np.nan))
    spread = np.ma.masked_invalid(log_alphas).std(axis=0, ddof=1).filled(np.nan)
    freedom = np.array([count - 1 if count > 1 else np.nan for count in fit.recession_counts])
    widths = scipy.special.stdtrit(freedom, 0.95) * np.sqrt(1 + 1 / freedom) * spread
    return tuple(np.exp(np.minimum(widths, np.log(1000))).tolist())


def _as_curve_fit(strips: Strips, match: Match) -> CurveFit:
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


def _robust_rmse(match: Match) -> float:
    """The error of log Q, with outlying strips weighted down as they are in the fit."""
    return float(np.sqrt(max(match.cost, 0) / match.sums[0].sum()))


def _penalised_mse(match: Match) -> float:
    """The mean squared error, times a penalty for each piece steeper than the one above it.

    Unseen recharge flattens a recession and so mimics a steepening, above all a mild one, which is
    therefore penalised more. The floor stops a noise-free record from gaining pieces that only fit
    its rounding.
    """
    ratios = match.curve.alphas[1:] / match.curve.alphas[:-1]
    penalties = np.select([ratios >= _CLEAR_RATIO, ratios > 1], [_CLEAR_PENALTY, _MILD_PENALTY], 1)
    return float(max(_robust_rmse(match), 1e-4) ** 2 * penalties.prod())


class _Search:
    """Chooses starting values for the optimiser, and the best of the curves that it finds."""

    def __init__(self, recessions: Sequence[Recession]) -> None:
        self.strips = strips = Strips.of(recessions)
        step_days = float(np.median([recession.step_days for recession in recessions]))
        self.narrowest_piece_m3s = _MIN_STAIRS_IN_PIECE * recessions[0].rounding_m3s
        self.shortest_piece_days = _MIN_STEPS_IN_PIECE * step_days if step_days > 1 else 0
        self.strip, self.days, self.logs = strips.points()
        self.same_strip = self.days[1:] > 0
        # Each day's fall, from the highest flow down: -log Q, and the running sum of the falls.
        levels = ((self.logs[1:] + self.logs[:-1]) / 2)[self.same_strip]
        order = np.argsort(-levels, kind="stable")
        self.minus_logs = -levels[order]
        self.summed_falls = np.append(0, -np.diff(self.logs)[self.same_strip][order].cumsum())

    def daily_falls(self, log_joins: Sequence[float] | Floats) -> Floats:
        """The mean daily fall of log Q at the flows of each piece."""
        edges = np.array(
            [0, *self.minus_logs.searchsorted(-np.array(log_joins)), len(self.minus_logs)]
        )
        mean = self.summed_falls[-1] / len(self.minus_logs)
        falls = (np.diff(self.summed_falls[edges]) + mean) / (np.diff(edges) + 1)
        return np.asarray(falls.clip(mean / 20))

    def fit_from(self, starts: Sequence[Sequence[float]]) -> Match:
        """Fit roughly from each set of starting joins (log Q), then refine the best fit."""
        tries, top_m3s = [], float(np.exp(self.logs.max()))
        for log_joins in starts:
            alphas, joins_m3s = self.daily_falls(log_joins).tolist(), np.exp(log_joins).tolist()
            guess = self.strips.slide(
                MasterCurve(top_m3s, tuple(alphas), tuple(joins_m3s)), steps=1
            )
            tries.append(self.strips.refine(guess, _START_TOLERANCE))
        best = min(tries, key=lambda match: (not self.is_supported(match), _penalised_mse(match)))
        final = self.strips.refine(best, _FINAL_TOLERANCE)
        return final if self.is_supported(final) or not self.is_supported(best) else best

    def starts_with_extra_piece(self, fewer: MasterCurve) -> list[list[float]]:
        """Several sets of joins with one piece more, as one start often ends in a poor optimum."""
        edges = [*fewer.log_highs.tolist(), min(self.logs.min(), fewer.log_highs[-1])]
        starts = [sorted([*edges[1:-1], (a + b) / 2], reverse=True) for a, b in pairwise(edges)]
        shares = np.arange(1, len(edges)) / len(edges)
        return [*starts, (-self.minus_logs[(shares * len(self.minus_logs)).astype(int)]).tolist()]

    def is_supported(self, match: Match) -> bool:
        """Whether each piece is distinct, has several recessions and falls beyond their scatter."""
        curve, days = match.curve, match.sums[0]
        falls = -np.diff([*curve.log_highs, self.logs.min()])
        return bool(
            np.count_nonzero(days, axis=1).min() >= min(MIN_RECESSIONS, len(self.strips) - 1)
            and days.sum(axis=1).min() >= _MIN_DAYS_IN_PIECE
            # A piece far flatter than the gauged daily falls is an artefact of the shifts.
            and (curve.alphas > self.daily_falls(curve.log_highs[1:]) / 5).all()
            and (np.abs(np.diff(np.log(curve.alphas))) >= np.log(_MIN_ALPHA_RATIO)).all()
            and falls.min() > 1.5 * _robust_rmse(match)
            and (falls / curve.alphas).min() >= self.shortest_piece_days
            and (-np.diff(curve.joins_m3s) >= self.narrowest_piece_m3s).all()
        )

    def choose(self, matches: Sequence[Match]) -> Match:
        """The match of least BIC; n residuals of autocorrelation r count as n (1 - r) / (1 + r)."""
        candidates = [matches[0], *filter(self.is_supported, matches[1:])]
        closest = min(candidates, key=lambda match: match.cost)
        errors = closest.curve.log_flow(self.days + closest.shifts_days[self.strip]) - self.logs
        lagged = (errors[1:] * errors[:-1])[self.same_strip].sum()
        correlation = float(np.clip(lagged / max(errors @ errors, 1e-300), 0, 0.99))
        independent = max(len(errors) * (1 - correlation) / (1 + correlation), len(self.strips))

        def criterion(match: Match) -> float:
            misfit = independent * np.log(_penalised_mse(match))
            return float(misfit + (2 * len(match.curve.alphas) - 1) * np.log(independent))

        return min(candidates, key=criterion)
