"""Flow that cycles, as under pumping, a siphon or daily snowmelt. The rules are the project's own.

A rise repeats if like rises come at even intervals, or if the flow keeps returning to its level.
A few storms in a row can do either, so only a long series of such rises is taken for cycles.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from karstwatch.analytics.floods.rises import Rise, Thresholds, large_single_rises
from karstwatch.analytics.floods.separation import (
    Criteria,
    Flood,
    RecordStatistics,
    find_floods,
    flood_between,
    on_grid,
)
from karstwatch.analytics.timeseries.series import Samples, runs
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.times import DAY_S

_NEARBY_S, _NEARBY_STEPS = 3 * DAY_S, 15
_MIN_RETURNS = 4
_EVEN_INTERVALS, _INTERVAL_TOLERANCE = 6, 0.2
_MIN_EVEN_CYCLES, _MIN_UNEVEN_CYCLES = 10, 25
_FLOOD_ABOVE_CYCLES = 0.75  # times their height


@dataclass(frozen=True)
class Cycles:
    """An unbroken series of cycles: when each rises, the flow at its peak, and its height."""

    times_s: Ints
    peaks_m3s: Floats
    heights_m3s: Floats

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def period_s(self) -> int:
        """The usual time from one cycle to the next."""
        return int(np.median(np.diff(self.times_s)))

    @property
    def is_even(self) -> bool:
        """Whether intervals within 20 % of the period take up three quarters of the time."""
        intervals_s = np.diff(self.times_s)
        alike = np.abs(intervals_s / self.period_s - 1) <= _INTERVAL_TOLERANCE
        return bool(np.average(alike, weights=intervals_s) >= 0.75)

    @property
    def span_s(self) -> tuple[int, int]:
        """From a period before the first rise to a period after the last."""
        return int(self.times_s[0]) - self.period_s, int(self.times_s[-1]) + self.period_s


def find_cycles(flow: Samples, stats: RecordStatistics, criteria: Criteria) -> list[Cycles]:
    """Each series of rises of `flow` (m3/s) that are large enough for floods, but are cycles.

    It takes 10 rises at even intervals, or 25 at uneven ones. A shorter series counts too if it
    has the period of a long and even one, or if two thirds of the record's rises repeat.
    """
    limits, rise_count, series = stats.thresholds(criteria), 0, list[Cycles]()
    for times_s, flow_m3s, _ in on_grid(flow, stats, criteria):
        rises = large_single_rises(flow_m3s, limits)
        rise_count += len(rises)
        series += _repeating(times_s, flow_m3s, rises, limits)
    if sum(map(len, series)) >= max(rise_count * 2 / 3, _MIN_UNEVEN_CYCLES):
        return series
    periods_s = np.array([s.period_s for s in series if len(s) >= _MIN_EVEN_CYCLES and s.is_even])
    return [
        cycles
        for cycles in series
        if len(cycles) >= _MIN_UNEVEN_CYCLES
        or (np.abs(cycles.period_s / periods_s - 1) <= _INTERVAL_TOLERANCE).any()
    ]


def floods_despite_cycles(
    flow: Samples, series: Sequence[Cycles], stats: RecordStatistics, criteria: Criteria
) -> list[Flood]:
    """The floods of `flow` (m3/s), with even cycles averaged out; see `find_floods`.

    The start, end and flood volume come from the averaged flow, the peak and total volume from the
    measured one. A flood must pass the peaks of the cycles around it by 3/4 of their height.
    """
    if not series:
        return find_floods(flow, stats, criteria)
    floods, max_gap_s = [], criteria.max_gap_s(stats.step_s)
    margin_s = _nearby_steps(stats.step_s) * stats.step_s
    for found in find_floods(_averaged(flow, series), stats, criteria):
        measured = flood_between(flow, found.start_s, found.end_s, max_gap_s) or found
        flood = replace(
            found,
            peak_s=measured.peak_s,
            peak_m3s=measured.peak_m3s,
            total_volume_m3=measured.total_volume_m3,
        )
        if all(_stands_out(flood, cycles, margin_s) for cycles in series):
            floods.append(flood)
    return floods


def is_among(flood: Flood, cycles: Cycles, margin_s: int = 0) -> bool:
    """Whether the flood peaks while the flow cycles, or within `margin_s` of that."""
    first_s, last_s = cycles.span_s
    return first_s - margin_s <= flood.peak_s <= last_s + margin_s


def _stands_out(flood: Flood, cycles: Cycles, margin_s: int) -> bool:
    if not is_among(flood, cycles, margin_s):
        return True
    margin_s = max(margin_s, flood.end_s - flood.start_s)
    first, last = np.searchsorted(
        cycles.times_s, [flood.start_s - margin_s, flood.end_s + margin_s]
    )
    near = slice(max(first - 1, 0), last + 1)
    height_m3s = np.median(cycles.heights_m3s[near])
    # A cycle on the recession of a flood peaks high too, but starts high.
    usual_m3s = max(np.median(cycles.peaks_m3s[near]), flood.start_m3s + height_m3s / 2)
    return bool(flood.peak_m3s > usual_m3s + _FLOOD_ABOVE_CYCLES * height_m3s)


def _averaged(flow: Samples, series: Sequence[Cycles]) -> Samples:
    """The flow, replaced by its running mean over one period wherever it cycles evenly."""
    times_s, values = flow.times_s, flow.values.copy()
    passed_m3 = scipy.integrate.cumulative_trapezoid(values, times_s, initial=0)
    for cycles in (cycles for cycles in series if cycles.is_even):
        rows = slice(*np.searchsorted(times_s, cycles.span_s))
        # At the ends of the record, the window keeps its length and stays inside.
        starts_s = (times_s[rows] - cycles.period_s / 2).clip(
            times_s[0], times_s[-1] - cycles.period_s
        )
        before_m3, after_m3 = np.interp([starts_s, starts_s + cycles.period_s], times_s, passed_m3)
        values[rows] = (after_m3 - before_m3) / cycles.period_s
    return Samples(times_s, values)


def _nearby_steps(step_s: int) -> int:
    """The steps to look before and after a rise."""
    return max(_NEARBY_S // step_s, _NEARBY_STEPS)


def _repeating(
    times_s: Ints, flow: Floats, rises: Sequence[Rise], limits: Thresholds
) -> Iterator[Cycles]:
    """The series of two or more repeating rises in one stretch of regular steps."""
    nearby = _nearby_steps(limits.step_s)
    heights = np.array([rise.height(flow) for rise in rises])
    peaks = np.array([flow[rise.peak] for rise in rises])
    # The peak of a pump's plateau may lie anywhere on it, but its rise keeps time.
    steps = np.array([rise.start + rise.rise_steps(flow) for rise in rises], dtype=np.int64)
    longest = max(_NEARBY_S // limits.step_s, _NEARBY_STEPS // 2)
    even = np.array(
        [_comes_evenly(steps, heights, row, longest) for row in range(len(rises))], bool
    )
    returns = np.array([_returns(flow, rise, nearby) for rise in rises])
    repeating = np.flatnonzero(even | (returns >= _MIN_RETURNS))
    for run in runs(np.diff(steps[repeating]) <= 1.5 * nearby):  # a pump may rest at weekends
        rows = repeating[run.start : run.stop + 1]
        yield Cycles(times_s[steps[rows]], peaks[rows], heights[rows])


def _returns(flow: Floats, rise: Rise, nearby: int) -> int:
    """The other times nearby that the flow passes 60 % of the rise, after falling under 40 %."""
    near = flow[max(rise.start - nearby, 0) : rise.peak + nearby + 1]
    shares = (near - flow[rise.start]) / rise.height(flow)
    high = shares[(shares > 0.6) | (shares < 0.4)] > 0.6
    return int(high[0]) + int(np.count_nonzero(high[1:] & ~high[:-1])) - 1


def _comes_evenly(steps: Ints, heights: Floats, row: int, longest_interval: int) -> bool:
    """Whether a rise is one of seven in a row, of half its height or more, at even intervals.

    Unlike `_returns`, this holds while the level drifts, as on the recession of a flood.
    """
    near = slice(max(row - 3 * _EVEN_INTERVALS, 0), row + 3 * _EVEN_INTERVALS + 1)
    alike = steps[near][heights[near] >= heights[row] / 2]
    own = int(np.searchsorted(alike, steps[row]))
    intervals = np.diff(alike[max(own - _EVEN_INTERVALS, 0) : own + _EVEN_INTERVALS + 1])
    if len(intervals) < _EVEN_INTERVALS:
        return False
    windows = np.lib.stride_tricks.sliding_window_view(intervals, _EVEN_INTERVALS)
    means = windows.mean(axis=1)
    even = np.abs(windows - means[:, None]).max(axis=1) <= _INTERVAL_TOLERANCE * means
    return bool((even & (means <= longest_interval)).any())
