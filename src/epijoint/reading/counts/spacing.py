"""Lay reported dates on a complete daily or weekly calendar."""

import numpy as np
import pandas as pd

from epijoint.arrays import Ints
from epijoint.errors import InputError
from epijoint.reading.cells.dates import day_text
from epijoint.reading.cells.vocabulary import END, START, WEEK
from epijoint.reading.cells.weeks import is_surplus
from epijoint.reading.grid import Codes, distinct
from epijoint.reading.layout.layouts import Layout
from epijoint.reading.limits import MAX_YEARS
from epijoint.reading.options import Options
from epijoint.text import plural

_MONDAY = 4  # 1970-01-05
_YEAR = 365.25
_LONG_GAP = 180
_STRAY_GAP = 5 * _YEAR
# The span of pandas' nanosecond timestamps.
_FIRST_DAY, _LAST_DAY = -106_000, 106_000


def calendar(days: Codes, *, weekly: bool | None = None) -> tuple[Codes, bool]:
    """Return every date from the first of some ordered days to the last, and whether by weeks.

    Unless ``weekly`` is given, the spacing is detected, and months are refused.
    """
    check_span(days)
    gaps = np.diff(days)
    if weekly is None:
        weekly = _weekly(days)
        if len(gaps) >= 2 and gaps.min() >= 14:
            usual = np.median(gaps)
            every = "monthly" if 28 <= usual <= 31 else f"{usual:.0f} days apart"
            raise InputError(
                f"The dates are {every} ({day_text(days[0])}, {day_text(days[1])}, …), and a "
                "reproduction number needs daily or weekly counts. Look for a finer table."
            )
    return np.arange(days[0], days[-1] + 1, 7 if weekly else 1), weekly


def sampling_days(days: Codes) -> Codes:
    """Return a complete calendar around distinct days, however far apart they are."""
    return calendar(days, weekly=_weekly(days))[0]


def place_on_calendar(
    days: Codes, layout: Layout, options: Options, notes: list[str], *, scattered: bool = False
) -> tuple[Codes, Codes, bool]:
    """Return the calendar, the position in it of each day, and whether it is weekly.

    The ``scattered`` days of single cases can be weeks apart by chance.
    """
    name, numbered = layout.date_name, layout.weeks
    reported = np.sort(pd.unique(days.ravel()))
    check_span(reported)
    if numbered and (surplus := is_surplus(reported)).any():
        span = np.arange(reported[0], reported[-1] + 1)
        weekday = reported[~surplus][:1] % 7
        dates = span[np.isin(span % 7, weekday) | np.isin(span, reported)]
        return dates, np.searchsorted(dates, days), True
    if not numbered and not scattered and (shifts := _weekday_shifts(reported)).any():
        notes.append(f"Moved {plural(int((shifts != 0).sum()), 'date')} to the usual weekday.")
        days, reported = days + shifts[np.searchsorted(reported, days)], reported + shifts
    if scattered and not numbered:
        dates, weekly = calendar(reported, weekly=len(reported) > 4 and _weekly(reported))
    else:
        dates, weekly = calendar(reported, weekly=numbered or None)
    gaps = np.diff(reported)
    if len(gaps) > 4 and gaps.max() > _LONG_GAP:
        before, after = (day_text(day) for day in reported[gaps.argmax() :][:2])
        notes.append(f"There is no date between {before} and {after}. Check both for a typo.")
    slots = (days - dates[0]) // (7 if weekly else 1)
    if weekly and not numbered:
        mondays = WEEK.found_in(name) and dates[0] % 7 == _MONDAY
        starts = not END.found_in(name) and (START.found_in(name) or mondays)
        side = options.week_date or ("start" if starts else "end")
        dates = dates + (6 if side == "start" else 0)
        notes.append(
            f"The counts are weekly. Each date was taken for the {side} of its week"
            f"{', and moved to its end' if side == 'start' else ''}; --week-date changes that."
        )
    return dates, slots, weekly


def align_weekdays(days: Codes, places: Codes, notes: list[str]) -> Codes:
    """Move to one weekday the counts of territories that each report weekly on their own."""
    count = distinct(places)
    if distinct(days % 7) == 1 or distinct(places, days % 7) > count:
        return days
    if distinct(places, days) < 4 * count:
        return days
    notes.append("The territories report on different weekdays; moved all to the commonest.")
    return days + _to_usual_weekday(days)


def _to_usual_weekday(days: Codes) -> Codes:
    return (np.bincount(days % 7).argmax() - days + 3) % 7 - 3


def _weekly(days: Codes) -> bool:
    return len(days) > 1 and not (np.diff(days) % 7).any()


def _weekday_shifts(days: Codes) -> Codes:
    """Return the moves that put weekly reports, delayed by a holiday say, back on one weekday."""
    shifts = _to_usual_weekday(days)
    weekly = len(days) > 4 and np.mean(np.diff(days) == 7) >= 0.5
    return shifts if weekly and np.diff(days + shifts).all() else shifts * 0


def check_span(days: Codes, advice: str = "") -> None:
    """Refuse distinct, ordered days that a mistyped year has stretched.

    ``advice`` is for days that the start and the end do not select.
    """
    gaps = np.diff(days)
    cut = int(gaps.argmax()) + 1 if len(gaps) else 0
    strays = min(cut, len(days) - cut)
    too_long = days[-1] - days[0] > MAX_YEARS * _YEAR
    if cut and gaps.max() > _STRAY_GAP and (too_long or strays <= max(1, min(3, len(days) // 5))):
        stray = days[cut - 1] if cut < len(days) - cut else days[cut]
        option = "--start" if stray < days[cut] else "--end"
        raise InputError(
            f"The date {day_text(stray)} lies {gaps.max() / _YEAR:,.0f} years from the others "
            f"({day_text(days[0])} to {day_text(days[-1])}). Is its year mistyped? "
            + (advice or f"Correct it, or leave it out with {option}.")
        )
    if too_long or days[0] < _FIRST_DAY or days[-1] > _LAST_DAY:
        raise InputError(
            f"The dates run from {day_text(days[0])} to {day_text(days[-1])}, and the limit is "
            f"{MAX_YEARS} years between 1680 and 2260. "
            + (advice or "Check the years, or keep a shorter period with --start and --end.")
        )


def date_index(days: Codes) -> pd.DatetimeIndex:
    """Turn days into an index with the resolution that pandas gives to dates written as text."""
    unit = pd.DatetimeIndex(["2000-01-01"]).unit
    stamps = days.astype("datetime64[D]").astype(f"datetime64[{unit}]")
    return pd.DatetimeIndex(stamps, name="date")


def day_numbers(stamps: pd.DatetimeIndex) -> Ints:
    """Undo `date_index`. A time belongs to its local day, which conversion to UTC could change."""
    return stamps.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
