"""The record of what the repair changed."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from epijoint.arrays import Floats, Ints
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
    def over(cls, runs: Reports, step: str, before: Floats, after: Floats) -> "Changes":
        """Make one entry per run of days, from the (C, T) counts before and after."""
        steps = np.full(runs.row.size, step)
        return cls(runs.row, steps, runs.first, runs.last, runs.total(before), runs.total(after))

    @classmethod
    def joined(cls, parts: Sequence["Changes"]) -> "Changes":
        columns = {
            field.name: np.concatenate([getattr(part, field.name) for part in parts])
            for field in fields(cls)
        }
        order = np.lexsort((columns["first_day"], columns["territory"]))
        return cls(**{name: column[order] for name, column in columns.items()})
