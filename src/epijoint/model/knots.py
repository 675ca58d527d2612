"""Curves as quadratic B-splines."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from epijoint.arrays import Floats, Ints, total


@dataclass(frozen=True)
class Knots:
    """Knots `spacing` days apart, whose last interval ends with the last of the `days`."""

    days: int
    spacing: int

    @cached_property
    def interval(self) -> Ints:
        """Each day's interval j, where knots j to j + 2 are not zero."""
        return (np.arange(self.days) + -self.days % self.spacing) // self.spacing

    @property
    def size(self) -> int:
        return int(self.interval[-1]) + 3

    @cached_property
    def basis(self) -> sparse.csr_array:
        """The (days, knots) matrix of the splines' values."""
        u = ((np.arange(self.days) - self.days) % self.spacing + 0.5) / self.spacing
        values = np.column_stack([(1 - u) ** 2 / 2, 0.5 + u * (1 - u), u**2 / 2]).ravel()
        columns = (self.interval[:, None] + np.arange(3)).ravel()
        return sparse.csr_array((values, columns, 3 * np.arange(self.days + 1)))

    def curves(self, values: Floats) -> Floats:
        """Turn (n, knots) values into (n, days) curves."""
        return np.ascontiguousarray((self.basis @ values.T).T)

    def totals(self, days: Floats) -> Floats:
        """Share (n, days) values out among the knots: the transpose of `curves`."""
        return np.asarray((self._transpose @ days.T).T)

    def variance(self, band: Floats) -> Floats:
        """Return a curve's on each day, from the band (knots, 3) of its values' covariance."""
        values, at = self.basis.data.reshape(-1, 3).T, self.interval
        pairs = ((i, d) for i in range(3) for d in range(3 - i))
        return total((1 + (d > 0)) * values[i] * values[i + d] * band[at + i, d] for i, d in pairs)

    @lru_cache(4)  # noqa: B019  Knots are small, and equal ones share an entry.
    def dense(self, days: int) -> Floats:
        """Return the splines (knots, days) that reach into the last `days`."""
        return self.basis[-days:, self.interval[-days] :].toarray().T

    @cached_property
    def _transpose(self) -> sparse.csr_array:
        return sparse.csr_array(self.basis.T)
