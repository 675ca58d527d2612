"""Cross-validation on blocks of days.

Reporting noise is correlated from day to day, so holding out single days would choose no
smoothing at all. Blocks are staggered between territories, and the graph is learned anew in each
fold, so that it cannot carry what was held out.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.quadratic import Quadratic
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties
from epijoint.solvers.coupling import Coupling
from epijoint.solvers.graph_step import learn_graph
from epijoint.solvers.interior_point import interior_point

_FOLDS, _BLOCK_DAYS = 5, 7
_GAP, _RESIDUAL = 2e-3, 1e-2
# Beyond this deviance, a report's loss grows only as a logarithm.
_OUTLIER = 12.0


@dataclass(frozen=True, eq=False)
class Fold:
    """The data, the cells (C, T) hidden from the fit, and the report of each hidden cell."""

    data: Observations
    hidden: Mask
    report: Ints

    @property
    def reports(self) -> int:
        """The number of hidden reports that say anything."""
        return int(np.count_nonzero(np.bincount(self.report, self.data.a[self.hidden])))

    def unpooled_losses(self, lambda_times: list[float]) -> list[float]:
        """Return the held-out deviance without pooling, for each λ_T."""
        seen, none = self._seen(), Graph.empty(len(self.hidden))
        step, apart, losses = None, Coupling(none, 0.0), []
        for lambda_time in lambda_times:
            step = interior_point(seen, none, Penalties(lambda_time), _GAP, step)
            losses.append(self._loss(Quadratic(seen, step.r, lambda_time).minimum(apart, 0.0)))
        return losses

    def pooled_losses(
        self, candidates: list[Penalties], graph: Graph | None, pilot: float
    ) -> list[float]:
        """Return each candidate's held-out deviance, on `graph` or else on a learned one.

        The unpooled fit whose λ_T is `pilot` gives the graph and the bends, so that a candidate
        costs one linear solve.
        """
        seen = self._seen()
        r = interior_point(seen, Graph.empty(len(self.hidden)), Penalties(pilot), _GAP).r
        learned = cache(lambda ratio: learn_graph(r, ratio).graph)
        quadratic = cache(lambda lambda_time: Quadratic(seen, r, lambda_time))
        losses = []
        for each in candidates:
            pooling = Coupling(graph or learned(np.float32(each.space / each.graph)), each.space)
            losses.append(self._loss(quadratic(each.time).minimum(pooling, _RESIDUAL)))
        return losses

    def _seen(self) -> Observations:
        return self.data.scaled(~self.hidden).anchored()

    def _loss(self, r: Floats) -> float:
        cases, expected = (
            np.bincount(self.report, values[self.hidden]).astype(float)
            for values in (self.data.z, self.data.a * np.maximum(r, 0.02))
        )
        deviance = 2 * Observations(cases, expected).misfit(1.0)
        return float(_OUTLIER * np.log1p(deviance / _OUTLIER).sum())


def make_folds(data: Observations, report: Ints, rng: np.random.Generator) -> list[Fold]:
    """Hide each report in one fold. Days with the same `report` number make one report."""
    size, days = report.shape
    block = min(_BLOCK_DAYS, max(days // _FOLDS, 1))
    offset = (rng.permutation(size) * (block + 1) + rng.integers(block * _FOLDS))[:, None]
    begins = np.diff(report, axis=1, prepend=-1) != 0
    first_day = np.maximum.accumulate(np.where(begins, np.arange(days), 0), axis=1)
    fold = (first_day + offset) // block % _FOLDS

    # The way a report was spread over its days draws on its neighbours, which may be hidden.
    number = np.cumsum(begins).reshape(size, days) - 1
    cases, exposure = (np.bincount(number.ravel(), x.ravel()) for x in (data.z, data.a))
    even = Observations(data.a * (cases / np.where(exposure > 0, exposure, 1))[number], data.a)
    hidden = [fold == k for k in range(_FOLDS)]
    return [Fold(even, cells, np.unique(number[cells], return_inverse=True)[1]) for cells in hidden]
