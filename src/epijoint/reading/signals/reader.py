"""From a file to levels by date and territory, which unlike counts are never added up."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.numbers import NOT_DETECTED
from epijoint.reading.counts import renaming, strata
from epijoint.reading.counts.selection import pick_dates, pick_territories
from epijoint.reading.counts.spacing import (
    date_index,
    day_numbers,
    place_on_calendar,
    sampling_days,
)
from epijoint.reading.files.source import Source
from epijoint.reading.grid import Grid
from epijoint.reading.layout import layouts
from epijoint.reading.layout.columns import holds_numbers
from epijoint.reading.layout.filters import as_texts
from epijoint.reading.layout.joining import open_table
from epijoint.reading.ledger import Ledger
from epijoint.reading.limits import check_size, within_memory
from epijoint.reading.options import COUNT, TERRITORY, Options, where_option
from epijoint.reading.reader import as_options
from epijoint.text import plural, sort_key

PERCENT = v.Words("% pct percent* porcent* pourcent* prozent*")
_NAMES = {
    "rate": v.Words("rate* per *inzidenz* incidence taux tasa taxa tasso index avg average mean"),
    "share": v.Words("% pct percent* porcent* pourcent* prozent* share proportion positivi*"),
    "concentration": v.Words("conc* *konzentration* copies gc gcl load viruslast rna"),
}
_ASIDE = v.Words("lod loq limit lower upper population")
_REPLICATE = v.Words("replicate* rep sample result detect* run well")


@within_memory()
def read_levels(
    source: Source, kind: str, beside: Mapping[str, str], crop: bool = True, **given: Any
) -> dict[str, pd.DataFrame]:
    """Return the ``table`` of values, and one for each column that ``beside`` names.

    ``given`` holds the options of `read_counts`.
    """
    options, notes = _options(kind, given), Ledger()
    grid, across = open_table(source, notes, options.encoding, options.sheets)
    options = options.among(grid.names)
    plain, limits = _without_marks(grid, kind)
    if not (options.count or options.wide or across):
        options = replace(options, count=_column(plain, kind, beside))
    read = partial(_levels, across=across, kind=kind)
    table = read(plain, options, notes)
    tables = {role: read(plain, _beside(grid, options, x), Ledger()) for role, x in beside.items()}
    if limits is not None and "detection_limit" not in tables:
        written = read(limits, options, Ledger())
        tables["detection_limit"] = written.where((table == 0) & (written > 0))
    names = list(table.columns)
    rows = pick_territories(names, options.territories, options.exclude)
    days = day_numbers(table.index)
    table = table.iloc[pick_dates(days, options.start, options.end) if crop else slice(None), rows]
    named = [options.count or "", *(x for own in options.where.values() for x in as_texts(own))]
    cells = grid.column(grid.find(options.count)).labels if options.count else grid.texts
    named += ["%"] * any(re.fullmatch(r"[\d., ]+%", cell) for cell in cells)
    table.attrs["epijoint"] = {"notes": list(notes), "warnings": list(notes.warnings)}
    table.attrs["epijoint"]["measure"] = " ".join(named).strip()
    return {"table": table} | tables


def _options(kind: str, given: dict[str, Any]) -> Options:
    for name in ("cumulative", "line_list"):
        if given.pop(name, None):
            raise InputError(f"--{name.replace('_', '-')} is for counts, not a {kind}. Drop it.")
    if given.get("duplicates") == "sum":
        raise InputError(f"A {kind} cannot be added up. Use --duplicates first or last.")
    return as_options(**given, line_list=False)


def _column(grid: Grid, kind: str, beside: Mapping[str, str]) -> str | None:
    """Return the column whose name says that it is of this kind, or leave it to the layout."""
    numeric = [name for j, name in enumerate(grid.names) if holds_numbers(grid, j)] or grid.names
    found = [name for name in numeric if _NAMES[kind].found_in(name) and not _ASIDE.found_in(name)]
    found = [name for name in found if name not in beside.values()]
    if len(found) > 1:
        raise InputError(
            f"Several columns may hold the {kind}: {listing(found)}. Pick one with {COUNT}, or "
            "say --wide if each is a territory."
        )
    return found[0] if found else None


def _beside(grid: Grid, options: Options, name: str) -> Options:
    """Point at another column or, in a file with a row per measure, at other rows."""
    for key in () if name in grid.names else options.where:
        if name in grid.column(grid.find(key)).labels:
            return replace(options, where={**options.where, key: name})
    return replace(options, count=grid.names[grid.find(name)])


def _without_marks(grid: Grid, kind: str) -> tuple[Grid, Grid | None]:
    """Drop signs of percent, and write 0 for "<LOD". The second grid has 500 for "<500"."""
    if kind != "concentration":
        # A rate out of nobody is written as infinite.
        bare = [re.sub(r"(?<=\d) ?%$|^-?[Ii]nf$", "", text) for text in grid.texts]
        return replace(grid, texts=np.array(bare, dtype=object)), None
    found = [NOT_DETECTED.fullmatch(text) for text in grid.texts]
    if not any(found):
        return grid, None
    marked = np.array([bool(mark) for mark in found])[grid.codes]
    rest = replace(grid, codes=np.where(marked, 0, grid.codes))
    # In a column of names, ND is North Dakota.
    marked &= [holds_numbers(rest, j) or not rest.codes[:, j].any() for j in range(grid.width)]
    codes = np.where(marked, grid.codes + len(found), grid.codes)
    limits = [mark["limit"] or "0" if mark else "" for mark in found]
    plain, written = (
        replace(grid, codes=codes, texts=np.array([*grid.texts, *texts], dtype=object))
        for texts in (["0"] * len(found), limits)
    )
    return plain, written if set(limits) - {"", "0"} else None


def _levels(grid: Grid, options: Options, notes: Ledger, across: bool, kind: str) -> pd.DataFrame:
    sampled = kind == "concentration"
    layout = layouts.read_layout(grid, across, options, notes)
    records = renaming.settle_names(layout.records, options, notes, listed=False)
    # Told to add up, the stage keeps every sample of a day, and says what tells them apart.
    keeping = replace(options, duplicates=options.duplicates or ("sum" if sampled else None))
    said = Ledger()
    records = strata.resolve(records, keeping, said, long=False)
    notes += [note for note in said if not note.startswith(("Summed", "Added"))]
    for key in records.keys:
        if not (sampled and (options.filters(key.name) or _REPLICATE.found_in(key.name))):
            raise InputError(
                f"Rows share a date and a territory, and differ in {key.name!r}: "
                f"{listing(key.labels, 6)}. A {kind} cannot be added up: keep one with "
                f"{where_option(key.name, key.labels[0])}, or name the places with {TERRITORY}."
            )
    records = records.melt()
    if records.shares is not None and (unfinished := records.shares < 1).any():
        records.values[unfinished] = np.nan
        notes.append(f"Left out {plural(int(unfinished.sum()), 'value')} marked as incomplete.")
    if sampled and not (layout.weeks or options.week_date or v.WEEK.found_in(layout.date_name)):
        days, dates = records.when, sampling_days(np.unique(records.when))
    else:
        dates, slots, _ = place_on_calendar(records.when, layout, options, notes)
        days = dates[slots]
    names = records.place.labels
    check_size(len(names), len(dates))
    cells = pd.Series(records.values[:, 0]).groupby([days, records.place.codes])
    if several := int((cells.count() > 1).sum()):
        notes.append(f"Took the mean of several samples on {plural(several, 'day')}.")
    # A negative value must not hide in a mean.
    table = cells.mean().where(cells.min() >= 0, cells.min()).unstack().reindex(dates)
    table = table.set_axis(date_index(dates)).set_axis(names, axis=1)
    if options.absent == "zero" or options.blank == "zero":
        listed = cells.size().unstack().reindex(dates).notna().to_numpy()
        zero = np.where(listed, options.blank == "zero", options.absent == "zero")
        table = table.mask(table.isna() & zero, 0.0)
    return table[sorted(names, key=sort_key)] if records.place.name else table
