"""Simulated flow and water quality at a sink, a cave stream and a spring.

The scale is that of Cholet et al. (2017), doi:10.5194/hess-21-3635-2017. All recharge reaches the
spring: as a flood routed down the conduit, or through two slow stores that feed it along its way.
"""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.hydraulics.routing import Wave, convolve, route
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S

AREA_KM2 = 30
UPPER_LENGTH_M, LOWER_LENGTH_M = 3100, 5400
TRACER_RECOVERY = 0.78
STEP_S = 900
STEPS_PER_DAY = DAY_S // STEP_S

_UPPER_BASE_GAIN, _LOWER_BASE_GAIN = 2.6, 0.4
_FLOOD_THRESHOLD_MM = 9
_FLOOD_DAYS = 6
_UPPER_VOLUME_M3, _LOWER_VOLUME_M3 = 22_000, 45_000
_ROCK_DEGC = 10.2
_STORM_MGL, _SINK_MGL, _EPIKARST_MGL, _ROCK_MGL = 170, 265, 285, 345


@dataclass(frozen=True)
class Gauge:
    """What passes a station: base flow, flood flow, and the solutes in the flood flow."""

    base_m3s: Floats
    flood_m3s: Floats
    flood_gs: Floats

    @property
    def total_m3s(self) -> Floats:
        return self.base_m3s + self.flood_m3s

    def since(self, step: int) -> "Gauge":
        """The same series from index `step` on."""
        return Gauge(self.base_m3s[step:], self.flood_m3s[step:], self.flood_gs[step:])


def simulate_flows(recharge_mm: Floats, random: np.random.Generator) -> list[Gauge]:
    """The flows at the sink, the cave and the spring, every 15 minutes."""
    count = len(recharge_mm) * STEPS_PER_DAY
    floods, slow_m3 = np.zeros((6, count + (_FLOOD_DAYS + 1) * STEPS_PER_DAY)), np.zeros(count)
    wetness = np.convolve(recharge_mm, np.r_[0, np.ones(45)])[: len(recharge_mm)] / 45
    wetness /= recharge_mm.mean()
    for day in np.flatnonzero(recharge_mm).tolist():
        start = day * STEPS_PER_DAY + int(random.integers(8, STEPS_PER_DAY - 8))
        slow_m3[start] += recharge_mm[day] * AREA_KM2 * 1000
        if (excess_mm := recharge_mm[day] - _FLOOD_THRESHOLD_MM) > 0:
            parts = _flood(0.2 * excess_mm * AREA_KM2 * 1000, wetness[day], random)
            floods[:, start : start + parts.shape[1]] += parts
            slow_m3[start] -= parts[2].sum() * STEP_S  # so what a reach loses returns slowly
    spring = linear_stores(slow_m3 / STEP_S, {12 * STEPS_PER_DAY: 0.5, 110 * STEPS_PER_DAY: 0.5})
    cave = spring / (1 + _LOWER_BASE_GAIN)
    bases = (cave / (1 + _UPPER_BASE_GAIN), cave, spring)
    return [Gauge(base, floods[n, :count], floods[3 + n, :count]) for n, base in enumerate(bases)]


def linear_stores(inflow: Floats, shares_by_time: dict[int, float]) -> Floats:
    """The outflow of parallel stores, whose time constants are in steps."""
    steps = np.arange(12 * max(shares_by_time))
    response = np.zeros(len(steps))
    for time, share in shares_by_time.items():
        kernel = np.exp(-steps / time) - np.exp(-(steps + 1) / min(time / 20, STEPS_PER_DAY / 2))
        response += share * kernel / kernel.sum()
    return np.asarray(inflow.mean() + convolve(inflow - inflow.mean(), response))


def simulate_quality(gauges: list[Gauge], air_degc: Floats) -> list[tuple[Floats, Floats]]:
    """TDS and water temperature at each station. The sink's water is nearly as warm as the air."""
    sink, cave, spring = gauges
    # Water that has stood longer in the rock has dissolved more of it.
    rock_mgl = _ROCK_MGL * (spring.base_m3s / spring.base_m3s.mean()) ** -0.06
    temperatures = [np.maximum(0.65 * air_degc + 0.35 * _ROCK_DEGC, 0.5)]
    for below, above, volume_m3 in (
        (cave, sink, _UPPER_VOLUME_M3),
        (spring, cave, _LOWER_VOLUME_M3),
    ):
        share = np.minimum(above.total_m3s / below.total_m3s, 1)
        mixed_degc = _ROCK_DEGC + 0.6 * share * (temperatures[-1] - _ROCK_DEGC)
        temperatures.append(_advect(mixed_degc, below.total_m3s, volume_m3))
    base_gs = [_SINK_MGL * sink.base_m3s + rock_mgl * (g.base_m3s - sink.base_m3s) for g in gauges]
    return [
        ((base + gauge.flood_gs) / gauge.total_m3s, degc)
        for base, gauge, degc in zip(base_gs, gauges, temperatures, strict=True)
    ]


def simulate_tracer_ugl(spring_m3s: Floats, mass_kg: float) -> Floats:
    """The spring's dye after an injection at the first step. Pools add a tail; rock keeps some."""
    volume_m3 = _UPPER_VOLUME_M3 + _LOWER_VOLUME_M3
    flushes = np.maximum(np.cumsum(spring_m3s) * STEP_S / volume_m3 - 0.5, 1e-9)
    per_flush = np.exp(-(np.log(flushes / 0.45) ** 2) / 0.5) / (flushes * np.sqrt(0.5 * np.pi))
    return np.asarray(1e6 * TRACER_RECOVERY * mass_kg / volume_m3 * per_flush)


def _flood(volume_m3: float, wetness: float, random: np.random.Generator) -> Floats:
    """One flood in six rows: flow at sink, cave and spring, then solutes (g/s) at the three."""
    hours = np.arange(_FLOOD_DAYS * STEPS_PER_DAY) * STEP_S / HOUR_S
    scale_h = random.uniform(2.4, 3.8)

    def pulse(shape: float, scale: float) -> Floats:
        curve = hours ** (shape - 1) * np.exp(-hours / scale)
        return np.asarray(volume_m3 / STEP_S * curve / curve.sum())

    sink = pulse(3, scale_h)
    # The rock feeds the upper conduit in a flood, unless a drought has emptied it.
    gain = float(np.interp(wetness, [0.2, 0.6, 1.5], [-0.4, 0.4, 1.0]))
    upper = gain * (pulse(3.7, 1.05 * scale_h) if gain > 0 else pulse(4.5, 0.75 * scale_h))
    speed, loss = float(np.clip((sink.max() / 1.5) ** 0.15, 0.7, 1.3)), random.uniform(0.2, 0.35)

    def carry(entering: Floats, gained: Floats, slowness: float) -> list[Floats]:
        """Solutes travel more slowly than the wave, and spread more."""
        upper_ms, lower_ms = 0.26 * speed / slowness, 0.4 * speed / slowness
        cave = route(entering, Wave(UPPER_LENGTH_M, upper_ms, 6 * slowness**8), STEP_S, gained)
        lost = loss * route(cave, Wave(LOWER_LENGTH_M / 2, lower_ms, 20), STEP_S)
        return [
            entering,
            cave,
            route(cave, Wave(LOWER_LENGTH_M, lower_ms, 20 * slowness**8), STEP_S, -lost),
        ]

    upper_mgl = _EPIKARST_MGL if gain > 0 else _STORM_MGL
    solutes = carry(_STORM_MGL * sink, upper_mgl * upper, random.uniform(1.1, 1.25))
    return np.array([*carry(sink, upper, 1), *solutes])


def _advect(entering: Floats, flow_m3s: Floats, volume_m3: float) -> Floats:
    """Delay a series by the time that one conduit volume takes to pass, give or take a half."""
    passed_m3 = np.cumsum(flow_m3s) * STEP_S
    paths = [
        np.interp(passed_m3 - s * volume_m3, passed_m3, entering) for s in np.linspace(0.5, 1.5, 21)
    ]
    return np.asarray(np.average(paths, axis=0, weights=np.hanning(23)[1:-1]))
