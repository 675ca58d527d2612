"""Epidemics drawn from the default's own model, with the variances that a fit uses."""

import numpy as np
from scipy import signal

from epijoint.arrays import Floats
from epijoint.model.epidemic import BACKGROUND
from epijoint.model.knots import Knots
from epijoint.model.modes import Modes
from epijoint.model.parameters import ROUGH_KEPT, Parameters, oscillation


def draw_curves(
    parameters: Parameters, modes: Modes, knots: Knots, rng: np.random.Generator
) -> Floats:
    """Return log R (C, T), for modes that include a common curve."""
    values = rng.normal(0, np.sqrt(modes.variance))
    for k in range(1, knots.size):
        values[k] -= modes.lags[k, 1] * values[k - 1] + modes.lags[k, 2] * values[k - 2]
    loadings = modes.loadings.copy()
    loadings[:, : modes.common] *= rng.normal(1, np.sqrt(parameters.loading))

    shape, (a1, a2) = (len(loadings), knots.days), oscillation(parameters.frequency)
    turns, jumps, rough = (
        rng.normal(0, np.sqrt(variance), shape)
        for variance in (parameters.slope, parameters.jump, parameters.rough)
    )
    level, slope = rng.normal(0, np.outer([1, parameters.frequency], np.sqrt(parameters.spread)))
    own = np.empty(shape)
    for t in range(knots.days):
        slope = (a1 + a2 - 1) * level - a2 * slope + turns[:, t]
        own[:, t] = level = level + slope + jumps[:, t]
    return knots.curves(loadings @ values.T) + own + signal.lfilter([1], [1, -ROUGH_KEPT], rough)


def draw_reports(
    curves: Floats, parameters: Parameters, weights: Floats, first: Floats, rng: np.random.Generator
) -> Floats:
    """Return daily counts (C, T) of the first signal, after a steady past of `first` (C,) a day.

    A count is the sum of two negative binomials. The chance in one goes on to infect and that in
    the other does not, which gives whole numbers the model's two variances.
    """
    noise, share, lags = parameters.noises[0], parameters.transmission, weights.size
    linear, quadratic = (np.broadcast_to(x, curves.shape) for x in (noise.linear, noise.quadratic))
    cases, reports = np.tile(first[:, None], lags + curves.shape[1]) * 1.0, np.empty(curves.shape)
    for t in range(curves.shape[1]):
        mean = np.exp(curves[:, t]) * (cases[:, t : t + lags] @ weights[::-1]) + BACKGROUND
        excess = np.maximum(linear[:, t] + quadratic[:, t] * mean - 1, 1e-9)
        parts = np.outer([share, 1 - share], mean)
        infecting, sampled = rng.poisson(rng.gamma(parts / excess, excess))
        cases[:, t + lags], reports[:, t] = infecting + parts[1], infecting + sampled
    return reports
