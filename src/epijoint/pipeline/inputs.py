"""The arguments of `estimate`, checked and matched to the counts."""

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
from epijoint.pipeline.draws import check_memory
from epijoint.pipeline.groups import Groups, gather_groups
from epijoint.pipeline.settings import PENALTIES, Settings, option
from epijoint.pipeline.sources import Source, as_cases, gather_sources
from epijoint.pipeline.window import Window, cut
from epijoint.reading.frames import CountTable, as_count_table, carried_imports
from epijoint.reading.graphs import as_graph
from epijoint.reading.neighbours import as_neighbours
from epijoint.reading.signals.signal import Signal
from epijoint.repair.calendar import Holidays, lasting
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
    `vouched`, the last row's is known, so a fall in it is real. `set_aside` marks the counts
    that the user does not trust at all.
    """

    settings: Settings
    window: Window
    groups: Groups
    table: CountTable
    restore: Ints
    totals: Mask
    graph: Graph | None
    neighbours: Graph | None
    imported: Floats | None
    dispersion: Floats | None
    initial_r: pd.DataFrame | None
    earlier: Result | Earlier | None
    intervals: ChangingInterval
    delay: Delay | None
    nowcast: Nowcast | None
    completeness: Floats
    completeness_error: Floats
    set_aside: Mask
    vouched: bool
    outbreak_start: bool | str | None
    holidays: Holidays | None
    sources: list[Source]

    @property
    def kind(self) -> str:
        """What the first signal is. Unless it is counts, `table` has cases that stand for it."""
        return self.sources[0].signal.kind if self.sources else "count"

    @cached_property
    def names(self) -> np.ndarray:
        return np.array(self.table.names, dtype=object)

    @cached_property
    def rank(self) -> Ints:
        """Each territory's place in the order of the names."""
        return np.argsort(np.argsort(self.names))

    @cached_property
    def incomplete(self) -> Mask:
        return self.completeness < _COMPLETE

    @cached_property
    def completed(self) -> Floats:
        """The counts as they are expected to become: a nowcast's, or NaN for a row set aside."""
        if self.nowcast is not None:
            return _aligned(self.nowcast.cases, self.table, np.nan)
        return self.table.values / np.where(self.completeness > 0, self.completeness, np.nan)

    @property
    def earlier_graph(self) -> Graph | None:
        """The earlier edges among the territories that are still there."""
        if self.earlier is None:
            return None
        edges, names = self.earlier.edges, pd.Index(self.table.names)
        first, second = np.sort([names.get_indexer(edges[end]) for end in ("source", "target")], 0)
        return Graph(len(names), first, second, edges["weight"].to_numpy()).keep(first >= 0)

    def penalties(self) -> list[float | None]:
        """Return the user's λ, or else an earlier result's; None leaves one to the method."""
        earlier = self.earlier.penalties if self.earlier else {}
        given = ((getattr(self.settings, name), earlier.get(name)) for name in PENALTIES)
        return [reused if own is None else own for own, reused in given]


def gather(given: Any) -> Inputs:
    """Check the arguments of `estimate`, which are the attributes of `given`."""
    settings, counts, delay = Settings.checked(given), given.counts, given.delay
    interval, outbreak_start, end = given.serial_interval, given.outbreak_start, given.end
    if interval is None and settings.preset == "paper":
        interval = "covid-19"
    if isinstance(first := counts, Signal):
        counts, delay = as_cases(first, settings, given), first.delay or delay
        if first.kind != "count" and outbreak_start is None:
            outbreak_start = False  # a level cannot show that it holds the first cases
    intervals, delay = as_intervals(interval), as_delay(delay)
    _check_uses(settings, given, delay)
    nowcast = counts if isinstance(counts, Nowcast) else None
    counts = counts if nowcast is None else nowcast.reported
    unsorted = as_count_table(counts, end)
    imported = carried_imports(counts, unsorted) if given.imported is None else given.imported
    order = _canonical_order(unsorted)
    names = [unsorted.names[i] for i in order]
    table = replace(unsorted, names=names, values=unsorted.values[order])
    earlier = None if given.reuse is None else _earlier(given.reuse, table, settings)

    stated, neighbours = given.completeness, None
    shares, error = as_completeness(stated, table), np.zeros(table.values.shape)
    set_aside = shares == 0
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
    vouched = nowcast is not None or bool(stated is not None and shares[:, -1].all())
    warnings = [*table.warnings, *cautions(stated, table)]
    if settings.automatic:
        shares *= table.shares
    elif (table.shares < 1).any():
        warnings.append(
            f"The file marks counts as incomplete, and {settings.name} takes them as they are."
        )
    if given.neighbours is not None:
        neighbours, unmatched = as_neighbours(given.neighbours, names)
        warnings += unmatched

    sources = gather_sources(first, given.signals, table, delay, end)
    window = cut(table, intervals, settings, given.start, end)
    if delay:
        delay.check_within(len(window.dates))
    check_memory(settings.draws, len(names), len(window.shown_dates))
    totals, kind = np.isin(names, table.totals), sources[0].signal.kind if sources else "count"
    reported, gamma = table.values[:, window.columns], given.dispersion
    groups = gather_groups(given.groups, given.population, names, reported, totals, kind)
    if kind != "count":  # Groups add up the first signal in its own unit.
        groups = replace(groups, weights=groups.weights * sources[0].daily_unit)
    return Inputs(
        settings=settings,
        window=window,
        groups=groups,
        table=replace(table, warnings=warnings),
        neighbours=neighbours,
        restore=np.argsort(order),
        totals=totals,
        graph=None if given.graph is None else as_graph(given.graph, names),
        imported=None if imported is None else _imported(imported, table),
        dispersion=None if gamma is None else _dispersion(gamma, unsorted.names)[order],
        initial_r=None if given.initial_r is None else _initial_r(given.initial_r, names),
        earlier=earlier,
        intervals=intervals,
        delay=delay,
        nowcast=nowcast,
        completeness=shares,
        completeness_error=error,
        set_aside=set_aside,
        vouched=vouched,
        outbreak_start=bool(outbreak_start) if outbreak_start in (0, 1) else outbreak_start,
        holidays=lasting(given.holidays),
        sources=sources,
    )


def _check_uses(settings: Settings, given: Any, delay: Delay | None) -> None:
    """Refuse an argument that the method has no use for."""
    start = given.outbreak_start
    if not (
        isinstance(start, bool | np.bool_ | None) or (isinstance(start, str) and start == "paper")
    ):
        raise InputError(
            f"outbreak_start is True, False, 'paper', or None to decide from the counts, not "
            f"{start!r}. To begin on a date, use {option('start')}."
        )
    used = vars(given) | {"delay": delay, "signals": given.signals or None}
    used["draws"] = settings.draws or None
    for name in "outbreak_start", "holidays", "delay", "neighbours", "signals", "draws":
        if used[name] is not None and not settings.automatic:
            raise InputError(
                f"{option(name)} needs the default's model, and {settings.name} takes the counts "
                "as they are. Drop one of the two."
            )
    if (given.graph is None) == (settings.method == "fixed-graph"):
        raise InputError(
            f"Method fixed-graph needs a graph: give {option('graph')}."
            if given.graph is None
            else f"Method {settings.method} takes no graph. To use yours, set {option('method')} "
            "to fixed-graph."
        )
    if given.neighbours is not None and settings.method != "joint":
        raise InputError(f"Only method joint has a use for {option('neighbours')}.")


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
    return start.frame().reindex(columns=names)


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
