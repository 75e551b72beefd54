"""The frame of every page, and which page a URL means."""

from collections.abc import Callable, Mapping

import streamlit as st

from karstwatch.errors import KarstwatchError
from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Config, Site, Target
from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.stored_result import jobs_of
from karstwatch.ui.drawing import links
from karstwatch.ui.drawing.markup import Html, page_title, style_sheet, tag
from karstwatch.ui.drawing.screen import Screen, title_func
from karstwatch.ui.fieldwork import access, actions, conflicts, corrections, files, upload
from karstwatch.ui.pages.overview import show_overview
from karstwatch.ui.pages.result import show_result
from karstwatch.ui.pages.series import show_comparison, show_series
from karstwatch.ui.pages.site import report_button, show_site
from karstwatch.vocabulary.wording import sentence

_Page = tuple[str, Callable[[Screen, Editor, Target], None]]
_FIRST_PAGES: Mapping[str, Mapping[str, _Page]] = {
    "site": {"summary": ("Summary", show_site), "compare": ("Compare", show_comparison)},
    "station": {"series": ("Series", show_series)},
    "reach": {"series": ("Series", show_series)},
}
_FIELD_PAGES: Mapping[str, _Page] = {
    "upload": ("Upload", upload.show),
    "correct": ("Correct", corrections.show),
    "conflicts": ("Conflicts", conflicts.show),
    "files": ("Files", files.show),
}


def show_page() -> None:
    """Draw the sidebar and the page that the URL names."""
    screen = Screen()
    screen.html(style_sheet("shared", "screen"))
    try:
        with Workspace.open() as workspace:
            _show(screen, Editor(workspace, access.visitor()))
    except KarstwatchError as error:
        screen.notice("error", sentence(str(error)))


def _show(screen: Screen, editor: Editor) -> None:
    config, asked = editor.workspace.config, st.query_params
    target: Target | None = Target(asked.get("site", ""), asked.get("part", ""))
    site = config.sites.get(asked.get("site", ""))
    is_bad_link = "site" in asked and (site is None or target not in site.targets)
    target = None if site is None else site.target if is_bad_link else target
    with st.sidebar:
        _show_sidebar(screen, config, site, target)
        access.show_sign_in(screen, editor)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        screen.html(_title(site, target))
        if site and target == site.target:
            report_button(site)
        wants_run = actions.run_button(editor)
    if is_bad_link:
        screen.notice("warning", "This link leads to a site, station or reach that is not here.")
    actions.show_outcome(screen, editor, site, wants_run)
    if target:
        _show_target(screen, editor, target)
    else:
        show_overview(screen, editor)


def _title(site: Site | None, target: Target | None) -> Html:
    if site is None or target is None:
        return tag("div", tag("h1", "Overview"), kind="title")
    part = site.stations.get(target.part) or site.reaches.get(target.part)
    kind = "Station" if target.part in site.stations else "Reach"
    above = f"{kind} of {site.name}" if part else "Site"
    return page_title(above, (part or site).name, site.simulated)


def _show_target(screen: Screen, editor: Editor, target: Target) -> None:
    scope, jobs = editor.workspace.config.scope(target), jobs_of(editor.workspace, target)
    first, field = _FIRST_PAGES[scope], _FIELD_PAGES if scope == "station" else {}
    pages = {**first, **field}
    tabs = {view: (title, "tab") for view, (title, _) in first.items()}
    for job, status, applies in sorted(jobs, key=lambda each: (each[1] == "skipped", not each[2])):
        why = "needs data" if applies else "does not apply"
        is_skipped = status == "skipped"
        tabs[job.name] = (f"{job.title} ({why})", "tab-dim") if is_skipped else (job.title, "tab")
    tabs |= {view: (title, "tab-field") for view, (title, _) in field.items()}
    view = asked if (asked := st.query_params.get("view", "")) in tabs else next(iter(tabs))
    with st.container(key="tabs", horizontal=True, gap=None):
        for name, (title, style) in tabs.items():
            links.link(title, target, name, style=style + "-here" * (name == view))
    with st.container(key=f"page-{target}-{view}"):
        if view in pages:
            pages[view][1](screen, editor, target)
        else:
            show_result(screen, editor.workspace, target, view)


def _show_sidebar(screen: Screen, config: Config, site: Site | None, target: Target | None) -> None:
    def item(text: str, linked: Target | None, icon: str) -> None:
        links.link(text, linked, icon=icon, style="nav-here" if linked == target else "nav")

    def open_site() -> None:
        chosen = st.session_state["site"]
        st.query_params.from_dict(links.address(Target(chosen) if chosen else None))

    screen.html(tag("p", "karstwatch", kind="brand"))
    item("Overview", None, "dashboard")
    names = {key: s.name + " (simulated)" * s.simulated for key, s in config.sites.items()}
    st.session_state["site"] = site.target.site if site else None
    st.selectbox(
        "Site",
        list(names),
        index=None,
        format_func=title_func(names),
        key="site",
        on_change=open_site,
        placeholder="Choose a site",
    )
    if site is None:
        return
    with st.container(gap=None):
        item("Whole site", site.target, "landscape")
        for title, parts, icon in (
            ("Stations", site.stations, "sensors"),
            ("Reaches", site.reaches, "conversion_path"),
        ):
            if parts:
                screen.html(tag("p", title, kind="group"))
            for part in parts.values():
                item(part.name, part.target, icon)
