"""The one loop: linearise, solve, update the variances and the graph, test convergence."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from epijoint.arrays import Floats
from epijoint.inference.day_effect import day_effect, drift_sd
from epijoint.inference.links import Pooling, with_graph
from epijoint.inference.newton import Logs, Momentum
from epijoint.inference.past import past_sd
from epijoint.inference.penalties import Given
from epijoint.inference.posterior import Posterior, Shared, solve
from epijoint.inference.state import State
from epijoint.model.epidemic import Epidemic
from epijoint.model.modes import Modes
from epijoint.model.parameters import Parameters
from epijoint.solvers.record import Record
from epijoint.solvers.threads import in_threads

#: The loop has converged when log R moves by less than this many posterior SDs on every day, in
#: all territories but one in twenty.
TOLERANCE, _SHARE = 0.03, 0.95
# The iterations after which the graph is learned, no shock opens, and the shocks stay as they are.
# The graph comes sooner once the variances have had a step and R moves by less than its SD.
_GRAPH_AFTER, _SHOCKS_UNTIL, _SHOCKS_STAY = 5, 10, 13
# A fit whose budget is spent has stalled if this many iterations have not shortened its steps.
_PATIENCE = 12
# The filters' response serves until R has moved by about this many SDs, or for so many iterations.
_CALM, _OLDEST = 0.5, 4

Status = Literal["converged", "stalled", "out of budget"]


@dataclass(frozen=True, eq=False)
class Fit:
    """The last posterior, the `state` after it, and a record of each iteration."""

    epidemic: Epidemic
    state: State
    parameters: Parameters
    posterior: Posterior
    history: list[Record]
    status: Status


def fit(
    epidemic: Epidemic, state: State, pooling: Pooling, given: Given, most: int, learn: bool = True
) -> Fit:
    """Iterate at most this often. Unless the loop may `learn`, the variances stay."""
    history: list[Record] = []
    damping, response, since, age = _Damping(len(epidemic.begin)), None, 0, 0
    momenta = [Momentum() for _ in state.logs]
    # Few cases move R little at first, while their variances are still on the way.
    resumed = any(np.any(log) for log in state.logs[0].values())
    fewest = 3 if resumed or pooling.members.size > 1 else 2 * _GRAPH_AFTER
    while True:
        iteration = len(history) + 1
        parameters, modes = state.parameters(), state.curves.modes(state.logs[0])
        given_so_far = epidemic, state.point, parameters, state.shared, modes, pooling.informing
        posterior = solve(*given_so_far, response)
        move = (posterior.point.curve - state.point.curve) * epidemic.known
        length = damping.length(move)
        point = posterior.step_from(state.point, length, epidemic)
        history.append(
            _record(posterior, state, np.maximum(length, 0.25) * move, pooling.first, history)
        )
        # With a whole step, β and the size of the common curve can swing against each other.
        attenuation = (state.shared.attenuation + posterior.shared.attenuation) / 2
        shared = replace(posterior.shared, attenuation=attenuation)
        state = replace(state, point=point, shared=shared)

        waiting = pooling.members.size > 1 and state.learned is None
        if not waiting and (status := _status(history[since:], fewest, iteration >= most)):
            return Fit(epidemic, state, parameters, posterior, history, status)
        if learn:
            state = _updated(
                epidemic, state, parameters, modes, posterior, pooling, momenta, iteration
            )
        steady = iteration > 2 and history[-1].gap < 1
        if waiting and (steady or iteration >= min(_GRAPH_AFTER, most - 1)):
            state = with_graph(epidemic, state, posterior.variance, pooling, given)
            since = iteration
        # The filters' response is a third of the work, and ends up changing little.
        age = age + 1 if response else 1
        gap, earlier = history[-1].gap, (record.gap for record in history[since:-1])
        # With an old one the variances can swing, so the steps must go on shrinking.
        calm = iteration > since + 2 and gap < 0.9 * min(earlier) and gap * age < _CALM
        response = posterior.response if calm and age < _OLDEST else None
        del posterior, given_so_far


class _Damping:
    """Halves the steps of a territory whose curve swings between two points."""

    def __init__(self, size: int) -> None:
        self.now, self.limit = np.ones(size), np.ones(size)
        self.last: Floats | None = None

    def length(self, move: Floats) -> Floats:
        last, self.last = 0 * move if self.last is None else self.last, move
        swings = np.vecdot(move, last) < -np.vecdot(last, last) / 2
        self.limit = self.limit * np.where(swings, 0.85, 1)
        self.now = np.minimum(self.now * np.where(swings, 0.5, 1.3), self.limit)
        return self.now[:, None]


def _updated(
    epidemic: Epidemic, state: State, parameters: Parameters, modes: Modes | None,
    posterior: Posterior, pooling: Pooling, momenta: list[Momentum], iteration: int,
) -> State:  # fmt: skip
    """Revise the day effect, the variances and the shocks."""

    def logs() -> tuple[Logs, ...]:
        steps = state.steps(epidemic, parameters, modes, posterior)
        return tuple(map(Momentum.moved, momenta, state.logs, steps))

    def shared() -> Shared:
        sampling, before = 1 - parameters.transmission, state.shared.day_effect
        effect = day_effect(epidemic.first, posterior, pooling.informing, sampling)
        effect = effect if iteration < _GRAPH_AFTER else (before + effect) / 2
        drift = np.hypot(drift_sd(epidemic, sampling), past_sd(epidemic))
        return replace(state.shared, day_effect=effect, drift=drift)

    parts: dict[str, Callable[[], Any]] = {}
    # The first step has no covariance of the shared curves to allow for.
    if iteration > 1:
        parts["logs"] = logs
    if 1 < iteration <= _SHOCKS_STAY:
        may_open = iteration <= _SHOCKS_UNTIL
        parts["shocks"] = partial(state.shocks.revised, epidemic, posterior, may_open)
    if state.curves.common:
        parts["shared"] = shared
    found = in_threads(operator.call, list(parts.values()), state.point.curve.size)
    return replace(state, **dict(zip(parts, found, strict=True)))


def _record(
    posterior: Posterior, state: State, move: Floats, first: int, history: list[Record]
) -> Record:
    squares = (move**2 / (posterior.variance + 0.01**2))[:, first:].max(axis=1)
    gap = math.sqrt(np.sort(squares)[math.ceil(_SHARE * (squares.size - 1))])
    objective = state.penalty - posterior.evidence
    before = history[-1].objective if history else objective
    return Record(objective, (before - objective) / max(abs(before), 1), gap, 1, gap < TOLERANCE)


def _status(history: list[Record], fewest: int, spent: bool) -> Status | None:
    gaps = [record.gap for record in history]
    if len(gaps) >= fewest and gaps[-1] < TOLERANCE:
        return "converged"
    if not spent:
        return None
    stalled = len(gaps) > 2 * _PATIENCE and min(gaps[-_PATIENCE:]) > min(gaps[:-_PATIENCE])
    return "stalled" if stalled else "out of budget"
