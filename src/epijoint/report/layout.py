"""Which edges of the graph to draw, and where its nodes go. Points are complex numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from epijoint.arrays import Floats, Ints, Mask
from epijoint.tables import Tables

Points = NDArray[np.complex128]

_NEIGHBOURS = 5
_MOST_EDGES = 300
_MOST_UNJOINED = 40
_PIVOTS = 80
# Names need more room sideways, while there are few enough to show them all.
_STRETCH, _MOST_STRETCHED = 1.7, 120


@dataclass(frozen=True, eq=False)
class Layout:
    """The graph's connected pieces, each laid out on its own with nodes about 1 apart.

    Attributes
    ----------
    edges : DataFrame
        The rows of `Result.edges` to draw, with positions for names. A large graph keeps only
        each territory's few heaviest, its few heaviest supported ones, and those that hold each
        piece together.
    pieces : list of (members, points)
    """

    edges: Any
    pieces: list[tuple[Ints, Points]]

    def arrange(self, aspect: float) -> tuple[Ints, Floats]:
        """Pack the pieces about `aspect` times as wide as high; return nodes and (n, 2) points."""
        nodes = np.concatenate([members for members, _ in self.pieces])
        stretch = _STRETCH if nodes.size <= _MOST_STRETCHED else 1
        shapes = [_plane(points * (1 if aspect > 1 else 1j)) for _, points in self.pieces]
        spans = np.array([np.ptp(xy, axis=0) for xy in shapes])
        # Boxes are measured in quarters of the distance between nodes.
        boxes = np.ceil(4 * spans).astype(int) + np.where(spans.any(axis=1), 6, 4)[:, None]
        wanted = np.sqrt(1.15 * boxes.prod(axis=1).sum() * aspect / stretch)
        skyline = np.zeros(max(int(wanted), boxes[:, 0].max()), dtype=int)
        placed = []
        for xy, span, box in zip(shapes, spans, boxes, strict=True):
            floors = np.lib.stride_tricks.sliding_window_view(skyline, box[0]).max(axis=1)
            left = floors.argmin()
            skyline[left : left + box[0]] = floors[left] + box[1]
            corner = (np.array([left, floors[left]]) + box / 2) / 4 - span / 2
            placed.append(xy - xy.min(axis=0) + corner)
        return nodes, np.vstack(placed) * (stretch, 1)


def lay_out(result: Tables, group: Ints) -> Layout:
    """Lay out a graph that has edges, keeping the territories of each `group` together."""
    names = result.r.columns
    source, target = (names.get_indexer(result.edges[end]) for end in ("source", "target"))
    edges = result.edges.assign(source=source, target=target)
    weight, supported = edges["weight"].to_numpy(), edges["supported"].to_numpy(dtype=bool)
    length = np.clip((np.median(weight) / weight) ** 0.2, 0.8, 1.4)
    length[(group[source] != group[target]) | ~supported] *= 2
    graph = sparse.csr_matrix((length, (source, target)), shape=(len(names),) * 2)
    _, piece = csgraph.connected_components(graph, directed=False)

    sizes = np.bincount(piece)
    unjoined = (sizes[piece] == 1) & (group >= 0)
    pieces = []
    for number in np.argsort(-sizes, kind="stable")[: (sizes > 1).sum()]:
        members = np.flatnonzero(piece == number)
        pieces.append((members, _spread(_by_stress(graph[members][:, members]))))
    if unjoined.sum() <= _MOST_UNJOINED:
        pieces += [(np.array([row]), np.zeros(1, complex)) for row in np.flatnonzero(unjoined)]
    if len(edges) > _MOST_EDGES:
        kept = _among_heaviest(source, target)
        kept[supported] |= _among_heaviest(source[supported], target[supported])
        edges = edges[kept | _spanning(source, target, supported, len(names))]
    return Layout(edges, pieces)


def _among_heaviest(source: Ints, target: Ints) -> Mask:
    """Mark the edges, given heaviest first, that are among the first few of either end."""
    ends = pd.Series(np.column_stack([source, target]).ravel())
    rank = ends.groupby(ends).cumcount().to_numpy()
    return rank.reshape(-1, 2).min(axis=1) < _NEIGHBOURS


def _spanning(source: Ints, target: Ints, supported: Mask, size: int) -> Mask:
    """Mark a spanning forest of the edges, given heaviest first, that prefers supported ones."""
    order = np.argsort(~supported, kind="stable")
    ranks = np.arange(1, order.size + 1)
    graph = sparse.csr_matrix((ranks, (source[order], target[order])), shape=(size, size))
    marked = np.zeros(order.size, dtype=bool)
    marked[order[csgraph.minimum_spanning_tree(graph).data.astype(int) - 1]] = True
    return marked


def _by_stress(graph: Any) -> Points:
    """Make distances on the page follow path lengths, to every node or to a sample of pivots."""
    size = graph.shape[0]
    rng = np.random.default_rng(0)
    pivots = rng.permutation(size)[:_PIVOTS]
    distance = csgraph.dijkstra(graph, directed=False, indices=pivots).T
    squared = distance**2 - (distance**2).mean(axis=0)
    squared -= squared.mean(axis=1)[:, None]
    scales, axes = np.linalg.eigh(squared.T @ squared)
    points = squared @ (axes[:, -2:] / np.maximum(scales[-2:], 1e-9) ** 0.25) @ np.array([1j, 1])
    points += 0.05 * (rng.normal(size=size) + 1j * rng.normal(size=size))
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    weight /= weight.sum(axis=1, keepdims=True)
    reach, xy = weight * distance, _plane(points)
    for _ in range(40):
        pull = cdist(xy, xy[pivots])
        np.divide(reach, np.maximum(pull, 1e-9, out=pull), out=pull)
        target = weight @ xy[pivots] - pull @ xy[pivots] + pull.sum(axis=1)[:, None] * xy
        xy = (xy + 3 * target) / 4
    points = xy @ np.array([1, 1j])
    points -= points.mean()
    # Turn the long axis sideways, and give every node room.
    points *= np.exp(-0.5j * np.angle(np.square(points).sum()))
    return points * max(1.1, 0.44 * np.sqrt(size / np.mean(np.abs(points) ** 2)))


def _spread(points: Points) -> Points:
    """Push apart the nodes that are less than 1 from each other."""
    for _ in range(60):
        first, second = KDTree(_plane(points)).query_pairs(0.95, output_type="ndarray").T
        if not first.size:
            break
        apart = points[first] - points[second]
        push = 0.4 * (np.exp(1j * np.angle(apart)) - apart)
        np.add.at(points, first, push)
        np.add.at(points, second, -push)
    return points


def _plane(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])
