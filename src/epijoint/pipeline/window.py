"""The days that a run looks at: those asked for, and enough history before them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints
from epijoint.errors import InputError
from epijoint.model.changing_interval import ChangingInterval
from epijoint.model.growth import growth_by_day
from epijoint.model.renewal import Renewal
from epijoint.model.serial_interval import SerialInterval
from epijoint.pipeline.settings import Settings, option
from epijoint.reading.counts.selection import Day, parse_day, pick_dates
from epijoint.reading.counts.spacing import day_numbers
from epijoint.reading.frames import CountTable

# Days before the start that the noise and the weekdays are learned on, beyond those that Φ needs.
_HISTORY_DAYS = 84
_FEWEST_DAYS = 3


@dataclass(frozen=True, eq=False)
class Window:
    """T daily `dates`, shown from `show_from`, and the `columns` of the counts that cover them.

    `regime` (T,) says which of the `intervals` is in force on each day.
    """

    dates: pd.DatetimeIndex
    show_from: int
    columns: slice
    intervals: list[SerialInterval]
    regime: Ints
    notes: tuple[str, ...] = ()

    @cached_property
    def renewal(self) -> Renewal:
        return Renewal.of([interval.weights for interval in self.intervals], self.regime)

    @property
    def shown_dates(self) -> pd.DatetimeIndex:
        return self.dates[self.show_from :]

    def last_days(self, count: int) -> pd.DatetimeIndex:
        """Return so many dates up to the last, which may begin before the window."""
        return pd.date_range(end=self.dates[-1], periods=count)

    def shown(self, values: Any) -> Any:
        """Cut an array that ends on the last day down to the days of the result."""
        return values[..., self.show_from - len(self.dates) :]

    def growth_rate(self, r: Floats) -> Floats:
        """Return that of an R that ends on the last day, by the interval in force on each."""
        intervals = [interval.weights for interval in self.intervals]
        return growth_by_day(r, intervals, self.regime[-r.shape[1] :])

    def on_last_days(self, values: Floats, between: float) -> Floats:
        """Lay (C, columns) out by day, with a week's value on its last day."""
        period = len(self.dates) // values.shape[1]
        days = np.full((len(values), len(self.dates)), between)
        days[:, period - 1 :: period] = values
        return days

    def nothing_to_estimate(self) -> InputError:
        return InputError(
            f"No territory has cases that follow earlier cases from {self.span}, so there is no R "
            "to estimate. Choose other dates or territories."
        )

    @property
    def span(self) -> str:
        return f"{self.dates[self.show_from]:%Y-%m-%d} to {self.dates[-1]:%Y-%m-%d}"


def cut(
    table: CountTable,
    changing: ChangingInterval,
    settings: Settings,
    first: Day | None,
    last: Day | None,
) -> Window:
    """Return the window from `first` to `last`."""
    if table.weekly and not settings.automatic:
        raise InputError(
            f"These counts are weekly, and {settings.name} needs daily ones. The default (preset "
            "auto, method joint) takes weekly counts."
        )
    period = table.period
    days = day_numbers(table.dates)
    start, end = parse_day(first, "start"), parse_day(last, "end")
    asked = pick_dates(days, start, end)
    lags = max(interval.weights.size for interval in changing.by_date.values())
    history = 1 if settings.preset == "paper" else lags + _HISTORY_DAYS + settings.window
    columns = slice(max(asked.start + (-history // period), 0), asked.stop)
    count = columns.stop - columns.start
    dates = pd.date_range(
        end=table.dates[columns][-1], periods=period * count, unit=table.dates.unit
    )
    day = days[asked.stop - 1] + np.arange(1 - len(dates), 1)
    show_from = 0 if start is None else max(start - int(day[0]), 0)
    if not settings.automatic:
        show_from = max(show_from, 1)
    fewest = _FEWEST_DAYS if settings.penalties else 1
    if len(dates) - show_from < fewest or count < 2:
        raise InputError(
            f"Too few days: {max(len(dates) - show_from, 0)} could be estimated, from "
            f"{count} date(s) of counts, and method {settings.method} needs at least "
            f"{fewest} with a count before them. Give more data, or widen {option('start')} and "
            f"{option('end')}."
        )
    # A first week is dated by its last day, which is all that an interval's date has to reach.
    intervals, regime = changing.in_force(day, history=max(show_from, period - 1))
    window = Window(dates, show_from, columns, intervals, regime)
    if start not in (None, day[show_from]) or end not in (None, day[-1]):
        return replace(window, notes=(f"The counts allow estimates from {window.span} only.",))
    return window
