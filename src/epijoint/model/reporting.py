"""The operator A, the one place that knows how cases become reports."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from epijoint.arrays import Floats, Ints, Mask

# The days of a lagged sum that one product of matrices gives.
_DAYS = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class Reporting:
    """A report is the sum, over its days, of `share` times the cases that `delay` brings to them.

    Attributes
    ----------
    closes : (C, T) boolean array
        The last day of each report, and of each stretch without one.
    share : (C, T) array
        The weekday effect times the completeness. The fit applies the day effect on top.
    error : (C, T) array
        The SD of the log of a share that was nowcast. Its days err partly together.
    holiday : (T,) boolean array
        The days whose share is unknown.
    delay : array
        Weights from lag 0.
    """

    closes: Mask
    share: Floats
    error: Floats
    holiday: Mask
    delay: Floats

    def delayed(self, cases: Floats) -> Floats:
        """Return the cases by the day on which they are due."""
        return cases if self.delay.size == 1 else lagged_sum(cases, self.delay)

    def total(self, days: Floats) -> Floats:
        """Give each day the sum over its report."""
        (cells, report), sums = self._batches, days.astype(float).ravel()
        sums[cells] = np.bincount(report, sums[cells])[report]
        return sums.reshape(days.shape)

    def __call__(self, cases: Floats) -> Floats:
        """Return A·cases, with each report on all of its days."""
        return self.total(self.share * self.delayed(cases))

    @cached_property
    def lag(self) -> int:
        """The median delay, in days."""
        return int(np.searchsorted(np.cumsum(self.delay), 0.5))

    @cached_property
    def span(self) -> Floats:
        """The number of days in each day's report."""
        return self.total(np.ones(self.share.shape))

    @cached_property
    def continues(self) -> Mask:
        """The days that belong to the same report as the day before."""
        return ~np.roll(self.closes, 1, axis=1)

    def among(self, rows: Ints | slice, days: slice = slice(None)) -> Reporting:
        return replace(
            self,
            closes=self.closes[rows, days],
            share=self.share[rows, days],
            error=self.error[rows, days],
            holiday=self.holiday[days],
        )

    @cached_property
    def _batches(self) -> tuple[Ints, Ints]:
        """The cells that belong to reports of several days, and the number of each one's report."""
        opens = ~self.continues
        opens[:, 0] = True
        cells = np.flatnonzero(~(opens & np.roll(opens, -1)))
        return cells, np.cumsum(opens.ravel()[cells])


def lagged_sum(values: Floats, weights: Floats) -> Floats:
    """Return Σ weights[s]·values[t − s] from lag 0, the first day standing for earlier ones."""
    lags, sums = weights.size - 1, np.empty(values.shape)
    padded = np.hstack([values[:, :1].repeat(lags, axis=1), values])
    matrix = linalg.toeplitz(np.append(weights[::-1], np.zeros(_DAYS - 1)), np.zeros(_DAYS))
    for day in range(0, values.shape[1], _DAYS):
        part = padded[:, day : day + _DAYS + lags]
        sums[:, day : day + _DAYS] = part @ matrix[: part.shape[1], : part.shape[1] - lags]
    return sums
