"""The floods job: a station's floods, with the rain and the solutes of each."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime

import numpy as np
import pandas as pd

from karstwatch.analytics.floods.cycles import Cycles, find_cycles, floods_despite_cycles, is_among
from karstwatch.analytics.floods.flood_statistics import Chemistry, Rain, chemistry_of, rain_before
from karstwatch.analytics.floods.peaks import peak_states
from karstwatch.analytics.floods.separation import (
    Criteria,
    EndPoint,
    Flood,
    find_floods,
    flood_between,
    measure_record,
    next_starts_s,
)
from karstwatch.analytics.timeseries.daily import DayBoundary, covered_s
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.platform.analyses.floods.finding import LEAST_COVERAGE_PERCENT, judge
from karstwatch.platform.model.configuration import FLOWING, Config, Target
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.settings import NotNegative, Positive, Settings, TimeSpan
from karstwatch.platform.model.tasks import FLOW_VARIABLES, Inputs, Job, Outcome, SeriesNeed, Task
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import DAY_S, HOUR_S, as_seconds, parse_zone
from karstwatch.vocabulary.wording import describe_age

_SPREAD_OVER_GAP = int(Flag.ACCUMULATED | Flag.ESTIMATED)
_DOUBTFUL_PEAKS = {
    "cut off": "are cut off, by a gap or at the top of a rating or a sensor, so are lower limits",
    "extrapolated": "lie beyond the rating curve, so are extrapolated",
}


class FloodSettings(Settings):
    min_rise_ratio: Positive = Criteria.min_rise_ratio
    min_rise_m3s: Positive = Criteria.min_rise_m3s
    max_gap_hours: NotNegative = Criteria.max_gap_hours
    end_point: EndPoint = Criteria.end_point
    rain_hours: NotNegative = 24.0
    bounds: tuple[TimeSpan, ...] = ()
    ignore: tuple[TimeSpan, ...] = ()

    @property
    def criteria(self) -> Criteria:
        return Criteria(**{field.name: getattr(self, field.name) for field in fields(Criteria)})


@dataclass(frozen=True)
class FloodTask(Task):
    """Finds a station's floods, and adds the rain and the solutes of each."""

    settings: FloodSettings
    flow: SeriesNeed
    reported: SeriesNeed
    tds: SeriesNeed
    rain: SeriesNeed
    rain_days: DayBoundary

    def compute(self, inputs: Inputs) -> Outcome:
        flow, criteria = inputs.require(self.flow), self.settings.criteria
        stats = measure_record(flow.samples, criteria)
        max_gap_s, warnings = criteria.max_gap_s(stats.step_s), list[str]()
        by_hand = self._set_by_hand(inputs, flow, max_gap_s, warnings)
        ignored_s = [_span_s(span, inputs, flow.daily) for span in self.settings.ignore]
        cycles = find_cycles(flow.samples, stats, criteria)
        found = floods_despite_cycles(flow.samples, cycles, stats, criteria)
        found = _apart_from(found, by_hand, ignored_s)
        floods = sorted(found + by_hand, key=lambda flood: flood.start_s)
        waves = find_floods(flow.samples, stats, criteria) if cycles else []
        waves = _apart_from(waves, floods, ignored_s)
        events = _tabulate(floods, inputs, flow.daily).assign(
            set_by_hand=np.array([flood in by_hand for flood in floods], dtype=bool),
            **_columns(Rain, self._rains(inputs, floods, flow.daily)),
            **_columns(Chemistry, self._chemistries(inputs, floods, flow, max_gap_s)),
            peak_state=_peak_states(floods, flow),
        )
        spacings_s = np.diff(flow.times_s)
        coverage = spacings_s[spacings_s <= max_gap_s].sum() / spacings_s.sum()
        metrics = {
            "flood_count": len(events),
            "highest_peak_m3s": events["peak_m3s"].max(),
            "median_duration_hours": events["duration_hours"].median() if len(events) else None,
            "min_rise_m3s": stats.min_rise_m3s,
            "step_hours": stats.step_s / HOUR_S,
            "coverage_percent": 100 * coverage,
            "cycle_count": sum(map(len, cycles)),
            "cycle_period_hours": _usual_period_s(cycles) / HOUR_S if cycles else None,
        }
        warnings += _cycle_warnings(cycles, found, inputs, flow.daily)
        warnings += _warnings(events, coverage, flow, inputs.records[self.reported])
        tables = {"events": events, "cycles": _tabulate(waves, inputs, flow.daily)}
        finding = judge(metrics, events, spacings_s.sum() / DAY_S, flow.daily)
        return Outcome(metrics, tables, warnings, finding=finding)

    def _set_by_hand(
        self, inputs: Inputs, flow: Record, max_gap_s: float, warnings: list[str]
    ) -> list[Flood]:
        floods: list[Flood] = []
        for span in sorted(
            self.settings.bounds, key=lambda each: _span_s(each, inputs, flow.daily)
        ):
            flood = flood_between(flow.samples, *_span_s(span, inputs, flow.daily), max_gap_s)
            if flood and not (floods and flood.start_s < floods[-1].end_s):
                floods.append(flood)
            else:
                problem = "overlap the ones before" if flood else "hold under three values"
                warnings.append(
                    f"the `bounds` from {span[0].isoformat()} {problem}, and are not used"
                )
        return floods

    def _rains(self, inputs: Inputs, floods: Sequence[Flood], daily: bool) -> list[Rain]:
        """Each flood's rain, from `rain_hours` before its start but after the previous peak."""
        rain = inputs.records[self.rain]
        if len(rain) < 2:
            return [Rain()] * len(floods)
        if rain.daily:
            ends_s = self.rain_days.starts_s(rain.times_s + DAY_S)
            lengths_s = (ends_s - self.rain_days.starts_s(rain.times_s)).astype(float)
        else:
            ends_s, lengths_s = rain.times_s, covered_s(rain.times_s, rain.flags)
            # A counter gives the total of a gap in its log, but not when that rain fell.
            lengths_s[rain.flags & _SPREAD_OVER_GAP == _SPREAD_OVER_GAP] = 0
        # Daily totals cannot time a flood that rises within hours.
        longest_timed_s = np.inf if daily else 6 * HOUR_S
        totals = Samples(ends_s, rain.values)
        rains, last_peak_s = [], -(2**62)
        for flood in floods:
            start_s, peak_s = flood.start_s, flood.peak_s
            if daily:  # a day's flow stands at its middle
                start_s, peak_s = (
                    self.rain_days.start_of_s(s) + DAY_S // 2 for s in (start_s, peak_s)
                )
            since_s = max(start_s - int(self.settings.rain_hours * HOUR_S), last_peak_s)
            rains.append(rain_before(totals, lengths_s, since_s, peak_s, longest_timed_s))
            last_peak_s = peak_s
        return rains

    def _chemistries(
        self, inputs: Inputs, floods: Sequence[Flood], flow: Record, max_gap_s: float
    ) -> list[Chemistry]:
        tds = inputs.records[self.tds]
        if len(tds) < 2 or tds.daily != flow.daily:
            return [Chemistry()] * len(floods)
        return [
            chemistry_of(
                f, flow.samples, tds.samples, min(2 * f.end_s - f.start_s, next_s), max_gap_s
            )
            for f, next_s in zip(floods, next_starts_s(floods), strict=True)
        ]


def floods_in(events: pd.DataFrame) -> list[Flood]:
    """The floods that a stored `events` table describes."""
    times_s = [as_seconds(pd.DatetimeIndex(events[n])).tolist() for n in ("start", "peak", "end")]
    others = [events[field.name].tolist() for field in fields(Flood)[3:]]
    return [Flood(*row) for row in zip(*times_s, *others, strict=True)]


def _apart_from(
    floods: Sequence[Flood], others: Sequence[Flood], ignored_s: Sequence[tuple[int, int]]
) -> list[Flood]:
    """The floods that overlap none of the `others`, and peak in no ignored period."""
    start_s, end_s = (np.array([getattr(o, n) for o in others]) for n in ("start_s", "end_s"))
    return [
        flood
        for flood in floods
        if not ((flood.start_s < end_s) & (start_s < flood.end_s)).any()
        and not any(first_s <= flood.peak_s <= last_s for first_s, last_s in ignored_s)
    ]


def _span_s(span: tuple[datetime, datetime], inputs: Inputs, daily: bool) -> tuple[int, int]:
    """A configured period in stored seconds. Times without an offset are in the site's zone."""
    zone = parse_zone(inputs.timezone)
    start, end = (
        pd.Timestamp(moment.date()) if daily else moment.replace(tzinfo=moment.tzinfo or zone)
        for moment in span
    )
    return int(start.timestamp()), int(end.timestamp())


def _columns(kind: type[Rain | Chemistry], records: Sequence[object]) -> dict[str, np.ndarray]:
    names = [field.name for field in fields(kind)]
    return {n: np.array([getattr(record, n) for record in records], dtype=float) for n in names}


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


def _peak_states(floods: Sequence[Flood], flow: Record) -> "pd.Series[str]":
    peaks_s = np.array([flood.peak_s for flood in floods], dtype=np.int64)
    extrapolated = flow.flags & int(Flag.EXTRAPOLATED) > 0
    return pd.Series(peak_states(flow.samples, extrapolated, peaks_s), dtype="str")


def _usual_period_s(series: Sequence[Cycles]) -> float:
    return float(np.median(np.concatenate([np.diff(cycles.times_s) for cycles in series])))


def _cycle_warnings(
    series: Sequence[Cycles], floods: Sequence[Flood], inputs: Inputs, daily: bool
) -> list[str]:
    if not series:
        return []
    first, last = inputs.times([series[0].times_s[0], series[-1].times_s[-1]], daily)
    period = describe_age(_usual_period_s(series) / HOUR_S)
    warnings = [
        f"the flow cycles about every {period}, as under pumping, a siphon or snowmelt: "
        f"{sum(map(len, series)):,} such rises between {first:%Y-%m-%d} and {last:%Y-%m-%d} are "
        "not counted as floods"
    ]
    if among := sum(any(is_among(flood, cycles) for cycles in series) for flood in floods):
        warnings.append(
            f"cycles blur the start, end and volume of {among:,} of the {len(floods):,} floods"
        )
    return warnings


def _warnings(events: pd.DataFrame, coverage: float, flow: Record, reported: Record) -> list[str]:
    warnings = []
    if cut := int((events["state"] == "touches a gap").sum()):
        warnings.append(
            f"{cut} of {len(events)} floods touch a gap or the start of the record, "
            "so their peaks and volumes may be too small"
        )
    if (events["state"] == "under way").any():
        warnings.append("the last flood is still under way")
    for state, text in _DOUBTFUL_PEAKS.items():
        if count := int((events["peak_state"] == state).sum()):
            warnings.append(f"{count} of {len(events)} peaks {text}")
    if 100 * coverage < LEAST_COVERAGE_PERCENT:
        warnings.append(f"gaps take {1 - coverage:.0%} of the record, and may hide floods")
    outside = (reported.times_s < flow.times_s[0] - DAY_S) | (reported.times_s > flow.times_s[-1])
    if unseen := int(outside.sum()):
        warnings.append(f"floods are sought in the log alone, not in {unseen:,} other daily values")
    return warnings


def _plan(config: Config, station: Target) -> Task:
    gauge = config.sites[station.site].weather or station
    return FloodTask(
        config.settings(station, FloodSettings),
        flow=SeriesNeed(station, "discharge", "finest"),
        reported=SeriesNeed(station, "discharge", "reported daily"),
        tds=SeriesNeed(station, "tds", "finest", derived_by="tds"),
        rain=SeriesNeed(gauge, "precipitation", "finest"),
        rain_days=config.station(gauge).days,
    )


JOB = Job(
    "floods", "Floods", "station", 4, FloodSettings, _plan, kinds=FLOWING, variables=FLOW_VARIABLES
)
