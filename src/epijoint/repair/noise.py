"""How noisy each territory's reports are, judged so that faults do not count as noise."""

import numpy as np
from scipy import special

from epijoint.arrays import Floats, Ints, ratio
from epijoint.repair.limits import LEAST_DISPERSION
from epijoint.repair.reports import REACH, Reports, quantile

# Noise is judged from the reports within reach, by a quantile that survives ties.
_QUANTILE = 0.7


def squared_steps(reports: Reports, total: Floats, exposure: Floats) -> Floats:
    """Return the square of the step to each report, on a scale where Poisson's averages 1.

    `exposure` is how many days' worth of cases a report should hold.
    """
    root = np.sqrt(total / exposure)
    before, exposure_before = np.roll(root, 1), np.roll(exposure, 1)
    steps = 4 * (root - before) ** 2 / (1 / exposure + 1 / exposure_before)
    steps[root + before == 0] = steps[reports.ends[0]] = np.nan
    return steps


def dispersion(reports: Reports, steps: Floats, of: Ints) -> Floats:
    """Estimate variance over mean near some reports, given in order, from the `squared_steps`."""
    # Once in seven reports is enough, and far faster.
    anchors = of - (of - reports.oldest[of]) % 7
    new = np.diff(anchors, prepend=-1) > 0
    near = reports.around(steps, range(-REACH, REACH + 1), anchors[new])
    estimate = quantile(near, _QUANTILE) / special.chdtri(1, 1 - _QUANTILE)
    return np.fmax(estimate, LEAST_DISPERSION).repeat(np.diff(np.flatnonzero(new), append=of.size))


def deviations(seen: Floats, expected: Floats, dispersion: Floats) -> Floats:
    """Return Anscombe's residual: by how many standard deviations counts exceed the expected."""
    return 2 * (np.sqrt(seen / dispersion + 3 / 8) - np.sqrt(expected / dispersion + 3 / 8))


def count_unit(cases: Floats, period: int) -> Floats:
    """Return (C, 1) γ for each row that looks like γ times Poisson counts, and 1 for the others."""
    smallest = np.where(cases > 0, cases, cases.max(axis=1, keepdims=True)).min(axis=1)
    units = ratio(cases, smallest[:, None])
    # Rounding to whole cases moves a multiple of γ by half a case, and γ itself likewise.
    scaled = (np.abs(units - np.round(units)) * smallest[:, None] <= (units + 1) / 2).all(axis=1)
    # Batches of a round number are far rougher than Poisson counts, for which this ratio is 1.
    scaled &= ratio((np.diff(units, 2, axis=1) ** 2).sum(axis=1), 6 * units.sum(axis=1)) < 2.5
    # Round numbers that repeat from day to day, or from week to week, are not random.
    for lag in (1, 7 // period):
        now, then = cases[:, lag:], cases[:, :-lag]
        scaled &= (now != then).sum(axis=1) >= 0.45 * (now + then > 0).sum(axis=1)
    # One or two reports are multiples of something by accident.
    scaled &= (cases > 0).sum(axis=1) > 2
    return np.where(scaled, np.maximum(smallest, 1), 1)[:, None]
