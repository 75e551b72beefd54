"""Whether yearly values rise or fall, allowing for their correlation from year to year.

The test is Mann and Kendall's and the slope is Sen's (1968). The variance is multiplied as in Yue
and Wang (2004), by a factor from the correlation that remains about the trend.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.analytics.timeseries.yearly import lag_one_correlation, variance_factor
from karstwatch.vocabulary.arrays import Floats

FEWEST_YEARS = 10


@dataclass(frozen=True)
class Trend:
    """A slope and its 90 % interval, in the values' unit a year, and the two-sided p-value."""

    slope: float
    low: float
    high: float
    p_value: float
    correlation: float


def find_trend(values: Floats) -> Trend:
    """The trend of a value for each year in turn, or NaN. The slope is the median over all pairs.

    S = sum sign(x_j - x_i) has the variance n (n - 1) (2 n + 5) / 18, less that of ties. Since the
    correlation is itself estimated, S is judged by Student's t for the independent years.

    >>> find_trend(2.0 * np.arange(12)).slope
    2.0
    """
    years = np.flatnonzero(np.isfinite(values))
    earlier, later = (years[side] for side in np.triu_indices(len(years), 1))
    slopes = np.sort((values[later] - values[earlier]) / (later - earlier))
    slope = float(np.median(slopes))
    about_line = (values - slope * np.arange(len(values))).round(12)
    correlation = lag_one_correlation(scipy.stats.rankdata(about_line, nan_policy="omit"), 2)
    sizes = np.append(len(years), np.unique(values[years], return_counts=True)[1])
    whole, *ties = sizes * (sizes - 1) * (2 * sizes + 5) / 18
    factor = variance_factor(correlation)
    sd, freedom = np.sqrt((whole - sum(ties)) * factor), max(len(years) / factor, 3)
    score = max(abs(np.sign(slopes).sum()) - 1, 0) / sd if sd else 0.0
    share = min(scipy.special.stdtrit(freedom, 0.95) * sd / len(slopes), 1) / 2
    low, high = np.quantile(slopes, [0.5 - share, 0.5 + share]).tolist()
    return Trend(slope, low, high, float(2 * scipy.special.stdtr(freedom, -score)), correlation)
