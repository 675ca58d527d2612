"""Wall time and peak memory beside release 1.1, R's EpiEstim and other solvers.

    python benchmarks/speed.py [ROW ...]

Release 1.1 is taken from this repository's history, and runs with the same libraries. Each figure
comes from a process of its own, once the solvers are compiled. Run nothing else meanwhile. All the
rows take about five minutes.
"""

import argparse
import io
import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, NO_DATA, chosen, many_territories, paper_countries, surveillance

import epijoint

ROOT, RELEASE = Path(__file__).resolve().parents[1], "b8f31d0"
SCRATCH = tempfile.TemporaryDirectory()
JHU, COUNTIES = "jhu_global_confirmed.csv", "jhu_us_counties_confirmed.csv"
EPIESTIM = """
counts <- read.csv(file("stdin"))
weights <- c(0, as.numeric(commandArgs(TRUE)))
config <- EpiEstim::make_config(list(si_distr = weights / sum(weights)))
run <- function() for (cases in counts) EpiEstim::estimate_R(cases, "non_parametric_si", config = config)
cat(min(replicate(3, system.time(run())[["elapsed"]])))
"""  # noqa: E501


def long_epidemic():
    rng = np.random.default_rng(0)
    period, phase = rng.uniform(35, 130, 8), rng.uniform(0, 7, 8)
    r = 1 + 0.15 * np.sin(2 * np.pi * np.arange(3000)[:, None] / period + phase)
    return epijoint.simulate(r=pd.DataFrame(r), cluster_sizes=5, first_counts=5000).counts


TABLES = {
    "18": lambda: epijoint.simulate("clusters").counts,
    "39": lambda: surveillance(JHU, end="2021-10-01")[paper_countries()],
    "paper": lambda: surveillance(JHU, start="2020-08-31", end="2021-01-01")[paper_countries()],
    "countries": lambda: surveillance(JHU).iloc[:-1],
    "counties": lambda: surveillance(COUNTIES).iloc[:-1],
    "a tenth of the counties": lambda: surveillance(COUNTIES).iloc[:-1, ::10],
    "3,000 days": long_epidemic,
    "300 days": lambda: long_epidemic().iloc[:301],
    "10,000": lambda: many_territories(10_000)[0],
}


def write_table(name, path):
    TABLES[name]().to_pickle(path)


@cache
def table(name):
    """Make it in another process: a child's peak memory begins at its parent's size."""
    path = Path(SCRATCH.name) / f"{name}.pickle"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(write_table, name, path).result()
    return path


@cache
def release():
    """Return the folder that release 1.1 is imported from, or None without the history."""
    try:
        call = ["git", "-C", ROOT, "archive", RELEASE, "src"]
        archive = subprocess.run(call, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Git does not have commit {RELEASE}, so release 1.1 is left out.")
        return None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(SCRATCH.name, filter="data")
    return Path(SCRATCH.name) / "src"


def python(source, *arguments, **variables):
    """Run Python with the epijoint in `source`. Return its wall time, peak memory and output."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        variables = os.environ | variables | {"PYTHONPATH": str(source)}
        call = [sys.executable, *map(str, arguments)]
        child = subprocess.Popen(call, env=variables, stdout=output, stderr=output)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, status
        output.seek(0)
        if status:
            sys.exit(f"{' '.join(call)} failed:\n{output.read()}")
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return {"seconds": seconds, "MB": megabytes, "output": output.read()}


@cache
def compiled(source):
    python(source, ROOT / "benchmarks" / "timed_fit.py")
    return source


def fit(name, source=ROOT / "src", **job):
    """Time `estimate` on a table. `job` is for timed_fit.py."""
    script, job = ROOT / "benchmarks" / "timed_fit.py", json.dumps(job)
    run = python(compiled(source), script, table(name), job)
    return run | json.loads(run["output"].splitlines()[-1])


def line(name, run, others=None):
    """Print a run, and its time as a share of each of the `others`."""
    remarks = [] if run.get("converged", True) else ["NOT CONVERGED"]
    for label, other in (others or {}).items():
        memory = f", {other['MB']:.0f} MB" if "MB" in other else ""
        share = run["seconds"] / other["seconds"]
        remarks.append(f"{share:.3g} × {label} ({other['seconds']:.3g} s{memory})")
    name = ", ".join(filter(None, (run.get("size"), name)))
    memory = f"{run['MB']:.0f} MB" if "MB" in run else ""
    print(f"{name:<42}{run['seconds']:>8.3f} s{memory:>9}  {'; '.join(remarks)}", flush=True)


def beside_release(name, others=None, **job):
    """Time both releases, and under `auto` the update by the last day."""
    preset = job.get("preset", "auto")
    ours = fit(name, **job)
    line(preset, ours, ({"1.1": fit(name, release(), **job)} if release() else {}) | (others or {}))
    if preset == "auto":
        line("reuse", fit(name, reuse=True, **job), {"a fresh run": ours})
    return ours


def small():
    others = {}
    if shutil.which("Rscript"):
        weights = map(str, epijoint.SerialInterval.named("covid-19").weights)
        text = pd.read_pickle(table("18")).to_csv(index=False)
        call = ["Rscript", "-e", EPIESTIM, *weights]
        done = subprocess.run(call, input=text, capture_output=True, text=True)
        others = {} if done.returncode else {"EpiEstim": {"seconds": float(done.stdout)}}
    if not others:
        print("EpiEstim is not installed, so it is left out.")
    beside_release("18", others, repeats=5)


def medium():
    beside_release("39", start="2020-09-01", repeats=3)


def countries():
    beside_release("countries")


def counties():
    ours = beside_release("counties")
    line("auto", ours, {"a tenth of them": fit("a tenth of the counties", repeats=2)})


def command():
    def run(source, *more):
        options = DATA / "surveillance" / COUNTIES, "--serial-interval=covid-19", *more
        return python(compiled(source), "-m", "epijoint", "estimate", *options)

    ours, theirs = (f"--out={SCRATCH.name}/{name}" for name in ("ours", "theirs"))
    fresh = run(ROOT / "src", ours, "--end=2020-11-23")
    line(
        "The counties' whole command",
        fresh,
        release() and {"1.1": run(release(), theirs, "--end=2020-11-23")},
    )
    update = run(ROOT / "src", ours, ours.replace("--out", "--reuse"))
    others = {"a fresh run": fresh}
    if release():
        others["1.1"] = run(release(), theirs, theirs.replace("--out", "--reuse"))
    line("The same with --reuse", update, others)


def days():
    others = {"1.1": fit("3,000 days", release(), repeats=2)} if release() else {}
    others["a tenth of the days"] = fit("300 days", repeats=2)
    line("auto", fit("3,000 days", repeats=2), others)


def huge():
    line("auto", fit("10,000"), release() and {"1.1": fit("10,000", release())})


def paper():
    beside_release("paper", preset="paper", repeats=10)


def solvers():
    ours = fit("paper", preset="paper", repeats=5)
    line("Chambolle–Pock", fit("paper", preset="paper", solver="chambolle-pock"), {"ours": ours})
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        ours, theirs = pool.submit(r_steps, table("paper")).result()
    line("Its R step", {"seconds": ours}, {"Clarabel's own solve time": {"seconds": theirs}})


def r_steps(path):
    sys.path.append(str(ROOT / "tests"))
    from reference import clarabel_r_step
    from timed_fit import timed

    from epijoint.model.graph import Graph
    from epijoint.model.objective import Penalties
    from epijoint.paper.solvers.interior_point import interior_point
    from epijoint.paper.studies.conventions import paper_data
    from epijoint.parallel import resources

    counts = pd.read_pickle(path)
    result = epijoint.estimate(counts, preset="paper")
    _, data = paper_data(counts.clip(lower=0).to_numpy().T, result.serial_interval.weights)
    problem = data, Graph.from_laplacian(result.laplacian.to_numpy()), Penalties(10.0, 3.0)
    with resources():
        ours, _ = timed(lambda: interior_point(*problem), 10)
    return ours, min(clarabel_r_step(*problem)[1] for _ in range(3))


def startup():
    runs = [python(ROOT / "src", "-m", "epijoint", "--help") for _ in range(5)]
    line("epijoint --help", {"seconds": min(run["seconds"] for run in runs)})
    path = Path(SCRATCH.name) / "18.csv"
    pd.read_pickle(table("18")).to_csv(path)
    options = "estimate", path, "--serial-interval=covid-19", f"--out={SCRATCH.name}/18"

    def run(source, cache):
        return python(source, "-m", "epijoint", *options, NUMBA_CACHE_DIR=f"{SCRATCH.name}/{cache}")

    first = run(ROOT / "src", "cache")
    line("18 × 151, the whole command", run(ROOT / "src", "cache"))
    shutil.rmtree(f"{SCRATCH.name}/18")
    line(
        "The first run, which compiles",
        first,
        release() and {"1.1": run(release(), "theirs cache")},
    )


def main():
    real, simulated = (medium, countries, counties, command, paper, solvers), (days, huge, startup)
    rows = {row.__name__: row for row in (small, *real, *simulated)}
    for name in chosen(argparse.ArgumentParser(description=__doc__.splitlines()[0]), rows).parts:
        if rows[name] in real and not DATA.is_dir():
            print(f"{name}. {NO_DATA}")
        else:
            rows[name]()


if __name__ == "__main__":
    with SCRATCH:
        main()
