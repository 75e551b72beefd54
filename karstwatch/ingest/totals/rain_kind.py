"""Whether a rain column holds amounts, a counter or tips, judged by its values."""

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.totals.counters import daily_resets, highest_before, large_falls
from karstwatch.ingest.totals.rows import Rows, are_alike, spacings_of, steady_runs
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_ENOUGH_ROWS = 12


def is_counter(rows: Rows, named_so: bool) -> bool:
    """Whether the values keep their level and climb, where amounts would fall back to zero.

    Raises where they could be either. `rows` are in order of time, and all have a value.
    """
    is_wet = rows.values[:-1] > 0
    if not (count := int(is_wet.sum())):
        return False
    changes = np.diff(rows.values)
    if (changes[is_wet] < 0).mean() > 0.6:  # most amounts, without more work
        return False
    lost_mm = (highest_before(rows, large_falls(rows.values)) - rows.values)[1:]
    falls = int(((changes < 0) & ~(lost_mm <= 0.1 * rows.values[1:])).sum())
    climbs, holds = (int((is_wet & which).sum()) for which in (changes > 0, changes == 0))
    if climbs >= 2 and holds >= falls and daily_resets(rows).any():
        return True
    if falls > 0.15 * count:
        return False
    if _exceeds(rows, hour_mm=200, day_mm=300):
        return True
    is_staircase = 4 * falls <= (changes > 0).sum() or (
        falls <= 2 and _longest_hold_s(rows) >= DAY_S
    )
    if is_staircase and named_so and (climbs or not is_tip_log(rows)):
        return True
    is_long_climb = is_staircase and climbs >= 2 and count >= _ENOUGH_ROWS
    if is_long_climb and (holds >= 0.2 * count or is_tip_log(rows)):
        return True
    if is_long_climb or _exceeds(rows, hour_mm=60, day_mm=100):
        raise ReadError(
            f"it may be a counter, since it hardly ever falls; as amounts it would add up to "
            f'{rows.values.sum():,.0f} mm. Set rain = "counter" or rain = "amounts" on the station'
        )
    return False


def _exceeds(rows: Rows, hour_mm: float, day_mm: float) -> bool:
    """Whether the values, as amounts, are more rain than both of two limits allow.

    One limit is `hour_mm` times the square root of the hours, and the other `day_mm` a day.
    """
    span_s = max(int(np.ptp(rows.times_s)), 1) * len(rows) / (len(rows) - 1)
    limit_mm = max(hour_mm * np.sqrt(max(span_s / HOUR_S, 1)), day_mm * span_s / DAY_S)
    return bool(rows.values.sum() > limit_mm)


def _longest_hold_s(rows: Rows) -> int:
    """The longest time for which more than a few rows repeat one value above zero."""
    firsts = np.flatnonzero(np.diff(rows.values, prepend=np.nan) != 0)
    lasts = np.append(firsts[1:], len(rows)) - 1
    counted = (rows.values[firsts] > 0) & (lasts - firsts >= _ENOUGH_ROWS)
    spacings_s = spacings_of(rows.times_s)
    step_s = np.median(spacings_s) if len(spacings_s) else 0
    return int(((lasts - firsts) * step_s)[counted].max(initial=0))


def is_tip_log(rows: Rows) -> bool:
    """Whether the log has rows only while it rains: few zeros, and no step kept in dry weather."""
    times_s, firsts = np.unique(rows.times_s, return_index=True)
    is_dry, spacings_s = rows.values[firsts] == 0, np.diff(times_s)
    if len(spacings_s) < 2 or is_dry.mean() > 0.25:
        return False
    runs = steady_runs(spacings_s)
    if (is_dry[1:-1] & (runs[1:] == runs[:-1])).sum() > 2 + 0.002 * len(times_s):
        return False
    # It does not rain for most of the time, nor as a rule for whole days without a pause.
    keeps_step = are_alike(spacings_s, float(np.median(spacings_s)))
    in_long_run = (np.bincount(runs, spacings_s) >= 0.9 * DAY_S) & (np.bincount(runs) >= 4)
    is_mostly_logged = spacings_s[keeps_step].sum() >= spacings_s.sum() / 2
    if not is_dry.any() and len(times_s) >= 50 and (np.diff(keeps_step) != 0).sum() >= 20:
        return True  # never a zero and many pauses: it skips the dry steps, however few they are
    return not (keeps_step.mean() >= 0.6 and (is_mostly_logged or in_long_run[runs].mean() >= 0.8))
