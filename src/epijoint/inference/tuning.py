"""Choose λ_T, λ_S and λ_L from the data.

The search runs on three scale-free logarithms, with s² the median of a = Φ/γ and d the usual
squared distance from a territory's unpooled curve to its nearest neighbour's:

    λ_T/4s,   λ_S/s²,   λ_L/(λ_S d).

It scans λ_T without pooling, then a grid of the other two, and ends on parabolas.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.inference.folds import Fold, make_folds
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties
from epijoint.parallel import run_all
from epijoint.solvers.interior_point import interior_point
from epijoint.solvers.pairs import nearest_distances

# Pooling leaves less noise for λ_T to remove: without it, λ_T is this many times larger.
UNPOOLED_TIME = 1.4

_TIME, _SPACE, _DENSITY = range(3)
_GRIDS = (
    np.log([64, 32, 16, 8, 4, 2, 1]),
    np.log([0.02, 0.2, 2, 20]),
    np.log([0.17, 0.38, 0.85, 1.9, 4.2]),
)
_STEPS = np.log([1.6, 3, 1.5])
# Where the held-out fit is indifferent, a weak prior with this centre and SD decides.
_USUAL, _LATITUDE = np.log([6, 1, 0.7]), np.array([1.0, 3.0, 1.0])
# Differences in held-out deviance of about this size are noise.
_DOUBT = 4.0
# Bridging a hidden week rewards a supple curve more than fitting a seen one does, and an edge
# lost to chance costs more than a weak one too many.
_CORRECTION = np.log([1.25, 1.0, 1.3])
# Reports that follow the weekdays also have holidays and slow weeks. Held-out days share those
# errors with their neighbours, and would reward a curve that follows them. This floors λ_T/4s.
_LEAST_TIME_WITH_RHYTHM = 5.0
# Beyond this many cells, the penalties are chosen on a sample of the territories.
MOST_CELLS, _FEWEST_SAMPLED = 150_000, 200
_THREADED_CELLS = 8_000

Point = tuple[float, ...]


@dataclass(frozen=True)
class Given:
    """The penalties that are already settled; None for those to choose."""

    time: float | None
    space: float | None
    graph: float | None


def choose_penalties(
    data: Observations,
    report: Ints,
    rhythm: float,
    given: Given,
    graph: Graph | None,
    rng: np.random.Generator,
) -> tuple[Penalties, float | None]:
    """Cross-validate for a given graph, or for a learned one if `graph` is None.

    `rhythm` is the share of territories with a weekday pattern. Returns the penalties, and the
    share of the held-out deviance that pooling saved.
    """
    size, days = report.shape
    most = max(MOST_CELLS // days, _FEWEST_SAMPLED)
    if size > most and (graph is None or given.space == 0):
        rows = np.sort(rng.choice(size, most, replace=False))
        data, report = data.among(rows), report[rows]
    least = rhythm * _LEAST_TIME_WITH_RHYTHM
    search = _Search(data, make_folds(data, report, rng), given, graph, least)

    times = _GRIDS[_TIME][np.exp(_GRIDS[_TIME]) >= least] if given.time is None else _USUAL[:1]
    alone = search.best([(time, -np.inf, _USUAL[_DENSITY]) for time in times])
    if given.time is None:
        alone = search.refined(alone, [_TIME], -np.diff(times))
    if given.space == 0:
        return search.penalties(alone), None

    unpooled_loss = min(search.loss.values())
    search.pool_from(search.penalties(alone).time)
    free = [given.time is None, given.space is None, given.graph is None]
    grids = [_GRIDS[axis] if free[axis] else [_USUAL[axis]] for axis in (_SPACE, _DENSITY)]
    time = alone[_TIME] - np.log(UNPOOLED_TIME)
    pooled = search.centre([(time, *rest) for rest in itertools.product(*grids)])
    pooled = search.refined(pooled, list(np.flatnonzero(free)), _STEPS)
    exact = unpooled_loss < 1e-3 * search.reports
    gain = 0.0 if exact else 1 - min(search.loss.values()) / unpooled_loss
    return search.penalties(tuple(pooled + _CORRECTION)), gain


class _Search:
    """The folds, and the loss of the points tried so far."""

    def __init__(
        self, data: Observations, folds: list[Fold], given: Given, graph: Graph | None, least: float
    ) -> None:
        self.data, self.folds, self.given, self.graph = data, folds, given, graph
        self.least_time = least
        informative = data.a[data.a > 0.05]
        self.information = float(np.median(informative)) if informative.size else 1.0
        self.reports = max(sum(fold.reports for fold in folds), 1)
        self.pilot, self.distance = 0.0, 0.0
        self.loss: dict[Point, float] = {}

    def pool_from(self, pilot: float) -> None:
        """Go on to pooled fits, which start from the unpooled one with this λ_T."""
        self.pilot, self.loss = pilot, {}
        if self.graph is None:
            size, days = self.data.z.shape
            fit = interior_point(self.data.anchored(), Graph.empty(size), Penalties(pilot), 1e-3)
            # Curves that agree by luck must not set the scale below what noise would.
            noise = 0.15 * days / self.information
            self.distance = float(np.median(nearest_distances(fit.r))) + noise

    def penalties(self, point: Point) -> Penalties:
        time, space, density = np.exp(point).tolist()
        time = self.given.time or 4 * max(time, self.least_time) * self.information**0.5
        if not space:
            return Penalties(time)
        space = self.given.space or space * self.information
        return Penalties(time, space, self.given.graph or space * density * self.distance)

    def best(self, points: list[Point]) -> Point:
        return points[int(self._scores(points).argmin())]

    def centre(self, points: list[Point]) -> Point:
        """Average the points by their scores: the middle of a plateau is safer than its edge."""
        scores = self._scores(points)
        return tuple(np.average(points, axis=0, weights=np.exp((scores.min() - scores) / _DOUBT)))

    def refined(self, centre: Point, axes: list[int], steps: Floats) -> Point:
        """Move along each axis to the lowest point of a parabola, by at most one step."""
        moves = [sign * steps[axis] * np.eye(3)[axis] for axis in axes for sign in (-1, 1)]
        points = [centre, *(tuple(centre + move) for move in moves)]
        middle, *sides = self._scores([self._known(point) for point in points])
        moved = list(centre)
        for axis, below, above in zip(axes, sides[::2], sides[1::2], strict=True):
            bend = max(below + above - 2 * middle, 0) + _DOUBT
            moved[axis] += steps[axis] * np.clip((below - above) / (2 * bend), -1, 1)
        return tuple(moved)

    def _scores(self, points: list[Point]) -> Floats:
        """Return the held-out deviance, in units of the noise that is left, plus the prior."""
        if new := [point for point in points if point not in self.loss]:
            candidates = [self.penalties(point) for point in new]
            if self.pilot:
                losses = self._summed(Fold.pooled_losses, candidates, self.graph, self.pilot)
            else:
                losses = self._summed(Fold.unpooled_losses, [each.time for each in candidates])
            self.loss.update(zip(new, losses, strict=True))
        noise = max(min(self.loss.values()) / self.reports, 1.0)
        strayed = np.nan_to_num((np.array(points) - _USUAL) / _LATITUDE, neginf=0)
        return np.array([self.loss[point] for point in points]) / noise + (strayed**2).sum(axis=1)

    def _summed(self, losses: Callable[..., list[float]], *arguments: Any) -> list[float]:
        prefer = "threads" if self.data.z.size > _THREADED_CELLS else "serial"
        stage = f"Choosing the {'pooling' if self.pilot else 'smoothing'}"
        tasks = [(fold, *arguments) for fold in self.folds]
        return np.sum(run_all(losses, tasks, stage, prefer), axis=0).tolist()

    def _known(self, point: Point) -> Point:
        """Return the point already tried that differs from this one by rounding alone."""
        return next((tried for tried in self.loss if np.allclose(tried, point)), point)
