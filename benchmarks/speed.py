"""Wall time and peak memory, from 18 territories to 10,000, beside the other solvers.

    python benchmarks/speed.py [GROUP ...]

Each group runs in a fresh process, once the solvers are compiled. The peak is that process's so
far. Run nothing else meanwhile.
"""

import multiprocessing
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, NO_DATA, many_territories, paper_countries, surveillance

import epijoint
from epijoint.model.graph import Graph
from epijoint.model.objective import Penalties
from epijoint.parallel import resources
from epijoint.solvers.interior_point import interior_point
from epijoint.studies.conventions import paper_data

JHU, COUNTIES = "jhu_global_confirmed.csv", "jhu_us_counties_confirmed.csv"
EPIESTIM = """
counts <- read.csv(file("stdin"))
weights <- c(0, as.numeric(commandArgs(TRUE)))
config <- EpiEstim::make_config(list(si_distr = weights / sum(weights)))
run <- function() for (cases in counts) EpiEstim::estimate_R(cases, "non_parametric_si", config = config)
cat(min(replicate(3, system.time(run())[["elapsed"]])))
"""  # noqa: E501


def timed(work, repeats=1):
    """Return the shortest wall time of some runs, and the last outcome."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        outcome = work()
        times.append(time.perf_counter() - start)
    return min(times), outcome


def line(name, seconds, remark="", who=resource.RUSAGE_SELF):
    unit = 2**20 if sys.platform == "darwin" else 2**10
    peak = "" if who is None else f"{resource.getrusage(who).ru_maxrss / unit:.0f} MB"
    print(f"{name:<44}{seconds:>9.3f} s{peak:>10}  {remark}", flush=True)


def fitted(name, counts, repeats=1, versus=None, **options):
    """Time `estimate`. `versus` is the name and time of a run to compare with."""
    seconds, fit = timed(lambda: epijoint.estimate(counts, "covid-19", **options), repeats)
    remarks = [] if fit.converged else ["NOT CONVERGED"]
    if versus:
        remarks.append(f"{seconds / versus[1]:.3g} × {versus[0]}")
    line(f"{fit.r.shape[1]:,} × {len(fit.r):,}, {name}", seconds, " ".join(remarks))
    return seconds, fit


def command(*arguments, **variables):
    call = [sys.executable, "-m", "epijoint", *map(str, arguments)]
    subprocess.run(call, check=True, capture_output=True, env=os.environ | variables)


def paper():
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    counts = surveillance(JHU, start="2020-08-31", end="2021-01-01")[paper_countries()]
    ours, fit = fitted("paper", counts, 5, preset="paper")
    options = {"preset": "paper", "solver": "chambolle-pock"}
    epijoint.estimate(counts.iloc[:20, :3], **options)
    fitted("paper, Chambolle–Pock", counts, versus=("ours", ours), **options)

    from reference import clarabel_r_step

    _, data = paper_data(counts.clip(lower=0).to_numpy().T, fit.serial_interval.weights)
    problem = data, Graph.from_laplacian(fit.laplacian.to_numpy()), Penalties(10.0, 3.0)
    with resources():
        ours, _ = timed(lambda: interior_point(*problem), 10)
    line("  its R step", ours)
    theirs = min(clarabel_r_step(*problem)[1] for _ in range(3))
    line("  its R step, Clarabel's own solve time", theirs, f"{theirs / ours:.3g} × ours")


def small():
    counts, versus = epijoint.simulate("clusters").counts, None
    if shutil.which("Rscript"):
        weights = map(str, epijoint.SerialInterval.named("covid-19").weights)
        call, text = ["Rscript", "-e", EPIESTIM, *weights], counts.to_csv(index=False)
        done = subprocess.run(call, input=text, capture_output=True, text=True)
        versus = None if done.returncode else ("EpiEstim", float(done.stdout))
    if versus:
        line("18 × 151, EpiEstim in R", versus[1], who=None)
    else:
        print("EpiEstim is not installed, so it is left out.")
    fitted("auto", counts, 3, versus)


def commands():
    line("epijoint --help", timed(lambda: command("--help"), 5)[0], who=None)
    chosen = [f"--territory={name}" for name in paper_countries()]
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["estimate", DATA / "surveillance" / JHU, "--serial-interval=covid-19", *chosen]
        arguments += ["--start=2020-09-01", "--end=2021-10-01", f"--out={folder}/out"]
        first, _ = timed(lambda: command(*arguments, NUMBA_CACHE_DIR=f"{folder}/cache"))
        later, _ = timed(lambda: command(*arguments, NUMBA_CACHE_DIR=f"{folder}/cache"), 2)
    remark = f"compiling took {first - later:.1f} s more, once"
    line("39 × 396, auto, the whole command", later, remark, resource.RUSAGE_CHILDREN)


def update(counts, **options):
    """Time a fresh run, then one more day from its result."""
    fresh, fit = fitted("auto", counts.iloc[:-1], **options)
    fitted("auto, reusing that", counts, versus=("fresh", fresh), reuse=fit, **options)
    return fresh


def countries():
    counts = surveillance(JHU)
    update(counts.loc[:"2021-10-02", paper_countries()], start="2020-09-01")
    fitted("paper", counts, preset="paper")
    update(counts)


def counties():
    counts = surveillance(COUNTIES)
    tenth, _ = fitted("paper", counts.iloc[:, ::10], 2, preset="paper")
    fitted("paper", counts, 2, ("a tenth", tenth), preset="paper")
    tenth, _ = fitted("auto", counts.iloc[:-1, ::10])
    print(f"  the fresh run took {update(counts) / tenth:.3g} × a tenth")


def county_commands():
    counts = surveillance(COUNTIES)
    with tempfile.TemporaryDirectory() as folder:
        for preset in ("paper", "auto"):
            times = []
            for part in (counts.iloc[:, ::10], counts):
                part.to_csv(f"{folder}/counts.csv")
                options = "--serial-interval=covid-19", f"--preset={preset}", f"--out={folder}/out"
                times.append(
                    timed(partial(command, "estimate", f"{folder}/counts.csv", *options))[0]
                )
            remark = f"{times[1] / times[0]:.3g} × a tenth"
            line(f"3,340, {preset}, the whole command", times[1], remark, resource.RUSAGE_CHILDREN)


def days():
    rng = np.random.default_rng(0)
    period, phase = rng.uniform(35, 130, 8), rng.uniform(0, 7, 8)
    r = 1 + 0.15 * np.sin(2 * np.pi * np.arange(3000)[:, None] / period + phase)
    counts = epijoint.simulate(r=pd.DataFrame(r), cluster_sizes=5, first_counts=5000).counts
    for preset in ("paper", "auto"):
        tenth, _ = fitted(preset, counts.iloc[:301], 2, preset=preset)
        fitted(preset, counts, 2, ("a tenth", tenth), preset=preset)


def huge():
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
    counts, _ = many_territories(10_000)
    for preset in ("paper", "auto"):
        fitted(f"{preset}, capped at 4 GB", counts, preset=preset)


GROUPS = {
    g.__name__: g
    for g in (paper, small, commands, countries, counties, county_commands, days, huge)
}
SIMULATED = ("small", "days", "huge")


def run(name):
    warnings.simplefilter("ignore", epijoint.ConvergenceWarning)  # `fitted` prints it in its line
    warm = epijoint.simulate("continuum").counts.iloc[:60]
    for part in (warm, warm.iloc[:, :4]):
        epijoint.estimate(part, "covid-19")
    GROUPS[name]()


def main():
    names = sys.argv[1:] or list(GROUPS)
    if not set(names) <= set(GROUPS):
        sys.exit(f"{__doc__}\nThe groups are {', '.join(GROUPS)}.")
    for name in names:
        if name not in SIMULATED and not DATA.is_dir():
            print(f"{name}. {NO_DATA}")
            continue
        process = multiprocessing.get_context("spawn").Process(target=run, args=(name,))
        process.start()
        process.join()
        if process.exitcode:
            sys.exit(f"The group {name} failed.")


if __name__ == "__main__":
    main()
