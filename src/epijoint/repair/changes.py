"""The record of what the repair changed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epijoint.arrays import Floats, Ints, Mask, joined, take
from epijoint.repair.reports import Reports


@dataclass(frozen=True, eq=False)
class Changes:
    """One entry per change, as arrays of equal length, ordered by territory and first day.

    A territory's `after - before` sums to its repaired cases less its reported ones.

    Attributes
    ----------
    territory : integer array
        The row of the counts.
    step : string array
        A key of `epijoint.repair.steps.DESCRIPTIONS`.
    first_day, last_day : integer arrays
        Columns of the repaired counts, both included.
    before, after : arrays
        The cases over those days, a missing value counting as none.
    """

    territory: Ints
    step: NDArray[np.str_]
    first_day: Ints
    last_day: Ints
    before: Floats
    after: Floats

    @classmethod
    def over(
        cls, days: Mask, step: str, before: Floats, after: Floats, waiting: Mask | None = None
    ) -> "Changes":
        """Make one entry per run of days, from the (C, T) counts before and after.

        If `waiting` is given, a run ends on each day that does not wait.
        """
        runs = Reports.of(days, days if waiting is None else waiting)
        steps = np.full(runs.row.size, step)
        return cls(runs.row, steps, runs.first, runs.last, runs.total(before), runs.total(after))


def in_order(parts: list[Changes]) -> Changes:
    changes = joined(parts)
    return take(changes, np.lexsort((changes.first_day, changes.territory)))
