"""J(R, L) = Σ ω KL(Z | RΦ) + λ_T Σ_c ‖D₂R_c‖₁ + λ_S Σ_t R_tᵀ L R_t + λ_L ‖L‖²_F."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from epijoint.arrays import Floats, Ints, Mask
from epijoint.model.graph import Graph

# The paper's D₂ is (1, −2, 1) times this.
CURVATURE_SCALE = 0.25
_ANCHOR = 0.01
# The floor on the standard deviation of a constant series, as a share of its level.
_LEAST_SPREAD = 1e-3
_BLOCK_CELLS = 50_000


@dataclass(frozen=True, eq=False)
class Observations:
    """The data as the objective sees it: ω KL(Z | RΦ) = KL(z | R a), with (C, T) arrays.

    `z` is ωZ and `a` is ωΦ. Both are zero on a day that says nothing about R.
    """

    z: Floats
    a: Floats

    @classmethod
    def weigh(cls, counts: Floats, infectiousness: Floats, weight: Floats | float) -> Observations:
        """Apply the weights ω, and leave out days with Φ = 0."""
        weight = np.where(infectiousness > 0, weight, 0.0)
        return cls(
            np.ascontiguousarray(weight * counts), np.ascontiguousarray(weight * infectiousness)
        )

    def among(self, territories: Ints) -> Observations:
        return Observations(self.z[territories], self.a[territories])

    def scaled(self, weight: Floats | Mask) -> Observations:
        return Observations(self.z * weight, self.a * weight)

    def anchored(self) -> Observations:
        """Add a sliver of a case a day at R = 1, so that R cannot stray where there is no data."""
        return Observations(self.z + _ANCHOR, self.a + _ANCHOR)

    def misfit(self, r: Floats | float) -> Floats:
        """Return each cell's term of the data fidelity."""
        return special.kl_div(self.z, self.a * r)


@dataclass(frozen=True, eq=False)
class Penalties:
    """λ_T, λ_S and λ_L."""

    time: float
    space: float = 0.0
    graph: float = 0.0


def paper_weights(counts: Floats, missing: Mask) -> Floats:
    """Return the paper's ω as a (C, 1) array: one over each row's standard deviation."""
    days = np.maximum((~missing).sum(axis=1, keepdims=True), 1)

    def mean(values: Floats) -> Floats:
        return np.where(missing, 0, values).sum(axis=1, keepdims=True) / days

    level = mean(counts)
    spread = np.maximum(np.sqrt(mean((counts - level) ** 2)), _LEAST_SPREAD * level)
    return 1 / np.where(spread > 0, spread, 1)


def objective(data: Observations, r: Floats, graph: Graph, penalties: Penalties) -> float:
    """Return J at R (C, T) and the graph's Laplacian."""
    curvature = CURVATURE_SCALE * np.sum(penalties.time * np.abs(np.diff(r, 2, axis=1)))
    return float(data.misfit(r).sum() + curvature + graph_terms(r, graph, penalties))


def graph_terms(r: Floats, graph: Graph, penalties: Penalties) -> float:
    """Return the two terms of J that involve the graph."""
    if not graph.weight.size:
        return 0.0
    roughness, step = 0.0, max(_BLOCK_CELLS // r.shape[1], 1)
    for start in range(0, graph.weight.size, step):
        part = slice(start, start + step)
        apart = r[graph.source[part]] - r[graph.target[part]]
        roughness += np.einsum("e,et,et->", graph.weight[part], apart, apart)
    frobenius = np.sum(graph.degree**2) + 2 * np.sum(graph.weight**2)
    return float(penalties.space * roughness + penalties.graph * frobenius)
