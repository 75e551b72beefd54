"""Series that hold a statistic, such as maxima or monthly means, and not their variable's values.

Such a series is loaded only if `columns` lists it.
"""

import re
from dataclasses import replace

import numpy as np

from karstwatch.ingest.columns.heading_words import meanings_in
from karstwatch.ingest.model import Column
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.times import DAY_S
from karstwatch.vocabulary.variables import VARIABLES

MAXIMA, MINIMA, MONTHS = "maxima", "minima", "monthly values, or others for more than a day"
OTHER = "a statistic other than the mean or the total"

_STATISTICS = {"months": MONTHS, "maxima": MAXIMA, "minima": MINIMA, "other": OTHER}
_MEAN = re.compile(r"(?i)mean|average|avg|mittel|moyen|\bm[eé]di[oa]\b|povpre|srednj|prosj?e")
_TOTALS = {name for name, variable in VARIABLES.items() if variable.aggregate == "sum"}
AIR_EXTREMES = {MAXIMA: "air_temperature_max", MINIMA: "air_temperature_min"}


def statistic_in(text: str) -> str | None:
    """The statistic that a text names, or None."""
    said = meanings_in(text)
    return next((statistic for name, statistic in _STATISTICS.items() if name in said), None)


def statistic_of_series(*labels: str | None) -> str | None:
    """The statistic that an agency's labels name. In them, "15 min" is a step, not a minimum.

    >>> [statistic_of_series(name) for name in ("Q.DayMax", "MinPrec", "Q.15min.Mean")]
    ['maxima', 'minima', None]
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(filter(None, labels))).lower()
    words = re.sub(r"\d ?min\b", "", re.sub(r"[\W_]+", " ", text))
    words = re.sub(
        r"\b(week|month|year|monat|jahr) (mean|av\w+|total|sum|mittel)", "monthly ", words
    )
    return statistic_in(words) or (OTHER if re.search(r"\bcum(ul|\b)", words) else None)


def names_a_mean(*labels: str | None) -> bool:
    return any(_MEAN.search(label or "") for label in labels)


def as_statistic(column: Column, statistic: str | None) -> Column:
    """Mark a column that holds `statistic` as left out.

    Maxima and minima of air temperature are kept, since they are variables of their own.
    """
    if statistic is None or column.variable is None:
        return column
    if (name := AIR_EXTREMES.get(statistic)) and column.variable in ("air_temperature", name):
        return replace(column, variable=name)
    if statistic == MONTHS and column.variable in _TOTALS:
        reason = "it holds monthly totals, or others for more than a day; export daily totals"
        return replace(column, left_out=reason)
    return replace(column, left_out=f"it holds {statistic}; list it in `columns` to load it")


def mark_if_monthly(column: Column, wall_s: Ints) -> Column:
    """Leave out totals and means that are dated by the month, since they are not daily values.

    Other values with such dates may come from monthly field visits, so they are kept with a note.
    """
    if column.variable is None or column.left_out or not _are_months(wall_s):
        return column
    is_mean = column.averaged or names_a_mean(column.name)
    if is_mean or column.variable in _TOTALS:
        return as_statistic(column, MONTHS)
    note = f"column '{column.name}' has monthly dates; each value is stored for that one day"
    return replace(column, note=note)


def _are_months(wall_s: Ints) -> bool:
    """Whether there are three dates or more, all the first of a month or all the last."""
    days = (wall_s // DAY_S).astype("datetime64[D]")
    on_the_first = ((dates == dates.astype("datetime64[M]")).all() for dates in (days, days + 1))
    return any(on_the_first) and len(np.unique(days)) >= 3
