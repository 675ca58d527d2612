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
