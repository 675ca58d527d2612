"""Find the table among the titles, notes and blank rows of a file, and name its columns."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from epijoint.errors import InputError
from epijoint.reading.cells.dates import split_date
from epijoint.reading.cells.numbers import are_digits, is_blank, plain
from epijoint.reading.cells.vocabulary import names_time, place_level
from epijoint.reading.grid import Codes, Grid, distinct
from epijoint.reading.layout.measures import names_measure
from epijoint.reading.layout.reshape import label_blocks, lengthen
from epijoint.text import fold, plural

EMPTY, TEXT, NUMBER, DATE = range(4)
_TOP = 150


def cell_kinds(grid: Grid, codes: Codes) -> Codes:
    """Classify some cells as `EMPTY`, `TEXT`, `NUMBER` or `DATE`."""
    inverse, used = pd.factorize(codes.ravel())
    texts = grid.texts[used]
    kinds = np.full(len(texts), NUMBER, dtype=np.int8)
    others = ~are_digits(texts)
    kinds[others] = [_kind(text) for text in texts[others]]
    return kinds[inverse].reshape(codes.shape)


def _kind(text: str) -> int:
    if plain(text) is not None:
        return DATE if text.count(".") == 2 and split_date(text) else NUMBER
    if is_blank(text):
        return EMPTY
    return DATE if split_date(text) else TEXT


def find_table(grid: Grid, notes: list[str]) -> tuple[Grid, bool]:
    """Return the rows under the header, with their names, and whether dates run across."""
    filled = grid.codes != 0
    grid = replace(grid, codes=grid.codes[:, filled.any(axis=0)]).take(filled.any(axis=1))
    if len(grid.codes) < 2:
        raise InputError("The file has no rows of data under a header. Check the export.")
    grid = lengthen(grid, notes)
    kinds = cell_kinds(grid, grid.codes[:_TOP])
    header = _header_of_dates(grid, kinds)
    across = header is not None
    if header is None:
        header, last, names = _header_of_names(grid, kinds)
    else:
        last, names = header, grid.row(header)
    if header > 0 and header == last and (joined := label_blocks(grid, header, notes)):
        grid, header, last, names = joined, 0, 0, [*names, "title"]
    title = " ".join(grid.texts[grid.codes[: max(header, 0)]].ravel())
    grid = replace(grid, title=title.strip() or grid.title)
    if header < 0:
        notes.append("The file has no header, so its columns are called 'column 1' and so on.")
    elif header:
        notes.append(f"Skipped {plural(header, 'row')} above the header.")
    body = grid.take(slice(last + 1, None))
    tags = [cell for cell in body.row(0) if cell] if len(body.codes) else []
    if tags and all(re.match(r"#[a-z]", tag) for tag in tags):  # of the humanitarian standard HXL
        body = body.take(slice(1, None))
    if header >= 0:
        body = _without_copies(without_units(body), grid.codes[header])
    body = _without_footer(replace(body, names=[" ".join(name.split()) for name in names]), notes)
    if not len(body.codes):
        raise InputError("The file has a header but no rows of data. Check the export.")
    return _fill_merged(_drop_overhang(body), notes), across


def _header_of_dates(grid: Grid, kinds: Codes) -> int | None:
    """Find a row of dates with numbers under them."""
    widths = (grid.codes[: len(kinds)] != 0).sum(axis=1)
    named = False
    for row in np.flatnonzero(2 * widths[:-1] > np.median(widths)).tolist():
        dates = kinds[row] == DATE
        if not named and dates.sum() < 2 and _are_serials(grid.row(row)):
            dates = kinds[row] == NUMBER
        below = kinds[row + 1 :, dates]
        if dates.sum() > 1 and (below == NUMBER).sum() > 2 * (below == DATE).sum():
            if 2 * np.isin(below[0], (TEXT, DATE)).sum() <= dates.sum():
                return row
        elif dates.any() and (kinds[row + 1, dates] == DATE).any() and named:
            return None
        named |= bool(widths[row] == widths.max() and not (kinds[row] > TEXT).any())
    return None


def _are_serials(cells: list[str]) -> bool:
    """Tell whether a row holds dates written as numbers, such as 44256, 44257 or 20210301."""
    numbers = [cell for cell in cells if plain(cell)]
    if len(numbers) < 3 or not all(map(split_date, numbers)):
        return False
    steps = np.abs(np.diff([int(re.split("[.,]", number)[0]) for number in numbers]))
    return bool(np.isin(steps, (1, 7)).mean() > 0.6)


def _header_of_names(grid: Grid, kinds: Codes) -> tuple[int, int, list[str]]:
    """Return the first and last rows of the header, -1 if there is none, and its names."""
    lower = kinds[len(kinds) // 3 :]
    figures = (lower > TEXT).sum(axis=0) > (lower == TEXT).sum(axis=0)
    dated = (kinds == DATE).sum(axis=0)
    anchor = int(dated.argmax() if dated.max() > 1 else (kinds > TEXT).sum(axis=0).argmax())
    worded = 2 * (kinds[:, figures] == TEXT).sum(axis=1) > (kinds[:, figures] > EMPTY).sum(axis=1)
    cells = grid.codes[: len(kinds)] != 0
    usual = 2 * cells[len(kinds) // 3 :].sum(axis=0) > len(lower)
    wide = cells[:, usual].sum(axis=1) >= max(min(2, usual.sum() - 1), 0.5 * usual.sum())
    wanted = kinds[:, anchor] == DATE if dated.max() > 1 else kinds[:, anchor] > TEXT
    data = wanted & ~worded
    titled = [r for r in range(len(kinds)) if names_time(grid.texts[grid.codes[r, anchor]])]
    # A preamble may hold dates too, so the rows start where data goes on.
    runs = [r for r in np.flatnonzero(data).tolist() if data[r : r + 4].mean() > 0.7]
    if runs and not cells[runs[0], usual].all() and worded[runs[0] + 1 : runs[0] + 2].any():
        runs = runs[1:]
    first = runs[0] if runs else int(data.argmax()) if data.any() else 1
    above = [row for row in range(first) if wide[row] and cells[row].sum() >= min(2, usual.sum())]
    if not above:
        return -1, -1, [f"column {j + 1}" for j in range(kinds.shape[1])]
    fullest = max(cells[row].sum() for row in above)
    header = max(
        above,
        key=lambda row: (
            not grid.row(row)[anchor].startswith("#") or row == above[0],  # not a row of tags
            row in titled and 2 * cells[row].sum() >= fullest,
            bool(worded[row]) and cells[row].sum() >= fullest - 1,
            bool(worded[row]),
            -1 if not worded[row] and row != above[0] else 0,
            row if row not in titled or row - 1 not in titled else row - 1.5,
        ),
    )
    names = grid.row(header)
    corner = zip(grid.row(header - 1), names, strict=True)
    if header and any(names_time(upper) and not lower for upper, lower in corner):
        return header - 1, header, _stack(grid.row(header - 1), names)
    counted = [name for name, figure in zip(names[1:], figures[1:], strict=True) if figure]
    if len(set(counted)) < len(counted) or "" in counted:
        if header + 1 < first and worded[header + 1]:
            return header, header + 1, _stack(names, grid.row(header + 1))
        if header and cells[header - 1, 1:].sum() > 1:
            return header - 1, header, _stack(grid.row(header - 1), names)
    names[0] = names[0].lstrip("# ") or names[0]
    if len(names) > 2 and not names[-1] and cells[first:, -1].all():
        shifted = names_time(names[anchor - 1]) if anchor else not names_time(names[0])
        if shifted:  # R leaves the column of row names out of the header
            names = ["", *names[:-1]]
    return header, header, names


def _stack(upper: list[str], lower: list[str]) -> list[str]:
    """Join a header of two rows, whose upper cells span several columns."""
    names, group = [], ""
    # One heading such as "County" over all the names says only that they are places.
    headings = {top for top, bottom in zip(upper, lower, strict=True) if top and bottom}
    heading = min(headings) if len(headings) == 1 else ""
    if place_level(heading) is not None and not names_measure(heading):
        return [bottom or top for top, bottom in zip(upper, lower, strict=True)]
    for top, bottom in zip(upper, lower, strict=True):
        group = top or group
        alone = names_time(bottom) or top == bottom
        names.append(bottom if alone else f"{group} {bottom}".strip())
    return names


def without_units(body: Grid) -> Grid:
    """Drop a first row of dashes, which stand for the units of columns that have none."""
    units = len(body.codes) > 1 and set(body.row(0)) <= {"", "-"}
    return body.take(slice(1, None)) if units else body


def _without_copies(body: Grid, header: Codes) -> Grid:
    """Drop the header where it recurs, as in files that were joined end to end."""
    column = int((header != 0).argmax())
    suspects = np.flatnonzero(body.codes[:, column] == header[column])
    copies = suspects[(body.codes[suspects] == header).all(axis=1)]
    return body.take(np.delete(np.arange(len(body.codes)), copies)) if len(copies) else body


def _without_footer(body: Grid, notes: list[str]) -> Grid:
    """Drop comment lines, and the rows at the end that hold a remark and no count."""
    if body.codes.shape[1] < 2 or not len(body.codes):
        return body
    first = body.texts[body.codes[:, 0]]
    alone = np.flatnonzero(~body.codes[:, 1:].any(axis=1))
    keep = np.ones(len(first), dtype=bool)
    keep[[row for row in alone if first[row].startswith("#")]] = False
    top = cell_kinds(body, body.codes[:5])
    for row in range(len(first) - 1, max(len(first) - _TOP, 0), -1):
        kinds = cell_kinds(body, body.codes[row])
        like_a_date = _shape(first[row]) in map(_shape, first[: min(row, 40)])
        sentence = ": " in first[row] and 2 * np.count_nonzero(kinds) < len(kinds)
        counted = (top == NUMBER)[:, kinds == NUMBER].any() and not sentence
        if (kinds[0] == DATE and like_a_date) or counted:
            break
        labelled = (top[:, 0] == DATE).any() or first[row].endswith(":")
        if not labelled and (top == DATE)[:, kinds == DATE].any():
            break
        if not labelled and re.fullmatch(r"\w+([ '-]\w+){0,2}", first[row]):
            break  # a territory without counts
        if kinds[0] != TEXT and not re.match(r"[^\W\d]{4}|\W", first[row]):
            break
        keep[row] = False
    if keep.all():
        return body
    example = next(cell for cell in body.row(int(keep.argmin())) if cell)
    notes.append(f"Skipped {plural(int((~keep).sum()), 'row')} of remarks: {example[:40]!r}.")
    return body.take(keep)


def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", fold(text)))


def _drop_overhang(body: Grid) -> Grid:
    """Drop remarks to the right of the header, and refuse cells that were pushed there."""
    width = max((j + 1 for j, name in enumerate(body.names) if name), default=len(body.names))
    extra = cell_kinds(body, body.codes[:, width:]) == NUMBER
    pushed = extra.any(axis=1)
    if (longer := body.codes[:, width:].any(axis=1)).any() and not longer.all():
        usual = cell_kinds(body, body.codes[~longer, :width][:_TOP])
        worded = (usual == TEXT).any(axis=0) & ~(usual == NUMBER).any(axis=0)
        pushed[longer] |= (cell_kinds(body, body.codes[longer, :width]) == NUMBER)[:, worded].any(1)
    if pushed.any():
        raise InputError(
            f"Line {body.lines[pushed.argmax()]} has more cells than the header has "
            "names. Name every column, and put quotes around any cell that holds the separator."
        )
    return body.keep(range(width)) if width < body.width else body


def _fill_merged(body: Grid, notes: list[str]) -> Grid:
    """Repeat a label that is written once for each block of rows, as merged cells are."""
    codes = body.codes
    # A row of units may stand between the header and the first block.
    top = int(len(codes) > 1 and cell_kinds(body, codes[0]).max(initial=EMPTY) <= TEXT)
    for j in range(min(4, codes.shape[1]) if codes.shape[1] > 2 else 0):
        starts = np.flatnonzero(codes[top:, j])
        sizes = np.diff(starts, append=len(codes) - top)
        if len(starts) < 2 or starts[0] or sizes[:-1].min() < 2:
            continue
        labels = codes[top + starts, j]
        if distinct(labels) < len(labels) or (j and cell_kinds(body, labels[:1])[0] == NUMBER):
            continue
        if _are_blocks(codes[top:], j, starts, sizes):
            codes = codes.copy()
            codes[top:, j] = np.repeat(labels, sizes)
            notes.append(f"Empty cells of {body.names[j]!r} repeat the cell above.")
    return replace(body, codes=codes)


def _are_blocks(codes: Codes, j: int, starts: Codes, sizes: Codes) -> bool:
    """Tell whether the blocks of a column repeat the labels of another, such as the dates."""
    recurring = [
        k for k in range(min(4, codes.shape[1])) if distinct(codes[:, k]) < 0.75 * len(codes)
    ]
    if j < 2 and j + 1 in recurring and j + 2 < codes.shape[1] and codes[starts, j + 1].all():
        return True
    blocks = np.repeat(starts, sizes)
    return any(distinct(blocks, codes[:, k]) == len(codes) for k in recurring)
