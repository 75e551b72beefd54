import numpy as np
import pytest

from karstwatch.analytics.sensors.checks import DEFAULT_CHECKS
from karstwatch.analytics.sensors.flat_lines import flat_lines
from karstwatch.analytics.timeseries.series import Samples

DAYS = np.arange(4 * 96) / 96
NOISE = np.random.default_rng(1).normal(0, 1, len(DAYS))
CYCLE = np.sin(2 * np.pi * DAYS)


def verdict(variable, before, hours, value=None):
    """What a run of one value is taken for."""
    values = np.append(before, np.full(4 * hours, before[-1] if value is None else value))
    samples = Samples(900 * np.arange(len(values)), values)
    stuck, steady = flat_lines(samples, DEFAULT_CHECKS[variable])
    return "stuck" if stuck[-4 * hours :].all() else "steady" if steady.any() else stuck.any()


@pytest.mark.parametrize(
    ("variable", "before", "hours", "value"),
    [
        ("specific_conductance", (450 + NOISE).round(1), 7, None),
        ("specific_conductance", (450 + NOISE).round(1), 24 * 40, None),
        ("specific_conductance", (450 + 8 * CYCLE).round(), 48, None),
        ("stage", (0.4 + 0.002 * NOISE).round(4), 7, None),
        ("water_temperature", (9 + CYCLE).round(1), 48, None),
        ("water_temperature", np.full(99, 9.0), 7, 0),
    ],
    ids=["noisy", "for weeks", "coarse", "stage", "coarse temperature", "failed thermometer"],
)
def test_a_probe_that_stops_in_the_midst_of_change_is_stuck(variable, before, hours, value):
    assert verdict(variable, before, hours, value) == "stuck"


@pytest.mark.parametrize(
    ("variable", "before"),
    [
        ("discharge", (2.5 + 0.3 * NOISE).round()),
        ("discharge", np.full(9, 0.05)),
        ("stage", (0.3 + np.exp(-3 * DAYS)).round(3)),
        ("stage", (0.3 + np.maximum(0, 0.05 - 0.2 * CYCLE)).round(2)[:-60]),
        ("specific_conductance", (450 + 0.4 * NOISE).round()),
        ("water_temperature", (8.4 + 0.04 * NOISE).round(1)),
        ("water_temperature", np.maximum(3 - DAYS + 0.05 * NOISE, 0)),
    ],
    ids=["rounded", "steady", "recession", "pool", "flicker", "cave", "freezing"],
)
def test_water_that_comes_to_rest_is_not_flagged(variable, before):
    assert not verdict(variable, before, 96)


def test_a_run_that_may_be_real_is_only_called_steady():
    assert verdict("discharge", 1 + 0.01 * NOISE, 48) == "steady"
    assert verdict("specific_conductance", (450 - 99 * np.exp(-2 * DAYS)).round(), 200) == "steady"
