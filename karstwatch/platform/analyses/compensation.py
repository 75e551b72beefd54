"""Stage from a sealed logger and a barometer, as a derived series of the station."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from karstwatch.analytics.sensors.barometry import water_column_m
from karstwatch.analytics.sensors.ice import cold_spells, iced
from karstwatch.analytics.sensors.limits import Checks
from karstwatch.platform.analyses.deriving import apply_edits, edits_of, flags_at, measured
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.corrections import (
    Compensation,
    Edit,
    Rule,
    accepted,
    rows_by_rule,
    rules_of,
)
from karstwatch.platform.model.findings import Doubt, Finding
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.settings import Settings
from karstwatch.platform.model.tasks import Impossible, Inputs, Job, Outcome, SeriesNeed, Task
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import HOUR_S
from karstwatch.vocabulary.wording import counted

_LEAST_SHARE = 0.9
_LEAST_DEPTH_M = 0.01
"""Two pressure sensors in the same air differ by about this much."""


class CompensationSettings(Settings):
    """There are none: each compensation is a stored correction."""


@dataclass(frozen=True)
class CompensationTask(Task):
    """Subtracts air pressure from the logger's readings, period by period."""

    rules: tuple[Rule[Compensation], ...]
    edits: tuple[Rule[Edit], ...]
    sources: tuple[SeriesNeed, ...]
    barometers: tuple[SeriesNeed, ...]
    reported: SeriesNeed
    temperature: SeriesNeed
    ice_rise_m: float | None

    def compute(self, inputs: Inputs) -> Outcome:
        stage, rows = Record.empty(), []
        others = inputs.records[self.sources[0]]
        for need in self.sources:
            source = inputs.records[need]
            for action, inside in rows_by_rule(self.rules, source):
                if action.source == need.variable:
                    part = self._stage(source[inside], action, inputs)
                    stage = stage.over(apply_edits(part, self._edits_after(need.variable)))
                    others = others[np.isnan(source[inside].samples.at(others.times_s, 3 * HOUR_S))]
                    dry = int(np.count_nonzero(part.flags & Flag.OUT_OF_WATER))
                    rows.append((action.source, action.barometer, inside.sum(), len(part), dry))
        counts = ["value_count", "compensated_count", "out_of_water_count"]
        table = pd.DataFrame(rows, columns=["source", "barometer", *counts])
        total, done, dry = map(int, table[counts].sum())
        warnings = _warnings(total, done, dry) if done else [f"it {self._missing_input(total)}"]
        if len(others) and any(rule.action.source == "stage" for rule in self.rules):
            warnings.append(f"{len(others):,} levels lie outside its period, and pass as they are")
        metrics = {
            "compensated_count": done,
            "without_air_pressure_count": total - done,
            "out_of_water_count": dry,
            "median_stage_m": float(np.median(stage.values)) if len(stage) else None,
        }
        derived = (self._with_ice(stage, inputs).over(others), inputs.records[self.reported])
        return Outcome(metrics, {"periods": table}, warnings, derived, _judge(total, done, dry))

    def _with_ice(self, stage: Record, inputs: Inputs) -> Record:
        temperature = inputs.records[self.temperature]
        spells = cold_spells(temperature.samples, temperature.flags)
        if not spells or self.ice_rise_m is None:
            return stage
        found = iced(stage.samples, stage.flags, spells, Checks(ice_rise=self.ice_rise_m))
        return accepted(replace(stage, flags=stage.flags | found * int(Flag.ICE)), self.edits)

    def _edits_after(self, source: str) -> list[Rule[Edit]]:
        """The edits still to apply to the stage computed from `source`.

        A measured stage already has its edits. Only `accept` is repeated, for the new flags.
        """
        return [rule for rule in self.edits if source != "stage" or rule.action.kind == "accept"]

    def _stage(self, source: Record, action: Compensation, inputs: Inputs) -> Record:
        need = next(each for each in self.barometers if str(each.station) == action.barometer)
        air = inputs.records[need].usable()
        air_kpa = air.samples.at(source.times_s, action.max_gap_hours * HOUR_S)
        source, air_kpa = source[np.isfinite(air_kpa)], air_kpa[np.isfinite(air_kpa)]
        density = action.density_kgm3
        head_m = (
            source.values if action.source == "stage" else water_column_m(source.values, density)
        )
        depth_m = head_m - water_column_m(air_kpa, density)
        # A level that still holds the air's pressure rises without ice, so ice is judged anew.
        flags = source.flags & ~int(Flag.ICE) | flags_at(air, source.times_s)
        flags |= (depth_m < _LEAST_DEPTH_M) * int(Flag.OUT_OF_WATER)
        return replace(source, values=depth_m + action.sensor_height_m, flags=flags)

    def _missing_input(self, total: int) -> str:
        last = self.rules[-1].action
        if total:
            return (
                f"needs logged air_pressure at {last.barometer}, at the times of the {last.source}"
            )
        return f"needs logged {last.source} in its period"


def _judge(total: int, done: int, dry: int) -> Finding:
    doubts = []
    if done < _LEAST_SHARE * total or not done:
        doubts.append(Doubt("air pressure or readings are missing", "load both for the same days"))
    if dry > done / 2:
        doubts.append(Doubt("the logger seems mostly out of the water", "check both units"))
    known = f"air pressure is taken off {done:,} of {counted(total, 'reading')}"
    return Finding.of(
        [known, "the whole course of the stage cannot be told yet" * bool(doubts)], doubts
    )


def _warnings(total: int, done: int, dry: int) -> list[str]:
    warnings = []
    if total - done > 2:
        warnings.append(
            f"{total - done:,} of {total:,} values have no air pressure near their time"
        )
    if dry > done / 2:
        warnings.append(
            "the logger is mostly out of the water; unless the spring was dry, check both units, "
            "and that it is not vented or compensated already"
        )
    return warnings


def _plan(config: Config, station: Target) -> Task:
    if not (rules := rules_of(config.corrections_at(station), Compensation)):
        return Impossible("needs a barometer; see `karstwatch compensate`")
    barometers = sorted({station.resolve(rule.action.barometer) for rule in rules})
    if gone := [each for each in barometers if not config.has_station(each)]:
        return Impossible(f"needs the barometer {gone[0]}, which is no longer configured")
    return CompensationTask(
        rules,
        edits_of(config, station, "stage"),
        (measured(station, "stage"), measured(station, "pressure")),
        tuple(measured(each, "air_pressure") for each in barometers),
        measured(station, "stage", "reported daily"),
        measured(station, "water_temperature"),
        config.station(station).checks_of("stage").ice_rise,
    )


JOB = Job(
    "compensation",
    "Compensation",
    "station",
    3,
    CompensationSettings,
    _plan,
    derives="stage",
    optional=True,
)
