"""Fit the curves from the top down: the common one, each neighbourhood's, each territory's."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference import neighbours
from epijoint.inference.epidemic import Epidemic
from epijoint.inference.fit import ROUNDS, SETTLING, Fit, Level
from epijoint.inference.learned import Learned
from epijoint.inference.levels import Neighbourhoods, around, common_curve
from epijoint.inference.lone import Lone
from epijoint.inference.noise import Noise
from epijoint.inference.penalties import Given, Scaling, lambda_space, lambda_time
from epijoint.inference.pooling import PooledNoise
from epijoint.inference.posterior import Point
from epijoint.inference.smoothness import Smoothness
from epijoint.inference.steps import with_steps
from epijoint.model.graph import Graph
from epijoint.model.objective import Penalties
from epijoint.progress import announce
from epijoint.solvers.graph_step import GraphStep, learn_graph

# Beside the pooled fit, a territory's lone fit counts with this share of its precision.
_LONE = 0.8
# The graph that is reported has this many times the λ_S/λ_L of the one that is pooled along.
_SHARPER = 3.0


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
    learned: Learned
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

    def beside(self, lone: Lone, scaling: Scaling) -> Model:
        """Average a pooled fit with the lone one."""
        fit = self.fit
        trust = _LONE * (1 - 0.85 * fit.noise.share) * min(scaling.departure, 1)
        blended = lone.blended(fit.posterior, self.variance, trust, fit.epidemic.unseen)
        return replace(self, fit=replace(fit, posterior=blended), gain=lone.gain_of(fit.posterior))


def fit_alone(start: Start, given: Given, most: int) -> Model:
    """Fit each territory to its own reports."""
    fit = _first(start).learned(min(3 * ROUNDS, most - 1)).settled(most - 3 * ROUNDS)
    time, scaling, learned = _time(fit, given)
    return Model(with_steps(scaling.applied(fit, most))[0], Penalties(time), learned)


def fit_pooled(start: Start, pooling: Pooling, given: Given, most: int) -> Model:
    """Fit each territory around the curves that it shares with others."""
    own, lone, time, scaling, learned = _lone(start, given)
    common = None
    if not pooling.graph:
        common = common_curve(own, pooling.contributors)
        learned.keep_common(common.smoothness.size)
        common = scaling.applied(common, SETTLING)
        own = _departures(own, common)
    chosen = lambda_space(own.smoothness.size)
    space = given.space or chosen
    scaling = replace(scaling, departure=given.ratio(chosen, space))
    learned.shared["departure"] = scaling.departure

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
        memberships, learned.graph = neighbours.held_out(
            curves - own.reference.mean, pooling.first, ratio, graph, pooling.members
        )
    announce("Fitting R")
    smoothness, reference = own.smoothness, own.reference
    if memberships:
        smoothness = replace(smoothness.shrunk(1.0), jump=np.zeros_like(smoothness.jump))
        near = Neighbourhoods.of(own, memberships, smoothness, pooling.first, scaling)
        learned.each["slope"], left = near.regression(own, pooling.first)
        learned.keep("near", near.size)
        smoothness = own.smoothness.shrunk(left)
        reference = near.prior(reference.mean, learned.each["slope"], scaling)
    last = own.epidemic, own.point, own.noise, smoothness, reference
    del own
    fit = Fit.at(*last).learned(ROUNDS, share=False).settled(most - ROUNDS)
    learned.keep("own", fit.smoothness.size, fit.noise)
    fit = scaling.applied(fit, most)

    # As in the paper's alternation, the graph of the pooled curves is the sharper one.
    step = learn_graph(fit.point.curve[days], space / weight, graph) if graph else None
    model = Model(fit, Penalties(time, space, weight), learned, common, step, fit.point.curve)
    return model.beside(lone, scaling)


def _first(start: Start) -> Fit[Noise]:
    return Fit.at(*start, Smoothness.first(start[1].curve.shape))


def _lone(start: Start, given: Given) -> tuple[Level[Noise], Lone, float, Scaling, Learned]:
    """Fit each territory with no regard even to how much the others move."""
    fit = _first(start).learned(ROUNDS, sizes=False).settled(SETTLING)
    time, scaling, learned = _time(fit, given)
    lone = Lone.of(scaling.applied(fit, SETTLING))
    return fit.level(), lone, time, scaling, learned


def _time(fit: Fit[Noise], given: Given) -> tuple[float, Scaling, Learned]:
    chosen = lambda_time(fit.smoothness.size)
    time = given.time or chosen
    scaling = Scaling(bend=given.ratio(chosen, time) ** 2)
    learned = Learned(Graph.empty(len(fit.rounds)), shared=asdict(scaling))
    learned.keep("lone", fit.smoothness.size, fit.noise)
    return time, scaling, learned


def _departures(alone: Level[Noise], common: Fit[PooledNoise]) -> Level[Noise]:
    """Fit each territory's departure from the common curve, with the day effect taken out."""
    epidemic, reference = around(alone.epidemic, common)
    curves = alone.point.curve
    left = ((curves - reference.mean) ** 2).sum() / ((curves**2).sum() + 1e-12)
    smoothness = alone.smoothness.shrunk(float(np.clip(left, 0.05, 1)))
    start = epidemic, alone.point, alone.noise, smoothness, reference
    return Fit.at(*start).learned(ROUNDS).settled(SETTLING).level()
