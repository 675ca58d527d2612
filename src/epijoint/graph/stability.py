"""How much of the supported edges and the clusters comes back in a resample.

Several resamples are laid side by side in one graph, since a small one alone is mostly overhead.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.graph.clusters import companions_kept
from epijoint.graph.mixture import Mixture
from epijoint.model.graph import Graph
from epijoint.parallel import run_all
from epijoint.solvers.graph_step import learn_graph

_FORTNIGHT, _THREADED_TERRITORIES = 14, 150
# A task has about this many territories times resamples, or more if there would be over so many.
_TOGETHER, _MOST_TASKS = 1000, 8

Generators = Sequence[np.random.Generator]
Resample = Callable[[Generators], Graph]


def regrouped(mixture: Mixture, links: Graph, rngs: Generators) -> Graph:
    """Draw the knots with replacement, add as much noise as they hold, and group anew."""
    data, values, cases = mixture.data, [], []
    sd = np.sqrt(data.noise_variance)
    for rng in rngs:
        noisy = data.values + sd * rng.standard_normal(sd.shape)
        knots = rng.integers(data.days.size, size=data.days.size)
        values.append(noisy[:, knots])
        cases.append(data.cases[:, knots])
    drawn = replace(data, values=np.vstack(values), cases=np.vstack(cases), noise=2 * data.noise)
    return replace(mixture, data=drawn).clusters(_side_by_side([links] * len(rngs)))[0]


def relearned(r: Floats, ratio: float, graph: Graph, rngs: Generators) -> Graph:
    """Weigh fortnights at random, as a Bayesian block bootstrap does, and learn the graph anew."""
    graphs = []
    for rng in rngs:
        blocks = (np.arange(r.shape[1]) + rng.integers(_FORTNIGHT)) // _FORTNIGHT
        weights = rng.exponential(size=blocks[-1] + 1)[blocks]
        graphs.append(learn_graph(r * np.sqrt(weights / weights.mean()), ratio, graph).graph)
    return _side_by_side(graphs)


def stability(
    resample: Resample, graph: Graph, labels: Ints, resamples: int, seed: int
) -> tuple[Floats, Floats]:
    """Return how stable each edge and each territory's cluster is, from 0 to 1.

    For an edge, that is the share of resamples that have it. For a territory, it is the mean
    Jaccard index between its companions in `labels` and its component in a resample.
    """
    count = min(-(-resamples * graph.size // _TOGETHER), resamples, _MOST_TASKS)
    parts = np.array_split(np.arange(resamples), count)
    tasks = [(resample, graph, labels, seed, numbers) for numbers in parts]
    prefer = "threads" if graph.size > _THREADED_TERRITORIES else "serial"
    outcomes = run_all(_count, tasks, "Resampling the graph", prefer)
    kept, overlap = (np.sum(part, axis=0) / resamples for part in zip(*outcomes, strict=True))
    return kept, overlap


def _count(
    resample: Resample, graph: Graph, labels: Ints, seed: int, numbers: Ints
) -> tuple[Floats, Floats]:
    drawn, count = resample([np.random.default_rng([seed, n]) for n in numbers]), numbers.size
    kept = np.isin(_side_by_side([graph] * count).pairs, drawn.pairs, assume_unique=True)
    before = labels + graph.size * np.arange(count)[:, None]
    overlap = companions_kept(before.ravel(), drawn.components)
    return kept.reshape(count, -1).sum(axis=0), overlap.reshape(count, -1).sum(axis=0)


def _side_by_side(graphs: Sequence[Graph]) -> Graph:
    size = graphs[0].size
    edges = [(x.source + n * size, x.target + n * size, x.weight) for n, x in enumerate(graphs)]
    return Graph(size * len(graphs), *map(np.concatenate, zip(*edges, strict=True)))
