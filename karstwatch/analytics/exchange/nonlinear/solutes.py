"""The lateral solute flux. Solutes move with the water, which is slower than the wave.

The reach holds the water V0 + g V(Q): a still volume, and what the travel-time curve implies. The
filter estimates X, the solutes that lateral water adds beyond the conduit's own concentration c.
The lateral flux is then MA = X + QA c.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from karstwatch.analytics.exchange.flood_pairs import Window
from karstwatch.analytics.exchange.inversion import Inversion
from karstwatch.analytics.exchange.nonlinear.fisher_scoring import best_size, cost_of, fit
from karstwatch.analytics.exchange.nonlinear.grid import widened
from karstwatch.analytics.exchange.nonlinear.water import (
    CELLS,
    NO_HISTORY,
    WaterFilter,
    WaterModel,
    is_plausible,
    starting_covariance,
)
from karstwatch.analytics.hydraulics.routing import Wave
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S

_LEAST_NOISE, _LEAST_FRONT_ERROR = 0.001, 0.2
_TDS_ERROR, _STORAGE_ERROR = 0.003, 0.03
"""What the smoother cannot know, as shares of the load and of the solutes being stored."""
_STILL_SHARES = (0.03, 0.15, 0.4, 1, 2, 4, 8)
"""The still volumes to start from, as shares of the moving volume at a middling flow."""


class SoluteStatistics(NamedTuple):
    """Logarithms of V0 (m3), g and the dispersion h; the rest are as for water."""

    still_volume: float
    volume_factor: float
    dispersion: float
    noise: float
    front_error: float
    time_scale: float
    base_walk: float
    size: float


_USUAL = SoluteStatistics(0, 0, np.log(0.15), np.log(0.003), np.log(0.1), -1, np.log(0.01), -3.5)
_USUAL_SD = SoluteStatistics(2, 0.1, 1.5, 1.5, 1.5, 1.5, 1.5, 2)


@dataclass(frozen=True)
class SoluteModel:
    """What a reach's floods taught about its water and its solutes."""

    water: WaterModel
    statistics: SoluteStatistics

    def volume_m3(self, flow_m3s: Floats) -> Floats:
        """All the water that the reach holds at each steady flow."""
        still_m3, factor = np.exp(self.statistics[:2])
        return np.asarray(still_m3 + factor * self.water.curves.volume_m3(flow_m3s))

    def wave(self, length_m: float, flow_m3s: float) -> Wave:
        """The water's velocity and the solutes' dispersion coefficient at one flow."""
        velocity_ms = length_m * flow_m3s / float(self.volume_m3(np.array(flow_m3s)))
        dispersivity_m = float(np.exp(self.statistics.dispersion)) * length_m / CELLS
        return Wave(length_m, velocity_ms, dispersivity_m * velocity_ms)


@dataclass(frozen=True)
class _Smoothed:
    """At each step: c at each cell boundary, the TDS of lateral water, X, MA and X's variance."""

    tds_mgl: Floats
    carried_mgl: Floats
    added_gs: Floats
    flux_gs: Floats
    variance: Floats


class _SoluteFilter:
    """The Kalman filter of one flood's TDS, on the flows that the water's filter gives."""

    def __init__(self, window: Window, tds: Window, model: WaterModel) -> None:
        water = WaterFilter(window, model.pace)
        self.grid = grid = water.grid
        smoothed = water.smooth(model.curves, model.statistics, water.size_for(model), False)
        self.lateral_m3s, floor = smoothed.lateral_m3s, 0.002 * smoothed.flows_m3s.max() + 1e-9
        # The filter wants the step that leads to each time, and the middle of each cell.
        flows = _before(smoothed.flows_m3s).clip(floor)
        self.flows_m3s = (flows[:, 1:] + flows[:, :-1]) / 2
        self.volumes_m3 = model.curves.volume_m3(self.flows_m3s)
        self._gains = np.append(0, self.lateral_m3s[:-1]).clip(0)
        self.shares, self._detail_s = model.statistics.shares(CELLS), water.detail_s
        self._entering, leaving = grid.continuous(tds.upstream), grid.continuous(tds.downstream)
        self._leaving, self._change = grid.measured(tds.downstream), np.gradient(leaving) ** 2
        self._between = grid.interpolation_variance(tds.upstream)
        self._level = float(np.abs([self._entering, leaving]).mean()) + 1e-9
        trickle = 1 + (5 * floor / flows[:, -1]) ** 4  # where a probe lies dry, or in a pool
        self._sizes = self._level**2 * np.array([0 * trickle + grid.substeps, trickle])
        self._envelope = self._level * water.envelope
        self._base = self._level * self.flows_m3s.mean(axis=1).min()
        self._start = np.linspace(self._entering[0], leaving[0], CELLS + 1)
        spread = np.ptp([self._entering, leaving], axis=1).max()
        self._covariance = starting_covariance(CELLS, 0.02 * self._level + 0.1 * spread)

    def run(self, stats: SoluteStatistics, size: float, history: Floats) -> Floats:
        from karstwatch.analytics.exchange.nonlinear import kalman

        step_s = self.grid.step_s
        still_m3, factor, dispersion, noise, front, time_scale, walk, _ = np.exp(stats)
        rho = np.exp(-step_s / (self._detail_s * (1 + time_scale)))
        z_variance = (np.exp(size) * self._envelope) ** 2
        drive = np.empty((7, len(self._entering)))
        drive[0], drive[1] = self._entering, self._leaving
        drive[2:4] = (_LEAST_NOISE + noise) ** 2 * self._sizes
        drive[2] += self._between
        drive[3] += (_LEAST_FRONT_ERROR + front) ** 2 * self._change
        drive[4] = kalman.Z_STAGES[-1] * (1 - rho**2) * z_variance
        drive[5] = (walk * self._base) ** 2 * step_s / DAY_S
        drive[6] = (walk * self._level) ** 2 * step_s / DAY_S
        state = np.append(self._start, (0, 0, 0, 0, self._level))
        covariance = self._covariance.copy()
        spreads = (*kalman.Z_STAGES * z_variance[0], (0.3 * self._base) ** 2, self._level**2)
        covariance[kalman.Z :, kalman.Z :] = np.diag(spreads)
        flushing = (still_m3 + factor * self.volumes_m3) / (CELLS * step_s)
        cells = self.flows_m3s, flushing, self._gains, self.shares, dispersion
        return kalman.filter_solutes(*cells, rho, drive, state, covariance, history)

    def smooth(self, stats: SoluteStatistics, size: float) -> _Smoothed:
        from karstwatch.analytics.exchange.nonlinear import kalman

        gains = self.lateral_m3s.clip(0)
        history = kalman.empty_history(len(gains), CELLS)
        states, variance = kalman.smooth(history, self.run(stats, size, history), gains)
        own_mgl, lateral_mgl = states[:, :CELLS] @ self.shares, states[:, kalman.K]
        own_mgl[:-1] = (own_mgl[:-1] + own_mgl[1:]) / 2
        added_gs = states[:, kalman.Z] + states[:, kalman.A] + gains * (lateral_mgl - own_mgl)
        carried_mgl = np.where(gains > 0, np.maximum(own_mgl, lateral_mgl), own_mgl)
        flux_gs = added_gs + self.lateral_m3s * own_mgl
        return _Smoothed(states[:, : CELLS + 1], carried_mgl, added_gs, flux_gs, variance)


def _before(values: Floats) -> Floats:
    """The mean over the step that leads to each row."""
    return np.asarray((values + np.vstack((values[:1], values[:-1]))) / 2)


def learn_solutes(floods: Sequence[tuple[Window, Window]], water: WaterModel) -> SoluteModel | None:
    """The most probable model, from floods given as discharge (m3/s) and TDS (mg/L).

    It is None if the floods do not show how the reach carries solutes; see `is_plausible`.
    """
    filters = [_SoluteFilter(window, tds, water) for window, tds in floods]

    def run(point: Floats, sizes: Floats) -> list[Floats]:
        stats = SoluteStatistics(*point)
        return [f.run(stats, size, NO_HISTORY) for f, size in zip(filters, sizes, strict=True)]

    moving_m3 = np.median(np.concatenate([each.volumes_m3[:, CELLS // 2] for each in filters]))
    starts = [np.array(_USUAL._replace(still_volume=np.log(s * moving_m3))) for s in _STILL_SHARES]
    start = min(starts, key=lambda at: sum(map(cost_of, run(at, np.full(len(filters), at[-1])))))
    best = fit(run, lambda point: (point - start) / _USUAL_SD, start, len(filters))
    stats = SoluteStatistics(*best.shared.tolist())
    fluxes_gs = [
        each.grid.at_samples(each.smooth(stats, size).flux_gs)
        for each, size in zip(filters, best.sizes, strict=True)
    ]
    loads_gs = [
        replace(
            flow, upstream=flow.upstream * tds.upstream, downstream=flow.downstream * tds.downstream
        )
        for flow, tds in floods
    ]
    return SoluteModel(water, stats) if is_plausible(fluxes_gs, loads_gs) else None


def invert_solutes(
    window: Window, tds: Window, water_sd: Floats, model: SoluteModel, length_m: float
) -> Inversion:
    """The total lateral flux (kg/s) with its standard deviation, and the water's speed at the peak.

    `window` holds the discharge (m3/s), `tds` the TDS (mg/L), and `water_sd` the standard deviation
    of the lateral flow, all at the same times.
    """
    flood, stats = _SoluteFilter(window, tds, model.water), model.statistics
    size = best_size(lambda size: flood.run(stats, size, NO_HISTORY), stats.size)
    grid, best = flood.grid, flood.smooth(stats, size)
    load_gs = best.tds_mgl.mean(axis=1) * flood.flows_m3s.mean(axis=1)
    variance = best.variance + (_TDS_ERROR * load_gs) ** 2 + _timing_sd(flood, best, model) ** 2
    of_water_gs = water_sd * grid.at_samples(best.carried_mgl)
    sd_gs = np.sqrt(grid.at_samples(variance, 0.5) + of_water_gs**2)
    flows_m3s = np.abs([window.upstream, window.downstream]).mean(axis=0) + 1e-9
    return Inversion(
        model.wave(length_m, window.peak + 1e-9),
        lateral=tuple((grid.at_samples(best.flux_gs, 0.5) / 1000).tolist()),
        warnings=(),
        sd=tuple((sd_gs / 1000).tolist()),
        base_travel_s=length_m / model.wave(length_m, float(flows_m3s[-1])).celerity_ms,
    )


def _timing_sd(flood: _SoluteFilter, best: _Smoothed, model: SoluteModel) -> Floats:
    """A front is never carried exactly. This error cannot exceed the flux that it would cause."""
    flow_m3s, step_s = flood.flows_m3s.mean(axis=1), flood.grid.step_s
    held_m3 = model.volume_m3(flow_m3s)
    steps = min(float(np.median(held_m3 / flow_m3s)) / step_s, len(flow_m3s) / 4)
    changes = np.abs(np.gradient(best.tds_mgl[:, [0, -1]], step_s, axis=0)).mean(axis=1)
    storing_gs = widened(held_m3 * changes, steps / 2)
    caused_gs = widened(np.abs(best.added_gs), steps)
    return np.asarray(np.minimum(_STORAGE_ERROR * storing_gs, caused_gs))
