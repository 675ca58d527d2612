"""Last reports that sag as those do whose cases are not all in yet."""

import numpy as np

from epijoint.arrays import Floats, Ints, Mask, ratio
from epijoint.repair.limits import DEVIATIONS, JUMP, OUTLIER
from epijoint.repair.noise import deviations
from epijoint.repair.outliers import Comparison
from epijoint.repair.reports import Reports, quantile

# How many reports can sag, and how many before them give a level: for days, and for weeks.
_DAILY, _WEEKLY = (6, 7), (3, 2)
# A true fall keeps its rate or eases. An incomplete one ends on a step steeper by this factor,
# and by more if reports are far apart.
_STEEPER = 0.9
# Growth per day beyond which a trend is a surge, and is not counted on to last.
_LASTING_GROWTH = 0.05
# The factor by which a sag must fall short if most territories have it.
_SHARED_SAG = 1.5
# The share of territories that is "most", and the fewest that can be said to share anything.
MOST, SEVERAL = 0.75, 3


def incomplete_days(
    known: Mask, waiting: Mask, cases: Floats, factors: Floats, period: int
) -> Mask:
    """Mark the last known columns that look incomplete, in one territory or in most at once."""
    # Only the last reports matter, and those that show their noise.
    start = max(cases.shape[1] - 140 // period - 20, 0)
    recent = known[:, start:]
    cases, factors = cases[:, start:], factors[:, start:]
    reports = Reports.of(recent, waiting[:, start:])
    first, shortfall = _sags(reports, cases, factors, period, OUTLIER)
    current = recent[:, -1] & ~np.isnan(shortfall) & (shortfall != 1)
    if current.sum() >= SEVERAL and (shortfall[current] > 1).mean() >= MOST:
        together = _together(reports, cases, factors, current)
        first = np.minimum(first, _sags(*together, period, _SHARED_SAG)[0])
    late = reports.on_days(reports.last >= first[reports.row])
    return np.pad(late, ((0, 0), (start, 0)))


def _together(
    reports: Reports, cases: Floats, factors: Floats, rows: Mask
) -> tuple[Reports, Floats, Floats]:
    """Return the same of some territories' sum, in which none counts for more than the median."""
    rate = reports.on_days(reports.total(cases) / reports.total(factors))[rows]
    covered = reports.covered[rows]
    size = rate.sum(axis=1, keepdims=True) / covered.sum(axis=1, keepdims=True)
    weight = np.minimum(ratio(np.median(size), size), 1)
    # A territory without a report on some day must not lower that day's sum.
    present = ratio((weight * size * covered).sum(axis=0), (weight * size).sum())[None]
    total = (weight * rate).sum(axis=0)[None]
    return Reports.of(present > 0, present < 0), total, present


def _sags(
    reports: Reports, cases: Floats, factors: Floats, period: int, depth: float
) -> tuple[Ints, Floats]:
    """Return where (C,) a sag begins, and the factor by which the newest report is below the trend.

    A sag is a last run of low reports that steepens to its end, or a short one that began with a
    plunge. Unless that factor exceeds `depth`, it begins past the last column.
    """
    compared, newest = Comparison(reports, cases, factors, period), reports.ends[1]
    first, shortfall = np.full(len(cases), cases.shape[1]), np.full(len(cases), np.nan)
    wide = period * quantile(reports.around(reports.span, range(-4, 1), newest)) > 3
    for chosen, sizes in (newest[~wide], _DAILY), (newest[wide], _WEEKLY):
        if chosen.size:
            rows = reports.row[chosen]
            begins, shortfall[rows], clear = _measure(compared, chosen, *sizes)
            first[rows] = np.where(clear & (shortfall[rows] > depth), begins, first[rows])
    return first, shortfall


def _measure(
    compared: Comparison, newest: Ints, longest: int, base: int
) -> tuple[Ints, Floats, Mask]:
    reports, each = compared.reports, np.arange(newest.size)
    offsets = range(1 - longest - 2 * base, 1)
    rate, exposure, middle = (
        reports.around(values, offsets, newest)
        for values in (compared.rate, compared.exposure, reports.middle)
    )
    older, old, last = slice(base), slice(base, 2 * base), slice(2 * base, None)
    level, then = quantile(rate[:, old]), quantile(middle[:, old])
    rise = np.log((level + 1) / (quantile(rate[:, older]) + 1))
    growth = np.nan_to_num(rise / (then - quantile(middle[:, older])))
    growth = np.minimum(growth, _LASTING_GROWTH)
    change = np.exp(growth[:, None] * (middle[:, last] - then[:, None]))
    rate, exposure, trend = rate[:, last], exposure[:, last], level[:, None] * change
    noise = compared.dispersion(newest)

    low = deviations(rate * exposure, trend * exposure, noise[:, None]) < -1
    length = np.logical_and.accumulate(low[:, ::-1], axis=1).sum(axis=1)
    begins = np.minimum(longest - length, longest - 1)
    sag = newest - np.maximum(length - 1, 0)
    # Growth may have stopped, so only a fall is counted on, from where the sag began.
    eve = quantile(compared.before[sag])
    due = np.minimum(trend[:, -1], np.fmax(level, eve))

    before = compared.before[sag, 0]
    decay = ratio(rate[:, -2], before, 1) ** (1 / np.maximum(length - 1, 1))
    seen, extrapolated = exposure[:, -1] * (rate[:, -1], np.minimum(decay, 1) * rate[:, -2])
    steepens = seen <= _STEEPER * extrapolated / np.sqrt(compared.leeway[newest])
    # Counts by date of onset or test fill up bit by bit. Those that come in batches do not.
    steepens &= (compared.apart[newest] == compared.period) & (reports.span[newest] <= 2)
    # A fall that goes back further than reports lag has to steepen by more than noise.
    steepens &= (length < longest) | (deviations(seen, extrapolated, noise) < -2)
    plunged = (length <= 3) & (JUMP * compared.leeway[newest] * rate[each, begins] < before)

    clear = deviations(seen, due * exposure[:, -1], noise) < -DEVIATIONS
    # Depth is judged halfway between growth that stopped and growth that went on.
    shortfall = (np.sqrt(due * trend[:, -1]) + 1) / (rate[:, -1] + 1)
    return reports.first[sag], shortfall, clear & (length > 0) & (steepens | plunged)
