"""Reading a task's inputs, and their provenance."""

from collections.abc import Iterable
from dataclasses import dataclass, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from karstwatch.platform.curation.describing import describe_correction, variable_of
from karstwatch.platform.jobs.planner import Plan, Planner
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.series import Series
from karstwatch.platform.model.settings import Settings
from karstwatch.platform.model.steps import Steps
from karstwatch.platform.model.tasks import Inputs, SeriesNeed, TableNeed
from karstwatch.platform.storage import results
from karstwatch.platform.storage.imports import origins
from karstwatch.platform.storage.series import read_all_days, read_values
from karstwatch.version import __version__
from karstwatch.vocabulary.flags import UNUSABLE, Flag
from karstwatch.vocabulary.times import time_text
from karstwatch.vocabulary.wording import listed

_FILES_LISTED = 50


@dataclass(frozen=True)
class Snapshot:
    """A plan with its inputs, all read in one transaction."""

    plan: Plan
    inputs: Inputs
    provenance: dict[str, object]
    warnings: list[str]

    @property
    def value_count(self) -> int:
        return sum(map(len, self.inputs.records.values()))


def take_snapshot(planner: Planner, plan: Plan, remember: bool) -> Snapshot:
    """Read a plan's inputs and provenance. With `remember`, its cached steps may be used."""
    site = planner.config.sites[plan.target.site]
    needs = plan.task.needs
    records = {n: _record(planner, n) for n in needs if isinstance(n, SeriesNeed)}
    tables = {n: _table(planner, n) for n in needs if isinstance(n, TableNeed)}
    steps = results.read_steps(planner.connection, plan.head.id) if plan.head and remember else {}
    # Raw values are only ever read with the corrected ones, so the provenance lists just those.
    filled = {n: record for n, record in records.items() if len(record) and n.resolution != "raw"}
    simulated = site.simulated or any((r.flags & Flag.SIMULATED).any() for r in filled.values())
    provenance = {
        "karstwatch_version": __version__,
        "method_version": plan.job.version,
        "fingerprint": plan.fingerprint,
        "simulated": simulated,
        "settings": _settings(plan.task),
        "inputs": [_describe(planner, need, record) for need, record in filled.items()],
        "corrections": _corrections(planner, plan),
        "results_used": [f"{target} {analysis}" for target, analysis in plan.prerequisites],
    }
    finest = {(n.station, n.variable): n for n in sorted(filled, key=lambda n: len(filled[n]))}
    warnings = [text for need in finest.values() for text in _flag_warnings(need, filled[need])]
    records = {need: rec if need.with_flagged else rec.usable() for need, rec in records.items()}
    findings = {need: planner.plan(need.target, need.analysis).finding for need in tables}
    supports = {need: found.support if found else None for need, found in findings.items()}
    inputs = Inputs(records, tables, site.timezone, Steps(plan.job.version, steps), supports)
    return Snapshot(plan, inputs, provenance, warnings)


def _corrections(planner: Planner, plan: Plan) -> list[dict[str, object]]:
    """The corrections in force on the series that a result uses, directly or through others."""
    found = {}
    for need in planner.series_used(plan):
        zone = planner.config.sites[need.station.site].zone
        for made in planner.corrections_at(need.station):
            if made.undone is None and variable_of(made.rule.action) in (None, need.variable):
                found[made.id] = {k: v for k, v in describe_correction(made, zone).items() if v}
    return [found[number] for number in sorted(found)]


def _record(planner: Planner, need: SeriesNeed) -> Record:
    sources = planner.sources(need)
    if need.resolution == "daily":
        days = read_all_days(planner.connection, sources)
        is_under_way = len(days) and days.times_s[-1] == planner.day_under_way_s(need)
        return days[:-1] if is_under_way else days
    if not sources:
        return Record.empty(daily=need.resolution == "reported daily")
    return read_values(planner.connection, sources[0], raw=need.resolution == "raw")


def _table(planner: Planner, need: TableNeed) -> pd.DataFrame | str:
    plan = planner.plan(need.target, need.analysis)
    if plan.idle:
        return str(plan.reason)
    head = plan.head
    assert head is not None, "the runner computes prerequisites first"
    if head.skip_reason:
        return head.skip_reason
    zone = planner.config.sites[need.target.site].zone
    return results.read_tables(planner.connection, head.id, zone, need.table)[need.table]


def _settings(task: object) -> dict[str, object]:
    """The settings and the facts of the site that are among a task's fields."""
    found: dict[str, object] = {}
    for name, value in vars(task).items():
        if isinstance(value, Settings):
            prefix = "" if name == "settings" else f"{name}."
            found |= {prefix + k: v for k, v in value.model_dump(mode="json").items()}
        elif isinstance(value, float | int):
            found[name] = value
        elif is_dataclass(value) and not isinstance(value, SeriesNeed | TableNeed):
            found |= _settings(value)
    return found


def _describe(planner: Planner, need: SeriesNeed, record: Record) -> dict[str, object]:
    zone = planner.config.sites[need.station.site].zone
    return {
        "station": str(need.station),
        "variable": need.variable,
        "daily": record.daily,
        "count": len(record),
        "first_time": time_text(int(record.times_s[0]), record.daily, zone),
        "last_time": time_text(int(record.times_s[-1]), record.daily, zone),
        **_files(planner, planner.sources(need)),
    }


def _files(planner: Planner, series: Iterable[Series]) -> dict[str, object]:
    files = origins(planner.connection, {one.id for one in series})
    return {"file_count": len(files), "files": [vars(file) for file in files[-_FILES_LISTED:]]}


def with_present_files(planner: Planner, plan: Plan, provenance: dict[str, Any]) -> dict[str, Any]:
    """A stored provenance, citing the files that supply its inputs now. A stale one is unchanged.

    Withdrawing or renaming a file may change no value, and then nothing is computed again.
    """
    if not plan.is_current or "inputs" not in provenance:
        return provenance
    # Entries are in the order of the needs, and two needs may be of one station and variable.
    used: dict[tuple[str, str, bool], list[list[Series]]] = {}
    for need in dict.fromkeys(n for n in plan.task.needs if isinstance(n, SeriesNeed)):
        if need.resolution != "raw" and (series := planner.sources(need)):
            daily = series[0].daily or need.resolution == "daily"
            used.setdefault((str(need.station), need.variable, daily), []).append(series)
    inputs = []
    for entry in provenance["inputs"]:
        waiting = used.get((entry["station"], entry["variable"], entry["daily"]))
        inputs.append(entry | _files(planner, waiting.pop(0)) if waiting else entry)
    return provenance | {"inputs": inputs}


def _flag_warnings(need: SeriesNeed, record: Record) -> list[str]:
    """A warning for the flagged values that are used, and one for those that are left out."""
    present = Flag(int(np.bitwise_or.reduce(record.flags)))
    present &= ~(Flag.SIMULATED | Flag.CORRECTED | Flag.ACCUMULATED)
    unused = Flag.OK if need.with_flagged else present & UNUSABLE
    warnings = []
    for flags, fate in ((present & ~unused, ""), (unused, ", and left out")):
        names = {flag: str(flag.name).lower().replace("_", " ") for flag in flags}
        if len(names) > 1:
            names = {f: f"{n} ({np.count_nonzero(record.flags & f):,})" for f, n in names.items()}
        if count := np.count_nonzero(record.flags & flags):
            warnings.append(
                f"{count:,} of {len(record):,} {need.variable} values at {need.station} are "
                f"flagged {listed(list(names.values()), ' or')}{fate}"
            )
    return warnings
