"""From a file to new cases per date and territory."""

from typing import Any

import numpy as np
import pandas as pd

from epijoint.errors import InputError, listing
from epijoint.tables.dates import read_dates, split_date
from epijoint.tables.formats import parse
from epijoint.tables.grid import Grid
from epijoint.tables.numbers import is_blank, plain, read_numbers
from epijoint.tables.options import COUNT, Options
from epijoint.tables.selection import as_texts, parse_day, pick_dates, pick_territories
from epijoint.tables.source import Source, read_bytes
from epijoint.tables.spacing import calendar, date_index
from epijoint.tables.text import restore
from epijoint.tables.totals import find_totals
from epijoint.tables.vocabulary import CASES, place_level


def read_counts(
    source: Source,
    *,
    territory: str | None = None,
    count: str | None = None,
    cumulative: bool | None = None,
    territories: Any = None,
    exclude: Any = None,
    start: Any = None,
    end: Any = None,
    **others: Any,
) -> pd.DataFrame:
    """Read a plain long or wide table as new cases, one column per territory."""
    if given := [name for name, value in others.items() if value]:
        raise InputError(f"These options are not available yet: {listing(given)}.")
    notes: list[str] = []
    grid = parse(read_bytes(source), notes)
    body = np.flatnonzero(grid.codes.any(axis=1))[1:]
    grid = Grid(grid.codes[body], grid.texts, grid.lines[body], grid.row(0), grid.delimiter)
    table = _table(grid, territory, count, notes)
    days, _ = calendar(table.index.to_numpy())
    table = table.reindex(days)
    steps = table.diff().to_numpy()
    if cumulative is None:
        cumulative = len(table) > 30 and (steps < 0).sum() < 0.05 * (steps > 0).sum()
    values = (steps if cumulative else table.to_numpy()).T
    names = [restore(name) for name in table.columns]
    totals = find_totals(names, values)
    rows = pick_territories(names, as_texts(territories), as_texts(exclude))
    window = pick_dates(days, parse_day(start, "start"), parse_day(end, "end"))
    kept = [names[row] for row in rows]
    counts = pd.DataFrame(values[rows, window].T, index=date_index(days[window]), columns=kept)
    totals = [name for name in totals if name in kept and not territories]
    counts.attrs["epijoint"] = {"notes": notes, "totals": totals, "line_list": False}
    return counts


def _table(grid: Grid, territory: str | None, count: str | None, notes: list[str]) -> pd.DataFrame:
    names = list(grid.names)
    places = [(level, j) for j, n in enumerate(names) if (level := place_level(n)) is not None]
    place = grid.find(territory) if territory else min(places, default=(0, None))[1]
    across = [j for j, name in enumerate(names) if split_date(name)]
    if len(across) > 2:
        days = read_dates([names[j] for j in across], "", Options(), notes).days
        table = pd.DataFrame(read_numbers(grid, across, None, notes), columns=days)
        return table.groupby(grid.texts[grid.codes[:, place or 0]]).sum(min_count=1).T.sort_index()
    first = grid.row(0)
    dates = grid.column(next(j for j, cell in enumerate(first) if split_date(cell)))
    days = read_dates(dates.labels, dates.name, Options(), notes).days[dates.codes]
    numeric = [j for j, cell in enumerate(first) if plain(cell) or is_blank(cell)]
    if len(dates.labels) == len(days):
        cells = read_numbers(grid, numeric, None, notes)
        return pd.DataFrame(cells, index=days, columns=[names[j] for j in numeric]).sort_index()
    found = [grid.find(count)] if count else [j for j in numeric if CASES.found_in(names[j])]
    if len(found := found or numeric) != 1:
        raise InputError(f"Name the column of counts with {COUNT}.")
    keys = [days, grid.texts[grid.codes[:, 1 if place is None else place]]]
    return pd.Series(read_numbers(grid, found, None, notes)[:, 0], index=keys).unstack()
