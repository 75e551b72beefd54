"""What the commands that correct, resolve and withdraw say. The work is the Python interface's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from karstwatch.cli.console import columns, say, show, show_json
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.service.curator import Curator
from karstwatch.vocabulary.wording import counted

__all__ = ["confirm", "counted", "done", "opened", "show_list"]

_ROWS_SHOWN = 200


@contextmanager
def opened(config: Path | None, create: bool = False) -> Iterator[Curator]:
    """Open the observatory for a curating command."""
    with Workspace.open(config, create) as workspace:
        yield Curator(workspace)


def confirm(observatory: Curator, number: int) -> None:
    """Show a new correction, and how to undo it."""
    show_list(observatory.corrections().query(f"id == {number}"), "correction", as_json=False)
    done(f"`karstwatch undo {number}` takes it back.")


def done(text: str, changed: bool = True) -> None:
    """Say what was done and, if values `changed`, how to update the results."""
    say(text + " `karstwatch run` updates the results that depend on it." * changed)


def show_list(table: pd.DataFrame, noun: str, as_json: bool) -> None:
    """Show a table as JSON, or as text without the columns that are empty in every row."""
    rows = table.astype(object).where(table.notna(), None)
    if as_json:
        show_json(rows.to_dict("records"))
    elif table.empty:
        say(f"There is no {noun}.")
    else:
        texts = rows[-_ROWS_SHOWN:].map(_cell)
        texts = texts.loc[:, (texts != "").any()]
        show(columns([list(texts.columns), *texts.to_numpy().tolist()]))
        if len(texts) < len(table):
            say(
                f"These are the last {len(texts)} of {counted(len(table), noun)}; --json lists all."
            )


def _cell(value: object) -> str:
    return (
        f"{value:.10g}"
        if isinstance(value, float)
        else " ".join(str("" if value is None else value).split())
    )
