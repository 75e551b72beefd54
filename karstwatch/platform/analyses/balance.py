"""The five-level model on all the data: water balance, storage and long-term daily flow."""

from dataclasses import dataclass, replace

import pandas as pd

from karstwatch.analytics.five_levels import (
    Balance,
    DesignPeriod,
    FilledFlows,
    balance,
    choose_period,
    compare_means,
)
from karstwatch.analytics.storage_volume import RETURN_PERIODS_YEARS, describe_storage
from karstwatch.analytics.weather import Weather
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.catchment import BalanceSettings, Catchment, DailyModel, within
from karstwatch.platform.config.model import Config, Target
from karstwatch.platform.config.settings import Period
from karstwatch.platform.jobs.contract import Impossible, Inputs, Job, Outcome, Task
from karstwatch.platform.storage.results import Metric
from karstwatch.vocabulary.times import YEAR_DAYS

_DEPTHS = ("precipitation_mm", "runoff_mm", "evapotranspiration_mm")


@dataclass(frozen=True)
class BalanceTask(Task):
    catchment: Catchment
    settings: BalanceSettings
    latitude: float | None

    def compute(self, inputs: Inputs) -> Outcome:
        weather, area_km2 = self.catchment.read_weather(inputs), self.catchment.area_km2
        flow_m3s = inputs.days(self.catchment.outlet).reindex(weather.dates)
        model = self.catchment.fit(inputs, weather, flow_m3s, weather.dates < weather.cutoff)
        period = choose_period(model.flows, weather)
        if self.settings.period:
            period = _as_set(period, self.settings.period, weather)
        closed = balance(model.flows, weather, period, self.latitude, area_km2)
        days = slice(period.first_day, period.last_day)
        daily = pd.DataFrame({"discharge_m3s": model.discharge_m3s, "observed_m3s": flow_m3s})[days]
        closes = closed.closure is not None and closed.closure.closes
        monthly = closed.monthly[[*_DEPTHS, "storage_mm", "pet_mm", "discharge_m3s", "gauged"]]
        tables = {
            "monthly": monthly.reset_index(names="time"),
            "daily": daily.reset_index(names="time"),
            "means": compare_means(
                model.flows, daily["discharge_m3s"].resample("MS").mean()
            ).reset_index(),
            "years": period.years.reset_index(names="time"),
            "regressions": _regressions(model.flows),
        }
        metrics = _metrics(closed, period, model, daily["discharge_m3s"], area_km2)
        if closes:
            spread = describe_storage(monthly["storage_mm"].to_numpy())
            metrics |= {f"storage_{n}": getattr(spread, n) for n in ("mean_mm", "sd_mm", "skew")}
            if spread.lowest_mm is not None:
                tables["return_periods"] = pd.DataFrame(
                    {
                        "return_period_years": RETURN_PERIODS_YEARS,
                        "lowest_storage_mm": spread.lowest_mm,
                        "highest_storage_mm": spread.highest_mm,
                    }
                )
        chosen_by = "setting" if self.settings.period else "cycles" if period.cycles else "record"
        warnings = _warnings(closed, area_km2, chosen_by == "record") + model.warnings
        return Outcome({**metrics, "period_chosen_by": chosen_by}, tables, warnings)


def _as_set(found: DesignPeriod, period: Period, weather: Weather) -> DesignPeriod:
    """The user's period, widened to whole months."""
    first, last = period[0].replace(day=1), pd.Timestamp(period[1]) + pd.offsets.MonthEnd(0)
    usable = within(weather.dates, (first, last.date())) & ~weather.days["void"].to_numpy()
    if lacking := (last.date() - first).days + 1 - int(usable.sum()):
        raise TooLittleDataError(
            f"needs weather for all of `period` ({first} to {last.date()}); {lacking} days lack it"
        )
    return replace(found, first_day=pd.Timestamp(first), last_day=last, cycles=0)


def _metrics(
    closed: Balance,
    period: DesignPeriod,
    model: DailyModel,
    daily_m3s: "pd.Series[float]",
    area_km2: float | None,
) -> dict[str, Metric]:
    monthly, closure = closed.monthly, closed.closure
    closes = closure is not None and closure.closes
    years = len(daily_m3s) / YEAR_DAYS
    days = pd.DatetimeIndex(monthly.index).days_in_month.to_numpy()
    mean_m3s = float((monthly["discharge_m3s"] * days).sum() / days.sum())
    swing_mm = monthly["storage_mm"].max() - monthly["storage_mm"].min()
    return {
        "theta": closure.theta if closure and closes else None,
        "extractable_volume_m3": swing_mm * area_km2 * 1000 if area_km2 and closes else None,
        "mean_discharge_m3s": mean_m3s,
        **{f"{name}_per_year": monthly[name].sum(skipna=False) / years for name in _DEPTHS},
        "misclosure_mm_per_year": closure.misclosure_mm / years if closure else None,
        "area_min_km2": closed.area_min_km2,
        "area_max_km2": closed.area_max_km2,
        "period_start": str(period.first_day.date()),
        "period_end": str(period.last_day.date()),
        "cycle_count": period.cycles,
        "filled_month_count": int((~monthly["gauged"]).sum()),
        "tau_days": model.response.tau_days,
        "n": model.response.n,
        "daily_volume_error_percent": 100 * (daily_m3s.mean() / mean_m3s - 1) if mean_m3s else None,
    }


def _regressions(flows: FilledFlows) -> pd.DataFrame:
    rows = [{**vars(r), "predictors": ", ".join(r.predictors)} for r in flows.regressions]
    return pd.DataFrame(rows)


def _warnings(closed: Balance, area_km2: float | None, whole_record: bool) -> list[str]:
    least, most = closed.area_min_km2, closed.area_max_km2
    if least is None:
        areas = "no area would close it, so check the units of rain and discharge"
    else:
        span = f"{least:,.4g} to {most:,.4g} km2" if most else f"{least:,.4g} km2 or more"
        areas = f"an area of {span} would close it"
    warnings = []
    if closed.closure is None:
        warnings.append(f"without the site's `area_km2` the balance is open; {areas}")
    elif not closed.closure.closes:
        gain_mm = closed.closure.misclosure_mm
        warnings.append(
            f"the balance does not close for {area_km2:g} km2: storage "
            f"{'gains' if gain_mm > 0 else 'loses'} {abs(gain_mm):,.0f} mm even with theta = "
            f"{closed.closure.theta:g}, which the tables use; {areas}"
        )
    if whole_record:
        warnings.append(
            "the record holds no two whole wet-and-dry cycles, so all of it is the design period"
        )
    return warnings


def _plan(config: Config, site: Target) -> Task:
    catchment = Catchment.of(config, site)
    if isinstance(catchment, Impossible):
        return catchment
    settings = config.settings(site, BalanceSettings)
    return BalanceTask(catchment, settings, config.sites[site.site].latitude)


JOB = Job("balance", "Water balance", "site", 1, BalanceSettings, _plan)
