"""Reporting delays by territory and weekday: a chain ladder whose rates drift and are pooled.

Of the cases of a row that are in after d steps, a share came at step d. This *reverse hazard*
needs no complete rows, and the share that is in at an age is a product over the later delays.
Downward revisions have a hazard of their own.
"""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Ints, ratio
from epijoint.nowcasting.versions import Reports, Version, replay, revisions

#: Half-lives, in daily and in weekly steps, of the reports behind the usual delays, their slow
#: drift and their quick one.
_HALF_LIVES = {1: (56, 14, 4), 7: (16, 4, 2)}
#: The weight, in reports, of the prior that an effect on the odds of a hazard is nil.
_PRIOR = 20.0
#: Reports come in batches, so one row at one delay counts as this many at most.
_BATCH = 10.0
#: A territory's version that changes over this many times as much as is usual, such as a restated
#: history, loses weight with the square of its excess, as under a Student t.
_OUTLYING = 3.0
#: The ratio of each knot to the last, in effects that are smooth in the delay, and in their drift.
_KNOT_RATIO, _DRIFT_KNOT_RATIO = 1.6, 6.0
#: Unless told otherwise, delays are followed for this many days at most, and only until
#: this share of the revisions is left.
_LONGEST, _NEGLIGIBLE = 182, 0.002


@dataclass(frozen=True)
class Development:
    """How a row's count is expected to develop, in shares of its final value.

    Each array is (territories, weekdays, longest delay + 1), by the weekday of the row and its age.

    Attributes
    ----------
    share
        What is in.
    to_add, to_remove
        The upward and downward revisions to come.
    """

    share: Floats
    to_add: Floats
    to_remove: Floats

    def at(self, rows: Ints, ages: Ints) -> Floats:
        """Return the three shares of rows (n,) at ages ([territories,] n), as (3, territories, n).

        Nothing is in at a negative age.
        """
        territories, weekdays, length = self.share.shape
        cells = np.arange(territories)[:, None], rows % weekdays, ages.clip(0, length - 1)
        share, to_add = self.share[cells], self.to_add[cells]
        unseen = np.where(ages < 0, share, 0)
        return np.stack([share - unseen, to_add + unseen, self.to_remove[cells]])

    def delay_quantiles(self, levels: Floats) -> Ints:
        """Return the first age at which each share is in, as (territories, levels)."""
        return (self.share.mean(1)[..., None] >= levels).argmax(1)

    def unseen(self, age: int) -> float:
        """Return the log of the factor by which counts would still grow after this age.

        If hazards fall with the delay's square, that is three times the growth in its last quarter.
        """
        share = self.share.mean((0, 1)).clip(1e-9)
        return max(3 * float(np.log(share[age] / share[3 * age // 4])), 0)


class Delays:
    """The discounted sums of the revisions seen so far, and the delays that they imply."""

    def __init__(self, reports: Reports, longest: int) -> None:
        territories, days_per_step = reports.shape[0], reports.days_per_step
        self.longest, self._first = longest, reports.first_followed()
        self._weekdays = 7 if days_per_step == 1 else 1
        self._decay = 0.5 ** (1 / np.array(_HALF_LIVES[days_per_step]))
        self._smooth = hat_basis(longest, _KNOT_RATIO)
        self._coarse = hat_basis(longest, _DRIFT_KNOT_RATIO)
        # By memory, then (added, removed, at risk), territory, weekday of report and delay.
        self._sums = np.zeros((len(self._decay), 3, territories, self._weekdays, longest))
        self._pooled = np.zeros((2, longest))

    def learn(self, version: Version) -> None:
        """Take in the next version."""
        if version.updated.any():
            self._sums *= self._decay[:, None, None, None, None]
            self._pooled *= self._decay[0]
        for step, group, before, change in revisions(version, self.longest, self._first):
            before = before.clip(0)
            added, removed = change.clip(0), np.minimum(-change, before).clip(0)
            at_risk = before + added
            self._pooled += (added + removed).sum(0), at_risk.sum(0)
            moved, total = self._pooled @ self._smooth
            hazard = self._smooth @ ratio(moved, total)
            weight = 1 / (1 + at_risk * hazard * (1 - hazard) / _BATCH)
            usual = _OUTLYING * ((weight * at_risk * hazard).sum(1) + 2)
            weight /= np.maximum((weight * (added + removed)).sum(1) / usual, 1)[:, None] ** 2
            cells = weight * np.stack([added, removed, at_risk])
            self._sums[:, :, :, step % self._weekdays][:, :, group] += cells

    def development(self) -> Development:
        """Return the development that the versions so far lead one to expect."""
        up, down = (self._hazard(self._sums[:, kind], self._sums[:, 2]) for kind in (0, 1))
        delays = np.arange(self.longest)
        weekday = (np.arange(self._weekdays)[:, None] + delays + 1) % self._weekdays
        up, down = up[:, weekday, delays], down[:, weekday, delays].clip(None, 0.9)
        share = _from_the_end(np.multiply, (1 - up) / (1 - down))
        at_risk = share[..., 1:] / (1 - down)
        return Development(
            share, _from_the_end(np.add, at_risk * up), _from_the_end(np.add, at_risk * down)
        )

    def _hazard(self, events: Floats, at_risk: Floats) -> Floats:
        """Fit one effect after another, each shrunk to what the earlier ones predict."""
        smooth = self._smooth
        pooled = _pooled_hazard(events[0].sum((0, 1)), at_risk[0].sum((0, 1)), smooth)
        hazard = np.broadcast_to(smooth @ pooled, events[0].shape).clip(0, 1)
        if not hazard.any():
            return hazard
        # The memory, the axes (territory, weekday) that share the effect, and its basis.
        effects: list[tuple[int, tuple[int, ...], Floats | None]]
        effects = [(0, (0, 1), None), (0, (1,), smooth)]
        if self._weekdays > 1:
            effects += [(0, (0,), smooth), (0, (), smooth)]
        for memory in range(1, len(self._decay)):
            effects += [(memory, (0, 1), self._coarse), (memory, (1,), self._coarse)]
        for memory, shared, basis in effects:
            sums = np.stack([events[memory], hazard * at_risk[memory], at_risk[memory]])
            sums = sums.sum(tuple(axis + 1 for axis in shared), keepdims=True)
            seen, expected, total = sums if basis is None else sums @ basis
            effect = np.log((seen + _PRIOR) / (expected + _PRIOR))
            effect -= np.log((total - seen + _PRIOR) / (total - expected + _PRIOR))
            raised = hazard * np.exp(effect if basis is None else effect @ basis.T)
            hazard = raised / (raised + 1 - hazard)
        return hazard


def _pooled_hazard(events: Floats, at_risk: Floats, basis: Floats) -> Floats:
    """Return the hazard at each knot, shrunk to a fall from the last with the delay's square.

    Early in an outbreak a handful of cases is all that is old enough to show long delays, and one
    late report among them must not multiply everything since.
    """
    events, at_risk = events @ basis, at_risk @ basis
    hazard = ratio(events, at_risk)
    delay, weight = basis.argmax(0) + 1, _PRIOR * basis.sum(0)
    for knot in range(int(np.argmax(at_risk > 0)) + 1, len(hazard)):
        prior = hazard[knot - 1] * (delay[knot - 1] / delay[knot]) ** 2
        hazard[knot] = (events[knot] + weight[knot] * prior) / (at_risk[knot] + weight[knot])
    return hazard


def longest_delay(reports: Reports) -> int:
    """Return the delay, in steps, after which next to nothing changes."""
    limit = min(_LONGEST // reports.days_per_step, int((reports.step - reports.row).max()))
    moved, at_risk = np.zeros((2, limit))
    first = reports.first_followed()
    for version in replay(reports):
        for _, _, before, change in revisions(version, limit, first):
            moved += np.abs(change).sum(0)
            at_risk += (before.clip(0) + change.clip(0)).sum(0)
    return int((_from_the_end(np.add, ratio(moved, at_risk)) > _NEGLIGIBLE).sum())


def hat_basis(length: int, knot_ratio: float) -> Floats:
    """Return (length, knots) weights that interpolate between knots ever further apart."""
    places = np.arange(1, length + 1)
    at = knots(length, knot_ratio) + 1
    return np.column_stack([np.interp(places, at, unit) for unit in np.eye(len(at))])


def knots(length: int, knot_ratio: float) -> Ints:
    """Return indices from 0 to `length` - 1 in about geometric progression."""
    number = int(np.log(length) / np.log(knot_ratio)) + 2
    return np.unique(np.geomspace(1, length, number).round().astype(np.int64)) - 1


def _from_the_end(operation: np.ufunc, terms: Floats) -> Floats:
    """Accumulate backwards along the last axis, which gains a place for the empty result."""
    empty = np.full((*terms.shape[:-1], 1), operation.identity, dtype=float)
    return operation.accumulate(np.concatenate([empty, terms[..., ::-1]], -1), -1)[..., ::-1]
