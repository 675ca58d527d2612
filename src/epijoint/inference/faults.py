"""Weigh a fault in the newest reports against a change of R, and fit both alternatives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from epijoint.arrays import Floats, Ints, Mask, joined, take
from epijoint.inference import loop
from epijoint.inference.alternatives import Alternative, settled
from epijoint.inference.explanations import DAYS, JUMP, SHIFT, TURN, Events, Newest, explain
from epijoint.inference.links import Pooling
from epijoint.inference.loop import Fit
from epijoint.inference.past import with_past
from epijoint.inference.penalties import Given
from epijoint.inference.posterior import Shared, solve
from epijoint.inference.shocks import Shocks
from epijoint.inference.state import State
from epijoint.model.epidemic import Epidemic, Observed
from epijoint.model.parameters import Parameters
from epijoint.solvers.threads import in_threads

# A fault is fitted from this chance on. Within a generation, it is no surer than the other.
_POSSIBLE, _SUREST = 0.1, 0.9
# One that a decline would rest on is fitted from this chance on.
_CONCEIVABLE = 0.02
#: A change of the log of the reports by less than this is not worth the name.
LEAST_FAULT = 0.2
# An outbreak with fewer cases in its first two generations has a wide interval as it is.
_FIRST_CASES = 24
# A calm territory's changes of slope have at most this many times the variance of a usual one's.
_RESTLESS = 3.0
# The steps of an alternative's fit, and the territories that are explained at a time.
_STEPS, _BLOCK = 8, 128


@dataclass(frozen=True, eq=False)
class Suspects:
    """The `events` of each territory if it has a fault, and the `chance` (C,) of that.

    `hinges` (C,) marks those that seem to decline, if the fault may well be behind that.
    """

    events: Events
    chance: Floats
    hinges: Mask


def weigh(
    fit: Fit, jumps: Floats, counts: Floats, informing: Mask, fault_odds: Floats
) -> tuple[list[Alternative], list[Suspects]]:
    """Return the alternatives, and the newest reports' faults: of each territory, and shared.

    `jumps` (C, T) has the newest reports that the fit left out as backlogs, and `counts` the daily
    series. `fault_odds` is as in `explain`.
    """
    epidemic = _with_reports(fit.epidemic, np.fmax(fit.epidemic.first.reports, jumps))
    calm, shocked, plain, own = _examine(fit, epidemic, fault_odds)
    alternatives, falls = [], _falls(fit.state.point.curve, fit.posterior.variance)
    # Where the fit has taken a fault for granted, the alternative without it replaces the fit.
    if (rows := np.flatnonzero(shocked)).size:
        free = replace(calm, slope=fit.parameters.slope, jump=fit.parameters.jump)
        alternatives.append(real := _refit(fit, epidemic, free, plain, rows))
        falls[rows] = _falls(fit.state.point.curve[rows] + real.shift, real.variance)
    # Samples have no feed that could lag.
    falls &= not epidemic.first.sampled

    # These alternatives leave the earlier days to others.
    earlier = (Newest.of(epidemic).since(counts.shape[1]) < -7 - epidemic.first.reporting.lag).sum(
        axis=1
    )
    alternatives = [replace(each, begin=earlier[each.rows]) for each in alternatives]

    def read(suspects: Suspects, rows: Ints, events: Events, among: Mask | None = None) -> Suspects:
        found, hinges = _refit(fit, epidemic, calm, events, rows, among), np.zeros_like(falls)
        found = replace(found, begin=earlier[rows])
        still = _falls(fit.state.point.curve[rows] + found.shift, found.variance)
        still &= suspects.chance[rows] < 2 * _POSSIBLE
        hinges[rows] = falls[rows] & ~still & (suspects.events.size[rows, 0] < -LEAST_FAULT)
        chance = np.maximum(suspects.chance, _POSSIBLE)[rows]
        alternatives.append(
            replace(found, chance=chance * (hinges | (suspects.chance > _POSSIBLE))[rows])
        )
        return replace(suspects, hinges=hinges)

    if (rows := np.flatnonzero(_worth_fitting(own, falls))).size:
        own = read(own, rows, own.events)
    sound = informing & (own.chance < 0.5)
    sound = sound if 2 * sound.sum() > informing.sum() else informing
    shared = _shared(fit.epidemic, counts, sound, fault_odds, falls) if sound.sum() > 1 else None
    if shared is None:
        return alternatives, [own]
    kept = replace(own.events, kind=np.where(own.chance[:, None] > 0.5, own.events.kind, -1))
    shared = read(shared, np.arange(falls.size), joined([shared.events, kept], axis=1), informing)
    return alternatives, [own, shared]


def older_shifts(fit: Fit) -> Floats:
    """Return the variance (C, T) of the shifts of the reported share before the newest reports."""
    shifts = fit.state.shocks.variances["shift 0"]
    return shifts * (Newest.of(fit.epidemic).since(shifts.shape[1]) < 0)


def without_shifts(fit: Fit) -> list[Alternative]:
    """Read the older shifts as jumps of R too."""
    shifts = older_shifts(fit)
    if not (rows := np.flatnonzero(shifts.any(axis=1))).size:
        return []
    noise, *others = fit.parameters.noises
    jump = fit.parameters.jump + np.roll(shifts, -fit.epidemic.first.reporting.lag, axis=1)
    noises = replace(noise, shift=noise.shift - shifts), *others
    parameters = replace(fit.parameters, jump=jump, noises=noises)
    return [_possible(fit, fit.epidemic, parameters, rows)]


def with_imports(fit: Fit) -> list[Alternative]:
    """Read the first generations of an outbreak as cases of which about half were imported, too."""
    epidemic, cases = fit.epidemic, fit.state.point.cases
    since = np.arange(cases.shape[1]) - (epidemic.seeds > 0).argmax(axis=1)[:, None]
    new = ~epidemic.past & epidemic.seeds.any(axis=1) & ~epidemic.imported.any(axis=1)
    first = cases * ((since > 0) & (since < 2 * epidemic.renewal.mean) & new[:, None])
    if not (rows := np.flatnonzero(first.sum(axis=1) > _FIRST_CASES)).size:
        return []
    seeds = np.maximum(epidemic.seeds, first / 2)
    return [_possible(fit, replace(epidemic, seeds=seeds), fit.parameters, rows)]


def _possible(fit: Fit, epidemic: Epidemic, parameters: Parameters, rows: Ints) -> Alternative:
    none = np.zeros((len(epidemic.begin), 1), int)
    found = _refit(
        fit, epidemic, parameters, Events(none - 1, none, none, np.zeros(none.shape)), rows
    )
    return replace(found, chance=_POSSIBLE * found.chance)


def _falls(curve: Floats, variance: Floats) -> Mask:
    """Mark where the last day would be called "likely declining" or worse."""
    return special.ndtr(curve[:, -1] / np.sqrt(variance[:, -1])) < 0.25


def _worth_fitting(suspects: Suspects, falls: Mask) -> Mask:
    lowers = falls & (suspects.events.size[:, 0] < -LEAST_FAULT)
    return suspects.chance > np.where(lowers, _CONCEIVABLE, _POSSIBLE)


def _shared(
    epidemic: Epidemic, counts: Floats, rows: Mask, fault_odds: Floats, falls: Mask
) -> Suspects | None:
    """Look for a fault in the sum of some `rows`, since the common curve would swallow it."""
    if not (total := _fit_of_sum(epidemic, counts, rows)):
        return None
    found = _examine(total, total.epidemic, fault_odds)[-1]
    if not _worth_fitting(found, falls[rows].mean(keepdims=True) > 0.2)[0]:
        return None
    events, earlier = found.events, counts.shape[1] - total.epidemic.seeds.shape[1]
    events = replace(events, first=events.first + earlier, last=events.last + earlier)
    return take(replace(found, events=events), np.zeros(rows.size, int))


def _examine(
    fit: Fit, epidemic: Epidemic, fault_odds: Floats
) -> tuple[Parameters, Mask, Events, Suspects]:
    """Take back what the fit has made of the newest reports, and explain them afresh.

    Returns the calm parameters, whose fit had assumed a fault, and the events without and with one.
    """
    state, newest, seen = fit.state, Newest.of(epidemic), epidemic.first
    since, shocks = newest.since(seen.known.shape[1]), dict(state.shocks.variances)
    # An outlier that a week of reports has left behind is settled.
    open_to = {"shift 0": since >= 0, "jump": since >= -seen.reporting.lag}
    open_to["report 0"] = (since >= 0) & (seen.days_left < 7 * seen.reporting.span)
    left_out = seen.known & ~fit.epidemic.first.known
    shocked = left_out | (shocks["shift 0"] * open_to["shift 0"] > 0)
    shocked |= shocks["report 0"] * open_to["report 0"] > 0
    shocks |= {name: shocks[name] * ~cells for name, cells in open_to.items()}
    calm = replace(state, shocks=Shocks(shocks)).parameters()
    # Neighbours are few, so the linked curve may have followed the fault. It counts as own here.
    shared = _unlinked(state)
    if shared.knots:
        modes = slice(state.curves.counts[0], None)
        linked = shared.knots.curves(shared.loadings[:, modes] @ state.shared.values[:, modes].T)
        wider = 1 + np.average(linked**2, 1, seen.known * (since < 0) + 1e-9)[:, None] / calm.spread
        calm = replace(calm, spread=wider * calm.spread, slope=wider * calm.slope)
    # The fault itself may have made a territory's R seem restless, then and throughout.
    usual = np.median(calm.slope, axis=1, keepdims=True)
    usual = np.minimum(usual, _RESTLESS * np.median(usual))
    calm = replace(calm, slope=np.where(open_to["jump"], np.minimum(calm.slope, usual), calm.slope))

    # The patterns are those of logs, and a report may lie far above the point.
    mean = seen.reporting.total(fit.posterior.mean.due[0])
    far = np.nonzero(shocked & (seen.reports > mean))
    reports = seen.reports.copy()
    reports[far] = mean[far] * (1 + np.log(reports[far] / (mean[far] + 1e-9)))
    epidemic, response = _with_reports(epidemic, reports), fit.posterior.response
    size = np.take_along_axis(mean, newest.last, 1) * newest.valid

    def explained(rows: Ints) -> Any:
        """In blocks, since a second filter of all territories would double the memory."""
        (point, parameters, reports, sizes), part = (
            take((state.point, calm, newest, size), rows),
            epidemic.among(rows),
        )
        found = solve(
            part, point, parameters, shared.among(rows), response=response and response.among(rows)
        )
        score = sizes * np.take_along_axis(found.smoothed.scores["report 0"], reports.last, 1)
        precision = found.filter.precision_of("report 0", reports.last, sizes)
        return explain(epidemic, reports, score, precision, fault_odds)

    blocks = np.split(np.arange(len(size)), range(_BLOCK, len(size), _BLOCK))
    plain, events, chance = joined(in_threads(explained, blocks))
    # Near no cases, the linear model misses how unlikely a collapse of R within a week is.
    collapse = np.maximum(state.point.curve[:, -8] - state.point.curve[:, -1] - 1, 0)
    chance = special.expit(special.logit(chance) + 3 * collapse**2 * (events.size[:, 0] < 0))
    young = seen.days_left[:, 0] - events.first[:, 0] < np.maximum(epidemic.renewal.mean, 7)
    chance = np.where(young, np.minimum(chance, _SUREST), chance)
    return calm, np.asarray(shocked.any(axis=1)), plain, Suspects(events, chance, chance > 1)


def _unlinked(state: State) -> Shared:
    """Keep only the common curve, and of that only what the median territory follows."""
    shared, followed = state.shared, np.clip(1 + np.median(state.point.loading), 0, 1)
    if not state.curves.common:
        return replace(shared, values=0 * shared.values)
    kept = followed * (np.arange(shared.values.shape[1]) < state.curves.counts[0])
    common = followed * shared.common
    return replace(shared, values=kept * shared.values, common=common, contrast=common)


def _with_reports(epidemic: Epidemic, reports: Floats) -> Epidemic:
    first = replace(epidemic.first, reports=reports)
    return replace(epidemic, signals=(first, *epidemic.signals[1:]))


def _refit(
    fit: Fit, epidemic: Epidemic, parameters: Parameters, events: Events, rows: Ints,
    informing: Mask | None = None,
) -> Alternative:  # fmt: skip
    """Fit some `rows` with these events. The shared curves follow the `informing`, if given."""
    epidemic, shared, modes = epidemic.among(rows), fit.state.shared.among(rows), None
    point, parameters, events = take((fit.state.point, parameters, events), rows)
    if informing is None and (events.kind >= SHIFT).any():
        shared = _unlinked(fit.state).among(rows)
    seen, days, kind = epidemic.first, point.curve.shape[1], events.kind
    # With a delay, R changed before the reports did.
    first = events.first - seen.reporting.lag
    length = np.where(kind == TURN, 7, events.last - events.first + 1)
    changes = replace(events, first=first, last=first + length - 1)
    jump = changes.on_days((kind == JUMP) | (kind == TURN), days, events.size**2 / length)
    shift = replace(events, last=events.first).on_days(kind == SHIFT, days, 4 * events.size**2)
    aside = seen.reporting.total(events.on_days(kind > SHIFT, days)) > 0
    noise, *others = parameters.noises
    noises = replace(noise, shift=noise.shift + shift), *others
    parameters = replace(parameters, jump=parameters.jump + jump, noises=noises)
    if informing is not None and (modes := fit.state.curves.modes(fit.state.logs[0])):
        recent = (
            np.arange(len(modes.spread))[::-1, None]
            < 3 + (days - first[0, 0]) // fit.state.curves.knots.spacing
        )
        calm = np.minimum(modes.spread, np.median(modes.spread, axis=0))
        modes = replace(modes, spread=np.where(recent, calm, modes.spread))
        shared = replace(shared, day_effect=shared.day_effect * (np.arange(days) < first[0, 0] - 7))
        # The fault may have set β and its variance, so all follow the common curve alike here.
        point = replace(point, loading=0 * point.loading)
        parameters = replace(parameters, loading=0 * point.loading)
    epidemic = _with_reports(epidemic, np.where(aside, np.nan, seen.reports))
    other = settled(epidemic, point, parameters, shared, _STEPS, modes, informing)
    return Alternative(
        rows=rows,
        chance=np.ones(rows.size),
        shift=other.point.curve - point.curve,
        variance=other.variance,
        cases=other.point.cases,
        scale=other.point.scales[0],
        together=informing is not None,
    )


def _fit_of_sum(epidemic: Epidemic, counts: Floats, rows: Mask) -> Fit | None:
    """Fit the last months of a sum in which no territory counts for more than the median."""
    days = slice(-4 * DAYS, None)
    seen, counts = epidemic.first.among(np.flatnonzero(rows), days), counts[rows, days]
    size = (counts * seen.known)[:, -DAYS:].sum(axis=1) / (seen.known[:, -DAYS:].sum(axis=1) + 1e-9)
    weight = np.minimum(np.median(size) / (size + 1e-9), 1)
    part = weight * size / (weight @ size + 1e-9)
    present = part @ seen.known
    known = present > 0.5
    if not (size.any() and known[-DAYS:].sum() > 14):
        return None
    reporting = replace(
        seen.reporting,
        closes=((part @ seen.observed > present / 2) | ~known | ~np.append(known[1:], False))[None],
        share=np.maximum(present, 0.5)[None],
        error=(part @ seen.reporting.error)[None],
    )
    total = (weight @ (counts * seen.known) * known)[None]
    reports = np.where(known, reporting.total(total), np.nan)
    one = replace(
        epidemic.among(np.zeros(1, int), days),
        signals=(Observed(reports, reporting, float(np.min(seen.least))),),
        begin=known[None].argmax(axis=1),
        imported=0 * total,
        past=np.ones(1, bool),
        gain=None,
    )
    daily = np.interp(
        np.arange(known.size), np.flatnonzero(known), (total / reporting.share)[0, known]
    )
    one, point, _ = with_past(one, daily[None], ~one.past, ~one.past)
    alone = Pooling(informing=one.past, members=np.zeros(0, int), first=0)
    return loop.fit(one, State.first(one, point), alone, Given(), _STEPS)
