"""Numbers as people read them."""

import pytest

from karstwatch.vocabulary.wording import between, estimate, number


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


def test_a_range_has_the_digits_that_its_width_warrants():
    assert between(63.7, 655.2, "days") == "64 to 660 days"
    assert estimate(12.23, 11.44, 13.46, "m") == "12.2 m (11.4 to 13.5)"
    assert estimate(4e-5, 0, 0.029, "m") == "0 m (0 to 0.029)"
    assert estimate(0, 0, 0, "m") == "0 m"
