"""How log R goes on from today, as the fitted curves' own past shows it.

Log R is the curve that the territories share plus each one's own departure. Each part is an
autoregression: it fades at its own rate while new shocks arrive.
"""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats
from epijoint.forecasting.origin import Origin
from epijoint.model.reporting import lagged_sum

# Each curve is regressed on its value this many days before. A shorter lag would learn the
# smoothing, and not the epidemic.
_LAG = 14
#: A week's growth is half noise at this many cases.
FEW_CASES = 30.0
#: Imports and the way of reporting are taken to stay as they were over this many days.
RECENT_DAYS = 28
# In R's past, a day counts for half after this many.
_HALF_LIFE = 90
# Priors, and how many lags of data each is worth: the autocorrelation at that lag, and the SD of
# the shocks since.
_AUTOCORRELATION, _AUTOCORRELATION_WORTH = 0.4, 32.0
_SHOCK_SD, _SHOCK_WORTH = 0.15, 4.0
# The prior SD of a random walk's change over that lag, and the days of data that it is worth.
_DRIFT_SD, _DRIFT_DAYS = 0.2, 20
#: A smoothed curve understates the variance of the true one's changes by this factor.
UNDERSTATED = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Course:
    """The course of C territories' log R.

    Attributes
    ----------
    common, own : float
        Each part's autocorrelation from one day to the next.
    today : float
        The common part on the last day.
    steady : (C,) array
        What log R fades towards.
    shared_shock, own_shock : (C,) arrays
        The SDs of a day's shocks: the one that hits all territories, and their own.
    """

    common: float
    own: float
    today: float
    steady: Floats
    shared_shock: Floats
    own_shock: Floats


def learn(origin: Origin) -> Course:
    """Learn from the days on which R is well seen."""
    steady, cases = _steady(origin), origin.cases
    common = (origin.common - origin.common.any() * steady.mean(axis=0))[None]
    own, common_variance = origin.log_r - common - steady, origin.common_variance[None]
    seen = origin.known * cases / (cases + FEW_CASES / 7 * origin.linear[:, None])

    lag = min(_LAG, cases.shape[1] - 1)
    weight = np.minimum(seen[:, lag:], seen[:, :-lag]) / _LAG + 1e-12
    weight *= 0.5 ** (np.arange(weight.shape[1])[::-1] / _HALF_LIFE)
    together = weight.max(axis=0, keepdims=True)
    slopes = np.array(
        [
            _autocorrelation(common, common_variance[:, -1], together),
            _autocorrelation(own, origin.variance[:, -1] - common_variance[0, -1], weight),
        ]
    )
    shared, apart = (
        x[:, lag:] - slope * x[:, :-lag] for x, slope in zip((common, own), slopes, strict=True)
    )
    # A posterior mean moves less than the curve does, by its variance.
    variance = _variance((shared + apart) ** 2 + origin.variance[:, lag:], weight, together.sum())
    alike = np.minimum(np.average(shared**2 + common_variance[:, lag:], weights=together), variance)

    daily = slopes ** (1 / lag)
    gathered = (daily[:, None] ** (2 * np.arange(lag))).sum(axis=1) / UNDERSTATED
    return Course(
        common=daily[0],
        own=daily[1],
        today=common[0, -1],
        steady=steady[:, -1],
        shared_shock=np.sqrt(alike / gathered[0]),
        own_shock=np.sqrt((variance - alike) / gathered[1]),
    )


def random_walk(past_r: Floats) -> Course:
    """For a method without a model of log R: it stays, but drifts as far as (C, T) `past_r` has."""
    recent, nothing = np.log(np.maximum(past_r[:, -_HALF_LIFE:], 0.3)), np.zeros(len(past_r))
    squares = (recent[:, _LAG:] - recent[:, :-_LAG]) ** 2
    seen = np.count_nonzero(~np.isnan(squares), axis=1)
    drift = (np.nansum(squares, axis=1) + _DRIFT_DAYS * _DRIFT_SD**2) / (seen + _DRIFT_DAYS)
    shock = np.sqrt(UNDERSTATED) * np.sqrt(drift / _LAG)
    return Course(common=1, own=1, today=0, steady=nothing, shared_shock=nothing, own_shock=shock)


def _steady(origin: Origin) -> Floats:
    """Return the log R at which cases hold steady, which is below 0 where some are imported."""
    imported, total = (
        lagged_sum(origin.known * x, np.ones(RECENT_DAYS)) for x in (origin.imported, origin.cases)
    )
    one = origin.linear[:, None]
    return np.log((np.maximum(total - imported, 0) + one) / (total + one))


def _autocorrelation(curve: Floats, variance: Floats, weight: Floats) -> float:
    """Return the slope of curves on their past, had that been known with today's `variance`."""
    before, after = curve[:, : weight.shape[1]], curve[:, -weight.shape[1] :]
    error = weight.sum(axis=1) @ np.maximum(variance, 1e-12)
    square, cross = (weight * before**2).sum() + error, (weight * before * after).sum()
    # White's variance: a shock that came while the curve was near 0 says nothing against the slope.
    residual = (weight * (before * (after - cross / square * before)) ** 2).sum() / square
    prior = _AUTOCORRELATION_WORTH * (residual + error / weight.sum())
    return float(np.clip((cross + prior * _AUTOCORRELATION) / (square + prior), 0.02, 1))


def _variance(squares: Floats, weight: Floats, lags: float) -> Floats:
    """Return each row's mean square, drawn towards that of all, which rests on this many `lags`."""
    total, seen = (weight * squares).sum(axis=1), weight.sum(axis=1)
    # A mean of SDs, which a few wild territories move less. All of them together need less prior.
    typical, worth = (np.sqrt(total * seen).sum() / seen.sum()) ** 2, _SHOCK_WORTH / 4
    typical = (lags * typical + worth * _SHOCK_SD**2) / (lags + worth)
    return (total + _SHOCK_WORTH * typical) / (seen + _SHOCK_WORTH)
