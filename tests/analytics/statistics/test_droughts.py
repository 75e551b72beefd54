"""Runs below a threshold."""

import numpy as np

from karstwatch.analytics.statistics.droughts import find_droughts


def test_pooling_joins_runs_across_a_pause_but_not_across_a_gap():
    flow_m3s = np.array([3, 1, 3, 1, 3, 3, 3, 1, np.nan, 3, 1, 3])
    found = find_droughts(flow_m3s, 2, pooling_days=2)
    assert [(d.first_day, d.duration_days, d.complete) for d in found] == [
        (1, 3, True),
        (7, 1, False),
        (10, 1, True),
    ]
    assert found[0].deficit_m3 == 2 * 86400
