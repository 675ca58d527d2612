"""The forecast's random numbers. They are fixed, so no seed changes it.

The second half of the draws mirrors the first, which keeps the medians steady.
"""

import numpy as np
from scipy import special

from epijoint.arrays import Draws, Floats, Ints
from epijoint.solvers.compilation import step

# A number is sparse if its variance exceeds its squared mean by this factor.
_SPARSE = np.float32(1.5)


def normals(rows: int, count: int, stream: int) -> Floats:
    """Return (rows, count) independent normal scores, each row spread evenly; `count` is even."""
    rng, half = np.random.default_rng([0, stream]), count // 2
    sizes = rng.permuted(np.tile(special.ndtri((np.arange(half) + 0.5) / count), (rows, 1)), axis=1)
    scores = sizes * rng.choice([-1, 1], sizes.shape)
    return np.hstack([scores, -scores])


def shuffles(rows: slice, count: int) -> Ints:
    """Return each territory's own order of the draws, which keeps mirrored pairs together.

    One table of scores, read in these orders, gives every territory independent noise.
    """
    rng, half = np.random.default_rng([1, rows.start]), count // 2
    order = rng.permuted(np.tile(np.arange(half), (rows.stop - rows.start, 1)), axis=1)
    order += half * rng.integers(2, size=order.shape)
    return np.hstack([order, (order + half) % count])


def noisy(mean: Draws, linear: Draws, quadratic: Draws, score: Draws, order: Ints) -> Draws:
    """Draw numbers from 0 up from `score[order]`, with the variance linear·mean + quadratic·mean².

    This is Andersen's quadratic-exponential scheme. Like a count, a number is nearly normal when
    its mean is large, and is mostly 0 when its mean is small. `mean` and `order` are (rows, count).
    """
    drawn = np.empty_like(mean)
    _draw(mean, linear, quadratic, score, special.ndtr(-score), order.view(np.uint64), drawn)
    return drawn


@step
def _draw(
    mean: Draws, linear: Draws, quadratic: Draws, score: Draws, tail: Draws, order: Ints, out: Draws
) -> None:
    one, half = np.float32(1), np.float32(0.5)
    for c in range(len(mean)):
        means, drawn, own, a, b, sparse = mean[c], out[c], order[c], linear[c], quadratic[c], 0
        for k in range(drawn.size):
            drawn[k] = score[own[k]]
        for k in range(drawn.size):
            relative = a / means[k] + b
            centre = np.sqrt(max(one - half * relative, half * half))
            root = np.sqrt(centre) + np.sqrt(one - centre) * drawn[k]
            drawn[k] = means[k] * root * root
            sparse += relative > _SPARSE
        # The loop above vectorises only without these.
        for k in range(drawn.size if sparse else 0):
            relative = a / means[k] + b
            if relative > _SPARSE:
                odds = half * (relative + one)
                beyond = odds * tail[own[k]]
                drawn[k] = means[k] * odds * np.log(one / beyond) if beyond < 1 else 0
