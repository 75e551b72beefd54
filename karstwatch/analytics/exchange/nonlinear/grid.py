"""A flood on the time grid of the filters, which suits the reach and not the logger."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.analytics.exchange.bayesian_inversion import estimate_timing
from karstwatch.analytics.exchange.flood_pairs import Window
from karstwatch.vocabulary.arrays import Floats

_MOST_SUBSTEPS = 4
_INTERPOLATION_ERROR = 0.1
"""Between two samples, as a share of their second difference."""


@dataclass(frozen=True)
class Pace:
    """A reach's usual times (s): the lag of a flood's foot and of its front, and its rise."""

    foot_lag_s: float
    front_lag_s: float
    rise_s: float

    @property
    def step_s(self) -> float:
        """A step that resolves both the crossing of the reach and the rise."""
        return float(np.clip(self.foot_lag_s / 12, self.rise_s / 24, self.rise_s / 10))

    @property
    def detail_s(self) -> float:
        """The briefest change in lateral flow that the outlet can show."""
        return max(self.foot_lag_s, self.rise_s / 4)


def measure_pace(windows: Sequence[Window]) -> Pace:
    """The medians over the floods. A lag is that of the best correlation of d(log Q) or of dQ."""
    times_s = []
    for window in windows:
        flows = np.array([window.upstream, window.downstream])
        logs = np.log(flows.clip(0) + 0.02 * np.abs(flows).max() + 1e-12)
        foot, front = (estimate_timing(up, down, window.first) for up, down in (logs, flows))
        steps = np.array([foot.delay_steps, front.delay_steps, front.rise_steps])
        times_s.append(window.step_s * steps)
    return Pace(*np.median(times_s, axis=0).tolist())


def recession_lags_s(windows: Sequence[Window], flows_m3s: Floats) -> Floats:
    """How much later the outflow falls through each of these flows than the inflow does.

    Without exchange this is the travel time at that flow. So the outflow is first scaled to the
    inflow's volume. The result is the median over the floods; flows that none passes take the
    nearest lag, and all is NaN if there is none.
    """
    lags_s: list[list[float]] = [[] for _ in flows_m3s]
    for window in windows:
        up = scipy.ndimage.median_filter(window.upstream, 3)
        down = scipy.ndimage.median_filter(window.downstream, 3)
        down = down * up.sum() / max(down.sum(), 1e-300)
        # Read backwards, the highest flow so far rises steadily, and so can be inverted.
        falls = [np.maximum.accumulate(flow[::-1]) for flow in (up, down)]
        lowest, highest = 1.3 * max(f[0] for f in falls), 0.95 * min(f[-1] for f in falls)
        for found, flow in zip(lags_s, flows_m3s, strict=True):
            if lowest < flow < highest:
                before_up, before_down = (np.interp(flow, f, np.arange(len(f))) for f in falls)
                found.append(window.step_s * float(before_up - before_down))
    if not (known := [index for index, found in enumerate(lags_s) if found]):
        return np.full(len(flows_m3s), np.nan)
    medians = [np.median(lags_s[index]) for index in known]
    return np.asarray(np.interp(np.arange(len(flows_m3s)), known, medians))


@dataclass(frozen=True)
class Grid:
    """Where the filter's steps lie among a window's samples, counted in samples.

    A fine record is averaged in groups. A coarse one gets `substeps` steps to a sample.
    """

    positions: Floats
    sample_count: int
    step_s: float
    group: int
    substeps: int

    @classmethod
    def of(cls, window: Window, pace: Pace) -> "Grid":
        """The grid whose step is nearest to what the `pace` asks for."""
        ratio, count = pace.step_s / window.step_s, len(window.times_s)
        group = max(min(int(ratio + 0.3), count // 16), 1)
        substeps = int(np.clip(1 / ratio + 0.3, 1, _MOST_SUBSTEPS))
        steps = np.arange((count // group - 1) * substeps + 1)
        positions = steps * group / substeps + (group - 1) / 2
        return cls(positions, count, window.step_s * group / substeps, group, substeps)

    def continuous(self, values: Floats) -> Floats:
        """A record at every step, by a curve that does not overshoot its samples."""
        means = self._averaged(values)
        if self.substeps == 1:
            return means
        curve = scipy.interpolate.PchipInterpolator(np.arange(len(means)), means)
        return np.asarray(curve(self.positions))

    def measured(self, values: Floats) -> Floats:
        """A record at the steps that have a sample, and NaN between them."""
        sparse = np.full(len(self.positions), np.nan)
        sparse[:: self.substeps] = self._averaged(values)
        return sparse

    def interpolation_variance(self, values: Floats) -> Floats:
        """The variance that `continuous` adds, as if it were independent from step to step."""
        if self.substeps == 1:
            return np.zeros(len(self.positions))
        bends = np.pad(np.diff(values, 2), 1) * _INTERPOLATION_ERROR
        return np.asarray(
            self.substeps * np.interp(self.positions, np.arange(len(bends)), bends**2)
        )

    def at_samples(self, values: Floats, later_steps: float = 0) -> Floats:
        """Values of the steps, or of `later_steps` after each, at the window's own samples."""
        positions = self.positions + later_steps * self.group / self.substeps
        return np.asarray(np.interp(np.arange(self.sample_count), positions, values))

    def _averaged(self, values: Floats) -> Floats:
        whole = len(values) // self.group * self.group
        return np.asarray(values[:whole].reshape(-1, self.group).mean(axis=1))


def widened(values: Floats, steps: float) -> Floats:
    """The largest value within `steps` to each side, smoothed over as many."""
    highest = scipy.ndimage.maximum_filter1d(values, 2 * round(steps) + 1, mode="nearest")
    return np.asarray(scipy.ndimage.gaussian_filter1d(highest, max(steps / 2, 0.5), mode="nearest"))
