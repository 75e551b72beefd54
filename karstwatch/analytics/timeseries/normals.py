"""How a flow compares with those of the same season in earlier years.

The season is 15 days either side of the date. The classes are the percentile bands that the USGS
uses for streamflow: under 10, 10 to 25, 25 to 75, 75 to 90 and over 90.
"""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, YEAR_DAYS

FEWEST_YEARS = 3
_HALF_SEASON_DAYS = 15
_FEWEST_DAYS_A_YEAR = 10


@dataclass(frozen=True)
class Season:
    """The daily flows of one season, in `year_count` earlier years."""

    flows: Floats
    year_count: int

    def percentile(self, flow: float) -> float:
        """The percentile (0 to 100) of `flow`, in the unit of `flows`, among the season's.

        Equal flows count half, so that a spring which is always dry in this season is normal.

        >>> Season(np.array([0.0, 0, 0, 0]), 4).percentile(0)
        50.0
        """
        return float(50 * ((self.flows < flow).mean() + (self.flows <= flow).mean()))


def season_before(days: Samples, time_s: int) -> Season | None:
    """The daily flows around this date in earlier years; None unless three have ten days each."""
    ago_days = (time_s - days.times_s) / DAY_S
    years = np.rint(ago_days / YEAR_DAYS).astype(int)
    inside = (years > 0) & (np.abs(ago_days - years * YEAR_DAYS) <= _HALF_SEASON_DAYS)
    counted = np.flatnonzero(np.bincount(years[inside]) >= _FEWEST_DAYS_A_YEAR)
    if len(counted) < FEWEST_YEARS:
        return None
    return Season(days.values[inside][np.isin(years[inside], counted)], len(counted))


def flow_class(percentile: float) -> str:
    """The USGS class of a percentile, in words.

    >>> [flow_class(percentile) for percentile in (5, 25, 80)]
    ['much below normal', 'normal', 'above normal']
    """
    distance = abs(percentile - 50)
    side = "below" if percentile < 50 else "above"
    return "normal" if distance <= 25 else f"{'much ' * (distance > 40)}{side} normal"
