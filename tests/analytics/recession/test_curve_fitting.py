import numpy as np
import pytest
from support.simulated_springs import simulate

from karstwatch.analytics.recession.curve_fitting import alpha_margins, fit_master_curve
from karstwatch.analytics.recession.forecast import predict_withheld
from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.matching_strips import Strips
from karstwatch.analytics.recession.recessions import Recession, find_recessions


def falls(alphas, days=50):
    return [Recession(0, 5 * np.exp(-alpha * np.arange(days))) for alpha in alphas]


@pytest.mark.parametrize("pieces", [1, 2, 3, 4])
@pytest.mark.parametrize(("seed", "noise"), [(1, 0), (2, 0.01), (3, 0.04)])
def test_known_pieces_are_recovered(pieces, seed, noise):
    spring = simulate(seed, pieces, noise=noise)
    curve = fit_master_curve(find_recessions(spring.days["Q (m3/s)"].to_numpy(), 10)).curve
    assert curve.alphas == pytest.approx(spring.alphas, rel=0.1)
    assert curve.joins_m3s == pytest.approx(spring.joins, rel=0.05)


def test_the_running_sums_give_the_error_of_every_day():
    recessions = find_recessions(simulate(1, 3).days["Q (m3/s)"].to_numpy(), 10)
    curve = MasterCurve(9.0, (0.05, 0.02, 0.003), (6.0, 4.0))
    shifts = np.random.default_rng(1).uniform(-30, 60, len(recessions))
    direct = [
        np.sum((curve.log_flow(shift + np.arange(len(r.flow_m3s))) - np.log(r.flow_m3s)) ** 2)
        for r, shift in zip(recessions, shifts, strict=True)
    ]
    assert Strips.of(recessions).place(curve, shifts).squares == pytest.approx(direct, rel=1e-6)


def test_one_long_interpolated_stretch_does_not_pull_the_curve():
    recessions = [*falls([0.05] * 40, days=30), Recession(0, np.linspace(5, 1, 200))]
    assert fit_master_curve(recessions, 1).curve.alphas == pytest.approx([0.05], rel=0.05)


def test_the_interval_is_that_of_the_mean_of_the_recessions():
    alphas = np.random.default_rng(2).normal(0.02, 0.0005, 30)
    (margin,) = alpha_margins(falls(alphas), fit_master_curve(falls(alphas), 1))
    assert margin - 1 == pytest.approx(1.7 * alphas.std() / np.sqrt(30) / 0.02, rel=0.3)


def test_withheld_recessions_are_predicted_from_the_others_alone():
    skill = predict_withheld(falls([0.02, 0.03] * 4), None, None)[-1]
    assert (skill.lead_days, skill.recession_count, skill.forecast_count) == (30, 8, 160)
    assert skill.curve_error_percent == pytest.approx(100 * np.expm1(30 * 0.01), rel=1e-3)
    assert skill.persistence_error_percent == pytest.approx(100 * np.expm1(30 * 0.025))


def test_a_missing_or_dry_day_ends_a_recession():
    flow = np.exp(-0.05 * np.arange(60))
    flow[20], flow[40] = np.nan, 0
    spans = [(r.first_day, r.first_day + len(r.flow_m3s)) for r in find_recessions(flow, 10)]
    assert [stop for _, stop in spans] == [20, 40, 60]


def test_a_mild_steepening_is_kept_where_it_clearly_fits():
    curve = MasterCurve(10.0, (0.01, 0.018), (5.0,))
    recessions = [
        Recession(0, curve.flow_m3s(start + np.arange(120.0))) for start in range(0, 60, 5)
    ]
    assert fit_master_curve(recessions).curve.alphas == pytest.approx(curve.alphas, rel=0.01)
