"""The forecast job: which method serves, and what the result warns of."""

from dataclasses import dataclass, replace

import pandas as pd

from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.catchment import Catchment
from karstwatch.platform.analyses.daily_flow import before_cutoff, low_flow_m3s, mark_extrapolated
from karstwatch.platform.analyses.forecast import tables
from karstwatch.platform.analyses.forecast.finding import judge
from karstwatch.platform.analyses.forecast.issuing import Issued, issue
from karstwatch.platform.analyses.forecast.records import (
    Records,
    read_flow_alone,
    read_with_weather,
)
from karstwatch.platform.analyses.simulation.job import SimulationSettings
from karstwatch.platform.model.configuration import FLOWING, Config, Target
from karstwatch.platform.model.settings import Settings
from karstwatch.platform.model.tasks import Impossible, Inputs, Job, Metric, Outcome, Task
from karstwatch.vocabulary.wording import counted, listed

_RECENT_DAYS = 90


class ForecastSettings(Settings):
    """There are none: the periods and the threshold are those of the `simulation` table."""


@dataclass(frozen=True)
class ForecastTask(Task):
    """The next 30 days at one site's outlet; see docs/methods/forecast.md."""

    catchment: Catchment
    settings: SimulationSettings

    def compute(self, inputs: Inputs) -> Outcome:
        gauged_m3s, (records, lack) = inputs.days(self.catchment.outlet), self._read(inputs)
        issued = issue(records, inputs.steps)
        threshold_m3s = self.settings.threshold_m3s or low_flow_m3s(
            gauged_m3s[before_cutoff(gauged_m3s.index)]
        )
        ahead, beyond_record = mark_extrapolated(
            tables.daily(records, issued.live, threshold_m3s), "low_m3s", gauged_m3s
        )
        past = tables.hindcasts(records, issued.past)
        skill, skill_alone = (
            tables.skill(past),
            tables.skill(tables.hindcasts(records, issued.alone)),
        )
        own_skill = skill_alone if issued.is_from_flow_alone else skill
        metrics = {
            **_metrics(records, issued, ahead, own_skill),
            "threshold_m3s": threshold_m3s,
            "lowest_on_record_m3s": gauged_m3s.min(),
        }
        recent_m3s = gauged_m3s.iloc[-_RECENT_DAYS:].rename_axis("time")
        results = {
            "daily": ahead,
            "skill": skill.assign(flow_alone_skill_percent=skill_alone["skill_percent"]),
            "outlook": tables.joined_outlook(records, ahead, threshold_m3s),
            "hindcasts": past,
            "recent": recent_m3s.reset_index(name="discharge_m3s"),
        }
        warnings = _method_warnings(records, issued, lack) + _skill_warnings(own_skill)
        finding = judge(metrics, ahead, own_skill, gauged_m3s)
        return Outcome(metrics, results, warnings + beyond_record, finding=finding)

    def _read(self, inputs: Inputs) -> tuple[Records, str | None]:
        """The records and, if they have no soil model, the reason."""
        periods = self.settings.calibration, self.settings.validation
        try:
            return read_with_weather(inputs, self.catchment, periods), None
        except TooLittleDataError as reason:
            return read_flow_alone(inputs, self.catchment, periods), str(reason)


def _metrics(
    records: Records, issued: Issued, ahead: pd.DataFrame, skill: pd.DataFrame
) -> dict[str, Metric]:
    by_lead = ahead.set_index("lead_days")
    recent = issued.live.recent_error_ratio(records.scaled(records.flow_m3s.to_numpy()))
    return {
        "issued": f"{records.flow_m3s.index[-1]:%Y-%m-%d}",
        "method": "flow alone" if issued.is_from_flow_alone else "corrected model",
        "known_weather_days": issued.known_days,
        "latest_m3s": records.flow_m3s.iloc[-1],
        **{f"in_{lead}_days_m3s": by_lead["median_m3s"][lead] for lead in (7, 30)},
        "chance_below_threshold_percent": by_lead["below_by_then_percent"].iloc[-1],
        "band_coverage_percent": skill["coverage_percent"].mean(),
        "last_year_skill_percent": 100 * (1 - recent),
        "validation_start": str(records.split.validation[0]),
        "validation_end": str(records.split.validation[1]),
    }


def _method_warnings(records: Records, issued: Issued, lack: str | None) -> list[str]:
    if known_days := issued.known_days:
        return [
            f"it uses the weather of the {counted(known_days, 'day')} after the last flow as if "
            "measured. If that is a weather forecast, the band is too narrow. The skill is that "
            "of forecasts without such weather"
        ]
    if not issued.is_from_flow_alone:
        return []
    last_day = f"{records.flow_m3s.index[-1]:%Y-%m-%d}"
    lack = lack or f"needs the rain of {last_day} and the day before, and three years of weather"
    return [f"it uses past flow alone, and knows nothing of recent rain: the soil model {lack}"]


def _skill_warnings(skill: pd.DataFrame) -> list[str]:
    leads = [str(lead) for lead in skill["lead_days"][skill["skill_percent"] <= 0]]
    days = f"{listed(leads)} day{'s' * (leads != ['1'])}"
    return [f"{days} ahead, it was no better on withheld days than an unchanged flow"] * bool(leads)


def _plan(config: Config, site: Target) -> Task:
    catchment = Catchment.of(config, site)
    if isinstance(catchment, Impossible):
        return catchment
    # A month's sunshine would tell of the days to come.
    weather = tuple(need for need in catchment.weather if need.variable != "sunshine")
    outlet = replace(catchment.outlet, ended=True)
    catchment = replace(catchment, outlet=outlet, weather=weather, analogue=None, area_km2=None)
    return ForecastTask(catchment, config.settings(site, SimulationSettings))


JOB = Job("forecast", "Forecast", "site", 1, ForecastSettings, _plan, kinds=FLOWING)
