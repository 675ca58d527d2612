"""Bring every layout to a long table with one column of dates of report, written in full."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epijoint.arrays import after_last
from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.dates import NO_DATE, day_text, read_dates
from epijoint.reading.cells.numbers import read_numbers, rough_numbers
from epijoint.reading.grid import Codes, Grid, Mask
from epijoint.reading.layout import report_dates
from epijoint.reading.layout.count_cells import enter_cases
from epijoint.reading.layout.dating import date_columns, date_header, date_rows
from epijoint.reading.layout.header import EMPTY, cell_kinds
from epijoint.reading.layout.report_dates import REPORT_DATE, Triangle
from epijoint.reading.ledger import Ledger
from epijoint.reading.options import COUNT, Options
from epijoint.text import fold, plural

#: The name of the column that is added, which no header can have.
ISSUED = "report date\n"


@dataclass(frozen=True)
class Long:
    """A grid with the column `ISSUED`, and the options that read the rest of it.

    The names may say that the reports are whole ``versions`` of the counts. ``relative`` is as in
    `Found`.
    """

    grid: Grid
    options: Options
    versions: bool = False
    relative: bool = False


def lengthen(grid: Grid, across: bool, name: str | None, options: Options, notes: Ledger) -> Long:
    """Find the dates of report, in the column of this name or wherever they are."""
    if name is not None:
        return _from_column(grid, grid.find(name), options, notes)
    if across and date_columns(grid):
        return _from_header(grid, options, notes)
    if not across:
        triangle = report_dates.find_triangle(grid)
        if triangle and triangle.sure:
            return _from_triangle(grid, triangle, options, notes)
        if (column := report_dates.report_column(grid, options)) is not None:
            return _from_column(grid, column, options, notes)
        if delays := report_dates.find_delays(grid):
            return _from_delays(grid, *delays, options, notes)
        if triangle:
            return _from_triangle(grid, triangle, options, notes)
        if (column := _later_of_two(grid, options)) is not None:
            return _from_column(grid, column, options, notes)
    raise InputError(
        f"Found no dates of report among the columns {listing(grid.names)}. Name their column "
        f"with {REPORT_DATE}, or give a folder of dated copies of the file. Without them, give "
        "estimate the share that is in, as completeness."
    )


def _later_of_two(grid: Grid, options: Options) -> int | None:
    """In an unknown language, the report is the date that comes second."""
    found = list(date_columns(grid))
    if len(found) != 2 or any(v.BIRTH.found_in(grid.names[j]) for j in found):
        return None
    first, second = (
        read_dates(column.labels, column.name, options, []).days[column.codes]
        for column in map(grid.column, found)
    )
    gaps = (second - first)[(first != NO_DATE) & (second != NO_DATE)]
    after, before = (gaps > 0).sum(), (gaps < 0).sum()
    if len(np.unique(gaps)) < 2 or 10 * min(after, before) > max(after, before):
        return None
    return found[int(after > before)]


def _from_column(grid: Grid, j: int, options: Options, notes: Ledger) -> Long:
    name = grid.names[j]
    if options.date is not None and grid.find(options.date) == j:
        raise InputError("The dates and the dates of report must be different columns.")
    if options.date is None:
        options = _dated(_without(grid, [j]), _unfiltered(options, name))
    grid, dating = date_rows(grid, replace(options, date=name, start=None, end=None), notes)
    notes[:] = [note.replace("without a date:", "without a date of report:") for note in notes]
    notes.append(f"Dates of report in {name!r}.")
    grid = _with_reports(_without(grid, [j]), dating.days)
    return Long(grid, _unfiltered(options, name), v.VINTAGE.found_in(name), v.WEEK.found_in(name))


def _from_delays(grid: Grid, j: int, unit: int | None, options: Options, notes: Ledger) -> Long:
    options = _dated(_without(grid, [j]), options)
    grid, dating = date_rows(grid, options, notes)
    column, unit = grid.column(j), unit or _spacing(dating.days)
    delays = rough_numbers(grid, [j])[:, 0]
    known = ~np.isnan(delays)
    if not known.all():
        notes.rows += ((f"no delay in {column.name!r}", grid.take(~known), "Fill it in."),)
    notes.append(f"Delays in {column.name!r}, in {'weeks' if unit == 7 else 'days'}.")
    issued = dating.days[known] + unit * delays[known].astype(np.int64)
    grid = _with_reports(_without(grid.take(known), [j]), issued)
    return Long(grid, _unfiltered(options, column.name), relative=True)


def _from_triangle(grid: Grid, triangle: Triangle, options: Options, notes: Ledger) -> Long:
    columns = sorted(triangle.delays, key=triangle.delays.__getitem__)
    options = _dated(_without(grid, columns), _without_count(options))
    grid, dating = date_rows(grid, options, notes)
    unit = triangle.days or _spacing(dating.days)
    issued = dating.days[:, None] + unit * np.array([triangle.delays[j] for j in columns])
    # An empty cell is still to come, but a row that has no other is missing.
    kept = cell_kinds(grid, grid.codes[:, columns]) != EMPTY
    kept[:, 0] |= ~kept.any(axis=1)
    notes.append(
        f"One column per delay in {'weeks' if unit == 7 else 'days'}, "
        f"{grid.names[columns[0]]!r} to {grid.names[columns[-1]]!r}."
    )
    if triangle.rest is not None:
        issued = np.minimum(issued, issued[:, :-1][kept[:, :-1]].max(initial=issued.min()))
        notes.append(
            f"The reports in {grid.names[triangle.rest]!r} were given the first date that they "
            "can have."
        )
    if holes := int((~kept & ~after_last(kept)).sum()):
        notes.append(f"Read {plural(holes, 'empty cell')} before a later report as no change.")
    return replace(_melt(grid, columns, kept, dating.days, issued, options, notes), relative=True)


def _from_header(grid: Grid, options: Options, notes: Ledger) -> Long:
    columns, dates = date_header(grid, options, notes)
    options = _dated(_without(grid, columns), _without_count(options))
    grid, dating = date_rows(grid, options, notes)
    kept = cell_kinds(grid, grid.codes[:, columns]) != EMPTY
    issued = np.broadcast_to(dates.days, kept.shape)
    kept &= (issued >= dating.days[:, None]) | (grid.texts[grid.codes[:, columns]] != "0")
    notes.append("One column per date of report.")
    return _melt(grid, columns, kept, dating.days, issued, options, notes)


def _dated(grid: Grid, options: Options) -> Options:
    """Settle the column of dates before another joins it."""
    return replace(options, date=grid.names[date_rows(grid, options, Ledger())[1].columns[0]])


def _without_count(options: Options) -> Options:
    if options.count or options.line_list or options.wide:
        raise InputError(
            f"The counts are in one column per report, so drop {COUNT}, --line-list and --wide."
        )
    return options


def _unfiltered(options: Options, name: str) -> Options:
    where = {key: value for key, value in options.where.items() if fold(str(key)) != fold(name)}
    return replace(options, where=where)


def _spacing(days: Codes) -> int:
    return 7 if np.ptp(days) and not ((days - days[0]) % 7).any() else 1


def _without(grid: Grid, columns: list[int]) -> Grid:
    kept = [j for j in range(len(grid.names)) if j not in columns]
    if not kept:
        raise InputError("The file has dates of report, but no dates of the events themselves.")
    return grid.keep(kept)


def _melt(
    grid: Grid,
    columns: list[int],
    kept: Mask,
    days: Codes,
    issued: Codes,
    options: Options,
    notes: Ledger,
) -> Long:
    # Read here too, so that a refusal names the file's own column.
    read_numbers(grid, columns, options.decimal, [], unwanted=options.leaves_out(days[:, None]))
    enter_cases(grid, columns, np.zeros(1), options, notes)  # the rows that have gone
    name = f"{grid.names[columns[0]]} …"
    rows, cells = np.nonzero(kept)[0], grid.codes[:, columns][kept]
    rest = _without(grid, columns).take(rows)
    rest = replace(rest, codes=np.column_stack([rest.codes, cells]), names=[*rest.names, name])
    return Long(_with_reports(rest, issued[kept]), replace(options, count=name))


def _with_reports(grid: Grid, issued: Codes) -> Grid:
    codes, days = pd.factorize(issued)
    return replace(
        grid,
        codes=np.column_stack([grid.codes, codes + len(grid.texts)]),
        texts=np.append(grid.texts, np.array([day_text(day) for day in days], dtype=object)),
        names=[*grid.names, ISSUED],
    )
