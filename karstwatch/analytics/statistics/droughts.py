"""Droughts as runs of days below a threshold."""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.timeseries.series import runs
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S


@dataclass(frozen=True)
class Drought:
    """One that is not `complete` touches a gap or an end of the record, so may have been longer."""

    first_day: int
    duration_days: int
    deficit_m3: float
    min_m3s: float
    complete: bool


def find_droughts(flow_m3s: Floats, threshold_m3s: float, pooling_days: int = 0) -> list[Drought]:
    """Each run of daily flow below the threshold. Its deficit is 86400 sum(threshold - Q).

    Runs that are parted by no more than `pooling_days` gauged days are one drought.

    >>> find_droughts(np.array([3, 1, 1.5, 2, 3]), 2)
    [Drought(first_day=1, duration_days=2, deficit_m3=129600.0, min_m3s=1.0, complete=True)]
    """
    below, is_known = flow_m3s < threshold_m3s, np.pad(np.isfinite(flow_m3s), 1)
    for pause in runs(flow_m3s >= threshold_m3s):
        is_inside = is_known[pause.start] and is_known[pause.stop + 1]
        below[pause] = is_inside and pause.stop - pause.start <= pooling_days
    return [
        Drought(
            run.start,
            run.stop - run.start,
            float(DAY_S * (threshold_m3s - flow_m3s[run]).clip(0).sum()),
            float(flow_m3s[run].min()),
            bool(is_known[run.start] and is_known[run.stop + 1]),
        )
        for run in runs(below)
    ]
