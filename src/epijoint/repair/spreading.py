"""Daily counts to show and to start a fit from: reports spread over their days, and gaps filled."""

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Mask, from_first, ratio
from epijoint.model.windows import window_mean
from epijoint.repair.reports import Reports


def spread(reports: Reports, total: Floats) -> Floats:
    """Return (C, T) daily counts that sum to each report's total, and are 0 outside reports.

    They follow the reports' logarithm, joined by lines and averaged over a week, so that steady
    exponential growth is kept.
    """
    counts = reports.on_days(total / reports.span)
    if (reports.span == 1).all():
        return counts
    # Half a case stands in for an empty report.
    knots = np.log(np.maximum(total, 0.5) / reports.span)
    for _ in range(3):
        shape = _curve(reports, knots)
        fitted = reports.total(shape)
        knots = knots + (reports.span > 3) * np.log(np.maximum(total, 0.5) / fitted).clip(-1, 1)
    return reports.on_days(total / fitted) * shape


def interpolated(counts: Floats, known: Mask) -> Floats:
    """Fill each gap with a line between the levels at its ends, and carry the last level on."""
    rows = np.flatnonzero((from_first(known) & ~known).any(axis=1))
    filled, day = counts.copy(), np.arange(counts.shape[1])
    levels = window_mean(counts[rows], known[rows], -3, 3)
    for row, level in zip(rows, levels, strict=True):
        line = np.interp(day, day[known[row]], level[known[row]], left=0)
        filled[row] = np.where(known[row], counts[row], line)
    return filled


def _curve(reports: Reports, knots: Floats) -> Floats:
    """Join the knots at the reports' middles, go straight on at the ends, smooth, exponentiate."""
    territories, days = reports.covered.shape
    # One axis holds all rows, with room for half a week beyond the ends of each.
    width = days + 8
    middle = reports.row * width + 4 + reports.middle
    oldest, newest = reports.ends
    places, values = [middle], [knots]
    for end, inner, edge in (
        (oldest, np.minimum(oldest + 1, newest), reports.first[oldest] - 3),
        (newest, np.maximum(newest - 1, oldest), reports.last[newest] + 3),
    ):
        slope = ratio(knots[inner] - knots[end], np.abs(middle[inner] - middle[end]))
        beyond = edge - reports.middle[end]
        places.append(middle[end] + beyond)
        values.append(knots[end] - slope.clip(-1, 1) * np.abs(beyond))
    place, value = np.concatenate(places), np.concatenate(values)
    order = np.argsort(place, kind="stable")
    line = np.interp(np.arange(territories * width), place[order], value[order])
    smooth = ndimage.correlate1d(line.reshape(territories, width), np.full(7, 1 / 7), axis=1)
    return np.exp(smooth[:, 4:-4])
