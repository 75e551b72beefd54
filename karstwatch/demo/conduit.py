"""Simulated flow and water quality at a sink, a cave stream and a spring.

The scale is that of Cholet et al. (2017), doi:10.5194/hess-21-3635-2017. All recharge reaches the
spring: as a flood routed down the conduit, or through two slow stores that feed it along its way.
"""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.hydraulics.routing import convolve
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
_UPPER, _LOWER = (3.8 * HOUR_S, 6000.0), (5.2 * HOUR_S, 14_000.0)
"""Each reach's travel time at 1 m3/s, and the volume of its pools."""
_ROCK_DEGC = 10.2
_STORM_MGL, _SINK_MGL, _EPIKARST_MGL, _ROCK_MGL = 170, 265, 285, 345


@dataclass(frozen=True)
class Gauge:
    """What passes a station every 15 minutes."""

    total_m3s: Floats
    tds_mgl: Floats

    def since(self, step: int) -> "Gauge":
        """The same series from index `step` on."""
        return Gauge(self.total_m3s[step:], self.tds_mgl[step:])


def simulate_flows(recharge_mm: Floats, random: np.random.Generator) -> list[Gauge]:
    """The water at the sink, the cave and the spring."""
    from karstwatch.demo.reach import carry

    storm, seepage, upper_loss, lower_loss, slow_m3 = _floods(recharge_mm, random)
    spring = linear_stores(slow_m3 / STEP_S, {12 * STEPS_PER_DAY: 0.5, 110 * STEPS_PER_DAY: 0.5})
    cave = spring / (1 + _LOWER_BASE_GAIN)
    sink = cave / (1 + _UPPER_BASE_GAIN)
    # Water that has stood longer in the rock has dissolved more of it.
    rock_mgl = _ROCK_MGL * (spring / spring.mean()) ** -0.06
    first = _mixed(sink, _SINK_MGL, storm, _STORM_MGL)
    joining = _mixed(cave - sink, rock_mgl, seepage, _EPIKARST_MGL)
    second = carry(np.array([*first, sink, *joining, upper_loss]), *_UPPER, STEP_S)
    third = carry(np.array([*second, cave, spring - cave, rock_mgl, lower_loss]), *_LOWER, STEP_S)
    return [Gauge(flow, tds) for flow, tds in (first, second, third)]


def _floods(recharge_mm: Floats, random: np.random.Generator) -> Floats:
    """Five rows: flood flow into the sink and into the upper reach; the share of it that each reach
    loses; and the volume that reaches the slow stores in each step.
    """
    count, length = len(recharge_mm) * STEPS_PER_DAY, _FLOOD_DAYS * STEPS_PER_DAY
    rows = np.zeros((5, count + length))
    wetness = np.convolve(recharge_mm, np.r_[0, np.ones(45)])[: len(recharge_mm)] / 45
    wetness /= recharge_mm.mean()
    for day in np.flatnonzero(recharge_mm).tolist():
        start = day * STEPS_PER_DAY + int(random.integers(8, STEPS_PER_DAY - 8))
        storm, seepage, upper_loss, lower_loss, slow_m3 = rows[:, start : start + length]
        slow_m3[0] += recharge_mm[day] * AREA_KM2 * 1000
        if (excess_mm := recharge_mm[day] - _FLOOD_THRESHOLD_MM) > 0:
            volume_m3, scale_h = 0.2 * excess_mm * AREA_KM2 * 1000, random.uniform(2.4, 3.8)
            # The rock feeds the upper conduit in a flood, unless a drought has emptied it.
            gain = float(np.interp(wetness[day], [0.2, 0.6, 1.5], [-0.4, 0.4, 1.0]))
            storm += volume_m3 * _pulse(3, scale_h)
            seepage += max(gain, 0) * volume_m3 * _pulse(3.7, 1.05 * scale_h)
            upper_loss[:], lower_loss[:] = max(-gain, 0), random.uniform(0.25, 0.4)
            # What a reach loses returns slowly.
            slow_m3[0] -= volume_m3 * (1 + gain) * (1 - lower_loss[0])
    return rows[:, :count]


def _pulse(shape: float, scale_h: float) -> Floats:
    """The flow of a flood of one cubic metre."""
    hours = np.arange(_FLOOD_DAYS * STEPS_PER_DAY) * STEP_S / HOUR_S
    curve = hours ** (shape - 1) * np.exp(-hours / scale_h)
    return np.asarray(curve / curve.sum() / STEP_S)


def _mixed(slow_m3s: Floats, slow_mgl: Floats | float, fast_m3s: Floats, fast_mgl: float) -> Floats:
    total_m3s = slow_m3s + fast_m3s
    return np.array([total_m3s, (slow_m3s * slow_mgl + fast_m3s * fast_mgl) / total_m3s])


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
    temperatures = [np.maximum(0.65 * air_degc + 0.35 * _ROCK_DEGC, 0.5)]
    for below, above, volume_m3 in (
        (cave, sink, _UPPER_VOLUME_M3),
        (spring, cave, _LOWER_VOLUME_M3),
    ):
        share = np.minimum(above.total_m3s / below.total_m3s, 1)
        mixed_degc = _ROCK_DEGC + 0.6 * share * (temperatures[-1] - _ROCK_DEGC)
        temperatures.append(_advect(mixed_degc, below.total_m3s, volume_m3))
    return [(gauge.tds_mgl, degc) for gauge, degc in zip(gauges, temperatures, strict=True)]


def simulate_tracer_ugl(spring_m3s: Floats, mass_kg: float) -> Floats:
    """The spring's dye after an injection at the first step. Pools add a tail; rock keeps some."""
    volume_m3 = _UPPER_VOLUME_M3 + _LOWER_VOLUME_M3
    flushes = np.maximum(np.cumsum(spring_m3s) * STEP_S / volume_m3 - 0.5, 1e-9)
    per_flush = np.exp(-(np.log(flushes / 0.45) ** 2) / 0.5) / (flushes * np.sqrt(0.5 * np.pi))
    return np.asarray(1e6 * TRACER_RECOVERY * mass_kg / volume_m3 * per_flush)


def _advect(entering: Floats, flow_m3s: Floats, volume_m3: float) -> Floats:
    """Delay a series by the time that one conduit volume takes to pass, give or take a half."""
    passed_m3 = np.cumsum(flow_m3s) * STEP_S
    paths = [
        np.interp(passed_m3 - s * volume_m3, passed_m3, entering) for s in np.linspace(0.5, 1.5, 21)
    ]
    return np.asarray(np.average(paths, axis=0, weights=np.hanning(23)[1:-1]))
