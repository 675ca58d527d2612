"""How far the curves of log R may go: their variances, and what a posterior says of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.inference.newton import Logs, Normal, Prior, Slopes, Student
from epijoint.inference.posterior import Posterior
from epijoint.model.knots import Knots
from epijoint.model.modes import Modes
from epijoint.model.parameters import COMMON_FREQUENCY, Parameters, innovation, oscillation

#: The SDs of log R that the priors are centred on: of a territory alone and beside others, of its
#: β or level, of the common curve's slow and fast part, and of each graph's linked curve.
USUAL = {
    "alone": 0.3, "own": 0.1, "loading": 0.3, "slow": 0.2, "fast": 0.07, "learned": 0.07,
    "map": 0.1,
}  # fmt: skip
#: "weeks" and "turns" let the slope of a territory and of a mode change faster for a while.
PRIORS: dict[str, Prior] = {
    "own": Normal(1.5), "each own": Student(4), "weeks": Student(2), "rough": Normal(1),
    "loading": Normal(1), "each loading": Student(2),
    "common": Normal(1.2), "frequency": Normal(1), "turns": Student(4),
    "learned": Normal(2), "each learned": Normal(1.5), "map": Normal(2), "each map": Normal(1.5),
}  # fmt: skip
GRAPHS = ("map", "learned")
#: That many territories agree is no promise of the next, so β's log variance stays above this.
LEAST_LOADING = -1.4
# Nor is it a promise that they still do, which only later reports can show. So on these last days
# an own curve has this SD more.
_NEWEST_DAYS, _NEWEST_SD = 21, 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Curves:
    """Which curves there are.

    Attributes
    ----------
    common : bool
    early : int
        The number of knots up to a week after the earliest cases. Any R fits there, given a past
        to match, so they have no sharp turn, and no say in the shared curves' variances.
    late : int
        The first knot of the last two weeks. Only later reports can tell a turn of all territories
        from a holiday or a backlog, so the same holds there for the common curve. But a long calm
        is no promise either, so its slow part has at least the usual variance.
    loadings : dict of (C, modes) arrays
        Of each of the `GRAPHS`.
    least : (C, 1) array
        The variance of the own curve that the learned graph cannot take over.
    factors : (float, float)
        What given penalties multiply the variances of all curves by, and those of the own ones.
    """

    knots: Knots
    common: bool
    early: int
    late: int
    frequency: float
    loadings: dict[str, Floats]
    least: Floats
    factors: tuple[float, float] = (1.0, 1.0)

    @cached_property
    def weeks(self) -> Knots:
        return Knots(self.knots.days, 7)

    @cached_property
    def counts(self) -> list[int]:
        """The number of modes of the common curve, and of each graph."""
        return [2 * self.common, *(self.loadings[name].shape[1] for name in GRAPHS)]

    def first_logs(self, earlier: Logs) -> Logs:
        """Return the priors' centres, but for the `earlier` logs that still have a place."""
        size = len(self.least)
        shapes: dict[str, tuple[int, ...]] = {"own": (), "each own": (size, 1), "loading": ()}
        shapes |= {
            "weeks": (size, self.weeks.size),
            "common": (self.counts[0],),
            "frequency": (),
            "rough": (size, 1),
            "each loading": (size, 1),
        }
        for name, count in zip(GRAPHS, self.counts[1:], strict=True):
            shapes |= {name: (), f"each {name}": (count,)}
        shapes["turns"] = self.knots.size, sum(self.counts)
        kept = {name for name, x in earlier.items() if shapes.get(name, x.shape) == x.shape}
        return {name: np.zeros(shape) for name, shape in shapes.items()} | {
            name: earlier[name] for name in kept
        }

    def own(self, logs: Logs) -> Floats:
        """Return the variance of a usual territory's own curve, beyond the `least`."""
        return USUAL["own" if self.common else "alone"] ** 2 * np.exp(logs["own"])

    def variances(self, logs: Logs) -> dict[str, Floats]:
        """Return the `spread`, `loading` and `slope` of `Parameters`."""
        factor = self.factors[0] * self.factors[1]
        spread = np.minimum(factor * (self.own(logs) + self.least) * np.exp(logs["each own"]), 9)
        pooled = np.maximum(logs["loading"], LEAST_LOADING)
        loading = USUAL["loading"] ** 2 * np.exp(pooled + logs["each loading"])
        # A calm spell is no promise of calm, so a week's variance only ever rises.
        weeks = self.weeks.curves(np.exp(np.maximum(logs["weeks"], 0)))
        newest = self.common * (np.arange(self.knots.days)[::-1] < _NEWEST_DAYS)
        own = spread * weeks + min(factor, 1) * _NEWEST_SD**2 * newest
        return {
            "spread": spread,
            "loading": loading * (min(self.factors[1], 1) if self.common else 1),
            "slope": own * innovation(*oscillation(self.frequency)),
        }

    def modes(self, logs: Logs) -> Modes | None:
        common, spacing = self.counts[0], self.knots.spacing
        if not sum(self.counts):
            return None
        frequency = self.frequency * float(np.exp(logs["frequency"]))
        shapes = [oscillation(COMMON_FREQUENCY * spacing), (0.0, 0.0)][:common]
        a1, a2 = np.array(shapes + [oscillation(frequency * spacing)] * sum(self.counts[1:])).T
        spreads = [np.square([USUAL["slow"], USUAL["fast"]])[:common] * np.exp(logs["common"])]
        spreads += [USUAL[n] ** 2 * np.exp(logs[n] + logs[f"each {n}"]) for n in GRAPHS]
        loadings = [np.ones((len(self.least), common)), *(self.loadings[n] for n in GRAPHS)]
        spread = self.factors[0] * np.concatenate(spreads) * np.exp(np.maximum(logs["turns"], 0))
        slow = spread[self.late :, : min(common, 1)]
        np.maximum(slow, self.factors[0] * USUAL["slow"] ** 2, out=slow)
        return Modes(loadings=np.hstack(loadings), common=common, a1=a1, a2=a2, spread=spread)

    def steps(
        self, logs: Logs, parameters: Parameters, modes: Modes | None, posterior: Posterior,
        in_gap: Mask,
    ) -> Logs:  # fmt: skip
        score, curvature = posterior.score("slope")
        weeks = np.exp(np.maximum(logs["weeks"], 0))
        unit = parameters.spread * innovation(*oscillation(self.frequency)) * weeks
        squares, freedom = (unit * self.weeks.totals(x) for x in (score**2, curvature))
        whole = Slopes.of(squares.sum(axis=1, keepdims=True), freedom.sum(axis=1, keepdims=True))
        share = self.own(logs) / (self.own(logs) + self.least)
        steps = whole.pooled(logs, "own", PRIORS, share)
        change = steps["each own"] + share * steps["own"]
        if in_gap.any():
            squares = unit * self.weeks.totals(score**2 * ~in_gap)
        steps["weeks"] = _local(logs, "weeks", squares / np.exp(change), freedom)
        score, curvature = posterior.score("rough")
        sums = (parameters.rough * x.sum(axis=1, keepdims=True) for x in (score**2, curvature))
        steps["rough"] = Slopes.of(*sums).step(logs["rough"], PRIORS["rough"])
        if self.common:
            parts = posterior.point.loading**2, parameters.loading - posterior.loading_variance
            slopes = Slopes.of(*(x / parameters.loading for x in parts))
            steps |= slopes.pooled(logs, "loading", PRIORS, least=LEAST_LOADING)
        return steps | (self._mode_steps(logs, modes, posterior) if modes else {})

    def _mode_steps(self, logs: Logs, modes: Modes, posterior: Posterior) -> Logs:
        assert posterior.shared.band is not None
        values, band = posterior.shared.values, np.diagonal(posterior.shared.band[:, :3], 0, 2, 3)
        squares = modes.innovations(values) ** 2 / modes.variance
        freedom = np.maximum(1 - modes.unexplained(band) / modes.variance, 0)
        newest = np.s_[self.late :, : modes.common]
        squares[: self.early] = freedom[: self.early] = squares[newest] = freedom[newest] = 0
        sums = (np.split(x.sum(axis=0), np.cumsum(self.counts)[:-1]) for x in (squares, freedom))
        common, *graphs = map(Slopes.of, *sums)
        steps = {"common": common.step(logs["common"], PRIORS["common"])}
        # Left to the data, the fast part would take the noise that the reports share for R.
        steps["common"][1:] = np.minimum(steps["common"][1:], -logs["common"][1:])
        changes = [steps["common"]]
        for name, slopes in zip(GRAPHS, graphs, strict=True):
            steps |= slopes.pooled(logs, name, PRIORS)
            if name == "learned":
                # The days that chose the graph may lower the weight that other days gave it.
                steps[name] = np.minimum(steps[name], 0)
                steps["each learned"] = np.minimum(steps["each learned"], -logs["each learned"])
            changes.append(steps[name] + steps[f"each {name}"])
        steps["turns"] = _local(logs, "turns", squares / np.exp(np.concatenate(changes)), freedom)
        steps["turns"][:, 1 : modes.common] = 0
        steps["turns"][: self.early] = 0

        def log_prior(change: float) -> float:
            """Of the linked modes on average over the posterior, if they turned faster."""
            other = self.modes(logs | {"frequency": logs["frequency"] + change})
            assert other is not None
            expected = other.innovations(values) ** 2 + other.unexplained(band)
            return (
                -(expected / other.variance + np.log(other.variance))[:, modes.common :].sum() / 2
            )

        slope = np.array((log_prior(1e-3) - log_prior(-1e-3)) / 2e-3)
        steps["frequency"] = Slopes(slope, freedom[:, modes.common :].sum() / 2 + abs(slope)).step(
            logs["frequency"], PRIORS["frequency"]
        )
        return steps | {"frequency": np.minimum(steps["frequency"], -logs["frequency"])}


def _local(logs: Logs, name: str, squares: Floats, freedom: Floats) -> Floats:
    """Step logs that cannot fall below 0."""
    now = np.maximum(logs[name], 0)
    return np.maximum(now + Slopes.of(squares, freedom).step(now, PRIORS[name]), 0) - logs[name]
