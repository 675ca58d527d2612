"""Read any side table through the stages that counts pass: source, encoding, separator, titles."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epijoint.errors import InputError
from epijoint.reading.cells.dates import NO_DATE, day_text, read_dates
from epijoint.reading.cells.numbers import is_blank, read_numbers
from epijoint.reading.cells.vocabulary import means_all
from epijoint.reading.files.formats import from_frame
from epijoint.reading.files.source import read_grids
from epijoint.reading.grid import Codes, Grid, Mask, Values
from epijoint.reading.layout.header import EMPTY, TEXT, cell_kinds, without_units
from epijoint.reading.options import Options
from epijoint.text import fold, restore

_SPOILT = re.compile(r"(?i)\D{0,8}(\d*[.,]\d+|\d{5,})\D{0,8}|-?inf(inity)?")
_INSTEAD = {
    "encoding": "Save the table as CSV, in UTF-8.",
    "decimal": "Write decimals with a point, and thousands without a mark.",
    "day-first": "Write each as a date such as 2021-03-01.",
}


def is_file(given: Any) -> bool:
    """Tell a path, an address or an open file from values."""
    return isinstance(given, str | os.PathLike) or hasattr(given, "read")


@contextmanager
def about(what: str, source: Any) -> Iterator[None]:
    """Say which table a refusal is about, and drop advice that only serves the counts."""
    try:
        yield
    except InputError as error:
        named = f" {os.fspath(source)}" if isinstance(source, str | os.PathLike) else ""
        message = str(error)
        for flag, fix in _INSTEAD.items():
            message = re.sub(rf"(?<=\. )[^.]* --{flag}.*", fix, message)
        raise InputError(f"In the {what}{named}: {message}") from None


def read_side_table(source: Any, territories: Iterable[str] = ()) -> Grid:
    """Return the rows of a file or a DataFrame, without titles, comments and blank rows.

    The grid's ``names`` are empty if there is no header. In a table of words alone, the first row
    is the header unless it names one of the ``territories``. Call this within `about`.
    """
    if isinstance(source, pd.DataFrame):
        grid = from_frame(source)
        return replace(grid.take(slice(1, None)), names=grid.row(0))
    grid, *others = read_grids(source, []).values()
    if others:
        raise InputError("The workbook has several tables. Save the one on its own.")
    starts = grid.texts[grid.codes[:, 0]]
    whole = grid.take(np.array([is_blank(x) or not x.startswith(("#", "```")) for x in starts]))
    grid = whole.take(np.count_nonzero(whole.codes, axis=1) > 0)
    if not len(grid.codes):
        raise InputError("The file is empty. Check the export.")
    first, end = _extent(grid, cell_kinds(grid, grid.codes), {fold(name) for name in territories})
    used = grid.codes[first:end].any(axis=0)
    headed = first > 0 and np.count_nonzero(grid.codes[first - 1]) >= min(2, used.sum())
    used |= (grid.codes[first - 1] != 0) & headed
    names = list(np.array(grid.row(first - 1), dtype=object)[used]) if headed else []
    lines = grid.lines[first - headed : end]
    if used.sum() == 1 and len(set(np.diff(lines))) > 1:
        # In a single column, a blank line is an empty cell, unless all lines are spaced alike.
        grid = whole.take((whole.lines >= lines[0] + headed) & (whole.lines <= lines[-1]))
    else:
        grid = grid.take(slice(first, end))
        grid = without_units(grid) if used.sum() > 1 else grid
    return replace(grid, codes=grid.codes[:, used], names=names)


def _extent(grid: Grid, kinds: Codes, known: set[str]) -> tuple[int, int]:
    """Return the first row of data, and the row after the last."""
    filled = np.count_nonzero(grid.codes, axis=1)
    apart = np.diff(grid.lines, prepend=0) > 1
    end = len(kinds)
    while end > 1 and kinds[end - 1].max() > EMPTY:
        label, *rest = filter(None, grid.row(end - 1))
        sentence = not rest and kinds[end - 1].max() == TEXT and len(label.split()) > 3
        remark = sentence or means_all(label) or label.endswith(":") or (": " in label and not rest)
        if not remark or known & {*map(fold, [label, *rest])}:
            break
        end -= 1
    lower = kinds[end // 3 : end]
    figures = (lower > TEXT).any(axis=0) & ((lower > TEXT).sum(0) >= (lower == TEXT).sum(0))
    if not figures.any():
        top = int((filled[:end] >= min(2, filled[:end].max())).argmax())
        return top + (not known & {fold(restore(cell)) for cell in grid.row(top)}), end
    data = np.asarray((kinds[:end, figures] > TEXT).any(axis=1))
    worded = (kinds[:end, figures] == TEXT).any(axis=1) & ~data
    above = int(data.argmax()) - 1
    if above >= 0 and grid.width > 2 and figures[0] and not kinds[above, 0]:
        # R and pandas number the rows in a column without a name.
        worded[above] |= not known & {*map(fold, grid.row(above))} and kinds[above, 1:].all()
    # A preamble may hold numbers too, but then a blank line parts it from the header.
    headers = np.flatnonzero((worded & apart[:end] & (filled[:end] >= filled[end - 1]))[:-1][:20])
    top = int(headers[0]) if len(headers) and data[: headers[0]].sum() < data.sum() / 2 else 0
    first = top + int(data[top:].argmax())
    # Rows whose figures are blank or mistyped belong to the table.
    while first > top:
        if worded[first - 1]:
            below_header = first > 1 and not apart[first - 1] and filled[first - 2] >= filled[first]
            if not _is_mistyped(grid.row(first - 1), figures, known, below_header):
                break
        elif kinds[first - 1].any() and not filled[first - 1] >= filled[first] - 1 > 1:
            break
        first -= 1
    return first, end


def _is_mistyped(row: list[str], figures: Mask, known: set[str], below_header: bool) -> bool:
    """Tell a row of data with a word among its figures from a header, by two signs of three."""
    named = np.array([fold(restore(cell)) in known for cell in row])
    cells = np.array(row)[figures]
    spoilt = any(map(_SPOILT.fullmatch, cells)) or is_blank(cells[-1])
    return not named[figures].any() and sum([any(named), spoilt, below_header]) > 1


def with_names(grid: Grid) -> Grid:
    """Number the columns of a table without a header."""
    return replace(grid, names=grid.names or [f"column {j + 1}" for j in range(grid.width)])


def side_dates(grid: Grid, j: int) -> list[str]:
    """Read a column as ISO dates, with nothing for an empty cell."""
    column = grid.column(j)
    days = read_dates(column.labels, column.name, Options(), []).days[column.codes]
    if (bad := (days == NO_DATE) & (grid.codes[:, j] != 0)).any():
        line, text = grid.lines[bad.argmax()], grid.row(int(bad.argmax()))[j]
        raise InputError(f"Line {line}: {text!r} is not a valid date. Write it as 2021-03-01.")
    return ["" if day == NO_DATE else day_text(day) for day in days]


def side_numbers(grid: Grid, columns: Sequence[int], *, whole: bool = False) -> Values:
    """Read some columns (rows, columns). In doubt 1.250 has decimals, unless all are ``whole``."""
    texts = grid.texts[np.unique(grid.codes[:, columns])]
    signs = set("".join(texts)) & set(".,")
    if len(signs) == 1 and whole and all(re.fullmatch(r"\d*([.,]\d{3})*", x) for x in texts):
        signs = set(".,") - signs
    elif any(text.isdigit() and len(text) > 2 for text in texts):
        signs = set()  # as among counts, 1.250 is a neighbour of 950
    return read_numbers(with_names(grid), columns, min(signs) if len(signs) == 1 else None, [])
