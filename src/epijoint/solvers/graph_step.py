"""The graph step: minimise J over Laplacians of trace C, for a fixed R.

With d_ij = (λ_S/λ_L)‖R_i − R_j‖², it minimises Σ d w + Σ deg² + 2 Σ w² over w ≥ 0 with
Σ w = C/2. The solution is w_ij = max(0, x_i + x_j − d_ij)/4, where the C potentials x minimise

    f(x) = Σ max(0, x_i + x_j − d_ij)²/8 + ‖x − mean(x)‖²/4 − Σ x,

so absent edges are exactly zero. f is piecewise quadratic, and Newton's method ends on it.
"""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.model.graph import Graph
from epijoint.solvers.compilation import kernel
from epijoint.solvers.pairs import closest_pairs, nearest_pairs, squared_distances

_MOST_ITERATIONS = 200
_TOLERANCE = 1e-9
# Up to this many territories, every pair is a candidate from the start.
_ALL_PAIRS = 150
_FIRST_NEIGHBOURS = 24
# Pairs that nearly belong are added too, so that a potential can rise by this share of two mean
# weights before its territory must be checked again.
_HEADROOM = 0.25


@dataclass(frozen=True, eq=False)
class GraphStep:
    """The graph; `residual` is the largest error of a degree in the optimality conditions."""

    graph: Graph
    solved: bool
    residual: float
    iterations: int


def learn_graph(r: Floats, ratio: float, previous: Graph | None = None) -> GraphStep:
    """Return the exact graph for R (C, T), with C ≥ 2 and `ratio` = λ_S/λ_L.

    Large problems are solved on candidate pairs: near neighbours, or the edges of `previous`.
    All other pairs are then checked, and those that belong are added, until none is left.
    """
    size = len(r)
    curves = np.ascontiguousarray(np.sqrt(ratio) * (r - r.mean(axis=0)))
    neighbours = _FIRST_NEIGHBOURS
    if size <= _ALL_PAIRS:
        pairs = np.flatnonzero(np.arange(size)[:, None] < np.arange(size))
    elif previous is not None and previous.weight.size:
        pairs = np.sort(previous.pairs)
    else:
        pairs = nearest_pairs(curves, neighbours)
    # No pair outside the candidates is closer than the sum of its two `checked` potentials.
    checked, iterations = np.full(size, -np.inf), 0
    while True:
        source, target = np.divmod(pairs, size)
        distance = squared_distances(curves, source, target)
        # Moving every distance by the same amount changes nothing, and keeps x small.
        nearest = distance.min()
        distance -= nearest
        x = np.full(size, _even_potential(distance, size))
        residual, steps = _newton(source, target, distance, x)
        iterations += steps
        weight = (x[source] + x[target] - distance) / 4
        potential = x + nearest / 2
        risen = np.flatnonzero(potential > checked)
        if size <= _ALL_PAIRS or not risen.size:
            break
        checked[risen] = potential[risen] + _HEADROOM * size / np.sum(weight > 0)
        missed, crowded = closest_pairs(curves, risen, checked, neighbours, 0.0, known=pairs)
        checked[crowded] = -np.inf
        if not missed.size:
            break
        pairs = np.sort(np.concatenate([pairs, missed]))
        neighbours *= 2
    graph = Graph(size, source, target, weight).keep(weight > 0)
    return GraphStep(graph, residual <= _TOLERANCE, residual, iterations)


def _even_potential(distance: Floats, size: int) -> float:
    """Return the potential that gives the right trace when all territories share it."""
    ordered = np.sort(distance)
    return float(np.min((2 * size + np.cumsum(ordered)) / np.arange(1, ordered.size + 1))) / 2


def _newton(source: Ints, target: Ints, distance: Floats, x: Floats) -> tuple[float, int]:
    """Minimise f in place, and return the largest gradient entry and the iterations."""
    gradient, trial_gradient, step = np.zeros((3, x.size))
    _gradient(source, target, distance, x, gradient)
    iterations = 0
    while (residual := float(np.abs(gradient).max())) > _TOLERANCE * 1e-3:
        if iterations == _MOST_ITERATIONS:
            break
        iterations += 1
        active = x[source] + x[target] > distance
        _newton_step(source[active], target[active], gradient, step)
        # Searching on the slope, not on f, stays exact when the gain is below f's rounding.
        length, slope = 1.0, float(gradient @ step)
        for _ in range(60):
            _gradient(source, target, distance, x + length * step, trial_gradient)
            trial_slope = float(trial_gradient @ step)
            if trial_slope <= -1e-3 * slope:
                break
            length *= min(max(slope / (slope - trial_slope), 0.3), 0.9)
        if residual <= _TOLERANCE and np.abs(trial_gradient).max() >= residual:
            break
        x += length * step
        gradient[:] = trial_gradient
    return residual, iterations


@kernel
def _gradient(source: Ints, target: Ints, distance: Floats, x: Floats, out: Floats) -> None:
    mean = 0.0
    for value in x:
        mean += value / x.size
    for i in range(x.size):
        out[i] = (x[i] - mean) / 2 - 1
    for e in range(source.size):
        weight = (x[source[e]] + x[target[e]] - distance[e]) / 4
        if weight > 0:
            out[source[e]] += weight
            out[target[e]] += weight


@kernel
def _newton_step(source: Ints, target: Ints, gradient: Floats, step: Floats) -> None:
    """Solve f″ step = −gradient on the active edges, by diagonally scaled conjugate gradients."""
    size = gradient.size
    diagonal, residual = np.zeros(size), np.zeros(size)
    direction, image = np.zeros(size), np.zeros(size)
    for e in range(source.size):
        diagonal[source[e]] += 0.25
        diagonal[target[e]] += 0.25
    energy = 0.0
    for i in range(size):
        diagonal[i] += 0.5
        step[i], residual[i], direction[i] = 0.0, -gradient[i], -gradient[i] / diagonal[i]
        energy += residual[i] * direction[i]
    goal = energy * min(1e-4, max(energy, 1e-24))
    # Without an active edge f is flat along the constant, so the centring is dropped.
    centring = 1 / size if source.size else 0.0
    for _ in range(500):
        mean = curvature = new_energy = 0.0
        for i in range(size):
            mean += centring * direction[i]
        for i in range(size):
            image[i] = (direction[i] - mean) / 2
        for e in range(source.size):
            pull = (direction[source[e]] + direction[target[e]]) / 4
            image[source[e]] += pull
            image[target[e]] += pull
        for i in range(size):
            curvature += direction[i] * image[i]
        for i in range(size):
            step[i] += energy / curvature * direction[i]
            residual[i] -= energy / curvature * image[i]
            new_energy += residual[i] ** 2 / diagonal[i]
        if new_energy <= goal:
            return
        for i in range(size):
            direction[i] = residual[i] / diagonal[i] + new_energy / energy * direction[i]
        energy = new_energy
