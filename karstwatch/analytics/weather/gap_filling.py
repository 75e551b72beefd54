"""Filling the gaps of a daily weather record. The rules are the project's own.

A normal is the mean of a calendar month. Rain and PET are in mm a day, temperature in C and
sunshine in hours a day.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from karstwatch.analytics.timeseries.series import short_gaps
from karstwatch.analytics.weather.evapotranspiration import (
    day_length_h,
    pet_from_latitude_mm,
    thornthwaite_mm,
)
from karstwatch.errors import TooLittleDataError

PetSource = Literal["pet", "air_temperature", "latitude"]

STATE_VARIABLES = ("air_temperature", "relative_humidity", "vapour_pressure")
_MIN_SUNSHINE_DAYS = 20
LONGEST_ON_NORMALS_DAYS = 92
"""Temperature and PET keep near their normals, so a gap in them alone is bridged for a season."""


@dataclass(frozen=True)
class Weather:
    """Daily weather over whole months, with normals taken from before `cutoff`.

    `days` has `precipitation`, those of `pet`, `sunshine` and `STATE_VARIABLES` that exist, and two
    marks. `bridged` days lie in a short gap. `void` days lie in a long gap or outside the record:
    they hold normals so that a model can run through them, but nothing is fitted or reported there.
    `pet_source` is what PET is taken or computed from.
    """

    days: pd.DataFrame
    cutoff: pd.Timestamp
    last_rain_day: pd.Timestamp
    pet_source: PetSource

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The date of each row of `days`."""
        return pd.DatetimeIndex(self.days.index)

    def whole_months(self) -> "pd.Series[bool]":
        """For each month, whether it is free of `void` days."""
        return ~self.days["void"].resample("MS").max().astype(bool)

    def temperature_degc(self) -> "pd.Series[float]":
        """Daily air temperature with normals in its gaps; NaN in a month that has no normal."""
        if "air_temperature" not in self.days:
            return pd.Series(np.nan, self.dates)
        return self.days["air_temperature"].fillna(self._normals("air_temperature"))

    def potential_evapotranspiration_mm(self, latitude_deg: float | None) -> "pd.Series[float]":
        """Daily PET: the measured series if there is one, else Thornthwaite's, else from the sun.

        The last two are scaled by each month's `sunshine` over its normal, where both are known.
        """
        if self.pet_source == "pet":
            return self.days["pet"].clip(lower=0)
        if latitude_deg is None:
            raise TooLittleDataError("needs the site's `latitude`, or a `pet` series")
        days_of_year = self.dates.day_of_year.to_numpy(np.int64)
        if self.pet_source == "latitude":
            pet_mm = pet_from_latitude_mm(days_of_year, latitude_deg)
            return pd.Series(pet_mm, self.dates) * self._sunshine_ratio()
        normals_degc = self._normals("air_temperature").groupby(self.dates.month).first().to_numpy()
        daylight_h = day_length_h(days_of_year, latitude_deg)
        pet_mm = thornthwaite_mm(self.days["air_temperature"].to_numpy(), daylight_h, normals_degc)
        return pd.Series(pet_mm, self.dates) * self._sunshine_ratio()

    def _sunshine_ratio(self) -> "pd.Series[float] | float":
        if "sunshine" not in self.days:
            return 1.0
        months = self.days["sunshine"].groupby([self.dates.year, self.dates.month])
        normal_h = self._normals("sunshine")
        mean_h = months.transform("mean").where(months.transform("count") >= _MIN_SUNSHINE_DAYS)
        return (mean_h / normal_h.where(normal_h > 0)).clip(lower=0).fillna(1)

    def _normals(self, name: str) -> "pd.Series[float]":
        real = self.days[name].where(~self.days["void"] & (self.dates < self.cutoff))
        return real.groupby(self.dates.month).transform("mean")


def complete_weather(
    measured: pd.DataFrame, cutoff: pd.Timestamp, max_gap_days: int, interpolate: bool = True
) -> Weather:
    """Fill the gaps of `measured`, which has a row for each day and a column for each variable.

    Missing rain is never read as a dry day: it takes the calendar month's normal, as does negative
    rain. Short gaps in the other variables are interpolated, if `interpolate` is set.
    """
    measured = _with_mean_temperature(measured)
    measured = measured.assign(precipitation=measured["precipitation"].where(lambda mm: mm >= 0))
    kept = [
        name for name in ("precipitation", "pet", "sunshine", *STATE_VARIABLES) if name in measured
    ]
    rain_mm = measured["precipitation"].dropna()
    if rain_mm.empty:
        raise TooLittleDataError("needs daily precipitation; every value is negative")
    dates = pd.date_range(
        rain_mm.index[0].replace(day=1), rain_mm.index[-1] + pd.offsets.MonthEnd(0), unit="s"
    )
    table = measured[kept].reindex(dates)
    normals = (
        table[dates < cutoff].groupby(dates[dates < cutoff].month).mean().reindex(range(1, 13))
    )
    pet_source = _pet_source(table[dates < cutoff], normals)
    bridged, void = np.zeros((2, len(dates)), dtype=bool)
    for name in kept:
        missing = table[name].isna().to_numpy()
        short = short_gaps(missing, max_gap_days)
        if interpolate and name != "precipitation":
            table[name] = table[name].fillna(table[name].interpolate().where(short))
        if name == pet_source:
            rained = int(dates.searchsorted(rain_mm.index[-1])) + 1
            longest = max(max_gap_days, LONGEST_ON_NORMALS_DAYS)
            short[:rained] |= short_gaps(np.append(missing[:rained], False), longest)[:-1]
        if name in ("precipitation", pet_source):
            table[name] = table[name].fillna(
                pd.Series(normals[name][dates.month].to_numpy(), dates)
            )
            bridged, void = bridged | short, void | (missing & ~short)
    if pet_source != "pet":
        table = table.drop(columns="pet", errors="ignore")
    days = table.assign(bridged=bridged & ~void, void=void)
    return Weather(days, cutoff, rain_mm.index[-1], pet_source)


def _with_mean_temperature(measured: pd.DataFrame) -> pd.DataFrame:
    if "air_temperature_min" not in measured or "air_temperature_max" not in measured:
        return measured
    middle = (measured["air_temperature_min"] + measured["air_temperature_max"]) / 2
    mean = measured["air_temperature"].fillna(middle) if "air_temperature" in measured else middle
    return measured.assign(air_temperature=mean)


def _pet_source(known: pd.DataFrame, normals: pd.DataFrame) -> PetSource:
    """`pet`, unless temperature covers clearly more of the record. Each needs all twelve months."""
    if normals["precipitation"].isna().any():
        raise TooLittleDataError("needs daily precipitation in each of the twelve calendar months")
    columns: tuple[PetSource, ...] = ("pet", "air_temperature")
    if not (usable := [n for n in columns if n in normals and normals[n].notna().all()]):
        return "latitude"
    return max(usable, key=lambda name: known[name].count() * (1.1 if name == "pet" else 1))
