"""Weighted undirected graphs, stored by edge so that thousands of territories stay cheap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from epijoint.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Graph:
    """`size` territories, and one entry of positive weight per edge, with source < target."""

    size: int
    source: Ints
    target: Ints
    weight: Floats

    @classmethod
    def empty(cls, size: int) -> Graph:
        return cls(size, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))

    @classmethod
    def from_laplacian(cls, laplacian: Floats) -> Graph:
        source, target = np.nonzero(np.triu(laplacian, 1) < 0)
        return cls(len(laplacian), source, target, -laplacian[source, target])

    @property
    def pairs(self) -> Ints:
        """One number for each edge: source · size + target."""
        return self.source * self.size + self.target

    @cached_property
    def degree(self) -> Floats:
        ends = np.concatenate([self.source, self.target])
        return np.bincount(ends, np.concatenate([self.weight] * 2), self.size).astype(float)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric matrix of weights."""
        rows = np.concatenate([self.target, self.source])
        columns = np.concatenate([self.source, self.target])
        order = np.argsort(rows, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=self.size))])
        weights = np.concatenate([self.weight] * 2)[order]
        return sparse.csr_array((weights, columns[order], starts), shape=(self.size, self.size))

    @cached_property
    def components(self) -> Ints:
        """Each territory's connected component, numbered from 0."""
        if not self.weight.size:
            return np.arange(self.size)
        # The matrix is symmetric, so the strong components are the same and need no transpose.
        _, labels = csgraph.connected_components(self.adjacency, connection="strong")
        return labels.astype(np.int64)

    def laplacian(self) -> Floats:
        """Return the dense (C, C) Laplacian."""
        return np.diag(self.degree) - self.adjacency.toarray()

    def keep(self, edges: Mask) -> Graph:
        """Return the graph with only the marked edges."""
        return Graph(self.size, self.source[edges], self.target[edges], self.weight[edges])

    def renumber(self, new: Ints, size: int) -> Graph:
        """Move territory i to `new[i]`, dropping those sent to -1 with their edges."""
        first, second = new[self.source], new[self.target]
        kept = (first >= 0) & (second >= 0)
        first, second = first[kept], second[kept]
        return Graph(size, np.minimum(first, second), np.maximum(first, second), self.weight[kept])

    def among(self, territories: Ints) -> Graph:
        """Return the graph on these territories, numbered in the order given."""
        new = np.full(self.size, -1)
        new[territories] = np.arange(territories.size)
        return self.renumber(new, territories.size)


def unit_laplacian(weights: Floats) -> Floats:
    """Return the Laplacian of (C, C) edge weights, scaled to trace C if there is any edge."""
    laplacian = np.diag(weights.sum(axis=1)) - weights
    trace = np.trace(laplacian)
    return laplacian * (len(weights) / trace) if trace > 0 else laplacian
