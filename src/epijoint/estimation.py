"""`estimate`: from counts to a result."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import pandas as pd

from epijoint import parallel
from epijoint.errors import ConvergenceWarning
from epijoint.model.changing_interval import IntervalsLike
from epijoint.model.delay import DelayLike
from epijoint.nowcasting.nowcast import Nowcast
from epijoint.pipeline import baselines, estimates
from epijoint.pipeline.assembly import assemble, unconverged
from epijoint.pipeline.inputs import gather
from epijoint.pipeline.phases import Phases, phase_starts, with_phases
from epijoint.pipeline.signals import in_own_unit
from epijoint.pipeline.structure import describe_graph
from epijoint.reading.counts.selection import Day
from epijoint.reading.signals.signal import Signal
from epijoint.repair.calendar import Holidays
from epijoint.result import Earlier, PathLike, Result


def estimate(
    counts: pd.DataFrame | pd.Series | Nowcast | Signal,
    serial_interval: IntervalsLike | None = None,
    *,
    method: str = "joint",
    preset: str = "auto",
    start: Day | None = None,
    end: Day | None = None,
    lambda_time: float | None = None,
    lambda_space: float | None = None,
    lambda_graph: float | None = None,
    graph: Any = None,
    window: int = 7,
    level: float = 0.95,
    seed: int = 0,
    imported: pd.DataFrame | pd.Series | None = None,
    repair: bool | Collection[str] = True,
    include_totals: bool = False,
    dispersion: Any = None,
    solver: str = "interior-point",
    alternations: int | None = None,
    initial_r: pd.DataFrame | None = None,
    resamples: int | None = None,
    reuse: Result | Earlier | PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    outbreak_start: bool | str | None = None,
    holidays: Holidays | None = None,
    completeness: Sequence[float] | pd.DataFrame | pd.Series | None = None,
    delay: DelayLike | None = None,
    phases: Phases | None = None,
    neighbours: Any = None,
    groups: Any = None,
    population: Any = None,
    draws: int = 0,
    signals: Mapping[str, Signal] | None = None,
) -> Result:
    """Estimate each territory's reproduction number R, and a graph of which move together.

    The default fits one model of the cases and of how they were reported, with the paper's three
    penalties: on R's changes of slope (λ_T), on its departure from similar territories (λ_S), and
    on the graph (λ_L). docs/method.md has the equations.

    Parameters
    ----------
    counts : DataFrame, Series, Nowcast or Signal
        New cases, daily or weekly, with dates down and territories across, as `read_counts`
        returns them. Never modified.
    serial_interval : str, (mean, sd), SerialInterval, or a mapping from dates to those
        A name such as "covid-19" or "influenza". Required, except by the paper preset. In a
        mapping, each holds from its date on.
    method : {"joint", "fixed-graph", "temporal", "cori", "ml"}
    preset : {"auto", "paper"}
        "auto" models the reporting, and learns the noise and the penalties. "paper"
        follows Lasalle & Pascal to the letter.
    start, end : date, optional
        The days to estimate. Earlier ones serve as history, and later ones are not looked at.
    lambda_time, lambda_space, lambda_graph : float, optional
        λ_T > 0, λ_S ≥ 0 (0 means no pooling and no graph) and λ_L > 0.
    graph : edge list or labelled matrix, optional
        For "fixed-graph": a DataFrame, a CSV file, a NetworkX graph, or (source, target[, weight])
        tuples. Weights are used as given.
    window : int
        The days in `cori`'s trailing window.
    level : float
        The probability that an interval covers.
    seed : int
        Fixes the resamples and the probes of the paper preset's intervals. R never depends on it.
    imported : DataFrame or Series, optional
        How many of the `counts` were infected elsewhere. They infect others, and R does not have
        to explain them.
    repair : bool or list of str
        False for none, or the steps to keep, out of "weekdays", "catch-up", "backlogs",
        "corrections", "first-row" and "unreported".
    include_totals : bool
        Let a total of other territories, such as World, join the learned graph.
    dispersion : float, list, or mapping by territory, optional
        Known γ, the ratio of variance to mean. The paper's weight is then ω = 1/γ.
    solver : {"interior-point", "chambolle-pock"}
        The solver of the paper preset's R steps. The second is the paper's, and far slower.
    alternations : int, optional
        The most iterations: 10 under "paper" and 80 under "auto". A fit that converges stops.
    initial_r : DataFrame, optional
        The R that the first graph is learned from.
    resamples : int, optional
        How many measure stability: 24 under "auto" and none under "paper".
    reuse : Result or folder, optional
        Take this result's penalties and cluster numbers. The fit of a large one starts where that
        one ended, and keeps its graph for up to a week.
    workers : int, optional
        The cores to use, all by default. The result does not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, to run the resamples on.
    outbreak_start : bool or "paper", optional
        Whether no case came before the first row. By default the counts decide. "paper" rescales
        the serial interval over the days that exist, as the paper's simulations do.
    holidays : str or dates, optional
        A country code such as "US", or dates. Fewer cases may be found on and around them.
    completeness : list of float, or table, optional
        The share that is in, for each of the last rows of `counts`; 0 sets a row aside.
    delay : Delay, str, (mean, sd) or a list of those to add, optional
        From infection to the counts' date. R is then by date of infection.
    phases : "auto" or dates, optional
        The dates on which phases begin, each with its own graph and clusters. "auto" finds them.
    neighbours : edges, matrix of flows, NetworkX graph or GeoJSON, optional
        A map or mobility, as a second prior beside the learned graph. The data set its weight.
    groups : mapping from group to territories, Series from territory to group, or file, optional
        Each gets an R and a forecast in `aggregates`, beside "all".
    population : Series by territory, or file, optional
        Gives rates, and lets the forecast run out of susceptibles.
    draws : int
        How many joint draws to return, in `draws` and `forecast_draws`.
    signals : mapping from names to Signal, optional
        Further signals of the same infections. Each has its own noise and drifting scale.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If an argument cannot be used.

    Warns
    -----
    ConvergenceWarning
        If the result's `converged` is false.
    """
    inputs = gather(SimpleNamespace(**locals()))
    with parallel.resources(workers, scheduler):
        starts = phase_starts(phases, inputs)
        outcome = (estimates if inputs.settings.automatic else baselines).run(inputs)
        structure = describe_graph(outcome, inputs)
        if starts is not None:
            structure = with_phases(structure, starts, outcome, inputs)
    if outcome.solution and outcome.solution.failure:
        warnings.warn(unconverged(outcome.solution), ConvergenceWarning, stacklevel=2)
    return in_own_unit(assemble(inputs, outcome, structure), inputs)
