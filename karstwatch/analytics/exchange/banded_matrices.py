"""Linear algebra on the symmetric banded matrices that come from convolutions.

A band is an array whose element [d, j] is the matrix's entry (j - d, j). M' is the transpose of M.
"""

import numpy as np
import scipy
from numpy.lib.stride_tricks import as_strided

from karstwatch.vocabulary.arrays import Floats


def gram(kernel: Floats, weights: Floats) -> Floats:
    """The band of M' diag(weights) M, where M is the causal convolution with `kernel`.

    >>> gram(np.array([1.0, -1]), np.ones(3))
    array([[ 2.,  2.,  1.],
           [-1., -1., -1.]])
    """
    return np.asarray((_shifts(kernel, len(kernel)) * kernel) @ _shifts(weights, len(kernel)))


def add(one: Floats, other: Floats) -> Floats:
    """The sum of two bands, which may differ in width."""
    wide, narrow = (one, other) if len(one) >= len(other) else (other, one)
    total = wide.copy()
    total[: len(narrow)] += narrow
    return total


def correlate(values: Floats, kernel: Floats) -> Floats:
    """The product M' values, where M is the causal convolution with `kernel`."""
    return np.asarray(np.convolve(values[::-1], kernel)[: len(values)][::-1])


class Factor:
    """The Cholesky factor of a band. Raises `LinAlgError` unless it is positive definite."""

    def __init__(self, band: Floats) -> None:
        self._upper, failed = scipy.linalg.lapack.dpbtrf(band[::-1])
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")

    @property
    def log_determinant(self) -> float:
        """The natural logarithm of the matrix's determinant."""
        return float(2 * np.log(self._upper[-1]).sum())

    def solve(self, right: Floats) -> Floats:
        """The x for which matrix x = `right`, which is a vector or has one in each column."""
        return np.asarray(scipy.linalg.lapack.dpbtrs(self._upper, right)[0])

    def inverse_diagonal(self) -> Floats:
        """The diagonal of the inverse, by Takahashi's recursion, which stays within the band."""
        width, count = self._upper.shape
        padded = np.pad(self._upper[::-1], ((0, 0), (0, width)))
        rows = np.stack([padded[d, d : d + count] for d in range(width)], axis=1)
        block, diagonal = np.zeros((width, width)), np.empty(count)
        for i in reversed(range(count)):
            block[1:, 1:] = block[:-1, :-1]
            ratios = rows[i, 1:] / rows[i, 0]
            block[0, 1:] = block[1:, 0] = -block[1:, 1:] @ ratios
            block[0, 0] = diagonal[i] = rows[i, 0] ** -2 - ratios @ block[0, 1:]
        return diagonal


def _shifts(values: Floats, count: int) -> Floats:
    """Row k is `values` from element k on, filled up with zeros."""
    padded = np.concatenate((values, np.zeros(count)))
    return as_strided(padded, (count, len(values)), 2 * padded.strides).copy()
