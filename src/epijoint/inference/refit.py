"""Fit a few weeks again, with the sizes, the noise and the neighbours that a longer fit learned.

What is local is learned anew: jumps, outliers, bursts of bends, the day effect, and the drift
of the noise.
"""

from dataclasses import replace

import numpy as np

from epijoint.arrays import Mask
from epijoint.inference import neighbours
from epijoint.inference.fit import ROUNDS, SETTLING, Fit
from epijoint.inference.hierarchy import Model, Start
from epijoint.inference.learned import Learned
from epijoint.inference.levels import Neighbourhoods, around, common_curve
from epijoint.inference.lone import Lone
from epijoint.inference.penalties import Scaling
from epijoint.inference.steps import with_steps
from epijoint.model.graph import Graph
from epijoint.model.objective import Penalties


def refit(
    start: Start,
    learned: Learned,
    penalties: Penalties,
    shared: Mask | Graph,
    most: int,
) -> Model:
    """`shared` marks the territories that the common curve is fitted to, or is a given graph."""
    scaling = Scaling(learned.shared["bend"])
    none = np.zeros_like(start[1].curve)
    fit = Fit.at(*start, learned.smoothness("lone", none)).learned(ROUNDS - 1)
    if not penalties.space:
        fit = with_steps(scaling.applied(fit.settled(most - ROUNDS), most))[0]
        return Model(fit, penalties, learned)
    fit = fit.settled(SETTLING)
    lone, own, common = Lone.of(scaling.applied(fit, SETTLING)), fit.level(), None
    if isinstance(shared, Graph):
        memberships = neighbours.given(shared, none.shape[1])
    else:
        common = scaling.applied(common_curve(own, shared, learned.common()), SETTLING)
        epidemic, reference = around(own.epidemic, common)
        own = replace(own, epidemic=epidemic, reference=reference)
        memberships = neighbours.along(learned.graph, none.shape[1])
    known = None if own.noise.prior else own.noise.levels.linear[:, 0]
    noise = learned.noise("own", none.shape, known)
    own = replace(own, noise=replace(noise, outlier=own.noise.outlier, stray=own.noise.stray))

    scaling, reference = replace(scaling, departure=learned.shared["departure"]), own.reference
    if "slope" in learned.each:
        first = int(own.epidemic.known.argmax(axis=1).min())
        near = Neighbourhoods.of(own, memberships, learned.smoothness("near", none), first, scaling)
        reference = near.prior(reference.mean, learned.each["slope"], scaling)
    smoothness = learned.smoothness("own", own.smoothness.jump)
    fit = Fit.at(own.epidemic, own.point, own.noise, smoothness, reference).learned(ROUNDS - 1)
    fit = scaling.applied(fit.settled(most - ROUNDS), most)
    return Model(fit, penalties, learned, common).beside(lone, scaling)
