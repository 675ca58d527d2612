"""How a series begins: with an outbreak's first cases, or in the middle of an epidemic."""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.repair.outliers import Comparison
from epijoint.repair.reports import from_first, quantile, ratio, shifted

# Cases a day that no outbreak has from its first days on.
_ESTABLISHED = 20.0
# A first report this many times the level after it is a running total, not a seed.
_RUNNING_TOTAL = 25.0
_FEW_CASES = 5.0
# How far above the next ones a first report must be to be a seed, and to be left out.
_SEED, _EARLIER = 1.8, 2.5
# Where batches are the habit, this much and this many extra cases show a first report to be one.
_BATCH, _BATCH_CASES = 1.5, 12.0


@dataclass(frozen=True, eq=False)
class Start:
    """The start of each territory's series.

    Attributes
    ----------
    started : (C,) boolean array
        Whether it begins with an outbreak's first cases.
    opening : (C, T) boolean array
        The days of the first report that has cases.
    unusable : (C, T) boolean array
        Zeros from before reporting began, and a first report that holds earlier cases.
    """

    started: Mask
    opening: Mask
    unusable: Mask


def find_start(compared: Comparison, cases: Floats, period: int) -> Start:
    """Judge each territory's first report with cases by the zeros before and the reports after."""
    reports, rate = compared.reports, compared.rate
    leading = reports.covered & ~from_first(cases > 0)
    positive = np.flatnonzero(rate > 0)
    rows, places = np.unique(reports.row[positive], return_index=True)
    first = positive[places]

    following = reports.around(rate, range(1, 10), first)
    early, later = quantile(following[:, :2]), quantile(following[:, 3:])
    level = np.full(rate.size, np.nan)
    # A steady fall is followed back to the first report.
    fall = ratio(following[:, :3], following[:, 1:4], 1).min(axis=1)
    nearest = np.where(fall > 1, fall, period > 1) * following[:, 0]
    level[first] = np.fmax(quantile(following[:, :3]), nearest)
    stands_out = compared.above(level, _SEED * compared.leeway)[first]
    running_total = stands_out & (rate[first] > _RUNNING_TOTAL * np.fmax(level[first], later))

    # Cases seeded on one day are followed by a lull, until those they infected fall ill.
    lull = (early < 0.5 * later) & (rate[first] > 2 * later) & (period == 1)
    lull &= np.nansum(reports.around(reports.span.astype(float), range(1, 10), first), axis=1) <= 13
    seeded = stands_out & lull & ~running_total
    opening_level = np.fmin(quantile(following[:, :3]), rate[first]) / period
    sudden = ~seeded & (
        (opening_level > np.maximum(_ESTABLISHED, 3 * compared.lump[first]))
        | (running_total & (early > 0))
    )
    zeros = leading.sum(axis=1)[rows]
    quiet_before = (zeros >= max(7 // period, 2)) | ((zeros >= 3) & (rate[first] <= _FEW_CASES))

    started, late = np.zeros((2, len(cases)), dtype=bool)
    started[rows] = seeded | (quiet_before & ~sudden)
    holds_earlier = compared.above(level, _EARLIER * compared.leeway)[first]
    if period == 1:
        holds_earlier |= _is_batch(compared, first)
    holds_earlier &= ~started[rows]
    late[rows] = sudden | holds_earlier
    opening, dropped = np.zeros((2, rate.size), dtype=bool)
    opening[first], dropped[first] = True, holds_earlier
    return Start(
        started, reports.on_days(opening), (leading & late[:, None]) | reports.on_days(dropped)
    )


def _is_batch(compared: Comparison, first: Ints) -> Mask:
    """Tell which first reports cover several days, as the reports after them do."""
    reports, rate = compared.reports, compared.rate[first]
    batch_ends = np.zeros_like(reports.covered)
    batch_ends[reports.row, reports.last] = reports.span > 1
    week_later = shifted(batch_ends, -7)[reports.row[first], reports.last[first]]
    next_span = reports.around(reports.span.astype(float), [1], first)[:, 0]
    level = np.fmax(quantile(compared.after[first]), compared.after[first, 0])
    return (week_later | (next_span > 2)) & (
        rate > np.maximum(_BATCH * level, level + _BATCH_CASES)
    )
