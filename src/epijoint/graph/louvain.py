"""Search for the likeliest partition along a graph, with the two moves of Louvain's method.

A cluster's curve has a standard normal prior at each of K knots, and the partition has a
Chinese-restaurant prior. A row of `terms` is what a member adds to its cluster: K precisions,
K scores, and 1 to the size.
"""

import math

import numpy as np
from scipy import special

from epijoint.arrays import Floats, Ints, Mask
from epijoint.model.graph import Graph
from epijoint.solvers.compilation import step

_LOG_CONCENTRATION, _MOST_SWEEPS = 0.5, 20


def partition(terms: Floats, links: Graph) -> Ints:
    """Label the clusters from 0. Territories, and then whole clusters, join their neighbours."""
    ends = np.r_[links.source, links.target], np.r_[links.target, links.source]
    labels, neighbours = np.arange(links.size), _neighbours(*ends, links.size)
    of_size = special.gammaln(np.arange(links.size + 1).clip(1))
    # Nothing ever splits, so the first round gives large clusters no advantage.
    for prior in 0 * of_size, of_size, of_size:
        labels = _moved(labels, terms, neighbours, prior)
        size = labels.max() + 1
        between = _neighbours(labels[ends[0]], labels[ends[1]], size)
        labels = _moved(np.arange(size), totals(labels, terms), between, prior)[labels]
    return labels


def log_prior(labels: Ints) -> float:
    return float(np.sum(_LOG_CONCENTRATION + special.gammaln(np.bincount(labels))))


def totals(labels: Ints, terms: Floats, size: int | None = None) -> Floats:
    """Add up the rows of each cluster."""
    sums = np.zeros((size or labels.max() + 1, terms.shape[1]))
    _add_rows(sums, labels, terms)
    return sums


def _neighbours(one: Ints, other: Ints, size: int) -> tuple[Ints, Ints]:
    """Return where each unit's neighbours start in a list of all, and that list."""
    pairs = np.sort((one * size + other)[one != other])
    one, other = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], size)
    return np.searchsorted(one, np.arange(size + 1)), other


def _moved(labels: Ints, terms: Floats, neighbours: tuple[Ints, Ints], prior: Floats) -> Ints:
    """Return the labels, from 0 without gaps, once no unit gains by moving."""
    labels, size = labels.copy(), labels.size
    sums = totals(labels, terms, size + 1)
    scratch = np.empty(size), np.full(size, -1), np.ones(size, bool)
    _move(labels, terms, *neighbours, prior, sums, *scratch)
    return np.cumsum(sums[:, -1] > 0)[labels] - 1


@step
def _move(
    labels: Ints, terms: Floats, starts: Ints, neighbours: Ints, prior: Floats, sums: Floats,
    value: Floats, tried: Ints, due: Mask,
) -> None:  # fmt: skip
    """Move each unit in turn to the best of its neighbours' clusters, or to one of its own.

    The last row of `sums` stays empty.
    """
    count, none = labels.size, sums[-1]
    for c in range(count):
        value[c] = _log_evidence(sums[c], none, prior)
    for sweep in range(_MOST_SWEEPS):
        for i in range(count):
            if not due[i]:
                continue
            old, due[i], visit = labels[i], False, sweep * count + i
            _add(sums[old], terms[i], -1.0)
            before, value[old] = value[old], _log_evidence(sums[old], none, prior)
            new, best = -1, _log_evidence(none, terms[i], prior)
            for j in neighbours[starts[i] : starts[i + 1]]:
                c = labels[j]
                if sums[c, -1] and tried[c] != visit:
                    joined = before if c == old else _log_evidence(sums[c], terms[i], prior)
                    tried[c] = visit
                    if joined - value[c] > best:
                        new, best = c, joined - value[c]
            if new < 0:
                new = old
                while sums[new, -1]:
                    new = (new + 1) % count
            if new != old:
                for j in neighbours[starts[i] : starts[i + 1]]:
                    due[j] |= labels[j] != new
            _add(sums[new], terms[i], 1.0)
            labels[i], value[new] = new, value[new] + best


@step
def _add_rows(sums: Floats, labels: Ints, terms: Floats) -> None:
    for i in range(labels.size):
        _add(sums[labels[i]], terms[i], 1.0)


@step
def _add(sums: Floats, terms: Floats, sign: float) -> None:
    for k in range(terms.size):
        sums[k] += sign * terms[k]


@step
def _log_evidence(one: Floats, other: Floats, prior: Floats) -> float:
    """Return what a cluster of both adds to the log posterior, with the `prior` of each size."""
    knots, size = one.size // 2, int(one[-1] + other[-1])
    if not size:
        return 0.0
    scores, more, fit, product = one[knots:], other[knots:], 0.0, 1.0
    for k in range(knots):
        precision = 1 + one[k] + other[k]
        fit += (scores[k] + more[k]) ** 2 / precision
        product *= precision
    # Logarithms are slow, so only one is taken, unless the product overflows.
    if product < np.inf:
        fit -= math.log(product)
    else:
        for k in range(knots):
            fit -= math.log(1 + one[k] + other[k])
    return fit / 2 + _LOG_CONCENTRATION + prior[size]
