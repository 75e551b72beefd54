"""The blind simulation and its outlook, on simulated springs."""

import numpy as np
import pandas as pd
import pytest
from support.simulated_catchments import SITE, simulate

from karstwatch.analytics.simulation import soil_calibration

SERIES = ["five_level_m3s", "soil_m3s", "soil_low_m3s", "soil_high_m3s"]


def simulation(folder, weather, flow, settings=""):
    folder.configure(SITE + "[sites.v.simulation]\n" + settings).write("weather.csv", weather)
    folder.write("spring.csv", flow)
    return folder.computed("v", "simulation")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("settings", "first", "last"),
    [
        ("", "2004-01-01", "2005-12-31"),
        ("validation = [2002-03-17, 2003-05-09]", "2002-03-17", "2003-05-09"),
    ],
)
def test_no_withheld_flow_reaches_either_model(folder, settings, first, last):
    weather, flow = simulate("temperate", 6)
    before = simulation(folder, weather, flow, settings)
    assert (before.metrics["validation_start"], before.metrics["validation_end"]) == (first, last)
    assert before.metrics["soil_validation_nse"] > 0.8
    flow[first:last] = 5 * flow[first:last].to_numpy()[::-1] + 1
    after = simulation(folder, weather, flow, settings)
    assert after.tables["daily"][SERIES].equals(before.tables["daily"][SERIES])
    assert after.metrics["soil_validation_nse"] < 0
    assert "NSE on withheld days" in after.warnings[0]


@pytest.mark.thorough
@pytest.mark.parametrize("climate", ["snowy", "mediterranean", "pumped"])
def test_other_climates_are_simulated_and_every_millimetre_is_accounted_for(folder, climate):
    weather, flow = simulate(climate, 9)
    result = simulation(folder, weather, flow)
    assert result.metrics["soil_validation_nse"] > 0.8
    assert result.metrics["band_coverage_percent"] > 80
    accounts, daily = result.tables["accounts"], result.tables["daily"]
    leaving = [
        "evapotranspiration",
        "surface_runoff",
        "spring",
        "overflow",
        "underflow",
        "storage_gain",
    ]
    assert accounts[[f"{name}_mm" for name in leaving]].sum(axis=1).to_numpy() == pytest.approx(
        weather["Rain (mm)"].resample("YS").sum().to_numpy(), rel=1e-6
    )
    spring_m3 = 1000 * accounts["spring_mm"].sum() * result.metrics["effective_area_km2"]
    assert spring_m3 == pytest.approx(86400 * daily["soil_m3s"].sum())
    hindcasts = result.tables["hindcasts"]
    assert (hindcasts["outlook_crps_m3s"] < hindcasts["persistence_mae_m3s"]).all()


def test_three_years_that_begin_in_summer_are_enough(folder):
    weather, flow = simulate("temperate", 4)
    result = simulation(folder, weather["2000-07-20":"2003-07-19"], flow["2000-07-20":"2003-07-19"])
    assert result.metrics["validation_start"] == "2002-08-01"
    assert result.metrics["soil_validation_nse"] > 0.7
    assert any("lacks rare droughts" in warning for warning in result.warnings)


@pytest.mark.thorough
def test_a_new_day_extends_the_simulation_and_only_older_data_refits_it(folder, monkeypatch):
    weather, flow = simulate("temperate", 7)
    before = simulation(folder, weather[:"2006-03-30"], flow[:"2006-03-30"])
    monkeypatch.setattr(soil_calibration, "_Problem", None)
    after = simulation(folder, weather[:"2006-04-02"], flow[:"2006-04-02"])
    assert (after.status, after.metrics["outlook_start"]) == ("ok", "2006-04-03")
    assert after.tables["daily"]["soil_m3s"][:-3].equals(before.tables["daily"]["soil_m3s"])
    flow.loc["2002-01-01"] *= 2
    assert simulation(folder, weather[:"2006-04-02"], flow[:"2006-04-02"]).status == "failed"


@pytest.mark.thorough
@pytest.mark.parametrize("weather_ends", ["2007-08-31", "2007-08-11"])
def test_the_outlook_starts_from_the_latest_flow(folder, weather_ends):
    weather, flow = simulate("mediterranean", 8)
    flow = flow[:"2007-08-31"].copy()
    flow["2007-06-01":] *= 1.5
    latest_m3s = flow.iloc[-1, 0]
    result = simulation(folder, weather[:weather_ends], flow, f"threshold_m3s = {0.9 * latest_m3s}")
    outlook = result.tables["outlook"].set_index("time")
    assert list(outlook.index) == list(pd.date_range("2007-09-01", periods=180))
    assert outlook["median_m3s"].iloc[0] == pytest.approx(latest_m3s, rel=0.1)
    assert (np.diff(outlook.filter(like="_m3s")) >= 0).all()
    assert outlook["median_m3s"]["2008-02-01"] > 2 * latest_m3s
    chances = outlook.iloc[-1]
    assert chances["below_threshold_percent"] < 20 < 50 < chances["below_by_then_percent"]


def test_gaps_in_the_weather_are_flagged_and_never_dry(folder):
    weather, flow = simulate("temperate", 6)
    weather.loc["2001-03-01":"2001-03-04", "Rain (mm)"] = np.nan
    weather.loc["2004-06-01":"2004-07-31"] = np.nan
    result = simulation(folder, weather, flow)
    daily = result.tables["daily"].set_index("time")
    assert daily["weather"].value_counts()[["bridged", "missing"]].tolist() == [4, 61]
    assert daily["soil_m3s"].isna().equals(daily["weather"] == "missing")
    assert (
        result.metrics["validation_day_count"]
        == daily.query("period == 'validation'")["soil_m3s"].count()
    )
    assert result.tables["accounts"]["precipitation_mm"].sum() > weather["Rain (mm)"].sum() + 100
    assert "4 days between 2001-03-01 and 2001-03-04" in " ".join(result.warnings)
    assert "long gaps (61 days" in " ".join(result.warnings)


def test_measured_pet_needs_no_temperature(folder):
    weather, flow = simulate("mediterranean", 4)
    weather["PET (mm)"] = 0.16 * (weather.pop("Air temperature (degC)") + 3).clip(lower=0)
    result = simulation(folder, weather, flow)
    assert result.metrics["soil_validation_nse"] > 0.7
    assert any("lacks snow" in warning for warning in result.warnings)


def test_rain_alone_is_enough_with_a_warning(folder):
    weather, flow = simulate("mediterranean", 4)
    result = simulation(folder, weather[["Rain (mm)"]], flow)
    assert result.metrics["soil_validation_nse"] > 0.7
    assert "no air temperature" in " ".join(result.warnings)
    assert "lacks snow" in " ".join(result.warnings)


def test_the_outlook_uses_rain_that_temperature_lags_and_ignores_a_last_dropout(folder):
    weather, flow = simulate("temperate", 5)
    flow = flow[:"2004-12-28"].copy()
    steady_m3s = flow.iloc[-5:-1, 0] = flow.iloc[-5, 0]
    flow.iloc[-1] = 0
    weather.loc["2004-12-30", "Rain (mm)"] = 150
    weather.loc["2004-12-27":, "Air temperature (degC)"] = np.nan
    result = simulation(folder, weather, flow)
    assert result.metrics["latest_flow_day"] == "2004-12-27"
    assert result.tables["outlook"]["median_m3s"][:10].max() > 1.5 * steady_m3s


@pytest.mark.thorough
def test_a_logs_last_calibration_day_holds_nothing_of_the_first_withheld_one(folder):
    weather, flow = simulate("temperate", 4)
    log, settings = flow.resample("3h").interpolate(), "validation = [2003-01-01, 2003-12-31]"
    log.index = log.index.tz_localize("UTC")
    before = simulation(folder, weather, log, settings).tables["daily"]
    log["2003":] *= 3
    assert simulation(folder, weather, log, settings).tables["daily"][SERIES].equals(before[SERIES])
