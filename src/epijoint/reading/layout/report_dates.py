"""Find where a table keeps its dates of report: in a column, or along its header."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.dates import split_date
from epijoint.reading.grid import Grid, distinct
from epijoint.reading.layout.dating import date_columns
from epijoint.reading.options import DATE, Options
from epijoint.text import fold, words

REPORT_DATE = "--report-date-column (report_date= in Python)"
NOWCAST = "epijoint nowcast (read_reports and nowcast in Python)"

_REPORT = v.Words(
    """report* rep notif* publi* receiv* receipt entry entered record* regist* declar* *melde*
    meldung* *bericht* eingang* veroffentlich* digit* recep* signal* segnal* rapport* *報告* *公表*
    *报告*"""
)
_DELAY = v.Words("delay* lag retard delai retraso atraso ritardo *verzug *verzogerung vertraging")
_NUMBERED = re.compile(r"(\D*?)[ _.+]*(>=?|≥)?[ _]*(\d{1,4})[ _]*(d|days?|w|wks?|weeks?)?(\+)?")


@dataclass(frozen=True)
class Triangle:
    """The delay of each column, by its position, in units of ``days`` or else of the rows.

    The column ``rest`` holds all longer delays. It is ``sure`` if the names say that they are
    delays.
    """

    delays: dict[int, int]
    days: int | None
    rest: int | None
    sure: bool


def find_triangle(grid: Grid) -> Triangle | None:
    """Recognise columns such as ``value_0d``, ``value_1d``, … and ``value_>80d``."""
    families: dict[tuple[str, str], dict[int, re.Match[str]]] = {}
    for j, name in enumerate(grid.names):
        if match := _NUMBERED.fullmatch(fold(name)):
            families.setdefault((match[1], (match[4] or "")[:1]), {})[j] = match
    if not families:
        return None
    # The cases, if there are deaths too.
    (stem, unit), members = max(
        families.items(), key=lambda item: (len(item[1]), v.CASES.found_in(item[0][0]))
    )
    delays = {j: int(match[3]) + (match[2] == ">") for j, match in members.items()}
    first, ordered = min(delays.values()), sorted(delays.values())
    sure = bool(unit or _DELAY.found_in(stem) or (stem == "d" and first == 0))
    if len(delays) < 3 or ordered[:3] != [first, first + 1, first + 2] or v.AGE.found_in(stem):
        return None
    if first > (1 if sure else 0):
        return None
    rest = next((j for j, match in members.items() if match[2] or match[5]), None)
    return Triangle(delays, {"d": 1, "w": 7}.get(unit) or _unit(stem), rest, sure)


def find_delays(grid: Grid) -> tuple[int, int | None] | None:
    """Return a column that holds each row's delay, and the days in its unit if it names one."""
    for j, name in enumerate(grid.names):
        if _DELAY.found_in(name) and len(words(name)) < 4 and not v.DERIVED.found_in(name):
            labels = grid.column(j).labels
            if len(labels) > 1 and all(re.fullmatch(r"(-?\d{1,4}(\.0)?)?|NA", x) for x in labels):
                return j, _unit(name)
    return None


def _unit(name: str) -> int | None:
    parts = {word.removesuffix("s") for word in words(name)}
    return 7 if "week" in parts else 1 if "day" in parts else None


def report_columns(grid: Grid, options: Options) -> list[int]:
    """Return the columns whose names and dates may be those of reports on another column's."""
    if not any(map(_names_reports, grid.names)):
        return []
    dated = [j for j in date_columns(grid) if not v.BIRTH.found_in(grid.names[j])]
    # A spreadsheet's day numbers, under a name such as as_of.
    dated += [
        j
        for j, name in enumerate(grid.names)
        if j not in dated and _names_versions(name) and all(map(split_date, grid.column(j).labels))
    ]
    event = None if options.date is None else grid.find(options.date)
    found = [j for j in dated if j != event and _names_reports(grid.names[j])]
    numbered = any(v.WEEK.found_in(name) for j, name in enumerate(grid.names) if j not in dated)
    if len(dated) < 2 and not numbered:
        return []
    found = [j for j in found if distinct(grid.codes[:, j]) > 1] or found
    if event is not None:
        # onset_report_date belongs to onset_date.
        own = set(words(grid.names[event]))
        found = [j for j in found if own < set(words(grid.names[j]))] or found
    versions = [j for j in found if v.VINTAGE.found_in(grid.names[j])]
    if event is None and len(found) == len(dated):  # counts by date of report, in versions
        return versions or found
    return [j for j in found if j not in versions] or found


def report_column(grid: Grid, options: Options) -> int | None:
    """Return the column of dates of report, if a name gives it away, or refuse a choice."""
    found = report_columns(grid, options)
    if len(found) > 1:
        events = [grid.names[j] for j in date_columns(grid) if j not in found]
        also = f" Name the date of the event, {listing(events)}, with {DATE}."
        raise InputError(
            f"The dates of report may be in {listing(grid.names[j] for j in found)}. Pick one "
            f"with {REPORT_DATE}.{also * (options.date is None and len(events) > 1)}"
        )
    return found[0] if found else None


def _names_versions(name: str) -> bool:
    return v.VINTAGE.found_in(name) and len(words(name)) < 3 and not v.CASES.found_in(name)


def _names_reports(name: str) -> bool:
    return _REPORT.found_in(name) or v.VINTAGE.found_in(name)


def _report_words(name: str) -> set[str]:
    return {word for word in words(name) if _names_reports(word)}


def shows_delays(grid: Grid, options: Options) -> bool:
    """Tell whether a table says, by its names, that its counts came in over several reports."""
    if triangle := find_triangle(grid):
        return triangle.sure
    found = [j for j in report_columns(grid, options) if not options.filters(grid.names[j])]
    if not found:
        return False
    others = [j for j in date_columns(grid) if j not in found]
    if options.date is not None:
        others = [grid.find(options.date)]
        # Counts by dx_report_date are complete, whatever onset_report_date says.
        own, other = (_report_words(grid.names[j]) for j in (others[0], found[0]))
        if own and own == other:
            return False
    others = others or [j for j, name in enumerate(grid.names) if v.WEEK.found_in(name)]
    # A stamp that follows the date, or that all rows share, is no history of reports.
    name, issued = grid.names[found[0]], grid.codes[:, found[0]]
    pairs = [(distinct(grid.codes[:, j]), distinct(grid.codes[:, j], issued)) for j in others]
    if options.date is None and not (v.VINTAGE.found_in(name) or v.PUBLISHED.found_in(name)):
        return any(both > max(dates, distinct(issued)) for dates, both in pairs)
    return any(both >= 1.5 * max(dates, distinct(issued)) for dates, both in pairs)


@contextmanager
def pointing_to_nowcast(grid: Grid, options: Options, notes: list[str]) -> Iterator[None]:
    """Say in a note, or after a refusal, that a table which is read as counts could be nowcast."""
    triangle = find_triangle(grid)
    if triangle and triangle.sure and not (options.count or options.wide):
        raise InputError(
            f"The columns {listing((grid.names[j] for j in triangle.delays), 3)} split the cases "
            f"by the delay of their report. Use {NOWCAST}."
        )
    if not shows_delays(grid, options):
        yield
        return
    pointer = f"The file has dates of report, so its last dates may be incomplete: see {NOWCAST}."
    notes.append(pointer)
    try:
        yield
    except InputError as error:
        raise type(error)(f"{error} {pointer}") from None
