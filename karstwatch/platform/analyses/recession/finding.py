"""What a recession result says, and the rules by which it is firm."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from karstwatch.analytics.recession.matching_strips import ALPHA_RANGE_PER_DAY
from karstwatch.platform.model.findings import LONGER_RECORD, Doubt, Finding
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import between, counted, estimate, number

_FEWEST_DAYS = 1095
_FEWEST_RECESSIONS, _FEWEST_ON_SEGMENT = 10, 5
_FIRM_FACTOR, _TELLING_FACTOR = 2, 5
_WIDEST_SCATTER = 0.3
_DROUGHT = "gauge through more long dry spells"


def judge(metrics: Metrics, segments: pd.DataFrame, gauged_days: int, is_falling: bool) -> Finding:
    """`is_falling` says whether the latest flow is on a recession, so that a forecast can start."""
    slowest = segments.iloc[int(segments["alpha_per_day"].argmin())]
    doubts = list(_doubts(metrics, slowest, gauged_days))
    half_life = _half_life(metrics, slowest, is_firm=not doubts)
    return Finding.of([half_life, _ahead(metrics, segments, not doubts, is_falling)], doubts)


def _factor(segment: "pd.Series[Any]") -> float:
    return float(segment["alpha_high_per_day"] / segment["alpha_per_day"])


def _doubts(metrics: Metrics, slowest: "pd.Series[Any]", gauged_days: int) -> Iterator[Doubt]:
    if (step_days := metrics["step_days"]) > 1:
        yield Doubt(f"the values are {step_days} days apart", "gauge every day")
    if gauged_days < _FEWEST_DAYS:
        yield Doubt(f"it rests on only {gauged_days:,} days", "load three years or more")
    elif (count := metrics["recession_count"]) < _FEWEST_RECESSIONS:
        yield Doubt(f"it rests on {counted(count, 'recession')}", LONGER_RECORD)
    elif (count := int(slowest["recession_count"])) < _FEWEST_ON_SEGMENT:
        yield Doubt(f"the slowest segment rests on {counted(count, 'recession')}", _DROUGHT)
    if metrics["curve_source"] == "fitted":
        if slowest["alpha_per_day"] <= 1.01 * ALPHA_RANGE_PER_DAY[0]:
            yield Doubt("the slowest segment hardly falls", _DROUGHT)
        elif not _factor(slowest) <= _FIRM_FACTOR:
            yield Doubt("single recessions fall at very different rates", _DROUGHT)
    errors = [metrics[f"withheld_{name}_error_percent"] for name in ("curve", "persistence")]
    if None in errors:
        yield Doubt("the curve is untested", LONGER_RECORD)
    elif errors[0] > errors[1]:
        reason = "the curve predicts withheld recessions worse than an unchanged flow does"
        yield Doubt(reason, _DROUGHT)
    if metrics["rmse_log"] > _WIDEST_SCATTER:
        yield Doubt("the recessions scatter widely about the curve", _DROUGHT)


def _half_life(metrics: Metrics, slowest: "pd.Series[Any]", is_firm: bool) -> str:
    days, factor = slowest["half_life_days"], _factor(slowest)
    if metrics["curve_source"] == "given":
        known = f"by the given curve, the flow halves in {number(days, 2)} days at its slowest"
        return known if is_firm else "whether the given curve holds cannot be told yet"
    if not factor <= _TELLING_FACTOR:
        return "how slowly the flow falls in a drought cannot be told yet"
    span = days / factor, days * factor, "days"
    if is_firm:
        return f"at its slowest, the flow halves in about {estimate(days, *span)}"
    return f"at its slowest so far, the flow halves in {between(*span)}"


def _ahead(metrics: Metrics, segments: pd.DataFrame, is_firm: bool, is_falling: bool) -> str:
    day, latest_m3s, threshold_m3s = (
        metrics[name] for name in ("latest_day", "latest_m3s", "threshold_m3s")
    )
    threshold = f"the threshold of {number(threshold_m3s, 3)} m³/s"
    if latest_m3s <= threshold_m3s:
        return f"on {day} it was at or below {threshold}"
    days = metrics["to_threshold_low_days"], metrics["to_threshold_high_days"]
    is_gauged = threshold_m3s >= segments["q_low_m3s"].min()
    if not (is_firm and is_falling and is_gauged and np.isfinite(days).all()):
        return ""
    return f"without rain from {day}, it would reach {threshold} in {between(*days)} days"
