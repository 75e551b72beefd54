"""Lateral exchange of water along a reach, flood by flood."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from karstwatch.analytics.exchange import (
    Inversion,
    Passage,
    Window,
    cut_window,
    invert_peak_delay,
    pair_floods,
)
from karstwatch.analytics.routing import route
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.floods import floods_in
from karstwatch.platform.config.model import Config, Target
from karstwatch.platform.config.settings import NotNegative, Positive, Settings
from karstwatch.platform.jobs.contract import Inputs, Job, Outcome, SeriesNeed, TableNeed, Task
from karstwatch.vocabulary.times import HOUR_S


class ExchangeSettings(Settings):
    method: Literal["peak-delay"] = "peak-delay"
    celerity_ms: Positive | None = None
    diffusivity_m2s: Positive | None = None
    max_gap_hours: NotNegative = 3.0


@dataclass(frozen=True)
class End:
    """One of the two stations."""

    flow: SeriesNeed
    floods: TableNeed

    @classmethod
    def at(cls, station: Target) -> "End":
        return cls(
            SeriesNeed(station, "discharge", "finest"), TableNeed(station, "floods", "events")
        )


@dataclass(frozen=True)
class ExchangeTask(Task):
    settings: ExchangeSettings
    length_m: float
    upstream: End
    downstream: End

    def compute(self, inputs: Inputs) -> Outcome:
        ends = (self.upstream, self.downstream)
        up, down = (inputs.require(end.flow) for end in ends)
        if up.daily != down.daily:
            raise TooLittleDataError(
                "needs logged discharge at both ends; one has only daily values"
            )
        floods = [floods_in(inputs.table(end.floods)) for end in ends]
        settings, solved, unsolved = self.settings, [], []
        for passage in pair_floods(floods[0], floods[1], self.length_m):
            try:
                gap_s = settings.max_gap_hours * HOUR_S
                window = cut_window(passage, up.samples, down.samples, gap_s)
                wave = (self.length_m, settings.celerity_ms, settings.diffusivity_m2s)
                solved.append((window, inputs.steps.call(invert_peak_delay, window, *wave)))
            except TooLittleDataError as reason:
                unsolved.append((passage, str(reason)))
        if not solved:
            usual = Counter(reason for _, reason in unsolved).most_common(1)
            raise TooLittleDataError(
                f"needs a complete flood seen at both stations; found {len(floods[0])} upstream "
                f"and {len(floods[1])} downstream" + (f" ({usual[0][0]})" if usual else "")
            )
        return _outcome(solved, unsolved, inputs, up.daily)


def _outcome(
    solved: Sequence[tuple[Window, Inversion]],
    unsolved: Sequence[tuple[Passage, str]],
    inputs: Inputs,
    daily: bool,
) -> Outcome:
    parts = [_series(number, *pair) for number, pair in enumerate(solved, start=1)]
    events = pd.DataFrame([_event(part, *pair) for part, pair in zip(parts, solved, strict=True)])
    series = pd.concat(parts, ignore_index=True)
    left_out = pd.DataFrame(
        [(passage.start_s, passage.end_s, reason) for passage, reason in unsolved],
        columns=["start", "end", "reason"],
    )
    for table in (events, series, left_out):
        for name in table.columns.intersection(["time", "start", "end"]):
            table[name] = inputs.times(table[name].to_numpy(np.int64), daily)
    counted = Counter(warning for _, inversion in solved for warning in inversion.warnings)
    warnings = [f"in {count} of {len(solved)} floods {text}" for text, count in counted.items()]
    if unsolved:
        warnings.append(f"{len(unsolved)} floods could not be inverted; their table says why")
    metrics = {
        "flood_count": len(events),
        "median_celerity_ms": events["celerity_ms"].median(),
        "median_diffusivity_m2s": events["diffusivity_m2s"].median(),
        "lateral_flood_volume_m3": events["lateral_flood_volume_m3"].sum(),
    }
    return Outcome(
        metrics, {"events": events, "series": series, "not_inverted": left_out}, warnings
    )


def _series(number: int, window: Window, inversion: Inversion) -> pd.DataFrame:
    base_m3s = window.downstream_base_m3s - window.upstream_base_m3s
    flood_m3s = np.array(inversion.lateral_flood_m3s)
    inflow_m3s = window.upstream_m3s - window.upstream_base_m3s
    routed_m3s = route(inflow_m3s, inversion.wave, window.step_s)
    return pd.DataFrame(
        {
            "time": window.times_s,
            "event": number,
            "lateral_base_m3s": base_m3s,
            "lateral_flood_m3s": flood_m3s,
            "lateral_total_m3s": base_m3s + flood_m3s,
            "upstream_m3s": window.upstream_m3s,
            "downstream_m3s": window.downstream_m3s,
            "without_flood_exchange_m3s": window.downstream_base_m3s + routed_m3s,
        }
    )


def _event(series: pd.DataFrame, window: Window, inversion: Inversion) -> dict[str, object]:
    def volume_m3(flow_m3s: object) -> float:
        return float(np.trapezoid(np.asarray(flow_m3s), window.times_s))

    return {
        "event": series["event"].iloc[0],
        "start": window.times_s[0],
        "end": window.times_s[-1],
        "celerity_ms": inversion.wave.celerity_ms,
        "diffusivity_m2s": inversion.wave.diffusivity_m2s,
        "lateral_flood_volume_m3": volume_m3(series["lateral_flood_m3s"]),
        "upstream_flood_volume_m3": volume_m3(window.upstream_m3s - window.upstream_base_m3s),
        "downstream_flood_volume_m3": volume_m3(window.downstream_m3s - window.downstream_base_m3s),
        "upstream_peak_m3s": window.upstream_m3s.max(),
        "mean_lateral_base_m3s": series["lateral_base_m3s"].mean(),
        "travel_time_hours": inversion.wave.travel_time_s / HOUR_S,
        "warnings": "; ".join(inversion.warnings),
    }


def _plan(config: Config, target: Target) -> Task:
    reach = config.sites[target.site].reaches[target.part]
    settings = config.settings(target, ExchangeSettings)
    return ExchangeTask(settings, reach.length_m, End.at(reach.upstream), End.at(reach.downstream))


JOB = Job("exchange", "Lateral exchange", "reach", 1, ExchangeSettings, _plan)
