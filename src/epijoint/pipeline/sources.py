"""The signals that `estimate` is given, matched to the first one's territories and dates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats
from epijoint.errors import InputError, listing, suggest
from epijoint.model.delay import Delay, as_delay
from epijoint.nowcasting.nowcast import Nowcast
from epijoint.pipeline.settings import Settings, option
from epijoint.reading.counts.selection import Day, match_names, parse_day
from epijoint.reading.frames import CountTable, as_count_table
from epijoint.reading.signals.signal import Signal
from epijoint.signals import Concentration, Count, Rate, Share
from epijoint.text import plural


@dataclass(frozen=True, eq=False)
class Source:
    """One signal, whose `reports` end on `dates`, with a row for each territory of the first."""

    name: str
    signal: Signal
    dates: pd.DatetimeIndex
    reports: Count
    delay: Delay | None
    notes: list[str]
    warnings: list[str]

    @property
    def daily_unit(self) -> Floats:
        """What a case a day is worth: a level is the same by day as by week."""
        return self.reports.unit[:, 0] * (1 if self.reports.adds_up else self.reports.period)

    def by_day(self, values: Floats, days: pd.DatetimeIndex, other: float = np.nan) -> Floats:
        """Give each day the value of the report that covers it."""
        period = self.reports.period
        column = ((days - self.dates[0]).days.to_numpy() + period - 1) // period
        inside = (column >= 0) & (column < len(self.dates))
        return np.where(inside, values[:, np.where(inside, column, 0)], other)


def as_cases(signal: Signal, settings: Settings, given: Any) -> pd.DataFrame:
    """Return the table that stands for the first signal wherever counts are expected."""
    if signal.delay and given.delay is not None:
        raise InputError(f"The signal has its own delay. Drop that, or {option('delay')}.")
    if signal.kind == "count":
        return signal.table
    if not settings.automatic:
        raise InputError(f"A {signal.kind} needs the default's model, not {settings.name}.")
    for name in ("imported", "dispersion"):
        if getattr(given, name) is not None:
            raise InputError(f"{option(name)} is for counts, not a {signal.kind}. Drop it.")
    source = _source("", signal, list(signal.table), parse_day(given.end, "end"))
    cases = pd.DataFrame(source.reports.cases.T, source.dates, signal.table.columns)
    cases.attrs = signal.table.attrs
    return cases


def gather_sources(
    first: Any, further: Any, table: CountTable, delay: Delay | None, end: Day | None
) -> list[Source]:
    """Return all signals, the first one first; or none if there are only plain counts."""
    if further is not None and not isinstance(further, Mapping):
        raise InputError(
            "signals maps a name to a Signal, as in {'visits': Signal(table, 'share')}."
        )
    if not (further or isinstance(first, Signal)):
        return []
    if not isinstance(first, Signal):
        first = Signal(first.reported if isinstance(first, Nowcast) else first)
    named = {str(name): signal for name, signal in (further or {}).items()}
    name, last = "first " * (first.kind in named) + first.kind, parse_day(end, "end")
    sources = [replace(_source(name, first, table.names, last), delay=delay)]
    for name, signal in named.items():
        if not isinstance(signal, Signal):
            raise InputError(
                f"The signal {name!r} is a {type(signal).__name__}. Say what kind it is, with "
                "epijoint.Signal(table, kind) or epijoint.read_signal(file, kind)."
            )
        sources.append(_further(name, signal, table, delay, last))
    return sources


def _further(
    name: str, signal: Signal, table: CountTable, delay: Delay | None, end: int | None
) -> Source:
    labels, read = list(signal.table), signal.table.attrs["epijoint"]
    # Two single series are of the same place, whatever their columns are called.
    rows = np.zeros(1) if len(labels) == len(table.names) == 1 else match_names(labels, table.names)
    if (rows < 0).all():
        raise InputError(
            f"The signal {name!r} has no territory in common with the first: it has "
            f"{listing(labels, 3)}. {suggest(labels[0], table.names)} Name another column of "
            "territories, or rename them."
        )
    by_row = dict(zip(rows, labels, strict=True))
    source = _source(name, signal, [by_row.get(row) for row in range(len(table.names))], end)
    dates = source.dates[~np.isnan(source.reports.values).all(axis=0)]
    first, last = table.dates[0] - pd.Timedelta(days=6 * table.weekly), table.dates[-1]
    if not ((dates >= first) & (dates <= last)).any():
        raise InputError(
            f"The signal {name!r} has no date in common with the first: it runs from "
            f"{source.dates[0]:%Y-%m-%d} to {source.dates[-1]:%Y-%m-%d}, and the first from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. Check the dates, and {option('end')}."
        )
    notes = [*read.get("notes", ()), *source.notes]
    warnings = [*read.get("warnings", ()), *source.warnings]
    if unknown := [label for label, row in zip(labels, rows, strict=True) if row < 0]:
        warnings.append(f"Left out {listing(unknown)}, which the first signal does not have.")
    if dates[-1] > last:
        notes.append(f"Left out the dates after the first signal's last, {last:%Y-%m-%d}.")
    if delay and not signal.delay:
        notes.append("It has no delay of its own, and was given that of the first signal.")
    if signal.delay and not delay:
        warnings.append(
            "The first signal has no delay, so this one's counts from the first's dates and not "
            f"from infection. If it is from infection, give the first its {option('delay')} too."
        )
    notes, warnings = ([f"Signal {name!r}: {text}" for text in x] for x in (notes, warnings))
    return replace(source, delay=source.delay or delay, notes=notes, warnings=warnings)


def _source(name: str, signal: Signal, labels: list[Any], end: int | None) -> Source:
    """Take the columns with these labels, and no value after the `end`."""
    table = as_count_table(signal.table)
    period, dates, values = table.period, table.dates, signal.table
    if signal.kind == "concentration":
        period, dates = 1, pd.date_range(dates[0], dates[-1], unit=dates.unit, name="date")
    if name and signal.kind == "count":
        values = values.where(table.shares.T == 1)
    if end is not None:
        values = values.loc[: pd.Timestamp(np.datetime64(end, "D"))]

    def rows(frame: pd.DataFrame | None) -> Any:
        return None if frame is None else frame.reindex(dates, columns=labels).to_numpy(float).T

    reports: Count
    if signal.kind == "concentration":
        reports = Concentration(rows(values), 1, rows(signal.flow), rows(signal.detection_limit))
    elif signal.kind == "share":
        if signal.total is not None:
            total = signal.total.reindex_like(values).where(values.notna())
            values = (values / total if signal.unit == "count" else values).where(total != 0)
        whole = 100.0 if signal.unit == "percent" else 1.0
        reports = Share(rows(values), period, None if signal.total is None else rows(total), whole)
    else:
        reports = (Count if signal.kind == "count" else Rate)(rows(values), period)
    return Source(name, signal, dates, reports, as_delay(signal.delay), *_outliers(reports, labels))


def _outliers(reports: Count, labels: list[Any]) -> tuple[list[str], list[str]]:
    """Return a note of the values set aside, and a warning if a newest sample is among them."""
    count = int((np.isnan(reports.cases) & ~np.isnan(reports.values)).sum())
    if not count:
        return [], []
    if not isinstance(reports, Concentration):
        return [f"Took {plural(count, 'zero')} among large values for missing reports."], []
    note = f"Set aside {plural(count, 'sample')} far from those on both sides."
    last = -1 - np.isnan(reports.values[:, ::-1]).argmin(axis=1)
    newest = [labels[row] for row, day in enumerate(last) if reports.wild[row, day]]
    warning = (
        f"The newest sample of {listing(newest)} is far from the one before, and is set aside "
        "until the next confirms it."
    )
    return [note], [warning] * bool(newest)
