"""A stored result: its finding, state, warnings, figures, tables and sources."""

import pandas as pd
import streamlit as st

from karstwatch.platform.model.configuration import Target
from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.stored_result import read_result, result_workbook
from karstwatch.ui.drawing.markup import tag
from karstwatch.ui.drawing.screen import Screen
from karstwatch.ui.report.provenance import show_provenance
from karstwatch.ui.views import VIEWS, draw_result
from karstwatch.ui.views.view import result_stem
from karstwatch.vocabulary.wording import label


def show_result(screen: Screen, workspace: Workspace, target: Target, analysis: str) -> None:
    result = read_result(workspace, target, analysis)
    if not draw_result(screen, workspace, result):
        return
    screen.heading("Tables")
    st.download_button(
        "Download all as Excel",
        lambda: result_workbook(result),
        f"{result_stem(result)}.xlsx",
        on_click="ignore",
        icon=":material/table_view:",
    )
    names = {name: label(name) for name in result.tables}
    name = screen.switch("table", "Table", names, next(iter(names)))
    screen.table(result.tables[name], result_stem(result, name))
    with screen.expander("All figures"):
        rows = [{"figure": label(key), "value": v} for key, v in result.metrics.items()]
        screen.listing(pd.DataFrame(rows), result_stem(result, "figures"))
    with screen.expander("Where this comes from"):
        show_provenance(screen, workspace, result)
        for source in VIEWS[analysis].sources:
            screen.html(tag("p", source, kind="caption"))
