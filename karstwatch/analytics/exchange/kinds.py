"""What one flood's exchange shows, and the reasons to doubt it. The rules are the project's own."""

from typing import Literal

import numpy as np

from karstwatch.analytics.exchange.lateral_exchange import Exchange
from karstwatch.analytics.exchange.peak_delay import peak_position
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import HOUR_S

Kind = Literal["gaining", "losing", "reversing", "without clear exchange"]

CLEAR_SHARE = 0.05
"""Of the flood's volume, or of the flow. Less is no clear exchange, however good the ratings."""
_REVERSAL_SHARE = 0.15
"""Of the larger of gain and loss, which the smaller must reach for the flood to be reversing."""
_DRIFT_SHARE = 1 / 3
"""Of a rating's error at base flow, which may change during a flood. The rest cancels out."""
_PROBE_SHARE = 0.05
"""Of the load. Two conductance probes seldom disagree by more."""
_FASTEST_OPEN_WAVE_MS = 6


def classify(water: Exchange, rating_share: float) -> tuple[Kind, str]:
    """Whether the reach gains, loses or does both in a flood; and if both, in which order.

    Lateral flood flow counts only beyond its 90 % band, widened by the ratings' uncertainty
    `rating_share`. An error of timing adds no water, so it can feign only a reversal. A gain or a
    loss must instead show in the net volume too, by more than the ratings could explain.
    """
    flood, sd = _beside_any_base(water), np.nan_to_num(water.sd)
    floods, bases = (
        np.abs(water.upstream_flood + water.downstream_flood),
        np.abs(water.upstream_base + water.downstream_base),
    )
    of_ratings = rating_share * (floods + _DRIFT_SHARE * bases) / 2
    passing = max(water.upstream_flood.sum(), water.downstream_flood.sum(), 1e-300)
    gains, losses = _beyond(flood, np.hypot(sd, of_ratings))
    smaller, larger = sorted((gains.sum(), losses.sum()))
    goes_both_ways = smaller >= max(_REVERSAL_SHARE * larger, CLEAR_SHARE / 2 * passing)
    if goes_both_ways and larger >= CLEAR_SHARE * passing and water.inversion.may_reverse:
        gain_at, loss_at = (np.average(np.arange(len(flood)), weights=w) for w in (gains, losses))
        return "reversing", "gaining, then losing" if gain_at < loss_at else "losing, then gaining"
    timing = np.array(water.inversion.timing_sd or 0.0)
    gains, losses = _beyond(flood, np.sqrt((sd**2 - timing**2).clip(0) + of_ratings**2))
    net, least = flood.sum(), least_clear_share(rating_share) * passing
    if abs(net) < least or (gains if net > 0 else losses).sum() < CLEAR_SHARE * passing:
        return "without clear exchange", ""
    return ("gaining" if net > 0 else "losing"), ""


def least_clear_share(rating_share: float) -> float:
    """The share of the passing water that a net exchange must exceed, lest it be the ratings."""
    return max(CLEAR_SHARE, NINETY_PERCENT * rating_share)


def _beside_any_base(water: Exchange) -> Floats:
    """The lateral flood flow that remains however the base moves between its two ends."""
    flood, base, window = water.lateral_flood, water.lateral_base, water.window
    if water.inversion.sd is None:  # the method as published
        return flood
    low, high = sorted(base[[window.first, window.last]])
    return np.asarray(flood - flood.clip((low - base).clip(None, 0), (high - base).clip(0)))


def _beyond(flood: Floats, sd: Floats) -> tuple[Floats, Floats]:
    clear = np.where(np.abs(flood) > NINETY_PERCENT * sd, flood, 0)
    return clear.clip(0), -clear.clip(None, 0)


def conductance_confirms_gain(water: Exchange, solutes: Exchange) -> bool:
    """Whether the reach gains, and the TDS changes along it as only other water can change it.

    The test is the flux MA - QA c, with c the mean TDS at the two ends. It is zero for any error of
    a rating, and for any loss, so it can confirm a gain and never a loss.
    """
    steps = np.searchsorted(water.window.times_s, solutes.window.times_s)
    flows = (water.window.upstream + water.window.downstream)[steps]
    loads, lateral = solutes.window.upstream + solutes.window.downstream, water.lateral_total[steps]
    own = lateral * loads / np.where(flows > 0, flows, np.inf)
    added = abs((solutes.lateral_total - own).sum())
    return bool(
        lateral.sum() > CLEAR_SHARE / 4 * flows.sum() and added > _PROBE_SHARE * loads.sum() / 2
    )


def flood_warnings(water: Exchange) -> list[str]:
    """The reasons to doubt one flood's result, in words for the user."""
    window, wave = water.window, water.inversion.wave
    is_instant = window.step_s <= HOUR_S and wave.travel_time_s < 0.3 * window.step_s
    shorter, longer = sorted(
        last - first for first, last in (window.upstream_span, window.downstream_span)
    )
    up_peak, down_peak = (peak_position(f) for f in (water.upstream_flood, water.downstream_flood))
    up_sum, down_sum = water.upstream_flood.sum(), water.downstream_flood.sum()
    misclosure = abs(water.lateral_flood.sum() - (down_sum - up_sum))
    is_one_sided = min(up_sum, down_sum) <= CLEAR_SHARE * max(up_sum, down_sum)
    has_own_wave = water.inversion.routed is None  # rather than one learnt from other floods
    is_wave_unknown = is_one_sided and has_own_wave
    found = {
        "one station shows next to no flood, so the wave is unknown": is_wave_unknown,
        "the lateral volume is not the difference of the two flood volumes": misclosure
        > 3 * CLEAR_SHARE * max(abs(up_sum), abs(down_sum)),
        "the downstream peak comes first": down_peak < up_peak and not is_one_sided,
        "the travel time is near zero: the conduit runs full, or the clocks differ": (
            (is_instant or wave.celerity_ms > _FASTEST_OPEN_WAVE_MS) and not is_wave_unknown
        ),
        "the flood lasts over three times as long at one station as at the other": (
            longer > 3 * shorter and has_own_wave
        ),
        "the celerity is uncertain by more than half": (water.inversion.celerity_factor or 1) > 1.5,
    }
    return [*water.inversion.warnings, *(text for text, applies in found.items() if applies)]
