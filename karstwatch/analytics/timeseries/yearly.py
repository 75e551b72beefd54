"""Yearly values are not independent: an aquifer carries a wet or a dry year into the next."""

import numpy as np
import scipy

from karstwatch.vocabulary.arrays import Floats

_GREATEST_CORRELATION = 0.8
_USUAL_CORRELATION, _USUAL_WORTH_YEARS = 0.3, 10


def lag_one_correlation(values: Floats, fitted_terms: int = 1) -> float:
    """The correlation of each year's value with the next, kept from 0 to 0.8. NaN is a gap.

    A short record shows too little of it, so its first-order bias (k + (2 + k) r) / n is added. k
    is 1 for values about their mean, and 2 for those about a fitted line. The result is averaged
    with ten years of 0.3, to steady it; that rule is the project's own.
    """
    departures = values - np.nanmean(values)
    products, variance = departures[1:] * departures[:-1], np.nanmean(departures**2)
    if not variance > 0 or np.isnan(products).all():
        return 0.0
    r, count = np.nanmean(products) / variance, np.isfinite(values).sum()
    r += (fitted_terms + (2 + fitted_terms) * r) / count
    r = np.average([r, _USUAL_CORRELATION], weights=[count, _USUAL_WORTH_YEARS])
    return float(np.clip(r, 0, _GREATEST_CORRELATION))


def variance_factor(correlation: float) -> float:
    """How many times the variance of a mean or a slope exceeds that of independent values.

    >>> variance_factor(0.5)
    3.0
    """
    return (1 + correlation) / (1 - correlation)


def mean_factor(flows: Floats) -> float:
    """The factor f for which mean / f to mean f is the 90 % interval of the long-term mean flow.

    ln f = t cv / sqrt(m - 1), where m is the count of years over `variance_factor`, and cv is taken
    about the record's own mean. The interval is wider upwards, as wet years are further from the
    mean. NaN for under two years, or for no flow.
    """
    if (count := np.isfinite(flows).sum()) < 2 or not np.nanmean(flows) > 0:
        return np.nan
    freedom = max(count / variance_factor(lag_one_correlation(flows)) - 1, 1)
    t, cv = scipy.special.stdtrit(freedom, 0.95), np.nanstd(flows) / np.nanmean(flows)
    return float(np.exp(min(t * cv / np.sqrt(freedom), np.log(1000))))
