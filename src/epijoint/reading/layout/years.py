"""Complete the weeks and dates that lack a year, and the days that are only numbered."""

import re
from collections.abc import Sequence

import numpy as np

from epijoint.errors import InputError
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.dates import WEEK_MARK, day_text, split_date
from epijoint.reading.cells.numbers import as_digits
from epijoint.reading.grid import Column, Grid
from epijoint.reading.options import YEAR, Options
from epijoint.text import MISSING, fold

_MARKED_WEEK = re.compile(rf"(?:epi[-_ ]?)?{WEEK_MARK}[-_ .]*(\d\d?)")
_BARE_WEEK = re.compile(r"(\d\d?)(?:\.0)?")
_DAY_NUMBER = re.compile(r"(?i)(?:day ?)?(-?\d{1,4})(?:\.0)?")
#: This many weeks without a row, in a table that has both ends of the year, are a summer's break.
_BREAK = 10


def week_number(label: str, *, bare: bool) -> int | None:
    """Read ``W09`` or ``Week 9``, and with ``bare`` also ``09``."""
    match = _MARKED_WEEK.fullmatch(fold(label)) or (_BARE_WEEK.fullmatch(label) if bare else None)
    return int(match[1]) if match and 1 <= int(match[1]) <= 53 else None


def lacks_year(column: Column, *, named: bool = False) -> bool:
    """Tell whether a column holds weeks, or days of a month, without their year."""
    weeks, days = _weeks(column, named), _days(column)
    given = column.where(label.lower() not in MISSING for label in column.labels)
    dated = column.where(bool(week or day) for week, day in zip(weeks, days, strict=True))
    return bool(dated.sum() > 0.5 * given.sum())


def yearless_column(grid: Grid) -> int | None:
    """Return the position of the first column that would be dates if it had a year."""
    candidates = [j for j, name in enumerate(grid.names) if j < 5 or v.names_time(name)]
    candidates = [j for j in candidates if v.place_level(grid.names[j]) is None]
    candidates.sort(key=lambda j: not v.names_time(grid.names[j]))
    numbered = (j for j in candidates if numbers_days(grid.column(j), grid))
    return next((j for j in candidates if lacks_year(grid.column(j))), next(numbered, None))


def numbers_days(column: Column, grid: Grid) -> bool:
    """Tell whether a column counts days, as 1, 2, 3 under the name "day"."""
    name = column.name
    named = (v.DAY.found_in(name) or fold(name) == "days") and not v.CASES.found_in(name)
    if not named or v.WEEK.found_in(name) or any(map(v.MONTH.found_in, grid.names)):
        return False
    numbers = [int(m[1]) for x in column.labels if (m := _DAY_NUMBER.fullmatch(as_digits(x)))]
    if len(numbers) <= max(len(column.labels) / 2, 2):
        return False
    # The days of a month or of a year start again.
    again = (np.diff(numbers) < 0).sum() == 1 and numbers[-1] < numbers[0] and max(numbers) >= 28
    return bool(np.median(np.diff(sorted(numbers))) < 3 and not again)


def with_day_one(column: Column, options: Options, notes: list[str]) -> Column:
    """Date numbered days, from the given day 1 or else from a first of January."""
    first = options.day_one
    if first is None:
        first = int(np.datetime64(f"{options.year or 2001}-01-01").astype(int))
    notes.append(
        f"The days are only numbered, so day 1 is {day_text(first)}; --day-one changes that."
    )
    numbers = (_DAY_NUMBER.fullmatch(as_digits(label)) or label for label in column.labels)
    return column.relabel(
        [x if isinstance(x, str) else day_text(first + int(x[1]) - 1) for x in numbers]
    )


def with_year(column: Column, year: int | None, notes: list[str]) -> Column:
    """Write the labels in full. Where they pass New Year, the later ones get the next year."""
    weeks, days = _weeks(column, True), _days(column)
    weekly = sum(map(bool, weeks)) > sum(map(bool, days))
    places = weeks if weekly else [day and 31 * day[0] + day[1] - 31 for day in days]
    example = next(label for label, place in zip(column.labels, places, strict=True) if place)
    if year is None:
        raise InputError(
            f"{'Weeks' if weekly else 'Dates'} such as {example!r} lack a year. Give the year of "
            f"the first one with {YEAR}."
            + " If they are months, look for daily or weekly counts."
            * (not weekly)
        )
    rows = np.array([place or 0 for place in places])[column.codes]
    start = _season_start(rows[rows > 0].tolist(), 1 if weekly else 7)
    labels = list(column.labels)
    for index, (place, day) in enumerate(zip(places, days, strict=True)):
        if place:
            own = year + (place < start)
            labels[index] = f"{own}-{day[0]:02}-{day[1]:02}" if day else f"{own}-W{place:02}"
    first = column.labels[places.index(start)]
    turn = f" up to New Year, and then in {year + 1}" * bool(start > rows[rows > 0].min())
    notes.append(f"From {first!r} on, the {'weeks' if weekly else 'dates'} are in {year}{turn}.")
    return column.relabel(labels)


def _weeks(column: Column, named: bool) -> list[int | None]:
    bare = (named and not v.DAY.found_in(column.name)) or v.WEEK.found_in(column.name)
    return [week_number(label, bare=bare) for label in column.labels]


def _days(column: Column) -> list[tuple[int, int] | None]:
    """Return the month and the day of labels such as ``1 Mar``."""
    written = map(split_date, column.labels)
    return [(w.b, w.a) if w and w.kind == "yearless" else None for w in written]


def _season_start(rows: Sequence[int], week: int) -> int:
    """Return the place in the year at which the rows begin. A week is ``week`` places long."""
    for ordered in (rows, rows[::-1]):
        seen = list(dict.fromkeys(ordered))
        falls = np.flatnonzero(np.diff(seen) < 0)
        if not len(falls):
            return seen[0]
        if len(falls) == 1 and seen[-1] < seen[0] > ordered[-1] and -min(np.diff(seen)) > 26 * week:
            return seen[0]
    places = np.unique(rows)
    gaps = np.diff(places)
    if gaps.max() > _BREAK * week and places[-1] - places[0] >= 50 * week:
        raise InputError(
            "The rows are in no order that tells whether they pass New Year. Add a column 'year'."
        )
    return int(places[0])
