"""`epijoint backtest`: how the estimates would have done on a file's own past."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epijoint.cli.console import aligned, showing_progress
from epijoint.cli.fitting import Fitting, with_fitting
from epijoint.cli.options import option
from epijoint.cli.reading import Reader, with_reader
from epijoint.errors import InputError
from epijoint.progress import announce
from epijoint.text import plural

if TYPE_CHECKING:
    from epijoint.backtesting.backtest import Backtest

_TABLES = ("scores", "forecasts", "summary", "horizons", "trends")
_FIGURE = "forecasts.svg"


@with_reader
@with_fitting
def backtest(
    reader: Reader,
    fitting: Fitting,
    origins: Annotated[int, option("N", "How many past dates to refit at.")] = 8,
    every: Annotated[int, option("DAYS", "The days between them.")] = 7,
    at: Annotated[
        list[str] | None, option("DATE", "Refit at this date instead. Repeatable.")
    ] = None,
    start: Annotated[str | None, option("DATE", "First day of every fit.")] = None,
    end: Annotated[str | None, option("DATE", "Last day of data to use at all.")] = None,
    out: Annotated[Path | None, option("DIR", "Write the scores and a figure here.")] = None,
) -> None:
    """Refit at past dates, and score the forecasts, the trends and the revision of R.

    If FILE has dates of report, or is a folder of dated copies of one file, each fit sees the data
    as it stood on its date.
    """
    with showing_progress():
        announce("Reading the file")
        from epijoint.cli.output import write_files
        from epijoint.storage.folder import check_folder, check_inputs_kept

        names = [*(f"{name}.csv" for name in _TABLES), _FIGURE]
        check_folder(out)
        check_inputs_kept([out / name for name in names if out], [reader.source, *fitting.inputs])
        when = {"dates": at or None, "origins": origins, "every": every}
        outcome = _on_file(reader, fitting, start, end, when | fitting.arguments())
    for note in outcome.notes:
        typer.echo(note, err=True)
    lines = _lines(outcome)
    if out:
        tables = (getattr(outcome, name) for name in _TABLES)
        flat = [table.reset_index(drop=table.index.names == [None]) for table in tables]
        lines.append(write_files(out, dict(zip(names, [*flat, outcome.plot()], strict=True))))
    typer.echo("\n".join(lines))


def _on_file(
    reader: Reader, fitting: Fitting, start: str | None, end: str | None, arguments: dict[str, Any]
) -> "Backtest":
    """Use the file's dates of report if they serve, and else its counts as last revised."""
    import pandas as pd

    import epijoint
    from epijoint.cli.imported import read_imported

    late, refusal = fitting.late(), None
    arguments |= {"nowcast": late.nowcast is not False, "max_delay": late.max_delay}

    def run(data: Any, counts: pd.DataFrame) -> "Backtest":
        imported = read_imported(fitting.imported, reader, counts)
        found = epijoint.backtest(data, start=start, end=end, imported=imported, **arguments)
        read = counts.attrs["epijoint"]
        found.notes[:0] = [*read["notes"], *(f"Warning: {w}" for w in read.get("warnings", ()))]
        return found

    dated = fitting.kind in (None, "count") and (late.needs_reports or reader.has_reports())
    if dated:
        try:
            reports = reader.read_reports(late.report_date)
            places = pd.DataFrame(columns=reports["territory"].unique())
            places.attrs = reports.attrs
            return run(reports, places)
        except InputError as error:
            if late.needs_reports:
                raise
            refusal = error
    try:
        plain = replace(late, nowcast=False) if dated else late
        given, signal = fitting.read_first(reader, plain, start, end)
        outcome = run(signal or given.counts, given.counts)
    except InputError as error:
        raise refusal or error from None
    if refusal:
        outcome.notes.append(
            f"Each fit saw the counts as last revised, which flatters it. The dates of report "
            f"could not be used: {refusal}"
        )
    return outcome


def _lines(outcome: "Backtest") -> list[str]:
    dates = outcome.scores["date"]
    errors = [["Method", "Mean log error", "Median", "Mean revision of R", "Weeks scored"]]
    for name, *values, scored in outcome.summary.itertuples():
        errors.append([name, *(_cell(value, ".3f") for value in values), f"{scored:,}"])
    ahead = [["Method", "Week", "WIS", "On logs", "50% cover", "95% cover", "Weeks scored"]]
    for (name, week), wis, on_logs, *covered, scored in outcome.horizons.itertuples():
        if scored:
            scores = _cell(wis, ",.1f"), _cell(on_logs, ".3f"), *(_cell(c, ".0%") for c in covered)
            ahead.append([name, str(week), *scores, f"{scored:,}"])
    trends = [["Method", "Said", "Times", "Borne out next week"]]
    for (name, trend), calls, right in outcome.trends.itertuples():
        trends.append([name, trend, f"{calls:,}", _cell(right, ".0%")])

    lines = [
        f"Refitted at {plural(dates.nunique(), 'date')} from {dates.min():%Y-%m-%d} to "
        f"{dates.max():%Y-%m-%d}, for {plural(outcome.scores['territory'].nunique(), 'territory')}",
        "",
        *aligned(errors),
        "",
        "A log error of 0.1 misses next week's cases by about 10%. The revision is how far the",
        "last day's R moved once all the data was in; a trailing window lags, but never revises.",
    ]
    if len(ahead) > 1:
        meaning = (
            "The weighted interval score (WIS) judges all of a forecast's quantiles, in its unit."
        )
        lines += ["", *aligned(ahead), "", f"{meaning} Lower is better."]
    return lines + (["", *aligned(trends, left=(0, 1))] if len(trends) > 1 else [])


def _cell(value: float, form: str) -> str:
    return "–" if math.isnan(value) else format(value, form)
