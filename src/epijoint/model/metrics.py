"""How far an estimate lies from the truth, for R, the graph and the clusters."""

import numpy as np
from numpy.typing import ArrayLike

from epijoint.arrays import Floats, Ints
from epijoint.errors import InputError
from epijoint.model.simulator import unit_laplacian


def mrse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Return the mean of ((R̂ − R*)/R*)² over two (C, T) arrays, times 10⁴ as the paper prints it.

    A missing estimate counts as R = 1, so that saying nothing is not rewarded.
    """
    r, true_r = _pair(estimate, truth)
    if not (true_r > 0).all():
        raise InputError("A relative error needs a true R above 0. Leave out the other days.")
    return float(1e4 * np.mean((np.where(np.isnan(r), 1, r) / true_r - 1) ** 2))


def laplacian_error(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Return ‖L̂ − L*‖²/‖L*‖² in the Frobenius norm, for two (C, C) Laplacians."""
    laplacian, true_laplacian = _pair(estimate, truth)
    if not true_laplacian.any():
        raise InputError("A relative error needs a true graph with an edge. Use edge_f1 instead.")
    return float(np.sum((laplacian - true_laplacian) ** 2) / np.sum(true_laplacian**2))


def edge_f1(estimate: ArrayLike, truth: ArrayLike, *, threshold: float = 0.0) -> float:
    """Return the F1 score of the edges of a (C, C) Laplacian; 1 if neither graph has any.

    An edge is a pair whose weight exceeds `threshold`.
    """
    found, true = (np.triu(-laplacian > threshold, 1) for laplacian in _pair(estimate, truth))
    edges = found.sum() + true.sum()
    return float(2 * (found & true).sum() / edges) if edges else 1.0


def blurred_laplacian(laplacian: ArrayLike, blur: float = 0.005) -> Floats:
    """Add `blur` to the weight of every pair of a (C, C) Laplacian and rescale to trace C."""
    weights = blur - np.asarray(laplacian, dtype=float)
    np.fill_diagonal(weights, 0)
    return unit_laplacian(weights)


def adjusted_rand_index(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Compare two (C,) cluster labellings: 1 if they agree, 0 on average by chance.

    Each isolated territory, labelled 0, is a group of its own.
    """
    labels = np.array(_pair(estimate, truth))
    grouped = labels != 0
    found, true = (_pairs(row[None, kept]) for row, kept in zip(labels, grouped, strict=True))
    both = _pairs(labels[:, grouped.all(axis=0)])
    if found == true == both:
        return 1.0
    by_chance = found * true / (labels.shape[1] * (labels.shape[1] - 1) / 2)
    return (both - by_chance) / ((found + true) / 2 - by_chance)


def _pairs(labels: Floats) -> float:
    """Count the pairs of equal columns."""
    sizes: Ints = np.unique(labels, axis=1, return_counts=True)[1]
    return float(sizes @ (sizes - 1) / 2)


def _pair(estimate: ArrayLike, truth: ArrayLike) -> tuple[Floats, Floats]:
    first, second = np.asarray(estimate, dtype=float), np.asarray(truth, dtype=float)
    if first.shape != second.shape:
        raise InputError(
            f"The estimate has shape {first.shape} and the truth {second.shape}. "
            "Select the same territories and days in both."
        )
    return first, second
