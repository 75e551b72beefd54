"""Numbers as people read them."""

import pytest

from karstwatch.vocabulary.wording import number


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (3.14159265, 6, "3.14159"),
        (1234.5678, 6, "1,234.57"),
        (1234567.8, 6, "1,234,570"),
        (1234.5678, 4, "1,235"),
        (9999.7, 4, "10,000"),
        (153.0, 2, "150"),
        (-0.0, 6, "0"),
    ],
)
def test_a_number_has_the_digits_that_were_asked_for(value, digits, text):
    assert number(value, digits) == text
