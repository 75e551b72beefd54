"""Correlation and spectral analysis of daily flow, after Mangin (1984).

The conventions are those of the table in Cinkus et al. (2021), doi:10.1016/j.jhydrol.2021.127006.
"""

import numpy as np

from karstwatch.vocabulary.arrays import Floats, Ints

TRUNCATION_DAYS = 125
MEMORY_LEVEL = 0.2


def autocorrelation(values: Floats) -> Floats:
    """The autocorrelation of a series without gaps, at every lag k (in steps).

    r_k = sum (x_t - mean)(x_(t+k) - mean) / sum (x_t - mean)^2

    >>> autocorrelation(np.array([1.0, -1, 1, -1])).round(2)
    array([ 1.  , -0.75,  0.5 , -0.25])
    """
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * len(values))) ** 2
    sums = np.fft.irfft(power)[: len(values)]
    return np.asarray(sums / sums[0])


def memory_days(correlations: Floats) -> int | None:
    """The memory effect: the lag at which the daily autocorrelation falls to 0.2, if it does.

    Of the two lags around the first fall below 0.2, it is the one whose r is nearer to 0.2.

    >>> memory_days(np.array([1, 0.6, 0.25, 0.1])), memory_days(np.array([1, 0.6]))
    (2, None)
    """
    if not (lag := int(np.argmax(correlations < MEMORY_LEVEL))):
        return None
    return lag - 1 + int(np.argmin(np.abs(correlations[lag - 1 : lag + 1] - MEMORY_LEVEL)))


def spectrum(correlations: Floats) -> tuple[Floats, Floats]:
    """The frequencies f (per day) and spectral density S (days), from correlations r_0 to r_m.

    S(f) = 2 (1 + 2 sum w_k r_k cos(2 pi f k)) at f = j / (2 m), with the Tukey window
    w_k = (1 + cos(pi k / m)) / 2. The regulation time is max S / 2.

    >>> spectrum(np.array([1.0, 0, 0]))
    (array([0.  , 0.25, 0.5 ]), array([2., 2., 2.]))
    """
    m = len(correlations) - 1
    lags, frequencies = np.arange(1, m + 1), np.arange(m + 1) / (2 * m)
    weighted = (1 + np.cos(np.pi * lags / m)) / 2 * correlations[1:]
    return frequencies, 2 * (1 + 2 * np.cos(2 * np.pi * np.outer(frequencies, lags)) @ weighted)


def cross_correlation(cause: Floats, effect: Floats, lags: Ints) -> Floats:
    """The correlation of `effect` with `cause` at each lag (in steps). Both may have gaps.

    >>> rain = np.array([0.0, 1, 0, 0, 1, 0, 0, 0])
    >>> int(cross_correlation(rain, np.roll(rain, 2), np.arange(4)).argmax())
    2
    """
    shared = np.isfinite(cause) & np.isfinite(effect)
    x, y = (np.where(shared, v - v[shared].mean(), 0) for v in (cause, effect))
    sums = np.fft.irfft(np.fft.rfft(x, 2 * len(x)).conj() * np.fft.rfft(y, 2 * len(x)))
    return np.asarray(sums[lags] / np.sqrt((x @ x) * (y @ y)))
