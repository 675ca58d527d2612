"""Whether the cases of a gap came with the next report, or never."""

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.repair.reports import Reports, quantile, window_sum

# The part of a gap's cases that the next report must hold to count as catching up.
_CAUGHT_AFTER_ZEROS, _CAUGHT_AFTER_BLANKS = 0.3, 0.5
# After zeros it must also fall short of the whole gap by this many standard deviations.
_DEVIATIONS = 3.0


def lost_days(reports: Reports, cases: Floats, blank: Mask, factors: Floats, period: int) -> Mask:
    """Find the waiting days whose cases the next report does not hold.

    Days that are silent week after week are never lost: they are how the territory reports, and
    its weekly totals are to be kept.
    """
    waiting = reports.covered.copy()
    waiting[reports.row, reports.last] = False
    if not waiting.any():
        return waiting
    unusual = waiting
    if period == 1:
        alike, weeks = (window_sum(v, -21, 21, 7) - v for v in (waiting, reports.covered))
        unusual = waiting & ((alike < 0.75 * weeks) | (weeks == 0))
        # Zeros become a habit sooner, as when a territory starts to close at weekends.
        unusual &= blank | (window_sum(waiting, -14, 14, 7) < 3)
    days = np.arange(cases.shape[1])
    latest = np.maximum.accumulate(np.where(unusual, days, -1), axis=1)[reports.row, reports.last]
    doubtful = reports.covered & (days <= reports.on_days(latest))

    total, exposure, at_stake = (reports.total(v) for v in (cases, factors, factors * doubtful))
    asked = np.flatnonzero(at_stake > 0)
    plain = reports.around(np.where(at_stake > 0, np.nan, total / exposure), range(-4, 5), asked)
    noise = np.sqrt(reports.dispersion(total, exposure)[asked]) / 2
    total, exposure, at_stake = total[asked], exposure[asked], at_stake[asked]
    # After a long gap only the later reports show the level.
    later = quantile(plain[:, 5:])
    level = np.where((reports.span[asked] > 4) & ~np.isnan(later), later, quantile(plain))

    blanks = reports.total(blank & doubtful)[asked] > 0
    share = np.where(blanks, _CAUGHT_AFTER_BLANKS, _CAUGHT_AFTER_ZEROS)
    lost = total <= level * (exposure - (1 - share) * at_stake)
    # Among irregular or noisy batches, no report is plain enough to show that another falls short.
    short = np.sqrt(level * exposure) - np.sqrt(total) > _DEVIATIONS * noise
    lost &= blanks | (short & ((~np.isnan(plain)).sum(axis=1) >= 4))
    return doubtful & reports.on_days(np.isin(np.arange(reports.row.size), asked[lost]))
