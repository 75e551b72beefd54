"""Dates in which no number is above 12."""

from datetime import datetime

import pytest
from support.timed_rows import DAY, HOUR, every, times_of, written

from karstwatch.errors import ReadError


def visits(count, day=lambda n: 1, months=1):
    return [
        datetime(2019 + n // 12, n % 12 + 1, day(n), 8 + n % 7, 15)
        for n in range(0, count * months, months)
    ]


@pytest.mark.parametrize("form", ["%d/%m/%Y %R", "%m/%d/%Y %R", "%d.%m.%y %R"])
@pytest.mark.parametrize(
    "times",
    [
        visits(14),
        visits(36, lambda n: 5),
        visits(30, lambda n: 1 + n * 5 % 9),
        visits(12, months=3),
        [time for n, time in enumerate(visits(48)) if n % 7 != 3],
        [time + hours * HOUR for time in visits(24) for hours in (0, 1)],
        every(6 * HOUR, 44, datetime(2019, 1, 1)),
    ],
    ids=range(7),
)
def test_the_step_tells_months_from_days(times, form):
    assert times_of(written("Time", form, times)) == times
    assert times_of(written("Time", form, times[::-1])) == times[::-1]


def test_a_few_days_in_a_row_are_days():
    days = every(DAY, 6, datetime(2019, 3, 2))
    assert times_of(written("Date", "%d/%m/%Y", days)) == days


def test_the_months_of_one_year_may_as_well_be_days():
    with pytest.raises(ReadError, match="date_order"):
        times_of(written("Time", "%d/%m/%Y %R", visits(12)))
    assert times_of(written("Time (dd/mm/yyyy)", "%d/%m/%Y %R", visits(12))) == visits(12)
