"""What the site page and the report both say of a site."""

import pandas as pd

from karstwatch.platform.analyses import JOBS
from karstwatch.platform.model.configuration import Site
from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.latest_flow import FlowState
from karstwatch.platform.queries.status import State
from karstwatch.platform.queries.stored_result import Result, read_result
from karstwatch.ui.drawing.canvas import Canvas, file_stem
from karstwatch.ui.drawing.markup import Html, badge, tag, with_code
from karstwatch.ui.figures.common import mark_simulated
from karstwatch.ui.figures.site import site_figure
from karstwatch.ui.views import VIEWS, support_badges
from karstwatch.vocabulary.wording import counted, describe_age, number

_TONES = {"normal": "good", "much below normal": "warning", "much above normal": "warning"}


def describe_standing(flow: FlowState) -> Html:
    """How the latest flow compares with its threshold, and with the normal for its season."""
    low = [
        badge(f"Below its threshold of {number(flow.threshold_m3s, 3)} m³/s", "warning")
    ] * flow.is_below_threshold
    if flow.standing is None:
        return tag("span", *low, "Under three years of this season, so no normal yet")
    standing = badge(flow.standing.capitalize(), _TONES.get(flow.standing, "info"))
    usual = f"median {number(flow.normal_m3s, 3)} m³/s in {flow.year_count} years"
    return tag("span", *low, standing, usual)


HOW_TO_READ = (
    "A range in brackets is a 90 % interval. A weak finding says why it is weak, and what would "
    "settle it."
)


def show_alerts(canvas: Canvas, state: State) -> None:
    if state.alerts:
        canvas.notice("error", *(str(a)[0].upper() + str(a)[1:] for a in state.alerts))


def show_conduit(canvas: Canvas, workspace: Workspace, site: Site, state: State) -> None:
    """Show the latest flows, and the diagram of stations and reaches."""
    for flow in state.flows:
        name = workspace.config.find_station(flow.target).name
        latest = (
            tag("b", f"{number(flow.discharge_m3s, 3)} m³/s"),
            f" at {name} on {flow.time[:10]} ",
        )
        canvas.html(tag("div", tag("p", *latest), describe_standing(flow), kind="figure"))
    exchanges = {
        key: read_result(workspace, reach.target, "exchange", with_tables=False)
        for key, reach in site.reaches.items()
    }
    if site.stations:
        canvas.figure(mark_simulated(site_figure(site, state, exchanges), site.simulated))


def headline_results(workspace: Workspace, site: Site, state: State) -> list[Result]:
    """The results that sum up a site: its own, its reaches', its outlet's, and reconstructions."""
    main_targets = {site.target, site.outlet, *(reach.target for reach in site.reaches.values())}
    computed = (job for job in state.analyses if job.status in ("ok", "failed"))
    found = [
        read_result(workspace, target, job.analysis, with_tables=False)
        for job in computed
        if (target := workspace.config.find(job.target)) in main_targets
        or not site.outlet
        or job.analysis == "reconstruction"
    ]
    results = [result for result in found if result.metrics]
    return sorted(results, key=lambda result: list(VIEWS).index(result.analysis))


def title_of(workspace: Workspace, result: Result) -> str:
    """The analysis's title, followed by the name of its station or reach."""
    target = workspace.config.find(result.target)
    site = workspace.config.sites[target.site]
    part = site.stations.get(target.part) or site.reaches.get(target.part)
    return JOBS[result.analysis].title + (f", {part.name}" if part else "")


def describe_finding(result: Result) -> Html:
    """A result's finding, with badges for its support, and if it is stale or has warnings."""
    count = len(result.warnings)
    marks = support_badges(result) + [badge("stale", "info")] * result.stale
    marks += [badge(counted(count, "warning"), "info")] * bool(count)
    return tag("p", with_code(result.finding or ""), " ", *marks, kind="text")


def show_stations(canvas: Canvas, site: Site, state: State) -> None:
    rows = [
        {
            "station": station.name,
            "variables": ", ".join(dict.fromkeys(s.variable for s in status.series)),
            "from": min((s.first_time[:10] for s in status.series), default=""),
            "last_value": status.last_time,
            "age": describe_age(status.age_hours),
            "conflicts": status.conflicts,
        }
        for station, status in zip(site.stations.values(), state.stations, strict=True)
    ]
    canvas.listing(pd.DataFrame(rows), file_stem(site.target, "stations", simulated=site.simulated))


def show_analyses(canvas: Canvas, site: Site, state: State) -> None:
    rows = [
        {"target": job.target, "analysis": job.analysis, "state": job.state, "reason": job.reason}
        for job in sorted(
            state.analyses, key=lambda job: (job.status == "skipped", not job.applies)
        )
    ]
    canvas.listing(pd.DataFrame(rows), file_stem(site.target, "analyses", simulated=site.simulated))
