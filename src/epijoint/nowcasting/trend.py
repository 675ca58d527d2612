"""The epidemic's own trend, which speaks for a row of which little is in.

The log of a row's final count is a level with a damped slope, plus a weekday effect and noise.
A Kalman filter runs from the oldest row to the newest, with Laplace's update for counts.
"""

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import softmax, wrightomega

from epijoint.arrays import Floats
from epijoint.nowcasting.spread import log_likelihood

#: The share of the slope that is left after a week.
_DAMPING = 0.8
#: Candidates for the standard deviations of a week's change in weekly growth, and of a row's noise.
_SLOPE_SDS = np.array([0.03, 0.06, 0.12, 0.25, 0.5])
_NOISE_SDS = np.array([0.04, 0.08, 0.15, 0.3, 0.6])
#: The weight, in cases, of the prior that a territory has the weekday effects of all.
_PRIOR = 50.0


def choose_variances(counts: Floats, share: Floats, error: Floats, days: int) -> Floats:
    """Return the SDs of slope and noise, as (2, territories), that predict each next row best.

    A territory's own likelihood is added to the mean of all, so that a small one follows them.
    The arguments are those of `final_counts`.
    """
    grid = np.stack(np.meshgrid(_SLOPE_SDS, _NOISE_SDS)).reshape(2, -1)
    fit = final_counts(counts, share, error, grid[..., None], days)[2]
    fit = fit + fit.mean(1, keepdims=True)
    return np.exp(np.log(grid) @ softmax(fit, 0))


def final_counts(
    counts: Floats, share: Floats, error: Floats, variances: Floats, days: int
) -> tuple[Floats, Floats, Floats]:
    """Return the rate behind each row's final count, its relative variance, and the log likelihood.

    Parameters
    ----------
    counts, share, error : (..., territories, ages)
        What is in, the share that this is expected to be, and the standard deviation of its log.
    variances
        From `choose_variances`.
    days
        The days in a step.
    """
    counts = counts.clip(0) * (share > 0)
    weekday = _weekday_effects(counts, share) if days == 1 else np.ones_like(counts)
    slope_step, noise = variances[0] ** 2 * (days / 7) ** 3, variances[1] ** 2
    damping = _DAMPING ** (days / 7)
    shape = np.broadcast_shapes(counts.shape[:-1], slope_step.shape)
    rate, variance = np.zeros((2, *shape, counts.shape[-1]))
    fit, slope, covariance = np.zeros((3, *shape))
    # A vague start, at the oldest week.
    oldest = np.cumsum((share > 0)[..., ::-1], -1)[..., ::-1] <= 7 // days
    level = np.log(((counts * oldest).sum(-1) + 0.5) / (share * oldest).sum(-1).clip(0.1)) + slope
    level_variance, slope_variance = np.ones(shape), slope_step / (1 - damping**2) + slope
    for age in range(counts.shape[-1] - 1, -1, -1):
        seen, mean = counts[..., age], np.exp(level) * weekday[..., age]
        expected = mean * share[..., age]
        own = level_variance + noise
        total = own + error[..., age] ** 2
        # The mode of a log-normal rate, given a Poisson count, is in Wright's omega function.
        scaled = wrightomega(np.log(total * expected.clip(1e-300)) + total * seen)
        score, precision = seen - scaled / total, scaled / total / (1 + scaled)
        fit += log_likelihood(seen, expected, total)
        rate[..., age] = mean * np.exp(own * score)
        variance[..., age] = own / (1 + own * seen)

        level = level + level_variance * score
        slope = slope + covariance * score
        slope_variance = slope_variance - covariance**2 * precision
        kept = 1 - level_variance * precision
        level_variance, covariance = level_variance * kept, covariance * kept
        level, slope = level + slope, damping * slope
        level_variance = (level_variance + 2 * covariance + slope_variance).clip(None, 4)
        covariance = damping * (covariance + slope_variance)
        slope_variance = damping**2 * slope_variance + slope_step
        covariance = np.minimum(covariance, np.sqrt(level_variance * slope_variance))
    return rate, variance, fit


def _weekday_effects(counts: Floats, share: Floats) -> Floats:
    """Compare each weekday's counts with the weeks centred on them, pooled in part."""
    ages = np.arange(counts.shape[-1])
    cases, shares = (convolve1d(table, np.ones(7), mode="constant") for table in (counts, share))
    expected = share * cases / shares.clip(1e-9)
    inside = (ages >= 3) & (ages < len(ages) - 3)
    weights = (ages[:, None] % 7 == np.arange(7)) * (inside * 0.5 ** (ages / 21))[:, None]
    seen, expected = counts @ weights, expected @ weights
    pooled = (seen.sum(-2, keepdims=True) + 5) / (expected.sum(-2, keepdims=True) + 5)
    effects = pooled * (seen + _PRIOR) / (expected * pooled + _PRIOR)
    return effects[..., ages % 7]
