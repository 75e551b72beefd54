"""The arguments and help of the commands that correct, resolve and withdraw."""

from pathlib import Path
from typing import Annotated, Any

import typer

from karstwatch.cli.commands import AsJson, ConfigFile, app

AnyTarget = Annotated[str | None, typer.Argument(metavar="[TARGET]")]
AnyVariable = Annotated[str | None, typer.Argument(metavar="[VARIABLE]")]
Start = Annotated[str | None, typer.Option(help="The first date or time; by default, the first.")]
End = Annotated[str | None, typer.Option(help="The last date or time, included; by default, none.")]
Author = Annotated[str | None, typer.Option(help="Who does this; by default your login name.")]
Reason = Annotated[str, typer.Option(help="Why.")]
OfferingFile = Annotated[str | None, typer.Option(help="Only the values that this file offers.")]


def _arguments(context: typer.Context) -> dict[str, Any]:
    """The command's arguments as keywords for the Python method, which has the same names."""
    return {name: value for name, value in context.params.items() if name != "config"}


@app.command()
def correct(
    context: typer.Context,
    target: str,
    variable: AnyVariable = None,
    exclude: Annotated[bool, typer.Option("--exclude", help="Leave the values out.")] = False,
    accept: Annotated[bool, typer.Option("--accept", help="Clear the checks' flags.")] = False,
    offset: Annotated[float | None, typer.Option(help="Add this, in the stored unit.")] = None,
    scale: Annotated[float | None, typer.Option(help="Multiply by this.")] = None,
    drift: Annotated[
        float | None, typer.Option(help="Add from 0 at the start to this at the end.")
    ] = None,
    shift: Annotated[str | None, typer.Option(help="Move in time, as +1h or -30min.")] = None,
    start: Start = None,
    end: End = None,
    author: Author = None,
    reason: Reason = "",
    config: ConfigFile = None,
) -> None:
    """Correct a period of one variable of a station, or of all."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj) as observatory:
        number = observatory.correct(**_arguments(context))
        curating.confirm(observatory, number)


@app.command()
def compensate(
    context: typer.Context,
    target: str,
    barometer: Annotated[
        str | None,
        typer.Option(metavar="STATION", help="Where air_pressure is logged; by default here."),
    ] = None,
    source: Annotated[
        str | None, typer.Option(help="pressure, or stage if the logger's level includes the air.")
    ] = None,
    sensor_height_m: Annotated[float, typer.Option(help="Above the zero of the stage.")] = 0.0,
    density_kgm3: Annotated[float, typer.Option(help="Of the water.")] = 1000.0,
    max_gap_hours: Annotated[
        float, typer.Option(help="The longest gap in air pressure to bridge.")
    ] = 3.0,
    start: Start = None,
    end: End = None,
    author: Author = None,
    reason: Reason = "",
    config: ConfigFile = None,
) -> None:
    """Derive stage from a sealed logger and a barometer."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj, create=True) as observatory:
        number = observatory.compensate(**_arguments(context))
        curating.confirm(observatory, number)


@app.command()
def rate(
    context: typer.Context,
    target: str,
    table: Annotated[
        Path | None, typer.Option(help="A file of stage and discharge, with units.")
    ] = None,
    pieces: Annotated[
        list[str] | None,
        typer.Option(
            "--piece",
            metavar="LOW,HIGH,A,H0,B",
            help="Q = A (h - H0)^B in m3/s from LOW to HIGH m; repeat it.",
        ),
    ] = None,
    extrapolate: Annotated[
        bool, typer.Option("--extrapolate", help="Give flagged values beyond the range.")
    ] = False,
    start: Start = None,
    end: End = None,
    author: Author = None,
    reason: Reason = "",
    config: ConfigFile = None,
) -> None:
    """Derive discharge from stage by a rating curve."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj, create=True) as observatory:
        number = observatory.rate(**_arguments(context))
        curating.confirm(observatory, number)


@app.command()
def corrections(
    context: typer.Context,
    target: AnyTarget = None,
    as_json: AsJson = False,
    config: ConfigFile = None,
) -> None:
    """List corrections, compensations and ratings."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj) as observatory:
        curating.show_list(observatory.corrections(target), "correction", as_json)


@app.command()
def undo(
    context: typer.Context,
    number: int,
    author: Author = None,
    reason: Reason = "",
    config: ConfigFile = None,
) -> None:
    """Undo a correction, a compensation or a rating."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj) as observatory:
        observatory.undo(number, author=author, reason=reason)
    curating.done(f"Undid correction {number}.")


@app.command()
def conflicts(
    context: typer.Context,
    target: AnyTarget = None,
    variable: AnyVariable = None,
    start: Start = None,
    end: End = None,
    file: OfferingFile = None,
    as_json: AsJson = False,
    config: ConfigFile = None,
) -> None:
    """List the values on which files disagree."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj) as observatory:
        found = observatory.conflicts(target, variable, start=start, end=end, file=file)
    curating.show_list(found, "open conflict", as_json)


@app.command()
def resolve(
    context: typer.Context,
    target: str,
    variable: AnyVariable = None,
    keep: Annotated[bool, typer.Option("--keep", help="Keep the stored values.")] = False,
    take: Annotated[bool, typer.Option("--take", help="Take the offered values.")] = False,
    start: Start = None,
    end: End = None,
    file: OfferingFile = None,
    author: Author = None,
    reason: Reason = "",
    config: ConfigFile = None,
) -> None:
    """Resolve open conflicts. The values that lose are kept aside."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj) as observatory:
        count = observatory.resolve(**_arguments(context))
    curating.done(f"Resolved {curating.counted(count, 'conflict')}.", changed=take and count > 0)


@app.command()
def imports(
    context: typer.Context,
    target: AnyTarget = None,
    as_json: AsJson = False,
    config: ConfigFile = None,
) -> None:
    """List each reading of a file, with what it gave."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj) as observatory:
        curating.show_list(observatory.imports(target), "import", as_json)


@app.command()
def withdraw(
    context: typer.Context,
    target: str,
    what: Annotated[str, typer.Argument(metavar="FILE_OR_NUMBER")],
    author: Author = None,
    reason: Reason = "",
    config: ConfigFile = None,
) -> None:
    """Take back what a file, or one import, gave to a station."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj) as observatory:
        chosen = int(what) if what.isascii() and what.isdigit() else what
        gone = observatory.withdraw(target, chosen, author=author, reason=reason)
    curating.done(
        f"Removed {curating.counted(gone.removed, 'value')}; other files give "
        f"{gone.given_by_others:,} more. Ingesting the file by name loads it again."
    )


@app.command()
def rename(context: typer.Context, old: str, new: str, config: ConfigFile = None) -> None:
    """Move the data, decisions and results of a site or a station to its new name."""
    from karstwatch.cli import curating

    with curating.opened(config or context.obj) as observatory:
        moved = observatory.rename(old, new)
    counts = (
        curating.counted(moved.values, "value"),
        curating.counted(moved.decisions, "decision"),
    )
    reminder = " Now change the name in the configuration too." * (not moved.is_configured)
    curating.done(f"Moved {' and '.join(counts)} from {old} to {new}.{reminder}")
