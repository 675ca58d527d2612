"""A result's tables, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, last_marked
from epijoint.model.changing_interval import as_intervals
from epijoint.model.delay import Delay
from epijoint.model.graph import Graph
from epijoint.model.growth import growth_by_day
from epijoint.model.serial_interval import SerialInterval
from epijoint.storage import schema
from epijoint.storage.columns import long_form, no_rows, typed

# The probabilities of R > 1 at which the label changes.
_TREND_STEPS = (0.05, 0.25, 0.75, 0.95)
_TRENDS = ("declining", "likely declining", "unclear", "likely growing", "growing")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tables:
    """What a `Result` holds and describes. The report draws these, and needs no more of it."""

    r: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    p_growing: pd.DataFrame
    flag: pd.DataFrame
    reported: pd.DataFrame
    repaired: pd.DataFrame
    fitted: pd.DataFrame
    edges: pd.DataFrame
    territories: pd.DataFrame
    projection: pd.DataFrame
    repairs: pd.DataFrame
    penalties: dict[str, float | None]
    pooling_gain: float | None
    objective: float
    converged: bool
    diagnostics: pd.DataFrame
    serial_interval: SerialInterval
    settings: dict[str, Any]
    notes: list[str]
    warnings: list[str]
    growth_rate_lower: pd.DataFrame = field(default_factory=pd.DataFrame)
    growth_rate_upper: pd.DataFrame = field(default_factory=pd.DataFrame)
    infections: pd.DataFrame = field(default_factory=pd.DataFrame)
    expected: pd.DataFrame = field(default_factory=pd.DataFrame)
    expected_lower: pd.DataFrame = field(default_factory=pd.DataFrame)
    expected_upper: pd.DataFrame = field(default_factory=pd.DataFrame)
    completeness: pd.DataFrame = field(default_factory=pd.DataFrame)
    reporting_delays: pd.DataFrame = field(default_factory=pd.DataFrame)
    forecast: pd.DataFrame = field(default_factory=pd.DataFrame)
    serial_intervals: dict[str, SerialInterval] = field(default_factory=dict)
    delay: Delay | None = None
    model: dict[str, Any] = field(default_factory=dict)
    phase_clusters: pd.DataFrame = field(default_factory=pd.DataFrame)
    phase_edges: pd.DataFrame = field(default_factory=pd.DataFrame)
    signals: pd.DataFrame = field(default_factory=pd.DataFrame)
    groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    aggregates: pd.DataFrame = field(default_factory=pd.DataFrame)
    aggregate_forecast: pd.DataFrame = field(default_factory=pd.DataFrame)
    draws: pd.DataFrame = field(default_factory=pd.DataFrame)
    forecast_draws: pd.DataFrame = field(default_factory=pd.DataFrame)
    population: pd.Series = field(default_factory=pd.Series)
    title: str = ""
    measure: str = ""

    def __post_init__(self) -> None:
        """Give the optional parts one shape, whether they were fitted, read back or left out."""
        days, names = self.r.index, self.r.columns
        tables = {name: getattr(self, name) for name in (*schema.OPTIONAL_DAILY, *schema.NOWCAST)}
        given = {name for name, table in tables.items() if pd.notna(table.to_numpy()).any()}
        reports = sorted({day for name in given & {*schema.NOWCAST} for day in tables[name].index})
        rows = pd.DatetimeIndex(reports, name="date").as_unit(days.unit)
        parts: dict[str, Any] = {
            name: table.reindex(rows if name in schema.NOWCAST else days, columns=names).astype(
                float
            )
            if name in given
            else _blank(rows[:0], names)
            for name, table in tables.items()
        }
        for name, columns in {**schema.LONG, "groups": schema.GROUP_COLUMNS}.items():
            parts[name] = _long(getattr(self, name), columns)
        parts["territories"] = _described(self.territories)
        people = self.population.reindex(names if len(self.population) else names[:0])
        parts["population"] = people.astype(float).rename("population")
        if (delays := self.reporting_delays).empty:
            delays = _blank(names[:0], pd.Index(schema.DELAY_COLUMNS))
        else:
            delays = delays[[*schema.DELAY_COLUMNS]].reindex(names).astype(float)
        parts["reporting_delays"] = delays
        changes = len(self.serial_intervals) > 1
        parts["serial_intervals"] = dict(sorted(self.serial_intervals.items())) if changes else {}
        for name, part in parts.items():
            object.__setattr__(self, name, part)

    @property
    def dated_by(self) -> str:
        """What a date of R is: "infection" with a `delay`, and else "report", the counts' own."""
        return "infection" if self.delay else "report"

    @property
    def kind(self) -> str:
        """What the first signal is: "count", "rate", "share" or "concentration"."""
        return self.settings.get("kind", "count")

    @property
    def clusters(self) -> pd.Series:
        """Each territory's cluster, numbered by size from 1; 0 for one that is in none."""
        return self.territories["cluster"]

    @cached_property
    def laplacian(self) -> pd.DataFrame:
        """The labelled C × C Laplacian of `edges`."""
        names = self.r.columns
        source, target = (names.get_indexer(self.edges[end]) for end in ("source", "target"))
        graph = Graph(len(names), source, target, self.edges["weight"].to_numpy(dtype=float))
        return pd.DataFrame(graph.laplacian(), names, names)

    @cached_property
    def trend(self) -> pd.DataFrame:
        """Daily table of labels from "declining" to "growing"; "" where there is no estimate."""
        labels = trend_labels(self.p_growing.to_numpy())
        return pd.DataFrame(labels, self.r.index, self.r.columns, dtype=object)

    @cached_property
    def growth_rate(self) -> pd.DataFrame:
        """Daily table of the exponential growth rate per day that R and the interval imply."""
        changing = as_intervals(self.serial_intervals or self.serial_interval)
        intervals, regime = changing.in_force(self.r.index.to_numpy(), history=len(self.r))
        rate = growth_by_day(self.r.to_numpy().T, [x.weights for x in intervals], regime).T
        return pd.DataFrame(rate, self.r.index, self.r.columns)

    @cached_property
    def doubling_time(self) -> pd.DataFrame:
        """Daily table of the days that cases take to double; negative for the days to halve."""
        return np.log(2) / self.growth_rate

    @cached_property
    def latest(self) -> pd.DataFrame:
        """One row per territory, for the last day on which it has an estimate."""
        return self._latest_within(len(self.r))

    def _latest_within(self, days: int) -> pd.DataFrame:
        """Return `latest` as if R ended after this many days. The reports still run to the end."""
        dates, names = self.r.index, self.r.columns
        known = self.r.iloc[:days].notna().to_numpy()
        day, each = last_marked(known.T), np.arange(len(names))

        def on(name: str, day: Any) -> Any:
            return getattr(self, name).reindex(dates).to_numpy()[day, each]

        reported = self.reported.notna()
        if self.kind == "count":  # A zero that had to be filled in was no report.
            reported &= (self.reported != 0) | (self.repaired == 0)
        before, has_before = np.maximum(day - 7, 0), day >= 7
        columns = {
            "date": dates[day].where(known.any(axis=0)),
            **{name: on(name, day) for name in schema.ESTIMATES},
            "cluster": self.clusters,
            **{name: on(name, day) for name in schema.GROWTH_BOUNDS},
            "r_week_before": np.where(has_before, on("r", before), np.nan),
            "trend_week_before": np.where(has_before, on("trend", before), ""),
            "last_report": dates[last_marked(reported.to_numpy().T)].where(
                reported.any().to_numpy()
            ),
        }
        if len(self.population):
            week = self.reported.tail(7).where(reported.tail(7)).sum(min_count=1)
            columns["rate"] = week / self.population * 1e5 if self.kind == "count" else np.nan
        return pd.DataFrame(columns, names)

    def to_frame(self) -> pd.DataFrame:
        """Return every daily table in one, with a row per date and territory."""
        tables = {name: getattr(self, name) for name in schema.DAILY}
        return typed(long_form(tables, self.r.index, self.r.columns))


def _blank(index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """Without an array, pandas would build the columns one by one."""
    return pd.DataFrame(np.full((len(index), len(columns)), np.nan), index, columns)


def _long(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    if table.empty:
        return no_rows(columns)
    table = _described(table) if "description" in columns else table
    return typed(table[[*columns]]).reset_index(drop=True)


def _described(table: pd.DataFrame) -> pd.DataFrame:
    return table if "description" in table else table.assign(description="")


def trend_labels(p_growing: Floats) -> Any:
    """Put probabilities of R > 1 into words; NaN gets ""."""
    step = np.where(np.isnan(p_growing), -1, np.digitize(p_growing, _TREND_STEPS))
    return np.array([*_TRENDS, ""], dtype=object)[step]
