"""Rare and large events: a jump in R, an outlying report, a lasting shift in the reported share.

Each has a variance of zero on most days, which is a spike-and-slab prior at its mode. One is
opened where its score test clears its bar by more than any rival nearby, is given the variance
that the data ask for, and closes when they stop asking.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats
from epijoint.inference.posterior import Posterior
from epijoint.model.epidemic import Epidemic

# The χ² that opens each kind: twice the log of the prior odds against it on a day.
BARS = {"jump": 20.0, "report": 24.0, "shift": 30.0}
# The SD of a jump's date, and how far apart two shocks must be to open together, in days.
_JUMP_DAYS, _APART = 1.0, 7
# Where Φ is below this, any R fits, and a jump would only stand in for cases that nobody saw.
_LEAST_PHI = 0.1
#: A longer report is too like the signal to be called an outlier before later ones are in.
SHORT_REPORT = 3


@dataclass(frozen=True, eq=False)
class Shocks:
    """The variance (C, T) of each shock, by the name of its equation."""

    variances: dict[str, Floats]

    @classmethod
    def none(cls, epidemic: Epidemic) -> Shocks:
        names = [
            f"{kind} {s}" for s in range(len(epidemic.signals)) for kind in ("report", "shift")
        ]
        return cls(dict.fromkeys(["jump", *names], np.zeros(epidemic.seeds.shape)))

    @property
    def jump(self) -> Floats:
        """The jumps' variance, spread over the days that they may be on."""
        return _blurred(self.variances["jump"])

    @property
    def penalty(self) -> float:
        """Minus the log prior of the open ones."""
        counts = ((name, np.count_nonzero(v)) for name, v in self.variances.items())
        return sum(BARS[name.split()[0]] * count for name, count in counts) / 4

    def revised(self, epidemic: Epidemic, posterior: Posterior, may_open: bool) -> Shocks:
        statistics = {name: self.statistic(name, epidemic, posterior) for name in self.variances}
        margins = {name: x - BARS[name.split()[0]] for name, x in statistics.items()}
        # The next reports undo most of the jumps that the newest seem to show.
        margins["jump"] -= 3 * BARS["jump"] * epidemic.first.newest
        # A delay or weekly totals leave fewer dates to tell apart, so each has better odds.
        blur = 4 * min(epidemic.first.reporting.lag, 6) + 1.5 * (epidemic.first.period - 1)
        margins["jump"] += BARS["jump"] * blur / (14 + blur)
        margins = {name: x * (self.variances[name] == 0) for name, x in margins.items()}
        # Rivals are compared by how much they explain, so that a lone spike opens no jump.
        clears = {}
        for name in margins:
            modest = statistics[name] / _skew(name, posterior)
            clears[name], statistics[name] = margins[name] > statistics[name] - modest, modest
        best = np.maximum.reduce([*margins.values()])
        rows = np.flatnonzero((best > 0).any(axis=1))
        reach = 2 * (_APART + epidemic.first.reporting.lag) + 1
        best[rows] = ndimage.maximum_filter1d(best[rows], reach, axis=1)

        revised = {}
        for name, variance in self.variances.items():
            score, curvature = posterior.score(name)
            held = (variance > 0) & (statistics[name] > BARS[name.split()[0]] / 2)
            opened = clears[name] & (margins[name] == best) & may_open
            cells = np.nonzero(opened if name == "jump" else opened | held)
            revised[name] = np.zeros_like(variance)
            revised[name][cells] = (score[cells] / curvature[cells]) ** 2
            if name == "jump" and (rows := np.flatnonzero(variance.any(axis=1))).size:
                squares, freedom = (_blurred(x[rows]) for x in (score**2, curvature))
                # One that the counts do not keep asking for fades.
                kept = variance[rows] * np.minimum(squares / (2 * freedom + 1e-300), 4)
                revised[name][rows] += kept * (kept > 1e-4)
            if not name.startswith("report"):
                np.minimum(revised[name], 4 if name == "jump" else 25, out=revised[name])
        return Shocks(revised)

    def statistic(self, name: str, epidemic: Epidemic, posterior: Posterior) -> Floats:
        """Return the χ² (C, T) of a shock on each day, as if that one were not open."""
        score, curvature = posterior.score(name)
        statistic = score**2 / (curvature + 1e-300) * (curvature > 1e-14)
        if name == "jump":
            hidden = epidemic.first.unseen | epidemic.in_gap
            return statistic * (~hidden & (posterior.mean.phi > _LEAST_PHI))
        statistic /= np.maximum(1 - self.variances[name] * curvature, 1e-6)
        kind, number = name.split()
        signal = epidemic.signals[int(number)]
        if kind == "shift":
            return statistic * signal.established
        span = signal.reporting.span
        return statistic * ((span <= SHORT_REPORT) | (signal.days_left > span))


def _skew(name: str, posterior: Posterior) -> Floats | float:
    """A count far above a small mean is less of a surprise than it seems, by this factor."""
    if not name.startswith("report"):
        return 1.0
    (score, curvature), mean = posterior.score(name), posterior.mean.reports[int(name.split()[1])]
    return 1 + np.maximum(score, 0) / (4 * curvature * mean + 1e-300)


def _blurred(values: Floats) -> Floats:
    rows, blurred = np.flatnonzero(values.any(axis=1)), np.zeros_like(values)
    if rows.size:
        blurred[rows] = ndimage.gaussian_filter1d(values[rows], _JUMP_DAYS, axis=1)
    return blurred
