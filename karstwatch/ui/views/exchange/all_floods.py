"""All of a reach's floods side by side, from the lowest base flow to the highest."""

import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.figures.common import BLUE, GREY, ORANGE, SKY, panels
from karstwatch.ui.views.exchange.across import KIND_STYLES
from karstwatch.ui.views.view import ViewContext

_BEFORE, _VOLUME = "upstream_before_m3s", "lateral_flood_volume_m3"
_PANELS = {
    "Inflow before (m³/s)": {_BEFORE: ("Upstream", BLUE)},
    "Rain (mm)": {"rain_mm": ("Rain", SKY)},
    "Duration (h)": {"duration_hours": ("Duration", GREY)},
    "Peak (m³/s)": {
        "upstream_peak_m3s": ("Upstream", BLUE),
        "downstream_peak_m3s": ("Downstream", ORANGE),
    },
}


def draw_all_floods(context: ViewContext) -> None:
    """Plot each flood's conditions above its exchange, with those that were not inverted."""
    tables = [table for name in ("events", "not_inverted") if len(table := context.table(name))]
    if _BEFORE not in tables[0]:
        context.canvas.advise("info", "Run the analyses again to see the floods side by side.")
        return
    floods = pd.concat(tables).sort_values(_BEFORE, kind="stable")
    context.show(_figure(floods))
    context.canvas.caption(
        "Sorted by the base flow that entered the reach before each flood. A station that saw no "
        "flood has no peak, and a flood that could not be analysed has no lateral volume."
    )


def _figure(floods: pd.DataFrame) -> go.Figure:
    starts = pd.DatetimeIndex(floods["start"])
    is_one_a_day = starts.normalize().is_unique
    names = starts.strftime("%Y-%m-%d" if is_one_a_day else "%Y-%m-%d %H:%M")
    shown = {title: bars for title, bars in _PANELS.items() if floods[[*bars]].count().any()}
    figure = panels([*shown, "Lateral flood (m³)"], "Start of the flood", 330 + 120 * len(shown))
    for row, bars in enumerate(shown.values(), start=1):
        for column, (name, colour) in bars.items():
            style = {"name": name, "marker_color": colour, "showlegend": len(bars) > 1}
            figure.add_bar(x=names, y=floods[column], offsetgroup=column, row=row, col=1, **style)
    for kind, (colour, _) in KIND_STYLES.items():
        if (is_kind := (floods["kind"] == kind).to_numpy()).any():
            volumes = {"x": names[is_kind], "y": floods[_VOLUME][is_kind], "offsetgroup": _VOLUME}
            style = {"name": kind.capitalize(), "marker_color": colour}
            figure.add_bar(**volumes, **style, row=len(shown) + 1, col=1)
    figure.update_traces(hovertemplate="%{y:.3~r}")
    for row in range(1, len(shown) + 2):
        figure.update_traces(alignmentgroup=str(row), row=row)
    return figure.update_xaxes(type="category", categoryarray=names).update_yaxes(nticks=4)
