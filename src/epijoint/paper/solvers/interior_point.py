"""The R step by Mehrotra's predictor–corrector method; `central_path` gives the equations.

Connected components are independent problems. They advance together, for the sake of long
loops, but each with its own μ, and each stops when its own gap is closed. In a large component
each territory takes its own step, or the worst cell would hold back all the others.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.model.graph import Graph
from epijoint.model.objective import CURVATURE_SCALE, Observations, Penalties
from epijoint.paper.solvers import central_path as path
from epijoint.paper.solvers.banded import Banded
from epijoint.paper.solvers.conjugate_gradients import ConjugateGradients
from epijoint.paper.solvers.coupling import Coupling, laplacian_product
from epijoint.paper.solvers.r_step import TOLERANCE, RStep
from epijoint.solvers.threads import over_rows

_MOST_ITERATIONS = 200
_PATIENCE = 25
_LARGEST_BANDED = 12
# Unequal steps disturb QR, which costs a component of this size or less more than they gain.
_LARGEST_IN_STEP = 30
_TO_BOUNDARY = 0.99
# A warm start mixes in this much of a cold one, to get away from the bounds.
_COLD_SHARE = 0.02
# The relative residuals of the two linear solves. The predictor only has to gauge the step.
_PREDICTOR_RESIDUAL, _CORRECTOR_RESIDUAL = 0.3, 0.02
# The second differences that a cold start allows for, in units of R.
_FIRST_D2 = 0.003
# Mehrotra's heuristics can cycle where R is hardly determined. A component that has gained nothing
# for this many iterations goes on with plain steps, each aiming at this share of μ.
_STUCK, _PLAIN_CENTRING = 6, 0.15

LinearSolver = Banded | ConjugateGradients


def interior_point(
    data: Observations,
    graph: Graph,
    penalties: Penalties,
    tolerance: float = TOLERANCE,
    previous: RStep | None = None,
    *,
    linear_solver: type[LinearSolver] | None = None,
) -> RStep:
    """Minimise J over R ≥ 0 to a relative duality gap of `tolerance`.

    The linear solver is chosen by size unless one is given.
    """
    coupling = Coupling(graph, penalties.space)
    small = graph.size <= _LARGEST_BANDED and coupling.sizes.max() > 1
    solver = linear_solver or (Banded if small else ConjugateGradients)
    step = _Search(data, coupling, penalties, previous, solver).run(tolerance, _LARGEST_IN_STEP)
    if step.solved or linear_solver:
        return step
    # A cold start, equal steps and the cancellation-free factorisation are the most careful route.
    retry = _Search(data, coupling, penalties, None, ConjugateGradients).run(tolerance, graph.size)
    return retry if retry.gap < step.gap else step


class _Search:
    """The current point, with the work arrays of one solve."""

    def __init__(
        self,
        data: Observations,
        coupling: Coupling,
        penalties: Penalties,
        previous: RStep | None,
        linear_solver: type[LinearSolver],
    ) -> None:
        size, self.days = data.z.shape
        self.data, self.coupling = data, coupling
        self.linear = linear_solver(coupling, self.days)
        self.point = _starting_point(data, penalties, previous)
        self.direction = np.zeros_like(self.point)
        self.system = np.zeros((4, size, self.days))
        self.rows = np.arange(size)
        self.gaps, self.penalty, self.sums, self.zero = np.zeros((4, size))
        self.pairs = coupling.sizes * (3 * self.days - 4)
        # A perfect fit has J = 0, where a relative gap needs a floor to mean anything.
        self.floor = 1e-6 * coupling.total((data.a + self.point[path.ABOVE]).sum(axis=1))
        self.scale = np.full(coupling.sizes.size, np.inf)

    def run(self, tolerance: float, largest_in_step: int) -> RStep:
        labels = self.coupling.labels
        in_step = (self.coupling.sizes <= largest_in_step)[labels]
        best = self.point[path.R].copy()
        best_gap = np.full(self.scale.size, np.inf)
        last_gain, plain = np.zeros(self.scale.size), np.zeros(labels.size, bool)
        for iteration in range(_MOST_ITERATIONS + 1):
            gap = self.measure(tolerance)
            gained = gap < best_gap
            better = gained[labels]
            best[better] = self.point[path.R, better]
            best_gap[gained], last_gain[gained] = gap[gained], iteration
            live = (gap > tolerance * self.scale) & (iteration - last_gain < _PATIENCE)
            self.rows = self.rows[live[labels[self.rows]]]
            if not self.rows.size or iteration == _MOST_ITERATIONS:
                break
            plain |= (iteration - last_gain >= _STUCK)[labels]
            self.step(tolerance, plain, in_step | plain)
        self.rescale(np.arange(labels.size), best)
        relative = float(best_gap.sum() / self.scale.sum())
        return RStep(best, relative <= tolerance, relative, iteration, self.point)

    def step(self, tolerance: float, plain: Mask, in_step: Mask) -> None:
        """Predict, correct, move. `plain` rows ignore the prediction; `in_step` ones move alike."""
        self.linear.factorise(self.rows, self.system[path.DIAGONAL], self.system[path.STIFFNESS])
        mu = self.mean_product(self.zero)
        reach = self.newton_direction(self.zero, self.zero, _PREDICTOR_RESIDUAL, 1.0)
        centring = np.minimum(self.mean_product(reach) / mu, 1) ** 3
        centring[plain] = _PLAIN_CENTRING
        # Aiming far below the tolerance would only stiffen the matrix.
        lowest = 0.02 * tolerance * (np.minimum(self.scale, self.floor * 1e6) / self.pairs)
        target = np.maximum(centring * mu, np.minimum(lowest[self.coupling.labels], mu / 2))
        trust = np.minimum(2 * reach, 1) * ~plain
        steps = self.newton_direction(target, trust, _CORRECTOR_RESIDUAL, _TO_BOUNDARY)
        shared = np.ones(self.scale.size)
        np.minimum.at(shared, self.coupling.labels, steps)
        steps = np.where(in_step, shared[self.coupling.labels], steps)
        self.each(path.advance, self.point, self.direction, steps)

    def measure(self, tolerance: float) -> Floats:
        """Linearise at the current point, and return each component's duality gap."""
        r = self.point[path.R]
        self.each(laplacian_product, self.coupling.matrix, r, self.system[path.GRADIENT])
        arguments = self.data.z, self.data.a, self.point, self.system, self.gaps, self.penalty
        self.each(path.linearise, *arguments)
        gap = self.coupling.total(self.gaps)
        # J costs a logarithm per cell, so it is refreshed only when it could end the search.
        near = (gap <= tolerance * self.scale)[self.coupling.labels[self.rows]]
        if near.any():
            self.rescale(self.rows[near], r)
        return gap

    def rescale(self, rows: Ints, r: Floats) -> None:
        """Set `scale` to J for the components of these rows."""
        labels = self.coupling.labels[rows]
        value = self.data.among(rows).misfit(r[rows]).sum(axis=1) + self.penalty[rows]
        self.scale[labels] = np.maximum(np.bincount(labels, value)[labels], self.floor[labels])

    def mean_product(self, steps: Floats) -> Floats:
        """Return μ for each territory's component, after these steps."""
        self.each(path.complementarity, self.data.z, self.point, self.direction, steps, self.sums)
        return (self.coupling.total(self.sums) / self.pairs)[self.coupling.labels] + 1e-300

    def newton_direction(
        self, mu: Floats, second_order: Floats, accuracy: float, margin: float
    ) -> Floats:
        """Head for the central path at `mu`, and return each row's longest step in the bounds."""
        self.each(path.aim, self.data.z, self.point, self.direction, self.system, mu, second_order)
        self.linear.solve(self.system[path.RIGHT_SIDE], self.direction[path.R], accuracy)
        self.each(
            path.complete, self.data.z, self.point, self.direction, self.system, mu, self.sums
        )
        return margin / np.maximum(self.sums, margin)

    def each(self, kernel: Callable[..., None], *arguments: Any) -> None:
        over_rows(kernel, self.rows, self.days, *arguments)


def _starting_point(data: Observations, penalties: Penalties, previous: RStep | None) -> Floats:
    """Return a well-centred point with constant R, or mostly the previous solution."""
    size, days = data.z.shape
    limit = np.ones((size, days))
    limit[:, :-2] = CURVATURE_SCALE * penalties.time
    limit[:, -2:] = limit[:, -3:-2]
    mean_a = data.a.mean(axis=1, keepdims=True) + 1e-12
    level = (data.z.mean(axis=1, keepdims=True) + mean_a) / (2 * mean_a)
    mu = np.minimum(_FIRST_D2 * limit, mean_a) + _FIRST_D2 * mean_a
    point = np.empty((6, size, days))
    point[path.R] = level
    point[path.Y] = (data.z + data.a * level) / (2 * level) + mu / level
    point[path.P] = point[path.Q] = mu / limit
    point[path.ABOVE] = point[path.BELOW] = limit
    if previous is None or previous.state is None:
        return point
    warm = previous.state * (1 - _COLD_SHARE)
    warm[path.ABOVE :] *= 2 * limit / previous.state[path.ABOVE :].sum(axis=0)
    point *= _COLD_SHARE
    point += warm
    return point
