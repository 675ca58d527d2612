"""Keep a large learned graph sparse.

Alternation draws neighbours together, and closer curves get more edges. Among thousands of noisy
territories that ends with edges between a fixed share of all pairs, at a cost that grows as C².
So λ_S and λ_L are lowered until pooled curves get a bounded number of edges each. The unpooled
curves lie further apart and would then get too few, so their number follows the fitted graph's.
"""

import numpy as np

from epijoint.arrays import Floats
from epijoint.inference.quadratic import Quadratic
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties
from epijoint.solvers.coupling import Coupling
from epijoint.solvers.graph_step import learn_graph

_LARGE = 150
_MOST_NEIGHBOURS = 32
# The held-out fit hardly changes when λ_S is cut by up to this factor.
_MOST_WEAKENING = 4.0
# The number of edges goes roughly as λ_L to this power.
_POWER = 0.7
_SPARSE_START, _NEAR_ENOUGH, _MOST_TRIES = 100.0, 0.8, 8


def bounded(
    data: Observations, unpooled: Floats, penalties: Penalties, space_free: bool
) -> Penalties:
    """Return the penalties, lowered if a large graph would otherwise be dense.

    λ_S goes first if it is `space_free`: a low λ_L alone leaves the well-measured territories,
    which pooling hardly moves, without any edge.
    """
    size, ratio = len(unpooled), penalties.space / penalties.graph
    if size <= _LARGE:
        return penalties
    edges = _MOST_NEIGHBOURS * size / 2
    first, _ = _with_edges(unpooled, edges, _SPARSE_START * ratio, ratio)
    quadratic = Quadratic(data, unpooled, penalties.time)

    def needed_ratio(space: float) -> float:
        pooled = quadratic.minimum(Coupling(first, space), 1e-2)
        return _with_edges(pooled, edges, _SPARSE_START * ratio, ratio)[1]

    space, needed = penalties.space, needed_ratio(penalties.space)
    if needed == ratio:
        return penalties
    if space_free:
        space /= min(np.sqrt(needed / ratio), _MOST_WEAKENING)
        needed = needed_ratio(space)
    return Penalties(penalties.time, float(space), float(space / needed))


def pooling_graph(unpooled: Floats, penalties: Penalties, fitted: Graph) -> Graph:
    """Return the graph of the unpooled curves; a large one has half as many edges as `fitted`."""
    ratio = penalties.space / penalties.graph
    if fitted.size <= _LARGE:
        return learn_graph(unpooled, ratio).graph
    return _with_edges(unpooled, fitted.weight.size / 2, ratio, 0.0)[0]


def _with_edges(r: Floats, edges: float, ratio: float, least: float) -> tuple[Graph, float]:
    """Lower λ_S/λ_L from `ratio`, but not below `least`, until there are about this many edges."""
    graph = learn_graph(r, ratio).graph
    for _ in range(_MOST_TRIES):
        if graph.weight.size >= _NEAR_ENOUGH * edges or ratio == least:
            break
        ratio = max(ratio * (graph.weight.size / edges) ** (1 / _POWER), ratio / 10, least)
        graph = learn_graph(r, ratio).graph
    return graph, ratio
