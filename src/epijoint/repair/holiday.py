"""Holidays in hindsight: a brief, sharp dip that most territories share, and that recovers."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from epijoint.arrays import Floats, Ints, Mask, ratio
from epijoint.model.windows import window_mean
from epijoint.repair.incomplete import MOST, SEVERAL
from epijoint.repair.limits import DEVIATIONS
from epijoint.repair.reports import Reports
from epijoint.repair.weekdays import precision

# The most days that a holiday lasts, since a longer dip may well be a true trough, and its least
# depth on the log scale.
_LONGEST, _LEAST_DEPTH = 7, 0.11
# The share of its depth that a holiday reaches, and leaves, within two days.
_SHARP = 2 / 3


def shared_dips(reports: Reports, cases: Floats, factors: Floats, period: int) -> Mask:
    """Mark the (T,) columns of holidays, given (C, T) cases and their weekday factors.

    A holiday begins with a drop and ends with a rise. A lockdown has only the first, and a smooth
    trough neither.
    """
    side, columns = max(7 // period, 3), cases.shape[1]
    counts = reports.on_days(reports.total(cases) / reports.total(factors))
    level = np.nan_to_num(window_mean(counts, reports.covered, -2 * side, 2 * side))
    # A report of more than a long weekend hides a dip.
    known = reports.on_days(period * reports.span <= max(period, 4))
    weight = precision(level) * known * (level > 1)
    relative, mass = ratio(counts, level), weight.sum(axis=0)
    common = ratio((weight * relative).sum(axis=0), mass)
    usable = ((weight > 0).sum(axis=0) >= SEVERAL) & (common > 0)
    usable &= 2 * mass > precision(level).sum(axis=0)
    holiday = np.zeros(columns, dtype=bool)
    if usable.sum() <= 2 * side:
        return holiday
    # The levels' own course is put back, as a dip lowers them too.
    size = weight.mean(axis=1)
    course = size @ np.log1p(level) / size.sum()
    curve = np.log(np.where(usable, common, np.nan)) + course
    # The median size of second differences gives the noise, which is at least Poisson's.
    typical = np.nanmedian(np.append(np.abs(np.diff(curve, 2)), 0))
    counting = ratio(np.sqrt(ratio(weight**2, level).sum(axis=0)), mass * np.sqrt(common))
    noise = np.maximum(counting, typical / (np.sqrt(6) * special.ndtri(0.75)))

    found = []
    for length in range(1, min(_LONGEST // period, columns - 2 * side) + 1):
        depths = _depths(curve, length, side, noise)
        # Unless it is deeper, a dip shorter than a long weekend is a day effect, a longer a trough.
        deep = depths > _LEAST_DEPTH * np.sqrt(max(4 / (length * period), length * period / 4))
        found += [(depths[i] * length**0.5, depths[i], i + side, length) for i in deep.nonzero()[0]]
    # Of dips that overlap, the most significant stands.
    for _, depth, start, length in sorted(found, reverse=True):
        inside = slice(start, start + length)
        if holiday[start - 1 : start + length + 1].any():
            continue
        sides = np.r_[start - side : start, start + length : start + length + side]
        within, around = (
            ratio(counts[:, days].sum(axis=1), reports.covered[:, days].sum(axis=1))
            for days in (inside, sides)
        )
        votes = weight[:, inside].sum(axis=1)
        if votes @ (within < around * np.exp(-depth / 4)) >= MOST * votes.sum():
            holiday[_with_shoulders(curve, inside, sides, noise[start])] = True
    return holiday


def _with_shoulders(curve: Floats, dip: slice, sides: Ints, noise: float) -> slice:
    """Widen a dip by the day on either side, where that is clearly low too."""
    beside = np.array([dip.start - 1, dip.stop])
    farther = np.setdiff1d(sides, beside)
    depth = np.polyval(np.polyfit(farther, curve[farther], 1), beside) - curve[beside]
    earlier, later = depth > max(_LEAST_DEPTH, 2 * noise)
    return slice(dip.start - int(earlier), dip.stop + int(later))


def _depths(curve: Floats, length: int, side: int, noise: Floats) -> Floats:
    """Return the depth of a dip of this length at each place, or 0 if it is not clear and sharp."""
    windows = sliding_window_view(curve, length + 2 * side)
    time = np.arange(length + 2 * side) - (length + 2 * side - 1) / 2
    inside = np.abs(time) < length / 2

    def below(degree: int, days: Mask) -> Floats:
        """Return how far each day lies below a polynomial through some days."""
        return windows[:, days] @ _polynomial(degree, tuple(days)) - windows

    # A parabola follows a wave, but across a trough it would sag itself: the lesser depth counts.
    line, parabola = below(1, ~inside), below(2, ~inside)
    depth = np.minimum(line[:, inside].mean(axis=1), parabola[:, inside].mean(axis=1))
    scatter = np.sqrt((parabola[:, ~inside] ** 2).sum(axis=1) / (2 * side - 3))
    scatter = np.maximum(scatter, sliding_window_view(noise, time.size)[:, inside].mean(axis=1))
    # Days of one dip are not independent, so a long one counts for no more than a short one.
    clear = depth > DEVIATIONS * scatter * np.sqrt(1 / min(length, 4) + 1 / (2 * side))

    dip = line[:, inside]
    drop = dip[:, :2].mean(axis=1) - line[:, side - 2 : side].mean(axis=1)
    rise = dip[:, -2:].mean(axis=1) - line[:, -side:][:, :2].mean(axis=1)
    sharp = np.minimum(drop, rise) > np.maximum(_SHARP * dip.mean(axis=1), DEVIATIONS / 2 * scatter)
    # A lockdown's last days end in a rise too, but only go on with the fall that came before.
    sharp &= below(1, ~inside & (time < 0))[:, inside].mean(axis=1) > rise / 2
    return np.where(clear & sharp, depth, 0)


@cache
def _polynomial(degree: int, days: tuple[bool, ...]) -> Floats:
    """Return the matrix from values on the marked days to their fit on all."""
    design = np.vander(np.linspace(-1, 1, len(days)), degree + 1)
    return (design @ np.linalg.pinv(design[list(days)])).T
