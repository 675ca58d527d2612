"""Make one territory of a place that goes by several names."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from epijoint.arrays import last_marked
from epijoint.errors import listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.counts.selection import pick_territories
from epijoint.reading.grid import (
    Codes,
    Column,
    Values,
    distinct,
    first_rows,
    joined,
    pairings,
)
from epijoint.reading.layout.records import Records
from epijoint.reading.layout.roles import Role, is_placeholder, role
from epijoint.reading.options import Options
from epijoint.text import fold

# Between digits a mark tells 1-11 from 11-1.
_MARKS = re.compile(r"(?<=[^\W\d_])[-–_ .'’]+(?=[^\W_])|(?<=\d)[-–_ .'’]+(?=[^\W\d_])")
#: A code that names no kind of place must be nearly one to a name, or it may be a region's.
_ONE_TO_ONE = 0.6
_FEWEST_DATES = 3
_MOST_HANDOVERS = 5


def settle_names(records: Records, options: Options, notes: list[str], *, listed: bool) -> Records:
    """Give each territory one name: the user's, and of several columns if several are named."""
    merge = partial(_merge_names, notes=notes, line_list=listed)
    for name in options.subdivisions:
        records = merge(records, [])
        inner = next(key for key in records.keys if fold(key.name) == fold(name))
        keys = [records.place, *(key for key in records.keys if key is not inner)]
        records = merge(replace(records, place=inner, keys=keys), [])
        both = [records.keys[0], records.place]
        place = joined(name, both, lambda *parts: ", ".join(filter(None, parts)))
        records = replace(records, place=place, keys=records.keys[1:])
    if options.rename:
        notes.append(f"Renamed {listing(options.rename, 3)} as asked.")
        records = _relabel(records, renamed(records.place.labels, options.rename))
    return merge(records, [*options.rename.values()])


def renamed(names: Sequence[str], rename: Mapping[str, str]) -> list[str]:
    changed = {pick_territories(names, [old], [])[0]: new for old, new in rename.items()}
    return [changed.get(index, name) for index, name in enumerate(names)]


def _merge_names(
    records: Records, chosen: Sequence[str], notes: list[str], *, line_list: bool
) -> Records:
    """Merge names that their code or their spelling shows to be one place's.

    The latest name stands for the others, unless one is among those that the user has ``chosen``.
    """
    for key in [*(key for key in records.keys if _is_code(key, records.place)), None]:
        groups = list(_alike(records)) if key is None else _sharing(records.place, key)
        reason = "differ in spelling alone" if key is None else f"have the same {key.name!r}"
        if not groups:
            continue
        labels, merged = list(records.place.labels), []
        dates = _dates_by_place(records)
        if key is not None and not all(_apart(map(dates, group)) for group in groups):
            continue  # places that report side by side share it
        for group in groups:
            group.sort(key=lambda code: (labels[code] in chosen, dates(code).max(initial=0)))
            names = [labels[code] for code in group]
            if names[-2] in chosen or not all(len(dates(code)) for code in group):
                continue
            if key is None:
                same = line_list or _apart(map(dates, group))
            else:
                same = _successive([*map(dates, group)]) or _is_dense(records)
            if same:
                merged.append(" = ".join(map(repr, names)))
                for code in group:
                    labels[code] = names[-1]
            elif key is None:
                notes.append(f"{listing(names)} report side by side. {_if_one(*names[-2:])}")
        if merged:
            rest = f" and {len(merged) - 6:,} more" if len(merged) > 6 else ""
            notes.append(f"Merged names which {reason}: {', '.join(merged[:6])}{rest}.")
            records = _relabel(records, labels)
    return records


def note_handovers(names: Sequence[str], values: Values, notes: list[str]) -> None:
    """Point out a territory that stops just as another begins, with counts of the same size."""
    values = values[:, ~np.isnan(values).all(axis=0)]
    if not values.size:
        return
    known = ~np.isnan(values)
    first, last = known.argmax(axis=1), last_marked(known)
    steady = known.sum(axis=1) >= np.maximum(_FEWEST_DATES, 0.9 * (last - first + 1))
    stopping = steady & (last < known.shape[1] - 1)
    if len(set(last[stopping])) > _MOST_HANDOVERS:  # territories come and go, and meet by chance
        return
    pairs = []
    for old in np.flatnonzero(stopping).tolist():
        heirs = np.flatnonzero(steady & (first == last[old] + 1))
        if len(heirs):
            gaps = np.log1p(np.abs(values[heirs, last[old] + 1]))
            gaps = np.abs(gaps - np.log1p(abs(values[old, last[old]])))
            if gaps.min() < np.log(3):
                pairs.append((names[old], names[heirs[gaps.argmin()]]))
    notes += [f"{a!r} ends just as {b!r} begins. {_if_one(a, b)}" for a, b in pairs[:10]]


def _if_one(old: str, new: str) -> str:
    return f'If they are one place, say --rename "{old}={new}".'


def _relabel(records: Records, labels: list[str]) -> Records:
    place = records.place.relabel(labels)
    if len(place.labels) == len(labels):
        return replace(records, place=place)
    merged = np.bincount(place.codes[first_rows(records.place.codes)]) > 1
    records = replace(records, place=place)
    records = records.melt() if len(records.offsets) > 1 else records
    # In a wide table, each name has empty cells where the other has the counts.
    cells, counted = records.cells(), ~np.isnan(records.values[:, 0])
    idle = merged[records.place.codes] & ~counted
    first = np.arange(len(cells)) == first_rows(cells)[cells]
    return records.take(~idle | (first & (np.bincount(cells, weights=counted)[cells] == 0)))


def _is_code(key: Column, place: Column) -> bool:
    """Tell whether a column gives each place a code of its own."""
    if not (v.CODE.found_in(key.name) or v.SURE_CODE.found_in(key.name)):
        return False
    if re.search("zip|post", fold(key.name)) or v.STRATA.found_in(key.name):
        return False
    level, own = v.place_level(key.name), v.place_level(place.name)
    if level is not None and level == own:
        return True
    return level in (None, v.ANY_LEVEL) and len(key.labels) >= _ONE_TO_ONE * len(place.labels)


def _values_by_place(place: Column, key: Column) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    given = {label for label in key.labels if not is_placeholder(label)}
    for name, value in pairings(place, key):
        if value in given:
            found.setdefault(name, set()).add(value)
    return found


def _sharing(place: Column, key: Column) -> list[list[int]]:
    if not len(key.labels) < distinct(place.codes, key.codes) < 2 * len(place.labels):
        return []
    codes = [*map(_values_by_place(place, key).get, place.labels)]
    return _groups({i: min(own) for i, own in enumerate(codes) if own and len(own) == 1})


def _alike(records: Records) -> Iterator[list[int]]:
    """Yield names that differ in accents, hyphens or spaces, unless another column parts them."""
    place = records.place
    groups = _groups({i: _MARKS.sub("", fold(label)) for i, label in enumerate(place.labels)})
    keys = [k for k in records.keys if _is_code(k, place) or role(k) is Role.PLACE] * bool(groups)
    details = [_values_by_place(place, key) for key in keys]
    for group in groups:
        given = ([own[x] for k in group if (x := place.labels[k]) in own] for own in details)
        if all(set.intersection(*sets) for sets in given if sets and max(map(len, sets)) == 1):
            yield group


def _groups(marks: Mapping[int, Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for code, mark in marks.items():
        groups.setdefault(mark, []).append(code)
    return [group for group in groups.values() if len(group) > 1]


def _dates_by_place(records: Records) -> Callable[[int], Codes]:
    """Return a function that gives the distinct dates on which a place has a count."""
    rows = pd.Series(records.when).groupby(records.place.codes).indices

    @cache
    def dates(code: int) -> Codes:
        days = records.when[rows[code], None] + records.offsets
        return np.unique(days[~np.isnan(records.values[rows[code]])])

    return dates


def _apart(dates: Iterable[Codes]) -> bool:
    """Tell whether no two places share a date, stopping at the first that do."""
    seen: set[int] = set()
    for own in dates:
        if not seen.isdisjoint(own):
            return False
        seen.update(own)
    return True


def _successive(dates: list[Codes]) -> bool:
    spans = sorted((own[0], own[-1]) for own in dates if len(own))
    return bool((np.diff(np.ravel(spans)) >= 0).all())


def _is_dense(records: Records) -> bool:
    return 2 * distinct(records.cells()) > len(records.place.labels) * distinct(records.when)
