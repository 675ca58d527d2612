"""Settle the penalties and minimise J, for the penalised methods."""

from dataclasses import dataclass, replace

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.density import bounded, pooling_graph
from epijoint.inference.tuning import UNPOOLED_TIME, Given, choose_penalties
from epijoint.model.classical import cori
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.series import Series
from epijoint.pipeline.settings import PENALTIES, Settings
from epijoint.progress import announce
from epijoint.solvers.alternation import Fit, Record, fit_fixed, fit_joint
from epijoint.solvers.chambolle_pock import chambolle_pock
from epijoint.solvers.interior_point import interior_point
from epijoint.solvers.r_step import RSolver, RStep

_PAPER_PENALTIES = (10.0, 3.0, 2.0)
_PAPER_WINDOW = 7
_SOLVERS: dict[str, RSolver] = {"interior-point": interior_point, "chambolle-pock": chambolle_pock}


@dataclass(frozen=True, eq=False)
class Solution:
    """R on the fitted days, NaN for a territory set aside, and the graph on all territories.

    `members` are the territories that the graph was open to, and `learned` says whether it was.
    `pooling` is the graph that the reported R is pooled along.
    """

    r: Floats
    graph: Graph
    pooling: Graph
    members: Ints
    learned: bool
    penalties: Penalties
    chosen: list[str]
    gain: float | None
    history: list[Record]
    converged: bool


def solve(series: Series, settings: Settings, inputs: Inputs) -> Solution:
    """Fit the graph's members together, and each other informed territory on its own."""
    data, informed = series.data, series.informed
    given = _given(settings, inputs)
    pooled = _may_join(series, settings, inputs) if given.space != 0 else np.zeros_like(informed)
    if pooled.sum() < 2:
        pooled, given = np.zeros_like(informed), replace(given, space=0.0)
    members, others = np.flatnonzero(pooled), np.flatnonzero(informed & ~pooled)
    graph = inputs.graph and inputs.graph.among(members)

    rows = members if members.size else others
    wanted = settings.penalties if members.size else settings.penalties[:1]
    missing = [name for name in wanted if getattr(given, name.removeprefix("lambda_")) is None]
    if missing:
        report, rng = series.fitted(series.report)[rows], np.random.default_rng(settings.seed)
        rhythm = float(series.rhythmic[rows].mean())
        penalties, gain = choose_penalties(data.among(rows), report, rhythm, given, graph, rng)
    else:
        penalties = Penalties(given.time or 0.0, given.space or 0.0, given.graph or 0.0)
        gain = inputs.earlier.pooling_gain if inputs.earlier and members.size else None

    announce("Fitting R")
    data = data.anchored() if settings.automatic else data
    solver, learned = _SOLVERS[settings.solver], graph is None and members.size > 0
    fits, pooling = [], None
    if learned:
        part = data.among(members)
        first = _unpooled(part, penalties) if settings.automatic else _cori(series, members)
        if "lambda_graph" in missing:
            penalties = bounded(part, first.r, penalties, "lambda_space" in missing)
        start = _start(first, part, penalties, series, members, inputs)
        fits.append(fit_joint(part, penalties, start, settings.alternations, solver=solver))
        # Alternation draws neighbours together and then takes that for likeness. It sharpens
        # the clusters, but R is more accurate along the graph of the unpooled curves.
        pooling = pooling_graph(first.r, penalties, fits[0].graph) if settings.automatic else None
    elif graph is not None and members.size:
        fits.append(fit_fixed(data.among(members), graph, penalties, solver=solver))
    if others.size:
        alone = Penalties(penalties.time)
        fits.append(fit_fixed(data.among(others), Graph.empty(others.size), alone, solver=solver))

    r = np.full(data.z.shape, np.nan)
    r[np.concatenate([members, others])] = np.vstack([fit.r for fit in fits])
    return Solution(
        r=r,
        graph=fits[0].graph.renumber(rows, len(r)),
        pooling=(pooling or fits[0].graph).renumber(rows, len(r)),
        members=members,
        learned=learned,
        penalties=penalties,
        chosen=missing,
        gain=gain,
        history=_history(fits),
        converged=all(fit.converged for fit in fits),
    )


def _given(settings: Settings, inputs: Inputs) -> Given:
    """The user's penalties come first, then an earlier result's, then the paper's."""
    earlier = inputs.earlier.penalties if inputs.earlier else {}
    values = []
    for name, paper in zip(PENALTIES, _PAPER_PENALTIES, strict=True):
        options = getattr(settings, name), earlier.get(name), None if settings.automatic else paper
        first = next((value for value in options if value is not None), None)
        values.append(first if name in settings.penalties else 0.0)
    return Given(*values)


def _may_join(series: Series, settings: Settings, inputs: Inputs) -> Mask:
    if inputs.graph is not None:
        return series.informed
    allowed = series.informed & (settings.include_totals | ~inputs.totals)
    return allowed & series.comparable if settings.automatic else allowed


def _unpooled(data: Observations, penalties: Penalties) -> RStep:
    alone = Penalties(UNPOOLED_TIME * penalties.time)
    # Its multipliers are left behind: a pooled fit is far slower from them than from cold.
    return RStep(interior_point(data, Graph.empty(len(data.z)), alone, 1e-4).r)


def _cori(series: Series, members: Ints) -> RStep:
    cases, phi = (series.fitted(series.weight * x)[members] for x in (series.local, series.phi))
    return RStep(cori(cases, phi, _PAPER_WINDOW).mean)


def _start(
    start: RStep,
    data: Observations,
    penalties: Penalties,
    series: Series,
    members: Ints,
    inputs: Inputs,
) -> RStep:
    """An earlier result's graph overrides our start, and the user's R both, where it has values."""
    if inputs.earlier_graph is not None:
        start = interior_point(data, inputs.earlier_graph.among(members), penalties, 1e-4)
    if inputs.initial_r is None:
        return start
    known = inputs.initial_r.reindex(series.dates[series.fit_from :]).to_numpy().T[members]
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
