"""Choose the column of dates, and give each row its day."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.dates import NO_DATE, Dates, read_dates, split_date
from epijoint.reading.grid import Codes, Column, Grid, Mask, Values, combine, distinct, first_rows
from epijoint.reading.layout import years
from epijoint.reading.layout.date_parts import assemble, holds_seasons
from epijoint.reading.layout.filters import filter_rows
from epijoint.reading.layout.header import DATE, NUMBER, TEXT, cell_kinds
from epijoint.reading.layout.measures import UNKNOWN, standing
from epijoint.reading.layout.periods import short_weeks, week_bounds
from epijoint.reading.layout.roles import is_unspecified
from epijoint.reading.ledger import Ledger
from epijoint.reading.options import DATE as DATE_OPTION
from epijoint.reading.options import Options
from epijoint.text import MISSING, fold, plural, words

_UNDATED = 0.5


@dataclass(frozen=True)
class Dating:
    """The day of each row, and the name and positions of the columns that gave it."""

    days: Codes
    name: str
    columns: list[int]
    weeks: bool
    #: The name, plus "week" if another column numbers the weeks, of which Monday is day one.
    context: str
    #: The share of each row's cases that the file says is in.
    shares: Values

    def take(self, rows: Mask) -> "Dating":
        return replace(self, days=self.days[rows], shares=self.shares[rows])


def date_rows(grid: Grid, options: Options, notes: Ledger) -> tuple[Grid, Dating]:
    """Return the rows that have a date and pass the filters, and their dates."""
    kept = filter_rows(grid, options.where, notes) if options.where else slice(None)
    found: list[str] = []
    try:  # the other rows tell how the dates are written
        column, used, dates = _read_column(grid, options, found)
    except InputError:
        if not options.where:
            raise
        grid, kept, found = grid.take(kept), slice(None), []
        column, used, dates = _read_column(grid, options, found)
    notes += found
    days = dates.days[column.codes][kept]
    if not isinstance(kept, slice):
        grid, column = grid.take(kept), column.take(kept)
    dated = days != NO_DATE
    if not dated.any():
        raise InputError(
            f"Column {column.name!r} holds no dates: it starts with {column.labels[0]!r}. "
            f"Write them as 2021-03-01, or name another column with {DATE_OPTION}."
        )
    if not dated.all():
        _check_undated(grid, column, days, options)
        labels = listing((label or "(empty)" for label in column.take(~dated).labels), 3)
        notes.append(f"Left out {plural(int((~dated).sum()), 'row')} without a date: {labels}.")
        lost = ~dated & column.where(map(is_unspecified, column.labels))
        for row in np.flatnonzero(~dated & ~lost).tolist():
            lost[row] = _holds_own_cases(grid, column, row)
        notes.rows += (
            ("a total or a remark", grid.take(~dated & ~lost), ""),
            (f"no date in {column.name!r}", grid.take(lost), "If they are recent, R is too low."),
        )
        grid, days = grid.take(dated), days[dated]
    numbering = any(v.WEEK.found_in(name) and len(words(name)) < 3 for name in grid.names)
    context, shares = column.name + " week" * numbering, np.ones(len(days))
    dating = Dating(days, column.name, used, dates.weeks, context, shares)
    return (grid, dating) if dates.weeks else _in_weeks(grid, dating, options, notes)


def date_header(grid: Grid, options: Options, notes: Ledger) -> tuple[list[int], Dates]:
    """Return the columns that are named by a date, and their dates."""
    dated = [j for j, name in enumerate(grid.names) if split_date(name)]
    header = Column("", np.arange(len(dated)), [grid.names[j] for j in dated])
    header = years.with_year(header, options.year, notes) if years.lacks_year(header) else header
    dates = read_dates([header.labels[code] for code in header.codes], "", options, notes)
    bad = [grid.names[j] for j, day in zip(dated, dates.days, strict=True) if day == NO_DATE]
    bad += [x for x in grid.names[dated[0] :] if re.match(r"\d+\W\w+\W\d", x) and not split_date(x)]
    if bad:
        raise InputError(f"{bad[0]!r} in the header is not a valid date. Correct it.")
    return dated, dates


def _holds_own_cases(grid: Grid, column: Column, row: int) -> bool:
    """Tell a row with a place or a number, such as "today, North, 7", from a total or a remark."""
    label, kinds = column.labels[column.codes[row]], cell_kinds(grid, grid.codes[row])
    if any(v.means_all(x) or v.TOTAL.found_in(x) for x in (label, grid.row(row)[0])):
        return False
    own = any(map(str.isdigit, label)) or (kinds == TEXT).sum() > 1
    return bool(own and (kinds == NUMBER).any() and standing(label) == UNKNOWN)


def _in_weeks(grid: Grid, dating: Dating, options: Options, notes: Ledger) -> tuple[Grid, Dating]:
    """Use a column beside the dates that gives the other end of each week."""
    j = dating.columns[0]
    for k, side in itertools.product((j - 1, j + 1), ("end", "start")):
        if not (0 <= k < grid.width and split_date(grid.texts[grid.codes[0, k]])):
            continue
        pair = [grid.column(k), grid.column(j)][:: 1 if side == "end" else -1]
        if bounds := week_bounds(pair[0], pair[1], options):
            lengths, (short, ends) = bounds[1] - bounds[0] + 1, short_weeks(*bounds, notes)
            days = np.where(short, ends - 6 * (side == "start"), dating.days)
            shares, context = np.where(short, lengths / 7, 1), f"{dating.name} week {side}"
            dating, long = replace(dating, days=days, shares=shares, context=context), lengths > 9
            if (v.START if side == "end" else v.END).found_in(grid.names[k]):
                dating = replace(dating, columns=[j, k])
            if long.any():
                notes.append(f"Left out {plural(int(long.sum()), 'row')} of far more than a week.")
                advice = "R needs daily or weekly counts."
                notes.rows += (("in rows for a longer period", grid.take(long), advice),)
            return grid.take(~long), dating.take(~long)
    return grid, dating


def _read_column(grid: Grid, options: Options, notes: list[str]) -> tuple[Column, list[int], Dates]:
    column, used = _date_column(grid, options)
    if years.numbers_days(column, grid):
        column = years.with_day_one(column, options, notes)
    elif years.lacks_year(column, named=options.date is not None and options.year is not None):
        column = years.with_year(column, options.year, notes)
    elif options.year is not None:
        notes.append("The dates have years of their own, so --year was not used.")
    return column, used, read_dates(column.labels, column.name, options, notes)


def _check_undated(grid: Grid, column: Column, days: Codes, options: Options) -> None:
    """Refuse rows whose date is mistyped. Totals, remarks and unknown dates may go."""
    dated, rows = np.flatnonzero(days != NO_DATE), np.flatnonzero(days == NO_DATE)
    first, last = dated[[0, -1]]
    # A row belongs where its neighbours do, so the start and the end can leave it out.
    around = days[dated[np.clip(np.searchsorted(dated, rows) - [[1], [0]], 0, len(dated) - 1)]]
    early = replace(options, end=None).leaves_out(around).all(axis=0)
    late = replace(options, start=None).leaves_out(around).all(axis=0)
    rows = rows[~early & ~late]
    outside = (rows < first) | (rows > last)
    for row in rows[first_rows(combine(column.codes[rows], outside))]:
        label = column.labels[column.codes[row]]
        if label.lower() in MISSING or v.TOTAL.found_in(label) or v.means_all(label):
            continue
        summed = v.CUMULATIVE.found_in(label) or v.means_all(grid.row(row)[0])
        if v.UNSPECIFIED.found_in(label) or (summed and not split_date(label)):
            continue
        if split_date(label) is None:
            remark = (cell_kinds(grid, grid.codes[row]) != NUMBER).all()
            worded = len(re.findall(r"\d+", label)) < 2 and not label[0].isdigit()
            alone = np.count_nonzero(grid.codes[row]) == 1
            edge = not first < row < last
            if (remark and (edge or alone) and not label[0].isdigit()) or (worded and edge):
                continue
        raise InputError(
            f"Line {grid.lines[row]}, column {column.name!r}: {label!r} is not a valid date. "
            "Correct it, or delete the row."
        )


def _date_column(grid: Grid, options: Options) -> tuple[Column, list[int]]:
    if options.date is not None:
        j = grid.find(options.date)
        assembled = None if _holds_dates(grid.column(j)) else assemble(grid, j)
        return assembled if assembled and j in assembled[1] else (grid.column(j), [j])
    found = date_columns(grid)
    precise = {j: column for j, column in found.items() if not _coarse(column, options)}
    varying = any(len(column.labels) > 1 for column in precise.values())
    if not varying and (assembled := assemble(grid)):
        return assembled
    found = precise or found or _serial_columns(grid)
    if not found and (yearless := years.yearless_column(grid)) is not None:
        return grid.column(yearless), [yearless]
    if not found:
        raise InputError(
            f"Found no dates, in the header or in the columns {listing(grid.names)}. Write them "
            f"with their year, as 2021-03-01 or 2021-W09, or name the column with {DATE_OPTION}."
        )
    chosen = _choose(found, options)
    return found[chosen], [chosen]


def date_columns(grid: Grid) -> dict[int, Column]:
    """Return the columns that hold dates, by their position."""
    kinds = cell_kinds(grid, grid.codes[:: len(grid.codes) // 100 + 1])
    written = (kinds == DATE).sum(axis=0) > _UNDATED * np.isin(kinds, (TEXT, NUMBER)).sum(axis=0)
    return {
        j: column
        for j, name in enumerate(grid.names)
        if ((written[j] and not v.AGE.found_in(name)) or v.names_time(name))
        and _holds_dates(column := grid.column(j))
    }


def _holds_dates(column: Column) -> bool:
    if holds_seasons(column):
        return False
    sample = column.codes[:: len(column.codes) // 500 + 1]
    labels = [column.labels[code] for code in sample]
    known = [label for label in labels if label.lower() not in MISSING]
    return sum(split_date(label) is not None for label in known) > _UNDATED * len(known)


def _coarse(column: Column, options: Options) -> bool:
    """Tell months and dates without a year, which are a last resort."""
    written = [w for label in column.labels[:200] if (w := split_date(label))]
    if all(w.kind == "pair" for w in written):
        return not (options.weeks or v.WEEK.found_in(column.name) or any(w.b > 12 for w in written))
    return all(w.kind in ("month", "yearless") for w in written)


def _serial_columns(grid: Grid) -> dict[int, Column]:
    """Find dates written as numbers under an unknown name: they step by one or by seven."""
    found = {}
    for j in range(min(len(grid.names), 5)):
        column = grid.column(j)
        numbers = [label for label in column.labels if label.isdecimal()]
        if len(numbers) > 2 and _holds_dates(column) and v.place_level(column.name) is None:
            steps = np.diff(sorted(map(int, numbers)))
            if np.isin(steps, (1, 7)).mean() > 0.7:
                found[j] = column
    return found


def _choose(found: dict[int, Column], options: Options) -> int:
    """Pick among several columns of dates, if they are not real alternatives."""

    def prefer(chosen: list[int]) -> None:
        nonlocal found
        found = {j: found[j] for j in chosen} or found

    prefer([j for j, c in found.items() if not options.filters(c.name)])
    prefer([j for j, c in found.items() if sum(map(bool, c.labels)) > 1])
    prefer([j for j, c in found.items() if not v.VINTAGE.found_in(c.name)])
    prefer([j for j, c in found.items() if not v.BIRTH.found_in(c.name)])
    finest = max(found.values(), key=lambda column: len(column.labels))
    if all(distinct(finest.codes, c.codes) == len(finest.labels) for c in found.values()):
        prefer([j for j, c in found.items() if len(c.labels) == len(finest.labels)])
        prefer([j for j, c in found.items() if not v.PUBLISHED.found_in(c.name)])
        numbered = [j for j, c in found.items() if _numbers_weeks(c)]
        prefer([j for j, c in found.items() if v.END.found_in(c.name) and j not in numbered])
        prefer([j for j, c in found.items() if v.START.found_in(c.name) and j not in numbered])
        prefer([j for j, c in found.items() if j in numbered])
        prefer([j for j, c in found.items() if len(words(c.name)) == 1 and c.name.lower() in v.DAY])
        prefer([j for j, c in found.items() if fold(c.name) in ("date", "datum", "fecha", "data")])
        if len(found) > 1 and (numbered or len({_first_day(c) for c in found.values()}) == 1):
            prefer([min(found)])
    if len(found) == 2:  # the first and the last day of each week
        pairs = itertools.permutations(found)
        prefer([k for j, k in pairs if week_bounds(found[j], found[k], options)])
    if len(found) > 1:
        raise InputError(
            f"Several columns hold dates: {listing(c.name for c in found.values())}. "
            f"Pick one with {DATE_OPTION}."
        )
    return next(iter(found))


def _numbers_weeks(column: Column) -> bool:
    written = split_date(column.labels[0])
    return written is not None and written.kind in ("week", "pair")


def _first_day(column: Column) -> object:
    """Return the numbers of the first date, whatever their order and the century."""
    written = split_date(column.labels[0])
    return written and tuple(sorted(number % 100 for number in written[1:]))
