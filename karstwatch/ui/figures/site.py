"""A site's conduit as a diagram: stations, and reaches from left to right. It is not to scale."""

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from karstwatch.platform.model.configuration import Site, Target
from karstwatch.platform.queries.status import State
from karstwatch.platform.queries.stored_result import Result
from karstwatch.ui.figures.common import BLUE, GREY, ORANGE, SKY, escape_label
from karstwatch.vocabulary.wording import number

_Point = tuple[float, float]
_ROW_PX = 105
_OTHERS_A_ROW = 5


def site_figure(site: Site, state: State, exchanges: Mapping[str, Result]) -> go.Figure:
    """The diagram of a site. `exchanges` holds the exchange result of each reach."""
    points, figure = _lay_out(site), go.Figure()
    for key, reach in site.reaches.items():
        length = f"<b>{escape_label(reach.name)}</b>, {number(reach.length_m / 1000, 3)} km"
        ends = points[reach.upstream], points[reach.downstream]
        _add_reach(figure, *ends, length, _describe_exchange(exchanges[key].metrics))
    troubled = {alert.target for alert in state.alerts}
    for target, (x, y) in points.items():
        station = site.stations.get(target.part) if target.site == site.target.site else None
        name = station.name if station else str(target)
        roles = ["outlet"] * (target == site.outlet) + ["weather"] * (target == site.weather)
        roles += ["alert"] * (str(target) in troubled)
        colour = ORANGE if "alert" in roles else BLUE if y >= 0 else GREY
        symbol = "diamond" if roles[:1] == ["weather"] else "circle"
        figure.add_scatter(
            x=[x],
            y=[y],
            text=f"<b>{escape_label(name)}</b><br>{', '.join(roles)}",
            textposition="bottom center",
            mode="markers+text",
            marker={"color": colour, "size": 28 if "outlet" in roles else 20, "symbol": symbol},
            cliponaxis=False,
        )
    low, high = (extreme(y for _, y in points.values()) for extreme in (min, max))
    figure.update_xaxes(visible=False, fixedrange=True, range=[-0.12, 1.12])
    figure.update_yaxes(visible=False, fixedrange=True, range=[low - 0.6, high + 0.35])
    return figure.update_layout(
        height=int(_ROW_PX * (high - low + 0.95)) + 40,
        margin={"l": 10, "r": 10, "t": 40, "b": 0},
        showlegend=False,
        hovermode=False,
    )


def _lay_out(site: Site) -> dict[Target, _Point]:
    """Each station's position: the conduit at y >= 0, and stations on no reach below it."""
    reaches = list(site.reaches.values())
    depths = {end: 0 for reach in reaches for end in (reach.upstream, reach.downstream)}
    for _ in reaches:  # a bounded number of rounds, since reaches may form a ring
        for reach in reaches:
            depths[reach.upstream] = max(depths[reach.upstream], depths[reach.downstream] + 1)
    levels, points = sorted(set(depths.values()), reverse=True), {}
    for place, level in enumerate(levels):
        for row, target in enumerate(end for end in depths if depths[end] == level):
            points[target] = (place / max(len(levels) - 1, 1), float(row))
    others = [s.target for s in site.stations.values() if s.target not in points]
    for place, target in enumerate(others):
        row, column = divmod(place, _OTHERS_A_ROW)
        x = (column + 1) / (min(len(others), _OTHERS_A_ROW) + 1)
        points[target] = (x, -row - 0.85 * bool(reaches))
    return points


def _add_reach(figure: go.Figure, start: _Point, end: _Point, above: str, below: str) -> None:
    x, y = ([a, (a + b) / 2, b] for a, b in zip(start, end, strict=True))
    arrow = {"symbol": "arrow", "angleref": "previous", "size": [0, 20, 0], "color": BLUE}
    figure.add_scatter(
        x=x, y=y, mode="lines+markers", line={"color": SKY, "width": 9}, marker=arrow, opacity=1
    )
    for text, shift, anchor in ((above, 12, "bottom"), (below, -12, "top")):
        place = {"x": x[1], "y": y[1], "yshift": shift, "yanchor": anchor}
        figure.add_annotation(text=text, showarrow=False, **place)


def _describe_exchange(metrics: Mapping[str, Any]) -> str:
    """Base flow and flood water are named apart, since a reach may gain one and lose the other."""
    if not metrics:
        return "no flood inverted"
    kinds = {"gaining": "gains", "losing": "loses", "reversing": "gains and loses"}
    kind, parts = max(kinds, key=lambda name: metrics[f"{name}_count"]), []
    if at_base := kinds.get(metrics.get("base_kind", "")):
        parts.append(f"{at_base} at base flow")
    if count := metrics[f"{kind}_count"]:
        left_out = metrics.get("not_inverted_count")
        floods = f"{metrics['flood_count']} floods" + f" ({left_out} more not analysed)" * bool(
            left_out
        )
        parts.append(f"{kinds[kind]} flood water in {count} of {floods}")
    return "<br>".join(parts) or "no clear exchange"
