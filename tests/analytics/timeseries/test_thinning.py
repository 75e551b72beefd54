import itertools

import numpy as np

from karstwatch.analytics.timeseries.thinning import break_at_gaps, keep_extremes


def test_thinning_keeps_every_lone_peak_and_gap():
    values = np.random.default_rng(1).normal(size=350_000)
    peaks, gaps = np.arange(777, 350_000, 9973), [5, 349_999]
    values[peaks], values[gaps] = 50, np.nan
    kept = keep_extremes(values, 4000)
    assert len(kept) <= 4000
    assert {*peaks, *gaps} <= set(kept)


def test_a_change_of_step_is_no_gap_but_an_outage_is():
    times_s = np.r_[np.arange(0, 9000, 60), np.arange(9000, 99_000, 900), np.arange(2e5, 3e5, 900)]
    broken_s, values = break_at_gaps(times_s.astype(np.int64), np.ones(len(times_s)))
    assert [99_000 < time_s < 200_000 for time_s in broken_s[np.isnan(values)]] == [True]


def test_no_line_is_drawn_across_any_of_many_gaps():
    random = np.random.default_rng(1)
    values = np.where(random.random(100_000) < 0.05, np.nan, random.random(100_000))
    kept = keep_extremes(values, 4000)
    assert len(kept) <= 4000
    for start, end in itertools.pairwise(kept):
        assert np.isnan(values[[start, end]]).any() or not np.isnan(values[start:end]).any()
