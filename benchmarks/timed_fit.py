"""One fit for speed.py, with whichever release of epijoint is on PYTHONPATH.

    python benchmarks/timed_fit.py [TABLE.pickle JOB]

JOB is JSON with the arguments of `estimate`, and with `repeats` and `reuse`. Without a table, the
solvers are only compiled.
"""

import json
import os
import sys
import time
from pathlib import Path

import pandas as pd

import epijoint


def timed(work, repeats=1):
    """Return the shortest wall time of some runs, and the last outcome."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        outcome = work()
        times.append(time.perf_counter() - start)
    return min(times), outcome


def warm_up(**options):
    counts = epijoint.simulate("continuum").counts.iloc[:60]
    for part in (counts, counts.iloc[:, :4]):
        epijoint.estimate(part, "covid-19", **options)


def measure(counts, repeats=1, reuse=False, start=None, **options):
    warm_up(**options)
    options["start"] = start
    if reuse:
        options["reuse"] = epijoint.estimate(counts.iloc[:-1], "covid-19", **options)
    seconds, fit = timed(lambda: epijoint.estimate(counts, "covid-19", **options), repeats)
    size = f"{fit.r.shape[1]:,} × {len(fit.r):,}"
    return {"seconds": seconds, "size": size, "converged": bool(fit.converged)}


if __name__ == "__main__":
    if not Path(epijoint.__file__).is_relative_to(os.environ.get("PYTHONPATH", "/")):
        sys.exit(f"The wrong epijoint was imported: {epijoint.__file__}")
    if sys.argv[1:]:
        print(json.dumps(measure(pd.read_pickle(sys.argv[1]), **json.loads(sys.argv[2]))))
    else:
        warm_up()
