"""From a file or a folder to what each report added to each date's count."""

import io
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epijoint.errors import InputError
from epijoint.reading.cells.dates import day_text
from epijoint.reading.counts.selection import Day, pick_dates
from epijoint.reading.counts.spacing import check_span, date_index
from epijoint.reading.files.source import Source
from epijoint.reading.layout import report_dates
from epijoint.reading.layout.dating import date_columns
from epijoint.reading.layout.filters import as_texts
from epijoint.reading.layout.joining import as_folder, holds_versions, open_table
from epijoint.reading.ledger import Ledger
from epijoint.reading.limits import check_size, within_memory
from epijoint.reading.options import Options
from epijoint.reading.reader import as_options, choose_territories
from epijoint.reading.reports.found import Found
from epijoint.reading.reports.single import read_file
from epijoint.reading.reports.snapshots import read_folder
from epijoint.reading.reports.undated import dated_shares
from epijoint.text import plural

_HEAD_BYTES = 2**18


@within_memory()
def read_reports(
    source: Source,
    *,
    date: str | None = None,
    report_date: str | None = None,
    territory: str | Iterable[str] | None = None,
    count: str | None = None,
    where: Mapping[str, object] | None = None,
    cumulative: bool | None = None,
    territories: str | Iterable[str] | None = None,
    exclude: str | Iterable[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    line_list: bool | None = None,
    wide: bool | None = None,
    duplicates: str | None = None,
    absent: str | None = None,
    day_first: bool | None = None,
    weeks: str | None = None,
    week_date: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Iterable[str] | None = None,
    blank: str | None = None,
    year: int | None = None,
    rename: Mapping[str, str] | None = None,
    day_one: Day | None = None,
) -> pd.DataFrame:
    """Read counts with their dates of report. Whatever is left out is detected.

    The parameters that are not listed here are those of `read_counts`.

    Parameters
    ----------
    source
        A long table with two dates, a line list with a date of report, a triangle with a column
        for each delay, a table of versions, or a folder of copies of one file with dates in their
        names.
    report_date
        The name of the column of dates of report.
    cumulative
        Whether each report gives its date's total so far, and not what it added. For a folder,
        whether each file holds running totals, as in `read_counts`.
    start, end
        The first and last dates of events to keep, with all their reports.

    Returns
    -------
    pandas.DataFrame
        ``territory``, ``date``, ``report_date`` and ``count``, which is what that report added and
        may be negative. Weeks are dated by their last day. A date without a row had no case, and
        a count of NaN marks one that was missing. ``attrs["epijoint"]`` is as for `read_counts`.

    Raises
    ------
    InputError
        If the source cannot be read, can be read in several ways, or holds a single version.
    """
    choices = {x: value for x, value in locals().items() if x not in ("source", "report_date")}
    options, notes = as_options(**choices), Ledger()
    if report_date is not None and not isinstance(report_date, str):
        raise InputError(f"report_date must be the name of one column, not {report_date!r}.")
    if (folder := as_folder(source)) is None:
        opened = open_table(source, notes, encoding, options.sheets)
        found = read_file(*opened, report_date, options, notes)
    elif report_date is None:
        whole = choices | dict.fromkeys(["territories", "exclude", "rename"])
        found = read_folder(folder, options, whole, notes)
    else:
        raise InputError("In a folder, each file's name gives its date of report. Name no column.")
    table, names = _in_order(found, notes), found.names
    check_span(np.unique(table["issued"]), "Correct that date of report, or delete its row.")

    days = np.unique(table["day"])
    check_size(len(names), len(days))
    sums = table.groupby(["place", "day"])["count"].sum().unstack().reindex(range(len(names)))
    places, totals = choose_territories(names, sums.to_numpy(), found.totals, options, notes, False)
    kept = [names[place] for place in places]
    read, dates = table["count"], days[pick_dates(days, options.start, options.end)]
    shares = dated_shares(table, kept, notes, weekly=found.weekly)
    table = table.assign(place=pd.Index(places).get_indexer(table["place"]))
    table = table[(table["place"] >= 0) & table["day"].isin(dates)]
    if table.empty:
        raise InputError("Those territories have no report for those dates. Ask for more.")
    table = table.sort_values(["place", "day", "issued"])
    reports = pd.DataFrame(
        {
            "territory": np.array(kept, dtype=object)[table["place"]],
            "date": date_index(table["day"].to_numpy()),
            "report_date": date_index(table["issued"].to_numpy()),
            "count": table["count"].to_numpy(),
        }
    )
    notes.append(_summary(table, found.weekly))
    reports.attrs["epijoint"] = {
        **notes.close(read, table["count"]),
        **({"shares": shares} if shares else {}),
        "totals": totals,
        "line_list": found.line_list,
    }
    return reports


def has_report_dates(source: Source, **options: Any) -> bool:
    """Tell, from names and dates alone, whether a source is one for `read_reports`.

    The options are that function's. A stream is used up, and what cannot be read gives False.
    """
    if options.get("report_date") is not None:
        return True
    encoding, sheets = options.get("encoding"), as_texts(options.get("sheet"))
    try:
        if folder := as_folder(source):
            return holds_versions(folder, encoding, sheets)
        chosen = Options(date=options.get("date"), where=options.get("where") or {})
        if _starts_plainly(source, encoding):
            return False
        grid, across = open_table(source, [], encoding, sheets)
        return not across and report_dates.shows_delays(grid, chosen)
    except InputError:
        return False


def _starts_plainly(source: Source, encoding: str | None) -> bool:
    """Tell from the top of a large text file that it has one column of dates at most."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    try:
        with open(source, "rb") as file:
            head = file.read(_HEAD_BYTES)
        if len(head) < _HEAD_BYTES or b"\0" in head:
            return False
        top = io.BytesIO(head[: head.rfind(b"\n") + 1])
        grid, across = open_table(top, [], encoding)
    except (OSError, InputError):
        return False
    named = report_dates.find_triangle(grid) or report_dates.report_columns(grid, Options())
    return across or (not named and len(date_columns(grid)) < 2)


def _in_order(found: Found, notes: Ledger) -> pd.DataFrame:
    """Date the reports like the rows, and let none come before its event."""
    table = found.table
    if table["issued"].nunique() == 1:
        raise InputError(
            f"Every report is dated {day_text(table['issued'].iloc[0])}, and one version shows "
            "nothing of the delays. Add earlier versions, or read it with read_counts."
        )
    delays = table["issued"] - table["day"]
    if found.weekly and (delays % 7 == 1).all() and (found.relative or delays.min() == -6):
        notes.append("The dates of report are the starts of weeks too, and moved to their ends.")
        table, delays = table.assign(issued=table["issued"] + 6), delays + 6
    early = delays <= (-7 if found.weekly else -1)
    cases = table["count"].abs()
    if cases[early].sum() > cases[delays > 0].sum():
        raise InputError(
            "Most reports are dated before their event. If the two dates are swapped, name them "
            f"with --date-column and {report_dates.REPORT_DATE}."
        )
    if not early.any():
        return table
    last = table["issued"].max()
    # Besides mistyped dates, these are the empty rows that a table keeps ready.
    future = table["day"] - 6 * found.weekly > last
    if cases[rows := early & ~future].any():
        day, issued = table.loc[rows & (cases > 0), ["day", "issued"]].iloc[0]
        notes.append(
            f"Took {plural(round(cases[rows].sum()), 'case')} reported before the event as "
            f"reported on its date, such as for {day_text(day)} on {day_text(issued)}."
        )
    if cases[future].any():
        advice = f"Check dates such as {day_text(table['day'][future & (cases > 0)].iloc[0])}."
        notes.leave_out("dated after the last report", table["count"][future], advice)
    table = table.assign(issued=table["issued"].mask(early, table["day"].clip(upper=last)))[~future]
    return table.groupby(["place", "day", "issued"])["count"].sum(min_count=1).reset_index()


def _summary(table: pd.DataFrame, weekly: bool) -> str:
    day, issued, count = table["day"], table["issued"], table["count"]
    downward = int((count < 0).sum())
    return (
        f"{count.sum():,.0f} cases in {plural(table['place'].nunique(), 'territory')}, by "
        f"{'week' if weekly else 'day'} from {day_text(day.min())} to {day_text(day.max())}, "
        f"reported from {day_text(issued.min())} to {day_text(issued.max())}"
        f"{f' with {downward:,} downward revisions' if downward else ''}."
    )
