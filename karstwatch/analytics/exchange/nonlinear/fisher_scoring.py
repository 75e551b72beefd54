"""Fitting a Kalman filter's parameters to several floods, by damped Fisher scoring.

The innovations are taken as Student's t with 8 degrees of freedom, so that a few badly timed fronts
do not decide the fit (Lange, Little and Taylor 1989, doi:10.1080/01621459.1989.10478852).

A point holds the parameters that all floods share, and then the log size of each flood's lateral
flow. With a size of its own, a flood with little exchange tells most about the reach.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from karstwatch.vocabulary.arrays import Floats

Filter = Callable[[Floats, Floats], Sequence[Floats]]
"""From the shared parameters and the log sizes, each flood's innovations and their variances."""

SIZE_LOG_SD = 1.0
"""How much the floods' log sizes usually differ. The last shared parameter is their mean."""

_DEGREES = 8
_NUDGE = 1e-4
_LONGEST_MOVE = 1.0
_MOST_ROUNDS = 25
_CLEARLY_BETTER = 50
_SETTLED_COST = 5e-4
"""For each measurement: a round that gains less log likelihood ends the search."""


@dataclass(frozen=True)
class Fit:
    """The best point, the covariance of its shared part, and minus the log posterior as `cost`."""

    shared: Floats
    sizes: Floats
    covariance: Floats
    cost: float


def fit(
    run: Filter,
    prior: Callable[[Floats], Floats],
    start: Floats,
    flood_count: int,
    rival: Fit | None = None,
) -> Fit:
    """The most probable shared parameters. `prior` gives their misfits in standard deviations.

    The `rival`, a fit from another start, is returned unless this one is clearly better.
    """
    count = len(start)

    def misfits(point: Floats) -> Floats:
        return np.append(prior(point[:count]), (point[count:] - point[count - 1]) / SIZE_LOG_SD)

    def evaluate(point: Floats) -> tuple[float, Sequence[Floats]]:
        floods = run(point[:count], point[count:])
        return sum(map(cost_of, floods)) + float(misfits(point) @ misfits(point)) / 2, floods

    point, damping = np.append(start, np.full(flood_count, start[-1])), 1e-3
    cost, floods = evaluate(point)
    settled = _SETTLED_COST * sum(int((flood[1] > 0).sum()) for flood in floods)
    to_beat = rival.cost - _CLEARLY_BETTER * settled if rival else np.inf
    for _ in range(_MOST_ROUNDS):
        gradient, information = _score(run, misfits, point, count, floods)
        before = cost
        while damping < 1e5:
            damped = information + damping * np.diag(np.diag(information) + 100)
            move = -np.linalg.solve(damped, gradient).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
            if (tried := evaluate(point + move))[0] < cost:
                break
            damping *= 5
        else:
            break
        # Scoring takes short steps along a curved valley, and a trial costs little beside a round.
        while np.abs(move).max() < _LONGEST_MOVE and (
            (further := evaluate(point + 2 * move))[0] < tried[0]
        ):
            move, tried = 2 * move, further
        point, (cost, floods), damping = point + move, tried, damping / 5
        if before - cost < max(settled, (cost - to_beat) / 5):
            break
    if rival and not cost < to_beat:
        return rival
    return Fit(point[:count], point[count:], np.linalg.inv(information)[:count, :count], cost)


def best_size(run: Callable[[float], Floats], usual: float) -> float:
    """The log size for one flood. It may be far above the `usual` one, if the flood demands it."""
    sizes = np.arange(min(usual - 1, -4), 2.1, 1.0)
    prior = 2 * np.log1p(((sizes - usual) / SIZE_LOG_SD) ** 2 / 3)
    costs = np.nan_to_num([cost_of(run(size)) for size in sizes] + prior, nan=1e300)
    return float(np.average(sizes, weights=np.exp(costs.min() - costs)))


def cost_of(innovations: Floats) -> float:
    """Minus the log likelihood of one flood, from rows of innovations and their variances."""
    surprise, variance = innovations[:2, innovations[1] != 0]
    misfit = (_DEGREES + 1) * np.log1p(surprise**2 / (_DEGREES * variance))
    return float(np.sum(np.log(variance) + misfit) / 2)


def _score(
    run: Filter,
    misfits: Callable[[Floats], Floats],
    point: Floats,
    count: int,
    floods: Sequence[Floats],
) -> tuple[Floats, Floats]:
    """The gradient of the cost and Fisher's information, by finite differences."""
    nudges = _NUDGE * np.eye(len(point))
    slopes = np.array([misfits(point + nudge) - misfits(point) for nudge in nudges]) / _NUDGE
    gradient, information = slopes @ misfits(point), slopes @ slopes.T
    shared, sizes = point[:count], point[count:]
    # The mean size enters only the prior. Floods are independent, so one run nudges every size.
    nudged = [run(shared + nudge[:count], sizes) for nudge in nudges[: count - 1]]
    nudged.append(run(shared, sizes + _NUDGE))
    for index, flood in enumerate(floods):
        known, own = flood[1] != 0, [*range(count - 1), count + index]
        surprise, variance = flood[:2, known]
        moved = np.array([each[index][:, known] for each in nudged])
        of_mean = (moved[:, 0] - surprise) / np.sqrt(variance) / _NUDGE
        of_spread = np.log(moved[:, 1] / variance) / _NUDGE
        standard = surprise / np.sqrt(variance)
        weighted = standard * (_DEGREES + 1) / (_DEGREES + standard**2)
        gradient[own] += of_mean @ weighted + of_spread @ (1 - weighted * standard) / 2
        information[np.ix_(own, own)] += (
            (_DEGREES + 1) * of_mean @ of_mean.T + _DEGREES / 2 * of_spread @ of_spread.T
        ) / (_DEGREES + 3)
    return gradient, information
