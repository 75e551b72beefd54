"""An unbroken daily weather record, made from one with holes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.evapotranspiration import day_length_h, thornthwaite_mm
from karstwatch.analytics.series import short_gaps
from karstwatch.errors import TooLittleDataError

STATE_VARIABLES = ("air_temperature", "relative_humidity", "vapour_pressure")


@dataclass(frozen=True)
class Weather:
    """Daily weather over whole months.

    `days` has `precipitation`, those of `pet` and `STATE_VARIABLES` that exist, and two marks.
    `bridged` days lie in a short gap. `void` days lie in a long gap or outside the record: they
    hold normals so that a model can run through them, but nothing is fitted or reported there.
    Normals come from before `cutoff`.
    """

    days: pd.DataFrame
    cutoff: pd.Timestamp

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.days.index)

    def whole_months(self) -> "pd.Series[bool]":
        return ~self.days["void"].resample("MS").max().astype(bool)

    def potential_evapotranspiration_mm(self, latitude_deg: float | None) -> "pd.Series[float]":
        """The measured series if there is one, else Thornthwaite's."""
        if "pet" in self.days:
            return self.days["pet"]
        if latitude_deg is None:
            raise TooLittleDataError("needs the site's `latitude`, or a `pet` series")
        temperature = self.days["air_temperature"]
        real = temperature[~self.days["void"] & (self.dates < self.cutoff)]
        normals_degc = real.groupby(pd.DatetimeIndex(real.index).month).mean().to_numpy()
        daylight_h = day_length_h(self.dates.day_of_year.to_numpy(np.int64), latitude_deg)
        pet_mm = thornthwaite_mm(temperature.to_numpy(), daylight_h, normals_degc)
        return pd.Series(pet_mm, self.dates)


def complete_weather(measured: pd.DataFrame, cutoff: pd.Timestamp, max_gap_days: int) -> Weather:
    """Fill the holes of `measured`, which has a row for each day and a column for each variable.

    Missing rain is never read as a dry day: it takes the calendar month's normal. Short gaps in the
    other variables are interpolated.
    """
    measured = _with_mean_temperature(measured)
    kept = [name for name in ("precipitation", "pet", *STATE_VARIABLES) if name in measured]
    wet_or_dry = measured["precipitation"].dropna()
    dates = pd.date_range(
        wet_or_dry.index[0].replace(day=1), wet_or_dry.index[-1] + pd.offsets.MonthEnd(0), unit="s"
    )
    table = measured[kept].reindex(dates)
    normals = table[dates < cutoff].groupby(lambda date: date.month).mean().reindex(range(1, 13))
    essential = ["precipitation", _evaporation_source(table[dates < cutoff], normals)]
    bridged, void = np.zeros((2, len(dates)), dtype=bool)
    for name in kept:
        missing = table[name].isna().to_numpy()
        short = short_gaps(missing, max_gap_days)
        if name != "precipitation":
            table[name] = table[name].fillna(table[name].interpolate().where(short))
        if name in essential:
            table[name] = table[name].fillna(
                pd.Series(normals[name][dates.month].to_numpy(), dates)
            )
            bridged, void = bridged | short, void | (missing & ~short)
    if "pet" not in essential:
        table = table.drop(columns="pet", errors="ignore")
    return Weather(table.assign(bridged=bridged & ~void, void=void), cutoff)


def _with_mean_temperature(measured: pd.DataFrame) -> pd.DataFrame:
    if "air_temperature_min" not in measured or "air_temperature_max" not in measured:
        return measured
    middle = (measured["air_temperature_min"] + measured["air_temperature_max"]) / 2
    mean = measured["air_temperature"].fillna(middle) if "air_temperature" in measured else middle
    return measured.assign(air_temperature=mean)


def _evaporation_source(known: pd.DataFrame, normals: pd.DataFrame) -> str:
    """`pet`, unless temperature covers clearly more of the record."""
    if normals["precipitation"].isna().any():
        raise TooLittleDataError("needs daily precipitation in each of the twelve calendar months")
    usable = [n for n in ("pet", "air_temperature") if n in normals and normals[n].notna().all()]
    if not usable:
        raise TooLittleDataError(
            "needs daily air temperature (mean, or minimum and maximum) or `pet` "
            "in each of the twelve calendar months"
        )
    return max(usable, key=lambda name: known[name].count() * (1.1 if name == "pet" else 1))
