"""The floods of a station, each separated from base flow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.floods import Criteria, EndPoint, Flood, find_floods, learn_temperament
from karstwatch.platform.config.model import Config, Target
from karstwatch.platform.config.settings import NotNegative, Positive, Settings
from karstwatch.platform.jobs.contract import Inputs, Job, Outcome, SeriesNeed, Task
from karstwatch.vocabulary.times import DAY_S, HOUR_S, as_seconds


class FloodSettings(Settings):
    min_rise_ratio: Positive = Criteria.min_rise_ratio
    min_rise_m3s: Positive = Criteria.min_rise_m3s
    max_gap_hours: NotNegative = Criteria.max_gap_hours
    end_point: EndPoint = Criteria.end_point

    @property
    def criteria(self) -> Criteria:
        return Criteria(**dict(self))


@dataclass(frozen=True)
class FloodTask(Task):
    settings: FloodSettings
    flow: SeriesNeed
    reported: SeriesNeed

    def compute(self, inputs: Inputs) -> Outcome:
        flow, criteria = inputs.require(self.flow), self.settings.criteria
        temperament = learn_temperament(flow.samples, criteria)
        events = _tabulate(find_floods(flow.samples, temperament, criteria), inputs, flow.daily)
        spacings_s = np.diff(flow.times_s)
        bridged_s = spacings_s[spacings_s <= criteria.max_gap_s(temperament.step_s)]
        coverage = bridged_s.sum() / spacings_s.sum()
        metrics = {
            "flood_count": len(events),
            "highest_peak_m3s": events["peak_m3s"].max(),
            "median_duration_hours": events["duration_hours"].median() if len(events) else None,
            "min_rise_m3s": temperament.min_rise_m3s,
            "step_hours": temperament.step_s / HOUR_S,
            "coverage_percent": 100 * coverage,
        }
        warnings = []
        if cut := int((events["state"] == "touches a gap").sum()):
            warnings.append(
                f"{cut} of {len(events)} floods touch a gap or the start of the record, "
                "so their volumes are partial"
            )
        if (events["state"] == "under way").any():
            warnings.append("the last flood is still under way")
        if coverage < 0.9:
            warnings.append(f"gaps take {1 - coverage:.0%} of the record, and may hide floods")
        days_s = inputs.records[self.reported].times_s
        if unseen := int(((days_s < flow.times_s[0] - DAY_S) | (days_s > flow.times_s[-1])).sum()):
            warnings.append(
                f"floods are sought in the log alone, not in {unseen:,} other daily values"
            )
        return Outcome(metrics, {"events": events}, warnings)


def floods_in(events: pd.DataFrame) -> list[Flood]:
    """The inverse of the `events` table."""
    times_s = [as_seconds(pd.DatetimeIndex(events[n])).tolist() for n in ("start", "peak", "end")]
    others = [events[name].tolist() for name in Flood.__match_args__[3:]]
    return [Flood(*fields) for fields in zip(*times_s, *others, strict=True)]


def _tabulate(floods: Sequence[Flood], inputs: Inputs, daily: bool) -> pd.DataFrame:
    start_s, peak_s, end_s = (
        np.array([getattr(flood, name) for flood in floods], dtype=np.int64)
        for name in ("start_s", "peak_s", "end_s")
    )
    sizes = ("peak_m3s", "flood_volume_m3", "total_volume_m3", "start_m3s", "end_m3s")
    return pd.DataFrame(
        {
            "start": inputs.times(start_s, daily),
            "peak": inputs.times(peak_s, daily),
            "end": inputs.times(end_s, daily),
            **{name: np.array([getattr(flood, name) for flood in floods]) for name in sizes},
            "rise_hours": (peak_s - start_s) / HOUR_S,
            "duration_hours": (end_s - start_s) / HOUR_S,
            "state": pd.Series([flood.state for flood in floods], dtype="str"),
        }
    )


def _plan(config: Config, station: Target) -> Task:
    return FloodTask(
        config.settings(station, FloodSettings),
        SeriesNeed(station, "discharge", "finest"),
        SeriesNeed(station, "discharge", "reported daily"),
    )


JOB = Job("floods", "Floods", "station", 1, FloodSettings, _plan)
