"""Recognise a series that is the sum of others."""

import re
from collections.abc import Sequence

import numpy as np

from epijoint.tables.grid import Values, distinct, first_rows
from epijoint.tables.records import Records
from epijoint.tables.text import fold, words
from epijoint.tables.vocabulary import LEVEL, SCALE, TOTAL, means_all, place_level

_MOST_LEVELS = 8
_WHOLE = re.compile(
    r"world(wide)?|global|monde|welt(weit)?|mundo|mondo|nation(al|wide)?|nacional|nazionale"
    r"|bundesweit|bundesgebiet|landelijk|state ?wide|riket|hele landet|france entiere"
    r"|.*\((total|all)\)|(sub)?total[e:]? .+|.+ (total|totale|gesamt)|world excl.*|all .+s"
)
_GROUP = re.compile(
    r"(africa|asia|europe|oceania|americas?|(north|south|latin) america|european union)"
    r"( excl.*)?|eu(/eea| ?2[78])?|european union \(2[78]\)|.*\bincome( countries)?"
)


def find_totals(names: Sequence[str], values: Values) -> list[str]:
    """Name the territories that add up others. ``values`` has one row per territory."""
    folded = [fold(name) for name in names]
    total = np.array([means_all(x.split(",")[0]) or bool(_WHOLE.fullmatch(x)) for x in folded])
    sizes = np.nansum(values, axis=1)
    # Alle and All Saints are villages, and too small to be anyone's total.
    subtotal = np.array([name.startswith("all, ") or TOTAL.found_in(name) for name in folded])
    groups = np.array([bool(_GROUP.fullmatch(name)) for name in folded])
    plain = ~total & ~groups
    total &= subtotal | (sizes >= 0.5 * sizes[plain].max(initial=0))
    # Continents are territories like any other in a table of continents.
    if (~total & ~groups).sum() > groups.sum():
        total |= groups
    if total.all():
        return []
    rest = np.flatnonzero(~total)
    sizes = sizes[rest]
    # A country may come twice, with and without a small neighbour.
    for largest in (sizes == sizes.max(), sizes >= 0.97 * sizes.max()):
        parts = sizes[~largest].sum()
        if largest.sum() <= 2 and 0.8 * parts < sizes.max() < 1.5 * parts:
            for row in rest[largest]:
                total[row] = is_total(values[row], values[rest[~largest]])
    return [name for name, flag in zip(names, total, strict=True) if flag]


def coarser_levels(records: Records) -> set[str]:
    """Name the larger areas of a table that gives the same cases by region and by district."""
    place, sizes = records.place, np.nansum(records.values, axis=1)
    found: set[str] = set()
    for key in records.keys:
        if not 1 < len(key.labels) < min(_MOST_LEVELS, len(place.labels)):
            continue
        named = sum(place_level(x) is not None and len(words(x)) < 3 for x in key.labels)
        ranked = named == len(key.labels) and len({*map(place_level, key.labels)}) > 1
        if not (ranked or (LEVEL.found_in(key.name) and named) or SCALE.found_in(key.name)):
            continue
        if distinct(place.codes, key.codes) > len(place.labels):
            continue
        levels = key.codes[first_rows(place.codes)]
        members, cases = np.bincount(levels), np.bincount(key.codes, sizes)
        finest = members.argmax()
        same = (members < members[finest]) & (np.abs(cases - cases[finest]) < 0.2 * cases)
        found.update(name for name, level in zip(place.labels, levels, strict=True) if same[level])
    return found


def is_total(whole: Values, parts: Values) -> bool:
    """Tell whether a series follows the sum of others too closely for chance.

    With few parts the match must be exact, since women may well number about as many as men and
    unknowns together. With many, a total may also hold cases that no part has.
    """
    summed = np.nansum(parts, axis=0)
    telling = ~np.isnan(whole) & ~np.isnan(parts).all(axis=0) & ((whole != 0) | (summed != 0))
    whole, summed, parts = whole[telling], summed[telling], parts[:, telling]
    active = int((np.nan_to_num(parts) != 0).any(axis=1).sum())
    if len(whole) < 2 or active < 2:
        return False
    excess = whole - summed
    if np.mean(np.abs(excess) < 1e-6) >= 0.8:
        shares = np.nanmax(parts, axis=0) / np.where(whole == 0, 1, whole)
        return active > 3 or bool(np.ptp(shares) > 1e-9)  # 1x, 2x and 3x one curve prove nothing
    error = np.abs(excess).sum() / np.abs(whole).sum()
    if len(whole) >= 10 and (excess >= 0).all() and active > 2:
        return bool(error < 0.1)
    return bool(active > 3 and len(whole) >= 5 and error < (0.03 if active < 10 else 0.1))
