"""What a solver of the R step takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from epijoint.arrays import Floats
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties

# The relative duality gap of a finished fit.
TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class RStep:
    """R (C, T) for one graph, and how it was reached.

    `solved` says that the solver's optimality conditions hold, not that it ran out of budget.
    `gap` is relative to J. `state` lets the same solver start from here.
    """

    r: Floats
    solved: bool = False
    gap: float = float("inf")
    iterations: int = 0
    state: Any = None


#: Minimises J over R ≥ 0 to a tolerance, starting near an earlier answer if there is one.
RSolver = Callable[[Observations, Graph, Penalties, float, RStep | None], RStep]
