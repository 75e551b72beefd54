"""Factory dates, and long gaps that are real."""

from datetime import datetime

import pytest
from support.reading import deliver
from support.timed_rows import DAY, HOUR, every, times_of, written

EARLY, LATE = (every(HOUR, 30, datetime(2023, 3, day)) for day in (14, 16))


def log(*runs):
    return written("Time", "%F %R", [time for run in runs for time in run])


@pytest.mark.parametrize(
    "factory",
    ["1970-01-01", "1980-01-06", "2000-01-19", "2001-01-01", "2015-01-01", "2016-02-14 16:28"],
)
def test_rows_with_a_factory_date_are_set_aside_wherever_they_are(factory):
    unset = every(HOUR, 9, datetime.fromisoformat(factory))
    assert times_of(log(unset, EARLY)) == EARLY
    assert times_of(log(EARLY[::-1], unset[::-1])) == EARLY[::-1]
    assert times_of(log(EARLY, unset, LATE)) == EARLY + LATE
    assert times_of(log(EARLY, unset)) == EARLY
    assert times_of(log(EARLY) + log(unset)) == EARLY


@pytest.mark.parametrize(
    "runs",
    [
        [every(HOUR, 48, datetime(2012, 6, 5)), EARLY],
        [every(HOUR, 100, datetime(2015, 1, 1)), EARLY],
        [every(6 * HOUR, 400, datetime(2000, 1, 1)), EARLY],
        [EARLY, every(HOUR, 48, datetime(2019, 6, 5))],
        [EARLY, every(6 * HOUR, 1460, datetime(2019, 1, 1)), LATE],
        [[datetime(1985, 8, 2, 11, 20)], EARLY],
    ],
    ids=range(6),
)
def test_a_long_gap_and_downloads_out_of_order_stay(runs):
    assert times_of(log(*runs)) == [time for run in runs for time in run]


def test_a_short_run_that_is_kept_is_pointed_out():
    [note] = deliver(log(every(HOUR, 48, datetime(2012, 6, 5)), EARLY)).notes
    assert "lines 2 to 49" in note


def test_days_before_a_long_gap_stay():
    days = every(DAY, 20, datetime(2010, 1, 1)) + every(DAY, 20, datetime(2023, 1, 1))
    assert times_of(written("Date", "%F", days)) == days
