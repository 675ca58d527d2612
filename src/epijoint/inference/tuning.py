"""Choose λ_T, λ_S and λ_L from the data.

The search runs on three scale-free logarithms, with s² the median of a = Φ/γ and d the median
squared distance from a territory's unpooled curve to its nearest neighbour's:

    λ_T/4s,   λ_S/s²,   λ_L/(λ_S d).

It scans λ_T without pooling, then a grid of the other two, then refines each by a parabola.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.inference.folds import Fold, make_folds
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties
from epijoint.parallel import run_all
from epijoint.solvers.interior_point import interior_point
from epijoint.solvers.pairs import nearest_distances

_TIME, _SPACE, _DENSITY = range(3)
_GRIDS = (
    np.log([64, 32, 16, 8, 4, 2, 1]),
    np.log([0.02, 0.2, 2, 20]),
    np.log([0.25, 0.7, 2]),
)
_STEPS = np.log([1.6, 3, 1.8])
# Where the held-out fit is indifferent, a weak prior with this centre and SD decides.
_USUAL, _LATITUDE = np.log([6, 0.5, 0.5]), np.array([1.0, 3.0, 1.0])
# Pooling leaves less noise for λ_T to remove.
_POOLED_TIME = np.log(0.7)
# A hidden week leans on its neighbours more than a seen one needs to.
_SHRINK = np.log([1.0, 1.0, 1.0])
# Beyond this many cells, the penalties are chosen on a sample of the territories.
_MOST_CELLS, _FEWEST_SAMPLED = 250_000, 200
_THREADED_CELLS = 8_000

Point = tuple[float, ...]


@dataclass(frozen=True)
class Given:
    """The penalties that are already settled; None for those to choose."""

    time: float | None
    space: float | None
    graph: float | None


@dataclass(frozen=True)
class Choice:
    """The penalties, the best λ_T without pooling, and the share of deviance that pooling saved."""

    penalties: Penalties
    pilot: float
    gain: float | None


def choose_penalties(
    data: Observations, report: Ints, given: Given, graph: Graph | None, rng: np.random.Generator
) -> Choice:
    """Cross-validate for a given graph, or for a learned one if `graph` is None."""
    size, days = report.shape
    most = max(_MOST_CELLS // days, _FEWEST_SAMPLED)
    if size > most and (graph is None or not graph.weight.size):
        rows = np.sort(rng.choice(size, most, replace=False))
        data, report, graph = data.among(rows), report[rows], graph and graph.among(rows)
    search = _Search(data, make_folds(data, report, rng), given, graph)
    times = _GRIDS[_TIME] if given.time is None else _USUAL[:1]
    alone = search.best([(time, -np.inf, _USUAL[_DENSITY]) for time in times])
    if given.time is None:
        alone = search.refined(alone, [_TIME], -np.diff(times))
    search.pilot = search.penalties(alone).time
    if given.space == 0:
        return Choice(search.penalties(alone), search.pilot, None)

    if graph is None:
        search.measure_distances()
    free = [given.time is None, given.space is None, given.graph is None and graph is None]
    grids = [_GRIDS[axis] if free[axis] else [_USUAL[axis]] for axis in (_DENSITY, _SPACE)]
    time = alone[_TIME] + _POOLED_TIME
    pooled = search.best([(time, space, dense) for dense, space in itertools.product(*grids)])
    pooled = search.refined(pooled, list(np.flatnonzero(free)), _STEPS)
    loss = {flag: min(v for p, v in search.loss.items() if (p[_SPACE] > -np.inf) == flag)
            for flag in (False, True)}  # fmt: skip
    gain = 1 - loss[True] / loss[False] if loss[False] > 1e-3 * search.cells else 0.0
    return Choice(search.penalties(tuple(pooled + _SHRINK)), search.pilot, gain)


class _Search:
    """The folds, and the loss of every point tried so far."""

    def __init__(
        self, data: Observations, folds: list[Fold], given: Given, graph: Graph | None
    ) -> None:
        self.data, self.folds, self.given, self.graph = data, folds, given, graph
        informative = data.a[data.a > 0.05]
        self.cells = max(informative.size, 1)
        self.information = float(np.median(informative)) if informative.size else 1.0
        self.pilot, self.distance = 0.0, 1.0
        self.loss: dict[Point, float] = {}

    def measure_distances(self) -> None:
        size, days = self.data.z.shape
        fit = interior_point(self.data.anchored(), Graph.empty(size), Penalties(self.pilot), 1e-3)
        # Identical curves would give no scale, so a trace of noise is added.
        self.distance = float(np.median(nearest_distances(fit.r))) + 0.01 * days / self.information

    def penalties(self, point: Point) -> Penalties:
        time, space, density = np.exp(point).tolist()
        time = self.given.time or 4 * time * self.information**0.5
        if not space:
            return Penalties(time)
        space = self.given.space or space * self.information
        if self.graph is not None:
            return Penalties(time, space)
        return Penalties(time, space, self.given.graph or space * density * self.distance)

    def scores(self, points: list[Point]) -> Floats:
        """Return the held-out deviance plus the prior, in units of the noise that is left."""
        if new := [point for point in dict.fromkeys(points) if point not in self.loss]:
            candidates = [self.penalties(point) for point in new]
            tasks = [(fold, candidates, self.graph, self.pilot) for fold in self.folds]
            prefer = "threads" if self.data.z.size > _THREADED_CELLS else "serial"
            losses = run_all(Fold.losses, tasks, "Choosing the penalties", prefer)
            self.loss.update(zip(new, np.sum(losses, axis=0).tolist(), strict=True))
        noise = max(min(self.loss.values()) / self.cells, 1.0)
        strayed = np.nan_to_num((np.array(points) - _USUAL) / _LATITUDE, neginf=0)
        return np.array([self.loss[point] for point in points]) / noise + (strayed**2).sum(axis=1)

    def best(self, points: list[Point]) -> Point:
        return points[int(self.scores(points).argmin())]

    def refined(self, centre: Point, axes: list[int], steps: Floats) -> Point:
        """Move along each axis to the lowest point of a parabola, by at most one step."""
        moves = [sign * steps[axis] * np.eye(3)[axis] for axis in axes for sign in (-1, 1)]
        points = [centre, *(tuple(centre + move) for move in moves)]
        middle, *sides = self.scores([self._known(point) for point in points])
        moved = list(centre)
        for axis, below, above in zip(axes, sides[::2], sides[1::2], strict=True):
            bend = max(below + above - 2 * middle, 1e-9)
            moved[axis] += steps[axis] * np.clip((below - above) / (2 * bend), -1, 1)
        return tuple(moved)

    def _known(self, point: Point) -> Point:
        """Return the point already tried that differs from this one by rounding alone."""
        return next((tried for tried in self.loss if np.allclose(tried, point)), point)
