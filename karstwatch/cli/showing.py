"""`status`, `export`, `report` and `results`. Those that return a number give the exit status."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import typer

from karstwatch.cli.console import columns, say, show, show_json
from karstwatch.errors import KarstwatchError, UsageError, suggest
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.loading.files import is_watched
from karstwatch.platform.queries.export import Selection, export_series
from karstwatch.platform.queries.latest_flow import FlowState
from karstwatch.platform.queries.status import AnalysisState, State, read_state
from karstwatch.platform.queries.stored_result import Result, read_result, result_workbook
from karstwatch.platform.queries.table_files import (
    as_csv,
    with_text_times,
    write_table,
    write_whole,
)
from karstwatch.vocabulary.wording import counted, describe_age, listed, number

_ROWS_SHOWN = 13


def status(config: Path | None, as_json: bool) -> int:
    with Workspace.open(config) as workspace:
        state = read_state(workspace, time.time())
    if as_json:
        show_json(asdict(state))
    else:
        _show_state(state)
    return int(bool(state.alerts))


def export(config: Path | None, target: str, selection: Selection, output: Path | None) -> None:
    with Workspace.open(config) as workspace:
        table = export_series(workspace, workspace.config.find_station(target), selection)
        if output:
            _refuse_if_watched(workspace, output)
    if table.attrs["stale"]:
        say("Stale: data or settings have changed since these were made. Run `karstwatch run`.")
    if table.attrs["has_daily_too"]:
        say("These are the logged values. The station has daily ones too: add --daily.")
    if output is None:
        typer.echo(as_csv(table.reset_index()), nl=False)
    else:
        write_table(table.reset_index(), output)
        say(f"Wrote {counted(len(table), 'value')} in {table.attrs['unit']} to {output}.")


def report(config: Path | None, site: str, output: Path) -> None:
    from karstwatch.ui.report.html_file import compose_report

    if output.suffix.lower() not in (".html", ".htm"):
        raise UsageError(
            f"the report is HTML, which a browser prints to PDF. End {output} in .html."
        )
    with Workspace.open(config) as workspace:
        _refuse_if_watched(workspace, output)
        text = compose_report(workspace, site)
        state = read_state(workspace, time.time(), workspace.config.find(site).site)
    write_whole(output, lambda temp: temp.write_text(text, encoding="utf-8"))
    say(f"Wrote {output}.")
    if stale := sum(analysis.stale for analysis in state.analyses):
        say(f"It marks {counted(stale, 'result')} as stale or not computed. Run `karstwatch run`.")


def results(
    config: Path | None,
    target: str,
    analysis: str,
    as_json: bool,
    table: str | None,
    output: Path | None,
) -> int:
    given = [
        name
        for name, value in (("--json", as_json), ("--table", table), ("--output", output))
        if value
    ]
    if len(given) > 1:
        raise UsageError(f"{listed(given)} do not go together. Choose one.")
    if output and output.suffix.lower() != ".xlsx":
        raise UsageError(f"--output writes an Excel file. End {output} in .xlsx, or use --table.")
    with Workspace.open(config) as workspace:
        result = read_result(workspace, workspace.config.find(target), analysis)
        if output:
            _refuse_if_watched(workspace, output)
    if result.status == "pending":
        raise KarstwatchError(
            f"{analysis} has not been computed for {result.target}. Run `karstwatch run`."
        )
    if (table or output) and not result.tables:
        raise KarstwatchError(f"{_headline(result)}\nThere is no table to write.")
    if table:
        _write_table(result, table)
    elif output:
        write_whole(output, lambda temp: temp.write_bytes(result_workbook(result)))
        say(f"{_headline(result)}\nWrote {counted(len(result.tables), 'table')} to {output}.")
    elif as_json:
        tables = {n: {"rows": len(t), "columns": list(t.columns)} for n, t in result.tables.items()}
        show_json({**vars(result), "tables": tables})
    else:
        _show_result(result)
    return int(result.status == "failed")


def _refuse_if_watched(workspace: Workspace, output: Path) -> None:
    if is_watched(workspace.config, output):
        raise UsageError(f"{output} is one of a station's own files. Write somewhere else.")


def _write_table(result: Result, name: str) -> None:
    if name not in result.tables:
        raise UsageError(f"{result.analysis} has no table '{name}'. {suggest(name, result.tables)}")
    if result.stale or result.simulated:
        say(_headline(result))
    typer.echo(as_csv(result.tables[name]), nl=False)


def _headline(result: Result) -> str:
    text = f"{result.target} {result.analysis}{' (simulated data)' * result.simulated}: "
    text += f"{result.status}: {result.reason}" if result.reason else result.status
    if result.status == "failed" and result.tables:
        return f"{text}\nWhat follows is the last good result, which is stale."
    if result.stale and result.status != "failed":
        return f"{text}\nStale: its data or settings have changed. Run `karstwatch run`."
    return text


def _show_result(result: Result) -> None:
    show(_headline(result))
    if result.finding:
        show(f"\n{result.finding}\nSupport: {result.support}")
    if result.metrics:
        show("\n" + columns(([name, number(v)] for name, v in result.metrics.items()), "  "))
    if result.warnings:
        show("\n".join(["\nWarnings:", *(f"  - {warning}" for warning in result.warnings)]))
    if not result.tables:
        return
    name, first = next(iter(result.tables.items()))
    if 0 < len(first) <= _ROWS_SHOWN and len(first.columns) <= 10:
        rows = ([number(cell) for cell in row] for row in with_text_times(first).to_numpy(object))
        show(f"\n{name}:\n{columns([list(first.columns), *rows], '  ')}")
    sizes = [f"{name} ({counted(len(table), 'row')})" for name, table in result.tables.items()]
    show(f"\nTables, for --table NAME: {', '.join(sizes)}")
    show(f"Computed {result.provenance['computed_at']} from:")
    for used in result.provenance["inputs"]:
        span = f"{used['first_time']} to {used['last_time']}"
        show(f"  {used['station']} {used['variable']}, {counted(used['count'], 'value')}, {span}")


def _standing(flow: FlowState) -> str:
    below = f"below its threshold of {number(flow.threshold_m3s, 3)}" * flow.is_below_threshold
    return ", and ".join(filter(None, [flow.standing, below])) or "-"


def _show_analyses(analyses: Sequence[AnalysisState]) -> None:
    """A row for each analysis that applies, and then a row for each target that has others."""
    rows, others = [], defaultdict[str, list[str]](list)
    for each in analyses:
        if each.applies or each.status != "skipped":
            rows.append([each.target, each.analysis, each.state, each.reason or ""])
        else:
            others[each.target].append(each.analysis)
    show(columns([["Target", "Analysis", "State", "Reason"], *rows]) + "\n")
    if others:
        rows = [[target, ", ".join(names)] for target, names in others.items()]
        show(columns([["Target", "Does not apply here"], *rows]) + "\n")


def _show_state(state: State) -> None:
    show(f"Database: {state.database}\n")
    stations = [
        [
            station.target + " (simulated)" * station.simulated,
            station.last_time or "-",
            describe_age(station.age_hours),
            ", ".join(dict.fromkeys(series.variable for series in station.series))
            + (f"; {counted(n, 'conflict')}" if (n := station.conflicts) else ""),
        ]
        for station in state.stations
    ]
    show(columns([["Station", "Last value", "Age", "Variables"], *stations]) + "\n")
    if flows := [
        [f.target, number(f.discharge_m3s, 3), f.time, number(f.normal_m3s, 3), _standing(f)]
        for f in state.flows
    ]:
        show(columns([["Outlet", "m3/s", "At", "Normal", "For the season"], *flows]) + "\n")
    _show_analyses(state.analyses)
    alerts = [f"  {a}" + f" (since {a.since})" * bool(a.since) for a in state.alerts]
    show("\n".join(["Alerts:", *alerts]) if alerts else "No alerts.")
    for unused in state.unconfigured:
        show(f"\n{unused}")
