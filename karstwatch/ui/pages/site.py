"""A site: its conduit, its findings, and the way to each of them."""

import time

import streamlit as st

from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Site, Target
from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.status import read_state
from karstwatch.ui.drawing import links
from karstwatch.ui.drawing.canvas import file_stem
from karstwatch.ui.drawing.screen import Screen
from karstwatch.ui.report import site_summary
from karstwatch.ui.report.html_file import compose_report


def show_site(screen: Screen, editor: Editor, target: Target) -> None:
    workspace, site = editor.workspace, editor.workspace.config.sites[target.site]
    if not site.stations:
        table = f"[sites.{target.site}.stations.NAME]"
        screen.notice("info", f"This site has no station yet. Add {table} to the configuration.")
        return
    state = read_state(workspace, time.time(), target.site)
    site_summary.show_alerts(screen, state)
    site_summary.show_conduit(screen, workspace, site, state)
    screen.heading("Findings")
    results = site_summary.headline_results(workspace, site, state)
    with st.container(key="findings", gap="xsmall"):
        for result in results:
            name, finding = st.columns([1, 3.2], vertical_alignment="center")
            with name:
                title = site_summary.title_of(workspace, result)
                links.link(title, workspace.config.find(result.target), result.analysis)
            with finding:
                screen.html(site_summary.describe_finding(result))
    if results:
        screen.caption(site_summary.HOW_TO_READ)
    else:
        screen.notice(
            "info",
            "No analysis has a result yet. Upload a station's file and press Run now. The list "
            "below says what each analysis needs.",
        )
    screen.heading("Stations")
    site_summary.show_stations(screen, site, state)
    with screen.expander("The state of each analysis"):
        site_summary.show_analyses(screen, site, state)


def report_button(site: Site) -> None:
    def compose() -> str:
        with Workspace.open() as workspace:
            return compose_report(workspace, site.target.site)

    name = f"{file_stem(site.target, 'report', simulated=site.simulated)}.html"
    st.download_button(
        "Report", compose, name, "text/html", on_click="ignore", icon=":material/description:"
    )
