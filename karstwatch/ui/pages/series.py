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
from karstwatch.ui.drawing.screen import Screen, update_url
from karstwatch.ui.figures.common import PALETTE
from karstwatch.ui.pages.series_plot import Plot, PlotSettings


def show_series(screen: Screen, editor: Editor, target: Target) -> None:
    """Draw the series of a station, or of both ends of a reach."""
    config = editor.workspace.config
    site = config.sites[target.site]
    reach = site.reaches.get(target.part)
    stations = [reach.upstream, reach.downstream] if reach else [target]
    names = {end: config.station(end).name for end in stations} if reach else {}
    _show(screen, editor.workspace, site, stations, names, everything=True)


def show_comparison(screen: Screen, editor: Editor, target: Target) -> None:
    """Draw the series of the stations that the visitor chooses, from any site."""
    config = editor.workspace.config
    site = config.sites[target.site]
    options = {str(s.target): s.name for s in site.stations.values()}
    for s in config.stations:
        options.setdefault(str(s.target), f"{config.sites[s.target.site].name}: {s.name}")
    usual = [str(s.target) for s in site.stations.values() if s.target != site.weather]
    chosen = screen.multiselect("stations", "Stations, of any site", options, usual[: len(PALETTE)])
    if not chosen:
        screen.notice("info", "Choose the stations to compare.")
        return
    names = {config.find(key): options[key] for key in chosen}
    _show(screen, editor.workspace, site, list(names), names, everything=False)


def _show(
    screen: Screen,
    workspace: Workspace,
    site: Site,
    stations: Sequence[Target],
    names: Mapping[Target, str],
    everything: bool,
) -> None:
    if not (stored := [series for s in stations for series in list_series(workspace, s)]):
        show_no_values_hint(screen, stations[0])
        return
    plot = Plot(screen, workspace, site, names)
    settings = plot.choose(stored)
    if site.weather and site.weather not in stations:
        stored += [s for s in list_series(workspace, site.weather) if s.variable == "precipitation"]
    labels = variable_labels(workspace, stored)
    usual = [name for name in labels if everything or name in ("discharge", "precipitation")]
    chosen = screen.multiselect("variables", "Variables", labels, usual or list(labels)[:1])
    shown = [series for series in stored if series.variable in chosen]
    if plot.draw(shown, settings, _zoom, "Drag along a plot to see that period in detail."):
        _show_download(screen, workspace, shown, settings)


def show_no_values_hint(screen: Screen, station: Target) -> None:
    screen.advise(
        "info",
        "There are no values here yet. Upload a file, or list the station's `files` in the "
        "configuration and press Run now.",
    )
    links.link("Upload a file", station, "upload", "upload")


def variable_labels(workspace: Workspace, stored: Sequence[Series]) -> dict[str, str]:
    known = workspace.config.variables
    names = (series.variable for series in stored)
    return {name: known[name].label if name in known else name for name in names}


def _zoom(start: pd.Timestamp, end: pd.Timestamp) -> None:
    update_url(**{"period": "dates", "from": str(start.date()), "to": str(end.date())})


def _show_download(
    screen: Screen, workspace: Workspace, shown: Sequence[Series], settings: PlotSettings
) -> None:
    by_key = {f"{s.target}/{s.variable}{'/daily' * s.daily}": s for s in shown}
    options = {
        key: f"{s.station}: {s.variable}{', daily' * s.daily} ({s.unit})"
        for key, s in by_key.items()
    }
    usual = next((key for key, s in by_key.items() if s.variable != "precipitation"), None)
    with screen.row():
        series = by_key[
            screen.choose("values", "Values of this period", options, usual or min(by_key))
        ]
        as_table = screen.toggle("table", "Show as a table")
        selection = Selection(
            series.variable, daily=series.daily, start=settings.first, end=settings.last
        )
        simulated = workspace.config.sites[series.site].simulated
        stem = file_stem(series.target, series.variable, simulated=simulated)

        def read() -> pd.DataFrame:
            with Workspace.open() as reopened:  # a download comes after the page has been drawn
                return export_series(
                    reopened, reopened.config.station(series.target), selection
                ).reset_index()

        if not as_table:
            screen.download(read, stem)
    if as_table:
        screen.table(read(), stem)
