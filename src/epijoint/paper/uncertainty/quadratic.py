"""J near a fit, as a quadratic with matrix H = diag(a/R) + DᵀWD + Q ⊗ I.

W = λ/|DR| turns the ℓ₁ penalty into a square. With |DR| averaged over nearby days, a corner
may sit a little earlier or later, as the data allow. The quadratic's minimum is then to J's what
a posterior's mean is to its mode, and H⁻¹ serves as a covariance.
"""

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats
from epijoint.model.objective import CURVATURE_SCALE, Observations
from epijoint.paper.solvers.conjugate_gradients import ConjugateGradients
from epijoint.paper.solvers.coupling import Coupling

_CURVATURE_DAYS = 2.0
_USUAL_SHARE = 0.25
_STIFFNESS = 0.8
# Below this R, the likelihood's curvature would claim more than a few cases can say.
_LOWEST_R = 0.2


class Quadratic:
    """The (C, T) arrays `h` = a/R and `w` = W around `r`."""

    def __init__(self, data: Observations, r: Floats, lambda_time: float) -> None:
        self.level = np.maximum(r, _LOWEST_R)
        self.h, self._right_side = data.a / self.level, data.z / self.level
        curvature = np.abs(np.diff(r, 2, axis=1))
        near = ndimage.gaussian_filter1d(curvature, _CURVATURE_DAYS, axis=1)
        usual = curvature.mean(axis=1, keepdims=True)
        limit = CURVATURE_SCALE * lambda_time
        self.w = np.zeros_like(r)
        self.w[:, :-2] = _STIFFNESS * limit / (near + _USUAL_SHARE * (usual - near) + 1e-3 / limit)

    def factorised(self, coupling: Coupling, stiffness: float = 1.0) -> ConjugateGradients:
        solver = ConjugateGradients(coupling, self.h.shape[1])
        solver.factorise(np.arange(len(self.h)), self.h, stiffness * self.w)
        return solver

    def minimum(self, coupling: Coupling, tolerance: float, stiffness: float = 1.0) -> Floats:
        """Return the R that minimises the quadratic, with W scaled by `stiffness`."""
        r = np.empty_like(self.h)
        self.factorised(coupling, stiffness).solve(self._right_side, r, tolerance)
        return np.maximum(r, 0)
