"""Read the sheets of a workbook that hold tables."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epijoint.errors import InputError, listing, suggest
from epijoint.reading.cells.numbers import plain
from epijoint.reading.files.extents import too_large
from epijoint.reading.grid import REPEATED, Grid, cell_text, make_grid
from epijoint.text import fold, plural

_SAMPLE = 200
_FEWEST_FIGURES = 4


def read_workbook(data: bytes, sheets: Sequence[str], notes: list[str]) -> dict[str, Grid]:
    """Return the cells of the sheets with these names, or else of all that hold a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if sheets:
            listed = len(sheets) == 1 and fold(sheets[0]) not in map(fold, names)
            sheets = sheets[0].split(",") if listed else sheets
            names = [_sheet_name(names, sheet) for sheet in sheets]
        shut = {name: found for name in names if (found := too_large(data, name))}
        if not sheets and len(names) != 1:
            names = _choose(book, names, {name: figures for name, (_, figures) in shut.items()})
        if refusals := [shut[name][0] for name in names if name in shut]:
            raise refusals[0]
        if len(book.sheet_names) > 1:
            notes.append(f"Read the sheet{'s' * (len(names) > 1)} {listing(names, 5)}.")
            notes += ["--sheet A,B joins several sheets."] * (len(sheets) == 1)
        return {name: _cells(*_with_merges(book, name), notes) for name in names}
    except CalamineError as error:
        raise InputError(
            f"The workbook cannot be opened ({error}). Save it again, without a password."
        ) from None


def _sheet_name(names: list[str], sheet: str) -> str:
    for name in names:
        if fold(name) == fold(sheet):
            return name
    raise InputError(f"There is no sheet named {sheet!r}. {suggest(sheet, names)}")


def _choose(book: Any, names: list[str], shut: dict[str, int]) -> list[str]:
    """Tell the tables from cover sheets, by the figures on top, which ``shut`` gives of some."""
    holds_data = {}
    for name in names:
        if name in shut:
            holds_data[name] = shut[name] >= _FEWEST_FIGURES
        elif top := book.get_sheet_by_name(name, load_merged_cells=False).to_python(nrows=_SAMPLE):
            cells = [cell_text(cell) for row in top for cell in row if cell != ""]
            figures = sum(cell[:1].isdigit() and len(cell) < 25 for cell in cells)
            holds_data[name] = figures >= max(_FEWEST_FIGURES, len(cells) / 20)
    tables = [name for name, holds in holds_data.items() if holds] or list(holds_data)
    if not tables:
        raise InputError("The workbook is empty. Check the export.")
    return tables


def _with_merges(book: Any, name: str) -> tuple[Any, list[Any]]:
    """Return a sheet and its merged ranges, which an .ods file does not give."""
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
    except MergedCellsNotSupported:
        return book.get_sheet_by_name(name, load_merged_cells=False), []
    return sheet, sheet.merged_cell_ranges


def _cells(sheet: Any, merges: list[Any], notes: list[str]) -> Grid:
    rows = sheet.to_python()
    if not rows:
        raise InputError(f"The sheet {sheet.name!r} is empty. Check the export.")
    cells = np.array(rows, dtype=object)
    top, left = sheet.start
    spans = 0
    # A range that only runs sideways is a title or a heading, which the header's reader knows.
    for (first, column), (last, _) in merges:
        if last > first >= top and 0 <= column - left < cells.shape[1]:
            span = cells[first - top : last - top + 1, column - left]
            if len(span) and span[0] != "":
                label = cell_text(span[0])
                span[1:] = label if plain(label) is None else label + REPEATED
                spans += 1
    if spans:
        notes.append(f"In {plural(spans, 'merged range')}, a label holds for every row.")
    grid = make_grid(cells, typed=True)
    return replace(grid, lines=grid.lines + top, merged=spans > 0)
