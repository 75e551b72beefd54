"""The work of `inspect`: showing how a file would be read."""

import json
from dataclasses import asdict
from pathlib import Path

from karstwatch.cli.console import columns, show, show_json
from karstwatch.platform.config.load import load_config
from karstwatch.platform.queries.inspection import Inspection, inspect_file
from karstwatch.platform.queries.summaries import describe_rejections
from karstwatch.safe_text import printable
from karstwatch.vocabulary.wording import number


def inspect(file: Path, as_json: bool, target: str | None, config_path: Path | None) -> None:
    if target:
        config = load_config(config_path)
        inspection = inspect_file(file, config.find_station(target).reading, config.variables)
    else:
        inspection = inspect_file(file)
    if as_json:
        show_json({**asdict(inspection), "settings": inspection.settings()})
    else:
        _show(file, inspection)


def _show(file: Path, inspection: Inspection) -> None:
    show(f"{printable(str(file))}: {inspection.how_read}\n")
    several = len({c.site for c in inspection.channels}) > 1
    rows = [["Site", "Column", "Variable", "Unit", "Count", "Mean", "First", "Last"]]
    for c in inspection.channels:
        cells = (c.site, c.column, c.variable, c.unit, c.count, c.mean, c.first_time, c.last_time)
        rows.append(list(map(number, cells)))
    show(columns(row[not several :] for row in rows))
    if summaries := [series.cells() for series in inspection.series]:
        show("\n" + columns([list(summaries[0]), *(list(row.values()) for row in summaries)]))
    # A column without a variable is plain from the table.
    doubtful = (
        c
        for c in inspection.channels
        if c.left_out and (c.variable or "no known" not in c.left_out)
    )
    remarks = list(dict.fromkeys(f"left out '{c.column}': {c.left_out}" for c in doubtful))
    remarks += describe_rejections(inspection.rejections, "; --json lists all")
    remarks += [f"note: {note}" for note in inspection.notes]
    if inspection.refusal and not all(c.left_out for c in inspection.channels):
        remarks.append(f"it cannot be loaded yet: {inspection.refusal}")
    if remarks:
        show("\n" + "\n".join(remarks))
    files = f"files = [{json.dumps(file.as_posix(), ensure_ascii=False)}]"
    show(
        "\n".join(["\nFor the station's table in karstwatch.toml:", files, *inspection.settings()])
    )
