"""Tell days without a report from days without a case, and whether their cases came later."""

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.repair.reports import (
    Reports,
    after_last,
    from_first,
    quantile,
    ratio,
    window_sum,
)

# A surprise is minus the log of the chance of seeing so few cases under regular reporting.
_SURPRISE = 8.0
# A trickle is what a few small provinces add while the rest of a country is silent.
_TRICKLE, _TRICKLE_LEVEL = 0.05, 40.0
# Clusters make small outbreaks burstier than Poisson, whatever their few reports suggest.
_LEAST_DISPERSION = 2.0
# An outbreak below this many cases a day can end at any time.
_FADING = 3.0
# The part of a gap's cases that the next report must hold to count as catching up.
_CAUGHT_AFTER_ZEROS, _CAUGHT_AFTER_BLANKS = 0.3, 0.5


def silent_days(cases: Floats, given: Mask, period: int) -> Mask:
    """Find the zeros, and near zeros, that the level around them rules out.

    Parameters
    ----------
    cases : (C, T) array
        Zero where no usable value is given.
    given : (C, T) boolean array
    period : int
        Days per column: 1 or 7.
    """
    week = max(7 // period, 2)
    begun = from_first(cases > 0)
    inside = begun & ~after_last(given)
    before, longer, after = (
        ratio(window_sum(cases, *days), window_sum(inside, *days), np.nan)
        for days in ((1 - week, 0), (1 - 2 * week, 0), (1, week))
    )
    around = np.fmin(before, np.where(window_sum(inside, 1, week) == week, after, np.nan))
    quiet = (cases == 0) | ((cases < _TRICKLE * around) & (around > _TRICKLE_LEVEL))
    # A trickle must also be far below a report to come, or it is the level after a backlog.
    quiet &= (cases == 0) | (cases < _TRICKLE * week * np.nan_to_num(after)) | (after == 0)
    runs = Reports.of(inside, quiet)
    total, row, last = runs.total(cases), runs.row, runs.last
    open_ended = quiet[row, last]

    # The lower of the levels before and after a run, so that a true rise or fall is no surprise.
    earlier = np.fmin(before, longer)[row, np.maximum(runs.first - 1, 0)]
    following, days = (window_sum(v, 1, week)[row, last] for v in (cases, inside))
    recent = runs.around(total, (-3, -2, -1)), runs.around(runs.span.astype(float), (-3, -2, -1))
    lately = ratio(*(np.nansum(v, axis=1) for v in recent))
    later = np.where(open_ended, 1.5 * lately, (total + following) / (runs.span + days))
    level = np.fmin(earlier, later)

    dispersion = runs.dispersion(np.where(open_ended, np.nan, total), runs.span.astype(float))
    each = runs.on_days(level * _surprise_per_case(dispersion, lump_size(cases, period)[row]))
    trickle = runs.on_days(level / dispersion) * (
        np.log(np.maximum(ratio(runs.on_days(level), cases), np.e)) - 1
    )
    quiet &= inside & given
    surprise = np.where(cases > 0, np.minimum(each, trickle), each) * quiet

    length = np.maximum(runs.total(quiet), 1)
    run_surprise = runs.total(surprise) * np.minimum(1, 2 * week / length)
    fading = open_ended & (level < _FADING * period) & (length > 2 * week)
    silent = runs.on_days(run_surprise > _SURPRISE)
    silent |= _too_many_zeros(quiet & (cases == 0), each, inside & given, week) & runs.on_days(
        (run_surprise > 1) | open_ended
    )
    if period == 1:
        silent |= _closed_weekdays(quiet | ~given, surprise)
    return silent & quiet & ~runs.on_days(fading)


def lump_size(cases: Floats, period: int) -> Floats:
    """Return the largest γ for which each row could be γ times Poisson counts, at least 1.

    No count would be smaller, and the same weekday would differ by as much from week to week.
    """
    smallest = np.where(cases > 0, cases, np.inf).min(axis=1)
    now, then = cases[:, 7 // period :], cases[:, : -(7 // period)]
    change = np.abs(now - then)
    scatter = (change * ratio(change, (now + then).sum(axis=1, keepdims=True))).sum(axis=1)
    return np.maximum(np.minimum(smallest, 3 * scatter if now.shape[1] >= 7 else smallest), 1)


def _surprise_per_case(dispersion: Floats, lump: Floats) -> Floats:
    """Return the surprise of a zero per expected case.

    It is that of a negative binomial, unless cases come in lumps about the size of the
    dispersion, as scaled Poisson counts do: their zeros are far more common.
    """
    spread = np.maximum(dispersion, _LEAST_DISPERSION)
    return np.minimum(np.log(spread) / (spread - 1), 1 / np.minimum(lump, 4 * dispersion))


def _too_many_zeros(zero: Mask, surprise: Floats, given: Mask, week: int) -> Mask:
    """Mark stretches of batch reporting, where no run need be long but zeros abound."""
    chance = np.exp(-surprise) * given
    seen, expected, variance = (
        window_sum(v, -4 * week, 4 * week) for v in (zero, chance, chance * (1 - chance))
    )
    return (seen > 1.5 * expected) & (seen - expected > 4 * np.sqrt(variance + 0.25))


def _closed_weekdays(empty: Mask, surprise: Floats) -> Mask:
    """Mark weekdays that are empty for more weeks in a row than chance allows."""
    territories, days = empty.shape
    weeks = -(-days // 7)

    def by_weekday(values: np.ndarray) -> np.ndarray:
        whole = np.pad(values, ((0, 0), (0, 7 * weeks - days))).reshape(territories, weeks, 7)
        return whole.transpose(0, 2, 1).reshape(-1, weeks)

    streaks = Reports.of(by_weekday(empty), by_weekday(empty))
    closed = streaks.on_days((streaks.total(by_weekday(surprise)) > _SURPRISE) & (streaks.span > 2))
    return (
        closed.reshape(territories, 7, weeks).transpose(0, 2, 1).reshape(territories, -1)[:, :days]
    )


def lost_days(reports: Reports, cases: Floats, blank: Mask, factors: Floats, period: int) -> Mask:
    """Find the waiting days whose cases the next report does not hold.

    Days that are silent week after week are never lost: they are how the territory reports, and
    its weekly totals are to be kept.
    """
    waiting = reports.covered.copy()
    waiting[reports.row, reports.last] = False
    unusual = waiting
    if period == 1:
        alike, weeks = (window_sum(v, -21, 21, 7) - v for v in (waiting, reports.covered))
        unusual = waiting & ((alike < 0.75 * weeks) | (weeks == 0))
    days = np.arange(cases.shape[1])
    latest = np.maximum.accumulate(np.where(unusual, days, -1), axis=1)[reports.row, reports.last]
    doubtful = reports.covered & (days <= reports.on_days(latest))

    total, exposure, at_stake = (reports.total(v) for v in (cases, factors, factors * doubtful))
    asked = np.flatnonzero(at_stake > 0)
    plain = reports.around(np.where(at_stake > 0, np.nan, total / exposure), range(-4, 5), asked)
    # After a long gap only the later reports show the level.
    later = quantile(plain[:, 5:])
    level = np.where((reports.span[asked] > 4) & ~np.isnan(later), later, quantile(plain))

    blanks = (reports.total(blank & doubtful) > 0)[asked]
    share = np.where(blanks, _CAUGHT_AFTER_BLANKS, _CAUGHT_AFTER_ZEROS)
    # Among irregular batches no report is plain enough to show that another falls short.
    witnesses = (~np.isnan(plain)).sum(axis=1) >= np.where(blanks, 1, 4)
    lost = np.zeros(total.size, dtype=bool)
    lost[asked] = witnesses & (
        total[asked] <= level * (exposure[asked] - (1 - share) * at_stake[asked])
    )
    return doubtful & reports.on_days(lost)
