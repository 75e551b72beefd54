"""The forecast, on catchments that another model simulates."""

import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, Folder, rows
from support.simulated_catchments import SITE, simulate

PERIODS = """
[sites.v.simulation]
calibration = [2000-01-01, 2004-12-31]
validation = [2005-01-01, 2007-12-31]
"""
BAND = ["low_m3s", "median_m3s", "high_m3s"]
WEATHER, FLOW = simulate("temperate", 8)
WEATHER = WEATHER.copy()
WEATHER.loc["2006-03-09":"2006-03-12", "Air temperature (degC)"] = np.nan
WEATHER.loc["2006-11-20", "Rain (mm)"] = np.nan

pytestmark = pytest.mark.xdist_group("forecast")


def forecast(folder, weather=WEATHER, flow=FLOW, settings=PERIODS):
    folder.configure(SITE + settings)
    folder.write("weather.csv", weather)
    folder.write("spring.csv", flow)
    return folder.computed("v", "forecast")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return forecast(Folder(tmp_path_factory.mktemp("whole")))


def test_it_beats_an_unchanged_flow_and_its_band_holds(whole):
    past = whole.tables["hindcasts"].dropna()
    flow_m3s = FLOW["Q (m3/s)"]
    later = past["issued"] + pd.to_timedelta(past["lead_days"], unit="D")
    assert past["observed_m3s"].tolist() == flow_m3s[later].tolist()
    errors = pd.DataFrame({"own": past["median_m3s"], "unchanged": flow_m3s[past["issued"]].array})
    errors = errors.sub(past["observed_m3s"], axis=0).abs().groupby(past["lead_days"]).mean()
    skill = 100 * (1 - errors["own"] / errors["unchanged"])
    assert whole.tables["skill"]["skill_percent"].tolist() == pytest.approx(skill.tolist())
    assert list(skill.index) == [1, 3, 7, 14, 30]
    assert (skill > 10).all()
    assert 0.85 <= past["observed_m3s"].between(past["low_m3s"], past["high_m3s"]).mean() <= 0.95
    assert (whole.metrics["issued"], whole.metrics["method"]) == ("2007-12-31", "corrected model")
    assert whole.support == "firm"


def test_the_outlook_goes_on_from_its_last_day(whole):
    ahead, outlook = whole.tables["daily"], whole.tables["outlook"]
    assert ahead["lead_days"].tolist() == list(range(1, 31))
    assert outlook["lead_days"].tolist() == list(range(30, 181))
    assert outlook[BAND].iloc[0].tolist() == pytest.approx(ahead[BAND].iloc[-1].tolist())
    assert outlook["median_m3s"][1] == pytest.approx(outlook["median_m3s"][0], rel=0.05)


@pytest.mark.parametrize(
    ("day", "method"),
    [
        ("2006-03-10", "corrected model"),  # in a gap of the temperature
        pytest.param("2005-01-20", "corrected model", marks=pytest.mark.thorough),
        pytest.param("2006-11-20", "flow alone", marks=pytest.mark.thorough),  # without rain
    ],
)
def test_a_record_cut_at_a_day_gives_that_days_hindcast(whole, folder, day, method):
    live = forecast(folder, WEATHER[:day], FLOW[:day])
    past = whole.tables["hindcasts"].query("issued == @day").set_index("lead_days")[BAND]
    assert (live.metrics["issued"], live.metrics["method"]) == (day, method)
    np.testing.assert_allclose(
        live.tables["daily"].set_index("lead_days")[BAND].loc[past.index], past, rtol=1e-9
    )


@pytest.mark.thorough
def test_rain_after_the_last_flow_brings_its_flood(folder):
    truth_m3s = FLOW["Q (m3/s)"]
    peak = (truth_m3s["2007":] - truth_m3s.shift(7)).idxmax()
    day, until = (peak + pd.Timedelta(days=days) for days in (-7, 3))
    blind = forecast(folder, WEATHER[:day], FLOW[:day])
    informed = forecast(folder, WEATHER[:until], FLOW[:day])
    errors = [abs(own.metrics["in_7_days_m3s"] - truth_m3s[peak]) for own in (informed, blind)]
    assert errors[0] < errors[1] / 2
    assert informed.metrics["known_weather_days"] == 10
    assert informed.finding.startswith("With the weather of the next 10 days")
    pd.testing.assert_frame_equal(informed.tables["hindcasts"], blind.tables["hindcasts"])


def test_without_weather_it_uses_past_flow_and_waits_for_a_day_to_end(folder):
    hourly = FLOW[:"2002-12-31"].resample("3h").interpolate().rename_axis("time")
    folder.configure(ONE_STATION).write("in/a.csv", hourly[:"2002-12-20 21:00"])
    result = folder.computed("v", "forecast")
    assert folder.export("v/s", "discharge", daily=True).index[-1].day == 20
    assert (result.metrics["issued"], result.metrics["method"]) == ("2002-12-19", "flow alone")
    assert result.finding.startswith("By past flow alone")
    assert "needs daily precipitation" in result.warnings[0]
    assert result.tables["outlook"].empty


def test_a_band_below_all_gauged_flow_is_called_an_extrapolation(folder):
    flow = FLOW[:"2003-12-31"].copy()
    flow.iloc[-60:, 0] = flow.iloc[:, 0].min() * np.geomspace(1.5, 0.8, 60)
    folder.configure(ONE_STATION).write("in/a.csv", flow)
    for analysis, table in (("forecast", "daily"), ("recession", "forecast")):
        result = folder.computed("v", analysis)
        ahead = result.tables[table]
        assert ahead["extrapolated"].any()
        assert ahead["extrapolated"].eq(ahead["low_m3s"] < 0.999999 * flow.iloc[-1, 0]).all()
        assert any("below the lowest flow on record" in text for text in result.warnings)
    assert folder.results("v", "forecast").support == "weak"


def test_a_dry_spring_is_forecast_dry_and_a_short_record_is_skipped(folder):
    dry = (FLOW[:"2003-09-15"] - FLOW.quantile(0.45)).clip(lower=0)
    folder.configure(ONE_STATION).write("in/a.csv", dry[:"2001-01-31"])
    assert folder.computed("v", "forecast").reason == "needs 660 days of discharge; found 397"
    folder.write("in/a.csv", dry)
    ahead = folder.computed("v", "forecast").tables["daily"]
    assert dry.iloc[-5:, 0].eq(0).all()
    assert ahead["median_m3s"][:3].max() < 0.01
    assert ahead[BAND].ge(0).all(axis=None)


def test_a_site_alerts_on_the_chance_within_so_many_days(folder):
    """Each year the flow falls by 1 % a day from 2 m3/s. Today it is 15 days short of 1 m3/s."""
    flow_m3s = 2 * np.exp(-0.01 * (np.arange(5 * 200 + 55) % 200))
    flow_m3s *= np.random.default_rng(0).normal(1, 0.003, len(flow_m3s))
    start = pd.Timestamp.now().normalize() - pd.Timedelta(days=len(flow_m3s))
    folder.write("in/a.csv", rows(*flow_m3s, start=start, step="D"))
    for days, count in ((7, 0), (25, 1), (90, 1)):
        settings = (
            f"[sites.v.simulation]\nthreshold_m3s = 1\n[sites.v.alerts]\nlow_flow_days = {days}"
        )
        folder.configure(ONE_STATION + settings).run("v", "forecast")
        alerts = folder.status().alerts.query("kind == 'low-flow outlook'")
        assert len(alerts) == count
        assert alerts["message"].str.contains(f"under 1 m3/s within {min(days, 30)} days").all()


def test_weather_that_begins_after_the_flow_ends_is_no_failure(folder):
    result = forecast(folder, WEATHER["2005":], FLOW[:"2003"], settings="")
    assert result.metrics["method"] == "flow alone"
    assert "none overlap" in result.warnings[0]


def test_a_spring_that_swallows_water_gets_no_firm_low_flows(folder):
    folder.configure(ONE_STATION).write("in/a.csv", FLOW[:"2003"] - FLOW.median())
    for analysis in ("forecast", "statistics"):
        assert "reversed flow counts as no flow" in folder.computed("v", analysis).finding


@pytest.mark.thorough
def test_a_rating_that_changes_after_the_validation_is_noticed(folder):
    flow = FLOW.mul(np.where(FLOW.index.year == 2007, 3, 1), axis=0)
    result = forecast(folder, flow=flow, settings=PERIODS.replace("2007-12-31", "2006-10-31"))
    assert (result.tables["skill"]["skill_percent"] > 0).all()
    assert "in the last year it did much worse" in result.finding
    assert result.tables["daily"]["high_m3s"].max() < 3.5 * flow.max().max()


@pytest.mark.thorough
def test_new_days_refit_nothing_and_give_what_a_fresh_database_does(whole, folder, monkeypatch):
    forecast(folder, WEATHER[:"2007-12-20"], FLOW[:"2007-12-20"])
    monkeypatch.setattr("karstwatch.platform.analyses.forecast.issuing.fit_changes", None)
    grown = forecast(folder)
    assert (grown.finding, grown.metrics) == (whole.finding, whole.metrics)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(grown.tables[name], table, check_exact=True)
