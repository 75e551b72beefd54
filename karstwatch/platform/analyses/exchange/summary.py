"""A reach across its floods: regressions, states of flow, the air-filled share and warnings."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from karstwatch.analytics.exchange.across_floods import (
    STATES,
    Line,
    air_filled_share,
    fit_line,
    flow_states,
)
from karstwatch.analytics.timeseries.series import learning_cutoff_s
from karstwatch.platform.analyses.exchange.finding import judge
from karstwatch.platform.analyses.exchange.inverter import Inverter
from karstwatch.platform.analyses.exchange.reach import (
    rating_warnings,
    reach_metrics,
    travel_time_table,
)
from karstwatch.platform.model.tasks import Inputs, Metric, Outcome, SeriesNeed, TableNeed
from karstwatch.vocabulary.times import DAY_S, HOUR_S, as_seconds

_RELATIONS = (
    ("mean_lateral_base", "mean_upstream_base"),
    ("lateral_flood_max", "upstream_flood_peak"),
    ("lateral_flood_min", "upstream_flood_peak"),
)
_MEANS = (
    "mean_upstream_base_m3s",
    "mean_lateral_base_m3s",
    "upstream_flood_volume_m3",
    "lateral_flood_volume_m3",
)


@dataclass(frozen=True)
class SummaryNeeds:
    """Inputs from outside the reach.

    The first of `gauges` that has data gives the state of flow before each flood. `reference` is
    the `events` table of an air-filled reach, if one is set.
    """

    gauges: tuple[SeriesNeed, ...]
    reference: TableNeed | None


def summarise(
    tables: Mapping[str, pd.DataFrame], needs: SummaryNeeds, inverter: Inverter, inputs: Inputs
) -> Outcome:
    """The job's outcome: the tables of single floods, with metrics and tables across them."""
    events = _with_states(tables["events"], needs, inputs)
    events["lateral_total_volume_m3"] = events["lateral_flood_volume_m3"] + (
        events["mean_lateral_base_m3s"] * events["duration_hours"] * HOUR_S
    )
    kinds = events["kind"].value_counts()
    metrics: dict[str, Metric] = {
        "method": inverter.method,
        "flood_count": len(events),
        "not_inverted_count": len(tables["not_inverted"]),
        **{f"{kind}_count": kinds.get(kind, 0) for kind in ("gaining", "losing", "reversing")},
        "median_lateral_total_volume_m3": events["lateral_total_volume_m3"].median(),
        "median_celerity_ms": events["celerity_ms"].median(),
        "median_diffusivity_m2s": events["diffusivity_m2s"].median(),
        "median_celerity_ratio": _median(events["celerity_ratio"]),
        "median_lateral_flood_tds_mgl": _median(events["lateral_flood_tds_mgl"]),
        "median_lateral_base_tds_mgl": _median(events["lateral_base_tds_mgl"]),
        **reach_metrics(events, inverter),
    }
    of_ratings = rating_warnings(events)
    warnings = [*inverter.warnings, *of_ratings]
    warnings += _warnings(events, len(tables["not_inverted"]))
    if needs.reference:
        events = _with_air_filled_share(events, inputs.tables[needs.reference], inverter.length_m)
        shares = events["air_filled_percent"]
        metrics["median_air_filled_percent"] = _median(shares)
        metrics["median_flooded_length_m"] = _median(events["flooded_length_m"])
        if shares.isna().all():
            warnings.append(
                f"no flood was inverted along the reference {needs.reference.target} too"
            )
        if failing := int((shares > 100).sum()):
            warnings.append(
                f"in {failing} of {shares.count()} floods the air-filled share is above 100 %: the "
                "wave is slower than in the reference reach, so the assumption fails"
            )
    more = {"regressions": _regressions(events), "scheme": _scheme(events)}
    more["travel_time"] = travel_time_table(inverter)
    finding = judge(metrics, events, may_be_ratings=bool(of_ratings))
    return Outcome(metrics, {**tables, "events": events, **more}, warnings, finding=finding)


def _median(values: "pd.Series[float]") -> float | None:
    return float(values.median()) if values.count() else None


def _with_states(events: pd.DataFrame, needs: SummaryNeeds, inputs: Inputs) -> pd.DataFrame:
    """Add each flood's state, from the outlet's flow on the day before or up to 3 days earlier."""
    gauge = next((need for need in needs.gauges if len(inputs.records[need])), None)
    if gauge is None:
        return events.assign(outlet_base_m3s=np.nan, state="")
    record = inputs.records[gauge]
    days_before = pd.DatetimeIndex(events["start"]).tz_localize(None).normalize() - pd.Timedelta(
        days=1
    )
    before_m3s = (
        inputs.days(gauge)
        .dropna()
        .reindex(days_before, method="ffill", tolerance=pd.Timedelta(days=3))
        .to_numpy()
    )
    cutoff_s = learning_cutoff_s(int(record.times_s[0]), int(record.times_s[-1]) + DAY_S)
    states = flow_states(before_m3s, record.samples.before(cutoff_s).values)
    return events.assign(outlet_base_m3s=before_m3s, state=states)


def _with_air_filled_share(
    events: pd.DataFrame, reference: pd.DataFrame | str, length_m: float
) -> pd.DataFrame:
    """Each flood is compared with the reference reach's flood that overlaps it most."""
    reference_ms = np.full(len(events), np.nan)
    if isinstance(reference, pd.DataFrame):
        start_s, end_s, other_start_s, other_end_s = (
            as_seconds(pd.DatetimeIndex(table[name]))
            for table in (events, reference)
            for name in ("start", "end")
        )
        shared_s = np.minimum.outer(end_s, other_end_s) - np.maximum.outer(start_s, other_start_s)
        closest_ms = reference["celerity_ms"].to_numpy()[shared_s.argmax(axis=1)]
        reference_ms = np.where(shared_s.max(axis=1) > 0, closest_ms, np.nan)
    share, flooded_m = air_filled_share(reference_ms, events["celerity_ms"].to_numpy(), length_m)
    return events.assign(air_filled_percent=share, flooded_length_m=flooded_m)


def _regressions(events: pd.DataFrame) -> pd.DataFrame:
    pairs = [(f"{y}_{unit}", f"{x}_{unit}") for unit in ("m3s", "kgs") for y, x in _RELATIONS]
    lines = {(y, x): fit_line(events[x].to_numpy(), events[y].to_numpy()) for y, x in pairs}
    rows = [{"y": y, "x": x, **vars(line)} for (y, x), line in lines.items() if line]
    return pd.DataFrame(rows, columns=["y", "x", *(field.name for field in fields(Line))])


def _scheme(events: pd.DataFrame) -> pd.DataFrame:
    """The mean flood of each state that has one. Concentrations are the medians of its floods."""
    rows = [
        {
            "state": state,
            "flood_count": len(floods),
            **floods[list(_MEANS)].mean().to_dict(),
            "duration_hours": (floods["end"] - floods["start"]).mean() / pd.Timedelta(hours=1),
            **{
                name: _median(floods[name])
                for name in ("lateral_base_tds_mgl", "lateral_flood_tds_mgl")
            },
        }
        for state in STATES
        if len(floods := events[events["state"] == state])
    ]
    figures = [*_MEANS, "duration_hours", "lateral_base_tds_mgl", "lateral_flood_tds_mgl"]
    table = pd.DataFrame(rows, columns=["state", "flood_count", *figures])
    return table.astype(dict.fromkeys(figures, float))


def _warnings(events: pd.DataFrame, not_inverted: int) -> list[str]:
    counted = Counter(text for joined in events["warnings"] for text in joined.split("; ") if text)
    warnings = [f"in {count} of {len(events)} floods {text}" for text, count in counted.items()]
    if not_inverted:
        floods = "1 flood" if not_inverted == 1 else f"{not_inverted} floods"
        warnings.append(f"{floods} could not be inverted; the table of those says why")
    return warnings
