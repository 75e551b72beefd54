"""What a view draws on: the screen, or the report."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.drawing.markup import Html, table_of, tag, tiles, with_code

Tone = Literal["info", "good", "warning", "error"]


class Canvas(ABC):
    """Text, tables, figures and input widgets. All text is escaped, never read as markup.

    The screen keeps each widget's value in the URL, under its `key`. The report has no widgets, so
    there each returns its default, as the methods here do.
    """

    is_interactive = False

    @abstractmethod
    def html(self, markup: Html) -> None: ...

    @abstractmethod
    def figure(self, figure: go.Figure) -> None: ...

    @abstractmethod
    def expander(self, title: str) -> AbstractContextManager[object]:
        """A collapsible section."""

    def row(self) -> AbstractContextManager[object]:
        """A row: the widgets made inside it stand side by side."""
        return nullcontext()

    def heading(self, text: str) -> None:
        self.html(tag("h3", text, kind="heading"))

    def text(self, text: str, lead: str = "") -> None:
        """A paragraph, which begins with `lead` in bold."""
        self.html(tag("p", tag("b", f"{lead} " if lead else ""), text, kind="text"))

    def caption(self, text: str) -> None:
        self.html(tag("p", with_code(text), kind="caption"))

    def notice(self, tone: Tone, *lines: str) -> None:
        """A coloured box with one message, or a list of several."""
        items = [tag("li" if len(lines) > 1 else "p", line) for line in lines]
        body = [tag("ul", *items)] if len(lines) > 1 else items
        self.html(tag("div", *body, kind=f"notice kw-{tone}"))

    def advise(self, tone: Tone, *lines: str) -> None:
        """A notice in which `backticks` mark code. It is for our own text, not for users'."""
        self.notice(tone, *map(with_code, lines))

    def metrics(self, metrics: Mapping[str, object]) -> None:
        """A row of large numbers with their labels."""
        self.html(tiles(metrics))

    def listing(self, table: pd.DataFrame, file_stem: str) -> None:
        """A short table, whose text wraps."""
        self.html(table_of(table))

    def table(self, table: pd.DataFrame, file_stem: str) -> None:
        """A table of any length."""
        self.listing(table, file_stem)

    def choose(self, key: str, label: str, options: Mapping[str, str], default: str) -> str:
        """A drop-down list. `options` maps keys to titles, and the chosen key is returned."""
        self._print_choice(label, options[default])
        return default

    def switch(self, key: str, label: str, options: Mapping[str, str], default: str) -> str:
        """Like `choose`, as a row of buttons for a few options."""
        return Canvas.choose(self, key, label, options, default)

    def sections(self, key: str, titles: Mapping[str, str]) -> Sequence[str]:
        """The keys of the sections to draw: the chosen one on the screen, all in the report."""
        return list(titles)

    def toggle(self, key: str, label: str, default: bool = False) -> bool:
        return default

    def amount(self, key: str, label: str, default: float, hint: str) -> float:
        """An input for a number above zero."""
        self._print_choice(label, f"{default:.4g}")
        return default

    def day(self, key: str, label: str, default: date, first: date, last: date) -> date:
        """An input for a date from `first` to `last`."""
        self._print_choice(label, str(default))
        return default

    def slide(self, key: str, label: str, options: Mapping[str, str], default: str) -> str:
        """Like `choose`, as a slider."""
        return default

    def _print_choice(self, label: str, chosen: str) -> None:
        self.html(tag("p", f"{label}: {chosen}", kind="choice"))


def file_stem(target: object, *words: str, simulated: bool) -> str:
    """The name of a download, without its extension."""
    return "-".join([str(target).replace("/", "-"), *words, *["simulated"] * simulated])
