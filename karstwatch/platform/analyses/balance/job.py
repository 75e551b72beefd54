"""The five-level model on all the data: water balance, storage and long-term daily flow."""

from dataclasses import dataclass, replace

import pandas as pd

from karstwatch.analytics.balance.five_levels import (
    Balance,
    DesignPeriod,
    FilledFlows,
    balance,
    choose_period,
    compare_means,
)
from karstwatch.analytics.balance.storage_volume import RETURN_PERIODS_YEARS, describe_storage
from karstwatch.analytics.timeseries.yearly import mean_factor
from karstwatch.analytics.weather.gap_filling import Weather
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.balance.finding import MOST_YEARS_OF_FLOW, judge
from karstwatch.platform.analyses.balance.sunshine import compare_sunshine
from karstwatch.platform.analyses.catchment import (
    BalanceSettings,
    Catchment,
    DailyModel,
    weather_flags,
    within,
)
from karstwatch.platform.analyses.daily_flow import on_days
from karstwatch.platform.model.configuration import FLOWING, Config, Target
from karstwatch.platform.model.settings import Period
from karstwatch.platform.model.tasks import (
    Impossible,
    Inputs,
    Job,
    Metric,
    Metrics,
    Outcome,
    SeriesNeed,
    Task,
)
from karstwatch.vocabulary.times import DAY_S, YEAR_DAYS
from karstwatch.vocabulary.wording import number

_DEPTHS = ("precipitation_mm", "runoff_mm", "evapotranspiration_mm")


@dataclass(frozen=True)
class BalanceTask(Task):
    """The water balance of one site; see docs/methods/balance.md."""

    catchment: Catchment
    settings: BalanceSettings
    sunshine: SeriesNeed

    def compute(self, inputs: Inputs) -> Outcome:
        weather, area_km2 = self.catchment.read_weather(inputs), self.catchment.area_km2
        flow_m3s = inputs.days(self.catchment.outlet).reindex(weather.dates)
        model = self.catchment.fit(inputs, weather, flow_m3s, weather.dates < weather.cutoff)
        period = choose_period(model.flows, weather)
        if self.settings.period:
            period = _configured_period(period, self.settings.period, weather)
        budget = balance(model.flows, weather, period, self.catchment.latitude, area_km2)
        daily = _daily(model, budget, flow_m3s, weather)
        by_time = {
            "monthly": budget.monthly[
                [*_DEPTHS, "storage_mm", "pet_mm", "discharge_m3s", "gauged"]
            ],
            "yearly": _yearly(budget.monthly),
            "daily": daily,
            "filled": _filled(model.flows, weather),
            "cycles": period.years,
        }
        by_time["monthly"]["bridged_day_count"] = weather.days["bridged"].resample("MS").sum()
        tables = {name: table.reset_index(names="time") for name, table in by_time.items()}
        long_m3s = daily["discharge_m3s"].resample("MS").mean()
        tables["means"] = compare_means(model.flows, long_m3s).reset_index()
        tables["regressions"] = _regressions(model.flows)
        storage = _storage(budget)
        chosen_by = "setting" if self.settings.period else "cycles" if period.cycles else "record"
        metrics = _metrics(budget, period, model, daily["discharge_m3s"], area_km2)
        warnings = _area_warnings(budget, area_km2) + _period_warnings(period, budget, chosen_by)
        warnings += _storage_warnings(metrics, len(budget.monthly))
        warnings += self.catchment.weather_warnings(inputs, weather) + model.warnings
        main = Outcome({**metrics, "period_chosen_by": chosen_by}, tables, warnings)
        whole = Outcome.joined([main, storage, self._sunshine(inputs, weather, model, period)])
        return replace(whole, finding=judge(metrics, len(budget.monthly), weather.pet_source))

    def _sunshine(
        self, inputs: Inputs, weather: Weather, model: DailyModel, period: DesignPeriod
    ) -> Outcome:
        """The balance with measured sunshine against the one without, if it can scale the PET."""
        if not len(inputs.records[self.sunshine]) or weather.pet_source == "pet":
            return Outcome({}, {})
        plain = weather.days.drop(columns="sunshine", errors="ignore")
        hours = weather.days.get("sunshine", on_days(inputs, self.sunshine, weather.dates))
        site = self.catchment.latitude, self.catchment.area_km2
        without, scaled = (
            balance(model.flows, replace(weather, days=days), period, *site)
            for days in (plain, plain.assign(sunshine=hours))
        )
        return compare_sunshine(without, scaled, self.settings.scale_pet_by_sunshine)


def _daily(
    model: DailyModel, budget: Balance, flow_m3s: "pd.Series[float]", weather: Weather
) -> pd.DataFrame:
    """The daily table. The period is routed as if it repeated, so its volume is the balance's."""
    days = budget.daily_evapotranspiration_mm.index
    inflow_m3s = model.inflow_m3s[days].to_numpy()
    routed_m3s = model.response.route_cycle(inflow_m3s)
    columns = {
        "discharge_m3s": routed_m3s.clip(min(inflow_m3s.min(), 0)),  # undo FFT rounding
        "observed_m3s": flow_m3s,
        "evapotranspiration_mm": budget.daily_evapotranspiration_mm,
        "weather": weather_flags(weather),
    }
    return pd.DataFrame(columns, days)


def _yearly(monthly: pd.DataFrame) -> pd.DataFrame:
    """The totals of each whole year, counted from the start of the design period."""
    sums = monthly[[*_DEPTHS, "pet_mm", "gauged"]].astype(float).rolling(12).sum()[11::12]
    yearly = sums.assign(storage_mm=monthly["storage_mm"]).round(9)
    yearly["gauged_month_count"] = yearly.pop("gauged").astype(int)
    return yearly.set_axis(monthly.index[::12][: len(yearly)])


def _filled(flows: FilledFlows, weather: Weather) -> pd.DataFrame:
    """Each month's gauged or estimated flow. An estimate from incomplete weather is left out."""
    known_m3s = flows.flow_m3s.where(flows.gauged | weather.whole_months())
    table = pd.DataFrame({"discharge_m3s": known_m3s, "gauged": flows.gauged})
    return table.loc[known_m3s.dropna().index[0] : known_m3s.dropna().index[-1]]


def _storage(budget: Balance) -> Outcome:
    """The statistics of storage; none if the balance does not close, since storage then drifts."""
    if budget.closure is None or not budget.closure.closes:
        return Outcome({}, {})
    spread = describe_storage(budget.monthly["storage_mm"].to_numpy())
    metrics = {f"storage_{name}": getattr(spread, name) for name in ("mean_mm", "sd_mm", "skew")}
    if spread.lowest_mm is None:
        return Outcome(metrics, {})
    columns = {
        "return_period_years": RETURN_PERIODS_YEARS,
        "lowest_storage_mm": spread.lowest_mm,
        "highest_storage_mm": spread.highest_mm,
    }
    return Outcome(metrics, {"return_periods": pd.DataFrame(columns)})


def _configured_period(found: DesignPeriod, period: Period, weather: Weather) -> DesignPeriod:
    """The user's period, widened to whole months."""
    first, last = period[0].replace(day=1), pd.Timestamp(period[1]) + pd.offsets.MonthEnd(0)
    if (last.date() - first).days < 364:
        raise TooLittleDataError("needs a `period` of a year or more")
    usable = within(weather.dates, (first, last.date())) & ~weather.days["void"].to_numpy()
    if lacking := (last.date() - first).days + 1 - int(usable.sum()):
        raise TooLittleDataError(
            f"needs weather for all of `period` ({first} to {last.date()}); {lacking} days lack it"
        )
    return replace(found, first_day=pd.Timestamp(first), last_day=last, cycles=0)


def _metrics(
    budget: Balance,
    period: DesignPeriod,
    model: DailyModel,
    daily_m3s: "pd.Series[float]",
    area_km2: float | None,
) -> dict[str, Metric]:
    monthly, closure = budget.monthly, budget.closure
    closes = closure is not None and closure.closes
    years = len(daily_m3s) / YEAR_DAYS
    days = pd.DatetimeIndex(monthly.index).days_in_month.to_numpy()
    mean_m3s = float((monthly["discharge_m3s"] * days).sum() / days.sum())
    swing_mm = monthly["storage_mm"].max() - monthly["storage_mm"].min()
    volume_m3 = swing_mm * area_km2 * 1000 if area_km2 and closes else None
    yearly_m3s = monthly["discharge_m3s"].rolling(12).mean()[11::12]
    factor = mean_factor(yearly_m3s.to_numpy())
    yearly_m3 = mean_m3s * YEAR_DAYS * DAY_S if mean_m3s > 0 else float("nan")
    return {
        "theta": closure.theta if closure and closes else None,
        "extractable_volume_m3": volume_m3,
        "extractable_years_of_flow": None if volume_m3 is None else volume_m3 / yearly_m3,
        "mean_discharge_m3s": mean_m3s,
        "mean_discharge_low_m3s": mean_m3s / factor,
        "mean_discharge_high_m3s": mean_m3s * factor,
        **{f"{name}_per_year": monthly[name].sum(skipna=False) / years for name in _DEPTHS},
        "misclosure_mm_per_year": closure.misclosure_mm / years if closure else None,
        "area_min_km2": budget.area_min_km2,
        "area_max_km2": budget.area_max_km2,
        "period_start": str(period.first_day.date()),
        "period_end": str(period.last_day.date()),
        "cycle_count": period.cycles,
        "filled_month_count": int((~monthly["gauged"]).sum()),
        "tau_days": model.response.tau_days,
        "n": model.response.n,
        "daily_volume_error_percent": round(100 * (daily_m3s.mean() / mean_m3s - 1), 6)
        if mean_m3s
        else None,
    }


def _regressions(flows: FilledFlows) -> pd.DataFrame:
    rows = [{**vars(r), "predictors": ", ".join(r.predictors)} for r in flows.regressions]
    return pd.DataFrame(rows)


def _area_warnings(budget: Balance, area_km2: float | None) -> list[str]:
    least, most = budget.area_min_km2, budget.area_max_km2
    if least is None or least <= 0:
        areas = "no area would close it, so check the units of rain and discharge"
    else:
        span = f"{number(least)} to {number(most)} km2" if most else f"{number(least)} km2 or more"
        areas = f"an area of {span} would close it"
    warnings = []
    if budget.closure is None:
        warnings.append(f"without the site's `area_km2` the balance is open; {areas}")
    elif not budget.closure.closes:
        gain_mm = budget.closure.misclosure_mm
        warnings.append(
            f"the balance does not close for {area_km2:g} km2: storage "
            f"{'gains' if gain_mm > 0 else 'loses'} {abs(gain_mm):,.0f} mm even with theta = "
            f"{budget.closure.theta:g}, which the tables use; {areas}"
        )
    return warnings


def _storage_warnings(metrics: Metrics, month_count: int) -> list[str]:
    if not (years := metrics["extractable_years_of_flow"] or 0) > MOST_YEARS_OF_FLOW:
        return []
    return [
        f"the extractable volume equals {number(years, 2)} years of the outlet's whole flow. It is "
        f"the range of a running sum over {month_count // 12} years, in which errors of rain and "
        "evaporation pile up, so do not take it for water that can be pumped"
    ]


def _period_warnings(period: DesignPeriod, budget: Balance, chosen_by: str) -> list[str]:
    if chosen_by == "record":
        return [
            f"the longest unbroken weather ({period.first_day:%Y-%m} to {period.last_day:%Y-%m}) "
            "holds no two whole wet-and-dry cycles, so all of it is the design period"
        ]
    uneven = "`period` is not whole years, so storage is made equal in two different seasons"
    return [uneven] if len(budget.monthly) % 12 else []


def _plan(config: Config, site: Target) -> Task:
    catchment = Catchment.of(config, site)
    if isinstance(catchment, Impossible):
        return catchment
    sunshine = replace(catchment.weather[0], variable="sunshine")
    return BalanceTask(catchment, config.settings(site, BalanceSettings), sunshine)


JOB = Job("balance", "Water balance", "site", 3, BalanceSettings, _plan, kinds=FLOWING)
