"""Lateral exchange: one flood, all floods, and the conduit's functional scheme."""

import streamlit as st

from karstwatch.ui.views.exchange.across import draw_across
from karstwatch.ui.views.exchange.flood import draw_flood
from karstwatch.ui.views.exchange.scheme import draw_scheme
from karstwatch.ui.views.view import Subject, View

_PAGES = {"One flood": draw_flood, "Across floods": draw_across, "Functional scheme": draw_scheme}


def _draw(subject: Subject) -> None:
    choices = list(_PAGES)
    _PAGES[st.segmented_control("Show", choices, default=choices[0], required=True)](subject)


VIEW = View(
    "Each flood is routed down the reach as a diffusive wave; what the outflow has beyond it is "
    "lateral exchange, positive where the reach gains (after Cholet et al. 2017). A wrong celerity "
    "moves lateral flow in time and still rebuilds the outflow; the net volume hardly changes.",
    ("flood_count", "gaining_count", "losing_count", "median_celerity_ms"),
    _draw,
)
