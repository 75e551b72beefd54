"""The five-level model of long-term daily spring discharge, assembled from its levels.

It follows the model of the Prohaska and Ristic school: (1) fill the monthly flows, (2) choose a
design period, (3) balance it, (4) fit a transfer function, (5) simulate the period day by day. Its
equations were only partly available; each level's module says what is reconstructed.

`learn_from` always marks the days of the weather record that a fit may use.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.balance.design_period import cycle_curve, whole_cycles
from karstwatch.analytics.balance.monthly_flows import Regression, fill_months
from karstwatch.analytics.balance.transfer import effective_rain_mm
from karstwatch.analytics.balance.water_balance import Closure, close_balance, closing_areas_km2
from karstwatch.analytics.timeseries.series import runs, short_gaps
from karstwatch.analytics.weather.evapotranspiration import (
    actual_evapotranspiration_mm,
    days_since_rain,
)
from karstwatch.analytics.weather.gap_filling import STATE_VARIABLES, Weather
from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Bools, Floats
from karstwatch.vocabulary.times import DAY_S
from karstwatch.vocabulary.units import MM_KM2_PER_M3S_DAY

_MIN_DESIGN_YEARS = 2
_MAX_FLOW_GAP_DAYS = 2


@dataclass(frozen=True)
class FilledFlows:
    """The result of level 1: each month's mean flow, and whether it was gauged or estimated."""

    flow_m3s: "pd.Series[float]"
    gauged: "pd.Series[bool]"
    regressions: list[Regression]


@dataclass(frozen=True)
class DesignPeriod:
    """The result of level 2: the period, and its number of whole cycles (0 if not chosen by them).

    `years` has the `discharge_m3s` and `cycle_curve` of every year that it was chosen from.
    """

    first_day: pd.Timestamp
    last_day: pd.Timestamp
    cycles: int
    years: pd.DataFrame


@dataclass(frozen=True)
class Balance:
    """The result of level 3, with the range of catchment areas that would close the balance.

    Without an area `closure` is None, and rain and PET are the only known depths in `monthly`.
    """

    monthly: pd.DataFrame
    daily_evapotranspiration_mm: "pd.Series[float]"
    closure: Closure | None
    area_min_km2: float | None
    area_max_km2: float | None


def monthly_means(daily: "pd.Series[float]") -> "pd.Series[float]":
    """Monthly means, in the unit of `daily`; NaN unless a month's gaps are of two days at most."""
    short = short_gaps(daily.isna().to_numpy(), _MAX_FLOW_GAP_DAYS)
    months = daily.fillna(daily.interpolate().where(short)).resample("MS")
    return months.mean().where(
        months.count() == pd.DatetimeIndex(months.size().index).days_in_month
    )


def fill_flows(
    flow_m3s: "pd.Series[float]",
    analogue_m3s: "pd.Series[float] | None",
    weather: Weather,
    learn_from: Bools,
) -> FilledFlows:
    """Level 1: the mean flow of every month of the weather record, by `fill_months`."""
    predictors = weather.days[["precipitation"]].resample("MS").sum()
    if analogue_m3s is not None:
        predictors["analogue"] = monthly_means(analogue_m3s.reindex(weather.dates))
    for name in STATE_VARIABLES:
        if name in weather.days:
            predictors[name] = monthly_means(weather.days[name])
    measured = monthly_means(flow_m3s.reindex(weather.dates))
    allowed = pd.Series(learn_from, weather.dates).resample("MS").min() & weather.whole_months()
    filled, regressions = fill_months(measured, predictors, allowed.to_numpy(bool))
    return FilledFlows(filled, measured.notna(), regressions)


def choose_period(flows: FilledFlows, weather: Weather) -> DesignPeriod:
    """Level 2: the design period, within the longest run of months with unbroken weather.

    Its years are calendar years, except in a short record, where they begin with the run itself.
    """
    whole = weather.whole_months().to_numpy()
    run = max(runs(whole), key=lambda months: months.stop - months.start)
    monthly = flows.flow_m3s.iloc[run]
    starts = pd.DatetimeIndex(monthly.index)
    skipped = (13 - starts[0].month) % 12
    if len(monthly) - skipped < 12 * 5:
        skipped = 0
    count = (len(monthly) - skipped) // 12
    if count < _MIN_DESIGN_YEARS:
        raise TooLittleDataError(
            f"needs {_MIN_DESIGN_YEARS} years of weather without a long gap; "
            f"the longest stretch has {len(monthly)} months"
        )
    kept = slice(skipped, skipped + 12 * count)
    days = starts[kept].days_in_month.to_numpy().reshape(count, 12)
    yearly_m3s = np.average(monthly.to_numpy()[kept].reshape(count, 12), axis=1, weights=days)
    curve = cycle_curve(yearly_m3s)
    span, cycles = whole_cycles(curve)
    years = pd.DataFrame({"discharge_m3s": yearly_m3s, "cycle_curve": curve}, starts[kept][::12])
    last_day = years.index[span.stop - 1] + pd.DateOffset(years=1) - pd.Timedelta(days=1)
    return DesignPeriod(years.index[span.start], last_day, cycles, years)


def balance(
    flows: FilledFlows,
    weather: Weather,
    period: DesignPeriod,
    latitude_deg: float | None,
    area_km2: float | None,
) -> Balance:
    """Level 3: P - h - E = change in storage, for each month of the design period, in mm.

    The runoff depth is h = 86.4 Q days / area. Storage is at each month's end, counted from zero at
    the period's start.
    """
    inside = (weather.dates >= period.first_day) & (weather.dates <= period.last_day)
    rain_mm = weather.days["precipitation"][inside]
    pet_mm = weather.potential_evapotranspiration_mm(latitude_deg)[inside]
    dry_days = days_since_rain(weather.days["precipitation"].to_numpy())[inside]
    monthly = pd.DataFrame({"precipitation_mm": rain_mm, "pet_mm": pet_mm}).resample("MS").sum()
    flow_m3s = flows.flow_m3s[monthly.index]
    flow_days = flow_m3s * pd.DatetimeIndex(monthly.index).days_in_month.to_numpy()
    areas = closing_areas_km2(rain_mm.sum(), flow_days.sum() * DAY_S, pet_mm.to_numpy(), dry_days)
    closure, actual_mm = None, pd.Series(np.nan, pet_mm.index)
    monthly["runoff_mm"] = flow_days * MM_KM2_PER_M3S_DAY / (area_km2 or np.nan)
    if area_km2:
        runoff_mm = monthly["runoff_mm"].sum()
        closure = close_balance(rain_mm.sum(), runoff_mm, pet_mm.to_numpy(), dry_days)
        actual_mm[:] = actual_evapotranspiration_mm(pet_mm.to_numpy(), dry_days, closure.theta)
    monthly["evapotranspiration_mm"] = actual_mm.resample("MS").sum(min_count=1)
    gain_mm = monthly["precipitation_mm"] - monthly["runoff_mm"] - monthly["evapotranspiration_mm"]
    monthly = monthly.assign(
        storage_mm=gain_mm.cumsum(), discharge_m3s=flow_m3s, gauged=flows.gauged[monthly.index]
    )
    return Balance(monthly, actual_mm, closure, *areas)


def effective_inflow_m3s(
    flows: FilledFlows, weather: Weather, area_km2: float | None, learn_from: Bools
) -> Floats:
    """The input of level 4: effective rain over the catchment, as a flow.

    The area only decides where the runoff coefficient is capped. If it is unknown, the cap is that
    of a catchment from which half of the rain runs off.
    """
    rain_mm = weather.days["precipitation"].to_numpy()
    starts = pd.DatetimeIndex(flows.flow_m3s.index)
    month_of_day = np.repeat(np.arange(len(starts)), starts.days_in_month)
    if area_km2 is None:
        mean_m3s = flows.flow_m3s.to_numpy()[month_of_day][learn_from].mean()
        area_km2 = max(
            2 * MM_KM2_PER_M3S_DAY * mean_m3s / max(rain_mm[learn_from].mean(), 1e-3), 1e-6
        )
    mm_per_m3s = MM_KM2_PER_M3S_DAY / area_km2
    runoff_mm = flows.flow_m3s.to_numpy() * starts.days_in_month.to_numpy() * mm_per_m3s
    return effective_rain_mm(rain_mm, month_of_day, runoff_mm) / mm_per_m3s


def compare_means(flows: FilledFlows, long_m3s: "pd.Series[float]") -> pd.DataFrame:
    """Level 5: the mean flow of each calendar month and of the year, gauged against long-term.

    `long_m3s` holds the simulated monthly means. Level 4 delays them, so the table also has level
    1's means over the same months.
    """
    kinds = {
        "gauged_m3s": flows.flow_m3s[flows.gauged],
        "long_term_m3s": long_m3s,
        "filled_m3s": flows.flow_m3s[long_m3s.index],
    }
    means = pd.DataFrame(
        {name: q.groupby(pd.DatetimeIndex(q.index).month).mean() for name, q in kinds.items()}
    ).reindex(range(1, 13))
    calendar = pd.date_range("2001-01-01", periods=12, freq="MS")
    year = means.mul(calendar.days_in_month.to_numpy(), axis=0).sum(skipna=False) / 365
    means = means.set_axis(calendar.month_name()).rename_axis("month")
    means.loc["Year"] = year
    return means.assign(
        deviation_percent=deviation_percent(means["gauged_m3s"], means["long_term_m3s"])
    )


def deviation_percent(gauged: "pd.Series[float]", long: "pd.Series[float]") -> "pd.Series[float]":
    """100 (gauged - long) / gauged, for flows in one unit; NaN where `gauged` is zero or NaN."""
    return 100 * (gauged - long) / gauged.where(gauged != 0)
