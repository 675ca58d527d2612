"""From today's posterior to quantiles of the coming days and weeks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from epijoint.arrays import Floats, Ints
from epijoint.forecasting import draws, paths
from epijoint.forecasting.course import Course
from epijoint.forecasting.paths import Draws
from epijoint.solvers.compilation import exact, kernel
from epijoint.solvers.threads import in_threads

#: The hubs' levels.
LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
WEEKS, DAYS = 4, 14
AHEAD = 7 * WEEKS
Intervals = Sequence[tuple[float, Floats]]
# Territories at a time, whose draws then stay in the processor's cache.
_BLOCK = 16
_LARGEST_LOG_R = np.float32(7)
# The middle eighth of the sorted draws, whose mean is a steadier median from day to day.
_MIDDLE = slice(7 * draws.DRAWS // 16, 9 * draws.DRAWS // 16)
# Neither the size of R's errors nor its rate of fading is known: these are the SDs of their logs.
_TAILS, _FADING = 0.4, 0.8


@dataclass(frozen=True, eq=False, kw_only=True)
class Today:
    """The posterior of the last day, for the territories in `rows`.

    Attributes
    ----------
    cases : (C, S) array
        The last days', oldest first.
    common, own, steady : (C,) arrays
        The parts of log R. The last does not fade.
    covariance : (C, 1 + L, 1 + L) array
        Of log R and of the last L days' cases, newest first.
    traits : (C, paths.TRAITS) array
    """

    rows: Ints
    cases: Floats
    common: Floats
    own: Floats
    steady: Floats
    covariance: Floats
    traits: Floats


@dataclass(frozen=True, eq=False)
class Forecast:
    """`days` (3, C, DAYS) has the cases and their bounds, and `weeks` (C, WEEKS, 23) `LEVELS`."""

    days: Floats
    weeks: Floats


def forecast(
    today: Today,
    course: Course,
    intervals: Intervals,
    delay: Floats,
    effect: Floats,
    level: float,
    others: Sequence[tuple[Today, Floats]] = (),
) -> Forecast:
    """Run the renewal equation forwards on draws of today's posterior and of R's course.

    Parameters
    ----------
    intervals : list of (probability, weights)
        The serial intervals that its errors allow, the fit's first.
    effect : (AHEAD,) array
        The variance of the share of cases that is found on each day.
    others : list of (Today, array)
        Other readings of some territories' reports, and their probabilities.
    """
    shared = _Shared.of(course, intervals, delay, effect, today.covariance.shape[1])
    tail, size = (1 - level) / 2, len(today.rows)
    result = Forecast(np.empty((3, size, DAYS)), np.empty((size, WEEKS, LEVELS.size)))
    factor, factors = _factor(today), [_factor(other) for other, _ in others]
    units = today.cases.max(axis=1) + 1

    def block(first: int) -> None:
        rows = slice(first, first + _BLOCK)
        centre, drawn = _simulate(today, factor, rows, course, shared, units[rows])
        for (other, chance), its_factor in zip(others, factors, strict=True):
            inside = slice(*np.searchsorted(other.rows, [first, first + _BLOCK]))
            if (at := other.rows[inside]).size:
                middle, instead = _simulate(other, its_factor, inside, course, shared, units[at])
                # A median would side with one reading, and pass over the other.
                centre[at - first] += chance[inside, None] * (middle - centre[at - first])
                chosen = shared.reading < chance[inside, None, None]
                drawn[at - first] = np.where(chosen, instead, drawn[at - first])
        drawn.sort(axis=2)
        days, weeks, unit = drawn[:, :DAYS], drawn[:, DAYS:], units[rows, None, None]
        lower, upper = np.moveaxis(unit * _quantiles(days, np.array([tail, 1 - tail])), 2, 0)
        result.days[:, rows] = centre, np.minimum(lower, centre), np.maximum(upper, centre)
        result.weeks[rows] = unit * _quantiles(weeks, LEVELS)

    in_threads(block, list(range(0, size, _BLOCK)))
    return result


@dataclass(frozen=True, eq=False, kw_only=True)
class _Shared:
    """What is drawn once for all territories, with the draws along the last axis.

    `paths` (5, AHEAD, N) is log R for a unit of each part: own, common, steady, target and shock.
    `node` picks each draw's serial interval among the `nodes`.
    """

    state: Draws
    paths: Draws
    noise: Draws
    tails: Draws
    reading: Floats
    nodes: Floats
    node: Ints
    weights: Draws
    delay: Draws
    effect: Draws

    @classmethod
    def of(
        cls, course: Course, intervals: Intervals, delay: Floats, effect: Floats, state: int
    ) -> _Shared:
        z = draws.normals(draws.SHOCKS + 2 * AHEAD + state)
        shocks, noise, rest = np.split(z[draws.SHOCKS :], [AHEAD, 2 * AHEAD])
        scale = np.exp(_TAILS * z[draws.TAILS])
        time = np.arange(1, AHEAD + 1)[:, None] * np.exp(_FADING * z[draws.FADING])
        noise = np.vstack([noise, z[draws.SAMPLING]])

        # The shocks are sums of waves, of which the slowest get the most evenly spread draws.
        days = np.arange(AHEAD)
        response = np.tril(((course.common + course.own) / 2) ** np.abs(days[:, None] - days))
        waves = np.sqrt(2 / AHEAD) * np.cos(np.pi * np.outer(days + 0.5, days + 0.5) / AHEAD)

        longest = max(weights.size for _, weights in intervals)
        nodes = np.array([np.pad(w, (0, longest - w.size)) for _, w in intervals])
        edges = np.cumsum([chance for chance, _ in intervals])[:-1]
        node = np.searchsorted(edges, special.ndtr(rest[0]))
        own, common = (np.exp(np.log(kept) * time) for kept in (course.own, course.common))
        # Their variance was learned, so the heavy tails must not add to it.
        arrived = scale * np.exp(-(_TAILS**2)) * (response @ waves @ shocks)
        return cls(
            state=_single(np.vstack([scale * z[[draws.TODAY, draws.LEVEL]], rest[1:]])[:state]),
            paths=_single(np.array([own, common, 1 + 0 * own, 1 - (own + common) / 2, arrived])),
            noise=_single(noise),
            tails=_single(-np.log(special.ndtr(-noise))),
            reading=special.ndtr(z[draws.READING]),
            nodes=nodes,
            node=node,
            weights=_single(nodes[node].T),
            delay=_single(delay),
            effect=_single(effect),
        )


def _simulate(
    today: Today, factor: Floats, rows: slice, course: Course, shared: _Shared, unit: Floats
) -> tuple[Floats, Draws]:
    """Return the days' median course, and draws of the days and then the weeks in each `unit`."""
    cases, errors = today.cases[rows], _single(factor[rows]) @ shared.state
    past, doubt = _single(cases / unit[:, None]), np.exp(errors[:, 1:])

    # The reports fix RΦ, so another serial interval comes with another R.
    recent = cases[:, : -shared.nodes.shape[1] - 1 : -1] + 1e-3
    phi = np.log(recent @ shared.nodes.T)
    errors[:, 0] += (phi[:, :1] - phi)[:, shared.node]
    at = today.rows[rows]
    now = today.own[rows], today.common[rows], today.steady[rows]
    parts = _single(np.column_stack([*now, course.target[at], course.shock[at]]))
    r = (parts @ shared.paths.reshape(len(shared.paths), -1)).reshape(-1, AHEAD, draws.DRAWS)
    _add_error(r, errors, shared.paths[0])
    np.exp(r, out=r)

    traits = today.traits[rows].copy()
    traits[:, [paths.IMPORTED, paths.CEILING, paths.LINEAR]] /= unit[:, None]
    expected = np.empty((len(at), DAYS, draws.DRAWS), np.float32)
    drawn = np.empty((len(at), DAYS + WEEKS, draws.DRAWS), np.float32)
    paths.run(
        past, doubt, r, shared.weights, shared.delay, _single(traits), shared.effect,
        shared.noise, shared.tails, expected, drawn,
    )  # fmt: skip
    expected.sort(axis=2)
    centre = unit[:, None] * expected[..., _MIDDLE].mean(axis=2, dtype=float)
    return centre, drawn


@exact
def _add_error(log_r: Draws, errors: Draws, fading: Draws) -> None:
    """Add today's error to log R (C, AHEAD, N) as it fades, and keep the sum within bounds."""
    for c in range(len(log_r)):
        for h in range(AHEAD):
            for n in range(log_r.shape[2]):
                value = log_r[c, h, n] + errors[c, 0, n] * fading[h, n]
                log_r[c, h, n] = min(max(value, -_LARGEST_LOG_R), _LARGEST_LOG_R)


def _factor(today: Today) -> Floats:
    """Return a Cholesky factor for log R and the logs of the cases, taken as lognormal."""
    covariance = today.covariance
    cases = today.cases[:, : -covariance.shape[1] : -1]
    variance = np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-200)
    logs = variance.copy()
    logs[:, 1:] = np.log1p(np.minimum(variance[:, 1:] / (cases**2 + 1e-100), 10))
    scale = np.sqrt(variance)
    left = np.clip(covariance / scale[:, :, None] / scale[:, None, :], -1, 1)
    _eliminate(left)
    return left * np.sqrt(logs)[:, :, None]


@kernel
def _eliminate(matrices: Floats) -> None:
    """Overwrite matrices of correlations with their lower Cholesky factors.

    The cases all but follow from one another, so pivots vanish, which LAPACK would refuse.
    """
    for a in matrices:
        for k in range(len(a)):
            scale = 1 / np.sqrt(a[k, k]) if a[k, k] > 1e-6 else 0.0
            for i in range(k, len(a)):
                a[k, i] = 0.0 if i > k else a[k, k]
                a[i, k] = min(max(scale * a[i, k], -1.0), 1.0)
                for j in range(k + 1, i + 1):
                    a[i, j] -= a[i, k] * a[j, k]


def _single(values: Floats) -> Draws:
    return np.ascontiguousarray(values, np.float32)


def _quantiles(ordered: Draws, levels: Floats) -> Floats:
    place = np.clip(levels * draws.DRAWS - 0.5, 0, draws.DRAWS - 1.001)
    below = place.astype(int)
    return ordered[..., below] + (place - below) * (ordered[..., below + 1] - ordered[..., below])
