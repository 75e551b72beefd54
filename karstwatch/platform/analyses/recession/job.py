"""The recession job: its settings, its fits and its warnings."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, StrictBool, model_validator

from karstwatch.analytics.recession.coarse_steps import LONGEST_STEP_DAYS
from karstwatch.analytics.recession.curve_fitting import (
    MAX_PIECES,
    MIN_RECESSIONS,
    CurveFit,
    alpha_margins,
    fit_master_curve,
    slide_onto,
)
from karstwatch.analytics.recession.forecast import LeadSkill, pace_range, predict_withheld
from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.matching_strips import ALPHA_RANGE_PER_DAY
from karstwatch.analytics.recession.own_rates import own_rates, with_scatter
from karstwatch.analytics.recession.recessions import Recession
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.daily_flow import (
    DailyFlow,
    before_cutoff,
    low_flow_m3s,
    mark_extrapolated,
)
from karstwatch.platform.analyses.recession import forecast, tables
from karstwatch.platform.analyses.recession.finding import judge
from karstwatch.platform.analyses.recession.selection import Selection, select_recessions
from karstwatch.platform.model.configuration import FLOWING, Config, Target
from karstwatch.platform.model.settings import Positive, Settings
from karstwatch.platform.model.tasks import (
    FLOW_VARIABLES,
    Inputs,
    Job,
    Metric,
    Outcome,
    SeriesNeed,
    Task,
)
from karstwatch.vocabulary.arrays import Floats

_EARLIER_FITS = 3
_WIDE_SCATTER = 0.15

Alpha = Annotated[float, Field(strict=True, ge=ALPHA_RANGE_PER_DAY[0], le=ALPHA_RANGE_PER_DAY[1])]


class RecessionSettings(Settings):
    min_days: Annotated[int, Field(strict=True, ge=3)] = 10
    pieces: Annotated[int, Field(strict=True, ge=1, le=MAX_PIECES)] | None = None
    alphas_per_day: tuple[Alpha, ...] = ()
    joins_m3s: tuple[Positive, ...] = ()
    threshold_m3s: Positive | None = None
    forecast_days: Annotated[int, Field(strict=True, ge=1, le=3650)] = 180
    use_reconstruction: StrictBool = False

    @model_validator(mode="after")
    def _check_given_curve(self) -> Self:
        alphas, joins = len(self.alphas_per_day), len(self.joins_m3s)
        if (alphas or joins) and alphas != joins + 1:
            raise ValueError(
                f"a curve has one more of `alphas_per_day` than of `joins_m3s`; found {alphas} "
                f"and {joins}"
            )
        if any(high <= low for high, low in pairwise(self.joins_m3s)):
            raise ValueError("`joins_m3s` must run from the highest flow to the lowest")
        if alphas and self.pieces not in (None, alphas):
            raise ValueError("`alphas_per_day` gives the whole curve. Remove `pieces`")
        return self


@dataclass(frozen=True)
class RecessionTask(Task):
    """The master curve and the no-rain forecast of one station; see docs/methods/recession.md."""

    settings: RecessionSettings
    flow: DailyFlow
    gaugings: SeriesNeed

    def compute(self, inputs: Inputs) -> Outcome:
        flow = self.flow.read(inputs, self.gaugings).without_dropouts()
        flow_m3s = flow.m3s
        training = flow_m3s[before_cutoff(flow_m3s.index, yearly=False)]
        selection = select_recessions(training.to_numpy(), self.settings.min_days)
        recessions, given = selection.recessions, self._given_curve(training)
        if not given and len(recessions) < MIN_RECESSIONS:
            raise TooLittleDataError(self._too_few_recessions(training, selection))
        fit, margins, skills = inputs.steps.call(_study, recessions, self.settings.pieces, given)
        rates = own_rates(recessions, fit.curve)
        factors = with_scatter(np.array(margins), rates, fit.curve).clip(selection.least_margin)
        segments = tables.segments(fit, factors.tolist())
        threshold_m3s = self.settings.threshold_m3s or low_flow_m3s(
            flow_m3s[before_cutoff(flow_m3s.index)]
        )
        no_rain = forecast.NoRainForecast(
            fit.curve, flow_m3s.iloc[-1], *pace_range(recessions, fit.curve)
        )
        metrics = {
            "segment_count": len(segments),
            "recession_count": len(recessions),
            "slowest_alpha_per_day": segments["alpha_per_day"].min(),
            "rmse_log": fit.rmse_log,
            "curve_source": "given" if given else "fitted",
            "fitted_to": _last_date(training),
            "step_days": selection.step_days,
            "rounding_m3s": selection.rounding_m3s,
            **_skill_metrics(skills),
            "latest_day": _last_date(flow_m3s),
            **no_rain.metrics(threshold_m3s),
            "lowest_on_record_m3s": flow_m3s.min(),
        }
        ahead, beyond_record = mark_extrapolated(
            no_rain.table(flow_m3s.index[-1], self.settings.forecast_days), "low_m3s", flow_m3s
        )
        cautions = flow.warnings + selection.warnings + _curve_warnings(fit, skills, bool(given))
        results = {
            "segments": segments,
            "curve": tables.curve(fit.curve, segments),
            "strips": tables.strips(recessions, fit, flow),
            "history": tables.history({} if given else self._history(inputs, training, segments)),
            "skill": pd.DataFrame(map(asdict, skills), columns=[f.name for f in fields(LeadSkill)]),
            "forecast": ahead,
            "cautions": pd.DataFrame({"caution": pd.Series(cautions, dtype=str)}),
            "recessions": tables.recessions(rates, flow),
        }
        of_start = forecast.start_warnings(flow, segments, selection.step_days)
        warnings = cautions + of_start + forecast.threshold_warnings(segments, threshold_m3s)
        finding = judge(metrics, segments, int(training.count()), is_falling=not of_start)
        return Outcome(metrics, results, warnings + beyond_record, finding=finding)

    def _given_curve(self, flow_m3s: "pd.Series[float]") -> MasterCurve | None:
        """The user's own curve, if the settings give one."""
        alphas, joins_m3s = self.settings.alphas_per_day, self.settings.joins_m3s
        if not alphas:
            return None
        if not flow_m3s.max() > 0:
            raise TooLittleDataError("needs a day with flow; found none")
        top_m3s = max([float(flow_m3s.max()), *(1.1 * join for join in joins_m3s)])
        return MasterCurve(top_m3s, alphas, joins_m3s)

    def _too_few_recessions(self, flow_m3s: "pd.Series[float]", selection: Selection) -> str:
        found, step_days = len(selection.recessions), selection.step_days
        if step_days > LONGEST_STEP_DAYS:
            return (
                f"needs discharge at least every two months; it is usually {step_days} days apart"
            )
        counts = {"missing": flow_m3s.isna().sum(), "dry or reversed": (flow_m3s <= 0).sum()}
        faults = "".join(f", {count:,} of them {what}" for what, count in counts.items() if count)
        return (
            f"needs {MIN_RECESSIONS} recessions of {self.settings.min_days} days or more; found "
            f"{found} in the {len(flow_m3s):,} days up to {_last_date(flow_m3s)}{faults}"
            + f". Its values are about {step_days} days apart, and a recession takes three"
            * (step_days > 1)
        )

    def _history(
        self, inputs: Inputs, flow_m3s: "pd.Series[float]", latest: pd.DataFrame
    ) -> dict[pd.Timestamp, pd.DataFrame]:
        """The segments that the record gave at some evenly spread year ends, and gives now."""
        first, last = flow_m3s.index[[0, -1]]
        years = np.linspace(first.year - 1, last.year, _EARLIER_FITS + 2)[1:-1].round().astype(int)
        fits, settings = {}, self.settings
        for year in sorted({*years.tolist()} - {first.year - 1, last.year}):
            end = pd.Timestamp(year, 12, 31)
            until_then = flow_m3s[:end].to_numpy()
            if fit := inputs.steps.call(_fit, until_then, settings.min_days, settings.pieces):
                fits[end] = tables.segments(fit)
        return fits | {last: latest}


def _study(
    recessions: Sequence[Recession], pieces: int | None, given: MasterCurve | None
) -> tuple[CurveFit, tuple[float, ...], tuple[LeadSkill, ...]]:
    """The fit, the intervals of its alphas and its skill on withheld recessions, as one step."""
    fit = slide_onto(recessions, given) if given else fit_master_curve(recessions, pieces)
    margins = (np.nan,) if given else alpha_margins(recessions, fit)
    return fit, margins, predict_withheld(recessions, pieces, given)


def _fit(flow_m3s: Floats, min_days: int, pieces: int | None) -> CurveFit | None:
    """The curve alone, for the history; None if there are too few recessions."""
    recessions = select_recessions(flow_m3s, min_days).recessions
    return fit_master_curve(recessions, pieces) if len(recessions) >= MIN_RECESSIONS else None


def _last_date(flow_m3s: "pd.Series[float]") -> str:
    return f"{flow_m3s.index[-1]:%Y-%m-%d}"


def _skill_metrics(skills: Sequence[LeadSkill]) -> dict[str, Metric]:
    names = ("curve_error_percent", "exponential_error_percent", "persistence_error_percent")
    longest = asdict(skills[-1]) if skills else {}
    return {f"withheld_{name}": longest.get(name) for name in ("lead_days", *names)}


def _curve_warnings(fit: CurveFit, skills: Sequence[LeadSkill], given: bool) -> list[str]:
    warnings, (low, high), alphas = [], ALPHA_RANGE_PER_DAY, fit.curve.alphas_per_day
    for index, (alpha, count) in enumerate(zip(alphas, fit.recession_counts, strict=True)):
        if not given and not 1.01 * low < alpha < high / 1.01:
            warnings.append(f"the coefficient of segment {index + 1} is at its bound")
        if count < MIN_RECESSIONS:
            warnings.append(f"segment {index + 1} is seen in {count} of the recessions")
        if index and alpha > alphas[index - 1]:
            warnings.append(
                f"segment {index + 1} is steeper than the one above it: an overflow, a threshold, "
                "pumping or rain too small to make a rise may shape the curve"
            )
    if fit.rmse_log > _WIDE_SCATTER:
        factor = np.exp(min(fit.rmse_log, 20))
        warnings.append(f"the recessions scatter about the curve by a factor of {factor:.3g}")
    if not skills:
        warnings.append(
            f"the curve is untested: that takes {2 * MIN_RECESSIONS} recessions, gauged at least "
            "monthly"
        )
    elif (skill := skills[-1]).curve_error_percent > skill.persistence_error_percent:
        warnings.append(
            f"{skill.lead_days} days ahead, the curve predicts withheld recessions less well than "
            "an unchanged flow does"
        )
    return warnings


def _plan(config: Config, station: Target) -> Task:
    settings = config.settings(station, RecessionSettings)
    flow = DailyFlow.of(station, settings.use_reconstruction)
    return RecessionTask(settings, flow, SeriesNeed(station, "discharge", "occasional"))


JOB = Job(
    "recession",
    "Recession",
    "station",
    4,
    RecessionSettings,
    _plan,
    kinds=FLOWING,
    variables=FLOW_VARIABLES,
)
