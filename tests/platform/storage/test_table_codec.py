from datetime import UTC

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from karstwatch.platform.storage.table_codec import decode_table, encode_table


def stored(table):
    encoded = encode_table(table)
    return decode_table(encoded.column_kinds, encoded.rows, UTC)


@given(st.lists(st.floats(allow_infinity=False), max_size=20))
def test_numbers_come_back_to_the_last_bit(values):
    table = pd.DataFrame({"x": np.array(values, dtype=float)})
    assert stored(table).equals(table)


def test_every_kind_of_cell_may_be_missing_and_a_whole_number_stays_real():
    dates = pd.to_datetime(["2024-03-01", None]).as_unit("s")
    table = pd.DataFrame(
        {"x": [2.0, np.nan], "n": [1, -2], "b": [True, False], 'a "b"': ['é"\n', None], "d": dates}
    ).assign(t=dates.tz_localize(UTC))
    assert stored(table).equals(table)
    assert encode_table(table).rows[0].startswith('{"x":2.0,"n":1,"b":true,')
