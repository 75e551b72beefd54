"""Against the same algebra on dense matrices."""

import numpy as np
import pytest
import scipy.linalg

from karstwatch.analytics.exchange import banded_matrices


@pytest.mark.parametrize("width", [1, 4, 30])
def test_a_band_behaves_as_its_dense_matrix(width):
    random = np.random.default_rng(width)
    kernel, weights, values = random.normal(size=width), *random.uniform(1, 2, (2, 30))
    convolution = scipy.linalg.toeplitz(np.pad(kernel, (0, 30 - width)), np.zeros(30))
    dense = convolution.T * weights @ convolution + np.eye(30)
    factor = banded_matrices.Factor(
        banded_matrices.add(banded_matrices.gram(kernel, weights), np.ones((1, 30)))
    )
    assert banded_matrices.correlate(values, kernel) == pytest.approx(convolution.T @ values)
    assert factor.solve(values) == pytest.approx(np.linalg.solve(dense, values))
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    assert factor.inverse_diagonal() == pytest.approx(np.diag(np.linalg.inv(dense)))
