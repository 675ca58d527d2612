"""Newton steps on the logs of variances, towards the greatest marginal likelihood times prior.

Every log is counted from the centre of its prior.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from epijoint.arrays import Floats

Logs = dict[str, Floats]
# The share of a move that the next one keeps, up to this many steps, and the longest move.
_KEPT, _MOST_STEPS, _LONGEST = 0.85, 8.0, 1.5


@dataclass(frozen=True)
class Normal:
    """A log-normal prior on a variance, with this SD of its log."""

    sd: float

    def penalty(self, x: Floats) -> Floats:
        return (x / self.sd) ** 2 / 2

    def slopes(self, x: Floats) -> Slopes:
        return Slopes(-x / self.sd**2, np.full(np.shape(x), 1 / self.sd**2))


@dataclass(frozen=True)
class Student:
    """An inverse-gamma prior on a variance, which gives its noise Student's tails."""

    freedom: float

    def penalty(self, x: Floats) -> Floats:
        return self.freedom / 2 * (x + np.exp(-x) - 1)

    def slopes(self, x: Floats) -> Slopes:
        return Slopes.of(self.freedom * np.exp(-x), self.freedom + 0 * x)


Prior = Normal | Student


@dataclass(frozen=True, eq=False)
class Slopes:
    """The gradient of a log likelihood by the log of a variance, and the curvature to step by."""

    gradient: Floats
    curvature: Floats

    @classmethod
    def of(cls, squares: Floats, freedom: Floats) -> Slopes:
        """For noises of variance v, `squares` sums v·score² and `freedom` v·curvature.

        The step is then near log(squares/freedom), which is MacKay's.
        """
        return cls((squares - freedom) / 2, (squares + freedom) / 4)

    def step(self, x: Floats, prior: Prior) -> Floats:
        own = prior.slopes(x)
        return (self.gradient + own.gradient) / (self.curvature + own.curvature)

    def pooled(
        self,
        logs: Logs,
        name: str,
        priors: dict[str, Prior],
        share: Floats | float = 1.0,
        least: float = -np.inf,
    ) -> Logs:
        """Step each row's log, "each `name`", with the one behind a `share` of all rows, `name`."""
        each, centre = (priors[key].slopes(logs[key]) for key in (f"each {name}", name))
        total = self.curvature + each.curvature
        gradient = share * (each.curvature * self.gradient - self.curvature * each.gradient) / total
        curvature = (share * self.curvature * each.curvature / total).sum()
        step = np.clip((gradient.sum() + centre.gradient) / (curvature + centre.curvature), -2, 2)
        step = np.maximum(step, least - logs[name])
        own = (self.gradient + each.gradient - self.curvature * share * step) / total
        return {name: step, f"each {name}": own}


@dataclass(eq=False)
class Momentum:
    """Polyak's heavy ball for each log. Where a step turns back, it restarts with a lower gain."""

    gains: Logs = field(default_factory=dict)
    moves: Logs = field(default_factory=dict)

    def moved(self, logs: Logs, steps: Logs) -> Logs:
        for name, step in steps.items():
            if name not in self.moves or self.moves[name].shape != step.shape:
                self.moves[name], self.gains[name] = 0 * step, np.ones(step.shape)
            along = step * self.moves[name]
            gain = np.minimum(self.gains[name] * np.where(along < 0, 0.8, 1.1), 1)
            kept = np.minimum(_KEPT * along.clip(0) / (step**2 + 1e-300), _MOST_STEPS)
            self.gains[name] = gain
            self.moves[name] = np.clip((gain + kept) * step, -_LONGEST, _LONGEST)
        return logs | {name: logs[name] + self.moves[name] for name in steps}
