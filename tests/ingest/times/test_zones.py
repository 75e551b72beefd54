"""Zones that a file states, and words that only look like it."""

from datetime import datetime

import pytest
from support.reading import deliver
from support.timed_rows import HOUR, every, times_of, written

from karstwatch.errors import ReadError

SUMMER = every(HOUR, 6, datetime(2023, 7, 13))
CONFIGURED = 11


def offset_h(titles="", header="Time", row="%F %R", timezone="+11:00"):
    content = f"{titles}\n" + written(header, row, SUMMER)
    return (SUMMER[0] - times_of(content, timezone=timezone)[0]) / HOUR


@pytest.mark.parametrize(
    ("titles", "hours"),
    [
        ("# Times are GMT", 0),
        ("Toutes les heures sont en TU", 0),
        ("Heures en temps universel", 0),
        ("Heure : TU+1", 1),
        ("Fuseau horaire : Europe/Paris", 2),
        ("Zeitzone;MEZ;;", 1),
        ("Alle Zeitangaben in MEZ/MESZ", 2),
        ("Zeitangaben in mitteleuropäischer Winterzeit", 1),
        ("Todas las horas en UTC-3", -3),
        ("Orari in ora solare (UTC+1)", 1),
        ("Fuso horário: GMT-03:00", -3),
        ("Časovni pas: UTC + 1", 1),
        ("Sva vremena su u CET", 1),
        ("Временска зона: CEST", 2),
        ("Mill Spring, hourly values (UTC)", 0),
        ("UTC offset: -5", -5),
        ("Timestamps are in EST", -5),
        ("All times are Pacific Standard Time", -8),
        ("Times in UTC (local time is UTC+1)", 0),
        ("Times are local (UTC+2)", 2),
        ("Times are CST (UTC-6)", -6),
        ("Times are UTC+1, no summer time", 1),
        ("Exported 2023-08-01 10:00 CEST. All times are UTC.", 0),
        ("Downloaded 2023-08-01 10:00 CEST, times in UTC", 0),
        ("Station time zone: CET\nAll times are in UTC", 0),
        ("Downloaded 2023-08-01 10:00:00 UTC", CONFIGURED),
        ("#Timestamp(UTC) : 2019-05-02 10:00:00", CONFIGURED),
        ("Erstellt am 01.08.2023 um 10:00 MESZ", CONFIGURED),
        ("Generated: 2023-08-01T10:00:00+02:00", CONFIGURED),
        ("Export time (UTC): 1690884000", CONFIGURED),
        ("Time series of Logan, UT", CONFIGURED),
        ("Time series of MET station WEST, depth -5 m", CONFIGURED),
        ("Cet enregistrement est en heure locale", CONFIGURED),
        ("Times are local, not UTC", CONFIGURED),
        ("Times were converted from UTC to local time", CONFIGURED),
        ("Add 5 hours to the times to get UTC", CONFIGURED),
    ],
)
def test_a_line_above_the_table(titles, hours):
    assert offset_h(titles) == hours


@pytest.mark.parametrize(
    ("header", "row", "hours"),
    [
        ("Datum,Uhrzeit (MEZ)", "%F,%R", 1),
        ("Date,Heure TU", "%F,%R", 0),
        ("Year,Month,Day,Hour (UTC)", "%Y,%m,%d,%H", 0),
        ("time_cet", "%F %R", 1),
        ("Time (CET/CEST)", "%F %R", 2),
        ("Time (America/Denver)", "%F %R", -6),
        ("Time,Zeitzone", "%F %R,MESZ", 2),
        ("Time,Vyöhyke", "%F %R,+03:00", 3),
        ("Time,zone", "%F %R,EST", -5),
        ("Fuseau,Date", "Europe/Paris,%F %R", 2),
        ("Time,UTC offset (h)", "%F %R,5.5", 5.5),
        ("Time,utc_offset", "%F %R,-420", -7),
        ("Time,tz", lambda t: f"{t:%F %R},{'BST' if t.hour < 3 else 'GMT'}", 1),
        ("Time (UTC),Time zone", "%F %R,Europe/Paris", 0),
        ("Time,Quality", "%F %R,EST", CONFIGURED),
        ("Time,Bank", "%F %R,WEST", CONFIGURED),
    ],
)
def test_a_heading_or_a_column(header, row, hours):
    assert offset_h("", header, row) == hours


def test_a_local_column_is_not_in_the_utc_of_the_title():
    assert offset_h("Logger clock checked against UTC", "Local time") == CONFIGURED


@pytest.mark.parametrize(
    "stated",
    [("", "Time (CST)"), ("All times are in CST",), ("", "Time,Zone", "%F %R,CST")],
)
def test_an_ambiguous_abbreviation_is_settled_by_the_station_or_asked(stated):
    assert offset_h(*stated, timezone="America/Chicago") == -6
    assert offset_h(*stated, timezone="Asia/Shanghai") == 8
    with pytest.raises(ReadError, match=r"'CST'.*Set timezone"):
        offset_h(*stated, timezone="UTC")


def test_a_vague_statement_is_pointed_out():
    content = "Zeitangaben in Winterzeit\n" + written("Time", "%F %R", SUMMER)
    assert "'Zeitangaben in Winterzeit'" in deliver(content).notes[0]
