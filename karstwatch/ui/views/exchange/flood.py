"""One flood: its exchange and its parts, with sliders that preview another C and D."""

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
    panels,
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
    rows = stored if moved is None else moved
    if "routed_m3s" in stored:  # results of version 0.1.0 have none
        _draw_routed(context, rows.set_index("time"))
    figure = _parts_figure(rows)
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


def _draw_routed(context: ViewContext, rows: pd.DataFrame) -> None:
    """The outflow with and without exchange, and the lateral flow that explains the gap."""
    percent = f"{context.result.provenance['settings']['rating_uncertainty_percent']:g} %"
    figure = panels([DISCHARGE, "Lateral flow (m³/s)"], time_title(rows.index.to_series()), 520)
    add_line(figure, rows["upstream_m3s"], "Inflow", BLUE, width=1)
    add_line(figure, rows["routed_m3s"], "Outflow if nothing were exchanged", BLUE, dash="dash")
    add_line(figure, rows["downstream_m3s"], "Outflow, measured", ORANGE, width=2)
    add_band(figure, rows["lateral_total_low_m3s"], rows["lateral_total_high_m3s"], "90 % band", 2)
    add_line(figure, rows["lateral_total_m3s"], "Lateral flow", GREEN, 2, width=2)
    for margin in (rows["rating_margin_m3s"], -rows["rating_margin_m3s"]):
        add_line(figure, margin, f"A rating error of {percent}", GREY, 2, dash="dot")
    figure.update_traces(showlegend=True, selector={"name": "90 % band"})
    context.show(figure.update_yaxes(rangemode="tozero", zeroline=True, zerolinecolor=GREY))
    context.canvas.caption(
        "The gap between the dashed and the orange line is the exchange, as it arrives downstream. "
        "The band assumes that both rating curves are true. Lateral flow between the dotted lines "
        f"could also be an error of {percent} in one of them (`rating_uncertainty_percent`)."
    )


def _describe(event: "pd.Series[Any]") -> str:
    volume_m3, tds_mgl = event["lateral_flood_volume_m3"], event["lateral_flood_tds_mgl"]
    low_ms, high_ms = event["celerity_low_ms"], event["celerity_high_ms"]
    total_m3 = float(f"{event.get('lateral_total_volume_m3', math.nan):.3g}")
    words = [
        f"Of flood water, the reach {'gains' if volume_m3 >= 0 else 'loses'} ",
        f"{number(abs(volume_m3), 3)} m³",
        f" at {tds_mgl:.0f} mg/L" if pd.notna(tds_mgl) else "",
        f", against {number(event['upstream_flood_volume_m3'], 3)} m³ that enter upstream. ",
        f"Its base flow changes by {event['mean_lateral_base_m3s']:+.2g} m³/s along the way. ",
        f"Both together come to {total_m3:+,.0f} m³. " * bool(pd.notna(total_m3)),
        "The conductance confirms that other water enters. "
        * bool(event.get("conductance_confirms_gain")),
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


def _parts_figure(rows: pd.DataFrame) -> go.Figure:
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
