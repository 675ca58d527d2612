"""Cases, admissions or deaths. The other kinds say how they differ from these."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from epijoint.arrays import Floats
from epijoint.repair.steps import STEPS


@dataclass(frozen=True, eq=False)
class Count:
    """A report adds up the cases of its `period`, in days. Arrays are (territories, reports).

    The model is given `cases` times `exposure`, whose variance at a mean μ is μ·(`least` + d + aμ).
    """

    values: Floats
    period: int

    #: Whether a week's value is the sum of its days', and not their level.
    adds_up: ClassVar[bool] = True
    #: The repairs that make sense.
    repairs: ClassVar[tuple[str, ...]] = STEPS

    @property
    def least(self) -> Floats | float:
        return 1.0

    @cached_property
    def unit(self) -> Floats:
        """The value (C, 1) of a report of one case."""
        return np.ones((len(self.values), 1))

    @cached_property
    def exposure(self) -> Floats:
        """What is known to make a report larger, as a multiple of the usual."""
        return np.ones(self.values.shape)

    @cached_property
    def cases(self) -> Floats:
        """The cases that each report stands for."""
        return self.values

    @cached_property
    def below(self) -> Floats | None:
        """Finite where the `cases` are only known to lie below it."""
        return None

    def draw(self, mean: Floats, variance: Floats, chance: Floats | float) -> Floats:
        """Return the values at quantile `chance`: a random draw, if that is uniform."""
        from scipy import stats

        success = np.minimum(mean / variance, 1 - 1e-6)
        return stats.nbinom.ppf(chance, mean * success / (1 - success), success)

    def value(self, report: Floats) -> Floats:
        """Put what the model is given back into the signal's unit."""
        return report * self.unit / self.exposure
