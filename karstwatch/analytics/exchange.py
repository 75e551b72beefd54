"""Lateral exchange along a reach during a flood, by the published peak-delay method.

After Cholet et al. (2017), doi:10.5194/hess-21-3635-2017. Each station's flow is separated first.
The celerity is the length over the delay between the flood peaks, the diffusivity gives the routed
inflow the shape of the outflow, and the lateral flood is the regularised inverse of the routing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.analytics.floods import Flood, base_flow
from karstwatch.analytics.routing import Wave, invert_lateral, route
from karstwatch.analytics.series import Samples
from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Floats, Ints

MIN_STEPS = 8
_SLOWEST_WAVE_MS = 0.05
_PECLET_RANGE = (1.0, 1e5)
"""Bounds on C L / D. Below, diffusion outruns the wave; above, its effect cannot be seen."""


@dataclass(frozen=True)
class Passage:
    """The floods of the two stations that are one wave passing through the reach."""

    upstream: tuple[Flood, ...]
    downstream: tuple[Flood, ...]

    @property
    def start_s(self) -> int:
        return min(flood.start_s for flood in self.upstream + self.downstream)

    @property
    def end_s(self) -> int:
        return max(flood.end_s for flood in self.upstream + self.downstream)


@dataclass(frozen=True)
class Window:
    """Total and base flow at both ends on one grid."""

    times_s: Ints
    upstream_m3s: Floats
    upstream_base_m3s: Floats
    downstream_m3s: Floats
    downstream_base_m3s: Floats

    @property
    def step_s(self) -> int:
        return int(self.times_s[1] - self.times_s[0])


@dataclass(frozen=True)
class Inversion:
    """The wave, and the lateral flood at the window's times, positive when the conduit gains."""

    wave: Wave
    lateral_flood_m3s: tuple[float, ...]
    warnings: tuple[str, ...]


def pair_floods(
    upstream: Sequence[Flood], downstream: Sequence[Flood], length_m: float
) -> list[Passage]:
    """Group floods that overlap, or that a slow wave could link, and keep the rest apart."""
    longest_delay_s = length_m / _SLOWEST_WAVE_MS
    tagged = [(flood, True) for flood in upstream] + [(flood, False) for flood in downstream]
    passages: list[Passage] = []
    for flood, is_upstream in sorted(tagged, key=lambda pair: pair[0].start_s):
        last = passages[-1] if passages else None
        if last and (
            flood.start_s < last.end_s
            or (
                not (is_upstream or last.downstream)
                and flood.start_s <= last.start_s + longest_delay_s
            )
        ):
            group = passages.pop()
        else:
            group = Passage((), ())
        passages.append(
            Passage((*group.upstream, flood), group.downstream)
            if is_upstream
            else Passage(group.upstream, (*group.downstream, flood))
        )
    return passages


def cut_window(
    passage: Passage, upstream: Samples, downstream: Samples, max_gap_s: float
) -> Window:
    """Put both stations on the coarser of their steps, over the whole flood at both."""
    near = [flow.around(passage.start_s, passage.end_s) for flow in (upstream, downstream)]
    for side, floods, flow in zip(
        ("upstream", "downstream"), (passage.upstream, passage.downstream), near, strict=True
    ):
        if len(flow) < 3:
            raise TooLittleDataError(f"the {side} station has no discharge for this period")
        if not floods:
            raise TooLittleDataError(f"no flood at the {side} station")
        if states := [flood.state for flood in floods if flood.state != "complete"]:
            problem = "is still under way" if "under way" in states else "touches a gap"
            raise TooLittleDataError(f"the {side} flood {problem}")
    coarser = max(near, key=Samples.usual_step_s)
    step_s = coarser.usual_step_s()
    first_s = passage.start_s - (passage.start_s - int(coarser.times_s[1])) % step_s
    times_s = np.arange(first_s, passage.end_s + 1, step_s)
    if len(times_s) < MIN_STEPS:
        raise TooLittleDataError(f"the flood lasts under {MIN_STEPS} time steps")
    up_m3s, down_m3s = (
        flow.around(first_s, passage.end_s).at(times_s, max(max_gap_s, 2 * step_s))
        for flow in (upstream, downstream)
    )
    return Window(
        times_s,
        *_separate(Samples(times_s, up_m3s), passage.upstream, "upstream"),
        *_separate(Samples(times_s, down_m3s), passage.downstream, "downstream"),
    )


def invert_peak_delay(
    window: Window,
    length_m: float,
    celerity_ms: float | None = None,
    diffusivity_m2s: float | None = None,
) -> Inversion:
    """Estimate whichever of C and D is not given, then the lateral flood."""
    inflow = window.upstream_m3s - window.upstream_base_m3s
    outflow = window.downstream_m3s - window.downstream_base_m3s
    if min(inflow.max(), outflow.max()) <= 0:
        raise TooLittleDataError("the flood falls between the samples of the common time step")
    step_s, warnings = window.step_s, []
    if celerity_ms is None:
        delay_steps = peak_position(outflow) - peak_position(inflow)
        if delay_steps < 0:
            warnings.append("the downstream peak comes first, so the celerity is at its bound")
        elif delay_steps < 0.5:
            warnings.append("the peaks coincide, so the celerity is at its bound")
        celerity_ms = length_m / (max(delay_steps, 0.5) * step_s)
    if not warnings and length_m / celerity_ms < 2 * step_s:
        warnings.append("the travel time is under two time steps")
    if diffusivity_m2s is None:
        diffusivity_m2s, at_bound = _fit_diffusivity(inflow, outflow, length_m, celerity_ms, step_s)
        if at_bound:
            warnings.append("the diffusivity is at its bound")
    shorter, longer = sorted(np.ptp(np.flatnonzero(flood > 0)) + 1 for flood in (inflow, outflow))
    if longer > 3 * shorter:
        warnings.append("the flood lasts over three times as long at one station as at the other")
    wave = Wave(length_m, celerity_ms, diffusivity_m2s)
    lateral = invert_lateral(inflow, outflow, wave, step_s)
    return Inversion(wave, tuple(lateral.tolist()), tuple(warnings))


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


def _separate(flow: Samples, floods: Sequence[Flood], side: str) -> tuple[Floats, Floats]:
    """Total and base flow, with one base line under all of the station's peaks in the passage."""
    if np.isnan(flow.values).any():
        raise TooLittleDataError(f"the {side} record has a gap during the flood")
    first, last = floods[0], floods[-1]
    line = Samples(np.array([first.start_s, last.end_s]), np.array([first.start_m3s, last.end_m3s]))
    return flow.values, base_flow(flow, line)


def _fit_diffusivity(
    inflow: Floats, outflow: Floats, length_m: float, celerity_ms: float, step_s: int
) -> tuple[float, bool]:
    """The D whose routed inflow is most nearly proportional to the outflow."""

    def unlikeness(log_peclet: float) -> float:
        wave = Wave(length_m, celerity_ms, celerity_ms * length_m / np.exp(log_peclet))
        routed = route(inflow, wave, step_s)
        return float(-routed @ outflow / max(float(np.linalg.norm(routed)), 1e-300))

    grid = np.log(np.geomspace(*_PECLET_RANGE, 13))
    best = int(np.argmin([unlikeness(log_peclet) for log_peclet in grid]))
    at_bound = best in (0, len(grid) - 1)
    log_peclet = grid[best]
    if not at_bound:
        bracket = (grid[best - 1], grid[best + 1])
        log_peclet = scipy.optimize.minimize_scalar(unlikeness, bounds=bracket, method="bounded").x
    return float(celerity_ms * length_m / np.exp(log_peclet)), at_bound
