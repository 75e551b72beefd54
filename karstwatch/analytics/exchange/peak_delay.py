"""The published inversion (Cholet et al. 2017, doi:10.5194/hess-21-3635-2017).

The celerity is the length over the delay between the flood peaks, the diffusivity gives the routed
inflow the shape of the outflow, and the lateral flood is the regularised inverse of the routing.
"""

import numpy as np
import scipy

from karstwatch.analytics.exchange.inversion import FixedWave, Inversion, wave_warnings
from karstwatch.analytics.hydraulics.routing import Wave, invert_lateral, route
from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Floats

_LEAST_DELAY_STEPS = 0.5
_PECLET_RANGE = (1.0, 1e5)
"""Bounds on C L / D. Below, diffusion outruns the wave; above, its effect cannot be seen."""


def invert_peak_delay(inflow: Floats, outflow: Floats, step_s: int, given: FixedWave) -> Inversion:
    """The wave and the lateral flood flow, from the flood parts of the flow at the two ends.

    C = L / (time of the outflow's peak - time of the inflow's peak), unless it is `given`.
    """
    if min(inflow.max(), outflow.max()) <= 0:
        raise TooLittleDataError("it has no peak above its base line on the common time step")
    length_m, delay_steps = given.length_m, peak_position(outflow) - peak_position(inflow)
    celerity_ms = given.celerity_ms or length_m / (max(delay_steps, _LEAST_DELAY_STEPS) * step_s)
    diffusivity_m2s, at_bound = given.diffusivity_m2s, False
    if diffusivity_m2s is None:
        diffusivity_m2s, at_bound = _fit_diffusivity(inflow, outflow, length_m, celerity_ms, step_s)
    wave = Wave(length_m, celerity_ms, diffusivity_m2s)
    too_fast = given.celerity_ms is None and delay_steps < _LEAST_DELAY_STEPS
    lateral = invert_lateral(inflow, outflow, wave, step_s)
    return Inversion(
        wave, tuple(lateral.tolist()), wave_warnings(wave, step_s, (too_fast, at_bound))
    )


def peak_position(flow: Floats) -> float:
    """The peak's index, refined by a parabola through the top tenth of the flood.

    >>> round(peak_position(np.array([0, 1, 3, 3, 1, 0.0])), 6)
    2.5
    """
    top = int(flow.argmax())
    low = np.flatnonzero(flow < 0.9 * flow[top])
    first = min(int(low[low < top].max(initial=-1)) + 1, top - 1)
    last = max(int(low[low > top].min(initial=len(flow))) - 1, top + 1)
    if first < 0 or last >= len(flow):
        return float(top)
    curvature, slope, _ = np.polyfit(np.arange(first, last + 1) - top, flow[first : last + 1], 2)
    return float(np.clip(top - slope / (2 * curvature), first, last) if curvature < 0 else top)


def _fit_diffusivity(
    inflow: Floats, outflow: Floats, length_m: float, celerity_ms: float, step_s: int
) -> tuple[float, bool]:
    """The D whose routed inflow is most nearly proportional to the outflow."""

    def mismatch(log_peclet: float) -> float:
        wave = Wave(length_m, celerity_ms, celerity_ms * length_m / np.exp(log_peclet))
        routed = route(inflow, wave, step_s)
        return float(-routed @ outflow / max(float(np.linalg.norm(routed)), 1e-300))

    grid = np.log(np.geomspace(*_PECLET_RANGE, 13))
    best = int(np.argmin([mismatch(log_peclet) for log_peclet in grid]))
    at_bound = best in (0, len(grid) - 1)
    log_peclet = grid[best]
    if not at_bound:
        bracket = (grid[best - 1], grid[best + 1])
        log_peclet = scipy.optimize.minimize_scalar(mismatch, bounds=bracket, method="bounded").x
    return float(celerity_ms * length_m / np.exp(log_peclet)), at_bound
