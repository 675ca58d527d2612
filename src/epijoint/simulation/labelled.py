"""Simulated epidemics with their truth, as labelled tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epijoint.arrays import Floats, Ints
from epijoint.errors import InputError
from epijoint.model.delay import Delay
from epijoint.model.serial_interval import SerialIntervalLike, as_serial_interval
from epijoint.simulation.epidemics import DAYS, SAMPLED_EPIDEMICS, SIZES, draw_design
from epijoint.simulation.lateness import late_reports
from epijoint.simulation.reporting import messy_reports
from epijoint.simulation.sampling import sample_reports
from epijoint.simulation.simulator import Design, clustered, draw_counts
from epijoint.text import letters

_FIRST_DAY = "2021-04-01"
_FIRST_COUNTS = 1000.0
_FEWEST_DAYS, _MOST_DAYS = 14, 10_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """Counts of C territories, and the truth that they were drawn from.

    Attributes
    ----------
    counts : DataFrame, T + 1 days by C territories
        New cases as reported. The first row is the seed day, which has no R. "surge" has a
        row per week, dated by its last day.
    r : DataFrame, T days by C territories
        The true R.
    laplacian : DataFrame, C by C
        The true graph, of trace C unless it has no edge.
    clusters : Series
        Cluster numbers from 1, and 0 for a territory on its own.
    dispersion : Series
        γ of each territory.
    infections : DataFrame, T + 1 days by C territories
        The cases that truly occurred, by date of infection and on the scale of the reports.
    delay : Delay or None
        From infection to report.
    reports : DataFrame or None
        For "late", the reports made by the last day, as `read_reports` returns them. `counts` is
        then what they will add up to in the end.
    """

    counts: pd.DataFrame
    r: pd.DataFrame
    laplacian: pd.DataFrame
    clusters: pd.Series
    dispersion: pd.Series
    infections: pd.DataFrame | None = None
    delay: Delay | None = None
    reports: pd.DataFrame | None = None


def simulate(
    design: str = "paper",
    *,
    r: ArrayLike | pd.DataFrame | None = None,
    cluster_sizes: ArrayLike | None = None,
    first_counts: ArrayLike | None = None,
    dispersion: ArrayLike | None = None,
    serial_interval: SerialIntervalLike = "covid-19",
    curves: str = "waves",
    seed: int = 0,
    days: int | None = None,
) -> Simulation:
    """Draw counts from the scaled Poisson model, Z/γ ~ Poisson(R Φ/γ).

    Parameters
    ----------
    design : str
        "paper", or a test epidemic: "clusters", "unrelated", "continuum", "lockdowns", "sparse",
        "overdispersed", "messy", "sampled", "surge", "delayed", "delayed-long" or "late". The last
        five report a sample of a large epidemic. The arguments below replace parts of the design.
    r : DataFrame or array, T days by K curves, optional
        Your own R curves, one column each. Dates and column names are kept. Of the design, only
        the kind of start, noise and reporting then remains.
    cluster_sizes : int or (K,) integers, optional
        How many territories follow each curve. One each if `r` is given. A test epidemic
        draws as many curves as there are sizes.
    first_counts : float, (K,) or (C,) array, optional
        Expected cases on the seed day: for all, by curve or by territory. 1,000 if `r` is given.
        For a sampled epidemic, the mean reports a day.
    dispersion : float, (K,) or (C,) array, optional
        γ, the ratio of a count's variance to its mean. If `r` or `first_counts` is given, it
        defaults to 1% of the first counts and at least 1; in a sampled epidemic, to 1.
    serial_interval : str, (mean, sd) or SerialInterval
    curves : {"waves", "walks"}
        Whether a test epidemic's curves are sinusoids or smoothed random walks.
    seed : int
        Fixes a test epidemic's curves, and all noise.
    days : int, optional
        The length of a test epidemic, 150 by default.
    """
    weights = as_serial_interval(serial_interval).weights
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")
    rng = np.random.default_rng(seed)
    groups = None if r is not None else _new_groups(design, cluster_sizes)
    length = _length(days, fixed=design == "paper" or r is not None)
    truth = draw_design(design, rng, curves, groups, length)
    if groups is not None:
        cluster_sizes = None

    # The first territory to follow each distinct curve.
    leaders = np.flatnonzero(np.r_[True, np.diff(truth.r, axis=0).any(axis=1)])
    if r is None:
        table, sizes = _own_curves(truth.r[leaders].T), np.diff(leaders, append=len(truth.r))
    else:
        table = _own_curves(r)
        sizes = np.ones(table.shape[1], dtype=np.int64)
    if cluster_sizes is not None:
        sizes = _sizes(cluster_sizes, table.shape[1])
    if r is not None:
        own = clustered(table.to_numpy().T, sizes, np.full(sizes.sum(), _FIRST_COUNTS))
        truth = replace(truth, **own, enduring=False)
        if truth.sampling:
            size = np.resize(truth.sampling.size, sizes.sum())
            truth = replace(truth, sampling=replace(truth.sampling, size=size))
    elif cluster_sizes is not None:
        copies = np.repeat(leaders, sizes)
        own = clustered(truth.r[leaders], sizes, truth.first_counts[copies])
        own["dispersion"] = truth.dispersion[copies]
        truth = replace(truth, **own)
    if first_counts is not None:
        first = _each(first_counts, sizes, "first counts")
        truth = replace(truth, first_counts=first, dispersion=np.maximum(first / 100, 1))
    if truth.sampling:
        truth = replace(truth, dispersion=np.ones(sizes.sum()))
    if dispersion is not None:
        truth = replace(truth, dispersion=_each(dispersion, sizes, "dispersion"))

    dates = pd.date_range(end=table.index[-1], periods=len(table) + 1, name="date")
    infections = draw_counts(truth, weights, rng)
    counts, reported = _reports(truth, infections, dates, rng)
    names = _territory_names(table.columns, sizes)
    late = truth.sampling and truth.sampling.late
    return Simulation(
        counts=pd.DataFrame(counts.T, reported, names),
        r=pd.DataFrame(truth.r.T, dates[1:], names),
        laplacian=pd.DataFrame(truth.laplacian, names, names),
        clusters=pd.Series(truth.clusters, names, name="cluster"),
        dispersion=pd.Series(truth.dispersion, names, name="dispersion"),
        infections=pd.DataFrame(infections.T, dates, names, copy=True),
        delay=truth.sampling.delay if truth.sampling else None,
        reports=late_reports(counts, dates, names, rng) if late else None,
    )


def _new_groups(design: str, cluster_sizes: ArrayLike | None) -> Ints | None:
    """Return the sizes to draw a test epidemic with; None to copy territories of the usual one."""
    if cluster_sizes is None or design in ("paper", "unrelated", "continuum"):
        return None
    count = _positive(cluster_sizes, "cluster sizes").size
    if design not in SAMPLED_EPIDEMICS and count in (1, len(SIZES)):
        return None
    return _sizes(cluster_sizes, len(SIZES) if count == 1 else count)


def _length(days: int | None, *, fixed: bool) -> int:
    if days is None:
        return DAYS
    if fixed:
        raise InputError(
            "The days can be chosen for a test epidemic only: the paper's design has 70, and your "
            "own R curves have one per row."
        )
    if not isinstance(days, int | np.integer) or not _FEWEST_DAYS <= days <= _MOST_DAYS:
        raise InputError(
            f"The days must be a whole number from {_FEWEST_DAYS} to {_MOST_DAYS:,}, not {days!r}."
        )
    return int(days)


def _reports(
    truth: Design, infections: Floats, dates: pd.DatetimeIndex, rng: np.random.Generator
) -> tuple[Floats, pd.DatetimeIndex]:
    weekday = dates[0].weekday()
    if truth.messy:
        return messy_reports(infections, rng, first_weekday=weekday), dates
    if not truth.sampling:
        return infections, dates
    rows = dates[len(dates) % 7 + 6 :: 7] if truth.sampling.weekly else dates
    if rows.empty:
        raise InputError("This design has weekly counts, so R needs six days or more.")
    return sample_reports(infections, truth.sampling, truth.dispersion, rng, weekday), rows


def _own_curves(r: ArrayLike | pd.DataFrame) -> pd.DataFrame:
    try:
        table = pd.DataFrame(r).astype(float)
    except (TypeError, ValueError):
        raise InputError(
            "R must be a table of numbers, one row per day and one column per curve."
        ) from None
    if table.empty:
        raise InputError("R is empty. Give one row per day and one column per curve.")
    if not isinstance(table.index, pd.DatetimeIndex):
        table.index = pd.date_range(_FIRST_DAY, periods=len(table))
    elif not table.index.equals(pd.date_range(table.index[0], periods=len(table))):
        raise InputError("R must have one row for every day, oldest first. Sort and fill it.")
    if isinstance(table.columns, pd.RangeIndex):
        table.columns = [letters(column) for column in table.columns]
    unusable = np.argwhere(~(np.isfinite(table.to_numpy()) & (table.to_numpy() >= 0)))
    if unusable.size:
        day, curve = unusable[0]
        raise InputError(
            f"R of {table.columns[curve]!r} on {table.index[day]:%Y-%m-%d} is "
            f"{table.iat[day, curve]:g}. Give a number from 0 up for every day."
        )
    return table


def _territory_names(curves: pd.Index, sizes: Ints) -> pd.Index:
    names = pd.Index(
        [
            f"{curve}{member + 1}" if size > 1 else str(curve)
            for curve, size in zip(curves, sizes, strict=True)
            for member in range(size)
        ],
        name="territory",
    )
    if names.has_duplicates:
        raise InputError(
            f"Two territories would be named {names[names.duplicated()][0]!r}. "
            "Rename the columns of R."
        )
    return names


def _positive(values: ArrayLike, what: str) -> Floats:
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if numbers.ndim != 1 or not (np.isfinite(numbers) & (numbers > 0)).all():
        raise InputError(f"The {what} must be a number above 0, or a flat list of such numbers.")
    return numbers


def _sizes(values: ArrayLike, curves: int) -> Ints:
    sizes = _positive(values, "cluster sizes")
    if sizes.size not in (1, curves) or (sizes % 1).any():
        raise InputError(
            f"The cluster sizes must be whole numbers: one for all, or one for each of the "
            f"{curves} R curves."
        )
    return np.broadcast_to(sizes, curves).astype(np.int64)


def _each(values: ArrayLike, sizes: Ints, what: str) -> Floats:
    """Expand one value, or one per curve, to one per territory."""
    numbers = _positive(values, what)
    if numbers.size == sizes.sum():
        return numbers
    if numbers.size not in (1, sizes.size):
        raise InputError(
            f"{numbers.size} values were given for the {what}. Give one for all, one per R curve "
            f"({sizes.size}) or one per territory ({sizes.sum()})."
        )
    return np.repeat(np.broadcast_to(numbers, sizes.size), sizes)
