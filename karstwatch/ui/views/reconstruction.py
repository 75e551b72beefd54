"""The record with its filled days, and the regression's predictions of withheld days."""

import pandas as pd

from karstwatch.ui.figures.common import BLUE, DISCHARGE, ORANGE, RED, add_band, add_line, panels
from karstwatch.ui.views.view import View, ViewContext

_MARGIN = pd.Timedelta(days=180)


def _draw(context: ViewContext) -> None:
    daily = context.table("daily").set_index("time").asfreq("D")
    filled = daily.index[daily["filled"].eq(True)]
    whole = filled.empty or context.canvas.toggle("whole", "Whole record")
    shown = daily if whole else daily[filled[0] - _MARGIN : filled[-1] + _MARGIN]
    is_filled, flow_m3s = shown["filled"].eq(True), shown["discharge_m3s"]
    figure = panels([DISCHARGE], height=400)
    low, high = (shown[name].fillna(flow_m3s).fillna(0) for name in ("low_m3s", "high_m3s"))
    if len(filled) and not whole:
        add_band(figure, low, high, "90 % band", 1)
    add_line(figure, flow_m3s.mask(is_filled), "Gauged", BLUE, width=1)
    add_line(figure, flow_m3s.where(is_filled), "Reconstructed", RED, width=1)
    context.show(figure.update_yaxes(rangemode="tozero"))
    _show_withheld(context, daily)


def _show_withheld(context: ViewContext, daily: pd.DataFrame) -> None:
    context.canvas.heading("On withheld blocks")
    gauged_m3s = daily["discharge_m3s"].where(daily["filled"].eq(False))
    blocks, figure = context.table("blocks"), panels([DISCHARGE], height=360)
    texts = {
        f"{b.start:%Y-%m-%d}": f"{b.start:%Y-%m-%d} to {b.end:%Y-%m-%d}, NSE {b.nse:.2f}"
        for b in blocks.itertuples()
    }
    row = context.choose_row("block", "Block", texts, -1)
    days = slice(blocks["start"][row], blocks["end"][row])
    add_line(figure, gauged_m3s[days], "Gauged", BLUE, width=1)
    add_line(figure, daily["withheld_m3s"][days], "Predicted without this block", ORANGE, width=1)
    context.show(figure.update_yaxes(rangemode="tozero"))


VIEW = View(
    "Daily flow is regressed on neighbouring gauges and rain, and the days that it lacks are "
    "filled. The skill is measured on five blocks of time, each withheld from the fit in turn.",
    ("filled_days", "adjusted_r2", "withheld_nse", "withheld_bias_percent"),
    _draw,
    "Name neighbouring gauges as `predictors` in the station's `reconstruction` table.",
    printed={"regressions": ()},
)
