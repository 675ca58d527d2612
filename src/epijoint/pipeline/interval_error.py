"""Carry the errors of the serial interval into the bounds of R and of the growth rate.

The counts fix the product RΦ, so another interval, with its Φ′, gives R·Φ/Φ′ with no second fit.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats
from epijoint.model.growth import growth_rate
from epijoint.model.reporting import lagged_sum
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.outcome import Estimates


def with_interval_error(
    estimates: Estimates, cases: Floats, inputs: Inputs
) -> tuple[Estimates, tuple[Floats, Floats]]:
    """Return the widened estimates, and the growth rate's bounds. `cases` reach further back."""
    window, z = inputs.window, special.ndtri((1 + inputs.settings.level) / 2)
    r, lower, upper = estimates.r, estimates.lower.copy(), estimates.upper.copy()
    slowest, fastest = window.growth_rate(lower), window.growth_rate(upper)
    for index, interval in enumerate(window.intervals):
        days = np.s_[:, window.regime[-r.shape[1] :] == index]
        nodes = interval.quadrature()
        if len(nodes) == 1:
            continue
        smooth = ndimage.gaussian_filter1d(cases, 1.0, axis=1, mode="nearest") + 1e-3
        phis = [lagged_sum(smooth, np.r_[0, w])[:, -r.shape[1] :][days] for _, w in nodes]
        centre = np.maximum(r[days], 1e-9)
        rate = growth_rate(centre, interval.weights)
        of_log_r = of_rate = np.zeros_like(centre)
        for (chance, weights), phi in zip(nodes, phis, strict=True):
            of_log_r = of_log_r + chance * np.log(phis[0] / phi) ** 2
            of_rate = of_rate + chance * (growth_rate(centre * phis[0] / phi, weights) - rate) ** 2
        for bound, edge, sign in ((lower, slowest, -1), (upper, fastest, 1)):
            apart = np.log(np.maximum(bound[days], 1e-300) / centre)
            bound[days] = centre * np.exp(sign * np.sqrt(apart**2 + z**2 * of_log_r))
            edge[days] = rate + sign * np.sqrt((edge[days] - rate) ** 2 + z**2 * of_rate)
    return replace(estimates, lower=lower, upper=upper), (slowest, fastest)
