"""The reader's options, declared once for every command that reads counts."""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epijoint.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from epijoint.reading.files.source import Source

ReportDateOption = Annotated[
    str | None,
    typer.Option(
        "--report-date-column",
        metavar="COL",
        help="The column of dates of report.",
        rich_help_panel="Reading the file",
    ),
]


@dataclass(frozen=True)
class Reader:
    """A file of counts and the options given for it."""

    source: str
    options: dict[str, Any] = field(default_factory=dict)

    def read(self, start: str | None = None, end: str | None = None) -> "pd.DataFrame":
        from epijoint.reading.reader import read_counts

        return read_counts(self.content, start=start, end=end, **self.options)

    def read_around(self, start: str | None, end: str | None) -> "pd.DataFrame":
        """Read the counts between two dates, and the others as far as they can be read."""
        from epijoint.reading.reader import read_table

        return read_table(self.content, crop=False, start=start, end=end, **self.options)

    def has_reports(self) -> bool:
        from epijoint.reading.reports.reader import has_report_dates

        return has_report_dates(self.content, **self.options)

    def read_reports(
        self, report_date: str | None, start: str | None = None, end: str | None = None
    ) -> "pd.DataFrame":
        """Read the reports of the events between two dates."""
        from epijoint.reading.reports.reader import read_reports

        return read_reports(
            self.content, report_date=report_date, start=start, end=end, **self.options
        )

    @functools.cached_property
    def content(self) -> "Source":
        """A file or a folder; or else what a pipe or an address gives, which is asked only once."""
        from epijoint.reading.files.source import receive

        path = os.path.expanduser(self.source)
        stays = self.source != "-" and (os.path.isfile(path) or os.path.isdir(path))
        return self.source if stays else receive(self.source)


def _option(name: str, kind: Any, flag: str, metavar: str | None, text: str) -> inspect.Parameter:
    option = typer.Option(
        flag, metavar=metavar, help=text, rich_help_panel="Reading the file", show_default=False
    )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


_FILE = inspect.Parameter(
    "file",
    inspect.Parameter.KEYWORD_ONLY,
    annotation=Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="Counts in CSV, TSV, Excel, Parquet or JSON: a path, an http(s) address, "
            "- for standard input, or a folder.",
            show_default=False,
        ),
    ],
)
# Each is named as in read_counts.
_OPTIONS = (
    _option("territories", list[str], "--territory", "NAME", "Keep this territory. Repeatable."),
    _option("exclude", list[str], "--exclude", "NAME", "Leave this territory out. Repeatable."),
    _option("rename", list[str], "--rename", "OLD=NEW", "Rename or merge a territory. Repeatable."),
    _option("where", list[str], "--where", "COL=VALUE", "Keep only these rows. Repeatable."),
    _option("date", str, "--date-column", "COL", "The column of dates or weeks."),
    _option("territory", str, "--territory-column", "COL", "The column of territories, or A,B."),
    _option("count", str, "--count-column", "COL", "The column of counts."),
    _option(
        "cumulative", bool, "--cumulative/--no-cumulative", None, "Running totals, or new cases."
    ),
    _option("line_list", bool, "--line-list/--no-line-list", None, "One row per case, or counts."),
    _option("wide", bool, "--wide/--no-wide", None, "One column per territory, or per measure."),
    _option(
        "duplicates",
        str,
        "--duplicates",
        "sum|first|last",
        "Rows that share a date and a territory.",
    ),
    _option("absent", str, "--absent", "zero|missing", "What a date without a row means."),
    _option("blank", str, "--blank", "zero|missing", "What an empty cell means."),
    _option("year", int, "--year", "YEAR", "The year of the first week, if the file gives none."),
    _option("day_first", bool, "--day-first/--month-first", None, "How to read 01/02/2021."),
    _option("weeks", str, "--weeks", "iso|mmwr", "The calendar of numbered weeks."),
    _option("week_date", str, "--week-date", "start|end", "Which end of its week a date marks."),
    _option("decimal", str, "--decimal", ".|,", "The decimal mark."),
    _option("encoding", str, "--encoding", "NAME", "The text encoding, such as cp1250."),
    _option("sheet", list[str], "--sheet", "NAME", "The sheet of a workbook. Repeat it to join."),
    _option("day_one", str, "--day-one", "DATE", "The date of day 1, if days are only numbered."),
)


def with_reader(command: Callable[..., None]) -> Callable[..., None]:
    """Add FILE and the reader's options to a command whose first parameter takes a `Reader`."""
    _, *own = inspect.signature(command, eval_str=True).parameters.values()
    parameters = [_FILE, *(p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in own), *_OPTIONS]

    @functools.wraps(command)
    def run(*, file: str, **arguments: Any) -> None:
        options = {option.name: arguments.pop(option.name) for option in _OPTIONS}
        options["where"] = _filters(options["where"] or [])
        options["rename"] = _names(options["rename"] or [])
        command(Reader(file, options), **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _names(pairs: list[str]) -> dict[str, str]:
    names = {}
    for pair in pairs:
        old, _, new = pair.partition("=")
        if not old.strip() or not new.strip():
            raise InputError(f"--rename takes OLD=NEW, as in --rename Wien=Vienna, not {pair!r}.")
        names[old.strip()] = new.strip()
    return names


def _filters(pairs: list[str]) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--where takes COLUMN=VALUE, as in --where sex=F, not {pair!r}.")
        where.setdefault(column, []).append(value)
    return where
