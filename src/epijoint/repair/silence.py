"""Tell days without a report from days without a case."""

import numpy as np

from epijoint.arrays import Floats, Mask, after_last, from_first, ratio, shifted
from epijoint.model.windows import window_mean, window_sum
from epijoint.repair.limits import (
    DEVIATIONS,
    ESTABLISHED,
    LEAST_DISPERSION,
    OUTLIER,
    SPORADIC,
    THIN,
)
from epijoint.repair.noise import dispersion, squared_steps
from epijoint.repair.reports import Reports, by_week

# A surprisal is minus the log of the chance of seeing so few cases under regular reporting.
_SURPRISAL = 8.0
# Noise beyond that of a negative binomial of this size is the work of reporting.
_LEAST_SIZE = 2.5


def silent_days(cases: Floats, given: Mask, period: int) -> Mask:
    """Find the zeros, and the days with next to nothing, that the level around them rules out.

    Parameters
    ----------
    cases : (C, T) array
        Zero where no usable value is given.
    given : (C, T) boolean array
    period : int
        Days per column: 1 or 7.
    """
    week = max(7 // period, 2)
    inside = from_first(cases > 0) & ~after_last(given)
    thin = _thin_days(cases, inside, given) if period == 1 else np.zeros_like(given)
    quiet = (cases == 0) | thin
    runs = Reports.of(inside, quiet)
    open_ended = quiet[runs.row, runs.last]
    level = _level(runs, cases, open_ended, week)
    span = runs.span.astype(float)
    steps = squared_steps(runs, np.where(open_ended, np.nan, runs.total(cases)), span)
    noise = dispersion(runs, steps, np.arange(span.size))
    noise = np.maximum(np.minimum(noise, 1 + level / _LEAST_SIZE), LEAST_DISPERSION)
    # The negative binomial's surprisal at a zero.
    of_zero = runs.on_days(level * np.log(noise) / (noise - 1))

    quiet &= inside & given
    surprisal = quiet * of_zero
    length = np.maximum(runs.total(quiet), 1)
    of_run = runs.total(surprisal) * np.minimum(1, 2 * week / length)

    silent = thin | runs.on_days(of_run > _SURPRISAL)
    batches = _too_many(quiet, of_zero, inside & given, week)
    silent |= batches & runs.on_days((of_run > 1) | open_ended)
    if period == 1:
        silent |= _closed_weekdays(quiet | ~given, surprisal)
    # A sporadic outbreak can pause or end, unless its reports come in batches and one is due.
    in_batches = np.fmax.reduce(runs.around(span, (-2, -1)), axis=1) > 2
    ended = open_ended & (level < SPORADIC * period) & ((length > 2 * week) | ~in_batches)
    habit = shifted(silent, 7) if period == 1 else np.zeros_like(silent)
    ended &= (length > week) | (runs.total(habit) == 0)
    return silent & quiet & ~runs.on_days(ended)


def repeated_days(values: Floats) -> Mask:
    """Find the (C, T) values that were carried forward: too many equal ones for counts."""
    again = (values == shifted(values, 1)) & (values > 1)
    runs = Reports.of(again, again)
    # Two Poisson counts are equal once in √(4πμ) times.
    surprisal = runs.span * np.log(4 * np.pi * values[runs.row, runs.last]) / 2
    # Within the series, a week of equal values is more likely a total that was spread over it.
    carried = (surprisal > _SURPRISAL) & ((runs.last == values.shape[1] - 1) | (runs.span > 7))
    moves = (values > 1) & (shifted(values, 1) > 1) & ~again
    before, moved = (window_sum(x, -56, -1)[runs.row, runs.first] for x in (again, moves))
    return runs.on_days(carried & (moved > 3 * before + 5))


def _thin_days(cases: Floats, inside: Mask, given: Mask) -> Mask:
    """Mark the days on which only a small part of a territory reports, until the rest does."""
    before, after = window_mean(cases, inside, -14, -1), window_mean(cases, inside, 1, 14)
    level = np.fmin(before, after)
    low = inside & (OUTLIER * cases < level) & (level > ESTABLISHED)
    # A true trough is left step by step, and a wait ends in a report that makes up for it.
    runs = Reports.of(inside, low | ~given)
    thin = low & (cases < THIN * runs.on_days(runs.total(cases) / runs.span))
    # Noise too makes a thin day now and then, but not several in a row or week after week.
    thin &= (window_sum(thin, -14, 14, 7) >= 3) | runs.on_days(runs.total(thin) >= 3)
    # Days between the thin ones and that report wait too.
    day = np.arange(cases.shape[1])
    latest = np.maximum.accumulate(np.where(thin & (cases > 0), day, -1), axis=1)
    thin |= low & (latest >= runs.on_days(runs.first))
    # The first and last days lack one side, so only the week beside them shows that they wait.
    opening = ~from_first(OUTLIER * cases >= after) & shifted(thin, -7)
    closing = after_last(OUTLIER * cases >= before) & shifted(thin, 7)
    return thin | (inside & (opening | closing))


def _level(runs: Reports, cases: Floats, open_ended: Mask, week: int) -> Floats:
    """Return the lower of the levels before and after each run: a true rise or fall is no fault."""
    eve = runs.row, np.maximum(runs.first - 1, 0)
    one, two = (
        np.nan_to_num(window_mean(cases, runs.covered, 1 - days, 0)[eve])
        for days in (week, 2 * week)
    )
    total, span = runs.total(cases), runs.span.astype(float)
    following, days = (window_sum(v, 1, week)[runs.row, runs.last] for v in (cases, runs.covered))
    # With nothing after a run, the last few reports show whether the outbreak was ending.
    few = week // 2
    lately, formerly = (
        ratio(*(np.nansum(runs.around(v, offsets), axis=1) for v in (total, span)))
        for offsets in (range(-few, 0), range(-2 * few, -few))
    )
    lately *= np.minimum(ratio(lately, formerly, 1), 1)
    later = np.where(open_ended, lately, (total + following) / (span + days))
    return np.minimum(np.minimum(one, two), later)


def _too_many(quiet: Mask, surprisal: Floats, given: Mask, week: int) -> Mask:
    """Mark stretches of batch reporting, where no run need be long but quiet days abound."""
    chance = np.exp(-surprisal) * given
    seen, expected, variance = (
        window_sum(v, -4 * week, 4 * week) for v in (quiet, chance, chance * (1 - chance))
    )
    return (seen > 1.5 * expected) & (seen - expected > DEVIATIONS * np.sqrt(variance + 0.25))


def _closed_weekdays(empty: Mask, surprisal: Floats) -> Mask:
    """Mark weekdays that are empty for more weeks in a row than chance allows."""
    territories, days = empty.shape
    empty, surprisal = (
        by_week(v, 0).transpose(0, 2, 1).reshape(7 * territories, -1) for v in (empty, surprisal)
    )
    streaks = Reports.of(empty, empty)
    closed = streaks.on_days((streaks.total(surprisal) > _SURPRISAL) & (streaks.span > 2))
    return closed.reshape(territories, 7, -1).transpose(0, 2, 1).reshape(territories, -1)[:, :days]
