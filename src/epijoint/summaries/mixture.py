"""R, its bounds and P(R > 1), from a normal posterior of log R and its alternatives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from epijoint.arrays import Floats
from epijoint.inference.alternatives import Alternative
from epijoint.inference.point import Point


def likeliest(point: Point, alternatives: Sequence[Alternative]) -> Point:
    """Return the point under each territory's likeliest alternative."""
    curve, cases, scale = point.curve.copy(), point.cases.copy(), point.scales[0].copy()
    for alternative in alternatives:
        likelier = np.nonzero(alternative.chances > 0.5)
        cells = alternative.rows[likelier[0]], likelier[1]
        curve[cells] = point.curve[cells] + alternative.shift[likelier]
        cases[cells], scale[cells] = alternative.cases[likelier], alternative.scale[likelier]
    return replace(point, curve=curve, cases=cases, scales=(scale, *point.scales[1:]))


def bounds(
    mean: Floats, variance: Floats, alternatives: Sequence[Alternative], level: float
) -> tuple[Floats, Floats, Floats]:
    """Return the bounds of R and P(R > 1), for (C, T) moments of log R."""
    tail, sd = (1 - level) / 2, np.sqrt(variance)
    lower, upper = mean + special.ndtri(tail) * sd, mean - special.ndtri(tail) * sd
    growing, centre = special.ndtr(mean / sd), mean.copy()
    for alternative in alternatives:
        matters = alternative.chance > tail / 10
        cells = alternative.rows[matters], slice(alternative.shift.shape[1])
        chance, main = alternative.chances[matters], (centre[cells], sd[cells])
        other = mean[cells] + alternative.shift[matters], np.sqrt(alternative.variance[matters])
        low, high = (_quantile(share, chance, main, other) for share in (tail, 1 - tail))
        centre[cells], sd[cells] = np.where(chance > 0.5, other, main)
        # The likelier alternative's own interval stays covered.
        reach = -special.ndtri(tail) * sd[cells]
        lower[cells] = np.minimum(low, np.where(chance > 0.5, centre[cells] - reach, lower[cells]))
        upper[cells] = np.maximum(high, np.where(chance > 0.5, centre[cells] + reach, upper[cells]))
        growing[cells] += chance * (special.ndtr(other[0] / other[1]) - growing[cells])
    return np.exp(lower), np.exp(np.minimum(upper, 20)), np.clip(growing, 0, 1)


def _quantile(
    share: float, chance: Floats, main: tuple[Floats, Floats], other: tuple[Floats, Floats]
) -> Floats:
    """Bisect a mixture of two normal distributions, between the quantiles of each."""
    low, high = np.sort([mean + special.ndtri(share) * sd for mean, sd in (main, other)], axis=0)
    # Most days are the same in both.
    cells = np.nonzero(high - low > 1e-3)
    chance, lows, highs = np.broadcast_to(chance, low.shape)[cells], low[cells], high[cells]
    parts = [(mean[cells], sd[cells]) for mean, sd in (main, other)]
    for _ in range(14):
        middle = (lows + highs) / 2
        one, two = (special.ndtr((middle - mean) / sd) for mean, sd in parts)
        below = one + chance * (two - one) < share
        lows, highs = np.where(below, middle, lows), np.where(below, highs, middle)
    low[cells], high[cells] = lows, highs
    return (low + high) / 2
