"""Lateral exchange: one flood, all floods, the travel time and the conduit's functional scheme."""

from karstwatch.ui.views import sources
from karstwatch.ui.views.exchange.across import draw_across
from karstwatch.ui.views.exchange.all_floods import draw_all_floods
from karstwatch.ui.views.exchange.flood import draw_flood
from karstwatch.ui.views.exchange.scheme import draw_scheme
from karstwatch.ui.views.exchange.travel_time import draw_travel_time
from karstwatch.ui.views.view import View, ViewContext

_SECTIONS = {
    "flood": ("One flood", draw_flood),
    "all": ("Floods side by side", draw_all_floods),
    "across": ("Across floods", draw_across),
    "travel": ("Travel time", draw_travel_time),
    "scheme": ("Functional scheme", draw_scheme),
}


def _draw(context: ViewContext) -> None:
    titles = {name: title for name, (title, _) in _SECTIONS.items()}
    for name in context.canvas.sections("show", titles):
        title, draw = _SECTIONS[name]
        if not context.canvas.is_interactive:
            context.canvas.heading(title)
        draw(context)


VIEW = View(
    "Each flood is routed down the reach as a diffusive wave; what the outflow has beyond it is "
    "lateral exchange, positive where the reach gains (after Cholet et al. 2017). The method "
    '"nonlinear" learns from all the floods how much faster a wave is at high flow. The methods '
    '"joint" and "peak-delay" take one speed for each flood.',
    ("flood_count", "gaining_count", "losing_count", "median_celerity_ms"),
    _draw,
    "Load discharge at both ends of the reach, through at least one flood.",
    sources=(sources.CHOLET,),
    printed={
        "events": (
            "start",
            "kind",
            "celerity_ms",
            "diffusivity_m2s",
            "upstream_flood_volume_m3",
            "lateral_flood_volume_m3",
            "lateral_flood_tds_mgl",
        )
    },
)
