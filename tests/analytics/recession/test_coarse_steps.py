import numpy as np
import pytest
from support.simulated_springs import simulate

from karstwatch.analytics.recession.coarse_steps import coarse_recessions, coarse_step_days
from karstwatch.analytics.recession.curve_fitting import fit_master_curve

DAYS = np.arange(400)


def gauged(flow_m3s, days):
    return np.where(np.isin(np.arange(len(flow_m3s)), days), flow_m3s, np.nan)


def test_a_daily_record_with_gaps_is_not_coarse():
    assert coarse_step_days(gauged(np.ones(400), DAYS[DAYS % 30 > 5])) is None


def test_a_gauge_that_is_not_read_at_weekends_is_coarse():
    assert coarse_step_days(gauged(np.ones(400), DAYS[DAYS % 7 < 5])) == 3


def test_a_recession_is_not_followed_across_a_gap():
    weeks = DAYS[(DAYS % 7 == 0) & (abs(DAYS - 200) > 30)]
    first, second = coarse_recessions(gauged(np.exp(-0.01 * DAYS), weeks), 10)
    assert (first.first_day, second.first_day) == (0, 231)
    assert first.flow_m3s == pytest.approx(np.exp(-0.01 * DAYS[:169]))


def test_errors_of_gauging_do_not_steepen_a_slow_recession():
    truth = simulate(0, 2, years=20, noise=0.05)
    flow_m3s = truth.days["Q (m3/s)"].to_numpy()
    recessions = coarse_recessions(gauged(flow_m3s, range(0, len(flow_m3s), 7)), 10)
    slowest = fit_master_curve(recessions).curve.alphas.min()
    assert slowest == pytest.approx(truth.alphas.min(), rel=0.2)
