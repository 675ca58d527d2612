"""What the model is given: the signals, and how cases lead to cases and to reports.

Arrays are (C, T), and their first days come before any report.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epijoint.arrays import Floats, Ints, Mask, after_last, from_first, last_marked, shifted
from epijoint.model.chain import Chain
from epijoint.model.renewal import Renewal
from epijoint.model.reporting import Reporting
from epijoint.model.windows import window_sum

#: Cases a day that may arrive from elsewhere unannounced, so that no mean is ever zero.
BACKGROUND = 0.001
#: The SD of the share of a holiday's cases that are found.
HOLIDAY_SD = 0.2


@dataclass(frozen=True, eq=False)
class Observed:
    """One signal. A report of mean μ has the variance μ·(least + d + aμ), for d and a to learn.

    Attributes
    ----------
    reports : array
        Each usable report on all of its days, and NaN elsewhere.
    least : float or (C, 1) array
        1 for counts, and 0 for values without a scale.
    limit : array, optional
        Finite where a report is only known to lie below it. `reports` has a first guess there.
    dispersion : (C, 1) array, optional
        Variance over mean, if that is known.
    sampled : bool
        Whether the reports are a laboratory's samples, each with an error of its own.
    drift : (T,) array, optional
        The log of the part of a further signal's `reporting.share` that is its shared drift.
    walk : float
        The least variance of a day's change in the log of a further signal's scale.
    """

    reports: Floats
    reporting: Reporting
    least: Floats | float = 1.0
    limit: Floats | None = None
    dispersion: Floats | None = None
    sampled: bool = False
    drift: Floats | None = None
    walk: float = 0.0

    @cached_property
    def known(self) -> Mask:
        """The days that belong to a usable report."""
        return ~np.isnan(self.reports)

    @cached_property
    def observed(self) -> Mask:
        """The last day of each usable report."""
        return self.known & self.reporting.closes

    @cached_property
    def days_left(self) -> Ints:
        """The days from each day to the last report."""
        return last_marked(self.known)[:, None] - np.arange(self.known.shape[1])

    @cached_property
    def newest(self) -> Floats:
        """How far each day still waits for reports to confirm its R, from 1 down to 0."""
        return np.clip(2 - (self.days_left - self.reporting.lag) / 7, 0, 1)

    @cached_property
    def unseen(self) -> Mask:
        """The last days, most of whose cases the delay keeps out of the reports so far."""
        return (self.days_left < self.reporting.lag) & (self.reporting.lag > 0)

    @cached_property
    def share_sd(self) -> Floats:
        """The SD of the log of each day's share, from holidays and a nowcast's errors."""
        # Until reports recover, nothing bounds the depth of the dip.
        holiday = HOLIDAY_SD * (1 + self.newest) * self.reporting.holiday
        return np.sqrt(holiday**2 + self.reporting.error**2)

    @cached_property
    def established(self) -> Mask:
        """The first days of reports, once an outbreak has had enough cases to have a share."""
        reports = np.where(self.observed, self.reports, 0)
        return ~self.reporting.continues & (np.cumsum(reports, axis=1) - reports > 40 * self.least)

    @cached_property
    def period(self) -> int:
        """The days in most reports: 1 or 7."""
        spans = self.reporting.span[self.observed]
        return 1 if (spans == 1).sum() >= (spans == 7).sum() else 7

    @cached_property
    def regular(self) -> Mask:
        """The days of the reports that cover just one `period`."""
        return self.known & (self.reporting.span == self.period)

    @cached_property
    def typical(self) -> Floats:
        """The size (C, 1) of a usual report, which peaks move little."""
        roots = np.sqrt(np.where(self.observed, self.reports, 0)).sum(axis=1, keepdims=True)
        return 1 + (roots / np.maximum(self.observed.sum(axis=1, keepdims=True), 1)) ** 2

    def among(self, rows: Ints | slice, days: slice = slice(None)) -> Observed:
        return Observed(
            self.reports[rows, days],
            self.reporting.among(rows, days),
            self.least[rows] if isinstance(self.least, np.ndarray) else self.least,
            None if self.limit is None else self.limit[rows, days],
            None if self.dispersion is None else self.dispersion[rows],
            self.sampled,
            None if self.drift is None else self.drift[days],
            self.walk,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Epidemic:
    """The signals of C territories, of which the first sets the scale of the cases.

    Attributes
    ----------
    begin : (C,) integer array
        The first day that is modelled. Before it, cases grow at a steady rate.
    imported : array
        Cases known to have been infected elsewhere.
    seeds : array
        Roughly how many cases no earlier case explains, such as an outbreak's first.
    past : (C,) boolean array
        Whether there were cases before `begin`.
    gain : array, optional
        A factor on Φ, for the paper's rule that rescales the serial interval at the start.
    """

    signals: tuple[Observed, ...]
    renewal: Renewal
    begin: Ints
    imported: Floats
    seeds: Floats
    past: Mask
    gain: Floats | None = None

    @property
    def first(self) -> Observed:
        return self.signals[0]

    @cached_property
    def known(self) -> Mask:
        """The days that belong to a usable report of any signal."""
        return np.logical_or.reduce([signal.known for signal in self.signals])

    @cached_property
    def earliest(self) -> int:
        """The day on which the cases of the earliest report were typically infected."""
        return max(int(self.known.any(axis=0).argmax()) - self.first.reporting.lag, 0)

    @cached_property
    def in_gap(self) -> Mask:
        """The days in a gap of over a fortnight between reports, and the week that leads into it.

        Nothing dates a sharp turn there, and one at the edge would stand in for the whole gap.
        """
        between = from_first(self.known) & ~after_last(self.known)
        middle = between & (window_sum(self.known, -7, 7) == 0)
        return shifted(window_sum(middle, -7, 14) > 0, -self.first.reporting.lag)

    @cached_property
    def modelled(self) -> Mask:
        return np.arange(self.seeds.shape[1]) >= self.begin[:, None]

    @cached_property
    def chain(self) -> Chain:
        """The memory of cases for each serial interval, and then for each signal's delay."""
        weights = [*self.renewal.weights, *(signal.reporting.delay[1:] for signal in self.signals)]
        lags = max(each.size for each in weights)
        return Chain.of(tuple(tuple(np.pad(each, (0, lags - each.size))) for each in weights))

    def infectiousness(self, cases: Floats) -> Floats:
        phi = self.renewal.infectiousness(cases)
        return phi if self.gain is None else self.gain * phi

    def among(self, rows: Ints | slice, days: slice = slice(None)) -> Epidemic:
        """Return these territories, and the days up to the end of `days`."""
        return replace(
            self,
            signals=tuple(signal.among(rows, days) for signal in self.signals),
            renewal=replace(self.renewal, regime=self.renewal.regime[days]),
            begin=self.begin[rows],
            imported=self.imported[rows, days],
            seeds=self.seeds[rows, days],
            past=self.past[rows],
            gain=None if self.gain is None else self.gain[rows, days],
        )
