"""The recharge events in a record of daily flow: when each came, and the flow at its end.

Dating by the centroid of the rain, and waiting for the conductivity minimum, follow Kavousi and
Raeisi (see `residence_time`). The handling of noise, gaps and dry spells is this project's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.recessions import Limb, find_limbs
from karstwatch.analytics.timeseries.series import relative_noise, short_gaps
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S

LONG_GAP_DAYS = 5
_MAX_DAYS_AVERAGED = 20
_MIN_TOLERANCE = 0.005
_EXTREME_WITHIN_DAYS = 30  # a later minimum or maximum is seasonal, not the flood's

Dating = Literal["start", "gap", "rain", "rise"]


@dataclass(frozen=True)
class Event:
    """One rise and the recession after it, in days from the start of the record.

    `end_m3s` is Qe, the flow at the end of the recession, or zero if the spring then ran dry. The
    age of the event's water counts from `recharge_day`.
    """

    rise_day: int
    peak_day: int
    end_day: int
    end_m3s: float
    recharge_day: float
    dated_by: Dating


def find_events(
    flow_m3s: Floats, rain_mm: Floats, curve: MasterCurve, noise: float, rain_lead_days: int
) -> list[Event]:
    """The recharge events, oldest first: one for each rise beyond the noise, and each long gap.

    An event is dated by the centroid of the rain from `rain_lead_days` before its rise to its peak
    or, where that rain is unknown or nil, of the rise. `noise` is a standard deviation of ln Q.
    """
    limbs = find_limbs(flow_m3s, noise)
    events: list[Event] = []
    for index, limb in enumerate(limbs):
        rise_day = events[-1].end_day + 1 if events else 0
        if len(dry := np.flatnonzero(flow_m3s[rise_day : limb.peak] <= 0)):
            rise_day += int(dry[-1]) + 1
        if limb.opens and np.isnan(flow_m3s[rise_day : limb.peak]).sum() >= LONG_GAP_DAYS:
            in_gap_mm = rain_mm[rise_day : limb.peak + 1]
            day = limb.peak - _age_after_gap_days(in_gap_mm, flow_m3s[limb.peak], curve)
            dated_by: Dating = "gap"
        elif events or len(dry):
            first_rain = max(rise_day - rain_lead_days, events[-1].peak_day + 1 if events else 0)
            day, dated_by = _date_recharge(flow_m3s, rain_mm, first_rain, rise_day, limb.peak)
        else:
            day, dated_by = limb.peak, "start"
        following = limbs[index + 1].peak if index + 1 < len(limbs) else limb.end
        dries = (flow_m3s[limb.end : following] <= 0).any()
        end_m3s = 0.0 if dries else _end_flow_m3s(flow_m3s, limb, curve, noise)
        events.append(Event(rise_day, limb.peak, limb.end, end_m3s, day, dated_by))
    return events


def bridge_short_gaps(flow_m3s: Floats) -> Floats:
    """The flow with gaps under `LONG_GAP_DAYS` interpolated, so that they do not split an event."""
    known = np.flatnonzero(np.isfinite(flow_m3s))
    between = np.interp(np.arange(len(flow_m3s)), known, flow_m3s[known])
    return np.where(short_gaps(np.isnan(flow_m3s), LONG_GAP_DAYS - 1), between, flow_m3s)


def valid_from_days(
    events: Sequence[Event], conductivity: Floats, turbidity: Floats
) -> list[int | None]:
    """The day by which each event's conductivity minimum and turbidity maximum have both come.

    Until then the flood pushes out old water, and the method does not hold. None where neither is
    known. The two series are daily, in any unit.
    """
    signals = [
        (sign * values, max(3 * relative_noise(values), _MIN_TOLERANCE))
        for sign, values in ((1, conductivity), (-1, turbidity))
    ]
    days: list[int | None] = []
    for event in events:
        extreme_days = []
        for values, tolerance in signals:
            during = values[event.peak_day : event.end_day + 1][:_EXTREME_WITHIN_DAYS]
            if 2 * np.isfinite(during).sum() > len(during):
                least = np.nanmin(during)
                extreme_days.append(int(np.argmax(during <= least + tolerance * abs(least))))
        days.append(event.peak_day + max(extreme_days) if extreme_days else None)
    return days


def _date_recharge(
    flow_m3s: Floats, rain_mm: Floats, first_rain: int, rise_day: int, peak_day: int
) -> tuple[float, Dating]:
    """The day of the centroid of the rain or else of the rise, and which of the two it is."""
    rising, rain = flow_m3s[rise_day:peak_day], rain_mm[first_rain : peak_day + 1].clip(0)
    if (total_mm := rain.sum()) > 0:
        return first_rain + float(rain @ np.arange(len(rain)) / total_mm), "rain"
    if not len(rising) or np.isnan(rising).any():
        return (rise_day + peak_day) / 2, "rise"
    before = flow_m3s[rise_day - 1]
    risen = ((rising - before) / (flow_m3s[peak_day] - before)).clip(0, 1)
    return peak_day - float(risen.sum()), "rise"


def _age_after_gap_days(rain_mm: Floats, flow_m3s: float, curve: MasterCurve) -> float:
    """The mean age of the water left from a gap's rain, or from even recharge if that is unknown.

    It drains with the aquifer's turnover time V / Q, so the early part of a long gap hardly counts.
    """
    ages = np.arange(len(rain_mm))[::-1]
    turnover_days = curve.volume_below_m3(np.array([flow_m3s]))[0] / (flow_m3s * DAY_S)
    left = np.exp(-ages / turnover_days)
    weights = left * rain_mm.clip(0)
    return float(np.average(ages, weights=weights if weights.sum() > 0 else left))


def _end_flow_m3s(flow_m3s: Floats, limb: Limb, curve: MasterCurve, noise: float) -> float:
    """Qe, as the mean of the last days that differ only by noise, each extended to the last day.

    One noisy day would otherwise cut all older water down to its level.
    """
    last = flow_m3s[max(limb.peak, limb.end - _MAX_DAYS_AVERAGED) : limb.end + 1][::-1]
    close = np.log(last / last[0]) <= 6 * noise
    if (count := int(np.argmin(np.append(close, False)))) == 1:
        return float(last[0])
    return float(np.exp(curve.log_flow(curve.days_at(last[:count]) + np.arange(count)).mean()))
