"""Counts with their labels: the one form that every layout is brought to."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epijoint.reading.grid import Codes, Column, Mask, Values, combine


@dataclass(frozen=True, eq=False)
class Records:
    """Rows of counts. ``values[i, k]`` falls on the day ``when[i] + offsets[k]``.

    A long table has one count per row and the offset 0. With dates across, ``when`` is 0.
    """

    place: Column
    #: The other columns that label rows.
    keys: list[Column]
    when: Codes
    offsets: Codes
    values: Values
    #: The line of the file that each row came from.
    lines: Codes
    #: What the file calls the counts, or nothing.
    measure: str = ""
    #: Marks the missing values whose cell was empty, and so may mean zero.
    empty: Mask | None = None
    #: How many of each count were infected elsewhere, if the file says.
    imported: Values | None = None
    #: The most that a withheld count can be, and NaN for any other.
    bounds: Values | None = None
    #: The share of each count that the file says is in.
    shares: Values | None = None

    def reshaped(self, change: Callable[[Any], Any], **others: Any) -> "Records":
        """Change every array that has a cell for each count, and replace other fields."""
        arrays = {x: getattr(self, x) for x in ("values", "empty", "imported", "bounds", "shares")}
        return replace(self, **{x: change(a) for x, a in arrays.items() if a is not None}, **others)

    def take(self, rows: Mask | Codes) -> "Records":
        return self.reshaped(lambda cells: cells[rows], **self._labels(rows), when=self.when[rows])

    def melt(self) -> "Records":
        """Give each count a row of its own."""
        return self.reshaped(
            lambda cells: cells.reshape(-1, 1),
            **self._labels(np.repeat(np.arange(len(self.when)), len(self.offsets))),
            when=(self.when[:, None] + self.offsets).ravel(),
            offsets=np.zeros(1, dtype=np.int64),
        )

    def _labels(self, rows: Mask | Codes) -> dict[str, Any]:
        keys = [key.take(rows) for key in self.keys]
        return {"place": self.place.take(rows), "keys": keys, "lines": self.lines[rows]}

    def cells(self) -> Codes:
        """Number the rows by territory and date. Rows with one number add up or conflict."""
        return combine(self.place.codes, self.when)


def add_up(values: Values, groups: Codes, size: int) -> Values:
    """Sum rows by their group, with NaN where a group has no number."""
    sums = pd.DataFrame(values).groupby(groups).sum(min_count=1)
    return sums.reindex(range(size)).to_numpy(dtype=float, copy=True)
