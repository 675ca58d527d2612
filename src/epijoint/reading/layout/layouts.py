"""Bring long tables, wide tables and line lists to the form of `Records`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.numbers import blank_placeholders, rough_numbers
from epijoint.reading.grid import Codes, Column, Grid, Mask, distinct
from epijoint.reading.layout import count_cells, measures, places, wide
from epijoint.reading.layout.columns import choose_count, holds_numbers, is_line_list, sort_columns
from epijoint.reading.layout.dating import Dating, date_header, date_rows
from epijoint.reading.layout.filters import filter_rows
from epijoint.reading.layout.periods import marked_shares
from epijoint.reading.layout.records import Records
from epijoint.reading.layout.roles import Role, role
from epijoint.reading.ledger import PART_MISSING, UNASKED, Ledger
from epijoint.reading.limits import check_size
from epijoint.reading.options import COUNT, LINE_LIST, WIDE, Options
from epijoint.text import restore

_OWN_HEADER = ("date", "territory", "count")
_ORIGIN = np.zeros(1, dtype=np.int64)


class NothingWantedError(Exception):
    """No date lies between the start and the end."""


@dataclass(frozen=True)
class Layout:
    """The records of a file, whose ``kind`` is ``long``, ``wide`` or ``line list``.

    Its dates may have been numbered ``weeks``, and its counts ``signed`` as increases, ``+12``.
    """

    records: Records
    kind: str
    date_name: str
    weeks: bool
    signed: bool = False
    #: The text above the header, and whether that header is the one that `epijoint read` writes.
    title: str = ""
    own: bool = False


def read_layout(
    grid: Grid, across: bool, options: Options, notes: Ledger, margin: int | None = None
) -> Layout:
    """Read a table whose dates run across the header, or else down a column.

    With a ``margin``, dates that lie further outside the start and the end are not looked at.
    """
    layout = (_dates_across if across else _dates_down)(grid, options, notes, margin)
    own = tuple(grid.names) in (_OWN_HEADER, (*_OWN_HEADER, "imported"))
    if not own:
        blank_placeholders(layout.records.values, notes)
    return replace(layout, title=grid.title, own=own)


def _dates_across(grid: Grid, options: Options, notes: Ledger, margin: int | None) -> Layout:
    if options.count or options.date or options.line_list:
        named = "--count-column" if options.count else "--date-column"
        given = "--line-list" if options.line_list else named
        raise InputError(
            "The dates run across the header, so there is no column of dates or counts to name. "
            f"Drop {given}. To pick a measure, use --where COLUMN=VALUE."
        )
    grid = grid.take(filter_rows(grid, options.where, notes))
    dated, dates = date_header(grid, options, notes)
    others = sorted(set(range(grid.width)) - set(dated))
    labels, numeric = sort_columns(grid, others, None)
    days = dates.days
    if margin is not None:
        near = _near_window(days, options, margin)
        far = rough_numbers(grid, np.array(dated)[~near].tolist(), options.decimal)
        notes.cases += float(np.nansum(far))
        notes.leave_out(UNASKED, far)
        dated, days = np.array(dated)[near].tolist(), days[near]
    if not labels:  # territories known by their numbers alone
        labels = [j for j in numeric if j < dated[0]][:1]
    keys = _keys(grid, labels, options)
    when = np.zeros(len(grid.codes), dtype=np.int64)
    column = places.choose(keys, when, options, line_list=False)
    place, keys = places.name_rows(column, keys, when, "cases", notes)
    check_size(len(place.labels), len(dated))
    notes.insert(0, f"Wide table with one column per date{_places(column)}.")
    _note_left_out(grid, others, [], column, notes)
    cells = count_cells.read_count_cells(grid, dated, days, options, notes)
    records = Records(place, keys, when, days, lines=grid.lines, **cells)
    repeats = distinct(days) < len(dated)
    return Layout(records.melt() if repeats else records, "wide", "", dates.weeks)


def _dates_down(grid: Grid, options: Options, notes: Ledger, margin: int | None) -> Layout:
    grid, dating = date_rows(grid, options, notes)
    if margin is not None:
        rows = _near_window(dating.days, options, margin)
        notes.rows += ((UNASKED, grid.take(~rows), ""),)
        grid, dating = grid.take(rows), dating.take(rows)
    days = dating.days
    given = options.count, options.territory, *options.subdivisions
    named = [grid.find(name) for name in given if name is not None]
    if len({*named, *dating.columns}) < len(named) + len(dating.columns):
        raise InputError("The dates, the territories and the counts must be different columns.")
    marks, shares = marked_shares(grid, days, notes)
    dating = replace(dating, columns=dating.columns + marks, shares=dating.shares * shares)
    others = [j for j in range(grid.width) if j not in dating.columns and j not in named]
    labels, numeric = sort_columns(grid, others, days)
    keys = _keys(grid, labels, options)
    line_list = options.line_list
    if line_list is None:
        told = options.count or options.wide or options.cumulative
        line_list = not told and is_line_list(grid, keys, numeric, days)
    if not (line_list or numeric or options.count):
        raise InputError(
            f"Found no counts among the columns {listing(grid.names)}. Name their column with "
            f"{COUNT}, or, if each row is one case, say {LINE_LIST}."
        )
    column = None if options.wide else places.choose(keys, days, options, line_list=line_list)
    if line_list:
        _check_all_are_cases(keys, column, options)
        place, keys = places.name_rows(column, keys, days, "all", notes)
        notes.insert(0, f"Line list, one case per row: dates in {dating.name!r}{_places(column)}.")
        records = Records(place, keys, days, _ORIGIN, np.ones((len(days), 1)), grid.lines)
        count_cells.enter_cases(grid, [], records.values, options, notes)
        return Layout(records, "line list", dating.context, dating.weeks)
    # Where dates recur, a column called "imported" has been taken for a label.
    flags = [j for j in labels if v.IMPORTED.found_in(grid.names[j]) and holds_numbers(grid, j)]
    table = _Table(grid, dating, column, keys, options, notes)
    if origins := count_cells.origin_columns(grid, numeric + flags, options):
        return _by_origin(table, origins)
    may_be_wide = options.count is None and (column is None or len(column.labels) == 1)
    names = wide.territory_columns(grid, numeric, column, options) if may_be_wide else {}
    if names and not (
        len(names) == len(numeric) and wide.may_be_measures(grid, names, dating, options)
    ):
        return _wide(table, names)
    if options.count is None and (groups := wide.stratum_columns(grid, numeric)):
        return _by_stratum(table, groups)
    hint = f" If each column is a territory, say {WIDE}." * (may_be_wide and not options.territory)
    count = named[0] if options.count else choose_count(grid, numeric, keys, days, hint)
    name = grid.names[count]
    records = table.records([count], name)
    place = records.place
    # With one row per date, numbers that label rows label nothing, and may have been counts.
    unused = others if distinct(days) == len(days) else numeric
    rivals = [] if options.count else _numbers_among(grid, unused, [count], column)
    notes.insert(
        0,
        f"{'Long table' if len(place.labels) > 1 else 'One series'}: dates in {dating.name!r}"
        f"{_places(column)}, counts in {name!r}"
        + (f" (not {listing(rivals, 20)}; --count-column changes that)." if rivals else "."),
    )
    guessed = column and not options.territory and role(column) is Role.UNKNOWN
    if guessed and 1 < len(place.labels) < wide.FEW:
        notes.append(f"If {listing(place.labels, 3)} are not places, keep one with --where.")
    count_cells.blank_unreported(grid, numeric, records.values, notes)
    if not options.count:
        records = count_cells.imported_part(grid, numeric + flags, records, options, notes)
    return Layout(records, "long", dating.context, dating.weeks, _is_signed(grid, count))


class _Table(NamedTuple):
    """Dated rows, with their column of territories and all their labels."""

    grid: Grid
    dating: Dating
    column: Column | None
    keys: list[Column]
    options: Options
    notes: Ledger

    def records(self, columns: list[int], fallback: str = "cases") -> Records:
        """Read some columns of counts. ``fallback`` names the territory if no column does."""
        grid, dating, column, keys, options, notes = self
        place, keys = places.name_rows(column, keys, dating.days, fallback, notes)
        cells = count_cells.read_count_cells(grid, columns, dating.days[:, None], options, notes)
        if (dating.shares < 1).any():
            cells["shares"] = np.tile(dating.shares[:, None], len(columns))
        offsets, name = _ORIGIN.repeat(len(columns)), grid.names[columns[0]]
        return Records(place, keys, dating.days, offsets, lines=grid.lines, measure=name, **cells)

    def describe(self, columns: list[int], counts: str) -> None:
        """Say which columns were read as counts, and which were not."""
        grid, dating, column, _, _, notes = self
        notes.insert(0, f"Dates in {dating.name!r}{_places(column)}, counts in {counts}.")
        _note_left_out(grid, range(grid.width), [*columns, *dating.columns], column, notes)


def _numbers_among(
    grid: Grid, columns: Iterable[int], used: Sequence[int], place: Column | None
) -> list[str]:
    """Name the numeric columns that give neither the counts nor the territories."""
    unused = sorted(set(columns) - set(used))
    names = [grid.names[j] or f"column {j + 1}" for j in unused if holds_numbers(grid, j)]
    return [name for name in names if place is None or name != place.name]


def _note_left_out(
    grid: Grid, columns: Iterable[int], used: Sequence[int], place: Column | None, notes: Ledger
) -> None:
    if names := _numbers_among(grid, columns, used, place):
        notes.append(f"Numeric columns that were not read as counts: {listing(names, 20)}.")


def _is_signed(grid: Grid, count: int) -> bool:
    return all(text[:1] in "+-0" for text in grid.column(count).labels)


def _near_window(days: Codes, options: Options, margin: int) -> Mask:
    if (far := options.leaves_out(days, margin)).all():
        raise NothingWantedError
    return ~far


def _keys(grid: Grid, labels: Sequence[int], options: Options) -> list[Column]:
    """Return the columns of labels, with the one named as the territory first."""
    names = [] if options.territory is None else [options.territory, *options.subdivisions]
    return [grid.column(j) for j in dict.fromkeys([*map(grid.find, names), *labels])]


def _places(column: Column | None) -> str:
    return "" if column is None else f", territories in {column.name or 'the unnamed column'!r}"


def _wide(table: _Table, names: dict[int, str]) -> Layout:
    grid, dating, _, keys, options, notes = table
    wide.check_alike(grid, names, options)
    labels = [restore(name) for name in names.values()]
    if repeated := [name for name, uses in Counter(labels).items() if uses > 1]:
        raise InputError(f"Several columns are called {listing(repeated)}. Rename or merge them.")
    check_size(len(labels), distinct(dating.days))
    notes.insert(
        0,
        f"Wide table with one column per territory ({listing(labels, 3)}): dates in "
        f"{dating.name!r}."
        + " If they are not places, pick one with --count-column."
        * (len(labels) < wide.FEW and not options.wide),
    )
    _note_left_out(grid, range(grid.width), [*names, *dating.columns], None, notes)
    order = np.argsort(dating.days)
    for j in sorted(set(range(grid.width)) - {*names, *dating.columns}):
        numbers = np.nan_to_num(rough_numbers(grid, [j], options.decimal))[order, 0]
        steady = np.isin(np.abs(np.diff(numbers)), (0, 1, 7)).sum() >= 0.6 * (len(numbers) - 1)
        if not (steady or (numbers % 1).any() or measures.names_measure(grid.names[j])):
            notes.cases += numbers.sum()
            advice = "If that is a place, give it another name in the file."
            notes.leave_out(f"in {grid.names[j]!r}, which sounds like a label", numbers, advice)
    place, origin = Column("", np.arange(len(labels)), labels), _ORIGIN.repeat(len(labels))
    labelled = {"place": place, "when": origin, "offsets": dating.days, "lines": origin}
    records = table._replace(column=None, keys=[]).records(list(names))
    records = records.reshaped(np.transpose, **labelled)
    if distinct(dating.days) < len(dating.days):
        rows = np.tile(np.arange(len(dating.days)), len(labels))
        records = replace(records.melt(), keys=[k.take(rows) for k in keys], lines=grid.lines[rows])
    # Columns such as "Total cases Lyon" say what they hold in the words that they share.
    j, name = next(iter(names.items()))
    measure = grid.names[j].replace(name, "").strip()
    return Layout(replace(records, measure=measure), "wide", dating.context, dating.weeks)


def _by_stratum(table: _Table, groups: list[int]) -> Layout:
    grid, dating = table.grid, table.dating
    names = [grid.names[j] for j in groups]
    table.describe(groups, listing(names, 4))
    records = table.records(groups).melt()
    labels = [measures.group_counted(name) or name for name in names]
    key = Column("age or sex", np.tile(np.arange(len(groups)), len(grid.codes)), labels)
    records = replace(records, keys=[*records.keys, key], measure=names[0].replace(labels[0], ""))
    return Layout(records, "long", dating.context, dating.weeks)


def _by_origin(table: _Table, origins: list[int]) -> Layout:
    """Read imported cases beside the local ones."""
    grid, dating, _, keys, options, notes = table
    local, imported = (grid.names[j] for j in origins)
    summed = f"{local!r} + {imported!r}, of which {imported!r} were infected elsewhere"
    table.describe(origins, summed)
    both = table._replace(keys=[key for key in keys if key.name != imported]).records(origins)
    values, empty = both.values, np.asarray(both.empty)
    # Beside a count, an empty cell says that there were no cases of the other kind.
    values[empty & ~np.isnan(values[:, ::-1]) & (options.blank != "missing")] = 0
    counts = values.sum(axis=1, keepdims=True)
    notes.compare(PART_MISSING, values, counts, "Fill in the other of the two counts.")
    records = both.reshaped(lambda cells: cells[:, :1], offsets=_ORIGIN)
    empty = empty[:, :1] & empty[:, 1:]
    records = replace(records, values=counts, empty=empty, imported=values[:, 1:], bounds=None)
    return Layout(records, "long", dating.context, dating.weeks, _is_signed(grid, origins[0]))


def _check_all_are_cases(keys: Sequence[Column], place: Column | None, options: Options) -> None:
    """Refuse a list of people who were tested, or who have different diseases."""
    for key in keys:
        if len(key.labels) == 1 or options.filters(key.name) or options.line_list:
            continue
        results = " ".join(key.labels) if len(key.labels) < 12 else ""
        tested = v.RULED_OUT.found_in(results) and v.CONFIRMED.found_in(results)
        if key.name in ("sheet", "file") and place is None:
            raise InputError(
                f"The rows come from {listing(key.labels)}. If these are places, say "
                f"--territory-column {key.name}. To count all rows together, say {LINE_LIST}."
            )
        if tested or v.MEASURE_COLUMN.found_in(key.name):
            raise InputError(
                f"Not every row is a case of one disease: {key.name!r} holds "
                f"{listing(key.labels)}. Keep the cases with --where, or count every row with "
                f"{LINE_LIST}."
            )
