"""The default's model near a point, as dense matrices written from its equations.

Every quantity is an array (days, 1 + n): a constant, and the weights of n standard normals.
"""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, stats

from epijoint.model.epidemic import BACKGROUND
from epijoint.model.parameters import FREQUENCY, ROUGH_KEPT, oscillation

# The prior SD of the log of a further signal's scale.
VAGUE = 10.0


@dataclass
class Dense:
    """The posterior means (C, T) and covariances (C, T, C, T), and the marginal likelihood."""

    curve: np.ndarray
    cases: np.ndarray
    curve_covariance: np.ndarray
    cases_covariance: np.ndarray
    evidence: float

    @property
    def variance(self):
        return np.einsum("ctct->ct", self.curve_covariance)


def splines(days, spacing):
    """Return quadratic B-splines (days, knots) whose last interval ends with the last day."""
    intervals = -(-days // spacing)
    ends = days - spacing * np.arange(intervals + 2, -3, -1.0)
    return interpolate.BSpline.design_matrix(np.arange(days) + 0.5, ends, 2).toarray()


def correlation(a1, a2, size):
    """Return that of a stationary autoregression, by Yule and Walker."""
    lags = [1, a1 / (1 - a2)]
    while len(lags) < size:
        lags.append(a1 * lags[-1] + a2 * lags[-2])
    return linalg.toeplitz(lags)


def lagged(weights, days):
    """Return the matrix of a sum over earlier days, with weights from lag 0."""
    return linalg.toeplitz(np.pad(weights, (0, days))[:days], np.zeros(days))


class Normals:
    """Hands out independent noises."""

    def __init__(self, most):
        self.one, self.used = np.eye(1, 1 + most)[0], 1

    def __call__(self, variance):
        rows = np.flatnonzero(variance := np.atleast_1d(variance))
        noise = np.zeros((variance.size, self.one.size))
        noise[rows, self.used + np.arange(rows.size)] = np.sqrt(variance[rows])
        self.used += rows.size
        return noise

    def constant(self, values):
        return np.outer(values, self.one)


def dense_posterior(epidemic, point, parameters, modes, common, spacing):
    """Linearise at the `point` and this `common` curve. A mode has one spread at all its knots."""
    size, days = point.cases.shape
    normals = Normals(size * days * (4 + len(epidemic.signals)) + days * modes.a1.size)
    basis = splines(days, spacing)
    shared = []
    for a1, a2, spread in zip(modes.a1, modes.a2, modes.spread[0], strict=True):
        root = np.linalg.cholesky(spread * correlation(a1, a2, basis.shape[1]))
        shared.append(basis @ root @ normals(np.ones(len(root))))

    curves, cases, reports = [], [], []
    for c in range(size):
        beta = point.loading[c, 0]
        curve = _own(parameters, c, days, normals)
        curve += np.outer(common, normals(parameters.loading[c]) - beta * normals.one)
        for m, mode in enumerate(shared):
            curve += modes.loadings[c, m] * (1 + beta * (m < modes.common)) * mode
        its_cases, its_reports = _seen(epidemic, point, parameters, c, curve, normals)
        curves.append(curve)
        cases.append(its_cases)
        reports += its_reports

    expected, observed, variance = (np.concatenate(x) for x in zip(*reports, strict=True))
    weights, surprise = expected[:, 1 : normals.used], observed - expected[:, 0]
    covariance = weights @ weights.T + np.diag(variance)

    def given_reports(quantity):
        mean, own = np.concatenate(quantity)[:, 0], np.concatenate(quantity)[:, 1 : normals.used]
        cross = weights @ own.T
        gain = np.linalg.solve(covariance, cross).T
        left = own @ own.T - gain @ cross
        return (mean + gain @ surprise).reshape(size, days), left.reshape(size, days, size, days)

    (curve, of_curve), (cases, of_cases) = given_reports(curves), given_reports(cases)
    root = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
    evidence = stats.multivariate_normal(0 * surprise, root).logpdf(surprise)
    return Dense(curve, cases, of_curve, of_cases, evidence)


def _own(parameters, c, days, normals):
    """Return the damped oscillation plus the rough part."""
    (a1, a2), spread = oscillation(FREQUENCY), parameters.spread[c, 0]
    level, slope = normals([spread, spread * FREQUENCY**2])
    before, path = level - slope, []
    for turn, jump in zip(normals(parameters.slope[c]), normals(parameters.jump[c]), strict=True):
        # A jump moves today and yesterday alike, and so leaves the slope.
        level, before = a1 * level + a2 * before + turn + jump, level + jump
        path.append(level)
    return path + lagged(ROUGH_KEPT ** np.arange(days), days) @ normals(parameters.rough[c])


def _seen(epidemic, point, parameters, c, curve, normals):
    """Return a territory's cases, and each signal's expected reports, reports and variances."""
    days, here = len(curve), point.cases[c]
    renewal, modelled = epidemic.renewal, np.arange(days) >= epidemic.begin[c]
    intervals = [lagged(np.r_[0, weights], days) for weights in renewal.weights]
    infects = np.array([intervals[k][t] for t, k in enumerate(renewal.regime)])
    infects *= (np.exp(point.curve[c]) * modelled)[:, None]
    outside = epidemic.imported[c] + epidemic.seeds[c] + BACKGROUND
    mean = np.where(modelled, infects @ here + outside, here)

    signals = []
    for s, (signal, noise) in enumerate(zip(epidemic.signals, parameters.noises, strict=True)):
        reporting, scale = signal.reporting, point.scales[s][c]
        number = np.cumsum(reporting.closes[c]) - reporting.closes[c]
        together = number[:, None] == number
        share, delay = together * reporting.share[c] * np.exp(scale), lagged(reporting.delay, days)
        mu = share @ delay @ mean
        moved = normals(VAGUE**2 * (s > 0)) + np.cumsum(normals(noise.shift[c]), axis=0)
        gamma = noise.linear[c] + noise.quadratic[c] * mu
        signals.append((share, delay, mu, gamma, moved - normals.constant(scale)))

    *_, gamma, rescaled = signals[0]
    transmission = parameters.transmission * gamma * (mean - epidemic.imported[c]) * modelled
    arriving = (
        (infects @ here)[:, None] * (curve - normals.constant(point.curve[c]))
        + normals.constant(outside * modelled)
        + np.outer(here * ~modelled, normals.one + normals(1.0))
        + normals(transmission + epidemic.seeds[c] ** 2)
        # The transmission noise is measured on the scale of the first signal.
        + (mean - here)[:, None] * rescaled
    )
    cases = np.linalg.solve(np.eye(days) - infects, arriving)

    reports = []
    for s, (share, delay, mu, gamma, rescaled) in enumerate(signals):
        given, outlier = epidemic.signals[s], parameters.noises[s].outlier[c]
        seen = given.reporting.closes[c] & ~np.isnan(given.reports[c])
        expected = share[seen] @ (delay @ cases + (delay @ here)[:, None] * rescaled)
        variance = (1 - parameters.transmission * (s == 0)) * gamma * mu + outlier
        reports.append((expected, given.reports[c, seen], variance[seen]))
    return cases, reports
