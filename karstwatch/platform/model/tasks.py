"""What an analysis declares, and what it gives back.

A job plans one task for each target. The task's fields are all that its result may depend on, and
they are what is fingerprinted, so a computation has no way to read something undeclared.
"""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from karstwatch.errors import TooLittleDataError
from karstwatch.platform.model.configuration import Config, Kind, Scope, Target
from karstwatch.platform.model.findings import Finding, Support
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.settings import Settings
from karstwatch.platform.model.steps import Steps
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.times import DAY_S, as_index, parse_zone

Metric = float | int | str | bool | None
Metrics = Mapping[str, Any]
"""Metrics as they are read, by code that knows the type of each."""


Resolution = Literal["logged", "reported daily", "daily", "finest", "occasional", "raw"]
"""`daily` is the reported values over the aggregated ones; `finest` is logged if that is a log.

`occasional` is the logged values if they average under one a day, as gaugings by hand do.
`raw` is the logged values as their files gave them, before any correction or check.
"""


@dataclass(frozen=True)
class SeriesNeed:
    """A task's request for a station's corrected variable, which may have no values.

    Stage and discharge are the derived ones where a compensation or a rating gives them, unless
    they are wanted as `measured`. Values that failed a check are left out, except `with_flagged`.
    One that is wanted `only_with` another variable is not read where the station has none of that.
    Daily values that must have `ended` leave out a last day on which the log is still under way.
    """

    station: Target
    variable: str
    resolution: Resolution
    derived_by: str | None = None
    measured: bool = False
    with_flagged: bool = False
    only_with: str | None = None
    ended: bool = False


@dataclass(frozen=True)
class TableNeed:
    """A task's request for a table of another result, which is brought up to date first."""

    target: Target
    analysis: str
    table: str


Need = SeriesNeed | TableNeed


@dataclass(frozen=True)
class Inputs:
    """One snapshot of all that a task needs. A table of a skipped result is the reason, as text.

    `supports` says how firm the result behind each table is.
    """

    records: Mapping[SeriesNeed, Record]
    tables: Mapping[TableNeed, pd.DataFrame | str]
    timezone: str
    steps: Steps
    supports: Mapping[TableNeed, Support | None] = field(default_factory=dict)

    def require(self, need: SeriesNeed) -> Record:
        """The record of a need. Raises `TooLittleDataError` if it is empty."""
        if not len(record := self.records[need]):
            kind = "daily " if need.resolution == "daily" else ""
            raise TooLittleDataError(f"needs {kind}{need.variable} at {need.station}; found none")
        return record

    def days(self, need: SeriesNeed) -> "pd.Series[float]":
        """Every day from the first value to the last, missing where there is none."""
        record = self.require(need)
        dates_s = np.arange(record.times_s[0], record.times_s[-1] + 1, DAY_S)
        values = np.full(len(dates_s), np.nan)
        values[(record.times_s - dates_s[0]) // DAY_S] = record.values
        return pd.Series(values, as_index(dates_s, daily=True))

    def table(self, need: TableNeed) -> pd.DataFrame:
        if isinstance(found := self.tables[need], str):
            raise TooLittleDataError(f"needs the {need.analysis} of {need.target}, which {found}")
        return found

    def times(self, times_s: Ints | list[int], daily: bool) -> pd.DatetimeIndex:
        """Stored times as a column of a result: dates, or instants in the site's zone."""
        return as_index(np.asarray(times_s, dtype=np.int64), daily, parse_zone(self.timezone))


@dataclass(frozen=True)
class Outcome:
    """A result, or a part of one. `derived` holds records of the variable that the job derives."""

    metrics: Mapping[str, Metric]
    tables: Mapping[str, pd.DataFrame]
    warnings: list[str] = field(default_factory=list)
    derived: tuple[Record, ...] = ()
    finding: Finding | None = None

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        """The metrics, tables and warnings of all the parts."""
        return cls(
            {name: value for part in parts for name, value in part.metrics.items()},
            {name: table for part in parts for name, table in part.tables.items()},
            [warning for part in parts for warning in part.warnings],
        )


@dataclass(frozen=True)
class Task(ABC):
    """One analysis of one target."""

    @abstractmethod
    def compute(self, inputs: Inputs) -> Outcome:
        """Compute deterministically, in any process. Raise `TooLittleDataError` to be skipped."""

    @property
    def is_costly(self) -> bool:
        """Whether it takes time even without values."""
        return False

    @property
    def needs(self) -> list[Need]:
        return list(dict.fromkeys(_needs_in(self)))


@dataclass(frozen=True)
class Impossible(Task):
    """The task of a target whose configuration lacks something."""

    reason: str

    def compute(self, inputs: Inputs) -> Outcome:
        raise TooLittleDataError(self.reason)


@dataclass(frozen=True)
class NotSetUp(Impossible):
    """The task of an analysis that applies only where the user sets it up."""


NO_OUTLET = Impossible("needs the site's `outlet`: the station that drains it")


@dataclass(frozen=True)
class Job:
    """An analysis. Raise `version` with any change that alters its results.

    Without an interval of its own it takes that of the job it `follows`. Otherwise it would make
    that job run at every scan. An `optional` one is neither run nor listed for a target whose task
    is `Impossible`. Nor is any for a station, or a site's outlet, whose kind is not among `kinds`.
    A station that has values, but of none of the `variables`, is one where it does not apply.
    """

    name: str
    title: str
    scope: Scope
    version: int
    settings: type[Settings]
    plan: Callable[[Config, Target], Task]
    derives: str | None = None
    follows: str | None = None
    optional: bool = False
    kinds: tuple[Kind, ...] = ()
    variables: tuple[str, ...] = ()


FLOW_VARIABLES = ("discharge", "stage", "pressure")
"""Discharge, and what a rating or a barometer can turn into it."""


def _needs_in(thing: object) -> Iterator[Need]:
    if isinstance(thing, SeriesNeed | TableNeed):
        yield thing
    elif dataclasses.is_dataclass(thing):
        yield from _needs_in(tuple(vars(thing).values()))
    elif isinstance(thing, tuple):
        for item in thing:
            yield from _needs_in(item)
