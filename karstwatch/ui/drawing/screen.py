"""The canvas of the UI. The URL holds every choice, so that any view can be shared."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from datetime import date
from functools import partial
from typing import Any, TypeVar

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from karstwatch.platform.queries.table_files import as_csv, with_text_times, with_texts
from karstwatch.safe_text import printable
from karstwatch.ui.drawing.canvas import Canvas
from karstwatch.ui.drawing.markup import Html
from karstwatch.vocabulary.wording import label

T = TypeVar("T")

_ROWS_SENT = 5000
_PLOT_OPTIONS = {"displaylogo": False, "modeBarButtonsToRemove": ["lasso2d", "autoScale2d"]}
_REWRITTEN = re.compile(r"(?<=[:@<>~-])(?=\S)|(?<=www)(?=\.)", re.IGNORECASE)


def escape_markdown(text: str) -> str:
    """Escape users' text for a widget's label, which Streamlit reads as Markdown.

    Streamlit makes emoji, arrows and links even of escaped text, unless a word joiner parts them.
    """
    parted = _REWRITTEN.sub(lambda found: "\N{WORD JOINER}" * _is_risky(found), printable(text))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(parted.split()))


def _is_risky(found: re.Match[str]) -> bool:
    """Whether Streamlit might rewrite the text here. A hyphen inside a word is safe."""
    pair = found.string[found.start() - 1 : found.start() + 1]
    return not re.fullmatch(r"[-<>]\w", pair)


def title_func(options: Mapping[T, str]) -> Callable[[T], str]:
    """The `format_func` of a list of choices, whose titles are not Markdown."""
    return lambda key: printable(options[key])


def update_url(**choices: str | None) -> None:
    """Put choices into the URL, or with None take them out."""
    now = {**st.query_params.to_dict(), **choices}
    st.query_params.from_dict({key: text for key, text in now.items() if text is not None})


def bind_url(
    key: str, default: T, parse: Callable[[str], T], write: Callable[[T], str] = str
) -> Any:
    """The arguments that keep a widget's value in the URL. An invalid value there is ignored."""
    name, value = f"url-{key}", default
    with suppress(KeyError, ValueError):
        value = parse(st.query_params[key])
    st.session_state[name] = value

    def changed() -> None:
        chosen = st.session_state[name]
        update_url(**{key: None if chosen is None else write(chosen)})

    return {"key": name, "on_change": changed}


def _option_parser(options: Mapping[str, str]) -> Callable[[str], str]:
    return {key: key for key in options}.__getitem__


class Screen(Canvas):
    """The canvas that draws with Streamlit."""

    is_interactive = True

    def html(self, markup: Html) -> None:
        st.html(str(markup))

    def figure(self, figure: go.Figure) -> None:
        st.plotly_chart(figure, config=_PLOT_OPTIONS)

    def selectable(
        self, figure: go.Figure, on_select: Callable[[pd.Timestamp, pd.Timestamp], None]
    ) -> None:
        """Draw a figure on which the visitor can select a period by dragging."""
        key = f"figure-{st.query_params.to_dict()}"

        def selected() -> None:
            for box in st.session_state[key]["selection"]["box"][-1:]:
                ends = (
                    pd.Timestamp(x, unit=None if isinstance(x, str) else "ms") for x in box["x"]
                )
                on_select(*sorted(ends))

        figure.update_layout(dragmode="select", selectdirection="h")
        st.plotly_chart(
            figure, key=key, on_select=selected, selection_mode="box", config=_PLOT_OPTIONS
        )

    def expander(self, title: str) -> AbstractContextManager[object]:
        return st.expander(escape_markdown(title))

    def row(self) -> AbstractContextManager[object]:
        return st.container(horizontal=True, vertical_alignment="bottom", gap="medium")

    def listing(self, table: pd.DataFrame, file_stem: str) -> None:
        super().listing(table, file_stem)
        self.download(table.copy, file_stem)

    def table(self, table: pd.DataFrame, file_stem: str) -> None:
        """A scrolling table. Numbers are rounded on the page, but not in the download."""
        if table.empty:
            self.caption("This table has no rows.")
            return
        shown = with_text_times(with_texts(table.tail(_ROWS_SENT), printable))
        columns = {str(name): st.column_config.Column(label(str(name))) for name in shown}
        for name in map(str, table.select_dtypes("float")):
            columns[name] = st.column_config.NumberColumn(label(name), format="%.5g")
        st.dataframe(shown, hide_index=True, column_config=columns, placeholder="")
        if len(shown) < len(table):
            self.caption(f"The last {len(shown):,} of {len(table):,} rows. The download has all.")
        self.download(table.copy, file_stem)

    def download(self, read: Callable[[], pd.DataFrame], file_stem: str) -> None:
        """A button that downloads a table as CSV. `read` is called only when it is pressed."""
        st.download_button(
            "Download CSV",
            lambda: as_csv(read()),
            f"{file_stem}.csv",
            "text/csv",
            key=f"download-{file_stem}",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )

    def choose(self, key: str, label: str, options: Mapping[str, str], default: str) -> str:
        link = bind_url(key, default, _option_parser(options))
        return str(
            st.selectbox(label, list(options), format_func=title_func(options), width=420, **link)
        )

    def multiselect(
        self, key: str, label: str, options: Mapping[str, str], default: Sequence[str]
    ) -> list[str]:
        def parse(text: str) -> list[str]:
            return [option for option in dict.fromkeys(text.split(",")) if option in options]

        link = bind_url(key, list(default), parse, ",".join)
        return list(st.multiselect(label, list(options), format_func=title_func(options), **link))

    def switch(self, key: str, label: str, options: Mapping[str, str], default: str) -> str:
        control = partial(st.segmented_control, label, list(options), required=True)
        link = bind_url(key, default, _option_parser(options))
        return str(control(format_func=lambda option: escape_markdown(options[option]), **link))

    def sections(self, key: str, titles: Mapping[str, str]) -> Sequence[str]:
        return [self.switch(key, "Show", titles, next(iter(titles)))]

    def toggle(self, key: str, label: str, default: bool = False) -> bool:
        link = bind_url(
            key, default, {"on": True, "off": False}.__getitem__, ("off", "on").__getitem__
        )
        return st.toggle(label, **link)

    def amount(self, key: str, label: str, default: float, hint: str) -> float:
        link, step = bind_url(key, default, _positive), 10.0 ** math.floor(math.log10(default) - 1)
        return float(
            st.number_input(label, 1e-12, step=step, format="%.4g", help=hint, width=220, **link)
        )

    def day(self, key: str, label: str, default: date, first: date, last: date) -> date:
        link = bind_url(key, default, lambda text: min(max(date.fromisoformat(text), first), last))
        chosen: date | None = st.date_input(
            label, min_value=first, max_value=last, format="YYYY-MM-DD", width=130, **link
        )
        return chosen or default

    def slide(self, key: str, label: str, options: Mapping[str, str], default: str) -> str:
        link = bind_url(key, default, _option_parser(options))
        return str(st.select_slider(label, list(options), format_func=title_func(options), **link))


def _positive(text: str) -> float:
    if not 1e-12 <= (value := float(text)) < 1e12:
        raise ValueError(text)
    return value
