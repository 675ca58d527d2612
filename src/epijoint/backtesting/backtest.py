"""Refit on the past, and compare with what was reported next."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epijoint.backtesting import scores
from epijoint.backtesting.history import DAY, WEEK, History, has_reports, of_counts, of_reports
from epijoint.backtesting.refit import Refit, refit
from epijoint.errors import InputError
from epijoint.model.changing_interval import IntervalsLike
from epijoint.nowcasting.nowcast import Nowcast
from epijoint.parallel import resources, run_all
from epijoint.reading.counts.selection import Day, parse_day, pick_territories
from epijoint.reading.layout.filters import as_texts
from epijoint.reading.signals.signal import Signal
from epijoint.repair.calendar import lasting
from epijoint.text import plural

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# "Same as last week" needs one week, and a trend needs another.
_HISTORY = 2 * WEEK
_SHARED_WITH_CORI = ("serial_interval", "start", "preset", "window")


@dataclass(frozen=True, eq=False)
class Backtest:
    """How each method would have done. Made by `backtest`.

    Attributes
    ----------
    scores : DataFrame, one row per method, date and territory
        `projected` and `reported` are the cases of the 7 days after `date`, and `log_error` is
        |ln((projected + 1)/(reported + 1))|. It is NaN for every method where one has no
        projection or the week cannot be scored. `r` is R on `date` as estimated then, `final_r`
        as the same method estimates it from all the data, and `revision` their distance. `trend`
        is the label that `date` got then, and `week_before` the cases of the 7 days up to it.
    summary : DataFrame, one row per method
        `mean_log_error`, `median_log_error`, `mean_revision`, and the number of weeks `scored`.
    notes : list of str
        What was left out, and why.
    forecasts : DataFrame, one row per method, date, territory and horizon
        `lower_95, lower_50, median, upper_50, upper_95` of the week's total, what was `reported`,
        and the weighted interval score of all 23 quantiles: `wis`, and `log_wis` of ln(total + 1).
    horizons : DataFrame, one row per method and horizon
        The means `wis`, `log_wis`, `coverage_50` and `coverage_95`, and the weeks `scored`.
    trends : DataFrame, one row per method and trend
        How many `calls` it made, and the share of them that next week's total had `borne_out`.
    weeks : DataFrame
        The cases of the 7 days up to each date, with territories across.
    """

    scores: pd.DataFrame
    summary: pd.DataFrame
    notes: list[str]
    forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    horizons: pd.DataFrame = field(default_factory=pd.DataFrame)
    trends: pd.DataFrame = field(default_factory=pd.DataFrame)
    weeks: pd.DataFrame = field(default_factory=pd.DataFrame)

    def plot(self, territories: str | Iterable[str] | None = None) -> "Figure":
        """Draw past forecasts over what came, by default for the 12 busiest territories."""
        from epijoint.backtesting.figure import plot_forecasts

        names, asked = list(self.weeks.columns), as_texts(territories)
        chosen = pick_territories(names, asked, []) if asked else []
        return plot_forecasts(self.forecasts, self.weeks, [names[index] for index in chosen])


def backtest(
    counts: pd.DataFrame | pd.Series | Signal,
    serial_interval: IntervalsLike | None,
    *,
    dates: Day | Iterable[Day] | None = None,
    origins: int = 8,
    every: int = 7,
    start: Day | None = None,
    end: Day | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    nowcast: bool = True,
    max_delay: int | None = None,
    **estimate_options: Any,
) -> Backtest:
    """Score the forecast, the projection and the last day's R at past dates, beside two baselines.

    Each fit sees the counts up to its date and nothing later, also for repairs and penalties.
    The baselines are `method="cori"` and "same as last week".

    Parameters
    ----------
    counts : DataFrame, Series or Signal
        Counts as for `estimate`, or reports as `read_reports` returns them. Each fit then sees the
        reports that were in on its date, and is scored against the final counts.
    serial_interval
        As for `estimate`.
    dates : dates, optional
        The last day of each fit. Each needs two weeks of counts up to it and one after it.
    origins, every : int
        Without `dates`: how many to take and the days between them, back from a week before `end`.
    start, end : date, optional
        The first day of every fit, and the last day of data to use at all.
    workers, scheduler
        As for `estimate`.
    nowcast : bool
        Whether to nowcast each date's reports, or to take them as they stood.
    max_delay : int, optional
        As for `nowcast`.
    **estimate_options
        Passed to `estimate`, such as `method` or `delay`. A list for `completeness` is about the
        last rows of each fit. Further `signals` are cut at each date too.
    """
    for name in ("reuse", "initial_r"):
        if estimate_options.get(name) is not None:
            raise InputError(f"{name} could carry later data into a backtest. Leave it out.")
    own = {"serial_interval": serial_interval, "start": start, "resamples": 0, **estimate_options}
    own["holidays"] = lasting(own.get("holidays"))
    given = _date(end, "end"), own.pop("imported", None), own.pop("completeness", None)
    if isinstance(signals := own.get("signals"), Mapping):
        own["signals"] = {k: x if isinstance(x, Signal) else Signal(x) for k, x in signals.items()}
    elif signals is not None:
        raise InputError("signals is a mapping from each further signal's name to its Signal.")
    if (phases := own.get("phases")) is not None and as_texts(phases) != ["auto"]:
        own["phases"] = [_date(day, "start of a phase") for day in as_texts(phases)]
    if isinstance(counts, Nowcast):
        raise InputError("A nowcast is of one day. Give backtest the reports behind it.")
    if has_reports(counts):
        history = of_reports(counts, *given, wanted=nowcast, max_delay=max_delay)
    elif max_delay is not None:
        raise InputError("max_delay is for a nowcast, and these counts have no dates of report.")
    else:
        history = of_counts(counts, *given)
    notes, usable = list(history.notes), _usable(history, _date(start, "start"))
    chosen = (
        _spaced(history, usable, origins, every, notes) if dates is None else _given(usable, dates)
    )

    methods = {own.get("method", "joint"): own}
    if history.step == WEEK or history.kind != "count":
        notes.append("cori is left out, as it needs daily counts.")
    else:
        shared = {name: own[name] for name in _SHARED_WITH_CORI if name in own}
        methods.setdefault("cori", {**shared, "method": "cori"})
    tasks = [(history, date, methods) for date in [history.counts.index[-1], *chosen[::-1]]]
    with resources(workers, scheduler):
        fits = run_all(refit, tasks, "Refitting on the past", prefer="processes")
    # In the order of the tasks, so that a fault of the whole input is not blamed on one date.
    if error := next((fit for fit in fits if isinstance(fit, InputError)), None):
        raise error
    return _scored(history, fits[0], fits[:0:-1], notes)


def _scored(history: History, final: Refit, fits: list[Refit], notes: list[str]) -> Backtest:
    past = list({fit.date: fit for fit in fits}.values())
    totals = scores.weekly_totals(history, pd.DatetimeIndex([fit.date for fit in past]))
    next_week = scores.next_week(past, final, history, totals)
    summary, forecasts = scores.by_method(next_week), scores.coming_weeks(past, history, totals)

    converged = [each.converged for fit in (final, *past) for each in fit.predictions.values()]
    if unsettled := converged.count(False):
        count = len(converged) - len(past) - 1
        notes.append(f"{unsettled} of the {count} fits had not converged, and are scored too.")
    if history.nowcast and (plain := sum(not fit.nowcast for fit in past)):
        notes.append(
            f"The reports were too few for a nowcast on {plural(plain, 'date')}, and were taken as "
            "they stood."
        )
    if skipped := totals[..., 1].size - int(summary["scored"].iloc[0]):
        notes.append(
            f"Left out {plural(skipped, 'week')} of {totals[..., 1].size:,}, for missing reports, "
            "a negative total or a method without a projection."
        )
    weeks = history.weeks(history.counts).iloc[WEEK // history.step - 1 :]
    weeks = weeks.loc[: history.final.last_valid_index()]
    horizons, trends = scores.by_horizon(forecasts), scores.by_trend(next_week)
    return Backtest(next_week, summary, notes, forecasts, horizons, trends, weeks)


def _date(value: Day | None, role: str) -> pd.Timestamp | None:
    day = parse_day(value, role)
    return None if day is None else pd.Timestamp(np.datetime64(day, "D"))


def _usable(history: History, start: pd.Timestamp | None) -> pd.DatetimeIndex:
    dates = history.counts.index
    if len(dates):
        first = max(dates[0] - history.step + DAY, start or pd.Timestamp.min)
        dates = dates[dates >= max(first + _HISTORY - DAY, history.updates.index[0])]
    usable = dates[: -(WEEK // history.step)]
    if usable.empty:
        raise InputError("A backtest needs three weeks of counts or more. Widen the window.")
    return usable


def _spaced(
    history: History, usable: pd.DatetimeIndex, origins: int, every: int, notes: list[str]
) -> pd.DatetimeIndex:
    """Go back over the dates of updates, from the last whose next week has its final counts."""
    for name, value in (("origins", origins), ("every", every)):
        if not isinstance(value, numbers.Integral) or value < 1:
            raise InputError(f"{name} must be a whole number from 1 up, not {value!r}.")
    if every % history.step.days:
        raise InputError(f"The counts are weekly, so every must be a multiple of 7, not {every}.")
    waiting = (history.final.isna() & history.counts.notna()).any(axis=1)
    settled = waiting.index[~waiting].max()
    chosen: list[pd.Timestamp] = []
    for date in usable[usable.isin(history.updates.index) & (usable + WEEK <= settled)][::-1]:
        if len(chosen) < origins and not (chosen and (chosen[0] - date).days < every):
            chosen.insert(0, date)
    if not chosen:
        raise InputError(
            "No date has two weeks of counts up to it and a week of final ones after it. Give a "
            "longer history of reports."
        )
    if len(chosen) < origins:
        notes.append(f"The counts have room for {plural(len(chosen), 'date')}, not {origins}.")
    return pd.DatetimeIndex(chosen)


def _given(usable: pd.DatetimeIndex, dates: Day | Iterable[Day]) -> pd.DatetimeIndex:
    wanted = pd.DatetimeIndex([_date(text, "date of a backtest") for text in as_texts(dates)])
    if wanted.empty:
        raise InputError("The list of dates is empty. Give one, or leave the list out.")
    if len(others := wanted.difference(usable)):
        raise InputError(
            f"A backtest cannot stop on {others[0]:%Y-%m-%d}. Choose a date of the counts from "
            f"{usable[0]:%Y-%m-%d} to {usable[-1]:%Y-%m-%d}, which leaves two weeks to fit and "
            "one to score."
        )
    return usable[usable.isin(wanted)]
