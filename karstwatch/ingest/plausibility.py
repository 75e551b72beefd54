"""Testing the way a column was read against its own data.

Each step of reading guesses from headings and layout. These tests need neither, so they also stop
a kind of file that no step knows. They look for a wrong reading of a whole column. Single bad
values are left to the automatic checks, which flag them after loading.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from karstwatch.ingest.totals.rows import Rows
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, YEAR_DAYS
from karstwatch.vocabulary.variables import Variable
from karstwatch.vocabulary.wording import counted, number

_ENOUGH_ROWS = 12
_SAMPLE_ROWS = 4000
_LEAP_S = 2 * DAY_S
"""A clock that is set right, or to winter time, goes back by less."""
_SPLIT = "Give each site, depth or variable a column or a file of its own"
_CHECK_UNIT = "Check its unit, and give the right one in `columns`"


@dataclass(frozen=True)
class Doubt:
    """What speaks against a reading. A column with a `serious` doubt is not loaded."""

    text: str
    serious: bool


@dataclass(frozen=True)
class _Range:
    """Where most of a record's values lie, in the stored unit: at the widest, and as a rule."""

    possible: tuple[float, float] = (-np.inf, np.inf)
    usual: tuple[float, float] = (-np.inf, np.inf)


_AIR = _Range((-90, 60), (-45, 45))
_CONDUCTIVITY = _Range((-100, 300_000), (5, 70_000))
_RANGES = {
    "air_pressure": _Range((45, 115)),
    "air_temperature": _AIR,
    "air_temperature_max": _Range((-90, 60), (-45, 50)),
    "air_temperature_min": _AIR,
    "conductivity": _CONDUCTIVITY,
    "discharge": _Range((-10_000, 400_000), (-100, 2000)),
    "pressure": _Range((-100, 50_000)),
    "relative_humidity": _Range((0, 110), (1.01, 110)),
    "specific_conductance": _CONDUCTIVITY,
    "stage": _Range((-3000, 7000)),
    "vapour_pressure": _Range((0, 8)),
    "water_temperature": _Range((-40, 105), (-1.5, 38)),
}
_DAILY_MEANS = {
    "precipitation": _Range((0, 80), (0.15, 14)),
    "pet": _Range((0, 25), (0.15, 9)),
    "sunshine": _Range((0, 24)),
}
"""For totals, the mean per day. The wettest places on Earth get 80 mm a day in their monsoon."""


def doubts_about_rows(rows: Rows, variable: Variable, daily: bool, is_named: bool) -> list[Doubt]:
    """Doubts about the times and the size of a column's values, which are in the file's order.

    `is_named` says that the user gave the column's meaning, which then counts for more.
    """
    rows = rows.with_values() if np.isnan(rows.values).any() else rows
    if len(rows) < _ENOUGH_ROWS:
        return []
    is_in_order = (rows.times_s[1:] > rows.times_s[:-1]).all()
    found = [] if is_in_order else list(_shared_times(rows, daily))
    if variable.aggregate == "sum":
        return [*found, *_mean_total(rows, variable, is_named)]
    found += () if is_in_order else _leaps_back(rows)
    return [*found, *_alternation(rows, is_named), *_range(rows.values, variable, is_named)]


def _shared_times(rows: Rows, daily: bool) -> Iterator[Doubt]:
    """One instant has one value. A download that is repeated in the file has the same values."""
    steps_s = np.diff(rows.times_s)
    if (steps_s < 0).all():
        return
    order = np.lexsort((rows.values, rows.times_s))
    times_s, values = rows.times_s[order], rows.values[order]
    disputed = np.unique(times_s[1:][(np.diff(times_s) == 0) & (np.diff(values) != 0)])
    distinct_s = np.unique(times_s[values != 0])  # dry gauges agree, whichever they are
    if len(disputed) < max(len(distinct_s) / 2, _ENOUGH_ROWS / 2):
        return
    step_s = np.median(np.diff(np.unique(times_s)))
    if step_s == 1:  # logged several times a second
        return
    found = f"it has different values for the same time at {counted(len(disputed), 'time')}"
    if daily:
        found = f"it has different values for the same date on {counted(len(disputed), 'date')}"
        yield Doubt(f"{found}. Add the time of day, if they have one. Else: {_SPLIT.lower()}", True)
    elif step_s == 60 and (steps_s >= 0).all():
        yield Doubt(f"{found}. Its times seem to have lost their seconds in a spreadsheet", False)
    elif (times_s % DAY_S < 13 * 3600).all():
        yield Doubt(f"{found}, and no afternoon. Export it with AM and PM, or with 24 hours", True)
    else:
        yield Doubt(f"{found}, as if it held several sites or variables. {_SPLIT}", True)


def _leaps_back(rows: Rows) -> Iterator[Doubt]:
    """Where the dates leap back and the values run on, the dates are wrong, not the order."""
    steps_s = np.diff(rows.times_s)
    if np.sign(steps_s).sum() < 0:
        rows, steps_s = rows[::-1], -steps_s[::-1]
    if not len(leaps := np.flatnonzero(steps_s < -_LEAP_S)):
        return
    changes = np.diff(rows.values)
    if (changes >= 0).all() or (changes <= 0).all():  # sorted by value
        return
    # Downloads that were joined out of order jump at the joins, and are smoother once sorted.
    usual = _roughness(rows.values)
    added = (_roughness(rows.in_time_order().values) - usual) * len(changes)
    if added <= 3 * usual or np.median(np.abs(changes[leaps])) > 3 * usual:
        return
    is_late = rows.times_s < np.maximum.accumulate(rows.times_s)
    lines = ", ".join(map(str, np.sort(rows.lines[leaps + 1])[:5])) + ", ..." * (len(leaps) > 5)
    yield Doubt(
        f"its dates leap back while its values run on (line {lines}), so some dates are wrong. A "
        "spreadsheet may have swapped day and month. Correct them, or sort the rows if "
        "they are right",
        len(leaps) >= 3 and is_late.mean() > 0.1 and len(leaps) < len(rows) / 4,
    )


def _roughness(values: Floats, lag: int = 1) -> float:
    """The mean change over `lag` rows."""
    return float(np.abs(values[lag:] - values[:-lag]).sum()) / (len(values) - lag)


def _alternation(rows: Rows, is_named: bool) -> Iterator[Doubt]:
    """Rows of two or three sites that take turns resemble the row a turn ago, not the last one."""
    if len(rows) < 2 * _ENOUGH_ROWS:
        return
    rows = rows[:_SAMPLE_ROWS].in_time_order()
    roughness = _roughness(rows.values)
    for lag in (2, 3):
        if not 0 < 10 * _roughness(rows.values, lag) < roughness:
            continue
        turn_s = np.median(rows.times_s[lag:] - rows.times_s[:-lag])
        is_daily_cycle = abs(turn_s - DAY_S) < DAY_S / 10
        if not is_daily_cycle and (np.diff(rows.times_s) == 0).mean() <= 0.25:
            yield Doubt(
                f"its rows take turns between {lag} levels, as if it held several sites or "
                f"variables. {_SPLIT}" + ", or name it in `columns` to load it" * (not is_named),
                not is_named,
            )
            return


def _range(values: Floats, variable: Variable, is_named: bool) -> Iterator[Doubt]:
    """A wrong unit or variable moves nearly all values, where a fault of the probe moves some."""
    limits = _RANGES.get(variable.name, _Range())
    sample = np.sort(values[:: len(values) // _SAMPLE_ROWS + 1])
    low, middle, high = (sample[len(sample) * tenths // 10] for tenths in (1, 5, 9))
    is_impossible = high < limits.possible[0] or low > limits.possible[1]
    if is_impossible or not limits.usual[0] <= middle <= limits.usual[1]:
        label = variable.label.lower()
        verdict = f"no {label} can be" if is_impossible else f"is unusual for {label}"
        yield Doubt(
            f"its values are about {number(middle, 3)} {variable.unit}, which {verdict}. "
            + _CHECK_UNIT,
            bool(is_impossible) and not is_named,
        )


def _mean_total(rows: Rows, variable: Variable, is_named: bool) -> Iterator[Doubt]:
    """A single storm proves nothing, so the possible mean needs a month, and the usual a year."""
    limits = _DAILY_MEANS.get(variable.name, _Range())
    days = len(np.unique(rows.times_s // DAY_S))
    span_days = np.ptp(rows.times_s) / DAY_S + 1
    if span_days < 28:
        return
    values = rows.values[np.unique(rows.times_s, return_index=True)[1]].clip(0)
    # A few error codes are for the checks to flag, and must not cost the whole column.
    wet = values[values > 0]
    total = float(values.clip(max=np.percentile(wet, 95)).sum()) if len(wet) else 0.0
    cure = f"{_CHECK_UNIT}, such as 0.1mm"
    cure += '. If it is a counter, set rain = "counter"' * (variable.name == "precipitation")
    found = f"it adds up to {number(values.sum(), 3)} {variable.unit} in {days:,} days"
    if total / span_days > limits.possible[1]:
        yield Doubt(f"{found}, which is more than anywhere on Earth. {cure}", not is_named)
    elif days >= 0.8 * YEAR_DAYS and total / span_days > limits.usual[1]:
        yield Doubt(f"{found}, which is unusually much. {cure}", False)
    elif days >= 0.8 * YEAR_DAYS and values.sum() / days < limits.usual[0]:
        yield Doubt(f"{found}, which is unusually little. {_CHECK_UNIT}", False)
