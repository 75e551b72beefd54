"""The master recession curve of a station."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from karstwatch.analytics.master_curve import (
    ALPHA_RANGE_PER_DAY,
    MAX_PIECES,
    CurveFit,
    fit_master_curve,
    support,
)
from karstwatch.analytics.recessions import Recession, find_recessions
from karstwatch.analytics.series import learning_cutoff_s
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.config.model import Config, Target
from karstwatch.platform.config.settings import Settings
from karstwatch.platform.jobs.contract import Inputs, Job, Outcome, SeriesNeed, Task
from karstwatch.vocabulary.times import DAY_S, as_seconds, time_text

_MIN_RECESSIONS = 3
_CURVE_POINTS = 200


class RecessionSettings(Settings):
    min_days: Annotated[int, Field(strict=True, ge=3)] = 10
    pieces: Annotated[int, Field(strict=True, ge=1, le=MAX_PIECES)] | None = None


@dataclass(frozen=True)
class RecessionTask(Task):
    settings: RecessionSettings
    flow: SeriesNeed

    def compute(self, inputs: Inputs) -> Outcome:
        flow_m3s = inputs.days(self.flow)
        dates = pd.DatetimeIndex(flow_m3s.index)
        dates_s = as_seconds(dates)
        cutoff_s = learning_cutoff_s(int(dates_s[0]), int(dates_s[-1]) + DAY_S, yearly=False)
        fitted_to = time_text(cutoff_s - DAY_S, daily=True)
        min_days = self.settings.min_days
        recessions = find_recessions(flow_m3s.to_numpy()[dates_s < cutoff_s], min_days)
        if len(recessions) < _MIN_RECESSIONS:
            raise TooLittleDataError(
                f"needs {_MIN_RECESSIONS} recessions of {min_days} days or more; "
                f"found {len(recessions)} up to {fitted_to}"
            )
        fit = inputs.steps.call(fit_master_curve, recessions, self.settings.pieces)
        segments, strips = _segments(recessions, fit), _strips(recessions, fit, dates)
        metrics = {
            "segment_count": len(segments),
            "recession_count": len(recessions),
            "slowest_alpha_per_day": segments["alpha_per_day"].min(),
            "rmse_log": fit.rmse_log,
            "fitted_to": fitted_to,
        }
        tables = {"segments": segments, "curve": _curve(fit, segments), "strips": strips}
        return Outcome(metrics, tables, _warnings(segments, fit))


def _segments(recessions: Sequence[Recession], fit: CurveFit) -> pd.DataFrame:
    curve, (strips, days) = fit.curve, support(recessions, fit)
    lowest_m3s = min(*(float(r.flow_m3s.min()) for r in recessions), curve.highs_m3s[-1])
    alphas = np.array(curve.alphas_per_day)
    return pd.DataFrame(
        {
            "alpha_per_day": alphas,
            "q_high_m3s": curve.highs_m3s,
            "q_low_m3s": [*curve.joins_m3s, lowest_m3s],
            "half_life_days": np.log(2) / alphas,
            "start_day": curve.starts_days,
            "recession_count": strips,
            "day_count": days,
        }
    )


def _curve(fit: CurveFit, segments: pd.DataFrame) -> pd.DataFrame:
    last_day = fit.curve.days_at(segments["q_low_m3s"].to_numpy())[-1]
    days = np.union1d(np.linspace(0, last_day, _CURVE_POINTS), fit.curve.starts_days)
    return pd.DataFrame({"day": days, "discharge_m3s": fit.curve.flow_m3s(days)})


def _strips(
    recessions: Sequence[Recession], fit: CurveFit, dates: pd.DatetimeIndex
) -> pd.DataFrame:
    """Each day of each recession, at its place on the curve."""
    lengths = [len(recession.flow_m3s) for recession in recessions]
    elapsed = np.concatenate([np.arange(length) for length in lengths])
    return pd.DataFrame(
        {
            "time": dates[np.repeat([r.first_day for r in recessions], lengths) + elapsed],
            "recession": np.repeat(np.arange(1, len(lengths) + 1), lengths),
            "day": np.repeat(fit.shifts_days, lengths) + elapsed,
            "discharge_m3s": np.concatenate([recession.flow_m3s for recession in recessions]),
        }
    )


def _warnings(segments: pd.DataFrame, fit: CurveFit) -> list[str]:
    warnings, (low, high) = [], ALPHA_RANGE_PER_DAY
    alphas = fit.curve.alphas_per_day
    for index, (alpha, count) in enumerate(zip(alphas, segments["recession_count"], strict=True)):
        if not 1.01 * low < alpha < high / 1.01:
            warnings.append(f"the coefficient of segment {index + 1} is at its bound")
        if count < _MIN_RECESSIONS:
            warnings.append(f"segment {index + 1} rests on {count} recessions")
        if index and alpha > alphas[index - 1]:
            warnings.append(
                f"segment {index + 1} is steeper than the one above it: an overflow, a threshold "
                "or pumping may shape the curve"
            )
    if fit.rmse_log > 0.15:
        warnings.append(f"the recessions scatter by {fit.rmse_log:.0%} about the curve")
    return warnings


def _plan(config: Config, station: Target) -> Task:
    return RecessionTask(
        config.settings(station, RecessionSettings), SeriesNeed(station, "discharge", "daily")
    )


JOB = Job("recession", "Recession", "station", 1, RecessionSettings, _plan)
