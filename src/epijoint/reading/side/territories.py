"""What is known of each territory: its population, its groups, its code at a forecast hub."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epijoint.errors import InputError, listing, suggest
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.counts.selection import match_names
from epijoint.reading.grid import Codes, Grid, Values
from epijoint.reading.layout.columns import holds_numbers
from epijoint.reading.layout.filters import as_texts
from epijoint.reading.side.tables import about, is_file, read_side_table, side_numbers, with_names
from epijoint.text import fold, restore

_GROUP = v.Words("group* gruppe* grupo* gruppo groep*")


def read_population(given: Any, territories: Sequence[str]) -> pd.Series:
    """Return the population of each territory, or NaN, from a Series, a mapping or a table."""
    with about("populations", given):
        grid, place, rows = _by_territory(given, territories, "population")
        numeric = [j for j in range(len(grid.names)) if j != place and holds_numbers(grid, j)]
        named = [j for j in numeric if v.POPULATION.found_in(grid.names[j])] or numeric
        named = [j for j in named if fold(grid.names[j]) == "population"] or named
        if len(named) != 1:
            raise InputError(
                f"The columns are {listing(grid.names)}. Give one column of numbers the name "
                "'population'."
            )
        lacking = {fold(name): name for at, name in enumerate(territories) if at not in rows}
        spare = [x for x in grid.texts[grid.codes[rows < 0, place]] if not re.search(r"\d", x)]
        for name in spare[:200]:
            if near := difflib.get_close_matches(fold(name), lacking, 1, 0.85):
                raise InputError(
                    f"There is a row for {name!r}, and none for {lacking[near[0]]!r}. If they are "
                    "one place, name it as the counts do. If not, delete that row."
                )
        grid, rows = grid.take(rows >= 0), rows[rows >= 0]
        people = pd.Series(_people(grid, named[0]), [territories[row] for row in rows]).dropna()
        if (twice := people.groupby(level=0).nunique() > 1).any():
            raise InputError(f"{twice.idxmax()!r} has several populations. Keep one row for it.")
    return people.groupby(level=0).first().reindex(territories).rename("population")


def read_groups(given: Any, territories: Sequence[str]) -> dict[str, list[str]]:
    """Return the territories of each group, which may overlap.

    ``given`` maps groups to territories, or is a Series or a table from territory to group.
    """
    with about("groups", given):
        if isinstance(given, Mapping):
            pairs = [(name, group) for group, names in given.items() for name in as_texts(names)]
            given = pd.DataFrame(pairs, columns=["territory", "group"])
        grid, place, rows = _by_territory(given, territories, "group")
        others = [j for j in range(len(grid.names)) if j != place]
        # A territory's other names and codes differ from row to row, and a group's do not.
        shared = [j for j in others if len(grid.column(j).labels) < len(rows)]
        named = [j for j in others if _GROUP.found_in(grid.names[j])] or shared or others
        if len(named) != 1:
            raise InputError(f"The columns are {listing(grid.names)}. Call one of them 'group'.")
    groups: dict[str, dict[str, None]] = {}
    members, column = grid.texts[grid.codes[:, place]], grid.column(named[0]).respelled()
    for row, name, code in zip(rows, members, column.codes, strict=True):
        group = column.labels[code]
        if group and row >= 0:
            groups.setdefault(restore(group), {})[territories[row]] = None
        elif group and name:
            raise InputError(
                f"The group {group!r} has {name!r}, which the counts lack. "
                f"{suggest(name, territories)} Correct it, or take it out of the group."
            )
    return {group: list(members) for group, members in groups.items()}


def read_locations(given: Any, territories: Sequence[str]) -> pd.DataFrame:
    """Return a hub's rows for those territories that it has, by code, name or abbreviation.

    The index holds the territories. ``population`` is a number, and all else is text.
    """
    with about("locations", given):
        grid, _, best = _by_territory(given, territories, "location")
        names = [fold(name) for name in grid.names]
        if "location" not in names:
            raise InputError(f"The columns are {listing(grid.names)}. Call the codes 'location'.")
        table = pd.DataFrame(grid.texts[grid.codes], columns=names)
        if "population" in names:
            table["population"] = _people(grid, names.index("population"))
    # The nation may go by its code where the states go by their names.
    worded = [j for j, name in enumerate(names) if not holds_numbers(grid, j) or name == "location"]
    columns = [best, *(match_names(grid.texts[grid.codes[:, j]], territories) for j in worded)]
    found = {at: row for rows in columns[::-1] for row, at in enumerate(rows) if at >= 0}
    index = pd.Index([territories[at] for at in sorted(found)], name="territory")
    return table.iloc[[found[at] for at in sorted(found)]].set_axis(index)


def _by_territory(given: Any, territories: Sequence[str], name: str) -> tuple[Grid, int, Codes]:
    """Return a table, its column of territories, and each row's position among them or -1."""
    if isinstance(given, Mapping | pd.Series):
        given = pd.Series(given).rename(name).rename_axis("territory").reset_index()
    elif isinstance(given, pd.DataFrame):
        given = given if isinstance(given.index, pd.RangeIndex) else given.reset_index()
    elif not is_file(given):
        raise InputError(f"Give a Series by territory or a file, not a {type(given).__name__}.")
    grid = with_names(read_side_table(given, territories))
    found = [match_names(grid.texts[codes], territories) for codes in grid.codes.T]
    sizes = [len(set(rows.tolist()) - {-1}) for rows in found]
    if not any(sizes):
        first = grid.row(0)[0] if len(grid.codes) else ""
        raise InputError(f"No row names a territory of the counts. {suggest(first, territories)}")
    return grid, sizes.index(max(sizes)), found[sizes.index(max(sizes))]


def _people(grid: Grid, column: int) -> Values:
    people = side_numbers(grid, [column], whole=True)[:, 0]
    if (people <= 0).any():
        row = int(np.argmax(people <= 0))
        raise InputError(
            f"Line {grid.lines[row]} has a population of {people[row]:g}. Correct it, or leave "
            "the cell empty."
        )
    return people
