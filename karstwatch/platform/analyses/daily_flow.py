"""Reading a station's daily flow, and other daily series on the same dates, for an analysis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.recession.recessions import dropouts
from karstwatch.analytics.recession.rounding import find_rounding
from karstwatch.analytics.timeseries.daily import DayBoundary
from karstwatch.analytics.timeseries.series import learning_cutoff_s
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.tasks import Inputs, SeriesNeed, TableNeed
from karstwatch.vocabulary.arrays import Bools, Floats
from karstwatch.vocabulary.times import DAY_S, as_seconds
from karstwatch.vocabulary.wording import number


@dataclass(frozen=True)
class Flow:
    """Daily flow from its first value to its last. `filled` marks the reconstructed days."""

    m3s: "pd.Series[float]"
    filled: Bools
    warnings: list[str]

    def without_dropouts(self) -> "Flow":
        """The flow with its brief, false drops set to missing, and a warning if there are any."""
        found = dropouts(self.m3s.to_numpy())
        if found.any() and (rounding := find_rounding(self.m3s.to_numpy())):
            drops_m3s = self.m3s.mask(found).ffill() - self.m3s
            found &= drops_m3s.to_numpy() > 1.5 * rounding.step_m3s
        if not found.any():
            return self
        warning = (
            f"brief drops from a steady flow are taken as missing (days: {found.sum():,}, the "
            f"latest {self.m3s.index[found][-1]:%Y-%m-%d})"
        )
        return Flow(self.m3s.mask(found), self.filled, [*self.warnings, warning])


@dataclass(frozen=True)
class DailyFlow:
    """A task's need for a station's gauged daily flow and, if asked for, its reconstruction."""

    gauged: SeriesNeed
    reconstructed: TableNeed | None

    @classmethod
    def of(cls, station: Target, use_reconstruction: bool) -> "DailyFlow":
        table = TableNeed(station, "reconstruction", "daily") if use_reconstruction else None
        return cls(SeriesNeed(station, "discharge", "daily"), table)

    def read(self, inputs: Inputs, gaugings: SeriesNeed | None = None) -> Flow:
        """The reconstructed flow if it was asked for and exists, else the gauged flow.

        Each of the single `gaugings` stands for its date, if that has no daily value.
        """
        daily = inputs.tables[self.reconstructed] if self.reconstructed else None
        station = self.gauged.station
        if not isinstance(daily, pd.DataFrame):
            flow_m3s = self._gauged_m3s(inputs, gaugings)
            warnings = [f"{station} is not reconstructed: that {daily}"] if daily else []
            return Flow(flow_m3s, np.zeros(len(flow_m3s), dtype=bool), warnings)
        daily, count = daily.set_index("time").asfreq("D"), int(daily["filled"].sum())
        warnings = [f"{count:,} daily flows at {station} are reconstructed"] if count else []
        return Flow(daily["discharge_m3s"], daily["filled"].eq(True).to_numpy(), warnings)

    def _gauged_m3s(self, inputs: Inputs, gaugings: SeriesNeed | None) -> "pd.Series[float]":
        if gaugings is None or not len(single := inputs.records[gaugings]):
            return inputs.days(self.gauged)
        dates_s = DayBoundary(inputs.timezone).dates_s(single.times_s)
        by_date = (
            pd.Series(single.values, inputs.times(dates_s, daily=True)).groupby(level=0).mean()
        )
        if len(inputs.records[self.gauged]):
            by_date = inputs.days(self.gauged).combine_first(by_date)
        return by_date.asfreq("D")


def before_cutoff(dates: "pd.Index[pd.Timestamp]", yearly: bool = True) -> Bools:
    """The days that a fit may use: those up to the last complete year, or month if not `yearly`.

    New days then seldom cause a refit. `learning_cutoff_s` has the rule for short records.
    """
    dates_s = as_seconds(pd.DatetimeIndex(dates))
    return dates_s < learning_cutoff_s(int(dates_s[0]), int(dates_s[-1]) + DAY_S, yearly)


def low_flow_m3s(flow_m3s: "pd.Series[float]") -> float:
    """The flow that is exceeded on 95 % of the days with flow."""
    return float(flow_m3s[flow_m3s > 0].quantile(0.05))


def mark_extrapolated(
    ahead: pd.DataFrame, low_column: str, gauged_m3s: "pd.Series[float]"
) -> tuple[pd.DataFrame, list[str]]:
    """A forecast with the days marked on which its band is below all gauged flow, and a warning."""
    beyond = ahead[low_column] < gauged_m3s.min() * (1 - 1e-9)
    warnings = [
        f"from {day:%Y-%m-%d} the band runs below the lowest flow on record, "
        f"{number(gauged_m3s.min(), 3)} m3/s, so it is an extrapolation there"
        for day in ahead["time"][beyond][:1]
    ]
    return ahead.assign(extrapolated=beyond), warnings


def site_rain(config: Config, station: Target) -> SeriesNeed:
    """The daily rain at the site's weather station, else at its outlet, else at this station."""
    site = config.sites[station.site]
    return SeriesNeed(site.weather or site.outlet or station, "precipitation", "daily")


def on_days(inputs: Inputs, need: SeriesNeed, dates: "pd.Index[pd.Timestamp]") -> Floats:
    """The values of a daily series on the given dates; NaN where it has none, or does not exist."""
    if not len(inputs.records[need]):
        return np.full(len(dates), np.nan)
    return inputs.days(need).reindex(dates).to_numpy()
