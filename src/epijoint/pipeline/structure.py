"""The graph as users get it: edges with their support, clusters, their stability and words."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints
from epijoint.graph.clusters import communities, keep_numbers, number_by_size
from epijoint.graph.departures import Daily
from epijoint.graph.descriptions import ALONE, FOLLOWS, UNKNOWN, describe
from epijoint.graph.learning import SMOOTH_DAYS
from epijoint.graph.mixture import Mixture, only_alike
from epijoint.graph.stability import Resample, regrouped, relearned, stability
from epijoint.model.graph import Graph
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.outcome import Outcome, Solution
from epijoint.solvers.pairs import coarse, nearest_pairs

# A sparse graph leaves out those that depart most, so each may also join this many nearest.
_NEAREST = 4
# With fewer cases over γ, a territory would join the largest cluster for want of a reason not to.
_FEWEST_CASES = 20


@dataclass(frozen=True, eq=False)
class Structure:
    """The table of edges, (C,) arrays of the territories, and the tables of the `phases`."""

    edges: pd.DataFrame
    cluster: Ints
    community: Ints
    stability: Floats
    description: np.ndarray
    phases: dict[str, pd.DataFrame] = field(default_factory=dict)

    def among(self, rows: Ints) -> dict[str, Any]:
        """Return the columns of a table of these territories."""
        names = "cluster", "community", "stability", "description"
        return {name: getattr(self, name)[rows] for name in names}


def describe_graph(outcome: Outcome, inputs: Inputs) -> Structure:
    """Find the default's clusters. Those of a given graph, or the paper's, are its components."""
    solution, window = outcome.solution, inputs.window
    if solution and (daily := solution.daily):
        related = daily.departures().related()
        structure = clustered(daily, solution.graph, solution.members, inputs, related)
        structure = described(structure, window.shown(outcome.estimates.r), window.dates[-1])
    else:
        structure = _components(solution, inputs)
    if inputs.earlier is None:
        return structure
    before = inputs.earlier.territories[["cluster", "community"]]
    cluster, community = before.reindex(inputs.table.names, fill_value=0).to_numpy().T
    cluster = keep_numbers(structure.cluster, cluster)
    community = keep_numbers(structure.community, community)
    return replace(structure, cluster=cluster, community=community)


def clustered(
    daily: Daily, graph: Graph, members: Ints, inputs: Inputs, related: bool, alike: bool = False
) -> Structure:
    """Group the `members` along the graph. Those that are left over get their description."""
    size, data = members.size, daily.departures()
    nearest = nearest_pairs(coarse(daily.curves, SMOOTH_DAYS), min(_NEAREST, size - 1))
    pairs = np.union1d(graph.among(members).pairs, nearest)
    links = Graph(size, *np.divmod(pairs, size), np.ones(pairs.size))
    few = data.cases.sum(axis=1) < _FEWEST_CASES
    links = links.keep(~few[links.source] & ~few[links.target])
    inside, departs, resample = Graph.empty(size), np.zeros(size, bool), None
    if (loose := alike or only_alike(data, links, related=related)) is not None:
        mixture = Mixture.sharpest(data, alike=loose)
        (inside, departs), resample = mixture.clusters(links), partial(regrouped, mixture, links)
    structure = _tables(graph, members, inside, resample, inputs)
    words = structure.description.copy()
    words[members] = np.select([few, departs], [UNKNOWN, ALONE], FOLLOWS)
    return replace(structure, description=words)


def described(structure: Structure, r: Floats, last: pd.Timestamp) -> Structure:
    """Describe each cluster by the R (C, T) that the user sees, beside the other members'."""
    clusters, words = structure.cluster, structure.description.copy()
    known = (r > 0) & (words != "")[:, None]
    terms = np.array([np.log(np.where(known, r, 1)), known])
    dates, total = pd.date_range(end=last, periods=r.shape[1]).date, terms.sum(axis=1)
    for number in range(1, clusters.max() + 1):
        own = terms[:, clusters == number].sum(axis=1)
        days = (own[1] > 0) & (own[1] < total[1])
        curve, rest = (np.divide(*part[:, days]) for part in (own, total - own))
        words[clusters == number] = describe(curve, rest, dates[days]) if days.any() else ""
    return replace(structure, description=words)


def _components(solution: Solution | None, inputs: Inputs) -> Structure:
    graph = solution.graph if solution else Graph.empty(len(inputs.table.names))
    members, resample = np.arange(graph.size), None
    if solution and solution.curves is not None:
        members, ratio = solution.members, solution.penalties.space / solution.penalties.graph
        resample = partial(relearned, solution.curves, ratio, graph.among(members))
    structure = _tables(graph, members, graph.among(members), resample, inputs)
    parts = communities(graph, inputs.settings.seed)
    return replace(structure, community=number_by_size(parts, inputs.rank))


def _tables(
    graph: Graph, members: Ints, inside: Graph, resample: Resample | None, inputs: Inputs
) -> Structure:
    """Take the components of `inside`, a graph among the members, for the clusters."""
    names, rank, inner = pd.Index(inputs.table.names), inputs.rank, graph.among(members)
    clusters = number_by_size(inside.renumber(members, graph.size).components, rank)
    kept, companions = np.full(graph.weight.size, np.nan), np.full(graph.size, np.nan)
    if resample and (count := inputs.settings.resamples):
        seed = inputs.settings.seed
        kept, companions[members] = stability(resample, inner, inside.components, count, seed)
    ends = graph.source, graph.target
    source, target = np.where(rank[graph.source] > rank[graph.target], ends[::-1], ends)
    edges = {
        "source": names[source],
        "target": names[target],
        "weight": graph.weight,
        "stability": kept,
        "supported": np.isin(inner.pairs, inside.pairs),
    }
    order = np.lexsort((rank[target], rank[source], -graph.weight))
    table = pd.DataFrame({key: column[order] for key, column in edges.items()})
    return Structure(table, clusters, clusters, companions, np.full(graph.size, "", object))
