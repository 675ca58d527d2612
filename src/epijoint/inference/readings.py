"""Where the reports can be read in two ways, the posterior of log R is a mixture of both."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.fit import Fit
from epijoint.inference.noise import SHORT_REPORT, Noise
from epijoint.inference.posterior import CLEAR

# From the first χ² on, a newest report may be an outlier, and at the second one in four is. Both
# are low, since the bends have already given way to the report.
_DOUBTED, _LIKELY = 3.0, 8.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Reading:
    """Another way to read the reports of some territories, and its probability `chance`.

    `shift` moves the mean of log R, and `variance` replaces its own, from the first day on for as
    many days as they have columns. `fit` is there if the reading reaches the last day.
    """

    rows: Ints
    chance: Floats
    shift: Floats
    variance: Floats
    fit: Fit[Noise] | None = None


def both_readings(
    fit: Fit[Noise], reports: Floats, backlogs: Ints, most: int
) -> tuple[Fit[Noise], Reading]:
    """Read newest `reports` (C, T), which `fit` left out as backlogs, as outbreaks too.

    Returns the fit under each one's likelier reading, and the other. `backlogs` (C,) counts each
    territory's earlier ones, to which the reports that were far above their mean are added.
    """
    rows = np.flatnonzero(~np.isnan(reports).all(axis=1))
    part, days = fit.among(rows), ~np.isnan(reports[rows])
    values = np.where(days, reports[rows], part.epidemic.reports)
    # The outbreak may have begun on any day of the week before its report does.
    before = days.argmax(axis=1)[:, None] - np.arange(days.shape[1])
    jump = part.smoothness.jump + ((before >= 0) & (before < 7)) / 7
    epidemic, smoothness = (
        replace(part.epidemic, reports=values),
        replace(part.smoothness, jump=jump),
    )
    outbreak = Fit.at(epidemic, part.point, part.noise, smoothness, part.reference)
    outbreak = outbreak.again().settled(most, learn=False)

    # The rule of succession, from three to one for a whole week, which is seldom a backlog.
    spikes = part.epidemic.observed & (part.epidemic.reports > 1.5 * part.mean.reports + CLEAR)
    odds = np.where(days.sum(axis=1) >= 7, 3, 1) / (1 + backlogs[rows] + spikes.sum(axis=1))
    likelier = np.flatnonzero(odds > 1)
    other = outbreak.with_rows(likelier, part.among(likelier))
    fit = fit.with_rows(rows[likelier], outbreak.among(likelier))
    return fit, Reading(
        rows=rows,
        chance=np.minimum(odds, 1) / (1 + odds),
        shift=other.point.curve - fit.point.curve[rows],
        variance=other.posterior.variance,
        fit=other,
    )


def without_newest(fit: Fit[Noise], among: Mask) -> Reading | None:
    """Read a surprising newest report as an outlier too, which only the next ones can rule out."""
    epidemic, everyone = fit.epidemic, np.arange(among.size)
    last = everyone, epidemic.days_left[:, 0]
    surprise = fit.posterior.sampling.statistic[last]
    short = epidemic.reporting.span[last] <= SHORT_REPORT
    rows = np.flatnonzero(among & short & (surprise > _DOUBTED))
    if not rows.size:
        return None
    part = fit.among(rows)
    newest = part.epidemic.reporting.total(1.0 * (part.epidemic.days_left == 0)) > 0
    epidemic = replace(part.epidemic, reports=np.where(newest, np.nan, part.epidemic.reports))
    other = Fit.at(epidemic, part.point, part.noise, part.smoothness, part.reference)
    return Reading(
        rows=rows,
        chance=special.expit((surprise[rows] - _LIKELY) / 2) / 2,
        shift=part.epidemic.newest * (other.point.curve - part.point.curve),
        variance=other.posterior.variance,
        fit=other,
    )


def summarise(
    mean: Floats, variance: Floats, readings: list[Reading], level: float
) -> tuple[Floats, Floats, Floats]:
    """Return the bounds of R and P(R > 1), for (C, T) moments of log R."""
    tail, sd = (1 - level) / 2, np.sqrt(variance + 1e-12)
    lower, upper = mean + special.ndtri(tail) * sd, mean - special.ndtri(tail) * sd
    growing = special.ndtr(mean / sd)
    for reading in readings:
        matters = reading.chance > tail / 10
        cells = reading.rows[matters], slice(reading.shift.shape[1])
        chance, centre = reading.chance[matters, None], mean[cells] + reading.shift[matters]
        spread = np.sqrt(reading.variance[matters] + 1e-12)
        main = mean[cells], sd[cells]
        low = _quantile(tail, chance, main, (centre, spread))
        high = _quantile(1 - tail, chance, main, (centre, spread))
        lower[cells], upper[cells] = np.minimum(lower[cells], low), np.maximum(upper[cells], high)
        growing[cells] += chance * (special.ndtr(centre / spread) - special.ndtr(mean / sd)[cells])
    return np.exp(lower), np.exp(np.minimum(upper, 20)), np.clip(growing, 0, 1)


def _quantile(
    share: float, chance: Floats, main: tuple[Floats, Floats], other: tuple[Floats, Floats]
) -> Floats:
    """Bisect a mixture of two normal distributions, between the quantiles of each."""
    low, high = np.sort([mean + special.ndtri(share) * sd for mean, sd in (main, other)], axis=0)
    for _ in range(14):
        middle = (low + high) / 2
        one, two = (special.ndtr((middle - mean) / sd) for mean, sd in (main, other))
        below = one + chance * (two - one) < share
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
