"""Find the strata that hold others, so that no case is counted twice."""

import itertools
import math

import numpy as np

from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.bands import age_band, age_bands, describes_people, is_sex
from epijoint.reading.counts.subtotals import repeated_parts
from epijoint.reading.grid import Codes, Column, Mask, Values, combine, distinct
from epijoint.reading.layout.records import Records, add_up
from epijoint.reading.layout.roles import is_unspecified
from epijoint.reading.layout.sums import is_total
from epijoint.reading.options import SUM, where_option
from epijoint.text import MISSING, fold, words

_TESTED_CELLS = 2_000_000
_MOST_STRATA = 150
#: A group beside complete age groups is taken for "age unknown" up to this share of them.
_UNKNOWN_AGE = 0.1


def without_overlap(
    records: Records, key: Column, others: list[Column], notes: list[str]
) -> Records:
    """Drop the parts wherever their total is given too."""
    cells = records.cells()
    whole = key.where(map(_names_all, key.labels))
    if whole.any() and not _large_enough(records, key, cells, whole):
        whole[:] = False
    if not whole.any():
        whole = _unnamed_totals(records, key, cells)
    if not whole.any() and len(key.labels) <= _MOST_STRATA:
        whole = _largest_if_total(records, key, cells, others)
    whole |= _respelled_totals(records, key, cells, whole)
    given = _in_cells(cells, whole & ~np.isnan(records.values).all(axis=1))
    # A total that is blank gives way to its parts.
    drop = ~whole & given
    drop |= whole & ~given & _in_cells(cells, ~whole)
    if whole.any():
        names = key.take(whole).labels
        drop |= _second_totals(key, cells, whole & ~drop)
        notes.append(
            f"In {key.name!r}, {listing((name or '(empty)' for name in names), 3)} is the total "
            "of the other rows, so they are not added to it."
        )
    subsets = key.where(map(v.means_of_which, key.labels))
    if (subsets := subsets & ~drop & _in_cells(cells, ~subsets)).any():
        notes.append(f"Left out {listing(key.take(subsets).labels, 3)}, which other rows include.")
    drop |= subsets
    drop |= _inner_bands(records, key, cells, ~drop, notes)
    drop |= _subtotals(records, key, cells, ~drop, notes)
    return records.take(~drop) if drop.any() else records


def check_beside_ages(records: Records, key: Column) -> None:
    """Refuse a large group, such as health workers, beside age groups that hold everyone."""
    bands = age_bands(key.labels) if len(key.labels) <= _MOST_STRATA else {}
    if not bands or max(high for _, high in bands.values()) < math.inf:
        return
    reached = -1.0
    for low, high in sorted(bands.values()):
        if low > reached + 1:
            return
        reached = max(reached, high)
    beside = _in_cells(records.cells(), np.isin(key.codes, list(bands)))
    sizes = np.bincount(key.codes, np.nansum(records.values, axis=1) * beside)
    for code, label in enumerate(key.labels):
        large = sizes[code] > _UNKNOWN_AGE * sizes[list(bands)].sum()
        if large and code not in bands and not is_unspecified(label):
            raise InputError(
                f"The age groups of {key.name!r} cover all ages, so they may already hold the "
                f"cases of {label!r}. Keep the age groups with "
                f"{where_option(key.name, key.labels[min(bands)])}, repeated, or add up all rows "
                f"with {SUM}."
            )


def note_narrower(key: Column, notes: list[str]) -> None:
    """Point out a label that extends another: the counts cannot tell whether it is a part."""
    if not v.STRATA.found_in(key.name) or len(key.labels) > _MOST_STRATA:
        return
    worded = [x for x in key.labels if words(x) and not any(map(str.isdigit, x[:2]))]
    for broad, narrow in itertools.permutations(worded, 2):
        if words(narrow)[: len(words(broad))] == words(broad) != words(narrow):
            notes.append(
                f"{narrow!r} was added to {broad!r}. If it is a part of it, keep the other "
                f"groups of {key.name!r} with --where."
            )
            return


def _subtotals(records: Records, key: Column, cells: Codes, kept: Mask, notes: list[str]) -> Mask:
    """Mark the groups whose counts are those of other groups over again."""
    drop = np.zeros(len(cells), dtype=bool)
    count = len(key.labels)
    ages, sexes = len(age_bands(key.labels[:_MOST_STRATA])), sum(map(is_sex, key.labels))
    if not 2 < count <= _MOST_STRATA // 3 or count in (ages, sexes):
        return drop
    complete = ~_in_cells(cells, np.asarray(np.isnan(records.values).all(axis=1)))
    table = _by_label(records, key, cells, kept & complete)
    for again, parts in repeated_parts(np.nan_to_num(table)):
        drop |= np.isin(key.codes, again) & _in_cells(cells, np.isin(key.codes, parts) & kept)
        left, same = (listing((key.labels[i] for i in side), 3) for side in (again, parts))
        notes.append(f"In {key.name!r}, left out {left}: the same cases are in {same}.")
    return drop


def _large_enough(records: Records, key: Column, cells: Codes, whole: Mask) -> bool:
    """Tell a total from a village that happens to be called Alle or Tous."""
    sizes = np.nansum(records.values, axis=1) * _in_cells(cells, whole)
    named = any(v.TOTAL.found_in(label) for label in key.take(whole).labels)
    return named or bool(sizes[whole].sum() >= 0.9 * np.bincount(key.codes, sizes).max())


def _names_all(label: str) -> bool:
    low, high = age_band(label) or (0, 0)
    return v.means_all(label) or (low == 0 and high >= 99)


def _in_cells(cells: Codes, rows: Mask) -> Mask:
    """Mark every row that shares a cell with one of some rows."""
    return np.bincount(cells, weights=rows)[cells] > 0


def _respelled_totals(records: Records, key: Column, cells: Codes, whole: Mask) -> Mask:
    """Mark rows that stand in for the total under another label, and equal the rows beside them."""
    beside = np.isin(key.codes, key.codes[_in_cells(cells, whole)])
    sizes = np.nansum(records.values, axis=1)
    halves = (sizes > 0) & (2 * sizes == np.bincount(cells, weights=sizes)[cells])
    return ~beside & halves & (np.bincount(cells, weights=beside)[cells] > 1)


def _second_totals(key: Column, cells: Codes, whole: Mask) -> Mask:
    """Mark all but one label in cells that have several totals, such as "All" and "00+"."""
    lowest = np.full(cells.max() + 1, len(key.labels))
    np.minimum.at(lowest, cells[whole], key.codes[whole])
    return whole & (key.codes != lowest[cells])


def _unnamed_totals(records: Records, key: Column, cells: Codes) -> Mask:
    """Find rows with no label, or the territory's own, that equal the others in that territory."""
    place = records.place
    position = {fold(label): code for code, label in enumerate(place.labels)}
    own = np.array([position.get(fold(label), -1) for label in key.labels])[key.codes]
    suspect = key.where(label.lower() in MISSING for label in key.labels) | (own == place.codes)
    if not suspect.any():
        return suspect
    size = int(cells.max()) + 1
    whole = add_up(records.values[suspect], cells[suspect], size)
    parts = add_up(records.values[~suspect], cells[~suspect], size)
    owner = np.zeros(size, dtype=np.int64)
    owner[cells] = place.codes
    both = ~np.isnan(whole + parts)
    gap, mass, days = (
        np.bincount(owner, weights=np.where(both, x, 0).sum(axis=1))
        for x in (np.abs(whole - parts), np.abs(whole), whole > 0)
    )
    matches = (gap <= 0.05 * mass) & (days > 1) & (mass >= 10)
    if mass[matches].sum() > 0.5 * mass.sum():  # the file's habit, which small places follow too
        matches |= (days > 0) & (gap <= 0.5 * mass)
    return suspect & matches[place.codes]


def _largest_if_total(records: Records, key: Column, cells: Codes, others: list[Column]) -> Mask:
    """Find a total under any label, such as 0 or T, by comparing it with the rest."""
    count = len(key.labels)
    sizes = np.bincount(key.codes, weights=np.nansum(np.abs(records.values), axis=1))
    top = int(sizes.argmax())
    label = key.labels[top]
    crossed = [k.codes for k in others if distinct(k.codes, key.codes) > max(count, len(k.labels))]
    if count > 2 and sizes[top] > 0.3 * sizes.sum() and not describes_people(label):
        for groups in (combine(cells, *crossed), cells):
            table = _by_label(records, key, groups, np.ones(len(cells), dtype=bool))
            whole, parts = table[top], np.delete(table, top, axis=0)
            if is_total(whole, parts) or (_sounds_whole(label, key) and _covers(whole, parts)):
                return key.codes == top
    return np.zeros(len(cells), dtype=bool)


def _by_label(records: Records, key: Column, groups: Codes, rows: Mask) -> Values:
    """Sum some rows into (labels, groups), for a sample of the groups if they are very many."""
    count = len(key.labels)
    step = int(groups.max()) * count * len(records.offsets) // _TESTED_CELLS + 1
    rows = rows & (groups % step == 0)
    width = int(groups.max()) // step + 1
    slots = key.codes[rows] * width + groups[rows] // step
    return add_up(records.values[rows], slots, count * width).reshape(count, -1)


def _sounds_whole(label: str, key: Column) -> bool:
    """Tell whether a label is a usual code for a total, or the odd one among ages or sexes."""
    if label.lower() in MISSING or fold(label) in ("0", "00", "t", "_t", "99", "999", "*"):
        return True
    rest = [other for other in key.labels if other != label and not is_unspecified(other)]
    odd = not is_sex(label) and not is_unspecified(label)
    return odd and len(rest) > 1 and all(age_band(x) or is_sex(x) for x in rest)


def _covers(whole: np.ndarray, parts: np.ndarray) -> bool:
    """Tell whether a series is at least the sum of others, plus some cases of unknown stratum."""
    both = ~np.isnan(whole) & ~np.isnan(parts).all(axis=0)
    whole, summed = whole[both], np.nansum(parts, axis=0)[both]
    return bool(both.any() and np.mean(whole >= summed) > 0.95 and whole.sum() < 1.5 * summed.sum())


def _inner_bands(records: Records, key: Column, cells: Codes, kept: Mask, notes: list[str]) -> Mask:
    """Mark the age groups that lie within another, and refuse those that partly overlap."""
    drop = np.zeros(len(cells), dtype=bool)
    if len(key.labels) > _MOST_STRATA:
        return drop
    bands = age_bands(key.labels)
    for code, (low, high) in sorted(bands.items(), key=lambda item: (item[1][0], -item[1][1])):
        inner = [c for c, (a, b) in bands.items() if c != code and low <= a < high and b <= high]
        inner += [c for c, (a, b) in bands.items() if low < a == b == high]
        crossing = [c for c, (a, b) in bands.items() if low < a < high < b]
        if inner or crossing:
            beside = _in_cells(cells, (key.codes == code) & kept & ~drop) & kept & ~drop
            if (clash := beside & np.isin(key.codes, crossing)).any():
                other = key.labels[key.codes[clash.argmax()]]
                raise InputError(
                    f"The groups {key.labels[code]!r} and {other!r} of {key.name!r} overlap, so "
                    f"they cannot be added. Keep groups that do not, with "
                    f"{where_option(key.name, other)}, repeated."
                )
            outer, *sizes = _by_label(records, key, cells, kept & ~drop)[[code, *inner]]
            both = ~np.isnan(outer) & ~np.isnan(sizes).all(axis=0)
            tiled = 2 * (np.nansum(sizes, axis=0) == outer)[both].sum() > both.sum()
            for band, size in zip(inner, sizes, strict=True):
                # A part is not larger than its whole, nor does it mostly stand without it.
                given, shared = (~np.isnan(size)).sum(), (~np.isnan(size + outer)).sum()
                attached = 2 * shared >= given or (tiled and len(inner) > 1)
                if attached and (size > outer).sum() <= 0.1 * shared:
                    drop |= beside & (key.codes == band)
                elif shared:
                    notes.append(
                        f"Added {key.labels[band]!r} to {key.labels[code]!r}: it is often larger, "
                        "or stands alone, so it is no part of it."
                    )
    if drop.any():
        inside = listing(key.take(drop).labels, 3)
        notes.append(f"In {key.name!r}, left out groups that lie within others: {inside}.")
    return drop
