"""The Python interface: the operations of the commands, returning pandas objects."""

import logging
import os
import time
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import pandas as pd

from karstwatch.errors import UsageError
from karstwatch.platform.alerts.detect import Alert
from karstwatch.platform.config.load import load_config
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.loading.loader import load_configured, load_files
from karstwatch.platform.model.progress import Counts, FileReport, JobReport
from karstwatch.platform.queries.export import Selection, export_series
from karstwatch.platform.queries.inspection import ChannelSummary, inspect_file
from karstwatch.platform.queries.latest_flow import FlowState
from karstwatch.platform.queries.status import AnalysisState, SeriesState, read_state
from karstwatch.platform.queries.stored_result import Result, read_result
from karstwatch.platform.service.curator import Curator
from karstwatch.platform.service.maintenance import back_up
from karstwatch.platform.service.updating import run_once
from karstwatch.platform.storage.database.connection import Database
from karstwatch.platform.storage.imports import COUNT_NAMES
from karstwatch.vocabulary.periods import Moment

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class RunTables:
    """What a run loaded and computed. Both tables are empty if nothing was new."""

    files: pd.DataFrame
    analyses: pd.DataFrame


@dataclass(frozen=True)
class StatusTables:
    """One row for each station, series, analysis, open alert and gauged outlet."""

    stations: pd.DataFrame
    series: pd.DataFrame
    analyses: pd.DataFrame
    alerts: pd.DataFrame
    flows: pd.DataFrame


class Observatory(Curator):
    """An observatory's configuration, as it is now, with its database.

    `config` is the file or its folder; by default KARSTWATCH_CONFIG, or the current folder. What is
    refused raises `KarstwatchError`, except that a refused file or a failed analysis is a row of
    the returned table, so that it stops no other. A database that does not exist yet reads as an
    empty one, and is created by the first call that loads or sets up.
    """

    def __init__(self, config: PathLike | None = None) -> None:
        loaded = load_config(config)
        super().__init__(Workspace(loaded, Database(loaded.database_url)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Observatory({str(self._workspace.config.path)!r})"

    def close(self) -> None:
        self._workspace.database.close()

    @staticmethod
    def inspect(file: PathLike) -> pd.DataFrame:
        """One row for each column of a file, in its own unit and clock; `attrs` has its format."""
        inspection = inspect_file(Path(file))
        table = _frame(inspection.channels, ChannelSummary)
        table.attrs["format"] = inspection.format
        return table

    def ingest(
        self,
        files: PathLike | Iterable[PathLike] | None = None,
        station: str | None = None,
        *,
        replace: bool = False,
    ) -> pd.DataFrame:
        """Load `files` into `station`, or what is new in the configured files."""
        chosen = self._workspace.config.find_station(station) if station else None
        self._workspace.database.create()
        if files is None:
            only = {chosen.target} if chosen else None
            return _file_table(load_configured(self._workspace, only, replace))
        paths = [
            Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)
        ]
        if chosen is None:
            raise UsageError('say where the files belong, with station="SITE/STATION".')
        return _file_table(load_files(self._workspace, paths, chosen, replace))

    def run(
        self, target: str | None = None, analysis: str | None = None, *, force: bool = False
    ) -> RunTables:
        """Load what is new, then bring results up to date."""
        self._workspace.database.create()
        report = run_once(self._workspace, target, analysis, force)
        analyses = _frame(report.jobs, JobReport).astype({"target": "str"})
        return RunTables(_file_table(report.files), analyses)

    def status(self) -> StatusTables:
        """The age of the data, the state of each analysis, the alerts and the latest flows."""
        state = read_state(self._workspace, time.time())
        stations = [vars(station) for station in state.stations]
        series = [{"target": s.target, **vars(one)} for s in state.stations for one in s.series]
        return StatusTables(
            pd.DataFrame(stations, columns=["target", "simulated", "last_time", "age_hours"]),
            pd.DataFrame(series, columns=["target", *(f.name for f in fields(SeriesState))]),
            _frame(state.analyses, AnalysisState),
            _frame(state.alerts, Alert),
            _frame(state.flows, FlowState),
        )

    def export(
        self,
        target: str,
        variable: str,
        *,
        raw: bool = False,
        daily: bool = False,
        start: Moment | None = None,
        end: Moment | None = None,
    ) -> pd.DataFrame:
        """`value` and `flag`, indexed by instants in the site's zone, or by dates with no zone."""
        station = self._workspace.config.find_station(target)
        return export_series(self._workspace, station, Selection(variable, raw, daily, start, end))

    def results(self, target: str, analysis: str) -> Result:
        """The stored result of one analysis of a target."""
        return read_result(self._workspace, self._workspace.config.find(target), analysis)

    def backup(self, path: PathLike) -> Path:
        """Write the database to a file, or to a dated one in a folder; returns the file."""
        done = back_up(self._workspace.database, Path(path))
        if done.warning:
            log.warning(done.warning)
        return done.path


def _frame(records: Iterable[object], kind: type) -> pd.DataFrame:
    return pd.DataFrame([vars(r) for r in records], columns=[f.name for f in fields(kind)])


def _file_table(reports: Iterable[FileReport]) -> pd.DataFrame:
    """One row for each column of each file, loaded or left out, and one for each refused file."""
    rows: list[dict[str, object]] = []
    for report in reports:
        file = {"station": str(report.station), "file": report.path, **vars(Counts())}
        if report.refusal:
            rows.append({**file, "status": "refused", "reason": report.refusal})
        for part in report.columns:
            loaded = {"column": part.column, "variable": part.variable, **vars(part.counts)}
            rows.append({**file, **loaded, "status": "loaded"})
        for column, reason in report.left_out.items():
            rows.append({**file, "column": column, "status": "left out", "reason": reason})
    names = ["station", "file", "column", "variable", "status", *COUNT_NAMES, "reason"]
    return pd.DataFrame(rows, columns=names)
