"""Date numbered weeks, in the ISO or the MMWR calendar."""

import datetime as dt
import itertools
import re
from collections.abc import Sequence

import numpy as np
from epiweeks import Week, Year

from epijoint.errors import InputError
from epijoint.reading.grid import Codes, Mask
from epijoint.text import words

_SYSTEMS = {"iso": "iso", "mmwr": "cdc"}
_WEEKEND = (2, 3)  # 1970-01-03 was a Saturday
_SURPLUS_DAYS = 3
_DESCRIPTIONS = {
    "iso": "ISO weeks, dated by their Sunday",
    "mmwr": "MMWR weeks, dated by their Saturday",
}


def week_ends(
    weeks: Sequence[tuple[int, int]], name: str, system: str | None, notes: list[str]
) -> list[dt.date | None]:
    """Return the last day of each (year, week), or None for a week that no calendar has.

    Some publishers have a week 53 where neither calendar does. It gets a day between the ends of
    weeks 52 and 1, by which `is_surplus` knows it.
    """
    if {(year, 1) for year, week in weeks if week == 0} & set(weeks):
        return _from_week_0(weeks, system or _from_name(name) or "iso", notes)
    weeks = _in_their_own_year(weeks, notes)
    valid = {(year, week) for year, week in weeks if 1 < year < 9998 and 1 <= week <= 53}
    fitting = [s for s in _SYSTEMS if all(w < 53 or _length(y, s) == 53 for y, w in valid)]
    if system and fitting and system not in fitting:
        year = min(y for y, week in valid if week == 53 and _length(y, system) < 53)
        raise InputError(
            f"{year} has no week 53 among {system.upper()} weeks. Correct the week, or say "
            f"--weeks {fitting[0]}."
        )
    chosen = system or _from_week_53(valid) or _from_name(name)
    chosen = chosen or (None if fitting else _from_last_years(valid))
    doubt = "" if chosen else " Nothing rules out MMWR weeks; --weeks mmwr changes that."
    chosen = chosen or "iso"
    notes.append(f"The weeks are {_DESCRIPTIONS[chosen]}.{doubt}")
    return [_end(*pair, chosen) if pair in valid else None for pair in weeks]


def is_surplus(days: Codes) -> Mask:
    """Mark, among the days that `week_ends` gave, those of a week 53 that the calendar lacks."""
    return ~np.isin(days % 7, _WEEKEND)


def surplus_end(day: int) -> int:
    """Return the last day of the week after week 52, given the day of a surplus week."""
    return day + 7 - _SURPLUS_DAYS


def _end(year: int, week: int, system: str) -> dt.date:
    if week == 53 and _length(year, system) < 53:
        return _end(year, 52, system) + dt.timedelta(_SURPLUS_DAYS)
    return Week(year, week, _SYSTEMS[system]).enddate()


def _from_week_0(
    weeks: Sequence[tuple[int, int]], system: str, notes: list[str]
) -> list[dt.date | None]:
    """Date weeks as strftime numbers them, where week 0 ends the last week of the year before."""
    day, weekday, other = ("Monday", 0, "mmwr") if system == "iso" else ("Sunday", 6, "iso")
    notes.append(
        f"There is a week 0, so week 1 was taken to start on the year's first {day}; "
        f"--weeks {other} changes that. Weeks are dated by their last day."
    )

    def end(year: int, week: int) -> dt.date | None:
        if not (1 < year < 9998 and week <= 53):
            return None
        new_year = dt.date(year, 1, 1)
        last = new_year + dt.timedelta((weekday - new_year.weekday()) % 7 + 7 * week - 1)
        return last if year in (last.year, (last - dt.timedelta(6)).year) else None

    return [end(*pair) for pair in weeks]


def _in_their_own_year(weeks: Sequence[tuple[int, int]], notes: list[str]) -> list[tuple[int, int]]:
    """Move a week at the turn of the year that was given the year of one of its days."""
    known, moved = set(weeks), {}
    neighbours = set(map(frozenset, itertools.pairwise(weeks)))
    for year, week in known:
        if week == 53 and 2 < year < 9999 and _length(year - 1, "iso") == 53 and (year, 1) in known:
            early = frozenset([(year, 53), (year, 1)]) in neighbours and (year, 2) in known
            if early or not any((year, other) in known for other in range(27, 53)):
                moved[year, week] = (year - 1, week)
        elif week >= 52 and {(year - 1, 51), (year, 1)} <= known:
            if not any((year, other) in known for other in range(27, 52)):
                moved[year, week] = (year - 1, week)
        elif week == 1 and {(year, 52), (year + 1, 2)} <= known and (year + 1, 1) not in known:
            alone = not any((year, other) in known for other in range(2, 27))
            moved |= {(year, week): (year + 1, week)} if alone else {}
    for (year, week), (own, _) in sorted(moved.items()):
        notes.append(
            f"Week {week} of {year} is out of place, and was taken for week {week} of {own}."
        )
    return [moved.get(pair, pair) for pair in weeks]


def _length(year: int, system: str) -> int:
    return Year(year, _SYSTEMS[system]).totalweeks()


def _from_week_53(weeks: set[tuple[int, int]]) -> str | None:
    """Use the years that have 53 weeks in one calendar only."""
    long_years = {year for year, week in weeks if week == 53}
    short_years = {y for y, week in weeks if week == 52 and (y + 1, 1) in weeks} - long_years
    fitting = [s for s in _SYSTEMS if all(_length(year, s) == 53 for year in long_years)]
    if len(fitting) > 1:
        fitting = [s for s in fitting if all(_length(year, s) == 52 for year in short_years)]
    return fitting[0] if len(fitting) == 1 else None


def _from_last_years(weeks: set[tuple[int, int]]) -> str | None:
    """Follow the latest year that tells, where neither calendar fits them all."""
    for year in sorted({year for year, _ in weeks}, reverse=True):
        if system := _from_week_53({w for w in weeks if w[0] == year or w == (year + 1, 1)}):
            return system
    return None


def _from_name(name: str) -> str | None:
    text = " ".join(words(name))
    if re.search(r"\biso|\bkw\b|woche", text):
        return "iso"
    return "mmwr" if re.search(r"mmwr|\bcdc|\bepi|\bse\b", text) else None
