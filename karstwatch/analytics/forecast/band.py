"""The 90 % band of a forecast, scaled by its own recent misses, and the chance of a low flow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.forecast.model_changes import HORIZON_DAYS
from karstwatch.analytics.forecast.regression import later
from karstwatch.vocabulary.arrays import Floats

RECENT_DAYS = 1095
_LAST_YEAR_DAYS = 365
_FEWEST_OUTCOMES = 100
_LEAST_HALF_WIDTH = 0.002
_LEAST_SHARE_OF_WIDTH = 0.1
_FACTORS, _CEILING = (0.1, 10), 3


@dataclass(frozen=True)
class Forecasts:
    """The median z for each day of issue and lead, and the band's half-widths on each side."""

    median: Floats
    below: Floats
    above: Floats

    def otherwise(self, fallback: "Forecasts") -> "Forecasts":
        """These forecasts, with the `fallback` on the days that have none."""
        pairs = zip(vars(self).values(), vars(fallback).values(), strict=True)
        return Forecasts(*(np.where(np.isnan(self.median), other, own) for own, other in pairs))

    def band(self) -> Floats:
        """The low, median and high z, on the first axis."""
        return np.array([self.median - self.below, self.median, self.median + self.above])

    def misses(self, scaled: Floats) -> Floats:
        """Each outcome's distance from the median, in half-widths on its side; negative below."""
        errors = later(scaled) - self.median
        return errors / np.where(errors > 0, self.above, self.below)

    def recent_error_ratio(self, scaled: Floats) -> float:
        """The last year's mean error in m3/s, over that of an unchanged flow. NaN if unknown."""
        observed, own, unchanged = (
            np.exp(values[-_LAST_YEAR_DAYS:])
            for values in (later(scaled), self.median, scaled[:, None])
        )
        known = np.isfinite(observed + own)
        error, baseline = (np.abs(observed - each)[known].sum() for each in (own, unchanged))
        return float(error / baseline) if baseline else np.nan

    def chances_below(self, scaled: Floats, threshold: float) -> tuple[Floats, Floats]:
        """The last day's chances (0 to 1) of a z under `threshold`: at each lead, and by then.

        The misses of each of the last three years' forecasts, laid on the last one, are a possible
        course of the flow. The chances are NaN if there are under 100 of those.
        """
        misses = self.misses(scaled)[-RECENT_DAYS - HORIZON_DAYS : -HORIZON_DAYS]
        misses = misses[np.isfinite(misses).mean(axis=1) >= 0.8]
        if len(misses) < _FEWEST_OUTCOMES:
            return np.full(HORIZON_DAYS, np.nan), np.full(HORIZON_DAYS, np.nan)
        courses = self.median[-1] + misses * np.where(misses > 0, self.above[-1], self.below[-1])
        is_below = pd.DataFrame(courses).ffill(axis=1).bfill(axis=1).to_numpy() < threshold
        return is_below.mean(axis=0), np.maximum.accumulate(is_below, axis=1).mean(axis=0)


def with_scaled_band(scaled: Floats, changes: Floats) -> Forecasts:
    """Forecasts of z from `predict_changes`, with a band that held nine in ten recent outcomes.

    Both half-widths are multiplied by the 90th percentile of the sizes of the misses, over the
    three years of outcomes that were known on the day of issue. Far from what it was fitted to, a
    regression runs away. So the factor is at most 10, and Q + c at most 3 times its highest so far.
    """
    low, median, high = np.moveaxis(changes, -1, 0)
    least = np.maximum(_LEAST_SHARE_OF_WIDTH * (high - low), _LEAST_HALF_WIDTH)
    raw = Forecasts(
        scaled[:, None] + median, np.maximum(median - low, least), np.maximum(high - median, least)
    )
    sizes = pd.DataFrame(np.abs(raw.misses(scaled)))
    recent = sizes.rolling(RECENT_DAYS, min_periods=_FEWEST_OUTCOMES).quantile(0.9)
    known = [own.shift(lead) for lead, (_, own) in enumerate(recent.items(), start=1)]
    factors = pd.concat(known, axis=1).fillna(1).to_numpy().clip(*_FACTORS)
    ceiling = np.fmax.accumulate(scaled)[:, None] + np.log(_CEILING)
    median = np.minimum(raw.median, ceiling - _LEAST_HALF_WIDTH)
    return Forecasts(median, factors * raw.below, np.minimum(factors * raw.above, ceiling - median))
