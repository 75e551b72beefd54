"""The spellings of midnight."""

from datetime import datetime

import pytest
from support.reading import deliver
from support.timed_rows import DAY, HOUR, every, times_of, written

SPELLINGS = {
    "usual": lambda t: f"{t:%F,%R}",
    "24:00 closes": lambda t: f"{t:%F,%R}" if t.hour or t.minute else f"{t - DAY:%F},24:00",
    "24:00 opens": lambda t: f"{t:%F},{t.hour or 24}:{t:%M}",
    "00:00 closes": lambda t: f"{t:%F,%R}" if t.hour or t.minute else f"{t - DAY:%F},00:00",
    "0 closes": lambda t: f"{t:%F,%H%M}" if t.hour or t.minute else f"{t - DAY:%F},0",
    "blank opens": lambda t: f"{t:%F,%R}".replace("00:00", ""),
    "blank closes": lambda t: f"{t:%F,%R}" if t.hour or t.minute else f"{t - DAY:%F},",
}


@pytest.mark.parametrize("step", [HOUR / 4, 6 * HOUR])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_log_from_midnight_to_midnight(spelling, step):
    times = every(step, 3 * DAY // step + 1, datetime(2023, 2, 27))
    for ordered in (times, times[::-1]):
        assert times_of(written("Date,Time", SPELLINGS[spelling], ordered)) == ordered


def test_downloads_that_overlap_at_midnight_are_left_as_written():
    day = every(HOUR, 24, datetime(2023, 2, 27))
    content = written("Time", "%F %R", day)
    assert times_of(content + content.partition("\n")[2]) == day + day


def test_a_gauging_without_its_time_is_not_put_at_midnight():
    rows = ["03-01,10:15", "03-08,", "03-15,09:00", "03-22,11:30"]
    content = "Date,Time,Q (L/s)\n" + "".join(f"2023-{row},5\n" for row in rows)
    assert [rejection.line for rejection in deliver(content).rejections] == [3]
