import numpy as np
import pytest

from epijoint.solvers.block_banded import BlockCholesky


def band_of(matrix, width, block):
    size = len(matrix) // block
    blocks = np.pad(matrix, (0, width * block)).reshape(size + width, block, -1, block)
    return np.array([[blocks[k, :, k + d] for d in range(width)] for k in range(size)])


@pytest.mark.parametrize(("size", "width", "block"), [(12, 3, 4), (9, 4, 1), (3, 6, 2), (5, 1, 3)])
def test_the_factor_agrees_with_dense_algebra(size, width, block):
    rng, number = np.random.default_rng(0), np.arange(size * block) // block
    ahead = number - number[:, None]
    root = rng.normal(size=ahead.shape) * ((ahead >= 0) & (ahead < width))
    matrix = root.T @ root + np.eye(len(root))
    factor, inverse = BlockCholesky(band_of(matrix, width, block)), np.linalg.inv(matrix)

    right = rng.normal(size=(size, block))
    np.testing.assert_allclose(factor.solve(right).ravel(), inverse @ right.ravel(), atol=1e-12)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(factor.inverse(), band_of(inverse, width, block), atol=1e-12)
    draws = factor.draws(np.eye(len(root)).reshape(-1, size, block)).reshape(root.shape)
    np.testing.assert_allclose(draws.T @ draws, inverse, atol=1e-12)


def test_a_matrix_that_is_not_positive_definite_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        BlockCholesky(band_of(np.array([[1.0, 2], [2, 1]]), 2, 1))
