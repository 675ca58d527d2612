"""Minimise J over the graph and R in turn. Each half is convex; the whole is not."""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties, objective
from epijoint.paper.solvers.interior_point import interior_point
from epijoint.paper.solvers.r_step import TOLERANCE, RSolver, RStep
from epijoint.progress import announce
from epijoint.solvers.graph_step import GraphStep, learn_graph
from epijoint.solvers.record import Record

# A run has settled once an alternation lowers J by less than this share of it.
SETTLED = 1e-5
_LOOSEST = 1e-3


@dataclass(frozen=True, eq=False)
class Fit:
    """The last R step, the graph, and one record per alternation."""

    step: RStep
    graph: Graph
    history: list[Record]

    @property
    def r(self) -> Floats:
        return self.step.r

    @property
    def converged(self) -> bool:
        return all(record.solved for record in self.history) and self.history[-1].decrease < SETTLED


def fit_fixed(
    data: Observations,
    graph: Graph,
    penalties: Penalties,
    start: RStep | None = None,
    *,
    solver: RSolver = interior_point,
    tolerance: float = TOLERANCE,
) -> Fit:
    """Fit R for a graph that is given, or empty. J then has no λ_L term."""
    step = solver(data, graph, penalties, tolerance, start)
    value = objective(data, step.r, graph, Penalties(penalties.time, penalties.space))
    return Fit(step, graph, [Record(value, 0.0, step.gap, step.iterations, step.solved)])


def fit_joint(
    data: Observations,
    penalties: Penalties,
    start: RStep,
    alternations: int,
    *,
    solver: RSolver = interior_point,
    tolerance: float = TOLERANCE,
) -> Fit:
    """Learn a graph from `start.r`, then alternate until J settles or the count is reached.

    An R step is only as accurate as the progress of J warrants, but the last reaches `tolerance`.
    """
    ratio = penalties.space / penalties.graph
    floor = 1e-6 * float(data.a.sum())
    step, learned = start, learn_graph(start.r, ratio)
    value = objective(data, step.r, learned.graph, penalties)
    history: list[Record] = []

    def alternate(accuracy: float, previous: RStep) -> tuple[RStep, GraphStep, float, float]:
        new_step = solver(data, learned.graph, penalties, accuracy, previous)
        new_graph = learn_graph(new_step.r, ratio, learned.graph)
        new_value = objective(data, new_step.r, new_graph.graph, penalties)
        fall = 1 - max(new_value, floor) / max(value, floor)
        return new_step, new_graph, new_value, fall

    decrease = 1.0
    for count in range(1, alternations + 1):
        announce("Fitting R and the graph", count - 1, alternations)
        accuracy = float(np.clip(decrease * 0.1, tolerance, max(_LOOSEST, tolerance)))
        if count == alternations or decrease < 2 * SETTLED:
            accuracy = tolerance
        step, next_graph, next_value, decrease = alternate(accuracy, step)
        if decrease < SETTLED and accuracy > tolerance:
            step, next_graph, next_value, decrease = alternate(tolerance, step)
        learned, value = next_graph, next_value
        r_part = step.gap, step.iterations, step.solved
        graph_part = learned.residual, learned.iterations, learned.solved
        history.append(Record(value, decrease, *r_part, *graph_part))
        if decrease < SETTLED:
            break
    return Fit(step, learned.graph, history)
