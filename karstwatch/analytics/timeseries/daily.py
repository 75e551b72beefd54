"""Daily values from logged ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import (
    DAY_S,
    HOUR_S,
    LONGEST_TOTAL_S,
    as_index,
    as_seconds,
    on_clock_s,
    parse_zone,
)
from karstwatch.vocabulary.variables import Aggregate

MIN_COVERAGE_OF_MEAN = 0.8
MIN_COVERAGE_OF_SUM = 0.95
CONTEXT_S = 5 * DAY_S
"""A sample changes no day further from it than this."""

_ALWAYS_BRIDGED_S = 6 * HOUR_S
_NEVER_BRIDGED_S = 25 * HOUR_S


@dataclass(frozen=True)
class DayBoundary:
    """When a station's day begins: `start_s` after midnight in `zone`.

    A date is held as the seconds from 1970 to its midnight in UTC.
    """

    zone: str
    start_s: int = 0

    def dates_s(self, times_s: Ints) -> Ints:
        """The date of the station's day in which each instant lies."""
        wall = as_index(times_s, False, parse_zone(self.zone)).tz_localize(None)
        return (as_seconds(wall) - self.start_s) // DAY_S * DAY_S

    def start_of_s(self, date_s: int) -> int:
        """The instant at which one date's day begins."""
        return int(self.starts_s(np.array([date_s]))[0])

    def starts_s(self, dates_s: Ints) -> Ints:
        """The instant at which each date's day begins."""
        return on_clock_s(dates_s, self.start_s, parse_zone(self.zone))


def aggregate_days(
    samples: Samples, flags: Ints, aggregate: Aggregate, boundary: DayBoundary
) -> pd.DataFrame:
    """Value, minimum, maximum, coverage and flag of each day with a sample, indexed by `date_s`.

    Values keep the samples' unit. Coverage is the share of the day that the samples span; with too
    little, the value is missing. A mean is weighted by time. A total is stamped at the end of its
    interval, so one stamped on the boundary counts for the day before. A day that a counter or a
    log of tips covers in part is flagged `PARTIAL`. If wet, it keeps its total at any coverage.
    """
    times_s, values = samples.times_s - (aggregate == "sum"), samples.values
    dates_s, firsts = _days_with_samples(times_s, boundary)
    starts_s, ends_s = boundary.starts_s(dates_s), boundary.starts_s(dates_s + DAY_S)
    days = {
        "minimum": np.minimum.reduceat(values, firsts),
        "maximum": np.maximum.reduceat(values, firsts),
    }
    if aggregate == "sum":
        value = np.add.reduceat(values, firsts)
        counted_s = _covered_by_day_s(samples.times_s, flags, firsts, starts_s, ends_s)
    else:
        value, counted_s = _time_weighted_means(samples, starts_s, ends_s)
    value = days.get(f"{aggregate}imum", value)
    coverage = np.minimum(counted_s / np.maximum(ends_s - starts_s, 1), 1.0)
    is_whole = coverage >= (MIN_COVERAGE_OF_SUM if aggregate == "sum" else MIN_COVERAGE_OF_MEAN)
    on_any, on_all = np.bitwise_or.reduceat(flags, firsts), np.bitwise_and.reduceat(flags, firsts)
    is_partial = (on_any & int(Flag.ACCUMULATED) > 0) & (is_whole | (value > 0))
    is_partial &= coverage < 0.995  # a logger's step may waver by that much
    flag = on_any & ~int(Flag.ACCUMULATED | Flag.BELOW_LIMIT) | on_all & int(Flag.BELOW_LIMIT)
    return pd.DataFrame(days, pd.Index(dates_s, name="date_s")).assign(
        value=np.where(is_whole | is_partial, value, np.nan),
        coverage=coverage,
        flag=flag | is_partial * int(Flag.PARTIAL),
    )


def _days_with_samples(times_s: Ints, boundary: DayBoundary) -> tuple[Ints, Ints]:
    """The dates that have samples, and the index of the first sample of each."""
    first_s, last_s = boundary.dates_s(times_s[[0, -1]])
    dates_s = np.arange(first_s - DAY_S, last_s + 2 * DAY_S, DAY_S)
    firsts = np.searchsorted(times_s, boundary.starts_s(dates_s))
    has_samples = np.diff(firsts, append=len(times_s)) > 0
    return dates_s[has_samples], firsts[has_samples]


def _bridged(spacings_s: Ints) -> Bools:
    """Which spacings to interpolate across: short ones, and those like their neighbours."""
    usable_s = np.pad(np.where(spacings_s <= _NEVER_BRIDGED_S, spacings_s, 0), 1)
    neighbour_s = np.maximum(usable_s[:-2], usable_s[2:])
    return np.asarray(spacings_s <= np.clip(2 * neighbour_s, _ALWAYS_BRIDGED_S, _NEVER_BRIDGED_S))


def _time_weighted_means(samples: Samples, starts_s: Ints, ends_s: Ints) -> tuple[Floats, Floats]:
    """Each day's mean under the line through the samples, and the seconds that the line covers."""
    if len(samples) < 2:
        return np.full(len(starts_s), np.nan), np.zeros(len(starts_s))
    times_s, values = samples.times_s, samples.values
    edges_s = np.union1d(starts_s, ends_s).clip(times_s[0], times_s[-1])
    # A day's edge splits a spacing in two. Both parts count if the spacing is bridged.
    places = np.searchsorted(times_s, edges_s, side="right")
    counts = np.append(_bridged(np.diff(times_s)), False)
    counts = np.insert(counts, places, counts[places - 1])
    heights = np.insert(values, places, np.interp(edges_s, times_s, values))
    widths_s = np.diff(np.insert(times_s, places, edges_s)) * counts[:-1]
    areas = widths_s * (heights[:-1] + heights[1:]) / 2
    pieces = (places + np.arange(len(places))).clip(max=len(widths_s) - 1)
    day_edges = np.searchsorted(np.union1d(starts_s, ends_s), starts_s)
    covered_s, area = (np.add.reduceat(each, pieces)[day_edges] for each in (widths_s, areas))
    return area / np.where(covered_s > 0, covered_s, np.nan), covered_s.astype(float)


def covered_s(times_s: Ints, flags: Ints) -> Floats:
    """The seconds before its time that each total accounts for.

    A total covers the logger's step, seen as three like spacings in a row around it. So the total
    after a gap covers one step. One that is flagged `ACCUMULATED` covers all the time since the
    total before it, unless that is over 30 hours.
    """
    spacings_s = np.pad(np.diff(times_s).astype(float), (1, 3), constant_values=np.nan)
    one, two, three = spacings_s[:-2], spacings_s[1:-1], spacings_s[2:]
    steady = (np.maximum(abs(one - two), abs(three - two)) <= 0.2 * two) & (two <= DAY_S)
    # Element i is the step that totals i to i + 2 share; element i + 1 gives it to total i too.
    step_s = np.pad(np.where(steady, two, np.nan), (2, 0), constant_values=np.nan)
    around = np.lib.stride_tricks.sliding_window_view(step_s, 4)
    since_s = spacings_s[: len(times_s)]
    by_step_s = np.fmin(np.fmax.reduce(around, axis=1), since_s)
    is_accumulated = (flags & int(Flag.ACCUMULATED) > 0) & (since_s <= LONGEST_TOTAL_S)
    return np.select([is_accumulated, np.isnan(around).all(axis=1)], [since_s, 0], by_step_s)


def _covered_by_day_s(
    times_s: Ints, flags: Ints, firsts: Ints, starts_s: Ints, ends_s: Ints
) -> Floats:
    """The seconds of each day that totals account for. `firsts` is each day's first total."""
    each_s = covered_s(times_s, flags)
    by_day_s = np.add.reduceat(each_s, firsts)
    if not (is_accumulated := flags & int(Flag.ACCUMULATED) > 0).any():
        return by_day_s
    # The first total of the next day may cover the last hours of this one.
    following = np.append(firsts[1:], len(times_s) - 1)
    late_s = (ends_s - times_s[following] + each_s[following]).clip(0, ends_s - starts_s)
    is_late = is_accumulated[following] & (times_s[following] > ends_s)
    return np.asarray(by_day_s + late_s * is_late)
