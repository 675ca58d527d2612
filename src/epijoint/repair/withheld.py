"""Give a backlog's cases back to the days that visibly lack them."""

import numpy as np

from epijoint.arrays import Floats, Mask, ratio, shifted
from epijoint.model.windows import window_mean, window_sum
from epijoint.repair.limits import DEVIATIONS
from epijoint.repair.outliers import Comparison

# How many days before a backlog are searched, and how many show the level beside a step.
_LONGEST, _SIDE = 35, 4
# The smallest step that counts, on the log scale.
_LEAST_STEP = 0.25


def withheld_cases(compared: Comparison, backlogs: Mask, known: Mask, cases: Floats) -> Floats:
    """Return (C, T) cases to add to the days before each backlog.

    If a share of the cases was held back for some days, the counts step down where that began and
    up again after the backlog, both by the factor that the backlog's excess would make good. Most
    backlogs show no such steps, as their cases are of unknown age, and nothing is added.

    Parameters
    ----------
    compared : Comparison
    backlogs : (N,) boolean array
        The reports that are backlogs.
    known : (C, T) boolean array
        The usable days, which those of the backlogs are not.
    cases : (C, T) array
    """
    added = np.zeros_like(cases)
    if not backlogs.any():
        return added
    reports = compared.reports
    ahead = window_mean(reports.on_days(compared.rate), known, 0, _SIDE - 1)
    behind = shifted(ahead, _SIDE)

    row, first = reports.row[backlogs, None], reports.first[backlogs, None]
    after = shifted(ahead, -1)[row, reports.last[backlogs, None]]
    excess = (compared.rate[backlogs, None] - after) * compared.exposure[backlogs, None]
    # Column k stands for holding back from k + 1 days before the backlog.
    start = np.maximum(first - 1 - np.arange(_LONGEST), 0)
    factor = 1 + ratio(excess, np.cumsum((cases * known)[row, start], axis=1), np.nan)

    def log(values: Floats) -> Floats:
        return np.log(np.where(values > 0, values, np.nan))

    due = log(factor)
    up = log(after) - log(behind[row, first])
    down = log(behind[row, start]) - log(ahead[row, start])
    # A trend adds to one step what it takes from the other.
    step = (up + down) / 2
    dispersion = compared.dispersion(np.flatnonzero(backlogs))[:, None]
    noise = np.sqrt(ratio(dispersion, _SIDE * behind[row, first], np.inf))
    fits = (np.minimum(up, down) > due / 2) & (np.abs(step - due) < due / 3)
    fits &= step > np.maximum(DEVIATIONS * noise, _LEAST_STEP)
    fits &= window_sum(known, 1, _SIDE)[row, reports.last[backlogs, None]] >= _SIDE - 1
    fits &= (first - start >= _SIDE - 1) & (start >= _SIDE)
    gain = np.where(fits, due * (2 * step - due), -np.inf)

    for k in np.flatnonzero(fits.any(axis=1)):
        best = gain[k].argmax()
        days = row[k, 0], slice(start[k, best], first[k, 0])
        added[days] += (factor[k, best] - 1) * cases[days] * known[days]
    return added
