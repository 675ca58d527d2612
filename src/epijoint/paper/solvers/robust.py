"""The outlier-robust temporal estimator, by a primal–dual interior-point method.

For each territory it minimises Σ KL(z | aR + O) + λ_T‖D₂R‖₁ + λ_O‖O‖₁ over R ≥ 0 and O. With
m = aR + O, O = o⁺ − o⁻, DR = p − q and λ = λ_T/4, the central path at μ is

    μ − au + Dᵀv − s = 0,   Rs = μ,   m(1 + u) = z + μ,
    o⁺(λ_O − u) = o⁻(λ_O + u) = p(λ − v) = q(λ + v) = μ.

Everything but ΔR is eliminated cell by cell, which leaves one pentadiagonal system per territory.
"""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.model.objective import CURVATURE_SCALE, Observations
from epijoint.paper.solvers.pentadiagonal import factorise, substitute

_TOLERANCE = 1e-9
_MOST_ITERATIONS = 300
_TO_BOUNDARY = 0.99
# Planes of the primal variables and of their partners. The last two days of p and q are padding.
_R, _M, _UP, _DOWN, _P, _Q = range(6)


@dataclass(frozen=True, eq=False)
class RobustFit:
    """R and O, both (C, T), and for each territory whether its optimality conditions hold."""

    r: Floats
    outliers: Floats
    solved: Mask


def fit_robust(data: Observations, lambda_time: float, lambda_outlier: float) -> RobustFit:
    """Fit each territory on its own, for λ_T > 0 and 0 < λ_O < 1. O is in the units of z."""
    size, days = data.z.shape
    limit = CURVATURE_SCALE * lambda_time
    mu = lambda_outlier * (data.z + data.a).mean(axis=1, keepdims=True) + 1e-12
    dual = np.empty((6, size, days))
    dual[_R], dual[_M], dual[_UP:_P], dual[_P:] = mu, 1, lambda_outlier, limit
    primal = mu / dual
    primal[_M] += data.z

    goal = _TOLERANCE * mu[:, 0]
    # A step of length α leaves 1 − α of the residual of the linear conditions.
    residual, length = np.ones((2, size))
    solved = np.zeros(size, dtype=bool)
    for _ in range(_MOST_ITERATIONS):
        products = primal * dual
        products[_M] = np.abs(products[_M] - data.z)
        level = products.mean(axis=(0, 2))
        solved = (level < goal) & (residual < _TOLERANCE)
        rows = np.flatnonzero(~solved)
        if not rows.size:
            break
        # A short step means that the point is badly centred, so the next aims less far.
        target = np.maximum(level * np.clip(1 - length, 0.15, 0.7), goal / 10)[rows, None]
        x, w = primal[:, rows], dual[:, rows]
        dx, dw = _direction(data.among(rows), x, w, target)
        strain = np.maximum(-dx / x, -dw / w).max(axis=(0, 2))
        length[rows] = _TO_BOUNDARY / np.maximum(strain, _TO_BOUNDARY)
        primal[:, rows], dual[:, rows] = x + length[rows, None] * dx, w + length[rows, None] * dw
        residual[rows] *= 1 - length[rows]
    return RobustFit(primal[_R], primal[_UP] - primal[_DOWN], solved)


def _direction(data: Observations, x: Floats, w: Floats, mu: Floats) -> tuple[Floats, Floats]:
    """Return Newton's step to the central path at `mu`, for the variables x and partners w."""
    r, a = x[_R], data.a
    # Each variable moves to `aimed − ratio·Δpartner`.
    aimed, ratio = mu / w, x / w
    aimed[_M] += data.z / w[_M]
    give = ratio[_M] + ratio[_UP] + ratio[_DOWN]
    excess = aimed[_M] - a * r - aimed[_UP] + aimed[_DOWN]
    stiffness = 1 / (ratio[_P] + ratio[_Q])
    stiffness[:, -2:] = 0
    d2 = _second_difference(r) - aimed[_P] + aimed[_Q]

    u, v = (w[_DOWN] - w[_UP]) / 2, (w[_Q] - w[_P]) / 2
    pull = np.diff(np.pad(v + stiffness * d2, ((0, 0), (2, 0))), 2, axis=1)
    right = a * (u + excess / give) - pull + mu / r - mu
    rows, dr = np.arange(len(r)), np.empty(r.shape)
    factors = np.empty((len(r), 3, r.shape[1]))
    diagonal = np.ascontiguousarray(a * a / give + 1 / ratio[_R])
    factorise(rows, diagonal, np.zeros(len(r)), np.ascontiguousarray(stiffness), factors)
    substitute(rows, factors, np.ascontiguousarray(right), dr)

    du, dv = (excess - a * dr) / give, stiffness * (d2 + _second_difference(dr))
    dw = np.array([(aimed[_R] - r - dr) / ratio[_R], du, -du, du, -dv, dv])
    dx = aimed - x - ratio * dw
    dx[_R] = dr
    return dx, dw


def _second_difference(r: Floats) -> Floats:
    """Return DR, padded to the shape of R."""
    d2 = np.zeros(r.shape)
    d2[:, :-2] = np.diff(r, 2, axis=1)
    return d2
