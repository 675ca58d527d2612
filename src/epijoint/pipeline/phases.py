"""The graph and the clusters of each phase."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from epijoint.errors import InputError
from epijoint.graph.clusters import keep_numbers
from epijoint.graph.learning import SMOOTH_DAYS
from epijoint.graph.phases import changes
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.outcome import Outcome
from epijoint.pipeline.settings import option
from epijoint.pipeline.structure import Structure, clustered, described
from epijoint.reading.counts.selection import Day, parse_day
from epijoint.solvers.graph_step import learn_graph
from epijoint.solvers.pairs import coarse

Phases = Day | Iterable[Day]
_FEWEST_DAYS = 14


def phase_starts(phases: Phases | None, inputs: Inputs) -> list[int] | str | None:
    """Return "auto", or the days on which later phases begin, counted back from the end."""
    if phases is None:
        return None
    settings, window, dates = inputs.settings, inputs.window, inputs.window.shown_dates
    if not settings.automatic or settings.method != "joint" or settings.lambda_space == 0:
        raise InputError(
            f"{option('phases')} needs the graph that the default learns: method joint, preset "
            "auto, and a λ_S above 0. Leave out either."
        )
    if isinstance(phases, str) and phases == "auto":
        return phases
    given = phases if isinstance(phases, Iterable) and not isinstance(phases, str) else [phases]
    role = f'value of {option("phases")}, unless it is "auto",'
    starts = pd.to_datetime([parse_day("" if x is None else x, role) for x in given], unit="D")
    for start in starts[(starts < dates[0]) | (starts > dates[-1])]:
        raise InputError(
            f"A phase begins on {start:%Y-%m-%d}, but the estimates run from {window.span}. Take "
            f"that date out of {option('phases')}."
        )
    # A date in the first week names the first phase, as that of the first weekly count would.
    bounds = sorted({0, *(day for day in (starts - dates[0]).days if day >= 7), len(dates)})
    for first, stop in pairwise(bounds):
        if stop - first < min(_FEWEST_DAYS, len(dates)):
            raise InputError(
                f"The phase from {dates[first]:%Y-%m-%d} to {dates[stop - 1]:%Y-%m-%d} is too "
                f"short to compare curves. Leave {_FEWEST_DAYS} days between {option('phases')}."
            )
    return [day - len(dates) for day in bounds[1:-1]]


def with_phases(
    whole: Structure, starts: list[int] | str, outcome: Outcome, inputs: Inputs
) -> Structure:
    """Add the tables of the phases. A cluster hands its number on, from the whole period's."""
    dates, solution = inputs.window.shown_dates, outcome.solution
    daily = solution.daily if solution else None
    if daily:
        related, days = daily.departures().related(), daily.common.size
        found, alike = changes(daily, related=related)
        found = [day - days for day in found if days - day <= len(dates) - _FEWEST_DAYS]
    starts = (found if daily else []) if isinstance(starts, str) else starts
    numbers = whole.cluster
    names = pd.Index(inputs.table.names)[inputs.restore]
    highest, clusters, edges = numbers.max(), [], []
    for first, stop in pairwise([-len(dates), *starts, 0]):
        phase, span = whole, {"start": dates[first], "end": dates[stop - 1]}
        if solution and daily and starts:
            within = slice(max(days + first, 0), days + stop)
            part, members = daily.part(within), solution.members
            # Distances add up over the days, so this keeps the graph about as sparse.
            ratio = solution.penalties.space / solution.penalties.graph * days / part.common.size
            curves = coarse(part.curves, SMOOTH_DAYS)
            graph = learn_graph(curves, ratio).graph.renumber(members, solution.graph.size)
            loose = bool(alike[within].mean() > 0.5)
            phase = clustered(part, graph, members, inputs, related, loose)
            phase = described(phase, outcome.estimates.r[:, first : stop or None], span["end"])
            numbers = keep_numbers(phase.cluster, numbers, highest)
            highest = max(highest, numbers.max())
        table = replace(phase, cluster=numbers).among(inputs.restore)
        clusters.append(pd.DataFrame({"territory": names, **table, **span}))
        edges.append(phase.edges.assign(**span))
    tables = {"phase_clusters": pd.concat(clusters), "phase_edges": pd.concat(edges)}
    return replace(whole, phases=tables)
