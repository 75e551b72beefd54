"""The diffusive wave along a reach with uniform lateral flow, and its inversion.

After Hayami (1951), Moussa (1996) and Cholet et al. (2017), doi:10.5194/hess-21-3635-2017:

    dQ/dt + C dQ/dx - D d2Q/dx2 = C QA / L,    so    O = I * K + QA * G

I and O are the flood flows at the two ends, QA the lateral flow summed over the reach (positive
when the conduit gains), and * convolves. K is the inverse Gaussian density with mean L/C and shape
L^2/(2D); with F its distribution function, G = (C/L) (1 - F).
"""

from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.vocabulary.arrays import Floats

_MAX_NOISE_GAIN = 3.0


@dataclass(frozen=True)
class Wave:
    """A reach's length L, and the celerity C and diffusivity D of a flood wave along it."""

    length_m: float
    celerity_ms: float
    diffusivity_m2s: float

    @property
    def travel_time_s(self) -> float:
        """L / C, the mean time that the wave takes to cross the reach."""
        return self.length_m / self.celerity_ms


def kernels(wave: Wave, step_s: float, count: int) -> tuple[Floats, Floats]:
    """The first `count` weights of Hayami's kernel K and of the lateral kernel G.

    The weights have no unit, and are exact for inputs that are linear between samples. K can be
    narrower than a step, and its point samples would then gain or lose water. So a weight is the
    second difference of the kernel's second integral.

    >>> through, lateral = kernels(Wave(3100, 0.2, 0.1), 900, 40)
    >>> float(through.sum().round(9)), float(lateral.sum().round(9))
    (1.0, 1.0)
    """
    mean_s, shape_s = wave.travel_time_s, wave.length_m**2 / (2 * wave.diffusivity_m2s)
    t = step_s * np.arange(1, count + 1)
    root = np.sqrt(shape_s / t)
    late = scipy.special.ndtr(-root * (t / mean_s - 1))
    image = np.exp(2 * shape_s / mean_s + scipy.special.log_ndtr(-root * (t / mean_s + 1)))
    density = root / (t * np.sqrt(2 * np.pi)) * np.exp(-0.5 * (root * (t / mean_s - 1)) ** 2)
    # Moments of order 0, 1 and 2 of K beyond t.
    m0, m1 = late - image, mean_s * (late + image)
    m2 = mean_s**2 * (m0 + (m1 + 2 * t**2 * density) / shape_s)
    of_k = np.concatenate(([mean_s + step_s, mean_s], m1 - t * m0))
    at_zero = (mean_s + mean_s**2 / shape_s) / 2
    of_g = np.concatenate(([at_zero + step_s, at_zero], (m2 - 2 * t * m1 + t**2 * m0) / 2 / mean_s))
    return np.diff(of_k, 2) / step_s, np.diff(of_g, 2) / step_s


def convolve(flow: Floats, weights: Floats) -> Floats:
    """The causal convolution sum_j weights[j] flow[i - j], with the length and unit of `flow`."""
    size = scipy.fft.next_fast_len(len(flow) + len(weights), real=True)
    return np.fft.irfft(np.fft.rfft(flow, size) * np.fft.rfft(weights, size), size)[: len(flow)]


def route(inflow: Floats, wave: Wave, step_s: float, lateral: Floats | None = None) -> Floats:
    """The outflow O = I * K + QA * G (Moussa 1996), in the unit of `inflow` and `lateral`.

    Both are taken as zero before their first sample.
    """
    kernel_k, kernel_g = kernels(wave, step_s, len(inflow))
    outflow = convolve(inflow, kernel_k)
    return outflow if lateral is None else outflow + convolve(lateral, kernel_g)


def invert_lateral(inflow: Floats, outflow: Floats, wave: Wave, step_s: float) -> Floats:
    """The lateral flow QA that explains A = O - I * K, in the unit of `inflow` and `outflow`.

    G is nearly a box, so solving QA * G = A exactly, as published, turns noise into ringing at the
    travel time. The project's own remedy is to minimise |QA * G - A|^2 + weight |QA''|^2 in the
    frequency domain, with the weight that generalised cross-validation prefers. The penalty leaves
    the volume untouched.
    """
    count = len(inflow)
    unexplained = outflow - route(inflow, wave, step_s)
    size = scipy.fft.next_fast_len(3 * count, real=True)
    spectrum = np.fft.rfft(_fade_out(unexplained, wave.travel_time_s / step_s), size)
    kernel_g = np.fft.rfft(kernels(wave, step_s, size)[1])
    roughness = (2 * np.sin(np.pi * np.arange(len(kernel_g)) / size)) ** 4
    weight = _smoothing_weight(np.abs(spectrum) ** 2, np.abs(kernel_g) ** 2, roughness)
    inverse = kernel_g.conj() / (np.abs(kernel_g) ** 2 + weight * roughness)
    lateral = np.fft.irfft(inverse * spectrum, size)
    # Smoothing spreads a sharp onset to before the first sample; fold that water back in.
    return lateral[:count] + np.pad(lateral[: -count // 2 - 1 : -1], (0, count // 2))


def _fade_out(values: Floats, travel_steps: float) -> Floats:
    """Continue a series smoothly to zero, since a cliff at its end would ring back into it."""
    steps = int(min(len(values), max(4 * travel_steps, 8)))
    fade = (1 + np.cos(np.linspace(0, np.pi, steps))) / 2
    return np.concatenate((values, np.mean(values[-3:]) * fade))


def _smoothing_weight(power: Floats, response: Floats, roughness: Floats) -> float:
    """The weight with the least cross-validation error, among those that cannot ring.

    Real gauges err smoothly, which cross-validation takes for signal; hence the limit on how much
    the inversion may amplify any frequency.
    """
    weights = np.logspace(-4, 14, 73)
    damped = response + weights[:, None] * roughness
    removed = 1 - response / damped
    error = (removed**2 * power).sum(axis=1) / removed.mean(axis=1) ** 2
    gain = (np.sqrt(response) / damped).max(axis=1)
    return float(
        weights[np.argmin(np.where(gain <= max(_MAX_NOISE_GAIN, gain[-1]), error, np.inf))]
    )
