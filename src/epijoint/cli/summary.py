"""What the command prints when it has a result."""

import math
from pathlib import Path
from typing import Any

import typer

from epijoint.cli.console import aligned
from epijoint.report.outlook import next_week
from epijoint.report.overview import busiest, current, dating, today
from epijoint.report.words import MEANINGS, UNCONFIRMED_JUMP, wording
from epijoint.result import Result
from epijoint.text import printable

_MOST_ROWS = 60
_MOST_CLUSTERS, _MOST_MEMBERS, _MOST_GROUPS = 10, 15, 20


def print_summary(result: Result, folder: Path) -> None:
    """Print the latest R, the clusters and where the files are; notes go to standard error."""
    for note in (note for note in result.notes if note not in result.warnings):
        typer.echo(printable(note), err=True)
    for warning in result.warnings:
        typer.echo(f"Warning: {printable(warning)}", err=True)
    lines = [*_latest(result), *_aggregates(result)]
    lines += [*_clusters(result), *_penalties(result)]
    lines += ["", f"Tables: {folder}", report_line(folder)]
    typer.echo("\n".join(printable(line) for line in lines))


def report_line(folder: Path) -> str:
    """Say where the report is, if it could be drawn."""
    page = folder / "report.html"
    return f"Report: {page if page.expanduser().is_file() else 'could not be drawn'}"


def _latest(result: Result) -> list[str]:
    latest, last_day = current(result), today(result)
    if len(latest) > _MOST_ROWS:
        latest = busiest(result, _MOST_ROWS // 2)
    low, median, high = (next_week(result, level) for level in (0.25, 0.5, 0.75))
    words = wording(result)
    rows = [
        ["Territory", "R", words.interval, "P(R>1)", "Trend", "Pace", "Next 7 days", "Cluster", ""]
    ]
    for name, row in zip(latest.index, latest.itertuples(), strict=True):
        if math.isnan(row.r):
            rows.append([name, "–", "", "", "", "", "", "", "no estimate"])
            continue
        jump = row.flag == UNCONFIRMED_JUMP
        flag = f"{row.flag}: a backlog or an outbreak" if jump else row.flag
        # No one figure stands for both readings of a jump.
        cases = [x[name] for x in ((low, high) if jump else (median,))]
        remarks = [flag, "" if row.date == last_day else f"as of {row.date:%Y-%m-%d}"]
        rows.append(
            [
                name,
                *_estimate(row),
                "" if jump else _doubling(row.doubling_time),
                _unless_nan(cases[0], "–".join(map(words.amount, cases))),
                str(row.cluster or "–"),
                ", ".join(filter(None, remarks)),
            ]
        )
    lines = ["", _title(result), *aligned(rows, left=(0, 4, 5, 8))]
    ranges = "; after a jump, its 50% range" if UNCONFIRMED_JUMP in latest["flag"].array else ""
    mean = ", as a mean" if words.averaged else ""
    lines.append(f"Next 7 days: the median forecast of {words.measure}{mean}{ranges}.")
    if rest := len(result.latest) - len(latest):
        lines.append(f"These were highest lately; latest.csv has the other {rest:,} too.")
    if last_day < result.r.index[-1]:
        lines.append(
            f"Most later infections cannot have been counted yet. r.csv goes on to "
            f"{result.r.index[-1]:%Y-%m-%d}, with wider intervals."
        )
    shown = set(latest["flag"])
    lines += [f"{flag}: {words.apply(text)}" for flag, text in MEANINGS.items() if flag in shown]
    return lines


def _aggregates(result: Result) -> list[str]:
    table = result.aggregates.dropna(subset="r")
    table = table[table["date"] == today(result)]
    if table.empty or result.r.shape[1] == 1:
        return []
    rows = [["Together", "R", "Interval", "P(R>1)", "Trend"]]
    for row in table.head(_MOST_GROUPS).itertuples():
        rows.append(["All territories" if row.group == "all" else row.group, *_estimate(row)])
    rest = len(table) - _MOST_GROUPS
    more = [f"aggregates.csv has {rest:,} more."] if rest > 0 else []
    return ["", *aligned(rows, left=(0, 4)), *more]


def _estimate(row: Any) -> list[str]:
    return [
        f"{row.r:.2f}",
        _unless_nan(row.lower, f"{row.lower:.2f}–{row.upper:.2f}"),
        _unless_nan(row.p_growing, f"{row.p_growing:.2f}"),
        row.trend,
    ]


def _title(result: Result) -> str:
    serial, delay = result.serial_interval, result.delay
    lag = f", {delay.mean:.1f} days before the counts' on average" if delay else ""
    since = f", since {max(result.serial_intervals)}" if result.serial_intervals else ""
    return (
        f"R on {today(result):%Y-%m-%d}, by {dating(result)}{lag}, for a serial interval of "
        f"mean {serial.mean:.1f} days and SD {serial.sd:.1f}{since}"
    )


def _unless_nan(value: Any, text: str) -> str:
    return "" if math.isnan(value) else text


def _doubling(doubling_time: float) -> str:
    if not 0 < abs(doubling_time) < 100:
        return "level" if abs(doubling_time) >= 100 else ""
    return f"{'double' if doubling_time > 0 else 'halve'} in {max(abs(doubling_time), 1):.0f} d"


def _clusters(result: Result) -> list[str]:
    if result.edges.empty:
        return []
    lines = ["", "Clusters (similar R curves, not transmission between places)"]
    groups = list(result.territories[result.clusters > 0].groupby("cluster"))
    for number, members in groups[:_MOST_CLUSTERS]:
        stability = members["stability"].mean()
        details = [
            members["description"].iloc[0],
            _unless_nan(stability, f"stability {stability:.2f}"),
        ]
        if (communities := members["community"].nunique()) > 1:
            details.append(f"{communities} communities")
        detail = "; ".join(filter(None, details))
        lines.append(f"  {number}: {_names(members.index)}" + (f" ({detail})" if detail else ""))
    if len(groups) > _MOST_CLUSTERS:
        lines.append(f"  and {len(groups) - _MOST_CLUSTERS:,} more in clusters.csv")
    # Those kept out of the graph were never compared, and the warnings name them.
    compared = result.territories["note"].fillna("") == ""
    rest = result.territories[(result.clusters == 0) & compared]
    for words, members in rest.groupby("description"):
        lines.append(f"  {words.capitalize() or 'Isolated'}: {_names(members.index)}")
    return lines


def _names(names: Any) -> str:
    rest = len(names) - _MOST_MEMBERS
    separator = "; " if any("," in name for name in names) else ", "
    return separator.join(names[:_MOST_MEMBERS]) + (f" and {rest:,} more" if rest > 0 else "")


def _penalties(result: Result) -> list[str]:
    values = [
        f"--{name.replace('_', '-')} {value:.4g}"
        for name, value in result.penalties.items()
        if value is not None
    ]
    if not values:
        return []
    lines = ["", f"Penalties: {' '.join(values)}"]
    if (gain := result.pooling_gain) is not None:
        verb = "lowered" if gain >= 0 else "raised"
        lines.append(f"Pooling {verb} the leave-one-out error of the reports by {abs(gain):.1%}.")
    return lines
