"""What a station's statistics say, and the rules by which they are firm."""

import math

import pandas as pd

from karstwatch.platform.model.findings import (
    FIRM_MEAN_FACTOR,
    REVERSED,
    TELLING_MEAN_FACTOR,
    YEARS_DIFFER,
    Doubt,
    Finding,
)
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import between, counted, estimate, listed

FIRM_YEARS = 9
"""Ten calendar years hold nine hydrological ones."""
_SUBJECTS = {"mean_m3s": "mean flow", "min_7day_m3s": "low flow", "max_m3s": "highest flow"}


def judge(metrics: Metrics, trends: pd.DataFrame, is_reversed: bool) -> Finding:
    """The mean flow, the 7-day low flow of one year in ten, and any trend.

    `is_reversed` says whether the lowest week of some year has a negative flow.
    """
    count, doubts = metrics["year_count"], []
    if count < FIRM_YEARS:
        remedy = f"gauge for {FIRM_YEARS} whole years or more"
        doubts.append(Doubt(f"it rests on {counted(count, 'year')}", remedy))
    elif not metrics["mean_high_m3s"] <= FIRM_MEAN_FACTOR * metrics["mean_m3s"]:
        doubts.append(YEARS_DIFFER)
    if is_reversed:
        doubts.append(REVERSED)
    is_telling = metrics["mean_high_m3s"] <= TELLING_MEAN_FACTOR * metrics["mean_m3s"]
    mean = _estimate(metrics, "mean", is_firm=not doubts) if is_telling else ""
    low = _estimate(metrics, "flow_7q10", is_firm=not doubts)
    if not low:
        doubts = doubts or [Doubt("too few years have a whole week of flow", "gauge every day")]
    unknown = listed(["the long-term mean flow"] * (not mean) + ["rare low flows"] * (not low))
    statements = [
        mean and f"the long-term mean flow is {mean}",
        low and f"the 7-day low flow of one year in ten (7Q10) is {low}",
        unknown and f"{unknown} cannot be told yet",
        _trends(trends, count),
    ]
    return Finding.of(statements, doubts)


def _estimate(metrics: Metrics, name: str, is_firm: bool) -> str:
    value, low, high = (metrics[f"{name}{end}_m3s"] for end in ("", "_low", "_high"))
    if not math.isfinite(value):
        return ""
    return estimate(value, low, high, "m³/s") if is_firm else between(low, high, "m³/s")


def _trends(trends: pd.DataFrame, year_count: int) -> str:
    if trends.empty:
        return ""
    clear = trends[trends["trend"] != "none"]
    found = [
        f"the {_SUBJECTS[name]} is {way}" for name, way in clear[["statistic", "trend"]].to_numpy()
    ]
    return f"over {year_count} years, {listed(found) or 'no trend stands out'}"
