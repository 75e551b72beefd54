import numpy as np
import pytest
from support.simulated_springs import drain, simulate

from karstwatch.analytics.recession.curve_fitting import fit_master_curve
from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.recessions import daily_noise, find_recessions
from karstwatch.analytics.residence.recharge_events import find_events, valid_from_days
from karstwatch.analytics.residence.residence_time import (
    OTHER_AGES_YEARS,
    Recharges,
    mean_ages,
    mean_with_oldest_age,
    parts_m3s,
)
from karstwatch.analytics.tracer.breakthrough import velocity_mh

SHESHPEER = MasterCurve(
    9.4695, (0.048170, 0.013480, 0.009397, 0.003439, 0.001246), (7.1372, 4.6123, 2.4579, 1.9516)
)
LINEAR = MasterCurve(1.0, (0.02,), ())


def events_of(flow, curve=LINEAR, rain=None):
    rain = np.full(len(flow), np.nan) if rain is None else rain
    return find_events(flow, rain, curve, daily_noise(flow), 3)


def ages_of(flow, curve=LINEAR, rain=None):
    events = events_of(flow, curve, rain)
    columns = np.array([(e.end_day, e.end_m3s, e.recharge_day) for e in events], dtype=float).T
    days = np.concatenate([np.arange(e.peak_day + 1, e.end_day + 1) for e in events])
    in_gap = np.array([e.dated_by == "gap" for e in events])
    return days, mean_ages(Recharges(curve, *columns), days.astype(float), flow[days], in_gap)


def pulses(days, every=40):
    return drain(np.arange(days) % every == every - 1, 1.0, [0.02], [])[0]


def test_the_sheshpeer_figures():
    assert SHESHPEER.days_at(np.array([2.916])) == pytest.approx(87.1, abs=0.1)
    assert 1000 * SHESHPEER.recede(np.array([2.916]), 123) == pytest.approx(1861.9, abs=0.1)
    # The paper gives the earlier event by its flow on the day itself, so it is placed by that.
    earlier = SHESHPEER.recede(np.array([1.4456]), -200)[0]
    events = Recharges(SHESHPEER, np.array([-200, -123, 0.0]), np.array([earlier, 2.916, 4]), None)
    assert 1000 * parts_m3s(events, 0, 4)[:2] == pytest.approx([1445.6, 416.3], abs=0.1)
    means = mean_with_oldest_age(1.1, 0.0013, 13.4, np.array(OTHER_AGES_YEARS))
    assert means == pytest.approx([1.2, 1.7, 2.4, 14.1], abs=0.05)
    velocities = [velocity_mh(18_000, 86400 * days) for days in (19, 64, 115)]
    assert velocities == pytest.approx([39.5, 11.7, 6.5], abs=0.05)


def test_a_linear_reservoir_gives_its_closed_form():
    """Equal pulses P days apart: the mean age is t + P / (exp(alpha P) - 1), t after the last."""
    flow = pulses(3000)
    days, ages = ages_of(flow, fit_master_curve(find_recessions(flow, 10)).curve)
    expected = (days + 1) % 40 + 40 / np.expm1(0.02 * 40)
    assert ages.mean_days[days > 1500] == pytest.approx(expected[days > 1500], rel=1e-5)
    assert ages.oldest_share == pytest.approx(np.exp(-0.02 * days) / flow[days], rel=1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize("pieces", [2, 3, 4])
def test_the_ages_of_simulated_springs(pieces):
    flow, rain, true_days = simulate(7, pieces).days.to_numpy().T
    days, ages = ages_of(flow, fit_master_curve(find_recessions(flow, 10)).curve, rain)
    assert len(days) > 0.95 * len(flow)
    assert np.median(np.abs(ages.mean_days / true_days[days] - 1)[days > 1096]) < 0.03


def test_a_recession_below_an_earlier_extension_gives_no_negative_part():
    events = Recharges(
        LINEAR, np.array([10, 20, 30.0]), np.array([5, 2, 3.0]), np.array([0, 11, 21])
    )
    old = 2 * np.exp(-0.2)
    assert parts_m3s(events, 30, 3) == pytest.approx([old, 0, 3 - old])
    ages = mean_ages(events, np.array([30.0]), np.array([3.0]), np.zeros(3, bool))
    assert ages.mean_days == pytest.approx((30 * old + 9 * (3 - old)) / 3)
    assert ages.unadjusted_days - ages.mean_days == pytest.approx(11 * (5 * np.exp(-0.4) - old) / 3)


def test_no_water_outlasts_a_dry_spell():
    flow = pulses(400)
    flow[230:239] = 0
    days, ages = ages_of(flow)
    assert not set(days) & set(range(230, 240))
    assert ages.mean_days[days == 250] == pytest.approx(11)


def test_the_water_of_a_long_gap_is_marked_and_of_the_usual_age():
    flow = pulses(3000)
    flow[1000:2019] = np.nan
    days, ages = ages_of(flow)
    assert ages.marked_share[days < 1000].max() == 0
    assert ages.marked_share[days == 2020] == pytest.approx(1, abs=1e-6)
    assert ages.mean_days[days == 2020] == pytest.approx(1 / 0.02, rel=0.03)


def test_an_event_is_dated_by_its_rain_or_else_its_rise():
    flow, rain = np.array([3, 2, 1, 1, 1, 3, 5, 4, 3.0]), np.array([9, 0, 0, 10, 0, 30, 0, 9, 0.0])
    by_rain, by_rise = events_of(flow, rain=rain)[1], events_of(flow)[1]
    assert (by_rain.recharge_day, by_rain.dated_by) == (4.5, "rain")
    assert (by_rise.recharge_day, by_rise.dated_by) == (5.5, "rise")


def test_the_method_holds_once_conductivity_and_turbidity_have_both_turned():
    days, none = np.arange(120), np.full(120, np.nan)
    conductivity = np.where(days < 70, 500 - 80 * np.exp(-np.abs(days - 45) / 3), np.nan)
    turbidity = np.where(days < 70, 1 + 20 * np.exp(-np.abs(days - 48)), np.nan)
    events = events_of(pulses(120))
    assert valid_from_days(events, conductivity, none)[1:3] == [45, None]
    assert valid_from_days(events, conductivity, turbidity)[1] == 48
    assert valid_from_days(events, np.full(120, 500.0), none)[1] == 39
