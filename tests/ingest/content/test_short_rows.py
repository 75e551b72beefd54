"""Rows with fewer fields than the header."""

import numpy as np
import pandas as pd
import pytest
from support.reading import deliver, stored

HEADER = ["time", "stage (m)", "water temperature (degC)", "SpCond (uS/cm)"]
VARIABLES = ("stage", "water_temperature", "specific_conductance")


def rows():
    wave = np.sin(np.arange(60) / 9)
    columns = (0.7 + wave / 20).round(3), (10 - wave / 3).round(2), (430 + 20 * wave).round()
    times = pd.date_range("2024-03-13", periods=60, freq="h")
    return [list(map(str, row)) for row in zip(times, *columns, strict=True)]


def text(table, delimiter=","):
    return "\n".join(delimiter.join(row) for row in [HEADER, *table])


@pytest.mark.parametrize("delimiter", [",", "\t"])
@pytest.mark.parametrize("away", [range(20, 30), range(5, 55), range(0, 40), range(15, 60)])
@pytest.mark.parametrize("field", [1, 2, 3])
def test_no_value_stands_under_another_heading(field, away, delimiter):
    table = [row[:field] + row[field + 1 :] if n in away else row for n, row in enumerate(rows())]
    for place, variable in enumerate(VARIABLES, 1):
        is_kept = field == 3 != place
        true = [float(row[place]) for n, row in enumerate(rows()) if is_kept or n not in away]
        assert list(stored(text(table, delimiter), variable).values()) == true


def test_rows_that_end_early_load_beside_rows_that_lack_a_middle_field():
    table = rows()
    table[10:20] = [row[:3] for row in table[10:20]]
    table[40:50] = [[row[0], *row[2:]] for row in table[40:50]]
    found = deliver(text(table))
    assert [rejection.line for rejection in found.rejections] == list(range(42, 52))
    assert found.needs_whole_file


def test_a_lone_row_that_was_cut_off_in_a_number_is_rejected():
    table = rows()
    table[30] = [*table[30][:2], table[30][2][:-2]]
    (rejection,) = deliver(text(table)).rejections
    assert (rejection.line, rejection.reason) == (32, "has 3 fields where the header has 4")
