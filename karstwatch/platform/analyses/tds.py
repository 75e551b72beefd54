"""Dissolved solids, as a derived series of the station."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from karstwatch.analytics.daily import DayBoundary, aggregate_days
from karstwatch.analytics.solutes import (
    DEFAULT_TDS_FACTOR,
    dissolved_solids_mgl,
    specific_conductance_uscm,
)
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.config.model import Config, Target
from karstwatch.platform.config.settings import NotNegative, Settings
from karstwatch.platform.jobs.contract import Inputs, Job, Outcome, Resolution, SeriesNeed, Task
from karstwatch.platform.storage.records import Record
from karstwatch.vocabulary.times import HOUR_S

_WATER_DEGC = (-2, 60)


class TdsSettings(Settings):
    factor: Annotated[float, Field(strict=True, gt=0, le=2)] = DEFAULT_TDS_FACTOR
    max_gap_hours: NotNegative = 3.0


@dataclass(frozen=True)
class Probes:
    """What a station may measure at one resolution, from the most direct to the least."""

    tds: SeriesNeed
    specific_conductance: SeriesNeed
    conductivity: SeriesNeed
    water_temperature: SeriesNeed

    @classmethod
    def at(cls, station: Target, resolution: Resolution) -> "Probes":
        return cls(*(SeriesNeed(station, name, resolution) for name in cls.__match_args__))


@dataclass(frozen=True)
class TdsTask(Task):
    settings: TdsSettings
    days: DayBoundary
    logged: Probes
    reported: Probes

    def compute(self, inputs: Inputs) -> Outcome:
        warnings: list[str] = []
        logged, reported = (self._derive(inputs, p, warnings) for p in (self.logged, self.reported))
        values = np.concatenate((logged.values, reported.values))
        if not len(values):
            raise TooLittleDataError(
                "needs specific_conductance, or conductivity with water_temperature; "
                + (warnings[0] if warnings else "found none")
            )
        days = reported.over(self._daily_means(logged))
        metrics = {
            "mean_mgl": values.mean(),
            "min_mgl": values.min(),
            "max_mgl": values.max(),
            "factor": self.settings.factor,
            "value_count": len(values),
        }
        table = pd.DataFrame({"time": inputs.times(days.times_s, True), "tds_mgl": days.values})
        return Outcome(metrics, {"daily": table}, warnings, derived=(logged, reported))

    def _derive(self, inputs: Inputs, probes: Probes, warnings: list[str]) -> Record:
        """A value that is already at 25 C wins, so nothing is compensated twice."""
        stated, raw = (
            inputs.records[probes.specific_conductance],
            inputs.records[probes.conductivity],
        )
        raw = raw[stated.locate(raw.times_s) < 0]
        compensated = self._compensate(raw, inputs.records[probes.water_temperature])
        if lacking := len(raw) - len(compensated):
            warnings.append(
                f"{lacking:,} conductivity values have no water_temperature to bring them to 25 C "
                "(if the sensor does that itself, name the column specific_conductance)"
            )
        conductance = stated.over(compensated)
        if negative := int((conductance.values < 0).sum()):
            warnings.append(f"{negative:,} negative conductance values give no TDS")
        kept = conductance[conductance.values >= 0]
        solids = dissolved_solids_mgl(kept.values, self.settings.factor)
        return inputs.records[probes.tds].over(Record(kept.times_s, solids, kept.flags, kept.daily))

    def _compensate(self, raw: Record, temperature: Record) -> Record:
        low, high = _WATER_DEGC
        temperature = temperature[(temperature.values >= low) & (temperature.values <= high)]
        degc = temperature.samples.at(raw.times_s, self.settings.max_gap_hours * HOUR_S)
        raw, degc = raw[np.isfinite(degc)], degc[np.isfinite(degc)]
        flags = raw.flags | temperature.flags[np.searchsorted(temperature.times_s, raw.times_s)]
        return Record(raw.times_s, specific_conductance_uscm(raw.values, degc), flags, raw.daily)

    def _daily_means(self, logged: Record) -> Record:
        if not len(logged):
            return Record.empty(daily=True)
        days = aggregate_days(logged.samples, logged.flags, "mean", self.days).dropna()
        return Record(
            days.index.to_numpy(), days["value"].to_numpy(), days["flag"].to_numpy(), True
        )


def _plan(config: Config, station: Target) -> Task:
    return TdsTask(
        config.settings(station, TdsSettings),
        config.station(station).days,
        Probes.at(station, "logged"),
        Probes.at(station, "reported daily"),
    )


JOB = Job("tds", "Dissolved solids", "station", 1, TdsSettings, _plan, derives="tds")
