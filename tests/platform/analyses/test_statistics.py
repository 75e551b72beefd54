"""The yearbook, against closed forms, and against pandas and SciPy used directly."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy
from support.observatories import ONE_STATION, Folder
from support.simulated_springs import parallel_stores

FLOW = parallel_stores(3, 21).days["Q (m3/s)"].round(5)
FLOW = FLOW.drop(FLOW["2005-01-01":"2005-03-31"].index)
YEAR = FLOW.index.year + (FLOW.index.month >= 10)
KEPT = FLOW[~YEAR.isin([2000, 2005, 2021])].groupby(YEAR[~YEAR.isin([2000, 2005, 2021])])

pytestmark = pytest.mark.xdist_group("statistics")


def yearbook(folder, flow_m3s, settings=""):
    folder.configure(f"{ONE_STATION}[sites.v.statistics]\n{settings}")
    folder.write("in/a.csv", flow_m3s.rename_axis("date").to_frame("Q (m3/s)"))
    return folder.computed("v", "statistics")


def daily(values, start="2000-10-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values)))


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("yearbook"))
    return folder, yearbook(folder, FLOW)


def test_years_and_months_are_those_of_pandas(shared):
    result = shared[1]
    years, months = result.tables["years"].set_index("year"), result.tables["months"]
    expected = KEPT.agg(["mean", "max", lambda flow: flow.rolling(7).mean().min()])
    assert list(years.index) == list(expected.index)
    np.testing.assert_allclose(years[["mean_m3s", "max_m3s", "min_7day_m3s"]], expected)
    np.testing.assert_allclose(months["mean_m3s"], FLOW.resample("MS").mean())
    assert result.warnings[0].endswith("2000 (74 %), 2005 (75 %) and 2021 (24 %)")
    kept = pd.concat(flow for _, flow in KEPT)
    assert (
        kept > result.metrics["flow_exceeded_90_percent_of_the_time_m3s"]
    ).mean() == pytest.approx(0.9, abs=1e-3)


def test_low_flows_are_scipys_quantiles(shared):
    metrics, table = shared[1].metrics, shared[1].tables["low_flows"]
    assert set(table["return_period_years"]) == {2, 5, 10, 20}
    for row in table.itertuples():
        logs = np.log(
            KEPT.agg(lambda flow, days=row.duration_days: flow.rolling(days).mean().min())
        )
        fit = scipy.stats.pearson3(logs.skew(), logs.mean(), logs.std())
        assert row.discharge_m3s == pytest.approx(np.exp(fit.ppf(1 / row.return_period_years)))
        assert row.low_m3s < row.discharge_m3s < row.high_m3s
        if (row.duration_days, row.return_period_years) == (7, 10):
            assert metrics["flow_7q10_m3s"] == row.discharge_m3s
            assert metrics["mam7_m3s"] == pytest.approx(np.exp(logs).mean())
    logs = np.log(KEPT.agg(lambda flow: flow.resample("MS").mean().min()))
    assert metrics["qmna5_m3s"] == pytest.approx(np.exp(logs.mean() - 0.841621 * logs.std()))


def test_the_workbook_holds_the_finding_and_every_table(shared):
    folder, result = shared
    assert folder.command("results", "v/s", "statistics", "--output", "book.xlsx").returncode == 0
    sheets = pd.read_excel(folder.path / "book.xlsx", sheet_name=None)
    assert list(sheets) == ["summary", *result.tables]
    assert sheets["summary"].set_index("name")["value"]["finding"] == result.finding
    np.testing.assert_allclose(sheets["years"]["mean_m3s"], result.tables["years"]["mean_m3s"])
    assert openpyxl.load_workbook(folder.path / "book.xlsx")["months"]["A2"].is_date


def test_a_sine_has_one_drought_a_year_of_known_length_and_deficit(folder):
    flow_m3s = daily(2 + np.cos(2 * np.pi * (np.arange(3 * 365) + 0.5) / 365))
    droughts = yearbook(folder, flow_m3s, "threshold_m3s = 1.5").tables["droughts"]
    deficit_m3 = 86400 * 365 / (2 * np.pi) * (np.sqrt(3) - np.pi / 3)
    assert droughts["duration_days"].tolist() == pytest.approx([365 / 3] * 3, abs=1)
    assert droughts["deficit_m3"].tolist() == pytest.approx([deficit_m3] * 3, rel=1e-3)
    assert droughts["complete"].all()


def test_a_short_record_gives_its_years_and_no_rare_flow(folder):
    result = yearbook(folder, FLOW[:"2002-12-31"], "year_start_month = 1")
    assert result.tables["years"]["year"].tolist() == [2000, 2001, 2002]
    assert result.tables["low_flows"].empty
    assert result.metrics["flow_7q10_m3s"] is None
    assert result.support == "weak"
    assert "low flows cannot be told yet" in result.finding
    assert "the best has 50 %" in yearbook(Folder(folder.path / "b"), FLOW[:"2000-07-01"]).reason


def test_a_spring_that_dries_in_a_third_of_its_years_has_no_7q10(folder):
    days = np.arange(15 * 365)
    lows = np.tile([-0.3, 0.2, 0.5], 5) * np.linspace(1, 1.3, 15)
    result = yearbook(
        folder, daily((1 + lows[days // 365] + np.cos(2 * np.pi * days / 365)).clip(0))
    )
    flows = result.tables["low_flows"].query("duration_days == 7").set_index("return_period_years")
    assert flows["discharge_m3s"].gt(0).tolist() == [True, False, False, False]
    assert result.metrics["flow_7q10_m3s"] == 0


def test_a_falling_spring_is_said_to_fall(folder):
    years = np.arange(20 * 365) / 365
    wiggle = np.random.default_rng(1).normal(0, 0.05, 20).repeat(365)
    result = yearbook(folder, daily(3 - 0.05 * years + wiggle + 0.5 * np.sin(2 * np.pi * years)))
    trend = result.tables["trends"].set_index("statistic").loc["mean_m3s"]
    means = result.tables["years"]["mean_m3s"]
    assert trend["slope_m3s_per_year"] == pytest.approx(scipy.stats.theilslopes(means).slope)
    assert trend.filter(like="slope").tolist() == pytest.approx([-0.05] * 3, rel=0.2)
    assert "the mean flow is falling" in result.finding
