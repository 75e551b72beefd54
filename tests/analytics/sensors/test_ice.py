import numpy as np
import pytest

from karstwatch.analytics.sensors.checks import DEFAULT_CHECKS, check
from karstwatch.analytics.sensors.ice import cold_spells, iced
from karstwatch.analytics.timeseries.series import Samples

HOURS = np.arange(120)
FROST = np.interp(HOURS, [30, 40, 80, 90], [2, 0, 0, 2])
BUMP = np.interp(HOURS, [50, 51, 60, 61], [0, 1, 1, 0])


def iced_hours(variable, values, degc=FROST):
    temperature, samples = Samples(3600 * HOURS, degc), Samples(3600 * HOURS, values)
    spells = cold_spells(
        temperature, check(temperature, DEFAULT_CHECKS["water_temperature"], False)
    )
    return HOURS[iced(samples, 0 * HOURS, spells, DEFAULT_CHECKS[variable])].tolist()


def test_a_stage_that_rises_in_freezing_water_is_iced_for_the_whole_spell():
    assert iced_hours("stage", 0.4 + 0.03 * BUMP) == list(range(40, 83))
    assert iced_hours("stage", 0.4 + 0.01 * BUMP) == []


def test_a_conductance_is_iced_only_while_it_is_low():
    assert iced_hours("specific_conductance", 400 - 60 * BUMP) == list(range(51, 61))
    assert iced_hours("specific_conductance", 400 - 30 * BUMP) == []


def test_a_record_that_begins_in_ice_has_no_stage_to_compare_with():
    assert iced_hours("stage", np.full(120, 0.4), FROST * (HOURS > 50)) == list(range(83))


@pytest.mark.parametrize(
    "degc",
    [FROST + 0.5, 8.0 * (FROST > 0), 8.0 * (HOURS > 80), 0.0 * HOURS],
    ids=["snowmelt", "thermometer fails", "is mended", "never worked"],
)
def test_a_flood_in_water_that_is_not_freezing_is_no_ice(degc):
    assert iced_hours("stage", 0.4 + BUMP, degc) == []
