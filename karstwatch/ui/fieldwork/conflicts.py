"""Values on which files disagree, and choosing between them."""

from functools import partial

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Site, Target
from karstwatch.ui.drawing.canvas import file_stem
from karstwatch.ui.drawing.screen import Screen
from karstwatch.ui.fieldwork import access, actions
from karstwatch.ui.figures.common import (
    BLUE,
    ORANGE,
    add_line,
    escape_label,
    mark_simulated,
    panels,
)
from karstwatch.vocabulary.variables import Variable
from karstwatch.vocabulary.wording import counted, unit_symbol


def show(screen: Screen, editor: Editor, station: Target) -> None:
    """Draw a station's Conflicts page."""
    if (disputed := editor.conflicts(station)).empty:
        screen.notice("good", "No file disagrees with a stored value.")
        return
    groups = dict(list(disputed.groupby(disputed["variable"] + ":" + disputed["file"])))
    options = {str(key): _describe(group) for key, group in groups.items()}
    key = screen.choose("conflict", "Conflict", options, next(iter(options)))
    rows, (variable, _, file) = groups[key].drop(columns="station"), key.partition(":")
    screen.text(
        f"{file} gives another {variable} at {counted(len(rows), 'time')}. The stored values are "
        "used until you decide, and those that lose stay on record."
    )
    config = editor.workspace.config
    site = config.sites[station.site]
    screen.figure(mark_simulated(_figure(rows, config.variables[variable], site), site.simulated))
    screen.table(rows, file_stem(station, "conflicts", simulated=site.simulated))
    if not access.may_write(screen, editor):
        return
    author, reason = actions.ask_who_and_why(editor, "resolve", "Why, if you wish")

    def resolve(take: bool) -> actions.Outcome:
        count = editor.resolve(station, variable, file, take, author, reason)
        return "good", [f"Resolved {counted(count, 'conflict')}. {actions.RUN_NEXT * take}"]

    with st.container(horizontal=True):
        keep, take = st.button("Keep the stored values"), st.button("Take this file's values")
    if keep or take:
        actions.apply_change(screen, partial(resolve, take))


def _describe(rows: pd.DataFrame) -> str:
    variable, file = rows[["variable", "file"]].iloc[0]
    return f"{variable} in {file.rpartition('/')[2]} ({len(rows):,})"


def _figure(rows: pd.DataFrame, variable: Variable, site: Site) -> go.Figure:
    title = escape_label(f"{variable.label} ({unit_symbol(variable.unit)})")
    figure = panels([title], f"Time ({site.zone})", 340)
    by_time = rows.set_index(pd.to_datetime(rows["time"].str[:19], format="ISO8601"))
    add_line(figure, by_time["stored"], "Stored", BLUE)
    add_line(figure, by_time["offered"], "Offered by this file", ORANGE)
    return figure.update_traces(mode="markers", marker_size=6)
