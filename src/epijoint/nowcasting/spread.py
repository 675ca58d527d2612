"""How far revisions stray from what was expected: negative binomials, fitted to past errors."""

import numpy as np
from scipy.special import gammaln, softmax, xlogy

from epijoint.arrays import Floats
from epijoint.nowcasting.delays import hat_basis, knots

#: Candidates for the coefficient of variation, and its log-normal prior.
_GRID = np.geomspace(0.02, 5, 18)
_PRIOR_MEDIAN, _PRIOR_WIDTH = 0.4, 1.0
#: The standard deviation of its log among territories.
_BETWEEN = 0.4
_KNOT_RATIO = 1.6


def fit_spread(came: Floats, expected: Floats, variance: Floats, weights: Floats) -> Floats:
    """Return the coefficient of variation that past revisions had beyond their known noise.

    Parameters
    ----------
    came, expected, variance, weights : (past nowcasts, territories, ages)
        The revisions since each nowcast, what it expected of them by now, the relative variance
        that is already accounted for, and how much of an independent observation each is.

    Returns
    -------
    (territories, ages)
        The posterior mean, under a prior that is centred on the fit to all territories.
    """
    ages = came.shape[-1]
    at = knots(ages, _KNOT_RATIO)
    came, expected, variance, weights = (x[..., at] for x in (came, expected, variance, weights))
    fit = np.stack(
        [(weights * log_likelihood(came, expected, variance + cv**2)).sum(0) for cv in _GRID], -1
    )
    logs = np.log(_GRID)
    near = np.exp(-0.5 * ((logs[:, None] - logs) / _BETWEEN) ** 2)
    near /= near.sum(1, keepdims=True)
    own = softmax(fit, -1)
    centre = np.log(own @ near.T + 1e-300)
    others = centre.sum(0) - centre - 0.5 * ((logs - np.log(_PRIOR_MEDIAN)) / _PRIOR_WIDTH) ** 2
    posterior = softmax(fit + np.log(softmax(others, -1) @ near + 1e-300), -1)
    return (posterior @ _GRID) @ hat_basis(ages, _KNOT_RATIO).T


def log_likelihood(count: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """Return the negative binomial's, with variance mean + dispersion·mean², up to a constant."""
    size, mean = 1 / dispersion, mean.clip(1e-9)
    return (
        gammaln(count + size)
        - gammaln(size)
        - size * np.log1p(mean / size)
        + xlogy(count, mean / (mean + size))
    )


def net_quantiles(means: Floats, dispersions: Floats, levels: Floats) -> Floats:
    """Return quantiles of what will be added less what will be removed, as (..., levels).

    `means` and `dispersions` are (2, ...), for the two. Their distances from their medians add in
    quadrature, which is exact if either is nil, or both are normal.
    """
    from scipy.stats import nbinom  # Half a second, which a fit without a nowcast need not wait.

    parts = []
    for mean, dispersion, at in zip(means, dispersions, (levels, 1 - levels), strict=True):
        part = np.zeros((*mean.shape, len(at) + 1))
        some = mean > 1e-6
        size = 1 / dispersion[some, None]
        part[some] = nbinom.ppf(np.append(at, 0.5), size, size / (size + mean[some, None]))
        parts.append((part[..., -1:], part[..., :-1] - part[..., -1:]))
    (up, up_distance), (down, down_distance) = parts
    return up - down + np.sign(levels - 0.5) * np.hypot(up_distance, down_distance)
