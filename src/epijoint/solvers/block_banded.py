"""A symmetric positive definite matrix of K × K blocks, of which only a band is not zero.

A band is an array (K, W, M, M), whose entry [k, d] is the block in row k and column k + d.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack

from epijoint.arrays import Floats


class BlockCholesky:
    """The factors Uᵀ U of a band, at a cost linear in K."""

    def __init__(self, band: Floats) -> None:
        self.size, self.width, self.block, _ = band.shape
        m, span = self.block, self.width * self.block
        rows = np.concatenate([band, np.zeros_like(band[:1]).repeat(self.width, axis=0)])
        rows = rows.transpose(0, 2, 1, 3).reshape(-1, span)
        # LAPACK wants each row from its diagonal on.
        skewed = np.zeros((len(rows), span + m))
        skewed[:, :span] = rows
        skewed = skewed.reshape(-1, m, span + m)
        strides = skewed.strides[0], skewed.strides[1] + 8, 8
        lower = as_strided(skewed, (self.size, m, span), strides).reshape(-1, span)
        self.factor, failed = lapack.dpbtrf(lower.T, lower=1)
        if failed:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.factor[0]).sum())

    def solve(self, right: Floats) -> Floats:
        """Return the inverse times an array (K, M)."""
        return lapack.dpbtrs(self.factor, right.reshape(-1, 1), lower=1)[0].reshape(right.shape)

    def draws(self, normals: Floats) -> Floats:
        """Turn standard normals (n, K, M) into draws whose covariance is the inverse."""
        right = normals.reshape(len(normals), -1).T
        solved = lapack.dtbtrs(self.factor, right, uplo="L", trans="T")[0]
        return solved.T.reshape(normals.shape)

    def inverse(self) -> Floats:
        """Return the band of the inverse, by Takahashi's recursion."""
        size, m, span = self.size, self.block, self.width * self.block
        rows = np.zeros((size, m, span + m))
        strides = rows.strides[0], rows.strides[1] + 8, 8
        as_strided(rows, (size, m, span), strides)[:] = self.factor.T.reshape(size, m, span)
        roots = np.array([lapack.dtrtri(corner)[0] for corner in rows[:, :, :m]])
        gains, own = -roots @ rows[:, :, m:span], roots @ roots.mT
        band, (later, spare) = np.empty((size, m, span)), np.zeros((2, span, span))
        for k in range(size - 1, -1, -1):
            row, later, spare = band[k], spare, later
            later[m:, m:] = spare[:-m, :-m]
            row[:, m:] = side = gains[k] @ later[m:, m:]
            corner = own[k] + side @ gains[k].T
            row[:, :m] = (corner + corner.T) / 2
            later[:m], later[m:, :m] = row, side.T
        return band.reshape(size, m, self.width, m).transpose(0, 2, 1, 3)
