"""Linear state-space models of many territories, written down by name."""

from dataclasses import dataclass, field

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.solvers.kalman import Equation, Model

#: A state's name, its factor in each regime or in all, and what else multiplies it, if anything.
Term = tuple[str, Floats | float] | tuple[str, Floats | float, Floats | Mask]
Named = dict[str, Floats]


@dataclass(eq=False)
class System:
    """The equations of one day, in order. Arrays broadcast to (territories, days).

    `first` holds the variance (C,) of each state that does not start at zero.
    """

    shape: tuple[int, int]
    regime: Ints
    first: Named = field(default_factory=dict)
    states: dict[str, int] = field(default_factory=dict)
    equations: list[Equation] = field(default_factory=list)
    planes: list[np.ndarray] = field(default_factory=list)
    factors: list[Floats | float] = field(default_factory=list)

    def assign(
        self, target: str, *terms: Term, name: str = "", variance: Floats | None = None,
        value: bool = False,
    ) -> None:  # fmt: skip
        """Add an equation. With a `name` it has an input and a score, and may have a `value`."""
        numbered = tuple(
            (self._state(source), self._factor(factor), self._plane(*plane))
            for source, factor, *plane in terms
        )
        self.equations.append(
            Equation(self._state(target), numbered, self._plane(variance), name, value)
        )

    def observe(self, target: str, *, name: str, variance: Floats) -> None:
        """Add an observation, whose variance is infinite on the days without one."""
        self.assign(target, name=name, variance=variance)

    def model(self) -> Model:
        return Model(tuple(self.equations), len(self.states))

    def _state(self, name: str) -> int:
        return self.states.setdefault(name, len(self.states))

    def _factor(self, factor: Floats | float) -> int | None:
        if isinstance(factor, int) and factor == 1:
            return None
        self.factors.append(factor)
        return len(self.factors) - 1

    def _plane(self, values: Floats | Mask | None = None) -> int | None:
        if values is None:
            return None
        for index, plane in enumerate(self.planes):
            if plane is values:
                return index
        self.planes.append(values)
        return len(self.planes) - 1
