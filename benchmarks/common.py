"""What the benchmarks share: the real data, the paper's countries, and a table printer."""

import os
from pathlib import Path

import pandas as pd

import epijoint

DATA = Path(os.environ.get("EPIJOINT_DATA", Path(__file__).parents[2] / "shared" / "data"))
NO_DATA = "Skipped: the real data is absent. Point EPIJOINT_DATA at its folder."


def surveillance(name, **options):
    return epijoint.read_counts(DATA / "surveillance" / name, **options)


def paper_table(name):
    return pd.read_csv(DATA / "paper" / name, index_col=0, parse_dates=True)


def paper_countries():
    return list(paper_table("covid39_published_r.csv").columns)


def show(title, table, digits=2):
    print(f"\n{title}\n{table.round(digits).to_string(na_rep='')}", flush=True)


def many_territories(size):
    """Return the counts and true R of independent `clusters` epidemics, side by side."""
    draws = [epijoint.simulate("clusters", seed=seed) for seed in range(-(-size // 18))]
    tables = (pd.concat([getattr(d, name) for d in draws], axis=1) for name in ("counts", "r"))
    return [table.iloc[:, :size].set_axis(map(str, range(size)), axis=1) for table in tables]
