"""A graph that the user gives, matched by name. Its weights count as they are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epijoint.errors import InputError, listing, suggest
from epijoint.model.graph import Graph
from epijoint.reading.counts.selection import match_names
from epijoint.reading.side.edges import check_weights, read_edges
from epijoint.reading.side.tables import about


def as_graph(given: Any, names: Sequence[str]) -> Graph:
    """Take a DataFrame, a file, a NetworkX graph or a list of tuples."""
    with about("graph", given):
        check_weights(edges := read_edges(given, names, flows=False))
    rows = match_names(edges.labels, names)
    if unknown := sorted(label for label, row in zip(edges.labels, rows, strict=True) if row < 0):
        raise InputError(
            f"The graph names unknown territories: {listing(unknown)}. "
            f"{suggest(unknown[0], names)} Rename them as in the counts, or remove them."
        )
    listed = list(zip(rows[edges.source], rows[edges.target], edges.weight, strict=True))
    if edges.matrix:
        filled = {(i, j) for i, j, _ in listed}
        listed += [(j, i, 0.0) for i, j in filled if (j, i) not in filled]
    weights: dict[tuple[int, int], float] = {}
    for i, j, weight in (edge for edge in listed if edge[0] != edge[1]):
        earlier = weights.setdefault((min(i, j), max(i, j)), weight)
        if earlier != weight and not np.isclose(earlier, weight, rtol=1e-6, atol=1e-12):
            raise InputError(
                f"The graph is not symmetric: {names[i]!r} and {names[j]!r} have the weights "
                f"{earlier:g} and {weight:g}. An edge has no direction, so give each pair one "
                "weight."
            )
    pairs = sorted(pair for pair, weight in weights.items() if weight > 0)
    first, second = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
    return Graph(len(names), first, second, np.array([weights[pair] for pair in pairs]))
