"""The two textbook estimators: Z/Φ, and Cori et al.'s posterior over a trailing window."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats

# EpiEstim's prior: a gamma distribution of mean 5 and SD 5.
_PRIOR_SHAPE, _PRIOR_RATE = 1.0, 0.2


@dataclass(frozen=True, eq=False)
class GammaPosterior:
    """A gamma distribution of R for each cell."""

    shape: Floats
    rate: Floats

    @property
    def mean(self) -> Floats:
        return self.shape / self.rate

    def quantile(self, probability: float) -> Floats:
        return special.gammaincinv(self.shape, probability) / self.rate

    def above(self, threshold: float) -> Floats:
        return special.gammaincc(self.shape, self.rate * threshold)


def trailing_sum(values: Floats, window: int) -> Floats:
    """Sum each day with the days before it, over a window that is shortened at the start."""
    window = min(window, values.shape[1])
    return ndimage.correlate1d(
        values, np.ones(window), axis=1, mode="constant", origin=(window - 1) // 2
    )


def cori(counts: Floats, infectiousness: Floats, window: int) -> GammaPosterior:
    """Return the posterior of R for (C, T) arrays. A day left out has 0 in both."""
    return GammaPosterior(
        _PRIOR_SHAPE + trailing_sum(counts, window),
        _PRIOR_RATE + trailing_sum(infectiousness, window),
    )


def maximum_likelihood(counts: Floats, infectiousness: Floats) -> Floats:
    """Return Z/Φ, and NaN where Φ = 0."""
    return counts / np.where(infectiousness > 0, infectiousness, np.nan)
