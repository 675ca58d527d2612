"""Faults of reporting, injected into real epidemics that are flat or growing.

    python benchmarks/faults.py [--rounds 3] [injected lockdown]

Each real file is cut at regular dates. A third of its territories at a time get a fault, or a pair
of them, in their last reports; then all get the same one. A run is misled if its last day is
"declining" or "likely declining" without a flag, and was not so without the fault.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from common import DATA, NO_DATA, chosen, scored, show, surveillance

import epijoint

# The file, its serial interval, the first and last cut, and the rows between cuts.
SETS = [
    ("nyt_us-states.csv", "covid-19", "2020-07-01", "2021-10-31", 31),
    ("italy_dpc_regioni.csv", "covid-19", "2020-08-20", "2021-01-11", 23),
    ("rivm_uitgevoerde_testen.json", "covid-19", "2020-10-01", "2021-07-15", 40),
    ("flusight_target-hospital-admissions.csv", "influenza", "2023-11-01", "2025-02-01", 5),
]
FLAGS = ["unconfirmed jump", "incomplete", "level changed"]


def scaled(counts, rows, factor, later=False):
    """Multiply some reports. The cases that this takes away may come `later`, with the next."""
    before = counts[rows].sum()
    counts[rows] *= factor
    if later:
        counts[rows.stop] += before - counts[rows].sum()


def repeated(counts, n):
    counts[-n:] = counts[-n - 1]


# Each changes counts in place. It lasts n reports, and u is uniform from 0 to 1.
FAULTS = {
    "last report short": lambda x, n, u: scaled(x, slice(-1, None), 0.1 + 0.5 * u),
    "feed drops": lambda x, n, u: scaled(x, slice(-n, None), 0.2 + 0.3 * u),
    "last reports fade": lambda x, n, u: scaled(
        x, slice(-n, None), np.linspace(1, 0.5 * u, n + 1)[1:]
    ),
    "trickle": lambda x, n, u: scaled(x, slice(-2 * n, None), 0.02 * u),
    "zeros": lambda x, n, u: scaled(x, slice(-n, None), 0),
    "value repeated": lambda x, n, u: repeated(x, 2 * n),
    "dip, then recovery": lambda x, n, u: scaled(x, slice(-n - 1, -1), 0.2 + 0.4 * u),
    "held back, then cleared": lambda x, n, u: scaled(x, slice(-n - 2, -2), 0.5 * u, later=True),
    "backlog": lambda x, n, u: scaled(x, slice(-n, 1 - n), 2 + 3 * u),
    "level steps up": lambda x, n, u: scaled(x, slice(-2 * n, None), 1.5 + 1.5 * u),
}
SHARED = ["last report short", "feed drops", "last reports fade"]


def latest(counts, interval):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = epijoint.estimate(counts, interval, resamples=0).latest
    return found.assign(falls=found["trend"].str.contains("declining") & (found["flag"] == ""))


def score_cut(name, whole, interval, day, rounds):
    rng = np.random.default_rng(day.toordinal())
    week = 7 // (whole.index[1] - whole.index[0]).days
    counts = whole.loc[:day].tail(100 if week > 1 else 26)
    counts = counts.loc[:, counts.tail(2 * week).sum() >= 14 * 10].iloc[:, :52].astype(float)
    counts = counts.drop(columns="US", errors="ignore")
    counts = counts.sample(min(18, counts.shape[1]), axis=1, random_state=rng)
    if counts.shape[1] < 3:
        return {"runs": []}
    # Flat or growing, by the weeks before and after the cut.
    weeks = whole[counts.columns].rolling(week).sum()
    steady = (weeks.shift(-week).loc[day] >= 0.95 * weeks.loc[day]) & (
        weeks.loc[day] >= 0.95 * weeks.shift(week).loc[day]
    )
    clean = latest(counts, interval)
    runs = [{"fault": "none", "flagged": flag in FLAGS} for flag in clean["flag"]]

    def run(faults):
        faulty = counts.copy()
        for place, (_, parts) in faults.items():
            values = faulty[place].to_numpy(copy=True)
            for kind, *details in parts:
                FAULTS[kind](values, *details)
            faulty[place] = values.round()
        found = latest(faulty, interval)
        for place in steady.index[steady].intersection(list(faults)):
            misled = found.loc[place, "falls"] and "declining" not in clean.loc[place, "trend"]
            flagged = found.loc[place, "flag"] != ""
            runs.append({"fault": faults[place][0], "flagged": flagged, "misled": misled})

    def drawn(kind):
        return kind, rng.integers(2, 8 if week > 1 else 3), rng.random()

    for _ in range(2 * rounds * (steady.sum() > 2)):
        places = rng.permutation(steady.index[steady])[: counts.shape[1] // 3]
        kinds = [rng.choice(list(FAULTS), 1 + (rng.random() < 0.2), False) for _ in places]
        labels = [each[0] if len(each) == 1 else "two at once" for each in kinds]
        run({p: (s, [*map(drawn, k)]) for p, s, k in zip(places, labels, kinds, strict=True)})
    for kind in SHARED * int(steady.sum() > 2):
        run(dict.fromkeys(counts, (f"{kind}, everywhere", [drawn(kind)])))
    return {"runs": [each | {"file": name, "day": day} for each in runs]}


def injected(rounds):
    if not DATA.is_dir():
        print(f"Injected faults. {NO_DATA}")
        return None
    tables = {name: surveillance(name) for name, *_ in SETS}
    cuts = [
        (name, tables[name], interval, day, rounds)
        for name, interval, first, last, step in SETS
        for day in tables[name].loc[first:last].index[::step]
    ]
    runs = pd.DataFrame(scored(score_cut, cuts)["runs"].sum())
    kinds = runs.astype({"misled": float}).groupby("fault")
    shares = 100 * kinds[["misled", "flagged"]].mean()
    show("The last day, in % of the runs", shares.assign(runs=kinds.size()), 1)
    return runs


def score_lockdown(size, cases, days, seed):
    r = np.r_[np.full(70, 1.15), np.linspace(1.15, 0.7, days + 1)[1:], np.full(20, 0.7)]
    drawn = epijoint.simulate(
        "clusters", r=r[:, None], cluster_sizes=size, first_counts=cases / 4, seed=seed
    )
    for late in range(1, 20):
        trend = latest(drawn.counts.iloc[: 70 + late], "covid-19")["trend"]
        if trend.str.contains("declining").mean() > 0.5:
            break
    return {"territories": size, "cases a day": cases, "days to fall": days, "called on day": late}


def lockdown(rounds):
    designs = [(size, cases, days) for size in (1, 8) for cases in (50, 1000) for days in (1, 7)]
    found = scored(score_lockdown, ((*each, seed) for each in designs for seed in range(rounds)))
    title = "R falls from 1.15 to 0.7: the first day on which most territories are called declining"
    show(title, found.groupby(list(found.columns[:3])).mean(), 1)


def main():
    parts = {part.__name__: part for part in (injected, lockdown)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3)
    options = chosen(parser, parts)
    for name in options.parts:
        parts[name](options.rounds)


if __name__ == "__main__":
    main()
