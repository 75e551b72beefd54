"""The metrics and the warnings of a residence result."""

from typing import Any

import numpy as np
import pandas as pd

from karstwatch.analytics.residence.recharge_events import LONG_GAP_DAYS
from karstwatch.platform.analyses.residence.mixture import Mixture, mean_age_days
from karstwatch.platform.model.tasks import Metric
from karstwatch.vocabulary.arrays import Floats

NOTABLE_SHARE = 0.1
_OTHER_ERRORS = 0.15
"""The share by which the dating of recharge and the quick segments may move the mean age."""


def valid_days(series: pd.DataFrame) -> pd.DataFrame:
    """The rows of the days on which the method holds, or all rows if it holds on none."""
    return series[series["valid"]] if series["valid"].any() else series


def with_ages(events: pd.DataFrame, series: pd.DataFrame) -> pd.DataFrame:
    """The events, each with the least, mean and greatest residence time of its valid days."""
    ages = series[series["valid"]].groupby("event")["mrt_days"].agg(["min", "mean", "max"])
    return events.join(ages.add_prefix("mrt_").add_suffix("_days"), on="event")


def day_metrics(
    mixture: Mixture, day: "pd.Series[Any]", distribution: pd.DataFrame
) -> dict[str, Metric]:
    """The metrics of one day. The interval joins that of the last alpha with the other errors."""
    last, mean_days = mixture.segments.iloc[-1], day["mrt_days"]

    def factor(alpha: float) -> float:
        if not (alpha > 0 and mean_days > 0):
            return np.nan
        other = mixture.with_last_alpha(alpha).distribution(day["time"], day["discharge_m3s"])
        return float(np.exp(np.hypot(np.log(mean_age_days(other) / mean_days), _OTHER_ERRORS)))

    return {
        "day": f"{day['time']:%Y-%m-%d}",
        "mrt_days": day["mrt_days"],
        "mrt_low_days": mean_days / factor(last["alpha_high_per_day"]),
        "mrt_high_days": mean_days * factor(last["alpha_low_per_day"]),
        "oldest_share_percent": round(100 * distribution["share"].iloc[-1], 6),
        "oldest_age_days": distribution["age_days"].iloc[-1],
    }


def record_metrics(series: pd.DataFrame) -> dict[str, Metric]:
    """The record's metrics, from when at most a tenth of the flow is older than the record."""
    valid = valid_days(series)
    settled = valid[(valid["oldest_share"] <= NOTABLE_SHARE).cummax()]
    days = settled if len(settled) else valid
    moved_days = (days["mrt_days"] - days["unadjusted_mrt_days"]).abs()
    return {
        "mean_mrt_days": days["mrt_days"].mean(),
        "min_mrt_days": days["mrt_days"].min(),
        "max_mrt_days": days["mrt_days"].max(),
        "mean_from": f"{days['time'].iloc[0]:%Y-%m-%d}",
        "moved_percent": 100 * moved_days.sum() / days["mrt_days"].sum(),
        "valid_days_percent": 100 * series["valid"].mean(),
    }


def warnings(
    mixture: Mixture, series: pd.DataFrame, day: "pd.Series[Any]", rain_mm: Floats
) -> list[str]:
    """Reasons to doubt the ages: missing rain, gaps, dry spells, old water or a poor curve."""
    events, found = mixture.events, []
    by_rise, in_gap = (int((events["dated_by"] == kind).sum()) for kind in ("rise", "gap"))
    if np.isnan(rain_mm).all():
        found.append("there is no rain record, so ages run from each rise and are a little short")
    elif by_rise:
        found.append(
            f"{by_rise:,} of {len(events):,} events have no rain on record, so their ages run from "
            "their rise"
        )
    if in_gap:
        found.append(
            f"gaps hide events ({in_gap} of {LONG_GAP_DAYS} days or more): on "
            f"{(series['gap_share'] > NOTABLE_SHARE).sum():,} days over {NOTABLE_SHARE:.0%} of the "
            "flow came in a gap and has an uncertain age"
        )
    if day["oldest_share"] > NOTABLE_SHARE:
        found.append(
            f"on {day['time']:%Y-%m-%d}, {day['oldest_share']:.0%} of the flow is older than the "
            "record, so the residence time is a lower limit"
        )
    if not day["valid"]:
        found.append(
            f"{day['time']:%Y-%m-%d} comes before its flood's conductivity minimum or turbidity "
            "maximum, where the method does not hold"
        )
    if 2 * (unchecked := int(events["valid_from"].isna().sum())) > len(events):
        found.append(
            f"{unchecked:,} of {len(events):,} events have no conductivity or turbidity, so all "
            "their recession days count as valid, though the first after a peak may not be"
        )
    if len(dried := events["end"][events["end_m3s"] == 0]):
        found.append(
            f"no water outlasts a dry spell, so ages start again after each ({len(dried):,} of "
            f"them, the latest from {dried.iloc[-1] + pd.Timedelta(days=1):%Y-%m-%d})"
        )
    if (moved := record_metrics(series)["moved_percent"]) and float(moved) > 100 * NOTABLE_SHARE:
        found.append(
            f"recessions often fall below the extension of earlier ones, which moves the residence "
            f"time by {moved:.0f}%: one curve describes this spring poorly"
        )
    return found
