"""Which territories a total is made of."""

import numpy as np
from scipy.optimize import nnls

from epijoint.arrays import Floats, Mask

# A total may hold a few cases of unknown place.
_UNASSIGNED = 0.02
_MOST_SEARCHED = 600


def adds_up(total: Floats, parts: Floats, recent: int) -> bool:
    """Say whether two series agree, over all of the total's reports and over its `recent` last."""
    known = ~np.isnan(total)
    gap, size = np.abs(total - parts)[known], np.abs(total[known])
    spans = slice(None), slice(-recent, None)
    return bool(size.any()) and all(gap[s].sum() <= _UNASSIGNED * size[s].sum() for s in spans)


def exact_parts(total: Floats, counts: Floats) -> Mask:
    """Mark the rows of (C, T) counts whose sum is the total; none if there are no such rows."""
    known = ~np.isnan(total)
    total, counts = total[known], counts[:, known]
    parts = counts.any(axis=1) & (counts.sum(axis=1) < total.sum())
    if 1 < parts.sum() <= _MOST_SEARCHED:
        try:
            parts[parts] = nnls(counts[parts].T, total)[0] > 0.5
        except RuntimeError:  # No solution was reached.
            parts[:] = False
    return parts & np.allclose(counts[parts].sum(axis=0), total, rtol=0, atol=1e-6)
