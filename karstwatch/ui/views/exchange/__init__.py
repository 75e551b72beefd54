"""Lateral exchange: one flood, all floods, and the conduit's functional scheme."""

from karstwatch.ui.views import sources
from karstwatch.ui.views.exchange.across import draw_across
from karstwatch.ui.views.exchange.flood import draw_flood
from karstwatch.ui.views.exchange.scheme import draw_scheme
from karstwatch.ui.views.view import Metrics, View, ViewContext, amount
from karstwatch.vocabulary.wording import counted

_TITLES = {"flood": "One flood", "across": "Across floods", "scheme": "Functional scheme"}
_PAGES = {"flood": draw_flood, "across": draw_across, "scheme": draw_scheme}


def _draw(context: ViewContext) -> None:
    for name in context.canvas.sections("show", _TITLES):
        if not context.canvas.is_interactive:
            context.canvas.heading(_TITLES[name])
        _PAGES[name](context)


def _finding(metrics: Metrics) -> str:
    counts = [
        f"{verb} in {metrics[key]}"
        for key, verb in (
            ("gaining_count", "gains water"),
            ("losing_count", "loses water"),
            ("reversing_count", "does both"),
        )
        if metrics[key]
    ]
    exchange = " and ".join([", ".join(counts[:-1]), counts[-1]] if len(counts) > 1 else counts)
    exchange = exchange or "exchanges clearly in none"
    return (
        f"Of {counted(metrics['flood_count'], 'flood')}, the reach {exchange}. "
        f"A flood wave travels it at about {amount(metrics, 'median_celerity_ms', 2)}."
    )


VIEW = View(
    "Each flood is routed down the reach as a diffusive wave; what the outflow has beyond it is "
    "lateral exchange, positive where the reach gains (after Cholet et al. 2017). A wrong celerity "
    "moves lateral flow in time and still rebuilds the outflow; the net volume hardly changes.",
    ("flood_count", "gaining_count", "losing_count", "median_celerity_ms"),
    _draw,
    _finding,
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
