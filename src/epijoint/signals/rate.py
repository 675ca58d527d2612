"""Any multiple of a period's new cases: a rate per 100,000, an index, a mean of seven days."""

from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from epijoint.arrays import Floats
from epijoint.signals.count import Count

# The cases a day that a territory's mean stands for: so many that no rule for few cases applies.
_MEAN_CASES = 1000.0


class Rate(Count):
    """It has no scale, so all of its noise is learned, unless zeros show that it counts few."""

    repairs: ClassVar[tuple[str, ...]] = ("weekdays", "unreported")

    @cached_property
    def least(self) -> Floats | float:
        return (_one_case(self.values, self.period) > 0).astype(float)

    @cached_property
    def unit(self) -> Floats:
        return np.maximum(plentiful(self.values, self.period), _one_case(self.values, self.period))

    @cached_property
    def cases(self) -> Floats:
        # Among many cases, a zero is a day without a report.
        return rounded(np.where(self.values + self.least == 0, np.nan, self.values / self.unit))

    def draw(self, mean: Floats, variance: Floats, chance: Floats | float) -> Floats:
        return self.value(special.gammaincinv(mean**2 / variance, chance) * variance / mean)


def plentiful(values: Floats, period: int) -> Floats:
    """Return the value (C, 1) of one case, if there are many."""
    return usual(values) / (_MEAN_CASES * period)


def _one_case(values: Floats, period: int) -> Floats:
    """Return the value (C, 1) of one case where zeros show that there are few, and else 0.

    It is the least value above 0, if the low values come and go as counts of that unit would.
    """
    least = np.where(values > 0, values, np.inf).min(axis=1, keepdims=True)
    low = np.where(values < 3.5 * least, values / least, np.nan)
    few = (np.abs(np.diff(np.sign(low))) == 1).sum(axis=1, keepdims=True) > 1
    # A week apart, a closed weekday does not pass for chance.
    for lag in (1, 7) if period == 1 else (1,):
        one, other = low[:, lag:], low[:, :-lag]
        squares, total = (np.nansum(x, 1, keepdims=True) for x in ((one - other) ** 2, one + other))
        # For counts the two are equal on average.
        few &= squares >= total / 4
    # A smooth mean is 0 too, where it is rounded to whole multiples of the least.
    whole = ~(np.abs(low - np.round(low)) > 0.01).any(axis=1, keepdims=True)
    few |= whole & (low == 0).any(axis=1, keepdims=True) & (low > 1.5).any(axis=1, keepdims=True)
    return np.where(few, least, 0)


def usual(values: Floats) -> Floats:
    """Return each row's mean (C, 1) of the values above 0, or 1 if there are none."""
    count = (values > 0).sum(axis=1, keepdims=True)
    return np.where(count, np.nansum(values, axis=1, keepdims=True), 1) / np.maximum(count, 1)


def rounded(values: Floats) -> Floats:
    """Drop the last digits, which are all that a change of unit can touch."""
    return values.astype(np.float32).astype(float)
