"""One view for each analysis: how its stored result is shown.

To add one, write a module here that defines `VIEW` (see `view.View`), and list it in `VIEWS` under
the analysis's name. That order is the order of the findings and the report. A view draws on a
`Canvas` and never calls Streamlit, so the same code serves the screen and the report.
"""

from collections.abc import Mapping

from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.stored_result import Result
from karstwatch.ui.drawing.canvas import Canvas
from karstwatch.ui.drawing.markup import Html, badge, tag, with_code
from karstwatch.ui.views import (
    balance,
    compensation,
    conduit,
    exchange,
    floods,
    forecast,
    rating,
    recession,
    reconstruction,
    residence,
    signature,
    simulation,
    statistics,
    tds,
    tracer,
)
from karstwatch.ui.views.view import View, ViewContext
from karstwatch.vocabulary.wording import sentence

VIEWS: Mapping[str, View] = {
    "forecast": forecast.VIEW,
    "simulation": simulation.VIEW,
    "recession": recession.VIEW,
    "statistics": statistics.VIEW,
    "floods": floods.VIEW,
    "exchange": exchange.VIEW,
    "residence": residence.VIEW,
    "signature": signature.VIEW,
    "balance": balance.VIEW,
    "tds": tds.VIEW,
    "tracer": tracer.VIEW,
    "reconstruction": reconstruction.VIEW,
    "conduit": conduit.VIEW,
    "compensation": compensation.VIEW,
    "rating": rating.VIEW,
}


def draw_result(canvas: Canvas, workspace: Workspace, result: Result) -> bool:
    """Draw a result's state, finding, method, warnings and figures. False if it has no figures."""
    view, target = VIEWS[result.analysis], workspace.config.find(result.target)
    _show_state(canvas, result, view)
    if result.finding:
        canvas.html(tag("p", with_code(result.finding), " ", *support_badges(result), kind="lead"))
    canvas.caption(view.method)
    if not result.tables:
        return False
    if result.support == "firm":  # a large, bare number would claim more than a weak finding does
        canvas.metrics({key: result.metrics[key] for key in view.headline if key in result.metrics})
    if result.warnings:
        canvas.advise("warning", *map(sentence, result.warnings))
    view.draw(ViewContext(canvas, workspace, workspace.config.sites[target.site], target, result))
    return True


def support_badges(result: Result) -> list[Html]:
    tones = {"firm": "good", "weak": "warning"}
    return [badge(result.support, tones[result.support])] if result.support else []


def _show_state(canvas: Canvas, result: Result, view: View) -> None:
    update = "Run now, or `karstwatch run`," if canvas.is_interactive else "`karstwatch run`"
    if result.status == "pending":
        canvas.advise("info", f"This has not been computed yet. {update} does it.")
    elif result.status == "failed":
        earlier = " What follows is the last good result, which is stale." * bool(result.tables)
        canvas.notice("error", f"The analysis failed: {result.reason}.{earlier}")
    elif result.status == "skipped":
        why = "Needs more data" if result.applies else "Does not apply here"
        canvas.advise("info", f"{why}: this analysis {result.reason}. {view.advice}")
    if result.stale and result.status in ("ok", "skipped"):
        canvas.advise("warning", f"Stale: its data or settings have changed. {update} updates it.")
