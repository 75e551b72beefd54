"""Which rises of a hydrograph are floods, and where each starts. The rules are the project's own.

`flow` is a stretch of discharge in m3/s on a regular grid, and all positions are indices into it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from karstwatch.analytics.timeseries.series import runs, turning_points
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_LONGEST_OVERLAP_S = 10 * DAY_S


@dataclass(frozen=True)
class Thresholds:
    """What a rise is judged by: see `RecordStatistics` and `Criteria` in `separation`."""

    step_s: int
    noise_ratio: float
    stair_m3s: float
    min_rise_ratio: float
    min_rise_m3s: float


@dataclass(frozen=True)
class Rise:
    """The rising part of a flood, which may have several peaks.

    `peak` is the highest, `foot` is where the rise to that peak begins, and `last_peak` is where
    the final recession begins.
    """

    start: int
    foot: int
    peak: int
    last_peak: int

    def height(self, flow: Floats) -> float:
        """The flow at the peak less that at the start, in m3/s."""
        return float(flow[self.peak] - flow[self.start])

    def rise_steps(self, flow: Floats) -> int:
        """The steps taken to reach 80 % of the height. On a plateau the peak comes much later."""
        limb = flow[self.start : self.peak + 1] - flow[self.start]
        return max(int(np.argmax(limb >= 0.8 * limb[-1])), 1)


def find_rises(flow: Floats, limits: Thresholds) -> list[Rise]:
    """The rises that are large enough and that recede, with overlapping ones joined."""
    rises: list[Rise] = []
    for start, peak in _starts_and_peaks(flow, limits):
        if rises and _overlaps(flow, rises[-1], start, peak, limits.step_s):
            earlier = rises.pop()
            top = (start, peak) if flow[peak] > flow[earlier.peak] else (earlier.foot, earlier.peak)
            rises.append(Rise(earlier.start, *top, peak))
        else:
            rises.append(Rise(start, start, peak, peak))
    floods: list[Rise] = []
    for rise in rises:
        if not (
            _is_small(flow, rise, limits)
            or _is_step_change(flow, rise, floods[-1] if floods else None, limits.step_s)
            or _is_fluctuation(flow, rise, limits.step_s)
        ):
            floods.append(rise)
    return floods


def large_single_rises(flow: Floats, limits: Thresholds) -> list[Rise]:
    """Every rise to one peak that is large enough for a flood, whatever its shape."""
    rises = (Rise(start, start, peak, peak) for start, peak in _starts_and_peaks(flow, limits))
    return [rise for rise in rises if not _is_small(flow, rise, limits)]


def despike(flow: Floats, step_s: int) -> Floats:
    """Remove lone outliers, unless the step is so long that one sample can be a whole flood."""
    if step_s > HOUR_S / 2:
        return flow
    return np.asarray(scipy.ndimage.median_filter(flow, size=3, mode="mirror"))


def _starts_and_peaks(flow: Floats, limits: Thresholds) -> Iterator[tuple[int, int]]:
    """The start and the peak of each rise that stands out from the noise."""
    noise = np.maximum(limits.noise_ratio * np.abs(flow), limits.stair_m3s / 3)
    tolerance = np.maximum(0.2 * limits.min_rise_ratio * np.abs(flow), limits.min_rise_m3s / 3)
    points = turning_points(flow, np.maximum(tolerance, 6 * noise))
    for trough, peak in zip(points[::2], points[1::2], strict=False):
        yield _find_start(flow, trough, peak, noise[trough]), peak


def _is_small(flow: Floats, rise: Rise, limits: Thresholds) -> bool:
    """Whether a rise is too small for a flood, against the flow before it and the noise."""
    before = abs(float(flow[rise.start]))
    noise = max(limits.noise_ratio * before, limits.stair_m3s / 3)
    return rise.height(flow) < max(limits.min_rise_ratio * before, 10 * noise, limits.min_rise_m3s)


def _find_start(flow: Floats, trough: int, peak: int, noise: float) -> int:
    """The start of a flood: the last sample, low on the limb, after steady or falling flow."""
    limb = flow[trough : peak + 1] - flow[trough]
    quarter, most = (int(np.argmax(limb >= share * limb[-1])) for share in (0.25, 0.75))
    width = max(most - quarter, 2)
    foot = limb[: max(quarter, 1)]
    lowest_lately = scipy.ndimage.minimum_filter1d(
        foot, width + 1, mode="nearest", origin=width // 2
    )
    slack = max(0.01 * limb[-1], 2 * noise)
    steady = np.flatnonzero(foot - lowest_lately <= slack)
    # A shelf shortly after the first rain is part of the flood.
    lately = steady[steady >= steady[-1] - 6 * width]
    from_the_foot = lately[foot[lately] <= foot[lately].min() + max(0.03 * limb[-1], 4 * noise)]
    return trough + int(from_the_foot[-1])


def _overlaps(flow: Floats, earlier: Rise, start: int, peak: int, step_s: int) -> bool:
    """Whether a rise begins soon after the earlier one's peak, while its quick flow still runs."""
    first, remaining, second = flow[[earlier.peak, start, peak]] - flow[earlier.start]
    soon = min(3 * (earlier.peak - earlier.start), 6 * (peak - start), _LONGEST_OVERLAP_S / step_s)
    is_ripple = first < 0.1 * second
    return bool(remaining > 0.3 * first and start - earlier.last_peak <= soon and not is_ripple)


def _is_step_change(flow: Floats, rise: Rise, last_flood: Rise | None, step_s: int) -> bool:
    """Whether the flow merely steps up (a new rating) or comes back from a dip (a pump, a gate)."""
    top, height = flow[rise.peak], rise.height(flow)
    span = max(10 * rise.rise_steps(flow), DAY_S // 2 // step_s)
    after = flow[rise.peak : rise.peak + 5 * span]
    if len(after) == 5 * span and top - np.quantile(after, 0.05) < 0.15 * height:
        return True
    # Soon after a flood, the level to come back to is the one before that flood.
    since = last_flood if last_flood and last_flood.last_peak >= rise.start - span else rise
    before = flow[max(since.start - span, 0) : since.start + 1]
    return all(abs(top - np.median(side)) < 0.4 * height for side in (before, after[:span]))


def _is_fluctuation(flow: Floats, rise: Rise, step_s: int) -> bool:
    """Whether the flow around it swings as much, and as far down as up.

    Floods only rise above the running median. Surging, pumping and daily cycles also dip below it.
    So do storms on successive days, so a rise to several times the flow before it always counts.
    """
    if rise.height(flow) > 1.5 * abs(flow[rise.start]):
        return False
    # A pump switches in no time, so its time scale is how long the flow then stays high.
    soon = flow[rise.foot : rise.foot + DAY_S // step_s + 1]
    high = soon > (flow[rise.foot] + flow[rise.peak]) / 2
    high_steps = max(
        (run.stop - run.start for run in runs(high)[:1] if run.stop <= DAY_S // step_s), default=0
    )
    rise_steps = max(replace(rise, start=rise.foot).rise_steps(flow), high_steps // 3, 2)
    stride = max(rise_steps // 4, 1)
    around = flow[max(rise.foot - 20 * rise_steps, 0) : rise.peak + 20 * rise_steps : stride]
    width = 8 * rise_steps // stride + 1
    if rise_steps * step_s > DAY_S / 3 or len(around) < 2 * width:
        return False
    swings = around - scipy.ndimage.median_filter(around, width, mode="nearest")
    below, above = np.abs(np.quantile(swings, [0.05, 0.95]))
    return bool(above < 1.7 * below and rise.height(flow) < 3.8 * below)
