import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, catchment, rows


def mangin_flood(epsilon, days=73):
    t = np.arange(days)
    return 2 * np.exp(-0.012 * t) + 8 * np.clip(1 - t / 20, 0, None) / (1 + epsilon * t)


def test_mangins_indicators_of_known_floods(folder):
    flow = np.concatenate([[1.0], *(mangin_flood(epsilon) for epsilon in [0.1, 0.5, 0.8] * 2)])
    folder.configure(ONE_STATION).write("in/a.csv", rows(*flow, start="2019-10-20", step="D"))
    result = folder.computed("v/s", "signature")
    volume_m3 = 86400 * 2 * np.exp(-0.012 * 20) / 0.012
    assert result.tables["recessions"]["ti_days"].tolist() == [20] * 6
    assert result.metrics["alpha_mean_per_day"] == pytest.approx(0.012)
    assert result.metrics["k_max"] == pytest.approx(volume_m3 / (flow.mean() * 86400 * 365.25))
    assert result.metrics["ir"] == pytest.approx(0.9 / 1.2 - 0.9 / 2.6, abs=0.02)
    assert result.metrics["karst_class"] == result.metrics["possible_karst_classes"] == "C3"
    low_m3s = result.metrics["flow_exceeded_90_percent_of_the_time_m3s"]
    assert np.mean(flow > low_m3s) == pytest.approx(0.9, abs=0.02)
    assert result.metrics["q90_over_q10"] == pytest.approx(
        np.quantile(flow, 0.9) / np.quantile(flow, 0.1)
    )


def test_a_class_near_a_boundary_says_so(folder):
    flow = np.concatenate([[1.0], *(mangin_flood(epsilon) for epsilon in [0.1, 0.4] * 3)])
    folder.configure(ONE_STATION).write("in/a.csv", rows(*flow, start="2019-10-20", step="D"))
    result = folder.computed("v/s", "signature")
    assert "near a boundary: the interval of IR" in result.warnings[0]
    assert result.metrics["karst_class"] in ("C3", "C4")
    assert result.metrics["possible_karst_classes"] == "C3 or C4"
    assert "C3 or C4" in result.finding


def test_a_linear_store_fed_by_random_rain_has_an_exponential_correlogram(folder):
    weather, flow = catchment(40)
    days = flow.join(weather["Rain (mm)"].shift(-3))
    folder.configure(ONE_STATION).write("in/a.csv", days.drop(pd.Timestamp("2001-01-01")))
    metrics = folder.computed("v/s", "signature").metrics
    assert metrics["correlated_from"] == "2001-01-02"
    assert metrics["memory_days"] == pytest.approx(np.log(0.2) / np.log(0.96), rel=0.2)
    lags = np.arange(1, 126)
    regulation_days = 1 + (1 + np.cos(np.pi * lags / 125)) @ 0.96**lags
    assert metrics["regulation_days"] == pytest.approx(regulation_days, rel=0.15)
    assert metrics["rain_lag_days"] == 3
