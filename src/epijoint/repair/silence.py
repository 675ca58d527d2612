"""Tell days without a report from days without a case."""

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.repair.reports import (
    Reports,
    after_last,
    by_week,
    from_first,
    ratio,
    shifted,
    window_sum,
)

# A surprise is minus the log of the chance of seeing so few cases under regular reporting.
_SURPRISE = 8.0
# A trickle is what a few small provinces add while the rest of a country is silent.
_TRICKLE, _TRICKLE_LEVEL = 0.15, 40.0
# A true fall shows as this many successive ratios within these bounds.
_STEPS, _STEEPEST, _GENTLEST = 4, 0.2, 0.9
# Clusters make small outbreaks burstier than Poisson, whatever their few reports suggest.
_LEAST_DISPERSION = 2.0
# Noise beyond that of a negative binomial of this size is the work of reporting.
_LEAST_SIZE = 2.5
# An outbreak below this many cases a day can end at any time.
_FADING = 7.0


def trickles(values: Floats, given: Mask, period: int) -> Mask:
    """Mark the values, of either sign, that are tiny beside the weeks before and after."""
    week = _week(period)
    cases = np.maximum(values, 0)
    # From one week to the next, an epidemic can truly fall by as much as marks a tiny day.
    share = _TRICKLE / period
    before = ratio(window_sum(cases, -week, -1), window_sum(given, -week, -1))
    after = ratio(window_sum(cases, 1, week), window_sum(given, 1, week))
    followed = window_sum(given, 1, week) == week
    level = np.where(followed, np.minimum(before, after), before)
    tiny = (np.abs(values) < share * level) & (level > _TRICKLE_LEVEL)
    # With a short serial interval, a true fall gets there too, but step by step.
    step = ratio(cases, shifted(cases, 1))
    gradual = window_sum((step > _STEEPEST) & (step < _GENTLEST), 1 - _STEPS, 0) == _STEPS
    tiny &= followed | ~gradual
    # Near the end, one backlog among the days before must not make the usual level look tiny.
    return tiny & (np.abs(values) < 2 * share * _without_highest(cases, 2 * week))


def silent_days(cases: Floats, given: Mask, lump: Floats, period: int) -> Mask:
    """Find the zeros and trickles that the level around them rules out.

    Parameters
    ----------
    cases : (C, T) array
        Zero where no usable value is given.
    given : (C, T) boolean array
    lump : (C,) array
        From `lump_size`.
    period : int
        Days per column: 1 or 7.
    """
    week = _week(period)
    inside = from_first(cases > 0) & ~after_last(given)
    quiet = (cases == 0) | trickles(cases, given, period)
    runs = Reports.of(inside, quiet)
    open_ended = quiet[runs.row, runs.last]
    level = _level(runs, cases, open_ended, week)
    total = np.where(open_ended, np.nan, runs.total(cases))
    dispersion = runs.dispersion(total, runs.span.astype(float))
    of_zero = runs.on_days(_surprise_of_zero(level, dispersion, lump[runs.row]))

    quiet &= inside & given
    # A trickle is as surprising as a zero, less the cases in it.
    surprise = quiet * of_zero * np.maximum(1 - 3 * ratio(cases, runs.on_days(level)), 0)
    length = np.maximum(runs.total(quiet), 1)
    of_run = runs.total(surprise) * np.minimum(1, 2 * week / length)

    silent = runs.on_days(of_run > _SURPRISE)
    batches = _too_many(quiet, of_zero, inside & given, week)
    silent |= batches & runs.on_days((of_run > 1) | open_ended)
    if period == 1:
        silent |= _closed_weekdays(quiet | ~given, surprise)
    usual = window_sum(cases, -2 * week, -1)[runs.row, runs.first] / (2 * week)
    # A silence no longer than the one before it is the wait for the next report.
    overdue = length >= np.fmax(runs.around(runs.span.astype(float), [-1])[:, 0], 3)
    ending = (length > 2 * week) | (overdue & (level < 0.6 * usual))
    faded = open_ended & (level < _FADING * period) & ending
    return silent & quiet & ~runs.on_days(faded)


def lump_size(cases: Floats, period: int) -> Floats:
    """Return γ for each row that looks like γ times Poisson counts, and 1 for the others."""
    smallest = np.where(cases > 0, cases, cases.max(axis=1, keepdims=True)).min(axis=1)
    lumps = ratio(cases, smallest[:, None])
    # Rounding to whole cases moves a multiple of γ by half a case, and γ itself likewise.
    off = np.abs(lumps - np.round(lumps)) * smallest[:, None] > (lumps + 1) / 2
    lumpy = ~off.any(axis=1)
    # Batches of a round number are far rougher than Poisson counts, for which this ratio is 1.
    lumpy &= ratio((np.diff(lumps, 2, axis=1) ** 2).sum(axis=1), 6 * lumps.sum(axis=1)) < 2.5

    # Round numbers that repeat from day to day, or from week to week, are not random lumps.
    for lag in (1, 7 // period):
        now, then = cases[:, lag:], cases[:, :-lag]
        lumpy &= (now != then).sum(axis=1) >= 0.45 * (now + then > 0).sum(axis=1)
    return np.where(lumpy, np.maximum(smallest, 1), 1)


def _week(period: int) -> int:
    """Return how many columns show the level on one side of a day."""
    return max(7 // period, 2)


def _without_highest(cases: Floats, days: int) -> Floats:
    """Return the mean of the days before each day, the highest left out."""
    padded = np.pad(cases, ((0, 0), (days, 0)))[:, :-1]
    highest = np.maximum.reduce([padded[:, k : k + cases.shape[1]] for k in range(days)])
    seen = np.clip(np.arange(cases.shape[1]) - 1, 1, days - 1)
    return (window_sum(cases, -days, -1) - highest) / seen


def _level(runs: Reports, cases: Floats, open_ended: Mask, week: int) -> Floats:
    """Return the lower of the levels before and after each run: a true rise or fall is no fault."""
    eve = runs.row, np.maximum(runs.first - 1, 0)
    one, two = (
        ratio(window_sum(cases, 1 - days, 0)[eve], window_sum(runs.covered, 1 - days, 0)[eve])
        for days in (week, 2 * week)
    )
    earlier = np.minimum(one, two)
    total, span = runs.total(cases), runs.span.astype(float)
    following, days = (window_sum(v, 1, week)[runs.row, runs.last] for v in (cases, runs.covered))
    # With nothing after a run, the last few reports show whether the outbreak was ending.
    few = week // 2
    lately, formerly = (
        ratio(
            np.nansum(runs.around(total, offsets), axis=1),
            np.nansum(runs.around(span, offsets), axis=1),
        )
        for offsets in (range(-few, 0), range(-2 * few, -few))
    )
    lately *= np.minimum(ratio(lately, formerly, 1), 1)
    return np.minimum(
        earlier, np.where(open_ended, 1.5 * lately, (total + following) / (span + days))
    )


def _surprise_of_zero(level: Floats, dispersion: Floats, lump: Floats) -> Floats:
    """Take the negative binomial's, or that of scaled Poisson counts, whose zeros are commoner."""
    spread = np.maximum(np.minimum(dispersion, 1 + level / _LEAST_SIZE), _LEAST_DISPERSION)
    return level * np.minimum(np.log(spread) / (spread - 1), 1 / lump)


def _too_many(quiet: Mask, surprise: Floats, given: Mask, week: int) -> Mask:
    """Mark stretches of batch reporting, where no run need be long but quiet days abound."""
    chance = np.exp(-surprise) * given
    seen, expected, variance = (
        window_sum(v, -4 * week, 4 * week) for v in (quiet, chance, chance * (1 - chance))
    )
    return (seen > 1.5 * expected) & (seen - expected > 4 * np.sqrt(variance + 0.25))


def _closed_weekdays(empty: Mask, surprise: Floats) -> Mask:
    """Mark weekdays that are empty for more weeks in a row than chance allows."""
    territories, days = empty.shape
    empty, surprise = (
        by_week(v, 0).transpose(0, 2, 1).reshape(7 * territories, -1) for v in (empty, surprise)
    )
    streaks = Reports.of(empty, empty)
    closed = streaks.on_days((streaks.total(surprise) > _SURPRISE) & (streaks.span > 2))
    return closed.reshape(territories, 7, -1).transpose(0, 2, 1).reshape(territories, -1)[:, :days]
