"""What a reach's floods come to, and the rules by which that is firm."""

from collections.abc import Iterator

import pandas as pd

from karstwatch.platform.model.findings import Doubt, Finding
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import between, counted, listed, number

_FEWEST_FLOODS = 5
_MOST_LEFT_OUT_SHARE = 0.25
_KINDS = {
    "gaining": "gained flood water",
    "losing": "lost flood water",
    "reversing": "gained at one time and lost at another",
}
_OUTWEIGHED = {"losing": "gain at base flow", "gaining": "loss at base flow"}


def judge(metrics: Metrics, events: pd.DataFrame, may_be_ratings: bool) -> Finding:
    """The exchange at base flow and in floods together, with the floods that were left out."""
    doubts = list(_doubts(metrics, may_be_ratings))
    statements = [_at_base_flow(metrics, events, is_firm=not doubts), _in_floods(metrics, events)]
    if left_out := metrics["not_inverted_count"]:
        statements.append(f"another {counted(left_out, 'flood')} could not be analysed")
    if confirmed := metrics["confirmed_gain_count"]:
        statements.append(f"in {counted(confirmed, 'flood')} the conductance confirms a gain")
    return Finding.of(statements, doubts)


def _at_base_flow(metrics: Metrics, events: pd.DataFrame, is_firm: bool) -> str:
    if not (verb := {"gaining": "gains", "losing": "loses"}.get(metrics["base_kind"])):
        if is_firm:
            return "at base flow the reach shows no steady gain or loss"
        return "a steady gain or loss at base flow cannot be told yet"
    if len(events) < 3:
        return f"at base flow the reach {verb} water, but how much cannot be told yet"
    sizes_m3s = events["mean_lateral_base_m3s"] * (1 if verb == "gains" else -1)
    span = between(*sizes_m3s.quantile([0.25, 0.75]))
    median = f", with a median of {number(sizes_m3s.median(), 2)} m³/s" * is_firm
    return f"at base flow the reach usually {verb} {span} m³/s{median}"


def _in_floods(metrics: Metrics, events: pd.DataFrame) -> str:
    parts, gains = [], events["lateral_total_volume_m3"] > 0
    for kind, words in _KINDS.items():
        if not (of_kind := events["kind"] == kind).any():
            continue
        parts.append(f"{words} in {of_kind.sum():,}")
        if kind in _OUTWEIGHED and (count := (gains[of_kind] == (kind == "losing")).sum()):
            which = f" in {count:,} of them" * int(count < of_kind.sum())
            parts[-1] += f" (outweighed{which} by its {_OUTWEIGHED[kind]})"
    if unclear := (~events["kind"].isin(list(_KINDS))).sum():
        parts.append(f"showed no clear exchange of flood water in {unclear:,}")
    return f"of {counted(metrics['flood_count'], 'analysed flood')}, it {listed(parts, ', and')}"


def _doubts(metrics: Metrics, may_be_ratings: bool) -> Iterator[Doubt]:
    count, left_out = metrics["flood_count"], metrics["not_inverted_count"]
    if may_be_ratings:
        yield Doubt("the two ratings may simply disagree", "gauge both stations on one day")
    if count < _FEWEST_FLOODS:
        yield Doubt(f"it rests on {counted(count, 'flood')}", "log more floods at both stations")
    elif metrics["method"] != "nonlinear":
        reason = "each flood is routed at one speed, though real waves are faster at high flow"
        yield Doubt(reason, "log more floods that pass both stations, with the default `method`")
    if left_out > _MOST_LEFT_OUT_SHARE * (count + left_out):
        yield Doubt("so many floods are left out", "log more floods without gaps at both stations")
