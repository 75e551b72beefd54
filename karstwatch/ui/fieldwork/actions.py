"""Carrying out a change, and saying on the next page how it ended."""

from collections.abc import Callable, Sequence

import streamlit as st

from karstwatch.errors import KarstwatchError
from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Site
from karstwatch.platform.queries.summaries import summarise_files, summarise_jobs
from karstwatch.ui.drawing.canvas import Tone
from karstwatch.ui.drawing.screen import Screen
from karstwatch.vocabulary.wording import sentence

Outcome = tuple[Tone, Sequence[str]]
RUN_NEXT = "Press Run now to update the results."


def apply_change(screen: Screen, change: Callable[[], Outcome]) -> None:
    """Make a change and redraw the page. If it is refused, say why and leave the form filled in."""
    try:
        with st.spinner("Working"):
            st.session_state["outcome"] = change()
    except KarstwatchError as error:
        screen.notice("error", sentence(str(error)))
    else:
        st.session_state["changes"] = change_count() + 1
        st.rerun()


def change_count() -> int:
    """The number of changes in this session. A widget with it in its key is emptied by each."""
    return int(st.session_state.get("changes", 0))


def ask_who_and_why(editor: Editor, key: str, why: str = "Reason") -> tuple[str | None, str]:
    """Ask for an author and a reason. A signed-in editor's author is None: the address is used."""
    reason = st.text_input(why, key=f"reason-{key}-{change_count()}")
    if editor.visitor.email:
        return None, reason
    hint = "By default, the user who runs karstwatch"
    return st.text_input("Your name", key=f"author-{key}", placeholder=hint, width=320), reason


def run_button(editor: Editor) -> bool:
    """Show "Run now" to a visitor who may write, and return whether it was pressed."""
    return editor.may_write and st.button("Run now", icon=":material/sync:", type="primary")


def show_outcome(screen: Screen, editor: Editor, site: Site | None, wants_run: bool) -> None:
    """Run the update if it was asked for, and show how the last change ended."""

    def run() -> Outcome:
        report = editor.run(site.target.site if site else None)
        lines = [f"{summarise_files(report.files)} {summarise_jobs(report.jobs)}"]
        lines += [f"{f.path} was refused: {f.refusal}" for f in report.files if f.refusal]
        return "warning" if report.has_failures else "good", lines

    with st.container():
        if wants_run:
            apply_change(screen, run)
        if outcome := st.session_state.pop("outcome", None):
            screen.notice(outcome[0], *outcome[1])
