"""The point at which the model is linearised, and what it implies."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from epijoint.arrays import Floats
from epijoint.model.epidemic import BACKGROUND, Epidemic

# A step moves a log by at most this, and divides the cases by at most the other.
_LONGEST_STEP, _STEEPEST_FALL = 0.7, 5.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Point:
    """The unknowns of C territories over T days.

    Attributes
    ----------
    cases, curve : (C, T) arrays
        I and log R.
    scales : tuple of (C, T) arrays
        The log of each signal's scale.
    loading : (C, 1) array
        β.
    """

    cases: Floats
    curve: Floats
    scales: tuple[Floats, ...]
    loading: Floats

    def towards(self, goal: Point, length: Floats | float, epidemic: Epidemic) -> Point:
        """Go this part of the way to the linear model's optimum, as far as that can be trusted."""

        def step(here: Floats, there: Floats) -> Floats:
            return here + length * np.clip(there - here, -_LONGEST_STEP, _LONGEST_STEP)

        cases = self.cases + length * (goal.cases - self.cases)
        np.maximum(cases, self.cases / _STEEPEST_FALL, out=cases)
        # Nothing else holds the days before the first report, where a far step can feed on itself.
        first, lag = epidemic.known.argmax(axis=1)[:, None], epidemic.first.reporting.lag
        most = _STEEPEST_FALL * (1 + lag) * (np.take_along_axis(self.cases, first, 1) + 1)
        head = cases[:, : first.max()]
        np.minimum(head, most, out=head, where=np.arange(head.shape[1]) < first)
        scales = tuple(map(step, self.scales, goal.scales))
        return replace(goal, cases=cases, curve=step(self.curve, goal.curve), scales=scales)

    def with_past(self, epidemic: Epidemic, change: Floats | float = 0.0) -> Point:
        """Fill the days before `begin` with steady growth, or with no cases if there is no past.

        It is the growth of that day's log R plus `change` (C,).
        """
        begin, head = (np.arange(len(self.cases)), epidemic.begin), int(epidemic.begin.max())
        before, first = np.arange(head) - epidemic.begin[:, None], self.cases[begin]
        local = np.maximum(1 - epidemic.imported[begin] / (first + 1e-12), 0.1)
        growth = epidemic.renewal.first_growth(np.exp(self.curve[begin] + change) / local)
        # A decline is not followed back for ever.
        past = (epidemic.past * first)[:, None] * np.exp(np.minimum(growth[:, None] * before, 2))
        cases = self.cases.copy()
        np.copyto(cases[:, :head], past, where=before < 0)
        return replace(self, cases=cases)


@dataclass(frozen=True, eq=False)
class Means:
    """(C, T) arrays: R on the modelled days, Φ, and the mean of the cases given the earlier ones.

    For each signal, `shares` is the share of the cases that each day reports, `due` what the
    point's cases add to a report on that day, and `reports` the mean of that whole report.
    """

    r: Floats
    phi: Floats
    cases: Floats
    shares: tuple[Floats, ...]
    due: tuple[Floats, ...]
    reports: tuple[Floats, ...]

    @classmethod
    def at(cls, point: Point, epidemic: Epidemic, day_effect: Floats | float = 0.0) -> Means:
        r, phi = np.exp(point.curve) * epidemic.modelled, epidemic.infectiousness(point.cases)
        cases = r * phi + epidemic.imported + epidemic.seeds + BACKGROUND
        cases = np.where(epidemic.modelled, cases, point.cases)
        parts: list[tuple[Floats, Floats, Floats]] = []
        for signal, scale in zip(epidemic.signals, point.scales, strict=True):
            reporting = signal.reporting
            share = reporting.share
            if not parts and np.any(day_effect):
                share = share * np.where(signal.regular, np.exp(day_effect), 1)
            share = share * np.exp(scale) if scale.any() else share
            due = share * reporting.delayed(point.cases)
            parts.append((share, due, reporting.total(share * reporting.delayed(cases))))
        return cls(r, phi, cases, *zip(*parts, strict=True))
