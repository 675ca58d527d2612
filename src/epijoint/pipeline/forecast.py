"""Hand a fit to the forecast: today's posterior, R's past, and how cases will be reported."""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.baselines.intervals import Belief
from epijoint.baselines.projection import daily_drift
from epijoint.forecasting import paths
from epijoint.forecasting.course import Course, Curve, learn
from epijoint.forecasting.forecast import AHEAD, Forecast, Today, forecast
from epijoint.forecasting.waves import pull
from epijoint.inference.fit import Fit
from epijoint.inference.hierarchy import Model
from epijoint.inference.noise import Noise
from epijoint.inference.posterior import BACKGROUND
from epijoint.model.reporting import lagged_sum
from epijoint.pipeline.as_given import Series
from epijoint.pipeline.default import Fitted
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.observation import Observation
from epijoint.pipeline.window import Window
from epijoint.repair.calendar import holiday_mask
from epijoint.solvers import kalman

# Imports and the way of reporting are taken to stay as they were over this many days.
_RECENT_DAYS = 28
# Reports that stopped with the cases get a forecast of none for this long, which is less than
# the weeks that an update fits.
_SILENT_DAYS = 56
# A day tells half as much about R's course when it has this many cases, in units of γ.
_FEW_CASES = 5.0
# No population is endless: R is halved at this many times the most cases that a day has had.
_CEILING = 1000.0
# Where nearly all cases are imported, R returns to this.
_LEAST_LOCAL = 0.05
# The SD of the share of a holiday's cases that is found.
_HOLIDAY_SD = 0.3


def of_model(
    inputs: Inputs, window: Window, seen: Observation, fitted: Fitted, near: Mask, level: float
) -> Forecast:
    """Forecast the default's reports. `near` (C,) marks the territories with a recent one."""
    rows, model = fitted.rows, fitted.model
    intervals = window.intervals[-1].quadrature()
    delay = model.fit.epidemic.reporting.delay
    history = max(delay.size, *(weights.size for _, weights in intervals))
    share = seen.repaired.share[rows, -_RECENT_DAYS:].mean(axis=1)
    parts = _Parts.of(model)
    today = _today(model.fit, model, parts, np.arange(rows.size), share, history)
    others = [
        (_today(reading.fit, model, parts, reading.rows, share, history), reading.chance)
        for reading in fitted.readings
        if reading.fit
    ]
    effect = _day_effect(inputs, window, model)
    course = _course(model, parts, _weeks(inputs, window, rows))
    found = forecast(today, course, intervals, delay, effect, level, others)
    # Reports that stop while there are cases say nothing of what followed.
    ended = seen.counts[rows, -history:].mean(axis=1) < 1
    ended &= model.fit.epidemic.days_left[:, -1] > -_SILENT_DAYS
    return _for_everyone(found, rows, near[rows] | ended, inputs)


def of_baseline(inputs: Inputs, series: Series, last: Belief, past_r: Floats, said: Mask) -> Floats:
    """Return the weeks' quantiles if the `last` R only drifts, as in `project`."""
    rows = np.flatnonzero(said & (last.exposure > 0))
    intervals = series.window.intervals[-1].quadrature()
    r, nothing = np.maximum(last.r[rows], 1e-3), np.zeros(rows.size)
    traits = np.zeros((rows.size, paths.TRAITS))
    traits[:, [paths.SHARE, paths.TRANSMISSION]] = 1
    traits[:, paths.CEILING] = _CEILING * (series.counts[rows].max(axis=1) + 1)
    traits[:, paths.LINEAR] = series.dispersion[rows, -1]
    today = Today(
        rows=np.arange(rows.size),
        cases=_last_days(series.counts[rows], max(weights.size for _, weights in intervals)),
        common=nothing,
        own=np.log(r),
        steady=nothing,
        covariance=np.log1p(1 / (r * last.exposure[rows]))[:, None, None],
        traits=traits,
    )
    course = Course(1.0, 1.0, nothing, daily_drift(past_r[rows]))
    found = forecast(today, course, intervals, np.ones(1), np.zeros(AHEAD), 0.5)
    return _for_everyone(found, rows, rows >= 0, inputs).weeks


@dataclass(frozen=True, eq=False)
class _Parts:
    """Log R as a sum: the `common` (1, T) and `own` (C, T) parts, and the `steady` one.

    Where some cases are imported, cases hold steady at an R below 1, to which R then returns.
    """

    common: Curve
    own: Curve
    steady: Floats

    @classmethod
    def of(cls, model: Model) -> "_Parts":
        fit, cases = model.fit, model.fit.point.cases
        steady = common = doubt = np.zeros((1, cases.shape[1]))
        if fit.epidemic.imported.any():
            imported, total = (
                lagged_sum(fit.epidemic.known * x, np.ones(_RECENT_DAYS))
                for x in (fit.epidemic.imported, cases)
            )
            steady = np.log(np.maximum(1 - imported / (total + 1), _LEAST_LOCAL))
        if model.common:
            common = model.common.point.curve - steady.mean(axis=0)
            doubt = model.common.posterior.variance
        own = Curve(fit.point.curve - common - steady, fit.posterior.variance)
        return cls(Curve(common, doubt), own, np.broadcast_to(steady, cases.shape))


def _course(model: Model, parts: _Parts, weeks: Floats) -> Course:
    """Learn it and keep it with the model, unless an earlier fit of more days has done so."""
    fit, each, shared = model.fit, model.learned.each, model.learned.shared
    cases, known = fit.point.cases, fit.epidemic.known
    few = _FEW_CASES * fit.noise.dispersion(fit.mean) / fit.epidemic.reporting.span
    usual = np.average(few, axis=1, weights=known)
    pulled = pull(weeks, cases[:, -1], usual, fit.epidemic.renewal.mean)
    if "shock" not in each:
        course = learn(parts.common, parts.own, known * cases / (cases + few), pulled)
        each["shock"] = course.shock
        shared |= {"common kept": course.common, "own kept": course.own}
    return Course(shared["common kept"], shared["own kept"], pulled, each["shock"])


def _weeks(inputs: Inputs, window: Window, rows: Ints) -> Floats:
    """Return the mean cases a day in each whole week up to the last day, or NaN."""
    columns, end = 1 if inputs.table.weekly else 7, window.columns.stop
    counts = inputs.completed[rows, end % columns : end].reshape(rows.size, -1, columns)
    return np.where(np.isnan(counts).all(axis=2), np.nan, np.nansum(counts, axis=2) / 7)


def _day_effect(inputs: Inputs, window: Window, model: Model) -> Floats:
    """Return the variance of the share of cases that will be found on each coming day."""
    days = np.datetime64(window.dates[-1], "D") + np.arange(AHEAD + 1)
    marked = holiday_mask(inputs.holidays, days)
    # The day after a holiday errs with it, which doubles what each adds to a total.
    effect = np.where(marked[1:] | marked[:-1], 2 * _HOLIDAY_SD**2, 0.0)
    if model.common:  # Its variances are of a whole report, which may be a week's.
        noise = model.common.noise
        # The drift in testing is a cautious prior, which in full makes weekly intervals too wide.
        effect += (noise.effect[0, 0] + noise.drift / 2) * (7 if inputs.table.weekly else 1)
    return effect


def _today(
    fit: Fit[Noise], model: Model, parts: _Parts, rows: Ints, share: Floats, history: int
) -> Today:
    """Read the filter's last state, for a `fit` of these `rows` of the model."""
    cases, reference = fit.point.cases, fit.reference
    length, lags = cases.shape[1], fit.posterior.state.shape[1] - kalman.SLOTS
    picked = np.zeros((rows.size, 1 + lags, lags + kalman.SLOTS))
    picked[:, 1 + np.arange(lags), (length - 1 - np.arange(lags)) % lags] = 1
    picked[:, 0, lags + kalman.LEVEL] = 1
    for slot, loading in (kalman.REFERENCE, reference.doubt), (kalman.BETA, reference.contrast):
        picked[:, 0, lags + slot] = np.broadcast_to(loading, cases.shape)[:, -1]
    covariance = picked @ fit.posterior.covariance @ picked.transpose(0, 2, 1)
    # The model knows of more doubt than the filter does, such as the common curve's.
    extra = model.variance[rows, -1] - model.fit.posterior.variance[rows, -1]
    covariance[:, 0, 0] = np.maximum(covariance[:, 0, 0], fit.posterior.variance[:, -1]) + extra
    # The common curve's slope is unknown too, which in a week errs about as much as its level.
    covariance[:, 0, 0] += parts.common.variance[0, -1]
    common, steady = np.full(rows.size, parts.common.mean[0, -1]), parts.steady[rows, -1]
    return Today(
        rows=rows,
        cases=_last_days(cases, max(history, lags)),
        common=common,
        own=fit.point.curve[:, -1] - common - steady,
        steady=steady,
        covariance=covariance,
        traits=_traits(fit, share[rows]),
    )


def _traits(fit: Fit[Noise], share: Floats) -> Floats:
    epidemic, noise, cases = fit.epidemic, fit.noise, fit.point.cases
    # With a delay, the last days' imports are not in yet.
    end = cases.shape[1] - int(np.argmax(np.cumsum(epidemic.reporting.delay) > 0.9))
    recent = np.s_[:, max(end - _RECENT_DAYS, 0) : end]
    days = epidemic.known[recent] / np.maximum(epidemic.known[recent].sum(axis=1), 1)[:, None]
    imported, span = (
        (days * x[recent]).sum(axis=1) for x in (epidemic.imported, epidemic.reporting.span)
    )
    traits = np.empty((len(cases), paths.TRAITS))
    traits[:, paths.IMPORTED] = imported + BACKGROUND
    traits[:, paths.CEILING] = _CEILING * (cases.max(axis=1) + 1)
    traits[:, paths.SHARE], traits[:, paths.TRANSMISSION] = share, noise.share
    traits[:, paths.LINEAR] = noise.drift[:, -1] * noise.levels.linear[:, 0]
    # γ grows with the mean of a whole report.
    traits[:, paths.QUADRATIC] = (
        noise.drift[:, -1] * noise.levels.quadratic[:, 0] * np.maximum(span, 1)
    )
    return traits


def _last_days(cases: Floats, days: int) -> Floats:
    return np.pad(cases[:, -days:], ((0, 0), (max(days - cases.shape[1], 0), 0)), "edge")


def _for_everyone(found: Forecast, rows: Ints, said: Mask, inputs: Inputs) -> Forecast:
    """Give NaN to the other territories, and whole numbers to those that count in them."""
    values = inputs.table.values
    days = np.full((3, len(values), found.days.shape[2]), np.nan)
    weeks = np.full((len(values), *found.weeks.shape[1:]), np.nan)
    days[:, rows[said]], weeks[rows[said]] = found.days[:, said], found.weeks[said]
    whole = ~(values > np.floor(values)).any(axis=1)
    weeks[whole] = weeks[whole].round()
    return Forecast(days, weeks)
