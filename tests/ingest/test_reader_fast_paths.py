"""A tidy file is read by quicker ways than one with a blemish. Both must give the same."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reading import stored

from karstwatch.ingest.columns.numbers import parse_numbers
from karstwatch.ingest.content.cells import cut_rows

examples = settings(max_examples=500, derandomize=True, deadline=None, database=None)


@pytest.mark.thorough
@examples
@given(st.lists(st.text("019-.,", max_size=5), min_size=1, max_size=2), st.sampled_from(".,"))
def test_numbers_do_not_depend_on_a_word_among_them(cells, decimal):
    alone = parse_numbers(pa.array(cells), decimal)
    beside = parse_numbers(pa.array([*cells, "Ice"]), decimal)
    for own, other in zip(alone, beside, strict=True):
        np.testing.assert_array_equal(own, other[:-1])


@pytest.mark.thorough
@examples
@given(st.lists(st.text('1 ",#', max_size=4), min_size=2, max_size=2).map(",".join))
def test_fields_do_not_depend_on_a_blank_line_below(line):
    alone, above = (
        cut_rows(pa.array(lines), range(len(lines)), 1, ",", 2) for lines in ([line], [line, ""])
    )
    assert (alone.columns, alone.rejections) == (above.columns, above.rejections)


@pytest.mark.parametrize("zone", ["Europe/Paris", "America/Santiago", "Australia/Lord_Howe"])
def test_each_days_file_keeps_its_instants_around_a_change_of_the_clocks(zone):
    for day in range(87, 100):
        times = [
            datetime(2024, 1, 1, tzinfo=UTC) + timedelta(day, minutes=15 * n) for n in range(96)
        ]
        rows = "".join(f"{time.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M},1\n" for time in times)
        found = stored("Time,Q (m3/s)\n" + rows, timezone=zone)
        assert list(found) == [f"{time:%Y-%m-%dT%H:%M}" for time in times]
