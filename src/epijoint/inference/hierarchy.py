"""Fit the curves from the top down: the common one, each neighbourhood's, each territory's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference import neighbours
from epijoint.inference.epidemic import Epidemic
from epijoint.inference.fit import Fit, Level
from epijoint.inference.lone import Lone
from epijoint.inference.noise import Noise
from epijoint.inference.penalties import Given, Scaling, lambda_space, lambda_time
from epijoint.inference.pooling import Membership, PooledNoise, pooled
from epijoint.inference.posterior import Point, Reference
from epijoint.inference.smoothness import Size, Smoothness
from epijoint.inference.steps import with_steps
from epijoint.model.graph import Graph
from epijoint.model.objective import Penalties
from epijoint.progress import announce
from epijoint.solvers.graph_step import GraphStep, learn_graph

# Rounds of learning at each level, and the most that a level other than the last goes on for.
_ROUNDS, _SETTLING = 3, 4

# Day effects last for days. They weigh on a slow curve as if they were this much larger.
_PERSISTENCE = 3.0
# Where cases are sampled, testing also drifts for weeks, which weighs like a day effect of this SD.
_LASTING_EFFECT = 0.12
# Beside the pooled fit, a territory's lone fit counts with this share of its precision.
_LONE = 0.8
# The graph that is reported has this many times the λ_S/λ_L of the one that is pooled along.
_SHARPER = 3.0
# The prior variance of a territory's loading on the common curve, and on its neighbourhood's.
_COMMON_LOADING, _NEAR_LOADING = 0.1, 0.001


Start = tuple[Epidemic, Point, Noise]


@dataclass(frozen=True, eq=False)
class Pooling:
    """Who shares what.

    Attributes
    ----------
    first : int
        The first day that the graph is learned on.
    contributors : (C,) boolean array
        The territories that the common curve is fitted to.
    members : integer array
        The territories that the graph is open to.
    graph : Graph or None
        A graph on all territories, to use in place of a learned one and of the common curve.
    curves : (C, T) array or None
        Where not NaN, the log R to learn the graph from.
    """

    first: int
    contributors: Mask
    members: Ints
    graph: Graph | None = None
    curves: Floats | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """The fitted model.

    Attributes
    ----------
    fit : Fit
        Of the territories, around their references.
    common : Fit or None
        Of the common curve, whose variance adds to each territory's.
    step : GraphStep or None
        The learned graph among the members, and `curves` the log R (C, T) that it was learned from.
    gain : float or None
        The share by which pooling lowered the squared error of predicting a report from the others.
    """

    fit: Fit[Noise]
    penalties: Penalties
    common: Fit[PooledNoise] | None = None
    step: GraphStep | None = None
    curves: Floats | None = None
    gain: float | None = None

    @cached_property
    def variance(self) -> Floats:
        """That of log R (C, T). A departure makes up for the common curve's error where it can."""
        own, share = self.fit.posterior, self.fit.noise.share
        # The newest days were fitted with little of the drift that they may hold.
        variance = own.variance * (1 + (1 - share) * self.fit.epidemic.newest)
        if self.common is None:
            # Student's t, in effect: a few bends leave their own variance in doubt.
            bends = self.fit.variances.bend * own.bend.curvature
            return variance * (1 + 2 / (bends.sum() + 2))
        passed = own.variance / (own.variance + np.maximum(own.explained, 0) + 1e-12)
        # The lasting day effect has already widened a sampled epidemic's common curve.
        return variance + passed ** (2 - share) * self.common.posterior.variance


def fit_alone(start: Start, given: Given, most: int) -> Model:
    """Fit each territory to its own reports."""
    fit = _first(start).learned(min(3 * _ROUNDS, most - 1)).settled(most - 3 * _ROUNDS)
    time, scaling = _time(fit, given)
    return Model(with_steps(scaling.applied(fit, most))[0], Penalties(time))


def fit_pooled(start: Start, pooling: Pooling, given: Given, most: int) -> Model:
    """Fit each territory around the curves that it shares with others."""
    own, lone, time, scaling = _lone(start, given)
    common = None
    if not pooling.graph:
        common = _common(own, pooling.contributors, scaling)
        own = _around(own, common)
    chosen = lambda_space(own.smoothness.size)
    space = given.space or chosen
    scaling = replace(scaling, departure=given.ratio(chosen, space))

    memberships, graph, weight = [], None, 0.0
    days = pooling.members, slice(pooling.first, None)
    if pooling.graph:
        memberships = neighbours.given(pooling.graph, own.point.curve.shape[1])
    elif pooling.members.size:
        curves = own.point.curve
        if pooling.curves is not None:
            curves = np.where(np.isnan(pooling.curves), curves, pooling.curves)
        ratio, graph = neighbours.sparse_graph(curves[days], own.variance[days])
        weight = given.graph or space / (_SHARPER * ratio)
        ratio = space / (_SHARPER * weight)
        memberships = neighbours.held_out(curves, pooling.first, ratio, graph, pooling.members)
    announce("Fitting R")
    smoothness, reference = own.smoothness, own.reference
    if memberships:
        smoothness, reference = _among_neighbours(own, memberships, pooling.first, scaling)
    last = own.epidemic, own.point, own.noise, smoothness, reference
    del own
    fit = Fit.at(*last).learned(_ROUNDS, share=False).settled(most - _ROUNDS)
    fit = scaling.applied(fit, most)

    # As in the paper's alternation, the graph of the pooled curves is the sharper one.
    step = learn_graph(fit.point.curve[days], space / weight, graph) if graph else None
    penalties = Penalties(time, space, weight)
    model = Model(fit, penalties, common, step, fit.point.curve, lone.gain_of(fit.posterior))
    trust = _LONE * (1 - 0.85 * fit.noise.share) * min(scaling.departure, 1)
    blended = lone.blended(fit.posterior, model.variance, trust, fit.epidemic.unseen)
    return replace(model, fit=replace(fit, posterior=blended))


def _first(start: Start) -> Fit[Noise]:
    return Fit.at(*start, Smoothness.first(start[1].curve.shape))


def _lone(start: Start, given: Given) -> tuple[Level[Noise], Lone, float, Scaling]:
    """Fit each territory with no regard even to how much the others move."""
    fit = _first(start).learned(_ROUNDS, sizes=False).settled(_SETTLING)
    time, scaling = _time(fit, given)
    lone = Lone.of(scaling.applied(fit, _SETTLING))
    return fit.level(), lone, time, scaling


def _time(fit: Fit[Noise], given: Given) -> tuple[float, Scaling]:
    chosen = lambda_time(fit.smoothness.size)
    time = given.time or chosen
    return time, Scaling(bend=given.ratio(chosen, time) ** 2)


def _common(alone: Level[Noise], contributors: Mask, scaling: Scaling) -> Fit[PooledNoise]:
    length = alone.point.curve.shape[1]
    everyone = Membership(sparse.csr_array(1.0 * contributors[None]), np.ones(length))
    sums = pooled(alone.epidemic, alone.point, alone.noise, [everyone])
    smoothness = replace(Smoothness.first((1, length)), common=True)
    fit = Fit.at(*sums, smoothness).learned(2 * _ROUNDS + 1)
    lasting = (1 - alone.noise.share) * _LASTING_EFFECT**2
    fit = fit.again(noise=replace(fit.noise, effect=_PERSISTENCE * fit.noise.effect, drift=lasting))
    # A shared step must stand clear of all that, which in weekly totals it cannot.
    daily = fit.epidemic.observed.sum() > fit.epidemic.known.sum() / 2
    for _ in range(_ROUNDS * bool(daily)):
        jump = fit.smoothness.jumps(fit.epidemic, fit.posterior)
        if not jump.any():
            break
        fit = fit.again(smoothness=replace(fit.smoothness, jump=jump))
    return scaling.applied(fit.settled(_SETTLING, learn=False), _SETTLING)


def _around(alone: Level[Noise], common: Fit[PooledNoise]) -> Level[Noise]:
    """Fit each territory's departure from the common curve, with the day effect taken out."""
    shared = common.noise.of_day_effect(common.epidemic, common.mean)
    residual = common.epidemic.reporting.total(shared * common.posterior.sampling.slope)
    effect = np.maximum(1 + residual / (common.mean.reports + 1e-12), 0.05)
    reporting = alone.epidemic.reporting
    epidemic = replace(alone.epidemic, reporting=replace(reporting, share=reporting.share * effect))

    curves = alone.point.curve
    mean = np.repeat(common.point.curve, len(curves), axis=0)
    left = ((curves - mean) ** 2).sum() / ((curves**2).sum() + 1e-12)
    smoothness = alone.smoothness.shrunk(float(np.clip(left, 0.05, 1)))
    reference = Reference(mean=mean, contrast=mean, loading=_COMMON_LOADING)
    start = epidemic, alone.point, alone.noise, smoothness, reference
    return Fit.at(*start).learned(_ROUNDS).settled(_SETTLING).level()


def _among_neighbours(
    own: Level[Noise], memberships: list[Membership], first: int, scaling: Scaling
) -> tuple[Smoothness, Reference]:
    """Fit each neighbourhood without its territory, and return the prior that it gives it.

    Empties `memberships`, which are large.
    """
    smoothness = replace(own.smoothness.shrunk(1.0), jump=np.zeros_like(own.smoothness.jump))
    sums = pooled(own.epidemic, own.point, own.noise, memberships)
    joined = np.sum(
        [m.days * (np.diff(m.weights.indptr) > 0)[:, None] for m in memberships], axis=0
    )
    memberships.clear()
    fit = Fit.at(*sums, smoothness, own.reference).learned(_ROUNDS).settled(_SETTLING)
    near = with_steps(Scaling(scaling.bend).applied(fit, _SETTLING))[0].level()
    del fit, sums
    base, variance = own.reference.mean, near.variance
    contrast = joined * (near.point.curve - base)

    loading, left = _regression(own, contrast, first)
    # A stronger λ_S than the data's draws a territory to its neighbours, and a weaker lets it go.
    weaker = scaling.departure
    loading = (1 - (1 - loading) * weaker if weaker < 1 else loading / weaker)[:, None]
    typical = np.median(variance[:, first:], axis=1) + 1e-12
    reference = Reference(
        mean=base + loading * contrast,
        contrast=contrast,
        loading=min(weaker, 1) * (_NEAR_LOADING + 2 * (loading * (1 - loading))[:, 0] ** 2),
        doubt=loading * joined * np.sqrt(variance),
        # The error of a smoothed curve is again a damped oscillation, but a faster one.
        pace=np.clip(Size(near.smoothness.size.bend, typical).pace, 0.01, 0.8),
    )
    return own.smoothness.shrunk(left), reference


def _regression(own: Level[Noise], contrast: Floats, first: int) -> tuple[Floats, Floats]:
    """Return each departure's slope on its neighbourhood's, and the share of it that is left."""
    apart, contrast = (own.point.curve - own.reference.mean)[:, first:], contrast[:, first:]
    explained = own.explained[:, first:].sum(axis=1)
    # The departure was shrunk by this factor, and its slope with it.
    kept = explained / (explained + own.variance[:, first:].sum(axis=1))
    cross, square = (apart * contrast).sum(axis=1), kept * (contrast**2).sum(axis=1)
    usual = np.clip(cross.sum() / (square.sum() + 1e-12), 0, 1)
    # The slope of all territories counts as three weeks of each one's own data.
    prior = 21 * np.median(own.smoothness.size.spread)
    slope = np.clip((cross + prior * usual) / (square + prior), 0, 1)
    left = ((apart - slope[:, None] * contrast) ** 2).sum(axis=1) / ((apart**2).sum(axis=1) + 1e-12)
    # A small remainder is mostly the two curves' noise, unless reporting sets territories apart.
    return slope, np.clip(left, 1e-3, 1) * left / (left + 0.02 + 0.4 * own.noise.share)
