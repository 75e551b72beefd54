"""Simulated against gauged flow, with the withheld period marked."""

import streamlit as st

from karstwatch.ui.figures import BLUE, DISCHARGE, GREY, ORANGE, add_line, panels
from karstwatch.ui.views.view import Subject, View


def _draw(subject: Subject) -> None:
    daily, metrics = subject.table("daily").set_index("time"), subject.result.metrics
    withheld = daily[daily["period"] == "validation"]
    whole = st.toggle("Whole record") or withheld.empty
    figure, shown = panels([DISCHARGE], height=460), daily if whole else withheld
    add_line(figure, shown["observed_m3s"], "Gauged", BLUE, width=1)
    add_line(figure, shown["five_level_m3s"], "Simulated (five levels)", ORANGE, width=1)
    figure.add_vrect(
        x0=metrics["validation_start"],
        x1=metrics["validation_end"],
        fillcolor=GREY,
        opacity=0.1,
        line_width=0,
        label={"text": "Withheld from the model", "textposition": "top left"},
    )
    subject.show(figure.update_yaxes(rangemode="tozero"))


VIEW = View(
    "The five-level model is run as if the spring had not been gauged in the validation period, "
    "and is scored there alone. An NSE of 1 is perfect; 0 is no better than the mean flow.",
    tuple(f"five_level_validation_{name}" for name in ("nse", "kge", "log_nse", "bias_percent")),
    _draw,
)
