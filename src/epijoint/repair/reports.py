"""Reports: runs of days whose cases were published as one number."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Ints, Mask
from epijoint.solvers.compilation import exact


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
    oldest, newest : (N,) integer arrays
        The first and the last report of the same territory.
    """

    covered: Mask
    index: Ints
    row: Ints
    last: Ints
    span: Ints
    oldest: Ints
    newest: Ints

    @classmethod
    def of(cls, covered: Mask, waiting: Mask) -> "Reports":
        """Group the covered days, each `waiting` day with the day after it."""
        ends = covered & ~(waiting & shifted(covered, -1))
        index = np.empty(np.count_nonzero(covered), np.int64)
        columns = np.empty((5, np.count_nonzero(ends)), np.int64)
        _group(np.ascontiguousarray(covered), np.ascontiguousarray(ends), index, columns)
        return cls(covered, index, *columns)

    @property
    def first(self) -> Ints:
        return self.last - self.span + 1

    @cached_property
    def middle(self) -> Floats:
        return self.last - (self.span - 1) / 2

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """The first and the last report of each territory that has any."""
        oldest = np.flatnonzero(self.oldest == np.arange(self.row.size))
        return oldest, self.newest[oldest]

    def total(self, days: Floats | Mask) -> Floats:
        """Sum a (C, T) array over each report."""
        return np.bincount(self.index, days[self.covered], self.row.size).astype(float, copy=False)

    def on_days(self, values: np.ndarray) -> np.ndarray:
        """Give each covered day its report's value, and zero to the others."""
        days = np.zeros(self.covered.shape, dtype=values.dtype)
        days[self.covered] = values[self.index]
        return days

    def around(self, values: Floats, offsets: Iterable[int], of: Ints | None = None) -> Floats:
        """Return the values of the reports at these offsets, NaN beyond the territory's ends.

        The result has one row per report, or per report in `of`, and one column per offset.
        """
        steps = np.fromiter(offsets, dtype=np.int64)
        of = np.arange(self.row.size) if of is None else of
        # Stored column by column, as reductions along short rows are slow otherwise.
        near = np.empty((steps.size, of.size))
        _gather(np.ascontiguousarray(values), self.oldest, self.newest, steps, of, near)
        return near.T

    def windows(self, values: Floats, reach: int, of: Ints) -> Floats:
        """Return what `around` does for all offsets up to a reach, but stored row by row."""
        near = np.full((of.size, 2 * reach + 1), np.nan)
        _copy_windows(values, self.oldest, self.newest, of, near)
        return near


# Counts often tie with a limit, so these kernels must not round in a way of their own.
@exact
def _group(covered: Mask, ends: Mask, index: Ints, columns: Ints) -> None:
    row, last, span, oldest, newest = columns[0], columns[1], columns[2], columns[3], columns[4]
    report = day = closed = 0
    for c in range(len(covered)):
        first = report
        for t in range(covered.shape[1]):
            if covered[c, t]:
                index[day], day = report, day + 1
            if ends[c, t]:
                last[report], span[report] = t, day - closed
                report, closed = report + 1, day
        for n in range(first, report):
            row[n], oldest[n], newest[n] = c, first, report - 1


@exact
def _gather(
    values: Floats, oldest: Ints, newest: Ints, steps: Ints, of: Ints, near: Floats
) -> None:
    for k, step in enumerate(steps):
        for i, n in enumerate(of):
            near[k, i] = values[n + step] if oldest[n] <= n + step <= newest[n] else np.nan


@exact
def _copy_windows(values: Floats, oldest: Ints, newest: Ints, of: Ints, near: Floats) -> None:
    reach = near.shape[1] // 2
    for i, n in enumerate(of):
        first, last = max(n - reach, oldest[n]), min(n + reach, newest[n])
        source, target = values[first:], near[i, first - n + reach :]
        for k in range(last + 1 - first):
            target[k] = source[k]


def quantile(values: Floats, share: float = 0.5) -> Floats:
    """Return a quantile of each row, skipping NaN, far faster than `numpy.nanquantile`."""
    result = np.empty(len(values))
    if values.shape[1] == 3 and share == 0.5:
        _middle(np.ascontiguousarray(values.T), result)
    else:
        ordered = np.array(values, order="C")
        ordered.sort(axis=1)
        _interpolate(ordered, share, result)
    return result


@exact
def _middle(three: Floats, result: Floats) -> None:
    for n in range(result.size):
        a, b, c = three[0, n], three[1, n], three[2, n]
        if np.isnan(a + b + c):
            result[n] = (np.fmin(np.fmin(a, b), c) + np.fmax(np.fmax(a, b), c)) / 2
        else:
            result[n] = max(min(a, b), min(max(a, b), c))


@exact
def _interpolate(ordered: Floats, share: float, result: Floats) -> None:
    for n in range(result.size):
        last = ordered.shape[1] - 1
        while last and np.isnan(ordered[n, last]):
            last -= 1
        place = share * last
        below = int(place)
        low, high = ordered[n, below], ordered[n, below + (place > below)]
        result[n] = low + (place - below) * (high - low)


def shifted(days: np.ndarray, by: int) -> np.ndarray:
    """Move a (C, T) array later by some days, or earlier if negative, filling with zeros."""
    moved = np.zeros_like(days)
    if by > 0:
        moved[:, by:] = days[:, :-by]
    else:
        moved[:, :by] = days[:, -by:]
    return moved


def window_sum(days: Floats | Mask, start: int, stop: int, stride: int = 1) -> Floats:
    """Sum, for each day, the days from `start` to `stop` after it, both included.

    Marks are counted in bytes, for speed, so their window is at most 255 days.
    """
    reach, length = max(abs(start), abs(stop)), days.shape[1]
    if days.dtype != bool and stride == 1 and start == -stop:
        return ndimage.correlate1d(days.astype(float), np.ones(2 * reach + 1), 1, mode="constant")
    padded = np.zeros((len(days), length + 2 * reach), np.uint8 if days.dtype == bool else float)
    padded[:, reach : reach + length] = days
    offsets = reach + np.arange(start, stop + 1, stride)
    total = padded[:, offsets[-1] : offsets[-1] + length].copy()
    _add_shifted(padded, offsets[:-1], total)
    return total.astype(float, copy=False)


@exact
def _add_shifted(padded: np.ndarray, offsets: Ints, total: np.ndarray) -> None:
    for c in range(len(total)):
        for offset in offsets:
            later = padded[c, offset:]
            for t in range(total.shape[1]):
                total[c, t] += later[t]


def window_mean(values: Floats, given: Mask, start: int, stop: int) -> Floats:
    """Average the given days of each day's window, or return NaN if it has none."""
    return ratio(window_sum(values * given, start, stop), window_sum(given, start, stop), np.nan)


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """Divide where the divisor is positive."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(bottom > 0, top / bottom, otherwise)


def from_first(days: Mask) -> Mask:
    """Mark each row from its first marked day on."""
    return np.logical_or.accumulate(days, axis=1)


def after_last(days: Mask) -> Mask:
    """Mark the days after each row's last marked day."""
    return ~from_first(days[:, ::-1])[:, ::-1]


def by_week(days: np.ndarray, fill: float) -> np.ndarray:
    """Fold a (C, T) array into (C, weeks, 7), filling up the last week."""
    padded = np.pad(days, ((0, 0), (0, -days.shape[1] % 7)), constant_values=fill)
    return padded.reshape(len(days), -1, 7)
