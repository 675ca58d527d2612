"""Explain the newest reports twice: by changes of R alone, and with a fault of reporting.

Each event leaves a known pattern in the log of the reports. A change of the reported share shows at
once and then stays, whereas one of R goes on growing through the serial interval. Given the score
and the precision of the reports under a calm model, each pattern has a Bayes factor in closed form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.shocks import SHORT_REPORT
from epijoint.model.epidemic import Epidemic

#: A change of R overnight and within a week; a lasting shift of the share, a few reports that are
#: off and then recover, the same with their cases in the next one, and last reports
#: that fade or stand alone.
JUMP, TURN, SHIFT, SPELL, HELD, LAST = range(6)
# For a fall and then for a rise of each kind: its chance per report, and the SD of its log.
_CHANCE = np.array([[5e-3, 1e-2, 3e-4, 8e-4, 5e-4, 1e-2], [1e-3, 1e-2, 3e-4, 5e-4, 0, 5e-3]])
_SD = np.array([[0.35, 0.3, 0.8, 0.8, 0.8, 0.9], [0.7, 0.5, 0.7, 0.8, 0.8, 0.8]])
# A spell that has not ended yet looks like a shift. This is its chance, and how it fades by report.
_ONGOING, _KEPT = 4e-3, 0.75
#: The reports that are examined, and the most events among them.
REPORTS, _EVENTS = 16, 3
#: They are at most this many days older than the newest, which is at most as old itself.
DAYS = 35


@dataclass(frozen=True, eq=False)
class Newest:
    """The first and last day (C, reports) of the newest reports. Absent ones are not `valid`."""

    first: Ints
    last: Ints
    valid: Mask

    @classmethod
    def of(cls, epidemic: Epidemic) -> Newest:
        seen = epidemic.first
        begin = max(seen.known.shape[1] - 2 * DAYS, 0)
        # An outbreak's first generation has no level to depart from.
        onset = (seen.reports > 0).argmax(axis=1) + epidemic.renewal.mean
        recent = seen.observed[:, begin:] & (seen.days_left[:, begin:] < DAYS)
        recent &= np.arange(begin, seen.known.shape[1]) > onset[:, None]
        order = np.cumsum(recent[:, ::-1].astype(int), axis=1)[:, ::-1]
        rows, days = np.nonzero(recent & (order <= REPORTS))
        last = np.zeros((len(recent), REPORTS), int)
        last[rows, -order[rows, days]] = begin + days
        span = np.take_along_axis(seen.reporting.span, last, 1).astype(int)
        return cls(last - span + 1, last, last > 0)

    def since(self, days: int) -> Ints:
        """Return the days (C, T) since the oldest of them began."""
        return np.arange(days) - self.first.min(
            axis=1, keepdims=True, initial=2 * days, where=self.valid
        )


@dataclass(frozen=True, eq=False)
class Events:
    """(C, events) arrays: the kind or -1, the first and last day, and the log of the factor."""

    kind: Ints
    first: Ints
    last: Ints
    size: Floats

    def on_days(self, chosen: Mask, days: int, values: Floats | float = 1.0) -> Floats:
        """Lay the `values` of the `chosen` events on their days."""
        laid, values = np.zeros((len(chosen), days)), np.broadcast_to(values, chosen.shape)
        for at in zip(*np.nonzero(chosen), strict=True):
            laid[at[0], max(self.first[at], 0) : self.last[at] + 1] += values[at]
        return laid


def explain(
    epidemic: Epidemic, newest: Newest, score: Floats, precision: Floats, fault_odds: Floats
) -> tuple[Events, Events, Floats]:
    """Return the likeliest events without a fault and with one, and the chance (C,) of a fault.

    `score` and `precision` are those of the logs of the `newest` reports. `fault_odds` (2,)
    multiplies the chance of a fault that lowers reports, and of one that raises them.
    """
    kind, start, end, shapes = _faults()
    reports, span = np.arange(REPORTS), newest.last - newest.first + 1
    real = np.repeat([JUMP, TURN], REPORTS)
    patterns = np.hstack([_changes(epidemic, newest), np.tile(shapes, (len(score), 1, 1))])
    kind, start, end = (
        np.r_[real, kind],
        np.r_[reports, reports, start],
        np.r_[reports, reports, end],
    )
    first, last = newest.first[:, start], newest.last[:, end]

    chance = _CHANCE[:, kind] / np.where(kind >= SPELL, end - start + 1, 1)
    chance[0] += (kind == SHIFT) * _ONGOING * _KEPT ** (end - start)
    chance[1] *= (kind != LAST) | (start == end)
    chance *= np.where(kind > TURN, fault_odds[:, None], 1)
    chance = chance[:, None] * newest.valid[:, start] * np.where(kind > TURN, 1, span[:, start])
    with np.errstate(divide="ignore"):
        prior = np.log(chance)
    # One odd day that later reports have left behind says nothing of R either way.
    fault = (kind > TURN) & ((kind != SPELL) | (last - first >= SHORT_REPORT) | (end > start))

    slopes = np.vecdot(patterns, score[:, None]), np.vecdot(patterns @ precision, patterns)

    def events(opening: Mask, later: Mask, certain: bool) -> tuple[Events, Floats]:
        picks, size, evidence = _pursue(
            *slopes, precision, patterns, prior, kind, opening, later, certain
        )
        begins, ends = (np.take_along_axis(x, picks, 1) for x in (first, last))
        return Events(np.where(size == 0, -1, kind[picks]), begins, ends, size), evidence

    (plain, without), (faulty, with_one) = (
        events(~fault, ~fault, False),
        events(fault, kind >= 0, True),
    )
    return plain, faulty, special.expit(with_one - without)


def _faults() -> tuple[Ints, Ints, Ints, Floats]:
    """Return the kind, the first and last report and the pattern of every possible fault."""
    reports, newest = np.arange(REPORTS), REPORTS - 1
    spans = [(SHIFT, start, newest) for start in range(newest)]
    spans += [(SPELL, start, end) for end in range(newest) for start in range(end + 1)[-7:]]
    spans += [(HELD, start, end + 1) for kind, start, end in spans if kind == SPELL]
    spans += [(LAST, start, newest) for start in reports[-7:]]
    kind, start, end = np.array(spans).T[..., None]
    fading = np.maximum((reports - start + 1) / (end - start + 1), 0) ** 2
    shapes = ((reports >= start) & (reports <= end)) * np.where(kind == LAST, fading, 1)
    # The report that makes up for the others has the size that it would if half were held back.
    shapes = np.where((kind == HELD) & (reports == end), -np.log2(1 + (end - start) / 2), shapes)
    return kind[:, 0], start[:, 0], end[:, 0], shapes


def _changes(epidemic: Epidemic, newest: Newest) -> Floats:
    """Return the patterns (C, 2·reports, reports) of a jump and a turn as each report begins."""
    renewal, reporting = epidemic.renewal, epidemic.first.reporting
    log_r = np.minimum(np.arange(1, 4 * DAYS) / np.c_[[1, 7]], 1)
    feedback, delay = (
        np.tril(linalg.toeplitz(np.pad(lags, (0, 4 * DAYS))[: log_r.shape[1]]))
        for lags in (np.r_[1, -renewal.weights[renewal.regime[-1]]], reporting.delay)
    )
    logs = (delay @ linalg.solve_triangular(feedback, log_r.T, lower=True)).T
    sums = np.pad(np.cumsum(logs, axis=1), ((0, 0), (1, 0)))
    begins, ends = (
        np.clip(x[:, None] - newest.first[..., None] + reporting.lag, 0, log_r.shape[1])
        for x in (newest.first, newest.last + 1)
    )
    return (
        np.hstack(list(sums[:, ends] - sums[:, begins])) / (newest.last - newest.first + 1)[:, None]
    )


def _pursue(
    slope: Floats, curvature: Floats, precision: Floats, patterns: Floats, prior: Floats,
    kind: Ints, opening: Mask, later: Mask, certain: bool,
) -> tuple[Ints, Floats, Floats]:  # fmt: skip
    """Add the likeliest event, and look for the next in what it leaves. The first may be `certain`.

    `slope` and `curvature` are the log likelihood's, along each pattern. Returns each event's
    number and size, which is 0 unless the reports ask for it, and the log evidence against calm.
    """
    rows, steps, variance, real = np.arange(len(slope)), [], _SD[:, kind] ** 2, kind <= TURN
    for allowed in [opening] + [later] * (_EVENTS - 1):
        curvature = np.maximum(curvature, 1e-9)
        usual = np.where(slope < 0, variance[0], variance[1])
        # The size has long tails, as Student's t has, but R does not fall to nothing.
        wide = np.maximum(usual, (slope / (curvature + 1 / usual)) ** 2 / 4)
        wide = np.where(real & (slope < 0), np.minimum(wide, 2 * usual), wide)
        unsure = 1 / (curvature + 1 / wide)
        odds = (slope**2 * unsure + np.log(unsure / wide) - 4 * np.log(wide / usual)) / 2
        odds = np.where(allowed, odds + np.where(slope < 0, *prior), -np.inf).clip(-1e3)
        # Of two that are about as likely, a fall is the worse to overlook.
        best = rows, (odds + certain * (slope < 0)).argmax(axis=1)
        size = (slope * unsure)[best]
        steps.append((best[1], size, odds[best], _log_sum(odds)))
        moved, unsure = precision @ patterns[best][..., None], unsure[best][:, None]
        overlap = (patterns @ moved)[..., 0]
        # A long shift's pattern is only roughly right, and what it leaves is no second event.
        long = ~real[best[1]] & (patterns[best].sum(axis=1) > 7)
        slack = (1 + long * np.minimum(size**2, 4))[:, None]
        slope = (slope - size[:, None] * overlap) / slack
        curvature = (curvature - unsure * overlap**2) / slack
        precision = (precision - unsure[..., None] * moved * moved.mT) / slack[..., None]
    picks, sizes, own, odds = (np.stack(x, axis=1) for x in zip(*steps, strict=True))
    # The evidence for no event, one, two and so on.
    evidence = np.cumsum(np.c_[np.full(rows.size, 0.0), odds], axis=1)
    evidence[:, 0] -= 1e9 * certain
    own[:, 0] += 1e9 * certain
    sizes *= np.arange(_EVENTS) < np.c_[0 * rows, np.cumsum(own, axis=1)].argmax(axis=1)[:, None]
    return picks, sizes, _log_sum(evidence)


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=1)
    return top + np.log(np.exp(np.maximum(logs - top[:, None], -50)).sum(axis=1))
