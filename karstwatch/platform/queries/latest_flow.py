"""Each site's latest flow, against its normal for the season."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.timeseries.normals import flow_class, season_before
from karstwatch.platform.alerts.detect import newest_end_s
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.planner import Planner
from karstwatch.platform.model.configuration import Site, Target
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.series import Series
from karstwatch.platform.model.tasks import SeriesNeed
from karstwatch.platform.storage import results
from karstwatch.platform.storage.series import read_all_days, read_values
from karstwatch.vocabulary.periods import ALL_TIME
from karstwatch.vocabulary.times import DAY_S, YEAR_DAYS, as_index, time_text

_YEAR_S = int(YEAR_DAYS * DAY_S)
_NORMAL_S = 30 * _YEAR_S + 16 * DAY_S
_LATEST_WITHIN_S = 31 * DAY_S
_FEWEST_DAYS_DRAWN = 60


@dataclass(frozen=True)
class FlowState:
    """The last good discharge of a site's outlet. Too short a record has no seasonal figures."""

    target: str
    time: str
    discharge_m3s: float
    normal_m3s: float | None = None
    percentile: float | None = None
    standing: str | None = None
    year_count: int | None = None
    threshold_m3s: float | None = None

    @property
    def is_below_threshold(self) -> bool:
        return self.threshold_m3s is not None and self.discharge_m3s < self.threshold_m3s

    @property
    def is_low(self) -> bool:
        return self.is_below_threshold or self.standing == "much below normal"


def latest_flow(planner: Planner, site: Site) -> FlowState | None:
    """A site's last good discharge against its normal; None if it has no discharge."""
    if not (held := _discharges(planner, site)):
        return None
    station = planner.config.station(held[0].target)
    series = max(held, key=lambda series: newest_end_s(station, series))
    spans = ((series.last_s - _LATEST_WITHIN_S, ALL_TIME[1]), ALL_TIME)
    found = (read_values(planner.connection, series, span).usable() for span in spans)
    if (recent := next(filter(len, found), None)) is None:
        return None
    time_s, flow_m3s = int(recent.times_s[-1]), float(recent.values[-1])
    latest = (str(station.target), time_text(time_s, series.daily, site.zone), flow_m3s)
    threshold_m3s = _threshold_m3s(planner, site, station.target)
    if (season := season_before(_days(planner, held).samples, time_s)) is None:
        return FlowState(*latest, threshold_m3s=threshold_m3s)
    percentile, normal_m3s = season.percentile(flow_m3s), float(np.median(season.flows))
    return FlowState(
        *latest, normal_m3s, percentile, flow_class(percentile), season.year_count, threshold_m3s
    )


def last_year(workspace: Workspace, site: Site) -> pd.DataFrame:
    """The last year of flow and, on every seventh row, the limits of normal."""
    with workspace.database.reading() as connection:
        planner = Planner(workspace.config, connection)
        held = _discharges(planner, site)
        shown = days = _days(planner, held) if held else Record.empty()
        if held and len(days) < _FEWEST_DAYS_DRAWN:
            span = (held[0].last_s - _YEAR_S, held[0].last_s)
            shown = read_values(connection, held[0], span).usable()
    shown = shown[shown.times_s > shown.times_s.max(initial=-(2**62)) - _YEAR_S]
    limits = np.full((len(shown), 2), np.nan)
    for row in range(len(shown) - 1, -1, -7) if shown.daily else ():
        if season := season_before(days.samples, int(shown.times_s[row])):
            limits[row] = np.percentile(season.flows, [25, 75])
    columns = {"discharge_m3s": shown.values, "low_m3s": limits[:, 0], "high_m3s": limits[:, 1]}
    return pd.DataFrame(columns, as_index(shown.times_s, shown.daily, site.zone))


def _threshold_m3s(planner: Planner, site: Site, station: Target) -> float | None:
    """The low-flow threshold that is set for the site's outlet, or else the recession's."""
    # Analyses are imported only once they are wanted, which keeps start-up short.
    from karstwatch.platform.analyses.simulation.job import SimulationSettings

    if station == site.outlet and (
        given_m3s := planner.config.settings(site.target, SimulationSettings).threshold_m3s
    ):
        return given_m3s
    head = planner.plan(station, "recession").head
    stored = results.read_metrics(planner.connection, head.id) if head else {}
    return stored_m3s if isinstance(stored_m3s := stored.get("threshold_m3s"), float) else None


def _discharges(planner: Planner, site: Site) -> list[Series]:
    """The discharge series of the outlet, or else of the first station that has any."""
    stations: list[Target] = [site.outlet] if site.outlet else []
    stations = stations or [station.target for station in site.stations.values()]
    found = (planner.sources(SeriesNeed(station, "discharge", "daily")) for station in stations)
    return next(filter(None, found), [])


def _days(planner: Planner, held: list[Series]) -> Record:
    last_s = max(series.last_s for series in held)
    return read_all_days(planner.connection, held, (last_s - _NORMAL_S, last_s + DAY_S)).usable()
