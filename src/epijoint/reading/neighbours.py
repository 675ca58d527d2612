"""Which territories are near each other: from edges, flows, or a map's borders."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from epijoint.arrays import Floats
from epijoint.errors import InputError, listing, suggest
from epijoint.model.graph import Graph
from epijoint.reading.counts.selection import match_names
from epijoint.reading.files.source import receive
from epijoint.reading.grid import Codes
from epijoint.reading.maps.borders import shared_borders
from epijoint.reading.maps.geojson import Boundaries, read_boundaries
from epijoint.reading.maps.matching import match
from epijoint.reading.side.edges import FORMS, Edges, check_weights, read_edges
from epijoint.reading.side.tables import about, is_file

# Mobility joins nearly every pair, mostly by a trickle, which would cost C² and add nothing.
_STRONGEST = 20
_GEOJSON = re.compile(rb'"(FeatureCollection|Feature|Topology)"')


def as_neighbours(given: Any, names: Sequence[str]) -> tuple[Graph, list[str]]:
    """Return the graph of neighbours, and warnings about the names that found no match.

    Flows in both directions are added, and each territory keeps its 20 strongest. The weights have
    a mean of 1.
    """
    with about("neighbours", given):
        if is_file(given):
            given = receive(given)
            given = read_boundaries(given) if _GEOJSON.search(given.getvalue()) else given
        labels, source, target, flow, _ = edges = _flows(given, names)
        if not labels:
            raise InputError(f"They cannot be read, as there are none. {FORMS}")
        if ((rows := match_names(labels, names)) < 0).all():
            example = f"One is {labels[0]!r}. {suggest(labels[0], names)}"
            raise InputError(f"No name is that of a territory of the counts. {example}")
        check_weights(edges)
    graph = _undirected(len(names), rows[source], rows[target], flow)
    warnings = []
    if unknown := [label for label, row in zip(labels, rows, strict=True) if row < 0]:
        warnings.append(f"The neighbours name {listing(unknown)}, which the counts do not have.")
    if absent := [names[row] for row in np.setdiff1d(np.arange(len(names)), rows)]:
        warnings.append(f"Not found among the neighbours, and fitted without: {listing(absent)}.")
    if not graph.weight.size:
        warnings.append("The neighbours join no two territories of the counts, and are not used.")
    return graph, warnings


def _flows(given: Any, names: Sequence[str]) -> Edges:
    drawn = isinstance(given, Boundaries) or hasattr(given, "__geo_interface__")
    if drawn or (isinstance(given, Mapping) and isinstance(given.get("type"), str)):
        return _from_map(read_boundaries(given), names)
    if callable(getattr(given, "edges", None)):  # a node without edges is known all the same
        given = [*given.edges(data="weight", default=1), *((n, n, 0) for n in given.nodes)]
    elif isinstance(given, Mapping):
        given = ((name, other) for name, others in given.items() for other in others)
    return read_edges(given, names, flows=True)


def _from_map(boundaries: Boundaries, names: Sequence[str]) -> Edges:
    features = match(list(names), boundaries.properties).features
    if not features:
        raise InputError(
            f"No feature has the name or code of a territory of the counts, such as {names[0]!r}. "
            f"The first has {listing(map(str, filter(None, boundaries.properties[0].values())))}."
        )
    shapes = [[p for n in numbers for p in boundaries.shapes[n]] for numbers in features.values()]
    source, target = shared_borders(shapes)
    return Edges([names[row] for row in features], source, target, np.ones(len(source)))


def _undirected(size: int, source: Codes, target: Codes, flow: Floats) -> Graph:
    kept = (source >= 0) & (target >= 0) & (source != target) & (flow > 0)
    if not kept.any():
        return Graph.empty(size)
    flows = sparse.csr_array((flow[kept], (source[kept], target[kept])), shape=(size, size))
    flows = flows + flows.T
    if np.ptp(flow[kept]) == 0:  # A border that is listed from both sides is still one border.
        flows.data[:] = 1
    least = np.zeros(size)
    for row in np.flatnonzero(np.diff(flows.indptr) > _STRONGEST):
        least[row] = np.sort(flows.data[flows.indptr[row] : flows.indptr[row + 1]])[-_STRONGEST]
    upper = sparse.triu(flows, format="csr").sorted_indices().tocoo()
    i, j = upper.row.astype(np.int64), upper.col.astype(np.int64)
    graph = Graph(size, i, j, upper.data).keep(upper.data >= np.minimum(least[i], least[j]))
    return replace(graph, weight=graph.weight / graph.weight.mean())
