"""From counts as reported to how they were reported, and which reports to distrust."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epijoint.arrays import Floats, Ints, Mask, after_last, from_first, joined, ratio, shifted, take
from epijoint.repair.changes import Changes, in_order
from epijoint.repair.faults import REASONS, Faults, find_faults
from epijoint.repair.holiday import shared_dips
from epijoint.repair.incomplete import incomplete_days
from epijoint.repair.limits import THIN
from epijoint.repair.noise import count_unit
from epijoint.repair.reports import Reports
from epijoint.repair.silence import repeated_days
from epijoint.repair.spreading import interpolated, spread
from epijoint.repair.steps import STEPS, check_steps
from epijoint.repair.weekdays import Excess, shared_factors, weekday_factors
from epijoint.solvers.threads import in_threads

# Territories are examined in blocks of about this many days, to bound the memory.
_BLOCK = 50_000


@dataclass(frozen=True, eq=False)
class Repaired:
    """Daily counts of C territories, and how far each can be trusted.

    Attributes
    ----------
    counts : (C, days) array
        Finite and from 0 up. Days before `first` hold 0, and unknown days between usable reports
        a guess. Days after the last usable report hold what was reported, if anything.
    filled : (C, days) array
        The same, but with the last usable level carried on to the end: a start for a fit.
    weight : (C, days) array
        0 for a day without a usable report. Otherwise its `share`, up to 1.
    report : (C, days) integer array
        Equal for the days that share one report, and rising along a row. A guessed day has a
        number of its own.
    share : (C, days) array
        The mean weekday factor of the day's report, or the day's own if it has none. Over a
        report's days, `share * counts` sums to the cases that it is taken to hold.
    unconfirmed : (C, days) boolean array
        The days of a newest report that may be a backlog or an outbreak. They hold it as it was
        reported, with weight 0.
    incomplete : (C, days) boolean array
        Last days that sag as incomplete ones do. They too are as reported, with weight 0.
    holiday : (days,) boolean array
        Days of a brief dip that most territories share, and that recovers.
    first : (C,) integer array
        The first day with a usable value, or the number of days if there is none.
    started : (C,) boolean array
        Whether the series plainly begins with an outbreak's first cases.
    changes : Changes
    """

    counts: Floats
    filled: Floats
    weight: Floats
    report: Ints
    share: Floats
    unconfirmed: Mask
    incomplete: Mask
    holiday: Mask
    first: Ints
    started: Mask
    changes: Changes


def repair_counts(
    reported: Floats,
    *,
    weekly: bool,
    steps: Collection[str] = STEPS,
    line_list: bool = False,
    carried: Mask | None = None,
    bounded: Mask | None = None,
    vouched: bool = False,
) -> Repaired:
    """Find out how each territory's counts were reported.

    Parameters
    ----------
    reported : (C, T) array
        New cases on a complete calendar, NaN where missing, negatives kept.
    weekly : bool
        Whether each column is the total of the 7 days that end on it. The result has 7T days.
    steps : collection of str
        The repairs to make, out of `STEPS`.
    line_list : bool
        Whether the counts were tallied from a list of cases, so that zeros and peaks are true.
    carried : (C, T) boolean array, optional
        The blanks whose cases the next report is known to hold, as in a file of running totals.
    bounded : (C, T) boolean array, optional
        The values that stand for a count withheld as small. They are reports of their own.
    vouched : bool
        Whether a fall in the last reports is known to be real, unless it comes every week.
    """
    check_steps(steps)
    if line_list:
        steps = set(steps) & {"weekdays", "unreported"}
    reported = np.where(np.isfinite(reported), reported, np.nan).astype(float)
    period = 7 if weekly else 1
    size = max(_BLOCK // (period * reported.shape[1]), 1)
    blocks = [slice(row, row + size) for row in range(0, len(reported), size)]
    held = np.zeros(reported.shape, dtype=bool) if carried is None else carried
    found = in_threads(
        lambda rows: find_faults(reported[rows], period, steps, line_list, held[rows]), blocks
    )
    faults = joined(found)
    if bounded is not None:
        faults.keep(bounded)
    if "unreported" in steps:
        if (repeats := repeated_days(reported)).any():
            reports = faults.reports()
            faults.drop("unreported", reports.on_days(reports.total(repeats) > 0))
        if vouched:
            habit = shifted(faults.waiting, 7) & (not weekly)
            faults.keep((faults.dropped == REASONS.index("unreported")) & ~habit & ~repeats)
    raw = np.nan_to_num(reported)
    cases = np.maximum(raw, 0) + faults.withheld
    units = cases / count_unit(np.maximum(raw, 0), period)
    caught_up = faults.waiting & faults.known

    by_weekday = "weekdays" in steps and not weekly
    factors, holiday = np.ones_like(cases), np.zeros(raw.shape[1], dtype=bool)
    if by_weekday:
        factors = _weekday_factors(faults.trusted, faults.waiting, units, blocks)
    if "weekdays" in steps:
        reports = Reports.of(faults.trusted, faults.waiting)
        holiday = shared_dips(reports, units, factors, period)
        if by_weekday and holiday.any():
            # A holiday would otherwise leave its mark on the same weekdays of other weeks.
            ordinary = reports.on_days(reports.total(faults.known & holiday) == 0)
            factors = _weekday_factors(ordinary, faults.waiting, units, blocks)
    if by_weekday and not line_list:
        _join_thin_weekdays(faults, factors, "unreported" in steps)

    incomplete = np.zeros_like(faults.known)
    if "unreported" in steps and not vouched:
        incomplete = incomplete_days(faults.trusted, faults.waiting, units, factors, period)
        # A report that jumps is the opposite of incomplete, whatever came before it.
        incomplete &= ~faults.unconfirmed.any(axis=1, keepdims=True)

    def assemble(rows: slice) -> Repaired:
        part = _assemble(*take((raw, faults, caught_up, factors, incomplete), rows), period)
        part.changes.territory[:] += rows.start
        return part

    return replace(joined(in_threads(assemble, blocks)), holiday=np.repeat(holiday, period))


def changed_totals(reported: Floats, repaired: Repaired) -> Ints:
    """Return the territories whose total the repair changed by over a tenth of it.

    The reported total is taken with its negative reports and without: the nearer one counts.
    """
    finite = np.where(np.isfinite(reported), reported, 0)
    net, gross = finite.sum(axis=1), np.maximum(finite, 0).sum(axis=1)
    total = repaired.counts.sum(axis=1)
    nearest = np.clip(total, net, gross)
    return np.flatnonzero(np.abs(total - nearest) > 0.1 * nearest)


def _weekday_factors(days: Mask, waiting: Mask, cases: Floats, blocks: list[slice]) -> Floats:
    excess = in_threads(lambda x: Excess(Reports.of(days[x], waiting[x]), cases[x]), blocks)
    return np.concatenate(in_threads(partial(weekday_factors, shared_factors(excess)), excess))


def _join_thin_weekdays(faults: Faults, factors: Floats, drop_last: bool) -> None:
    """Let a weekday that is too thin to scale up wait for the next report."""
    reports = faults.reports()
    faults.waiting |= reports.on_days(reports.total(factors) < THIN * reports.span) & faults.trusted
    if drop_last:
        faults.drop("unreported", after_last(faults.known & ~faults.waiting) & faults.trusted)
    reports = faults.reports()
    faults.unconfirmed = reports.on_days(reports.total(faults.unconfirmed) > 0)


def _assemble(
    raw: Floats, faults: Faults, caught_up: Mask, factors: Floats, incomplete: Mask, period: int
) -> Repaired:
    """Lay the findings out by day: a week becomes six days that wait for the seventh."""

    def days(columns: np.ndarray) -> np.ndarray:
        return np.repeat(columns, period, axis=1) if period > 1 else columns

    closing = np.arange(period * raw.shape[1]) % period == period - 1
    known, waiting = days(faults.known), days(faults.waiting) | ~closing
    unconfirmed, incomplete, factors = days(faults.unconfirmed), days(incomplete), days(factors)
    trusted = known & ~unconfirmed & ~incomplete
    as_reported = days(np.maximum(raw, 0)) / period
    raw = days(raw) * closing
    positive = np.maximum(raw, 0)
    cases = positive + days(faults.withheld)

    reports = Reports.of(known, waiting)
    total, share = reports.total(cases), reports.total(factors) / reports.span
    # One factor per territory, which R does not feel, keeps its total through the correction.
    corrected_total = reports.on_days(total / share / reports.span).sum(axis=1)
    scale = ratio(corrected_total, reports.on_days(total / reports.span).sum(axis=1), 1)
    share *= scale[reports.row]
    counts = spread(reports, total / share)
    filled = interpolated(counts * trusted, trusted)
    ended = after_last(trusted) & from_first(known)
    counts = np.where(known, counts, np.where(ended, as_reported, filled))
    shares = np.where(known, reports.on_days(share), factors * scale[:, None])

    waited = days(caught_up) & known
    batches = waited | (days(shifted(caught_up, 1)) & known)
    corrected = from_first(known) & ((factors != 1) & known).any(axis=1, keepdims=True)
    dropped, backlogs = days(faults.dropped), reports.on_days(reports.total(cases > positive) > 0)
    reasons = np.unique(dropped[dropped > 0])
    changes = [
        *(Changes.over(dropped == step, REASONS[step], raw, counts) for step in reasons),
        Changes.over((raw < 0) & known, "negatives", raw, positive),
        Changes.over(batches, "catch-up", positive, positive, waited | ~closing),
        Changes.over(backlogs, "backlogs", positive, cases),
        Changes.over(unconfirmed, "backlogs", cases, cases),
        Changes.over(incomplete, "unreported", cases, cases),
        Changes.over(corrected, "weekdays", cases * known, counts * known),
    ]
    return Repaired(
        counts=counts,
        filled=filled,
        weight=np.minimum(shares, 1) * trusted,
        report=np.cumsum(~(shifted(waiting & known, 1) & known), axis=1) - 1,
        share=shares,
        unconfirmed=unconfirmed,
        incomplete=incomplete,
        holiday=np.zeros(known.shape[1], bool),
        first=(~from_first(known)).sum(axis=1),
        started=faults.started,
        changes=in_order(changes),
    )
