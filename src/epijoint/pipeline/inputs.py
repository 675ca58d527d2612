"""The arguments of `estimate` that are labelled by territory, matched to the counts by name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints, Mask
from epijoint.errors import InputError, listing, suggest
from epijoint.model.changing_interval import ChangingInterval, as_intervals
from epijoint.model.delay import Delay, as_delay
from epijoint.model.graph import Graph
from epijoint.nowcasting.nowcast import Nowcast
from epijoint.pipeline.completeness import as_completeness, cautions
from epijoint.pipeline.settings import PENALTIES, Settings, option
from epijoint.pipeline.sources import Source, as_cases, gather_sources
from epijoint.reading.frames import CountTable, as_count_table, carried_imports
from epijoint.reading.graphs import as_graph
from epijoint.reading.neighbours import as_neighbours
from epijoint.reading.signals.signal import Signal
from epijoint.repair.calendar import Holidays
from epijoint.result import Earlier, Result
from epijoint.storage.folder import read_folder

# A row is flagged as incomplete if less than this share of it is in.
_COMPLETE = 0.9


@dataclass(frozen=True, eq=False)
class Inputs:
    """The counts and what goes with them, in an order that the order of columns cannot change.

    Random choices fall on positions, so territories are sorted by their counts; `restore` gives
    the user's order back. `initial_r` has dates down and territories across. `completeness`
    is the share of each count that is in, and `completeness_error` the SD of its log. If
    `vouched`, the last row's is known, so a fall in it is real.
    """

    table: CountTable
    restore: Ints
    totals: Mask
    graph: Graph | None
    neighbours: Graph | None
    imported: Floats | None
    dispersion: Floats | None
    initial_r: pd.DataFrame | None
    earlier: Result | Earlier | None
    earlier_graph: Graph | None
    intervals: ChangingInterval
    delay: Delay | None
    nowcast: Nowcast | None
    completeness: Floats
    completeness_error: Floats
    vouched: bool
    outbreak_start: bool | str | None
    holidays: Holidays | None
    sources: list[Source]

    @property
    def kind(self) -> str:
        """What the first signal is. Unless it is counts, `table` has cases that stand for it."""
        return self.sources[0].signal.kind if self.sources else "count"

    @cached_property
    def rank(self) -> Ints:
        """Each territory's place in the order of the names."""
        return np.argsort(np.argsort(np.array(self.table.names, dtype=object)))

    @cached_property
    def incomplete(self) -> Mask:
        return self.completeness < _COMPLETE

    @cached_property
    def completed(self) -> Floats:
        """The counts as they are expected to become, with NaN for a row set aside."""
        if self.nowcast is not None:
            return _aligned(self.nowcast.cases, self.table, np.nan)
        return self.table.values / np.where(self.completeness > 0, self.completeness, np.nan)

    def penalties(self, settings: Settings) -> list[float | None]:
        """Return the user's λ, or else an earlier result's; None leaves one to the method."""
        earlier = self.earlier.penalties if self.earlier else {}
        given = ((getattr(settings, name), earlier.get(name)) for name in PENALTIES)
        return [reused if own is None else own for own, reused in given]


def gather(
    counts: Any,
    serial_interval: Any,
    settings: Settings,
    *,
    graph: Any,
    imported: Any,
    dispersion: Any,
    initial_r: Any,
    reuse: Any,
    outbreak_start: Any,
    holidays: Any,
    completeness: Any,
    delay: Any,
    neighbours: Any,
    signals: Any,
    end: Any,
) -> Inputs:
    """Check the counts, and everything that must agree with them."""
    if serial_interval is None and settings.preset == "paper":
        serial_interval = "covid-19"
    first = counts
    if isinstance(first, Signal):
        counts = as_cases(
            first, settings, end, delay=delay, imported=imported, dispersion=dispersion
        )
        delay = first.delay or delay
        if first.kind != "count" and outbreak_start is None:
            outbreak_start = False  # a level cannot show that it holds the first cases
    intervals, delay = as_intervals(serial_interval), as_delay(delay)
    _check_model_only(
        settings,
        outbreak_start=outbreak_start,
        holidays=holidays,
        delay=delay,
        neighbours=neighbours,
        signals=signals or None,
        draws=settings.draws or None,
    )
    nowcast = counts if isinstance(counts, Nowcast) else None
    counts = counts if nowcast is None else nowcast.reported
    given = as_count_table(counts, end)
    imported = carried_imports(counts, given) if imported is None else imported
    order = _canonical_order(given)
    table = replace(given, names=[given.names[i] for i in order], values=given.values[order])
    if (graph is None) == (settings.method == "fixed-graph"):
        raise InputError(
            f"Method fixed-graph needs a graph: give {option('graph')}."
            if graph is None
            else f"Method {settings.method} takes no graph. To use yours, set {option('method')} "
            "to fixed-graph."
        )
    earlier = None if reuse is None else _earlier(reuse, table, settings)
    shares, error = as_completeness(completeness, table), np.zeros(table.values.shape)
    if nowcast is not None:
        if shares.any(axis=0).sum() > (shares == 1).all(axis=0).sum():
            raise InputError(
                f"A nowcast has its own completeness, so {option('completeness')} can only set "
                "rows aside, with 0. To use your shares, give the counts without the nowcast."
            )
        shares *= _aligned(nowcast.completeness, table, 1.0)
        error = _aligned(nowcast.error, table, 0.0)
        notes = [note for note in nowcast.notes if note not in nowcast.warnings]
        table = replace(table, notes=list(dict.fromkeys([*table.notes, *notes])))
    vouched = nowcast is not None or bool(completeness is not None and shares[:, -1].all())
    warnings = [*table.warnings, *cautions(completeness, table)]
    if settings.automatic:
        shares *= table.shares
    elif (table.shares < 1).any():
        warnings.append(
            f"The file marks counts as incomplete, and {settings.name} takes them as they are."
        )
    if neighbours is not None:
        if settings.method != "joint":
            raise InputError(f"Only method joint has a use for {option('neighbours')}.")
        neighbours, unmatched = as_neighbours(neighbours, table.names)
        warnings += unmatched
    return Inputs(
        table=replace(table, warnings=warnings),
        neighbours=neighbours,
        restore=np.argsort(order),
        totals=np.isin(table.names, table.totals),
        graph=None if graph is None else as_graph(graph, table.names),
        imported=None if imported is None else _imported(imported, table),
        dispersion=None if dispersion is None else _dispersion(dispersion, given.names)[order],
        initial_r=None if initial_r is None else _initial_r(initial_r, table.names),
        earlier=earlier,
        earlier_graph=None if earlier is None else _earlier_graph(earlier, table.names),
        intervals=intervals,
        delay=delay,
        nowcast=nowcast,
        completeness=shares,
        completeness_error=error,
        vouched=vouched,
        outbreak_start=outbreak_start
        if outbreak_start in (None, "paper")
        else bool(outbreak_start),
        holidays=holidays,
        sources=gather_sources(first, signals, table, delay, end),
    )


def _check_model_only(settings: Settings, **given: Any) -> None:
    start = given["outbreak_start"]
    if not (
        isinstance(start, bool | np.bool_ | None) or (isinstance(start, str) and start == "paper")
    ):
        raise InputError(
            f"outbreak_start is True, False, 'paper', or None to decide from the counts, not "
            f"{start!r}. To begin on a date, use {option('start')}."
        )
    for name, value in given.items():
        if value is not None and not settings.automatic:
            raise InputError(
                f"{option(name)} needs the default's model, and {settings.name} takes the counts "
                "as they are. Drop one of the two."
            )


def _aligned(frame: pd.DataFrame, table: CountTable, missing: float) -> Floats:
    return frame.reindex(table.dates, columns=table.names).fillna(missing).to_numpy().T


def _canonical_order(table: CountTable) -> Ints:
    """Sort by the first counts, which later data cannot change, and then by name."""
    values = np.nan_to_num(table.values, nan=-0.5)
    return np.array(sorted(range(len(values)), key=lambda i: (values[i].tobytes(), table.names[i])))


def _check_names(found: Any, names: list[str], what: str) -> None:
    known = set(names)
    if unknown := [name for name in found if name not in known]:
        raise InputError(
            f"{what} {listing(unknown)}, which the counts do not have. {suggest(unknown[0], names)}"
        )


def _imported(imported: Any, table: CountTable) -> Floats:
    cases = as_count_table(imported)
    names = table.names if len(table.names) == len(cases.names) == 1 else cases.names
    _check_names(names, table.names, "The imported cases name")
    frame = pd.DataFrame(cases.values, names, cases.dates).fillna(0)
    inside = frame.loc[:, (cases.dates >= table.dates[0]) & (cases.dates <= table.dates[-1])]
    if table.weekly and not inside.columns.isin(table.dates).all():
        raise InputError("The counts are weekly, so give imported cases for the same weeks.")
    values = frame.reindex(index=table.names, columns=table.dates, fill_value=0.0).to_numpy()
    wrong = np.argwhere((values < 0) | ((values > table.values) & (values > 0)))
    if wrong.size:
        row, day = wrong[0]
        raise InputError(
            f"{table.names[row]!r} has {values[row, day]:g} imported cases on "
            f"{table.dates[day]:%Y-%m-%d}, out of {table.values[row, day]:g} in all. The counts "
            "must include the imported cases: add them, or correct that day."
        )
    return values


def _dispersion(dispersion: Any, names: list[str]) -> Floats:
    if isinstance(dispersion, Mapping | pd.Series):
        by_name = {str(name): value for name, value in dispersion.items()}
        if missing := [name for name in names if name not in by_name]:
            raise InputError(f"No dispersion is given for {listing(missing)}. Give one for each.")
        dispersion = [by_name[name] for name in names]
    try:
        values = np.broadcast_to(np.asarray(dispersion, dtype=float), len(names))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not ((values >= 1e-12) & (values <= 1e12)).all():
        raise InputError(
            "The dispersion must be one number above 0, from 1e-12 to 1e12, or one for each of the "
            f"{len(names)} territories."
        )
    return values


def _initial_r(initial_r: Any, names: list[str]) -> pd.DataFrame:
    if not (isinstance(initial_r, pd.DataFrame) and isinstance(initial_r.index, pd.DatetimeIndex)):
        raise InputError(
            "initial_r must be a DataFrame like a result's r, with dates as its index."
        )
    start = as_count_table(initial_r)
    _check_names(start.names, names, "initial_r names")
    if (start.values < 0).any():
        raise InputError("initial_r holds a negative value. R starts at 0.")
    return pd.DataFrame(start.values.T, start.dates, start.names).reindex(columns=names)


def _earlier(reuse: Any, table: CountTable, settings: Settings) -> Result | Earlier:
    earlier = reuse if isinstance(reuse, Result | Earlier) else read_folder(reuse, Earlier)
    for name in ("preset", "method"):
        if earlier.settings[name] != getattr(settings, name):
            raise InputError(
                f"The result to reuse has {name} {earlier.settings[name]}, so its penalties do not "
                f"suit {name} {getattr(settings, name)}. Use the same, or drop {option('reuse')}."
            )
    if not earlier.r.columns.isin(table.names).any():
        raise InputError(
            "The result to reuse has no territory in common with these counts. Check the folder, "
            f"or drop {option('reuse')}."
        )
    return earlier


def _earlier_graph(earlier: Result | Earlier, names: list[str]) -> Graph:
    """Return the earlier edges among the territories that are still there."""
    ends = (pd.Index(names).get_indexer(earlier.edges[end]) for end in ("source", "target"))
    first, second = np.sort(list(ends), axis=0)
    return Graph(len(names), first, second, earlier.edges["weight"].to_numpy()).keep(first >= 0)
