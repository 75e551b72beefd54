"""The functional scheme: the conduit, with what each reach gains and loses in each state."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from karstwatch.platform.model.configuration import Reach, Site, Target
from karstwatch.platform.queries.stored_result import read_result
from karstwatch.ui.figures.common import BLUE, GREY, SKY, escape_label, lay_out
from karstwatch.ui.views.view import ViewContext
from karstwatch.vocabulary.wording import number

_STATES = ("high flow", "low flow", "very dry")
_PALETTE = "Cividis"
_ROW = 2.2
"""The height of one state's drawing, in which an arrow is 0.75 long."""


def draw_scheme(context: ViewContext) -> None:
    """Draw the conduit once for each state of flow, with arrows for gains and losses."""
    reaches = _conduit(context.site, context.target)
    results = [read_result(context.workspace, reach.target, "exchange") for reach in reaches]
    found = {n: r.tables["scheme"] for n, r in enumerate(results) if "scheme" in r.tables}
    rows = pd.concat(found, names=["reach"]).reset_index("reach")
    if rows.empty:
        context.canvas.advise(
            "info", "The scheme needs the outlet's daily flow on the days before the floods."
        )
        return
    context.show(_figure(reaches, rows))
    context.canvas.caption(
        "The mean flood of each state. Arrows into the conduit are gains. Their width follows the "
        "volume during the flood, and their colour the water's TDS (none where it is unknown). The "
        "state is the outlet's flow on the day before: high flow from its median up, very dry "
        "below its 15th percentile."
    )


def _conduit(site: Site, target: Target) -> list[Reach]:
    """The reach, with those that lead to it and from it."""
    chain = [site.reaches[target.part]]
    rest = [r for r in site.reaches.values() if r.target != target]
    while above := next((r for r in rest if r.downstream == chain[0].upstream), None):
        chain.insert(0, rest.pop(rest.index(above)))
    while below := next((r for r in rest if r.upstream == chain[-1].downstream), None):
        chain.append(rest.pop(rest.index(below)))
    return chain


def _figure(reaches: Sequence[Reach], rows: pd.DataFrame) -> go.Figure:
    total_m = sum(reach.length_m for reach in reaches)
    # A short reach still needs room for its two arrows.
    widths = [max(reach.length_m / total_m, 0.6 / len(reaches)) for reach in reaches]
    edges = [0, *accumulate(width / sum(widths) for width in widths)]
    rows = rows.assign(base_m3=rows["mean_lateral_base_m3s"] * rows["duration_hours"] * 3600)
    largest_m3 = max(rows["base_m3"].abs().max(), rows["lateral_flood_volume_m3"].abs().max(), 1e-9)
    tds = pd.concat([rows["lateral_base_tds_mgl"], rows["lateral_flood_tds_mgl"]]).dropna()
    tds_range = (tds.min() - 1, tds.max() + 1) if len(tds) else (0, 1)
    figure = go.Figure()
    for level, state in enumerate(_STATES):
        y, in_state = -_ROW * level, rows[rows["state"] == state].set_index("reach")
        _add_conduit(figure, reaches, edges, y, state)
        for index, (left, right) in enumerate(pairwise(edges)):
            count = int(in_state["flood_count"].get(index, 0))
            note = f"{reaches[index].name}, {number(reaches[index].length_m / 1000, 3)} km: "
            note += f"{count or 'no'} flood{'s' * (count != 1)}"
            _add_text(figure, (left + right) / 2, y - 0.22, escape_label(note))
            for share, arrow in zip(
                (0.3, 0.7), _arrows(in_state.loc[index]) if count else (), strict=False
            ):
                _add_arrow(figure, left + share * (right - left), y, *arrow, largest_m3, tds_range)
    if len(tds):
        bar = {
            "colorscale": _PALETTE,
            "cmin": tds_range[0],
            "cmax": tds_range[1],
            "color": [tds.min()],
        }
        marker = {**bar, "colorbar": {"title": "TDS (mg/L)", "len": 0.6, "thickness": 14}}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker)
    lay_out(figure, 680)
    figure.update_xaxes(visible=False, range=[-0.16, 1.06], fixedrange=True)
    figure.update_yaxes(visible=False, range=[-2 * _ROW - 0.6, 1.5], fixedrange=True)
    return figure.update_layout(showlegend=False, hovermode=False)


def _arrows(row: Any) -> list[tuple[str, float, float]]:
    """The label, the volume and the TDS of the base and the flood exchange."""
    base = f"Base {number(row['mean_lateral_base_m3s'], 2)} m³/s"
    flood = f"Flood {number(row['lateral_flood_volume_m3'], 2)} m³"
    return [
        (base, row["base_m3"], row["lateral_base_tds_mgl"]),
        (flood, row["lateral_flood_volume_m3"], row["lateral_flood_tds_mgl"]),
    ]


def _add_conduit(
    figure: go.Figure, reaches: Sequence[Reach], edges: Sequence[float], y: float, state: str
) -> None:
    names = [reaches[0].upstream.part, *(reach.downstream.part for reach in reaches)]
    figure.add_scatter(
        x=edges,
        y=[y] * len(edges),
        text=[f"<b>{escape_label(name)}</b>" for name in names],
        textposition="bottom center",
        mode="lines+markers+text",
        line={"color": SKY, "width": 12},
        marker={"color": BLUE, "size": 18},
    )
    _add_text(figure, -0.1, y + 0.4, f"<b>{state.capitalize()}</b>")


def _add_arrow(
    figure: go.Figure,
    x: float,
    y: float,
    text: str,
    volume_m3: float,
    tds_mgl: float,
    largest_m3: float,
    tds_range: tuple[float, float],
) -> None:
    half = 0.002 + 0.025 * abs(volume_m3) / largest_m3
    tip, tail = (y + 0.1, y + 0.85) if volume_m3 >= 0 else (y + 0.85, y + 0.1)
    neck, barb = tip + (tail - tip) / 3, half + 0.009
    colour = "rgba(0,0,0,0)"
    if pd.notna(tds_mgl):
        colour = sample_colorscale(
            _PALETTE, (tds_mgl - tds_range[0]) / (tds_range[1] - tds_range[0])
        )[0]
        text += f"<br>{tds_mgl:.0f} mg/L"
    figure.add_scatter(
        x=[x, x + barb, x + half, x + half, x - half, x - half, x - barb, x],
        y=[tip, neck, neck, tail, tail, neck, neck, tip],
        mode="lines",
        fill="toself",
        fillcolor=colour,
        line={"color": GREY, "width": 1},
    )
    _add_text(figure, x, y + 1.12, text)


def _add_text(figure: go.Figure, x: float, y: float, text: str) -> None:
    figure.add_annotation(x=x, y=y, text=text, showarrow=False)
