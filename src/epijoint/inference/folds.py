"""Cross-validation on blocks of days.

Reporting noise is correlated from day to day, so holding out single days would choose no
smoothing at all. Blocks are staggered between territories, and the graph is learned anew in each
fold, so that it cannot carry what was held out.
"""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties
from epijoint.solvers.alternation import fit_fixed, fit_joint
from epijoint.solvers.interior_point import interior_point
from epijoint.solvers.r_step import RStep

FOLDS = 5
_BLOCK_DAYS = 7
_TOLERANCE = 2e-3
_ALTERNATIONS = 2
# Beyond this deviance, a day's loss grows only as a logarithm.
_OUTLIER = 12.0


@dataclass(frozen=True, eq=False)
class Fold:
    """The data, and the cells (C, T) hidden from the fit."""

    data: Observations
    hidden: Mask

    def losses(self, candidates: list[Penalties], graph: Graph | None, pilot: float) -> list[float]:
        """Return the held-out deviance of each candidate, on `graph` or else on a learned one.

        A graph is first learned from the unpooled fit whose λ_T is `pilot`.
        """
        seen = self.data.scaled(~self.hidden).anchored()
        none = Graph.empty(len(seen.z))
        step: RStep | None = None
        unpooled: RStep | None = None
        losses = []
        for penalties in candidates:
            if graph is not None or not penalties.space:
                step = fit_fixed(seen, graph or none, penalties, step, tolerance=_TOLERANCE).step
            else:
                unpooled = unpooled or interior_point(seen, none, Penalties(pilot), _TOLERANCE)
                start = RStep(unpooled.r, state=(step or unpooled).state)
                step = fit_joint(seen, penalties, start, _ALTERNATIONS, tolerance=_TOLERANCE).step
            losses.append(self._loss(step.r))
        return losses

    def _loss(self, r: Floats) -> float:
        held = Observations(self.data.z[self.hidden], self.data.a[self.hidden])
        deviance = 2 * held.misfit(np.maximum(r[self.hidden], 0.02))
        return float(_OUTLIER * np.log1p(deviance / _OUTLIER).sum())


def make_folds(data: Observations, report: Ints, rng: np.random.Generator) -> list[Fold]:
    """Hide each cell in one fold. Days that share a report are hidden together."""
    size, days = report.shape
    block = min(_BLOCK_DAYS, max(days // FOLDS, 1))
    offset = (rng.permutation(size) * (block + 1) + rng.integers(block * FOLDS))[:, None]
    begins = np.diff(report, axis=1, prepend=-1) != 0
    report_day = np.maximum.accumulate(np.where(begins, np.arange(days), 0), axis=1)
    fold = (report_day + offset) // block % FOLDS
    return [Fold(data, fold == number) for number in range(FOLDS)]
