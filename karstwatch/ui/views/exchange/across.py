"""Scatter plots that compare a reach's floods."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from karstwatch.ui.figures.common import GREEN, GREY, PURPLE, RED, lay_out
from karstwatch.ui.views.view import ViewContext
from karstwatch.vocabulary.wording import label

_PEAK = "upstream_flood_peak_m3s"
KIND_STYLES = {
    "gaining": (GREEN, "triangle-up"),
    "losing": (RED, "triangle-down"),
    "reversing": (PURPLE, "diamond"),
    "without clear exchange": (GREY, "circle"),
}
_PLOTS = (
    ("mean_lateral_base_m3s", "mean_upstream_base_m3s"),
    ("lateral_flood_max_m3s", _PEAK),
    ("lateral_flood_min_m3s", _PEAK),
    ("mean_lateral_base_kgs", "mean_upstream_base_kgs"),
    ("lateral_flood_max_kgs", "upstream_flood_peak_kgs"),
    ("lateral_flood_min_kgs", "upstream_flood_peak_kgs"),
    ("celerity_ms", _PEAK),
    ("solute_celerity_ms", _PEAK),
    ("celerity_ratio", _PEAK),
    ("diffusivity_m2s", _PEAK),
    ("solute_diffusivity_m2s", _PEAK),
    ("air_filled_percent", "outlet_base_m3s"),
)
_TITLES = {"celerity_ratio": "C / CM, water over solutes"}
_COLUMNS = 3


def draw_across(context: ViewContext) -> None:
    """Plot each flood's exchange and wave against its upstream flow, with the regressions."""
    events, lines = context.table("events"), context.table("regressions").set_index("y")
    plots = [(y, x) for y, x in _PLOTS if y in events and events[y].notna().any()]
    rows = -(-len(plots) // _COLUMNS)
    figure = make_subplots(rows, _COLUMNS, horizontal_spacing=0.09, vertical_spacing=0.3 / rows)
    for index, (y, x) in enumerate(plots):
        place = {"row": index // _COLUMNS + 1, "col": index % _COLUMNS + 1}
        _add_floods(figure, events, x, y, place, in_legend=index == 0)
        if y in lines.index:
            _add_regression(figure, events[x], lines.loc[[y]].iloc[0], place)
        figure.update_xaxes(title_text=label(x), rangemode="tozero", **place)
        scale = {"type": "log"} if "diffusivity" in y else {"rangemode": "tozero"}
        figure.update_yaxes(title_text=_TITLES.get(y, label(y)), **scale, **place)
    lay_out(figure, 60 + 300 * rows)
    context.show(figure.update_layout(hovermode="closest"))
    if lines.empty:
        context.canvas.caption("Regressions need three floods or more.")
    if "air_filled_percent" not in events:
        context.canvas.caption(
            "For the air-filled share of a partly flooded reach, name an air-filled reach as its "
            "`reference` in the exchange settings."
        )


def _add_floods(
    figure: go.Figure, events: pd.DataFrame, x: str, y: str, place: dict[str, int], in_legend: bool
) -> None:
    for kind, (colour, symbol) in KIND_STYLES.items():
        floods = events[events["kind"] == kind]
        if floods.empty:
            continue
        bars = {
            "array": floods["celerity_high_ms"] - floods[y],
            "arrayminus": floods[y] - floods["celerity_low_ms"],
            "thickness": 1,
            "width": 0,
        }
        figure.add_scatter(
            x=floods[x],
            y=floods[y],
            error_y=bars if y == "celerity_ms" else None,
            text=pd.DatetimeIndex(floods["start"]).strftime("%Y-%m-%d"),
            name=kind.capitalize(),
            legendgroup=kind,
            showlegend=in_legend,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 8},
            **place,
        )


def _add_regression(
    figure: go.Figure, x: "pd.Series[float]", line: "pd.Series[float]", place: dict[str, int]
) -> None:
    ends = np.array([x.min(), x.max()])
    figure.add_scatter(
        x=ends,
        y=line["intercept"] + line["slope"] * ends,
        mode="lines",
        line={"color": GREY, "width": 1},
        showlegend=False,
        hoverinfo="skip",
        **place,
    )
    figure.add_annotation(
        text=f"slope {line['slope']:.2g} ± {line['slope_error']:.1g}, R² {line['r2']:.2f}",
        x=0.5,
        y=1,
        xref="x domain",
        yref="y domain",
        yanchor="bottom",
        showarrow=False,
        **place,
    )
