"""One flood's total, base and flood flows, with sliders that preview another C and D."""

import math
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from karstwatch.errors import KarstwatchError
from karstwatch.platform.analyses.exchange.preview import PARTS, PLACES, parts_of, preview
from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    GREY,
    ORANGE,
    add_band,
    add_line,
    grid,
    time_title,
)
from karstwatch.ui.views.view import ViewContext, choose_flood
from karstwatch.vocabulary.wording import number

_ROWS = {"m3s": DISCHARGE, "kgs": "Solute flux (kg/s)", "mgl": "TDS (mg/L)"}
_COLOURS = dict(zip(PLACES, (BLUE, ORANGE, GREEN), strict=True))


def draw_flood(context: ViewContext) -> None:
    """Describe and plot the flood that the user chooses."""
    events, series = context.table("events"), context.table("series")
    event = events.iloc[choose_flood(context, "upstream_flood_peak_m3s")]
    stored = series[series["event"] == event["event"]]
    order = f" ({event['order']})" * bool(event["order"])
    context.canvas.text(_describe(event), lead=f"{event['kind'].capitalize()}{order}.")
    moved = _preview_from_sliders(context, event, stored)
    figure = _figure(stored if moved is None else moved)
    if moved is not None:
        lateral = stored.set_index("time")["lateral_total_m3s"]
        add_line(figure, lateral, "Lateral, as stored", GREY, dash="dot")
    context.show(figure)
    if stored["upstream_kgs"].isna().all():
        context.canvas.caption(
            "Solute flux and lateral TDS need conductance at both stations during the flood."
        )
    else:
        context.canvas.caption(
            "Lateral TDS is left out where the lateral flow is not clearly different from zero, or "
            "where water and solutes move opposite ways, as when water both enters and leaves."
        )


def _describe(event: "pd.Series[Any]") -> str:
    volume_m3, tds_mgl = event["lateral_flood_volume_m3"], event["lateral_flood_tds_mgl"]
    low_ms, high_ms = event["celerity_low_ms"], event["celerity_high_ms"]
    words = [
        f"In all the reach {'gains' if volume_m3 >= 0 else 'loses'} ",
        f"{number(abs(volume_m3), 3)} m³ of flood water",
        f" at {tds_mgl:.0f} mg/L" if pd.notna(tds_mgl) else "",
        f", against {number(event['upstream_flood_volume_m3'], 3)} m³ that enter upstream. ",
        f"Celerity {event['celerity_ms']:.3g} m/s",
        f" ({low_ms:.3g} to {high_ms:.3g})" if low_ms < high_ms else "",
        f", diffusivity about {number(event['diffusivity_m2s'], 1)} m²/s.",
        f" Caution: {event['warnings']}." * bool(event["warnings"]),
    ]
    return "".join(words)


def _preview_from_sliders(
    context: ViewContext, event: "pd.Series[Any]", stored: pd.DataFrame
) -> pd.DataFrame | None:
    """Show the sliders, and return the flood's rows for their C and D; None if neither is moved."""
    celerity_ms, diffusivity_m2s = found = event["celerity_ms"], event["diffusivity_m2s"]
    with context.canvas.row():
        celerity_ms = _log_slider(context, "celerity", "Celerity C (m/s)", celerity_ms, 3, 40)
        diffusivity_m2s = _log_slider(
            context, "diffusivity", "Diffusivity D (m²/s)", diffusivity_m2s, 100, 12
        )
    if all(map(math.isclose, (celerity_ms, diffusivity_m2s), found)):
        return None
    context.canvas.advise(
        "info",
        "This is a preview. To keep it, set `celerity_ms` and `diffusivity_m2s` for the reach.",
    )
    settings = context.result.provenance["settings"]
    try:
        return preview(
            stored,
            event["start"],
            settings["method"],
            settings["length_m"],
            celerity_ms,
            diffusivity_m2s,
        )
    except KarstwatchError as error:
        context.canvas.advise("warning", f"There is no preview for this flood: {error}.")
        return None


def _log_slider(
    context: ViewContext, key: str, label: str, stored: float, factor: float, steps: int
) -> float:
    """A logarithmic slider from `stored` / `factor` to `stored` * `factor`.

    Its options are keyed by their values, so a choice does not carry over to another flood.
    """
    values = {
        f"{v:.8g}": v for v in (stored * factor ** (n / steps) for n in range(-steps, steps + 1))
    }
    texts = {text: number(value, 3) for text, value in values.items()}
    return float(values[context.canvas.slide(key, label, texts, f"{stored:.8g}")])


def _figure(rows: pd.DataFrame) -> go.Figure:
    units = list(_ROWS) if rows["upstream_kgs"].notna().any() else ["m3s"]
    figure = grid(
        [_ROWS[unit] for unit in units],
        [part.capitalize() for part in PARTS],
        time_title(rows["time"]),
    )
    parts, by_time = parts_of(rows), rows.set_index("time")
    for row, unit in enumerate(units, start=1):
        if unit != "mgl":
            low, high = (by_time[f"lateral_total_{side}_{unit}"] for side in ("low", "high"))
            add_band(figure, low, high, "90 % band", row)
            figure.update_yaxes(rangemode="tozero", zeroline=True, zerolinecolor=GREY, row=row)
        for column, part in enumerate(PARTS, start=1):
            for place in PLACES:
                add_line(
                    figure,
                    parts[unit, part, place],
                    place.capitalize(),
                    _COLOURS[place],
                    row,
                    column,
                )
    return figure
