"""Reports: runs of days whose cases were published as one number."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epijoint.arrays import Floats, Ints, Mask, shifted

#: The largest offset that `Reports.around` takes.
REACH = 24


@dataclass(frozen=True, eq=False)
class Reports:
    """The N reports of C territories, ordered by territory and then by day.

    Attributes
    ----------
    covered : (C, T) boolean array
        The days that belong to a report.
    index : integer array
        The report of each covered day, in the order of `array[covered]`.
    row, last, span : (N,) integer arrays
        Each report's territory, last day and number of days.
    """

    covered: Mask
    index: Ints
    row: Ints
    last: Ints
    span: Ints

    @classmethod
    def of(cls, covered: Mask, waiting: Mask) -> "Reports":
        """Group the covered days, each `waiting` day with the day after it."""
        ends = covered & ~(waiting & shifted(covered, -1))
        row = np.arange(len(ends)).repeat(ends.sum(axis=1))
        last = np.flatnonzero(ends) - row * ends.shape[1]
        span = np.flatnonzero(ends[covered]) + 1
        span[1:] -= span[:-1].copy()
        return cls(covered, np.arange(row.size).repeat(span), row, last, span)

    @property
    def first(self) -> Ints:
        return self.last - self.span + 1

    @cached_property
    def middle(self) -> Floats:
        return self.last - (self.span - 1) / 2

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """The first and the last report of each territory that has any."""
        bounds = np.unique(np.searchsorted(self.row, np.arange(len(self.covered) + 1)))
        return bounds[:-1], bounds[1:] - 1

    @cached_property
    def oldest(self) -> Ints:
        """The first report of each report's territory."""
        oldest, newest = self.ends
        return oldest.repeat(newest + 1 - oldest)

    @cached_property
    def _places(self) -> Ints:
        """With gaps between the territories, no offset needs a test of its own."""
        return np.arange(self.row.size) + REACH * self.row

    def total(self, days: Floats | Mask) -> Floats:
        """Sum a (C, T) array over each report."""
        return np.bincount(self.index, days[self.covered], self.row.size).astype(float, copy=False)

    def on_days(self, values: np.ndarray) -> np.ndarray:
        """Give each covered day its report's value, and zero to the others."""
        days = np.zeros(self.covered.shape, dtype=values.dtype)
        days[self.covered] = values[self.index]
        return days

    def around(self, values: np.ndarray, offsets: Sequence[int], of: Ints | None = None) -> Floats:
        """Return the values of the reports at these offsets, NaN beyond the territory's ends.

        The result has one row per report, or per report in `of`, and one column per offset.
        """
        apart = np.full(self.row.size + REACH * (len(self.covered) + 1), np.nan)
        apart[REACH:][self._places] = values
        if of is not None:
            return apart.take(self._places[of, None] + (REACH + np.array(offsets)))
        # Stored column by column, as reductions along short rows are slow otherwise.
        return np.array([apart[REACH + step :].take(self._places) for step in offsets]).T


def quantile(values: Floats, share: float = 0.5) -> Floats:
    """Return a quantile of each row, skipping NaN, far faster than `numpy.nanquantile`."""
    if values.shape[1] == 3 and share == 0.5:
        a, b, c = values.T
        middle = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
        fewer = np.flatnonzero(np.isnan(middle))
        middle[fewer] = (np.fmin.reduce(values[fewer], 1) + np.fmax.reduce(values[fewer], 1)) / 2
        return middle
    ordered, rows = np.sort(np.ascontiguousarray(values)), np.arange(len(values))
    place = share * np.maximum(~np.isnan(ordered) @ np.ones(values.shape[1]) - 1, 0)
    low, high = (ordered[rows, side(place).astype(int)] for side in (np.floor, np.ceil))
    return low + (place - np.floor(place)) * (high - low)


def by_week(days: np.ndarray, fill: float) -> np.ndarray:
    """Fold a (C, T) array into (C, weeks, 7), filling up the last week."""
    padded = np.pad(days, ((0, 0), (0, -days.shape[1] % 7)), constant_values=fill)
    return padded.reshape(len(days), -1, 7)
