"""Reports far above or below their neighbours, by each series' own noise."""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.repair.reports import Reports, quantile, ratio, shifted

# An outlier is off by this many standard deviations, and by one of the factors below.
_DEVIATIONS = 5.0
_SPIKE, _LAST_SPIKE, _DIP, _LAST_DIP = 1.8, 3.0, 2.0, 2.8
# What an epidemic can add to those factors, on the log scale, per day between reports.
_TURN, _MOST_DAYS = 0.1, 10
# Steps between reports that mark a steep climb, and a report that may still fill up.
_CLIMB, _SAG = 1.3, 1.5
# Fewer extra cases than this can be one cluster.
_CLUSTER = 20.0
# The largest variance over mean of a territory that has almost no cases.
_BURST = 50.0
_INCOMPLETE_REPORTS = 3


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each report's cases per day, beside those of the three reports on either side.

    Attributes
    ----------
    reports : Reports
    rate, exposure, dispersion, lump : (N,) arrays
        Cases per day, days' worth of cases, variance over mean, and the size of a lump of cases.
    before, after : (N, 3) arrays
        The neighbours' rates, nearest first.
    leeway : (N,) array
        The factor by which a true change can be larger because reports are far apart.
    dilution : (N,) array
        How much less an extra case shows in the rate, for a report longer than its neighbours.
    """

    reports: Reports
    rate: Floats
    exposure: Floats
    dispersion: Floats
    lump: Floats
    before: Floats
    after: Floats
    leeway: Floats
    dilution: Floats

    @classmethod
    def of(
        cls, reports: Reports, cases: Floats, factors: Floats, lump: Floats, period: int
    ) -> "Comparison":
        total, exposure = reports.total(cases), reports.total(factors)
        rate = total / exposure
        beside = np.fmax.reduce(reports.around(reports.span.astype(float), (-1, 1)), axis=1)
        apart = np.fmin(reports.span, beside)
        return cls(
            reports,
            rate,
            exposure,
            reports.dispersion(total, exposure),
            lump[reports.row],
            reports.around(rate, (-1, -2, -3)),
            reports.around(rate, (1, 2, 3)),
            np.exp(_TURN * (np.minimum(period * apart, _MOST_DAYS) - 1)),
            apart / reports.span,
        )

    def above(self, level: Floats, factor: Floats | float) -> Mask:
        """Mark the reports that exceed a level by a factor, and by more than noise."""
        return (
            (self.rate > factor * level)
            & (self._deviations(level) > _DEVIATIONS)
            & ((self.rate - level) * self.exposure > _CLUSTER)
        )

    def below(self, level: Floats, factor: Floats | float) -> Mask:
        """Mark the reports that fall short of a level by a factor, and by more than noise."""
        return (factor * self.rate < level) & (self._deviations(level) < 0.5 - _DEVIATIONS)

    def _deviations(self, level: Floats) -> Floats:
        # Where reports are few, an outlier would otherwise set the noise that it is judged by.
        most = level * self.exposure + _BURST
        dispersion = np.maximum(np.minimum(self.dispersion, most), self.lump)
        # Anscombe's transform gives Poisson counts a standard deviation of 1/2.
        seen, due = (np.sqrt(v * self.exposure / dispersion + 3 / 8) for v in (self.rate, level))
        return 2 * (seen - due)

    def spikes(self) -> Mask:
        """Mark the reports far above both sides. A surge stays high, so it is not one."""
        level = np.fmax(quantile(self.before), quantile(self.after))
        # Seen through reports days apart, a true peak can be one report wide.
        nearest = np.fmax(self.before[:, 0], self.after[:, 0])
        flank = np.minimum(self.before[:, 0], self.after[:, 0])
        level = np.fmax(level, np.where(self.leeway > np.exp(2.5 * _TURN), nearest, flank))
        # The top of a steep climb is measured from the report before it.
        climbing = (self.before[:, :2] > _CLIMB * self.before[:, 1:]).all(axis=1)
        level = np.where(climbing, np.fmax(level, self.before[:, 0]), level)
        newest = np.isnan(self.after[:, 0])
        spikes = self.above(level, (1 + (_SPIKE - 1) * self.dilution) * self.leeway) & ~newest

        # Nothing follows the newest report, so it must also break with the rise that led to it.
        previous = np.where(np.roll(spikes, 1), np.nan, self.before[:, 0])
        level = np.fmax(quantile(self.before), previous)
        rise = np.fmax(level / np.maximum(self.before[:, 1], 1), 1)
        return spikes | (newest & self.above(level, _LAST_SPIKE * self.leeway * rise))

    def dips(self) -> Mask:
        """Mark the reports far below both sides, as on a holiday."""
        level = np.minimum(quantile(self.before), quantile(self.after))
        return self.below(level, _DIP * self.leeway)

    def incomplete(self, silent: Mask) -> Mask:
        """Mark each territory's last few reports if they plunge below the trend before them.

        `silent` marks the days without a report, the deepest of plunges.
        """
        to_go = self.reports.newest - np.arange(self.rate.size)
        fall = np.minimum(ratio(self.before[:, 1], self.before[:, 2], 1), 1)
        level = np.minimum(quantile(self.before) * fall**2, self.before[:, 0])
        # A fall that was already steep may well go on.
        latest = np.minimum(ratio(self.before[:, 0], self.before[:, 1], 1), 1)
        level = np.where(fall * _CLIMB < 1, np.minimum(level, latest * self.before[:, 0]), level)
        stays = ~(_SAG * np.fmax.reduce(self.after, axis=1) > level) & (to_go < _INCOMPLETE_REPORTS)
        # One report is no trend, and may itself hold earlier cases.
        stays &= ~np.isnan(self.before[:, 1])
        plunges = self.below(level, _LAST_DIP * self.leeway) & stays
        # Reports fill up over days, so the one before the plunge may be short too.
        then_silent = shifted(silent, -1)[self.reports.row, self.reports.last]
        sags = self.below(level, _SAG * self.leeway) & stays
        sags &= np.where(to_go > 0, np.roll(plunges, -1), then_silent)
        since = self.reports.around(
            (plunges | sags).astype(float), range(1 - _INCOMPLETE_REPORTS, 1)
        )
        return (since == 1).any(axis=1)
