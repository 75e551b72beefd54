"""One flood's lateral flow, given what was learnt about its reach."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from karstwatch.analytics.exchange.flood_pairs import Window
from karstwatch.analytics.exchange.inversion import Inversion, wave_warnings
from karstwatch.analytics.exchange.nonlinear.curves import Curves
from karstwatch.analytics.exchange.nonlinear.fisher_scoring import best_size
from karstwatch.analytics.exchange.nonlinear.grid import Grid, Pace, widened
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S

CELLS = 12
NO_HISTORY = np.zeros((0, 1, 1))

_LEAST_NOISE, _LEAST_FRONT_ERROR = 0.005, 0.2
_STORAGE_ERROR, _FILLING_STORAGE_ERROR = 0.02, 0.04
"""What the smoother cannot know, as a share of the rate at which the storage changes.

It is more in a conduit that fills, whose sharp bend of T(Q) the curve can only approach.
"""
_CLOCK_ERROR_S = HOUR_S / 2
_BEYOND = 1.3
_MOST_TURNOVER = 1.25


class Statistics(NamedTuple):
    """How a reach's records and its lateral flow behave. Each is a logarithm, or a logit.

    - `noise`: the gauges' error, as a share of the flow.
    - `front_error`: the outflow's further error, as a share of its change in a step.
    - `time_scale`: how much more slowly z varies than the outlet could show.
    - `base_walk`: how far a moves in a day, as a share of the base flow.
    - `leak`: the share of the flow that the reach usually loses, -k. A gain has no such part, since
      it comes with its own timing; given one, it would pass for a slower wave.
    - `at_middle`: the share of the exchange that is at mid-reach. The rest is spread evenly.
    - `size`: z's usual size, as a share of the flood flow.
    """

    noise: float
    front_error: float
    time_scale: float
    base_walk: float
    leak: float
    at_middle: float
    size: float

    def shares(self, cells: int) -> Floats:
        """Each cell's share of the lateral flow."""
        point = scipy.special.expit(self.at_middle)
        shares = np.full(cells, (1 - point) / cells)
        shares[cells // 2 - 1 : cells // 2 + 1] += point / 2
        return shares


@dataclass(frozen=True)
class WaterModel:
    """What a reach's floods taught. `others` lie one standard deviation from `curves`."""

    pace: Pace
    curves: Curves
    others: tuple[Curves, ...]
    statistics: Statistics
    flood_count: int

    def travel_log_sd(self, flow_m3s: Floats) -> Floats:
        """The uncertainty of log T. Lateral flow adds to it: its timing can pass for the wave's."""
        own = self.curves.travel_s(flow_m3s)
        shifts = np.log([other.travel_s(flow_m3s) / own for other in self.others])
        lateral = min(np.exp(self.statistics.size) / 2, 0.15)
        return np.asarray(np.sqrt((shifts**2).sum(axis=0) + (0.02 + lateral) ** 2))


@dataclass(frozen=True)
class Smoothed:
    """At each step of a grid: the flow at each cell boundary, and the next step's lateral flow."""

    flows_m3s: Floats
    lateral_m3s: Floats
    variance: Floats


class WaterFilter:
    """The Kalman filter of one flood's discharge."""

    def __init__(self, window: Window, pace: Pace) -> None:
        self.grid = grid = Grid.of(window, pace)
        self.detail_s = max(pace.detail_s, window.step_s)
        self._inflow, outflow = grid.continuous(window.upstream), grid.continuous(window.downstream)
        self._outflow, self._change = grid.measured(window.downstream), np.gradient(outflow) ** 2
        self._between = grid.interpolation_variance(window.upstream)
        sizes = scipy.ndimage.uniform_filter1d(np.abs([self._inflow, outflow]), 3, mode="nearest")
        floor = 0.01 * sizes.max() + 1e-9  # for a stream that is dry
        self._sizes = (sizes**2 + floor**2) * [[grid.substeps], [1]]
        lowest = sizes.min(axis=1, keepdims=True)
        self._base = lowest.max() + floor
        flood = widened((sizes - lowest).max(axis=0), self.detail_s / grid.step_s)
        self.envelope = flood + 0.03 * self._base
        # The steadier the flows before the flood, the better they show what the reach then holds.
        lead = sizes[:, : max(int(grid.positions.searchsorted(window.first / 2)), 2)]
        self._start = np.linspace(self._inflow[:3].mean(), outflow[:3].mean(), CELLS + 1)
        self._start_sd = 0.02 * (lead.max() + floor) + np.ptp(lead, axis=1).max()
        self._covariance = starting_covariance(CELLS, self._start_sd)

    def run(self, table: Floats, stats: Statistics, size: float, history: Floats) -> Floats:
        """The innovations, with `table` from `Curves` and `size` as the log size of z."""
        from karstwatch.analytics.exchange.nonlinear import kalman

        step_s, leak = self.grid.step_s, np.exp(stats.leak)
        rho = np.exp(-2 * step_s / (self.detail_s * (1 + np.exp(stats.time_scale))))
        z_variance, leak_sd = (np.exp(size) * self.envelope) ** 2, 0.02 + leak / 4
        drive = np.empty((7, len(self._inflow)))
        drive[0], drive[1] = self._inflow, self._outflow
        drive[2:4] = (_LEAST_NOISE + np.exp(stats.noise)) ** 2 * self._sizes
        drive[2] += self._between
        drive[3] += (_LEAST_FRONT_ERROR + np.exp(stats.front_error)) ** 2 * self._change
        drive[4] = kalman.Z_STAGES[-1] * (1 - rho**2) * z_variance
        drive[5] = (np.exp(stats.base_walk) * self._base) ** 2 * step_s / DAY_S
        drive[6] = (leak_sd / 2) ** 2 * step_s / DAY_S
        gained = self._start[-1] - self._start[0] + leak * self._start.mean()
        state, covariance = (
            np.append(self._start, (0, 0, 0, gained, -leak)),
            self._covariance.copy(),
        )
        spreads = (*kalman.Z_STAGES * z_variance[0], (3 * self._start_sd) ** 2, leak_sd**2)
        covariance[kalman.Z :, kalman.Z :] = np.diag(spreads)
        shares = stats.shares(CELLS)
        return kalman.filter_water(table, shares, step_s, rho, drive, state, covariance, history)

    def size_for(self, model: WaterModel) -> float:
        """The log size of z that suits this flood."""
        table, stats = model.curves.table(), model.statistics
        return best_size(lambda size: self.run(table, stats, size, NO_HISTORY), stats.size)

    def smooth(
        self, curves: Curves, stats: Statistics, size: float, with_variance: bool
    ) -> Smoothed:
        """The flows that all the flood's measurements imply."""
        from karstwatch.analytics.exchange.nonlinear import kalman

        history, shares = kalman.empty_history(len(self._inflow), CELLS), stats.shares(CELLS)
        innovations = self.run(curves.table(), stats, size, history)
        passing = history[:, -1, :CELLS] @ shares if with_variance else None
        states, variance = kalman.smooth(history, innovations, passing)
        passing = states[:, :CELLS] @ shares
        passing[:-1] = (passing[:-1] + passing[1:]) / 2
        lateral = states[:, kalman.Z] + states[:, kalman.A] + states[:, kalman.K] * passing
        return Smoothed(states[:, : CELLS + 1], lateral, variance)

    def route(self, curves: Curves) -> Floats:
        """The outflow that the inflow would give with no exchange."""
        from karstwatch.analytics.exchange.nonlinear import kalman

        history = kalman.empty_history(len(self._inflow), CELLS)
        drive = np.zeros((7, len(self._inflow)))
        drive[0], drive[1] = self._inflow, np.nan
        state = np.append(np.full(CELLS + 1, self._inflow[0]), np.zeros(5))
        nothing = np.zeros(CELLS), self.grid.step_s, 0.0, drive, state, 0 * self._covariance
        kalman.filter_water(curves.table(), *nothing, history)
        # The trapezoid rule rings from step to step behind a sudden front.
        calm = scipy.ndimage.convolve1d(history[:, -1, CELLS], [0.25, 0.5, 0.25], mode="nearest")
        return np.asarray(calm.clip(min(self._inflow.min(), 0)))


def starting_covariance(cells: int, sd: float) -> Floats:
    """Room for a whole state's covariance, in which the cells are unknown but vary smoothly."""
    apart = np.abs(np.subtract.outer(np.arange(cells + 1), np.arange(cells + 1)))
    return np.pad(sd**2 * np.exp(-2 * apart / cells), (0, 5))


def is_plausible(laterals: Sequence[Floats], windows: Sequence[Window]) -> bool:
    """Whether these lateral flows move hardly more in and out than the two records differ by.

    Where the outflow owes little to the inflow, the best fit is a huge reservoir that smooths the
    inflow away, and that lateral flow fills and empties. Such a fit says nothing about the reach.
    """
    ratios = [
        np.abs(lateral).sum() / (np.abs(window.downstream - window.upstream).sum() + 1e-300)
        for lateral, window in zip(laterals, windows, strict=True)
    ]
    return bool(np.median(ratios) <= _MOST_TURNOVER)


def invert_water(window: Window, model: WaterModel, length_m: float) -> Inversion:
    """The total lateral flow (m3/s) with its standard deviation, and the wave at the flood's peak.

    The variance is the sum of the smoother's, that of the curves and that of timing.
    """
    flood, curves, stats = WaterFilter(window, model.pace), model.curves, model.statistics
    size, grid = flood.size_for(model), flood.grid
    best = flood.smooth(curves, stats, size, with_variance=True)
    variance = best.variance + sum(
        (flood.smooth(other, stats, size, with_variance=False).lateral_m3s - best.lateral_m3s) ** 2
        for other in model.others
    )
    timing_sd = _timing_sd(best, model, grid.step_s)
    variance += timing_sd**2
    peak_m3s = window.peak
    wave = curves.wave(length_m, peak_m3s)
    warnings = wave_warnings(wave, window.step_s, (False, False))
    if peak_m3s > _BEYOND * curves.high_m3s:
        warnings += ("the flow is higher than any that the travel time was learnt on",)
    return Inversion(
        wave,
        lateral=tuple(grid.at_samples(best.lateral_m3s, 0.5).tolist()),
        warnings=warnings,
        sd=tuple(grid.at_samples(np.sqrt(variance), 0.5).tolist()),
        celerity_factor=float(np.exp(NINETY_PERCENT * model.travel_log_sd(np.array(peak_m3s)))),
        timing_sd=tuple(grid.at_samples(timing_sd, 0.5).tolist()),
        routed=tuple(grid.at_samples(flood.route(curves)).tolist()),
        base_travel_s=float(curves.travel_s(best.flows_m3s[-1].mean())),
    )


def _timing_sd(best: Smoothed, model: WaterModel, step_s: float) -> Floats:
    """The errors that move lateral flow in time and add no water. Their sizes are from simulations.

    - Where the water enters is not known, which shifts the lateral flow by a part of T.
    - The storage is never routed exactly. This cannot exceed the lateral flow that it would cause.
    - Beyond the flows that were learnt on, T is a guess.
    - Where T is near zero, it cannot take up an offset between the clocks.
    """
    curves, flows = model.curves, best.flows_m3s
    mean_m3s, lateral = flows.mean(axis=1), best.lateral_m3s
    travel_s = curves.travel_s(mean_m3s)
    reach_steps = model.pace.detail_s / step_s / 4
    storing = widened(
        np.abs(np.gradient(curves.volume_m3(flows).mean(axis=1), step_s)), reach_steps
    )
    rising = np.abs(np.gradient(scipy.ndimage.gaussian_filter1d(mean_m3s, 1), step_s))
    of_flood = widened(np.abs(lateral - np.median(lateral[[0, -1]])), 4 * reach_steps)
    beyond = np.log(np.maximum(mean_m3s / curves.high_m3s, 1)).clip(0, 1)
    place_share = 0.08 + 0.1 * scipy.special.expit(model.statistics.at_middle)
    storage_share = _FILLING_STORAGE_ERROR if curves.filling_m3s() else _STORAGE_ERROR
    terms = (
        place_share * travel_s * np.gradient(lateral, step_s),
        np.minimum(storage_share * storing, of_flood),
        beyond * storing,
        (_CLOCK_ERROR_S - 2 * travel_s).clip(0) * rising,
    )
    return np.asarray(np.linalg.norm(terms, axis=0))
