"""Against the finite-difference solutions in tests/cases, which owe nothing to the kernels."""

import numpy as np
import pytest
from support.observatories import WAVES, case, pulse

from karstwatch.analytics.hydraulics.routing import Wave, invert_lateral, kernels, route
from karstwatch.analytics.timeseries.skill import nash_sutcliffe


def floods_of(name):
    table = case(name)
    columns = (table["q_up_m3s"] - 0.3, table["q_down_m3s"] - 0.5, table["true_lateral_flood_m3s"])
    return [column.to_numpy() for column in columns]


@pytest.mark.parametrize("name", WAVES)
def test_routing_is_within_two_thousandths_of_the_peak(name):
    inflow, outflow, lateral = floods_of(f"{name}_clean")
    routed = route(inflow, Wave(*WAVES[name]), 900, lateral)
    assert np.abs(routed - outflow).max() <= 0.002 * outflow.max()


@pytest.mark.parametrize("name", ["gaining", "losing", "reversing"])
def test_the_true_wave_recovers_the_lateral_flow_from_noise(name):
    inflow, outflow, lateral = floods_of(f"{name}_noisy")
    assert nash_sutcliffe(lateral, invert_lateral(inflow, outflow, Wave(*WAVES[name]), 900)) >= 0.97


def test_a_tight_reach_shows_no_exchange():
    inflow, outflow, _ = floods_of("tight_noisy")
    lateral = invert_lateral(inflow, outflow, Wave(*WAVES["tight"]), 900)
    assert np.abs(lateral).max() < 0.02 * inflow.max()


@pytest.mark.parametrize("diffusivity_m2s", [0.001, 0.1, 10, 300])
@pytest.mark.parametrize("step_s", [300, 3600, 86_400])
def test_kernels_keep_the_water_and_the_travel_time(diffusivity_m2s, step_s):
    through, spread = kernels(Wave(3100, 0.2, diffusivity_m2s), step_s, 5000)
    assert (through.sum(), spread.sum()) == pytest.approx((1, 1), abs=1e-6)
    assert through @ np.arange(5000) * step_s == pytest.approx(3100 / 0.2, rel=1e-4)


def test_the_lateral_volume_does_not_depend_on_the_wave():
    hours = np.arange(400) / 4
    inflow, outflow = pulse(hours, 10, 1), pulse(hours, 14, 1.6)
    for wave in (Wave(3000, 0.2, 1), Wave(3000, 0.6, 50)):
        lateral = invert_lateral(inflow, outflow, wave, 900)
        assert lateral.sum() == pytest.approx(outflow.sum() - inflow.sum(), rel=0.002)
