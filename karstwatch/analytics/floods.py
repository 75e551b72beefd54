"""Finding floods, and separating them from base flow by a constant slope.

After Cholet et al. (2017), doi:10.5194/hess-21-3635-2017: base flow is the straight line from the
start of the rise to the inflection point of the recession, and never above the total.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from karstwatch.analytics.series import (
    Samples,
    learning_cutoff_s,
    relative_noise,
    runs,
    turning_points,
)
from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S

EndPoint = Literal["slope-break", "steepest-fall"]
State = Literal["complete", "touches a gap", "under way"]

MIN_SAMPLES = 10
_FINEST_STEP_S = 60
_HORIZON_HALF_LIVES = 8
# Slower change than this is the season's and not a flood's, however inert the spring.
_LONGEST_HALF_LIFE_S = 10 * DAY_S
_LONGEST_OVERLAP_S = 10 * DAY_S


@dataclass(frozen=True)
class Criteria:
    """What counts as a flood. See docs/floods.md for each field."""

    min_rise_ratio: float = 0.3
    min_rise_m3s: float = 0.0002
    max_gap_hours: float = 3.0
    end_point: EndPoint = "slope-break"

    def max_gap_s(self, step_s: int) -> float:
        """One missing sample is bridged at any step."""
        return max(self.max_gap_hours * HOUR_S, 2 * step_s)


@dataclass(frozen=True)
class Temperament:
    """What a station's record, up to its cut-off, says about its step, flow and noise."""

    cutoff_s: int
    step_s: int
    phase_s: int
    noise_ratio: float
    stair_m3s: float
    min_rise_m3s: float


@dataclass(frozen=True)
class Flood:
    """One event. The base line runs from `start_m3s` to `end_m3s`."""

    start_s: int
    peak_s: int
    end_s: int
    start_m3s: float
    peak_m3s: float
    end_m3s: float
    total_volume_m3: float
    flood_volume_m3: float
    state: State


@dataclass(frozen=True)
class _Rise:
    """Indices into a stretch without gaps. `last_peak` differs from `peak` where peaks overlap."""

    start: int
    peak: int
    last_peak: int


def learn_temperament(flow: Samples, criteria: Criteria) -> Temperament:
    """Thresholds relative to the station's own flow and noise, with an absolute floor."""
    if len(flow) < MIN_SAMPLES:
        raise TooLittleDataError(f"needs {MIN_SAMPLES} discharge values or more; found {len(flow)}")
    end_s = int(flow.times_s[-1]) + 1
    cutoff_s = learning_cutoff_s(int(flow.times_s[0]), end_s)
    if len(flow.before(cutoff_s)) < MIN_SAMPLES:
        cutoff_s = end_s
    known = flow.before(cutoff_s)
    step_s = max(known.usual_step_s(), _FINEST_STEP_S)
    if step_s > DAY_S:
        raise TooLittleDataError(
            f"needs discharge at least daily; it is usually {step_s / DAY_S:.3g} days apart"
        )
    phases_s, counts = np.unique(known.times_s % step_s, return_counts=True)
    sizes = np.abs(known.values)
    usual, extreme = np.quantile(sizes, [0.5, 0.999])
    stair_m3s = _stair_height(known.values)
    min_rise_m3s = max(
        criteria.min_rise_m3s,
        3 * stair_m3s,
        # A spring that is mostly dry has a median of zero, so its large floods set the scale.
        criteria.min_rise_ratio * max(usual, extreme / 15),
    )
    return Temperament(
        cutoff_s=cutoff_s,
        step_s=step_s,
        phase_s=int(phases_s[counts.argmax()]),
        noise_ratio=relative_noise(known.values),
        stair_m3s=stair_m3s,
        min_rise_m3s=float(min_rise_m3s),
    )


def find_floods(flow: Samples, temperament: Temperament, criteria: Criteria) -> list[Flood]:
    """Every flood of the record, in order. No event spans a gap too long to bridge."""
    step_s, max_gap_s = temperament.step_s, criteria.max_gap_s(temperament.step_s)
    floods = []
    for stretch in runs(np.diff(flow.times_s) <= max_gap_s):
        first_s, last_s = flow.times_s[stretch.start], flow.times_s[stretch.stop]
        times_s = np.arange(first_s + (temperament.phase_s - first_s) % step_s, last_s + 1, step_s)
        if len(times_s) < 3:
            continue
        level = _despike(flow.around(first_s, last_s).at(times_s, max_gap_s), step_s)
        rises = _find_rises(level, temperament, criteria)
        limits = [rise.start for rise in rises[1:]] + [len(level) - 1]
        for rise, limit in zip(rises, limits, strict=False):
            end, settled = _find_end(level, rise, limit, step_s, criteria.end_point)
            line = level[[rise.start, end]]
            state: State = "complete" if rise.start > 0 else "touches a gap"
            if not settled and limit == len(level) - 1:
                state = "under way" if last_s == flow.times_s[-1] else "touches a gap"
                end, line = limit, line[[0, 0]]  # its recession is unknown: hold the base level
            floods.append(_measure(flow, Samples(times_s[[rise.start, end]], line), state))
    return floods


def base_flow(flow: Samples, line: Samples) -> Floats:
    """The line through the two points of `line`, never above the total, and the total outside it.

    >>> flow = Samples(np.arange(5), np.array([1.0, 1, 9, 3, 2]))
    >>> base_flow(flow, Samples(np.array([1, 3]), np.array([1.0, 3])))
    array([1., 1., 2., 3., 2.])
    """
    straight = np.interp(flow.times_s, line.times_s, line.values, left=np.inf, right=np.inf)
    return np.minimum(straight, flow.values)


def _stair_height(values: Floats) -> float:
    """The usual size of a one-step flicker (a, b, a) in a record that repeats its values."""
    changes = np.diff(values)
    moves = changes[changes != 0]
    if len(moves) > 0.7 * len(changes):
        return 0.0
    flickers = np.abs(moves[1:][moves[1:] == -moves[:-1]])
    return float(np.median(flickers)) if len(flickers) >= 10 else 0.0


def _despike(values: Floats, step_s: int) -> Floats:
    """Remove lone outliers, unless the step is so long that one sample can be a whole flood."""
    if step_s > HOUR_S / 2:
        return values
    return np.asarray(scipy.ndimage.median_filter(values, size=3, mode="mirror"))


def _find_rises(level: Floats, temperament: Temperament, criteria: Criteria) -> list[_Rise]:
    """The rises that are large enough and that recede, with overlapping ones joined."""
    noise = np.maximum(temperament.noise_ratio * np.abs(level), temperament.stair_m3s / 3)
    wobble = np.maximum(0.2 * criteria.min_rise_ratio * np.abs(level), temperament.min_rise_m3s / 3)
    points = turning_points(level, np.maximum(wobble, 6 * noise))
    rises: list[_Rise] = []
    for trough, peak in zip(points[::2], points[1::2], strict=False):
        start = _find_start(level, trough, peak, noise[trough])
        if rises and _overlaps(level, rises[-1], start, peak, temperament.step_s):
            earlier = rises.pop()
            highest = peak if level[peak] > level[earlier.peak] else earlier.peak
            rises.append(_Rise(earlier.start, highest, peak))
        else:
            rises.append(_Rise(start, peak, peak))
    needed = np.maximum(criteria.min_rise_ratio * np.abs(level), 10 * noise)
    needed = needed.clip(temperament.min_rise_m3s)
    large = [rise for rise in rises if level[rise.peak] - level[rise.start] >= needed[rise.start]]
    return [rise for rise in large if not _is_shift(level, rise, temperament.step_s)]


def _find_start(level: Floats, trough: int, peak: int, noise: float) -> int:
    """The last sample, low on the limb, before which the flow had been steady or falling."""
    limb = level[trough : peak + 1] - level[trough]
    quarter, most = (int(np.argmax(limb >= share * limb[-1])) for share in (0.25, 0.75))
    width = max(most - quarter, 2)
    foot = limb[: max(quarter, 1)]
    lowest_lately = scipy.ndimage.minimum_filter1d(
        foot, width + 1, mode="nearest", origin=width // 2
    )
    steady = foot - lowest_lately <= max(0.01 * limb[-1], 2 * noise)
    return trough + int(np.flatnonzero(steady)[-1])


def _overlaps(level: Floats, earlier: _Rise, start: int, peak: int, step_s: int) -> bool:
    """Whether a rise begins soon after the earlier one's peak, while its quick flow still runs."""
    first, remaining, second = level[[earlier.peak, start, peak]] - level[earlier.start]
    soon = min(3 * (earlier.peak - earlier.start), 6 * (peak - start), _LONGEST_OVERLAP_S / step_s)
    is_ripple = first < 0.1 * second
    return bool(remaining > 0.3 * first and start - earlier.last_peak <= soon and not is_ripple)


def _is_shift(level: Floats, rise: _Rise, step_s: int) -> bool:
    """Whether the flow merely steps up (a new rating) or comes back from a dip (a pump, a gate)."""
    top, height = level[rise.peak], level[rise.peak] - level[rise.start]
    # On a noisy plateau the highest sample may come long after the rise itself.
    climb = int(np.argmax(level[rise.start : rise.peak + 1] >= top - 0.2 * height))
    span = max(10 * climb, DAY_S // 2 // step_s, 3)
    after = level[rise.peak : rise.peak + 5 * span]
    if len(after) == 5 * span and top - np.quantile(after, 0.05) < 0.15 * height:
        return True
    before = level[max(rise.start - span, 0) : rise.start + 1]
    return all(abs(top - np.median(side)) < 0.4 * height for side in (before, after[:span]))


def _find_end(
    level: Floats, rise: _Rise, limit: int, step_s: int, end_point: EndPoint
) -> tuple[int, bool]:
    """The inflection point of the recession, and whether more data could no longer move it much.

    The break in slope is where log Q lies furthest below its chord, which is drawn over eight times
    the time that log Q takes to fall half-way back.
    """
    before, height = level[rise.start], level[rise.peak] - level[rise.start]
    fall = level[rise.last_peak : limit + 1]
    if len(fall) < 3:
        return limit, False
    # The shift keeps the logarithm finite for a spring that was dry or flowed backwards.
    shift = max(0.02 * height - before, 0)
    logs = np.log(np.maximum(fall + shift, (before + shift) / 2))
    back = min(max(logs.min(), np.log(before + shift)), logs[0])
    half_life = int(np.argmax(logs <= (logs[0] + back) / 2))
    half_life = min(max(half_life, 1), _LONGEST_HALF_LIFE_S // step_s)
    logs = logs[: _HORIZON_HALF_LIVES * half_life + 1]
    logs = scipy.ndimage.uniform_filter1d(logs, 1 + 2 * (half_life // 6), mode="nearest")
    sag = np.linspace(logs[0], logs[-1], len(logs)) - logs
    knee = half_life + int(sag[half_life:].argmax())
    settled = len(logs) < len(fall) or (knee < 0.7 * len(fall) and fall[knee] < before + height / 2)
    if end_point == "steepest-fall":
        width = 1 + 2 * (half_life // 4)
        smooth = scipy.ndimage.uniform_filter1d(fall[: knee + 1], width, mode="nearest")
        knee = 1 + int(np.diff(smooth).argmin())
    return rise.last_peak + knee, bool(settled)


def _measure(flow: Samples, line: Samples, state: State) -> Flood:
    """Peak and volumes from the samples as measured."""
    start_s, end_s = line.times_s.tolist()
    near = flow.around(start_s, end_s)
    times_s = np.unique(near.times_s.clip(start_s, end_s))
    event = Samples(times_s, near.at(times_s, np.inf))
    peak = int(event.values.argmax())
    return Flood(
        start_s=start_s,
        peak_s=int(times_s[peak]),
        end_s=end_s,
        start_m3s=float(line.values[0]),
        peak_m3s=float(event.values[peak]),
        end_m3s=float(line.values[1]),
        total_volume_m3=float(np.trapezoid(event.values, times_s)),
        flood_volume_m3=float(np.trapezoid(event.values - base_flow(event, line), times_s)),
        state=state,
    )
