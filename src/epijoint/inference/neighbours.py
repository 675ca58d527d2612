"""Whom each territory borrows from: its neighbours in the learned graph, and theirs.

Territories whose noise happens to agree would be chosen as neighbours, and would then confirm
that noise. So each stretch of days is pooled along the graph of the other days.
"""

import numpy as np
from scipy import sparse

from epijoint.arrays import Floats, Ints
from epijoint.inference.pooling import Membership
from epijoint.model.graph import Graph
from epijoint.parallel import run_all
from epijoint.solvers.compilation import kernel
from epijoint.solvers.graph_step import learn_graph
from epijoint.solvers.pairs import coarse, nearest_pairs
from epijoint.solvers.threads import in_threads

# λ_S/λ_L is this over the squared distance that noise puts between two equal curves, or higher if
# territories would then have more than so many neighbours on average.
_SHARPNESS, _MOST_NEIGHBOURS = 1.9, 12
# A sparse graph leaves out the noisiest territories, which need neighbours most. So each also gets
# a light edge to its nearest: one for so many territories, up to a limit.
_PER_NEAREST, _NEAREST, _LIGHT = 25, 8, 0.05
_STRETCHES, _RAMP_DAYS = 10, 8
_MANY = 150
# Fitted curves say little more by the day than by this many.
SMOOTH_DAYS = 4
# A neighbourhood takes one more step for each doubling of the territories beyond this many, and
# its members count in full up to this share of them all. None has more than `_LARGEST` members.
_FEW, _IN_FULL, _LARGEST = 60, 0.05, 200


def sparse_graph(curves: Floats, variance: Floats) -> tuple[float, Graph]:
    """Return λ_S/λ_L and its graph, for (C, T) curves with these posterior variances."""
    least = _SHARPNESS / (2 * float(np.median(variance.sum(axis=1))) + 1e-12)
    curves = coarse(curves, SMOOTH_DAYS)
    edges = _MOST_NEIGHBOURS * len(curves) / 2
    # A large graph is approached from the sparse side, where it is cheap.
    ratio = least if len(curves) <= _MANY else 100 * least
    graph = learn_graph(curves, ratio).graph
    for _ in range(8):
        crowding = graph.weight.size / edges
        if 0.8 < crowding < 1.2 or (crowding < 1 and ratio == least):
            break
        ratio = max(ratio * crowding**1.5, ratio / 10, least)
        graph = learn_graph(curves, ratio, graph).graph
    return ratio, graph


def held_out(
    curves: Floats, first: int, ratio: float, graph: Graph, members: Ints
) -> tuple[list[Membership], Graph]:
    """Split the days from `first` on into stretches, each with the graph of the other days.

    `graph` is that of all those days, among the `members` of the (C, T) departures from
    the common curve. Also returns the last stretch's graph.
    """
    size, length = curves.shape
    days = np.arange(length)
    edges = np.linspace(first, length, min(_STRETCHES, length - first) + 1)
    ramp = min(_RAMP_DAYS, edges[1] - edges[0])
    edges[[0, -1]] = -np.inf, np.inf
    shares = -np.diff(np.clip((days - edges[:, None]) / ramp + 0.5, 0, 1), axis=0)
    tasks = [(curves[members, first:], share[first:] <= 0.5, ratio, graph) for share in shares]
    prefer = "threads" if members.size > _MANY else "serial"
    graphs = run_all(_graph_of, tasks, "Choosing the pooling", prefer)
    graphs = [learned.renumber(members, size) for learned in graphs]
    return list(map(Membership, in_threads(_reached, graphs), shares)), graphs[-1]


def along(graph: Graph, length: int) -> list[Membership]:
    """Pool along a graph that was learned on other days."""
    return [Membership(_reached(graph), np.ones(length))]


def given(graph: Graph, length: int) -> list[Membership]:
    """Pool along a graph that owes nothing to the counts."""
    weights = sparse.csr_array(graph.adjacency, copy=True)
    weights.data /= weights.max(axis=1).toarray().ravel().repeat(np.diff(weights.indptr))
    return [Membership(weights, np.ones(length))]


def _graph_of(curves: Floats, days: np.ndarray, ratio: float, graph: Graph) -> Graph:
    curves = coarse(curves[:, days], SMOOTH_DAYS)
    # Departures that are shrunk towards 0 lie near each other whatever their shape. So they are
    # taken halfway to one size, which the evidence that two share a curve also does.
    sizes = np.linalg.norm(curves, axis=1, keepdims=True) + 1e-12
    curves *= np.sqrt(np.median(sizes) / sizes)
    learned, size = learn_graph(curves, ratio / days.mean(), graph).graph, len(curves)
    if size < _PER_NEAREST:
        return learned
    nearest = nearest_pairs(curves, min(size // _PER_NEAREST, _NEAREST))
    pairs, edge = np.unique(np.r_[nearest, learned.pairs], return_inverse=True)
    weight = np.bincount(edge, np.r_[np.full(nearest.size, _LIGHT), learned.weight])
    return Graph(size, pairs // size, pairs % size, weight.astype(float))


def _reached(graph: Graph) -> sparse.csr_array:
    """Weigh the territories that two edges lead to by the paths to them; in a large graph, more."""
    step, size = graph.adjacency, graph.size
    further, full = int(np.clip(np.log2(size / _FEW), 0, 3)), int(_IN_FULL * size)
    # At half the usual memory, since ten of these are held at once.
    shape = size, min(size, _LARGEST)
    weights, members = np.zeros(shape, np.float32), np.zeros(shape, np.int32)
    edges = step.indptr.astype(np.int64), step.indices.astype(np.int64), step.data
    _reach(*edges, further, min(full, _LARGEST // 2), members, weights)
    kept = weights > 0
    starts = np.r_[0, kept.sum(axis=1).cumsum()].astype(np.int32)
    return sparse.csr_array((weights[kept], members[kept], starts), (size, size))


@kernel
def _reach(
    starts: Ints, ends: Ints, edges: Floats, further: int, full: int, members: Ints, weights: Floats
) -> None:
    """Fill each row with its heaviest members, of which `full` + 1, or a third, get the value 1."""
    size, most = members.shape
    total, who, values = np.zeros(size), np.zeros(size, np.int64), np.zeros(size)
    found = np.zeros(size + 1, np.int64)
    for row in range(size):
        count, who[0], values[0] = 1, row, 1.0
        for step in range(2 + further):
            reached = 0
            for i in range(count):
                source, value = who[i], values[i]
                if step == 1:  # A direct neighbour counts beside the paths of two edges.
                    found[reached] = source
                    reached += total[source] == 0
                    total[source] += value / 2
                for edge in range(starts[source], starts[source + 1]):
                    found[reached] = ends[edge]
                    reached += total[ends[edge]] == 0
                    total[ends[edge]] += value * edges[edge] + 1e-300
            count = 0
            for i in range(reached):
                other = found[i]
                # A path may lead through the territory itself, but not end there.
                if other != row or step <= further:
                    who[count], values[count] = other, total[other]
                    count += 1
                total[other] = 0.0
            if count > most:
                _select(who, values, count, most)
                count = most
        if count:
            last = min(full, count // 3)
            _select(who, values, count, last)
            for i in range(count):
                members[row, i], weights[row, i] = who[i], min(values[i] / values[last], 1.0)


@kernel
def _select(who: Ints, values: Floats, count: int, place: int) -> None:
    """Put larger values before `place`, and smaller after. Numba's partition is slow to compile."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[place], low, high
        while i <= j:
            while values[i] > pivot:
                i += 1
            while values[j] < pivot:
                j -= 1
            if i <= j:
                who[i], who[j], values[i], values[j] = who[j], who[i], values[j], values[i]
                i, j = i + 1, j - 1
        if j < place:
            low = i
        if place < i:
            high = j
