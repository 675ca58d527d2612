"""Infectiousness Φ[c, t] = Σ_s φ(s) Z[c, t − s], and the renewal equation run forwards."""

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats


def infectiousness(counts: Floats, weights: Floats, *, renormalise: bool = False) -> Floats:
    """Weigh each day's past by the serial interval.

    Parameters
    ----------
    counts : (C, T) array
    weights : (S,) array
        The serial interval, `weights[0]` on lag 1.
    renormalise : bool
        While fewer than S past days exist, rescale the weights over the lags that do, as the
        paper does. Otherwise the unseen days count as zero.

    Returns
    -------
    (C, T) array, zero on the first day.
    """
    counts, kernel = np.asarray(counts, dtype=float), np.append(weights[::-1], 0.0)
    total = ndimage.correlate1d(counts, kernel, axis=1, mode="constant", origin=weights.size // 2)
    if renormalise:
        seen = seen_share(weights, counts.shape[1])
        total /= np.where(seen > 0, seen, 1)
    return total


def seen_share(weights: Floats, days: int) -> Floats:
    """Return, for each day of a series, the share of the serial interval that lies inside it."""
    return np.concatenate([[0], np.cumsum(weights), np.ones(days)])[:days]


def renew(counts: Floats, weights: Floats, r: Floats, days: int) -> Floats:
    """Return the expected cases (C, days) that follow `counts` if each row keeps its R (C,)."""
    lags = weights.size
    series = np.pad(counts[:, -lags:], ((0, 0), (max(lags - counts.shape[1], 0), days)))
    for day in range(days):
        series[:, lags + day] = r * (series[:, day : lags + day] @ weights[::-1])
    return series[:, lags:]


def fill_gaps(counts: Floats) -> Floats:
    """Interpolate missing days linearly, holding the nearest value at either end."""
    filled = counts.copy()
    days = np.arange(counts.shape[1])
    for row in np.flatnonzero(np.isnan(counts).any(axis=1)):
        known = ~np.isnan(counts[row])
        filled[row] = np.interp(days, days[known], counts[row, known]) if known.any() else 0
    return filled
