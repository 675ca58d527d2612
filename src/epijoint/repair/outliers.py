"""Reports far above or below their neighbours, by each series' own noise."""

from functools import cached_property

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.repair.limits import CLUSTER, DEVIATIONS, JUMP, OUTLIER, SPORADIC
from epijoint.repair.noise import deviations, dispersion, squared_steps
from epijoint.repair.reports import Reports, quantile

# What an epidemic can add to an outlier's factor, on the log scale, per day between reports.
_GROWTH = 0.1
# The factor by which a backlog exceeds the higher of its two sides.
_SPIKE = 1.8


class Comparison:
    """Each report's cases per column, beside those of the three reports on either side.

    Attributes
    ----------
    period : int
        Days per column.
    rate, exposure, steps : (N,) arrays
        Cases per column, columns' worth of cases, and the `squared_steps`.
    before, after : (N, 3) arrays
        The neighbours' rates, nearest first.
    apart : (N,) array
        The days between reports here, up to a week.
    """

    def __init__(self, reports: Reports, cases: Floats, factors: Floats, period: int) -> None:
        total, self.exposure = reports.total(cases), reports.total(factors)
        self.reports, self.period, self.rate = reports, period, total / self.exposure
        self.steps = squared_steps(reports, total, self.exposure)
        self.before = reports.around(self.rate, (-1, -2, -3))
        self.after = reports.around(self.rate, (1, 2, 3))
        beside = np.fmax.reduce(reports.around(reports.span, (-1, 1)), axis=1)
        self.apart = np.minimum(period * np.fmin(reports.span, beside), 7)

    @cached_property
    def leeway(self) -> Floats:
        """The factor by which a true change can be larger because reports are far apart."""
        return np.exp(_GROWTH * (self.apart - 1))

    def dispersion(self, of: Ints) -> Floats:
        """Return variance over mean near some reports, given in order."""
        return dispersion(self.reports, self.steps, of)

    def above(self, level: Floats, factor: Floats | float) -> Mask:
        """Mark the reports that exceed a level by a factor, and by more than noise."""
        return self._beyond_noise(self.rate > factor * self.leeway * level, level)

    def _beyond_noise(self, among: Mask, level: Floats) -> Mask:
        of = np.flatnonzero(among)
        seen, expected = (v[of] * self.exposure[of] for v in (self.rate, level))
        # Where reports are few, an outlier would otherwise set the noise that it is judged by.
        noise = np.minimum(self.dispersion(of), expected + CLUSTER)
        beyond = np.zeros_like(among)
        beyond[of] = np.abs(deviations(seen, expected, noise)) > DEVIATIONS
        return beyond

    def clusters(self, level: Floats) -> Mask:
        """Mark the reports that one cluster would explain, as the level beside them is sporadic."""
        return (level < SPORADIC * self.period) & ((self.rate - level) * self.exposure < CLUSTER)

    def spikes(self) -> Mask:
        """Mark the reports far above both sides, which neither a surge nor a cluster explains."""
        before, after = quantile(self.before), quantile(self.after)
        lower = np.fmin(before, after)
        # Seen through reports days apart, a true peak can be one report wide.
        wide = self.apart > 3
        before = np.where(wide, np.fmax(before, self.before[:, 0]), before)
        after = np.where(wide, np.fmax(after, self.after[:, 0]), after)
        # True cases infect others, so the more the level rises, the higher a true peak can be.
        after *= np.clip(np.nan_to_num(after / (OUTLIER * np.maximum(before, 1))), 1, JUMP)
        flank = np.minimum(self.before[:, 0], self.after[:, 0])
        level = np.maximum(np.fmax(np.fmax(before, flank), self._climb()), after)
        # One later report is little to go on.
        factor = np.where(np.isnan(self.after[:, 1]), JUMP, _SPIKE)
        # A report that is longer than its neighbours dilutes a backlog.
        dilution = self.apart / np.minimum(self.period * self.reports.span, 7)
        return self.above(level, 1 + (factor - 1) * dilution) & ~self.clusters(lower)

    def jumps(self, spikes: Mask) -> Mask:
        """Mark each territory's newest report if it breaks with the rise that led to it."""
        previous = np.where(np.roll(spikes, 1), np.nan, self.before[:, 0])
        level = np.fmax(quantile(self.before), previous)
        level *= np.fmax(level / np.maximum(self.before[:, 1], 1), 1)
        return np.isnan(self.after[:, 0]) & self.above(level, JUMP)

    def dips(self) -> Mask:
        """Mark the reports far below both sides."""
        level = np.minimum(quantile(self.before), quantile(self.after))
        return self._beyond_noise(OUTLIER * self.leeway * self.rate < level, level)

    def remainders(self) -> Mask:
        """Mark the short reports between batches that are too high to be anything but a part."""
        spans = self.reports.around(self.reports.span, (-1, 1, 2))
        between = (self.reports.span <= 2) & (spans[:, 0] >= 4) & (np.nansum(spans[:, 1:], 1) >= 6)
        return between & (self.rate > OUTLIER * np.fmax(self.before[:, 0], quantile(self.after)))

    def _climb(self) -> Floats:
        """Return the report before each, where the three before it rose steeply."""
        rising = (self.before[:, :2] > self.before[:, 1:]).all(axis=1)
        rising &= self.before[:, 0] > OUTLIER * self.before[:, 2]
        return np.where(rising, self.before[:, 0], np.nan)
