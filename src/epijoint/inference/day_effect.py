"""A factor on the reports that all territories made on one day, as from a storm or a holiday."""

import numpy as np
from scipy.linalg import lapack

from epijoint.arrays import Floats, Mask
from epijoint.inference.posterior import Posterior
from epijoint.model.epidemic import Epidemic, Observed

# The least SD of its log on the newest days, and the χ² from which it has a size of its own.
_LEAST_SD, _EVENT = 0.1, 9.0
# A log whose second differences have a smaller SD than this is left to the common curve.
_SMOOTH_SD = 0.005
_HINDSIGHT, _ON_HOLIDAYS = 0.01, 0.5
# The SD of the growth a day that a drift in the factor can pass for. It is twice that at the end.
_DRIFT = 0.004


def day_effect(signal: Observed, posterior: Posterior, informing: Mask, sampling: float) -> Floats:
    """Return its log (T,): what a smooth curve leaves of the mean residual of each day or week.

    `sampling` is the share of the noise that does not go on to infect.
    """
    reporting, effect = signal.reporting, posterior.shared.day_effect
    span = signal.period
    days = np.s_[:, (effect.size - 1) % span :: span]
    used = signal.observed[days] & signal.regular[days] & informing[:, None]
    # A burst where hardly a case was due, but for this factor, is that territory's own.
    used &= posterior.mean.reports[0][days] > np.exp(effect[days[1]])
    due = reporting.total(posterior.mean.due[0])[days] * used
    score, curvature = (x[days] for x in posterior.score("report 0"))
    precision = np.einsum("ct,ct,ct->t", due, due, curvature) + 1e-9
    if (seen := precision > 1e-6).sum() < 3:
        return 0 * effect
    # The residual is relative to the mean, which it cannot take below zero.
    residual = np.log1p(np.clip(np.einsum("ct,ct->t", due, score) / precision, -0.9, 3))
    mean, penalty = (
        effect[days[1]] + residual,
        _second_differences(seen.size) / _SMOOTH_SD**2 / span**3,
    )
    # From above, since a variance that starts small stays so.
    variance = _LEAST_SD**2 / span + mean**2
    least = _LEAST_SD**2 / span * sampling * (_HINDSIGHT + signal.newest[days].mean(axis=0))
    # On a holiday, the territories' reports fall together.
    least = least + _ON_HOLIDAYS**2 * reporting.holiday[days[1]]
    for _ in range(4):
        weight, band = 1 / (1 / precision + variance), penalty.copy()
        band[0] += weight
        left = mean - lapack.dpbsv(band, weight * mean, lower=1)[1]
        # χ² has the median 0.455.
        excess = np.sort((left**2 / 0.455 - 1 / precision)[seen])
        usual = np.maximum(excess[excess.size // 2], least)
        found = variance * weight * left
        variance = np.maximum(left**2 - _EVENT * (usual + 1 / precision), usual)
    # What one territory decides is its own noise, which would otherwise seem to vanish.
    found *= 1 - (np.square(due**2 * curvature).sum(axis=0) + 1e-18) / precision**2
    return np.repeat(np.clip(found * seen, -3, 3), span)[-effect.size :]


def drift_sd(epidemic: Epidemic, sampling: float) -> Floats:
    """Return the SD (T,) that not knowing the factor adds to the common curve."""
    newest = epidemic.first.newest.mean(axis=0)
    return _DRIFT * epidemic.renewal.mean * np.sqrt(sampling) * (1 + newest)


def _second_differences(size: int) -> Floats:
    """Return the lower band of D₂ᵀD₂."""
    rows = np.ones(size - 2)
    parts = [1, 4, 1], [-2, -2, 0], [1, 0, 0]
    return np.array([np.convolve(rows, part) for part in parts])
