"""The `joint` method: the wave and the lateral flow estimated together, with their uncertainty.

The method is the project's own. The marginal likelihood (see `marginal_likelihood`) is maximised
over C, D and the prior's amplitude and time scale, with and without a sudden onset of QA. The fits
are averaged by their probability, and each one's variance is widened by how far QA moves within the
uncertainty of its C and D.
"""

import numpy as np
import scipy

from karstwatch.analytics.exchange.inversion import FixedWave, Inversion, wave_warnings
from karstwatch.analytics.exchange.marginal_likelihood import (
    MarginalLikelihood,
    Parameters,
    Timing,
    level_before,
)
from karstwatch.analytics.hydraulics.routing import Wave, convolve, route
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.analytics.timeseries.series import runs
from karstwatch.vocabulary.arrays import Floats

# The search runs on log travel time, log Peclet number, log amplitude and log time scale; then,
# with a sudden onset, on a tenth of its step and its log decay time.
_TRAVEL, _PECLET, _ONSET = 0, 1, 4
_LEAST_TRAVEL_STEPS = 0.25
_PECLET_RANGE = (5, 1e5)
_USUAL_PECLET, _PECLET_LOG_SD, _TRAVEL_LOG_SD = 300, 2.5, 0.35
"""Priors about a usual Peclet number and the rough delay, for what the data leaves open."""
_ONSET_COST = 8
"""An onset can be put anywhere, so it must make the data e^8 times as probable to be believed."""
_MOST_STEPS_IN_RISE, _MOST_STEPS_IN_DELAY = 24, 45
"""Finer steps are averaged: they would cost much, and G smears whatever they resolve."""


def estimate_timing(upstream: Floats, downstream: Floats, lead: int) -> Timing:
    """A flood's rough delay and rise time, from total flows whose first `lead` steps precede it.

    The delay is the lag at which the slopes of the two hydrographs correlate best. In a train of
    like peaks a lag of one peak more fits about as well, so short lags are favoured.
    """
    inflow, outflow = (total - level_before(total, lead) for total in (upstream, downstream))
    top = int(inflow.argmax())
    upper_half = next(
        run for run in runs(inflow >= min(inflow[top], inflow[top] / 2)) if run.stop > top
    )
    width = max(min(upper_half.stop - upper_half.start, top - lead) / 10, 0.5)
    up_slope, down_slope = (
        np.gradient(scipy.ndimage.gaussian_filter1d(flow, width, mode="nearest"))
        for flow in (inflow, outflow)
    )
    correlation = convolve(down_slope[::-1], up_slope)[::-1][: len(inflow) // 2]
    rise_steps = np.abs(inflow).max() / max(np.abs(up_slope).max(), 1e-300)
    rise_steps = float(np.clip(rise_steps, 1, len(inflow) / 2))
    delay = int(np.argmax(correlation * np.exp(-np.arange(len(correlation)) / (20 * rise_steps))))
    return Timing(max(float(delay), 1), rise_steps)


def invert_jointly(
    upstream: Floats, downstream: Floats, lead: int, step_s: float, given: FixedWave, timing: Timing
) -> Inversion:
    """The wave and the total lateral flow, with its standard deviation.

    `upstream` and `downstream` are total flows, whose first `lead` steps precede the flood.
    """
    excess = max(timing.rise_steps / _MOST_STEPS_IN_RISE, timing.delay_steps / _MOST_STEPS_IN_DELAY)
    group = int(np.ceil(excess))
    coarse = Timing(timing.delay_steps / group, timing.rise_steps / group)
    up, down = _average(upstream, group), _average(downstream, group)
    likelihood = MarginalLikelihood(up, down, lead // group, coarse)
    search = _Search(likelihood, coarse, given, step_s * group)
    fits = search.fit()
    costs = np.array([cost for cost, _ in fits])
    weights = np.exp(costs.min() - costs)
    likely = [point for (_, point), weight in zip(fits, weights, strict=True) if weight > 0.01]
    weights = weights[weights > 0.01] / weights[weights > 0.01].sum()
    means, variances = np.array([search.posterior(point) for point in likely]).transpose(1, 0, 2)
    mean = weights @ means
    sd = np.sqrt(weights @ (variances + (means - mean) ** 2))
    travel_s, peclet = np.exp(mean[:2]) * (step_s * group, 1)
    celerity_ms = given.celerity_ms or given.length_m / travel_s
    diffusivity_m2s = given.diffusivity_m2s or celerity_ms * given.length_m / peclet
    wave = Wave(given.length_m, float(celerity_ms), float(diffusivity_m2s))
    steps, centres = np.arange(len(upstream)), group * (np.arange(likelihood.count) + 0.5) - 0.5
    lateral = np.interp(steps, centres, mean[2:])
    inflow, outflow = (total - level_before(total, lead) for total in (upstream, downstream))
    residual = _unexplained_water(
        outflow - route(inflow, wave, step_s, lateral), wave.travel_time_s / step_s, timing
    )
    warnings = wave_warnings(wave, step_s, search.at_bound(likely[int(weights.argmax())]))
    if abs(residual.sum()) > 0.1 * max(np.abs(inflow).sum(), np.abs(outflow).sum()):
        warnings += ("uniform lateral flow explains the outflow poorly, so trust only the volume",)
    return Inversion(
        wave,
        lateral=tuple((lateral + residual + likelihood.level_difference).tolist()),
        sd=tuple(np.hypot(np.interp(steps, centres, sd[2:]), residual).tolist()),
        celerity_factor=float(np.exp(NINETY_PERCENT * sd[_TRAVEL])),
        warnings=warnings,
    )


def _unexplained_water(misfit: Floats, travel_steps: float, timing: Timing) -> Floats:
    """The volume that the fit took for noise, as lateral flow at about the time it entered.

    Noise has next to none. But a tributary at the outlet leaves much, and its water is real.
    """
    slow = scipy.ndimage.gaussian_filter1d(misfit, max(timing.rise_steps / 2, 1))
    steps = np.arange(len(misfit))
    shape = np.interp(steps + travel_steps / 2, steps, (np.sign(misfit.sum()) * slow).clip(0))
    return np.asarray(misfit.sum() * shape / max(shape.sum(), 1e-300))


def _average(values: Floats, group: int) -> Floats:
    return np.asarray(
        np.pad(values, (0, -len(values) % group), "edge").reshape(-1, group).mean(axis=1)
    )


class _Search:
    """The search for the most probable parameters. A point is a vector of them, as listed above."""

    def __init__(
        self, likelihood: MarginalLikelihood, timing: Timing, given: FixedWave, step_s: float
    ) -> None:
        self._likelihood, self._timing = likelihood, timing
        self._given, self._step_s = given, step_s
        self._longest = min(1.6 * timing.delay_steps + timing.rise_steps / 3, likelihood.count / 2)
        logs = np.log(
            [
                (_LEAST_TRAVEL_STEPS, self._longest),
                _PECLET_RANGE,
                (1e-2, 1e5),
                (max(timing.rise_steps / 2.5, 1), 80),
            ]
        )
        self._bounds = np.vstack((logs, (0, likelihood.count / 10), np.log((4, 400))))
        self._free = np.array([not given.celerity_ms, not given.diffusivity_m2s, *[True] * 4])

    def fit(self) -> list[tuple[float, Floats]]:
        """The cost and the point of the best smooth fits, and of the best with a sudden onset."""
        travels = self._travels()
        starts = [
            min(
                (np.log([t, _USUAL_PECLET, *prior]) for prior in ((30, 8), (100, 25), (300, 10))),
                key=self._cost,
            )
            for t in travels
        ]
        costs = np.array([self._cost(start) for start in starts])
        dips = np.flatnonzero(costs == scipy.ndimage.minimum_filter1d(costs, 3, mode="nearest"))
        fits = [self._minimise(starts[i]) for i in dips[np.argsort(costs[dips])][:2]]
        best = np.exp(min(fits, key=lambda fit: fit[0])[1][_TRAVEL])
        # An onset can pass for a faster or slower wave, so the smooth fit's may be some way out.
        near = best * np.array([0.4, 0.55, 0.7, 0.85, 1, 1.15, 1.3, 1.6])
        tried = np.append(near, self._timing.delay_steps).clip(*np.exp(self._bounds[_TRAVEL]))
        onsets = [
            self._best_onset(travel) for travel in (tried if self._free[_TRAVEL] else travels)
        ]
        return [*fits, self._minimise(min(onsets, key=self._cost))]

    def posterior(self, point: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of log travel time, log Peclet number and each step's QA."""

        def state(at: Floats) -> Floats:
            params = self._parameters(at)
            wave = np.log([params.travel_steps, params.peclet])
            return np.concatenate((wave, self._likelihood.lateral(params)))

        mean = state(point)
        variance = np.concatenate(([0, 0], self._likelihood.variance(self._parameters(point))))
        for shift in self._one_sd_shifts(point):
            variance += (
                (state(point + shift) - mean) ** 2 + (state(point - shift) - mean) ** 2
            ) / 2
        return mean, variance

    def at_bound(self, point: Floats) -> tuple[bool, bool]:
        """Whether the travel time, and the Peclet number, were fitted to a limit of their range."""
        near = np.abs(self._bounds[:2] - point[:2, None]).min(axis=1) < 0.02
        near &= self._free[:2]
        return bool(near[_TRAVEL]), bool(near[_PECLET])

    def _parameters(self, point: Floats) -> Parameters:
        travel, peclet, amplitude, scale = np.exp(point[:4]).tolist()
        given = self._given
        if given.celerity_ms:
            travel = given.length_m / given.celerity_ms / self._step_s
        if given.diffusivity_m2s:
            peclet = given.length_m**2 / (travel * self._step_s * given.diffusivity_m2s)
        onset = (
            (10 * point[_ONSET], np.exp(point[_ONSET + 1])) if len(point) > _ONSET else (None, 1)
        )
        return Parameters(travel, peclet, amplitude, scale, *onset)

    def _cost(self, point: Floats) -> float:
        usual = np.log([max(self._timing.delay_steps, 2), _USUAL_PECLET])
        prior_cost = (
            self._free[:2] @ ((point[:2] - usual) / (_TRAVEL_LOG_SD, _PECLET_LOG_SD)) ** 2 / 2
        )
        onset_cost = _ONSET_COST * (len(point) > _ONSET)
        return float(self._likelihood.cost(self._parameters(point)) + prior_cost + onset_cost)

    def _travels(self) -> list[float]:
        """Travel times to start from, so close together that one is near the best."""
        travels = [min(1.0, self._longest)]
        widest = max(self._timing.rise_steps / 4, self._longest / 30)
        while self._free[_TRAVEL] and travels[-1] < self._longest:
            travels.append(min(travels[-1] + min(0.35 * travels[-1], widest), self._longest))
        return travels

    def _best_onset(self, travel_steps: float) -> Floats:
        flow, inflow = np.abs(self._likelihood.outflow).cumsum(), np.abs(self._likelihood.inflow)
        last = max(int(np.searchsorted(flow, 0.6 * flow[-1])), 4)
        steps = np.arange(3, last, max(last // 30, 1), dtype=float)
        decay = np.clip(np.log(inflow.sum() / max(inflow.max(), 1e-300) + 1), *self._bounds[-1])
        point = np.array([*np.log([travel_steps, _USUAL_PECLET, 10, 25]), 0, decay])
        point[_ONSET] = (
            steps[self._likelihood.onset_costs(self._parameters(point), steps).argmin()] / 10
        )
        return point

    def _minimise(self, start: Floats) -> tuple[float, Floats]:
        free, point = np.flatnonzero(self._free[: len(start)]), start.copy()

        def cost(values: Floats) -> float:
            point[free] = values
            return self._cost(point)

        # Differences of a thousandth stay clear of the rounding in a stiff factorisation.
        best = scipy.optimize.minimize(
            cost,
            np.asarray(start[free], dtype=np.float64),
            method="L-BFGS-B",
            bounds=[(low, high) for low, high in self._bounds[free].tolist()],
            options={"eps": 1e-3, "ftol": 2e-6, "maxfun": 150},
        )
        return cost(best.x), point

    def _one_sd_shifts(self, point: Floats) -> Floats:
        """The axes of the uncertainty in travel time, Peclet number and onset, from the curvature.

        The prior's amplitude and time scale would partly make up for a shift. They are held, so the
        axes are lengthened by a third.
        """
        probes = np.diag([0.03, 0.5, 0, 0, 0.1, 0] * self._free)[: len(point), : len(point)]
        probes = probes[probes.any(axis=1)]
        centre = self._cost(point)

        def bend(shift: Floats) -> float:
            return self._cost(point + shift) + self._cost(point - shift) - 2 * centre

        curvature = np.diag([bend(probe) for probe in probes])
        for i, j in zip(*np.tril_indices(len(probes), -1), strict=True):
            curvature[i, j] = (bend(probes[i] + probes[j]) - curvature[i, i] - curvature[j, j]) / 2
        sizes, axes = np.linalg.eigh(curvature)
        return np.asarray(4 / 3 * (axes / np.sqrt(sizes.clip(0.04))).T @ probes)
