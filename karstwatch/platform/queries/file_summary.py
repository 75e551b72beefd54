"""A few figures and a sketch of each series that a file gives, so that a wrong reading shows."""

from dataclasses import dataclass

import numpy as np

from karstwatch.ingest.measurements import FileMeasurements, Measurements
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.times import DAY_S, HOUR_S, YEAR_DAYS
from karstwatch.vocabulary.wording import counted, number

_BARS = "▁▂▃▄▅▆▇█"
_SKETCH_WIDTH = 32


@dataclass(frozen=True)
class SeriesSummary:
    """What a column gives, in the stored unit. `step_s` is None where its rows keep to no step.

    Only totals, such as rain, have a `total`, which is that of the `days` that have values.
    """

    column: str
    variable: str
    unit: str
    count: int
    step_s: int | None
    lowest: float
    highest: float
    days: int
    total: float | None
    sketch: str

    def cells(self) -> dict[str, str]:
        """The summary as a row of a table, by heading."""
        return {
            "Column": self.column,
            "Loads as": self.variable,
            "Step": _step_text(self.step_s),
            "Range": f"{number(self.lowest)} to {number(self.highest)} {self.unit}",
            "Total": self._total_text(),
            "Over time": self.sketch,
        }

    def _total_text(self) -> str:
        if self.total is None:
            return "-"
        if self.days < YEAR_DAYS - 1:
            return f"{number(self.total)} {self.unit} in {counted(self.days, 'day')}"
        return f"{number(self.total * YEAR_DAYS / self.days)} {self.unit} a year"


def summarise_series(delivery: FileMeasurements) -> list[SeriesSummary]:
    """A summary of each column that has values."""
    return [_summarise(column) for column in delivery.measurements if len(column.values)]


def _summarise(column: Measurements) -> SeriesSummary:
    times_s, firsts = np.unique(column.times_s, return_index=True)
    values, is_total = column.values[firsts], column.variable.aggregate == "sum"
    bounded = values.clip(-1e30, 1e30)  # the sum of absurd values must not overflow
    return SeriesSummary(
        column=column.column,
        variable=column.variable.name,
        unit=column.variable.unit,
        count=len(values),
        step_s=_step_s(times_s),
        lowest=float(values.min()),
        highest=float(values.max()),
        days=len(np.unique((times_s - is_total) // DAY_S)),
        total=float(bounded.sum()) if is_total else None,
        sketch=_sketch(times_s, bounded, is_total),
    )


def _step_s(times_s: Ints) -> int | None:
    """The spacing that most rows keep, give or take a tenth."""
    if not len(spacings_s := np.diff(times_s)):
        return None
    step_s = int(np.median(spacings_s))
    return step_s if np.mean(np.abs(spacings_s - step_s) <= step_s / 10) > 0.6 else None


def _step_text(step_s: int | None) -> str:
    if step_s is None:
        return "irregular"
    if step_s >= 0.9 * DAY_S:
        return counted(round(step_s / DAY_S), "day")
    length_s, symbol = (HOUR_S, "h") if step_s >= HOUR_S else (60, "min")
    return f"{number(step_s / length_s, 3)} {symbol}" if step_s >= 60 else f"{step_s} s"


def _sketch(times_s: Ints, values: Floats, is_total: bool) -> str:
    """A bar for each equal part of the period, and a dot for a part without values."""
    width = min(_SKETCH_WIDTH, len(values))
    parts = (times_s - times_s[0]) * width // (np.ptp(times_s) + 1)
    counts, sums = np.bincount(parts, minlength=width), np.bincount(parts, values, width)
    heights = sums if is_total else sums / counts.clip(1)
    low, high = heights[counts > 0].min(), heights[counts > 0].max()
    levels = ((heights - low) / (high - low or 1) * (len(_BARS) - 1)).round().astype(int)
    return "".join(_BARS[n] if count else "·" for n, count in zip(levels, counts, strict=True))
