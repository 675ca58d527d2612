"""How far each territory departs from the common curve, around knots some days apart."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from epijoint.arrays import Floats, Ints
from epijoint.model.objective import Observations

# A value's variance times its cases, and the share that the next knot takes back. Noise that goes
# on to infect only overlaps with the next triangle's. Half of that of reporting cancels in Φ.
_INFECTING, _REPORTING = (0.6, -0.25), (0.33, 0.4)
# Beyond this many cases around a knot, more give a territory little more say in an average.
_ENOUGH_CASES = 40
# A common curve is a shared wave from this share of the departures' variance on. Unrelated curves
# reach a half by chance, and real epidemics have 2 or more.
_COMMON_WAVE = 0.6
# In standard errors. Unrelated waves often reach 6, since they are not quite stationary.
_BEYOND_CHANCE = 10


@dataclass(frozen=True, eq=False)
class Departures:
    """Log R less the mean of all territories (C, K), and the `cases` over γ behind each value.

    `values` are from a territory's own counts, which no pooling has drawn towards another's, and
    `fitted` from the posterior. `days` (K,) are the knots, and `common` their common curve.
    Noise gives a value the variance `noise` / cases, and the next knot takes back its `echo`.
    """

    values: Floats
    fitted: Floats
    cases: Floats
    days: Floats
    common: Floats
    noise: float
    echo: float

    @property
    def weights(self) -> Floats:
        return _weights(self.cases)

    @property
    def noise_variance(self) -> Floats:
        return self.noise / self.cases

    @property
    def variance(self) -> float:
        """That of the true departures."""
        squares = self.values**2 - self.noise_variance
        return max(float(np.average(squares, weights=self.weights**2)), 1e-4)

    def related(self) -> bool:
        """Whether the territories share a wave, or else patterns beyond what chance gives.

        Among unrelated curves, the cosine coefficients are uncorrelated.
        """
        common = np.average(self.common**2, weights=self.weights.sum(axis=0))
        # The mean of a few unrelated curves is a wave too.
        if common > (_COMMON_WAVE + 2 / len(self.values)) * self.variance:
            return True
        cosines = fft.dct(self.values * self.weights, norm="ortho")
        cosines /= np.linalg.norm(cosines, axis=1, keepdims=True) + 1e-12
        found, chance = np.triu(cosines.T @ cosines, 1) ** 2, np.triu(cosines.T**2 @ cosines**2, 1)
        return bool(np.sum(found - chance) > _BEYOND_CHANCE * np.sqrt(2 * np.sum(chance**2)))

    def whitened(self) -> "Departures":
        values = self.values.copy()
        for knot in range(1, values.shape[1]):
            values[:, knot] += self.echo * values[:, knot - 1]
        return replace(self, values=values)

    def at(self, knots: slice | Ints) -> "Departures":
        arrays = self.values, self.fitted, self.cases, self.days, self.common
        values, fitted, cases, days, common = (x[..., knots] for x in arrays)
        return Departures(values, fitted, cases, days, common, self.noise, self.echo)


@dataclass(frozen=True, eq=False)
class Daily:
    """The cases and Φ over γ, the posterior departures (C, T), and the common log R (T,).

    The noise is `infecting` if the cases that chance adds go on to infect others.
    """

    evidence: Observations
    curves: Floats
    common: Floats
    infecting: bool

    def part(self, days: slice, rows: slice | Ints = slice(None)) -> "Daily":
        evidence = Observations(self.evidence.z[rows, days], self.evidence.a[rows, days])
        return Daily(evidence, self.curves[rows, days], self.common[days], self.infecting)

    def departures(self, apart: int = 12) -> Departures:
        """Sum the days in overlapping triangles, whose tips are about this many days `apart`."""
        last = self.common.size - 1
        days = np.linspace(0, last, max(round(last / apart), 2) + 1)
        triangles = np.maximum(1 - abs(np.arange(last + 1)[:, None] - days) / days[1], 0)
        seen = self.evidence.z @ triangles
        expected = (self.evidence.a * np.exp(self.common)) @ triangles
        cases, means = (seen + expected) / 2 + 1e-9, triangles / triangles.sum(axis=0)
        # The bound keeps a backlog or a gap from deciding a territory's company.
        both = np.clip(np.log((seen + 2) / (expected + 2)), -1, 1), self.curves @ means
        values, fitted = (x - np.average(x, 0, _weights(cases)) for x in both)
        noise = _INFECTING if self.infecting else _REPORTING
        return Departures(values, fitted, cases, days, self.common @ means, *noise)


def _weights(cases: Floats) -> Floats:
    return cases / (cases + _ENOUGH_CASES)
