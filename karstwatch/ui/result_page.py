"""A stored result: its state, figures, tables and sources."""

import pandas as pd
import streamlit as st

from karstwatch.platform.config.model import Site, Target
from karstwatch.platform.stored_result import Result, read_result
from karstwatch.platform.wording import number
from karstwatch.platform.workspace import Workspace
from karstwatch.ui.views import VIEWS
from karstwatch.ui.views.view import Subject
from karstwatch.ui.widgets import file_stem, label, plain, show_metrics, show_table


def show_result(workspace: Workspace, site: Site, target: Target, analysis: str) -> None:
    result, view = read_result(workspace, target, analysis), VIEWS[analysis]
    st.caption(view.method)
    _show_state(result)
    if not result.tables:
        return
    show_metrics({name: result.metrics[name] for name in view.headline if name in result.metrics})
    if result.warnings:
        st.warning("\n".join(f"- {plain(text[0].upper() + text[1:])}." for text in result.warnings))
    view.draw(Subject(workspace, site, target, result))
    names = list(result.tables)
    name = st.segmented_control("Table", names, default=names[0], required=True, format_func=label)
    show_table(result.tables[name], file_stem(target, analysis, name, simulated=result.simulated))
    with st.expander("All figures"):
        rows = [{"Figure": label(key), "Value": number(v)} for key, v in result.metrics.items()]
        st.dataframe(pd.DataFrame(rows), hide_index=True, height="content")
    with st.expander("Where this comes from"):
        st.json(result.provenance)


def _show_state(result: Result) -> None:
    reason = plain(result.reason or "")
    if result.status == "pending":
        st.info("This has not been computed yet. Run `karstwatch run`.")
    elif result.status == "failed":
        earlier = " What follows is the last good result, which is stale." * bool(result.tables)
        st.error(f"The analysis failed: {reason}.{earlier}")
    elif result.status == "skipped":
        st.info(f"Skipped: this analysis {reason}.")
    if result.stale and result.status in ("ok", "skipped"):
        st.warning("Stale: the data or settings have changed since. `karstwatch run` updates it.")
