"""A test's breakthrough curve, and its centroid beside the residence time."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.figures.common import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    add_line,
    escape_label,
    panels,
)
from karstwatch.ui.views.view import View, ViewContext
from karstwatch.vocabulary.wording import number

_MOMENTS = {"first_arrival": ORANGE, "peak": RED, "centroid": PURPLE}


def _draw(context: ViewContext) -> None:
    tests, curves = context.table("tests"), context.table("curves")
    texts = {
        str(t.test): f"{t.name}, {t.injected:%Y-%m-%d}, at {t.station}" for t in tests.itertuples()
    }
    latest = int(tests["injected"].where(tests["peak_days"].notna()).rank().fillna(0).argmax())
    row = context.choose_row("test", "Test", texts, latest)
    test = tests.iloc[row]
    context.show(_breakthrough(test, curves[curves["test"] == test["test"]]))
    if conduit := _describe_conduit(test):
        context.canvas.text(conduit)
    if len(compared := tests.dropna(subset=["centroid_days", "mrt_days"])):
        context.show(_beside_residence(compared))
        context.canvas.caption(
            "Dye follows the fastest path, and the residence time counts all circulating water, "
            "so the centroid is expected to be the shorter."
        )


def _describe_conduit(test: "pd.Series[float]") -> str:
    """Results of version 0.1.0 have neither a fit nor a volume."""
    sentences = []
    if np.isfinite(test.get("peclet_number", np.nan)):
        sentences.append(
            f"The fitted curve has a velocity of {number(test['fitted_velocity_mh'], 3)} m/h, a "
            f"dispersivity of {number(test['dispersivity_m'], 2)} m and a Péclet number of "
            f"{number(test['peclet_number'], 2)} (NSE {test['fit_nse']:.2f})."
        )
    if np.isfinite(test.get("conduit_volume_m3", np.nan)):
        sentences.append(
            f"The conduit holds about {number(test['conduit_volume_m3'], 2)} m³, a mean "
            f"cross-section of {number(test['cross_section_m2'], 2)} m². Both are too large if "
            "other water joins the traced path, and the section also if the path winds."
        )
    return " ".join(sentences)


def _breakthrough(test: "pd.Series[float]", curve: pd.DataFrame) -> go.Figure:
    curve = curve.set_index("elapsed_days")
    has_mass = bool(curve["recovered_percent"].notna().any())
    titles = ["Above background (µg/L)", "Recovered (%)"][: 1 + has_mass]
    figure = panels(titles, "Days since the injection", height=520)
    add_line(figure, curve["excess_ugl"], "Tracer", GREEN, width=2)
    if "fitted_ugl" in curve and curve["fitted_ugl"].notna().any():
        add_line(figure, curve["fitted_ugl"], "Fitted", GREY, dash="dot")
    if has_mass:
        add_line(figure, curve["recovered_percent"], "Recovered", BLUE, row=2)
    for moment, colour in _MOMENTS.items():
        if np.isfinite(days := test[f"{moment}_days"]):
            name = f"{moment.replace('_', ' ').capitalize()}: {number(days, 3)} d"
            if np.isfinite(velocity_mh := test[f"{moment}_velocity_mh"]):
                name += f", {number(velocity_mh, 3)} m/h"
            mark = pd.Series([0, test["peak_ugl"]], [days, days])
            add_line(figure, mark, name, colour, dash="dash")
    return figure.update_xaxes(rangemode="tozero")


def _beside_residence(tests: pd.DataFrame) -> go.Figure:
    figure = panels([""], "Days", height=170 + 60 * len(tests))
    names = [escape_label(f"{test.test}. {test.name}") for test in tests.itertuples()]
    for column, name, colour in (
        ("centroid_days", "Centroid of the tracer", PURPLE),
        ("mrt_days", "Mean residence time during the test", GREY),
    ):
        texts = [number(days, 3) for days in tests[column]]
        figure.add_bar(
            x=tests[column], y=names, text=texts, name=name, marker_color=colour, orientation="h"
        )
    return figure.update_layout(hovermode=False).update_yaxes(autorange="reversed")


VIEW = View(
    "The tracer above its background, from the injection on. Velocities are the distance over "
    "each time; the centroid and the mass weigh the concentration by the discharge. The "
    "conduit's volume is the water that passes the station until the centroid arrives.",
    ("first_arrival_velocity_mh", "peak_velocity_mh", "centroid_days", "recovery_percent"),
    _draw,
    "List each injection in the site's `tracer` table, and upload the fluorometer's file.",
    printed={
        "tests": ("name", "injected", "station", "peak_days", "centroid_days", "recovery_percent")
    },
)
