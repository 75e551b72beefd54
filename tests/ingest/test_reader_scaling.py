"""The work of reading is counted in calls, which do not depend on the machine's speed."""

import cProfile
import pstats
from datetime import datetime, timedelta

import pytest
from support.reading import deliver, stored

HEADERS = [
    "Time,Q (m3/s),Stage (m)\n",
    "Time zone: UTC+2\nTime,Q (m3/s),Stage (m)\n",
    "Time zone: local\nTime,Q (m3/s),Stage (m)\n",
    '"TOA5","s"\nTIMESTAMP,Q,Stage\nTS,m3/s,m\n,Smp,Smp\n',
]


def log(header, header_count, rows_each=30, form="%Y-%m-%d %H:%M"):
    times = (datetime(2024, 3, 13) + timedelta(minutes=n) for n in range(header_count * rows_each))
    return "".join(
        header * (row % rows_each == 0) + f"{time:{form}},{row}.5,2.5\n"
        for row, time in enumerate(times)
    )


def calls(text):
    deliver(text, timezone="Europe/Paris")
    with cProfile.Profile() as profile:
        deliver(text, timezone="Europe/Paris")
    return pstats.Stats(profile).total_calls


@pytest.mark.thorough
@pytest.mark.parametrize("header", HEADERS)
def test_the_work_grows_in_step_with_the_headers(header):
    few, more, many = (calls(log(header, count)) for count in (20, 40, 160))
    assert (many - more) / 120 < 1.05 * (more - few) / 20


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M"])
@pytest.mark.parametrize("header", [HEADERS[0], HEADERS[-1]])
def test_a_days_file_takes_little_work(header, form):
    assert calls(log(header, 1, rows_each=96, form=form)) < 2500


def test_a_zone_above_one_header_holds_until_another_is_stated():
    titles = ["Time zone: UTC+2\n", "", "Time zone: UTC+3\n", ""]
    text = "".join(
        f"{title}Time,Q (m3/s)\n" + "".join(f"2024-03-0{day} 12:0{n},{day}\n" for n in range(3))
        for day, title in enumerate(titles, start=1)
    )
    hours = {value: time[11:13] for time, value in stored(text).items()}
    assert hours == {1: "10", 2: "10", 3: "09", 4: "09"}
