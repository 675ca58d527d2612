"""How far an estimate lies from the truth, for R, the graph and the clusters.

Two pandas objects are matched by their labels, and anything else by position.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epijoint.arrays import Floats, Ints
from epijoint.errors import InputError, listing
from epijoint.model.graph import unit_laplacian

__all__ = ["adjusted_rand_index", "blurred_laplacian", "edge_f1", "laplacian_error", "mrse"]

_SAME = "Select the same territories and days in both."


def mrse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Return the mean of ((R̂ − R*)/R*)², times 10⁴ as the paper prints it.

    The truth's dates and territories are the ones scored, so slice it to leave some out.
    A missing estimate counts as R = 1, so that saying nothing is not rewarded.
    """
    r, true_r = _pair(estimate, truth)
    if not (true_r > 0).all():
        raise InputError("A relative error needs a true R above 0. Leave out the other days.")
    return float(1e4 * np.mean((np.where(np.isnan(r), 1, r) / true_r - 1) ** 2))


def laplacian_error(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Return ‖L̂ − L*‖²/‖L*‖² in the Frobenius norm, for two (C, C) Laplacians."""
    laplacian, true_laplacian = _laplacians(estimate, truth)
    if not true_laplacian.any():
        raise InputError("A relative error needs a true graph with an edge. Use edge_f1 instead.")
    return float(np.sum((laplacian - true_laplacian) ** 2) / np.sum(true_laplacian**2))


def edge_f1(estimate: ArrayLike, truth: ArrayLike, *, threshold: float = 0.0) -> float:
    """Return the F1 score of the edges of a (C, C) Laplacian; 1 if neither graph has any.

    An edge is a pair whose weight exceeds `threshold`.
    """
    found, true = (np.triu(-each > threshold, 1) for each in _laplacians(estimate, truth))
    edges = found.sum() + true.sum()
    return float(2 * (found & true).sum() / edges) if edges else 1.0


def blurred_laplacian(laplacian: ArrayLike, blur: float = 0.005) -> Any:
    """Add `blur` to the weight of every pair of a (C, C) Laplacian and rescale to trace C.

    A DataFrame comes back as one, with its labels.
    """
    if not 0 <= blur < np.inf:
        raise InputError(f"The blur must be a number from 0 up, not {blur!r}.")
    weights = blur - _as_laplacian(laplacian)
    np.fill_diagonal(weights, 0)
    if isinstance(laplacian, pd.DataFrame):
        return pd.DataFrame(unit_laplacian(weights), laplacian.index, laplacian.index)
    return unit_laplacian(weights)


def adjusted_rand_index(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Compare two (C,) cluster numberings: 1 if they agree, 0 on average by chance.

    Each isolated territory, numbered 0, is a group of its own.
    """
    labels = np.array(_pair(estimate, truth))
    if labels.ndim != 2 or np.isnan(labels).any():
        raise InputError("Give one cluster number per territory, and 0 for an isolated one.")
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


def _pair(estimate: Any, truth: Any) -> tuple[Floats, Floats]:
    if isinstance(truth, pd.DataFrame | pd.Series) and isinstance(estimate, type(truth)):
        estimate = _relabelled(estimate, truth.axes)
    first, second = _numbers(estimate), _numbers(truth)
    if first.shape != second.shape or not first.size:
        raise InputError(
            f"The estimate has shape {first.shape} and the truth {second.shape}. {_SAME}"
        )
    return first, second


def _laplacians(estimate: Any, truth: Any) -> tuple[Floats, Floats]:
    """Part of a Laplacian is not one, so here the estimate may have nothing extra."""
    if isinstance(estimate, pd.DataFrame) and isinstance(truth, pd.DataFrame):
        _relabelled(truth, estimate.axes)
        estimate = _relabelled(estimate, [truth.index, truth.index])
    return _pair(_as_laplacian(estimate), _as_laplacian(truth))


def _relabelled(table: Any, axes: list[pd.Index]) -> Any:
    for own, wanted in zip(table.axes, axes, strict=True):
        if own.has_duplicates:
            repeated = own[own.duplicated()].astype(str)
            raise InputError(f"Labels are repeated: {listing(repeated)}. Keep one of each.")
        if len(absent := wanted.difference(own, sort=False)):
            raise InputError(f"Only one table has {listing(absent.astype(str), 3)}. {_SAME}")
    return table.reindex(**dict(zip(("index", "columns"), axes, strict=False)))


def _as_laplacian(values: Any) -> Floats:
    if isinstance(values, pd.DataFrame) and set(values.index) == set(values.columns):
        values = _relabelled(values, [values.index, values.index])
    matrix = _numbers(values)
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if not square or not (np.abs(matrix.sum(axis=1)) <= 1e-2 * np.abs(matrix).max(initial=0)).all():
        raise InputError(
            "A Laplacian is a square matrix whose rows sum to 0. From a matrix of weights W, "
            "take diag(row sums of W) − W."
        )
    return matrix


def _numbers(values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "A metric takes numbers only. Move dates and names to the index."
        ) from None
