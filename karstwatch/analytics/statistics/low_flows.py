"""Low flows of given return periods, from each year's lowest mean over some days.

The minima follow a log-Pearson type III distribution, fitted by the moments of their logarithms,
as is usual for the 7Q10. With no skew it is the log-normal one.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.analytics.timeseries.yearly import lag_one_correlation
from karstwatch.vocabulary.arrays import Floats

FEWEST_YEARS = 5
_SIMULATIONS = 1000
_GREATEST_SKEW = 2.0


@dataclass(frozen=True)
class LowFlow:
    """The flow under which a year's minimum falls once in so many years, and its 90 % interval."""

    return_period_years: int
    discharge_m3s: float
    low_m3s: float
    high_m3s: float


def low_flows(
    minima_m3s: Floats, periods_years: tuple[int, ...], skewed: bool
) -> tuple[LowFlow, ...]:
    """ln Q = mean + K sd, where K is the quantile 1 / T of Pearson's distribution with their skew.

    `minima_m3s` has a value for each year in turn, or NaN. If a share p of them are dry, the others
    give the quantile (1 / T - p) / (1 - p), and a flow is zero where that is not positive. The
    interval comes from simulated records of the same length and correlation from year to year.
    """
    known = minima_m3s[np.isfinite(minima_m3s)]
    chances, dry = 1 / np.array(periods_years), float(np.mean(known <= 0))
    logs = np.log(known[known > 0])
    if len(logs) < 3 or np.ptp(logs) < 1e-9:
        flows_m3s = np.quantile(known.clip(0), chances)
        ends_m3s = (np.full(len(chances), end.clip(0)) for end in (known.min(), known.max()))
        return _rows(periods_years, flows_m3s, *ends_m3s)
    mean, sd, skew = (float(moment[0]) for moment in _moments(logs[None], skewed))
    factors = _factors((chances - dry) / (1 - dry), skew)
    ranks = scipy.stats.rankdata(minima_m3s, nan_policy="omit")
    errors = _errors(chances, len(logs), skew, skewed, lag_one_correlation(ranks))
    dry_margin = _dry_margin(dry, len(known))
    low, high = (
        _factors((chances - share) / (1 - share), skew) - error
        for share, error in zip(
            (min(dry + dry_margin, 0.999), max(dry - dry_margin, 0)), errors, strict=True
        )
    )
    return _rows(periods_years, *(np.exp(mean + sd * k) for k in (factors, low, high)))


def _rows(periods_years: tuple[int, ...], *columns: Floats) -> tuple[LowFlow, ...]:
    return tuple(
        LowFlow(period, *flows_m3s)
        for period, flows_m3s in zip(periods_years, np.transpose(columns).tolist(), strict=True)
    )


def _dry_margin(dry: float, count: int) -> float:
    return float(NINETY_PERCENT * np.sqrt(dry * (1 - dry) / count))


def _moments(logs: Floats, skewed: bool) -> tuple[Floats, Floats, Floats]:
    """The mean, standard deviation and skew of each row."""
    skew = scipy.stats.skew(logs, axis=1, bias=False) if skewed else np.zeros(len(logs))
    return logs.mean(axis=1), logs.std(axis=1, ddof=1), np.asarray(skew)


def _factors(chances: Floats, skew: Floats | float) -> Floats:
    """K; minus infinity, which is no flow, where the chance is not positive."""
    factors = scipy.stats.pearson3.ppf(chances.clip(1e-9), skew)
    return np.where(chances > 0, factors, -np.inf)


def _errors(chances: Floats, count: int, skew: float, skewed: bool, correlation: float) -> Floats:
    """The 95th and 5th percentiles of (estimate - truth) / sd, over simulated records.

    A record's skew is poorly known, so each simulation has its own, within that error.
    """
    random = np.random.default_rng(0)
    lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    normals = (
        random.standard_normal((_SIMULATIONS, count)) @ np.linalg.cholesky(correlation**lags).T
    )
    skews = skew + skewed * np.sqrt(6 / count) * random.standard_normal((_SIMULATIONS, 1))
    skews = skews.clip(-_GREATEST_SKEW, _GREATEST_SKEW)
    mean, sd, own_skew = _moments(_skewed(normals, skews), skewed)
    points = scipy.special.ndtri(chances)
    estimates = mean[:, None] + sd[:, None] * _skewed(points, own_skew[:, None])
    return np.quantile((estimates - _skewed(points, skews)) / sd[:, None], [0.95, 0.05], axis=0)


def _skewed(normals: Floats, skew: Floats) -> Floats:
    """Normal deviates as Pearson's, by the approximation of Wilson and Hilferty."""
    sixth = skew / 6
    shifted = normals - sixth
    return np.asarray(shifted + sixth * shifted**2 + sixth**2 * shifted**3 / 3)
