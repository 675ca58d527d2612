"""Counts as the paper's estimators see them."""

import numpy as np

from epijoint.arrays import Floats
from epijoint.model.infectiousness import fill_gaps, infectiousness
from epijoint.model.objective import Observations


def paper_data(counts: Floats, weights: Floats) -> tuple[Observations, Observations]:
    """Return Z and Φ, then ωZ and ωΦ, for (C, T + 1) counts whose first day only seeds Φ."""
    filled = fill_gaps(np.maximum(counts, 0))
    past = infectiousness(filled, weights, renormalise=True)[:, 1:]
    plain = Observations.weigh(filled[:, 1:], past, 1.0 * ~np.isnan(counts[:, 1:]))
    return plain, plain.scaled(1 / np.maximum(filled[:, 1:].std(axis=1, keepdims=True), 1e-3))
