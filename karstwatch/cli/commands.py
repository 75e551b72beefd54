"""Each command's arguments and help."""

from pathlib import Path
from typing import Annotated

import typer

from karstwatch.version import __version__

app = typer.Typer(
    help="Logger files in; floods, conduit exchange, recessions and water balance out. "
    "A TARGET is SITE, SITE/STATION or SITE/REACH.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ConfigFile = Annotated[
    Path | None,
    typer.Option(help="The configuration; by default $KARSTWATCH_CONFIG or ./karstwatch.toml."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Write JSON.")]
NoUi = Annotated[bool, typer.Option("--no-ui", help="Do not start the UI.")]
Host = Annotated[
    str,
    typer.Option(
        metavar="ADDRESS", help="Where the UI listens. Anywhere else, only signed-in editors write."
    ),
]
Port = Annotated[
    int | None,
    typer.Option(min=1, max=65535, help="The UI's port; by default the first free from 8501."),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"karstwatch {__version__}")
        raise typer.Exit


@app.callback()
def options(
    context: typer.Context,
    config: ConfigFile = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    context.obj = config


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("karstwatch-demo"),
    no_ui: NoUi = False,
    port: Port = None,
) -> None:
    """Write a simulated observatory, analyse it and open the UI."""
    from karstwatch.cli import starting

    raise typer.Exit(starting.demo(folder, not no_ui, port))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    file: Annotated[Path | None, typer.Option(help="A logger file for the first station.")] = None,
    timezone: Annotated[
        str | None, typer.Option(help='The zone of its clock: "+01:00" or "Europe/Paris".')
    ] = None,
) -> None:
    """Write a commented starter configuration."""
    from karstwatch.cli import starting

    starting.init(folder, file, timezone)


@app.command()
def inspect(
    context: typer.Context,
    file: Path,
    as_json: AsJson = False,
    station: Annotated[
        str | None, typer.Option(metavar="TARGET", help="Read it with this station's settings.")
    ] = None,
    config: ConfigFile = None,
) -> None:
    """Show how a file would be read. Needs no configuration."""
    from karstwatch.cli import inspecting

    inspecting.inspect(file, as_json, station, config or context.obj)


@app.command()
def ingest(
    context: typer.Context,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...")] = None,
    station: Annotated[
        str | None, typer.Option(metavar="TARGET", help="The station that the files belong to.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Where values conflict, take the files' values.")
    ] = False,
    config: ConfigFile = None,
) -> None:
    """Load these files, or what is new in the configured ones."""
    from karstwatch.cli import running

    raise typer.Exit(running.ingest(config or context.obj, files or [], station, replace))


@app.command()
def run(
    context: typer.Context,
    target: Annotated[str | None, typer.Argument(metavar="[TARGET]")] = None,
    analysis: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Compute even what is current.")] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Write a line for every file and result.")
    ] = False,
    config: ConfigFile = None,
) -> None:
    """Load what is new, then bring results up to date, once."""
    from karstwatch.cli import running

    raise typer.Exit(running.run(config or context.obj, target, analysis, force, verbose))


@app.command()
def serve(
    context: typer.Context,
    no_ui: NoUi = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    config: ConfigFile = None,
) -> None:
    """Keep everything up to date until stopped, with the UI."""
    from karstwatch.cli import serving

    serving.serve(config or context.obj, not no_ui, host, port)


@app.command()
def ui(
    context: typer.Context, host: Host = "127.0.0.1", port: Port = None, config: ConfigFile = None
) -> None:
    """Open the UI alone."""
    from karstwatch.cli import serving

    serving.ui(config or context.obj, host, port)


@app.command()
def status(context: typer.Context, as_json: AsJson = False, config: ConfigFile = None) -> None:
    """Show the data's age, the analyses' state, and alerts. Any alert gives exit status 1."""
    from karstwatch.cli import showing

    raise typer.Exit(showing.status(config or context.obj, as_json))


@app.command()
def export(
    context: typer.Context,
    target: str,
    variable: str,
    raw: Annotated[bool, typer.Option("--raw", help="Only values as they were loaded.")] = False,
    daily: Annotated[bool, typer.Option("--daily", help="One value a day.")] = False,
    start: Annotated[str | None, typer.Option(help="The first date or time.")] = None,
    end: Annotated[str | None, typer.Option(help="The last date or time, included.")] = None,
    output: Annotated[Path | None, typer.Option(help="A .csv, .parquet or .xlsx file.")] = None,
    config: ConfigFile = None,
) -> None:
    """Write a station's variable as time,value,flag."""
    from karstwatch.cli import showing
    from karstwatch.platform.queries.export import Selection

    showing.export(
        config or context.obj, target, Selection(variable, raw, daily, start, end), output
    )


@app.command()
def results(
    context: typer.Context,
    target: str,
    analysis: str,
    as_json: AsJson = False,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Write it as CSV.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all its tables to an .xlsx file.")
    ] = None,
    config: ConfigFile = None,
) -> None:
    """Show the summary of an analysis, or one of its tables."""
    from karstwatch.cli import showing

    raise typer.Exit(
        showing.results(config or context.obj, target, analysis, as_json, table, output)
    )


@app.command()
def report(
    context: typer.Context,
    site: str,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
    config: ConfigFile = None,
) -> None:
    """Write a site's figures, tables, methods and citations to one HTML file."""
    from karstwatch.cli import showing

    showing.report(config or context.obj, site, output)
