"""The arrays that the estimators see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from epijoint.arrays import Floats, Ints, Mask
from epijoint.model.objective import Observations
from epijoint.repair.changes import Changes

# To join a learned graph, a territory needs this many independent cases, and this much
# infectiousness a day on a fair part of the days.
_LEAST_CASES, _LEAST_EXPOSURE, _LEAST_DAYS, _LEAST_SHARE = 40.0, 0.5, 28, 0.4
# A count this many times its Φ was not caused by the cases on record.
UNEXPLAINED = 30.0
_FARTHEST_FROM_REPORT = 14


@dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    """(C, T) arrays over `dates`: history, then the days from `fit_from`, shown from `show_from`.

    `counts` make Φ, and R explains the `local` ones among them. `weight` is 0 for a guessed count,
    `report` numbers the reports, and `assumed` is the share of Φ that comes from an unseen past.
    """

    dates: pd.DatetimeIndex
    fit_from: int
    show_from: int
    reported: Floats
    counts: Floats
    local: Floats
    phi: Floats
    assumed: Floats
    weight: Floats
    report: Ints
    dispersion: Floats
    freedom: Floats
    omega: Floats
    changes: Changes | None = None
    notes: tuple[str, ...] = ()

    def fitted(self, values: Any) -> Any:
        return values[:, self.fit_from :]

    def shown(self, values: Any) -> Any:
        """Cut an array that ends on the last day down to the days of the result."""
        return values[:, self.show_from - len(self.dates) :]

    @cached_property
    def data(self) -> Observations:
        """The fitted days, weighted as J has them."""
        return Observations.weigh(*map(self.fitted, (self.local, self.phi, self.omega)))

    @cached_property
    def evidence(self) -> Observations:
        """The fitted days, weighted by their dispersion: z is then in independent cases."""
        precision = self.weight / self.dispersion
        return Observations.weigh(*map(self.fitted, (self.local, self.phi, precision)))

    @cached_property
    def informed(self) -> Mask:
        """The territories about whose R the shown days say anything."""
        seen = self.shown(self.weight * self.phi > 0).any(axis=1)
        return seen & (self.fitted(self.counts) > 0).any(axis=1)

    @cached_property
    def near_report(self) -> Mask:
        """The days within a fortnight of a report."""
        reported = (self.weight > 0) | (self.reported > 0)
        return ndimage.maximum_filter1d(reported, 2 * _FARTHEST_FROM_REPORT + 1, axis=1)

    @cached_property
    def rhythmic(self) -> Mask:
        """The territories whose reports follow the days of the week."""
        found = (
            [] if self.changes is None else self.changes.territory[self.changes.step == "weekdays"]
        )
        return np.isin(np.arange(len(self.counts)), found)

    @cached_property
    def comparable(self) -> Mask:
        """The territories with enough cases for their curve to be compared with others."""
        z, a = self.evidence.z, self.evidence.a
        days = (ndimage.uniform_filter1d(a, 7, axis=1) >= _LEAST_EXPOSURE).sum(axis=1)
        return (days >= min(_LEAST_DAYS, _LEAST_SHARE * a.shape[1])) & (
            z.sum(axis=1) >= _LEAST_CASES
        )
