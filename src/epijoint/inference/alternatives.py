"""Where the reports can be read in two ways, the posterior is a mixture of both."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.point import Point
from epijoint.inference.posterior import Posterior, Shared, solve
from epijoint.model.epidemic import Epidemic
from epijoint.model.modes import Modes
from epijoint.model.parameters import Parameters


@dataclass(frozen=True, eq=False, kw_only=True)
class Alternative:
    """Another way to read the reports of some territories, and its probability `chance` (n,).

    `shift` moves the mean of log R, `variance` replaces its own, and `cases` and the log `scale`
    of their reports replace the fit's.
    They begin on the first day, and need not reach the last. With its chance, each replaces
    those before it in a list: for each territory by itself, or for all `together`.
    """

    rows: Ints
    chance: Floats
    shift: Floats
    variance: Floats
    cases: Floats
    scale: Floats
    together: bool = False
    begin: Ints | int = 0

    @property
    def chances(self) -> Floats:
        """The chance on each day, which is 0 before a row's `begin`."""
        return self.chance[:, None] * (
            np.arange(self.shift.shape[1]) >= np.reshape(self.begin, (-1, 1))
        )


def settled(
    epidemic: Epidemic, point: Point, parameters: Parameters, shared: Shared, steps: int,
    modes: Modes | None = None, informing: Mask | None = None,
) -> Posterior:  # fmt: skip
    """Take a few steps in which the variances stay, and without `modes` the shared curves too."""
    while True:
        posterior = solve(epidemic, point, parameters, shared, modes, informing)
        moves = posterior.point.curve - point.curve, posterior.point.scales[0] - point.scales[0]
        point, shared = posterior.step_from(point, 1.0, epidemic), posterior.shared
        steps -= 1
        if not steps or all((move**2 < posterior.variance / 25).all() for move in moves):
            return replace(posterior, point=point)
        del posterior
