"""Sort out the rows that share a territory and a date: parts, totals or different measures."""

from dataclasses import replace

import numpy as np

from epijoint.errors import InputError, listing
from epijoint.tables import measures, repeats
from epijoint.tables import vocabulary as v
from epijoint.tables.bands import age_band, describes_people
from epijoint.tables.grid import Codes, Column, Mask, combine, distinct, varies_within
from epijoint.tables.options import SUM, Options, where_option
from epijoint.tables.records import Records, add_up
from epijoint.tables.roles import Role, role
from epijoint.tables.text import MISSING, fold
from epijoint.tables.totals import is_total

_TESTED_CELLS = 2_000_000
_MOST_STRATA = 150


def resolve(records: Records, options: Options, notes: list[str]) -> Records:
    """Keep rows that may be added up. Their keys are then those that tell the parts apart."""
    roles = [role(key) for key in records.keys]
    for index, kind in enumerate(roles):
        if kind is Role.MEASURE:
            records = _one_measure(records, records.keys[index], options, notes)
    if distinct(records.cells()) == len(records.when):
        return replace(records, keys=[])
    for index, kind in enumerate(roles):
        if kind is Role.DATE and _splits(records, records.keys[index]):
            records = repeats.latest_version(records, index, roles, options, notes)
    order = sorted(
        (index for index, kind in enumerate(roles) if kind is not Role.INCIDENTAL),
        key=lambda index: (roles[index] is Role.UNKNOWN, -len(records.keys[index].labels)),
    )
    for index in order:
        if roles[index] is not Role.DATE and _splits(records, records.keys[index]):
            others = [records.keys[k] for k in order if k != index]
            records = _without_overlap(records, records.keys[index], others, notes)
    groups, parts = records.cells(), []
    for index in order:
        key = records.keys[index]
        if varies_within(groups, key.codes).any():
            told = options.duplicates or options.filters(key.name)
            if roles[index] is Role.UNKNOWN and not told:
                raise InputError(
                    f"Rows share a date and a territory, and differ in {key.name!r}: "
                    f"{listing(key.labels, 6)}. Keep one with "
                    f"{where_option(key.name, key.labels[0])}, or add them up with {SUM}."
                )
            if roles[index] is not Role.UNKNOWN or options.duplicates in (None, "sum"):
                groups = combine(groups, key.codes)
                parts.append(key)
    if parts:
        notes.append(f"Summed over {listing(key.name for key in parts)}; --where keeps one.")
    return repeats.settle(replace(records, keys=parts), groups, options, notes)


def _splits(records: Records, key: Column) -> bool:
    return len(key.labels) > 1 and bool(varies_within(records.cells(), key.codes).any())


def _one_measure(records: Records, key: Column, options: Options, notes: list[str]) -> Records:
    """Keep the cases, in a column that also lists deaths, tests or rates."""
    labels = key.labels
    standings = {measures.standing(label) for label in labels}
    if len(labels) == 1:
        named = measures.names_measure(labels[0])
        return replace(records, measure=f"{records.measure} {labels[0]}") if named else records
    mixed = measures.CASES in standings and max(standings) >= measures.OTHER
    if not _splits(records, key) and not (mixed and all(map(measures.names_measure, labels))):
        return records
    if not mixed and (options.filters(key.name) or options.duplicates == "sum"):
        breakdowns = any(v.BREAKDOWNS.found_in(x) or describes_people(x) for x in labels)
        if options.filters(key.name) or (max(standings) < measures.OTHER and not breakdowns):
            return records
    found = measures.likeliest(labels)
    wholes = [i for i, label in enumerate(labels) if v.means_all(label)]
    if (
        min(standings) > measures.CASES
        and len(wholes) == 1
        and not v.NEW.found_in(labels[found[0]])
    ):
        found = wholes
    elif len(found) > 1 or min(standings) > measures.AMOUNT or options.filters(key.name):
        raise InputError(
            f"Column {key.name!r} holds different measures or groupings, which are not added "
            f"together: {listing(labels)}. Keep one with "
            f"{where_option(key.name, labels[found[0]])}."
        )
    label = labels[found[0]]
    rest = listing((other for other in labels if other != label), 3)
    notes.append(
        f"Kept the rows where {key.name!r} is {label!r}, not {rest}; --where changes that."
    )
    measure = label if measures.names_measure(label) else ""
    return replace(records.take(key.codes == found[0]), measure=f"{records.measure} {measure}")


def _without_overlap(
    records: Records, key: Column, others: list[Column], notes: list[str]
) -> Records:
    """Drop the parts wherever their total is given too."""
    cells = records.cells()
    whole = key.where(v.means_all(label) or _all_ages(label) for label in key.labels)
    if not whole.any():
        whole = _unnamed_totals(records, key, cells)
    if not whole.any() and len(key.labels) <= _MOST_STRATA:
        whole = _largest_if_total(records, key, cells, others)
    if whole.any():
        whole |= _respelled_totals(records, key, cells, whole)
    counted = ~np.isnan(records.values).all(axis=1)
    # A total that is blank gives way to its parts.
    drop = ~whole & _in_cells(cells, whole & counted)
    drop |= whole & ~counted & ~_in_cells(cells, whole & counted) & _in_cells(cells, ~whole)
    if whole.any():
        names = key.take(whole).labels
        drop |= _second_totals(key, cells, whole & ~drop)
        notes.append(
            f"In {key.name!r}, {listing((name or '(empty)' for name in names), 3)} is the total "
            "of the other rows, so they are not added to it."
        )
    drop |= _inner_bands(key, cells, ~drop, notes)
    return records.take(~drop) if drop.any() else records


def _all_ages(label: str) -> bool:
    band = age_band(label)
    return band is not None and band[0] == 0 and band[1] >= 99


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
            step = int(groups.max()) * count * len(records.offsets) // _TESTED_CELLS + 1
            rows = groups % step == 0
            width = int(groups.max()) // step + 1
            slots = key.codes[rows] * width + groups[rows] // step
            table = add_up(records.values[rows], slots, count * width).reshape(count, -1)
            whole, parts = table[top], np.delete(table, top, axis=0)
            if is_total(whole, parts) or (_sounds_whole(label) and _covers(whole, parts)):
                return key.codes == top
    return np.zeros(len(cells), dtype=bool)


def _sounds_whole(label: str) -> bool:
    return label.lower() in MISSING or fold(label) in ("0", "00", "t", "_t", "99", "999", "*")


def _covers(whole: np.ndarray, parts: np.ndarray) -> bool:
    """Tell whether a series is at least the sum of others, plus some cases of unknown stratum."""
    both = ~np.isnan(whole) & ~np.isnan(parts).all(axis=0)
    whole, summed = whole[both], np.nansum(parts, axis=0)[both]
    return bool(both.any() and np.mean(whole >= summed) > 0.95 and whole.sum() < 1.5 * summed.sum())


def _inner_bands(key: Column, cells: Codes, kept: Mask, notes: list[str]) -> Mask:
    """Mark the age groups that lie within another, and refuse those that partly overlap."""
    drop = np.zeros(len(cells), dtype=bool)
    if len(key.labels) > _MOST_STRATA:
        return drop
    bands = {code: band for code, label in enumerate(key.labels) if (band := age_band(label))}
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
            drop |= beside & np.isin(key.codes, inner)
    if drop.any():
        inside = listing(key.take(drop).labels, 3)
        notes.append(f"In {key.name!r}, left out groups that lie within others: {inside}.")
    return drop
