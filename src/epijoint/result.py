"""What `estimate` returns, and `load` reads back."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from epijoint.errors import InputError
from epijoint.hubs.submission import Submission
from epijoint.report import network
from epijoint.report.drawings import draw, explain
from epijoint.storage import folder, schema
from epijoint.tables import Tables

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Tables):
    """Estimates of R, the graph, and how they were reached. Made by `estimate` and `load`.

    Daily tables have one row per day and one column per territory, and NaN where nothing can be
    said. An edge means similar R curves, not transmission between two places. A table that the
    method, the input or an older folder does not give has no rows.

    Attributes
    ----------
    r, lower, upper : daily tables
        R and its interval at `settings["level"]`.
    p_growing : daily table
        The probability that R > 1; NaN once a territory has gone silent.
    flag : daily table
        Why to read an R with care: "early", "few cases", "no report", "incomplete",
        "unconfirmed jump", "level changed", "poor fit", "not yet seen", or "" if there is none.
    growth_rate_lower, growth_rate_upper : daily tables
        The interval of `growth_rate`, with any uncertainty of the serial interval.
    reported, repaired, fitted : daily tables
        New cases as given (a weekly total stands on its last day), as repaired, and as fitted.
    infections : daily table
        The cases behind the reports and on their scale, by the same date as R.
    expected, expected_lower, expected_upper : DataFrames, the reports' dates by territories
        The count that a nowcast expects once all reports are in, and its interval.
    completeness : DataFrame, the reports' dates by territories
        The share of that count that is in.
    reporting_delays : DataFrame, one row per territory
        `median, p90`: the days within which a nowcast finds half and nine tenths to be reported.
    edges : DataFrame
        `source, target, weight, stability, supported`, heaviest first.
    territories : DataFrame, one row per territory
        `cluster, community, stability, dispersion, note, description`. The last is a few words on
        the cluster.
    phase_clusters, phase_edges : DataFrames
        `start, end, territory, cluster, stability, description`; `start, end` and those of `edges`.
    signals : DataFrame
        `signal, territory, date, observed, fitted, lower, upper`, each signal in its own unit.
    groups : DataFrame
        `group, territory`: the members of each aggregate.
    aggregates : DataFrame
        `group, date, r, lower, upper, p_growing, trend, infections`, for "all" and each group.
    population : Series by territory
    projection : DataFrame
        `date, territory, cases, lower, upper` for the next 14 days.
    forecast : DataFrame
        `territory, date, horizon, quantile, value`: the total of each of the next four weeks, dated
        by its last day, with `horizon` from 1.
    aggregate_forecast : DataFrame
        The same by `group`.
    draws, forecast_draws : DataFrames
        `draw, territory, date, r, infections` and `draw, territory, date, horizon, value`. A draw
        is joint over the territories, so it can be summed.
    repairs : DataFrame
        `territory, step, first_date, last_date, before, after`, one row per change.
    penalties : dict
        `lambda_time`, `lambda_space` and `lambda_graph`; None where the method has none.
    pooling_gain : float or None
        The share by which pooling lowered the leave-one-out squared error of the reports.
    objective : float
        Minus the log of marginal likelihood times priors; J under the paper preset; else NaN.
    converged : bool
        Whether R had settled; under the paper preset, whether J had, and every step was optimal.
    diagnostics : DataFrame
        A row per iteration: the objective, the share by which it fell, and as `gap` the move of R
        in posterior SDs. Under the paper preset, the gap and iterations of each step.
    serial_interval : SerialInterval
        The one in force on the last day.
    serial_intervals : dict
        If the interval changes: from ISO date to the `SerialInterval` that holds from then on.
    delay : Delay or None
        From infection to report. With one, R is by date of infection.
    model : dict
        What the default learned, for the next update among other things. Its keys are internal.
    settings : dict
        The other arguments of the run.
    notes, warnings : list of str
        How the input was understood, and what deserves attention.
    title, measure : str
        The report's title and its word for what is counted, as given to `save`; or "".
    """

    def to_hubverse(
        self, path: PathLike, target: str | list[str], *, tasks: Any = None, locations: Any = None
    ) -> Path:
        """Write the forecast as a hub's model output, in CSV.

        Parameters
        ----------
        target : str or list of str
            The hub's name for what is forecast, such as "wk inc flu hosp".
        tasks : path, optional
            The hub's tasks.json, which decides the columns, dates, horizons, locations and output
            types. Without it, the file has quantiles in the columns of the CDC's hubs.
        locations : path or DataFrame, optional
            The hub's codes, in a column `location`, beside the territories' names.
        """
        return Submission(path, target, tasks, locations).write(self)

    def to_networkx(self) -> networkx.Graph:
        """Return the graph, with cluster and latest R on the nodes and the columns of `edges`."""
        return network.to_networkx(self)

    def to_graphml(self, path: PathLike) -> Path:
        """Write the graph as GraphML, for Gephi or Cytoscape."""
        return folder.write_file(path, network.graphml(self))

    def plot(
        self,
        kind: str = "r",
        *,
        territory: str | None = None,
        date: Any = None,
        map: Any = None,
        phase: int | None = None,
    ) -> Figure:
        """Draw one of the report's figures with Matplotlib.

        Parameters
        ----------
        kind : {"r", "heatmap", "graph", "map", "territory", "counts", "latest", "phases"}
            "r" is R over time by cluster, and "phases" who changed company, and when.
        territory : str, optional
            The territory that "territory" shows.
        date : optional
            For "map": colour by R on this date, and not by cluster.
        map : path or "world", optional
            For "map": GeoJSON boundaries.
        phase : int, optional
            For "map" and "graph": the clusters of this phase, counted from 1.
        """
        from epijoint.report.figures import plot

        return plot(self, kind, territory=territory, date=date, map=map, phase=phase)

    def report(
        self,
        path: PathLike,
        *,
        map: Any = None,
        title: str | None = None,
        measure: str | None = None,
    ) -> Path:
        """Write the report, one HTML file.

        `map` is a GeoJSON file of boundaries, or "world". `title` heads the page, and `measure` is
        its word for what is counted, such as "admissions". Both default to the result's own.
        """
        from epijoint.report.page import render

        return folder.write_file(path, render(self._worded(title=title, measure=measure), map))

    def save(
        self,
        directory: PathLike,
        *,
        map: Any = None,
        report: bool = True,
        title: str | None = None,
        measure: str | None = None,
    ) -> Path:
        """Write the result folder. If interrupted, an earlier result there stays whole.

        The folder keeps `title` and `measure`, which are as in `report`. Whatever cannot be drawn
        is left out and logged. A `map` that cannot be read raises `InputError`, once the result
        has been saved without it.
        """
        folder.check_destination(directory)
        result = self._worded(title=title, measure=measure)
        # Both threads need it, and pandas must not build an index's lookup in two at once.
        result.latest  # noqa: B018
        with ThreadPoolExecutor(1) as background:
            drawing = background.submit(draw, result, map, report=report)

            def files() -> schema.Files:
                yield from schema.encode(result)
                yield from ((name, [content]) for name, content in drawing.result()[0].items())

            root = folder.write_folder(directory, files())
        explain(drawing.result()[1], root)
        return root

    def _worded(self, **words: str | None) -> Result:
        given: dict[str, Any] = {name: text for name, text in words.items() if text is not None}
        for name, text in given.items():
            if not isinstance(text, str):
                raise InputError(f"The {name} must be text, not {text!r}.")
            # A command line in another encoding gives characters that no file can hold.
            given[name] = " ".join(text.encode(errors="replace").decode().split())
        same = all(text == getattr(self, name) for name, text in given.items())
        return self if same else replace(self, **given)

    def __repr__(self) -> str:
        days, size = self.r.shape
        return (
            f"<Result of {self.settings['method']}: {size} territories, {days} days to "
            f"{self.r.index[-1]:%Y-%m-%d}, {self.clusters[self.clusters > 0].nunique()} clusters>"
        )

    def _repr_html_(self) -> str:
        from epijoint.report.page import display

        return display(self)


def load(directory: PathLike) -> Result:
    """Open a result folder written by `Result.save` or by `epijoint estimate`.

    Raises
    ------
    InputError
        If the folder holds no result, is damaged, or comes from a newer version of epijoint.
    """
    return folder.read_folder(directory, Result)


@dataclass(frozen=True, eq=False)
class Earlier:
    """The fields of a `Result` that an update needs, which a large folder gives much sooner."""

    r: pd.DataFrame
    territories: pd.DataFrame
    edges: pd.DataFrame
    penalties: dict[str, float | None]
    settings: dict[str, Any]
    model: dict[str, Any]
    title: str
    measure: str
    infections: pd.DataFrame = field(default_factory=pd.DataFrame)
