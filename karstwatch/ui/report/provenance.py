"""Where a result came from: versions, series, files, corrections and settings."""

import json

import pandas as pd

from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.stored_result import Result, inputs_used
from karstwatch.ui.drawing.canvas import Canvas
from karstwatch.ui.drawing.markup import tag
from karstwatch.ui.views.view import result_stem

_FILES_NAMED = 8


def show_provenance(canvas: Canvas, workspace: Workspace, result: Result) -> None:
    facts = result.provenance

    def stem(name: str) -> str:
        return result_stem(result, name)

    used = f" It uses the results {', '.join(facts['results_used'])}." * bool(facts["results_used"])
    canvas.caption(
        f"Computed at {facts['computed_at']} by karstwatch {facts['karstwatch_version']}, version "
        f"{facts['method_version']} of the method; fingerprint {facts['fingerprint'][:12]}.{used}"
    )
    inputs = [
        {
            "station": series["station"],
            "variable": series["variable"] + ", daily" * series["daily"],
            "values": series["count"],
            "from": series["first_time"][:10],
            "to": series["last_time"][:10],
            "files": _name_files(series["files"], series["file_count"]),
        }
        for series in inputs_used(workspace, result)
    ]
    if inputs:
        canvas.listing(pd.DataFrame(inputs), stem("inputs"))
    if facts["corrections"]:
        names = ["id", "station", "kind", "variable", "details", "start", "end", "author", "reason"]
        table = pd.DataFrame(facts["corrections"], columns=names).dropna(axis=1, how="all")
        canvas.listing(table, stem("corrections"))
    else:
        canvas.caption("No correction applies to its data.")
    stated = {key: value for key, value in facts["settings"].items() if value not in (None, [])}
    if stated:
        pairs = (
            f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in stated.items()
        )
        canvas.html(tag("p", f"Settings: {'; '.join(pairs)}", kind="caption"))


def _name_files(files: list[dict[str, object]], count: int) -> str:
    named = [
        f"{file['path']} (lines {file['first_line']} to {file['last_line']})"
        for file in files[-_FILES_NAMED:]
    ]
    more = [f"and {count - len(named):,} more"] * (count > len(named))
    return "; ".join(named + more) or "derived from the others"
