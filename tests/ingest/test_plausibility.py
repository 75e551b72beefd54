"""Files of kinds that no reader knows must end in a question, and real oddities must load."""

import numpy as np
import pandas as pd
import pytest
from support.observatories import catchment, flood_log, rows
from support.reading import deliver

from karstwatch.errors import ReadError
from karstwatch.ingest.model import ColumnMeaning

FLOW = flood_log(6, [30, 90])
WEATHER, DAILY_FLOW = catchment(2)


def csv(table, date_format=None):
    return table.to_csv(date_format=date_format, lineterminator="\n")


def swapped_by_a_spreadsheet(table):
    """Day and month change places wherever that gives a date."""
    dates = [f"{t:%Y-%d-%m}" if t.day <= 12 else f"{t:%Y-%m-%d}" for t in table.index]
    return csv(table.set_axis(pd.Index(dates, name="date")))


def taking_turns(table):
    return table * np.resize([1, 3], (len(table), 1))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (csv(pd.concat([FLOW, 2 * FLOW])), "several sites"),
        (csv(pd.concat([FLOW, 2 * FLOW]).sort_index()), "several sites"),
        (csv(pd.concat([DAILY_FLOW, 2 * DAILY_FLOW])), "same date"),
        (csv(taking_turns(FLOW)), "take turns"),
        (csv(FLOW, "%Y-%m-%d %I:%M"), "AM and PM"),
        (swapped_by_a_spreadsheet(DAILY_FLOW), "swapped day and month"),
        (csv(rows(*np.linspace(1001, 1013, 50), column="Air pressure (kPa)")), "no air pressure"),
        (csv(WEATHER[["Air temperature (degC)"]] + 273.15), "no air temperature"),
        (csv(WEATHER[["Rain (mm)"]] * 100), "more than anywhere"),
    ],
    ids=lambda value: value[:12].replace("\n", " "),
)
def test_a_reading_that_the_data_contradicts_is_refused(content, cause):
    with pytest.raises(ReadError, match=cause):
        deliver(content)


def test_only_the_doubted_column_is_left_out_until_the_user_names_it():
    content = csv(WEATHER + [0, 273.15])  # noqa: RUF005
    found = deliver(content)
    assert [column.column for column in found.measurements] == ["Rain (mm)"]
    assert "about 283 degC" in found.left_out["Air temperature (degC)"]
    named = deliver(content, columns={"Air temperature (degC)": ColumnMeaning("air_temperature")})
    assert len(named.measurements[0].values) == len(WEATHER)
    assert "no air temperature can be" in named.notes[0]


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (WEATHER[["Rain (mm)"]] * 10, "unusually much"),
        (WEATHER[["Rain (mm)"]] / 25.4, "unusually little"),
        (FLOW.set_axis(["EC25 (uS/cm)"], axis=1), "unusual for specific conductance"),
        (FLOW.set_axis(["Water temperature (degC)"], axis=1) + 50, "unusual for water"),
        (FLOW * 10_000, "unusual for discharge"),
        (FLOW.set_axis(pd.date_range("2024", periods=len(FLOW), freq="30s").floor("min")), "lost"),
        (DAILY_FLOW.rename({pd.Timestamp("2001-01-02"): pd.Timestamp("2000-11-02")}), "line 369"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_unusual_but_possible_loads_with_a_note(table, note):
    found = deliver(csv(table.rename_axis("time")))
    assert len(found.measurements[0].values) == len(table)
    assert note in " ".join(found.notes)


@pytest.mark.parametrize(
    "table",
    [
        FLOW,
        -FLOW,
        0 * FLOW,
        FLOW[::-1],
        pd.concat([FLOW, FLOW]),
        pd.concat([FLOW[:300], FLOW[280:] * 1.01]),
        pd.concat([DAILY_FLOW[n : n + 80] for n in range(640, -1, -80)]),
        DAILY_FLOW.sample(frac=1, random_state=1),
        DAILY_FLOW[-365:].sort_values("Q (m3/s)"),
        DAILY_FLOW.sort_index(key=lambda dates: dates.strftime("%d/%m/%Y")),
        WEATHER,
        WEATHER[-365:].sort_values("Rain (mm)")[["Air temperature (degC)"]],
        rows(*np.resize([4, 19, 4.2, 19.1], 60), step="12h", column="Air temperature (degC)"),
    ],
    ids=[
        *("floods", "reversed flow", "dry", "newest first", "repeated download", "overlap"),
        *("downloads in any order", "shuffled", "sorted by value", "sorted as text", "weather"),
        *("sorted by another column", "night and day"),
    ],
)
def test_odd_files_that_are_read_right_raise_no_doubt(table):
    found = deliver(csv(table))
    assert [len(column.values) for column in found.measurements] == [len(table)] * table.shape[1]
    assert found.notes == []


def test_a_record_of_years_that_is_sorted_by_value_loses_no_row():
    days = pd.date_range("2015-01-01", "2020-12-31")
    flow = (2 + np.sin(np.arange(len(days)) / 58)).round(1)
    table = pd.DataFrame({"date": days, "flow (m3/s)": flow})
    found = deliver(table.sort_values("flow (m3/s)", kind="stable").to_csv(index=False))
    assert (len(found.measurements[0].values), found.rejections) == (len(days), [])
