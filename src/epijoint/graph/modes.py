"""A graph as a prior: the leading modes of the correlation that its Laplacian gives.

With the precision I + τL, the correlation of territories that are well joined is near 1. Its
principal components are the patterns that the linked curve can take.
"""

import numpy as np
from scipy import linalg, sparse

from epijoint.arrays import Floats
from epijoint.model.graph import Graph

# τ, for a Laplacian whose mean degree is 1. Each mode's variance is learned, so it only ranks them.
# A large group is many edges across, and needs more to move as one: τ grows between these sizes.
_STRENGTH, _GROWS = 100.0, (90, 500)
# Up to this many territories, the correlation is formed whole.
DENSE = 400
_MOST_MODES, _PROBES = 20, 256


def modes(graph: Graph, *, beside_common: bool) -> Floats:
    """Return the loadings (C, modes), whose squares sum to 1 for the mean territory with an edge.

    `beside_common` leaves out a mode that is all but the same everywhere.
    """
    joined = np.flatnonzero(graph.degree > 0)
    if not joined.size:
        return np.zeros((graph.size, 0))
    among, count = graph.among(joined), min(5 + int(np.sqrt(graph.size)), _MOST_MODES) + 1
    laplacian = sparse.diags_array(among.degree) - among.adjacency
    strength = _STRENGTH * (np.clip(joined.size, *_GROWS) / _GROWS[0]) ** 2
    precision = sparse.eye_array(joined.size) + strength / among.degree.mean() * laplacian
    leading = _dense if joined.size <= DENSE else _iterated
    values, vectors = leading(sparse.csr_array(precision), min(count, joined.size))
    # Taking off the first that is left out lets a mode come and go smoothly.
    values, vectors = values[1:] - values[0], vectors[:, 1:]
    level = vectors.sum(axis=0) ** 2 / graph.size > 2 / 3
    kept = (values > 1e-6 * values.max()) & ~(level & beside_common)
    loadings = np.zeros((graph.size, kept.sum()))
    vectors = vectors * np.sqrt(values * joined.size / (values[kept].sum() or 1))
    loadings[joined] = vectors[:, kept]
    return loadings[:, ::-1].copy()


def _dense(precision: sparse.csr_array, count: int) -> tuple[Floats, Floats]:
    """Return the largest eigenvalues of the correlation in rising order, and their vectors."""
    covariance = linalg.inv(precision.toarray())
    sd, size = np.sqrt(np.diag(covariance)), len(covariance)
    values, vectors = np.linalg.eigh(covariance / sd / sd[:, None])
    return values[size - count :], vectors[:, size - count :]


def _iterated(precision: sparse.csr_array, count: int) -> tuple[Floats, Floats]:
    """Do the same by subspace iteration, with the variances estimated from random probes."""
    rng, size = np.random.default_rng(0), precision.shape[0]
    edges = sparse.triu(precision, 1).tocoo()
    ends = np.r_[edges.row, edges.col], np.tile(np.arange(edges.nnz), 2)
    root = sparse.csr_array(
        (np.r_[np.sqrt(-edges.data), -np.sqrt(-edges.data)], ends), (size, edges.nnz)
    )
    # Noise whose covariance is the precision, so that solving gives draws of the prior.
    noise = rng.standard_normal((size, _PROBES)) + root @ rng.standard_normal((edges.nnz, _PROBES))
    draws = _solved(precision, noise[:, : max(500_000 // size, 64)])
    sd = np.sqrt(np.mean(draws**2, axis=1, keepdims=True))
    image = (draws / sd)[:, : 2 * count]
    for _ in range(4):
        basis = np.linalg.qr(image)[0]
        image = _solved(precision, basis / sd) / sd
    values, vectors = np.linalg.eigh(basis.T @ image)
    return values[-count:], basis @ vectors[:, -count:]


def _solved(matrix: sparse.csr_array, right: Floats) -> Floats:
    """Solve for each column by conjugate gradients, scaled by the diagonal."""
    scale, x, residual = 1 / matrix.diagonal()[:, None], np.zeros_like(right), right.copy()
    direction = scale * residual
    energy = first = np.einsum("ij,ij->j", residual, direction)
    while (energy > 1e-6 * first).any():
        image = matrix @ direction
        length = energy / (np.einsum("ij,ij->j", direction, image) + 1e-300)
        x += length * direction
        residual -= length * image
        scaled, before = scale * residual, energy
        energy = np.einsum("ij,ij->j", residual, scaled)
        direction = scaled + energy / (before + 1e-300) * direction
    return x
