"""Turn tables laid out for the eye into long ones."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.dates import split_date
from epijoint.reading.cells.numbers import is_blank, plain
from epijoint.reading.grid import Grid
from epijoint.reading.layout.measures import names_measure

_TOP = 20
_PREFIXED = re.compile(r"(\D{1,40}?)[ _.:-]*(\d{8}|\d+[-_./]\d+[-_./]\d+)")
_WEEK = re.compile(r"(?:[^\W\d]+[ _.]*)?([0-5]?\d)")
_DAY = re.compile(r"(?i)day[ _]?(\d{1,4})")
_YEAR = re.compile(r"(19|20)\d\d")

#: The names of the new columns of labels, and their labels for each column of counts.
Split = tuple[list[str], dict[int, tuple[str, ...]]]


def lengthen(grid: Grid, notes: list[str]) -> Grid:
    """Unfold a header that holds part of each date, or a date and a measure together.

    Any other table comes back as it is.
    """
    for row in range(min(_TOP, len(grid.codes) - 1)):
        if np.count_nonzero(grid.codes[row]) < 3:
            continue
        names, below = grid.row(row), grid.row(row + 1)
        titled = replace(grid, title=" ".join(grid.texts[grid.codes[:row]].ravel()))
        if split := _dates_over_measures(names, below):
            names = [upper or lower for upper, lower in zip(names, below, strict=True)]
            return _melt(titled.take(slice(row + 2, None)), names, split, notes)
        if any(map(plain, below)):
            split = _prefixed_dates(names) or _weeks_or_years(names, below, titled.title)
            if split:
                return _melt(titled.take(slice(row + 1, None)), names, split, notes)
            if 2 * np.count_nonzero(grid.codes[row]) > len(names):
                break
    return grid


def _dates_over_measures(names: list[str], below: list[str]) -> Split | None:
    """Recognise dates that each span columns such as "Cases" and "Deaths"."""
    labels, date = {}, ""
    for j, (upper, lower) in enumerate(zip(names, below, strict=True)):
        date = (upper if split_date(upper) else "") if upper else date
        if date and lower:
            if plain(lower) or is_blank(lower) or split_date(lower):
                return None
            labels[j] = (date, lower)
    dates, kinds = ({pair[k] for pair in labels.values()} for k in (0, 1))
    repeated = len(dates) > 1 and len(labels) == len(dates) * len(kinds)
    return (["date", "series"], dict(labels)) if repeated else None


def _prefixed_dates(names: list[str]) -> Split | None:
    """Recognise ``cases_2021_03_01`` and ``d20210301``."""
    labels: dict[int, tuple[str, ...]] = {}
    for j, name in enumerate(names):
        match = None if name[:1].isdigit() else _PREFIXED.fullmatch(name)
        if match and split_date(match[2]) and (names_measure(match[1]) or not split_date(name)):
            labels[j] = (match[2], match[1])
    if len(labels) < max(3, len(names) / 2):
        return None
    prefix, *others = {prefix for _, prefix in labels.values()}
    if others or v.CASES.found_in(prefix) or (names_measure(prefix) and not v.names_time(prefix)):
        return ["date", "series"], labels
    return [f"date ({prefix})"], {j: pair[:1] for j, pair in labels.items()}


def _weeks_or_years(names: list[str], below: list[str], title: str) -> Split | None:
    """Recognise a row per year with a column per week, and the reverse."""
    if any(split_date(cell) and not plain(cell) for cell in below):
        return None
    days = {j: (m[1],) for j, name in enumerate(names) if (m := _DAY.fullmatch(name))}
    if len(days) > max(len(names) / 2, 4) and not any(map(v.names_time, names[: min(days)])):
        return ["day"], dict(days)
    cells = list(zip(names, below, strict=True))
    dates = any(map(split_date, below[:2]))
    year = any(v.YEAR.found_in(name) and _YEAR.fullmatch(cell) for name, cell in cells)
    week = any(
        v.WEEK.found_in(name) and not _WEEK.fullmatch(name) and _WEEK.fullmatch(cell)
        for name, cell in cells
    )
    if not week:
        weeks = {j: m[1] for j, name in enumerate(names) if (m := _WEEK.fullmatch(name))}
        worded = all(v.WEEK.found_in(names[j]) or names[j][0] in "WwSs" for j in weeks)
        # Bare numbers up to 12 or 31 may be months or days.
        numbers = [int(number) for number in weeks.values()]
        # Without a year they may also be the codes of territories, beside dates under any name.
        alone = year or (np.isin(np.diff(numbers), (1, -1)).sum() >= len(numbers) - 2 and not dates)
        announced = not year and v.WEEK.found_in(title) and 1 in numbers
        if len(weeks) > 2 and alone and (worded or announced or max(numbers) > 31):
            dated = any(v.MONTH.found_in(name) or v.DATE.found_in(name) for name in names)
            return None if dated else (["week"], {j: (n,) for j, n in weeks.items()})
    if week and not year:
        years = {j: name for j, name in enumerate(names) if _YEAR.fullmatch(name)}
        if len(years) > 1:
            return ["year"], {j: (name,) for j, name in years.items()}
    return None


def _melt(body: Grid, names: list[str], split: Split, notes: list[str]) -> Grid:
    """Give each count a row. Columns after the first count, such as a total, label nothing."""
    added, labels = split
    columns, kept = list(labels), min(labels)
    body = body.take(np.flatnonzero(body.codes[:, columns].any(axis=1)))
    header = [*names[:kept], *added, "count"]
    cells = [*header, *(text for own in labels.values() for text in own)]
    new, texts = pd.factorize(np.append(body.texts, np.array(cells, dtype=object)))
    new = new[len(body.texts) :]
    rows = np.repeat(np.arange(len(body.codes)), len(columns))
    unfolded = np.tile(new[len(header) :].reshape(len(columns), -1), (len(body.codes), 1))
    codes = np.column_stack([body.codes[rows, :kept], unfolded, body.codes[:, columns].ravel()])
    if added in (["week"], ["year"]):  # the grid has room for a week 53 that most years lack
        last = np.array([x.endswith("53") and bool(_WEEK.fullmatch(x)) for x in texts])
        weeks = [v.WEEK.found_in(name) for name in header[:-1]]
        blank = np.array([*map(is_blank, texts)])[codes[:, -1]]
        real = ~(blank & last[codes[:, np.flatnonzero(weeks)]].any(axis=1))
        codes, rows = codes[real], rows[real]
    notes.append(f"Unfolded the header into the columns {' and '.join(map(repr, added))}.")
    codes = np.vstack([new[: len(header)], codes])
    return replace(body, codes=codes, texts=texts, lines=np.append(0, body.lines[rows]))


def label_blocks(grid: Grid, header: int, notes: list[str]) -> Grid | None:
    """Join tables that stand one under another, each below a title, which becomes a column.

    Returns the rows from the first header on, or None if the file is not like that.
    """
    codes = grid.codes
    suspects = np.flatnonzero(codes[:, -1] == codes[header, -1])
    heads = suspects[(codes[suspects] == codes[header]).all(axis=1)]
    if len(heads) < 2 or not heads[0] or (np.count_nonzero(codes[heads - 1], axis=1) != 1).any():
        return None
    titles = codes[heads - 1].max(axis=1)
    if len(set(titles.tolist())) < len(titles) or any(map(split_date, grid.texts[titles])):
        return None
    rows = np.setdiff1d(np.arange(heads[0], len(codes)), [*heads[1:], *(heads - 1)])
    column = titles[np.searchsorted(heads, rows, side="right") - 1]
    column[np.count_nonzero(codes[rows], axis=1) < 2] = 0  # remarks stay remarks
    notes.append(f"Joined {len(heads)} tables, with the title of each in the column 'title'.")
    grid = grid.take(rows)
    return replace(grid, codes=np.column_stack([grid.codes, column]))
