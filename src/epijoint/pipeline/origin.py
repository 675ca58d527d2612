"""Describe the default's fit to the forecast."""

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.forecasting.course import RECENT_DAYS
from epijoint.forecasting.origin import Origin
from epijoint.model.epidemic import BACKGROUND
from epijoint.pipeline.default import Fitted
from epijoint.pipeline.observation import Observation

# The least SD of the log of a factor on one day's reports of all territories.
_LEAST_DAY_EFFECT = 0.03


def origin_of(seen: Observation, fitted: Fitted, repaired: Floats, suspect: Mask) -> Origin:
    fit, rows, recent = fitted.fit, fitted.rows, np.s_[:, -RECENT_DAYS:]
    signal, shared, noise = fit.epidemic.first, fit.state.shared, fit.parameters.noises[0]
    span = np.average(signal.reporting.span[recent], 1, signal.known[recent] + 1e-9)
    effect = 0.0
    if fit.state.curves.common:
        effect = np.mean(shared.day_effect[-3 * RECENT_DAYS :] ** 2) + _LEAST_DAY_EFFECT**2
    return Origin(
        log_r=fitted.point.curve,
        variance=fit.posterior.variance,
        common=shared.common,
        common_variance=shared.common_variance,
        cases=fitted.point.cases,
        imported=fit.epidemic.imported + BACKGROUND,
        known=signal.known,
        reports=repaired[rows, -shared.common.size :],
        suspect=suspect[np.arange(rows.size), signal.days_left[:, 0]] | suspect[:, -1],
        share=seen.repaired.share[rows][recent].mean(axis=1)
        * np.exp(fitted.point.scales[0][:, -1]),
        linear=noise.linear[:, -1],
        quadratic=noise.quadratic[:, -1] * span,
        transmission=fit.parameters.transmission,
        day_effect=float(effect * np.median(span)),
        draws=fitted.sampler,
    )
