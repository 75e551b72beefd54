"""`inspect`."""

from dataclasses import asdict
from pathlib import Path

from karstwatch.cli.console import columns, show, show_json
from karstwatch.cli.reporting import describe_rejections
from karstwatch.platform.config.load import load_config
from karstwatch.platform.loading.inspection import Inspection, inspect_file
from karstwatch.platform.wording import number


def inspect(file: Path, as_json: bool, target: str | None, config_path: Path | None) -> None:
    if target:
        config = load_config(config_path)
        inspection = inspect_file(file, config.find_station(target).reading, config.variables)
    else:
        inspection = inspect_file(file)
    if as_json:
        show_json(asdict(inspection))
    else:
        _show(file, inspection)


def _show(file: Path, inspection: Inspection) -> None:
    show(f"{file}: {inspection.how_read}\n")
    rows = [
        list(
            map(number, (c.column, c.variable, c.unit, c.count, c.mean, c.first_time, c.last_time))
        )
        for c in inspection.channels
    ]
    show(columns([["Column", "Variable", "Unit", "Count", "Mean", "First", "Last"], *rows]))
    remarks = [f"left out '{c.column}': {c.left_out}" for c in inspection.channels if c.left_out]
    remarks += describe_rejections(inspection.rejections, "; --json lists all")
    remarks += [f"note: {note}" for note in inspection.notes]
    if remarks:
        show("\n" + "\n".join(remarks))
    show(f"\nFor the station's table in karstwatch.toml:\n  {inspection.columns_setting()}")
    if inspection.needs_timezone:
        show('  timezone = "OFFSET"  # its times state no zone: "+01:00", or "Europe/Paris"')
