"""Decide whether an empty cell or an absent row is a zero or a missing count."""

import numpy as np

from epijoint.reading.counts.cumulative import previous
from epijoint.reading.grid import Mask, Values
from epijoint.reading.ledger import Ledger
from epijoint.text import plural

_FEWEST_BLANKS = 4
#: The typical count beside a blank, up to which zeros would be common if they were written.
_BESIDE = 3
#: A series whose counts are all above this does not fall to zero.
_SMALL = 10


def find_zeros(
    values: Values, empty: Mask, listed: Mask, blank: str | None, notes: list[str], *, guess: bool
) -> Mask:
    """Mark the empty cells that are zeros, and say what became of all of them.

    The arrays are (series, dates), and ``listed`` marks the cells that the file has.
    """
    if blank is not None:
        notes.append(f"Read {plural(int(empty.sum()), 'empty cell')} as {blank}.")
        return empty & (blank == "zero")
    zeros = _unwritten_zeros(values, empty, listed) & guess
    if zeros.any():
        notes.append(
            f"Read {plural(int(zeros.sum()), 'empty cell')} as zero, since the counts are small "
            "and never 0; --blank missing changes that."
        )
    if left := int((empty & ~zeros).sum()):
        notes.append(f"Read {plural(left, 'empty cell')} as missing; --blank zero changes that.")
    return zeros


def _unwritten_zeros(values: Values, empty: Mask, listed: Mask) -> Mask:
    unlisted = ~listed[:, listed.any(axis=0)]
    # A table that leaves out its zeros' rows has another reason for an empty cell.
    if (values == 0).any() or empty.sum() < unlisted.sum() or not _among_small(values, empty):
        return np.zeros_like(empty)
    large = np.fmin.reduce(values, axis=1) > _SMALL
    # Dates at the end that nobody has filled in are still to come.
    reached = np.logical_or.accumulate(np.isfinite(values[:, ::-1]).any(axis=0))[::-1]
    return empty & ~large[:, None] & reached


def warn_of_absent(values: Values, absent: Mask, notes: Ledger) -> None:
    """Warn of absent rows that were left missing, though they may well be zeros."""
    if absent.sum() > (values == 0).sum() and _among_small(values, absent):
        notes.warn(
            f"Read {plural(int(absent.sum()), 'date')} without a row as missing, among small "
            "counts. If they had no case, say --absent zero."
        )


def _among_small(values: Values, holes: Mask) -> bool:
    beside = np.fmax(previous(values), previous(values[:, ::-1])[:, ::-1])[holes]
    beside = beside[~np.isnan(beside)]
    return len(beside) >= _FEWEST_BLANKS and bool(np.median(beside) <= _BESIDE)
