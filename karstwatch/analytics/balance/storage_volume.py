"""Statistics of the storage in a closed balance, for level 3 of `five_levels`.

The choice of the Pearson III distribution for the yearly extremes is this project's own.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.vocabulary.arrays import Floats

RETURN_PERIODS_YEARS = (2, 5, 10, 20, 50, 100)
MIN_YEARS = 10


@dataclass(frozen=True)
class StorageSpread:
    """Moments of the month-end storage, and its yearly extremes for `RETURN_PERIODS_YEARS`."""

    mean_mm: float
    sd_mm: float
    skew: float
    lowest_mm: Floats | None
    highest_mm: Floats | None


def describe_storage(monthly_mm: Floats) -> StorageSpread:
    """The moments of month-end storage and, from ten years on, its extremes by return period.

    Pearson III distributions are fitted by moments to each year's lowest and highest storage.
    Storage carries over, so the years are not independent, and a return period is a mean frequency
    rather than a spacing.
    """
    years = monthly_mm[: len(monthly_mm) // 12 * 12].reshape(-1, 12)
    chance = 1 / np.array(RETURN_PERIODS_YEARS)
    enough = len(years) >= MIN_YEARS
    return StorageSpread(
        *_moments(monthly_mm),
        lowest_mm=_quantiles(years.min(axis=1), chance) if enough else None,
        highest_mm=_quantiles(years.max(axis=1), 1 - chance) if enough else None,
    )


def _moments(values: Floats) -> tuple[float, float, float]:
    """The mean, the sample standard deviation and the bias-corrected skew."""
    count, mean = len(values), float(values.mean())
    if count < 3 or (sd := float(values.std(ddof=1))) == 0:
        return mean, 0.0, 0.0
    return mean, sd, float(count / (count - 1) / (count - 2) * (((values - mean) / sd) ** 3).sum())


def _quantiles(values: Floats, probabilities: Floats) -> Floats:
    """Pearson III is a gamma distribution of shape 4 / skew^2, mirrored if the skew is negative."""
    mean, sd, skew = _moments(values)
    if abs(skew) < 1e-3:
        return np.asarray(mean + sd * scipy.special.ndtri(probabilities))
    shape = 4 / skew**2
    gamma = scipy.special.gammaincinv(shape, probabilities if skew > 0 else 1 - probabilities)
    return np.asarray(mean + sd * (gamma - shape) * skew / 2)
