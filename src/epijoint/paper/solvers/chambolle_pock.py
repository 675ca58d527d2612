"""The R step as the paper solves it: Chambolle and Pock's primal–dual iteration.

It minimises F(R) + G(KR), where F is the data term, K stacks D₂ and a square root B of L, and
G(p, q) = λ_T‖p‖₁ + λ_S‖q‖². With steps τσ‖K‖² < 1 it repeats

    dual ← prox of σG* at dual + σK(2R − R_before),    R ← prox of τF at R − τKᵀdual.

It is the reference that the interior-point method is checked and timed against.
"""

import numpy as np

from epijoint.arrays import Floats
from epijoint.model.graph import Graph
from epijoint.model.objective import CURVATURE_SCALE, Observations, Penalties, objective
from epijoint.paper.solvers.r_step import TOLERANCE, RStep
from epijoint.solvers.compilation import kernel

# The paper stops once no R has moved by this share of itself for so many iterations.
_PRECISION, _SMALLEST_R, _CALM = 1e-7, 0.01, 500
_MOST_ITERATIONS = 700_000
# Python sees Ctrl-C only between kernel calls, so each does about this many multiplications.
_WORK_PER_CALL = 2e8
# The dual has λ_T to travel and R about a third, so the two steps are scaled to match. With equal
# steps the iteration is several times slower, and stops further from the optimum.
_R_TRAVEL = 1 / 3


def chambolle_pock(
    data: Observations,
    graph: Graph,
    penalties: Penalties,
    tolerance: float = TOLERANCE,
    previous: RStep | None = None,
) -> RStep:
    """Minimise J over R ≥ 0 until R stops moving, which is the paper's rule.

    `tolerance` has no part in that rule. `solved` says that it was met, and `gap` is the relative
    duality gap that it left. The state is the dual, (2, C, T): the part of D₂, then that of B.
    """
    size, days = data.z.shape
    limit = np.ascontiguousarray(np.broadcast_to(penalties.time, (size, max(days - 2, 0))), float)
    root, largest = _square_root(graph if penalties.space > 0 else Graph.empty(size))
    step = 0.99 / np.sqrt((4 * CURVATURE_SCALE) ** 2 + largest)
    balance = max(np.mean(penalties.time) / _R_TRAVEL, 1.0) if limit.size else 1.0
    tau, sigma = step / balance, step * balance
    shrink = 2 * penalties.space / (2 * penalties.space + sigma)

    r, dual = _starting_point(data, root, previous)
    ahead = r.copy()
    chunk = int(_WORK_PER_CALL / (days * (20 * size + root.size))) + 1
    iterations = calm = 0
    while calm < _CALM and iterations < _MOST_ITERATIONS:
        budget = min(chunk, _MOST_ITERATIONS - iterations)
        done, calm = _iterate(
            data.z, data.a, limit, root, tau, sigma, shrink, r, ahead, dual, budget, calm
        )
        iterations += done

    value = objective(data, r, graph, Penalties(penalties.time, penalties.space))
    scale = max(value, 1e-6 * (data.a.sum() + CURVATURE_SCALE * limit.sum()))
    gap = _duality_gap(data, limit, root, penalties.space, r, dual) / scale
    return RStep(r, calm >= _CALM, max(gap, 0.0), iterations, dual)


def _square_root(graph: Graph) -> tuple[Floats, float]:
    """Return the symmetric B with B² = L, empty if there is no edge, and L's largest eigenvalue.

    L is singular, so it has no plain Cholesky factor. This root also changes little when L does,
    which keeps the dual useful from one alternation to the next.
    """
    if not graph.weight.size:
        return np.zeros((0, 0)), 0.0
    values, vectors = np.linalg.eigh(graph.laplacian())
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T, float(values[-1])


def _starting_point(
    data: Observations, root: Floats, previous: RStep | None
) -> tuple[Floats, Floats]:
    """Return copies of the previous R and dual. Where absent, they are Z/Φ and KR."""
    if previous is None:
        r = np.divide(data.z, data.a, out=np.ones_like(data.z), where=data.a > 0)
    else:
        r = np.array(previous.r, dtype=float, order="C")
        if np.shape(previous.state) == (2, *r.shape):
            return r, previous.state.copy()
    dual = np.zeros((2, *r.shape))
    dual[0, :, :-2] = CURVATURE_SCALE * np.diff(r, 2, axis=1)
    if root.size:
        dual[1] = root @ r
    return r, dual


@kernel
def _iterate(
    z: Floats, a: Floats, limit: Floats, root: Floats, tau: float, sigma: float, shrink: float,
    r: Floats, ahead: Floats, dual: Floats, budget: int, calm: int,
) -> tuple[int, int]:  # fmt: skip
    """Advance in place. Return the iterations done, and for how many R has now stood still."""
    size, days = r.shape
    temporal, spatial = dual[0], dual[1]
    product, padded = np.zeros((size, days)), np.zeros(days + 2)
    for iteration in range(budget):
        if root.size:
            np.dot(root, ahead, product)
            for c in range(size):
                for t in range(days):
                    spatial[c, t] = shrink * (spatial[c, t] + sigma * product[c, t])
            np.dot(root, spatial, product)
        moved = 0
        for c in range(size):
            for t in range(days - 2):
                d2 = CURVATURE_SCALE * (ahead[c, t] - 2 * ahead[c, t + 1] + ahead[c, t + 2])
                padded[t + 2] = min(max(temporal[c, t] + sigma * d2, -limit[c, t]), limit[c, t])
            for t in range(days - 2):
                temporal[c, t] = padded[t + 2]
            for t in range(days):
                pull = CURVATURE_SCALE * (padded[t] - 2 * padded[t + 1] + padded[t + 2])
                product[c, t] = r[c, t] - tau * (pull + product[c, t] + a[c, t])
            for t in range(days):
                old, x = r[c, t], product[c, t]
                new = (x + np.sqrt(x * x + 4 * tau * z[c, t])) / 2
                moved += not abs(new - old) < _PRECISION * max(old, _SMALLEST_R)
                r[c, t], ahead[c, t], product[c, t] = new, 2 * new - old, 0.0
        calm = 0 if moved else calm + 1
        if calm >= _CALM:
            return iteration + 1, calm
    return budget, calm


def _duality_gap(
    data: Observations, limit: Floats, root: Floats, space: float, r: Floats, dual: Floats
) -> float:
    """Bound how much lower J is at any R whose values stay below twice the largest one here.

    Without such a ceiling the bound would be infinite whenever a day has Φ = 0.
    """
    temporal, spatial = dual[0, :, :-2], dual[1]
    d2 = CURVATURE_SCALE * np.diff(r, 2, axis=1)
    gap = np.sum(limit * np.abs(d2) - temporal * d2)
    slope = data.a + CURVATURE_SCALE * np.diff(np.pad(dual[0], ((0, 0), (2, 0))), 2, axis=1)
    if root.size:
        gap += space * np.sum((root @ r - spatial / (2 * space)) ** 2)
        slope += root @ spatial
    ceiling = 2 * max(r.max(), 1)
    best = np.divide(data.z, slope, out=np.full_like(r, ceiling), where=slope * ceiling > data.z)
    seen = data.z > 0
    return float(gap + np.sum(slope * (r - best)) - data.z[seen] @ np.log(r[seen] / best[seen]))
