import numpy as np
import pandas as pd
import pytest

from karstwatch.analytics.timeseries.daily import DayBoundary, aggregate_days
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.times import as_index, as_seconds


def days_of(times, values, aggregate="mean", zone="UTC", start_h=0):
    samples = Samples(as_seconds(times), np.broadcast_to(values, len(times)).astype(float))
    flags = np.zeros(len(times), dtype=np.int64)
    days = aggregate_days(samples, flags, aggregate, DayBoundary(zone, start_h * 3600))
    return days.set_axis(as_index(days.index.to_numpy(), True).strftime("%m-%d"))


def quarters(start, end, zone="UTC"):
    return pd.date_range(start, end, freq="15min", tz=zone)


def test_a_mean_is_weighted_by_time_not_by_samples():
    burst = pd.date_range("2024-03-01 12:00", periods=61, freq="min", tz="UTC")
    times = quarters("2024-03-01", "2024-03-02").union(burst)
    mean = days_of(times, np.where(times.isin(burst), 25, 1)).loc["03-01", "value"]
    assert mean == pytest.approx(1 + 24 * 1.25 / 24)


def test_a_total_stamped_at_midnight_belongs_to_the_day_before():
    days = days_of(quarters("2024-03-01 00:15", "2024-03-03"), 0.5, "sum")
    assert days["value"].to_dict() == {"03-01": 48, "03-02": 48}


def test_a_gauge_has_its_own_day_boundary():
    times = quarters("2024-03-01 07:15", "2024-03-03 07:00")
    rain = np.where(times == "2024-03-02 06:00Z", 9, 0)
    assert days_of(times, rain, "sum", start_h=7)["value"].to_dict() == {"03-01": 9, "03-02": 0}


def test_the_days_of_a_clock_change_have_their_true_length():
    zone = "Europe/Paris"
    days = days_of(quarters("2024-03-31 00:15", "2024-04-01", zone), 1, "sum", zone)
    assert days.loc["03-31", ["value", "coverage"]].tolist() == [92, 1]


@pytest.mark.parametrize("aggregate", ["mean", "sum", "max"])
def test_a_day_with_too_little_coverage_is_missing_not_zero(aggregate):
    days = days_of(quarters("2024-03-01 00:15", "2024-03-01 10:00"), 0, aggregate)
    assert np.isnan(days.loc["03-01", "value"])


def test_the_tips_of_a_bucket_make_no_daily_totals():
    tips = ["03-01 10:00", "03-01 10:05", "03-02 10:00", "03-03 09:30", "03-03 21:30"]
    times = pd.DatetimeIndex([f"2024-{tip}" for tip in tips], tz="UTC")
    assert days_of(times, 0.2, "sum")["value"].isna().all()


def test_a_lost_total_or_a_change_of_step_costs_no_day():
    fine = pd.date_range("2024-03-01 00:05", "2024-03-01 12:00", freq="5min", tz="UTC")
    times = fine.union(quarters("2024-03-01 12:15", "2024-03-03")).delete(-30)
    assert days_of(times, 1, "sum")["coverage"].tolist() == pytest.approx([1, 95 / 96])
