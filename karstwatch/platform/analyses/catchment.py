"""What `balance` and `simulation` share: a site's daily records, and the five-level model's fit."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from karstwatch.analytics.balance.five_levels import FilledFlows, effective_inflow_m3s, fill_flows
from karstwatch.analytics.balance.transfer import GammaResponse, fit_response
from karstwatch.analytics.timeseries.series import learning_cutoff_s
from karstwatch.analytics.weather.gap_filling import STATE_VARIABLES, Weather, complete_weather
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.settings import Period, Settings, StationReference
from karstwatch.platform.model.tasks import NO_OUTLET, Impossible, Inputs, SeriesNeed
from karstwatch.vocabulary.arrays import Bools
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import DAY_S

_WEATHER = ("precipitation", "pet", "air_temperature_min", "air_temperature_max", *STATE_VARIABLES)


class BalanceSettings(Settings):
    """The settings of the five-level model, in both analyses; see docs/methods/balance.md."""

    analogue: StationReference | None = None
    period: Period | None = None
    max_gap_days: Annotated[int, Field(strict=True, ge=0)] = 10
    scale_pet_by_sunshine: Annotated[bool, Field(strict=True)] = False


@dataclass(frozen=True)
class DailyModel:
    """The filled months (level 1) and transfer function (level 4), with their daily flow."""

    flows: FilledFlows
    response: GammaResponse
    inflow_m3s: "pd.Series[float]"
    discharge_m3s: "pd.Series[float]"
    warnings: list[str]


@dataclass(frozen=True)
class Catchment:
    """A task's needs for the records of a site's outlet, weather station and analogue gauge."""

    outlet: SeriesNeed
    weather: tuple[SeriesNeed, ...]
    analogue: SeriesNeed | None
    area_km2: float | None
    latitude: float | None
    max_gap_days: int

    @classmethod
    def of(cls, config: Config, target: Target) -> "Catchment | Impossible":
        site, settings = config.sites[target.site], config.settings(target, BalanceSettings)
        if site.outlet is None:
            return NO_OUTLET
        analogue = target.resolve(settings.analogue) if settings.analogue else None
        names = _WEATHER + ("sunshine",) * settings.scale_pet_by_sunshine
        return cls(
            outlet=SeriesNeed(site.outlet, "discharge", "daily"),
            weather=tuple(SeriesNeed(site.weather or site.outlet, n, "daily") for n in names),
            analogue=SeriesNeed(analogue, "discharge", "daily") if analogue else None,
            area_km2=site.area_km2,
            latitude=site.latitude,
            max_gap_days=settings.max_gap_days,
        )

    def read_weather(self, inputs: Inputs, blind_from: pd.Timestamp | None = None) -> Weather:
        """The weather with its gaps filled. Its `cutoff` follows from the span shared with flow.

        From `blind_from` on, no day depends on a later one: normals end there, and fill the gaps.
        """
        rain = inputs.records[self.weather[0]]
        if not len(rain) and self.weather[0].station == self.outlet.station:
            raise TooLittleDataError(
                "needs daily precipitation; set the site's `weather` to a station that has it"
            )
        first_s = max(inputs.require(need).times_s[0] for need in (self.weather[0], self.outlet))
        end_s = int(rain.times_s[-1]) + DAY_S
        if first_s >= end_s:
            raise TooLittleDataError("needs discharge and weather for the same years; none overlap")
        cutoff = blind_from or pd.Timestamp(learning_cutoff_s(int(first_s), end_s), unit="s")
        measured = {n.variable: inputs.days(n) for n in self.weather if len(inputs.records[n])}
        return complete_weather(pd.DataFrame(measured), cutoff, self.max_gap_days, not blind_from)

    def fit(
        self, inputs: Inputs, weather: Weather, flow_m3s: "pd.Series[float]", learn_from: Bools
    ) -> DailyModel:
        """Fit levels 1 and 4 on the days `learn_from`. It and `flow_m3s` have `weather`'s dates."""
        learn_from = learn_from & ~weather.days["void"].to_numpy()
        has_analogue = self.analogue is not None and len(inputs.records[self.analogue])
        analogue_m3s = inputs.days(self.analogue) if self.analogue and has_analogue else None
        flows = fill_flows(flow_m3s, analogue_m3s, weather, learn_from)
        inflow_m3s = effective_inflow_m3s(flows, weather, self.area_km2, learn_from)
        # A new day must not change the fit's arguments, or it would be repeated. So they end on the
        # last training day, and are rounded: their last digits depend on how pandas sums a record.
        known = slice(np.flatnonzero(learn_from)[-1] + 1)
        observed_m3s = np.where(learn_from, flow_m3s.to_numpy(), np.nan)
        rounded_m3s = inflow_m3s[known].astype(np.float32).astype(float)
        response = inputs.steps.call(fit_response, rounded_m3s, observed_m3s[known])
        discharge_m3s = pd.Series(response.route(inflow_m3s), weather.dates)
        if (inflow_m3s >= 0).all():
            discharge_m3s = discharge_m3s.clip(lower=0)  # FFT rounding can go below zero
        return DailyModel(
            flows,
            response,
            pd.Series(inflow_m3s, weather.dates),
            discharge_m3s.mask(weather.days["void"]),
            self._warnings(flows, response),
        )

    def weather_warnings(self, inputs: Inputs, weather: Weather) -> list[str]:
        """Warnings about what the weather lacks, and about sunshine scaling that was not done."""
        flags, warnings = weather_flags(weather), []
        if weather.pet_source == "latitude":
            warnings.append(
                f"{self.weather[0].station} has no air temperature or `pet` in all twelve months, "
                "so evapotranspiration is a rough estimate from the latitude, and too high for a "
                "cold catchment. Load daily air temperature to improve it"
            )
        rain = inputs.records[self.weather[0]][1:-1]  # a log always begins and ends in mid-day
        if len(partial_s := rain.times_s[rain.flags & int(Flag.PARTIAL) > 0]):
            warnings.append(
                "the rain gauge covers only part of some wet days "
                f"({_span(inputs.times(partial_s, daily=True))}), so their rain may be too low"
            )
        known = flags.index[flags != "missing"]
        if len(bridged := flags.index[flags == "bridged"]):
            warnings.append(
                f"short gaps in the weather are bridged ({_span(bridged)}): rain is its monthly "
                "normal there, and the rest is interpolated or normal"
            )
        inner = flags[known[0] : weather.last_rain_day]
        if len(missing := inner.index[inner == "missing"]):
            warnings.append(
                f"rain or temperature has long gaps ({_span(missing)}): the models run through "
                "them on normals, and nothing is fitted or reported there"
            )
        if any(need.variable == "sunshine" for need in self.weather) and (
            "pet" in weather.days or "sunshine" not in weather.days
        ):
            warnings.append("PET is not scaled: that takes `sunshine`, and no measured `pet`")
        return warnings

    def _warnings(self, flows: FilledFlows, response: GammaResponse) -> list[str]:
        warnings = []
        if self.analogue and not any("analogue" in r.predictors for r in flows.regressions):
            warnings.append(
                f"the analogue {self.analogue.station} shares too few gauged months with the "
                "outlet, and is not used"
            )
        for regression in flows.regressions:
            if regression.months_filled > 1 and regression.cross_validated_r2 < 0.5:
                warnings.append(
                    f"{regression.months_filled} months are filled by a weak regression "
                    f"(cross-validated R2 {regression.cross_validated_r2:.2f}) on "
                    f"{', '.join(regression.predictors)}"
                )
        if response.at_bound:
            warnings.append("a parameter of the transfer function is at its bound")
        return warnings


def weather_flags(weather: Weather) -> "pd.Series[str]":
    """For each day: "missing" in a long gap of the weather, "bridged" in a short one, else ""."""
    flags = np.select([weather.days["void"], weather.days["bridged"]], ["missing", "bridged"], "")
    return pd.Series(flags, weather.dates)


def _span(days: "pd.Index[pd.Timestamp]") -> str:
    if len(days) == 1:
        return f"on {days[0]:%Y-%m-%d}"
    return f"{len(days):,} days between {days[0]:%Y-%m-%d} and {days[-1]:%Y-%m-%d}"


def within(dates: pd.DatetimeIndex, period: Period) -> Bools:
    """Which dates lie in the period, both ends included."""
    days = dates.to_numpy().astype("datetime64[D]")
    return np.asarray((days >= np.datetime64(period[0])) & (days <= np.datetime64(period[1])))
