"""A simulated outbreak whose cases are counted and reported late, from file to report."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

import epijoint
from epijoint.progress import announce
from epijoint.simulation.demo_island import NAMES, island
from epijoint.simulation.lateness import late_reports
from epijoint.storage.folder import check_destination, write_file

CASES_FILE, MAP_FILE = "simulated-cases.csv", "simulated-regions.geojson"
REPORTS_FILE, TRUTH_FILE = "simulated-reports.csv", "simulated-true-r.csv"
NOTE = "Simulated data: the regions and the outbreak are invented, to show what epijoint does."

_FIRST_DAY, _DAYS = "2024-01-03", 170
# Each part of the island has its own course of R, given at every 28th day.
_PARTS = (
    ((-0.6, -0.2), (1.15, 1.30, 1.32, 1.30, 1.25, 1.25, 1.28)),
    ((0.0, 0.4), (1.05, 1.30, 1.25, 0.85, 0.74, 0.90, 1.08)),
    ((0.2, -0.4), (0.92, 1.00, 1.28, 1.27, 0.95, 0.80, 0.84)),
    ((0.8, 0.2), (1.15, 0.88, 0.90, 1.15, 1.32, 1.08, 0.88)),
)
# The first part locks down: R is multiplied by these factors on these days.
_LOCKDOWN = ((57, 59, 100, 140), (1, 0.55, 0.58, 1))
# These regions go their own way.
_UNLINKED = {
    4: (0.85, 1.25, 0.90, 1.30, 0.85, 1.20, 1.00),
    17: (1.35, 0.95, 1.25, 0.80, 1.20, 0.95, 0.72),
    29: (0.95, 0.85, 1.10, 0.95, 1.05, 1.35, 1.30),
}


def outbreak(seed: int = 0) -> epijoint.Simulation:
    """Simulate a sample of the regions' cases, by date of test. The seed changes the noise."""
    centres, _ = island()
    places, courses = (np.array(column) for column in zip(*_PARTS, strict=True))
    part = np.linalg.norm(centres[:, None] - places, axis=2).argmin(axis=1)
    rng = np.random.default_rng(0)
    knots = courses[part] + rng.normal(0, 0.02, (len(part), courses.shape[1]))
    knots[list(_UNLINKED)], part[list(_UNLINKED)] = list(_UNLINKED.values()), -1
    days = np.arange(_DAYS)
    curves = PchipInterpolator(np.linspace(0, _DAYS - 1, knots.shape[1]), knots.T)(days)
    curves[:, part == 0] *= np.interp(days, *_LOCKDOWN)[:, None]
    r = pd.DataFrame(curves, pd.date_range(_FIRST_DAY, periods=_DAYS), NAMES)
    seen = np.exp(rng.uniform(np.log(30), np.log(300), len(NAMES)))
    drawn = epijoint.simulate("delayed", r=r, first_counts=seen, seed=seed)
    counts = drawn.counts
    rng = np.random.default_rng(seed)
    return replace(
        drawn, reports=late_reports(counts.to_numpy().T, counts.index, counts.columns, rng)
    )


def run_demo(folder: Path, seed: int = 0) -> epijoint.Result:
    """Write the input and its map into `folder`, read them back, estimate, and save there."""
    check_destination(folder)
    announce("Simulating an outbreak")
    drawn = outbreak(seed)
    for name, table in _tables(drawn).items():
        write_file(folder / name, table.to_csv(lineterminator="\n"))
    boundaries = write_file(folder / MAP_FILE, json.dumps(island()[1], separators=(",", ":")))

    announce("Nowcasting")
    reports = epijoint.read_reports(folder / REPORTS_FILE)
    reports.attrs["epijoint"]["notes"].insert(0, NOTE)
    result = epijoint.estimate(epijoint.nowcast(reports), "covid-19", delay=drawn.delay, seed=seed)
    announce("Writing the result and its report")
    result.save(folder, map=boundaries)
    return result


def _tables(drawn: epijoint.Simulation) -> dict[str, pd.Series | pd.DataFrame]:
    reports = pd.DataFrame(drawn.reports).rename(columns={"territory": "region"})
    added = reports.set_index(["date", "region", "report_date"])["count"].astype(int)
    added = added.sort_index().rename("simulated_cases")
    cases = added.groupby(["date", "region"]).sum().unstack(fill_value=0).stack()
    return {REPORTS_FILE: added, CASES_FILE: cases.rename(added.name), TRUTH_FILE: drawn.r.round(3)}
