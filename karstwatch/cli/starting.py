"""`init` and `demo`."""

import os
from dataclasses import replace
from pathlib import Path

from karstwatch.cli.console import say
from karstwatch.cli.running import update
from karstwatch.cli.serving import keep_serving
from karstwatch.demo import write_demo
from karstwatch.errors import ReadError
from karstwatch.platform.config.load import load_config
from karstwatch.platform.config.starter import write_starter
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.configuration import CONFIG_VARIABLE, DATABASE_VARIABLE
from karstwatch.platform.queries.inspection import Inspection, inspect_file
from karstwatch.platform.storage.database.connection import Database
from karstwatch.platform.storage.database.urls import sqlite_url
from karstwatch.ui.launcher import LOOPBACK


def init(folder: Path, file: Path | None, timezone: str | None) -> None:
    inspection, steps = None, []
    try:
        inspection = inspect_file(file) if file else None
    except ReadError as error:
        if file is None or not file.is_file():
            raise
        steps.append(f"Attend to {error}")
    path = write_starter(
        folder, file, timezone, inspection.columns_setting() if inspection else None
    )
    say(f"Wrote {path}.")
    if inspection:
        steps += _steps_for(inspection, timezone, path)
    elif file is None:
        steps.append(f"Put your logger files in {folder / 'incoming'}.")
        steps += [] if timezone else [f"Set `timezone` in {path}."]
    elsewhere = folder.resolve() != Path.cwd().resolve() or os.environ.get(CONFIG_VARIABLE)
    option = f" --config {path}" if elsewhere else ""
    steps.append(f"Run `karstwatch run{option}`, then `karstwatch ui{option}`.")
    say("\n".join(["Next:", *(f"  {n}. {step}" for n, step in enumerate(steps, start=1))]))


def demo(folder: Path, with_ui: bool, port: int | None) -> int:
    say(f"Writing a simulated observatory to {folder}. None of its data was measured.")
    with _open_demo(write_demo(folder)) as workspace:
        status = update(workspace)
        if with_ui:
            keep_serving(workspace, with_ui, LOOPBACK[0], port, open_browser=True)
        else:
            say(f"Browse it with `karstwatch ui --config {folder}`.")
    return status


def _steps_for(inspection: Inspection, timezone: str | None, path: Path) -> list[str]:
    steps = []
    for channel in inspection.channels:
        reading = channel.left_out or f"{channel.variable} in {channel.unit}"
        say(f"  '{channel.column}': {'left out: ' * bool(channel.left_out)}{reading}")
    if all(channel.left_out for channel in inspection.channels):
        steps.append(f"Complete the `columns` line in {path}, and remove its #.")
    if inspection.needs_timezone and not timezone:
        steps.append(f"Set `timezone` in {path}: the file's times state none.")
    return steps


def _open_demo(path: Path) -> Workspace:
    """Simulated values never go into a database that holds another site."""
    workspace = Workspace.open(path, create=True)
    if not os.environ.get(DATABASE_VARIABLE) or not workspace.holds_other_sites():
        return workspace
    workspace.database.close()
    url = sqlite_url(path.absolute().with_name("karstwatch.db"))
    say(f"{DATABASE_VARIABLE} names a database with other sites, so the demo uses its own.")
    return Workspace(replace(load_config(path), database_url=url), Database(url))
