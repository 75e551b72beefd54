"""Tables with several time columns."""

from datetime import datetime, timedelta

import pytest
from support.reading import deliver
from support.timed_rows import DAY, HOUR, every, times_of, written

from karstwatch.errors import ReadError

TIMES = every(HOUR)
ISO = "%Y-%m-%d %H:%M:%S"


def in_batches(time):
    return time + (-time.hour % 6) * HOUR + timedelta(seconds=432)


def at_once(time):
    return datetime(2023, 4, 1, 10)


def soon(time):
    return time + timedelta(seconds=20 + time.hour * 37 % 200)


def later(hours):
    return lambda time: time + hours * HOUR


@pytest.mark.parametrize(
    ("own", "other", "other_time"),
    [
        ("Date de mesure", "Date de téléchargement", in_batches),
        ("Zeitpunkt", "Übertragungszeit", later(1)),
        ("Fecha", "Fecha de envío (UTC)", later(1)),
        ("Data", "Data di trasmissione", soon),
        ("Data", "Recebido em", soon),
        ("Čas meritve", "Čas", later(1)),
        ("Vreme", "Preuzeto", at_once),
        ("Aika", "Haettu", in_batches),
        ("Aika", "Haettu", at_once),
        ("Aika", "Lähetetty", soon),
        ("Aika", "Lähetetty", lambda time: time + timedelta(seconds=432)),
        ("Time", "Time of max", later(-0.5)),
        ("time_utc", "time", later(2)),
        ("Datum (UTC)", "Ortszeit", later(-7)),
        ("End", "Start", later(-1)),
        ("Datum bis", "Datum von", later(-1)),
    ],
)
def test_the_readings_time_is_found_on_either_side(own, other, other_time):
    first = written(f"{own},{other}", lambda t: f"{t:{ISO}},{other_time(t):{ISO}}", TIMES)
    second = written(f"{other},{own}", lambda t: f"{other_time(t):{ISO}},{t:{ISO}}", TIMES[::-1])
    assert (times_of(first), times_of(second)) == (TIMES, TIMES[::-1])
    assert f"from '{own}', not '{other}'" in deliver(second).notes[0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Download date,Download time,Date,Time", lambda t: f"{soon(t):%F,%T},{t:%F,%R}"),
        ("Time,Date,Time sent,Date sent", lambda t: f"{t:%R,%F},{soon(t):%T,%F}"),
        ("Exported,Year,Month,Day,Hour", lambda t: f"{at_once(t):{ISO}},{t:%Y,%m,%d,%H}"),
        ("Fetched,Timestamp", lambda t: f"{soon(t):{ISO}},{t:%Y%m%d%H%M}"),
        ("Date,Timestamp", lambda t: f"{t:%F},{t:{ISO}}"),
        ("Date,Time sent,Time", lambda t: f"{t:%F},{soon(t):%T},{t:%R}"),
        ("Datum,von,bis", lambda t: f"{t - HOUR:%F,%R},{t:%R}"),
        ("Date,Local time,Time (UTC)", lambda t: f"{t + 2 * HOUR:%F,%R},{t:%R}"),
        ("Date,Local time,Time (UTC)", lambda t: f"{t:%F},{t - 5 * HOUR:%R},{t:%R}"),
        ("Date,Time,Date UTC,Time UTC", lambda t: f"{t + 2 * HOUR:%F,%R},{t:%F,%R}"),
        ("Local,Time", lambda t: f"{t + 2 * HOUR:{ISO}},{t:%FT%TZ}"),
    ],
)
def test_dates_and_clock_times_are_paired(header, row):
    assert times_of(written(header, row, TIMES)) == TIMES


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("From,To", lambda t: f"{t:%F} 07:00,{t + DAY:%F} 07:00"),
        ("Time (UTC),Date", lambda t: f"{t - HOUR:{ISO}},{t:%F}"),
        ("Date,Time of peak", lambda t: f"{t:%F},{t.day % 24}:15"),
    ],
)
def test_a_days_value_keeps_its_date(header, row):
    days = every(DAY, 20, datetime(2023, 3, 1))
    assert times_of(written(header, row, days)) == days


def test_an_open_choice_is_asked_and_the_setting_answers_it():
    content = written("Time A,Time B", lambda t: f"{t + HOUR:{ISO}},{t:{ISO}}", TIMES)
    with pytest.raises(ReadError, match=r"'Time A' and 'Time B'.*time_column"):
        deliver(content)
    assert times_of(content, time_column="Time B") == TIMES


def test_series_side_by_side_are_not_given_one_time():
    content = written("Time,H (m),Time", lambda t: f"{t:{ISO}},1,{soon(t):{ISO}}", TIMES)
    with pytest.raises(ReadError, match="side by side"):
        deliver(content)
