"""Holidays from a calendar, which alone can tell them in real time."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epijoint.arrays import Mask
from epijoint.errors import InputError, listing, suggest

Holidays = str | datetime.date | np.datetime64 | Iterable[str | datetime.date | np.datetime64]

_ADVICE = "Give a country code such as US or DE-BY, or dates such as 2021-12-25."


def lasting(holidays: Holidays | None) -> Holidays | None:
    """Return holidays that can be read more than once, as a generator cannot."""
    return list(holidays) if isinstance(holidays, Iterator) else holidays


def holiday_mask(holidays: Holidays | None, dates: ArrayLike) -> Mask:
    """Mark the dates that are holidays.

    Parameters
    ----------
    holidays : str, date, iterable of them, or None
        Dates, and ISO 3166 codes of countries or their subdivisions, such as "US" or "DE-BY", which
        stand for their public holidays. One string may hold several, with commas between them.
    dates : (days,) array of dates
    """
    days = np.asarray(dates, dtype="datetime64[D]")
    if holidays is None:
        return np.zeros(days.shape, dtype=bool)
    years = sorted({day.year for day in days.tolist()})
    if isinstance(holidays, dict) and hasattr(holidays, "get_named"):
        # A calendar of the `holidays` package fills itself in only for the dates it is asked about.
        return np.array([day in holidays for day in days.tolist()], dtype=np.bool_)
    marked = [day for entry in _entries(holidays) for day in _days_of(entry, years)]
    return np.isin(days, np.array(marked, dtype="datetime64[D]"))


def holiday_warnings(holidays: Holidays | None, dates: ArrayLike) -> list[str]:
    """Name the dates that most of a country has off, and that its code alone does not give."""
    days = np.asarray(dates, dtype="datetime64[D]")
    codes = [entry.strip().upper() for entry in _entries(holidays) if isinstance(entry, str)]
    warnings = []
    for country in (code for code in codes if re.fullmatch("[A-Z]{2,3}", code)):
        parts = _country(country).subdivisions
        off = sum((holiday_mask(f"{country}-{part}", days) for part in parts), np.zeros(len(days)))
        lacking = days[(2 * off > len(parts)) & ~holiday_mask(holidays, days) & np.is_busday(days)]
        if len(lacking):
            warnings.append(
                f"The holidays of {country} lack {listing(map(str, lacking[::-1]), 3)}, which most "
                f"of its parts have off. Name one, as in {country}-{parts[0]}: {', '.join(parts)}."
            )
    return warnings


def _entries(holidays: Holidays | None) -> list[object]:
    several = isinstance(holidays, Iterable) and not isinstance(holidays, str | bytes)
    entries: list[object] = []
    for entry in holidays if several else [holidays]:  # type: ignore[union-attr]
        entries += entry.split(",") if isinstance(entry, str) else [entry]
    return entries


def _days_of(entry: object, years: list[int]) -> list[datetime.date]:
    if isinstance(entry, np.datetime64):
        entry = str(entry.astype("datetime64[D]"))
    # NaT is a date that differs from itself.
    if isinstance(entry, datetime.date) and entry == entry:
        return [datetime.date(entry.year, entry.month, entry.day)]
    if isinstance(entry, str):
        text = entry.strip()
        if code := re.fullmatch(r"([A-Za-z]{2,3})(?:[-_](.+))?", text):
            return _public_holidays(code[1].upper(), code[2], years)
        try:
            return [datetime.datetime.fromisoformat(text).date()]
        except ValueError:
            pass
    raise InputError(f"The holiday {entry!r} is neither a country code nor a date. {_ADVICE}")


def _country(code: str, **choices: Any) -> Any:
    import holidays  # It is slow to import, and rarely needed.

    # The package would take any of its own names for a country, such as SAT or MAY.
    if code not in holidays.registry.EntityLoader.get_country_codes():
        raise InputError(f"There is no calendar of holidays for {code!r}. {_ADVICE}")
    return holidays.country_holidays(code, **choices)


def _public_holidays(country: str, part: str | None, years: list[int]) -> list[datetime.date]:
    whole = _country(country)
    if part is not None:
        parts = {name.casefold(): name for name in whole.subdivisions}
        if part.casefold() not in parts:
            choices = suggest(part, whole.subdivisions) if parts else f"Give {country} alone."
            raise InputError(f"The holidays of {country} have no subdivision {part!r}. {choices}")
        part = parts[part.casefold()]
    found = _country(country, subdiv=part, years=years)
    if years and not found:
        raise InputError(
            f"The calendar of {country} has no holidays in {listing(map(str, years))}. "
            "Give their dates instead."
        )
    # Older releases of the package list every Sunday in Sweden.
    uses = Counter(found.values())
    return [day for day, name in found.items() if uses[name] < 40 * len(years)]
