"""The linear chain trick: a few compartments in a row stand for a long memory of cases.

Each day, every compartment keeps a share of its content and takes the rest from the one before
it; the first takes it from yesterday's cases. A weighted sum of them then comes close to any
smooth serial interval or delay, and the filter's state stays small.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from epijoint.arrays import Floats

# The most by which a cumulative distribution may be off.
TOLERANCE = 0.005
# Keeps large weights of opposite signs from cancelling.
_RIDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Chain:
    """The share that is `kept`, and each distribution's `weights` (n, compartments)."""

    kept: float
    weights: Floats

    @classmethod
    @lru_cache(16)
    def of(cls, given: tuple[tuple[float, ...], ...]) -> "Chain":
        """Return the shortest chain for (n, lags) weights from lag 1. Their sums are kept."""
        distributions = np.array(given)
        lags = distributions.shape[1]
        wanted = np.cumsum(np.pad(distributions, ((0, 0), (0, 2 * lags))), axis=1).T
        kept, days = np.arange(0, 0.93, 0.04)[:, None], np.arange(1, 3 * lags + 1)
        reached = []
        for size in range(1, lags):
            # What has passed this many compartments by each day is binomial.
            reached.append(special.bdtrc(np.minimum(size - 1, days), days, 1 - kept))
            basis = np.stack([each - reached[0] for each in reached], axis=2)[:, :, 1:]
            rest = wanted - reached[0][:, :, None] * wanted[-1]
            square = basis.mT @ basis + _RIDGE * TOLERANCE * np.eye(size - 1)
            weights = np.linalg.solve(square, basis.mT @ rest)
            errors = np.abs(basis @ weights - rest).max(axis=(1, 2))
            if errors[best := errors.argmin()] <= TOLERANCE:
                first = wanted[-1] - weights[best].sum(axis=0)
                return cls(float(kept[best, 0]), np.vstack([first, weights[best]]).T)
        return cls(0.0, distributions)
