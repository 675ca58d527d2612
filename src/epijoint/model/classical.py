"""The two textbook estimators: Z/Φ, and Cori et al.'s posterior over a trailing window."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epijoint.arrays import Floats
from epijoint.model.windows import trailing_sum

# EpiEstim's prior: a gamma distribution of mean 5 and SD 5.
_PRIOR_SHAPE, _PRIOR_RATE = 1.0, 0.2
_BLOCK_CELLS = 2048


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


@dataclass(frozen=True, eq=False)
class GammaMixture:
    """For each cell, N gamma distributions of R that share their shape.

    Attributes
    ----------
    shape : (C, T) array
    rates : (N, C, T) array
        In single precision, since there are N times as many as cells.
    shares : (N,) array
        The probability of each.
    """

    shape: Floats
    rates: NDArray[np.float32]
    shares: Floats

    @property
    def mean(self) -> Floats:
        return self._by_block(lambda shape, rates: shape * (self.shares @ (1 / rates)))

    @property
    def rate(self) -> Floats:
        """The rate of the one gamma distribution that has the mixture's mean and variance."""

        def matched(shape: Floats, rates: Floats) -> Floats:
            first, second = self.shares @ (1 / rates), self.shares @ rates**-2
            return first / (second + shape * np.maximum(second - first**2, 0))

        return self._by_block(matched)

    def quantile(self, probability: float) -> Floats:
        return self._by_block(lambda shape, rates: self._invert(shape, rates, probability))

    def above(self, threshold: float) -> Floats:
        def tail(shape: Floats, rates: Floats) -> Floats:
            return np.minimum(self.shares @ special.gammaincc(shape, rates * threshold), 1)

        return self._by_block(tail)

    def _by_block(self, function: Callable[[Floats, Floats], Floats]) -> Floats:
        shape, rates = self.shape.ravel(), self.rates.reshape(self.shares.size, -1)
        blocks = (slice(at, at + _BLOCK_CELLS) for at in range(0, shape.size, _BLOCK_CELLS))
        values = [function(shape[block], rates[:, block].astype(float)) for block in blocks]
        return np.concatenate(values).reshape(self.shape.shape)

    def _invert(self, shape: Floats, rates: Floats, probability: float) -> Floats:
        """Solve for log R by Newton's method, in steps of at most half a bracket."""
        logs, single = np.log(rates), np.log(special.gammaincinv(shape, probability))
        low, high = single - logs.max(axis=0), single - logs.min(axis=0)
        # Start by adding the gamma's own distance and the rates' in quadrature.
        centre, score = self.shares @ logs, special.ndtri(probability)
        median = np.log(special.gammaincinv(shape, 0.5))
        spread = score * np.sqrt(self.shares @ (logs - centre) ** 2)
        distance = np.hypot(single - median, spread)
        value = np.clip(median - centre + np.sign(score) * distance, low, high)
        tolerance = 1e-3 * np.maximum(distance, shape**-0.5)
        cells = np.flatnonzero(high - low > 1e-9)
        while cells.size:
            x, a = value[cells], shape[cells]
            scaled = rates[:, cells] * np.exp(x)
            excess = self.shares @ special.gammainc(a, scaled) - probability
            slope = self.shares @ np.exp(a * (logs[:, cells] + x) - scaled - special.gammaln(a))
            low[cells] = np.where(excess < 0, x, low[cells])
            high[cells] = np.where(excess < 0, high[cells], x)
            step = -excess / np.maximum(slope, 1e-300)
            step = np.clip(step, (low[cells] - x) / 2, (high[cells] - x) / 2)
            value[cells] = x + step
            cells = cells[np.abs(step) > tolerance[cells]]
        return np.exp(value)


def cori(counts: Floats, infectiousness: Floats, window: int) -> GammaPosterior:
    """Return the posterior of R for (C, T) arrays. A day left out has 0 in both."""
    return GammaPosterior(
        _PRIOR_SHAPE + trailing_sum(counts, window),
        _PRIOR_RATE + trailing_sum(infectiousness, window),
    )


def cori_mixture(
    counts: Floats, infectiousness: Iterable[Floats], shares: Sequence[float], window: int
) -> GammaPosterior | GammaMixture:
    """Average `cori`'s posterior over serial intervals, as EpiEstim's "uncertain_si" does.

    The counts do not reweigh the intervals: they cannot tell a longer one from a larger R.

    Parameters
    ----------
    counts : (C, T) array
    infectiousness : N arrays (C, T)
        One for each interval. A generator keeps only one in memory.
    shares : N floats
        The probability of each interval. With one, the result is `cori`'s.
    window : int
    """
    if len(shares) == 1:
        return cori(counts, next(iter(infectiousness)), window)
    rates = np.empty((len(shares), *counts.shape), dtype=np.float32)
    for rate, phi in zip(rates, infectiousness, strict=True):
        rate[:] = _PRIOR_RATE + trailing_sum(phi, window)
    return GammaMixture(_PRIOR_SHAPE + trailing_sum(counts, window), rates, np.array(shares))


def maximum_likelihood(counts: Floats, infectiousness: Floats) -> Floats:
    """Return Z/Φ, and NaN where Φ = 0."""
    return counts / np.where(infectiousness > 0, infectiousness, np.nan)
