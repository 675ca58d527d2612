"""The renewal equation run forwards on joint draws, and the reports that its cases give.

Arrays of draws are (days, territories, draws).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from epijoint.arrays import Draws, Floats, Ints
from epijoint.forecasting.course import Course
from epijoint.forecasting.draws import noisy, normals
from epijoint.forecasting.origin import Origin

WEEKS, DAYS = 4, 14
AHEAD = 7 * WEEKS
# Neither the size of R's shocks nor its rate of fading is known: this is the SD of their logs.
_TAILS = 0.5
# No growth is endless: R stops at this, and Φ at this many times a territory's highest day.
_CEILING = 100.0
_TINY = 1e-20


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """What is assumed of the coming days.

    Attributes
    ----------
    intervals : list of (probability, weights)
        The serial intervals that its errors allow, the fit's first.
    delay : array
        From cases to reports, from lag 0.
    imported, susceptible : (C,) arrays
        The cases that arrive each day, and the people who can still become one.
    day_effect : (AHEAD,) array
        The variance of each day's factor on all reports.
    """

    course: Course
    intervals: Sequence[tuple[float, Floats]]
    delay: Floats
    imported: Floats
    susceptible: Floats
    day_effect: Floats


class Paths:
    """`count` joint draws of the coming days, of which any territories can be made at a time."""

    def __init__(self, origin: Origin, scenario: Scenario, count: int, starts: int) -> None:
        """Draw what the territories share. The paths start from `starts` draws of the posterior."""
        self.origin, self.scenario, self.count, self.starts = origin, scenario, count, starts
        self.ceiling = _CEILING * (origin.cases.max(axis=1) + origin.linear)
        course, chances = scenario.course, [chance for chance, _ in scenario.intervals]
        self.own_slope, self.own_shocks = _fading(course.own, normals(AHEAD + 2, count, 0))
        slope, shocks = _fading(course.common, normals(AHEAD + 2, count, 1))
        left = slope ** np.arange(1, AHEAD + 1)[:, None]
        self.shared = single(np.stack([np.ones_like(left), left, shocks], axis=1))
        self.transmission, self.sampling = (single(normals(AHEAD, count, k)) for k in (2, 3))
        *days, interval, heading = normals(AHEAD + 2, count, 4)
        self.heading = single(heading)
        scores, effect = single(days), single(scenario.day_effect)
        everyone = np.arange(scores.size).reshape(scores.shape)
        self.found = noisy(np.ones_like(scores), 0 * effect, effect, scores.ravel(), everyone)

        lags = max(scenario.delay.size, *(weights.size for _, weights in scenario.intervals))
        self.intervals = single(
            [np.pad(w, (0, lags - w.size))[::-1] for _, w in scenario.intervals]
        )
        self.interval = np.searchsorted(np.cumsum(chances)[:-1], special.ndtr(interval))
        self.weights = single(self.intervals[self.interval].T)
        delay = np.pad(scenario.delay[::-1], (lags + 1 - scenario.delay.size, AHEAD - 1))
        self.delayed = single([np.roll(delay, day) for day in range(AHEAD)])

    def due(self, rows: slice, order: Ints) -> Draws:
        """Return the reports before their noise. Each territory reads its scores in its `order`."""
        origin, scenario, lags = self.origin, self.scenario, len(self.weights)
        log_r, past = origin.draws(rows, self.starts, min(lags, origin.cases.shape[1]))
        past = past.T[np.maximum(np.arange(-lags, 0) + past.shape[2], 0)]
        cases = np.empty((lags + AHEAD, *order.shape), np.float32)
        for first in range(0, self.count, self.starts):
            cases[:lags, :, first : first + self.starts] = past[..., : self.count - first]

        # The reports fix RΦ, so another serial interval comes with another R.
        phi = np.log(self.intervals @ past.mean(axis=2) + _TINY).T
        today = log_r[np.arange(self.count) % self.starts, :, -1].T
        course = self._course(rows, today + phi[:, :1] - phi[:, self.interval], order)
        ceiling, imported, people = _columns(
            rows, self.ceiling, scenario.imported, scenario.susceptible + _TINY
        )
        linear, quadratic = self._noise(rows, origin.transmission)
        left, limited = np.ones(order.shape, np.float32), np.isfinite(people).any()
        for day, r in enumerate(course):
            mean = r * np.minimum(self._infectiousness(cases[day : day + lags]), ceiling) + imported
            mean = (left * np.minimum(mean, people) if limited else mean) + _TINY
            new = noisy(mean, linear, quadratic, self.transmission[day], order)
            if limited:
                left = np.maximum(left - new / people, 0)
            cases[lags + day] = new
        due = cases[lags:] if scenario.delay.size == 1 else np.tensordot(self.delayed, cases, 1)
        due *= _columns(rows, origin.share)
        return due

    def reported(self, due: Draws, rows: slice, order: Ints) -> Draws:
        """Return the reports of the first `DAYS` days, followed by the totals of all weeks."""
        drawn = np.empty((DAYS + WEEKS, *order.shape), np.float32)
        linear, quadratic = self._noise(rows, 1 - self.origin.transmission)
        # The later weeks are drawn whole, which is quicker.
        spans = [(day, 1) for day in range(DAYS)] + [(day, 7) for day in range(DAYS, AHEAD, 7)]
        for day, days in spans:
            mean = np.einsum("dck,dk->ck", due[day : day + days], self.found[day : day + days])
            row = day if days == 1 else DAYS + day // 7
            drawn[row] = noisy(mean + _TINY, linear, quadratic / days, self.sampling[day], order)
        drawn[DAYS : DAYS + DAYS // 7] = drawn[:DAYS].reshape(-1, 7, *order.shape).sum(axis=1)
        return drawn

    def _noise(self, rows: slice, share: float) -> Draws:
        return single([share * self.origin.linear[rows], share * self.origin.quadratic[rows]])

    def _infectiousness(self, cases: Draws) -> Draws:
        if len(self.intervals) == 1:
            return (self.intervals[0] @ cases.reshape(len(cases), -1)).reshape(cases.shape[1:])
        return np.einsum("sn,scn->cn", self.weights, cases)

    def _course(self, rows: slice, today: Draws, order: Ints) -> Iterator[Draws]:
        """Yield each day's R: today's log R fades, part by part, while shocks arrive."""
        course = self.scenario.course
        steady, shared, shock = _columns(rows, course.steady, course.shared_shock, course.own_shock)
        # Where log R is heading is as uncertain as where it is, and adds as much error again.
        heading = single(np.sqrt(self.origin.variance[rows, -1:])) * self.heading.take(order)
        own, slope = single(today - course.today - steady) + heading, self.own_slope.take(order)
        loadings = np.hstack([steady, np.full_like(steady, course.today), shared])
        for day in range(AHEAD):
            own *= slope
            log_r = shock * self.own_shocks[day].take(order, mode="wrap")
            log_r += own + loadings @ self.shared[day]
            yield np.exp(log_r.clip(-80, np.float32(np.log(_CEILING)), out=log_r), out=log_r)


def _fading(slope: float, scores: Floats) -> tuple[Draws, Draws]:
    """Return each draw's autocorrelation, and what unit shocks have added by each day."""
    size, rate, *shocks = scores
    days = np.arange(AHEAD)
    response = np.tril(slope ** np.abs(days[:, None] - days))
    # Their variance was learned, so the heavy tails must not add to it.
    added = np.exp(_TAILS * size - _TAILS**2) * (response @ shocks)
    return single(slope ** np.exp(_TAILS * rate)), single(added)


def _columns(rows: slice, *values: Floats) -> Draws:
    return single([x[rows, None] for x in values])


def single(values: Floats | Sequence[Floats]) -> Draws:
    return np.ascontiguousarray(values, np.float32)
