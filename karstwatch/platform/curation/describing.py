"""A correction in words."""

from datetime import timedelta, tzinfo

from karstwatch.platform.model.corrections import Action, Compensation, Correction, Rating
from karstwatch.vocabulary.periods import ALL_TIME
from karstwatch.vocabulary.times import time_text

COLUMNS = (
    *("id", "station", "kind", "variable", "details", "start", "end"),
    *("author", "reason", "made", "undone", "undone_by", "undone_reason"),
)


def describe_correction(correction: Correction, zone: tzinfo) -> dict[str, object]:
    """A correction as a row with the keys in `COLUMNS`. An open end is None."""

    def moment(time_s: int) -> str | None:
        return None if time_s in ALL_TIME else time_text(time_s, False, zone)

    when, action = correction.rule.when, correction.rule.action
    made, undone = correction.made, correction.undone
    cells = (
        *(correction.id, f"{correction.site}/{correction.station}", action.kind),
        *(variable_of(action), _details(action), moment(when.start_s), moment(when.end_s)),
        *(made.author, made.reason, moment(made.time_s)),
        *((moment(undone.time_s), undone.author, undone.reason) if undone else [None] * 3),
    )
    return dict(zip(COLUMNS, cells, strict=True))


def variable_of(action: Action) -> str | None:
    """The variable that it changes or gives; None for all."""
    if isinstance(action, Compensation | Rating):
        return "discharge" if isinstance(action, Rating) else "stage"
    return action.variable


def _details(action: Action) -> str:
    if isinstance(action, Compensation):
        return (
            f"{action.source} less the air_pressure of {action.barometer}; sensor at "
            f"{action.sensor_height_m:.10g} m; {action.density_kgm3:g} kg/m3"
        )
    if isinstance(action, Rating):
        curve, (low_m, high_m) = action.curve, action.curve.range_m
        laws = [
            f"{p.a:.10g} (h - {p.h0_m:.10g})^{p.b:.10g} to {p.high_m:.10g} m" for p in curve.pieces
        ]
        shape = "; ".join(laws) or f"a table of {len(curve.points)} rows to {high_m:.10g} m"
        return f"from {low_m:.10g} m: {shape}{'; extrapolated' * action.extrapolate}"
    if action.kind == "shift":
        return (
            f"{'later' if action.amount >= 0 else 'earlier'} by {timedelta(0, abs(action.amount))}"
        )
    return "" if action.kind in ("exclude", "accept") else f"by {action.amount:.10g}"
