"""The cell-by-cell arithmetic of the interior-point method.

With λ = λ_T/4, Q = 2λ_S L and DR = p − q, the central path at μ is

    a + μ − y + Dᵀv + QR = 0,   yR = z + μ,   (λ − v)p = μ,   (λ + v)q = μ,   DR = p − q.

The μ beside a makes the barrier μ(R − ln R), so that an R which nothing determines goes to 1
and not to infinity. A point or a direction is a (6, C, T) array; λ − v and λ + v are stored,
as v itself would round them away, and the last two days of the last four planes are padding.
"""

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.solvers.compilation import kernel

R, Y, P, Q, ABOVE, BELOW = range(6)
# Planes of the Newton system.
DIAGONAL, STIFFNESS, GRADIENT, RIGHT_SIDE = range(4)
# W stays below λ over this. Beyond, the rounding of DR would swamp the step in v.
_LEAST_D2 = 1e-9
# The share of its value on the path below which y may not fall.
_LEAST_Y = 0.2


@kernel
def linearise(
    rows: Ints, z: Floats, a: Floats, point: Floats, system: Floats, gaps: Floats, rest: Floats
) -> None:
    """Fill in the Newton matrix and the gradient, whose plane holds QR on entry.

    Also gives each row's duality gap, and in `rest` its share of the penalties.
    """
    days = z.shape[1]
    v = np.zeros(days + 2)
    for c in rows:
        r, y, p, q = point[R, c], point[Y, c], point[P, c], point[Q, c]
        above, below, gradient = point[ABOVE, c], point[BELOW, c], system[GRADIENT, c]
        gap = penalty = 0.0
        for t in range(days - 2):
            v[t + 2] = (below[t] - above[t]) / 2
        for t in range(days - 2):
            give = (p[t] + _LEAST_D2 / 2) * below[t] + (q[t] + _LEAST_D2 / 2) * above[t]
            system[STIFFNESS, c, t] = above[t] * below[t] / give
        for t in range(days - 2):
            d2 = r[t] - 2 * r[t + 1] + r[t + 2]
            gap += above[t] * d2 if d2 > 0 else -below[t] * d2
            penalty += (above[t] + below[t]) / 2 * abs(d2)
        for t in range(days):
            penalty += gradient[t] * r[t] / 2
            gradient[t] += a[c, t] + (v[t] - 2 * v[t + 1] + v[t + 2])
            # An upper bound on KL(z | gR), this cell's part of the gap, without the logarithm.
            implied = gradient[t] * r[t]
            gap += (implied - z[c, t]) ** 2 / (abs(implied) + 1e-150)
        for t in range(days):
            system[DIAGONAL, c, t] = y[t] / r[t]
        gaps[c], rest[c] = gap, penalty


@kernel
def complementarity(
    rows: Ints, z: Floats, point: Floats, direction: Floats, steps: Floats, out: Floats
) -> None:
    """Sum each row's complementary products, a step along the direction."""
    days = z.shape[1]
    for c in rows:
        step, total = steps[c], 0.0
        for t in range(days):
            r = point[R, c, t] + step * direction[R, c, t]
            product = r * (point[Y, c, t] + step * direction[Y, c, t])
            total += (product - z[c, t]) ** 2 / (product + z[c, t] + 1e-150)
        for t in range(days - 2):
            move = step * direction[BELOW, c, t]
            total += (point[P, c, t] + step * direction[P, c, t]) * (point[ABOVE, c, t] - move)
            total += (point[Q, c, t] + step * direction[Q, c, t]) * (point[BELOW, c, t] + move)
        out[c] = total


@kernel
def aim(
    rows: Ints, z: Floats, point: Floats, direction: Floats, system: Floats, mu: Floats,
    second_order: Floats,
) -> None:  # fmt: skip
    """Build the right side that leads to the central path at `mu`.

    `second_order` scales Mehrotra's correction from the direction given. That direction is then
    overwritten by the part of the new one that does not depend on ΔR.
    """
    days = z.shape[1]
    pull = np.zeros(days + 2)
    for c in rows:
        r, y, p, q = point[R, c], point[Y, c], point[P, c], point[Q, c]
        above, below, target, trust = point[ABOVE, c], point[BELOW, c], mu[c], second_order[c]
        dr, dy, dp, dq = direction[R, c], direction[Y, c], direction[P, c], direction[Q, c]
        dv, right = direction[BELOW, c], system[RIGHT_SIDE, c]
        for t in range(days - 2):
            dp[t] = (target + trust * dp[t] * dv[t]) / above[t] - p[t]
        for t in range(days - 2):
            dq[t] = (target - trust * dq[t] * dv[t]) / below[t] - q[t]
        for t in range(days - 2):
            excess = (r[t] - 2 * r[t + 1] + r[t + 2]) - (p[t] + dp[t]) + (q[t] + dq[t])
            pull[t + 2] = system[STIFFNESS, c, t] * excess
        for t in range(days - 2):
            dv[t] = pull[t + 2]
        for t in range(days):
            dy[t] = (z[c, t] + target - trust * dr[t] * dy[t]) / r[t] - y[t]
        for t in range(days):
            d2 = pull[t] - 2 * pull[t + 1] + pull[t + 2]
            right[t] = y[t] + dy[t] - system[GRADIENT, c, t] - target - d2


@kernel
def complete(
    rows: Ints, z: Floats, point: Floats, direction: Floats, system: Floats, mu: Floats,
    strain: Floats,
) -> None:  # fmt: skip
    """Derive the rest of the direction from ΔR; 1/strain is the step that reaches a bound.

    y only shapes the Newton matrix. Where R has to grow severalfold, it is therefore held up
    rather than allowed to cut the step short.
    """
    days = point.shape[2]
    worst = np.zeros(days)
    for c in rows:
        r, y, p, q = point[R, c], point[Y, c], point[P, c], point[Q, c]
        above, below = point[ABOVE, c], point[BELOW, c]
        dr, dy, dp, dq = direction[R, c], direction[Y, c], direction[P, c], direction[Q, c]
        dv = direction[BELOW, c]
        for t in range(days):
            least = _LEAST_Y * (z[c, t] + mu[c]) / (r[t] + max(dr[t], 0.0))
            dy[t] = max(dy[t] - y[t] / r[t] * dr[t], least - y[t])
            worst[t] = -dr[t] / r[t]
        for t in range(days - 2):
            dv[t] += system[STIFFNESS, c, t] * (dr[t] - 2 * dr[t + 1] + dr[t + 2])
        for t in range(days - 2):
            share = dv[t] / above[t]
            dp[t] += p[t] * share
            worst[t] = max(worst[t], share, -dp[t] / p[t])
        for t in range(days - 2):
            share = -dv[t] / below[t]
            dq[t] += q[t] * share
            worst[t] = max(worst[t], share, -dq[t] / q[t])
        most = 0.0
        for t in range(days):
            most = max(most, worst[t])
        strain[c] = most


@kernel
def advance(rows: Ints, point: Floats, direction: Floats, steps: Floats) -> None:
    """Move each row by its step."""
    for c in rows:
        for plane in range(6):
            source, step = (BELOW, -steps[c]) if plane == ABOVE else (plane, steps[c])
            for t in range(point.shape[2]):
                point[plane, c, t] += step * direction[source, c, t]
