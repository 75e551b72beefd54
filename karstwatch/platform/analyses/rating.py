"""Discharge from stage by dated rating curves, as a derived series of the station."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from karstwatch.platform.analyses.deriving import apply_edits, edits_of, measured
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.corrections import Edit, Rating, Rule, rows_by_rule, rules_of
from karstwatch.platform.model.findings import Doubt, Finding
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.settings import Settings
from karstwatch.platform.model.tasks import Impossible, Inputs, Job, Outcome, SeriesNeed, Task
from karstwatch.vocabulary.arrays import Bools
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import HOUR_S
from karstwatch.vocabulary.wording import counted, listed

_MAX_GAP_S = 3 * HOUR_S
_ROUNDING_M = 1e-9
_MOST_GAUGINGS = 500
_NOTABLE_SHARE = 0.1
_COUNTS = ["value_count", "below_range_count", "above_range_count"]


class RatingSettings(Settings):
    """There are none: each curve is a stored correction."""


@dataclass(frozen=True)
class RatingTask(Task):
    """Applies the rating curves. `stages` and `flows` hold the logged series, then the daily."""

    rules: tuple[Rule[Rating], ...]
    edits: tuple[Rule[Edit], ...]
    stages: tuple[SeriesNeed, ...]
    flows: tuple[SeriesNeed, ...]
    gaugings: SeriesNeed
    gauging_edits: tuple[Rule[Edit], ...]

    def compute(self, inputs: Inputs) -> Outcome:
        stages = [inputs.records[need] for need in self.stages]
        timed, dated = (inputs.records[need] for need in self.flows)
        logged, daily = (apply_edits(self._rated(stage), self.edits) for stage in stages)
        periods = self._counts(stages[0].usable()) + self._counts(stages[1].usable())
        total, below, above = map(int, periods[_COUNTS].sum())
        unrated = sum(len(stage.usable()) for stage in stages) - total
        metrics = {
            "rated_count": len(logged) + len(daily),
            "below_range_count": below,
            "above_range_count": above,
            "without_curve_count": unrated,
        }
        tables = {
            "periods": periods.reset_index(),
            "curves": self._curves(),
            "gaugings": self._gaugings(inputs, stages[0], logged),
        }
        # Measured flow is used only where none is rated: among rated values it would be a spike.
        beyond_rated = np.isnan(logged.samples.at(timed.times_s, _MAX_GAP_S))
        derived = (logged.over(timed[beyond_rated]), dated.over(daily))
        counts = (total, below, above, unrated)
        return Outcome(
            metrics, tables, _warnings(*counts), derived, _judge(*counts, tables["gaugings"])
        )

    def _gaugings(self, inputs: Inputs, stage: Record, rated: Record) -> pd.DataFrame:
        gauged = apply_edits(inputs.records[self.gaugings], self.gauging_edits).usable()
        columns = {
            "time": inputs.times(gauged.times_s, daily=False),
            "stage_m": stage.samples.at(gauged.times_s, _MAX_GAP_S),
            "measured_m3s": gauged.values,
            "rated_m3s": rated.samples.at(gauged.times_s, _MAX_GAP_S),
        }
        return pd.DataFrame(columns).dropna()[-_MOST_GAUGINGS:]

    def _rated(self, stage: Record) -> Record:
        flow = Record.empty(stage.daily)
        for rating, inside in rows_by_rule(self.rules, stage):
            part = stage[inside]
            beyond = np.logical_or(*_out_of_range(rating, part))
            flags = part.flags | beyond * int(Flag.EXTRAPOLATED)
            flow_m3s = rating.curve.flow_m3s(part.values)
            # Where the curve gives zero flow, a dry or still sensor means zero flow too: keep it.
            flags &= ~((flow_m3s == 0) * int(Flag.OUT_OF_WATER | Flag.FLAT_LINE))
            part = replace(part, values=flow_m3s, flags=flags)
            flow = flow.over(part[(~beyond | rating.extrapolate) & np.isfinite(part.values)])
        return flow

    def _counts(self, stage: Record) -> pd.DataFrame:
        rows = [
            (inside.sum(), *map(np.sum, _out_of_range(rating, stage[inside])))
            for rating, inside in rows_by_rule(self.rules, stage)
        ]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="curve"), _COUNTS)

    def _curves(self) -> pd.DataFrame:
        """The points of each curve for plotting. Curves are numbered in order of their starts."""
        parts = []
        for number, rule in enumerate(
            sorted(self.rules, key=lambda each: each.when.start_s), start=1
        ):
            curve = rule.action.curve
            stages_m = np.array([h for h, _ in curve.points] or np.linspace(*curve.range_m, 101))
            columns = {
                "curve": number,
                "stage_m": stages_m,
                "discharge_m3s": curve.flow_m3s(stages_m),
            }
            parts.append(pd.DataFrame(columns))
        return pd.concat(parts)


def _out_of_range(rating: Rating, stage: Record) -> tuple[Bools, Bools]:
    low_m, high_m = rating.curve.range_m
    return stage.values < low_m - _ROUNDING_M, stage.values > high_m + _ROUNDING_M


def _judge(total: int, below: int, above: int, unrated: int, gaugings: pd.DataFrame) -> Finding:
    if not total:
        doubt = Doubt("no usable stage lies in the period of a curve", "check the curve's period")
        return Finding.of(["the discharge cannot be told yet"], [doubt])
    rated = f"a curve covers {total - below - above:,} of {counted(total + unrated, 'stage')}"
    doubts = {
        "the highest flows": Doubt("they lie above the rated range", "gauge a high flow"),
        "the lowest flows": Doubt("they lie below the rated range", "gauge a low flow"),
        "some periods' flows": Doubt("they have no curve", "give those periods a curve"),
        "the true flows": Doubt("the gaugings lie far from the curve", "fit the curve again"),
    }
    errors = (gaugings["rated_m3s"] / gaugings["measured_m3s"] - 1).abs()
    found = (
        above,
        below > _NOTABLE_SHARE * total,
        unrated > _NOTABLE_SHARE * total,
        errors.median() > _NOTABLE_SHARE,
    )
    doubts = dict(compress(doubts.items(), found))
    unknown = f"{listed(list(doubts))} cannot be told yet" * bool(doubts)
    return Finding.of([rated, unknown], list(doubts.values()))


def _warnings(total: int, below: int, above: int, unrated: int) -> list[str]:
    if not total:
        return ["no usable stage lies in the period of a curve"]
    counts = {
        "lie above the rated range, so flood peaks are missing or extrapolated": above,
        "lie below the rated range": below,
        "lie in the period of no curve": unrated,
    }
    return [f"{count:,} stages {text}" for text, count in counts.items() if count]


def _plan(config: Config, station: Target) -> Task:
    if not (rules := rules_of(config.corrections_at(station), Rating)):
        return Impossible("needs a rating curve; see `karstwatch rate`")
    flows = (measured(station, "discharge"), measured(station, "discharge", "reported daily"))
    stages = tuple(replace(need, variable="stage", measured=False) for need in flows)
    # Corrections may remove or move a gauging, but not change its value: an offset or a scale
    # applied to both the gaugings and the rated flow could never make them agree.
    gauging_edits = tuple(
        rule
        for rule in rules_of(config.corrections_at(station), Edit)
        if rule.action.kind in ("exclude", "accept", "shift")
        and rule.action.variable in (None, "discharge")
    )
    edits = edits_of(config, station, "discharge")
    gaugings = measured(station, "discharge", "raw")
    return RatingTask(rules, edits, stages, flows, gaugings, gauging_edits)


JOB = Job(
    "rating", "Rating", "station", 4, RatingSettings, _plan, derives="discharge", optional=True
)
