"""From bytes to the values that would be stored."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reading import deliver, stored

from karstwatch.errors import ReadError
from karstwatch.ingest.model import ColumnMeaning
from karstwatch.vocabulary.flags import describe_flag

TOA5 = """\
"TOA5","Sink","CR1000","1","Std.32","CPU:a.CR1","1","Min15"
"TIMESTAMP","RECORD","Q_Avg","BattV_Min","WaterTemp_Avg"
"TS","RN","L/s","Volts","Deg C"
"","","Avg","Min","Avg"
"2024-03-13 23:45:00",1,1250.5,12.1,9.5
"2024-03-14 00:00:00",2,"NAN",12.1,-7999
"2024-03-14 00:15:00",3,0,12.1,9.25
"""
RDB = """\
# A table in the layout of the USGS, with invented values
agency_cd\tsite_no\tdatetime\ttz_cd\t11_00060\t11_00060_cd
5s\t15s\t20d\t6s\t14n\t10s
USGS\t01234567\t2023-11-05 01:30\tEDT\t100\tA
USGS\t01234567\t2023-11-05 01:30\tEST\t200\tP:e
USGS\t01234567\t2023-11-05 01:45\tEST\tIce\tP
"""
WOKAS = """\
#DataType : Spring discharge
#Discharge unit : m^3/s
#Time format : %d.%m.%Y
#Timestamp(UTC) : 2019-05-02 10:00:00
date,discharge
01.02.1988,0.25
02.02.1988,0.5
"""


def table(*stamps, heading="time"):
    return f"{heading},Q (m3/s)\n" + "".join(f"{s},{n}\n" for n, s in enumerate(stamps, start=1))


PLAIN = "time,Débit (L/s)\n2024-03-13 23:45,1250.5\n2024-03-14 00:00,980.25\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\n\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("1250.5", '"1,250.5"'),
        PLAIN.replace("2024-03-14 00:00", "2024-03-13 24:00"),
        PLAIN.upper().replace("(L/S)", "[l/s]"),
        "Spring at the mill, downloaded 2024-04-02\nSerial,1234\n\n" + PLAIN,
        "# Time-series of flow, unchecked\n# more\n" + PLAIN.replace("\n", ",x\n"),
        PLAIN.replace("\n2024-03-14", "\ntime,Débit (L/s)\n2024-03-14"),
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        "Date,Time,Flow\n,,L/s\n13.03.24,23:45,1250.5\n14.03.24,00:00,980.25\n",
        "time,Q (L/s)\n3/13/2024 11:45 PM,1250.5\n3/14/2024 12:00 AM,980.25\n",
        "time,Q (L/s)\n13-Mar-2024 23:45,1250.5\n14-Mar-2024 00:00,980.25\n",
        "Date,Site,Time,Q (L/s)\n2024-03-13,A,2345,1250.5\n2024-03-14,A,0,980.25\n",
        PLAIN.replace("\n2024-03-14", "\n" + "\0" * 500 + "2024-03-14"),
        "time,Q (L/s)\n45364.98958,1250.5\n45365,980.25\n",
        "time,Q (L/s)\n2024-03-13T22:45:00Z,1250.5\n2024-03-13T18:00:00-05:00,980.25\n",
        "year,month,day,hour,minute,q_ls\n2024,3,13,23,45,1250.5\n2024,3,14,0,0,980.25\n",
    ],
)
def test_resavings_give_the_same_values(content):
    assert stored(content) == {"2024-03-13T22:45": 1.2505, "2024-03-13T23:00": 0.98025}


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_legacy_signs_in_units(encoding):
    content = "time,SpCond (µS/cm),Temp (°F)\n2024-03-13 12:15,500,50\n".encode(encoding)
    assert stored(content, "water_temperature") == {"2024-03-13T11:15": 10}


def test_a_zone_in_the_header_wins_over_the_configured_one():
    assert list(stored(table("2024-03-13 12:15", heading='"Time, GMT-05:00"'))) == [
        "2024-03-13T17:15"
    ]


def test_the_repeated_autumn_hour_is_resolved_by_row_order():
    stamps = [
        f"2024-10-27 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
    ]
    clocks = [time[11:] for time in stored(table(*stamps), timezone="Europe/Paris")]
    assert clocks == ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"]


def test_a_stamp_in_the_skipped_spring_hour_is_reported():
    stamps = [f"2024-03-31 {clock}" for clock in ("01:30", "02:30", "03:30")]
    (rejection,) = deliver(table(*stamps), timezone="Europe/Paris").rejections
    assert rejection.line == 3
    assert "does not exist in Europe/Paris" in rejection.reason


def test_the_step_settles_the_order_of_day_and_month():
    stamps = [f"0{day}/02/2024 {hour:02}:00" for day in (1, 2) for hour in range(0, 24, 6)]
    assert list(stored(table(*stamps)))[-1] == "2024-02-02T17:00"


def test_daily_values_keep_their_date_in_any_zone_and_before_1970():
    for zone in ("-11:00", "+13:00", None):
        content = table("1948-02-28", "1948-02-29")
        assert stored(content, timezone=zone) == {"1948-02-28": 1, "1948-02-29": 2}


def test_a_daily_total_stamped_at_its_end_belongs_to_the_day_before():
    header = '"TOA5","a"\n"TIMESTAMP","Rain_mm_Tot"\n"TS","mm"\n"","Tot"\n'
    content = header + '"2024-03-02 00:00:00",4\n"2024-03-03 00:00:00",0\n'
    assert stored(content, "precipitation") == {"2024-03-01": 4, "2024-03-02": 0}


@pytest.mark.parametrize(
    ("odd", "reason"), [("2031-01-01 00:00", "future"), ("2000-01-01 00:00", "reset clock")]
)
def test_an_impossible_time_blocks_no_later_row(odd, reason):
    content = table(
        "2024-03-13 12:00", "2024-03-13 12:15", odd, "2024-03-13 12:45", "2024-03-13 13:00"
    )
    assert list(stored(content).values()) == [1, 2, 4, 5]
    assert [(r.line, reason in r.reason) for r in deliver(content).rejections] == [(4, True)]


def test_missing_is_not_zero_and_zero_and_negative_are_values():
    cells = ["0", "-0.5", "", "NAN", "INF", "-9999", "Eqp", "Ice", "99", "1x"]
    content = "date,Q (m3/s)\n" + "".join(f"2024-03-{13 + n},{c}\n" for n, c in enumerate(cells))
    delivery = deliver(content, missing=(99,))
    (column,) = delivery.measurements
    assert (column.values.tolist(), column.missing, column.rejected) == ([0, -0.5], 7, 1)
    assert [(r.line, r.column) for r in delivery.rejections] == [(11, "Q (m3/s)")]


def test_a_row_with_a_field_too_many_is_not_shifted_into_a_column():
    content = table("2024-03-13", "2024-03-14,7", "2024-03-15")
    assert stored(content) == {"2024-03-13": 1, "2024-03-15": 3}


def test_the_two_conductivities_are_different_variables():
    content = "time,Cond (mS/cm),SpCond (uS/cm),pH,Temp (C)\n2024-03-13 12:15,0.4,500,7,9\n"
    found = {m.variable.name: m.values[0] for m in deliver(content).measurements}
    assert found == {"conductivity": 400, "specific_conductance": 500, "water_temperature": 9}


def test_a_header_with_no_rows_is_zero_rows():
    assert [len(column.values) for column in deliver(table()).measurements] == [0]


def test_a_column_of_hours_and_a_blank_in_it():
    content = "Date,Hour,Q (m3/s)\n2024-03-13,6,1\n2024-03-13,,2\n2024-03-13,18,3\n"
    assert stored(content) == {"2024-03-13T05:00": 1, "2024-03-13T17:00": 3}


def test_a_zone_that_is_not_understood_is_pointed_out():
    delivery = deliver(table("2024-03-13 12:15", "2024-03-13 12:30", heading="Time (NST)"))
    assert "+01:00 as configured" in delivery.how_read
    assert "'NST'" in delivery.notes[0]


def test_an_offset_without_its_sign_is_no_zone_and_two_units_are_none():
    with pytest.raises(ReadError, match="it says 'GMT 04:00'"):
        deliver("Time GMT 04:00,Q (L/s)\n2024-03-13 10:00,1\n", timezone=None)
    with pytest.raises(ReadError, match="'L/s or m3/s' is no known unit"):
        deliver("Date,Q (L/s)\n,m3/s\n2024-03-13,1\n")


def test_each_header_has_the_zone_stated_above_it():
    blocks = [f"Time zone: UTC+{n}\n" + table(f"2024-03-13 1{n}:{n}0") for n in (3, 4)]
    assert list(stored("".join(blocks))) == ["2024-03-13T10:30", "2024-03-13T10:40"]


def test_one_site_is_picked_from_a_column():
    content = "date,Site,Q (m3/s)\n2024-03-13,A,1\n2024-03-13,B,2\n"
    assert stored(content, site_in_file="B") == {"2024-03-13": 2}


def test_a_column_about_something_else_is_no_flag():
    delivery = deliver("date,Q (m3/s),Water quality,Cd\n2024-03-13,1,poor,0.2\n")
    assert (delivery.measurements[0].flags.tolist(), len(delivery.left_out)) == ([0], 2)


def test_years_of_days_joined_out_of_order_are_no_reset_clock():
    days = np.r_[np.arange("2005", "2006", dtype="M8[D]"), np.arange("2000", "2005", dtype="M8[D]")]
    assert len(stored(table(*days))) == len(days)


def test_toa5():
    assert stored(TOA5) == {"2024-03-13T22:45": 1.2505, "2024-03-13T23:15": 0}
    assert list(stored(TOA5, "water_temperature").values()) == [9.5, 9.25]
    assert list(deliver(TOA5).left_out) == ["BattV_Min"]


def test_toa5_may_restart_with_another_unit():
    again = TOA5.replace("L/s", "m3/s").replace("2024-03", "2024-04")
    assert list(stored(TOA5 + again).values()) == [1.2505, 0, 1250.5, 0]


def test_rdb_keeps_its_zones_and_qualifiers():
    expected = {"2023-11-05T05:30": 2.8316846592, "2023-11-05T06:30": 5.6633693184}
    assert stored(RDB) == pytest.approx(expected)
    flags = deliver(RDB).measurements[0].flags.tolist()
    assert list(map(describe_flag, flags)) == ["ok", "estimated+provisional"]


def test_wokas():
    assert stored(WOKAS, timezone=None) == {"1988-02-01": 0.25, "1988-02-02": 0.5}


@pytest.mark.parametrize(
    ("content", "stated", "cure"),
    [
        (PLAIN, {"timezone": None}, "Set timezone"),
        (
            WOKAS.replace(".1988", ".1988 10:15").replace("02.02", "01.02"),
            {"timezone": None},
            "timezone",
        ),
        (table("01/02/2024 10:00", "01/02/2024 10:15"), {}, "date_order"),
        ("date;Q (L/s)\n2024-03-13;7,870\n2024-03-14;7,910\n", {}, "decimal"),
        ("date,Q\n2024-03-13,1\n", {}, "states no unit"),
        ("date,Q (pints)\n2024-03-13,1\n", {"columns": {"Q": ColumnMeaning("discharge")}}, "L/s"),
        (PLAIN, {"columns": {"flow": ColumnMeaning("discharge", "L/s")}}, "Correct `columns`"),
        (RDB + RDB.replace("01234567", "07654321"), {}, "site_in_file"),
        (
            "Date  Water level  Flow rate\n2024-03-13  1  2\n2024-03-14  1  2\n",
            {},
            "commas or tabs",
        ),
        (table(*["2024-03-13"] * 9), {}, "no time of day"),
        ("date,Site,Q (L/s)\n2024-03-13,A,1\n2024-03-13,B,2\n", {}, "site_in_file"),
        ("time,tz,Q (L/s)\n2024-03-13 01:00,UTC,1\n2024-03-13 02:00,IST,2\n", {}, "'IST'"),
        (b"", {}, "empty"),
        (b"PK\x03\x04" + bytes(99), {}, "damaged"),
        (np.random.default_rng(1).bytes(5000), {}, "binary"),
        ("Dear colleague,\nthe logger is broken.\n", {}, "no table"),
    ],
    ids=range(16),
)
def test_what_would_be_a_guess_is_refused_with_its_cure(content, stated, cure):
    with pytest.raises(ReadError, match=cure):
        deliver(content, **stated)


@pytest.mark.thorough
@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([PLAIN, TOA5, RDB, WOKAS]),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 30), st.binary(max_size=4)), max_size=4),
)
def test_a_mangled_file_gives_finite_values_or_the_readers_own_error(text, cuts):
    content = text.encode()
    for start, length, patch in cuts:
        content = content[:start] + patch + content[start + length :]
    try:
        delivery = deliver(content)
    except ReadError:
        return
    assert all(np.isfinite(column.values).all() for column in delivery.measurements)
