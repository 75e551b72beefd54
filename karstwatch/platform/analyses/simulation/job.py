"""The simulation job: its settings, its two models and their scores."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from karstwatch.analytics.balance.five_levels import monthly_means
from karstwatch.analytics.timeseries.skill import Skill, score
from karstwatch.analytics.weather.gap_filling import Weather
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.catchment import Catchment, weather_flags
from karstwatch.platform.analyses.daily_flow import low_flow_m3s, on_days
from karstwatch.platform.analyses.simulation.checklist import checklist
from karstwatch.platform.analyses.simulation.finding import judge
from karstwatch.platform.analyses.simulation.outlook import compute_outlook, hindcast_table
from karstwatch.platform.analyses.simulation.soil import SoilRun, run_soil_model
from karstwatch.platform.analyses.simulation.split import Split, hide_withheld, split_days
from karstwatch.platform.model.configuration import FLOWING, Config, Target
from karstwatch.platform.model.settings import Period, Positive, Settings
from karstwatch.platform.model.tasks import (
    Impossible,
    Inputs,
    Job,
    Metric,
    Outcome,
    SeriesNeed,
    Task,
)

_MODELS = ("soil", "five_level")
_SCORES = ("nse", "kge", "log_nse", "bias_percent")


class SimulationSettings(Settings):
    calibration: Period | None = None
    validation: Period | None = None
    threshold_m3s: Positive | None = None

    @model_validator(mode="after")
    def _check_no_overlap(self) -> Self:
        one, other = self.calibration, self.validation
        if one and other and one[0] <= other[1] and other[0] <= one[1]:
            raise ValueError("calibration and validation overlap. Give them separate days")
        return self


@dataclass(frozen=True)
class SimulationTask(Task):
    """The blind simulation and the outlook of one site; see docs/methods/simulation.md.

    `reported` is the outlet's flow where a file gave it as daily values; see `hide_withheld`.
    """

    catchment: Catchment
    settings: SimulationSettings
    reported: SeriesNeed

    def compute(self, inputs: Inputs) -> Outcome:
        catchment, settings = self.catchment, self.settings
        weather, gauged_m3s = catchment.read_weather(inputs), inputs.days(catchment.outlet)
        observed_m3s = gauged_m3s.reindex(weather.dates)
        is_gauged = (observed_m3s.notna() & ~weather.days["void"]).to_numpy()
        ends, periods = (
            (weather.cutoff, weather.last_rain_day),
            (settings.calibration, settings.validation),
        )
        split = split_days(weather.dates, is_gauged, *ends, *periods)
        reported = np.isfinite(on_days(inputs, self.reported, weather.dates))
        blind_m3s = hide_withheld(observed_m3s, split.withheld, reported)
        known_m3s = blind_m3s.where(split.learn_from).to_numpy()
        soil = run_soil_model(weather, catchment.latitude, known_m3s, inputs.steps)
        five_levels = self._five_levels(inputs, weather, observed_m3s, blind_m3s, split)
        daily = _daily(observed_m3s, five_levels.tables["daily"], soil, weather, split)
        threshold_m3s = settings.threshold_m3s or low_flow_m3s(
            gauged_m3s[
                (gauged_m3s.index < weather.cutoff) | gauged_m3s.index.isin(soil.dates[soil.fitted])
            ]
        )
        outlook = compute_outlook(soil, gauged_m3s, threshold_m3s)
        past = split.withheld & (weather.dates < weather.cutoff)
        evaluation = _evaluate(daily, soil, catchment.area_km2)
        metrics = {
            **evaluation.metrics,
            **five_levels.metrics,
            "validation_start": str(split.validation[0]),
            "validation_end": str(split.validation[1]),
            **outlook.metrics,
        }
        return Outcome(
            metrics,
            {
                "daily": daily.reset_index(names="time"),
                **outlook.tables,
                "hindcasts": hindcast_table(soil, observed_m3s, past, inputs.steps),
                **evaluation.tables,
                "parameters": soil.parameters(),
                "monthly": five_levels.tables["monthly"].reset_index(names="time"),
            },
            evaluation.warnings
            + catchment.weather_warnings(inputs, weather)
            + _snow_warnings(weather)
            + outlook.warnings
            + five_levels.warnings,
            finding=judge(metrics, soil.dates[-1]),
        )

    def _five_levels(
        self,
        inputs: Inputs,
        weather: Weather,
        observed_m3s: "pd.Series[float]",
        blind_m3s: "pd.Series[float]",
        split: Split,
    ) -> Outcome:
        """The five-level model's blind run, or empty columns and a warning if it lacks months."""
        daily = pd.DataFrame({"five_level_m3s": np.nan}, weather.dates)
        inside = pd.Series(split.withheld, weather.dates).resample("MS").min().astype(bool)
        months = pd.DataFrame({"observed_m3s": monthly_means(observed_m3s), "filled_m3s": np.nan})
        months = months[inside & weather.whole_months()]
        tables = {"daily": daily, "monthly": months}
        try:
            model = self.catchment.fit(inputs, weather, blind_m3s, split.learn_from)
        except TooLittleDataError as reason:
            return Outcome({}, tables, [f"the five-level model is left out: it {reason}"])
        daily["five_level_m3s"], months["filled_m3s"] = model.discharge_m3s, model.flows.flow_m3s
        routed_m3s = monthly_means(model.discharge_m3s).reindex(months.index).to_numpy()
        gauged_m3s, filled_m3s = months.to_numpy().T
        metrics: dict[str, Metric] = {
            "five_level_validation_monthly_nse": score(gauged_m3s, routed_m3s).nse,
            "filled_months_validation_nse": score(gauged_m3s, filled_m3s).nse,
            "tau_days": model.response.tau_days,
            "n": model.response.n,
        }
        return Outcome(metrics, tables, [f"in the five levels, {text}" for text in model.warnings])


def _daily(
    observed_m3s: "pd.Series[float]",
    five_levels: pd.DataFrame,
    soil: SoilRun,
    weather: Weather,
    split: Split,
) -> pd.DataFrame:
    daily = pd.DataFrame({"observed_m3s": observed_m3s}).join([five_levels, soil.daily()])
    fitted = daily.index.isin(soil.dates[soil.fitted])
    daily["period"] = np.select([split.withheld, fitted], ["validation", "calibration"], "")
    return daily.assign(weather=weather_flags(weather))[: soil.dates[-1]]


def _evaluate(daily: pd.DataFrame, soil: SoilRun, area_km2: float | None) -> Outcome:
    """Both models' skill in both periods, and the soil model's checklist and water budget."""
    skills: dict[tuple[str, str], Skill] = {}
    rows = []
    for period in ("validation", "calibration"):
        days = daily[(daily["period"] == period) & daily["soil_m3s"].notna()]
        days = days.dropna(subset="observed_m3s")
        held = days["observed_m3s"].between(days["soil_low_m3s"], days["soil_high_m3s"])
        for model in _MODELS:
            skill = score(days["observed_m3s"].to_numpy(), days[f"{model}_m3s"].to_numpy())
            coverage = 100 * held.mean() if model == "soil" else np.nan
            skills[model, period] = skill
            rows.append((model, period, *vars(skill).values(), coverage))
    table = pd.DataFrame(
        rows, columns=["model", "period", *_SCORES, "day_count", "band_coverage_percent"]
    )
    coverage_percent, accounts = float(table["band_coverage_percent"].iloc[0]), soil.accounts()
    checks = checklist(soil, skills["soil", "validation"], coverage_percent, area_km2)
    totals_mm = accounts.filter(like="_mm").drop(columns="recharge_mm").sum().to_numpy()
    metrics: dict[str, Metric] = {
        **{
            f"{model}_validation_{name}": getattr(skills[model, "validation"], name)
            for model in _MODELS
            for name in _SCORES
        },
        "band_coverage_percent": coverage_percent,
        "effective_area_km2": soil.calibration.model.area_km2,
        "soil_memory_days": soil.calibration.model.memory_days,
        "soil_balance_error_percent": round(100 * (totals_mm[1:].sum() / totals_mm[0] - 1), 6),
        "validation_day_count": skills["soil", "validation"].count,
    }
    tables = {"skill": table, "checklist": checks, "accounts": accounts.reset_index(names="time")}
    return Outcome(metrics, tables, list(checks["finding"][~checks["passed"]]))


def _snow_warnings(weather: Weather) -> list[str]:
    lacking = weather.temperature_degc().isna().any()
    return ["without air temperature in every season, the soil model lacks snow"] * bool(lacking)


def _plan(config: Config, site: Target) -> Task:
    catchment = Catchment.of(config, site)
    if isinstance(catchment, Impossible):
        return catchment
    reported = replace(catchment.outlet, resolution="reported daily")
    return SimulationTask(catchment, config.settings(site, SimulationSettings), reported)


JOB = Job(
    "simulation", "Simulation and outlook", "site", 3, SimulationSettings, _plan, kinds=FLOWING
)
