"""Read the cells that hold the counts, with what the columns beside them say about them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.numbers import read_numbers, rough_numbers, upper_bound
from epijoint.reading.grid import Codes, Grid, Mask, Values
from epijoint.reading.layout import measures
from epijoint.reading.layout.records import Records
from epijoint.reading.ledger import Ledger
from epijoint.reading.options import Options
from epijoint.text import plural, words

_DASHES = ("-", "–", "—")


def read_count_cells(
    grid: Grid, columns: Sequence[int], days: Codes, options: Options, notes: Ledger
) -> dict[str, Any]:
    """Return the ``values`` (rows, columns) of `Records`, with ``empty`` and any ``bounds``.

    ``days`` has the date of each cell, in a shape that broadcasts to theirs.
    """
    values = read_numbers(grid, columns, options.decimal, notes, unwanted=options.leaves_out(days))
    empty = np.isnan(values)
    codes = grid.codes[:, columns][empty]
    used = np.unique(codes)
    empty[empty] = np.isin(codes, [c for c in used if not c or grid.texts[c] in _DASHES])
    if empty.any() and any(v.FLAG.found_in(name) for name in grid.names):
        zeros = _flagged_zeros(grid, columns, empty) & (options.blank != "missing")
        if zeros.any():
            values[zeros] = 0
            cells = plural(int(zeros.sum()), "empty cell")
            notes.append(f"Read {cells} flagged '-' as zero; --blank missing changes that.")
    enter_cases(grid, columns, values, options, notes)
    bounds = np.full(len(grid.texts), np.nan)
    bounds[used] = [upper_bound(text) for text in grid.texts[used]]
    withheld = {} if np.isnan(bounds).all() else {"bounds": bounds[grid.codes[:, columns]]}
    return {"values": values, "empty": empty, **withheld}


def enter_cases(
    grid: Grid, columns: Sequence[int], values: Values, options: Options, notes: Ledger
) -> None:
    """Open the ledger, with the rows that have gone too. Without columns, each row is a case."""
    notes.cases += float(np.nansum(values))
    for reason, rows, advice in notes.rows:
        own = [rows.names.index(grid.names[j]) for j in columns if grid.names[j] in rows.names]
        cells = rough_numbers(rows, own, options.decimal) if own else np.ones((len(rows.codes), 1))
        cases = np.nansum(cells, axis=1)
        notes.cases += float(cases.sum())
        notes.leave_out(reason, cases, advice)
        if reason.startswith("no date"):
            notes.undated = rows, cases
    notes.rows = ()


def _flagged_zeros(grid: Grid, columns: Sequence[int], empty: Mask) -> Mask:
    """Take flagged cells out of ``empty``: a dash says "none", and any other flag "not known"."""
    flags = {
        tuple(word for word in words(name) if word not in v.FLAG): j
        for j, name in enumerate(grid.names)
        if v.FLAG.found_in(name)
    }
    zeros = np.zeros_like(empty)
    for k, j in enumerate(columns):
        if (position := flags.get(words(grid.names[j]), flags.get(()))) is not None:
            flag = grid.column(position)
            zeros[:, k] = empty[:, k] & flag.where(label in _DASHES for label in flag.labels)
            empty[:, k] &= flag.where(not label for label in flag.labels)
    return zeros


def blank_unreported(grid: Grid, numeric: Sequence[int], values: Values, notes: list[str]) -> None:
    """Turn into missing values the zeros of dates on which nobody reported."""
    for j in numeric:
        name = grid.names[j]
        if v.REPORTERS.found_in(name) and measures.standing(name) == measures.DERIVED:
            reporters = grid.column(j)
            silent = reporters.where(x in ("0", "0.0") for x in reporters.labels)
            silent &= values[:, 0] == 0
            if silent.any() and not v.DERIVED.found_in(name):
                values[silent] = np.nan
                notes.append(f"Read {plural(int(silent.sum()), 'zero')} as missing: {name!r} is 0.")


def imported_part(
    grid: Grid, columns: Sequence[int], records: Records, options: Options, notes: list[str]
) -> Records:
    """Add the column of imported cases, if it stands beside that of all cases."""
    found = [j for j in columns if _counts_only(grid.names[j], v.IMPORTED)]
    if len(found) != 1 or v.PARTIAL.found_in(records.measure):
        return records
    name = grid.names[found[0]]
    imported = np.nan_to_num(rough_numbers(grid, found, options.decimal))
    alike = v.names_cumulative(name) == v.names_cumulative(records.measure)
    if not alike or (imported > np.abs(records.values)).sum() > 0.02 * np.count_nonzero(imported):
        return records
    notes.append(
        f"Took {name!r} for the part of {records.measure!r} that was infected elsewhere; "
        "--count-column changes that."
    )
    return replace(records, imported=imported, keys=[k for k in records.keys if k.name != name])


def origin_columns(grid: Grid, numeric: Sequence[int], options: Options) -> list[int]:
    """Return the columns of local and of imported cases, if they are the table's counts."""
    if options.count or options.wide:
        return []
    found = [
        [j for j in numeric if _counts_only(grid.names[j], origin)]
        for origin in (v.LOCAL, v.IMPORTED)
    ]
    pair = [j for columns in found for j in columns]
    others = [measures.standing(grid.names[j]) for j in numeric if j not in pair]
    alone = all(standing > measures.AMOUNT for standing in others)
    return pair if alone and all(len(columns) == 1 for columns in found) else []


def _counts_only(name: str, origin: v.Words) -> bool:
    rest = " ".join(word for word in words(name) if word not in origin and word != "i")
    return origin.found_in(name) and (not rest or measures.standing(rest) <= measures.AMOUNT)
