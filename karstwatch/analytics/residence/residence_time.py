"""Mean residence time from the master recession curve.

After Kavousi and Raeisi, "Estimation of groundwater mean residence time in unconfined karst
aquifers using recession curves", Journal of Cave and Karst Studies.

The recession of each recharge event i is extended along the curve to the day T, which gives Qt_i;
for the current event that is the flow at T. The event supplies the part dQ_i = Qt_i - Qt_(i-1),
aged tR_i since its recharge. The first part holds all water older than the record.
"""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.vocabulary.arrays import Bools, Floats

OTHER_AGES_YEARS = (100, 500, 1000, 10000)
_DAYS_AT_ONCE = 128
_NEGLIGIBLE_SHARE = 1e-7
_DRY_M3S = 1e-300


@dataclass(frozen=True)
class Recharges:
    """The events, oldest first: the day and flow Qe of each one's end, and its recharge day."""

    curve: MasterCurve
    end_days: Floats
    end_flows_m3s: Floats
    recharge_days: Floats

    @property
    def origins_days(self) -> Floats:
        """The day of the record on which each extension passes the top of the curve."""
        return self.end_days - self.curve.days_at(np.maximum(self.end_flows_m3s, _DRY_M3S))

    def extensions_m3s(self, days: Floats, flow_m3s: Floats, first: int = 0) -> Floats:
        """Qt_i: a row for each event from `first` to the last day's event, a column for each day.

        Until an event's recession has ended, its row holds `flow_m3s`, the gauged flow on `days`.
        """
        current = self.end_days.searchsorted(days)
        events = np.arange(first, min(current[-1] + 1, len(self.end_days)))
        extended = self.curve.flow_m3s(days - self.origins_days[events, None])
        unfinished = slice(current[0] - first, None)
        ended = events[unfinished, None] < current
        extended[unfinished] = np.where(ended, extended[unfinished], flow_m3s)
        return extended


@dataclass(frozen=True)
class Ages:
    """The mean residence time on each day, and the shares (0 to 1) of the flow of uncertain age.

    `unadjusted_days` is the mean with negative parts allowed. `oldest_share` is older than the
    record, and `marked_share` comes from the events marked in `mean_ages`.
    """

    mean_days: Floats
    unadjusted_days: Floats
    oldest_share: Floats
    marked_share: Floats


def cumulative_parts_m3s(extensions_m3s: Floats) -> Floats:
    """The flow from each event and all older ones: Qt_i, lowered so that no dQ_i is negative.

    A real recession can fall below the extension of an earlier one, so this is the running minimum
    from the newest event back. The adjustment is this project's own.

    >>> np.diff(cumulative_parts_m3s(np.array([1.0, 4, 3, 5])), prepend=0)
    array([1., 2., 0., 2.])
    """
    return np.minimum.accumulate(extensions_m3s[::-1], axis=0)[::-1]


def parts_m3s(recharges: Recharges, day: float, flow_m3s: float) -> Floats:
    """dQ_i = Qt_i - Qt_(i-1) on `day`, for each event so far. They sum to that day's `flow_m3s`."""
    extensions = recharges.extensions_m3s(np.array([day]), np.array([flow_m3s]))
    return np.diff(cumulative_parts_m3s(extensions[:, 0]), prepend=0)


def mean_ages(recharges: Recharges, days: Floats, flow_m3s: Floats, marked: Bools) -> Ages:
    """The mean residence time, sum(tR_i dQ_i) / Q(T), on each day T of `days`.

    The days must be in order and have flow. `marked` picks events whose share of the flow is
    wanted. Events that together supply under 1e-7 of the flow count as one, and days are taken in
    blocks, so time and memory grow in proportion to the record.
    """
    curve, origins = recharges.curve, recharges.origins_days
    highest, results = np.maximum.accumulate(origins), np.zeros((3, len(days)))
    for start in range(0, len(days), _DAYS_AT_ONCE):
        block = slice(start, start + _DAYS_AT_ONCE)
        now, flow = days[block], flow_m3s[block]
        negligible_days = curve.days_at(_NEGLIGIBLE_SHARE * flow.min(keepdims=True))[0]
        first = min(
            highest.searchsorted(now[0] - negligible_days), recharges.end_days.searchsorted(now[0])
        )
        extensions = recharges.extensions_m3s(now, flow, int(first))
        events, layers = slice(first, first + len(extensions)), cumulative_parts_m3s(extensions)
        # Summation by parts: sum x_i (Qt_i - Qt_(i-1)) = sum (x_i - x_(i+1)) Qt_i.
        steps = -np.diff(recharges.recharge_days[events] - now[0], append=0)
        mark_steps = -np.diff(marked[events].astype(float), append=0)
        results[:2, block] = now - now[0] - np.array([steps @ layers, steps @ extensions]) / flow
        results[2, block] = mark_steps @ layers / flow
    current = recharges.end_days.searchsorted(days)
    lowest = curve.flow_m3s(days - np.minimum.accumulate(origins)[(current - 1).clip(0)])
    oldest = np.where(current == 0, 1, np.minimum(lowest / flow_m3s, 1))
    return Ages(results[0], results[1], oldest, results[2].clip(0, 1))


def mean_with_oldest_age(mean: float, share: float, age: float, other_ages: Floats) -> Floats:
    """The mean residence time if the oldest part had each of `other_ages` instead of `age`.

    It is mean + share (other - age), with `share` from 0 to 1 and all times in any one unit.

    >>> mean_with_oldest_age(1.0, 0.01, 10, np.array([110, 1010]))
    array([ 2., 11.])
    """
    return mean + share * (other_ages - age)
