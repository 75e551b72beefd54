"""The split of a record into calibration and validation days."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.catchment import within
from karstwatch.platform.model.settings import Period
from karstwatch.vocabulary.arrays import Bools

_MIN_YEARS = 3
_DAYS_IN_COMPLETE_YEAR = 330
MIN_DAYS = 2 * _DAYS_IN_COMPLETE_YEAR


@dataclass(frozen=True)
class Split:
    """The validation period, with masks of the days to score on and to fit on."""

    validation: Period
    withheld: Bools
    learn_from: Bools


def split_days(
    dates: pd.DatetimeIndex,
    is_gauged: Bools,
    cutoff: pd.Timestamp,
    last_day: pd.Timestamp,
    calibration: Period | None,
    validation: Period | None,
) -> Split:
    """The split that the settings give, by default with the last third withheld.

    It depends on which days are gauged, never on their values. No day is in both parts.
    """
    gauged = dates[is_gauged & (dates < cutoff)]
    validation = validation or (
        _period_outside(gauged, calibration) if calibration else _last_third(gauged)
    )
    withheld = within(dates, validation)
    allowed = within(dates, calibration) if calibration else np.ones(len(dates), dtype=bool)
    if calibration is None or calibration[1] > last_day.date():
        allowed &= dates < cutoff
    return Split(validation, withheld, allowed & ~withheld)


def _period_outside(gauged: pd.DatetimeIndex, calibration: Period) -> Period:
    """The span of the gauged days after the calibration period or, if there are none, before it."""
    days = [day.date() for day in gauged]
    beyond = [d for d in days if d > calibration[1]] or [d for d in days if d < calibration[0]]
    if not beyond:
        raise TooLittleDataError("needs gauged days outside `calibration` to validate on")
    return beyond[0], beyond[-1]


def _last_third(gauged: pd.DatetimeIndex) -> Period:
    """The last third of the complete years or, in a short or broken record, of the gauged days."""
    years, counts = np.unique(gauged.year, return_counts=True)
    complete = years[counts >= _DAYS_IN_COMPLETE_YEAR].tolist()
    if len(complete) >= _MIN_YEARS:
        first, last = date(complete[-round(len(complete) / 3)], 1, 1), date(complete[-1], 12, 31)
        if 0.2 <= within(gauged, (first, last)).mean() <= 0.5:
            return first, last
    if len(gauged) < MIN_DAYS:
        raise TooLittleDataError(
            f"needs {MIN_DAYS} days with discharge, and with weather for a model, to withhold the "
            f"last third; found {len(gauged)}"
        )
    start = pd.offsets.MonthBegin().rollforward(gauged[2 * len(gauged) // 3])
    return start.date(), gauged[-1].date()


def hide_withheld(
    observed_m3s: "pd.Series[float]", withheld: Bools, reported: Bools
) -> "pd.Series[float]":
    """The flow with the withheld days set to missing, and nothing of them left in other days.

    A daily mean of logged values interpolates across midnight, so a day next to a withheld one
    takes the value of its other neighbour. A day `reported` as a daily value is kept.
    """
    hidden = observed_m3s.mask(withheld)
    for step in (1, -1):
        beside = pd.Series(withheld, hidden.index).shift(-step, fill_value=False)
        hidden = hidden.mask(beside & ~reported & hidden.notna(), hidden.shift(step))
    return hidden
