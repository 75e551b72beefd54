"""Whether the highest value of a flood is its real peak. The rules are the project's own."""

from typing import Literal

import numpy as np

from karstwatch.analytics.timeseries.series import Samples, runs
from karstwatch.vocabulary.arrays import Bools, Floats, Ints

PeakState = Literal["measured", "extrapolated", "cut off", "still rising"]

_NEIGHBOURS, _HIGHEST_VALUES = 6, 6
_FLAT_VALUES, _ROUNDING_STEPS = 3, 20


def peak_states(flow: Samples, extrapolated: Bools, peaks_s: Ints) -> list[PeakState]:
    """The state of each peak, whose times are among `flow`'s. `extrapolated` marks its samples.

    A peak is cut off if values are missing beside it, as when its stages lie above a rating curve.
    So is a flat top at the record's highest value, as at the end of a sensor's range.

    >>> flow = Samples(np.array([0, 1, 2, 3, 4, 5, 9, 10]), np.array([1, 3, 1, 1, 2, 4, 3.9, 2]))
    >>> peak_states(flow, np.zeros(8, bool), np.array([1, 5]))
    ['measured', 'cut off']
    """
    top_m3s, states = flow.values.max(), list[PeakState]()
    for row in np.searchsorted(flow.times_s, peaks_s).clip(max=len(flow) - 1).tolist():
        if extrapolated[row]:
            states.append("extrapolated")
        elif row == len(flow) - 1:
            states.append("still rising")
        elif row == 0 or _is_beside_gap(flow.times_s, row):
            states.append("cut off")
        else:
            is_clipped = flow.values[row] == top_m3s and _is_flat(flow.values, row)
            states.append("cut off" if is_clipped else "measured")
    return states


def _is_beside_gap(times_s: Ints, row: int) -> bool:
    """Each side is judged by its own steps, since a logger may change its step in a flood."""
    sides = (
        times_s[max(row - _NEIGHBOURS, 0) : row + 1][::-1],
        times_s[row : row + _NEIGHBOURS + 1],
    )
    steps_s = [np.abs(np.diff(side)) for side in sides]
    usual_s = max(np.median(side[1:]) if len(side) > 1 else 0 for side in steps_s)
    return bool(usual_s and max(side[0] for side in steps_s) > 1.5 * usual_s)


def _is_flat(values: Floats, row: int) -> bool:
    """Whether the top is level for longer than rounding would make it.

    A smooth top that is level for n values falls by about eight steps of rounding in the next n.
    """
    level = next(run for run in runs(values == values[row]) if run.start <= row < run.stop)
    if (count := level.stop - level.start) < _FLAT_VALUES:
        return False
    rounding = np.diff(np.unique(values)[-_HIGHEST_VALUES:]).min(initial=values[row])
    beside = values[[max(level.start - 1, 0), min(level.stop, len(values) - 1)]]
    further = values[[max(level.start - count, 0), min(level.stop + count, len(values)) - 1]]
    return bool(values[row] - min(beside.min(), further.max()) > _ROUNDING_STEPS * rounding)
