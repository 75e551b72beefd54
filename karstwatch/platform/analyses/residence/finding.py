"""What a residence result says, and the rules by which it is firm."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from karstwatch.platform.analyses.residence.summary import NOTABLE_SHARE
from karstwatch.platform.model.findings import LONGER_RECORD, Doubt, Finding, Support
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import between, estimate, number

_TELLING_RATIO = 10
_MOST_MOVED_PERCENT = 25


def judge(
    metrics: Metrics, day: "pd.Series[Any]", curve: Support | None, of_kind: Sequence[Doubt]
) -> Finding:
    """`curve` is the recession's support, and `of_kind` the doubts that the outlet is a spring."""
    doubts = [*of_kind, *_doubts(metrics, day, curve)]
    low, high = metrics["mrt_low_days"], metrics["mrt_high_days"]
    water = f"by the recession curve, the water of {metrics['day']} had been underground for"
    span = between(low, high) if high <= _TELLING_RATIO * low else ""
    if not doubts:
        days = metrics["mrt_days"]
        about = estimate(days, low, high, "days") if span else f"{number(days, 2)} days"
        limit = "a tracer may show older water, which the flow does not reveal"
        return Finding.of([f"{water} about {about} on average", limit])
    if of_kind or not span or not day["valid"] or day["oldest_share"] > NOTABLE_SHARE:
        return Finding.of(["the residence time cannot be told yet"], doubts)
    return Finding.of([f"{water} {span} days on average"], doubts)


def _doubts(metrics: Metrics, day: "pd.Series[Any]", curve: Support | None) -> Iterator[Doubt]:
    if day["oldest_share"] > NOTABLE_SHARE:
        share = f"{100 * day['oldest_share']:.0f} %"
        yield Doubt(f"{share} of the flow is older than the record", LONGER_RECORD)
    if curve != "firm":
        yield Doubt("the recession curve is weak", "see what the recession needs")
    if not day["valid"]:
        yield Doubt("that day is too soon after a flood", "set a later `day`")
    if day["gap_share"] > NOTABLE_SHARE:
        yield Doubt("much of that water came during a gap", "set another `day`, or fill the gap")
    if metrics["moved_percent"] > _MOST_MOVED_PERCENT:
        yield Doubt("recessions often fall below earlier ones", "date the water with a tracer")
