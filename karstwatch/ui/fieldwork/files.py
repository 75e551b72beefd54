"""What was loaded into a station, and taking a file back."""

import time

import streamlit as st

from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.queries.status import read_state
from karstwatch.safe_text import printable
from karstwatch.ui.drawing.canvas import file_stem
from karstwatch.ui.drawing.screen import Screen
from karstwatch.ui.fieldwork import actions
from karstwatch.ui.pages.series import show_no_values_hint
from karstwatch.vocabulary.wording import counted


def show(screen: Screen, editor: Editor, station: Target) -> None:
    """Draw a station's Files page."""
    alerts = read_state(editor.workspace, time.time(), station.site).alerts
    if refused := [a for a in alerts if a.key[:2] == ("refused file", str(station))]:
        screen.notice("error", *(f"{a.subject} was refused: {a.message}" for a in refused))
    if (imports := editor.imports(station).drop(columns="station")).empty:
        show_no_values_hint(screen, station)
        return
    screen.caption("Each row is one reading of a file, or of the lines that it had gained.")
    simulated = editor.workspace.config.sites[station.site].simulated
    stem = file_stem(station, "imports", simulated=simulated)
    screen.table(imports.dropna(axis=1, how="all"), stem)
    files = imports["file"][imports["withdrawn"].isna()][::-1].unique().tolist()
    if not files or not editor.may_write:
        return
    with screen.expander("Withdraw a file"):
        screen.caption(
            "Its values are taken out and kept aside. Where another file gave a value too, even a "
            "conflicting one, that stands in."
        )
        file = st.selectbox("Which", files, format_func=printable)
        author, reason = actions.ask_who_and_why(editor, "withdraw")

        def withdraw() -> actions.Outcome:
            gone = editor.withdraw(station, file, author, reason)
            done = f"Withdrew {counted(gone.removed + gone.given_by_others, 'value')} of {file}."
            others = f" Other files stand in for {gone.given_by_others:,} of them."
            return "good", [f"{done}{others * bool(gone.given_by_others)} {actions.RUN_NEXT}"]

        if st.button("Withdraw it", disabled=not reason.strip()):
            actions.apply_change(screen, withdraw)
