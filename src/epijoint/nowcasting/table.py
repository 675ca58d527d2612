"""The boundary at which a frame of reports becomes checked arrays on a calendar."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from epijoint.arrays import Floats, Ints
from epijoint.errors import InputError, listing
from epijoint.nowcasting.versions import Reports
from epijoint.reading.cells.dates import day_text
from epijoint.reading.counts.spacing import calendar, check_span, date_index, day_numbers
from epijoint.reading.limits import check_size
from epijoint.text import plural

_COLUMNS = ("territory", "date", "report_date", "count")
_UNNAMED = "cases"
_SHAPE = f"Give the columns {listing(_COLUMNS)}, as epijoint.read_reports returns."
#: Reports are strays if the silence before them should have brought this many times their cases.
_STRAY = 20


@dataclass(frozen=True)
class ReportTable:
    """The reports that were in on the day `as_of`, and the `names` and `days` of their cells.

    `lag` is the shortest delay, in days. A row is not awaited any sooner.
    """

    reports: Reports
    names: list[str]
    days: Ints
    as_of: int
    lag: int


def as_report_table(frame: pd.DataFrame, as_of: int | None, notes: list[str]) -> ReportTable:
    """Check a frame of reports, and keep those up to a day, which defaults to the last."""
    _check_columns(frame)
    day, issued, count = _days(frame, "date"), _days(frame, "report_date"), _counts(frame)
    as_of = _last_report(day, issued, count, notes) if as_of is None else as_of
    if as_of < issued.min():
        raise InputError(
            f"Nothing had been reported by {day_text(as_of)}: the reports run from "
            f"{day_text(issued.min())} to {day_text(issued.max())}. Choose a later as_of."
        )
    known = issued <= as_of
    place, names = _territories(frame, known)
    day, issued, count = day[known], issued[known], count[known]
    dates = np.unique(day)
    check_span(
        np.unique(np.append(np.maximum(issued, dates[0]), as_of)),
        "Check the dates of report, and as_of.",
    )
    if issued.min() == issued.max():
        raise InputError(
            f"Every report up to {day_text(as_of)} is dated {day_text(issued[0])}, and one version "
            "shows nothing of the delays. Add earlier versions, or, if you know the share that is "
            "in, give it to estimate as completeness."
        )
    # A few single cases may be whole weeks apart by chance.
    on_one_weekday = not (np.diff(dates) % 7).any()
    weekly = on_one_weekday and (len(dates) > 4 or not ((issued - day) % 7).any())
    calendar(dates, weekly=None if len(dates) > 4 and count.max() > 1 else weekly)
    width = 7 if weekly else 1
    before = issued <= day - width
    if before.sum() > (issued > day).sum():
        raise InputError(
            f"{plural(int(before.sum()), 'report')} of {len(day):,} are dated before their "
            "event. Are date and report_date swapped?"
        )
    if early := int((before & (day <= as_of)).sum()):
        notes.append(
            f"Took {plural(early, 'report')} dated before the event as made on the event's date."
        )
    row = (day - dates[0]) // width
    lag = max(int((issued - day).min()), 0)
    step, last = _steps(issued - lag - dates[0], int(as_of - lag - dates[0]), width)
    if (ahead := row > last).any():
        notes.append(
            f"Left out {plural(int(ahead.sum()), 'report')} for a {'week' if weekly else 'day'} "
            f"that had not ended by {day_text(as_of)}."
        )
    if ahead.all():
        raise InputError(f"No date had ended by {day_text(as_of)}. Choose a later as_of.")
    check_size(len(names), last + 1)
    cells = pd.DataFrame({"step": np.maximum(step, row), "place": place, "row": row, "n": count})
    cells = cells[~ahead].groupby(["step", "place", "row"])["n"].sum(min_count=1).reset_index()
    step, place, row, count = (cells[name].to_numpy() for name in cells)
    reports = Reports(place, row, step, count, (len(names), last + 1), width)
    return ReportTable(reports, names, dates[0] + width * np.arange(last + 1), as_of, lag)


def as_read(frame: pd.DataFrame) -> pd.DataFrame:
    """Return reports that `as_report_table` accepts in the form that `read_reports` gives."""
    dates = {name: date_index(_days(frame, name)) for name in ("date", "report_date")}
    return frame.assign(territory=frame.get("territory", _UNNAMED), count=_counts(frame), **dates)


def _last_report(day: Ints, issued: Ints, count: Floats, notes: list[str]) -> int:
    """Return the last day of report, short of a few strays after the reports break off.

    One mistyped date of report would otherwise make the newest rows pass for old and complete.
    """
    reports = pd.DataFrame({"cases": np.abs(count), "day": day}).groupby(issued)
    cases, newest = reports["cases"].sum(), reports["day"].max().to_numpy()
    days, so_far = cases.index.to_numpy(), np.append(0, cases.cumsum())
    gaps = pd.Series(np.diff(days))
    silence = (gaps - gaps.shift().rolling(10, 2).max()).to_numpy()
    rate = (so_far[1:] - so_far[np.searchsorted(days, days - 6)])[:-1] / 7
    later = so_far[-1] - so_far[1:-1]
    # Reports that trail off after the last event, or that bring newer events, are no strays.
    current = days[:-1] <= day.max() + max((issued - day).min(), 0) + 7
    old = np.maximum.accumulate(newest[::-1])[::-1][1:] <= days[:-1]
    breaks = np.flatnonzero(current & old & (rate * silence >= _STRAY * later.clip(1)))
    if not len(breaks):
        return int(days[-1])
    at = breaks[0]
    notes.append(
        f"The reports break off on {day_text(days[at])}, so the nowcast is of that day. Left out "
        f"{plural(round(later[at]), 'case')} reported from {day_text(days[at + 1])} on; check "
        "that date for a typo, or give as_of."
    )
    return int(days[at])


def _steps(issued: Ints, as_of: int, width: int) -> tuple[Ints, int]:
    """Return the newest row at each report, and at the last day. Days count from the first row."""
    last = as_of // width
    releases = np.unique(issued)
    if len(releases) > 1.5 * len(np.unique(releases // width)):
        # Weekly rows that fill day by day: past weeks are seen on the same weekday as this one.
        return last - (as_of - issued) // width, last
    # A week's release is not always on the same weekday.
    return issued // width, last


def _check_columns(frame: pd.DataFrame) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"The reports must be a pandas DataFrame, not a {type(frame).__name__}. "
            "To read a file, call epijoint.read_reports first."
        )
    columns = list(frame.columns)
    if absent := [name for name in _COLUMNS[1:] if name not in columns]:
        raise InputError(f"The reports have no column {listing(absent)}. {_SHAPE}")
    if repeated := [name for name in _COLUMNS if columns.count(name) > 1]:
        raise InputError(f"Several columns are called {listing(repeated)}. Keep one.")
    if "territory" not in columns and len(columns) > 3:
        raise InputError(f"The reports have no column 'territory'. {_SHAPE}")
    if frame.empty:
        raise InputError(f"The reports are empty. {_SHAPE}")


def _territories(frame: pd.DataFrame, known: np.ndarray) -> tuple[Ints, list[str]]:
    if "territory" not in frame:
        return np.zeros(known.sum(), dtype=np.int64), [_UNNAMED]
    column = frame["territory"][known]
    if column.hasnans:
        raise InputError(
            f"Row {column.isna().idxmax()} of the reports has no territory. Name it, or drop it."
        )
    place, names = pd.factorize(column.astype(str))
    return place, list(names)


def _days(frame: pd.DataFrame, name: str) -> Ints:
    column = frame[name]
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.end_time
    if not types.is_datetime64_any_dtype(column):
        column = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce")
    if column.hasnans:
        row = int(column.isna().argmax())
        raise InputError(
            f"Row {frame.index[row]} of the reports has the {name} {str(frame[name].iloc[row])!r}, "
            "which is not a date such as 2021-03-01. Correct it, or drop the row."
        )
    return day_numbers(pd.DatetimeIndex(column))


def _counts(frame: pd.DataFrame) -> Floats:
    column = frame["count"]
    counts = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    bad = (np.isnan(counts) & column.notna().to_numpy()) | np.isinf(counts)
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"Row {frame.index[row]} of the reports has the count {str(column.iloc[row])!r}. "
            "Correct it, or make it NaN."
        )
    return counts
