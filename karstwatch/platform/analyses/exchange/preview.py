"""For the UI: a stored flood split into its parts, or inverted again with another C and D."""

from dataclasses import replace

import numpy as np
import pandas as pd

from karstwatch.analytics.exchange.flood_pairs import Window
from karstwatch.analytics.exchange.inversion import FixedWave
from karstwatch.analytics.exchange.kinds import CLEAR_SHARE
from karstwatch.analytics.exchange.lateral_exchange import (
    Exchange,
    Method,
    allow_for_changing_celerity,
    invert,
)
from karstwatch.analytics.exchange.peak_delay import invert_peak_delay
from karstwatch.analytics.sensors.solutes import concentration_mgl
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.platform.analyses.exchange.tables import ENDS, series_of
from karstwatch.vocabulary.times import as_seconds

PARTS = ("total", "base", "flood")
PLACES = ("upstream", "downstream", "lateral")


def parts_of(rows: pd.DataFrame) -> dict[tuple[str, str, str], "pd.Series[float]"]:
    """One flood's rows of the table `series`, as a series for each (unit, part, place)."""
    rows = rows.set_index("time")
    parts: dict[tuple[str, str, str], pd.Series[float]] = {}
    for unit in ("m3s", "kgs"):
        for place in ("upstream", "downstream"):
            total, base = rows[f"{place}_{unit}"], rows[f"{place}_base_{unit}"]
            parts |= dict(
                zip([(unit, p, place) for p in PARTS], (total, base, total - base), strict=True)
            )
        parts |= {(unit, part, "lateral"): rows[f"lateral_{part}_{unit}"] for part in PARTS}
    for part in PARTS:
        parts["mgl", part, "lateral"] = rows[
            "lateral_tds_mgl" if part == "total" else f"lateral_{part}_tds_mgl"
        ]
        for place in ("upstream", "downstream"):
            flux, flow = (parts[unit, part, place].to_numpy() for unit in ("kgs", "m3s"))
            least_m3s = 3 * CLEAR_SHARE * rows[f"{place}_m3s"].abs().to_numpy() * (part == "flood")
            parts["mgl", part, place] = pd.Series(
                concentration_mgl(flux, flow, least_m3s), rows.index
            )
    return parts


def preview(
    rows: pd.DataFrame,
    start: pd.Timestamp,
    method: Method,
    length_m: float,
    celerity_ms: float,
    diffusivity_m2s: float,
) -> pd.DataFrame:
    """One flood's rows, inverted again with this C and D. Base flows and solute fluxes are kept."""
    times, wave = pd.DatetimeIndex(rows["time"]), FixedWave(length_m, celerity_ms, diffusivity_m2s)
    span = (int(times.searchsorted(start)), len(rows) - 1)
    up, up_base, down, down_base = (rows[f"{name}_m3s"].to_numpy() for name in ENDS)
    window = Window(as_seconds(times), up, down, span, span)
    if method != "peak-delay":
        inversion = invert(window, window, "joint", wave)
        if method == "nonlinear":
            inversion = allow_for_changing_celerity(inversion, window, window)
        total = np.array(inversion.lateral)
    else:
        inversion = invert_peak_delay(up - up_base, down - down_base, window.step_s, wave)
        total = np.array(inversion.lateral) + down_base - up_base
    sd = inversion.sd_or_missing
    water = Exchange(
        window, inversion, up_base, down_base, rows["lateral_base_m3s"].to_numpy(), total, sd
    )
    up, up_base, down, down_base = (rows[f"{name}_kgs"].to_numpy() for name in ENDS)
    base, total, high = (
        rows[f"lateral_{n}_kgs"].to_numpy() for n in ("base", "total", "total_high")
    )
    flux, sd = replace(window, upstream=up, downstream=down), (high - total) / NINETY_PERCENT
    solutes = Exchange(flux, inversion, up_base, down_base, base, total, sd)
    moved = series_of(water, solutes, 0)
    del moved["time"], moved["rating_margin_m3s"]
    return rows.reset_index(drop=True).assign(**moved)
