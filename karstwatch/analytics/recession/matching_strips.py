"""The matching-strip method, solved as least squares on log Q (natural logarithm, Q in m3/s).

A strip is one recession, free to shift in time. The unknowns are the curve's alphas and joins, and
one shift per strip. Kavousi and Raeisi use matching strips; this solver is the project's own.

The loss is robust (Cauchy), so that one stuck or interpolated stretch cannot pull the curve: a
strip of n days with mean squared error s costs n c log(1 + s / c). For s well under c this is plain
least squares. sqrt(c) is twice the median error of a recession about its own straight line.

The days of one strip on one piece are consecutive, so their sums are differences of running sums. A
step therefore costs in proportion to the number of recessions, not of days.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.recessions import Recession
from karstwatch.vocabulary.arrays import Floats, Ints

ALPHA_RANGE_PER_DAY = (1e-5, 10.0)
_MIN_LOG_FALL = 1e-3
_MIN_LOSS_SCALE = 0.05
_MAX_STEPS = 40
_LONGEST_STEP = 1.0  # in log alpha or log Q


@dataclass(frozen=True)
class Match:
    """A curve, the shift of each strip along it, and the errors that result.

    `sums[k, piece, strip]` sums 1, u, u^2, e and u e over the days, where u is the days into the
    piece and e the error of log Q. For each strip, `squares` is the sum of e^2, and `usual_squares`
    is the n c of the loss.
    """

    curve: MasterCurve
    shifts_days: Floats
    sums: Floats
    squares: Floats
    usual_squares: Floats

    @cached_property
    def cost(self) -> float:
        """The robust loss: the sum of n c log(1 + s / c) over the strips."""
        return float(self.usual_squares @ np.log1p(self.squares / self.usual_squares))

    @property
    def shift_steps_days(self) -> Floats:
        """The Gauss-Newton step of each strip's shift, with the curve held fixed."""
        alphas = self.curve.alphas
        return np.asarray(alphas @ self.sums[3] / (alphas**2 @ self.sums[0]))

    def normal_equations(self) -> tuple[Floats, Floats]:
        """The Gauss-Newton matrix and gradient for each log alpha, then each join's log Q.

        The shifts are eliminated (a Schur complement). On piece j the derivative of log Q is
        constant[j] + u sloping[j].
        """
        alphas, starts, count = self.curve.alphas, self.curve.starts_days, len(self.curve.alphas)
        passed = np.tri(count, count - 1, -1) * alphas[:, None]
        constant, sloping = np.zeros((2, count, 2 * count - 1))
        constant[:, : count - 1] = passed * (starts[:-1] - starts[1:])
        constant[:, count:] = passed * (1 / alphas[1:] - 1 / alphas[:-1])
        np.fill_diagonal(sloping, -alphas)
        weights = self.usual_squares / (self.usual_squares + self.squares)
        n, u, uu, e, ue = self.sums @ weights
        mixed = constant.T * u @ sloping
        curvature = constant.T * n @ constant + mixed + mixed.T + sloping.T * uu @ sloping
        coupling = constant.T * alphas @ self.sums[0] + sloping.T * alphas @ self.sums[1]
        absorbed = coupling * (weights / (alphas**2 @ self.sums[0]))
        gradient = e @ constant + ue @ sloping - absorbed @ (alphas @ self.sums[3])
        return curvature - absorbed @ coupling.T, gradient


@dataclass(frozen=True)
class Strips:
    """Recessions laid end to end: the index of each one's first day, its length, and all log Q.

    `running` holds the running sums of 1, d, d^2, y, d y and y^2, for day d of a strip and log flow
    y. `usual_squares` is each strip's n c.
    """

    firsts: Ints
    lengths: Ints
    logs: Floats
    running: Floats
    usual_squares: Floats

    @classmethod
    def of(cls, recessions: Sequence[Recession]) -> "Strips":
        """The strips of these recessions, with the scale c of the loss estimated from them."""
        lengths = np.array([len(recession.flow_m3s) for recession in recessions])
        firsts = lengths.cumsum() - lengths
        y = np.log(np.concatenate([recession.flow_m3s for recession in recessions]))
        d = np.arange(len(y)) - np.repeat(firsts, lengths)
        terms = np.array([np.ones(len(y)), d, d * d, y, d * y, y * y])
        n, d, dd, totals, dy, yy = np.add.reduceat(terms, firsts, axis=1)
        about_own_line = (yy - totals**2 / n - (dy - d * totals / n) ** 2 / (dd - d * d / n)) / n
        usual = max(4 * float(np.median(about_own_line)), _MIN_LOSS_SCALE**2)
        return cls(firsts, lengths, y, np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0))), usual * n)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, chosen: Ints) -> "Strips":
        firsts, lengths = self.firsts[chosen], self.lengths[chosen]
        return Strips(firsts, lengths, self.logs, self.running, self.usual_squares[chosen])

    def points(self) -> tuple[Ints, Ints, Floats]:
        """For each day: its strip, its day within that, and its log flow."""
        strip = np.repeat(np.arange(len(self)), self.lengths)
        days = np.arange(len(strip)) - (self.lengths.cumsum() - self.lengths)[strip]
        return strip, days, self.logs[self.firsts[strip] + days]

    def place(self, curve: MasterCurve, shifts_days: Floats) -> Match:
        """The errors of the strips when each begins on its day `shifts_days` of the curve."""
        ahead, alphas = shifts_days - curve.starts_days[:, None], curve.alphas[:, None]
        edges = np.zeros((len(ahead) + 1, len(self)), dtype=np.int64)
        edges[1:-1] = np.minimum(np.maximum(np.ceil(-ahead[1:]), 0), self.lengths)
        edges[-1] = self.lengths
        reached = self.running.take(edges + self.firsts, axis=1)
        n, d, dd, y, dy, yy = reached[:, 1:] - reached[:, :-1]
        level = curve.log_highs[:, None] - alphas * ahead
        e, de, u = level * n - alphas * d - y, level * d - alphas * dd - dy, d + ahead * n
        squares = (level * (e - y) - alphas * (de - dy) + yy).sum(axis=0)
        sums = np.array([n, u, dd + ahead * (d + u), e, de + ahead * e])
        return Match(curve, shifts_days, sums, squares, self.usual_squares)

    def slide(self, curve: MasterCurve, shifts_days: Floats | None = None, steps: int = 6) -> Match:
        """The match with the best shifts on a fixed curve, after `steps` Gauss-Newton steps.

        Without `shifts_days`, each strip starts with its middle where the curve has its mean log Q.
        """
        if shifts_days is None:
            totals = self.running[3, self.firsts + self.lengths] - self.running[3, self.firsts]
            shifts_days = curve.days_at(np.exp(totals / self.lengths)) - (self.lengths - 1) / 2
        match, step_sizes = self.place(curve, shifts_days), np.ones(len(self))
        for _ in range(steps):
            tried = self.place(curve, match.shifts_days + step_sizes * match.shift_steps_days)
            better = tried.squares <= match.squares
            step_sizes = np.where(better, 1, step_sizes / 4)
            match = Match(
                curve,
                np.where(better, tried.shifts_days, match.shifts_days),
                np.where(better, tried.sums, match.sums),
                np.minimum(tried.squares, match.squares),
                self.usual_squares,
            )
        return match

    def refine(self, match: Match, tolerance: float) -> Match:
        """The match with its curve and shifts optimised by Levenberg-Marquardt.

        It stops when a step lowers the cost by less than the share `tolerance`.
        """
        damping, path = 1e-3, []
        for _ in range(_MAX_STEPS):
            curvature, gradient = match.normal_equations()
            path.append(
                (np.append(np.log(match.curve.alphas), match.curve.log_highs[1:]), gradient)
            )
            curvature = _bfgs_update(curvature, path[-3:])
            while True:
                scale = damping * np.abs(curvature.diagonal()) + 1e-9
                step = -np.linalg.solve(curvature + np.diag(scale), gradient)
                if -step @ gradient <= tolerance * match.cost or damping > 1e3:
                    return match
                tried = self._move(match, step / max(np.abs(step).max() / _LONGEST_STEP, 1))
                if tried.cost < match.cost:
                    break
                damping = max(10 * damping, 0.1)
            gain, match, damping = match.cost - tried.cost, tried, damping / 5
            if gain <= tolerance * match.cost:
                break
        return match

    def _move(self, match: Match, step: Floats) -> Match:
        """Apply a step to the curve, and shift each strip so that its middle keeps its flow."""
        old, count, middles = match.curve, len(match.curve.alphas), (self.lengths - 1) / 2
        alphas = (old.alphas * np.exp(step[:count])).clip(*ALPHA_RANGE_PER_DAY)
        highs = old.log_highs.copy()
        highs[1:] += step[count:]
        least = _MIN_LOG_FALL * np.arange(count)
        joins_m3s = np.exp(np.minimum.accumulate(highs + least) - least)[1:]
        curve = MasterCurve(old.top_m3s, tuple(alphas.tolist()), tuple(joins_m3s.tolist()))
        places = curve.days_at(old.flow_m3s(match.shifts_days + middles))
        return self.slide(curve, places - middles, steps=1)


def _bfgs_update(curvature: Floats, path: Sequence[tuple[Floats, Floats]]) -> Floats:
    """Correct the matrix by the last parameters and gradients; Gauss-Newton moves a join slowly."""
    for (start, before), (end, after) in pairwise(path):
        step, change = end - start, after - before
        expected = curvature @ step
        if step @ change > 0.05 * step @ expected > 0:
            curvature = curvature + np.outer(change, change / (step @ change))
            curvature -= np.outer(expected, expected / (step @ expected))
    return curvature
