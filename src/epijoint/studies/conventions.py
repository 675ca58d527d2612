"""Counts as the paper's estimators see them."""

import numpy as np

from epijoint.arrays import Floats
from epijoint.model.infectiousness import fill_gaps, infectiousness
from epijoint.model.objective import Observations

# The floor on the standard deviation of a constant series, as a share of its level.
_LEAST_SPREAD = 1e-3


def paper_data(counts: Floats, weights: Floats) -> tuple[Observations, Observations]:
    """Return Z and Φ, then ωZ and ωΦ, for (C, T + 1) counts whose first day only seeds Φ."""
    filled = fill_gaps(np.maximum(counts, 0))
    past = infectiousness(filled, weights, renormalise=True)[:, 1:]
    seen = np.ma.masked_array(filled, np.isnan(counts))[:, 1:]
    plain = Observations.weigh(seen.data, past, np.where(seen.mask, 0.0, 1.0))
    spread = np.maximum(seen.std(axis=1), _LEAST_SPREAD * seen.mean(axis=1)).filled(0)
    return plain, plain.scaled(1 / np.where(spread > 0, spread, 1)[:, None])
