"""The series of a station, of the two ends of a reach, or of any stations side by side."""

from collections.abc import Mapping, Sequence

import pandas as pd

from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Site, Target
from karstwatch.platform.model.series import Series
from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.export import Selection, export_series
from karstwatch.platform.queries.plot_series import list_series
from karstwatch.ui.drawing import links
from karstwatch.ui.drawing.canvas import file_stem
from karstwatch.ui.drawing.screen import Screen, remember
from karstwatch.ui.figures.common import PALETTE
from karstwatch.ui.pages.series_plot import Look, Plot


def show_series(screen: Screen, editor: Editor, target: Target) -> None:
    config = editor.workspace.config
    site = config.sites[target.site]
    reach = site.reaches.get(target.part)
    stations = [reach.upstream, reach.downstream] if reach else [target]
    names = {own: config.station(own).name for own in stations} if reach else {}
    _show(screen, editor.workspace, site, stations, names, everything=True)


def show_comparison(screen: Screen, editor: Editor, target: Target) -> None:
    config = editor.workspace.config
    site = config.sites[target.site]
    options = {str(own.target): own.name for own in site.stations.values()}
    for own in config.stations:
        options.setdefault(str(own.target), f"{config.sites[own.target.site].name}: {own.name}")
    usual = [str(own.target) for own in site.stations.values() if own.target != site.weather]
    chosen = screen.choose_some("stations", "Stations, of any site", options, usual[: len(PALETTE)])
    if not chosen:
        screen.notice("info", "Choose the stations to compare.")
        return
    names = {config.find(own): options[own] for own in chosen}
    _show(screen, editor.workspace, site, list(names), names, everything=False)


def _show(
    screen: Screen,
    workspace: Workspace,
    site: Site,
    stations: Sequence[Target],
    names: Mapping[Target, str],
    everything: bool,
) -> None:
    if not (held := [series for own in stations for series in list_series(workspace, own)]):
        say_there_are_none(screen, stations[0])
        return
    plot = Plot(screen, workspace, site, names)
    look = plot.choose(held)
    if site.weather and site.weather not in stations:
        held += [s for s in list_series(workspace, site.weather) if s.variable == "precipitation"]
    labels = variable_labels(workspace, held)
    usual = [own for own in labels if everything or own in ("discharge", "precipitation")]
    chosen = screen.choose_some("variables", "Variables", labels, usual or list(labels)[:1])
    shown = [series for series in held if series.variable in chosen]
    if plot.draw(shown, look, _zoom, "Drag along a plot to see that period in detail."):
        _offer_values(screen, workspace, shown, look)


def say_there_are_none(screen: Screen, station: Target) -> None:
    screen.advise(
        "info",
        "There are no values here yet. Upload a file, or list the station's `files` in the "
        "configuration and press Run now.",
    )
    links.link("Upload a file", station, "upload", "upload")


def variable_labels(workspace: Workspace, held: Sequence[Series]) -> dict[str, str]:
    known = workspace.config.variables
    names = (series.variable for series in held)
    return {name: known[name].label if name in known else name for name in names}


def _zoom(start: pd.Timestamp, end: pd.Timestamp) -> None:
    remember(**{"period": "dates", "from": str(start.date()), "to": str(end.date())})


def _offer_values(
    screen: Screen, workspace: Workspace, shown: Sequence[Series], look: Look
) -> None:
    by_key = {f"{own.target}/{own.variable}{'/daily' * own.daily}": own for own in shown}
    options = {
        key: f"{own.station}: {own.variable}{', daily' * own.daily} ({own.unit})"
        for key, own in by_key.items()
    }
    usual = next((key for key, own in by_key.items() if own.variable != "precipitation"), None)
    with screen.abreast():
        series = by_key[
            screen.choose("values", "Values of this period", options, usual or min(by_key))
        ]
        as_table = screen.toggle("table", "Show as a table")
        selection = Selection(series.variable, daily=series.daily, start=look.first, end=look.last)
        simulated = workspace.config.sites[series.site].simulated
        stem = file_stem(series.target, series.variable, simulated=simulated)

        def read() -> pd.DataFrame:
            with Workspace.open() as own:  # a download comes after the page has been drawn
                return export_series(
                    own, own.config.station(series.target), selection
                ).reset_index()

        if not as_table:
            screen.download(read, stem)
    if as_table:
        screen.table(read(), stem)
