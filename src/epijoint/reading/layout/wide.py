"""Decide whether the numeric columns beside the dates are territories, strata or measures."""

import itertools
import re
import string
from collections import Counter
from collections.abc import Sequence

import numpy as np

from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.bands import age_band, describes_people, is_sex
from epijoint.reading.cells.numbers import rough_numbers
from epijoint.reading.grid import Column, Grid
from epijoint.reading.layout import measures
from epijoint.reading.layout.dating import Dating
from epijoint.reading.layout.sums import is_total
from epijoint.reading.options import COUNT, WIDE, Options
from epijoint.text import fold, words

#: Fewer columns may also be measures, named in a language that the reader does not know.
FEW = 8
_ENGLISH = v.Words("date* day week year time* period index column unnamed ds dt t")
#: Deaths, cases and tests are at least this many times apart.
_APART = 5
_SUBTYPE = re.compile(r"H\d\d?N\d|(?<![A-Za-z])A[ _/(]*H\d")
_SEROTYPE = re.compile(r"denv?[-_ ]?[1-4]", re.IGNORECASE)
_BREAKS = " _.:-()"


def territory_columns(
    grid: Grid, numeric: Sequence[int], place: Column | None, options: Options
) -> dict[int, str]:
    """Name the territory of each column, or return nothing if the columns are measures.

    ``place`` is a column that names one place for the whole table, if there is one.
    """
    names = {j: grid.names[j] or f"column {j + 1}" for j in numeric}
    if options.wide is not None:
        return names if options.wide else {}
    asked = {fold(name) for name in options.territories}
    if len(names) > 1 and len(asked) > 1 and asked <= set(map(fold, names.values())):
        return names
    if paired := _paired(names):
        return paired
    measured = {j: name for j, name in names.items() if measures.names_measure(name)}
    rest = {j: name for j, name in names.items() if j not in measured}
    cases = {j: n for j, n in names.items() if measures.standing(n) == measures.CASES}
    if len(cases) > len(rest) / 2 and (prefixed := _prefixed(cases, names)):
        return prefixed
    if len(rest) < 2 or (place is not None and len(rest) < FEW):
        return {}
    if _are_subtypes(list(rest.values()), beside_place=place is not None):
        return {}
    if measured and any(map(describes_people, rest.values())):
        return {}
    counted = [j for j in measured if measures.standing(names[j]) <= measures.AMOUNT]
    values = rough_numbers(grid, [*counted, *rest] if len(counted) == 1 else [], options.decimal).T
    if len(values) and is_total(values[0], values[1:]):
        rest = {j: name for j, name in names.items() if j in rest or j in counted}
    elif measured and (len(rest) < FEW * len(measured) or _plainly_cases(counted, names)):
        return {}
    # Among many territories, one may sound like a measure: Mortara, Positano, Contagem.
    dropped = [j for j in names if j not in rest and all(map(measures.is_known, words(names[j])))]
    dropped = [j for j in dropped if len(words(names[j])) > 1 or not names[j].istitle()] + [
        j for j in dropped if fold(names[j]) in ("deaths", "tests", "population", "average")
    ]
    return {j: name for j, name in names.items() if j not in dropped}


def _are_subtypes(names: list[str], *, beside_place: bool) -> bool:
    """Tell columns of pathogens, and a laboratory's codes in a table that already has its place."""
    kinds = {word for name in names for word in words(name) if word in v.PATHOGENS}
    kinds |= {name for name in names if _SEROTYPE.fullmatch(name)}
    if len(kinds | {match[0] for name in names if (match := _SUBTYPE.search(name))}) > 1:
        return True
    coded = [name for name in names if re.fullmatch(r"[A-Z]+_\w+|[a-z]+_[a-z\d_]+", name)]
    stems = Counter(word for name in coded for word in set(words(name)))
    shared = [w for w, uses in stems.items() if uses > 1 and v.place_level(w) is None]
    counting = sum(v.AMOUNT.found_in(name) or "all" in words(name) for name in coded)
    if beside_place:
        return bool(shared) and (counting > 0 or 2 * len(coded) > len(names))
    return bool(shared) and 1 < counting < len(coded) / 2


def may_be_measures(grid: Grid, names: dict[int, str], dating: Dating, options: Options) -> bool:
    """Tell whether a few columns with unknown names behave like one place's cases and tests."""
    if options.wide or len(options.territories) > 1 or not 1 < len(names) < FEW:
        return False
    values = rough_numbers(grid, list(names), options.decimal)[np.argsort(dating.days)]
    values = values[~np.isnan(values).any(axis=1)].T
    if values.shape[1] < 5:
        return False
    for new, total in itertools.permutations(values, 2):
        if len(set(new[1:])) > 3 and np.array_equal(new[1:], np.diff(total)):
            return True
    small, *_, large = sorted(values, key=np.sum)
    nested = (small <= large).all() and 0 < _APART * small.sum() < large.sum()
    return bool(nested) and _unlike_places(list(names.values()), dating.name)


def check_alike(grid: Grid, names: dict[int, str], options: Options) -> None:
    """Refuse counts beside fractions: territories hold one kind of number, and measures do not."""
    if options.wide or len(options.territories) > 1:
        return
    sample = grid.take(slice(None, None, len(grid.codes) // 30 + 1))
    numbers = np.nan_to_num(rough_numbers(sample, list(names)[:100], options.decimal))
    given, fractions = (numbers != 0).sum(axis=0), (numbers % 1 != 0).sum(axis=0)
    kinds = (given >= 5) & np.array([fractions == 0, fractions > 0.7 * given])
    if kinds.sum(axis=1).min() > 0.1 * len(given):
        raise InputError(
            f"The columns {listing(names.values(), 20)} mix whole numbers and fractions, as "
            f"measures of one place do. Pick the cases with {COUNT}. If each column is a "
            f"territory, say {WIDE}."
        )


def _unlike_places(names: list[str], date_name: str) -> bool:
    """Tell symbols and common nouns from proper names, codes, and labels such as A, B, C."""
    if any(not name.replace("_", "").replace(" ", "").isalpha() for name in names):
        return False
    if all(len(name) == 1 for name in names):
        letters = "".join(sorted(names)).lower()
        return letters not in string.ascii_lowercase and not set(letters) <= set("nsewoc")
    # In English, a measure would have been known by its name.
    if _ENGLISH.found_in(date_name) or not date_name or min(map(len, names)) < 3:
        return False
    return all(map(str.islower, names)) or (len(names) < 4 and not v.names_time(date_name))


def _plainly_cases(counted: Sequence[int], names: dict[int, str]) -> bool:
    return len(names) < 4 * FEW and any(
        all(map(measures.is_known, words(names[j]))) and not v.TOTAL.found_in(names[j])
        for j in counted
    )


def _prefixed(cases: dict[int, str], names: dict[int, str]) -> dict[int, str]:
    """Recognise ``cases_Lyon, cases_Nice, deaths_Lyon, …`` and keep the places of the cases."""
    new = {j: name for j, name in cases.items() if not v.CUMULATIVE.found_in(name)}
    cases = new if len(new) > 1 else cases
    if len(cases) < 2:
        return {}
    head = _shared_start(list(cases.values()))
    tail = _shared_start([name[::-1] for name in cases.values()])
    if not v.CASES.found_in(f"{head} {tail[::-1]}"):
        return {}
    found = {j: n[len(head) : len(n) - len(tail)].strip(_BREAKS) for j, n in cases.items()}
    for name in found.values():
        if not name or describes_people(name) or v.names_time(name) or v.PARTIAL.found_in(name):
            return {}
        if measures.names_measure(name):
            return {}
    others = [name for j, name in names.items() if j not in cases]
    recurring = all(any(place in name for name in others) for place in found.values())
    return found if len(found) > 2 or recurring else {}


def _paired(names: dict[int, str]) -> dict[int, str]:
    """Recognise ``Lyon, Lyon avg, Nice, Nice avg`` and keep each place's column of cases."""
    columns: dict[str, dict[str, int]] = {}
    for j, name in names.items():
        match = re.fullmatch(r"(.+?)[ _.:(-]+([^\W\d_]{3,})\)?", name)
        place, kind = name, ""
        if match and measures.names_measure(match[2].lower() + " n"):
            place, kind = match[1], match[2]
        columns.setdefault(kind, {})[place] = j
    kinds, first = list(columns), next(iter(columns.values()), {})
    if len(kinds) < 2 or len(first) < 2 or any(set(c) != set(first) for c in columns.values()):
        return {}
    if any(measures.names_measure(place) or describes_people(place) for place in first):
        return {}
    found = measures.likeliest([kind or "cases" for kind in kinds])
    if len(found) > 1 or measures.standing(kinds[found[0]] or "cases") > measures.AMOUNT:
        return {}
    return {j: place for place, j in columns[kinds[found[0]]].items()}


def _shared_start(names: list[str]) -> str:
    """Return the whole words with which all the names begin."""
    first, last = min(names), max(names)
    length = next((i for i, c in enumerate(first) if c != last[i]), len(first))
    return re.sub(r"[^ _.:(-]*$", "", first[:length])


def stratum_columns(grid: Grid, numeric: Sequence[int]) -> list[int]:
    """Return the columns of a table that has one per age group, or per sex, and no total."""
    groups = {j: measures.group_counted(grid.names[j]) for j in numeric}
    for belongs in (age_band, is_sex):
        found = [j for j in numeric if belongs(groups[j])]
        if len({fold(groups[j]) for j in found}) == len(found) > 1:
            found += [j for j in numeric if v.UNSPECIFIED.found_in(grid.names[j])]
            rest = [measures.standing(grid.names[j]) for j in numeric if j not in found]
            return found if all(standing > measures.UNKNOWN for standing in rest) else []
    return []
