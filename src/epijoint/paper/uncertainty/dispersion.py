"""γ, the ratio of a count's variance to its mean, from the roughness of Z/Φ.

Differences between successive days cancel a smooth R and leave the noise. Their squares are
explained as γ = c·level^β·drift: one c per territory, a β shared by all, since real variance
often grows faster than the mean, and a slow drift that counts only as far as the data show one.
"""

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats

_EXPONENTS = (0.0, 0.25, 0.5, 0.75, 1.0)
_LEVEL_DAYS, _DRIFT_DAYS = 5.0, 21.0
# One freak day may count for this many ordinary ones.
_CAP = 16.0
# Overlapping differences share their noise: this many hold one degree of freedom.
_OVERLAP = 1.94


def estimate_dispersion(counts: Floats, phi: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Return γ (C, T), at least 1, and the degrees of freedom behind each row (C,)."""
    weight = np.where(phi > 0, weight, 0.0)
    squares, freedom = _roughness(counts, phi, weight)
    level = 1 + ndimage.gaussian_filter1d(np.maximum(counts, 0), _LEVEL_DAYS, axis=1)
    trends = [_trend(squares, freedom, level**exponent) for exponent in _EXPONENTS]
    losses = [np.sum(freedom * (np.minimum(squares / t, _CAP) + np.log(t))) for t in trends]
    trend = trends[int(np.argmin(losses))]
    drift = _drift(np.minimum(squares / trend, 4 * _CAP), freedom)
    return np.maximum(trend * drift, 1.0), freedom.sum(axis=1)


def _roughness(counts: Floats, phi: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Put each standardised squared second difference, whose mean is γ, on its middle day.

    Also return the degrees of freedom of each.
    """
    rows, days = np.nonzero(weight > 0)
    # Each column holds three successive reports of one territory.
    triples = np.flatnonzero(rows[:-2] == rows[2:]) + np.arange(3)[:, None]
    time = days[triples]
    cells = rows[triples] * counts.shape[1] + time
    cases, exposure = (weight * counts).take(cells), (weight * phi).take(cells)
    contrast = 1 / ((time - time[[1, 2, 0]]) * (time - time[[2, 0, 1]]))
    r = cases.sum(axis=0) / exposure.sum(axis=0)
    variance = r * (contrast**2 / exposure).sum(axis=0)
    difference = (contrast * cases / exposure).sum(axis=0)
    telling = r > 0
    squares, freedom = np.zeros((2, *counts.shape))
    squares.put(cells[1, telling], difference[telling] ** 2 / variance[telling])
    freedom.put(cells[1, telling], 1 / _OVERLAP)
    return squares, freedom


def _trend(squares: Floats, freedom: Floats, shape: Floats) -> Floats:
    """Scale each row of `shape` to the squares."""
    total = np.maximum(freedom.sum(axis=1, keepdims=True), 1e-9)
    ratio = capped = squares / shape
    for _ in range(3):
        scale = (freedom * capped).sum(axis=1, keepdims=True) / total
        capped = np.minimum(ratio, _CAP * scale)
    return np.maximum(scale * shape, 0.5)


def _drift(ratio: Floats, freedom: Floats) -> Floats:
    """Average ratios of mean 1 over nearby days, shrunk to 1 by empirical Bayes."""
    # A Gaussian window holds as much as a flat one of this many days.
    span = 2 * np.sqrt(np.pi) * _DRIFT_DAYS
    local, summed = (
        span * ndimage.gaussian_filter1d(values, _DRIFT_DAYS, axis=1, mode="constant")
        for values in (freedom, freedom * ratio)
    )
    known = local > 3
    if not known.any():
        return np.ones_like(ratio)
    excess = np.mean((summed[known] / local[known] - 1) ** 2 - 2 / local[known])
    prior = max(2 / max(excess, 1e-3), 2.0)
    return (summed + prior) / (local + prior)
