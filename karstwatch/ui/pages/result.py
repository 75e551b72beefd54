"""A stored result: its finding, state, warnings, figures, tables and sources."""

import pandas as pd

from karstwatch.platform.config.model import Target
from karstwatch.platform.stored_result import read_result
from karstwatch.platform.wording import label
from karstwatch.platform.workspace import Workspace
from karstwatch.ui.canvas import file_stem
from karstwatch.ui.markup import tag
from karstwatch.ui.provenance import show_provenance
from karstwatch.ui.screen import Screen
from karstwatch.ui.views import VIEWS, draw_result


def show_result(screen: Screen, workspace: Workspace, target: Target, analysis: str) -> None:
    result = read_result(workspace, target, analysis)
    if not draw_result(screen, workspace, result):
        return
    screen.heading("Tables")
    names = {name: label(name) for name in result.tables}
    name = screen.switch("table", "Table", names, next(iter(names)))
    screen.table(result.tables[name], file_stem(target, analysis, name, simulated=result.simulated))
    with screen.folded("All figures"):
        rows = [{"figure": label(key), "value": v} for key, v in result.metrics.items()]
        screen.listing(
            pd.DataFrame(rows), file_stem(target, analysis, "figures", simulated=result.simulated)
        )
    with screen.folded("Where this comes from"):
        show_provenance(screen, workspace, result)
        for source in VIEWS[analysis].sources:
            screen.html(tag("p", source, kind="caption"))
