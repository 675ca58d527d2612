"""Territories that publish most of their cases in batches, a week or so apart."""

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.repair.reports import Reports, from_first, ratio, window_sum

# A batch is this many times a typical day near it, and at least this many cases and lumps.
_PEAK, _LEAST_CASES, _LEAST_LUMPS = 5.0, 100.0, 12.0
# Batches are the habit where this many, within so many days, hold this share of the cases.
_RECURRING, _REACH, _SHARE = 3, 21, 0.6
# A report whose cases per day are this many times those on both sides is the rest of a batch.
_REMAINDER, _REMAINDER_CASES = 2.5, 20.0


def between_batches(cases: Floats, given: Mask, lump: Floats) -> Mask:
    """Mark the days that wait for a batch, though a part of the territory reports on them.

    A lone peak is a backlog, but peaks that recur and hold most cases are the reporting itself.
    """
    typical = np.expm1(ratio(window_sum(np.log1p(cases), -5, 5), window_sum(given, -5, 5)))
    total = window_sum(cases, -_REACH, _REACH)
    mean = total / window_sum(np.ones_like(given[:1]), -_REACH, _REACH)
    least = np.maximum(2 * mean, np.maximum(_LEAST_CASES, _LEAST_LUMPS * lump[:, None]))
    peaks = cases > np.maximum(_PEAK * typical, least)
    if peaks.sum(axis=1).max() < _RECURRING:
        return np.zeros_like(given)
    count, held = (window_sum(v, -_REACH, _REACH) for v in (peaks, peaks * cases))
    habit = (count >= _RECURRING) & (held > _SHARE * total)
    day = np.arange(cases.shape[1])
    due = (window_sum(peaks, 1, _REACH) > 0) | (day >= day.size - 7)
    begun = (window_sum(peaks, -_REACH, -1) > 0) | ((day < 7) & from_first(cases > 0))
    return given & habit & due & begun & (cases < mean / 2)


def split_batches(reports: Reports, cases: Floats) -> Mask:
    """Mark the last day of each batch whose remainder came a day or two later."""
    total, span = reports.total(cases), reports.span.astype(float)
    short = np.flatnonzero((span <= 2) & (np.roll(span, 1) >= 4) & (total > _REMAINDER_CASES))
    totals, spans = (reports.around(v, (-1, 1, 2), short) for v in (total, span))
    later = np.nansum(spans[:, 1:], axis=1)
    level = np.maximum(totals[:, 0] / spans[:, 0], ratio(np.nansum(totals[:, 1:], axis=1), later))
    # Daily reports after it would show a return to daily reporting instead.
    rest = short[(total[short] > _REMAINDER * level * span[short]) & (later >= 6)]
    days = np.zeros_like(reports.covered)
    days[reports.row[rest], reports.first[rest] - 1] = True
    return days & reports.covered
