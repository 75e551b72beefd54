"""The tracer job: all of a site's tests as tables."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.tracer.finding import judge
from karstwatch.platform.analyses.tracer.injections import (
    LEAST_SAMPLES,
    MOMENTS,
    Injection,
    TracerResult,
    TracerTest,
    analyse_injection,
)
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.findings import Doubt
from karstwatch.platform.model.settings import Settings
from karstwatch.platform.model.tasks import (
    Impossible,
    Inputs,
    Job,
    NotSetUp,
    Outcome,
    SeriesNeed,
    TableNeed,
    Task,
)
from karstwatch.vocabulary.times import DAY_S, instant_s, parse_zone
from karstwatch.vocabulary.wording import listed

_FIGURES = (
    *(f"{moment}_days" for moment in MOMENTS),
    *(f"{moment}_velocity_mh" for moment in MOMENTS),
    "peak_ugl",
    "background_ugl",
    "detection_ugl",
    "recovered_kg",
    "recovery_percent",
    "mrt_days",
    "fitted_velocity_mh",
    "dispersivity_m",
    "peclet_number",
    "fit_nse",
    "conduit_volume_m3",
    "cross_section_m2",
)
_OVERLAP = Doubt("its background holds the tail of an earlier test", "set `background_ugl`")


class TracerSettings(Settings):
    injections: tuple[Injection, ...] = ()


@dataclass(frozen=True)
class TracerTask(Task):
    """Analyses each of a site's tracer tests, which are `watches`."""

    settings: TracerSettings
    watches: tuple[TracerTest, ...]

    def compute(self, inputs: Inputs) -> Outcome:
        rows: list[dict[str, Any]] = []
        curves, doubts, warned = [], [], defaultdict[str, list[str]](list)
        for number, test in enumerate(self.watches, start=1):
            injection = test.injection
            result = analyse_injection(inputs, test, self._end_s(inputs, test))
            name = injection.name or f"test {number}"
            row = {"test": number, "name": name, "station": str(test.station)}
            rows.append(
                {
                    **row,
                    "injected": result.start_s,
                    "mass_kg": injection.mass_kg,
                    "distance_m": injection.distance_m,
                }
                | {figure: result.figures.get(figure, np.nan) for figure in _FIGURES}
                | {"duration_hours": injection.duration_hours}
            )
            curves.append(_curve(inputs, number, result))
            doubts.append(result.doubts)
            for warning in result.warnings:
                warned[warning].append(name)
        if all(len(curve) < LEAST_SAMPLES for curve in curves):
            raise TooLittleDataError(
                f"needs {LEAST_SAMPLES} `tracer` values at {self.watches[0].station} after the "
                f"injection; found {len(curves[0])}"
            )
        tests = pd.DataFrame(rows)
        tests["injected"] = inputs.times(tests["injected"].tolist(), daily=False)
        for row_number in _overlapped(tests):
            warned[f"{_OVERLAP.reason}, so too little is recovered"].append(
                tests["name"][row_number]
            )
            doubts[row_number].append(_OVERLAP)
        warnings = [f"{listed(names)}: {warning}" for warning, names in warned.items()]
        found = tests.dropna(subset="peak_days").sort_values("injected", kind="stable")
        latest = found.iloc[-1].to_dict() if len(found) else {}
        metrics = {
            "test_count": len(tests),
            "detected_count": len(found),
            "latest_test": latest.get("name"),
        }
        metrics |= {figure: latest.get(figure) for figure in _FIGURES}
        finding = judge(metrics, doubts[latest["test"] - 1] if latest else [])
        tables = {"tests": tests, "curves": pd.concat(curves)}
        return Outcome(metrics, tables, warnings, finding=finding)

    def _end_s(self, inputs: Inputs, test: TracerTest) -> float:
        """When a test ends: at its `end`, else at the next injection sampled at its station."""
        zone = parse_zone(inputs.timezone)
        if test.injection.end:
            return instant_s(test.injection.end, zone)
        own_s = instant_s(test.injection.time, zone)
        others = (other for other in self.watches if other.station == test.station)
        starts_s = (instant_s(other.injection.time, zone) for other in others)
        return min((start_s for start_s in starts_s if start_s > own_s), default=np.inf)


def _overlapped(tests: pd.DataFrame) -> list[int]:
    """The row of each test whose background is raised by the tail of an earlier one."""
    ordered = tests.sort_values("injected", kind="stable")
    stations = ordered.groupby("station")
    raised_ugl = ordered["background_ugl"] - stations["background_ugl"].cummin()
    return ordered.index[raised_ugl > 2 * stations["detection_ugl"].transform("min")].tolist()


def _curve(inputs: Inputs, number: int, result: TracerResult) -> pd.DataFrame:
    """The samples up to five centroid times, so that a logger left running adds no more."""
    times_s = result.samples.times_s
    table = pd.DataFrame(
        {
            "time": inputs.times(result.start_s + times_s, daily=False),
            "test": number,
            "elapsed_days": times_s / DAY_S,
            "excess_ugl": result.samples.values,
            "recovered_percent": np.nan
            if result.recovered_percent is None
            else result.recovered_percent,
            "fitted_ugl": np.nan if result.fitted_ugl is None else result.fitted_ugl,
        }
    )
    last_day = max(5 * result.figures.get("centroid_days", np.inf), table["elapsed_days"][:3].max())
    return table[table["elapsed_days"] <= last_day]


def _plan(config: Config, site: Target) -> Task:
    settings, outlet = config.settings(site, TracerSettings), config.sites[site.site].outlet
    if not settings.injections:
        return NotSetUp("needs `injections`: the time, mass and distance of a tracer test")
    tests, zone = [], config.sites[site.site].zone
    for number, injection in enumerate(settings.injections, start=1):
        if injection.end and instant_s(injection.end, zone) <= instant_s(injection.time, zone):
            return Impossible(f"injections[{number}]: `end` must come after `time`")
        if (station := site.resolve(injection.station) if injection.station else outlet) is None:
            return Impossible("needs each injection's `station`, or the site's `outlet`")
        tracer, flow = (
            (SeriesNeed(station, name, "logged"), SeriesNeed(station, name, "reported daily"))
            for name in ("tracer", "discharge")
        )
        residence = TableNeed(site, "residence", "series") if station == outlet else None
        tests.append(TracerTest(injection, tracer, flow, residence))
    return TracerTask(settings, tuple(tests))


JOB = Job("tracer", "Tracer tests", "site", 3, TracerSettings, _plan, follows="residence")
