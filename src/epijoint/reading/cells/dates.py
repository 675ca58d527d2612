"""Read a column of dates. Days are counted from 1970-01-01."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epijoint.errors import InputError
from epijoint.reading.cells.clocks import eves
from epijoint.reading.cells.vocabulary import WEEK
from epijoint.reading.cells.weeks import is_surplus, week_ends
from epijoint.reading.grid import Codes
from epijoint.reading.options import DAY_FIRST, Options
from epijoint.text import fold, plural, words

NO_DATE = -(10**9)
_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = dt.date(1899, 12, 30).toordinal()

# English, French, German, Spanish, Portuguese, Italian, Dutch, Nordic and Polish.
_MONTH_NAMES = (
    "january janvier januar janner enero janeiro gennaio januari stycznia",
    "february fevrier februar febrero fevereiro febbraio februari lutego",
    "march mars marz maerz mrz marzo marco maart mrt marts marca",
    "april avril abril aprile kwietnia",
    "may mai mayo maio maggio mei maj maja",
    "june juin juni junio junho giugno czerwca",
    "july juillet juli julio julho luglio lipca",
    "august aout agosto augustus augusti sierpnia",
    "september septembre septiembre setiembre setembro settembre wrzesnia",
    "october octobre oktober octubre outubro ottobre pazdziernika",
    "november novembre noviembre novembro listopada",
    "december decembre dezember diciembre dezembro dicembre desember grudnia",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:(?<=\d)t|[ ,_:]+)\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?|uhr)?"
    r" ?(?:z|[a-z]{3,4})? ?(?:[+-]\d\d:?(?:\d\d)?)?(?= \d{4}$|$)|(?<=\d)t\d{2,6}z?$|(?<=\d)z$"
)
_TRIPLE = re.compile(
    r"(?:x|[a-z]{2,10}[.,]* )?(\d{1,4}) ?([-/._ 年년]) ?(\d{1,2}) ?[-/._ 月월] ?(\d{1,4})[.日일]?"
    r"(?: \(?[a-z]{2,10}\)?)?"
)
WEEK_MARK = r"(?:w|wk|week|kw|cw|s|se|sem|semaine|semana|settimana|woche|ew|v|uge|uke|vecka)"
_YEAR_WEEK = re.compile(rf"(\d{{4}})[-/_ ,]*{WEEK_MARK}[-_ .]*(\d\d?)(?:-([1-7]))?")
_WEEK_YEAR = re.compile(rf"{WEEK_MARK}[-_ .]*(\d\d?)(?:[-/_ ,.]+| of | de )(\d{{4}})")
_PAIR = re.compile(r"((?:19|20)\d\d)[-/_ ](\d\d?)|(\d\d?)[-/_ ]((?:19|20)\d\d)")
_RANGE = re.compile(r" (?:-|–|to|au|al|a|bis) |(?<=\d{4}-\d\d-\d\d)[-/](?=\d{4}-)")


class Written(NamedTuple):
    """The numbers in one date, and what is known of their order.

    The kinds are ``ymd``; ``open`` and ``dotted`` (order unknown); ``week`` (year, week, weekday
    or 0); ``pair`` (year, then week or month); ``month``; ``yearless``; and ``number``
    (``ymd``, if the column is one of dates).
    """

    kind: str
    a: int
    b: int
    c: int = 0


@dataclass(frozen=True)
class Dates:
    """One day per label, `NO_DATE` where there is none, and whether the labels name weeks."""

    days: Codes
    weeks: bool = False


def day_text(day: int) -> str:
    """Write a day as an ISO date."""
    return str(np.datetime64(int(day), "D"))


@lru_cache(maxsize=2**15)
def split_date(label: str) -> Written | None:
    """Take a date apart, or return None if the text is not one."""
    if not 4 <= len(label) <= 60 or not any(map(str.isdigit, label)):
        return None
    text = _TIME.sub("", fold(label).lstrip("'"))
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_number(re.split("[.,]", text)[0])
    if match := _TRIPLE.fullmatch(text):
        a, b, c = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) > 2:
            return Written("ymd", a, b, c) if len(match[1]) == 4 and len(match[4]) < 3 else None
        if len(match[4]) == 3 and (match[2] == " " or c >= 100):
            return None
        return Written("dotted" if match[2] == "." else "open", a, b, c)
    if match := _YEAR_WEEK.fullmatch(text):
        return Written("week", int(match[1]), int(match[2]), int(match[3] or 0))
    if match := _WEEK_YEAR.fullmatch(text):
        return Written("week", int(match[2]), int(match[1]))
    if match := _PAIR.fullmatch(text):
        return Written("pair", int(match[1] or match[4]), int(match[2] or match[3]))
    if match := re.fullmatch(r"(\d{4})-?m(\d\d)", text):
        return Written("month", int(match[1]), int(match[2]))
    if len(ends := _RANGE.split(text)) == 2 and (last := split_date(ends[1])):
        return last if last.kind != "number" else None
    return _from_month_name(text)


def _from_number(digits: str) -> Written | None:
    number = int(digits)
    if len(digits) == 8 and 1900 <= number // 10_000 < 2100:
        return Written("number", number // 10_000, number // 100 % 100, number % 100)
    if len(digits) == 6 and 1900 <= number // 100 < 2100 and 1 <= number % 100 <= 53:
        return Written("pair", number // 100, number % 100, 1)
    if 20_000 <= number < 80_000:
        date = dt.date.fromordinal(_EXCEL_EPOCH + number)
    elif len(digits) in (10, 13) and digits[0] in "12":  # Unix seconds or milliseconds
        date = dt.date.fromordinal(_EPOCH + int(digits[:10]) // 86_400)
    else:
        return None
    return Written("number", date.year, date.month, date.day)


def _from_month_name(text: str) -> Written | None:
    names = re.findall(r"[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er|o)\b", "", text))
    names = [name for name in names if name not in ("de", "del", "of", "feira")]
    months = [_MONTHS[name] for name in names if name in _MONTHS]
    numbers = re.findall(r"\d+", text)
    if not months or len(names) > 2 or not 1 <= len(numbers) <= 2:
        return None
    month = months[-1]  # "mar" may be a Tuesday, which comes first
    if len(numbers) == 1:
        if len(names) > 1:
            return None
        return Written("month" if len(numbers[0]) == 4 else "yearless", int(numbers[0]), month)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return Written("ymd", _full_year(int(year)) if len(year) < 3 else int(year), month, int(day))


def _full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 69 else 1900)


def _day(year: int, month: int, day: int) -> int:
    try:
        return dt.date(year, month, day).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return NO_DATE


def read_dates(labels: Sequence[str], name: str, options: Options, notes: list[str]) -> Dates:
    """Read the distinct labels of a column, deciding their format from all of them together."""
    written = [split_date(label) for label in labels]
    days = np.full(len(labels), NO_DATE, dtype=np.int64)
    by_kind: dict[str, dict[int, Written]] = {}
    for index, parts in enumerate(written):
        if parts:
            by_kind.setdefault(parts.kind, {})[index] = parts
    commonest = max(by_kind, key=lambda kind: len(by_kind[kind]), default="")
    example = labels[min(by_kind[commonest])] if by_kind else ""
    if commonest == "yearless":
        raise InputError(
            f"Dates such as {example!r} lack a year or a day. Save them in full, as 2021-03-01."
        )
    pairs = by_kind.get("pair", {})
    named_weeks = options.weeks or WEEK.found_in(name) or any(p.b > 12 for p in pairs.values())
    if commonest == "month" or (commonest == "pair" and not named_weeks):
        weeks = "If they are weeks, say so with --weeks iso or --weeks mmwr."
        raise InputError(
            f"Dates such as {example!r} look like months, and a reproduction number needs daily or "
            f"weekly counts. {weeks if commonest == 'pair' else 'Look for a finer table.'}"
        )
    if commonest in ("week", "pair"):
        numbered = by_kind.get("week", {}) | pairs
        ends = week_ends([(p.a, p.b) for p in numbered.values()], name, options.weeks, notes)
        weekdays = [p.c if p.kind == "week" else 0 for p in numbered.values()]
        for index, end, weekday in zip(numbered, ends, weekdays, strict=True):
            day = end.toordinal() - _EPOCH if end else NO_DATE
            if end and not (weekday and is_surplus(np.array(day))):
                days[index] = day + (weekday - 7 if weekday else 0)
        return Dates(days, weeks=len(set(weekdays)) == 1 and weekdays[0] in (0, 7))
    converted = by_kind.get("ymd", {}) | by_kind.get("number", {})
    for index, parts in converted.items():
        days[index] = _day(parts.a, parts.b, parts.c)
    if unordered := by_kind.get("open", {}) | by_kind.get("dotted", {}):
        texts = [labels[index] for index in unordered]
        days[list(unordered)] = _order(list(unordered.values()), texts, name, options, notes)
        if swapped := _swapped_back(converted, list(unordered.values()), days):
            days[list(swapped)] = list(swapped.values())
            notes.append(
                f"A spreadsheet has swapped day and month in {plural(len(swapped), 'date')}"
                f" such as {labels[next(iter(swapped))]!r}. Swapped them back."
            )
    if early := [index for index in eves(labels) if days[index] != NO_DATE]:
        days[early] += 1
        notes.append(
            f"Times such as {labels[early[0]]!r} were taken for a local midnight, written in "
            f"universal time: that one is {day_text(days[early[0]])}. Dates without a time stand."
        )
    return Dates(days)


def _swapped_back(
    converted: dict[int, Written], left: list[Written], days: Codes
) -> dict[int, int]:
    """Undo a spreadsheet that converted 01/03 in the wrong order and left 13/03 as text."""
    if len(converted) < 3 or (days == NO_DATE)[list(converted)].any():
        return {}
    if any(p.c > 12 for p in converted.values()) or any(max(p.a, p.b) <= 12 for p in left):
        return {}
    swapped = {index: _day(p.a, p.c, p.b) for index, p in converted.items()}
    trial = days.copy()
    trial[list(swapped)] = list(swapped.values())
    known = days != NO_DATE
    # True dates follow one another, at a step of a day or a week.
    before, after = (np.isin(np.diff(np.sort(x[known])), (1, 7)).sum() for x in (days, trial))
    return swapped if after > before + 1 else {}


def _order(
    written: list[Written], labels: list[str], name: str, options: Options, notes: list[str]
) -> Codes:
    """Decide between day first, month first and, with two-digit years, year first."""
    readings = {
        "day": np.array([_day(_full_year(p.c), p.b, p.a) for p in written]),
        "month": np.array([_day(_full_year(p.c), p.a, p.b) for p in written]),
    }
    if options.day_first is not None:
        return readings["day" if options.day_first else "month"]
    fails = {order: days == NO_DATE for order, days in readings.items()}
    only_day, only_month = fails["month"] & ~fails["day"], fails["day"] & ~fails["month"]
    order = "" if only_day.any() or only_month.any() else _declared_order(name, written)
    if only_day.any() != only_month.any():
        order = "day" if only_day.any() else "month"
    if all(p.c < 100 for p in written) and len(written) > 2:
        year_first = np.array([_day(_full_year(p.a), p.b, p.c) for p in written])
        rivals = [np.ptp(days[~fails[k]]) for k, days in readings.items() if not fails[k].all()]
        # Taking days for years scatters the dates over decades.
        stretched = (4 if order else 40) * np.ptp(year_first) < min(rivals, default=np.inf)
        if year_first.min() > NO_DATE and stretched:
            notes.append(f"Dates such as {labels[0]!r} are written year first.")
            return year_first
    if order:
        notes.append(f"Dates such as {labels[0]!r} are written {order} first.")
        return readings[order]
    if only_day.any():
        raise InputError(
            f"The dates mix day first ({labels[only_day.argmax()]!r}) and month first "
            f"({labels[only_month.argmax()]!r}). Write them all one way, such as 2021-03-01."
        )
    differ = readings["day"] != readings["month"]
    if not differ.any():
        return readings["day"]
    index = int(differ.argmax())
    raise InputError(
        f"The date {labels[index]!r} may be {day_text(readings['day'][index])} or "
        f"{day_text(readings['month'][index])}, and no other date tells. Say which with "
        f"{DAY_FIRST}."
    )


def _declared_order(name: str, written: list[Written]) -> str:
    pattern = "".join(words(name))
    if "mmdd" in pattern:
        return "month"
    # No country writes the month first with dots.
    dotted = all(parts.kind == "dotted" for parts in written)
    return "day" if dotted or re.search("(dd|jj|tt|gg)mm", pattern) else ""
