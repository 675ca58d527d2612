"""The Gaussian posterior of all territories together, for the model linearised at a point.

Each territory's filter integrates out what is its own, and hands over a band of precision for the
knots of what it shares. One banded Cholesky factor then solves for the modes of all of them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.linearised import Linearised, linearise
from epijoint.inference.point import Means, Point
from epijoint.model.epidemic import Epidemic
from epijoint.model.modes import Modes
from epijoint.model.parameters import Parameters
from epijoint.solvers.block_banded import BlockCholesky
from epijoint.solvers.pulses import Pulses
from epijoint.solvers.state_space import Filter, Smoothed
from epijoint.solvers.system import Named


@dataclass(frozen=True, eq=False, kw_only=True)
class Shared:
    """What is known of the shared curves.

    Attributes
    ----------
    knots : Pulses or None
        None if nothing is shared.
    values : (K, M) array
        The mean of the modes.
    loadings : (C, M) array
    common, common_variance, day_effect : (T,) arrays
        The common curve, its variance, and the log of a factor on all territories' first signal.
    drift : (T,) array
        The SD that the uncertainty of that factor, and of the past, adds to every log R.
    contrast : (T,) array
        What β multiplies: the common curve, or else 1, which makes β the level of R.
    attenuation : (C, 1) array
        The precision with which the common curve's uncertainty draws 1 + β towards 0. Without it,
        β would grow without end while the common curve shrank.
    shrinkage : (K, memory) array
        The band of the precision with which β's uncertainty draws the common curve towards 0.
        Without it, that curve would drift wherever the linked ones can make up for it.
    band : (K, memory, M, M) array or None
        The band of the modes' covariance.
    """

    knots: Pulses | None
    values: Floats
    loadings: Floats
    common: Floats
    common_variance: Floats
    day_effect: Floats
    drift: Floats
    contrast: Floats
    attenuation: Floats
    shrinkage: Floats
    band: Floats | None = None

    @classmethod
    def nothing(cls, size: int, days: int, knots: Pulses | None = None) -> Shared:
        zeros, values = np.zeros(days), np.zeros((knots.size if knots else 0, 0))
        return cls(
            knots=knots,
            values=values,
            loadings=np.zeros((size, 0)),
            common=zeros,
            common_variance=zeros,
            day_effect=zeros,
            drift=zeros,
            contrast=zeros + 1,
            attenuation=np.zeros((size, 1)),
            shrinkage=np.zeros((len(values), knots.memory if knots else 0)),
        )

    def among(self, rows: Ints) -> Shared:
        return replace(self, loadings=self.loadings[rows], attenuation=self.attenuation[rows])

    def early_change(self, epidemic: Epidemic) -> Floats | float:
        """Return how each territory's sum of modes changes in its first two generations.

        The past grows as the later value says. The first days' R rests on that past, so their own
        value would feed its error back, which no prior holds against many territories.
        """
        if not (self.knots and self.loadings.size):
            return 0.0
        curves, begin = self.knots.curves(self.values.T).T, epidemic.begin
        later = np.minimum(begin + round(2 * epidemic.renewal.mean), len(curves) - 1)
        return np.vecdot(self.loadings, curves[later] - curves[begin])

    def covariance(self) -> Floats | None:
        """Return the band (C, K, memory) of the covariance of each territory's sum of modes."""
        if self.band is None:
            return None
        flat = self.band.reshape(-1, self.band[0, 0].size)
        return (_pairs(self.loadings) @ flat.T).reshape(-1, *self.band.shape[:2])


@dataclass(frozen=True, eq=False)
class Response:
    """How the filters answer to the shared curves. It changes little from step to step.

    Attributes
    ----------
    precision : (C, K, memory) array
        The band of the precision that each territory gives the knots.
    kept : dict of (C, T) arrays
        The share of a curvature that the uncertainty of the shared curves leaves.
    variance : (C, T) array
        What that uncertainty adds to the variance of log R.
    """

    precision: Floats
    kept: Named
    variance: Floats

    @classmethod
    def of(cls, found: Filter, knots: Pulses, covariance: Floats | None) -> Response:
        # A shift lasts beyond the knots' reach.
        names = [name for name in found.curvatures if name != "curve" and "shift" not in name]
        precision, caused = found.respond(knots, covariance, [*names, "value curve"])
        variance = caused.pop("value curve")
        for name, part in caused.items():
            np.clip(1 - part / (np.abs(found.curvatures[name]) + 1e-300), 0, 1, out=part)
        return cls(precision, caused, variance)

    def among(self, rows: Ints) -> Response:
        kept = {name: share[rows] for name, share in self.kept.items()}
        return Response(self.precision[rows], kept, self.variance[rows])


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """The mean `point`, the `shared` curves, and all that they were computed from.

    `factor` is the Cholesky factor of the modes' precision, and `evidence`
    is the log marginal likelihood.
    """

    point: Point
    shared: Shared
    mean: Means
    linear: Linearised
    filter: Filter
    smoothed: Smoothed
    evidence: float
    response: Response | None
    factor: BlockCholesky | None

    @property
    def linear_variance(self) -> Floats:
        """Of log R in the linear model, (C, T)."""
        shared = self.response.variance if self.response else 0.0
        return np.maximum(self.filter.variance + shared, 1e-12)

    @cached_property
    def variance(self) -> Floats:
        """Of log R, with the product of β's error and the common curve's, and with the drift."""
        product = self.loading_variance * self.shared.common_variance
        return self.linear_variance + product + self.shared.drift**2

    @property
    def loading_variance(self) -> Floats:
        """Of β, (C, 1)."""
        return _loading_variance(self.linear, self.filter)[:, None]

    def score(self, name: str) -> tuple[Floats, Floats]:
        """Return a noise's score and curvature, as `solvers.kalman` defines them."""
        return self.smoothed.scores[name], self.filter.curvatures[name]

    def step_from(self, point: Point, length: Floats | float, epidemic: Epidemic) -> Point:
        """Return the next point to linearise at, with the past that goes with it."""
        moved = point.towards(self.point, length, epidemic)
        return moved.with_past(epidemic, self.shared.early_change(epidemic))


def solve(
    epidemic: Epidemic,
    point: Point,
    parameters: Parameters,
    shared: Shared,
    modes: Modes | None = None,
    informing: Mask | None = None,
    response: Response | None = None,
) -> Posterior:
    """Take a Gauss–Newton step. Without `modes`, the shared curves stay as they are.

    Only the `informing` (C,) territories have a say in them, so that a total counts no case twice.
    The variances allow for the covariance that `shared` has, which is the last step's. An earlier
    `response` saves most of the work, and leaves the optimum where it is.
    """
    mean, knots = Means.at(point, epidemic, shared.day_effect), shared.knots
    # β is a `centre` plus a part that the filter integrates out.
    spread = parameters.loading / (1 + parameters.loading * shared.attenuation)
    centre = -shared.attenuation * spread
    linear = linearise(epidemic, point, mean, replace(parameters, loading=spread), shared.contrast)
    found = Filter(linear.system, "curve")
    # The filter has its own copy of these.
    linear = replace(linear, system=replace(linear.system, planes=[]))
    if knots and not response:
        response = Response.of(found, knots, shared.covariance())
    for name, curvature in found.curvatures.items():
        np.maximum(curvature, 0, out=curvature)
        if response and name in response.kept:
            curvature *= response.kept[name]
    loadings = shared.loadings
    if modes:
        loadings = modes.loadings.copy()
        loadings[:, : modes.common] *= 1 + point.loading
    # The filter has β·common as it stands, so the modes add only the change in it.
    parts = np.hstack([1 + centre - loadings[:, :1].sum(axis=1, keepdims=True), loadings])

    def inputs(values: Floats) -> Named:
        curves = np.vstack([shared.common, *([knots.curves(values.T)] if knots else [])])
        return linear.inputs | {"curve": parts @ curves}

    factor, weight = None, np.ones(len(parts)) if informing is None else informing.astype(float)
    if modes and knots and response:
        precision = _precision(response.precision, loadings, weight, modes)
        part = slice(modes.common)
        precision[:, :, part, part] += shared.shrinkage[:, :, None, None]
        factor = BlockCholesky(precision)

        def gradient(values: Floats, score: Floats) -> Floats:
            slope = knots.totals(weight * loadings.T @ score).T + modes.gradient(values)
            slope[:, part] -= _product(shared.shrinkage, values[:, part].sum(axis=1))[:, None]
            return slope

        before = gradient(shared.values, found.shared_score(inputs(shared.values)))
        step = factor.solve(before)
        smoothed = found.smooth(inputs(values := shared.values + step))
        # The band leaves out what very few cases take months to show, so the step can be too long.
        after = gradient(values, smoothed.scores["curve"])
        length = np.vdot(before, step) / (np.vdot(before - after, step) + 1e-300)
        if 0 < length < 0.7:
            smoothed = found.smooth(inputs(values := shared.values + length * step))
        common = knots.curves(values[:, part].sum(axis=1)[None])[0]
        band, doubt = factor.inverse(), weight * _loading_variance(linear, found)
        shared = replace(
            shared,
            attenuation=_attenuation(response.precision, band, loadings, modes.common),
            shrinkage=np.tensordot(doubt, response.precision, 1),
            values=values,
            loadings=loadings,
            common=common,
            common_variance=knots.variance(band[:, :3, part, part].sum(axis=(2, 3))),
            contrast=common if modes.common else shared.contrast,
            band=band,
        )
        prior = (modes.innovations(values) ** 2 / modes.variance + np.log(modes.variance)).sum()
        evidence = weight @ smoothed.evidence.sum(axis=1) - (prior + factor.log_determinant) / 2
    else:
        smoothed = found.smooth(inputs(shared.values))
        evidence = smoothed.evidence.sum()
    return Posterior(
        point=_optimum(point, parameters, linear, smoothed, centre),
        shared=shared,
        mean=mean,
        linear=linear,
        filter=found,
        smoothed=smoothed,
        evidence=float(evidence),
        response=response,
        factor=factor,
    )


def _precision(each: Floats, loadings: Floats, weight: Floats, modes: Modes) -> Floats:
    """Add the territories' bands (C, K, W) to the prior's."""
    size = modes.a1.size
    band = each.reshape(len(each), -1).T @ (weight[:, None] * _pairs(loadings))
    band = band.reshape(*each.shape[1:], size, size)
    band[:, :3, np.arange(size), np.arange(size)] += modes.precision
    return band


def _attenuation(precision: Floats, band: Floats, loadings: Floats, common: int) -> Floats:
    """Return the slope of half the log determinant by each β, over 1 + β."""
    both = band[:, :, :common].sum(axis=2) + band[..., :common].sum(axis=3)
    both[:, 0] /= 2
    slope = np.vecdot(np.tensordot(precision, both), loadings)[:, None]
    return np.maximum(slope * loadings[:, :1] / (loadings[:, :1] ** 2 + 0.01), 0)


def _loading_variance(linear: Linearised, found: Filter) -> Floats:
    prior = linear.system.first["loading"]
    return prior * (1 - prior * found.first_curvatures["loading"])


def _product(band: Floats, vector: Floats) -> Floats:
    """Multiply by a symmetric matrix, of which `band` (K, W) has each row from its diagonal on."""
    return blas.dsbmv(band.shape[1] - 1, 1.0, band.T, vector, lower=1)


def _pairs(loadings: Floats) -> Floats:
    return (loadings[:, :, None] * loadings[:, None]).reshape(len(loadings), -1)


def _optimum(
    point: Point, parameters: Parameters, linear: Linearised, found: Smoothed, centre: Floats
) -> Point:
    def first(name: str) -> Floats:
        return (linear.system.first.get(name, 0) * found.first_scores[name])[:, None]

    return Point(
        cases=point.cases + found.values["transmission"],
        curve=found.values["curve"],
        scales=tuple(
            first(f"scale {s}") + np.cumsum(noise.shift * found.scores[f"shift {s}"], axis=1)
            for s, noise in enumerate(parameters.noises)
        ),
        loading=centre + first("loading"),
    )
