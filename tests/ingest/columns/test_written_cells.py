"""Traces, detection limits and units typed in cells. All the samples are invented."""

import pytest
from support.reading import one_column

from karstwatch.errors import ReadError
from karstwatch.ingest.model import ColumnMeaning
from karstwatch.vocabulary.flags import Flag


def read(heading, cells, **settings):
    """The values by row, and which rows are below a limit."""
    column = one_column(heading, cells.split("|"), **settings).measurements[0]
    rows = (column.lines - 2).tolist()
    below = [row for row, flag in zip(rows, column.flags, strict=True) if flag == Flag.BELOW_LIMIT]
    return dict(zip(rows, column.values.round(9).tolist(), strict=True)), below


@pytest.mark.parametrize("trace", ["T", "tr.", "Ip", "Spuren", "tracce", "sled", "траг", "< 0,1"])
def test_a_trace_is_a_measured_day_that_adds_nothing(trace):
    assert read("Rain (mm)", f"3,5|{trace}|0") == ({0: 3.5, 1: 0, 2: 0}, [1])


@pytest.mark.parametrize(
    ("cell", "value"),
    [("<0.5", 0.25), ("≤ 0.5", 0.25), ("<500 ng/L", 0.25), ("<LOD", 0), ("< L.Q.", 0), ("n.d.", 0)],
)
def test_a_sample_below_its_limit_is_kept(cell, value):
    assert read("Uranine (ug/L)", f"{cell}|8.5|2") == ({0: value, 1: 8.5, 2: 2}, [0])


def test_a_limit_alone_settles_the_decimal_mark():
    assert read("Uranin (µg/l)", "<0,02|1,234|12")[0] == {0: 0.01, 1: 1.234, 2: 12}


def test_not_detected_amid_a_breakthrough_or_in_a_flow_means_no_data():
    assert list(read("Tracer (ppb)", "n.d.|0.1|40|n.d.|30|0.2|n.d.")[0]) == [0, 1, 2, 4, 5, 6]
    assert read("Portata (l/s)", "5|n.d.|4") == ({0: 0.005, 2: 0.004}, [])


def test_the_missing_setting_overrules_a_word():
    assert read("Rain (mm)", "1|T|0", missing=("T",)) == ({0: 1, 2: 0}, [])
    assert read("Tracer (ppb)", "1|n.d.|0", missing=("n.d.",)) == ({0: 1, 2: 0}, [])


def test_words_for_no_value_are_missing_and_not_rejected():
    found = one_column("Q (l/s)", ["5", "k.A.", "s/d", "ni podatka", "#WERT!", "#N/D"])
    assert (found.measurements[0].missing, found.rejections) == (5, [])


@pytest.mark.parametrize(
    ("heading", "cells", "values"),
    [
        ("Rain", "3.2 mm|0|0.5mm", [3.2, 0, 0.5]),
        ("Pluie (mm)", "3,2 mm|0 mm|1 cm", [3.2, 0, 10]),
        ("Débit", "1 269,4 l/s|1,5 m³/s|900 l/s", [1.2694, 1.5, 0.9]),
        ("Level (m)", "1.2|45 cm|1.1", [1.2, 0.45, 1.1]),
        ("Rain (mm)", "0.5 in|0 in|1 in", [12.7, 0, 25.4]),
        ("Water temp", "50 °F|10.5 °C|-9999 °C", [10, 10.5]),
    ],
)
def test_each_cell_is_read_in_its_own_unit(heading, cells, values):
    assert list(read(heading, cells)[0].values()) == values


def test_a_unit_in_the_cells_serves_a_configured_column_and_a_conflict_is_noted():
    assert read("x", "45 cm|50 cm", columns={"x": ColumnMeaning("stage")})[0] == {0: 0.45, 1: 0.5}
    found = one_column("x", ["45 cm", "50 cm"], columns={"x": ColumnMeaning("stage", "m")})
    assert found.measurements[0].values.tolist() == [0.45, 0.5]
    assert "in the unit typed there, not in m" in found.notes[0]


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("Level (m)", "45 cm|46|47 cm", "has no unit"),
        ("Level", "45 cm|46|0.5 m", "has no unit"),
        ("Level (m)", "1.2|3 l/s|1.1", "does not fit stage"),
        ("Rain (mm)", "1|3 mm/h|0", "does not fit precipitation"),
        ("Level (cm)", "44|45 M|46", "quality code"),
        ("Level (cm)", "14|<10|12", "only a bound"),
        ("Turbidity (NTU)", "14|>1000|12", "only a bound"),
        ("Flow (l/s)", "14|T|12", "not a number"),
    ],
)
def test_a_cell_in_doubt_is_rejected_with_its_cause(heading, cells, cause):
    (rejection,) = one_column(heading, cells.split("|")).rejections
    assert rejection.line == 3
    assert cause in rejection.reason


def test_a_typed_unit_does_not_hide_a_doubtful_comma():
    with pytest.raises(ReadError, match="decimal mark or a thousands separator"):
        one_column("Flow", ["1,250 l/s", "1,300 l/s"])
