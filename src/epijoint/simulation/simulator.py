"""The scaled Poisson renewal model, run forwards from a seed day."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Ints
from epijoint.errors import InputError
from epijoint.model.graph import unit_laplacian
from epijoint.model.infectiousness import seen_share
from epijoint.simulation.sampling import Sampling

# Whole numbers stop being exact in floating point a little above this.
_MOST_CASES = 1e15
_REDRAWS = 20
# The cases a day that a sampled epidemic starts with.
_LARGE = 1e5


@dataclass(frozen=True, eq=False)
class Design:
    """The truth behind a simulated epidemic of C territories and T days.

    Attributes
    ----------
    r : (C, T) array
        R on the days after the seed day.
    clusters : (C,) integer array
        Cluster numbers from 1, and 0 for a territory on its own.
    laplacian : (C, C) array
        The true graph, of trace C unless it has no edge.
    first_counts : (C,) array
        Expected cases on the seed day.
    dispersion : (C,) array
        γ: the variance of a count is γ times its mean.
    size : float or None
        If given, each day's mean is gamma-distributed with this shape, which adds mean²/size to
        the variance: a negative binomial when γ is 1.
    steady_past : bool
        Whether the unseen days before the seed day had `first_counts` cases each. Otherwise, as
        in the paper, the serial interval is renormalised over the past days that exist.
    enduring : bool
        Whether to draw a territory again if it has a week without a case, so that chance
        extinctions, which leave no R to estimate, do not swamp a benchmark.
    messy : bool
        Whether the counts are to go through `epijoint.simulation.reporting.messy_reports`.
    sampling : Sampling or None
        If given, the epidemic is large and only a sample of it is reported. `first_counts` is then
        the mean of the sample over all days, and `dispersion` belongs to the sample.
    """

    r: Floats
    clusters: Ints
    laplacian: Floats
    first_counts: Floats
    dispersion: Floats
    size: float | None = None
    steady_past: bool = False
    enduring: bool = False
    messy: bool = False
    sampling: Sampling | None = None


def draw_counts(design: Design, weights: Floats, rng: np.random.Generator) -> Floats:
    """Draw Z/γ ~ Poisson(R Φ/γ) as (C, T + 1), from the seed day and before any fault of reporting.

    `weights` is the serial interval. A sampled epidemic is scaled to its reports.
    """
    if design.sampling:
        ones = np.ones(len(design.r))
        large = replace(design, first_counts=_LARGE * ones, dispersion=ones)
        counts = _draw_once(large, weights, rng)
        return counts * (design.first_counts / counts.mean(axis=1))[:, None]
    counts = _draw_once(design, weights, rng)
    for _ in range(_REDRAWS if design.enduring else 0):
        died = (ndimage.maximum_filter1d(counts, 7, axis=1) == 0).any(axis=1)
        if not died.any():
            break
        counts[died] = _draw_once(design, weights, rng)[died]
    return counts


def _draw_once(design: Design, weights: Floats, rng: np.random.Generator) -> Floats:
    territories, days = design.r.shape
    seen = seen_share(weights, days + 1)
    counts = np.zeros((territories, days + 1))
    for day in range(days + 1):
        lags = min(day, weights.size)
        mean = counts[:, day - lags : day] @ weights[:lags][::-1]
        # Before the interval's shortest lag there is no past to renormalise over.
        if design.steady_past or seen[day] == 0:
            mean += max(1 - seen[day], 0) * design.first_counts
        else:
            mean /= seen[day]
        if day > 0:
            mean = mean * design.r[:, day - 1]
        if design.size is not None:
            mean = mean * rng.gamma(design.size, 1 / design.size, territories)
        if (mean / design.dispersion).max() > _MOST_CASES:
            raise InputError(
                f"The simulated epidemic passes {_MOST_CASES:g} cases a day on day {day}. "
                "Use a lower R, fewer days or smaller first counts."
            )
        counts[:, day] = design.dispersion * rng.poisson(mean / design.dispersion)
    return counts


def clustered(curves: Floats, sizes: Ints, first_counts: Floats) -> dict[str, Any]:
    """Give each of the (K, T) curves to a cluster of `sizes` (K,), all joined to each other.

    Returns fields of a `Design`, with the paper's dispersion: 1% of the first counts, at least 1.
    """
    shared = sizes > 1
    clusters = np.repeat(np.where(shared, np.cumsum(shared), 0), sizes)
    joined = (clusters[:, None] == clusters) & (clusters > 0) & ~np.eye(clusters.size, dtype=bool)
    return {
        "r": np.repeat(curves, sizes, axis=0),
        "clusters": clusters,
        "laplacian": unit_laplacian(joined / np.maximum(joined.sum(axis=1), 1)),
        "first_counts": first_counts,
        "dispersion": np.maximum(first_counts / 100, 1),
    }
