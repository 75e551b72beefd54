"""Codes for no value, and real values of the same size. All the samples are invented."""

import numpy as np
import pytest
from support.reading import one_column

from karstwatch.ingest.columns.codes import find_codes
from karstwatch.vocabulary.variables import VARIABLES


def codes_in(meaning, values):
    name, unit = meaning.split()
    variable = VARIABLES[name]
    return find_codes(np.array(values, float), variable, variable.match_unit(unit)).rows.tolist()


@pytest.mark.parametrize(
    "code", [-99, -99.9, -777, -888.8, -9, -1, 999, 999.9, 6999, 7999, 9999, 32767, 65535, 3.4e38]
)
def test_a_code_among_flows_is_found(code):
    assert codes_in("discharge L/s", [60, 58, code, 55, 140, 120]) == [2]


@pytest.mark.parametrize(
    ("meaning", "values", "rows"),
    [
        ("discharge L/s", [9, -99, 8, -777, 9999], [1, 3, 4]),
        ("discharge L/s", [12000, 9999, 7000, *range(300, 290, -1), 9999, 280], [13]),
        ("discharge L/s", [-150, -99, -20, *range(30, 40), -99, 41], [13]),
        ("specific_conductance uS/cm", [450, 999, 999, 452], [1, 2]),
        ("precipitation mm", [0, 99.9, 4, 99.9, 0, 99.9, 12], [1, 3, 5]),
        ("air_temperature degC", [-12, -9.9, -99.9, 99.9, 2], [2, 3]),
        ("stage m", [0.5, 9.999, 0.6, 99.99], [1, 3]),
        ("stage cm", [-99, -99], [0, 1]),
    ],
)
def test_codes_are_told_from_the_values_around_them(meaning, values, rows):
    assert codes_in(meaning, values) == rows


@pytest.mark.parametrize(
    ("meaning", "values"),
    [
        ("specific_conductance uS/cm", [985, 992, 999, 999, 999, 997]),
        ("specific_conductance uS/cm", [450, 440, 99, 300, 420]),
        ("specific_conductance uS/cm", [7000, 7600, 7999, 8300]),
        ("discharge L/s", [20, -40, -99, -45, 10]),
        ("discharge L/s", [5, 3, 1, -1, 1, 3]),
        ("discharge L/s", [50, 48, 999, 420, 200]),
        ("air_temperature degC", [3, 2, -9.9, -9.9, -9.9, 1]),
        ("precipitation mm", [0, 2, 99.9, 0, 5]),
        ("precipitation 0.1mm", [0, 20, 999, 0, 50]),
        ("relative_humidity %", [40, 45, 99, 99, 99, 42]),
        ("air_pressure hPa", [1013, 1012, 999.9, 1011]),
        ("stage cm", [4, -3, -9, 1]),
    ],
)
def test_real_values_of_that_size_stay(meaning, values):
    assert codes_in(meaning, values) == []


def test_rough_records_without_codes_keep_every_value():
    random = np.random.default_rng(1)
    for _ in range(100):
        storms = random.exponential(10 ** random.uniform(1, 4), 400) * (random.random(400) < 0.08)
        flow = np.convolve(storms, random.uniform(0.6, 0.95) ** np.arange(60))[:400].round()
        assert codes_in("discharge L/s", flow + random.integers(0, 100)) == []


def test_a_code_is_flagged_with_a_note():
    found = one_column("Flow (L/s)", ["31", "-99", "30"])
    assert found.measurements[0].flags.tolist() == [0, 64, 0]
    assert "-99 is taken as a code for no value" in found.notes[0]
