"""The paper's estimator: minimise J, and put intervals around the minimiser."""

from dataclasses import replace

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.model.classical import cori
from epijoint.model.graph import Graph
from epijoint.model.infectiousness import infectiousness
from epijoint.model.objective import Observations, Penalties
from epijoint.paper.solvers.alternation import SETTLED, Fit, fit_fixed, fit_joint
from epijoint.paper.solvers.chambolle_pock import chambolle_pock
from epijoint.paper.solvers.coupling import Coupling
from epijoint.paper.solvers.interior_point import interior_point
from epijoint.paper.solvers.r_step import RSolver, RStep
from epijoint.paper.uncertainty.intervals import PoissonRate, end_inflation, penalty_bias, variance
from epijoint.paper.uncertainty.quadratic import Quadratic
from epijoint.pipeline.as_given import Series
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.outcome import Solution
from epijoint.pipeline.settings import PENALTIES, option
from epijoint.progress import announce
from epijoint.solvers.record import Record

_PAPER_PENALTIES = (10.0, 3.0, 2.0)
_PAPER_WINDOW = 7
_SOLVERS: dict[str, RSolver] = {"interior-point": interior_point, "chambolle-pock": chambolle_pock}
# The relative error of an assumed past.
_PAST_ERROR = 0.15
# What each day's distance from a report adds to the relative error of a guessed count, and of R.
_GUESS_ERROR, _UNSEEN_DRIFT = 0.015, 0.008


def solve(series: Series, inputs: Inputs) -> tuple[Floats, Solution]:
    """Fit the graph's members together, and each other informed territory on its own.

    R is NaN for a territory set aside.
    """
    data, informed, settings = series.weighted(series.omega), series.informed, inputs.settings
    given = zip(PENALTIES, inputs.penalties(), _PAPER_PENALTIES, strict=True)
    values = [(paper if x is None else x) * (n in settings.penalties) for n, x, paper in given]
    penalties = Penalties(*values)
    pooled = informed & (inputs.graph is not None or settings.include_totals | ~inputs.totals)
    if pooled.sum() < 2 or not penalties.space:
        pooled, penalties = np.zeros_like(informed), replace(penalties, space=0.0)
    members, others = np.flatnonzero(pooled), np.flatnonzero(informed & ~pooled)

    announce("Fitting R")
    solver, learned = _SOLVERS[settings.solver], inputs.graph is None and members.size > 0
    fits, part = [], data.among(members)
    if learned:
        start = _start(series, part, penalties, members, inputs)
        fits.append(fit_joint(part, penalties, start, settings.alternations, solver=solver))
    elif inputs.graph is not None and members.size:
        fits.append(fit_fixed(part, inputs.graph.among(members), penalties, solver=solver))
    if others.size:
        alone = Penalties(penalties.time)
        fits.append(fit_fixed(data.among(others), Graph.empty(others.size), alone, solver=solver))

    r, history = np.full(data.z.shape, np.nan), _history(fits)
    r[np.concatenate([members, others])] = np.vstack([fit.r for fit in fits])
    return r, Solution(
        graph=fits[0].graph.renumber(members if members.size else others, len(r)),
        members=members,
        curves=r[members] if learned else None,
        penalties=penalties if learned else replace(penalties, graph=0.0),
        history=history,
        failure="" if all(fit.converged for fit in fits) else _failure(history),
    )


def uncertainty(series: Series, r: Floats, solution: Solution, inputs: Inputs) -> PoissonRate:
    """Return the uncertainty of J's minimiser."""
    announce("Computing intervals")
    rows = np.flatnonzero(series.informed)
    data = series.weighted(series.omega).among(rows)
    quadratic = Quadratic(data.anchored(), r[rows], solution.penalties.time)
    coupling = Coupling(solution.graph.among(rows), solution.penalties.space)
    centre = quadratic.minimum(coupling, 1e-6)
    exposure = series.weighted(series.weight / series.dispersion).a[rows]
    spread = variance(quadratic, coupling, exposure, np.random.default_rng(inputs.settings.seed))
    # Student's t, in effect: the dispersion is itself an estimate.
    spread *= 1 + 2.5 / np.maximum(series.freedom[rows, None], 2)
    # The paper's weights are no precisions, so H is off by the factor ωγ.
    spread *= (series.omega.max(axis=1, keepdims=True) * series.fitted(series.dispersion))[rows]
    spread *= end_inflation(data)
    bias = penalty_bias(quadratic, coupling, centre) + (r[rows] - centre) ** 2
    effective = np.full(r.shape, np.nan)
    effective[rows] = quadratic.level / (spread + bias)
    return PoissonRate(r, 1 / (1 / effective + _error_of_guesses(series, inputs) * r))


def _start(
    series: Series, part: Observations, penalties: Penalties, members: Ints, inputs: Inputs
) -> RStep:
    """An earlier result's graph overrides Cori's R, and the user's R both, where it has values."""
    if graph := inputs.earlier_graph:
        start = interior_point(part, graph.among(members), penalties, 1e-4)
    else:
        cases, phi = (series.fitted(series.weight * x)[members] for x in (series.local, series.phi))
        start = RStep(cori(cases, phi, _PAPER_WINDOW).mean)
    if inputs.initial_r is None:
        return start
    known = inputs.initial_r.reindex(inputs.window.dates[series.fit_from :]).to_numpy().T[members]
    return replace(start, r=np.where(np.isnan(known), start.r, known))


def _history(fits: list[Fit]) -> list[Record]:
    """Add the territories fitted on their own to each record of the main fit."""
    if len(fits) == 1:
        return fits[0].history
    rest = fits[1].history[0]
    return [
        replace(
            record,
            objective=record.objective + rest.objective,
            gap=max(record.gap, rest.gap),
            r_solved=record.r_solved and rest.r_solved,
        )
        for record in fits[0].history
    ]


def _failure(history: list[Record]) -> str:
    if failed := [record.gap for record in history if not record.r_solved]:
        return f"an R step stopped at a relative gap of {max(failed):.1e}. Try milder penalties"
    if failed := [record.graph_residual for record in history if not record.graph_solved]:
        return f"a graph step stopped at a residual of {max(failed):.1e}. Try milder penalties"
    return (
        f"alternation {len(history)}, the last allowed, still lowered J by "
        f"{history[-1].decrease:.1e} of it, against a target of {SETTLED:.0e}. "
        f"Allow more with {option('alternations')}"
    )


def _error_of_guesses(series: Series, inputs: Inputs) -> Floats:
    """Return the relative variance of R that comes from an assumed past and from gaps."""
    days, seen = np.arange(series.counts.shape[1]), series.weight > 0
    since = days - np.maximum.accumulate(np.where(seen, days, -days.size), axis=1)
    until = np.minimum.accumulate(np.where(seen, days, 2 * days.size)[:, ::-1], axis=1)[:, ::-1]
    distance = np.minimum(since, until - days)
    guessed = infectiousness(series.counts * distance, inputs.window.intervals[-1].weights)
    guessed /= np.maximum(series.phi, 1e-9)
    errors = _PAST_ERROR * series.assumed, _GUESS_ERROR * guessed, _UNSEEN_DRIFT * distance
    return series.fitted(np.square(errors).sum(axis=0))
