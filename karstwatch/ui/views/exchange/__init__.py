"""Lateral exchange: one flood, all floods, the travel time and the conduit's functional scheme."""

from karstwatch.ui.views import sources
from karstwatch.ui.views.exchange.across import draw_across
from karstwatch.ui.views.exchange.all_floods import draw_all_floods
from karstwatch.ui.views.exchange.flood import draw_flood
from karstwatch.ui.views.exchange.scheme import draw_scheme
from karstwatch.ui.views.exchange.travel_time import draw_travel_time
from karstwatch.ui.views.view import Metrics, View, ViewContext, amount
from karstwatch.vocabulary.wording import counted, number

_SECTIONS = {
    "flood": ("One flood", draw_flood),
    "all": ("Floods side by side", draw_all_floods),
    "across": ("Across floods", draw_across),
    "travel": ("Travel time", draw_travel_time),
    "scheme": ("Functional scheme", draw_scheme),
}
_KINDS = {
    "gaining_count": "gained water",
    "losing_count": "lost water",
    "reversing_count": "gained at one time and lost at another",
}


def _draw(context: ViewContext) -> None:
    titles = {name: title for name, (title, _) in _SECTIONS.items()}
    for name in context.canvas.sections("show", titles):
        title, draw = _SECTIONS[name]
        if not context.canvas.is_interactive:
            context.canvas.heading(title)
        draw(context)


def _finding(metrics: Metrics) -> str:
    """A result that version 0.1.0 stored lacks the metrics that are read with `get`."""
    sentences = _in_floods(metrics)
    if left_out := metrics.get("not_inverted_count"):
        sentences.append(f"{counted(left_out, 'flood')} could not be analysed.")
    if verb := {"gaining": "gains", "losing": "loses"}.get(metrics.get("base_kind", "")):
        base_m3s = number(abs(metrics["median_lateral_base_m3s"]), 2)
        sentences.append(f"At base flow it {verb} about {base_m3s} m³/s.")
    elif "base_kind" in metrics:
        sentences.append("At base flow it shows no steady gain or loss.")
    if confirmed := metrics.get("confirmed_gain_count"):
        sentences.append(f"In {counted(confirmed, 'flood')} the conductance confirms a gain.")
    if metrics.get("method") == "nonlinear":
        speed = amount(metrics, "median_celerity_ms", 2)
        sentences.append(f"A flood's peak travels the reach at about {speed}.")
    return " ".join(sentences)


def _in_floods(metrics: Metrics) -> list[str]:
    counts = {words: metrics[key] for key, words in _KINDS.items()}
    counts["showed no clear exchange of flood water"] = metrics["flood_count"] - sum(
        counts.values()
    )
    (first, count), *others = [(words, count) for words, count in counts.items() if count]
    return [
        f"The reach {first} in {counted(count, 'flood')}.",
        *(f"In {count:,} more it {words}." for words, count in others),
    ]


VIEW = View(
    "Each flood is routed down the reach as a diffusive wave; what the outflow has beyond it is "
    "lateral exchange, positive where the reach gains (after Cholet et al. 2017). The method "
    '"nonlinear" learns from all the floods how much faster a wave is at high flow. The methods '
    '"joint" and "peak-delay" take one speed for each flood.',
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
