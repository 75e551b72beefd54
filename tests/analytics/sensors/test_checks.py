"""Faults are flagged, and what karst springs really do is no fault."""

import numpy as np
import pytest

from karstwatch.analytics.sensors.checks import DEFAULT_CHECKS, check
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.flags import Flag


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


def flags_of(variable, values, daily=False):
    samples = Samples((86_400 if daily else 900) * np.arange(len(values)), np.array(values, float))
    return check(samples, DEFAULT_CHECKS[variable], daily)


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("variable", ["specific_conductance", "turbidity", "stage", "discharge"])
@pytest.mark.parametrize("wrong", [[7999], [-6999] * 3, [9999] * 3000, [-3e100], [3.4e38] * 9])
def test_codes_and_impossible_values_are_out_of_range(variable, wrong, daily):
    flags = flags_of(variable, [45, 46, *wrong, 44, 45], daily)
    assert np.flatnonzero(flags & Flag.OUT_OF_RANGE).tolist() == list(range(2, 2 + len(wrong)))


def test_brackish_water_may_pass_through_a_code_but_not_stop_at_it():
    assert not flags_of("specific_conductance", np.arange(7990, 8010)).any()
    assert flags_of("specific_conductance", [7900, 7999, 7999, 7950]).tolist() == [0, 64, 64, 0]
