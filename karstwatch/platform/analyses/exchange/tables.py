"""The tables `series` and `events`, from the inverted floods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from karstwatch.analytics.exchange.flood_pairs import FloodPair
from karstwatch.analytics.exchange.kinds import (
    CLEAR_SHARE,
    classify,
    conductance_confirms_gain,
    flood_warnings,
)
from karstwatch.analytics.exchange.lateral_exchange import Exchange
from karstwatch.analytics.sensors.solutes import concentration_mgl
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.times import HOUR_S, as_seconds

_FLOWS = (
    "lateral_base",
    "lateral_flood",
    "lateral_total",
    "lateral_total_low",
    "lateral_total_high",
)
ENDS = ("upstream", "upstream_base", "downstream", "downstream_base")
_CONCENTRATIONS = {
    "lateral_tds_mgl": "lateral_total",
    "lateral_base_tds_mgl": "lateral_base",
    "lateral_flood_tds_mgl": "lateral_flood",
}
_WHY_MISSING = np.array(
    ["", "no clear lateral flow", "water and solutes move opposite ways"], dtype=object
)

Columns = dict[str, NDArray[Any]]
"""One flood's rows. A DataFrame for each would cost more than all the arithmetic."""


@dataclass(frozen=True)
class InvertedFlood:
    """An inverted flood. Its rows end just before `until_s`, where the next flood's may begin."""

    passage: FloodPair
    until_s: int
    water: Exchange
    solutes: Exchange | None = None
    solute_problem: str | None = None


def tabulate(inverted: Sequence[InvertedFlood], rating_share: float) -> dict[str, pd.DataFrame]:
    """The tables `events` and `series`, with their times still in stored seconds."""
    parts, since_s = [], -(2**62)
    for flood in inverted:
        rows = series_of(flood.water, flood.solutes, rating_share)
        parts.append(_between(rows, since_s, flood.until_s - 1))
        since_s = flood.until_s
    numbers = np.arange(1, len(inverted) + 1)
    events = pd.DataFrame(
        [_event(flood, rows, rating_share) for flood, rows in zip(inverted, parts, strict=True)],
        pd.Index(numbers, name="event"),
    )
    series = pd.DataFrame(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    )
    series.insert(1, "event", numbers.repeat([len(part["time"]) for part in parts]))
    return {"events": events.reset_index(), "series": series}


def describe(
    floods: pd.DataFrame, upstream: pd.DataFrame, downstream: pd.DataFrame, inflow: Samples
) -> pd.DataFrame:
    """Add each flood's rain, duration, peaks and earlier inflow, from the stations' floods."""
    start_s, end_s = (floods[name].to_numpy(np.int64) for name in ("start", "end"))
    found = []
    for own in (upstream, downstream):
        rows = np.searchsorted(
            start_s, own_s := as_seconds(pd.DatetimeIndex(own["start"])), "right"
        )
        within = own_s < np.append(-(2**62), end_s)[rows]
        grouped = own[within].groupby(rows[within] - 1)
        sums = {"rain_mm": grouped["rain_mm"].sum(skipna=False), "peak": grouped["peak_m3s"].max()}
        found.append(pd.DataFrame(sums).reindex(floods.index))
    up, down = found
    return floods.assign(
        rain_mm=up["rain_mm"].fillna(down["rain_mm"]),
        duration_hours=(end_s - start_s) / HOUR_S,
        upstream_peak_m3s=up["peak"],
        downstream_peak_m3s=down["peak"],
        upstream_before_m3s=inflow.at(start_s, 3 * inflow.usual_step_s()),
    )


def series_of(water: Exchange, solutes: Exchange | None, rating_share: float) -> Columns:
    """One flood's columns of the table `series`, with a row for each step of its window."""
    times_s, flows = water.window.times_s, _flows(water)
    fluxes = {name: np.full(len(times_s), np.nan) for name in flows}
    if solutes:  # their window may be the shorter
        places = np.searchsorted(times_s, solutes.window.times_s)
        for name, flux_kgs in _flows(solutes).items():
            fluxes[name][places] = flux_kgs
    rows: Columns = {"time": times_s, **{f"{name}_m3s": values for name, values in flows.items()}}
    sizes = np.maximum(np.abs(water.window.upstream), np.abs(water.window.downstream))
    least_m3s = np.fmax(3 * water.sd, CLEAR_SHARE * sizes)
    least_base_m3s = CLEAR_SHARE * np.abs([water.upstream_base, water.downstream_base]).max(axis=0)
    for name, part in _CONCENTRATIONS.items():
        least = least_base_m3s if part == "lateral_base" else least_m3s
        rows[name] = concentration_mgl(fluxes[part], flows[part], least)
    is_missing = np.isnan(rows["lateral_tds_mgl"]) & ~np.isnan(fluxes["lateral_total"])
    is_clear = np.abs(water.lateral_total) > least_m3s
    rows["lateral_tds_missing"] = _WHY_MISSING[is_missing * (1 + is_clear)]
    rows |= {f"{name}_kgs": values for name, values in fluxes.items()}
    mean_m3s = np.abs(water.window.upstream + water.window.downstream) / 2
    return rows | {"routed_m3s": water.routed, "rating_margin_m3s": rating_share * mean_m3s}


def _flows(exchange: Exchange) -> Columns:
    total, margin, window = exchange.lateral_total, NINETY_PERCENT * exchange.sd, exchange.window
    flows = (exchange.lateral_base, exchange.lateral_flood, total, total - margin, total + margin)
    ends = (window.upstream, exchange.upstream_base, window.downstream, exchange.downstream_base)
    return dict(zip(_FLOWS + ENDS, flows + ends, strict=True))


def _between(rows: Columns, first_s: int, last_s: int) -> Columns:
    kept = slice(*np.searchsorted(rows["time"], [first_s, last_s + 1]))
    return {name: column[kept] for name, column in rows.items()}


def _event(flood: InvertedFlood, rows: Columns, rating_share: float) -> dict[str, object]:
    wave, factor = flood.water.inversion.wave, flood.water.inversion.celerity_factor or np.nan
    kind, order = classify(flood.water, rating_share)
    during = _between(rows, flood.passage.start_s, flood.passage.end_s)
    water = _amounts(rows, during, "m3s", "volume_m3")
    solutes = _amounts(rows, during, "kgs", "mass_kg")
    passing_m3 = max(water["upstream_flood_volume_m3"], water["downstream_flood_volume_m3"])
    flood_mgl, base_mgl = concentration_mgl(
        np.array([solutes["lateral_flood_mass_kg"], solutes["mean_lateral_base_kgs"]]),
        np.array([water["lateral_flood_volume_m3"], water["mean_lateral_base_m3s"]]),
        CLEAR_SHARE * np.abs([passing_m3, during["downstream_base_m3s"].mean()]),
    )
    solute_wave = flood.solutes.inversion.wave if flood.solutes else None
    solute_celerity_ms = solute_wave.celerity_ms if solute_wave else np.nan
    return {
        "start": flood.passage.start_s,
        "end": flood.passage.end_s,
        "kind": kind,
        "order": order,
        "celerity_ms": wave.celerity_ms,
        "celerity_low_ms": wave.celerity_ms / factor,
        "celerity_high_ms": wave.celerity_ms * factor,
        "diffusivity_m2s": wave.diffusivity_m2s,
        "travel_time_hours": wave.travel_time_s / HOUR_S,
        **water,
        # Where water goes both ways, mass over volume is not a real concentration.
        "lateral_flood_tds_mgl": flood_mgl if kind in ("gaining", "losing") else np.nan,
        "lateral_base_tds_mgl": base_mgl,
        "solute_celerity_ms": solute_celerity_ms,
        "solute_diffusivity_m2s": solute_wave.diffusivity_m2s if solute_wave else np.nan,
        "celerity_ratio": wave.celerity_ms / solute_celerity_ms,
        **solutes,
        "warnings": "; ".join(_warnings(flood, rows)),
        "conductance_confirms_gain": bool(
            flood.solutes and conductance_confirms_gain(flood.water, flood.solutes)
        ),
    }


def _amounts(rows: Columns, during: Columns, unit: str, amount: str) -> dict[str, float]:
    """The figures of water or of solutes, all missing if there are none."""
    step_s = rows["time"][1] - rows["time"][0]
    known = np.isfinite(rows[f"upstream_{unit}"])
    known |= not known.any()  # with no value at all, each figure comes out missing
    lateral = rows[f"lateral_flood_{unit}"][known]
    up, down = (
        (rows[f"{end}_{unit}"] - rows[f"{end}_base_{unit}"])[known]
        for end in ("upstream", "downstream")
    )
    return {
        f"lateral_flood_{amount}": lateral.sum() * step_s,
        f"upstream_flood_{amount}": up.sum() * step_s,
        f"downstream_flood_{amount}": down.sum() * step_s,
        f"upstream_flood_peak_{unit}": up.max(),
        f"lateral_flood_max_{unit}": lateral.max(),
        f"lateral_flood_min_{unit}": lateral.min(),
        f"mean_upstream_base_{unit}": during[f"upstream_base_{unit}"].mean(),
        f"mean_lateral_base_{unit}": during[f"lateral_base_{unit}"].mean(),
    }


def _warnings(flood: InvertedFlood, rows: Columns) -> list[str]:
    warnings = flood_warnings(flood.water)
    if flood.solutes:
        of_solutes = flood.solutes.inversion.warnings
        warnings += [
            text.replace("the ", "the solutes' ", 1) for text in of_solutes if text not in warnings
        ]
    if (rows["lateral_tds_missing"] == _WHY_MISSING[2]).mean() > 0.05:
        warnings.append(
            "water and solutes move opposite ways at times, so there is no lateral TDS then"
        )
    return warnings + ([flood.solute_problem] if flood.solute_problem else [])
