"""Decide which days share a report and which cannot be used."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Mask, after_last, from_first, shifted
from epijoint.model.windows import window_mean, window_sum
from epijoint.repair.gaps import lost_days
from epijoint.repair.limits import THIN
from epijoint.repair.noise import count_unit
from epijoint.repair.outliers import Comparison
from epijoint.repair.reports import Reports
from epijoint.repair.silence import silent_days
from epijoint.repair.start import before_first_batch, find_start
from epijoint.repair.weekdays import rough_factors
from epijoint.repair.withheld import withheld_cases

#: The steps that can find a day unusable.
REASONS = ("", "backlogs", "catch-up", "corrections", "first-row", "missing", "unreported")


@dataclass(eq=False)
class Faults:
    """What is wrong with the reports of C territories.

    Attributes
    ----------
    known : (C, T) boolean array
        Days that rest on a usable report.
    waiting : (C, T) boolean array
        Days whose cases came with the next day's.
    started : (C,) boolean array
        Whether the series begins with an outbreak's first cases.
    unconfirmed : (C, T) boolean array
        The known days of a newest report that may be a backlog or an outbreak.
    withheld : (C, T) array
        Cases that belong to a day but came with a later backlog.
    dropped : (C, T) integer array
        Indexes `REASONS`.
    """

    known: Mask
    waiting: Mask
    started: Mask
    unconfirmed: Mask
    withheld: Floats
    dropped: np.ndarray

    @property
    def trusted(self) -> Mask:
        return self.known & ~self.unconfirmed

    def reports(self) -> Reports:
        return Reports.of(self.known, self.waiting)

    def drop(self, step: str, days: Mask) -> None:
        self.dropped[days & self.known] = REASONS.index(step)
        self.known = self.known & ~days

    def keep(self, days: Mask) -> None:
        """Take these days as reports of their own after all."""
        self.known, self.waiting = self.known | days, self.waiting & ~days
        self.dropped[days] = 0


def find_faults(
    reported: Floats, period: int, steps: Collection[str], true_zeros: bool, carried: Mask
) -> Faults:
    """Examine (C, T) reports of `period` days each, NaN where missing, territory by territory."""
    blank = np.isnan(reported)
    unit = count_unit(np.fmax(reported, 0), period)
    values = np.nan_to_num(reported) / unit
    cases = np.maximum(values, 0)
    faults, silent = _find_gaps(values, blank, carried, period, steps, true_zeros)

    def drop_lost(among: Mask, factors: Floats) -> None:
        if "catch-up" in steps and (among & faults.waiting & faults.known).any():
            reports = faults.reports()
            lost = lost_days(reports, cases, blank, factors, period)
            lost &= reports.on_days((reports.total(among) > 0) & (reports.total(carried) == 0))
            faults.drop("missing", lost & blank)
            faults.drop("catch-up", lost)

    def compare() -> Comparison:
        return Comparison(faults.reports(), cases, factors, period)

    # Blanks come first, since lost ones taken as caught up would distort the weekday factors.
    factors = np.ones_like(cases)
    drop_lost(blank, factors)
    if period == 1:
        if "catch-up" in steps and faults.waiting.any():
            compared = compare()
            faults.waiting |= shifted(compared.reports.on_days(compared.remainders()), -1)
            faults.waiting |= before_first_batch(faults.reports(), cases)
        factors = rough_factors(faults.reports(), cases)
    drop_lost(silent, factors)
    compared = compare()
    faults.started, opening, unusable = find_start(compared, cases)
    dips = compared.reports.on_days(compared.dips()) & (window_sum(opening, -3, 0) == 0)
    if "catch-up" in steps and dips.any():
        faults.waiting |= dips
        drop_lost(dips, factors)
        compared = compare()

    if "first-row" in steps:
        faults.drop("first-row", unusable)
    if "backlogs" in steps:
        reports = compared.reports
        backlogs = compared.spikes() & (reports.total(opening) == 0)
        faults.drop("backlogs", reports.on_days(backlogs))
        faults.unconfirmed = reports.on_days(compared.jumps(backlogs)) & faults.known
        if period == 1:
            faults.withheld = unit * withheld_cases(compared, backlogs, faults.known, cases)
    return faults


def _find_gaps(
    values: Floats,
    blank: Mask,
    carried: Mask,
    period: int,
    steps: Collection[str],
    true_zeros: bool,
) -> tuple[Faults, Mask]:
    """Sort out blanks, zeros and negatives. Also return the days with a value but no report."""
    cases = np.maximum(values, 0)
    correction = (values < 0) & ("corrections" in steps)
    slight = correction & ("catch-up" in steps)
    if slight.any():
        # A slight negative is a day without a report, on which a few old cases were struck off.
        slight &= -values < THIN * window_mean(cases, ~blank, -7 // period, -1)
    silent = slight if true_zeros else slight | silent_days(cases, ~blank & ~correction, period)

    faults = Faults(
        known=from_first(~blank),
        waiting=np.zeros_like(blank),
        started=np.zeros(len(blank), dtype=bool),
        unconfirmed=np.zeros_like(blank),
        withheld=np.zeros_like(cases),
        dropped=np.zeros(blank.shape, np.int8),
    )
    pending = after_last(~blank & ~silent)
    faults.drop("missing", blank & pending)
    if "unreported" in steps:
        faults.drop("unreported", pending)
    if "catch-up" in steps:
        faults.waiting = (
            silent | (blank & from_first(cases > 0)) | (carried & faults.known)
        ) & ~pending
    faults.drop("missing", blank & ~faults.waiting)
    reports = faults.reports()
    faults.drop("corrections", reports.on_days(reports.total(correction & ~slight) > 0))
    return faults, silent
