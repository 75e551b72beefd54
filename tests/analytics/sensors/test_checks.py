"""What karst springs really do is no fault."""

import numpy as np
import pytest

from karstwatch.analytics.sensors.checks import DEFAULT_CHECKS, check
from karstwatch.analytics.timeseries.series import Samples


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        ("discharge", ([0.02] * 10 + [0.8, 0.6]) * 30),
        ("discharge", [0.0] * 900 + [5, 3, 1, 0.3, 0.1] + [0] * 900),
        ("specific_conductance", ([200] * 400 + [2500] * 8) * 2 + [200] * 99),
        ("specific_conductance", [3000] * 200 + [600] * 120 + [3000] * 200),
        ("specific_conductance", [550] * 200 + list(550 - 450 * np.exp(-np.arange(400) / 40))),
    ],
    ids=["siphon", "flash flood", "salt pulses", "brackish", "dilution"],
)
def test_it_is_not_flagged(variable, values):
    noisy = values * np.random.default_rng(1).normal(1, 0.01, len(values))
    samples = Samples(900 * np.arange(len(values)), noisy)
    assert not check(samples, DEFAULT_CHECKS[variable], daily=False).any()
