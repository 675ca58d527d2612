"""The uncertainty of a penalised R, in time linear in the cells and the edges.

The inverse of the quadratic's matrix H holds the noise and, through W, the changes of slope that
smoothing may have flattened. Without Q its diagonal is exact, by selected inversion. What pooling
then saves is a ratio between random solves with and without Q, which varies slowly in time.

H⁻¹ spreads that error evenly, whereas the penalties err most at a sharp turn and where neighbours
part. So part of it is replaced by how far R moves when each penalty is relaxed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats, last_marked
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations
from epijoint.paper.solvers.conjugate_gradients import ConjugateGradients
from epijoint.paper.solvers.coupling import Coupling
from epijoint.paper.solvers.pentadiagonal import inverse_diagonal
from epijoint.paper.uncertainty.quadratic import Quadratic

_PROBES = 12
_RATIO_DAYS = 10.0
_RELAXED, _SHIFT_DAYS = 1 / 8, 2.0
# The weights of H⁻¹ and of the shift in time, calibrated on simulated epidemics. H⁻¹ weighs more
# without neighbours and on few cases, where a missed turn is less likely to show as a shift.
_ALWAYS, _IF_UNPOOLED, _IF_FEW, _TIME_SHIFT_SHARE = 0.5, 0.4, 0.3, 2.0
_FEW_CASES, _LEVEL_DAYS = 10.0, 5.0
# A turn that has only just begun leaves no trace in the fit, so H⁻¹ is too small near the end.
_UNSEEN_TURN, _TURN_DAYS = 0.4, 3.0


@dataclass(frozen=True, eq=False)
class PoissonRate:
    """R (C, T) as if it were a count of `r`·`exposure` seen on that `exposure`.

    That is normal with variance r/exposure when cases are many, and keeps the likelihood's upper
    bound when they are few, where a normal interval would shrink to nothing with R.
    """

    r: Floats
    exposure: Floats

    def interval(self, level: float) -> tuple[Floats, Floats]:
        """Return Wilson's score interval for a Poisson mean."""
        half = special.ndtri((1 + level) / 2) / (2 * np.sqrt(self.exposure))
        root = np.sqrt(half**2 + self.r)
        return (root - half) ** 2, (root + half) ** 2

    def above_one(self) -> Floats:
        return special.ndtr((self.r - 1) * np.sqrt(self.exposure))


def variance(
    quadratic: Quadratic, coupling: Coupling, exposure: Floats, rng: np.random.Generator
) -> Floats:
    """Return the part of R's variance (C, T) that H⁻¹ accounts for. `exposure` is Φ/γ."""
    alone, share = diagonal_of_inverse(quadratic, coupling, rng)
    few = _FEW_CASES / (_FEW_CASES + ndimage.gaussian_filter1d(exposure, _LEVEL_DAYS, axis=1))
    return alone * share * (_ALWAYS + _IF_UNPOOLED * share + _IF_FEW * few)


def diagonal_of_inverse(
    quadratic: Quadratic, coupling: Coupling, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the diagonal of H⁻¹ without Q, and the share of it that remains with Q."""
    size = len(quadratic.h)
    alone = quadratic.factorised(Coupling(Graph.empty(size), 0.0))
    diagonal = np.empty_like(quadratic.h)
    inverse_diagonal(np.arange(size), alone.factors, diagonal)
    if not coupling.graph.weight.size:
        return diagonal, np.ones_like(diagonal)
    return diagonal, _pooled_share(quadratic, alone, coupling, rng)


def penalty_bias(quadratic: Quadratic, coupling: Coupling, centre: Floats) -> Floats:
    """Return the squared shift (C, T) from the minimum `centre` when the penalties are relaxed."""
    shift = _TIME_SHIFT_SHARE * (quadratic.minimum(coupling, 1e-3, _RELAXED) - centre) ** 2
    if coupling.graph.weight.size:
        weaker = Coupling(coupling.graph, _RELAXED * coupling.strength / 2)
        shift += (quadratic.minimum(weaker, 1e-3) - centre) ** 2
    return ndimage.gaussian_filter1d(shift, _SHIFT_DAYS, axis=1)


def _pooled_share(
    quadratic: Quadratic, alone: ConjugateGradients, coupling: Coupling, rng: np.random.Generator
) -> Floats:
    """Return diag H⁻¹ with Q over diag H⁻¹ without it.

    For b of covariance M = H − Q ⊗ I, x = H⁻¹b and y = M⁻¹b, the mean of xy is diag H⁻¹ and the
    mean of y² is diag M⁻¹.
    """
    h, w, pooled = quadratic.h, quadratic.w, quadratic.factorised(coupling)
    size, days = h.shape
    x, y, both, own = np.zeros((4, size, days))
    root_h, root_w, second = np.sqrt(h), np.sqrt(w), np.zeros((size, days + 2))
    for _ in range(_PROBES):
        second[:, 2:-2] = (root_w * rng.standard_normal(w.shape))[:, :-2]
        b = root_h * rng.standard_normal(h.shape) + np.diff(second, 2, axis=1)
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


def end_inflation(data: Observations) -> Floats:
    """Return the factor (C, T) on the variance, which is 1 far from the last report."""
    after = np.arange(data.a.shape[1]) - last_marked(data.a > 0)[:, None]
    return 1 + _UNSEEN_TURN * np.exp(np.minimum(after, 0) / _TURN_DAYS)
