"""The share of visits or tests that are cases, out of a total that does not follow the epidemic."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epijoint.arrays import Floats
from epijoint.signals.count import Count
from epijoint.signals.rate import Rate, rounded, usual


@dataclass(frozen=True, eq=False)
class Share(Rate):
    """With a `total` it is at least as noisy as a binomial. `whole` is 1, or 100 in percent."""

    total: Floats | None = None
    whole: float = 1.0

    adds_up = False
    repairs = ("weekdays",)

    @property
    def least(self) -> Floats | float:
        return super().least if self.total is None else 1.0

    @cached_property
    def unit(self) -> Floats:
        if self.total is None:
            return super().unit
        # Divided by 1 − p, a binomial count has a variance equal to its mean.
        rest = np.maximum(1 - usual(self.values) / self.whole, 0.1)
        counted = (self.total > 0).any(axis=1, keepdims=True)
        return np.where(counted, self.whole * rest / usual(self.total), super().unit)

    @cached_property
    def exposure(self) -> Floats:
        if self.total is None:
            return super().exposure
        return rounded(np.where(self.total > 0, self.total / usual(self.total), 1))

    def draw(self, mean: Floats, variance: Floats, chance: Floats | float) -> Floats:
        if self.total is None:
            return np.minimum(super().draw(mean, variance, chance), self.whole)
        return np.minimum(self.value(Count.draw(self, mean, variance, chance)), self.whole)
