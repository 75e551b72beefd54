"""A value that its provider calls failed or missing does not count as a good one."""

import pytest
from support.observatories import ONE_STATION
from support.reading import deliver

from karstwatch.ingest.model import ColumnMeaning
from karstwatch.vocabulary.flags import describe_flag

GHCN = "XX000000001202402PRCP  125    2540 X     0P  " + "-9999   " * 28 + "\n"
QUALITY = '<quality href="http://www.opengis.net/def/waterml/2.0/quality/{}"/>'


def loaded(text, **settings):
    (column,) = deliver(text, **settings).measurements
    return dict(zip(column.values.tolist(), map(describe_flag, column.flags.tolist()), strict=True))


def test_rain_that_failed_noaas_check_is_flagged_as_unusable_until_accepted(folder):
    assert loaded(GHCN) == {12.5: "ok", 254: "out_of_range", 0: "estimated"}
    assert "marks as failed" in deliver(GHCN).notes[0]
    folder.configure(ONE_STATION).write("in/a.csv", GHCN)
    folder.ingest()
    flags = folder.export("v/s", "precipitation")["flag"]
    assert flags.tolist() == ["ok", "out_of_range", "estimated"]
    folder.correct("v/s", "precipitation", accept=True, reason="the observer confirms it")
    assert folder.export("v/s", "precipitation")["flag"].tolist() == ["ok", "ok", "estimated"]


def test_so_is_that_of_noaas_csv():
    text = 'STATION,DATE,PRCP,PRCP_ATTRIBUTES\nX,2024-02-01,1,",,7"\nX,2024-02-02,254,",X,7"\n'
    columns = {"PRCP": ColumnMeaning("precipitation", "mm")}
    assert loaded(text, columns=columns) == {1: "ok", 254: "out_of_range"}


@pytest.mark.parametrize(
    ("layout", "rows"),
    [
        ("timestamp,status,value", ["200 1", "255 2", "40 3"]),
        ("timestamp,value,status,remark", ['1 200 "a remark"', "2 255", "3"]),
        ("timestamp,value,primary_status,system_status", ["1 200 255", "2 255 0", "3 40"]),
    ],
)
def test_zrxp_status_255_is_missing_and_other_codes_are_named(layout, rows):
    text = f"#CNAMEQ|*|CUNITm3/s|*|\n#LAYOUT({layout})|*|\n"
    text += "".join(f"2024030{day}000000 {row}\n" for day, row in enumerate(rows, start=1))
    delivery = deliver(text)
    assert loaded(text) == {1: "ok", 3: "ok"}
    assert (delivery.measurements[0].missing, delivery.rejections) == (1, [])
    assert "status 200" in delivery.notes[0]
    assert "missing are not loaded" in delivery.notes[1]


def test_waterml_qualities():
    remarks = [QUALITY.format(own) for own in ("good", "estimate", "suspect", "missing")]
    remarks.append('<qualifier href="http://bom.gov.au/waterdata/services/qualifiers/210"/>')
    points = "".join(
        f"<point><MeasurementTVP><time>2024-03-0{day}</time><value>{day}</value>"
        f"<metadata>{remark}</metadata></MeasurementTVP></point>"
        for day, remark in enumerate(remarks, start=1)
    )
    text = f"""<OM_Observation xmlns="http://www.opengis.net/waterml/2.0"><result>
    <MeasurementTimeseries><defaultPointMetadata><uom code="m3/s"/></defaultPointMetadata>
    {points}</MeasurementTimeseries></result></OM_Observation>"""
    assert loaded(text) == {1: "ok", 2: "estimated", 3: "qualified", 5: "out_of_range"}


def test_a_tables_flag_condemns_a_value_only_as_a_whole_remark():
    remarks = ["good", "Bad", "bad weather", "Missing", "P:rejected"]
    text = "Date,Q (m3/s),Flag\n"
    text += "".join(f"2024-03-0{day},{day},{own}\n" for day, own in enumerate(remarks, start=1))
    assert loaded(text) == {
        1: "ok",
        2: "out_of_range",
        3: "qualified",
        5: "provisional+out_of_range",
    }


def test_aquarius_grade_unusable():
    text = (
        "# Value units: m^3/s\n# Value parameter: Discharge\nTimestamp,Value,Approval Level,Grade\n"
        "2024-03-01,1,Approved,-1\n2024-03-02,2,Approved,-2\n"
    )
    assert loaded(text) == {1: "ok", 2: "out_of_range"}


def test_hydrolab_beyond_the_sensors_range():
    text = 'Date,Time,"",Temp,""\nYYYY-MM-DD,HH:MM:SS,"",°C,""\n'
    text += "".join(f'2024-03-01,0{n}:00:00,"",{n},"{flag}"\n' for n, flag in enumerate(" #*"))
    assert loaded(text) == {0: "ok", 1: "out_of_range", 2: "qualified"}
