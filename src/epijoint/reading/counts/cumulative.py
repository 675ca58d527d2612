"""Tell running totals from new cases, and turn the first into the second."""

from enum import Enum, auto

import numpy as np

from epijoint.errors import InputError
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.dates import day_text
from epijoint.reading.grid import Codes, Values
from epijoint.reading.ledger import Ledger
from epijoint.reading.options import CUMULATIVE
from epijoint.text import plural

_SHORT, _LONG = 14, 28
#: Below this share, series that fall are bins such as "Unassigned" among running totals.
_MIXED = 0.1
_SAMPLE_CELLS = 1_000_000


class Shape(Enum):
    """What the values alone suggest."""

    NEW = auto()
    #: Rising, as new cases do early in an outbreak.
    GROWING = auto()
    DOUBTFUL = auto()
    CUMULATIVE = auto()


def is_cumulative(values: Values, name: str, title: str, notes: list[str], lean_new: bool) -> bool:
    """Decide from the name of the counts, the title of their table and their shape, or refuse.

    With ``lean_new``, doubtful counts are new ones.
    """
    found = shape(values)
    said = v.names_cumulative(name)
    hinted = v.TOTAL.found_in(name) or (v.names_cumulative(title) and not v.NEW.found_in(title))
    steps = values - previous(values)
    ups, downs = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    if said and downs.sum() > max(0.5 * ups.sum(), 2):
        raise InputError(
            f"{name.strip()!r} sounds cumulative, but the counts often fall. Say which they are "
            f"with {CUMULATIVE}."
        )
    if not said and v.NEW.found_in(name):
        found = Shape.GROWING if found is Shape.CUMULATIVE else Shape.NEW
    elif said or found is Shape.CUMULATIVE or (found is not Shape.NEW and hinted):
        if not said and np.mean((downs >= 7) & (downs > 0.5 * ups)) >= _MIXED:
            raise InputError(
                "Some territories hold running totals, and others rise and fall like new cases. "
                f"Put them in separate files, or say which they all are with {CUMULATIVE}."
            )
        return True
    if found is Shape.DOUBTFUL and not lean_new:
        raise InputError(
            "The counts hardly ever fall, so they may be running totals, or new cases in a growing "
            f"epidemic. Say which with {CUMULATIVE}."
        )
    if found is not Shape.NEW:
        notes.append(
            "The counts keep rising, but were taken as new cases. If they are running totals, "
            "say --cumulative."
        )
    elif rising := int(((ups >= _LONG) & (downs == 0)).sum()):
        notes.append(f"The counts of {rising:,} series never fall, but were taken as new cases.")
    return False


def shape(values: Values) -> Shape:
    """Judge series, one per row, by how seldom they fall and by how they rise."""
    values = values[:: values.size // _SAMPLE_CELLS + 1]
    steps = values - previous(values)
    falls = steps < 0
    ups, downs = int((steps > 0).sum()), int(falls.sum())
    share = downs / max(ups + downs, 1)
    # New counts hardly ever repeat exactly, but a total stands still on every quiet day.
    held = (values > 0) & ~np.isnan(steps) & (steps > 0).any(axis=1, keepdims=True)
    still = int((held & (steps == 0)).sum())
    if still >= max(3, 0.15 * held.sum()) and ups >= max(3, 1.5 * downs):
        peaks = np.fmax.accumulate(values, axis=1)
        near, counted = values >= 0.7 * peaks, peaks > 0
        if np.mean(near[counted]) > 0.95:
            # Rounding a smooth curve also gives repeats, between steps of one.
            sure = still >= 5 and ups >= 5 and np.nanmax(steps) > 1
            return Shape.CUMULATIVE if sure else Shape.DOUBTFUL
        # One correction can halve a small total, so each series weighs by its size.
        if ups >= 4 * downs and np.average(near[held], weights=peaks[held]) > 0.95:
            return Shape.DOUBTFUL
    # Corrections to a total come alone, whereas an epidemic declines for days on end.
    declining = (falls[:, 1:] & falls[:, :-1]).sum() >= max(2, 0.5 * downs)
    if ups < 2 or share > 0.25 or declining:
        return Shape.NEW
    if still <= 0.02 * held.sum() and _is_jittery(values):
        return Shape.GROWING if share < 0.03 else Shape.NEW
    length = int((~np.isnan(steps)).sum(axis=1).max())
    middle, late = _growth(values)
    if late >= 0.03 and late >= 0.75 * middle:  # exponential, and so are its running totals
        if share > 0.03:
            return Shape.NEW
        return Shape.DOUBTFUL if length >= _LONG or ups >= 150 else Shape.GROWING
    if share > 0.15:
        slight = -steps[falls].sum() < 0.1 * steps[steps > 0].sum()
        return Shape.DOUBTFUL if slight and length >= _LONG else Shape.NEW
    if ups >= 100 or (length >= _SHORT and ups >= 40) or (length >= _LONG and ups >= 8):
        return Shape.CUMULATIVE
    creeping = ups >= 6 and late < 0.03 and np.nanmedian(values) >= 500
    ragged = ups >= 20 and (np.diff(steps) < 0).sum() > 0.25 * ups
    if length >= _SHORT or ((creeping or ragged) and not downs):
        return Shape.DOUBTFUL
    return Shape.NEW if downs else Shape.GROWING


def _is_jittery(values: Values) -> bool:
    """Tell whether the level itself has counting noise, which a running total has not.

    Noise in the level is at least Poisson, and makes a large step be followed by a small one.
    """
    residuals = []
    for row in values[:200]:
        row = row[row > 0]
        row = row[len(row) // 3 :]  # the first steps of an outbreak follow no trend
        if len(row) >= 8:
            growth, dates = np.diff(np.log(row)), np.arange(len(row) - 1)
            trend = np.polyval(np.polyfit(dates, growth, 1 if len(row) < 30 else 3), dates)
            residuals.append(np.append((growth - trend) * np.sqrt(row[1:] / 2), np.nan))
    if not residuals:
        return False
    scores = np.concatenate(residuals)
    typical = np.nanmedian(np.abs(scores))
    scores = np.clip(scores, -3 * typical, 3 * typical)  # one backlog proves nothing
    rebound = np.nansum(scores[1:] * scores[:-1])
    return bool(typical > 0.4 and rebound < -0.3 * np.nansum(scores**2))


def _growth(values: Values) -> tuple[float, float]:
    """Return the typical growth per date in the middle and in the last third of the series."""
    rates = []
    for row in values[np.argsort(-np.nansum(values, axis=1))[:200]]:
        dates = np.flatnonzero(row > 0)
        if len(dates) >= 4:
            marks = dates[[len(dates) // 3, 2 * len(dates) // 3, -1]]
            rates.append(np.diff(np.log(row[marks])) / np.diff(marks))
    middle, late = np.median(rates, axis=0) if rates else (0.0, 0.0)
    return float(middle), float(late)


def previous(values: Values) -> Values:
    """Return, for each cell, the last number before it in its row."""
    if (gaps := np.isnan(values)).any():
        known = np.where(gaps, 0, np.arange(values.shape[1], dtype=np.int32))
        values = np.take_along_axis(values, np.maximum.accumulate(known, axis=1), axis=1)
    before = np.full(values.shape, np.nan)
    before[:, 1:] = values[:, :-1]
    return before


def difference(totals: Values, days: Codes, notes: Ledger) -> Values:
    """Turn running totals into new cases. A rise over a gap falls on the date that ends it."""
    before = previous(totals)
    new = totals - before
    notes.append(
        "The counts are cumulative, so they were differenced, which leaves the first of each "
        "series missing; --no-cumulative changes that."
    )
    # A row of running totals has no cases of its own, so the ledger starts anew from the last ones.
    notes.entries = ()
    notes.cases = float(np.nansum(np.where(np.isnan(totals), before, totals)[:, -1]))
    held = np.where(np.isnan(new), 0, before).sum(axis=0)
    left = np.where(np.isnan(new), 0, totals).sum(axis=0)
    for date in np.flatnonzero((left < 0.25 * held) & (held >= 20)):
        if np.nansum(totals[:, date + 1 : date + 2]) < 0.5 * held[date] and date + 1 < len(days):
            new[:, date] = totals[:, date]
            notes.cases += float(held[date])
            notes.append(f"The totals start again from zero on {day_text(days[date])}.")
    if gaps := int((np.isnan(totals[:, :-1]) & ~np.isnan(new[:, 1:])).sum()):
        notes.append(f"After {plural(gaps, 'gap')}, the next count holds the cases of the gap too.")
    notes.leave_out("in a first running total, and so of unknown date", totals[np.isnan(new)])
    return new


def blank_opening_totals(values: Values, notes: Ledger) -> None:
    """Blank first counts that hold all earlier cases, as when a publisher differenced from zero."""
    rows = np.arange(len(values))
    first = np.isnan(values).argmin(axis=1)
    following = first[:, None] + np.arange(1, _SHORT + 1)
    if following.min(axis=0)[-1] >= values.shape[1]:
        return
    after = np.nan_to_num(values[rows[:, None], np.minimum(following, values.shape[1] - 1)])
    opening = np.nan_to_num(values[rows, first])
    suspect = opening > 5 * np.maximum(after.max(axis=1), 20)
    if np.mean(opening > 20 * np.maximum(after.mean(axis=1), 20)) > 0.5 and suspect.any():
        values[rows[suspect], first[suspect]] = np.nan
        notes.leave_out(
            f"in the first count of {plural(int(suspect.sum()), 'territory')}, which dwarfs the "
            "next ones and seems to hold all earlier cases",
            opening[suspect],
            "It is now missing; --no-cumulative keeps it.",
        )
