"""Spread reports over their days along a smooth curve, which also fills the unknown days."""

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats
from epijoint.repair.reports import Reports, from_first, ratio

# A report of this many days sets the curve itself; shorter ones are too noisy and share a trend.
_LONG = 5
_ROUNDS = 5
# Growth per day: a doubling every two days.
_STEEPEST = 0.35
# Past the last report, growth is at most this, and fades over about this many days.
_LASTING, _HORIZON = 0.1, 14.0
# An empty report stands on the log scale as this share of a case.
_EMPTY = 0.1


def spread(reports: Reports, total: Floats) -> Floats:
    """Return (C, T) daily counts that sum to each report's total.

    The log of the curve is a cubic through one knot per report, so steady exponential growth is
    kept exactly. Days outside any report take the curve, and are 0 before the first.
    """
    flat = reports.on_days(total / reports.span)
    if not ((reports.span > 1).any() or (from_first(reports.covered) & ~reports.covered).any()):
        return flat
    curve = _Curve(reports)
    # The first fit only gives the second a trend without the steps of evenly spread reports.
    counts, shape = _fit(curve, total, _fit(curve, total, flat)[0])
    return _extend(np.where(reports.covered, counts, shape), shape, reports)


def _fit(curve: "_Curve", total: Floats, guess: Floats) -> tuple[Floats, Floats]:
    """Return the reports spread along the curve, and the curve itself."""
    reports = curve.reports
    long = reports.span >= _LONG
    floor = _EMPTY * np.where(total > 0, np.minimum(total, 1), 1)
    trend = reports.total(_trend(guess, reports, 7)[0])
    target = np.log(np.maximum(np.where(long, total, trend), floor))
    knots = start = target - np.log(reports.span)

    shape = curve.through(knots)
    for _ in range(_ROUNDS if long.any() else 0):
        knots = knots + long * (target - np.log(reports.total(shape)))
        knots = np.clip(knots, start - 1, start + 1)
        shape = curve.through(knots)
    counts = reports.on_days(total) * ratio(shape, reports.on_days(reports.total(shape)))

    # Between two empty reports the curve is only the floor.
    empty = target <= np.log(floor)
    shape[curve.days] *= ~(empty[curve.left] & empty[curve.right])
    return counts, shape


class _Curve:
    """Cubic Hermite interpolation between the middles of reports, straight beyond the ends."""

    def __init__(self, reports: Reports) -> None:
        self.reports = reports
        numbers = np.arange(reports.row.size)
        self.previous = np.maximum(numbers - 1, reports.oldest)
        self.next = np.minimum(numbers + 1, reports.newest)
        self.days = from_first(reports.covered) & from_first(reports.covered[:, ::-1])[:, ::-1]
        rows, days = np.nonzero(self.days)
        middle, width = reports.middle, self.days.shape[1]
        passed = np.searchsorted(reports.row * width + middle, rows * width + days, side="right")
        oldest = np.searchsorted(reports.row, rows)
        self.left = np.maximum(passed - 1, oldest)
        self.right = np.minimum(passed, reports.newest[oldest])
        gap, offset = middle[self.right] - middle[self.left], days - middle[self.left]
        along = ratio(offset, gap)
        self.blend = along**2 * (3 - 2 * along)
        # Over a long gap, the slopes at its ends would swing the curve far off.
        reach = np.minimum(1, ratio(np.full(gap.size, _HORIZON), gap, 1))
        self.blend = reach * self.blend + (1 - reach) * along
        self.left_lever = reach * offset * (1 - along) ** 2
        self.right_lever = reach * offset * along * (along - 1)

    def through(self, knots: Floats) -> Floats:
        """Return the exponential of the curve through these knots, 0 outside the reports' range."""
        middle = self.reports.middle
        slope = ratio(
            knots[self.next] - knots[self.previous], middle[self.next] - middle[self.previous]
        ).clip(-_STEEPEST, _STEEPEST)
        left = knots[self.left]
        shape = np.zeros(self.days.shape)
        shape[self.days] = np.exp(
            left
            + self.blend * (knots[self.right] - left)
            + self.left_lever * slope[self.left]
            + self.right_lever * slope[self.right]
        )
        return shape


def _trend(counts: Floats, reports: Reports, reach: int) -> tuple[Floats, Floats]:
    """Fit an exponential around each day, by its moments. Return its level and growth per day."""
    offsets = np.arange(-reach, reach + 1)
    kernel = 1 - np.abs(offsets) / (reach + 1)

    def moment(values: Floats, power: int) -> Floats:
        return ndimage.correlate1d(values, kernel * offsets**power, axis=1, mode="constant")

    known = reports.covered.astype(float)
    days, cases = moment(known, 0), moment(counts * known, 0)
    centre = ratio(moment(known, 1), days)
    variance = ratio(moment(known, 2), days) - centre**2
    lead = ratio(moment(counts * known, 1), cases) - centre
    # A few cases say little about growth.
    growth = (lead * cases / (cases * np.maximum(variance, 0.5) + 100)).clip(-_STEEPEST, _STEEPEST)
    return ratio(cases, days) * np.exp(-growth * centre - growth**2 * variance / 2), growth


def _extend(counts: Floats, shape: Floats, reports: Reports) -> Floats:
    """Carry the curve past each territory's last report, with the growth of its last weeks."""
    newest = np.unique(reports.newest)
    rows, last = reports.row[newest], reports.last[newest]
    ahead = np.arange(counts.shape[1]) - last[:, None]
    if (ahead > 0).any():
        growth = _trend(counts, reports, 17)[1][rows, last, None].clip(-_LASTING, _LASTING)
        elapsed = _HORIZON * np.tanh(np.maximum(ahead, 0) / _HORIZON)
        future = shape[rows, last, None] * np.exp(growth * elapsed)
        counts[rows] = np.where(ahead > 0, future, counts[rows])
    return counts
