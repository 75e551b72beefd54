"""The five-level model run blind: as if the spring had not been gauged in the validation period."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from karstwatch.analytics.five_levels import monthly_means
from karstwatch.analytics.skill import score
from karstwatch.analytics.weather import Weather
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.catchment import Catchment, within
from karstwatch.platform.config.model import Config, Target
from karstwatch.platform.config.settings import Period, Settings
from karstwatch.platform.jobs.contract import Impossible, Inputs, Job, Outcome, Task
from karstwatch.platform.storage.results import Metric

_MIN_YEARS = 3
_DAYS_IN_COMPLETE_YEAR = 330
_MIN_VALIDATION_DAYS = 30


class SimulationSettings(Settings):
    calibration: Period | None = None
    validation: Period | None = None

    @model_validator(mode="after")
    def _apart(self) -> Self:
        one, other = self.calibration, self.validation
        if one and other and one[0] <= other[1] and other[0] <= one[1]:
            raise ValueError("calibration and validation overlap. Give them separate days")
        return self


@dataclass(frozen=True)
class SimulationTask(Task):
    catchment: Catchment
    settings: SimulationSettings

    def compute(self, inputs: Inputs) -> Outcome:
        weather = self.catchment.read_weather(inputs)
        dates, calibration = weather.dates, self.settings.calibration
        observed_m3s = inputs.days(self.catchment.outlet).reindex(dates)
        validation = self.settings.validation or _withhold(observed_m3s, weather, calibration)
        withheld = within(dates, validation)
        learn_from = ~withheld & (
            within(dates, calibration) if calibration else dates < weather.cutoff
        )
        model = self.catchment.fit(inputs, weather, observed_m3s.mask(withheld), learn_from)
        daily = pd.DataFrame({"observed_m3s": observed_m3s, "five_level_m3s": model.discharge_m3s})
        blind = [daily[name].where(withheld) for name in daily]
        by_day = score(*(series.to_numpy() for series in blind))
        warnings = model.warnings
        if by_day.count < _MIN_VALIDATION_DAYS:
            warnings.insert(0, f"only {by_day.count} gauged days lie in the validation period")
        elif by_day.nse < 0.5:
            warnings.insert(
                0, f"the blind daily NSE is {by_day.nse:.2f}: single days are unreliable"
            )
        by_month = score(*(monthly_means(series).to_numpy() for series in blind))
        metrics: dict[str, Metric] = {
            "five_level_validation_nse": by_day.nse,
            "five_level_validation_kge": by_day.kge,
            "five_level_validation_log_nse": by_day.log_nse,
            "five_level_validation_bias_percent": by_day.bias_percent,
            "five_level_validation_monthly_nse": by_month.nse,
            "validation_start": str(validation[0]),
            "validation_end": str(validation[1]),
            "validation_day_count": by_day.count,
            "tau_days": model.response.tau_days,
            "n": model.response.n,
        }
        role = np.select(
            [withheld, learn_from & observed_m3s.notna()], ["validation", "calibration"], ""
        )
        table = daily.assign(period=role)[: inputs.days(self.catchment.weather[0]).index[-1]]
        return Outcome(metrics, {"daily": table.reset_index(names="time")}, warnings)


def _withhold(
    observed_m3s: "pd.Series[float]", weather: Weather, calibration: Period | None
) -> Period:
    """The last third of the complete years or, given a calibration, the gauged days beyond it."""
    dates = weather.dates
    gauged = dates[observed_m3s.notna() & ~weather.days["void"] & (dates < weather.cutoff)]
    if calibration:
        days = [day.date() for day in gauged]
        beyond = [d for d in days if d > calibration[1]] or [d for d in days if d < calibration[0]]
        if not beyond:
            raise TooLittleDataError("needs gauged days outside `calibration` to validate on")
        return beyond[0], beyond[-1]
    years, counts = np.unique(gauged.year, return_counts=True)
    complete = years[counts >= _DAYS_IN_COMPLETE_YEAR].tolist()
    if len(complete) < _MIN_YEARS:
        raise TooLittleDataError(
            f"needs {_MIN_YEARS} complete calendar years of discharge and weather, to withhold the "
            f"last third, or a `validation` period; found {len(complete)}"
        )
    return date(complete[-round(len(complete) / 3)], 1, 1), date(complete[-1], 12, 31)


def _plan(config: Config, site: Target) -> Task:
    catchment = Catchment.of(config, site)
    if isinstance(catchment, Impossible):
        return catchment
    return SimulationTask(catchment, config.settings(site, SimulationSettings))


JOB = Job("simulation", "Blind simulation", "site", 1, SimulationSettings, _plan)
