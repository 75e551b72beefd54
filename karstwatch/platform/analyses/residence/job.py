"""The residence job: from the outlet's flow, its curve and the rain to the age of its water."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, StrictBool

from karstwatch.analytics.recession.coarse_steps import coarse_step_days
from karstwatch.analytics.recession.curve_fitting import MIN_RECESSIONS
from karstwatch.analytics.recession.recessions import daily_noise, find_recessions
from karstwatch.analytics.residence.recharge_events import (
    Event,
    bridge_short_gaps,
    find_events,
    valid_from_days,
)
from karstwatch.analytics.residence.residence_time import mean_ages
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.daily_flow import (
    DailyFlow,
    Flow,
    before_cutoff,
    on_days,
    site_rain,
)
from karstwatch.platform.analyses.recession.tables import curve_of
from karstwatch.platform.analyses.residence import summary
from karstwatch.platform.analyses.residence.finding import judge
from karstwatch.platform.analyses.residence.mixture import Mixture, day_numbers, oldest_age_table
from karstwatch.platform.analyses.spring_check import SpringCheck
from karstwatch.platform.model.configuration import KARST_OUTLETS, Config, Target
from karstwatch.platform.model.settings import Day, Settings
from karstwatch.platform.model.tasks import (
    NO_OUTLET,
    Inputs,
    Job,
    Outcome,
    SeriesNeed,
    TableNeed,
    Task,
)
from karstwatch.vocabulary.arrays import Floats

_CONDUCTIVITIES = ("specific_conductance", "conductivity", "tds")
_DAILY_RUN_DAYS = 10


class ResidenceSettings(Settings):
    day: Day | None = None
    rain_lead_days: Annotated[int, Field(strict=True, ge=0, le=365)] = 3
    use_reconstruction: StrictBool = False


@dataclass(frozen=True)
class ResidenceTask(Task):
    """The residence time at one site's outlet; see docs/methods/residence.md."""

    settings: ResidenceSettings
    flow: DailyFlow
    segments: TableNeed
    cautions: TableNeed
    rain: SeriesNeed
    conductivities: tuple[SeriesNeed, ...]
    turbidity: SeriesNeed
    recessions: TableNeed
    spring: SpringCheck

    def compute(self, inputs: Inputs) -> Outcome:
        flow, segments = self.flow.read(inputs).without_dropouts(), inputs.table(self.segments)
        _require_daily(flow.m3s.to_numpy())
        dates = pd.DatetimeIndex(flow.m3s.index)
        rain_mm = on_days(inputs, self.rain, dates)
        found = self._find_events(flow.m3s, rain_mm, segments)
        events = _events(found, self._valid_from(inputs, found, dates), flow.m3s)
        mixture = Mixture(events, segments)
        series = _series(mixture, found, flow)
        day = _choose_day(series, self.settings.day)
        cautions = [
            text for text in inputs.table(self.cautions)["caution"] if text not in flow.warnings
        ]
        warnings = [*flow.warnings, *(f"in the master curve, {text}" for text in cautions)]
        distribution = mixture.distribution(day["time"], day["discharge_m3s"])
        if self.settings.day and day["time"].date() != self.settings.day:
            warnings.append(
                f"{self.settings.day} is no recession day of the record; the distribution is "
                f"that of the nearest day that is, {day['time'].date()}"
            )
        tables = {
            "oldest": oldest_age_table(distribution),
            "distribution": distribution,
            "series": series,
            "events": summary.with_ages(mixture.events, series),
            "hydrograph": pd.DataFrame(
                {
                    "time": dates,
                    "discharge_m3s": flow.m3s.to_numpy(),
                    "filled": flow.filled,
                    "precipitation_mm": rain_mm,
                }
            ),
            "segments": segments,
            "oldest_through_recession": mixture.oldest_ages_through(series, day["event"]),
            "recessions": inputs.table(self.recessions),
        }
        metrics = summary.day_metrics(mixture, day, distribution) | summary.record_metrics(series)
        warnings += summary.warnings(mixture, series, day, rain_mm)
        of_kind = self.spring.doubts(inputs, flow.m3s)
        finding = judge(metrics, day, inputs.supports[self.segments], of_kind)
        return Outcome(metrics, tables, warnings, finding=finding)

    def _find_events(
        self, flow_m3s: "pd.Series[float]", rain_mm: Floats, segments: pd.DataFrame
    ) -> list[Event]:
        flow, lead_days = flow_m3s.to_numpy(), self.settings.rain_lead_days
        noise = daily_noise(flow[before_cutoff(flow_m3s.index)])
        return find_events(bridge_short_gaps(flow), rain_mm, curve_of(segments), noise, lead_days)

    def _valid_from(
        self, inputs: Inputs, events: Sequence[Event], dates: pd.DatetimeIndex
    ) -> list[int | None]:
        """Each event's first valid day, by turbidity and the fullest conductivity record."""
        best = max(self.conductivities, key=lambda need: len(inputs.records[need]))
        return valid_from_days(events, *(on_days(inputs, n, dates) for n in (best, self.turbidity)))


def _require_daily(flow_m3s: Floats) -> None:
    """A coarse record has a curve, but hides the floods whose water is to be dated."""
    step_days = coarse_step_days(flow_m3s)
    if step_days and len(find_recessions(flow_m3s, _DAILY_RUN_DAYS)) < MIN_RECESSIONS:
        raise TooLittleDataError(
            f"needs daily discharge, to see each flood; it is usually {step_days} days apart"
        )


def _events(
    events: Sequence[Event], valid_from: Sequence[int | None], flow_m3s: "pd.Series[float]"
) -> pd.DataFrame:
    found, dates = pd.DataFrame(map(vars, events)), flow_m3s.index
    return pd.DataFrame(
        {
            "event": found.index + 1,
            "recharged": dates[found["recharge_day"].round().to_numpy(int)],
            "dated_by": found["dated_by"],
            "peak": dates[found["peak_day"].to_numpy()],
            "valid_from": dates[0] + pd.to_timedelta(np.array(valid_from, dtype=float), unit="D"),
            "end": dates[found["end_day"].to_numpy()],
            "lag_days": found["peak_day"] - found["recharge_day"],
            "peak_m3s": flow_m3s.to_numpy()[found["peak_day"]],
            "end_m3s": found["end_m3s"],
        }
    )


def _series(mixture: Mixture, events: Sequence[Event], flow: Flow) -> pd.DataFrame:
    """The residence time on each day with flow, from after a peak to the end of its recession."""
    spans = [range(event.peak_day + 1, event.end_day + 1) for event in events]
    days = np.array([day for span in spans for day in span], dtype=int)
    rows = np.repeat(np.arange(len(events)), [len(span) for span in spans])
    if not (known := flow.m3s.to_numpy()[days] > 0).any():
        raise TooLittleDataError("needs a day of falling flow; found none")
    days, rows = days[known], rows[known]
    dates, flow_m3s = flow.m3s.index[days], flow.m3s.to_numpy()[days]
    in_gap = (mixture.events["dated_by"] == "gap").to_numpy()
    ages = mean_ages(mixture.recharges, day_numbers(dates.to_series()), flow_m3s, in_gap)
    return pd.DataFrame(
        {
            "time": dates,
            "mrt_days": ages.mean_days,
            "valid": ~(dates < mixture.events["valid_from"].to_numpy()[rows]),
            "event": rows + 1,
            "discharge_m3s": flow_m3s,
            "filled": flow.filled[days],
            "oldest_share": ages.oldest_share,
            "gap_share": ages.marked_share,
            "unadjusted_mrt_days": ages.unadjusted_days,
        }
    )


def _choose_day(series: pd.DataFrame, wanted: date | None) -> "pd.Series[Any]":
    """The row of `series` nearest to the wanted day, by default the latest valid one."""
    if wanted:
        return series.iloc[int((series["time"] - pd.Timestamp(wanted)).abs().argmin())]
    return summary.valid_days(series).iloc[-1]


def _plan(config: Config, site: Target) -> Task:
    if (outlet := config.sites[site.site].outlet) is None:
        return NO_OUTLET
    settings = config.settings(site, ResidenceSettings)
    return ResidenceTask(
        settings,
        DailyFlow.of(outlet, settings.use_reconstruction),
        TableNeed(outlet, "recession", "segments"),
        TableNeed(outlet, "recession", "cautions"),
        site_rain(config, outlet),
        tuple(SeriesNeed(outlet, name, "daily") for name in _CONDUCTIVITIES),
        SeriesNeed(outlet, "turbidity", "daily"),
        TableNeed(outlet, "recession", "recessions"),
        SpringCheck.of(config, outlet),
    )


JOB = Job(
    "residence",
    "Residence time",
    "site",
    3,
    ResidenceSettings,
    _plan,
    follows="recession",
    kinds=KARST_OUTLETS,
)
