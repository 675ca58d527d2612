"""Distributions over whole days, which serial intervals and delays both are."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from epijoint.arrays import Floats
from epijoint.errors import InputError

LONGEST = 1000
_COVERED = 0.999
# Below this variance, in days², a distribution is a point to within rounding.
_POINT = 1e-14


def checked_weights(weights: ArrayLike, what: str, first_lag: int, *, keep: bool) -> Floats:
    """Return a read-only copy that sums to one. `keep` leaves alone what already does."""
    try:
        values = np.array(weights, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} weights must be numbers, one per day.") from None
    if values.ndim != 1 or not 0 < values.size <= LONGEST:
        raise InputError(
            f"{what} weights must be a flat list of 1 to {LONGEST} numbers, "
            f"the first on lag {first_lag}."
        )
    if not np.isfinite(values).all() or values.min() < 0 or values.max() == 0:
        raise InputError(f"{what} weights must be finite, not negative and not all zero.")
    if values.max() > np.finfo(float).max / LONGEST:
        values /= values.max()
    if not (keep and abs(values.sum() - 1) < 1e-12):
        values /= values.sum()
    values.flags.writeable = False
    return values


def moments(weights: Floats, first_lag: int) -> tuple[float, float]:
    """Return the mean and the SD in days."""
    lags = np.arange(first_lag, first_lag + weights.size)
    mean = weights @ lags
    return float(mean), float(np.sqrt(weights @ (lags - mean) ** 2))


def censored_gamma(mean: float, variance: float, reach: float = 0) -> Floats:
    """Return the weights on lags 0, 1, … of a gamma time, with both ends known only to the day.

    The first event falls anywhere in its day, so a time of x days is shared between the two
    nearest whole days. That keeps the mean, and adds about 1/6 to the variance. The weights cover
    99.9% of the distribution, and at least `reach` days.
    """
    if mean < 1e-6:
        return np.ones(1)
    if variance < _POINT:
        return np.maximum(1 - np.abs(np.arange(np.ceil(mean) + 1) - mean), 0)
    shape, scale = mean**2 / variance, variance / mean
    last = max(special.gammaincinv(shape, _COVERED) * scale, reach, mean + 4 * variance**0.5)
    lags = np.arange(min(int(np.ceil(last)) + 1, LONGEST))
    knots = np.maximum(np.arange(-1, lags.size + 1), 0)
    integrated_cdf = knots * special.gammainc(shape, knots / scale)
    integrated_cdf -= mean * special.gammainc(shape + 1, knots / scale)
    weights = np.maximum(np.diff(integrated_cdf, 2), 0)

    def tilted(slope: float) -> Floats:
        scaled = weights * np.exp(slope * lags / lags.size)
        return scaled / scaled.sum()

    # Cutting the tail lowers the mean; a slight exponential tilt puts it back. Weights that all
    # lie on one day have no tail, and cannot be tilted. SciPy's root finders are slow to import.
    if not tilted(-50) @ lags < mean < tilted(50) @ lags:
        return tilted(0)
    slope = 0.0
    for step in 50 / 2.0 ** np.arange(1, 50):
        slope += step if tilted(slope) @ lags < mean else -step
    return tilted(slope)
