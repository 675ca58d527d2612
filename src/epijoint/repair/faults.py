"""Decide which days share a report and which cannot be used."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.repair.outliers import Comparison
from epijoint.repair.reports import Reports, after_last, from_first
from epijoint.repair.silence import lost_days, silent_days
from epijoint.repair.start import find_start
from epijoint.repair.weekdays import rough_factors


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
    """

    known: Mask
    waiting: Mask
    started: Mask
    dropped: dict[str, Mask] = field(default_factory=dict)

    def reports(self) -> Reports:
        return Reports.of(self.known, self.waiting)

    def drop(self, step: str, days: Mask) -> None:
        self.dropped[step] = self.dropped.get(step, False) | (days & self.known)
        self.known = self.known & ~days


def find_faults(reported: Floats, period: int, steps: Collection[str]) -> Faults:
    """Examine (C, T) reports of `period` days each, NaN where missing."""
    blank, negative = np.isnan(reported), reported < 0
    cases = np.where(blank | negative, 0.0, reported)
    given = ~blank & ~negative if "corrections" in steps else ~blank
    silent = silent_days(cases, given, period) & ~negative

    faults = Faults(from_first(~blank), np.zeros_like(blank), np.zeros(len(blank), dtype=bool))
    faults.drop("missing", blank & after_last(~blank))
    if "unreported" in steps:
        faults.drop("unreported", after_last(~blank & ~silent))
    if "catch-up" in steps:
        faults.waiting = (silent | (blank & from_first(cases > 0))) & ~after_last(~blank & ~silent)
    faults.drop("missing", blank & ~faults.waiting)
    if "corrections" in steps:
        reports = faults.reports()
        faults.drop("corrections", reports.on_days(reports.total(negative) > 0))

    reports = faults.reports()
    factors = rough_factors(reports, cases) if period == 1 else np.ones_like(cases)
    if "catch-up" in steps:
        dips = Comparison.of(reports, cases, factors, period).dips()
        faults.waiting |= reports.on_days(dips)
        lost = lost_days(faults.reports(), cases, blank, factors, period)
        faults.drop("missing", lost & blank)
        faults.drop("catch-up", lost)
        reports = faults.reports()

    compared = Comparison.of(reports, cases, factors, period)
    start = find_start(compared, cases, period)
    faults.started = start.started
    if "first-row" in steps:
        faults.drop("first-row", start.unusable)
    if "backlogs" in steps:
        faults.drop("backlogs", reports.on_days(compared.spikes()) & ~start.opening)
    if "unreported" in steps:
        faults.drop("unreported", reports.on_days(compared.incomplete()))
    return faults
