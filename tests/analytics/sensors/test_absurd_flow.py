import numpy as np
import pytest

from karstwatch.analytics.sensors.absurd_flow import absurd_classes, count_classes, size_classes

SPRING = np.random.default_rng(1).lognormal(-3, 0.6, 2000)
HIGH = np.percentile(SPRING, 99)


def absurd(flows):
    return absurd_classes(count_classes(flows))[size_classes(flows)]


@pytest.mark.parametrize(
    "wrong", [[-15 * HIGH], [1500 * HIGH], np.linspace(-7, -4, 300), [5000] * 600, [-99, 3e5]]
)
def test_flows_far_beyond_the_record_are_absurd_however_many(wrong):
    assert absurd(np.append(SPRING, wrong)).tolist() == [False] * len(SPRING) + [True] * len(wrong)


@pytest.mark.parametrize(
    "flows",
    [
        np.append(SPRING, [-9 * HIGH, 900 * HIGH]),
        -SPRING,
        np.append(np.zeros(900), [40, 3]),
        np.append(SPRING / 1000, [30, 4, 0.5, 0.02]),
        np.append(SPRING / 100, -2 * 0.6 ** np.arange(15)),
        np.zeros(9),
    ],
    ids=["reversal and flood", "sink", "dry bed", "flash flood", "estavelle", "no flow"],
)
def test_real_flows_are_not(flows):
    assert not absurd(flows).any()
