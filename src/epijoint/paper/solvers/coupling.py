"""The graph's part of the R step: Q = 2 λ_S L, applied across territories."""

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.model.graph import Graph
from epijoint.solvers.compilation import kernel

# Q for a kernel: the starts, columns and values of A's compressed rows, and the diagonal.
Matrix = tuple[Ints, Ints, Floats, Floats]


class Coupling:
    """Q = diag(`diagonal`) − A. Territories with different `labels` are independent problems."""

    def __init__(self, graph: Graph, lambda_space: float) -> None:
        self.graph = graph = graph if lambda_space > 0 else Graph.empty(graph.size)
        self.strength = 2 * lambda_space
        self.diagonal = self.strength * graph.degree
        self.labels = graph.components
        self.sizes = np.bincount(self.labels)
        adjacency = graph.adjacency
        self.matrix = (
            adjacency.indptr.astype(np.int64),
            adjacency.indices.astype(np.int64),
            self.strength * adjacency.data,
            self.diagonal,
        )

    def total(self, values: Floats) -> Floats:
        """Sum one value per territory within each component."""
        return np.bincount(self.labels, values).astype(float, copy=False)


@kernel
def laplacian_product(rows: Ints, matrix: Matrix, x: Floats, out: Floats) -> None:
    """Set `out[c]` to (Q x)[c] for the rows of whole components."""
    starts, neighbours, weights, diagonal = matrix
    days = x.shape[1]
    for c in rows:
        own = diagonal[c]
        for t in range(days):
            out[c, t] = own * x[c, t]
        # Four neighbours per pass: the stores, not the products, bound this loop.
        k, stop = starts[c], starts[c + 1]
        while k + 4 <= stop:
            n0, n1, n2, n3 = neighbours[k], neighbours[k + 1], neighbours[k + 2], neighbours[k + 3]
            w0, w1, w2, w3 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
            for t in range(days):
                out[c, t] -= w0 * x[n0, t] + w1 * x[n1, t] + w2 * x[n2, t] + w3 * x[n3, t]
            k += 4
        for rest in range(k, stop):
            n0, w0 = neighbours[rest], weights[rest]
            for t in range(days):
                out[c, t] -= w0 * x[n0, t]
