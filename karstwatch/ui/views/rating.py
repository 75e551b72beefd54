"""The rating curves with the gaugings, and the discharge that they give."""

from itertools import cycle

from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    add_line,
    panels,
)
from karstwatch.ui.views.view import View, ViewContext, show_whole_series


def _draw(context: ViewContext) -> None:
    figure, gaugings = panels([DISCHARGE], "Stage (m)", height=380), context.table("gaugings")
    curves = context.table("curves").set_index("stage_m").groupby("curve")["discharge_m3s"]
    for (number, curve), colour in zip(curves, cycle((BLUE, ORANGE, GREEN, PURPLE))):
        add_line(figure, curve, f"Curve {number}", colour, width=2)
    x, y = gaugings["stage_m"], gaugings["measured_m3s"]
    figure.add_scatter(x=x, y=y, name="Gaugings", mode="markers", marker_color=RED)
    context.show(figure.update_layout(hovermode="closest", showlegend=True))
    show_whole_series(context, "discharge", beside=("stage",))


VIEW = View(
    "Each stage gets its discharge from the curve that was valid at its time. A stage beyond the "
    "curve's range gives none, unless the curve is set to extrapolate.",
    ("rated_count", "above_range_count", "below_range_count", "without_curve_count"),
    _draw,
    "Upload the station's stage.",
    printed={"periods": ()},
)
