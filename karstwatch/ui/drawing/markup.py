"""HTML from text. Names, files and reasons are users' words, so all text is escaped here."""

import re
from collections.abc import Mapping
from html import escape
from importlib.resources import files

import pandas as pd

from karstwatch.platform.queries.table_files import with_text_times
from karstwatch.safe_text import printable
from karstwatch.vocabulary.wording import label, number

_CODE = re.compile(r"`([a-z][\w .=-]*)`")


class Html(str):
    """Text that is already markup."""


def _as_html(text: str) -> str:
    return escape(printable(text, keep="\n\t"))


def tag(name: str, *content: str, kind: str = "") -> Html:
    """An element of CSS class `kw-{kind}`. Content that is not yet `Html` is escaped."""
    inner = "".join(part if isinstance(part, Html) else _as_html(part) for part in content)
    return Html(
        f'<{name} class="kw-{kind}">{inner}</{name}>' if kind else f"<{name}>{inner}</{name}>"
    )


def with_code(text: str) -> Html:
    """Escape a text, and show the settings and commands between its backticks as code."""
    return Html(_CODE.sub(r"<code>\1</code>", _as_html(text)))


def badge(text: str, tone: str) -> Html:
    """A small coloured label."""
    return tag("span", text, kind=f"badge kw-{tone}")


def page_title(above: str, name: str, simulated: bool) -> Html:
    marks = [badge("Simulated data: nothing here was measured", "warning")] * simulated
    return tag("div", tag("p", above), tag("h1", name), *marks, kind="title")


def tiles(metrics: Mapping[str, object]) -> Html:
    """A row of large numbers with their labels."""
    cells = (
        tag("div", tag("span", label(key)), tag("b", number(value, 3)))
        for key, value in metrics.items()
    )
    return tag("div", *cells, kind="tiles")


def table_of(table: pd.DataFrame) -> Html:
    head = tag("tr", *(tag("th", label(str(name))) for name in table))
    rows = (tag("tr", *map(_cell, row)) for row in with_text_times(table).to_numpy(object))
    return tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), kind="table")


def _cell(value: object) -> Html:
    if isinstance(value, str):
        return tag("td", value, kind="long" if len(value) > 30 else "")
    return tag("td", "" if pd.isna([value])[0] else number(value))


def style_sheet(*names: str) -> Html:
    """A style element that holds the named files of `styles/`."""
    sheets = ((files("karstwatch.ui") / f"styles/{name}.css").read_text("utf-8") for name in names)
    return tag("style", *map(Html, sheets))
