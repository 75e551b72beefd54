"""Error against the exchange coefficient, the flow that the models give, and the sweeps."""

import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.figures.common import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    add_line,
    grid,
    panels,
)
from karstwatch.ui.views import sources
from karstwatch.ui.views.view import View, ViewContext

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY)
_ALPHA = "Exchange coefficient α (1/s)"
_MODELS = {
    "stokes": ("Stokes-Darcy", BLUE, "solid"),
    "pipe": ("Pipe, recommended α", RED, "dash"),
    "naive_pipe": ("Pipe, α = K / 1 m", GREY, "dot"),
}


def _draw(context: ViewContext) -> None:
    states, state = list(context.table("states")["state"]), context.result.metrics["deciding_state"]
    if len(states) > 1:
        options = {name: name.capitalize() for name in states}
        state = context.canvas.switch("state", "State of the reach", options, str(state))
    shown = {name: table[table["state"] == state] for name, table in context.result.tables.items()}
    context.show(_errors(shown["errors"], shown["thresholds"]))
    context.canvas.heading("Head and exchange")
    context.canvas.caption(
        "Flows are imposed at the two ends, so the exchange gathers within a few matrix "
        "thicknesses of them. Heads are measured from the mean wall head."
    )
    context.show(_flow(shown["heads"], shown["profile"].set_index("x_m")))
    context.canvas.heading("The thresholds when one thing changes")
    context.show(_sweeps(shown["sweeps"]))
    if "slip" in shown:
        context.canvas.heading("The recommended α against the Beavers-Joseph constant")
        context.show(_slip(shown["slip"].set_index("slip_constant")["recommended_alpha_per_s"]))


def _slip(alphas_per_s: "pd.Series[float]") -> go.Figure:
    figure = panels([_ALPHA], "Beavers-Joseph constant (slip_constant)", height=300)
    add_line(figure, alphas_per_s, "Recommended α", RED)
    figure.update_xaxes(type="log", tickvals=alphas_per_s.index)
    return figure.update_yaxes(rangemode="tozero", exponentformat="power")


def _errors(errors: pd.DataFrame, thresholds: pd.DataFrame) -> go.Figure:
    figure = panels(["Error of the pipe model (%)"], _ALPHA)
    curves = errors.set_index("alpha_per_s")
    for ((name, quantity), rows), colour in zip(
        thresholds.groupby(["criterion", "quantity"]), _COLOURS, strict=True
    ):
        add_line(figure, curves[f"{str(name).lower()}_percent"], f"{name} {quantity}", colour)
        figure.add_scatter(
            x=rows["alpha_per_s"],
            y=100 * rows["tolerance"],
            mode="markers",
            marker={"color": colour, "size": 9},
            legendgroup=f"{name} {quantity}",
            showlegend=False,
            hoverinfo="skip",
        )
    for tolerance in thresholds["tolerance"].unique():
        level = pd.Series(100 * tolerance, curves.index[[0, -1]])
        add_line(figure, level, "Tolerance", GREY, dash="dash", width=1)
    figure.update_xaxes(type="log", exponentformat="power", dtick=2)
    return figure.update_yaxes(type="log", exponentformat="power", range=[-3, 4], dtick=1)


def _flow(heads: pd.DataFrame, profile: pd.DataFrame) -> go.Figure:
    titles = ["From the wall (m)", "Wall head (mm)", "Loss to the matrix (m/s)", "Discharge (m²/s)"]
    figure = panels(titles, "Along the conduit (m)")
    field = heads.pivot_table("stokes_head_m", "from_wall_m", "x_m")
    limit_m = heads["stokes_head_m"].abs().max()
    figure.add_heatmap(
        z=field,
        x=field.columns,
        y=field.index,
        colorscale="RdBu_r",
        zmin=-limit_m,
        zmax=limit_m,
        zsmooth="best",
        colorbar={"title": "Matrix head (m)", "len": 0.26, "y": 1, "yanchor": "top"},
        name="Matrix head (m)",
    )
    for model, (name, colour, dash) in _MODELS.items():
        add_line(figure, 1000 * profile[f"{model}_wall_head_m"], name, colour, 2, dash=dash)
        add_line(figure, profile[f"{model}_loss_ms"], name, colour, 3, dash=dash)
        add_line(figure, profile[f"{model}_discharge_m2s"], name, colour, 4, dash=dash)
    return figure.update_yaxes(exponentformat="power")


def _sweeps(sweeps: pd.DataFrame) -> go.Figure:
    names = list(sweeps["parameter"].unique())
    figure = grid([_ALPHA], [name.capitalize() for name in names], "Times its own value")
    for column, name in enumerate(names, start=1):
        swept = sweeps[sweeps["parameter"] == name].set_index("factor")
        for (key, rows), colour in zip(
            swept.groupby(["criterion", "quantity"]), _COLOURS, strict=True
        ):
            found = rows["alpha_per_s"].where(rows["outcome"] == "found")
            add_line(figure, found, " ".join(map(str, key)), colour, 1, column)
    figure.update_xaxes(type="log", tickvals=[0.2, 1, 5])
    return figure.update_yaxes(type="log", exponentformat="power")


VIEW = View(
    "A pipe model exchanges α × (pipe head − wall head) with the matrix. Each criterion is its "
    "error against the full Stokes-Darcy solution; a dot marks the α from which it stays within a "
    "tolerance. The largest of those is recommended.",
    ("recommended_alpha_per_s", "deciding_criterion", "reynolds_number", "mode_count"),
    _draw,
    "Describe the conduit and its rock in the site's `conduit` table.",
    sources=(sources.CHEN,),
    printed={"thresholds": ()},
)
