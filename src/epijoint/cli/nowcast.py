"""`epijoint nowcast`: what the latest counts will be once their late reports are in."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epijoint.cli.console import aligned
from epijoint.cli.options import option
from epijoint.cli.reading import Reader, ReportDateOption, with_reader
from epijoint.text import printable

if TYPE_CHECKING:
    from epijoint.nowcasting.nowcast import Nowcast

_FOLDER = Path("epijoint-nowcast")
_MOST_ROWS = 30


@with_reader
def nowcast(
    reader: Reader,
    as_of: Annotated[str | None, option("DATE", "Look at no later report.")] = None,
    max_delay: Annotated[int | None, option("DAYS", "When a count is taken for final.")] = None,
    start: Annotated[str | None, option("DATE", "First date of events to keep.")] = None,
    end: Annotated[str | None, option("DATE", "Last date of events to keep.")] = None,
    out: Annotated[Path, option("DIR", "The folder to write.")] = _FOLDER,
    report_date: ReportDateOption = None,
) -> None:
    """Learn the delays from dates of report, and estimate what the latest counts will become.

    FILE has a date of report in each row, or a column for each delay, or is a folder of dated
    copies of one file. The command writes nowcast.csv, delays.csv and nowcast.svg.
    """
    import epijoint
    from epijoint.cli.output import write_files
    from epijoint.storage.folder import check_folder

    check_folder(out)
    now = epijoint.nowcast(reader.read_reports(report_date, start, end), as_of, max_delay)
    files = {
        "nowcast.csv": now.to_frame().round({"cases": 2, "completeness": 4}),
        "delays.csv": now.delays.reset_index(),
        "nowcast.svg": now.plot(),
    }
    written = write_files(out, files, [reader.source])
    for note in now.notes:
        typer.echo(f"Warning: {note}" if note in now.warnings else note, err=True)
    typer.echo("\n".join([*_last_week(now), written]))


def _last_week(now: "Nowcast") -> list[str]:
    dates = now.reported.index
    window = 1 if len(dates) < 7 or (dates[-1] - dates[-2]).days == 7 else 7
    table = now.quantiles([0.025, 0.975], window)
    bounds = table[table["date"] == dates[-1]].groupby("territory")["value"]
    lower, upper = bounds.min(), bounds.max()
    reported, cases = (x.tail(window).sum(skipna=False) for x in (now.reported, now.cases))
    shown = set(cases.fillna(0).nlargest(_MOST_ROWS).index)
    rows = [["Territory", "Reported", "Expected", "95% interval", "Half in", "90% in"]]
    for name in (name for name in cases.index if name in shown):
        counts = [f"{reported[name]:,.0f}", f"{cases[name]:,.0f}"]
        counts.append(f"{lower[name]:,.0f} to {upper[name]:,.0f}")
        days = [f"{number} d" for number in now.delays.loc[name]]
        rows.append([printable(name), *(["missing", "", ""] if "nan" in counts else counts), *days])
    span = "week" if len(dates) >= 7 else "row"
    title = f"\nCases in the {span} to {dates[-1]:%Y-%m-%d}, as of {now.as_of:%Y-%m-%d}"
    rest = len(cases) - len(shown)
    lines = [title, "", *aligned(rows), *[f"… and {rest:,} more with fewer cases"] * bool(rest)]
    if (lower.round() < reported.reindex(lower.index).round()).any():
        lines.append("Reports can be withdrawn, so an interval may reach below what is in.")
    return lines
