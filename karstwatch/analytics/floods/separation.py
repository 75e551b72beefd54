"""Finding floods, and separating them from base flow by a constant slope.

After Cholet et al. (2017), doi:10.5194/hess-21-3635-2017: base flow is the straight line from the
start of a flood to its end, and never above the total. They end a flood at the inflection point of
its recession. Here it ends by default at the bend into the slow recession (`_find_flood_end`).
That rule and those for the start (`rises`) are the project's own. Every `flow` is in m3/s.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
import scipy

from karstwatch.analytics.floods.rises import Rise, Thresholds, despike, find_rises
from karstwatch.analytics.timeseries.series import (
    Samples,
    bridged_gap_s,
    learning_cutoff_s,
    relative_noise,
    runs,
)
from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.times import DAY_S, HOUR_S

EndPoint = Literal["slope-break", "steepest-fall"]
State = Literal["complete", "touches a gap", "under way"]

MIN_SAMPLES = 10
_FINEST_STEP_S = 60
_HORIZON_HALF_LIVES = 8
# A slower fall than this is seasonal and not part of a flood, however slow the spring.
_LONGEST_HALF_LIFE_S = 10 * DAY_S
_LONGEST_GAP_IN_FLOOD_S = 3 * DAY_S
"""A flood often drowns its own gauge, so it is followed across gaps of up to this length."""


@dataclass(frozen=True)
class Criteria:
    """What counts as a flood. See docs/methods/floods.md for each field."""

    min_rise_ratio: float = 0.3
    min_rise_m3s: float = 0.0002
    max_gap_hours: float = 3.0
    end_point: EndPoint = "slope-break"

    def max_gap_s(self, step_s: int) -> float:
        """The longest gap that is bridged in a record with this step."""
        return bridged_gap_s(self.max_gap_hours * HOUR_S, step_s)


@dataclass(frozen=True)
class RecordStatistics:
    """The sampling and noise of a station's record before `cutoff_s`, and the least flood rise.

    Samples usually lie `phase_s` after a multiple of `step_s`. `noise_ratio` is the noise's
    standard deviation over the flow. `stair_m3s` is the resolution of a coarse gauge, else 0.
    """

    cutoff_s: int
    step_s: int
    phase_s: int
    noise_ratio: float
    stair_m3s: float
    min_rise_m3s: float

    def thresholds(self, criteria: Criteria) -> Thresholds:
        """What a rise of this record is judged by."""
        ratio = criteria.min_rise_ratio
        return Thresholds(self.step_s, self.noise_ratio, self.stair_m3s, ratio, self.min_rise_m3s)


@dataclass(frozen=True)
class Flood:
    """One flood. Its base flow runs straight from `start_m3s` to `end_m3s`.

    The flood volume is the part of the total volume that lies above the base flow.
    """

    start_s: int
    peak_s: int
    end_s: int
    start_m3s: float
    peak_m3s: float
    end_m3s: float
    total_volume_m3: float
    flood_volume_m3: float
    state: State


def measure_record(flow: Samples, criteria: Criteria) -> RecordStatistics:
    """Measure the record's step and noise, and set the least rise relative to its own flow."""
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
    return RecordStatistics(
        cutoff_s=cutoff_s,
        step_s=step_s,
        phase_s=int(phases_s[counts.argmax()]),
        # Between values hours apart, most of what looks like noise is the floods themselves.
        noise_ratio=min(relative_noise(known.values), 0.05 if step_s > 3 * HOUR_S else np.inf),
        stair_m3s=stair_m3s,
        min_rise_m3s=float(min_rise_m3s),
    )


def find_floods(flow: Samples, stats: RecordStatistics, criteria: Criteria) -> list[Flood]:
    """Every flood of the record, in order of time, with its start, peak, end and volumes."""
    step_s, max_gap_s = stats.step_s, criteria.max_gap_s(stats.step_s)
    floods = []
    for times_s, flow_m3s, is_latest in on_grid(flow, stats, criteria):
        rises = find_rises(flow_m3s, stats.thresholds(criteria))
        stops = [rise.start for rise in rises[1:]] + [len(flow_m3s) - 1]
        for rise, stop in zip(rises, stops, strict=False):
            end, settled = _find_flood_end(flow_m3s, rise, stop, step_s, criteria.end_point)
            line = flow_m3s[[rise.start, end]]
            state: State = "complete" if rise.start > 0 else "touches a gap"
            if not settled and stop == len(flow_m3s) - 1:
                state = "under way" if is_latest else "touches a gap"
                end, line = stop, line[[0, 0]]  # its recession is unknown: hold the base level
            floods.append(
                _measure(flow, Samples(times_s[[rise.start, end]], line), state, max_gap_s)
            )
    return _without_slow_rises(floods, stats, criteria)


def on_grid(
    flow: Samples, stats: RecordStatistics, criteria: Criteria
) -> Iterator[tuple[Ints, Floats, bool]]:
    """Each stretch between long gaps: its regular times, its flow, and whether it is the last."""
    step_s, max_gap_s = stats.step_s, criteria.max_gap_s(stats.step_s)
    for stretch in runs(np.diff(flow.times_s) <= max(max_gap_s, _LONGEST_GAP_IN_FLOOD_S)):
        first_s, last_s = flow.times_s[stretch.start], flow.times_s[stretch.stop]
        times_s = np.arange(first_s + (stats.phase_s - first_s) % step_s, last_s + 1, step_s)
        if len(times_s) >= 3:
            flow_m3s = despike(flow.around(first_s, last_s).at(times_s, np.inf), step_s)
            yield times_s, flow_m3s, last_s == flow.times_s[-1]


def flood_between(flow: Samples, start_s: int, end_s: int, max_gap_s: float) -> Flood | None:
    """The flood with a given start and end, cut to the record; None for under three samples."""
    inside = flow.times_s[(flow.times_s >= start_s) & (flow.times_s <= end_s)]
    if len(inside) < 3:
        return None
    bounds_s = np.array([start_s, end_s])
    measured = np.isfinite(flow.at(bounds_s, max_gap_s))
    bounds_s = np.where(measured, bounds_s, inside[[0, -1]])
    state: State = "complete" if measured.all() else "touches a gap"
    state = "under way" if end_s > flow.times_s[-1] else state
    return _measure(flow, Samples(bounds_s, flow.at(bounds_s, np.inf)), state, max_gap_s)


class _Event(Protocol):
    @property
    def start_s(self) -> int: ...


def next_starts_s(events: Sequence[_Event]) -> list[int]:
    """For each event, the start of the next; for the last, a time beyond any record."""
    return [*(event.start_s for event in events), 2**62][1:]


def base_flow(flow: Samples, line: Samples) -> Floats:
    """Base flow at each sample: the line through the two points of `line`, capped at the total.

    Outside those two points all flow is base flow.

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
    height = float(np.median(flickers)) if len(flickers) >= 10 else 0.0
    # A pump also switches between two values, but then the gauge shows far finer changes too.
    return height if height and np.quantile(np.abs(moves), 0.25) > height / 10 else 0.0


def _find_flood_end(
    flow_m3s: Floats, rise: Rise, limit: int, step_s: int, end_point: EndPoint
) -> tuple[int, bool]:
    """The index at which a flood ends, and whether more data could no longer move it much.

    `"slope-break"` takes the knee, where log Q lies furthest below a chord from the last peak. The
    chord spans eight times the time that log Q takes to fall half-way back. If the flow pauses
    there and then falls on by over 15 % of its whole fall, that was a shoulder, and the next knee
    is taken. `"steepest-fall"` takes the fastest fall of Q before the knee. `limit` is the latest.
    """
    before, height = flow_m3s[rise.start], flow_m3s[rise.peak] - flow_m3s[rise.start]
    fall = flow_m3s[rise.last_peak : limit + 1]
    if len(fall) < 3:
        return limit, False
    # The shift keeps the logarithm finite for a spring that was dry or flowed backwards.
    shift = max(0.02 * height - before, 0)
    logs = np.log(np.maximum(fall + shift, (before + shift) / 2))
    back = min(max(logs.min(), np.log(before + shift)), logs[0])
    half_life = int(np.argmax(logs <= (logs[0] + back) / 2))
    half_life = min(max(half_life, 1), _LONGEST_HALF_LIFE_S // step_s)
    horizon = _HORIZON_HALF_LIVES * half_life + 1
    logs = scipy.ndimage.uniform_filter1d(
        logs[: 3 * horizon], 1 + 2 * (half_life // 6), mode="nearest"
    )
    knee = half_life + int(_below_chord(logs[:horizon])[half_life:].argmax())
    # A slow recession only flattens. If the fall quickens again, the knee was a shoulder.
    later = knee + int(_below_chord(logs[knee : knee + 2 * horizon]).argmax())
    drop = logs[knee] - logs[later]
    early_drop = logs[knee] - logs[knee + (later - knee) // 4]
    if drop > 0.15 * (logs[0] - logs[later]) and early_drop < 0.2 * drop and later > knee + 4:
        knee = later
    settled = max(horizon, knee / 0.7) < len(fall) or (
        knee < 0.7 * len(fall) and fall[knee] < before + height / 2
    )
    if end_point == "steepest-fall":
        width = 1 + 2 * (half_life // 4)
        smooth = scipy.ndimage.uniform_filter1d(fall[: knee + 1], width, mode="nearest")
        knee = 1 + int(np.diff(smooth).argmin())
    return rise.last_peak + knee, bool(settled)


def _below_chord(values: Floats) -> Floats:
    """How far each value lies below the chord from the first to the last."""
    return np.asarray(np.linspace(values[0], values[-1], len(values)) - values)


def _without_slow_rises(
    floods: list[Flood], stats: RecordStatistics, criteria: Criteria
) -> list[Flood]:
    """Drop small rises far slower than the station's floods, which are changes of base flow."""
    usual_s = [flood.peak_s - flood.start_s for flood in floods if flood.end_s < stats.cutoff_s]
    if len(usual_s) < 5:
        return floods
    slow_s = max(6 * float(np.median(usual_s)), 2 * DAY_S)
    return [
        flood
        for flood in floods
        if flood.peak_s - flood.start_s < slow_s
        or flood.peak_m3s - flood.start_m3s
        >= 4 * max(stats.min_rise_m3s, criteria.min_rise_ratio * flood.start_m3s)
    ]


def _measure(flow: Samples, line: Samples, state: State, max_gap_s: float) -> Flood:
    """Peak and volumes from the samples as measured. A gap too long to bridge adds no volume."""
    start_s, end_s = line.times_s.tolist()
    near = flow.around(start_s, end_s)
    times_s = near.times_s.clip(start_s, end_s)
    event = Samples(times_s, near.at(times_s, np.inf))
    bridged = np.diff(near.times_s) <= max_gap_s
    widths_s = np.diff(times_s) * bridged

    def volume_m3(flow_m3s: Floats) -> float:
        return float(widths_s @ (flow_m3s[:-1] + flow_m3s[1:]) / 2) if bridged.any() else np.nan

    peak = int(event.values.argmax())
    return Flood(
        start_s=start_s,
        peak_s=int(times_s[peak]),
        end_s=end_s,
        start_m3s=float(line.values[0]),
        peak_m3s=float(event.values[peak]),
        end_m3s=float(line.values[1]),
        total_volume_m3=volume_m3(event.values),
        flood_volume_m3=volume_m3(event.values - base_flow(event, line)),
        state="touches a gap" if state == "complete" and not bridged.all() else state,
    )
