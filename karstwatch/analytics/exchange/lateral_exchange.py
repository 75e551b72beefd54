"""Lateral exchange of water or solutes during one flood, split into its base and flood parts.

After Cholet et al. (2017), doi:10.5194/hess-21-3635-2017:

    lateral base = base downstream - base upstream
    lateral total = lateral base + lateral flood

The joint method takes the two bases one travel time apart. That, the kinds of flood and the
warnings are the project's own.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from karstwatch.analytics.exchange.bayesian_inversion import estimate_timing, invert_jointly
from karstwatch.analytics.exchange.flood_pairs import Window
from karstwatch.analytics.exchange.inversion import FixedWave, Inversion
from karstwatch.analytics.exchange.peak_delay import invert_peak_delay, peak_position
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Floats

Method = Literal["joint", "peak-delay"]
Kind = Literal["gaining", "losing", "reversing", "without clear exchange"]

CLEAR_SHARE = 0.05
"""Two ratings seldom agree better than this share of the flow, so less is no clear exchange."""
_REVERSAL_SHARE = 0.15
"""Of the larger of gain and loss, which the smaller must reach for the flood to be reversing."""


@dataclass(frozen=True)
class Exchange:
    """One flood's flows at each step, as water in m3/s or solutes in kg/s.

    `sd` is the standard deviation of the lateral total, NaN if the method gives none.
    """

    window: Window
    inversion: Inversion
    upstream_base: Floats
    downstream_base: Floats
    lateral_base: Floats
    lateral_total: Floats
    sd: Floats

    @property
    def lateral_flood(self) -> Floats:
        """The lateral total less the lateral base, positive when the reach gains."""
        return self.lateral_total - self.lateral_base

    @property
    def upstream_flood(self) -> Floats:
        """The inflow less its base flow."""
        return self.window.upstream - self.upstream_base

    @property
    def downstream_flood(self) -> Floats:
        """The outflow less its base flow."""
        return self.window.downstream - self.downstream_base


def invert(window: Window, water: Window, method: Method, given: FixedWave) -> Inversion:
    """The wave and the lateral flow that explain `window`, by either method.

    `water` is the flood's discharge. `window` is that same object, or the flood's solute flux.
    """
    if given.celerity_ms and given.length_m / given.celerity_ms > np.ptp(window.times_s) / 2:
        raise TooLittleDataError("at the fixed celerity the wave would not cross the reach in time")
    if method == "peak-delay":
        up_base, down_base = _station_bases(window, clipped=window is water)
        inflow, outflow = window.upstream - up_base, window.downstream - down_base
        return invert_peak_delay(inflow, outflow, window.step_s, given)
    timing = estimate_timing(water.upstream, water.downstream, water.first)
    if window is not water:
        # Solutes may lag far behind the wave, but a faint flux can suggest any lag at all.
        solute_delay = estimate_timing(window.upstream, window.downstream, window.first).delay_steps
        delay = min(max(solute_delay, timing.delay_steps), 3 * timing.delay_steps)
        timing = replace(timing, delay_steps=delay)
    return invert_jointly(
        window.upstream, window.downstream, window.first, window.step_s, given, timing
    )


def separate(
    window: Window, inversion: Inversion, method: Method, water: Exchange | None
) -> Exchange:
    """Split the upstream, downstream and lateral flows into base and flood parts.

    For solutes, `water` is the same flood's exchange of water, so that both are split at the same
    instants. For water it is None.
    """
    lateral = np.array(inversion.lateral)
    sd = inversion.sd_or_missing
    if method == "peak-delay":
        up_base, down_base = _station_bases(window, clipped=water is None)
        base = down_base - up_base
        return Exchange(window, inversion, up_base, down_base, base, lateral + base, sd)
    flow, wave = (water.window, water.inversion.wave) if water else (window, inversion.wave)
    lag_s = max(inversion.wave.travel_time_s - wave.travel_time_s, 0)
    bases = _matched_bases(window, lateral, _foot_s(flow), wave.travel_time_s, lag_s)
    return Exchange(window, inversion, *bases, lateral, sd)


def classify(water: Exchange) -> tuple[Kind, str]:
    """Whether the reach gains, loses or does both in a flood; and if both, in which order.

    Lateral flood flow counts only where it differs from zero by more than its 90 % band.
    """
    flood = water.lateral_flood
    clear = np.where(np.abs(flood) > NINETY_PERCENT * np.nan_to_num(water.sd), flood, 0)
    gains, losses = clear.clip(0), -clear.clip(None, 0)
    smaller, larger = sorted((gains.sum(), losses.sum()))
    passing = max(water.upstream_flood.sum(), water.downstream_flood.sum(), 1e-300)
    if larger < CLEAR_SHARE * passing:
        return "without clear exchange", ""
    if smaller < max(_REVERSAL_SHARE * larger, CLEAR_SHARE / 2 * passing):
        return ("gaining" if gains.sum() > losses.sum() else "losing"), ""
    gain_step, loss_step = (np.average(np.arange(len(flood)), weights=w) for w in (gains, losses))
    return "reversing", "gaining, then losing" if gain_step < loss_step else "losing, then gaining"


def flood_warnings(water: Exchange) -> list[str]:
    """The reasons to doubt one flood's result, in words for the user."""
    window = water.window
    shorter, longer = sorted(
        last - first for first, last in (window.upstream_span, window.downstream_span)
    )
    up_peak, down_peak = (peak_position(f) for f in (water.upstream_flood, water.downstream_flood))
    up_sum, down_sum = water.upstream_flood.sum(), water.downstream_flood.sum()
    misclosure = abs(water.lateral_flood.sum() - (down_sum - up_sum))
    found = {
        "one station shows next to no flood, so the wave is unknown": min(up_sum, down_sum)
        <= CLEAR_SHARE * max(up_sum, down_sum) / 5,
        "the lateral volume is not the difference of the two flood volumes": misclosure
        > 3 * CLEAR_SHARE * max(abs(up_sum), abs(down_sum)),
        "the downstream peak comes first": down_peak < up_peak,
        "the flood lasts over three times as long at one station as at the other": longer
        > 3 * shorter,
        "the celerity is uncertain by more than half": (water.inversion.celerity_factor or 1) > 1.5,
    }
    return [*water.inversion.warnings, *(text for text, applies in found.items() if applies)]


def _station_bases(window: Window, clipped: bool) -> tuple[Floats, Floats]:
    """Each station's line under its own flood. The flood part of a solute flux may be negative."""
    bases = []
    for total, span in (
        (window.upstream, window.upstream_span),
        (window.downstream, window.downstream_span),
    ):
        base = _line(total, span, _smoothed(total)[list(span)])
        bases.append(np.minimum(base, total) if clipped else base)
    return bases[0], bases[1]


def _foot_s(water: Window) -> int:
    """When the inflow was lowest shortly before the flood, whose start is already on the rise."""
    since = water.first // 2
    return int(water.times_s[since + _smoothed(water.upstream)[since : water.first + 1].argmin()])


def _matched_bases(
    window: Window, lateral: Floats, foot_s: int, travel_s: float, lag_s: float
) -> tuple[Floats, Floats, Floats]:
    """Upstream, downstream and lateral base flow, from two straight lines one travel time apart.

    If each station's line had its own ends, their small difference would pass for exchange. If the
    bases were compared at one instant, so would the water that a changing base flow stores in the
    reach. The lines are not capped at the total, which would hide what the reach loses before the
    flood arrives. For solutes that take `lag_s` longer than the wave, the downstream line is that
    much later, or their tail would be cut off.
    """
    up, down = _smoothed(window.upstream), _smoothed(window.downstream)
    steps = np.arange(len(lateral))
    foot, first = int(np.searchsorted(window.times_s, foot_s)), window.first
    travel = min(round(travel_s / window.step_s), (window.last - first) // 2)
    last = min(max(window.upstream_span[1] + travel, window.last), steps[-1])
    lag = min(round(lag_s / window.step_s), steps[-1] - last)
    up_base = _line(up, (first, last - travel), up[[foot, last - travel]])
    up_base[foot:first] = up[foot]
    travel, last = travel + lag, last + lag
    # Until the flood arrives, base flow downstream is the upstream one plus what joined it before.
    arriving = np.interp(steps - travel, steps, up_base) + lateral[foot]
    down_base = _line(
        down, (first + travel, last), np.array([arriving[first + travel], down[last]])
    )
    down_base[foot : first + travel] = arriving[foot : first + travel]
    joined = down_base[travel:] - up_base[: len(steps) - travel]
    return up_base, down_base, np.interp(steps - travel / 2, steps[: len(joined)], joined)


def _smoothed(total: Floats) -> Floats:
    """The record without its noise, except where it turns too fast for an average to follow."""
    smooth = scipy.ndimage.uniform_filter1d(total, 5, mode="nearest")
    noise = 1.5 * np.median(np.abs(np.diff(total, 2))) / np.sqrt(6)
    return np.where(np.abs(smooth - total) <= 3 * noise, smooth, total)


def _line(outside: Floats, span: tuple[int, int], levels: Floats) -> Floats:
    """A copy of `outside` in which `span` is a straight line between the two `levels`."""
    base = outside.copy()
    base[span[0] : span[1] + 1] = np.linspace(levels[0], levels[1], span[1] - span[0] + 1)
    return base
