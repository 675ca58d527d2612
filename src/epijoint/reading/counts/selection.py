"""Keep the territories and the dates that the user asked for."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from epijoint.errors import InputError, suggest
from epijoint.reading.cells.dates import NO_DATE, day_text, read_dates, split_date
from epijoint.reading.grid import Codes, cell_text
from epijoint.reading.options import Options
from epijoint.text import fold, restore

Day = str | dt.date | np.datetime64


def match_names(labels: Iterable[Any], territories: Sequence[str]) -> Codes:
    """Return each label's position among the territories, or -1.

    Letter case, accents, underscores, a final point and leading zeros count only where they tell
    two apart.
    """
    exact, texts = {name: index for index, name in enumerate(territories)}, [*map(str, labels)]
    loose: dict[str, int] = {}
    for name, index in exact.items() if set(texts) - exact.keys() else ():
        key = _loosely(name)
        loose[key] = -1 if key in loose else index
    return np.array([exact.get(x, loose.get(_loosely(x), -1)) for x in texts], dtype=np.int64)


def pick_territories(names: Sequence[str], keep: Sequence[str], drop: Sequence[str]) -> list[int]:
    """Return the positions of the territories to keep, in the order asked for."""
    found = match_names(asked := [*drop, *keep], names).tolist()
    if -1 in found:
        name = asked[found.index(-1)]
        raise InputError(f"There is no territory {name!r}. {suggest(name, names)}")
    kept, dropped = dict.fromkeys(found[len(drop) :] or range(len(names))), set(found[: len(drop)])
    if not (chosen := [index for index in kept if index not in dropped]):
        raise InputError("No territory is left. Exclude fewer.")
    return chosen


def _loosely(name: str) -> str:
    return re.sub(r"^0*(\d+)(\.0)?$", r"\1", fold(restore(name).replace("_", " ")).rstrip("."))


def parse_day(value: Day | None, role: str) -> int | None:
    """Read the start or the end of a window."""
    if value is None:
        return None
    text = cell_text(value) if value == value else str(value)  # NaT has no year
    written = split_date(text)
    if written and written.kind in ("ymd", "number"):
        day = int(read_dates([text], "", Options(), []).days[0])
        if day != NO_DATE:
            return day
    raise InputError(f"The {role} must be a date such as 2021-03-01, not {text!r}.")


def pick_dates(days: Codes, start: int | None, end: int | None) -> slice:
    """Return the part of a calendar that lies between two days, both included."""
    if start is not None and end is not None and start > end:
        raise InputError(
            f"The start {day_text(start)} is after the end {day_text(end)}. Swap them."
        )
    first = 0 if start is None else int(np.searchsorted(days, start))
    stop = len(days) if end is None else int(np.searchsorted(days, end, side="right"))
    if first >= stop:
        asked = [f"{w} {day_text(d)}" for w, d in (("from", start), ("to", end)) if d is not None]
        raise InputError(
            f"There are no counts {' '.join(asked)}: the data runs from {day_text(days[0])} to "
            f"{day_text(days[-1])}. Choose a start and an end that overlap it."
        )
    return slice(first, stop)
