"""Put dates together from columns of year and week, or of year, month and day."""

import re

from epijoint.errors import InputError
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.numbers import as_digits
from epijoint.reading.grid import Column, Grid, joined
from epijoint.text import MISSING

_YEAR = r"(19|20)\d\d"
_SMALL = r"\d\d?"
_SEASON = re.compile(r"((?:19|20)\d\d) ?[-/_–] ?(?:19|20)?(\d\d)")
# Seasons start in week 27, 35, 36 or 40, depending on the agency.
_EITHER_YEAR = range(27, 40)


def holds_seasons(column: Column) -> bool:
    """Tell whether every label is one such as 2019/20."""
    matches = (_SEASON.fullmatch(label) for label in column.labels if label)
    successive = all(m and (int(m[1]) + 1) % 100 == int(m[2]) for m in matches)
    return successive and any(column.labels) and not v.WEEK.found_in(column.name)


def assemble(grid: Grid, named: int | None = None) -> tuple[Column, list[int]] | None:
    """Return a column of whole dates and the positions of its parts, if the table has them.

    The column that the user has ``named`` numbers the weeks, if no other name says which does.
    """
    month = _part(grid, v.MONTH, rf"{_SMALL}|[^\W\d]{{3,}}\.?")
    day = _part(grid, v.DAY, _SMALL) or _part(grid, v.DATE, _SMALL)
    rest = month + day if month and day else _part(grid, v.WEEK, rf"[^\W\d]*[ .]*{_SMALL}")
    if not rest and named is not None and not v.DAY.found_in(grid.names[named]):
        weeks = {int(x) for x in grid.column(named).labels if re.fullmatch(r"\d\d?", x)}
        rest = [named] * (bool(weeks) and not v.MONTH.found_in(grid.names[named]))
    year = _part(grid, v.YEAR, _YEAR) or (_unnamed_year(grid) if rest else [])
    if not year or not rest:
        return None
    columns = [grid.column(j) for j in year + rest]
    return joined(" + ".join(column.name for column in columns), columns, _join), year + rest


def _part(grid: Grid, names: v.Words, form: str) -> list[int]:
    for j, name in enumerate(grid.names):
        if names.found_in(name):
            column = grid.column(j)
            fitting = (bool(re.fullmatch(form, as_digits(x))) for x in column.labels)
            if column.where(fitting).mean() > 0.5:
                return [j]
    return []


def _unnamed_year(grid: Grid) -> list[int]:
    for j in range(min(len(grid.names), 10)):
        column = grid.column(j)
        few = len(column.labels) <= len(column.codes) / 20 + 2
        years = (re.fullmatch(_YEAR, x.removesuffix(".0")) for x in column.labels)
        if holds_seasons(column) or (few and all(years)):
            return [j]
    return []


def _join(*cells: str) -> str:
    year, *rest = map(as_digits, cells)
    if not year[:4].isdecimal():  # a total or a remark
        return year
    if any(cell.lower() in MISSING for cell in rest):
        return ""
    if len(rest) == 2:
        return "-".join([year, *rest])
    week = re.sub(r"^\D+(?=\d)", "", rest[0])
    if _SEASON.fullmatch(year) and week.isdecimal():
        if int(week) in _EITHER_YEAR:
            raise InputError(
                f"Nothing says in which year week {week} of the season {year} falls. "
                "Add a column 'year', or write the weeks as 2019-W35."
            )
        year = str(int(year[:4]) + (int(week) < _EITHER_YEAR.start))
    return f"{year}-W{week}"
