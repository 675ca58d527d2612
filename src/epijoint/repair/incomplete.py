"""Last reports that sag as those do whose cases are not all in yet."""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.repair.limits import DEVIATIONS, JUMP, OUTLIER
from epijoint.repair.noise import deviations
from epijoint.repair.outliers import Comparison
from epijoint.repair.reports import Reports, quantile, ratio

# How many reports can sag, and how many before them give a level: for days, and for weeks.
_DAILY, _WEEKLY = (6, 7), (3, 2)
# A true fall keeps its pace or eases. An incomplete one ends on a step steeper by this factor,
# and by more if reports are far apart.
_STEEPER = 0.9
# Growth per day beyond which a trend is a surge, and is not counted on to last.
_LASTING_GROWTH = 0.05
# The factor by which a sag must fall short if most territories have it.
_SHARED_SAG = 1.5
# The share of territories that is "most", and the fewest that can be said to share anything.
MOST, SEVERAL = 0.75, 3


@dataclass(frozen=True, eq=False)
class Sags:
    """The last reports of C territories beside the trend of those before.

    Attributes
    ----------
    first : (C,) integer array
        The first column of the last run of reports below the trend.
    shortfall, deviations : (C,) arrays
        The factor and the standard deviations by which the newest is too low. NaN without a trend.
    suspect : (C,) boolean array
        Whether the run steepens to its end, or is a short one that began with a plunge.
    """

    first: Ints
    shortfall: Floats
    deviations: Floats
    suspect: Mask

    @classmethod
    def of(cls, reports: Reports, cases: Floats, factors: Floats, period: int) -> "Sags":
        compared = Comparison.of(reports, cases, factors, period)
        size = len(cases)
        shortfall, residual = np.full((2, size), np.nan)
        sags = cls(np.full(size, cases.shape[1]), shortfall, residual, np.zeros(size, dtype=bool))
        newest = reports.ends[1]
        spans = reports.around(reports.span.astype(float), range(-4, 1), newest)
        wide = period * quantile(spans) > 3
        sags._measure(compared, newest[~wide], *_DAILY)
        sags._measure(compared, newest[wide], *_WEEKLY)
        return sags

    def beyond(self, factor: float) -> Mask:
        """Mark the territories whose sag looks incomplete, and is deeper than a factor."""
        return self.suspect & (self.shortfall > factor) & (self.deviations > DEVIATIONS)

    def _measure(self, compared: Comparison, newest: Ints, longest: int, base: int) -> None:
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
        pace = ratio(rate[:, -2], before, 1) ** (1 / np.maximum(length - 1, 1))
        seen, at_pace = exposure[:, -1] * (rate[:, -1], np.minimum(pace, 1) * rate[:, -2])
        steepens = seen <= _STEEPER * at_pace / np.sqrt(compared.leeway[newest])
        # Counts by date of onset or test fill up bit by bit. Those that come in batches do not.
        steepens &= (compared.apart[newest] == compared.period) & (reports.span[newest] <= 2)
        # A fall that goes back further than reports lag has to steepen by more than noise.
        steepens &= (length < longest) | (deviations(seen, at_pace, noise) < -2)
        plunged = (length <= 3) & (JUMP * compared.leeway[newest] * rate[each, begins] < before)

        rows = reports.row[newest]
        self.first[rows] = reports.first[sag]
        # Depth is judged halfway between growth that stopped and growth that went on.
        self.shortfall[rows] = (np.sqrt(due * trend[:, -1]) + 1) / (rate[:, -1] + 1)
        self.deviations[rows] = -deviations(seen, due * exposure[:, -1], noise)
        self.suspect[rows] = (length > 0) & (steepens | plunged)


def incomplete_days(
    known: Mask, waiting: Mask, cases: Floats, factors: Floats, period: int
) -> Mask:
    """Mark the last known columns that look incomplete, in one territory or in most at once."""
    # Only the last reports matter, and those that show their noise.
    start = max(cases.shape[1] - 140 // period - 20, 0)
    recent = known[:, start:]
    cases, factors = cases[:, start:], factors[:, start:]
    reports = Reports.of(recent, waiting[:, start:])
    own = Sags.of(reports, cases, factors, period)
    first = np.where(own.beyond(OUTLIER), own.first, cases.shape[1])

    current = recent[:, -1] & ~np.isnan(own.shortfall) & (own.shortfall != 1)
    if current.sum() >= SEVERAL and (own.shortfall[current] > 1).mean() >= MOST:
        together = _together(reports, cases, factors, current, period)
        if together.beyond(_SHARED_SAG)[0]:
            first = np.minimum(first, together.first[0])
    late = reports.on_days(reports.last >= first[reports.row])
    return np.pad(late, ((0, 0), (start, 0)))


def _together(reports: Reports, cases: Floats, factors: Floats, rows: Mask, period: int) -> Sags:
    """Measure the sag of some territories' sum, in which none counts for more than the median."""
    rate = reports.on_days(reports.total(cases) / reports.total(factors))[rows]
    covered = reports.covered[rows]
    size = rate.sum(axis=1, keepdims=True) / covered.sum(axis=1, keepdims=True)
    weight = np.minimum(ratio(np.median(size), size), 1)
    # A territory without a report on some day must not lower that day's sum.
    present = ratio((weight * size * covered).sum(axis=0), (weight * size).sum())[None]
    total = (weight * rate).sum(axis=0)[None]
    return Sags.of(Reports.of(present > 0, present < 0), total, present, period)
