"""The stage from a sealed logger, beside the two pressures that it is computed from."""

from karstwatch.ui.views.view import View, ViewContext, show_whole_series


def _draw(context: ViewContext) -> None:
    show_whole_series(context, "stage", beside=("pressure", "air_pressure"))


VIEW = View(
    "A sealed logger weighs the water and the air above it. The barometer's pressure is "
    "interpolated to each reading and taken off; the rest is the depth of water over the sensor.",
    ("compensated_count", "without_air_pressure_count", "out_of_water_count", "median_stage_m"),
    _draw,
    "Load the barometer's file, for the same days as the logger's.",
    printed={"periods": ()},
)
