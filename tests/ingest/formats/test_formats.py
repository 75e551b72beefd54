"""The layouts of loggers and agencies, with invented values."""

import gzip
import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reading import deliver, stored

from karstwatch.errors import ReadError
from karstwatch.ingest.content import archives
from karstwatch.vocabulary.flags import describe_flag

HOBO = """"Plot Title: Sink"
"#","Date Time, GMT+02:00","Abs Pres, kPa (LGR S/N: 1)","Temp, °C (LGR S/N: 1)","Stopped"
1,03/13/24 11:45:00 PM,101.5,9.5,
2,03/14/24 12:00:00 AM,102.5,9.25,
3,03/14/24 12:01:10 AM,,,Logged
"""
XLE = """<?xml version="1.0" ?><Body_xle><Instrument_info_data_header><Location>A & B</Location>
</Instrument_info_data_header><Ch1_data_header><Identification>LEVEL</Identification><Unit>cm</Unit>
</Ch1_data_header><Data><Log><Date>2024/03/13</Date><Time>23:45:00</Time><ch1>1,250</ch1></Log>
<Log><Date>2024/03/14</Date><Time>00:00:00</Time><ch1>2,500</ch1></Log></Data></Body_xle>"""
MON = """Data file for DataLogger.
[Logger settings]
  Instrument type =Baro-Diver=11
  Instrument number =UTC+2
[Channel 1]
  Identification =PRESSURE
  Reference level =400.0 cm
[Data]
2
2024/03/13 23:45:00.0  1000.0
2024/03/14 00:00:00.0  2000.0
END OF DATA FILE OF DATALOGGER FOR WINDOWS
"""
WIN_SITU = """Application:,WinSitu.exe
Time Zone: Eastern Standard Time
Date and Time,Seconds,Specific Conductivity (µS)
3/10/2024 1:45:00 AM,0,500
3/10/2024 3:00:00 AM,900,510
3/13/2024 3:00:00 AM,260100,520
"""
ZRXP = """#SANR7|*|CNAMEQ|*|CUNITl/s|*|TZEtc/GMT-2|*|RINVAL-1|*|
#LAYOUT(timestamp,status,value,remark)|*|
20240313234500 200 1250 "a remark"
20240314000000 200 2500
20240314001500 255 -1
"""
SERIES = """<om:OM_Observation><om:observedProperty xlink:title="Discharge"/><om:result>
<w:MeasurementTimeseries id="TS.USGS.1.00060.1.{}"><w:defaultPointMetadata><w:uom code="m3/s"/>
<w:qualifier xlink:title="Provisional"/></w:defaultPointMetadata><w:point><w:MeasurementTVP>
<w:time>2024-03-13</w:time><w:value>{}</w:value></w:MeasurementTVP></w:point>
</w:MeasurementTimeseries></om:result></om:OM_Observation>"""
WATERML = (
    '<w:Collection xmlns:w="http://www.opengis.net/waterml/2.0" xmlns:om="o" xmlns:xlink="x">'
    f"{SERIES.format('00001', 9)}{SERIES.format('00003', 5)}</w:Collection>"
)
FEATURES = json.dumps(
    {
        "features": [
            {"properties": {"time": day, "value": value, "parameter_code": code}}
            for day, value, code in [
                ("2024-03-14", "2", "30208"),
                ("2024-03-13", 1, "30208"),
                ("2024-03-13", "7", "00010"),
            ]
        ]
    }
)
EHYD = """HZB-Nummer: ;1
Exportzeitreihe: ;Quellschüttung,I,Mit,T,1
Einheit: ;l/s
Werte:
13.03.2024 00:00:00 ; 1250,5
14.03.2024 00:00:00 ;Lücke
"""
GHCN = "XX000000001202402PRCP  125   " + "   10 X " + "-9999   " * 29 + "\n"
DWD = "STATIONS_ID;MESS_DATUM;QN_4; RSK; TMK;eor\n 1;20240313;3; 4.5;-999;eor\n"
METEO = "NUM_POSTE;AAAAMMJJ;RR;QRR\n1;20240313;4.5;2\n2;20240313;9;1\n"
AT_PLUS_TWO = ("2024-03-13T21:45", "2024-03-13T22:00")
SAMPLES = [HOBO, XLE, MON, WIN_SITU, ZRXP, WATERML, FEATURES, EHYD, GHCN, DWD, METEO]


@pytest.mark.parametrize(
    ("text", "variable", "times", "values"),
    [
        (HOBO, "pressure", AT_PLUS_TWO, [101.5, 102.5]),
        (HOBO, "water_temperature", AT_PLUS_TWO, [9.5, 9.25]),
        (HOBO.replace("Sink", "Baro"), "air_pressure", AT_PLUS_TWO, [101.5, 102.5]),
        (XLE, "stage", ("2024-03-13T22:45", "2024-03-13T23:00"), [0.0125, 0.025]),
        (
            XLE.replace(">cm<", ">kPa<"),
            "pressure",
            ("2024-03-13T22:45", "2024-03-13T23:00"),
            [1.25, 2.5],
        ),
        (
            MON.replace("Baro-", "Barolo ").replace("C+2", "C +2"),
            "pressure",
            AT_PLUS_TWO,
            [98.0665, 196.133],
        ),
        (MON, "air_pressure", AT_PLUS_TWO, [98.0665, 196.133]),
        (ZRXP, "discharge", AT_PLUS_TWO, [1.25, 2.5]),
        (WATERML, "discharge", ["2024-03-13"], [5]),
        (FEATURES, "discharge", ["2024-03-13", "2024-03-14"], [1, 2]),
        (EHYD, "discharge", ["2024-03-13"], [1.2505]),
        (GHCN, "precipitation", ["2024-02-01", "2024-02-02"], [12.5, 1]),
        (DWD, "precipitation", ["2024-03-13"], [4.5]),
    ],
    ids=range(13),
)
def test_variable_unit_and_zone_come_from_the_file(text, variable, times, values):
    assert stored(text, variable) == pytest.approx(dict(zip(times, values, strict=True)))
    assert deliver(text).rejections == []


def test_providers_doubts_become_flags():
    for text, site, flags in [
        (WATERML, None, ["provisional"]),
        (GHCN, None, ["ok", "out_of_range"]),
        (METEO, "1", ["qualified"]),
    ]:
        (column,) = deliver(text, site_in_file=site).measurements
        assert list(map(describe_flag, column.flags.tolist())) == flags


def test_a_clock_that_is_seen_to_follow_summer_time_needs_a_named_zone():
    with pytest.raises(ReadError, match="summer time"):
        deliver(WIN_SITU, timezone="-05:00")
    found = stored(WIN_SITU, "specific_conductance", timezone="America/New_York")
    assert list(found)[:2] == ["2024-03-10T06:45", "2024-03-10T07:00"]


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_an_archive_of_one_data_file_is_opened():
    for content in (gzip.compress(DWD.encode()), zipped(Metadaten="x", produkt_klima=DWD)):
        assert stored(content, "precipitation") == {"2024-03-13": 4.5}


def test_an_archive_may_not_expand_without_limit(monkeypatch):
    monkeypatch.setattr(archives, "MAX_BYTES", 10_000)
    for content in (gzip.compress(bytes(20_000)), zipped(a=bytes(20_000))):
        with pytest.raises(ReadError, match="expands to over"):
            deliver(content)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (XLE.replace("<Body", '<!DOCTYPE a [<!ENTITY b "c">]><Body'), "entities"),
        (XLE[:-30], "unfinished XML"),
        (FEATURES[:-9], "unfinished GeoJSON"),
        ("<a><b/></a>", "no known format"),
        (METEO, 'site_in_file = "1"'),
        (zipped(a=DWD, b=DWD), "2 files"),
        ("date,Q (L/s)\n2024-03-13," + "1" * 200_000, "line 2 is over"),
        ("date" + ",Q" * 3000 + "\n2024-03-13" + ",1" * 3000, "the limit is 2,000"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_safely_is_refused(content, complaint):
    with pytest.raises(ReadError, match=complaint):
        deliver(content)


@pytest.mark.thorough
@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 30),
            st.sampled_from(["", "\n", ";", "\0", "é", "9", " ", '"']),
        ),
        max_size=4,
    ),
)
def test_a_mangled_file_gives_finite_values_or_the_readers_own_error(text, cuts):
    for share, length, insert in cuts:
        place = int(share * len(text))
        text = text[:place] + insert + text[place + length :]
    try:
        delivery = deliver(text)
    except ReadError:
        return
    assert all(np.isfinite(column.values).all() for column in delivery.measurements)
