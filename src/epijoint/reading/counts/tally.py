"""Lay records on the calendar as new cases, one row per territory."""

from dataclasses import replace

import numpy as np

from epijoint.arrays import after_last, from_first, last_marked
from epijoint.reading.counts import blanks, cumulative, renaming
from epijoint.reading.grid import Codes, Mask, Values, combine, distinct, first_rows
from epijoint.reading.layout.layouts import Layout
from epijoint.reading.layout.records import Records, add_up
from epijoint.reading.ledger import PART_MISSING, Ledger
from epijoint.reading.limits import MAX_CELLS
from epijoint.reading.options import Options
from epijoint.text import plural

#: A sum stands although parts are missing if these usually hold less than this share of it.
_NEGLIGIBLE = 0.1
#: Zeros are only plausible in a file with counts this small, and in a territory with ten times.
_SMALL = 10


def tally(
    layout: Layout, days: Codes, slots: Codes, options: Options, notes: Ledger
) -> tuple[dict[str, Values], bool]:
    """Return arrays (territories, days), and whether absent rows were taken for zeros unasked.

    The arrays are the new cases as ``values``, any that are ``imported``, and the kinds of marks.
    ``slots`` gives the position in ``days`` of each value.
    """
    records, own = layout.records, layout.own
    place, count = records.place.codes, len(records.place.labels)
    values, present = _spread(records, place, slots, len(days))
    running = options.cumulative
    if running is None and (layout.signed or layout.kind == "line list"):
        running = False
    series = combine(place, *(key.codes for key in records.keys))
    parted = layout.kind != "line list" and count < distinct(series) <= MAX_CELLS // len(days)
    parts, listed = _spread(records, series, slots, len(days)) if parted else (values, present)
    if running is None:
        # Sparse parts say little one by one, and parts that come and go spoil their sum.
        judged = parts if listed.mean() > 0.5 else values
        running = cumulative.is_cumulative(judged, records.measure, layout.title, notes, own)
    empty = _empty_cells(records, series if parted else place, slots, parts)
    # In a long table, only the counts themselves can say what an absent row means.
    inferred = options.absent is None and layout.kind == "long" and not running
    told = options.absent == "zero" if options.absent else layout.kind == "line list"
    zeros = _absent_is_zero(records) if inferred else np.full(count, told)
    if empty.any() and not running:
        blank = blanks.find_zeros(parts, empty, listed, options.blank, notes, guess=not own)
        parts[blank] = 0
        if blank.any() and options.blank is None and options.absent is None:
            zeros[:] = False  # the file has its own way to write a zero
    if layout.kind != "line list":
        renaming.note_handovers(records.place.labels, values, notes)
    if running:
        unchanged = (~listed & (options.absent == "zero")) | (empty & (options.blank == "zero"))
        if unchanged.any():
            parts = np.where(unchanged, np.nan_to_num(cumulative.previous(parts)), parts)
        parts = values = cumulative.difference(parts, days, notes)
    if parted:
        holes = np.isnan(parts) & listed
        if running:
            holes = np.isnan(parts) & ~np.isnan(cumulative.previous(parts)) & ~after_last(listed)
        elif not zeros.any() and listed.sum() > 0.9 * (spans := _spans(listed)).sum():
            holes |= spans & ~listed
        values = _join(parts, holes, place[first_rows(series)], notes)
    filled = ~present & zeros[:, None]
    if inferred and filled.any():
        filled &= ~after_last(present) | ~_stops_abruptly(values, present)[:, None]
    if filled.any() and not running:
        values[filled] = 0
        often = "hardly ever" if (records.values == 0).any() else "never"
        reason = f"The file {often} holds a zero, so dates" * inferred
        notes.append(
            f"{reason or 'Dates'} without a row were read as zero "
            f"({plural(int(filled.sum()), 'count')}); --absent missing changes that."
        )
    elif inferred:
        blanks.warn_of_absent(values, _spans(present) & ~present, notes)
    if not running and options.cumulative is None and not own and layout.kind != "line list":
        cumulative.blank_opening_totals(values, notes)

    def spread(cells: Values) -> Values:
        return _spread(replace(records, values=cells), place, slots, len(days))[0]

    arrays = {"values": values}
    if running:
        # Where only some parts are missing, the others' cases went with the sum.
        gaps = np.isnan(add_up(parts, place[first_rows(series)], count) if parted else values)
        arrays["carried"] = (gaps & _spans(~gaps)).astype(float)
    elif records.bounds is not None:
        most = spread(np.nan_to_num(np.fmax(records.values, records.bounds), nan=np.inf))
        arrays["bounds"] = np.where(np.isnan(values) & present, most, np.inf)
    if records.shares is not None:
        arrays["shares"] = np.ones(values.shape)
        np.minimum.at(arrays["shares"], (place[:, None], slots), records.shares)
    if records.imported is not None:
        imported = spread(records.imported)
        imported = cumulative.difference(imported, days, Ledger()) if running else imported
        # A correction to either kind can leave more imported cases than cases.
        arrays["imported"] = np.nan_to_num(np.minimum(imported, values)).clip(0)
    return arrays, bool(filled.any()) and inferred


def _spread(records: Records, rows: Codes, slots: Codes, width: int) -> tuple[Values, Mask]:
    """Sum the values by row and date, and mark the cells for which the file has an entry."""
    size = (int(rows.max()) + 1) * width
    cells = (rows[:, None] * width + slots).ravel()
    flat = records.values.ravel()
    known = ~np.isnan(flat)
    sums = np.bincount(cells[known], weights=flat[known], minlength=size).astype(float, copy=False)
    present, counted = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    present[cells], counted[cells[known]] = True, True
    sums[~counted] = np.nan
    return sums.reshape(-1, width), present.reshape(-1, width)


def _empty_cells(records: Records, rows: Codes, slots: Codes, values: Values) -> Mask:
    """Mark the missing ``values``, as `_spread` gave them, that were empty cells in the file."""
    empty = np.zeros(values.shape, dtype=bool)
    if records.empty is not None and records.empty.any():
        empty.ravel()[(rows[:, None] * values.shape[1] + slots)[records.empty]] = True
        empty &= np.isnan(values)
    return empty


def _absent_is_zero(records: Records) -> Mask:
    """Say for each territory whether a date without a row had no case."""
    sizes = np.abs(records.values[:, 0])
    smallest = np.full(len(records.place.labels), np.inf)
    np.fmin.at(smallest, records.place.codes, sizes)
    # Counts that are often 1 would often be 0. A stray zero has its row for another column's sake.
    unwritten = 10 * (sizes == 0).sum() <= (sizes == 1).sum()
    return (smallest <= 10 * _SMALL) & (smallest.min() <= _SMALL) & unwritten


def _stops_abruptly(values: Values, present: Mask) -> Mask:
    """Mark the territories whose rows end while their counts are too high to fall to zero."""
    last = last_marked(present)
    recent = np.take_along_axis(values, np.maximum(last[:, None] - np.arange(7), 0), axis=1)
    return np.asarray((last >= 6) & (recent > _SMALL).all(axis=1))


def _spans(listed: Mask) -> Mask:
    return from_first(listed) & ~after_last(listed)


def _join(parts: Values, holes: Mask, owner: Codes, notes: Ledger) -> Values:
    """Add up each territory's parts, leaving a sum missing where a large part is."""
    count = int(owner.max()) + 1
    sums = add_up(parts, owner, count)
    if not holes.any():
        return sums
    usual = np.nansum(np.abs(parts), axis=1) / np.maximum((~np.isnan(parts)).sum(axis=1), 1)
    lacking = add_up(holes * usual[:, None], owner, count)
    spoilt = lacking > _NEGLIGIBLE * np.bincount(owner, weights=usual)[:, None]
    short = (add_up(holes.astype(float), owner, count) > 0) & ~np.isnan(sums)
    if (short & spoilt).any():
        lost = plural(int((short & spoilt).sum()), "sum")
        notes.append(f"Read {lost} as missing, for lack of a large part.")
        advice = "If the part had no case, say --absent zero or --blank zero."
        notes.leave_out(PART_MISSING, sums[spoilt], advice)
    if (short & ~spoilt).any():
        notes.append(f"Kept {plural(int((short & ~spoilt).sum()), 'sum')} lacking a small part.")
    return np.where(spoilt, np.nan, sums)
