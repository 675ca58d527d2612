"""From a file to new cases per date and territory."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from epijoint.errors import InputError, listing
from epijoint.reading.cells.dates import day_text
from epijoint.reading.cells.vocabulary import LEVELS, WEEKLY
from epijoint.reading.cells.weeks import is_surplus
from epijoint.reading.counts import marks, renaming, repeats, strata
from epijoint.reading.counts.selection import Day, parse_day, pick_dates, pick_territories
from epijoint.reading.counts.spacing import align_weekdays, date_index, place_on_calendar
from epijoint.reading.counts.surplus_weeks import fold_surplus_weeks
from epijoint.reading.counts.tally import tally
from epijoint.reading.counts.totals import coarser_levels, find_totals
from epijoint.reading.files.source import Source
from epijoint.reading.grid import Codes, Grid, Values, cell_text
from epijoint.reading.layout import layouts, places
from epijoint.reading.layout.filters import as_texts
from epijoint.reading.layout.joining import open_table
from epijoint.reading.layout.records import add_up
from epijoint.reading.layout.report_dates import pointing_to_nowcast
from epijoint.reading.ledger import Ledger
from epijoint.reading.limits import check_size, within_memory
from epijoint.reading.options import COUNT, KIND, WIDE, Options
from epijoint.text import plural, sort_key

#: If the whole file is refused: the days around the start and the end that are tried in turn.
_MARGINS = (366, 56, 7, 1, 0)

_Read = TypeVar("_Read")


def read_counts(
    source: Source,
    *,
    date: str | None = None,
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
    """Read a surveillance file as new cases. Whatever is left out is detected.

    Parameters
    ----------
    source
        A path, an http(s) address, an open file, or ``-`` for standard input, holding CSV, TSV,
        Excel, Parquet or JSON, compressed or not. Or a folder with a file for each date or place.
    date, territory, count
        The names of those columns. Several may name the territories together.
    where
        Maps a column to the value, or the values, of the rows to keep.
    cumulative
        Whether the counts are running totals.
    territories, exclude
        The territories to keep, in this order, and those to leave out.
    start, end
        The first and last dates to keep. Running totals are differenced first.
    line_list
        Whether each row is one case.
    wide
        Whether each numeric column is a territory.
    duplicates
        ``"sum"``, ``"first"`` or ``"last"``, for rows that share a date and a territory.
    absent
        ``"zero"`` or ``"missing"``: what a date without a row means.
    day_first
        Whether 01/02/2021 is 1 February.
    weeks
        ``"iso"`` or ``"mmwr"``: the calendar of numbered weeks.
    week_date
        ``"start"`` or ``"end"``: which end of its week the date of a weekly count is.
    decimal
        The decimal mark, ``"."`` or ``","``.
    encoding
        The text encoding.
    sheet
        The name of a workbook's sheet, or several to join.
    blank
        ``"zero"`` or ``"missing"``: what an empty cell or a dash means.
    year
        The year of the first week or date, where the file gives none.
    rename
        Maps territories to new names, by which ``territories`` and ``exclude`` know them.
        Those that end up with one name are one territory.
    day_one
        The date of day 1, where days are only numbered.

    Returns
    -------
    pandas.DataFrame
        One row per day, or per week dated by its last day, and one column per territory. Missing
        counts are NaN and negative ones are kept. ``attrs["epijoint"]`` holds ``notes`` on how
        the file was understood, ``warnings``, the ``ledger`` of its cases, the ``totals`` among
        the columns (except those named in ``territories``), whether it was a ``line_list``, and
        what it says of single counts. If it tells imported cases from local ones, the counts hold
        both, and ``attrs["imported"]`` maps each territory to its imported cases by ISO date.
        `estimate` uses all these.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in several ways. The message names the option
        that settles it.
    """
    return read_table(**locals())


@within_memory()
def read_table(source: Source, *, crop: bool = True, **choices: Any) -> pd.DataFrame:
    """Do what `read_counts` does. Without ``crop``, keep the other dates that can be read."""
    options, notes = as_options(**choices), Ledger()
    grid, across = open_table(source, notes, options.encoding, options.sheets)
    options = options.among(grid.names)
    with pointing_to_nowcast(grid, options, notes):
        arrange = partial(_arrange, grid, across, options)
        layout, regions, coarser, days, slots, weekly = widest_readable(arrange, options, notes)
    del grid, arrange
    arrays, zeros = tally(layout, days, slots, options, notes)
    if layout.weeks and is_surplus(days).any():
        days, slots = fold_surplus_weeks(days, arrays["values"], notes)
        arrays = {kind: add_up(array.T, slots, len(days)).T for kind, array in arrays.items()}
        if "shares" in arrays:
            arrays["shares"] /= np.bincount(slots)

    read = arrays["values"]
    names = places.mark_subtotals(layout.records.place.labels, read, regions)
    ordered = not layout.records.place.name or layout.own
    rows, totals = choose_territories(names, read, coarser, options, notes, ordered)
    dates = pick_dates(days, options.start, options.end) if crop else slice(None)
    kept = [names[row] for row in rows]
    arrays, days = {kind: array[rows, dates] for kind, array in arrays.items()}, days[dates]
    values, imported = arrays.pop("values"), arrays.pop("imported", None)
    if (shares := arrays.get("shares", np.ones(1))).min() < 1:
        notes.append(
            f"So estimate sets aside {plural(int((shares == 0).sum()), 'count')}, and takes "
            f"{np.count_nonzero(shares % 1):,} for part of their week."
        )
    if (values % 1 > 0).sum() > 0.5 * (values > 0).sum():
        notes.warn(f"Most counts are not whole numbers, and R depends on their unit. {KIND}")
    elif LEVELS.found_in(measure := layout.records.measure.strip()):
        notes.warn(f"{measure!r} may hold no counts, and R depends on their unit. {KIND}")
    notes.append(_summary(values, days, weekly))
    counts = pd.DataFrame(values.T, index=date_index(days), columns=kept)
    marked = {kind: marks.as_text(kind, array, kept, days) for kind, array in arrays.items()}
    counts.attrs["epijoint"] = {
        **notes.close(read, values),
        "totals": totals,
        "line_list": layout.kind == "line list",
        **{kind: texts for kind, texts in marked.items() if texts},
        **({"absent": "zero"} if zeros else {}),
    }
    if imported is not None:
        # Plain values, since pandas compares attrs when it joins frames and saves them as JSON.
        counts.attrs["imported"] = {
            name: {day_text(days[k]): float(cases[k]) for k in np.flatnonzero(cases)}
            for name, cases in zip(kept, imported, strict=True)
        }
    return counts


def as_options(**choices: Any) -> Options:
    given = {name: value for name, value in choices.items() if value is not None}
    rename = given.pop("rename", {})
    if not isinstance(rename, Mapping) or not all(new and str(new) for new in rename.values()):
        raise InputError("rename must map a name to a new one, as in {'Sicilia': 'Sicily'}.")
    given["rename"] = {cell_text(old): cell_text(new) for old, new in rename.items()}
    given |= {name: parse_day(given.get(name), name) for name in ("start", "end", "day_one")}
    given |= {name: as_texts(given.get(name)) for name in ("territories", "exclude")}
    if isinstance(columns := given.get("territory"), list | tuple):
        given["territory"], *given["subdivisions"] = columns or [None]
    return Options(sheets=as_texts(given.pop("sheet", None)), **given)


def choose_territories(
    names: list[str],
    values: Values,
    coarser: set[str],
    options: Options,
    notes: Ledger,
    ordered: bool,
) -> tuple[list[int], list[str]]:
    """Return the rows to keep, sorted unless they are ``ordered``, and the totals not asked for."""
    rows = pick_territories(names, options.territories, options.exclude)
    if not options.territories and not ordered:
        rows.sort(key=lambda row: sort_key(names[row]))
    if totals := sorted({*find_totals(names, values), *coarser} & {names[row] for row in rows}):
        fate = "kept as asked" if options.territories else "to be kept out of the graph"
        notes.append(f"Totals of other territories, {fate}: {listing(totals, 6)}.")
    return rows, [] if options.territories else totals


def widest_readable(
    read: Callable[[Ledger, int | None], _Read], options: Options, notes: Ledger
) -> _Read:
    """Use as much of the file as can be read, since every date helps to tell running totals.

    ``read`` takes notes to add to, and the days around the start and the end to look at.
    """
    margins = () if options.start is None and options.end is None else _MARGINS
    refusals: list[InputError] = []
    for margin in (None, *margins):
        added = copy.copy(notes)
        try:
            table = read(added, margin)
        except InputError as error:
            refusals.append(error)
        except layouts.NothingWantedError:
            break
        else:
            notes[:], notes.__dict__ = added, vars(added)
            if refusals:
                notes.append(
                    f"Left out the dates over {plural(margin or 0, 'day')} outside those asked "
                    f"for, where the file has a fault: {str(refusals[-1]).split('. ')[0]}."
                )
            return table
    raise refusals[-1]


def _arrange(
    grid: Grid, across: bool, options: Options, notes: Ledger, margin: int | None
) -> tuple[layouts.Layout, dict[str, set[str]], set[str], Codes, Codes, bool]:
    """Return records that may be added up, their regions and larger areas, and their calendar."""
    layout = layouts.read_layout(grid, across, options, notes, margin)
    records, listed = layout.records, layout.kind == "line list"
    if options.rename or not layout.own:
        records = renaming.settle_names(records, options, notes, listed=listed)
    regions = places.regions(records)
    coarser = set() if listed else coarser_levels(records)
    if listed:
        records = repeats.once_per_patient(records, options, notes)
    else:
        records = strata.resolve(records, options, notes, long=layout.kind == "long")
    layout = replace(layout, records=records)
    if np.isnan(layout.records.values).all() and options.blank != "zero":
        raise InputError("Every count in the file is empty. Check the export, or the filters.")
    when = records.when
    if not listed and not layout.weeks:
        when = align_weekdays(when, records.place.codes, notes)
    when = when[:, None] + records.offsets
    days, slots, weekly = place_on_calendar(when, layout, options, notes, scattered=listed)
    told = options.count or options.wide or listed
    for name in (records.measure, layout.date_name):
        if WEEKLY.found_in(name) and not weekly and len(days) > 1 and not told:
            fix = f"name its column with {COUNT}" if layout.kind == "long" else f"say {WIDE}"
            raise InputError(
                f"{name.strip()!r} sounds like sums over a week, but the dates are not a week "
                f"apart. If each count is of one day alone, {fix}."
            )
    check_size(len(records.place.labels), len(days))
    return layout, regions, coarser, days, slots, weekly


def _summary(values: Values, days: Codes, weekly: bool) -> str:
    oddities = {
        "missing": np.isnan(values).sum(),
        "negative": (values < 0).sum(),
        "not whole": (np.abs(values - np.round(values)) > 1e-6).sum(),
    }
    listed = ", ".join(f"{number:,} {kind}" for kind, number in oddities.items() if number)
    return (
        f"New cases in {plural(len(values), 'territory')} over "
        f"{plural(len(days), 'week' if weekly else 'day')}, {day_text(days[0])} to "
        f"{day_text(days[-1])}{f' ({listed})' if listed else ''}."
    )
