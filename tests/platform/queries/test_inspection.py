"""`inspect` shows what loading would give, so that a wrong reading is plain to see."""

import json

import numpy as np
import pytest
from support.observatories import CASES, catchment, rows
from typer.testing import CliRunner

from karstwatch.cli import app


def inspected(path, *options):
    return CliRunner().invoke(app, ["inspect", str(path), *options], catch_exceptions=False).stdout


def test_a_counter_shows_its_rain_and_not_the_sum_of_its_readings():
    printed = inspected(CASES / "files/rain_counter_a.csv")
    assert "55.4 mm in 7 days" in printed
    assert "read as a counter" in printed


def test_years_of_rain_are_shown_per_year(folder):
    weather = catchment(3)[0]
    rain, air = json.loads(inspected(path := folder.write("a.csv", weather), "--json"))["series"]
    assert (rain["total"], air["total"]) == (pytest.approx(weather["Rain (mm)"].sum()), None)
    assert [air["lowest"], air["highest"]] == weather.iloc[:, 1].agg(["min", "max"]).tolist()
    assert f"{weather['Rain (mm)'].mean() * 365.25:.1f} mm a year" in inspected(path)


def test_the_step_and_the_sketch_show_a_gap(folder):
    log = rows(*np.arange(128) // 16, step="10min")
    printed = inspected(folder.write("a.csv", log.drop(log.index[64:80])))
    assert "10 min  0 to 7 m3/s" in printed
    assert "▁▁▁▁▂▂▂▂▃▃▃▃▄▄▄▄····▆▆▆▆▇▇▇▇████" in printed


def test_a_column_that_loading_would_leave_out_is_shown_as_left_out(folder):
    path = folder.write("a.csv", rows(*np.linspace(990, 1010, 30), column="Air pressure (kPa)"))
    assert "left out 'Air pressure (kPa)': its values are about 1,000 kPa" in inspected(path)
    assert json.loads(inspected(path, "--json"))["series"] == []
