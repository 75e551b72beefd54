"""The water balance from files to its stored result, against a known truth."""

import numpy as np
import pandas as pd
import pytest
from support.observatories import catchment
from support.simulated_catchments import SITE


@pytest.fixture
def valley(folder):
    weather, flow = catchment(12)
    folder.configure(SITE).write("weather.csv", weather)
    folder.write("spring.csv", flow)
    return folder


def test_the_balance_conserves_water(valley):
    result = valley.computed("v", "balance")
    monthly, daily = result.tables["monthly"], result.tables["daily"]
    gain_mm = monthly["precipitation_mm"] - monthly["runoff_mm"] - monthly["evapotranspiration_mm"]
    assert gain_mm.cumsum().to_numpy() == pytest.approx(monthly["storage_mm"].to_numpy(), abs=1e-6)
    assert monthly["storage_mm"].iloc[-1] == pytest.approx(0, abs=1e-6)
    assert monthly["runoff_mm"].sum() == pytest.approx(
        0.45 * monthly["precipitation_mm"].sum(), rel=0.02
    )
    assert daily["discharge_m3s"].sum() * 86.4 / 30 == pytest.approx(
        monthly["runoff_mm"].sum(), rel=1e-9
    )
    for name in ("precipitation_mm", "evapotranspiration_mm"):
        assert result.tables["yearly"][name].sum() == pytest.approx(monthly[name].sum())
    assert daily["evapotranspiration_mm"].sum() == pytest.approx(
        monthly["evapotranspiration_mm"].sum()
    )
    assert result.metrics["extractable_volume_m3"] == pytest.approx(
        np.ptp(monthly["storage_mm"]) * 30e3
    )


@pytest.mark.parametrize("area", ["area_km2 = 8", ""])
def test_a_wrong_or_unknown_area_gives_the_range_that_would_close(valley, area):
    result = valley.configure(SITE.replace("area_km2 = 30", area)).computed("v", "balance")
    assert result.metrics["theta"] is result.metrics["extractable_volume_m3"] is None
    assert result.metrics["area_min_km2"] < 30 < result.metrics["area_max_km2"]
    assert "would close it" in result.warnings[0]


def test_rain_without_temperature_gets_a_balance_and_a_warning(folder):
    weather, flow = catchment(6)
    weather.loc["2000-04-01":, "Air temperature (degC)"] = np.nan
    folder.configure(SITE).write("weather.csv", weather)
    folder.write("spring.csv", flow)
    result = folder.computed("v", "balance")
    assert "v/village has no air temperature" in " ".join(result.warnings)
    assert result.tables["yearly"]["pet_mm"].mean() == pytest.approx(780, rel=0.03)
    lost = result.metrics["evapotranspiration_mm_per_year"]
    assert lost == pytest.approx(0.55 * result.metrics["precipitation_mm_per_year"], rel=0.03)
    folder.configure(SITE.replace("latitude = 45", ""))
    assert "`latitude`" in folder.computed("v", "balance").reason


def test_a_day_whose_rain_is_known_only_in_part_is_reported(folder):
    weather, flow = catchment(4)
    hourly = weather[["Rain (mm)"]].resample("6h").ffill().shift(freq="6h") / 4
    counter = hourly.cumsum().round(2).rename_axis("time")
    wet = weather["2001":].query("`Rain (mm)` > 5").index[0]
    gap = pd.date_range(wet + pd.Timedelta("18h"), periods=60, freq="6h")
    folder.configure(SITE.replace("latitude", 'timezone = "UTC"\nlatitude'))
    folder.write("weather.csv", counter.drop(gap))
    folder.write("spring.csv", flow)
    warnings = " ".join(folder.computed("v", "balance").warnings)
    assert "only part of some wet days" in warnings
    assert f"{wet:%Y-%m-%d}" in warnings


def test_a_period_must_be_a_year_and_should_be_whole_years(valley):
    setting = SITE + "[sites.v.balance]\nperiod = [2003-01-01, {}]"
    assert (
        "a year" in valley.configure(setting.format("2003-04-30")).computed("v", "balance").reason
    )
    uneven = valley.configure(setting.format("2004-06-30")).computed("v", "balance")
    assert "not whole years" in " ".join(uneven.warnings)


def test_a_sunny_month_has_more_pet_if_that_is_asked_for(folder):
    weather, flow = catchment(4)
    weather["Sunshine (h)"] = np.where(
        (weather.index.year == 2001) & (weather.index.month == 6), 10, 5
    )
    folder.configure(SITE).write("weather.csv", weather)
    folder.write("spring.csv", flow)
    plain = folder.computed("v", "balance").tables["monthly"].set_index("time")["pet_mm"]
    folder.configure(SITE + "[sites.v.balance]\nscale_pet_by_sunshine = true")
    ratio = folder.computed("v", "balance").tables["monthly"].set_index("time")["pet_mm"] / plain
    assert ratio[["2001-05-01", "2001-06-01", "2002-06-01"]].tolist() == pytest.approx(
        [1, 1.6, 0.8]
    )


@pytest.mark.thorough
@pytest.mark.parametrize("days", [1, 2, 12, 40, 400, 800, 1200])
@pytest.mark.parametrize("scale", [1, 0, -1])
def test_short_dry_or_reversed_records_never_fail(folder, days, scale):
    weather, flow = catchment(4)
    folder.configure(SITE).write("weather.csv", weather[:days])
    folder.write("spring.csv", scale * flow[:days])
    analyses = folder.run().analyses
    assert set(analyses["status"]) <= {"ok", "skipped"}, analyses["reason"].tolist()
    assert analyses["reason"].dropna().str.startswith("needs ").all()


def test_it_says_what_measured_sunshine_would_change(valley):
    weather, _ = catchment(12)
    hours = np.where(weather.index.year < 2006, 7.0, 3.0) + weather.index.day % 2
    valley.write("weather.csv", weather.assign(**{"Sunshine (h)": hours}))
    plain = valley.computed("v", "balance")
    valley.configure(f"{SITE}[sites.v.balance]\nscale_pet_by_sunshine = true")
    scaled = valley.computed("v", "balance")
    change = scaled.metrics["extractable_volume_m3"] / plain.metrics["extractable_volume_m3"] - 1
    assert plain.metrics["sunshine_storage_change_percent"] == pytest.approx(100 * change)
    assert "which matters. To use it, set `scale_pet_by_sunshine = true`" in plain.warnings[-1]
    assert scaled.warnings[-1].startswith("using the measured sunshine changes")
