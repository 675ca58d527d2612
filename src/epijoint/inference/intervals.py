"""The uncertainty of a penalised R, in time linear in the cells and the edges.

Near the fit, J is replaced by a quadratic with matrix H = diag(a/R) + DᵀWD + Q ⊗ I, and H⁻¹ is
read as a covariance. It holds the noise and, through W, the bends that smoothing may have
flattened. Without Q its diagonal is exact, by selected inversion. What pooling then saves is the
ratio of variances between random solves with and without Q, which varies slowly in time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats
from epijoint.model.graph import Graph
from epijoint.model.objective import CURVATURE_SCALE, Observations, Penalties
from epijoint.solvers.conjugate_gradients import ConjugateGradients
from epijoint.solvers.coupling import Coupling
from epijoint.solvers.pentadiagonal import inverse_diagonal

_PROBES = 12
_RATIO_DAYS = 10.0
_BEND_DAYS = 3.0
_STIFFNESS = 1.0
_NOISE = 1.0
_FLOOR = 1.0
_POOL = 1.0


@dataclass(frozen=True, eq=False)
class Belief:
    """R (C, T) as if it were a count of `r`·`exposure` seen on that `exposure`.

    That is normal with variance r/exposure when cases are many, and keeps the likelihood's upper
    bound when they are few, where a normal interval would shrink to nothing with R.
    """

    r: Floats
    exposure: Floats

    def interval(self, level: float) -> tuple[Floats, Floats]:
        z = special.ndtri((1 + level) / 2)
        return self.quantile(-z), self.quantile(z)

    def quantile(self, z: Floats | float) -> Floats:
        """Return R at a standard normal score: Wilson's score interval for a Poisson mean."""
        half = z / (2 * np.sqrt(self.exposure))
        return (half + np.sqrt(half**2 + self.r)) ** 2

    def above_one(self) -> Floats:
        return special.ndtr((self.r - 1) * np.sqrt(self.exposure))

    def widened(self, relative_variance: Floats) -> "Belief":
        return Belief(self.r, 1 / (1 / self.exposure + relative_variance * self.r))


def exposure(
    data: Observations,
    r: Floats,
    graph: Graph,
    penalties: Penalties,
    precision: Floats | float,
    rng: np.random.Generator,
) -> Floats:
    """Return R/variance for each cell. `precision` is 1/(ωγ), by which J understates the data."""
    size, days = r.shape
    level = np.maximum(ndimage.gaussian_filter1d(r, _BEND_DAYS, axis=1), 0.2)
    h = _NOISE * data.anchored().a / level
    limit = CURVATURE_SCALE * penalties.time
    bend = ndimage.gaussian_filter1d(np.abs(np.diff(r, 2, axis=1)), _BEND_DAYS, axis=1)
    w = np.zeros((size, days))
    w[:, :-2] = (
        _STIFFNESS
        * limit
        / (bend + _FLOOR / (limit * np.broadcast_to(precision, r.shape)[:, 1:-1]))
    )
    rows = np.arange(size)
    alone = ConjugateGradients(Coupling(Graph.empty(size), 0.0), days)
    alone.factorise(rows, h, w)
    variance = np.empty((size, days))
    inverse_diagonal(rows, alone.factors, variance)
    if graph.weight.size and penalties.space:
        variance *= _pooled_share(alone, Coupling(graph, _POOL * penalties.space), h, w, rng)
    return precision * level / variance


def _pooled_share(
    alone: ConjugateGradients, coupling: Coupling, h: Floats, w: Floats, rng: np.random.Generator
) -> Floats:
    """Return diag H⁻¹ with Q over diag H⁻¹ without it.

    For b of covariance M = H − Q ⊗ I, x = H⁻¹b and y = M⁻¹b, the mean of xy is diag H⁻¹ and the
    mean of y² is diag M⁻¹.
    """
    size, days = h.shape
    pooled = ConjugateGradients(coupling, days)
    pooled.factorise(np.arange(size), h, w)
    x, y, both, own = np.zeros((4, size, days))
    for _ in range(_PROBES):
        bends = np.pad((np.sqrt(w) * rng.standard_normal(w.shape))[:, :-2], ((0, 0), (2, 2)))
        b = np.sqrt(h) * rng.standard_normal(h.shape) + np.diff(bends, 2, axis=1)
        alone.solve(b, y, 0.0)
        pooled.solve(b, x, 1e-2)
        both += x * y
        own += y * y
    share = ndimage.gaussian_filter1d(both / own, _RATIO_DAYS, axis=1)
    # No pooling can be better than that of a whole component.
    totals = np.zeros((coupling.sizes.size, days))
    slow = ndimage.gaussian_filter1d(h, _RATIO_DAYS, axis=1)
    np.add.at(totals, coupling.labels, slow)
    return np.clip(share, np.maximum(slow / totals[coupling.labels], 0.02), 1)
