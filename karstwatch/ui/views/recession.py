"""The recessions, slid onto the master curve."""

import numpy as np

from karstwatch.platform.browsing import MOST_POINTS
from karstwatch.ui.figures import DISCHARGE, RED, SKY, add_line, panels
from karstwatch.ui.views.view import Subject, View


def _draw(subject: Subject) -> None:
    strips, curve, segments = (subject.table(name) for name in ("strips", "curve", "segments"))
    figure = panels([DISCHARGE], "Days along the master curve", height=500)
    shown = strips[:: -(-len(strips) // MOST_POINTS)]
    ends = np.flatnonzero(np.diff(shown["recession"])) + 1
    figure.add_scatter(
        x=np.insert(shown["day"].to_numpy(), ends, np.nan),
        y=np.insert(shown["discharge_m3s"].to_numpy(), ends, np.nan),
        name="Recessions",
        mode="lines",
        line={"color": SKY, "width": 1},
        hoverinfo="skip",
    )
    add_line(figure, curve.set_index("day")["discharge_m3s"], "Master curve", RED, width=2)
    figure.add_scatter(
        x=segments["start_day"],
        y=segments["q_high_m3s"],
        text=[f"  α = {alpha:.3g} /day" for alpha in segments["alpha_per_day"]],
        textposition="top right",
        name="Start of a segment",
        mode="markers+text",
        marker={"color": RED, "size": 8},
        hoverinfo="skip",
    )
    subject.show(figure.update_yaxes(type="log"))


VIEW = View(
    "Recessions of daily flow are slid along the time axis until they overlap. Exponential "
    "segments, Q = Q₀ exp(−α t), describe the result; each is a straight line on this scale.",
    ("segment_count", "recession_count", "slowest_alpha_per_day", "fitted_to"),
    _draw,
)
