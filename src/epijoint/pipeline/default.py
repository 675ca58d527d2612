"""Fit the default model to the reports."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Ints, Mask, shifted
from epijoint.graph.departures import Daily
from epijoint.graph.learning import levelled
from epijoint.graph.modes import modes
from epijoint.inference import loop
from epijoint.inference.alternatives import Alternative
from epijoint.inference.faults import Suspects, weigh, with_imports, without_shifts
from epijoint.inference.links import Pooling
from epijoint.inference.loop import Fit
from epijoint.inference.past import as_in_the_paper, with_past
from epijoint.inference.penalties import Given, lambda_space, lambda_time
from epijoint.inference.point import Point
from epijoint.inference.state import State
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties
from epijoint.pipeline import update
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.observation import Observation
from epijoint.pipeline.outcome import Solution
from epijoint.pipeline.settings import PENALTIES, option
from epijoint.pipeline.window import Window
from epijoint.progress import announce
from epijoint.summaries.draws import Sampler
from epijoint.summaries.misfit import pooling_gain
from epijoint.summaries.mixture import likeliest

# The graph is learned on the days of the result and a week before, and on six weeks at least.
_LEAD_DAYS, _SHORTEST = 7, 42
# To join it, a territory needs this many cases, and half a case a day on four weeks.
_LEAST_CASES, _LEAST_DAYS = 40.0, 28
_SLACK = 1.1
# The fit gives transmission under a fifth of the noise where it has none, and over half if all.
_LEAST_TRANSMISSION = 0.35


@dataclass(frozen=True, eq=False)
class Fitted:
    """The fit of the territories in `rows`, and the other ways to read their reports.

    `comparable` (C,) marks the territories with enough cases for the graph. `record` is what the
    next update starts from.
    """

    rows: Ints
    fit: Fit
    alternatives: list[Alternative]
    suspects: list[Suspects]
    comparable: Mask
    solution: Solution
    record: dict[str, Any]
    notes: list[str]

    @cached_property
    def point(self) -> Point:
        """The likeliest one. A nowcast's error is no part of its scale."""
        point = likeliest(self.fit.state.point, self.alternatives)
        if (nowcast := self.fit.epidemic.first.reporting.error > 0).any():
            final = np.maximum.accumulate(np.arange(nowcast.shape[1]) * ~nowcast, axis=1)
            scales = np.take_along_axis(point.scales[0], final, 1), *point.scales[1:]
            return replace(point, scales=scales)
        return point

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.fit, self.alternatives, self.point.scales[0])


def fit(inputs: Inputs, seen: Observation) -> Fitted:
    """Fit every territory that has cases after earlier cases."""
    settings, (rows, first) = inputs.settings, _informed(inputs.window, seen)
    comparable = _comparable((seen.epidemic.known * seen.counts)[:, first:])

    announce("Fitting R")
    epidemic = seen.epidemic if rows.size == len(seen.counts) else seen.epidemic.among(rows)
    counts, other_past = seen.counts[rows], None
    if inputs.outbreak_start == "paper":
        epidemic, point = as_in_the_paper(epidemic, counts)
    else:
        begun = ~epidemic.past & (inputs.outbreak_start is None)
        epidemic, point, other_past = with_past(epidemic, counts, seen.open_past[rows], begun)
    time, space, graph = inputs.penalties()
    slack = 1.0 if settings.lambda_time or settings.lambda_space else _SLACK
    given = Given(time, space, graph, slack)
    pooled = settings.method != "temporal" and rows.size > 1 and space != 0
    pooling = _pooling(inputs, seen, rows, comparable & pooled, first)
    common = pooled and inputs.graph is None and pooling.informing.sum() > 1
    prior = inputs.graph or inputs.neighbours
    loadings = modes(prior.among(rows), beside_common=common) if pooled and prior else None
    state = State.first(epidemic, point, common, loadings)
    if (obstacle := update.obstacle(inputs)) is None:
        state = update.resumed(inputs, state, epidemic, rows, pooling)
    found = loop.fit(epidemic, state, pooling, given, settings.alternations)
    record = update.written(inputs, found.state, rows, obstacle is None)
    found = _with_penalties(found, pooling, given, settings.alternations)

    # Whether a fault may lower the newest reports, and whether one may raise them.
    lower = "unreported" in settings.repair and not (inputs.vouched and inputs.nowcast is None)
    fault_odds = np.array(
        [lower, "backlogs" in settings.repair and not inputs.table.line_list], float
    )
    alternatives, suspects = weigh(
        found, seen.unconfirmed[rows], counts, pooling.informing, fault_odds
    )
    starts = with_imports(found) if inputs.outbreak_start is None else []
    starts += [other_past] if other_past else []
    alternatives = [*starts, *without_shifts(found), *alternatives]
    solution = _solution(inputs, found, pooling, given, counts, rows)
    if pooled and inputs.graph:
        kept = inputs.graph.among(rows).renumber(rows, len(seen.counts))
        solution = replace(solution, graph=kept, members=rows)
    notes = update.notes(inputs, obstacle)
    return Fitted(rows, found, alternatives, suspects, comparable, solution, record, notes)


def _informed(window: Window, seen: Observation) -> tuple[Ints, int]:
    """Return the territories that get an R, and the first day that the graph is learned on."""
    shown = len(window.dates) - window.show_from
    first = seen.pad + max(len(window.dates) - max(shown + _LEAD_DAYS, _SHORTEST), 0)
    cases = seen.epidemic.known * seen.counts
    follows = seen.epidemic.known & (seen.epidemic.renewal.infectiousness(seen.counts) > 0)
    # The last days may all be set aside, and still get an R from the days before.
    recent = follows[:, -shown - _LEAD_DAYS :] if seen.incomplete.any() else window.shown(follows)
    rows = np.flatnonzero(recent.any(axis=1) & cases[:, first:].any(axis=1))
    if not rows.size:
        raise window.nothing_to_estimate()
    return rows, first


def _comparable(cases: Floats) -> Mask:
    days = (ndimage.uniform_filter1d(cases, 7, axis=1) >= 0.5).sum(axis=1)
    return (days >= min(_LEAST_DAYS, 0.4 * cases.shape[1])) & (cases.sum(axis=1) >= _LEAST_CASES)


def _pooling(
    inputs: Inputs, seen: Observation, rows: Ints, comparable: Mask, first: int
) -> Pooling:
    parts = ~inputs.totals[rows] | inputs.settings.include_totals | (inputs.graph is not None)
    parts |= parts.sum() < 2
    members, initial = np.flatnonzero(comparable[rows] & parts & (inputs.graph is None)), None
    if inputs.initial_r is not None:
        r = inputs.initial_r.reindex(inputs.window.dates).to_numpy().T[rows]
        initial = np.pad(np.log(np.maximum(r, 0.05)), ((0, 0), (seen.pad, 0)), "edge")
    members = members if members.size > 1 else members[:0]
    return Pooling(informing=parts, members=members, first=first, initial=initial)


def _with_penalties(found: Fit, pooling: Pooling, given: Given, most: int) -> Fit:
    """Scale the learned variances to the given λ, and go on with them."""
    state = found.state
    factors = given.factors(found.parameters, state.curves.modes(state.logs[0]))
    if np.allclose(factors, 1):
        return found
    state = replace(state, curves=replace(state.curves, factors=factors))
    again = loop.fit(found.epidemic, state, pooling, given, most, learn=False)
    return replace(again, history=found.history + again.history)


def _solution(
    inputs: Inputs, found: Fit, pooling: Pooling, given: Given, counts: Floats, rows: Ints
) -> Solution:
    state, size = found.state, len(inputs.names)
    shared = state.curves.modes(state.logs[0])
    time = given.time or lambda_time(found.parameters, shared)
    space = (given.space or lambda_space(found.parameters)) if shared else 0.0
    learned, days = state.learned, np.s_[pooling.members, pooling.first :]
    penalties = Penalties(time, space, (given.graph or space / learned.ratio) if learned else 0.0)
    values = zip(PENALTIES, inputs.penalties(), vars(penalties).values(), strict=True)
    failure = (
        f"it has stalled with steps of {found.history[-1].gap:.2f} of R's standard deviation"
        if found.status == "stalled"
        else f"the last step still moved R by {found.history[-1].gap:.2f} of its standard "
        f"deviation. Allow more with {option('alternations')}"
    )
    members, curves = rows[pooling.members], learned.curves if learned else None
    if learned and curves is None:
        curves = levelled((state.point.curve - state.shared.common)[days])
    return Solution(
        graph=learned.graph.renumber(members, size) if learned else Graph.empty(size),
        members=members,
        curves=curves,
        daily=None if curves is None else _daily(inputs, found, counts, curves, days),
        penalties=penalties,
        chosen=[name for name, fixed, value in values if fixed is None and value],
        gain=pooling_gain(found, pooling.first) if shared else None,
        history=found.history,
        failure="" if found.status == "converged" else failure,
    )


def _daily(
    inputs: Inputs, found: Fit, counts: Floats, curves: Floats, days: tuple[Ints, slice]
) -> Daily:
    """Take the cases and Φ over γ, whose ratio no smoothing has touched, back by any delay."""
    signal, mean, window = found.epidemic.first, found.posterior.mean, inputs.window
    gamma = found.parameters.noises[0].dispersion(mean.reports[0])
    weight = (signal.known * np.minimum(signal.reporting.share, 1) / gamma)[days]
    phi = signal.reporting.delayed(mean.phi) * np.exp(found.state.point.scales[0])
    common = found.state.shared.common[days[1]]
    # For two generations, Φ rests on a guess of the cases before the first count.
    guessed = round(2 * window.renewal.mean) + common.size - len(window.dates)
    weight *= np.arange(common.size) >= min(guessed, common.size // 4)
    data = Observations.weigh(
        np.maximum(counts - found.epidemic.imported, 0)[days], phi[days], weight
    )
    lag = round(inputs.delay.mean) if inputs.delay else 0
    evidence = Observations(shifted(data.z, -lag), shifted(data.a, -lag))
    return Daily(evidence, curves, common, found.parameters.transmission > _LEAST_TRANSMISSION)
