import numpy as np
import pytest

from karstwatch.vocabulary.units import UNITS, convert, find_unit
from karstwatch.vocabulary.variables import VARIABLES


@pytest.mark.parametrize(
    ("variable", "unit", "value", "stored"),
    [
        ("discharge", "L/s", 1000, 1),
        ("discharge", "l/min", 60_000, 1),
        ("discharge", "m³/h", 3600, 1),
        ("discharge", "m3/day", 86_400, 1),
        ("discharge", "cfs", 1, 0.028316846592),
        ("discharge", "gpm", 60, 0.003785411784),
        ("stage", "ft", 1, 0.3048),
        ("stage", "cm", 100, 1),
        ("precipitation", "in", 1, 25.4),
        ("precipitation", "l/m2", 3, 3),
        ("pressure", "psi", 1, 6.894757293168),
        ("pressure", "cmH2O", 100, 9.80665),
        ("air_pressure", "mbar", 1013.25, 101.325),
        ("air_pressure", "mmHg", 760, 101.325014435),
        ("air_pressure", "inHg", 1, 3.386388640341),
        ("conductivity", "mS/cm", 1, 1000),
        ("conductivity", "mS/m", 1, 10),
        ("conductivity", "S/m", 1, 10_000),
        ("specific_conductance", "µS/cm", 7, 7),
        ("water_temperature", "°F", 212, 100),
        ("water_temperature", "\ufffdF", -40, -40),
        ("air_temperature", "K", 273.15, 0),
        ("tds", "g/L", 1, 1000),
        ("tracer", "mg/L", 1, 1000),
        ("sunshine", "min", 90, 1.5),
    ],
)
def test_conversions_follow_the_definitions(variable, unit, value, stored):
    known = VARIABLES[variable]
    converted = convert(np.array([float(value)]), known.match_unit(unit), known.stored_unit)
    assert converted[0] == pytest.approx(stored, rel=1e-10, abs=1e-12)


def test_no_spelling_names_two_units():
    for unit in UNITS:
        assert {find_unit(text) for text in (unit.symbol, *unit.spellings.split())} == {unit}


@pytest.mark.parametrize("text", ["mm", "ML/d", "furlongs", ""])
def test_a_unit_of_something_else_is_no_unit_of_discharge(text):
    assert VARIABLES["discharge"].match_unit(text) is None
