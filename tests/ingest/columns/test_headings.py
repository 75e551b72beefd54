import pyarrow as pa
import pytest

from karstwatch.ingest.columns.headings import assign_variables, split_unit
from karstwatch.ingest.model import Column
from karstwatch.ingest.times.zones import stated_zone


@pytest.mark.parametrize(
    ("heading", "variable"),
    [
        ("Cond (uS/cm)", "conductivity"),
        ("Non-specific conductance (uS/cm)", "conductivity"),
        ("Cond @25C (uS/cm)", "specific_conductance"),
        ("Conductivity (25°C) [uS/cm]", "specific_conductance"),
        ("Conductivité à 25°C (µS/cm)", "specific_conductance"),
        ("Leitfähigkeit bei 25°C (µS/cm)", "specific_conductance"),
        ("nLF Cond µS/cm", "specific_conductance"),
        ("SpC, μS/cm", "specific_conductance"),
        ("Tmax (degC)", "air_temperature_max"),
        ("Barom. (kPa)", "air_pressure"),
        ("Flow (L/min)", "discharge"),
        ("Rain total since start (mm)", "precipitation"),
        ("Q max (m3/s)", None),
        ("Cond uncertainty (uS/cm)", None),
        ("Depth to water level (m)", None),
        ("pH", None),
    ],
)
def test_what_a_heading_is_taken_for(heading, variable):
    assert (
        assign_variables([Column(heading, pa.array([]), split_unit(heading)[1])])[0].variable
        == variable
    )


@pytest.mark.parametrize(
    ("heading", "zone"),
    [
        ("Date-Time (ADT)", "-03:00"),
        ("DateTimeUTC", "+00:00"),
        ("time_utc", "+00:00"),
        ("Date (TU)", "+00:00"),
        ("Time (UTC+5.5)", "+05:30"),
        ("Time (est.)", None),
        ("Time (CST)", None),
        ("Date (DD/MM/YYYY)", None),
    ],
)
def test_the_zone_in_a_heading(heading, zone):
    assert stated_zone([heading], []) == zone
