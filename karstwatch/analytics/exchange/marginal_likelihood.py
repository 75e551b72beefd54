"""How probable a reach's two hydrographs are under a wave and a prior on the lateral flow.

The method is the project's own. With I and O the two records less their levels before the event,
Qup and Qdown their totals, e the noise as a share of the flow, and times in steps:

    A = O - I * K = QA * G + noise,    var(noise) = e^2 (Qdown^2 + Qup^2, delayed)

QA is a Matern 5/2 process, written as (1 - rho B)^3 QA = white noise with B the step back. Its
precision is then banded, like that of the data, so the marginal likelihood costs n and not n^3. The
white noise is strongest where the hydrographs bend most. QA may also hold one sudden onset, which
no smooth process could give.

I is smoothed first. Left noisy, it would favour a wide K merely for averaging that noise away.
Smoothing leaves the slow part of that noise, which can pass for QA, so Qup stays in the variance.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from karstwatch.analytics.exchange import banded_matrices
from karstwatch.analytics.hydraulics.routing import Wave, kernels
from karstwatch.vocabulary.arrays import Floats

LEAST_NOISE = 0.02
"""The least e. However smooth two records look, no linear wave explains them better."""

_SWING_COST = 60
"""The penalty for a QA that gains and then loses the flood's whole volume. Such a swing can hide
a wrong travel time, and a Gaussian prior of free amplitude hardly penalises it."""
_STIFFEST = 1e9
"""The prior's weight over the data's, beyond which the factorisation would be mostly rounding."""
_MOST_SMOOTHED_AWAY = 0.2
_ORDER = 3
_ONSET_STEPS = 2
_ONSET_SIZE = 0.3
_START_SIZE = 0.05
"""The prior sd of a sudden onset, and of QA's first values, as shares of the flood's height."""


@dataclass(frozen=True)
class Timing:
    """A flood's rough delay along the reach, and the time it would take to rise at its steepest."""

    delay_steps: float
    rise_steps: float


@dataclass(frozen=True)
class Parameters:
    """One candidate for the wave and for the prior on QA.

    The wave is its travel time L / C and Peclet number C L / D. The prior is QA's amplitude over e
    and its time scale. A sudden onset of QA, if any, begins at `onset_step` and decays
    exponentially over `decay_steps`.
    """

    travel_steps: float
    peclet: float
    amplitude: float
    scale_steps: float
    onset_step: float | None = None
    decay_steps: float = 1.0


@dataclass(frozen=True)
class _SmoothFit:
    """The fit without an onset: `spread` is G, `unexplained` A, `misfit` the squares over e^2."""

    spread: Floats
    unexplained: Floats
    factor: banded_matrices.Factor
    lateral: Floats
    misfit: float
    log_determinant: float


class MarginalLikelihood:
    """The likelihood of any `Parameters` for one flood, with QA integrated out.

    `upstream` and `downstream` are total flows, whose first `lead` steps precede the flood.
    """

    def __init__(self, upstream: Floats, downstream: Floats, lead: int, timing: Timing) -> None:
        self.count = len(upstream)
        up_level, down_level = level_before(upstream, lead), level_before(downstream, lead)
        self.level_difference = down_level - up_level
        before = (downstream - upstream)[: max(lead, 3)]
        self._level_variance = float(np.diff(before).var() / 2 / max(lead, 1))
        up_size, steps = _size(upstream), np.arange(self.count)
        arriving = np.interp(steps - timing.delay_steps, steps, up_size)
        self.inflow = _denoise(upstream - up_level, up_size**-2)
        self.outflow = downstream - down_level
        # Until the window's first inflow arrives, the outflow comes from earlier, unknown inflow.
        drift = _drift(self.inflow, lead) + _drift(self.outflow, lead)
        unknown = drift / LEAST_NOISE * (1 - steps / (1.5 * timing.delay_steps)).clip(0)
        self._weights = 1 / (_size(downstream) ** 2 + arriving**2 + unknown**2)
        self._height = max(np.abs(self.inflow).max(), np.abs(self.outflow).max(), 1e-12)
        self._volume = max(np.abs(self.inflow).sum(), np.abs(self.outflow).sum(), 1e-12)
        self._roughness = _roughness(self.inflow, self.outflow, max(timing.rise_steps / 4, 0.7))
        self._routing = lru_cache(8)(self._route)
        self._prior = lru_cache(8)(self._build_prior)

    def cost(self, params: Parameters) -> float:
        """Minus the log marginal likelihood at the best e, plus the penalty `_SWING_COST`."""
        if params.onset_step is not None:
            return float(self.onset_costs(params, np.array([params.onset_step]))[0])
        try:
            smooth = self._smooth(params)
        except np.linalg.LinAlgError:
            return 1e12
        return float(self._cost(np.array(smooth.misfit), smooth.log_determinant, smooth.lateral))

    def onset_costs(self, params: Parameters, onset_steps: Floats) -> Floats:
        """The cost with a sudden onset at each of these steps in turn."""
        try:
            smooth = self._smooth(params)
        except np.linalg.LinAlgError:
            return np.full(len(onset_steps), 1e12)
        shapes, sizes, precisions, prior = self._onsets(smooth, onset_steps, params.decay_steps)
        misfits = smooth.misfit - sizes**2 * precisions
        log_determinants = smooth.log_determinant + np.log(precisions / prior)
        return self._cost(misfits, log_determinants, smooth.lateral[:, None] + shapes * sizes)

    def lateral(self, params: Parameters) -> Floats:
        """The posterior mean of QA at each step, counted from its level before the flood."""
        smooth = self._smooth(params)
        if params.onset_step is None:
            return smooth.lateral
        shapes, sizes, _, _ = self._onsets(
            smooth, np.array([params.onset_step]), params.decay_steps
        )
        return np.asarray(smooth.lateral + shapes @ sizes)

    def variance(self, params: Parameters) -> Floats:
        """The posterior variance of QA at each step, including that of its level before."""
        smooth = self._smooth(params)
        variance, misfit = smooth.factor.inverse_diagonal(), smooth.misfit
        if params.onset_step is not None:
            onset = np.array([params.onset_step])
            shapes, sizes, precisions, _ = self._onsets(smooth, onset, params.decay_steps)
            variance = variance + shapes[:, 0] ** 2 / precisions[0]
            misfit -= sizes[0] ** 2 * precisions[0]
        noise = max(misfit / self.count, LEAST_NOISE**2)
        return np.asarray(variance.clip(0) * noise + self._level_variance)

    def _cost(self, misfits: Floats, log_determinants: Floats | float, laterals: Floats) -> Floats:
        noises = np.maximum(misfits / self.count, LEAST_NOISE**2)
        minus_log = (self.count * np.log(noises) + misfits / noises + log_determinants) / 2
        swings = (np.abs(laterals).sum(axis=0) - np.abs(laterals.sum(axis=0))) / 2
        return np.asarray(minus_log + _SWING_COST * swings / self._volume)

    def _route(self, travel_steps: float, peclet: float) -> tuple[Floats, Floats, Floats, Floats]:
        """G, A, and the band and the right side that the data add to the normal equations."""
        length = travel_steps * (1 + 6 / np.sqrt(peclet) + 20 / peclet) + 3
        wave = Wave(1, 1 / travel_steps, 1 / (travel_steps * peclet))
        kernel_k, kernel_g = kernels(wave, 1, int(min(length, self.count)))
        unexplained = self.outflow - np.convolve(self.inflow, kernel_k)[: self.count]
        right = banded_matrices.correlate(self._weights * unexplained, kernel_g)
        return kernel_g, unexplained, banded_matrices.gram(kernel_g, self._weights), right

    def _build_prior(self, amplitude: float, scale_steps: float) -> tuple[Floats, float]:
        """The band of QA's precision, in units of 1 / e^2, and its log determinant."""
        weights = (
            scale_steps ** (2 * _ORDER - 1) / (amplitude * self._height * self._roughness) ** 2
        )
        weights = np.minimum(weights, _STIFFEST * self._weights)
        # The reach need not be steady when the window opens, so QA starts with any level and slope.
        weights[:_ORDER] = np.minimum(weights[:_ORDER], (0.01 / (_START_SIZE * self._height)) ** 2)
        rho = np.exp(-1 / scale_steps)
        band = banded_matrices.gram(np.array([1, -3 * rho, 3 * rho**2, -(rho**3)]), weights)
        return band, float(np.log(weights).sum())

    def _smooth(self, params: Parameters) -> _SmoothFit:
        kernel_g, unexplained, data, right = self._routing(params.travel_steps, params.peclet)
        prior, prior_log_determinant = self._prior(params.amplitude, params.scale_steps)
        factor = banded_matrices.Factor(banded_matrices.add(data, prior))
        lateral = factor.solve(right)
        misfit = max(float(self._weights @ unexplained**2 - right @ lateral), 0)
        log_determinant = factor.log_determinant - prior_log_determinant
        return _SmoothFit(kernel_g, unexplained, factor, lateral, misfit, log_determinant)

    def _onsets(
        self, smooth: _SmoothFit, onset_steps: Floats, decay_steps: float
    ) -> tuple[Floats, Floats, Floats, float]:
        """For each onset: what a unit one adds to QA, its best size, and that size's precision.

        The last is the precision that the size had before the data.
        """
        ages = np.arange(self.count) - onset_steps[:, None]
        shapes = (ages / _ONSET_STEPS + 0.5).clip(0, 1) * np.exp(-ages.clip(0) / decay_steps)
        routed = np.array([np.convolve(shape, smooth.spread)[: self.count] for shape in shapes])
        rights = np.array(
            [banded_matrices.correlate(self._weights * each, smooth.spread) for each in routed]
        )
        absorbed = smooth.factor.solve(rights.T)
        prior = max(smooth.misfit / self.count, LEAST_NOISE**2) / (_ONSET_SIZE * self._height) ** 2
        precisions = (routed**2 @ self._weights - (rights.T * absorbed).sum(axis=0)).clip(0) + prior
        pulls = routed @ (self._weights * smooth.unexplained) - rights @ smooth.lateral
        return shapes.T - absorbed, pulls / precisions, precisions, prior


def level_before(total: Floats, lead: int) -> float:
    """The level from which an event is counted: the mean of the `lead` steps before it."""
    return float(total[: max(lead, 1)].mean())


def _size(total: Floats) -> Floats:
    """What a gauge's noise is a share of, with a floor for a station that is dry or reverses."""
    size = scipy.ndimage.uniform_filter1d(np.abs(total), 5, mode="nearest")
    return np.asarray(np.maximum(size, 0.03 * size.max() + 1e-12))


def _drift(flow: Floats, lead: int) -> float:
    """How much the flow changes over the steps before the event."""
    return float(np.ptp([part.mean() for part in np.array_split(flow[: max(lead, 3)], 3)]))


def _denoise(flow: Floats, weights: Floats) -> Floats:
    """Whittaker's smoother on third differences, with the most probable weight.

    A flood of a few samples would pass for noise, so no sample may move by more than noise could.
    """
    penalty = banded_matrices.gram(np.array([1.0, -3, 3, -1]), weights)
    fits = [(np.inf, flow)]
    for weight in np.geomspace(1e-3, 1e7, 21):
        factor = banded_matrices.Factor(banded_matrices.add(weight * penalty, weights[None]))
        smooth = factor.solve(weights * flow)
        if (weights * (flow - smooth) ** 2).max() > _MOST_SMOOTHED_AWAY**2:
            break
        misfit = max(float((weights * flow) @ (flow - smooth)), 1e-30)
        fits.append((len(flow) * np.log(misfit / weight) + factor.log_determinant, smooth))
    return min(fits, key=lambda fit: fit[0])[1]


def _roughness(inflow: Floats, outflow: Floats, width: float) -> Floats:
    """How sharply the two hydrographs bend about each step, from 0.05 to about 1."""
    bends = sum(
        np.abs(
            np.gradient(np.gradient(scipy.ndimage.gaussian_filter1d(flow, width, mode="nearest")))
        )
        for flow in (inflow, outflow)
    )
    around = scipy.ndimage.gaussian_filter1d(np.asarray(bends), 2 * width, mode="nearest")
    return np.asarray(around / max(around.max(), 1e-300) + 0.05)
