"""The curves that territories share: the common curve, and the modes of the graphs.

A linked curve with the precision (I + τL) ⊗ Q is a sum of independent curves, one for each
eigenvector of the Laplacian L. Each is an autoregression on knots.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epijoint.arrays import Floats
from epijoint.model.parameters import innovation


@dataclass(frozen=True, eq=False, kw_only=True)
class Modes:
    """The prior of M curves on K knots.

    Attributes
    ----------
    loadings : (C, M) array
    common : int
        How many of the first modes make up the common curve.
    a1, a2 : (M,) arrays
    spread : (K, M) array
        The variance of the curve, as far as each knot's innovation adds to it.
    """

    loadings: Floats
    common: int
    a1: Floats
    a2: Floats
    spread: Floats

    @cached_property
    def variance(self) -> Floats:
        """Of each innovation (K, M). The first two make the curve stationary."""
        share = np.tile(innovation(self.a1, self.a2), (len(self.spread), 1))
        share[0], share[1] = 1, 1 - self.lags[1, 1] ** 2
        return share * self.spread

    @cached_property
    def lags(self) -> Floats:
        """The weights (K, 3, M) of a knot and of the two before it in its innovation."""
        lags = np.zeros((len(self.spread), 3, self.a1.size))
        lags[:, 0], lags[2:, 1], lags[2:, 2] = 1, -self.a1, -self.a2
        lags[1, 1] = -self.a1 / (1 - self.a2)
        return lags

    @cached_property
    def precision(self) -> Floats:
        """The band (K, 3, M) of each mode's precision, from the diagonal on."""
        band = np.zeros(self.lags.shape)
        for i in range(3):
            for d in range(i + 1):
                products = self.lags[:, i] * self.lags[:, i - d] / self.variance
                band[: len(band) - i, d] += products[i:]
        return band

    def innovations(self, knots: Floats) -> Floats:
        found = knots.copy()
        for i in 1, 2:
            found[i:] += self.lags[i:, i] * knots[:-i]
        return found

    def gradient(self, knots: Floats) -> Floats:
        """Return that of the log density at (K, M) values."""
        scaled = self.innovations(knots) / self.variance
        found = -scaled
        for i in 1, 2:
            found[:-i] -= self.lags[i:, i] * scaled[i:]
        return found

    def unexplained(self, covariance: Floats) -> Floats:
        """Return the variance of each innovation, given the band (K, 3, M) of the knots'."""
        found = covariance[:, 0].copy()
        one, two = self.lags[1:, 1], self.lags[2:, 2]
        found[1:] += one * (one * covariance[:-1, 0] + 2 * covariance[:-1, 1])
        earlier = covariance[:-2]
        found[2:] += two * (two * earlier[:, 0] + 2 * (one[1:] * earlier[:, 1] + earlier[:, 2]))
        return found
