"""Cases in the coming days, if R stays where it is."""

from collections.abc import Sequence

import numpy as np

from epijoint.arrays import Floats
from epijoint.baselines.intervals import Belief
from epijoint.model.infectiousness import renew

HORIZON = 14
# R's recent changes are measured over this many days, beside a prior of this SD per week.
_RECENT_DAYS, _WEEKLY_CHANGE, _PRIOR_DAYS = 90, 0.1, 20
# A smoothed R understates how much the true one moves.
_DRIFT = 1.5


def project(
    counts: Floats, weights: Floats, last: Belief, past_r: Floats, dispersion: Floats
) -> Belief:
    """Return the expected cases (C, 14) with their uncertainty.

    The uncertainty adds that of the `last` day's R (C,), R's drift as seen in `past_r` (C, T),
    and the counts' own noise, which later days inherit.
    """
    r = np.maximum(last.r, 1e-3)
    cases = renew(counts, weights, r, HORIZON)
    raised = renew(counts, weights, 1.01 * r, HORIZON)
    elasticity = np.log((raised + 1e-12) / (cases + 1e-12)) / np.log(1.01)
    relative = elasticity**2 / (r * last.exposure)[:, None] + _DRIFT * elasticity * _drift(past_r)

    echo = np.column_stack([np.ones_like(r), renew(np.ones((r.size, 1)), weights, r, HORIZON - 1)])
    noise = np.column_stack(
        [(echo[:, day::-1] ** 2 * cases[:, : day + 1]).sum(axis=1) for day in range(HORIZON)]
    )
    per_case = dispersion[:, None] * (noise + 1e-12) / (cases + 1e-12) + relative * cases
    return Belief(cases, 1 / per_case)


def daily_drift(past_r: Floats) -> Floats:
    """Return the SD (C,) of a day's step in a random walk that drifts as far as log R does."""
    return np.sqrt(_DRIFT * _drift(past_r, [HORIZON])[:, 0] / HORIZON)


def _drift(past_r: Floats, lags: Sequence[int] = range(1, HORIZON + 1)) -> Floats:
    """Return the mean squared change of log R over each of these numbers of days."""
    recent = np.log(np.maximum(past_r[:, -_RECENT_DAYS:], 0.3))
    drift = np.empty((len(recent), len(lags)))
    for column, lag in enumerate(lags):
        changes = (recent[:, lag:] - recent[:, :-lag]) ** 2
        prior = _PRIOR_DAYS * (_WEEKLY_CHANGE * lag / 7) ** 2
        seen = np.count_nonzero(~np.isnan(changes), axis=1)
        drift[:, column] = (np.nansum(changes, axis=1) + prior) / (seen + _PRIOR_DAYS)
    return drift
