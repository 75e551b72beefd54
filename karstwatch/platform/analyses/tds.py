"""Dissolved solids, as a derived series of the station."""

from dataclasses import dataclass, fields, replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from karstwatch.analytics.sensors.solutes import (
    DEFAULT_TDS_FACTOR,
    dissolved_solids_mgl,
    fit_tds_factor,
    specific_conductance_uscm,
)
from karstwatch.analytics.timeseries.daily import DayBoundary, aggregate_days
from karstwatch.analytics.timeseries.series import learning_cutoff_s
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.deriving import flags_at, measured
from karstwatch.platform.model.configuration import IN_WATER, Config, Target
from karstwatch.platform.model.findings import Doubt, Finding
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.settings import NotNegative, Settings
from karstwatch.platform.model.tasks import (
    Inputs,
    Job,
    Metric,
    Metrics,
    Outcome,
    Resolution,
    SeriesNeed,
    Task,
)
from karstwatch.vocabulary.times import HOUR_S
from karstwatch.vocabulary.wording import between, number

_WATER_DEGC = (-2, 60)
_PLAUSIBLE_FACTORS = (0.4, 1.1)
_USUAL_FACTORS = (0.55, 0.75)
"""The range in most natural waters."""
_MIN_SAMPLES = 3
_MOST_LABORATORY_SAMPLES = 500


class TdsSettings(Settings):
    factor: Annotated[float, Field(strict=True, gt=0, le=2)] | None = None
    max_gap_hours: NotNegative = 3.0


@dataclass(frozen=True)
class TdsSources:
    """The series that TDS can come from at one resolution, from the most direct to the least."""

    tds: SeriesNeed
    specific_conductance: SeriesNeed
    conductivity: SeriesNeed
    water_temperature: SeriesNeed

    @classmethod
    def at(cls, station: Target, resolution: Resolution) -> "TdsSources":
        sources = cls(*(measured(station, field.name, resolution) for field in fields(cls)))
        temperature = replace(sources.water_temperature, only_with="conductivity")
        return replace(sources, water_temperature=temperature)


@dataclass(frozen=True)
class TdsTask(Task):
    """Converts conductance to TDS, by a factor that is set, fitted to samples or the default."""

    settings: TdsSettings
    days: DayBoundary
    logged: TdsSources
    reported: TdsSources

    def compute(self, inputs: Inputs) -> Outcome:
        warnings: list[str] = []
        logged, reported = (
            self._conductance(inputs, s, warnings) for s in (self.logged, self.reported)
        )
        timed, dated = (inputs.records[s.tds].usable() for s in (self.logged, self.reported))
        # Daily conductance is wanted only to pair with dated samples.
        days = reported.over(self._daily_means(logged)) if len(dated) else reported
        samples = [self._pair(timed, logged), self._pair(dated, days)]
        factor, source = self._factor(pd.concat(samples), warnings)
        # A measured value stands in only where there is no conductance, or it would be a spike.
        logged = _solids(logged, factor).over(
            timed[np.isnan(samples[0]["conductance_uscm"].to_numpy())]
        )
        reported = _solids(reported, factor).over(dated[days.locate(dated.times_s) < 0])
        values = np.concatenate((logged.usable().values, reported.usable().values))
        if not len(values):
            lack = "found none" + " that passes the checks" * bool(len(logged))
            raise TooLittleDataError(
                "needs specific_conductance, or conductivity with water_temperature; "
                + (warnings[0] if warnings else lack)
            )
        metrics: dict[str, Metric] = {
            "mean_mgl": values.mean(),
            "min_mgl": values.min(),
            "max_mgl": values.max(),
            "factor": factor,
            "factor_source": source,
            "value_count": len(values),
        }
        days = reported.usable().over(self._daily_means(logged))
        tables = {
            "daily": pd.DataFrame(
                {"time": inputs.times(days.times_s, True), "tds_mgl": days.values}
            )
        }
        if len(paired := pd.concat(samples).dropna().sort_index()[-_MOST_LABORATORY_SAMPLES:]):
            dates = inputs.times(paired.pop("date_s").to_numpy(), daily=True)
            tables["samples"] = paired.set_axis(dates).reset_index()
        is_assumed = source == "default" and len(values) > len(timed) + len(dated)
        return Outcome(metrics, tables, warnings, (logged, reported), _judge(metrics, is_assumed))

    def _conductance(self, inputs: Inputs, sources: TdsSources, warnings: list[str]) -> Record:
        """Specific conductance: as measured, else from conductivity and water temperature."""
        stated = inputs.records[sources.specific_conductance]
        raw = inputs.records[sources.conductivity]
        raw = raw[stated.locate(raw.times_s) < 0]
        compensated = self._compensate(raw, inputs.records[sources.water_temperature])
        if lacking := len(raw) - len(compensated):
            warnings.append(
                f"{lacking:,} conductivity values have no water_temperature to bring them to 25 C "
                "(if the sensor does that itself, name the column specific_conductance)"
            )
        conductance = stated.over(compensated)
        if dry := int((conductance.values <= 0).sum()):
            warnings.append(
                f"{dry:,} conductances of zero or less give no TDS: a dry or failed probe"
            )
        return conductance[conductance.values > 0]

    def _pair(self, samples: Record, conductance: Record) -> pd.DataFrame:
        """Each measured TDS with the conductance at its time, or on its date."""
        max_gap_s = 0 if samples.daily else self.settings.max_gap_hours * HOUR_S
        columns = {
            "date_s": samples.times_s if samples.daily else self.days.dates_s(samples.times_s),
            "tds_mgl": samples.values,
            "conductance_uscm": conductance.usable().samples.at(samples.times_s, max_gap_s),
        }
        return pd.DataFrame(columns, samples.times_s)

    def _factor(self, samples: pd.DataFrame, warnings: list[str]) -> tuple[float, str]:
        if self.settings.factor:
            return self.settings.factor, "setting"
        samples = samples[samples["conductance_uscm"] > 0]
        if len(samples) > _MOST_LABORATORY_SAMPLES:  # a probe's own TDS, which grows with its log
            cutoff_s = learning_cutoff_s(samples.index.min(), samples.index.max() + 1)
            samples = samples[samples.index < cutoff_s]
        if len(samples) >= _MIN_SAMPLES:
            factor = fit_tds_factor(
                samples["conductance_uscm"].to_numpy(), samples["tds_mgl"].to_numpy()
            )
            if _PLAUSIBLE_FACTORS[0] <= factor <= _PLAUSIBLE_FACTORS[1]:
                return factor, f"fitted to {len(samples):,} samples"
            warnings.append(f"the samples give a factor of {factor:.3g}, so check their units")
        elif len(samples):
            warnings.append(
                f"fitting the factor needs {_MIN_SAMPLES} samples; found {len(samples)}"
            )
        return DEFAULT_TDS_FACTOR, "default"

    def _compensate(self, raw: Record, temperature: Record) -> Record:
        low, high = _WATER_DEGC
        temperature = temperature[
            (temperature.values >= low) & (temperature.values <= high)
        ].usable()
        degc = temperature.samples.at(raw.times_s, self.settings.max_gap_hours * HOUR_S)
        raw, degc = raw[np.isfinite(degc)], degc[np.isfinite(degc)]
        flags = raw.flags | flags_at(temperature, raw.times_s)
        return Record(raw.times_s, specific_conductance_uscm(raw.values, degc), flags, raw.daily)

    def _daily_means(self, logged: Record) -> Record:
        if not len(logged := logged.usable()):
            return Record.empty(daily=True)
        days = aggregate_days(logged.samples, logged.flags, "mean", self.days).dropna()
        return Record(
            days.index.to_numpy(), days["value"].to_numpy(), days["flag"].to_numpy(), True
        )


def _judge(metrics: Metrics, is_factor_assumed: bool) -> Finding:
    mean_mgl = metrics["mean_mgl"]
    if is_factor_assumed:
        span = between(*(mean_mgl * factor / metrics["factor"] for factor in _USUAL_FACTORS))
        doubt = Doubt(
            "the factor from conductance to solids is assumed",
            f"load {_MIN_SAMPLES} laboratory samples or set `factor`",
        )
        return Finding.of(
            [f"the water carries {span} mg/L of dissolved solids on average"], [doubt]
        )
    span = between(metrics["min_mgl"], metrics["max_mgl"])
    mean = f"the water carries {number(mean_mgl, 3)} mg/L of dissolved solids on average"
    return Finding.of([mean + f", and ranges from {span} mg/L" * (" to " in span)])


def _solids(conductance: Record, factor: float) -> Record:
    return replace(conductance, values=dissolved_solids_mgl(conductance.values, factor))


def _plan(config: Config, station: Target) -> Task:
    return TdsTask(
        config.settings(station, TdsSettings),
        config.station(station).days,
        TdsSources.at(station, "logged"),
        TdsSources.at(station, "reported daily"),
    )


JOB = Job(
    "tds",
    "Dissolved solids",
    "station",
    3,
    TdsSettings,
    _plan,
    derives="tds",
    kinds=IN_WATER,
    variables=("tds", "specific_conductance", "conductivity"),
)
