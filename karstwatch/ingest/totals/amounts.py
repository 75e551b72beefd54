"""Turning a column of rain, or of another total, into the amount since the row before."""

from dataclasses import dataclass, replace

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.model import RainKind
from karstwatch.ingest.totals.counters import counter_rises
from karstwatch.ingest.totals.rain_kind import is_counter, is_tip_log
from karstwatch.ingest.totals.rows import Rows, regular_step_s, spacings_of, unbroken
from karstwatch.vocabulary.arrays import Bools
from karstwatch.vocabulary.flags import UNUSABLE, Flag
from karstwatch.vocabulary.times import DAY_S, HOUR_S, LONGEST_TOTAL_S

_LONGEST_SPREAD_S = 10 * DAY_S
_LONG_PAUSE_S = 45 * DAY_S


@dataclass(frozen=True)
class Gauge:
    """What is known of a column of totals besides its rows.

    `setting` is the station's `rain`, which is obeyed. `named` is what the heading suggests.
    `per_s` is the period of a unit such as mm/h.
    """

    is_rain: bool
    daily: bool
    setting: RainKind | None = None
    named: RainKind | None = None
    per_s: int | None = None


@dataclass(frozen=True)
class Amounts:
    """The amounts. `how` says how they were found, unless they are simply the file's values."""

    rows: Rows
    how: str | None = None
    needs_whole_file: bool = True


def to_amounts(given: Rows, gauge: Gauge) -> Amounts:
    """The amount of each step. Raises where the column's meaning is open, or cannot be stored."""
    rows = given.in_time_order()
    counted = rows[(rows.values >= 0) & (rows.flags & int(UNUSABLE) == 0)]
    if not len(counted):
        return Amounts(given, needs_whole_file=False)
    _refuse_long_totals(rows, gauge)
    is_open = gauge.is_rain and gauge.setting is None
    may_count = is_open and gauge.per_s in (None, DAY_S) and gauge.named != "rate"
    if gauge.setting == "counter" or (may_count and is_counter(counted, gauge.named == "counter")):
        return _from_counter(rows, counted, gauge)
    rate = ""
    if per_s := _period_s(gauge):
        rows, rate = (
            _from_rate(rows, per_s),
            "a rate, which is multiplied by the time since the row before",
        )
    if gauge.setting == "tips" or (is_open and not gauge.daily and is_tip_log(counted)):
        tips = _from_tips(rows, gauge.daily)
        return Amounts(tips.rows, f"{rate}, and as {tips.how}" if rate else tips.how)
    found = _with_parts_summed(rows, gauge) if gauge.daily else _with_extra_rows(rows)
    return (
        Amounts(found.rows, rate) if rate else found if found.how else Amounts(given, None, False)
    )


def _refuse_long_totals(rows: Rows, gauge: Gauge) -> None:
    """Rows that come days apart hold totals for all those days, unless only wet days are listed."""
    spacings_s = spacings_of(rows.times_s)
    if len(spacings_s) < 2 or gauge.setting == "tips":
        return
    step_s = float(np.median(spacings_s))
    is_steady = np.mean(np.abs(spacings_s - step_s) <= 0.2 * step_s) >= 0.75
    is_monthly = is_steady and 27 * DAY_S < step_s < 32 * DAY_S
    is_sparse = step_s > 1.5 * DAY_S and len(spacings_s) >= 4 and (is_steady or not gauge.daily)
    if is_monthly or is_sparse:
        kind = "monthly totals" if is_monthly else f"totals of about {step_s / DAY_S:.0f} days each"
        raise ReadError(
            f"it holds {kind}, which cannot be stored as those of one day. Give daily values"
            + '. If it lists only the wet days, set rain = "tips"'
            * (gauge.is_rain and not is_monthly)
        )


def _period_s(gauge: Gauge) -> int | None:
    """The period of a rate, or None if the values are amounts."""
    if gauge.setting == "rate":
        return gauge.per_s or HOUR_S
    if gauge.setting or (gauge.daily and gauge.per_s in (None, DAY_S)):
        return None
    if gauge.daily:
        raise ReadError(
            "it is a rate with one row a day, which may be the day's highest. If it is the day's "
            'mean, set rain = "rate" on the station'
        )
    if gauge.named == "rate" and not gauge.per_s:
        raise ReadError(
            "its heading speaks of a rate, but its unit has no time. Give a unit such as mm/h in "
            '`columns`, or set rain = "amounts" on the station'
        )
    return gauge.per_s


def _from_rate(rows: Rows, per_s: int) -> Rows:
    """The first row, and one after a gap, stand for one usual step."""
    if not len(spacings_s := spacings_of(rows.times_s)):
        return replace(rows, values=np.where(rows.values == 0, 0, np.nan))
    times_s, places = np.unique(rows.times_s, return_inverse=True)
    is_sparse = is_tip_log(rows.with_values())
    step_s = float(np.median(spacings_s))
    lasted_s = np.diff(times_s, prepend=times_s[0])
    lasted_s = np.where(
        lasted_s <= 2 * step_s if is_sparse else unbroken(times_s), lasted_s, step_s
    )
    lasted_s[0] = step_s
    return replace(rows, values=(rows.values * lasted_s[places] / per_s).round(9))


def _follows_in_file(rows: Rows) -> Bools:
    """Which rows repeat the time of the line beside them. Joined downloads repeat it elsewhere."""
    return np.append(False, (np.diff(rows.times_s) == 0) & (np.abs(np.diff(rows.lines)) == 1))


def _with_parts_summed(rows: Rows, gauge: Gauge) -> Amounts:
    """An observer who empties the gauge during a storm writes several rows for that date."""
    rows = rows.with_values()
    parts = _follows_in_file(rows)
    if not gauge.is_rain or not np.diff(rows.values)[parts[1:]].any():
        return Amounts(rows)
    repeated, dates = len(np.unique(rows.times_s[parts])), len(np.unique(rows.times_s))
    if repeated > max(dates / 2, 2) and not gauge.setting:
        raise ReadError(
            f"it has several rows for the same date on {repeated} of {dates} dates. If they are "
            'parts of a day\'s rain at one gauge, set rain = "amounts" on the station'
        )
    how = f"daily amounts, of which those with the same date are added up ({repeated:,} dates)"
    return Amounts(rows.summed(parts), how)


def _with_extra_rows(rows: Rows) -> Amounts:
    """Flag the amounts whose period does not follow from a steady step."""
    step_s, spacings_s = regular_step_s(rows.times_s), np.diff(rows.times_s)
    is_odd = (spacings_s > 0) & (spacings_s < 0.9 * (step_s or np.inf))
    if len(spacings_s) < 2 or not is_odd.any():
        return Amounts(rows)
    # An odd spacing hides the step from the rows just after it too.
    is_near = np.convolve(np.append(False, is_odd), np.ones(4))[: len(rows)] > 0
    rows = _accumulated(rows, is_near & unbroken(rows.times_s))
    return Amounts(rows, "amounts since the row before, at steps that vary", not step_s)


def _accumulated(rows: Rows, which: Bools) -> Rows:
    """A row after one without a value does not cover the time since the last stored value."""
    follows_value = np.append(False, np.isfinite(rows.values[:-1]))
    return replace(rows, flags=rows.flags | (which & follows_value) * int(Flag.ACCUMULATED))


def _from_tips(rows: Rows, daily: bool) -> Amounts:
    """Between tips it did not rain, so each dry hour, or day, gets a zero."""
    tips = rows.with_values()
    tips = tips.summed(_follows_in_file(tips))
    step_s = DAY_S if daily else HOUR_S
    grid_s = np.arange(-(-rows.times_s[0] // step_s) * step_s, rows.times_s[-1] + 1, step_s)
    dry_s = np.setdiff1d(grid_s, tips.times_s)
    lines = rows.lines[np.searchsorted(rows.times_s, dry_s)]
    dry = Rows(lines, dry_s, np.zeros(len(dry_s)), np.zeros(len(dry_s), dtype=np.int64))
    both = Rows.joined(tips, dry)
    both = both[np.argsort(both.times_s, kind="stable")]
    how = "a log of tips, with no rain between its rows"
    if (pause_s := np.diff(tips.times_s).max(initial=0)) > _LONG_PAUSE_S:
        start = np.datetime64(int(tips.times_s[np.diff(tips.times_s).argmax()]), "s")
        how += (
            f" (not even in the {pause_s // DAY_S} days after {start.astype('datetime64[D]')}: "
            "exclude them if the gauge was out of order)"
        )
    return Amounts(replace(both, flags=both.flags | (not daily) * int(Flag.ACCUMULATED)), how)


def _from_counter(rows: Rows, counted: Rows, gauge: Gauge) -> Amounts:
    rises = counter_rises(counted)
    how = "a counter, whose rises are the rain"
    if len(unknown := rises.lines[1:][np.isnan(rises.values[1:])]):
        how += f" (except where it is set to a new reading, as at line {unknown[0]})"
    if not gauge.daily and is_tip_log(known := rises.with_values()):
        if counted.values[0] <= 1.01 * np.median(known.values):  # the first tip, counted from zero
            rises.values[0] = counted.values[0]
        rises = rises.with_values()
        rises = rises.summed(np.append(False, np.diff(rises.times_s) == 0))
        # Other rows of the table show how long the logger ran.
        span = replace(rows, values=np.full(len(rows), np.nan))
        tips = _from_tips(Rows.joined(rises, span).in_time_order(), daily=False)
        return Amounts(tips.rows, f"{how}, and as {tips.how}")
    rises = rises.summed(np.append(False, np.diff(rises.times_s) == 0))
    spread, lost_mm = _spread_over_gaps(rises, gauge.daily)
    if (spread.flags & int(Flag.ESTIMATED)).sum() > (rises.flags & int(Flag.ESTIMATED)).sum():
        how += " (a rise during a gap is spread evenly over it, and flagged estimated)"
    if lost_mm:
        how += f" ({lost_mm:,.1f} mm that fell in gaps of over ten days are not loaded)"
    return Amounts(spread if gauge.daily else _accumulated(spread, np.ones(len(spread), bool)), how)


def _spread_over_gaps(rises: Rows, daily: bool) -> tuple[Rows, float]:
    """A counter keeps counting while no row is logged, so the total of a gap is known.

    Also returns the rain (mm) of gaps too long to spread it over.
    """
    spacings_s = np.diff(rises.times_s, prepend=rises.times_s[0])
    is_gap = spacings_s > (DAY_S if daily else LONGEST_TOTAL_S)
    is_lost = (spacings_s > _LONGEST_SPREAD_S) & (rises.values != 0)
    step_s = DAY_S if daily else HOUR_S
    counts = np.where(is_gap & ~is_lost, spacings_s // step_s, 1)
    spread = rises[np.repeat(np.arange(len(rises)), counts)]
    steps_back = np.repeat(np.cumsum(counts), counts) - np.arange(len(spread)) - 1
    is_guess = np.repeat(is_gap & (rises.values > 0), counts)
    spread = Rows(
        spread.lines,
        spread.times_s - steps_back * step_s,
        np.repeat(np.where(is_lost, np.nan, rises.values / counts), counts),
        spread.flags | is_guess * int(Flag.ESTIMATED),
    )
    return spread, float(np.nansum(rises.values[is_lost]))
