"""The master recession curve, by matching strips.

After Kavousi and Raeisi, "Estimation of groundwater mean residence time in unconfined karst
aquifers using recession curves", Journal of Cave and Karst Studies. Recessions slide along the time
axis until they overlap, and exponential pieces Q = Q0_j exp(-alpha_j t), continuous at their joins,
describe the result. Slopes, joins and slides minimise the squared error of log Q.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from karstwatch.analytics.recessions import Recession
from karstwatch.vocabulary.arrays import Floats, Ints

MAX_PIECES = 6
ALPHA_RANGE_PER_DAY = (1e-5, 10.0)
_MIN_CONTRAST = 1.15
_MIN_DAYS_IN_PIECE = 10


@dataclass(frozen=True)
class MasterCurve:
    """Pieces from the highest flow down. Day 0 is at `top_m3s`; the last piece runs on for ever.

    >>> curve = MasterCurve(8.0, alphas_per_day=(np.log(2), np.log(2) / 10), joins_m3s=(2.0,))
    >>> curve.flow_m3s(np.array([0, 1, 2, 12])), curve.days_at(np.array([4, 0.5]))
    (array([8., 4., 2., 1.]), array([ 1., 22.]))
    """

    top_m3s: float
    alphas_per_day: tuple[float, ...]
    joins_m3s: tuple[float, ...]

    @property
    def highs_m3s(self) -> Floats:
        """The flow at which each piece begins."""
        return np.array([self.top_m3s, *self.joins_m3s])

    @property
    def starts_days(self) -> Floats:
        """The day on which each piece begins."""
        durations = -np.diff(np.log(self.highs_m3s)) / np.array(self.alphas_per_day[:-1])
        return np.concatenate(([0.0], np.cumsum(durations)))

    def piece_on(self, days: Floats) -> Ints:
        return np.searchsorted(self.starts_days[1:], days, side="right")

    def log_flow(self, days: Floats) -> Floats:
        piece = self.piece_on(days)
        fall = np.take(self.alphas_per_day, piece) * (days - self.starts_days[piece])
        return np.asarray(np.log(self.highs_m3s)[piece] - fall)

    def flow_m3s(self, days: Floats) -> Floats:
        return np.exp(self.log_flow(days))

    def days_at(self, flow_m3s: Floats) -> Floats:
        piece = np.searchsorted(-self.highs_m3s[1:], -flow_m3s)
        within = np.log(self.highs_m3s[piece] / flow_m3s) / np.take(self.alphas_per_day, piece)
        return np.asarray(self.starts_days[piece] + within)


@dataclass(frozen=True)
class CurveFit:
    """A curve, the day on it at which each recession begins, and the error of log Q."""

    curve: MasterCurve
    shifts_days: tuple[float, ...]
    rmse_log: float


def fit_master_curve(recessions: Sequence[Recession], pieces: int | None = None) -> CurveFit:
    """Fit `pieces` exponentials, or as many (1 to 6) as the data supports."""
    strips = _Strips(recessions)
    fits = [strips.refine(strips.first_guess(()))]
    for _ in range((pieces or MAX_PIECES) - 1):
        tries = [strips.refine(guess) for guess in _guesses(strips, fits[-1].curve)]
        fits.append(min(tries, key=lambda fit: (not strips.supports(fit), fit.rmse_log)))
    return fits[-1] if pieces else _choose(strips, fits)


def support(recessions: Sequence[Recession], fit: CurveFit) -> tuple[Ints, Ints]:
    """How many recessions, and how many days, lie on each piece."""
    return _Strips(recessions).support(fit)


class _Strips:
    """All recessions end to end. For any curve the best slides follow, so only it is searched."""

    def __init__(self, recessions: Sequence[Recession]) -> None:
        self.lengths = np.array([len(recession.flow_m3s) for recession in recessions])
        self.flow_m3s = np.concatenate([recession.flow_m3s for recession in recessions])
        self.logs = np.log(self.flow_m3s)
        self.days = np.concatenate([np.arange(length) for length in self.lengths]).astype(float)
        self.strip = np.repeat(np.arange(len(recessions)), self.lengths)
        self.top_m3s = float(self.flow_m3s.max())

    def first_guess(self, joins_m3s: Sequence[float]) -> MasterCurve:
        """Each piece's slope from the mean daily fall at its flows."""
        inside = np.diff(self.strip) == 0
        falls = -np.diff(self.logs)[inside]
        piece = np.searchsorted(-np.array(joins_m3s), -self.flow_m3s[1:][inside])
        count = len(joins_m3s) + 1
        means = (np.bincount(piece, falls, count) + falls.mean()) / (
            np.bincount(piece, None, count) + 1
        )
        alphas = np.maximum(means, falls.mean() / 20)
        return MasterCurve(self.top_m3s, tuple(alphas.tolist()), tuple(joins_m3s))

    def slide(self, curve: MasterCurve) -> Floats:
        """The best shift of each strip along `curve`, by Gauss-Newton steps."""
        ideal = curve.days_at(self.flow_m3s)
        weights = np.take(curve.alphas_per_day, curve.piece_on(ideal)) ** 2
        shifts = self._sum(weights * (ideal - self.days)) / self._sum(weights)
        for _ in range(4):
            days = self.days + shifts[self.strip]
            alphas = np.take(curve.alphas_per_day, curve.piece_on(days))
            shifts += self._sum(alphas * (curve.log_flow(days) - self.logs)) / self._sum(alphas**2)
        return shifts

    def residuals(self, curve: MasterCurve, shifts_days: Floats) -> Floats:
        return np.asarray(curve.log_flow(self.days + shifts_days[self.strip]) - self.logs)

    def refine(self, guess: MasterCurve) -> CurveFit:
        count = len(guess.alphas_per_day)
        low, high = np.log(ALPHA_RANGE_PER_DAY)
        span = float(np.ptp(self.logs))
        lower = np.array([low] * count + [1e-4 * span] * (count - 1))
        upper = np.array([high] * count + [span] * (count - 1))
        start = np.concatenate((np.log(guess.alphas_per_day), -np.diff(np.log(guess.highs_m3s))))

        def residuals(parameters: Floats) -> Floats:
            curve = self._curve(parameters)
            return self.residuals(curve, self.slide(curve))

        solution = scipy.optimize.least_squares(
            residuals,
            start.clip(lower, upper),
            self._jacobian,
            (lower, upper),
            ftol=1e-5,
            max_nfev=40,
        )
        curve = self._curve(solution.x)
        rmse_log = float(np.sqrt(np.mean(solution.fun**2)))
        return CurveFit(curve, tuple(self.slide(curve).tolist()), rmse_log)

    def support(self, fit: CurveFit) -> tuple[Ints, Ints]:
        count = len(fit.curve.alphas_per_day)
        piece = fit.curve.piece_on(self.days + np.take(fit.shifts_days, self.strip))
        visits = np.unique(self.strip * count + piece) % count
        return np.bincount(visits, minlength=count), np.bincount(piece, minlength=count)

    def supports(self, fit: CurveFit) -> bool:
        """Whether each piece is distinct, has several recessions and falls beyond their scatter."""
        strips, days = self.support(fit)
        alphas = np.array(fit.curve.alphas_per_day)
        # A shelf far flatter than the flow ever falls is an artefact of the sliding.
        seen = self.first_guess(fit.curve.joins_m3s).alphas_per_day
        falls = -np.diff(np.log([*fit.curve.highs_m3s, self.flow_m3s.min()]))
        return bool(
            strips.min() >= min(3, len(self.lengths) - 1)
            and days.min() >= _MIN_DAYS_IN_PIECE
            and (alphas > np.array(seen) / 5).all()
            and (np.abs(np.diff(np.log(alphas))) >= np.log(_MIN_CONTRAST)).all()
            and falls.min() > 1.5 * fit.rmse_log
        )

    def _sum(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, np.cumsum(self.lengths) - self.lengths))

    def _curve(self, parameters: Floats) -> MasterCurve:
        """From log alpha of each piece, then the fall of log Q over all but the last."""
        log_alphas, falls = np.split(parameters, [(len(parameters) + 1) // 2])
        joins_m3s = self.top_m3s * np.exp(-np.cumsum(falls))
        return MasterCurve(
            self.top_m3s, tuple(np.exp(log_alphas).tolist()), tuple(joins_m3s.tolist())
        )

    def _jacobian(self, parameters: Floats) -> Floats:
        """Derivatives of log Q, less the part that sliding the strips absorbs."""
        curve = self._curve(parameters)
        alphas, starts = np.array(curve.alphas_per_day), curve.starts_days
        days = self.days + self.slide(curve)[self.strip]
        piece = curve.piece_on(days)
        own = alphas[piece][:, None]
        passed = np.arange(len(alphas)) < piece[:, None]
        by_slope = -own * np.where(passed, np.diff(starts, append=0), 0)
        by_slope[np.arange(len(days)), piece] = -own[:, 0] * (days - starts[piece])
        by_fall = np.where(passed, own / alphas - 1, 0)[:, :-1]
        columns = np.hstack((by_slope, by_fall))
        absorbed = self._sum(own * columns) / self._sum(own**2)
        return np.asarray(columns - own * absorbed[self.strip])


def _guesses(strips: _Strips, fewer: MasterCurve) -> list[MasterCurve]:
    """Starts with one more piece than `fewer`; a single start often stalls in a poor optimum."""
    edges = np.log([*fewer.highs_m3s, min(strips.flow_m3s.min(), fewer.highs_m3s[-1])])
    middles = [float(np.exp((high + low) / 2)) for high, low in pairwise(edges)]
    joins = [sorted([*fewer.joins_m3s, middle], reverse=True) for middle in middles]
    shares = np.linspace(1, 0, len(edges) + 1)[1:-1]
    joins.append(np.quantile(strips.flow_m3s, shares).tolist())
    return [strips.first_guess(candidate) for candidate in joins]


def _choose(strips: _Strips, fits: Sequence[CurveFit]) -> CurveFit:
    """The least BIC, counting autocorrelated residuals as the fewer independent ones they are."""
    candidates = [fits[0], *(fit for fit in fits[1:] if strips.supports(fit))]
    closest = min(candidates, key=lambda fit: fit.rmse_log)
    errors = strips.residuals(closest.curve, np.array(closest.shifts_days))
    lagged = (errors[1:] * errors[:-1])[np.diff(strips.strip) == 0].sum()
    correlation = float(np.clip(lagged / max(errors @ errors, 1e-300), 0, 0.99))
    independent = max(len(errors) * (1 - correlation) / (1 + correlation), len(strips.lengths))

    def criterion(fit: CurveFit) -> float:
        # The floor stops a record without noise from buying pieces to fit its rounding.
        misfit = 2 * independent * np.log(max(fit.rmse_log, 1e-4))
        return float(misfit + (2 * len(fit.curve.alphas_per_day) - 1) * np.log(independent))

    return min(candidates, key=criterion)
