"""Matching strips: least squares on log Q over a curve's slopes and joins, and a slide per strip.

A strip whose mean squared error is s counts as n c log(1 + s / c) for its n days, so that one stuck
or interpolated stretch cannot pull the curve. Well under c this is plain least squares; the root of
c is twice the usual error of a recession about a line of its own.

The days of one strip on one piece are consecutive, so their sums are differences of running sums.
A step therefore costs in proportion to the number of recessions, not of days.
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
    """Strips at their places on a curve.

    `sums` holds, by piece and strip, those of 1, u, u^2, e and u e over the days, where u is the
    time into the piece and e the error of the curve. `squares` is each strip's sum of e^2.
    """

    curve: MasterCurve
    shifts_days: Floats
    sums: Floats
    squares: Floats
    usual_squares: Floats

    @cached_property
    def cost(self) -> float:
        return float(self.usual_squares @ np.log1p(self.squares / self.usual_squares))

    @property
    def shift_steps_days(self) -> Floats:
        """The Gauss-Newton step of each shift."""
        alphas = self.curve.alphas
        return np.asarray(alphas @ self.sums[3] / (alphas**2 @ self.sums[0]))

    def normal_equations(self) -> tuple[Floats, Floats]:
        """For log alpha of each piece, then log Q of each join, less what the slides absorb.

        On piece j the derivative of log Q is constant[j] + u sloping[j].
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
    """Recessions end to end, with running sums of 1, d, d^2, y, d y, y^2 (day d, log flow y)."""

    firsts: Ints
    lengths: Ints
    logs: Floats
    running: Floats
    usual_squares: Floats

    @classmethod
    def of(cls, recessions: Sequence[Recession]) -> "Strips":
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
        """Each strip at its best place, starting by default with its mean at its middle."""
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
        """Levenberg-Marquardt steps, until one gains less than this share of the cost."""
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
        """Each strip starts its slide with its middle at the flow where that was."""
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
    """BFGS updates from the last places and gradients: Gauss-Newton moves a join too slowly."""
    for (start, before), (end, after) in pairwise(path):
        step, change = end - start, after - before
        expected = curvature @ step
        if step @ change > 0.05 * step @ expected > 0:
            curvature = curvature + np.outer(change, change / (step @ change))
            curvature -= np.outer(expected, expected / (step @ expected))
    return curvature
