"""Solve H x = b, H = diag(h) + DᵀWD + Q ⊗ I, at a cost linear in the cells and the edges.

The preconditioner adds two pentadiagonal solves: each territory's own block, and one curve per
connected component, which catches the common movement that Q does not resist. Each component
runs its own iteration, in Chronopoulos and Gear's form, which needs one round of sums per step.
"""

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.paper.solvers.coupling import Coupling, Matrix, laplacian_product
from epijoint.paper.solvers.pentadiagonal import factorise, substitute
from epijoint.solvers.compilation import kernel
from epijoint.solvers.threads import over_rows, worth_threads

_MOST_STEPS = 1000
# Per-component scalars of the iteration.
_ALPHA, _BETA, _ENERGY, _GOAL, _NEW_ENERGY, _CURVATURE = range(6)


class ConjugateGradients:
    """The linear solver for large problems, and the direct one where there are no edges."""

    def __init__(self, coupling: Coupling, days: int) -> None:
        size, groups = coupling.labels.size, coupling.sizes.size
        self._coupling, self._days = coupling, days
        self.factors = np.zeros((size, 3, days))
        if coupling.graph.weight.size:
            self._coarse_factors = np.zeros((groups, 3, days))
            self._coarse = np.zeros((2, groups, days))
            self._work = np.zeros((5, size, days))
            self._products = np.zeros((size, 2))

    def factorise(self, rows: Ints, h: Floats, w: Floats) -> None:
        """Prepare for the matrix given by (C, T) arrays h and W, on whole components."""
        coupling = self._coupling
        self._rows, self._h, self._w = rows, h, w
        over_rows(factorise, rows, self._days, h, coupling.diagonal, w, self.factors)
        self._linked = rows[coupling.diagonal[rows] > 0]
        if self._linked.size:
            self._groups = np.flatnonzero(np.bincount(coupling.labels[self._linked]))
            summed_h, summed_w = self._coarse
            _gather(self._linked, coupling.labels, self._groups, h, summed_h)
            _gather(self._linked, coupling.labels, self._groups, w, summed_w)
            no_shift = np.zeros(len(summed_h))
            factorise(self._groups, summed_h, no_shift, summed_w, self._coarse_factors)

    def solve(self, b: Floats, x: Floats, tolerance: float) -> None:
        """Write the solution into x, cutting the residual of the first guess by `tolerance`."""
        # The block solve removes the stiff part of b, which would swamp the stopping rule.
        over_rows(substitute, self._rows, self._days, self.factors, b, x)
        if not self._linked.size:
            return
        # In a small problem, calling each kernel from Python would take a quarter of the time.
        iterate = _iterate if worth_threads(self._linked, self._days) else _iterate_in_kernel
        iterate(
            self._linked.copy(), self._groups.copy(), self._coupling.labels, self._coupling.matrix,
            self._h, self._w, self.factors, self._coarse_factors, self._coarse, self._work,
            self._products, x, tolerance,
        )  # fmt: skip


def _iterate(
    rows: Ints, groups: Ints, labels: Ints, q: Matrix, h: Floats, w: Floats, factors: Floats,
    coarse_factors: Floats, coarse: Floats, work: Floats, products: Floats, x: Floats,
    tolerance: float,
) -> None:  # fmt: skip
    """Go on from the block solve in x. `rows` and `groups` are overwritten."""
    days, diagonal = x.shape[1], q[-1]
    residual, guess, image, summed, common = work[0], work[1], work[2], coarse[0], coarse[1]
    scalars = np.zeros((6, len(summed)))
    over_rows(laplacian_product, rows, days, q, x, residual)
    over_rows(_restart, rows, days, diagonal, x, work)
    for _ in range(_MOST_STEPS):
        over_rows(substitute, rows, days, factors, residual, guess)
        _gather(rows, labels, groups, residual, summed)
        substitute(groups, coarse_factors, summed, common)
        over_rows(laplacian_product, rows, days, q, guess, image)
        over_rows(_multiply, rows, days, labels, h, w, common, work, products)
        live_rows, live_groups = _plan(rows, groups, labels, products, scalars, tolerance)
        if not live_rows:
            return
        rows, groups = rows[:live_rows], groups[:live_groups]
        over_rows(_move, rows, days, labels, scalars, work, x)


_iterate_in_kernel = kernel(_iterate)


@kernel
def _gather(rows: Ints, labels: Ints, groups: Ints, values: Floats, sums: Floats) -> None:
    for group in groups:
        for t in range(values.shape[1]):
            sums[group, t] = 0.0
    for c in rows:
        group = labels[c]
        for t in range(values.shape[1]):
            sums[group, t] += values[c, t]


@kernel
def _restart(rows: Ints, diagonal: Floats, x: Floats, work: Floats) -> None:
    """Turn Qx into b − Hx, which is the neighbours' pull alone after a block solve."""
    for c in rows:
        own = diagonal[c]
        for t in range(x.shape[1]):
            work[0, c, t] = own * x[c, t] - work[0, c, t]
        for t in range(x.shape[1]):
            work[3, c, t] = work[4, c, t] = 0.0


@kernel
def _multiply(
    rows: Ints, labels: Ints, h: Floats, w: Floats, common: Floats, work: Floats, products: Floats
) -> None:
    """Add the common curve to the guess, finish image = H·guess, and take both inner products."""
    days = h.shape[1]
    d2 = np.zeros(days + 2)
    for c in rows:
        residual, guess, image, group = work[0, c], work[1, c], work[2, c], labels[c]
        for t in range(days):
            guess[t] += common[group, t]
        for t in range(days - 2):
            d2[t + 2] = w[c, t] * (guess[t] - 2 * guess[t + 1] + guess[t + 2])
        energy = curvature = 0.0
        for t in range(days):
            value = image[t] + h[c, t] * guess[t] + (d2[t] - 2 * d2[t + 1] + d2[t + 2])
            image[t] = value
            energy += residual[t] * guess[t]
            curvature += value * guess[t]
        products[c, 0], products[c, 1] = energy, curvature


@kernel
def _plan(
    rows: Ints, groups: Ints, labels: Ints, products: Floats, scalars: Floats, tolerance: float
) -> tuple[int, int]:
    """Set each component's step, and move the unfinished rows and components to the front."""
    for group in groups:
        scalars[_NEW_ENERGY, group] = scalars[_CURVATURE, group] = 0.0
    for c in rows:
        scalars[_NEW_ENERGY, labels[c]] += products[c, 0]
        scalars[_CURVATURE, labels[c]] += products[c, 1]
    live_rows = live_groups = 0
    for group in groups:
        energy, curvature = scalars[_NEW_ENERGY, group], scalars[_CURVATURE, group]
        if scalars[_ALPHA, group] == 0:
            scalars[_GOAL, group] = energy * tolerance * tolerance
        else:
            scalars[_BETA, group] = energy / scalars[_ENERGY, group]
            curvature -= scalars[_BETA, group] * energy / scalars[_ALPHA, group]
        scalars[_ENERGY, group], scalars[_ALPHA, group] = energy, 0.0
        if energy > scalars[_GOAL, group] and curvature > 0:
            scalars[_ALPHA, group] = energy / curvature
            groups[live_groups] = group
            live_groups += 1
    for c in rows:
        if scalars[_ALPHA, labels[c]] > 0:
            rows[live_rows] = c
            live_rows += 1
    return live_rows, live_groups


@kernel
def _move(rows: Ints, labels: Ints, scalars: Floats, work: Floats, x: Floats) -> None:
    for c in rows:
        alpha, beta = scalars[_ALPHA, labels[c]], scalars[_BETA, labels[c]]
        residual, guess, image = work[0, c], work[1, c], work[2, c]
        direction, direction_image = work[3, c], work[4, c]
        for t in range(x.shape[1]):
            direction[t] = guess[t] + beta * direction[t]
            x[c, t] += alpha * direction[t]
        for t in range(x.shape[1]):
            direction_image[t] = image[t] + beta * direction_image[t]
            residual[t] -= alpha * direction_image[t]
