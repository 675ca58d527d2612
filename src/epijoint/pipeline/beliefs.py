"""R with its uncertainty, and the days on which to doubt or withhold it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.intervals import Belief, penalty_bias, variance
from epijoint.inference.last_days import end_inflation, steady_end
from epijoint.inference.projection import project
from epijoint.inference.quadratic import Quadratic
from epijoint.model.classical import cori, maximum_likelihood, trailing_sum
from epijoint.model.infectiousness import infectiousness
from epijoint.pipeline.fitting import Solution
from epijoint.pipeline.series import UNEXPLAINED, Series
from epijoint.pipeline.settings import Settings
from epijoint.progress import announce
from epijoint.solvers.coupling import Coupling

FLAGS = ("", "early", "few cases", "no report")

# Within a week either side: the infectiousness below which R is withheld, and below which it is
# flagged. Twelve cases give R a coefficient of variation of 0.3.
_NEARBY_DAYS, _NO_INFECTIOUSNESS, _FEW_CASES = 15, 1.0, 12.0
_EARLY_SHARE = 0.1
# The relative error of an assumed past.
_PAST_ERROR = 0.15
# What each day's distance from a report adds to the relative error of a guessed count, and of R.
_GUESS_ERROR, _UNSEEN_DRIFT = 0.015, 0.008


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays that end on the last day. `flag` indexes `FLAGS`; `ahead` is the projection."""

    r: Floats
    lower: Floats
    upper: Floats
    p_growing: Floats
    flag: Ints
    ahead: Belief


def penalised(series: Series, solution: Solution, settings: Settings, weights: Floats) -> Estimates:
    """Put intervals around J's minimiser, or by default around its quadratic's, end steadied."""
    announce("Computing intervals")
    rows = np.flatnonzero(series.informed)
    data = series.data.among(rows)
    quadratic = Quadratic(data.anchored(), solution.r[rows], solution.penalties.time)
    coupling = Coupling(solution.pooling.among(rows), solution.penalties.space)
    centre = quadratic.minimum(coupling, 1e-6)
    value, worth = solution.r.copy(), np.full(solution.r.shape, np.nan)
    rng = np.random.default_rng(settings.seed)
    spread = variance(quadratic, coupling, series.evidence.a[rows], rng)
    # Student's t, in effect: the dispersion is itself an estimate.
    spread *= 1 + 2.5 / np.maximum(series.freedom[rows, None], 2)
    if settings.automatic:
        value[rows] = steady_end(data, centre)
    else:
        # The paper's weights are no precisions, so H is off by the factor ωγ.
        spread *= (series.omega.max(axis=1, keepdims=True) * series.fitted(series.dispersion))[rows]
    spread *= end_inflation(data, series.fitted(series.report)[rows])
    bias = penalty_bias(quadratic, coupling, centre) + (value[rows] - centre) ** 2
    worth[rows] = quadratic.level / (spread + bias)
    belief = Belief(value, worth).widened(_error_of_guesses(series, weights))
    said = _said(series) if settings.automatic else series.informed[:, None]
    parts = (value, *belief.interval(settings.level), belief.above_one())
    return _estimates(series, [np.where(said, part, np.nan) for part in parts], belief, weights)


def classical(series: Series, settings: Settings, weights: Floats) -> Estimates:
    """Run `cori` or `ml`. Neither says anything where its window holds no infectiousness."""
    weight = series.fitted(series.weight) * series.informed[:, None]
    counts, phi = weight * series.fitted(series.local), weight * series.fitted(series.phi)
    if settings.method == "ml":
        r = maximum_likelihood(counts, phi)
        blank = np.full_like(r, np.nan)
        return _estimates(series, [r, blank, blank, blank], Belief(r, blank), weights)
    posterior, tail = cori(counts, phi, settings.window), (1 - settings.level) / 2
    bounds = posterior.quantile(tail), posterior.quantile(1 - tail)
    said = trailing_sum(phi, settings.window) > 0
    parts = [np.where(said, x, np.nan) for x in (posterior.mean, *bounds, posterior.above(1))]
    return _estimates(series, parts, Belief(parts[0], posterior.rate), weights)


def _estimates(series: Series, parts: list[Floats], belief: Belief, weights: Floats) -> Estimates:
    r, lower, upper, p_growing = parts
    last = Belief(belief.r[:, -1], belief.exposure[:, -1])
    ahead = project(series.counts, weights, last, r, series.dispersion[:, -1])
    silent = np.isnan(r[:, -1:]) & (series.phi[:, -1:] >= _NO_INFECTIOUSNESS)
    ahead = Belief(np.where(silent, np.nan, ahead.r), ahead.exposure)
    reasons = [
        np.isnan(r),
        series.fitted(_nearby(series.phi) < _FEW_CASES),
        series.fitted(series.assumed > _EARLY_SHARE),
        series.fitted(series.weight == 0),
    ]
    flag = np.select(reasons, [FLAGS.index(f) for f in ("", "few cases", "early", "no report")])
    return Estimates(r, lower, upper, p_growing, flag, ahead)


def _error_of_guesses(series: Series, weights: Floats) -> Floats:
    """Return the relative variance of R that comes from an assumed past and from gaps."""
    days, seen = np.arange(len(series.dates)), series.weight > 0
    since = days - np.maximum.accumulate(np.where(seen, days, -days.size), axis=1)
    until = np.minimum.accumulate(np.where(seen, days, 2 * days.size)[:, ::-1], axis=1)[:, ::-1]
    distance = np.minimum(since, until - days)
    guessed = infectiousness(series.counts * distance, weights) / np.maximum(series.phi, 1e-9)
    errors = _PAST_ERROR * series.assumed, _GUESS_ERROR * guessed, _UNSEEN_DRIFT * distance
    return series.fitted(np.square(errors).sum(axis=0))


def _said(series: Series) -> Mask:
    """Mark the days near a report, with infectiousness that accounts for most nearby cases."""
    infectious = (series.phi > 0) & (_nearby(series.phi) >= _NO_INFECTIOUSNESS)
    strays = series.local * ((series.phi > 0) & (series.local > UNEXPLAINED * series.phi))
    explained = 2 * _nearby(strays) <= _nearby(series.local)
    return series.fitted(series.near_report & infectious & explained)


def _nearby(values: Floats) -> Floats:
    return ndimage.correlate1d(values, np.ones(_NEARBY_DAYS), axis=1, mode="constant")
