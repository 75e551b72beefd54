import numpy as np
import pytest
from support.simulated_springs import simulate

from karstwatch.analytics.recession.rounding import find_rounding, without_stairs

FLOW_M3S = simulate(2, 2, years=6, noise=0.003).days["Q (m3/s)"].to_numpy()


def test_the_step_may_come_from_another_unit():
    step_m3s = 20 * 0.3048**3
    rounded = (np.round(FLOW_M3S / step_m3s) * step_m3s).round(3)
    assert find_rounding(rounded).step_m3s == pytest.approx(step_m3s, rel=0.01)


@pytest.mark.parametrize(
    "flow_m3s",
    [FLOW_M3S, FLOW_M3S.round(2), np.ones(900), np.zeros(900), np.repeat(FLOW_M3S[::7], 7)],
    ids=["unrounded", "finely rounded", "steady", "dry", "each value held for a week"],
)
def test_these_are_not_coarsely_rounded(flow_m3s):
    assert find_rounding(flow_m3s) is None


def test_the_line_through_the_stairs_is_near_the_true_flow():
    true_m3s = 10.4 * np.exp(-0.01 * np.arange(150))
    line_m3s = without_stairs(true_m3s.round(), find_rounding(true_m3s.round()))
    assert line_m3s[5:125] == pytest.approx(true_m3s[5:125], rel=0.025)
