"""How a series begins: with an outbreak's first cases, or in the middle of an epidemic."""

import numpy as np

from epijoint.arrays import Floats, Ints, Mask, from_first, ratio, shifted
from epijoint.repair.limits import JUMP, OUTLIER, SPORADIC
from epijoint.repair.outliers import Comparison
from epijoint.repair.reports import Reports, quantile

# A first report this many times the level after it is a running total, not a seed.
_RUNNING_TOTAL = 25.0


def before_first_batch(reports: Reports, cases: Floats) -> Mask:
    """Mark the zeros that a first batch covers, if it is as long as the later ones."""
    rows, first = _first_with_cases(reports, reports.total(cases))
    last = reports.last[first]
    begins = last - _batch_length(reports, first) + 1
    whole = begins >= reports.first[reports.oldest[first]]
    day = np.arange(cases.shape[1])
    waiting = np.zeros_like(reports.covered)
    waiting[rows] = whole[:, None] & (day >= begins[:, None]) & (day < last[:, None])
    return waiting


def find_start(compared: Comparison, cases: Floats) -> tuple[Mask, Mask, Mask]:
    """Judge each territory's first report with cases by the zeros before and the reports after.

    Returns who (C,) begins with an outbreak's first cases, the days (C, T) of that report, and the
    unusable days: zeros from before reporting began, and a first report that holds earlier cases.
    """
    reports, rate, period = compared.reports, compared.rate, compared.period
    leading = reports.covered & ~from_first(cases > 0)
    rows, first = _first_with_cases(reports, rate)

    following = reports.around(rate, range(1, 10), first)
    early, later = quantile(following[:, :2]), quantile(following[:, 3:])
    level = np.full(rate.size, np.nan)
    # A steady fall is followed back to the first report.
    fall = ratio(following[:, :3], following[:, 1:4], 1).min(axis=1)
    nearest = np.where(fall > 1, fall, period > 1) * following[:, 0]
    level[first] = np.fmax(quantile(following[:, :3]), nearest)
    stands_out, cluster = compared.above(level, OUTLIER)[first], compared.clusters(level)[first]
    running_total = stands_out & ~cluster
    running_total &= rate[first] > _RUNNING_TOTAL * np.fmax(level[first], later)

    # Cases seeded on one day are followed by a lull, until those they infected fall ill.
    lull = (OUTLIER * early < later) & (rate[first] > OUTLIER * later) & (period == 1)
    lull &= np.nansum(reports.around(reports.span, range(1, 10), first), axis=1) < 14
    seeded = stands_out & lull & ~running_total
    opening_level = np.fmin(quantile(following[:, :3]), rate[first]) / period
    sudden = ~seeded & ((opening_level > SPORADIC) | (running_total & (early > 0)))
    zeros = leading.sum(axis=1)[rows]
    quiet_before = (zeros >= max(7 // period, 2)) | ((zeros >= 3) & (rate[first] <= SPORADIC))

    started, late = np.zeros((2, len(cases)), dtype=bool)
    started[rows] = seeded | (quiet_before & ~sudden)
    holds_earlier = compared.above(level, JUMP)[first] & ~cluster
    if period == 1:
        # A batch that began before the series did is as high as its missing days make it.
        cut_off = _batch_length(reports, first) > reports.span[first]
        holds_earlier |= cut_off & (rate[first] > 1.5 * level[first] + 2 * SPORADIC)
    holds_earlier &= ~started[rows]
    late[rows] = sudden | holds_earlier
    opening, dropped = np.zeros((2, rate.size), dtype=bool)
    opening[first], dropped[first] = True, holds_earlier
    unusable = (leading & late[:, None] & ~reports.on_days(opening)) | reports.on_days(dropped)
    return started, reports.on_days(opening), unusable


def _first_with_cases(reports: Reports, total: Floats) -> tuple[Ints, Ints]:
    """Return the territories that have cases, and the first report with any in each."""
    positive = np.flatnonzero(total > 0)
    rows, places = np.unique(reports.row[positive], return_index=True)
    return rows, positive[places]


def _batch_length(reports: Reports, of: Ints) -> Ints:
    """Return the days that reports should cover: as the one a week later does, or the next."""
    ending = np.zeros(reports.covered.shape, dtype=np.int64)
    ending[reports.row, reports.last] = reports.span
    week_later = shifted(ending, -7)[reports.row[of], reports.last[of]]
    following = np.nan_to_num(reports.around(reports.span, [1], of)[:, 0])
    length = np.where(week_later > 1, week_later, np.where(following > 2, following, 1))
    return np.minimum(length, 7).astype(np.int64)
