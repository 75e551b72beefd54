"""OTT, GRDC, NRFA, UVF, CEDEX, KNMI and LEV files in their published layouts. All are invented."""

import pytest
from support.reading import deliver, stored

from karstwatch.errors import ReadError
from karstwatch.ingest.model import ColumnMeaning
from karstwatch.vocabulary.flags import describe_flag


def flags(content, **settings):
    return list(map(describe_flag, deliver(content, **settings).measurements[0].flags.tolist()))


def tags(sensor, station="000000H001", dates="YYYYMMDD"):
    return (
        f"<STATION>{station}</STATION><SENSOR>{sensor}</SENSOR><DATEFORMAT>{dates}</DATEFORMAT>\n"
    )


STAGE = {"0010": ColumnMeaning("stage", "cm")}


@pytest.mark.parametrize(
    "content",
    [
        f"{tags('0010')}20240313;234500;125\n20240314;000000;250.0\n20240314;001500;---/[05]\n",
        f"{tags('0010')}20240313;234500;125\n{tags('0020')}20240313;234500;9\n"
        f"{tags('0010')}20240314;000000;250\n20240314;001500;---\n",
        f"{tags('0010')}<FIRMWARE>1.2</FIRMWARE>\n20240313;23:45:00;125,000\n20240314;0:00:00;250\n",
        f"{tags('0010', dates='DD.MM.YYYY')}13.03.2024;234500;125\n14.03.2024;000000;250\n",
        f"{tags('0010').strip()},,\r\n20240313,234500,125\r\n20240314,0,250\r\n",
    ],
    ids=["error code", "transmissions", "further tags", "day first", "resaved"],
)
def test_an_ott_sensor_is_named_by_its_number(content):
    assert deliver(content, columns=STAGE).rejections == []
    expected = {"2024-03-13T22:45": 1.25, "2024-03-13T23:00": 2.5}
    assert stored(content, "stage", columns=STAGE) == expected


def test_ott_stations_are_not_mixed_and_sensors_are_not_guessed():
    rows = "20240313;234500;{0}\n20240314;000000;{0}\n"
    content = tags("0010", "A") + rows.format(100) + tags("0010", "B") + rows.format(200)
    with pytest.raises(ReadError, match="site_in_file"):
        deliver(content, columns=STAGE)
    with pytest.raises(ReadError, match="'0010'"):
        deliver(content, site_in_file="B")
    assert set(stored(content, "stage", columns=STAGE, site_in_file="B").values()) == {2}


GRDC = """# Title:                 GRDC STATION DATA FILE
# GRDC-No.:              6990001
# Data Set Content:      MEAN {} DISCHARGE
# Unit of measure:                  m³/s
# DATA
YYYY-MM-DD;hh:mm;{}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp850"])
def test_grdc_prefers_its_corrected_value_and_keeps_its_flags(encoding):
    rows = [(1.5, -999, -999), (20, 2, 1), (-999, 3, 900), (-999, -999, -999), (5, 5, 99)]
    content = GRDC.format("DAILY", " Original; Calculated; Flag") + "".join(
        f"1901-01-0{day};--:--; {original:9.3f}; {calculated:9.3f}; {flag}\n"
        for day, (original, calculated, flag) in enumerate(rows, start=1)
    )
    expected = {"1901-01-01": 1.5, "1901-01-02": 2, "1901-01-03": 3, "1901-01-05": 5}
    assert stored(content.encode(encoding)) == expected
    assert flags(content) == ["ok", "qualified", "estimated", "out_of_range"]


NRFA = """file,timestamp,2024-02-19T10:31:07
station,id,99001
station,descriptionGeneral,"Weir, rebuilt; drowns."
dataType,id,{}
dataType,name,{}
dataType,units,{}
data,first,2003-10-01
"""


def test_nrfa_rows_may_have_a_flag():
    content = NRFA.format("gdf", "Gauged Daily Flow", "m3/s")
    content += "2003-10-01,1.388\n2003-10-02,,M\n2003-10-03,987.000,E\n2003-10-04\n"
    assert stored(content) == {"2003-10-01": 1.388, "2003-10-03": 987}
    assert flags(content) == ["ok", "estimated"]


def test_the_third_field_of_nrfa_rain_is_no_flag():
    content = NRFA.format("cdr", "Catchment Daily Rainfall", "mm")
    content += "2003-10-01,1.3,2000\n2003-10-02,0.0,3000\n"
    assert stored(content, "precipitation") == {"2003-10-01": 1.3, "2003-10-02": 0}
    assert flags(content) == ["ok", "ok"]


@pytest.mark.parametrize(
    "content",
    [
        GRDC.format("MONTHLY", " Original; Calculated; Flag") + "1951-01-00;--:--; 2.030; 2; 99\n",
        NRFA.format("gmf", "Gauged Monthly Flow", "m3/s") + "2003-10,1.388\n",
        "indroea;anomes;hmedmes;qmedmes\n9027;200910;0.5;1.2\n",
    ],
    ids=["grdc", "nrfa", "cedex"],
)
def test_monthly_files_are_refused_by_name(content):
    with pytest.raises(ReadError, match=r"monthly.*Load the.* daily"):
        deliver(content, columns={"Original": ColumnMeaning("discharge", "m3/s")})


def uvf(quantity, *rows, facts=""):
    period = rows[0][:10] + rows[-1][:10]
    return f"{facts}*Z\n{quantity}\nQuelltopf      0 0 0\n{period}Zeit\n" + "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    "quantity",
    ["Abfluss        l/s            1900 2000", "Q l/s 1900 2000", "ABFLUSS: l/s   1900 2000"],
)
def test_uvf_passes_into_the_next_century(quantity):
    content = uvf(quantity, "9912312300      1500", "0001010000-777.00000", "0001010100.500000000")
    assert stored(content) == {"1999-12-31T22:00": 1.5, "2000-01-01T00:00": 0.0005}


def test_uvf_takes_its_century_from_the_header_and_may_hold_several_series():
    content = uvf("Abfluss        cbm/s          1900 1900", "2103010000 2", "2103020000 3")
    content += uvf("Wasserstand    cm             1900 1900", "2103010000 50", "2103020000 75")
    assert stored(content) == {"1921-03-01": 2, "1921-03-02": 3}
    assert stored(content, "stage") == {"1921-03-01": 0.5, "1921-03-02": 0.75}


def test_a_uvf_mass_curve_gives_its_rises():
    rows = ["7311050200 0", "7311050224 0", "7311050240 .3", "7311050255 .5", "7311050414 .5"]
    facts = "$ib Funktion-Interpretation: Summenlinie\n"
    content = uvf("Niederschlag: mm              1900 1900", *rows, "7311050420 .8", facts=facts)
    assert sum(stored(content, "precipitation").values()) == pytest.approx(0.8)


@pytest.mark.parametrize("mark", ".,")
def test_cedex_gives_one_gauge_with_its_units(mark):
    content = "indroea;fecha;altura;caudal\n1033;01/02/1912;0.3;6.342\n1033;02/02/1912;-0.45;\n"
    content = (content + "1034;01/02/1912;;123\n").replace(".", mark)
    with pytest.raises(ReadError, match=r"1033, 1034.*site_in_file"):
        deliver(content)
    assert stored(content, site_in_file="1033") == {"1912-02-01": 6.342}
    assert stored(content, "stage", site_in_file="1033") == {"1912-02-01": 0.3, "1912-02-02": -0.45}
    assert stored(content, site_in_file="1034") == {"1912-02-01": 123}


def test_cedex_columns_may_be_in_another_order():
    content = "FECHA,CAUDAL,INDROEA\n01/02/1912,6.342,1033\n02/02/1912,5,1033\n01/02/1912,1,1034\n"
    assert stored(content, site_in_file="1033") == {"1912-02-01": 6.342, "1912-02-02": 5}


def test_knmi_writes_tenths_and_minus_one_for_a_trace():
    content = "# STN,YYYYMMDD,   RH,   TG\n\n  260,20210101,   37,   -1\n"
    content += "  260,20210102,   -1,  105\n  260,20210103,     ,     \n"
    assert stored(content, "precipitation") == pytest.approx({"2021-01-01": 3.7, "2021-01-02": 0})
    assert list(stored(content, "air_temperature").values()) == pytest.approx([-0.1, 10.5])
    assert flags(content) == ["ok", "below_limit"]
    with pytest.raises(ReadError, match="states no unit"):
        deliver("STN,YYYYMMDD,RH\n260,20210101,3.7\n")


def test_knmi_rain_read_at_eight_belongs_to_the_day_before():
    content = "RD = rain from 08.00 - 08.00 UTC\nSTN,YYYYMMDD,   RD,   SX,\n550,20000301,   20,,\n"
    assert stored(content, "precipitation") == {"2000-02-29": 2}
    assert stored(content, "precipitation", stamps="start") == {"2000-03-01": 2}


def test_knmi_hours_end_in_utc():
    content = "# STN,YYYYMMDD,HH,RH\n260,20210101,23,10\n260,20210101,24,0\n260,20210102,1,20\n"
    expected = {"2021-01-01T23:00": 1, "2021-01-02T00:00": 0, "2021-01-02T01:00": 2}
    assert stored(content, "precipitation") == expected


def test_each_lev_channel_has_the_unit_of_its_own_section():
    content = """Data file for DataLogger.
[Channel 1]
  Identification =LEVEL
  Reference      =0.00      m
[Channel 2]
  Identification =TEMPERATURE
[CHANNEL 1 from data header]
  Identification =LEVEL
  Unit           =ft
[CHANNEL 2 from data header]
  Identification =TEMPERATURE
  Unit           =°F
[Data]
2
2017/04/18 11:00:00.0     10.0000      50.000
2017/04/18 11:15:00.0     20.0000      41.000
"""
    assert list(stored(content, "stage").values()) == pytest.approx([3.048, 6.096])
    assert list(stored(content, "water_temperature").values()) == pytest.approx([10, 5])
