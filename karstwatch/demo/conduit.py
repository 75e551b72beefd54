"""Simulated flow and water quality at a sink, a cave stream and a spring.

The scale is that of Cholet et al. (2017), doi:10.5194/hess-21-3635-2017. All recharge reaches the
spring: as a flood routed down the conduit, or through two slow stores that feed it along its way.
"""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.routing import Wave, convolve, route
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S

AREA_KM2 = 30
UPPER_LENGTH_M, LOWER_LENGTH_M = 3100, 5400
STEP_S = 900
STEPS_PER_DAY = DAY_S // STEP_S

_UPPER_BASE_GAIN, _LOWER_BASE_GAIN = 2.6, 0.4
_FLOOD_THRESHOLD_MM = 9
_FLOOD_DAYS = 6
_UPPER_VOLUME_M3, _LOWER_VOLUME_M3 = 22_000, 45_000
_ROCK_DEGC = 10.2


@dataclass(frozen=True)
class Gauge:
    """Flow at a station, and the lateral flood of the reach that ends there."""

    base_m3s: Floats
    flood_m3s: Floats
    lateral_flood_m3s: Floats

    @property
    def total_m3s(self) -> Floats:
        return self.base_m3s + self.flood_m3s

    def since(self, step: int) -> "Gauge":
        return Gauge(self.base_m3s[step:], self.flood_m3s[step:], self.lateral_flood_m3s[step:])


def simulate_flows(recharge_mm: Floats, random: np.random.Generator) -> list[Gauge]:
    """The sink, the cave and the spring, every 15 minutes."""
    count = len(recharge_mm) * STEPS_PER_DAY
    floods, slow_m3 = np.zeros((5, count + (_FLOOD_DAYS + 1) * STEPS_PER_DAY)), np.zeros(count)
    wetness = np.convolve(recharge_mm, np.r_[0, np.ones(45)])[: len(recharge_mm)] / 45
    wetness /= recharge_mm.mean()
    for day in np.flatnonzero(recharge_mm).tolist():
        start = day * STEPS_PER_DAY + int(random.integers(8, STEPS_PER_DAY - 8))
        slow_m3[start] += recharge_mm[day] * AREA_KM2 * 1000
        if (excess_mm := recharge_mm[day] - _FLOOD_THRESHOLD_MM) > 0:
            parts = _flood(0.2 * excess_mm * AREA_KM2 * 1000, wetness[day], random)
            floods[:, start : start + parts.shape[1]] += parts
            slow_m3[start] -= parts[-1].sum() * STEP_S  # so what a reach loses returns slowly
    sink, upper, cave, lower, spring = floods[:, :count]
    base = linear_stores(slow_m3 / STEP_S, {12 * STEPS_PER_DAY: 0.5, 110 * STEPS_PER_DAY: 0.5})
    cave_base = base / (1 + _LOWER_BASE_GAIN)
    return [
        Gauge(cave_base / (1 + _UPPER_BASE_GAIN), sink, np.zeros(count)),
        Gauge(cave_base, cave, upper),
        Gauge(base, spring, lower),
    ]


def linear_stores(inflow: Floats, shares_by_time: dict[int, float]) -> Floats:
    """The outflow of parallel stores, whose time constants are in steps."""
    steps = np.arange(12 * max(shares_by_time))
    response = np.zeros(len(steps))
    for time, share in shares_by_time.items():
        own = np.exp(-steps / time) - np.exp(-(steps + 1) / min(time / 20, STEPS_PER_DAY / 2))
        response += share * own / own.sum()
    return np.asarray(inflow.mean() + convolve(inflow - inflow.mean(), response))


def simulate_quality(gauges: list[Gauge], air_degc: Floats) -> list[tuple[Floats, Floats]]:
    """TDS and water temperature at each station. Flood water is dilute, and as warm as the air."""
    sink, cave, spring = gauges
    storm_share = sink.flood_m3s / (sink.flood_m3s + 3 * sink.base_m3s)
    tds: Floats = 265 - 150 * storm_share
    degc: Floats = np.maximum(0.65 * air_degc + 0.35 * _ROCK_DEGC, 0.5)
    qualities: list[tuple[Floats, Floats]] = [(tds, degc)]
    # Water that has stood longer in the rock has dissolved more of it.
    rock_tds = 345 * (spring.base_m3s / spring.base_m3s.mean()) ** -0.06
    for above, below, volume_m3 in (
        (sink, cave, _UPPER_VOLUME_M3),
        (cave, spring, _LOWER_VOLUME_M3),
    ):
        # Water that leaves the conduit changes no concentration; only what enters does.
        flows = [above.total_m3s, below.base_m3s - above.base_m3s, below.lateral_flood_m3s.clip(0)]
        mixed_tds = (flows[0] * tds + flows[1] * rock_tds + flows[2] * 235) / sum(flows)
        mixed_degc = _ROCK_DEGC + 0.6 * (degc - _ROCK_DEGC) * flows[0] / sum(flows)
        tds, degc = (_carry(mixed, below.total_m3s, volume_m3) for mixed in (mixed_tds, mixed_degc))
        qualities.append((tds, degc))
    return qualities


def _flood(volume_m3: float, wetness: float, random: np.random.Generator) -> Floats:
    """Rows: the sink, the upper reach's lateral flow, the cave, the lower reach's, the spring."""
    hours = np.arange(_FLOOD_DAYS * STEPS_PER_DAY) * STEP_S / HOUR_S
    scale_h = random.uniform(2.4, 3.8)

    def pulse(shape: float, scale: float) -> Floats:
        curve = hours ** (shape - 1) * np.exp(-hours / scale)
        return np.asarray(volume_m3 / STEP_S * curve / curve.sum())

    sink = pulse(3, scale_h)
    # The rock feeds the upper conduit in a flood, unless a drought has emptied it.
    gain = float(np.interp(wetness, [0.2, 0.6, 1.5], [-0.4, 0.4, 1.0]))
    upper = gain * pulse(3.7 if gain > 0 else 4.5, scale_h * (1.05 if gain > 0 else 0.75))
    speed = float(np.clip((sink.max() / 1.5) ** 0.15, 0.7, 1.3))
    cave = route(sink, Wave(UPPER_LENGTH_M, 0.26 * speed, 6), STEP_S, upper).clip(0)
    lower = -random.uniform(0.2, 0.35) * route(
        cave, Wave(LOWER_LENGTH_M / 2, 0.4 * speed, 20), STEP_S
    )
    spring = route(cave, Wave(LOWER_LENGTH_M, 0.4 * speed, 20), STEP_S, lower)
    return np.array([sink, upper, cave, lower, spring])


def _carry(entering: Floats, flow_m3s: Floats, volume_m3: float) -> Floats:
    """What leaves a conduit entered it one conduit volume earlier, give or take a half."""
    passed_m3 = np.cumsum(flow_m3s) * STEP_S
    paths = [
        np.interp(passed_m3 - s * volume_m3, passed_m3, entering) for s in np.linspace(0.5, 1.5, 21)
    ]
    return np.asarray(np.average(paths, axis=0, weights=np.hanning(23)[1:-1]))
