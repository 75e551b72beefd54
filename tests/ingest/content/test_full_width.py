import pytest
from support.reading import stored

PLAIN = "Date,Q (m³/s),EC (µS/cm)\n2024-03-01,1.5,410\n2024-03-02,-2.25,420\n"


@pytest.mark.parametrize("widened", ["0123456789", "0123456789.-()", "0123456789.-(),/Q"])
def test_full_width_characters_are_read_as_plain_ones(widened):
    text = PLAIN.translate({ord(plain): ord(plain) + 0xFEE0 for plain in widened})
    assert stored(text) == {"2024-03-01": 1.5, "2024-03-02": -2.25}


def test_a_full_width_comma_in_a_remark_is_no_delimiter():
    text = "Date,Remark,Q (m3/s)\n2024-03-01,wet\uff0ccold,1.5\n2024-03-02,,2\n"
    assert stored(text) == {"2024-03-01": 1.5, "2024-03-02": 2}
