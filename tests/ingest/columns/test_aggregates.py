"""Maxima, minima and monthly values are not a variable's plain values, in any format."""

import json

import pytest
from support.reading import deliver, stored

from karstwatch.errors import ReadError
from karstwatch.ingest.model import ColumnMeaning

DAYS = ["2024-03-01", "2024-03-02", "2024-03-03"]
MONTHS = ["2024-01-01", "2024-02-01", "2024-03-01"]


def table(heading, dates=DAYS):
    return f"Date;{heading}\n" + "".join(f"{date};5\n" for date in dates)


def waterml(kind, more="", title="Discharge", unit="m3/s", dates=DAYS):
    point = "<point><MeasurementTVP><time>{}</time><value>5</value></MeasurementTVP></point>"
    return f"""<Collection xmlns="http://www.opengis.net/waterml/2.0"><OM_Observation>
    <observedProperty title="{title}"/><result><MeasurementTimeseries><defaultPointMetadata>
    <interpolationType href="http://www.opengis.net/def/waterml/2.0/interpolationType/{kind}"/>
    <uom code="{unit}"/>{more}</defaultPointMetadata>{"".join(map(point.format, dates))}
    </MeasurementTimeseries></result></OM_Observation></Collection>"""


def lasting(period):
    return f"<aggregationDuration>{period}</aggregationDuration>"


def zrxp(keys, dates=DAYS):
    rows = "".join(f"{date.replace('-', '')}000000 5\n" for date in dates)
    return f"#SANR7|*|CUNITm3/s|*|{keys}|*|\n{rows}"


def aquarius(label):
    return (
        f"# Time-series identifier: Discharge.{label}@Max Spring\n# Value units: m^3/s\n"
        f"# Value parameter: Discharge\n{table('Value')}"
    )


def usgs(statistic, parameter="30208"):
    stated = {"statistic_id": statistic, "parameter_code": parameter, "unit_of_measure": "m3/s"}
    return json.dumps(
        {"features": [{"properties": {"time": d, "value": 5, **stated}} for d in DAYS]}
    )


STATISTICS = [
    (waterml("MaxSucc"), "value", "maxima"),
    (waterml("MinPrec"), "value", "minima"),
    (waterml("Statistical"), "value", "statistic"),
    (waterml("Continuous", title="Daily maximum discharge"), "value", "maxima"),
    (waterml("AverageSucc", lasting("P1M")), "value", "monthly"),
    (waterml("AverageSucc", dates=MONTHS), "value", "monthly"),
    (zrxp("CNAMEQ|*|RTIMELVLmonthly"), "Q", "monthly"),
    (zrxp("CNAMEQ|*|RTIMELVLannual"), "Q", "more than a day"),
    (zrxp("CNAMEQ|*|RTYPEmean values", MONTHS), "Q", "monthly"),
    (zrxp("CNAMEQ|*|RTYPEmaximum values"), "Q", "maxima"),
    (zrxp("CNAMEQ|*|TSPATH/1/7/Q/Day.Min"), "Q", "minima"),
    (zrxp("CNAMEQmax"), "Qmax", "maxima"),
    (aquarius("Daily Max"), "Value", "maxima"),
    (aquarius("Monthly mean"), "Value", "monthly"),
    (usgs("00021"), "value", "statistic"),
    (usgs("00001", parameter=None), "value", "maxima"),
    (table("Flow, m3/s (max)"), "Flow, m3/s (max)", "maxima"),
    (table("Peak flow (m3/s)"), "Peak flow", "maxima"),
    (table("Débit minimal (m3/s)"), "Débit minimal", "minima"),
    (table("Monthly discharge (m3/s)"), "Monthly discharge", "monthly"),
    (table("Mean flow (m3/s)", MONTHS), "Mean flow", "monthly"),
]


@pytest.mark.parametrize(("text", "column", "reason"), STATISTICS, ids=range(len(STATISTICS)))
def test_a_statistic_is_loaded_only_if_columns_lists_it(text, column, reason):
    with pytest.raises(ReadError, match=reason):
        deliver(text)
    listed = {column: ColumnMeaning("discharge")}
    assert list(stored(text, columns=listed).values()) == [5, 5, 5]


@pytest.mark.parametrize(
    "text",
    [
        waterml("AverageSucc", lasting("P1D")),
        waterml("Continuous", lasting("PT15M"), title="Discharge, 15 min"),
        zrxp("CNAMEQ|*|RTIMELVLdaily|*|RTYPEmean values|*|TSPATH/1/Max/Q/15min.Cmd"),
        aquarius("Daily mean"),
        usgs("00003"),
        table("Mean flow, m3/s (15 min)"),
    ],
    ids=range(6),
)
def test_means_and_steps_in_minutes_are_plain_values(text):
    assert stored(text) == dict.fromkeys(DAYS, 5)


def test_the_extremes_of_air_temperature_are_variables():
    text = waterml("MaxSucc", title="Air temperature", unit="degC")
    assert stored(text, "air_temperature_max") == dict.fromkeys(DAYS, 5)


def test_a_probes_greatest_depth_is_not_its_stage():
    text = "Plot Title: Cave\n" + table("Depth max (m)")
    assert stored(text.replace(" max", ""), "stage") == dict.fromkeys(DAYS, 5)
    with pytest.raises(ReadError, match="maxima"):
        deliver(text)


@pytest.mark.parametrize("dates", [MONTHS, ["2024-01-31", "2024-02-29", "2024-03-31"]])
def test_by_the_month_rain_is_a_months_total_but_a_flow_may_be_a_visits(dates):
    with pytest.raises(ReadError, match="monthly"):
        deliver(table("Rain (mm)", dates))
    assert stored(table("Flow (m3/s)", dates)) == dict.fromkeys(dates, 5)
    assert "monthly dates" in deliver(table("Flow (m3/s)", dates)).notes[0]
