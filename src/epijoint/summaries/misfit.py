"""Checks of the fit: stretches where R does not explain the reports, and what pooling gained."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from epijoint.arrays import Mask, shifted, take
from epijoint.inference.linearised import share_variance
from epijoint.inference.loop import Fit
from epijoint.inference.point import Means
from epijoint.inference.posterior import Shared, solve
from epijoint.repair.noise import deviations

# A week's reports must miss by this many SDs of their noise, and by this factor.
_DEVIATIONS, _FACTOR, _DAYS = 4.0, 1.25, 7


def poor_fit(fit: Fit, mean: Means, suspect: Mask) -> Mask:
    """Mark the days (C, T) of each week whose reports R misses by more than the noise allows."""
    signal, expected = fit.epidemic.first, mean.reports[0]
    variance = fit.parameters.noises[0].dispersion(expected) * expected
    variance += share_variance(signal, mean.due[0])
    weight = (signal.known & ~suspect) / signal.reporting.span
    if signal.limit is not None:
        weight *= np.isinf(signal.limit)
    seen, due, variance = (
        _DAYS * np.maximum(ndimage.uniform_filter1d(weight * x, _DAYS, axis=1), 0)
        for x in (np.nan_to_num(signal.reports), expected, variance)
    )
    # On the scale of square roots, small counts are nearly normal too.
    unit = np.maximum(variance / (due + 1e-12), 1)
    off = np.abs(deviations(seen, due, unit)) > _DEVIATIONS
    off &= (seen > _FACTOR * due) | (due > _FACTOR * seen)
    off = signal.known & (ndimage.maximum_filter1d(off, _DAYS, axis=1) > 0)
    # With a delay, it is an earlier R that they cast doubt on.
    return shifted(off, -signal.reporting.lag)


def pooling_gain(fit: Fit, first: int) -> float:
    """Return the share by which pooling lowers the leave-one-out squared error of the reports.

    Alone, a territory's curve is given the variance that its fitted log R has.
    """
    rows = np.arange(0, len(fit.epidemic.begin), max(len(fit.epidemic.begin) // 200, 1))
    epidemic, state = fit.epidemic.among(rows), fit.state
    point, parameters = take(state.point, rows), take(fit.parameters, rows)
    spread = np.average(point.curve**2, 1, epidemic.known + 1e-9)[:, None] + parameters.spread
    parameters = replace(
        parameters, spread=spread, slope=parameters.slope * spread / parameters.spread
    )
    alone = solve(epidemic, point, parameters, Shared.nothing(*point.curve.shape))
    mean = alone.mean.reports[0]
    weight = epidemic.first.observed / (parameters.noises[0].dispersion(mean) * (mean + 1))
    pooled, single = (
        np.minimum(weight * (score / np.maximum(curvature, 1e-100)) ** 2, 16)[:, first:].sum()
        for score, curvature in (
            take(fit.posterior.score("report 0"), rows),
            alone.score("report 0"),
        )
    )
    return float(1 - pooled / max(single, 1e-12))
