"""Find, from the counts alone, territories that are exactly the sum of some others."""

import math

import numpy as np

from epijoint.reading.grid import Mask, Values

#: The search takes longer than reading does in a table with more territories.
MOST_SEARCHED = 600
_MOST_DATES = 700
#: For more, least squares without signs is far quicker, but needs more dates than candidates.
_MOST_CANDIDATES = 120
#: An equality must be this many powers of 2 rarer than chance would make it.
_MARGIN = 10


def exact_sums(values: Values) -> Mask:
    """Mark the rows that equal the sum of two or more others, at any depth of nesting."""
    found = np.zeros(len(values), dtype=bool)
    if not 2 < len(values) <= MOST_SEARCHED:
        return found
    busiest = np.argsort(-np.nansum(values, axis=0), kind="stable")[:_MOST_DATES]
    values = values[:, busiest]
    # A missing part may have been left out of its total, or be known to it.
    complete = ~np.isnan(values[~np.isnan(values).all(axis=1)]).any(axis=0)
    for table in [values] if complete.all() else [values, values[:, complete]]:
        _search(table, found)
    return found


def _search(values: Values, found: Mask) -> None:
    filled = np.nan_to_num(values)
    order = np.argsort(filled.sum(axis=1), kind="stable")
    order = order[filled[order].any(axis=1)]
    if len(order) < 3:
        return
    # A sum of smaller rows has nothing left once they are projected out.
    left = np.zeros(len(order))
    left[: min(filled[order].shape)] = np.abs(np.diag(np.linalg.qr(filled[order].T, mode="r")))
    suspects = left < 1e-8 * np.linalg.norm(filled[order], axis=1)
    # Corrections can make a part larger than its total.
    regular = filled.min(axis=0) >= 0
    inner = np.zeros(len(values), dtype=bool)
    for rank in np.flatnonzero(suspects):
        row, smaller = order[rank], order[:rank]
        whole, known = filled[row], ~np.isnan(values[row])
        if found[row] or _surprise(whole) < _MARGIN:
            continue
        ceiling = np.where(regular & known, whole, np.inf)
        smaller = smaller[(filled[smaller] <= ceiling).all(axis=1)]
        # The fewer the candidates, the surer the fit, so regions stand in for their districts.
        for left_out in (inner, found) if found[smaller].any() else (found,):
            rows = smaller[~left_out[smaller]]
            enough = (filled[rows].sum(axis=0) >= whole)[regular & known].all()
            if len(rows) > 1 and enough:
                parts = rows[_parts_of(whole[known], filled[np.ix_(rows, known)], len(order))]
                if len(parts):
                    found[row], inner[parts] = True, True
                    break


def _parts_of(whole: Values, candidates: Values, territories: int) -> Mask:
    """Mark the candidates that add up to a series, or none."""
    from scipy.optimize import nnls  # takes longer to import than most files to read

    none = np.zeros(len(candidates), dtype=bool)
    try:
        if len(candidates) <= _MOST_CANDIDATES:
            chosen = nnls(candidates.T, whole)[0] > 0.5
        elif len(candidates) < len(whole):
            products = candidates @ candidates.T + 1e-9 * np.eye(len(candidates))
            chosen = np.linalg.solve(products, candidates @ whole) > 0.5
        else:
            chosen = ~none
    except (RuntimeError, np.linalg.LinAlgError):  # no solution was reached
        return none
    parts = candidates[chosen]
    if len(parts) < 2 or not np.allclose(parts.sum(axis=0), whole, rtol=0, atol=1e-6):
        return none
    # Multiples of one curve prove nothing, and enough rare cases can make up any series.
    varied = 2 * np.linalg.matrix_rank(parts) > len(parts)
    choices = math.log2(math.comb(territories, len(parts)))
    return chosen if varied and _surprise(whole) > choices + _MARGIN else none


def _surprise(counts: Values) -> float:
    """Return the bits that it takes to match Poisson counts of these sizes by chance."""
    return float(np.log2(2 * np.pi * np.e * counts[counts >= 1]).sum() / 2)
