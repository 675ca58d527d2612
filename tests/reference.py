"""Random problems, and general-purpose solvers to check ours against."""

import cvxopt
import cvxpy as cp
import numpy as np
from scipy import sparse

from epijoint.model.graph import Graph
from epijoint.model.infectiousness import infectiousness
from epijoint.model.objective import Observations, Penalties
from epijoint.model.serial_interval import SerialInterval


def random_problem(seed):
    """Counts with zero runs, a sparse graph, and each λ anywhere in six orders of magnitude."""
    rng = np.random.default_rng(seed)
    size, days = rng.integers(1, 11), rng.integers(3, 70)
    level = 10 ** rng.uniform(0, 4, (size, 1))
    mean = level * np.exp(np.cumsum(rng.normal(0, 0.15, (size, days + 1)), axis=1))
    counts = rng.poisson(mean).astype(float)
    for row in counts:
        if rng.random() < 0.5:
            first = rng.integers(days)
            row[first : first + rng.integers(1, 35)] = 0
    counts[:, 0] += 1
    phi = infectiousness(counts, SerialInterval.named("influenza").weights, renormalise=True)
    weight = 1 / np.maximum(counts[:, 1:].std(axis=1, keepdims=True), 0.1)
    source, target = np.nonzero(np.triu(rng.random((size, size)) < rng.uniform(0.1, 0.9), 1))
    graph = Graph(size, source, target, 10 ** rng.uniform(-2, 0, source.size))
    penalties = Penalties(*10 ** rng.uniform(-3, 3, 3))
    return Observations.weigh(counts[:, 1:], phi[:, 1:], weight), graph, penalties


def clarabel_r_step(data, graph, penalties, **settings):
    """Return Clarabel's R and the seconds that it reports for the solve alone."""
    size, days = data.z.shape
    r = cp.Variable((size, days), nonneg=True)
    seen = data.z > 0
    cost = cp.sum(cp.multiply(data.a, r)) - data.z[seen] @ cp.log(r[seen])
    cost += penalties.time / 4 * cp.sum(cp.abs(cp.diff(r, 2, axis=1)))
    if graph.weight.size:
        root, edge = np.sqrt(graph.weight), np.arange(graph.weight.size)
        incidence = sparse.csr_array(
            (np.r_[root, -root], (np.r_[edge, edge], np.r_[graph.source, graph.target])),
            shape=(edge.size, size),
        )
        cost += penalties.space * cp.sum_squares(incidence @ r)
    problem = cp.Problem(cp.Minimize(cost))
    problem.solve(solver=cp.CLARABEL, **settings)
    return np.maximum(r.value, 0), problem.solver_stats.solve_time


def cvxopt_graph_step(r, ratio):
    """Return the Laplacian that minimises ratio·Σ RᵀLR + ‖L‖², posed on L's own entries."""
    size = len(r)
    source, target = np.triu_indices(size, 1)
    ends = np.eye(size)[source] - np.eye(size)[target]
    basis = np.einsum("ei,ej->ije", ends, ends).reshape(size * size, -1)
    linear = ratio * (r @ r.T).ravel() @ basis
    problem = (
        2 * basis.T @ basis,
        linear - linear.min(),
        -np.eye(source.size),
        np.zeros(source.size),
        np.full((1, source.size), 2.0),
        np.array([float(size)]),
    )
    options = {"show_progress": False, "abstol": 1e-12, "reltol": 1e-12, "feastol": 1e-10}
    solution = cvxopt.solvers.qp(*map(cvxopt.matrix, problem), options=options)
    return (basis @ np.ravel(solution["x"])).reshape(size, size)
