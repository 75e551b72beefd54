"""Correcting a period that is selected on the plot, and undoing corrections."""

from collections.abc import Mapping

import pandas as pd
import streamlit as st

from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.corrections import EditKind
from karstwatch.platform.queries.plot_series import list_series
from karstwatch.ui.drawing.canvas import file_stem
from karstwatch.ui.drawing.screen import Screen, bind_url, escape_markdown, title_func, update_url
from karstwatch.ui.fieldwork import access, actions
from karstwatch.ui.figures.series import NOON
from karstwatch.ui.pages.series import show_no_values_hint, variable_labels
from karstwatch.ui.pages.series_plot import Plot
from karstwatch.vocabulary.periods import Bounds
from karstwatch.vocabulary.wording import counted, unit_symbol

_KINDS: Mapping[EditKind, str] = {
    "exclude": "Leave the values out",
    "accept": "Accept flagged values",
    "offset": "Add an offset",
    "scale": "Multiply by a factor",
    "drift": "Add a growing drift",
    "shift": "Shift in time",
}


def show(screen: Screen, editor: Editor, station: Target) -> None:
    """Draw a station's Correct page."""
    workspace = editor.workspace
    stored = list_series(workspace, station)
    if not (stored := [s for s in stored if not (s.derived and s.variable == "tds")]):
        show_no_values_hint(screen, station)
    elif access.may_write(screen, editor):
        labels = variable_labels(workspace, stored)
        variable = screen.choose("variable", "Variable", labels, next(iter(labels)))
        shown = [s for s in stored if s.variable == variable]
        plot = Plot(screen, workspace, workspace.config.sites[station.site], {})
        hint = "Drag along the plot to select the period to correct."
        select = _select_days if all(s.daily for s in shown) else _select
        plot.draw(shown, plot.choose(shown), select, hint, _selected())
        with st.container(border=True):
            _show_form(screen, editor, station, variable, unit_symbol(shown[0].unit))
    _show_history(screen, editor, station)


def _select(start: pd.Timestamp, end: pd.Timestamp) -> None:
    update_url(start=f"{start:%Y-%m-%dT%H:%M}", end=f"{end:%Y-%m-%dT%H:%M}")


def _select_days(start: pd.Timestamp, end: pd.Timestamp) -> None:
    """Select the days whose noon, where a daily value is drawn, lies in the dragged period."""
    first, last = (start - NOON).ceil("D"), (end - NOON).floor("D")
    if first <= last:
        update_url(start=str(first.date()), end=str(last.date()))


def _selected() -> tuple[str, str] | None:
    """The period in the URL, if there is one. An end that is a date includes its whole day."""
    start, end = (st.query_params.get(key, "").strip() for key in ("start", "end"))
    return (start, end if ":" in end else f"{end} 23:59") if start and end else None


def _show_form(screen: Screen, editor: Editor, station: Target, variable: str, unit: str) -> None:
    zone, columns = editor.workspace.config.sites[station.site].zone, st.columns(4)
    start, end = (
        column.text_input(
            f"{key.capitalize()} ({zone})", placeholder="2024-03-01T12:15", **bind_url(key, "", str)
        ).strip()
        for column, key in zip(columns, ("start", "end"), strict=False)
    )
    kind = columns[2].selectbox("Correction", list(_KINDS), format_func=_KINDS.__getitem__)
    amount: object = True
    if kind == "shift":
        amount = columns[3].text_input("By", placeholder="+1h, or -30min")
    elif kind not in ("exclude", "accept"):
        title = "Factor" if kind == "scale" else f"{kind.capitalize()} ({escape_markdown(unit)})"
        amount = columns[3].number_input(title, value=None, format="%g")
    author, reason = actions.ask_who_and_why(editor, "correct")

    def correct() -> actions.Outcome:
        made, count = editor.correct(
            station, variable, {kind: amount}, Bounds(start, end), author, reason
        )
        update_url(start=None, end=None, raw="on")
        done = f"Correction {made} is made, to {counted(count, 'value')}; the raw ones are kept."
        return "good", [f"{done} {actions.RUN_NEXT}"]

    if st.button("Apply the correction", type="primary"):
        if start and end and amount is not None and reason.strip():
            actions.apply_change(screen, correct)
        else:
            screen.notice("error", "A correction needs its period, its size and a reason.")


def _show_history(screen: Screen, editor: Editor, station: Target) -> None:
    screen.heading("Corrections so far")
    if (made := editor.corrections(station).drop(columns="station")[::-1]).empty:
        screen.caption("There is none.")
        return
    simulated = editor.workspace.config.sites[station.site].simulated
    stem = file_stem(station, "corrections", simulated=simulated)
    screen.listing(made.dropna(axis=1, how="all"), stem)
    in_force = made[made["undone"].isna()].fillna("").to_dict("records")
    options = {
        int(o["id"]): f"{o['id']}: {o['kind']} {o['variable']} {o['details']}" for o in in_force
    }
    if not options or not editor.may_write:
        return
    with screen.expander("Undo a correction"):
        number = st.selectbox("Which", list(options), format_func=title_func(options), width=420)
        author, reason = actions.ask_who_and_why(editor, "undo", "Why, if you wish")

        def undo() -> actions.Outcome:
            editor.undo(number, author, reason)
            return "good", [f"Correction {number} is undone. {actions.RUN_NEXT}"]

        if st.button("Undo it"):
            actions.apply_change(screen, undo)
