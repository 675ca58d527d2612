"""Read pairs of territories with their weights, from an edge list or a labelled matrix."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epijoint.errors import InputError, listing
from epijoint.reading.cells.numbers import plain, read_numbers
from epijoint.reading.cells.vocabulary import Words
from epijoint.reading.counts.selection import match_names
from epijoint.reading.grid import Codes, Grid, Values
from epijoint.reading.layout.columns import holds_numbers
from epijoint.reading.side.tables import is_file, read_side_table, side_numbers, with_names
from epijoint.text import fold

FORMS = (
    "Give an edge list (source, target and optionally weight), a NetworkX graph, or a matrix with "
    "the territories' names on both sides."
)
_ENDS = Words("source target from to origin* dest*")
_WEIGHT = Words("weight* flow* trips commuters")
_DISTANCE = Words("dist distance* km miles")


class Edges(NamedTuple):
    """Each edge's ends are positions among the labels. Of a ``matrix``, zeros are not listed."""

    labels: list[str]
    source: Codes
    target: Codes
    weight: Values
    matrix: bool = False


def read_edges(given: Any, names: Sequence[str], *, flows: bool) -> Edges:
    """Take a file, a DataFrame, a NetworkX graph or tuples. ``flows`` may be counts of people."""
    if isinstance(given, pd.DataFrame) and _is_labelled(given, names, flows):
        try:
            return _from_matrix(given.index, given.columns, given.to_numpy(float, na_value=np.nan))
        except (TypeError, ValueError):
            given = given.reset_index()  # so that the table's reader names the cell
    if is_file(given) or isinstance(given, pd.DataFrame):
        grid = read_side_table(given, names)
        if not grid.names and "0" not in names and grid.row(0) == ["0", "1"]:  # pandas' header
            grid = grid.take(slice(1, None))
        gaps = flows and not is_file(given)  # as in a stacked matrix
        return _as_matrix(grid, names, flows) or _as_list(with_names(grid), names, flows, gaps)
    if isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
        raise InputError(f"The array has no names, and without names it fits no territory. {FORMS}")
    if callable(getattr(given, "edges", None)):
        given = given.edges(data="weight", default=1)
    try:
        rows = [() if isinstance(row, str) else tuple(row) for row in given]
        edges = [(*row, 1) if len(row) == 2 else row for row in rows]
        weights = [float(w.replace(",", ".") if isinstance(w, str) else w) for _, _, w in edges]
    except (TypeError, ValueError):
        raise InputError(f"The edges cannot be read. {FORMS}") from None
    return _from_ends([e[0] for e in edges], [e[1] for e in edges], np.array(weights))


def check_weights(edges: Edges) -> None:
    wrong = ~np.isfinite(edges.weight) | (edges.weight < 0)
    if (wrong := wrong & (edges.source != edges.target)).any():
        k = wrong.argmax()
        source, target = edges.labels[edges.source[k]], edges.labels[edges.target[k]]
        raise InputError(
            f"The weight from {source!r} to {target!r} is {edges.weight[k]:g}. Give a number of 0 "
            "or more: a negative weight has no meaning."
        )


def _is_labelled(frame: pd.DataFrame, names: Sequence[str], flows: bool) -> bool:
    if isinstance(frame.columns, pd.RangeIndex):  # territories 0, 1, 2, or no header
        numbered = frame.columns.equals(frame.index) and {*map(str, frame.columns)} <= {*names}
        return numbered and not flows
    return _is_matrix(frame.index, frame.columns, names)


def _is_matrix(rows: Any, columns: Any, names: Sequence[str]) -> bool:
    shared = {*match_names(rows, names)} & {*match_names(columns, names)} - {-1}
    return len(shared) > 1 or {*map(str, rows)} == {*map(str, columns)}


def _as_matrix(grid: Grid, names: Sequence[str], flows: bool) -> Edges | None:
    """Read a table with territories in its first or its last column, and along its top."""
    # A header of numeric codes looks like a row.
    top, body = (grid.names, grid) if grid.names else (grid.row(0), grid.take(slice(1, None)))
    for j in (0, grid.width - 1):
        if not grid.names and (match_names([top[j]], names)[0] >= 0 or (j and plain(top[j]))):
            continue
        labels = body.texts[body.codes[:, j]].tolist()
        known = (match_names(top, labels) >= 0) | (match_names(top, names) >= 0)
        columns = [k for k in np.flatnonzero(known).tolist() if k != j]
        if len(columns) > 1 and _is_matrix(labels, heads := [top[k] for k in columns], names):
            return _from_matrix(labels, heads, _numbers(replace(body, names=top), columns, flows))
    return None


def _as_list(grid: Grid, names: Sequence[str], flows: bool, gaps: bool) -> Edges:
    folded = [fold(name) for name in grid.names]
    columns = range(not folded[0], grid.width)  # an unnamed first column numbers the rows
    found = [(match_names(grid.column(j).labels, names) >= 0).any() for j in range(grid.width)]
    ends = [j for j in columns if found[j] and _ENDS.found_in(grid.names[j])]
    if len(ends) != 2:
        if sum(found[j] and not holds_numbers(grid, j) for j in columns) > 2:
            raise InputError(f"More than two columns name territories. {FORMS}")
        ends = sorted(columns, key=lambda j: not found[j])[:2]
    if len(ends) != 2:
        raise InputError(f"The table has one column. {FORMS}")
    rest = [j for j in columns if j not in ends and holds_numbers(grid, j)]
    rest = [j for j in rest if _WEIGHT.found_in(grid.names[j])] or rest
    if "weight" in folded or (not flows and grid.width > 3 and {"source", "target"} <= {*folded}):
        rest = [j for j in columns if folded[j] == "weight"]
    distant = flows and any(_DISTANCE.found_in(grid.names[j]) for j in rest)
    if any(found) and (len(rest) > 1 or distant):
        raise InputError(
            f"Cannot take a weight from {listing(grid.names[j] for j in rest)}. Call the column "
            "that is larger for closer territories 'weight', or keep only the two of names."
        )
    weights = _numbers(grid, rest[:1], flows)[:, 0] if rest else np.ones(len(grid.codes))
    source, target = grid.texts[grid.codes[:, ends]].T
    if not gaps and (blank := np.isnan(weights) & (source != target)).any():
        line = grid.lines[blank.argmax()]
        raise InputError(f"Line {line} has no weight. Give it one, or delete the line.")
    return _from_ends(source, target, np.nan_to_num(weights))


def _numbers(grid: Grid, columns: list[int], flows: bool) -> Values:
    return read_numbers(grid, columns, None, []) if flows else side_numbers(grid, columns)


def _from_matrix(rows: Any, columns: Any, weights: Values) -> Edges:
    labels, row, column, *_ = _from_ends(rows, columns, weights)
    i, j = np.nonzero(np.nan_to_num(weights))
    weight = weights[i, j]
    # A Laplacian is known by its rows summing to zero.
    if (weight < 0).any() and np.allclose(np.nansum(weights, 1), 0, atol=np.ptp(weight) / 1e4):
        weight = np.maximum(-weight, 0)
    return Edges(labels, row[i], column[j], weight, matrix=True)


def _from_ends(source: Any, target: Any, weight: Values) -> Edges:
    codes, labels = pd.factorize(np.array([*map(str, source), *map(str, target)], dtype=object))
    return Edges(list(labels), codes[: len(source)], codes[len(source) :], weight)
