"""The commands that look after the database and the alerts."""

from pathlib import Path
from typing import Annotated

import typer

from karstwatch.cli.commands import ConfigFile, app
from karstwatch.cli.console import say
from karstwatch.vocabulary.wording import counted


@app.command()
def backup(
    context: typer.Context,
    path: Annotated[Path, typer.Argument(metavar="FILE_OR_DIR")],
    config: ConfigFile = None,
) -> None:
    """Write the database to one file, even while `serve` runs."""
    from karstwatch.platform.config.workspace import Workspace
    from karstwatch.platform.service import maintenance

    with Workspace.open(config or context.obj) as workspace:
        done = maintenance.back_up(workspace.database, path)
    say(f"Wrote {done.path}.")
    if done.warning:
        say(done.warning)


@app.command()
def restore(
    context: typer.Context,
    file: Path,
    replace: Annotated[
        bool, typer.Option("--replace", help="Even if the database holds data.")
    ] = False,
    config: ConfigFile = None,
) -> None:
    """Make the database what a backup holds."""
    from karstwatch.platform.config.load import load_config
    from karstwatch.platform.service import maintenance

    done = maintenance.restore(load_config(config or context.obj), file, replace)
    kept = f" What was there before is in {done.kept}." if done.kept else ""
    say(f"Restored {counted(done.value_count, 'value')}.{kept} Now run `karstwatch run`.")


@app.command()
def copy(context: typer.Context, url: str, config: ConfigFile = None) -> None:
    """Copy the observatory to an empty database, as from SQLite to PostgreSQL."""
    from karstwatch.platform.config.workspace import Workspace
    from karstwatch.platform.service import maintenance

    with Workspace.open(config or context.obj) as workspace:
        count = maintenance.copy_to(workspace.database, url)
    say(f"Copied {counted(count, 'value')}. To use the copy, set `database` to its URL.")


@app.command()
def prune(context: typer.Context, config: ConfigFile = None) -> None:
    """Delete the results of sites, stations and reaches that are no longer configured."""
    from karstwatch.platform.config.workspace import Workspace
    from karstwatch.platform.service import maintenance

    with Workspace.open(config or context.obj) as workspace:
        say(f"Deleted {counted(maintenance.prune(workspace), 'result')}, and no measured value.")


@app.command("test-alert")
def send_test_alert(context: typer.Context, config: ConfigFile = None) -> None:
    """Send a message to where alerts go."""
    from karstwatch.platform.alerts.notify import send_test
    from karstwatch.platform.config.load import load_config

    deliveries = send_test(load_config(config or context.obj))
    for delivery in deliveries:
        if delivery.reached:
            say(f"Sent by {delivery.route}.")
        for problem in delivery.problems:
            say(f"Error: {problem}.")
    raise typer.Exit(int(any(delivery.problems for delivery in deliveries)))
