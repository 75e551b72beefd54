"""The trend test, on years that come in wet and dry runs but have no trend."""

import numpy as np
import pytest
import scipy

from karstwatch.analytics.statistics.trends import find_trend


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_about_one_record_in_twenty_shows_a_false_trend(correlation):
    noise = np.random.default_rng(0).standard_normal((300, 80))
    records = scipy.signal.lfilter([1], [1, -correlation], noise)[:, 40:]
    assert np.mean([find_trend(values).p_value < 0.05 for values in records]) <= 0.08
    plain = np.mean([scipy.stats.kendalltau(np.arange(40), own).pvalue < 0.05 for own in records])
    assert (plain > 0.2) == bool(correlation)


def test_a_real_trend_is_found_across_missing_years():
    values = 0.1 * np.arange(40) + np.random.default_rng(0).standard_normal(40)
    values[10:18] = np.nan
    known = np.flatnonzero(np.isfinite(values))
    found = find_trend(values)
    assert found.slope == pytest.approx(scipy.stats.theilslopes(values[known], known).slope)
    assert found.p_value < 0.01
