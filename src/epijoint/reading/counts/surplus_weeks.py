"""Fit a week 53 that the calendar lacks into a run of whole weeks, without losing a case."""

import numpy as np

from epijoint.errors import listing
from epijoint.reading.cells.dates import day_text
from epijoint.reading.cells.weeks import is_surplus, surplus_end
from epijoint.reading.grid import Codes, Values

#: Weeks 53 and 1 together hold one week's cases if they are two parts of it, and else two weeks'.
_BETWEEN = 1.5


def fold_surplus_weeks(days: Codes, values: Values, notes: list[str]) -> tuple[Codes, Codes]:
    """Return a calendar of whole weeks, and the position in it of each of ``days``.

    ``values`` is (territories, days). The latest weeks keep their dates.
    """
    surplus = is_surplus(days)
    at = np.flatnonzero(surplus)
    years = listing(day_text(day - 14)[:4] for day in days[at]).replace("'", "")
    # A zero pads both ends, so that the weeks before and after can always be looked up.
    cases = np.pad(np.nansum(values, axis=0), (1, 2))
    inner = at[at + 1 < len(days)]
    neighbours = np.maximum((inner > 0).astype(int) + (inner + 2 < len(days)), 1)
    usual = ((cases[inner] + cases[inner + 3]) / neighbours).sum()
    whole = (cases[inner + 1] + cases[inner + 2]).sum() > _BETWEEN * usual
    slots = np.arange(len(days))
    if not len(inner):
        fate = "It was dated as the week after week 52, and may lack some of its days"
    elif whole:
        fate = (
            "Its counts are those of a whole week, so the weeks before it were dated 7 days earlier"
        )
    else:
        slots = np.cumsum(np.append(True, ~surplus[:-1])) - 1
        fate = "It was added to the week 1 that follows, which has the rest of its days"
    notes.append(f"The calendar has no week 53 in {years}. {fate}.")
    last = surplus_end(int(days[-1])) if surplus[-1] else days[-1]
    return last - 7 * np.arange(slots[-1] + 1)[::-1], slots
