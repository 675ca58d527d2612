"""What clusters and phases are worth, on samples of real epidemics and on simulated ones.

    python benchmarks/clusters.py [--first-seed 0] [real] [simulated] [changes] [states] [speed]

`real` learns the clusters from 25 cases a day, and predicts each territory's departure from the
mean log R in the cases left out by its companions' mean, shrunk as if one more companion had none.
Ward's method on centred Cori curves is cut at the number of groups that does best.
"""

import argparse
import time
from itertools import permutations
from unittest import mock

import numpy as np
import pandas as pd
from common import DATA, NO_DATA, chosen, many_territories, scored, show, surveillance
from real_samples import EPIDEMICS, INTERVAL, centred_cori, thin
from scipy.cluster.hierarchy import fcluster, ward

import epijoint
from epijoint import estimation
from epijoint.metrics import adjusted_rand_index

SAMPLES, SEEDS = 4, 10


def departures(r):
    return np.log(r).pipe(lambda x: x.sub(x.mean(axis=1), axis=0))


def ward_cuts(counts, days):
    tree = ward(departures(centred_cori(counts, 27)).loc[days].T)
    numbers = range(2, max(counts.shape[1] // 3, 3))
    return [pd.Series(fcluster(tree, number, "maxclust"), counts.columns) for number in numbers]


def left_over(truth, clusters):
    """Return the sum of squares that the companions' mean leaves of the true departures."""
    errors = truth.copy()
    for _, members in clusters[clusters > 0].groupby(clusters):
        part = truth[members.index]
        errors[members.index] -= part.rsub(part.sum(axis=1), axis=0).div(part.count(axis=1), axis=0)
    return np.nansum(errors**2)


def phases_of(fit):
    for (start, end), table in fit.phase_clusters.groupby(["start", "end"]):
        yield slice(start, end), table.set_index("territory")["cluster"]


def returns(one, other):
    """Yield each cluster's stability, and its Jaccard index with its best match in `other`."""
    matches = [{*part.index} for _, part in other.query("cluster > 0").groupby("cluster")]
    for _, part in one.query("cluster > 0").groupby("cluster"):
        own = {*part.index}
        yield (
            part["stability"].mean(),
            max((len(own & x) / len(own | x) for x in matches), default=0),
        )


def score_real(name, first_seed):
    rows, tables = [], []
    for seed in range(first_seed, first_seed + SAMPLES):
        _, sample, reference = thin(EPIDEMICS[name], 25, seed)
        fit = epijoint.estimate(sample, INTERVAL, start=reference.index[0], phases="auto")
        truth = departures(reference)
        left = {
            "clusters": left_over(truth, fit.clusters),
            "Ward": min(left_over(truth, cut) for cut in ward_cuts(sample, truth.index)),
            "by phase": sum(left_over(truth[days], found) for days, found in phases_of(fit)),
        }
        explained = {key: 1 - value / np.nansum(truth**2) for key, value in left.items()}
        largest = max(fit.clusters[fit.clusters > 0].value_counts(), default=0) / sample.shape[1]
        rows.append(explained | {"phases": len([*phases_of(fit)]), "largest": largest})
        tables.append(fit.territories)
    pairs = list(permutations(tables, 2))
    agreement = np.mean([adjusted_rand_index(a["cluster"], b["cluster"]) for a, b in pairs])
    back = [outcome for pair in pairs for outcome in returns(*pair)]
    return {"epidemic": name, **pd.DataFrame(rows).mean(), "repeats": agreement, "back": back}


def real(first_seed):
    table = scored(score_real, ((name, first_seed) for name in EPIDEMICS)).set_index("epidemic")
    back = pd.DataFrame(table.pop("back").sum(), columns=["stability", "Jaccard"])
    table.loc["mean"] = table.mean()
    show("The share of the departures that companions explain", table)
    bands = back.groupby(pd.cut(back["stability"], [-1, 0.3, 0.5, 0.7, 1]), observed=True)
    show("A cluster in another sample", bands["Jaccard"].agg(["size", "mean"]))


def score_simulated(design, sizes, seed):
    drawn = epijoint.simulate(design, seed=seed, cluster_sizes=sizes)
    fit = epijoint.estimate(drawn.counts, "covid-19", resamples=0, phases="auto")
    cuts = ward_cuts(drawn.counts, drawn.counts.index[21:])
    return {
        "epidemic": f"{design}, {len(sizes)} groups of {sizes[0]}" if sizes else design,
        "Rand": adjusted_rand_index(fit.clusters, drawn.clusters),
        "Ward": max(adjusted_rand_index(cut, drawn.clusters) for cut in cuts),
        "in a cluster": (fit.clusters > 0).mean(),
        "split": len([*phases_of(fit)]) > 1,
    }


def simulated(first_seed):
    names = "clusters", "lockdowns", "sparse", "overdispersed", "messy", "unrelated", "sampled"
    designs = [(name, None) for name in names] + [("sampled", [6] * 3), ("sampled", [30] * 4)]
    tasks = ((*design, first_seed + seed) for design in designs for seed in range(SEEDS))
    table = scored(score_simulated, tasks)
    show("Simulated groups", table.groupby("epidemic", sort=False).mean())
    clear = table[table["epidemic"].str.startswith("sampled") & (table["Ward"] >= 0.8)]
    print(
        f"`sampled` reaches 0.8 in {sum(clear['Rand'] >= 0.8)} of the {len(clear)} where Ward does."
    )


def score_change(design, seed):
    """Deal the 24 territories of four groups anew half-way through 150 days."""
    waves = epijoint.simulate(design, seed=seed, cluster_sizes=[1] * 4).r
    before = np.repeat(np.arange(4), 6)
    after, half = np.random.default_rng(seed).permutation(before), len(waves) // 2
    r = pd.DataFrame(np.r_[waves.iloc[:half, before], waves.iloc[half:, after]], waves.index)
    drawn = epijoint.simulate(r=r, cluster_sizes=1, first_counts=300, dispersion=2, seed=seed)
    found = [*phases_of(epijoint.estimate(drawn.counts, "covid-19", resamples=0, phases="auto"))]
    return {
        "curves": design,
        "phases": len(found),
        "days off": min(abs((days.start - waves.index[half]).days) for days, _ in found),
        "Rand before": adjusted_rand_index(found[0][1].to_numpy(), before + 1),
        "Rand after": adjusted_rand_index(found[-1][1].to_numpy(), after + 1),
    }


def changes(first_seed):
    tasks = ((name, first_seed + seed) for name in ("clusters", "sampled") for seed in range(SEEDS))
    table = scored(score_change, tasks).groupby("curves").agg(["min", "median", "max"])
    show("Groups that are dealt anew half-way", table)


def states(_):
    counts = surveillance("nyt_us-states.csv")
    starts = ["2020-06-01", "2020-09-01", "2021-03-01", "2021-06-15", "2021-12-01", "2022-04-01"]
    options = {"start": "2020-03-15", "end": "2022-12-31"}
    fit = epijoint.estimate(counts, "covid-19", phases=starts, **options)
    tables = {
        "All days": fit.territories.reset_index(),
        **dict([*fit.phase_clusters.groupby("start")]),
    }
    for title, table in tables.items():
        print(f"\n{title}")
        for (number, words), part in table.groupby(["cluster", "description"]):
            names = ", ".join(part["territory"])
            print(f"  {number} ({part['stability'].mean():.2f}) {words}: {names}")
    found = epijoint.estimate(counts, "covid-19", phases="auto", **options)
    print("\nFound:", *(f"{days.start:%Y-%m-%d}" for days, _ in phases_of(found)))


def speed(_):
    seconds, rows = {}, {}

    def timed(function):
        def run(*args, **options):
            start = time.process_time()
            outcome = function(*args, **options)
            seconds[function.__name__] = time.process_time() - start
            return outcome

        return run

    inputs = {"18 simulated": many_territories(18)[0]}
    if DATA.is_dir():
        inputs["US states"] = surveillance("nyt_us-states.csv")
        inputs["US counties"] = surveillance("jhu_us_counties_confirmed.csv")
    stages = {name: timed(getattr(estimation, name)) for name in ("describe_graph", "with_phases")}
    with mock.patch.multiple(estimation, **stages):
        # The first run loads the kernels.
        for name, counts in [next(iter(inputs.items())), *inputs.items()]:
            timed(estimation.estimate)(counts, "covid-19", phases="auto", workers=1)
            rows[f"{name}, {counts.shape[1]} × {len(counts)}"] = dict(seconds)
    show("CPU seconds; `estimate` includes the other two", pd.DataFrame(rows).T, digits=3)


def main():
    parts = {part.__name__: part for part in (real, simulated, changes, states, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first-seed", type=int, default=0)
    options = chosen(parser, parts)
    for name in options.parts:
        if name in ("real", "states") and not DATA.is_dir():
            print(NO_DATA)
        else:
            parts[name](options.first_seed)


if __name__ == "__main__":
    main()
