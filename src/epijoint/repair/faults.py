"""Decide which days share a report and which cannot be used."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.repair.batches import between_batches, split_batches
from epijoint.repair.gaps import lost_days
from epijoint.repair.outliers import Comparison
from epijoint.repair.reports import Reports, after_last, from_first, window_sum
from epijoint.repair.silence import lump_size, silent_days, trickles
from epijoint.repair.start import find_start
from epijoint.repair.weekdays import rough_factors
from epijoint.repair.withheld import withheld_cases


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
    dropped : dict of (C, T) boolean arrays
        The days that each step found unusable. No day is in two.
    withheld : (C, T) array or 0
        Cases that belong to a day but came with a later backlog.
    """

    known: Mask
    waiting: Mask
    started: Mask
    dropped: dict[str, Mask] = field(default_factory=dict)
    withheld: Floats | float = 0.0

    def reports(self) -> Reports:
        return Reports.of(self.known, self.waiting)

    def drop(self, step: str, days: Mask) -> None:
        self.dropped[step] = self.dropped.get(step, False) | (days & self.known)
        self.known = self.known & ~days


def find_faults(reported: Floats, period: int, steps: Collection[str]) -> Faults:
    """Examine (C, T) reports of `period` days each, NaN where missing."""
    blank = np.isnan(reported)
    values = np.nan_to_num(reported)
    cases = np.maximum(values, 0)
    lump = lump_size(cases, period)
    # A slight negative is a day without a report, on which a few old cases were struck off.
    correction = (values < 0) & ("corrections" in steps)
    silent = silent_days(cases, ~blank & ~correction, lump, period)
    if "catch-up" in steps:
        silent |= correction & trickles(values, ~blank, period)
        if period == 1:
            silent |= between_batches(cases, ~blank & ~correction, lump)
    correction &= ~silent

    faults = Faults(from_first(~blank), np.zeros_like(blank), np.zeros(len(blank), dtype=bool))
    pending = after_last(~blank & ~silent)
    faults.drop("missing", blank & pending)
    if "unreported" in steps:
        faults.drop("unreported", pending)
    if "catch-up" in steps:
        faults.waiting = (silent | (blank & from_first(cases > 0))) & ~pending
    faults.drop("missing", blank & ~faults.waiting)
    reports = faults.reports()
    faults.drop("corrections", reports.on_days(reports.total(correction) > 0))

    def drop_lost(among: Mask, factors: Floats) -> None:
        if "catch-up" in steps and (among & faults.waiting & faults.known).any():
            reports = faults.reports()
            lost = lost_days(reports, cases, blank, factors, period)
            lost &= reports.on_days(reports.total(among) > 0)
            faults.drop("missing", lost & blank)
            faults.drop("catch-up", lost)

    def compare() -> Comparison:
        return Comparison.of(faults.reports(), cases, factors, lump, period)

    # Blanks come first, since lost ones taken as caught up would distort the weekday factors.
    factors = np.ones_like(cases)
    drop_lost(blank, factors)
    if "catch-up" in steps and period == 1:
        faults.waiting |= split_batches(faults.reports(), cases)
    if period == 1:
        factors = rough_factors(faults.reports(), cases, lump)
    drop_lost(silent, factors)
    compared = compare()
    start = find_start(compared, cases, period)
    faults.started = start.started
    dips = compared.reports.on_days(compared.dips()) & (window_sum(start.opening, -3, 0) == 0)
    if "catch-up" in steps and dips.any():
        faults.waiting |= dips
        drop_lost(dips, factors)
        compared = compare()

    if "first-row" in steps:
        faults.drop("first-row", start.unusable)
    if "unreported" in steps:
        faults.drop("unreported", compared.reports.on_days(compared.incomplete(silent)))
    if "backlogs" in steps:
        backlogs = compared.spikes() & (compared.reports.total(start.opening) == 0)
        faults.drop("backlogs", compared.reports.on_days(backlogs))
        if period == 1:
            faults.withheld = withheld_cases(compared, backlogs, faults.known, cases)
    return faults
