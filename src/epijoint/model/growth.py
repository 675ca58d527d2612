"""R and the daily growth rate, tied by the Euler–Lotka equation 1/R = Σ φ(s) exp(−rate·s)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from epijoint.arrays import Floats, Ints


def reproduction_number(rate: Floats, weights: Floats) -> Floats:
    """Return the R of cases that grow as exp(rate·t)."""
    lags = np.arange(1, weights.size + 1)
    return np.exp(-special.logsumexp(-np.multiply.outer(rate, lags), b=weights, axis=-1))


def growth_rate(r: Floats, weights: Floats) -> Floats:
    """Return the daily growth rate that a constant R leads to; −∞ for R = 0."""
    with np.errstate(divide="ignore"):
        return np.interp(np.log(r), *_table(tuple(weights)), left=-np.inf)


def growth_by_day(r: Floats, intervals: Sequence[Floats], regime: Ints) -> Floats:
    """Return that of R (C, T), by the serial interval that `regime` (T,) picks for each day."""
    rate = growth_rate(r, intervals[0])
    for index, weights in enumerate(intervals[1:], 1):
        rate[:, regime == index] = growth_rate(r[:, regime == index], weights)
    return rate


@lru_cache(maxsize=32)
def _table(weights: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The inverse is smooth and monotone, so a fine table serves any number of cells."""
    rates = np.sinh(np.linspace(-7, 7, 4001)) / 100
    return np.log(np.maximum(reproduction_number(rates, np.array(weights)), 1e-300)), rates
