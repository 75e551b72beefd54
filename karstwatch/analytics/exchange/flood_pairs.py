"""Pairing the floods of a reach's two stations, and putting each pair on one time grid.

The rules are the project's own. Discharge is in m3/s.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from karstwatch.analytics.floods.separation import Flood, next_starts_s
from karstwatch.analytics.timeseries.series import Samples, bridged_gap_s, runs
from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Floats, Ints

MIN_STEPS = 8
_SLOWEST_WAVE_MS = 0.05
_LEAD_SHARE, _TAIL_SHARE = 0.2, 0.75
"""The window's margins, as shares of the flood's duration: lateral flow may begin and end there."""
_RETURNED_SHARE = 0.025
"""Of the flood's volume. Less water that comes back after the flood does not prolong it."""


@dataclass(frozen=True)
class FloodPair:
    """One flood wave as the two stations saw it. Either may have seen no flood, or several.

    A flood that was not seen downstream is followed there until `followed_to_s`.
    """

    upstream: tuple[Flood, ...]
    downstream: tuple[Flood, ...]
    followed_to_s: int | None = None

    @property
    def start_s(self) -> int:
        """The earliest start at either station."""
        return min(flood.start_s for flood in self.upstream + self.downstream)

    @property
    def end_s(self) -> int:
        """The latest end at either station."""
        return max(
            self.followed_to_s or -(2**62), *(f.end_s for f in self.upstream + self.downstream)
        )


@dataclass(frozen=True)
class Window:
    """Discharge (m3/s) or solute flux (kg/s) at both stations, on one grid around a flood.

    Each span holds the indices at which that station's flood starts and ends.
    """

    times_s: Ints
    upstream: Floats
    downstream: Floats
    upstream_span: tuple[int, int]
    downstream_span: tuple[int, int]

    @property
    def step_s(self) -> int:
        """The spacing of the grid."""
        return int(self.times_s[1] - self.times_s[0])

    @property
    def first(self) -> int:
        """The index at which the flood starts, at whichever station is earlier."""
        return min(self.upstream_span[0], self.downstream_span[0])

    @property
    def last(self) -> int:
        """The index at which the flood ends, at whichever station is later."""
        return max(self.upstream_span[1], self.downstream_span[1])

    @property
    def peak(self) -> float:
        """The mean of the two stations' highest values during the flood."""
        during = np.abs([self.upstream, self.downstream])[:, self.first : self.last + 1]
        return float(during.max(axis=1).mean())

    def with_values(self, upstream: Floats, downstream: Floats, quantity: str) -> "Window":
        """This window with other values, cut short at any gap before or after the flood.

        A gap during the flood raises `TooLittleDataError`, which names the `quantity`.
        """
        for side, values in (("upstream", upstream), ("downstream", downstream)):
            if np.isnan(values[self.first : self.last + 1]).any():
                raise TooLittleDataError(
                    f"the {side} {quantity} has a gap longer than max_gap_hours"
                )
        whole = runs(np.isfinite(upstream + downstream))
        kept = next(run for run in whole if run.stop > self.first)
        up, down = np.subtract((self.upstream_span, self.downstream_span), kept.start).tolist()
        return Window(self.times_s[kept], upstream[kept], downstream[kept], tuple(up), tuple(down))


def pair_floods(
    upstream: Sequence[Flood], downstream: Sequence[Flood], length_m: float
) -> list[FloodPair]:
    """Group the two stations' floods into pairs: those that overlap, or that a slow wave links."""
    longest_delay_s = length_m / _SLOWEST_WAVE_MS
    tagged = [(flood, True) for flood in upstream] + [(flood, False) for flood in downstream]
    pairs: list[FloodPair] = []
    for flood, is_upstream in sorted(tagged, key=lambda item: item[0].start_s):
        last = pairs[-1] if pairs else None
        if last and (
            flood.start_s < last.end_s
            or (
                not (is_upstream or last.downstream)
                and flood.start_s <= last.start_s + longest_delay_s
            )
        ):
            group = pairs.pop()
        else:
            group = FloodPair((), ())
        pairs.append(
            FloodPair((*group.upstream, flood), group.downstream)
            if is_upstream
            else FloodPair(group.upstream, (*group.downstream, flood))
        )
    return pairs


def extend_to_recovery(
    pairs: Sequence[FloodPair], upstream: Samples, downstream: Samples
) -> list[FloodPair]:
    """Move each flood's end to where its exchange is over.

    - A reach may go on losing after the wave has passed, and leave the outflow below its old level.
    - A reach that kept part of the flood may still be giving it back.
    - A wave may arrive too flat to be a flood.
    """
    return [
        _extended(pair, upstream, downstream, limit_s)
        if pair.downstream
        else _followed(pair, downstream, limit_s)
        for pair, limit_s in zip(pairs, next_starts_s(pairs), strict=True)
    ]


def _extended(pair: FloodPair, upstream: Samples, downstream: Samples, limit_s: int) -> FloodPair:
    flood, duration_s = pair.downstream[-1], pair.end_s - pair.start_s
    before = downstream.around(pair.start_s - int(_LEAD_SHARE * duration_s), pair.start_s)
    after = downstream.around(flood.peak_s, pair.end_s + 3 * duration_s).before(limit_s)
    if flood.state != "complete" or len(before) < 3 or len(after) < MIN_STEPS:
        return pair
    width = max(duration_s // after.usual_step_s() // 8, 1)
    deficits = np.median(before.values) - scipy.ndimage.uniform_filter1d(after.values, width)
    deepest = int(deficits[after.times_s <= pair.end_s + duration_s].argmax())
    clear = max(0.03 * (flood.peak_m3s - flood.start_m3s), 2 * float(before.values.std()))
    back_s = after.times_s[deepest:][deficits[deepest:] < 0.1 * deficits[deepest]]
    if deficits[deepest] >= clear and len(back_s):
        end_s = int(back_s[0])
    else:
        end_s = _given_back_s(pair, upstream, downstream, int(after.times_s[-1]))
    if end_s <= flood.end_s:
        return pair
    return FloodPair(pair.upstream, (*pair.downstream[:-1], replace(flood, end_s=end_s)))


def _given_back_s(pair: FloodPair, upstream: Samples, downstream: Samples, last_s: int) -> int:
    """When the outflow's surplus has faded, if it makes up for water that the flood lost."""
    duration_s, no_later_s = pair.end_s - pair.start_s, pair.downstream[-1].end_s
    outflow = downstream.around(pair.start_s - int(_LEAD_SHARE * duration_s), last_s)
    times_s, step_s = outflow.times_s, outflow.usual_step_s()
    inflow = upstream.around(times_s[0], last_s).at(times_s, duration_s / 4)
    if not pair.upstream or np.isnan(inflow).any() or times_s[-1] <= pair.end_s:
        return no_later_s
    surplus, later = outflow.values - inflow, times_s > pair.end_s
    before = slice(max(times_s.searchsorted(pair.start_s), 1))
    gain_m3s, base_m3s = np.median(surplus[before]), np.median(inflow[before])
    surplus -= gain_m3s
    if min(gain_m3s, base_m3s) > 0:  # rain that raises the base flow raises its gain too
        surplus[later] -= gain_m3s * (inflow[later] / base_m3s - 1).clip(0, 3)
    least_m3 = _RETURNED_SHARE * sum(flood.flood_volume_m3 for flood in pair.upstream)
    kept_m3 = -surplus[~later].sum() * step_s
    surplus = scipy.ndimage.uniform_filter1d(surplus, max(duration_s // step_s // 8, 1))[later]
    top = int(surplus[: duration_s // step_s + 1].argmax())
    faded = top + int(np.argmax(surplus[top:] <= max(0.1 * surplus[top], surplus[top:].min())))
    is_return = min(kept_m3, surplus[:faded].sum() * step_s) > least_m3
    return (
        int(times_s[later][faded])
        if is_return and surplus[faded] < surplus[top] / 2
        else no_later_s
    )


def _followed(pair: FloodPair, downstream: Samples, limit_s: int) -> FloodPair:
    duration_s = pair.end_s - pair.start_s
    end_s = pair.end_s + duration_s // 2
    before = downstream.around(pair.start_s - int(_LEAD_SHARE * duration_s), pair.start_s)
    after = downstream.around(pair.start_s, pair.end_s + 5 * duration_s).before(limit_s)
    if len(before) >= 3 and len(after) >= MIN_STEPS:
        width = max(duration_s // after.usual_step_s() // 4, 1)
        excess = scipy.ndimage.uniform_filter1d(after.values, width) - np.median(before.values)
        top = int(excess[after.times_s <= end_s + duration_s].argmax())
        if excess[top] > max(before.values.std(), 0.01 * abs(np.median(before.values))):
            back_s = after.times_s[top:][excess[top:] < 0.05 * excess[top]]
            end_s = max(end_s, int(back_s[0] if len(back_s) else after.times_s[-1] + 1))
    return replace(pair, followed_to_s=min(end_s, limit_s))


def tail_ends_s(pairs: Sequence[FloodPair]) -> list[int]:
    """The time until which each pair is followed after its end, at most the start of the next."""
    return [
        min(pair.end_s + int(_TAIL_SHARE * (pair.end_s - pair.start_s)), next_s)
        for pair, next_s in zip(pairs, next_starts_s(pairs), strict=True)
    ]


def cut_window(
    pair: FloodPair, last_s: int, upstream: Samples, downstream: Samples, max_gap_s: float
) -> Window:
    """Both stations' discharge on the coarser of their steps, from before the flood to `last_s`.

    Raises `TooLittleDataError` with the reason if the pair cannot be inverted.
    """
    near = [flow.around(pair.start_s, pair.end_s) for flow in (upstream, downstream)]
    sides = (pair.upstream, pair.downstream)
    for side, floods, flow in zip(("upstream", "downstream"), sides, near, strict=True):
        if len(flow) < 3:
            raise TooLittleDataError(f"the {side} station has no discharge for this period")
        if states := [flood.state for flood in floods if flood.state != "complete"]:
            problem = "is still under way" if "under way" in states else "touches a gap"
            raise TooLittleDataError(f"the {side} flood {problem}")
    if downstream.times_s[-1] < (pair.followed_to_s or pair.start_s):
        raise TooLittleDataError("the flood may yet reach the downstream station")
    coarser = max(near, key=Samples.usual_step_s)
    step_s, duration_s = coarser.usual_step_s(), pair.end_s - pair.start_s
    if duration_s < (MIN_STEPS - 1) * step_s:
        raise TooLittleDataError(f"the flood lasts under {MIN_STEPS} time steps")
    first_s = pair.start_s - max(int(_LEAD_SHARE * duration_s), 4 * step_s)
    first_s -= (first_s - int(coarser.times_s[1])) % step_s
    times_s = np.arange(first_s, max(last_s, pair.end_s) + 1, step_s)
    up, down = (
        flow.around(first_s, int(times_s[-1])).at(times_s, bridged_gap_s(max_gap_s, step_s))
        for flow in (upstream, downstream)
    )
    up_span, down_span = (
        ((start_s - first_s) // step_s, (end_s - first_s) // step_s)
        for start_s, end_s in (
            (floods[0].start_s, floods[-1].end_s) if floods else (pair.start_s, pair.end_s)
            for floods in sides
        )
    )
    return Window(times_s, up, down, up_span, down_span).with_values(up, down, "discharge")
