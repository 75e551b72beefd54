"""Series on one time axis: a panel for each variable, with rain hanging from the top."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo
from itertools import accumulate

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from karstwatch.platform.model.configuration import Target
from karstwatch.platform.queries.plot_series import Trace
from karstwatch.ui.figures.common import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    SKY,
    add_line,
    escape_label,
    panels,
)
from karstwatch.vocabulary.flags import UNUSABLE, Flag
from karstwatch.vocabulary.variables import Variable
from karstwatch.vocabulary.wording import unit_symbol

NOON = pd.Timedelta(hours=12)
_RAIN = "precipitation"
_COLOURS = {"tds": GREEN, "specific_conductance": GREEN, "conductivity": GREEN}
_MARKS = {
    Flag.SPIKE: "x",
    Flag.OUT_OF_RANGE: "triangle-up",
    Flag.OUT_OF_WATER: "circle-open",
    Flag.FLAT_LINE: "square-open",
    Flag.ICE: "diamond",
}
_LOGARITHMIC = ("discharge", "turbidity", "tracer")


def series_figure(
    traces: Sequence[Trace],
    zone: tzinfo,
    names: Mapping[Target, str] | None = None,
    logarithmic: bool = False,
    flags: bool = True,
) -> go.Figure:
    """A panel for each variable. Colours go by station if `names` is given, else by variable."""
    variables = sorted(dict.fromkeys(t.variable for t in traces), key=lambda v: v.name != _RAIN)
    sizes = [90 if v.name == _RAIN else 240 if v.name == "discharge" else 150 for v in variables]
    titles = list(map(_title, variables))
    logged = {(t.station, t.variable) for t in traces if not t.daily}
    x_title = f"Time ({zone})" if logged else f"Day ({zone})"
    figure = panels(titles, x_title, max(130 + sum(sizes) + 20 * len(sizes), 400))
    _size_panels(figure, sizes)
    for trace in map(_at_noon, traces):
        row, variable = variables.index(trace.variable) + 1, trace.variable.name
        name, colour = _name_and_colour(trace, names or {})
        is_second = trace.daily and (trace.station, trace.variable) in logged
        if trace.raw is not None:
            add_line(figure, trace.raw, "Raw, as loaded", GREY, row, width=1, dash="dot")
        if variable == _RAIN:
            _add_rain(figure, trace, name, colour, row)
        elif is_second:
            add_line(figure, trace.values, f"{name}, daily", colour, row, width=1, dash="dot")
        else:
            add_line(figure, trace.values, name, colour, row, width=1.3)
        if flags:
            _add_flags(figure, trace, row)
        if variable == "discharge" and not logarithmic:
            figure.update_yaxes(rangemode="tozero", row=row)
        if logarithmic and variable in _LOGARITHMIC:
            figure.update_yaxes(type="log", row=row)
    figure.update_yaxes(nticks=6).update_xaxes(hoverformat=None if logged else "%Y-%m-%d")
    return figure.update_layout(showlegend=True, hoversubplots="axis", barmode="overlay")


def can_be_logarithmic(variable: str) -> bool:
    return variable in _LOGARITHMIC


def _at_noon(trace: Trace) -> Trace:
    """Move daily values to the middle of their day."""
    if not trace.daily:
        return trace
    flagged = {flag: values.shift(freq=NOON) for flag, values in trace.flagged.items()}
    raw = None if trace.raw is None else trace.raw.shift(freq=NOON)
    return replace(trace, values=trace.values.shift(freq=NOON), flagged=flagged, raw=raw)


def _title(variable: Variable) -> str:
    name = "Rain" if variable.name == _RAIN else variable.label.replace(" ", "<br>", 1)
    return f"{name}<br>({escape_label(unit_symbol(variable.unit))})"


def _size_panels(figure: go.Figure, sizes: Sequence[int]) -> None:
    whole = sum(sizes) + 20 * (len(sizes) - 1)
    tops = accumulate((size + 20 for size in sizes), initial=0)
    for row, (top, size) in enumerate(zip(tops, sizes, strict=False), start=1):
        figure.update_yaxes(domain=[max(1 - (top + size) / whole, 0), 1 - top / whole], row=row)


def _name_and_colour(trace: Trace, names: Mapping[Target, str]) -> tuple[str, str]:
    variable = trace.variable
    if trace.station in names:
        return names[trace.station], PALETTE[list(names).index(trace.station) % len(PALETTE)]
    if variable.name == _RAIN:
        return f"Rain at {trace.station.part}", SKY
    return variable.label, PURPLE if variable.unit == "degC" else _COLOURS.get(variable.name, BLUE)


def _add_rain(figure: go.Figure, trace: Trace, name: str, colour: str, row: int) -> None:
    """Draw rain as bars. A line at zero shows when the gauge ran, to tell dry spells from gaps."""
    totals = trace.values
    wet = totals[totals > 0]
    steps_ms = np.diff(totals.index.to_numpy("datetime64[ms]")).astype(float)
    figure.add_bar(
        x=wet.index,
        y=wet.to_numpy(),
        width=steps_ms[steps_ms > 0].min(initial=86_400_000),
        name=escape_label(name),
        legendgroup=name,
        marker={"color": colour, "line": {"color": colour, "width": 0.6}},
        hovertemplate="%{y:.3~r}",
        row=row,
        col=1,
    )
    add_line(figure, totals * 0, name, colour, row, width=1)
    figure.data[-1].update(hoverinfo="skip", hovertemplate=None)
    figure.update_yaxes(autorange="reversed", rangemode="tozero", row=row)


def _add_flags(figure: go.Figure, trace: Trace, row: int) -> None:
    for flag, values in trace.flagged.items():
        name = str(flag.name).replace("_", " ").capitalize()
        if flag in UNUSABLE:
            _add_failed(figure, values.dropna(), trace.values, f"{name} (left out)", flag, row)
        else:
            colour = ORANGE if flag == Flag.CORRECTED else RED if flag == Flag.STEADY else GREY
            add_line(figure, values, name, colour, row, width=6)
            figure.data[-1].update(opacity=0.4, hovertemplate="yes")


def _add_failed(
    figure: go.Figure,
    failed: "pd.Series[float]",
    good: "pd.Series[float]",
    name: str,
    flag: Flag,
    row: int,
) -> None:
    """Mark values that failed a check. An extreme one goes at the edge, to keep the scale."""
    low, high = good.min(), good.max()
    margin = (high - low) / 2 if high > low else np.inf
    colour, size = (SKY, 4) if flag == Flag.ICE else (RED, 7)
    figure.add_scatter(
        x=failed.index,
        y=failed.clip(low - margin, high + margin).to_numpy(),
        customdata=failed.to_numpy(),
        name=name,
        legendgroup=name,
        showlegend=all(trace.name != name for trace in figure.data),
        mode="markers",
        marker={"color": colour, "size": size, "symbol": _MARKS[flag]},
        hovertemplate="%{customdata:.4~r}",
        row=row,
        col=1,
    )
