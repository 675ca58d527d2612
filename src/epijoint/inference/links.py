"""Learn the graph within the loop, and make it the prior of the linked curve."""

from dataclasses import dataclass, replace

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.graph import learning
from epijoint.graph.learning import Learned
from epijoint.graph.modes import modes
from epijoint.inference.curves import LEAST_LOADING, USUAL
from epijoint.inference.penalties import Given, lambda_space
from epijoint.inference.posterior import solve
from epijoint.inference.state import State
from epijoint.model.epidemic import Epidemic


@dataclass(frozen=True, eq=False, kw_only=True)
class Pooling:
    """Who shares what.

    Attributes
    ----------
    informing : (C,) boolean array
        The territories that have a say in the shared curves.
    members : integer array
        Those that a graph is learned on, from the day `first`; none if it is not learned.
    initial : (C, T) array, optional
        The log R to learn it from, in place of the posterior's.
    """

    informing: Mask
    members: Ints
    first: int
    initial: Floats | None = None


def with_graph(
    epidemic: Epidemic, state: State, variance: Floats, pooling: Pooling, given: Given
) -> State:
    """Learn it from departures that no graph has shaped, whose posterior has this `variance`."""
    own, curve, common = state.curves.own(state.logs[0]), state.point.curve, state.shared.common
    if state.curves.loadings["map"].size:
        curve, common, variance = _without_map(epidemic, state, pooling.informing)
    if pooling.initial is not None:
        curve = np.where(np.isnan(pooling.initial), curve, pooling.initial)
    cells = np.s_[pooling.members, pooling.first :]
    ratio = given.graph and (given.space or lambda_space(state.parameters())) / given.graph
    learned = learning.learn((curve - common)[cells], variance[cells], ratio)
    graph = learned.alike().renumber(pooling.members, len(curve))
    # Neighbours that only agree on the days that chose them must not narrow the intervals.
    least = own * (1 - learned.held_out**3 * (graph.degree > 0))[:, None] ** 2
    state = with_links(state, learned, modes(graph, beside_common=True), least)
    start = np.log(max(learned.held_out, 0.1) ** 2 * own / USUAL["learned"] ** 2)
    # The own curves and β have stood in for the graph so far, and would be slow to give way.
    logs = state.logs[0] | {"own": state.logs[0]["own"] - 2, "learned": start}
    logs |= {"loading": np.array(LEAST_LOADING), "each loading": 0 * logs["each loading"]}
    return replace(state, logs=(logs, *state.logs[1:]))


def with_links(state: State, learned: Learned, loadings: Floats, least: Floats) -> State:
    """Add the graph's modes. The own curves keep the `least` variance."""
    curves = state.curves
    curves = replace(curves, loadings=curves.loadings | {"learned": loadings}, least=least)
    wider = (0, 0), (0, loadings.shape[1])
    logs = curves.first_logs(state.logs[0] | {"turns": np.pad(state.logs[0]["turns"], wider)})
    shared = replace(state.shared, values=np.pad(state.shared.values, wider))
    return replace(
        state, shared=shared, curves=curves, logs=(logs, *state.logs[1:]), learned=learned
    )


def _without_map(epidemic: Epidemic, state: State, informing: Mask) -> tuple[Floats, ...]:
    """Return log R, the common curve and the variance, with the own curves in the map's place.

    A graph learned from curves that the map has shaped would copy it, right or wrong.
    """
    logs, mapped = state.logs[0], state.curves.loadings["map"]
    spread = mapped**2 @ (USUAL["map"] ** 2 * np.exp(logs["map"] + logs["each map"]))
    curves = replace(state.curves, least=spread[:, None] / np.exp(logs["each own"]))
    shared = curves.modes(logs | {"map": logs["map"] - 10})
    parameters = replace(state, curves=curves).parameters()
    found = solve(epidemic, state.point, parameters, state.shared, shared, informing)
    return found.point.curve, found.shared.common, found.variance
