"""Whether the cases of a gap came with the next report, or never."""

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.model.windows import window_sum
from epijoint.repair.limits import ESTABLISHED, SPORADIC, THIN
from epijoint.repair.noise import dispersion, squared_steps
from epijoint.repair.reports import Reports, quantile

# Reports usually do not catch up if they are smoother by this much when taken as single days.
_SMOOTHER = 0.5
# After zeros, a report must fall short of the whole gap by this many standard deviations.
_SHORTFALL = 3.0


def lost_days(reports: Reports, cases: Floats, blank: Mask, factors: Floats, period: int) -> Mask:
    """Find the waiting days whose cases the next report does not hold."""
    doubtful = _doubtful(reports, blank, period)
    total, exposure, at_stake = (reports.total(v) for v in (cases, factors, factors * doubtful))
    asked = np.flatnonzero(at_stake > 0)
    if not asked.size:
        return doubtful
    kept = reports.total(factors * ~doubtful)
    if_caught, if_lost = total / exposure, total / kept

    # A zero is a statement about the running total, so it counts as caught up until disproved.
    blanks = reports.total(blank & doubtful)[asked] > 0
    gain = _roughness(reports, if_caught, asked) - _roughness(reports, if_lost, asked)
    losing = blanks & (gain > _SMOOTHER)
    others = (-4, -3, -2, -1, 1, 2, 3, 4)
    near = np.where(
        losing[:, None], *(reports.around(v, others, asked) for v in (if_lost, if_caught))
    )
    # After a long gap, the level may have moved.
    earlier, later = quantile(near[:, :4]), quantile(near[:, 4:])
    long = (reports.span[asked] > 4) & ~np.isnan(later)
    resumes = reports.around(reports.span, [1], asked)[:, 0] == 1
    level = np.where(long & (resumes | losing), later, quantile(near))
    level = np.where(resumes | losing, level, np.fmin(earlier, later))
    lost = total[asked] <= level * (
        kept[asked] + np.where(losing, 1 - THIN, THIN) * at_stake[asked]
    )
    lost &= ~(long & (if_lost[asked] > 2 * later) & (2 * if_caught[asked] > earlier))

    # Among irregular or noisy batches, no report is plain enough to show that another falls short.
    plain = (reports.around(at_stake, others, asked) == 0).sum(axis=1) >= 4
    # In a steep decline, one report is far above the later ones, and yet far below a batch.
    one, whole = kept[asked] * (near[:, 4] + 1), exposure[asked] * np.sqrt(earlier * (later + 1))
    small = total[asked] < np.fmax(2 * one, np.sqrt(one * whole))
    lost |= blanks & small & (at_stake[asked] > 3 * kept[asked])
    noise = np.sqrt(dispersion(reports, squared_steps(reports, total, exposure), asked)) / 2
    short = np.sqrt(level * exposure[asked]) - np.sqrt(total[asked]) > _SHORTFALL * noise
    # A small outbreak can truly pause, and its batches vary widely, so its zeros are not replaced.
    regular = quantile(reports.around(reports.span, others, asked)) == 1
    short &= np.fmin(earlier, later) > np.where(regular, SPORADIC, ESTABLISHED) * period
    lost &= np.where(blanks, losing | resumes | plain, short & plain)
    return doubtful & reports.on_days(np.bincount(asked[lost], minlength=total.size) > 0)


def _doubtful(reports: Reports, blank: Mask, period: int) -> Mask:
    """Mark each report's waiting days, up to the last that is not silent by habit.

    Days that are silent week after week are how the territory reports, and its weekly totals are
    to be kept.
    """
    waiting = reports.covered.copy()
    waiting[reports.row, reports.last] = False
    unusual = waiting
    if period == 1:
        alike, weeks = (window_sum(v, -21, 21, 7) - v for v in (waiting, reports.covered))
        habit = (alike >= np.maximum(0.75 * weeks, 1)) | (window_sum(waiting, -14, 14, 7) >= 3)
        # Blanks also fall at random, so their habit takes five weeks in a row to show.
        streak = window_sum(window_sum(waiting, -14, 14, 7) == 5, -14, 14, 7) > 0
        # So do whole weeks in a row.
        spans = reports.around(reports.span, (-1, 1))
        streak |= reports.on_days((reports.span == 7) & (spans == 7).any(axis=1))
        # A gap of over a fortnight would pass for a habit of every weekday.
        long = reports.on_days(reports.span > 15)
        unusual = waiting & (long | ~np.where(blank, streak, habit))
    days = np.arange(blank.shape[1])
    latest = np.maximum.accumulate(np.where(unusual, days, -1), axis=1)[reports.row, reports.last]
    return reports.covered & (days <= reports.on_days(latest))


def _roughness(reports: Reports, rate: Floats, of: Ints) -> Floats:
    """Sum the relative steps between the reports near each of the given ones."""
    # The first report may cover any number of days.
    later = np.arange(rate.size) > reports.oldest
    near = reports.around(np.where(later, np.log1p(rate), np.nan), range(-10, 11), of)
    return np.nansum(np.abs(np.diff(near, axis=1)), axis=1)
