import numpy as np
import pandas as pd
import pytest
import scipy.stats

from karstwatch.analytics.balance.design_period import cycle_curve, whole_cycles
from karstwatch.analytics.balance.five_levels import deviation_percent
from karstwatch.analytics.balance.monthly_flows import fill_months
from karstwatch.analytics.balance.storage_volume import RETURN_PERIODS_YEARS, describe_storage
from karstwatch.analytics.balance.transfer import GammaResponse, effective_rain_mm, fit_response
from karstwatch.analytics.balance.water_balance import close_balance, closing_areas_km2
from karstwatch.analytics.weather.evapotranspiration import thornthwaite_mm
from karstwatch.analytics.weather.gap_filling import complete_weather


@pytest.fixture
def random():
    return np.random.default_rng(2)


def test_thornthwaite_gives_135_mm_a_month_at_26_5_degrees_in_any_climate():
    for normal_degc in (10.0, 18.0, 25.0):
        pet_mm = thornthwaite_mm(np.array([26.5, -3]), np.full(2, 12.0), np.full(12, normal_degc))
        assert 30 * pet_mm == pytest.approx([135, 0], rel=0.03)


def test_theta_closes_the_balance():
    # 10 mm of PET on a wet day and on the next two: E = 10 (1 + theta + theta^2) = 17.5.
    closure = close_balance(47.5, 30, np.full(3, 10.0), np.arange(3))
    assert closure.closes
    assert closure.theta == pytest.approx(0.5)


def test_a_balance_that_cannot_close_is_not_forced():
    closure = close_balance(100, 30, np.full(3, 10.0), np.arange(3))
    assert (closure.closes, closure.misclosure_mm) == (False, 40)
    areas = closing_areas_km2(100, 630_000, np.full(3, 10.0), np.arange(3))
    assert areas == pytest.approx((7, 9))


def test_the_design_period_holds_whole_cycles():
    period, cycles = whole_cycles(cycle_curve(5 + np.sin(2 * np.pi * (np.arange(47) + 3) / 12)))
    assert (period.stop - period.start, cycles) == (36, 3)


def test_filled_months_follow_the_analogue_and_gauged_ones_stay(random):
    months = pd.date_range("1990-01-01", periods=240, freq="MS")
    analogue = pd.Series(random.uniform(5, 30, 240), months)
    truth = 0.2 + 0.05 * analogue
    predictors = pd.DataFrame({"precipitation": random.uniform(0, 99, 240), "analogue": analogue})
    filled, _ = fill_months(truth.mask(months.year > 1995), predictors, np.ones(240, dtype=bool))
    assert filled.to_numpy() == pytest.approx(truth.to_numpy())


def test_effective_rain_is_the_runoff_of_each_month(random):
    months, runoff_mm = np.repeat(np.arange(3), 30), np.array([5.0, 400, 20])
    rain_mm = random.uniform(0, 4, 90) * (months < 2)
    assert np.bincount(months, effective_rain_mm(rain_mm, months, runoff_mm)) == pytest.approx(
        runoff_mm
    )


def test_a_cascade_of_one_is_a_linear_store():
    inflow = np.r_[np.zeros(365), 1, np.zeros(999)]
    expected = -np.diff(np.exp(-np.arange(1001) / 20))
    assert GammaResponse(20, 1).route(inflow)[365:] == pytest.approx(expected, abs=1e-12)


def test_the_response_is_recovered_from_part_of_the_days(random):
    inflow = random.gamma(0.3, 5, 3000)
    observed = GammaResponse(40, 0.7).route(inflow)
    observed[1000:2000] = np.nan
    fitted = fit_response(inflow, observed)
    assert (fitted.tau_days, fitted.n) == pytest.approx((40, 0.7), rel=1e-3)


def test_the_deviations_published_for_grza():
    deviations = deviation_percent(pd.Series([0.631, 0.166]), pd.Series([0.780, 0.116]))
    assert deviations.round(1).tolist() == [-23.6, 30.1]


@pytest.mark.parametrize("sign", [1, -1])
def test_return_periods_follow_pearson_three(random, sign):
    yearly = sign * random.gamma(3, 20, 40)
    fitted = scipy.stats.pearson3(
        scipy.stats.skew(yearly, bias=False), yearly.mean(), yearly.std(ddof=1)
    )
    spread, chance = describe_storage(yearly.repeat(12)), 1 / np.array(RETURN_PERIODS_YEARS)
    assert spread.lowest_mm == pytest.approx(fitted.ppf(chance))
    assert spread.highest_mm == pytest.approx(fitted.isf(chance))


def test_missing_rain_is_never_a_dry_day():
    dates = pd.date_range("2000-01-01", "2002-12-31", unit="s")
    measured = pd.DataFrame({"precipitation": 3.0, "air_temperature": 10.0}, dates)
    measured.loc["2001-03-01":"2001-03-04", "precipitation"] = np.nan
    measured.loc["2001-07-01":"2001-08-31", "precipitation"] = np.nan
    days = complete_weather(measured, pd.Timestamp("2003-01-01"), max_gap_days=10).days
    assert (days["precipitation"] == 3).all()
    assert (days["bridged"].sum(), days["void"].sum()) == (4, 62)
