"""The boundary at which a user's DataFrame or Series becomes checked arrays."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from epijoint.errors import InputError, listing
from epijoint.reading.cells.dates import NO_DATE, day_text, read_dates, split_date
from epijoint.reading.cells.vocabulary import names_time
from epijoint.reading.cells.weeks import is_surplus
from epijoint.reading.counts import marks
from epijoint.reading.counts.selection import Day, parse_day, pick_dates
from epijoint.reading.counts.spacing import calendar, date_index, day_numbers
from epijoint.reading.counts.totals import find_totals
from epijoint.reading.counts.unfinished import awaited, first_week_is_partial
from epijoint.reading.grid import Codes, Mask, Values, cell_text
from epijoint.reading.limits import check_size
from epijoint.reading.options import DAY_FIRST, Options
from epijoint.text import MISSING, plural

_SHAPE = "Give one row per date and one column per territory, as read_counts returns."


@dataclass(frozen=True)
class CountTable:
    """New cases (territories, dates) on a complete calendar, with NaN where one is missing.

    A ``weekly`` count covers the week that ends on its date. ``totals`` names the territories that
    add up others, and ``marks`` holds what the file says of single counts, as `marks.as_text`
    writes it. ``notes`` say how the input was understood, and ``warnings`` what may make R wrong.
    """

    dates: pd.DatetimeIndex
    names: list[str]
    values: Values
    weekly: bool
    totals: list[str]
    line_list: bool
    marks: dict[str, dict[str, str]]
    notes: list[str]
    warnings: list[str]

    @property
    def period(self) -> int:
        """The days that a count covers."""
        return 7 if self.weekly else 1

    def frame(self, values: Values | None = None) -> pd.DataFrame:
        """Label the counts, or other values of their shape, with dates down."""
        return pd.DataFrame((self.values if values is None else values).T, self.dates, self.names)

    @property
    def carried(self) -> Mask:
        """The missing counts whose cases the next count is known to hold."""
        return (self._marked("carried") > 0) & np.isnan(self.values)

    @property
    def shares(self) -> Values:
        """The share of each count that is in, as far as the file tells; 0 sets it aside."""
        return self._marked("shares")

    @property
    def bounds(self) -> Values:
        """The most that each withheld count can be, and infinity for any other."""
        return np.where(np.isnan(self.values), self._marked("bounds"), np.inf)

    def _marked(self, kind: str) -> Values:
        return marks.as_array(kind, self.marks[kind], self.names, day_numbers(self.dates))


def as_count_table(counts: pd.DataFrame | pd.Series, end: Day | None = None) -> CountTable:
    """Check a table of new cases and lay it on a complete calendar, leaving it untouched.

    ``end`` is the last date that will be looked at, if that is not the table's.
    """
    if not isinstance(counts, pd.DataFrame | pd.Series):
        raise InputError(
            f"The counts must be a pandas DataFrame or Series, not a {type(counts).__name__}. "
            "To read a file, call epijoint.read_counts first."
        )
    known = counts.attrs.get("epijoint")
    known = known if isinstance(known, dict) else {}
    notes = list(known.get("notes", ()))
    if isinstance(counts, pd.Series):
        counts = counts.to_frame("cases" if counts.name is None else counts.name)
    check_size(max(counts.shape[1] - 1, 0), len(counts))
    if counts.empty:
        raise InputError(f"The counts are empty. {_SHAPE}")
    stamps, frame = _split_dates(counts)
    names = _names(frame.columns)
    days = _days(stamps, notes)
    reported, first, inverse = np.unique(days, return_index=True, return_inverse=True)
    dates, weekly = calendar(reported)
    check_size(len(names), len(dates))
    cells = _numbers(frame, names, days)
    if len(reported) < len(days):
        same = np.isclose(cells, cells[first][inverse], 0, 0, equal_nan=True).all(axis=1)
        if not same.all():
            raise InputError(
                f"Duplicate rows for {day_text(days[same.argmin()])} hold different counts. "
                "Keep one, or add them up with counts.groupby(counts.index.date).sum()."
            )
        notes.append(f"Dropped {plural(len(days) - len(reported), 'repeated row')}.")
    values = np.full((len(names), len(dates)), np.nan)
    values[:, np.searchsorted(dates, reported)] = cells[first].T
    if len(dates) > len(reported):
        notes.append(f"Read {plural(len(dates) - len(reported), 'absent date')} as missing.")
    if "totals" in known:
        totals = [name for name in known["totals"] if name in names]
    else:
        totals = find_totals(names, values)
    line_list, warnings = bool(known.get("line_list")), list(known.get("warnings", ()))
    marked = {kind: known.get(kind, {}) for kind in marks.DEFAULTS}
    unfinished = np.zeros(values.shape, dtype=bool)
    if weekly and not marked["shares"] and first_week_is_partial(values):
        unfinished[:, 0] = True
        notes.append("Set aside the first week, which is so low that it seems to lack some days.")
    if known.get("absent") == "zero":
        stop = pick_dates(dates, None, parse_day(end, "end")).stop
        unfinished[:, :stop] |= (silent := awaited(values[:, :stop], 7 if weekly else 1))
        if waiting := [name for name, own in zip(names, silent, strict=True) if own.any()]:
            warnings.append(
                f"Set aside the last dates of {listing(waiting, 5)}, which have no row: cases have "
                "come in batches after such a silence. If no row means no case, say --absent zero."
            )
    if unfinished.any():
        shares = marks.as_array("shares", marked["shares"], names, dates) * ~unfinished
        marked["shares"] = marks.as_text("shares", shares, names, dates)
    index = date_index(dates)
    return CountTable(index, names, values, weekly, totals, line_list, marked, notes, warnings)


def carried_imports(counts: pd.DataFrame | pd.Series, table: CountTable) -> pd.DataFrame | None:
    """Return the imported cases that `read_counts` left with some counts, on their calendar."""
    carried = counts.attrs.get("imported")
    if not isinstance(carried, dict) or not carried:
        return None
    if len(carried) == len(table.names) == 1:  # one series, whatever it is called by now
        carried = dict(zip(table.names, carried.values(), strict=True))
    fix = "Give imported= to estimate, or delete counts.attrs['imported']."
    if unknown := [name for name in table.names if name not in carried]:
        raise InputError(f"The counts carry imported cases, but not for {listing(unknown)}. {fix}")
    cases = pd.DataFrame({name: carried[name] for name in table.names}, dtype=float)
    cases.index = pd.to_datetime(cases.index)
    inside = cases.index[(cases.index >= table.dates[0]) & (cases.index <= table.dates[-1])]
    if not inside.isin(table.dates).all():
        raise InputError(f"The counts carry imported cases, but for other dates. {fix}")
    return cases.reindex(table.dates).fillna(0)


def _split_dates(frame: pd.DataFrame) -> tuple[pd.Index, pd.DataFrame]:
    """Find the dates in the index, or else in one column."""
    if isinstance(frame.index, pd.MultiIndex):
        raise InputError(f"The counts have a MultiIndex. {_SHAPE} Try .unstack().")
    if _holds_dates(frame.index):
        return frame.index, frame
    found = [
        j
        for j, (name, dtype) in enumerate(frame.dtypes.items())
        if (not types.is_numeric_dtype(dtype) or names_time(str(name)))
        and _holds_dates(pd.Index(frame.iloc[:, j]))
    ]
    if len(found) > 1:
        names = listing(str(frame.columns[j]) for j in found)
        raise InputError(f"Several columns hold dates: {names}. Keep one, as the index.")
    if not found:
        hint = " The dates are the columns: pass counts.T." if _holds_dates(frame.columns) else ""
        raise InputError(f"The counts have no dates in their index or in a column. {_SHAPE}{hint}")
    if frame.shape[1] == 1:
        raise InputError(f"The table has dates but no counts. {_SHAPE}")
    others = [j for j in range(frame.shape[1]) if j != found[0]]
    return pd.Index(frame.iloc[:, found[0]]), frame.iloc[:, others]


def _holds_dates(index: pd.Index) -> bool:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    if types.is_numeric_dtype(index) and not names_time(str(index.name)):
        return False
    sample = index[:50].dropna()
    return 2 * sum(split_date(cell_text(value)) is not None for value in sample) > len(sample)


def _days(stamps: pd.Index, notes: list[str]) -> Codes:
    if stamps.hasnans:
        row = int(np.argmax(stamps.isna()))
        raise InputError(f"Row {row} of the counts has no date. Give it one, or drop it.")
    if isinstance(stamps, pd.PeriodIndex):
        return np.asarray(stamps.asfreq("D", how="end").asi8)
    if isinstance(stamps, pd.DatetimeIndex):
        return day_numbers(stamps)
    codes, values = pd.factorize(stamps)
    labels = [cell_text(value) for value in values]
    try:
        dates = read_dates(labels, str(stamps.name or ""), Options(), notes)
    except InputError as error:
        fix = "pandas.to_datetime(..., dayfirst=...)"
        raise InputError(str(error).replace(DAY_FIRST, fix)) from None
    days = np.where(dates.weeks & is_surplus(dates.days), NO_DATE, dates.days)
    if (days == NO_DATE).any():
        raise InputError(f"{labels[days.argmin()]!r} is not a date. Correct it, or drop its row.")
    return days[codes]


def _names(columns: pd.Index) -> list[str]:
    if isinstance(columns, pd.MultiIndex):
        levels = [k for k in range(columns.nlevels) if columns.get_level_values(k).nunique() > 1]
        if len(levels) > 1:
            raise InputError(f"The columns have several levels. {_SHAPE} Select one measure.")
        columns = columns.get_level_values(levels[0] if levels else -1)
    names = [str(name) for name in columns]
    if repeated := [name for name, uses in Counter(names).items() if uses > 1]:
        raise InputError(
            f"Duplicate territory names: {listing(repeated)}. Rename those columns or add them up."
        )
    return names


def _numbers(frame: pd.DataFrame, names: list[str], days: Codes) -> Values:
    if all(dtype.kind in "iuf" for dtype in set(frame.dtypes)):
        cells = frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        cells = np.column_stack([_column(frame.iloc[:, j], n, days) for j, n in enumerate(names)])
    if np.isinf(cells).any():
        row, column = np.argwhere(np.isinf(cells))[0]
        raise InputError(
            f"The count of {names[column]!r} on {day_text(days[row])} is infinite. "
            "Correct it, or make it NaN."
        )
    return cells


def _column(column: pd.Series, name: str, days: Codes) -> Values:
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    numbers = np.full(len(column), np.nan)
    for row, (value, absent) in enumerate(zip(column, column.isna(), strict=True)):
        if absent or (isinstance(value, str) and value.strip().lower() in MISSING):
            continue
        try:
            if isinstance(value, bool | np.bool_ | complex | dt.date | dt.timedelta):
                raise TypeError
            numbers[row] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"Column {name!r} holds {value!r} on {day_text(days[row])}, which is not a count. "
                f"{_SHAPE} A long table needs .pivot() first."
            ) from None
    return numbers
