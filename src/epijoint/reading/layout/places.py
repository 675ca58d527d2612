"""Choose the column of territories, and give each territory a name of its own."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.numbers import as_digits, plain
from epijoint.reading.grid import (
    Codes,
    Column,
    Values,
    combine,
    distinct,
    joined,
    pairings,
    varies_within,
)
from epijoint.reading.layout.records import Records
from epijoint.reading.layout.roles import Role, is_placeholder, role
from epijoint.reading.options import TERRITORY, Options
from epijoint.text import fold, plural, restore, words

_UNASSIGNED = " (no place given)"


def choose(
    keys: Sequence[Column], when: Codes, options: Options, *, line_list: bool
) -> Column | None:
    """Return the column of territories, or None if the table has none."""
    if options.territory is not None:
        return keys[0]
    roles = {key: role(key) for key in keys}
    named = [key for key in keys if roles[key] is Role.PLACE and any(key.labels)]
    varying = [key for key in named if any(fold(x) != fold(key.labels[0]) for x in key.labels)]
    unknown = [key for key in keys if roles[key] is Role.UNKNOWN and any(key.labels)]
    if varying:
        finest = _finest(varying)
        alike = [k for k in varying if _level(k) == _level(finest) and not _is_code(k)]
        _check_nested(finest, alike)
        return finest
    if not line_list and distinct(when) < len(when):
        splitting = [key for key in keys if varies_within(combine(when), key.codes).any()]
        candidates = [key for key in unknown if key in splitting]
        sites = [key for key in splitting if v.SITES.found_in(key.name)]
        # One row per label is no sign of a row number when the dates run across.
        ids = [k for k in splitting if v.IDENTIFIER.found_in(k.name) and distinct(when) == 1]
        if candidates := candidates or sites or ids:
            _check_nested(finest := _finest(candidates), candidates)
            return finest
    if titled := [key for key in unknown if v.NAME.found_in(key.name) and not line_list]:
        return max(titled + named, key=lambda key: len(key.labels))
    if named:
        return max(
            named, key=lambda key: (not _is_code(key), not _spans_countries(key), _level(key))
        )
    single = [key for key in unknown if len(key.labels) == 1 and len(key.labels[0]) < 30]
    single = [key for key in single if not v.SOURCE.found_in(key.name)]
    return single[0] if len(single) == 1 and not line_list else None


def _level(column: Column) -> float:
    level = v.place_level(column.name)
    return v.ANY_LEVEL if level is None else level


def _spans_countries(column: Column) -> bool:
    """Tell a region or a zone of the world, which may stand beside a country, from one within."""
    world = _level(column) > 1 and v.PARTS_OF_WORLD.found_in(column.labels[0])
    return world or words(column.name) == ("zone",)


def _is_code(column: Column) -> bool:
    digits = all(re.fullmatch(r"([A-Z_-]*\d[\dA-Z.]*|NA)?", x) for x in column.labels[:50])
    return digits or (v.CODE.found_in(column.name) and not v.NAME.found_in(column.name))


def _finest(columns: Sequence[Column]) -> Column:
    """Pick the smallest places that cover the table, by name if they have one."""
    covering = [c for c in columns if not any(_leaves_out(c, other) for other in columns)]
    columns = covering or columns
    finest = max(columns, key=lambda column: (len(column.labels), _level(column)))
    names = [column for column in columns if not _is_code(column)]
    if names and distinct(*(column.codes for column in names)) >= 0.8 * len(finest.labels):
        most = max(len(column.labels) for column in names)
        # A county's name may recur in many states, so its rank counts before its variety.
        if max(map(_level, names)) > v.ANY_LEVEL and most < distinct(*(c.codes for c in names)):
            return max(names, key=lambda column: (_level(column), len(column.labels)))
        return max(names, key=lambda c: (len(c.labels), _reads_as_name(c)))
    return finest


def _reads_as_name(column: Column) -> tuple[bool, bool]:
    return bool(np.mean([len(x) for x in column.labels]) > 3), v.NAME.found_in(column.name)


def _leaves_out(column: Column, parent: Column) -> bool:
    """Tell whether many of a parent's places have nothing in a column, as most countries do."""
    if "" not in column.labels or "" in parent.labels or _is_code(parent):
        return False
    filled = column.codes != column.labels.index("")
    return distinct(parent.codes[filled]) <= 0.75 * len(parent.labels)


def _check_nested(finest: Column, rivals: Sequence[Column]) -> None:
    """Refuse columns that cut across each other, as residence and place of report do."""
    if any(distinct(finest.codes, c.codes) > 1.9 * len(finest.labels) for c in rivals):
        names = listing(dict.fromkeys(c.name for c in (finest, *rivals)))
        raise InputError(f"The territories may be in {names}. Pick the column with {TERRITORY}.")


def name_rows(
    column: Column | None, keys: Sequence[Column], when: Codes, fallback: str, notes: list[str]
) -> tuple[Column, list[Column]]:
    """Return the territory of each row, and the columns that remain."""
    others = [key for key in keys if key is not column]
    if column is None or _names_no_place(column, when):
        return Column("", np.zeros(len(when), dtype=np.int64), [restore(fallback)]), others
    place = _respell(column, others, when)
    nested = [key for key in others if role(key) is Role.PLACE and len(key.labels) > 1]
    parents = [key for key in nested if _is_parent(key, place)]
    parents.sort(key=lambda key: (_is_code(key), -len(key.labels)))
    if "" in place.labels:
        place = _name_blanks(place, parents)
    finer = [key for key in nested if key not in parents]
    twins = finer if all(map(_is_code, finer)) else []
    for key in parents + [key for key in twins if len(key.labels) < 1.5 * len(place.labels)]:
        place = _qualify(place, key, when, notes)
    return place, others


def _names_no_place(column: Column, when: Codes) -> bool:
    """Tell a lone series whose territory is only a placeholder. NA is Namibia."""
    labels = (as_digits(plain(label) or label) for label in column.labels)
    blank = "NA" not in column.labels and all(map(is_placeholder, labels))
    return blank and distinct(when, column.codes) == distinct(when)


def _respell(column: Column, others: Sequence[Column], when: Codes) -> Column:
    """Merge names that differ in case, spaces or a final mark, unless both report throughout."""
    labels = [restore(label) for label in column.labels]
    if v.CODE.found_in(column.name) and all(re.fullmatch(r"\d+\.0|", x) for x in labels):
        labels = [label.removesuffix(".0") for label in labels]
    column = column.relabel(labels)
    merged = column.respelled(_caseless)
    if len(merged.labels) == len(column.labels):
        return column
    rest = combine(when, *(key.codes for key in others))
    clashes = distinct(rest, column.codes) - distinct(rest, merged.codes)
    return column if clashes >= max(distinct(when) - 1, 1) else merged


def _caseless(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".*†").split())


def _is_parent(key: Column, place: Column) -> bool:
    if v.ANY_LEVEL in (_level(key), _level(place)):
        return len(key.labels) < len(place.labels) and role(place) is Role.PLACE
    if _level(key) == _level(place):  # a department lies in a province, or the reverse
        return len(key.labels) < distinct(key.codes, place.codes) > len(place.labels)
    return _level(key) < _level(place)


def _name_blanks(place: Column, parents: Sequence[Column]) -> Column:
    """Name rows that have no place after the smallest area that they do have."""
    codes, labels = place.codes.copy(), list(place.labels)
    blank = codes == labels.index("")
    for parent in parents:
        rows = blank & parent.where(map(bool, parent.labels))
        codes[rows] = len(labels) + parent.codes[rows]
        labels += [label + _UNASSIGNED for label in parent.labels]
        blank &= ~rows
    named = Column(place.name, codes, labels).relabel([label or "Unknown" for label in labels])
    return named.take(np.arange(len(codes)))


def _qualify(place: Column, key: Column, when: Codes, notes: list[str]) -> Column:
    """Add the state, or the code, to names that several places share."""
    if distinct(place.codes, key.codes) == len(place.labels):
        return place
    shared = set(place.codes[varies_within(combine(place.codes, when), key.codes)].tolist())
    if 2 * distinct(place.codes, when) < len(place.labels) * distinct(when):
        # In a sparse table they may never meet. But they take turns, and a new name does not.
        rows = np.lexsort((when, place.codes))
        rows = rows[~key.where(map(is_placeholder, key.labels))[rows]]
        pairs = combine(place.codes, key.codes)[rows]
        turns = np.bincount(pairs[np.diff(pairs, prepend=-1) != 0])
        shared |= set(place.codes[rows[turns[pairs] > 1]].tolist())
    if not (names := {place.labels[code] for code in shared}):
        return place
    notes.append(f"Added {key.name!r} to {plural(len(names), 'name')} that several places share.")
    return joined(place.name, [place, key], lambda x, y: f"{x}, {y}" if y and x in names else x)


def regions(records: Records) -> dict[str, set[str]]:
    """Map the name of each region's rows without a place to the territories in that region."""
    place = records.place
    found: dict[str, set[str]] = {}
    if any(label.endswith(_UNASSIGNED) for label in place.labels):
        for key in (key for key in records.keys if role(key) is Role.PLACE):
            members: dict[str, set[str]] = {}
            for region, name in pairings(key, place):
                members.setdefault(region + _UNASSIGNED, set()).add(name)
            found |= {name: inside for name, inside in members.items() if name in inside}
    return found


def mark_subtotals(names: list[str], values: Values, members: dict[str, set[str]]) -> list[str]:
    """Rename the rows without a place where they turn out to hold their whole region."""
    sizes = dict(zip(names, np.nansum(values, axis=1), strict=True))
    renamed = {}
    for name, inside in members.items():
        parts = sum(sizes.get(part, 0) for part in inside if not part.endswith(_UNASSIGNED))
        if 0.9 * parts < sizes.get(name, 0) < 1.5 * parts:
            renamed[name] = name.removesuffix(_UNASSIGNED) + " (total)"
    return [renamed.get(name, name) for name in names]
