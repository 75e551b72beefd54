"""Lateral exchange of water or solutes during one flood, split into its base and flood parts.

After Cholet et al. (2017), doi:10.5194/hess-21-3635-2017:

    lateral base = base downstream - base upstream
    lateral total = lateral base + lateral flood

The joint method takes the two bases one travel time apart, and the nonlinear method draws the
lateral base under the lateral total itself. Both rules are the project's own.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from karstwatch.analytics.exchange.bayesian_inversion import estimate_timing, invert_jointly
from karstwatch.analytics.exchange.flood_pairs import Window
from karstwatch.analytics.exchange.inversion import FixedWave, Inversion
from karstwatch.analytics.exchange.marginal_likelihood import level_before
from karstwatch.analytics.exchange.nonlinear.grid import measure_pace, widened
from karstwatch.analytics.exchange.peak_delay import invert_peak_delay
from karstwatch.analytics.hydraulics.routing import route
from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Floats

Method = Literal["nonlinear", "joint", "peak-delay"]

_CELERITY_CHANGE = 0.3
"""The likely change of the travel time, as a share of it, when the flow changes e-fold."""
_MISFIT_SHARE = 0.6
"""Of the gap between the fitted travel time and the lag of the flood's foot, which is in doubt."""
_DELAY_FACTOR = 1.4
"""Without exchange, the flood's centroid lags as its foot does, within this factor."""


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

    @property
    def routed(self) -> Floats:
        """The outflow that the inflow would give with no exchange at all."""
        if self.inversion.routed is not None:
            return np.array(self.inversion.routed)
        inflow, level = self.window.upstream, level_before(self.window.upstream, self.window.first)
        return route(inflow - level, self.inversion.wave, self.window.step_s) + level


def invert(window: Window, water: Window, method: Method, given: FixedWave) -> Inversion:
    """The wave and the lateral flow that explain `window`, with one celerity for the flood.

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


def allow_for_changing_celerity(inversion: Inversion, window: Window, water: Window) -> Inversion:
    """A joint inversion, with its band widened for a celerity that may change with the flow Q.

    Such a change shows as the lateral flow (T(Q) - T) dQ/dt, where T is the fitted travel time.
    T(Q) is unknown, so this takes the difference as 0.3 T for each e-fold change of Q, and more
    if T is far from the lag of the flood's foot. `window` and `water` are as for `invert`.

    Whatever T(Q) is, the reach delays the foot and the flood's centroid about equally: each by the
    volume stored over the flow added. So a reversal is believed only if the two delays differ.
    """
    fitted_s, foot_lag_s = inversion.wave.travel_time_s, measure_pace([water]).foot_lag_s
    travel_s = max(fitted_s, foot_lag_s)
    steps, half = np.arange(len(window.times_s)), travel_s / window.step_s / 2
    ends = (window.upstream, -half), (window.downstream, half)
    midway = np.mean([np.interp(steps + shift, steps, total) for total, shift in ends], axis=0)
    rate = np.gradient(scipy.ndimage.gaussian_filter1d(midway, max(half / 2, 1)), window.step_s)
    low, high = np.quantile(np.abs([water.upstream, water.downstream]).mean(axis=0), [0.05, 1])
    folds = min(np.log(high / max(low, high / 100)) / 2, 1)
    error_s = np.hypot(_CELERITY_CHANGE * folds * travel_s, _MISFIT_SHARE * (foot_lag_s - fitted_s))
    timing_sd = error_s * widened(np.abs(rate), half / 2)
    delays = _centroid_lag_s(water, foot_lag_s) / foot_lag_s
    return replace(
        inversion,
        sd=tuple(np.hypot(inversion.sd_or_missing, timing_sd).tolist()),
        timing_sd=tuple(timing_sd.tolist()),
        may_reverse=not 1 / _DELAY_FACTOR < delays < _DELAY_FACTOR,
    )


def _centroid_lag_s(water: Window, travel_s: float) -> float:
    """How much later the centroid of the flood flow passes downstream; NaN without a flood."""
    bases = _matched_bases(water, water.downstream - water.upstream, _foot_s(water), travel_s, 0)
    floods = np.subtract((water.upstream, water.downstream), bases[:2])
    sums = np.where(floods.sum(axis=1) > 0, floods.sum(axis=1), np.nan)
    return float(np.diff(floods @ np.arange(len(water.times_s)) / sums)[0] * water.step_s)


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
        base: Floats = down_base - up_base
        return Exchange(window, inversion, up_base, down_base, base, lateral + base, sd)
    flow, of_water = (water.window, water.inversion) if water else (window, inversion)
    own_s, travel_s = (i.base_travel_s or i.wave.travel_time_s for i in (inversion, of_water))
    foot_s, lag_s = _foot_s(flow), max(own_s - travel_s, 0)
    up_base, down_base, base = _matched_bases(window, lateral, foot_s, travel_s, lag_s)
    if method == "nonlinear":
        base = _base_under(lateral, window, foot_s, round(travel_s / window.step_s))
    return Exchange(window, inversion, up_base, down_base, base, lateral, sd)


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


def _base_under(lateral: Floats, window: Window, foot_s: int, travel_steps: int) -> Floats:
    """A line from the mean lateral flow before the flood to that after it.

    The means span one travel time, since the outlet cannot show a swing of that period.
    """
    foot, last = int(np.searchsorted(window.times_s, foot_s)), window.last
    before, after = (
        lateral[max(foot - travel_steps, 0) : foot + 1],
        lateral[last:][: travel_steps + 1],
    )
    return _line(lateral, (foot, last), np.array([before.mean(), after.mean()]))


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
