"""`nowcast`, and the tables that it returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epijoint.arrays import Floats
from epijoint.errors import InputError, listing
from epijoint.nowcasting.completion import Completion, complete
from epijoint.nowcasting.delays import longest_delay
from epijoint.nowcasting.table import ReportTable, as_report_table
from epijoint.reading.cells.dates import day_text
from epijoint.reading.counts.selection import Day, parse_day, pick_territories
from epijoint.reading.counts.spacing import date_index
from epijoint.reading.counts.totals import find_totals
from epijoint.reading.layout.filters import as_texts
from epijoint.text import plural

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The fewest steps between the first report and the last from which delays are learned.
_SHORTEST = {1: 7, 7: 2}
#: Last rows without any report are no zeros if this many cases should be in by now.
_IMPLAUSIBLE = 20
#: Long delays may have gone unseen until this many cases are twice as old as nearly all delays.
_MATURE = 30


@dataclass(frozen=True, eq=False, repr=False)
class Nowcast:
    """The counts as they stood on one day, and what they are expected to become.

    The first six tables have a row for each day, or each week dated by its last day, and a column
    for each territory.

    Attributes
    ----------
    reported
        What was in on `as_of`, as `read_counts` would return it.
    cases, lower, upper
        The expected final counts, and their 95% intervals.
    completeness
        The share that the delays alone expect to be in. It is 0 for a row that a territory has yet
        to report on, and above 1 where revisions are mostly downward.
    error
        The standard deviation of the log of that share, beyond counting noise: 0 for complete rows.
    delays
        For each territory, the ``median`` and the 90th percentile (``p90``) of the delay, in days.
    as_of
        The last day whose reports were used.
    max_delay
        The days after which a count is taken for final.
    notes
        How the reports were understood, and what to beware of.
    warnings
        Those of the notes that may change a conclusion.
    """

    reported: pd.DataFrame
    cases: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    completeness: pd.DataFrame
    error: pd.DataFrame
    delays: pd.DataFrame
    as_of: pd.Timestamp
    max_delay: int
    notes: list[str]
    _completion: Completion = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    def quantiles(
        self, levels: float | Sequence[float] = (0.025, 0.5, 0.975), window: int = 1
    ) -> pd.DataFrame:
        """Return quantiles of the final counts: ``territory, date, quantile, value``.

        Parameters
        ----------
        levels
            Probabilities between 0 and 1.
        window
            The number of rows, ending on ``date``, to add up. Dates with fewer are left out.
        """
        dates, names = self.reported.index, self.reported.columns
        if not _is_whole(window) or not 1 <= window <= len(dates):
            raise InputError(
                f"window must be a number of rows from 1 to {len(dates)}, not {window!r}."
            )
        at = _levels(levels)
        values = self._completion.quantiles(at, window)[:, window - 1 : len(dates)]
        index = pd.MultiIndex.from_product(
            [names, dates[window - 1 :], at], names=["territory", "date", "quantile"]
        )
        return pd.DataFrame({"value": values.ravel()}, index).reset_index()

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each territory and date, with a column for each table."""
        index = pd.MultiIndex.from_product(
            [self.reported.columns, self.reported.index], names=["territory", "date"]
        )
        tables = ("reported", "cases", "lower", "upper", "completeness")
        columns = {name: getattr(self, name).to_numpy().T.ravel() for name in tables}
        return pd.DataFrame(columns, index).reset_index()

    def plot(self, territories: str | Iterable[str] | None = None) -> "Figure":
        """Draw what is in and what is expected, by default for the 18 busiest territories."""
        from epijoint.report.figures.nowcast import plot_nowcast

        names, asked = list(self.reported.columns), as_texts(territories)
        chosen = pick_territories(names, asked, []) if asked else []
        return plot_nowcast(self, [names[index] for index in chosen])

    def __repr__(self) -> str:
        seen, final = np.nansum(self.reported), np.nansum(self.cases)
        return (
            f"<Nowcast of {plural(self.reported.shape[1], 'territory')} as of "
            f"{self.as_of:%Y-%m-%d}: {seen:,.0f} cases in, {final - seen:+,.0f} expected>"
        )


def nowcast(
    reports: pd.DataFrame, as_of: Day | None = None, max_delay: int | None = None
) -> Nowcast:
    """Estimate what the latest counts will be once their late reports are in.

    Parameters
    ----------
    reports
        The columns ``territory``, ``date``, ``report_date`` and ``count``, as `read_reports`
        returns. A count is what was added on its date of report, and may be negative. A date
        without a row had no case, and one whose only counts are NaN is missing.
    as_of
        The day to nowcast on, by default that of the last report, short of a few strays after the
        others have broken off. Nothing later is looked at.
    max_delay
        The days after which a count is taken for final, also for weekly counts. By default it is
        where revisions die out, and at most half a year.

    Raises
    ------
    InputError
        If the frame is malformed, or has too short a history of reports to learn delays from.
    """
    if max_delay is not None and (not _is_whole(max_delay) or max_delay < 1):
        raise InputError(f"max_delay must be a number of days, 1 or more, not {max_delay!r}.")
    notes: list[str] = []
    table = as_report_table(reports, parse_day(as_of, "as_of"), notes)
    width = table.reports.days_per_step
    history = _history(table)
    if max_delay is None:
        longest = max(longest_delay(table.reports), 1)
    else:
        longest = min(-(-max_delay // width), len(table.days))
    died_out = max_delay is None and longest < 0.75 * history
    completion = complete(table.reports, longest, died_out=died_out)
    rows = _rows_to_keep(table, completion, notes)
    if table.reports.first_followed() > 2:
        notes.append(
            f"The reports begin on {day_text(table.days[table.reports.step[0]] + table.lag)}, with "
            "few of the earlier cases. Earlier dates may be too low, and teach no delays."
        )
    warnings = _missed_updates(table, completion)
    warnings += _long_delays(table, completion, history, longest, chosen=max_delay is None)

    def frame(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values[:, :rows].T, date_index(table.days[:rows]), table.names)

    lower, upper = np.moveaxis(completion.quantiles(np.array([0.025, 0.975])), -1, 0)
    reported, read = frame(completion.reported), reports.attrs.get("epijoint")
    read = read if isinstance(read, dict) else {}
    notes, warnings = [*read.get("notes", ()), *notes], [*read.get("warnings", ()), *warnings]
    totals = read["totals"] if "totals" in read else find_totals(table.names, completion.reported)
    reported.attrs["epijoint"] = {
        "notes": list(notes),
        "warnings": list(warnings),
        "totals": [name for name in totals if name in table.names],
        "line_list": bool(read.get("line_list")),
        "shares": read.get("shares", {}),
    }
    days = table.lag + width * completion.development.delay_quantiles(np.array([0.5, 0.9]))
    return Nowcast(
        reported=reported,
        cases=frame(completion.cases().clip(lower, upper)),
        lower=frame(lower),
        upper=frame(upper),
        completeness=frame(completion.share),
        error=frame(completion.error),
        delays=pd.DataFrame(days, pd.Index(table.names, name="territory"), ["median", "p90"]),
        as_of=date_index(np.array([table.as_of]))[0],
        max_delay=table.lag + width * longest,
        notes=[*notes, *warnings],
        _completion=completion,
        warnings=warnings,
    )


def _history(table: ReportTable) -> int:
    """Return the steps from the first report to the last, and refuse too few."""
    steps, width = table.reports.step, table.reports.days_per_step
    history, unit = int(steps[-1] - steps[0]), _unit(table)
    if history < _SHORTEST[width]:
        raise InputError(
            f"The reports up to {day_text(table.as_of)} span {plural(history + 1, unit)}, and "
            f"learning delays takes {plural(_SHORTEST[width] + 1, unit)} or more. Add earlier "
            "reports, or, if you know the share that is in, give it to estimate as completeness."
        )
    return history


def _rows_to_keep(table: ReportTable, completion: Completion, notes: list[str]) -> int:
    """Leave out the last rows if the file has not reached them, or was cut before them."""
    rows = completion.reported.shape[1]
    dated = min(int(table.reports.row.max()) + 1, rows)
    level = np.nansum(completion.reported[:, max(dated - 3, 0) : dated], 1) / 3
    if level @ completion.share[:, dated:].sum(1) > _IMPLAUSIBLE:
        rows = min(rows, dated)
    if rows < len(table.days):
        notes.append(
            f"Nothing is reported for the dates after {day_text(table.days[rows - 1])}, which "
            "cannot well be zeros, so the nowcast ends there."
        )
    return rows


def _missed_updates(table: ReportTable, completion: Completion) -> list[str]:
    feeds = completion.slow
    warnings = []
    slow = np.flatnonzero((feeds.share > 0) | (feeds.common & (completion.silence == 0)))
    if len(silent := np.setdiff1d(np.flatnonzero(completion.silence), slow)):
        warnings.append(
            f"The last update has nothing from {listing((table.names[i] for i in silent), 5)}. "
            "That was read as a missed report, not as zero."
        )
    if len(slow):
        since = table.days[completion.reported.shape[1] - feeds.steps[slow].max()]
        reading = "That was read as a slow feed, not as a fall in cases. Check the source."
        if feeds.common.any():
            reading = "Most sent few, as on a holiday. If it was none, the nowcast is too low."
        warnings.append(
            f"Since {day_text(since + table.lag)}, {listing((table.names[i] for i in slow), 5)} "
            f"sent {feeds.share[slow].mean():.0%} of the usual reports, for earlier dates "
            f"too. {reading}"
        )
    return warnings


def _long_delays(
    table: ReportTable, completion: Completion, history: int, longest: int, *, chosen: bool
) -> list[str]:
    if completion.unfinished:
        cut_off = not chosen and longest < history
        return [
            f"Counts were still rising after {plural(min(history, longest), _unit(table))}, the "
            "longest delay that was followed, so the nowcast may be too low, and a fall in the "
            "last dates may come from that alone. "
            + ("Raise max_delay (--max-delay)." if cut_off else "Add earlier reports.")
        ]
    age = 2 * int(np.median(completion.development.delay_quantiles(np.array([0.9])))) + 1
    mature = float(np.nansum(completion.reported[:, table.reports.first_followed() : -age]))
    if mature < _MATURE:
        return [
            f"Only {plural(round(mature), 'case')} occurred long enough ago to show long delays, "
            "so the nowcast may be too low."
        ]
    return []


def _unit(table: ReportTable) -> str:
    return "day" if table.reports.days_per_step == 1 else "week"


def _is_whole(number: object) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool)


def _levels(levels: float | Sequence[float]) -> Floats:
    try:
        at = np.atleast_1d(np.asarray(levels, dtype=float))
    except (TypeError, ValueError):
        at = np.empty(0)
    if at.ndim > 1 or not len(at) or not ((at > 0) & (at < 1)).all():
        raise InputError(f"levels must be probabilities between 0 and 1, not {levels!r}.")
    return at
