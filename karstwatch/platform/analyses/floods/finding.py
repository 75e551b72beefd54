"""What a station's floods come to, and the rules by which that is firm."""

from collections.abc import Iterator

import pandas as pd

from karstwatch.platform.model.findings import LONGER_RECORD, Doubt, Finding
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import between, counted, number

LEAST_COVERAGE_PERCENT = 90
_FEWEST_FOR_A_MEDIAN = 5
_FEWEST_DAYS = 30
_RIVAL_SHARE = 0.5
"""A peak that is cut off at this share of the highest may have been the highest."""


def judge(metrics: Metrics, events: pd.DataFrame, span_days: float, daily: bool) -> Finding:
    """The count of floods, the highest peak and the usual duration."""
    cut = events[~events["peak_state"].eq("measured")]
    cut = cut[cut["peak_m3s"] >= _RIVAL_SHARE * events["peak_m3s"].max()]
    doubts = list(_doubts(metrics, cut, span_days))
    rises = counted(metrics["cycle_count"], "rise")
    cycles = f"the flow also cycles: {rises} repeat, and are not floods"
    cycles = cycles if metrics["cycle_count"] else ""
    if events.empty:
        unknown = "how often it floods cannot be told yet" * bool(doubts)
        return Finding.of(["the record holds no flood", unknown, cycles], doubts)
    at_least = "at least " * bool(metrics["coverage_percent"] < LEAST_COVERAGE_PERCENT)
    searched = "record" if daily else "log"
    count = f"the {searched} holds {at_least}{counted(len(events), 'flood')}{_durations(events)}"
    return Finding.of([count, _highest(events, bool(doubts), daily), cycles], doubts)


def _durations(events: pd.DataFrame) -> str:
    hours = events["duration_hours"][events["state"] == "complete"]
    if len(hours) < _FEWEST_FOR_A_MEDIAN:
        return ""
    unit, size = ("hours", 1) if hours.median() < 72 else ("days", 24)
    return f", of which the middle half last {between(*hours.quantile([0.25, 0.75]) / size)} {unit}"


def _highest(events: pd.DataFrame, is_weak: bool, daily: bool) -> str:
    highest = events.iloc[int(events["peak_m3s"].argmax())]
    what, size = "daily mean" if daily else "peak", f"{number(highest['peak_m3s'], 3)} m³/s"
    if highest["peak_state"] == "extrapolated":
        return f"the highest {what} cannot be told yet"
    if is_weak:
        return f"the highest {what} was at least {size}"
    return f"the highest {what} was {size}, on {highest['peak']:%Y-%m-%d}"


def _doubts(metrics: Metrics, cut: pd.DataFrame, span_days: float) -> Iterator[Doubt]:
    if len(cut):
        highest = cut.iloc[int(cut["peak_m3s"].argmax())]
        peak = f"the peak of {highest['peak']:%Y-%m-%d}"
        yield {
            "extrapolated": Doubt(f"{peak} lies beyond the rating curve", "gauge a high flow"),
            "cut off": Doubt(
                f"{peak} is cut off, by a gap or at the top of a rating or a sensor's range",
                "extend the rating, or load the missing values",
            ),
            "still rising": Doubt("the flow is still rising", "load the next values"),
        }[highest["peak_state"]]
    if (percent := metrics["coverage_percent"]) < LEAST_COVERAGE_PERCENT:
        yield Doubt(f"gaps take {100 - percent:.0f} % of the record", "load the missing values")
    if span_days < _FEWEST_DAYS and not metrics["flood_count"]:
        yield Doubt("the record is under a month long", LONGER_RECORD)
