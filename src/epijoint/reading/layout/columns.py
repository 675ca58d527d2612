"""Sort the columns of a table into labels and measures, and choose the count."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epijoint.errors import InputError, listing
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.bands import describes_people
from epijoint.reading.cells.dates import split_date
from epijoint.reading.cells.numbers import rough_numbers
from epijoint.reading.grid import Codes, Column, Grid, combine, distinct
from epijoint.reading.layout import measures
from epijoint.reading.layout.header import DATE, NUMBER, TEXT, cell_kinds
from epijoint.reading.options import COUNT, KIND, LINE_LIST
from epijoint.text import words

_SAMPLE_CELLS = 20_000
_TIMES = (v.DATE, v.WEEK, v.YEAR, v.MONTH, v.DAY, v.VINTAGE)
_LABEL_WORDS = (
    *(v.IDENTIFIER, v.CODE, v.COORDINATE, v.STRATA, v.ANY_PLACE, *v.PLACES),
    *(*_TIMES, v.PERSONAL, v.LEVEL),
)
_COUNTERS = (v.IDENTIFIER, *_TIMES, v.CALENDAR, v.Words("t x"))
_SURE_LABELS = (v.ENGLISH_LABELS, v.SURE_CODE, v.CODE, v.REMARK)
_INCIDENCE = v.Words("incidenc* incidenz* *inzidenz*")
_LABEL_FILLER = v.Words("of de in number num nummer numero epi mmwr")


def sort_columns(
    grid: Grid, columns: Sequence[int], days: Codes | None
) -> tuple[list[int], list[int]]:
    """Return the columns that label rows, and those that measure something.

    ``days`` has the date of each row, unless the dates run across.
    """
    step = len(grid.codes) // max(_SAMPLE_CELLS // max(len(columns), 1), 30) + 1
    kinds = cell_kinds(grid, grid.codes[::step, columns])
    repeated = days is None or distinct(days) < 0.8 * len(days)
    labels: list[int] = []
    numeric: list[int] = []
    for j, sample in zip(columns, kinds.T, strict=True):
        if not sample.any():
            sample = cell_kinds(grid, np.unique(grid.codes[:, j]))
        numbers, texts = (sample == NUMBER).sum(), np.isin(sample, (TEXT, DATE)).sum()
        is_label = not _spoilt_counts(grid, j) if texts > numbers else _coded(grid, j, repeated)
        (labels if is_label else numeric).append(j)
    if days is None:
        return labels, numeric
    free = _free_numbers(grid, labels, days) if repeated else labels
    peers = numeric + [j for j in free if repeated and not _coded(grid, j, False)]
    numeric += [j for j in free if j in peers or _counts_too(grid, j, peers, days)]
    numeric = [j for j in numeric if not _numbers_weeks(grid, j, days)]
    if repeated and len(numeric) > 1:
        numeric = [j for j in numeric if not _balanced(grid.column(j), days)] or numeric
    return sorted({*columns} - {*numeric}), sorted(numeric)


def _free_numbers(grid: Grid, labels: Sequence[int], days: Codes) -> list[int]:
    """Return the numbers among the labels that label nothing, as the words tell all rows apart."""
    numbers = [j for j in labels if holds_numbers(grid, j)]
    if not numbers or len(numbers) == len(labels):
        return []
    series, dates = combine(*(grid.codes[:, j] for j in labels if j not in numbers)), distinct(days)
    if distinct(series, days) < len(days) or np.median(np.bincount(series)[series]) < 0.9 * dates:
        return []
    return [
        j
        for j in numbers
        if distinct(series, grid.codes[:, j]) > 2 * distinct(series)
        and distinct(days, grid.codes[:, j]) > 1.5 * dates
    ]


def _numbers_weeks(grid: Grid, j: int, days: Codes) -> bool:
    """Tell the number of a week near each row's date from the cases of a week."""
    if not v.WEEK.found_in(grid.names[j]):
        return False
    column = grid.column(j)
    weeks = np.array([int(x[-2:]) if x.isdecimal() else np.nan for x in column.labels])
    apart = (weeks[column.codes] - days % 365.25 / 7 + 26) % 52 - 26
    return bool(np.mean(np.abs(apart) < 5) > 0.8 and not v.CASES.found_in(column.name))


def _counts_too(grid: Grid, j: int, others: Sequence[int], days: Codes) -> bool:
    """Tell a place that sounds like a label in some language, as Alder (age) and Canton do.

    With one row per date, a label is constant or steps with the calendar, and counts do neither.
    """
    if not others or 2 * sum(measures.names_measure(grid.names[k]) for k in others) >= len(others):
        return False
    name = grid.names[j]
    if not name or any(group.found_in(name) for group in _SURE_LABELS):
        return False
    column = grid.column(j)
    numbers = rough_numbers(grid, [j])[np.argsort(days), 0]
    worded = any(column.labels) and not holds_numbers(grid, j)
    if worded or (numbers % 1 > 0).any():
        return False
    steps = np.diff(numbers)
    stepping = len(steps) < 2 or np.isin(steps, (0, 1, 7)).mean() >= 0.7 or (steps == -1).all()
    if stepping and any(group.found_in(name) for group in _COUNTERS):
        return False
    gaps = np.isnan(numbers).any() or numbers.min() == 0
    return bool(gaps or (len(column.labels) > 1 and numbers.min() < 1900))


def _spoilt_counts(grid: Grid, j: int) -> bool:
    """Spot counts with units or typing errors, which must be refused and not passed over."""
    name = grid.names[j]
    if measures.standing(name) > measures.AMOUNT or not all(map(measures.is_known, words(name))):
        return False
    labels = grid.column(j).labels[:20]
    if _numbers_cases(name) or sum(bool(split_date(x)) for x in labels) > len(labels) / 2:
        return False
    return any(label[:1].isdigit() for label in labels)


def _numbers_cases(name: str) -> bool:
    return bool(re.fullmatch(r"(case|caso|patient)( (number|no|nr|num))?", " ".join(words(name))))


def _coded(grid: Grid, j: int, repeated: bool) -> bool:
    """Tell whether a column of numbers holds codes, such as ages, row numbers or postcodes."""
    name = grid.names[j]
    parts = words(name)
    if not parts or _numbers_cases(name) or parts[0] == "unnamed":
        return _counts_rows(grid.column(j))
    if all(part in v.CALENDAR for part in parts):
        return True
    if (name == "t" or parts[0] in v.DAY) and _counts_rows(grid.column(j)):
        return True
    if (v.SURE_CODE.found_in(name) and len(parts) > 1) or parts[0] in v.REMARK:
        return True
    if v.CASES.found_in(name) or (measures.names_measure(name) and len(parts) > 1):
        return False
    dated = v.DATE.found_in(name) and not (v.TOTAL.found_in(name) or v.names_cumulative(name))
    if dated and all(split_date(label) for label in grid.column(j).labels if label):
        return True  # dates written as a spreadsheet's numbers
    labelling = [any(part in group for group in _LABEL_WORDS) for part in parts]
    if not any(labelling):
        return False
    if len(name) == 1 or (len(name) <= 3 and name.isupper() and not repeated):
        return _counts_rows(grid.column(j))  # ID is also Idaho, and SE Sweden
    if not repeated and v.STRATA.found_in(name) and not v.BREAKDOWNS.found_in(name):
        return False  # "imported" and "hospital" then count something
    fitting = (known or part in _LABEL_FILLER for part, known in zip(parts, labelling, strict=True))
    # "Region 1", "State A" and "Mexico City" head counts, and so does "age 20-29".
    if all(fitting) and (len(parts) == 1 or len(parts[-1]) > 1):
        return True
    if describes_people(name) and distinct(grid.codes[:, j]) > 1 and not parts[-1].isalpha():
        return repeated and len(parts) > 2 and not parts[-2].isdigit() and parts[0] not in v.AGE
    # An age may be a "number" too, but a count names its ages.
    age = v.AGE.found_in(name) and not (re.search(r"\d", name) or v.UNSPECIFIED.found_in(name))
    grouping = age or (v.BREAKDOWNS.found_in(name) and not v.AMOUNT.found_in(name))
    if repeated:
        return grouping or v.CODE.found_in(name)
    return grouping and distinct(grid.codes[:, j]) == 1


def _counts_rows(column: Column) -> bool:
    labels = column.labels
    if len(labels) < len(column.codes) or not all(label.isdecimal() for label in labels):
        return False
    numbers = [int(label) for label in labels]
    return max(numbers) - min(numbers) < 1.2 * len(numbers)


def _balanced(column: Column, days: Codes) -> bool:
    """Tell whether the same few numbers come back on every date, as codes do."""
    if measures.standing(column.name) != measures.UNKNOWN or describes_people(column.name):
        return False
    if not all(label.isdecimal() for label in column.labels[:50]):
        return False
    if any(label[0] == "0" and len(label) > 1 for label in column.labels[:50]):
        return True
    dates, uses = distinct(days), np.bincount(column.codes)
    full = distinct(column.codes, days) >= 0.9 * dates * len(uses)
    return dates > 1 and len(uses) > 1 and full and uses.min() >= 0.7 * uses.max()


def is_line_list(grid: Grid, keys: Sequence[Column], numeric: Sequence[int], days: Codes) -> bool:
    candidates = [j for j in numeric if grid.codes[:, j].any() or len(numeric) == 1]
    candidates = [j for j in candidates if not _is_trait(grid.names[j])]
    personal = any(
        v.PERSONAL.found_in(name) or _numbers_cases(name) or _identifies_cases(name)
        for name in grid.names
    )
    standings = [measures.standing(grid.names[j]) for j in candidates]
    if any(standing <= measures.AMOUNT for standing in standings):
        return False
    groups = [key.codes for key in keys if len(key.labels) < 0.9 * len(days)]
    cells = distinct(days, *groups)
    # Counts come once for each date and label, and cases as they please.
    regular = cells == len(days) and cells >= 0.9 * distinct(days) * distinct(days * 0, *groups)
    if not candidates:
        return personal or _identified(grid) or not regular
    flags = all(_is_flag(grid, j) for j in candidates)
    ages = any(v.AGE.found_in(key.name) and key.labels[0].isdecimal() for key in keys)
    if flags and (ages or _identified(grid)) and cells < 0.98 * len(days):
        return True
    return personal and (ages or flags or _identified(grid)) and not regular


def _is_trait(name: str) -> bool:
    return v.TRAITS.found_in(name) and not (v.names_window(name) or v.CASES.found_in(name))


def _identifies_cases(name: str) -> bool:
    return v.CASES.found_in(name) and v.SURE_CODE.found_in(name)


def _identified(grid: Grid) -> bool:
    """Tell whether some column gives each row a number or a code of its own."""
    return any(
        (v.IDENTIFIER.found_in(name) or _numbers_cases(name))
        and distinct(grid.codes[:, j]) > 0.9 * len(grid.codes)
        for j, name in enumerate(grid.names)
    )


def _is_flag(grid: Grid, j: int) -> bool:
    return set(grid.column(j).labels) <= {"", "0", "1", "-1", "-9"}


def choose_count(
    grid: Grid, numeric: Sequence[int], keys: Sequence[Column], days: Codes, hint: str
) -> int:
    """Return the one column that counts cases, or refuse with the candidates and a hint."""
    numeric = [j for j in numeric if holds_numbers(grid, j)] or numeric
    offered, rates = numeric, [j for j in numeric if _is_rate(grid, j)]
    numeric = [j for j in numeric if j not in rates] or numeric
    cases = [j for j in numeric if measures.standing(grid.names[j]) == measures.CASES]
    if len(cases) > 1 and any(v.AMOUNT.found_in(grid.names[j]) for j in cases):
        flags = [j for j in cases if _is_flag(grid, j) and not v.AMOUNT.found_in(grid.names[j])]
        numeric = [j for j in numeric if j not in flags]
    names = [grid.names[j] for j in numeric]
    found = measures.likeliest(names)
    plain = all(part.isdigit() or measures.is_known(part) for part in words(names[found[0]]))
    if len(names) > 1 and (len(found) > 1 or not plain):
        found = _by_values(grid, numeric, found, keys, days)
    first = numeric[found[0]]
    if measures.standing(grid.names[first]) == measures.DERIVED or first in rates:
        raise InputError(
            f"No column holds counts: {listing(names)} look like rates, averages, moving sums or "
            f"populations. If one does count cases, name it with {COUNT}. {KIND}{hint}"
        )
    rivals = [numeric[i] for i in found]
    if grid.names[first].lower() == "n":  # as often the size of a sample
        rivals += [j for j in numeric if measures.standing(grid.names[j]) == measures.UNKNOWN]
    if measures.standing(grid.names[first]) == measures.UNKNOWN:
        rivals += [j for j in offered if _tells_otherwise(grid, j, first, days)]
        rows = np.unique(days, return_counts=True)[1]
        hint += f" If each row is one case, say {LINE_LIST}." * bool(rows.max() > 2 * rows.min())
    if any((grid.codes[:, j] != grid.codes[:, first]).any() for j in rivals[1:]):
        raise InputError(
            f"Several columns may hold the cases: {listing((grid.names[j] for j in rivals), 20)}. "
            f"Pick one with {COUNT}.{hint}"
        )
    return first


def _tells_otherwise(grid: Grid, j: int, count: int, days: Codes) -> bool:
    """Tell whether a column is an incidence that does not follow the supposed cases."""
    if j == count or not _INCIDENCE.found_in(grid.names[j]) or distinct(days) < 3:
        return False
    sums = pd.DataFrame(rough_numbers(grid, [j, count])).groupby(days).sum()
    return bool(sums.corr().iloc[0, 1] < 0.5)


def holds_numbers(grid: Grid, j: int) -> bool:
    """Tell whether a column has numbers and hardly any words, by a sample of its cells."""
    codes = grid.codes[:, j]
    codes = codes[codes != 0]
    kinds = cell_kinds(grid, codes[:: len(codes) // 200 + 1])
    if not kinds.any():
        kinds = cell_kinds(grid, np.unique(codes))
    return bool((kinds == NUMBER).sum() > (kinds == TEXT).sum())


def _is_rate(grid: Grid, j: int) -> bool:
    """Tell "incidence" as a rate, which has decimals, from "incidence" as a count."""
    if not _INCIDENCE.found_in(grid.names[j]):
        return False
    labels = grid.column(j).labels[:200]
    fractions = (re.search(r"[.,](?!0*$|\d{3}$)\d+$", label) for label in labels)
    return 2 * sum(map(bool, fractions)) > len(labels)


def _by_values(
    grid: Grid, numeric: Sequence[int], found: list[int], keys: Sequence[Column], days: Codes
) -> list[int]:
    """Prefer new counts to running totals, but only where they tell the same story."""
    names = [grid.names[j] for j in numeric]
    series = combine(days * 0, *(k.codes for k in keys if len(k.labels) < len(days) / 2))
    order = np.lexsort((days, series))
    same = np.diff(series[order]) == 0
    sums, rises = {}, {}
    for i, name in enumerate(names):
        if measures.standing(name) == measures.standing(names[found[0]]):
            values = rough_numbers(grid, [numeric[i]])[order, 0]
            steps = np.diff(values)[same]
            sums[i] = np.nansum(values[1:][same])
            if (steps < 0).sum() < 0.05 * (steps > 0).sum() and len(steps) >= 10:
                rises[i] = np.nansum(steps)
    found = measures.likeliest(names, rises) if len(found) > 1 else found
    if len(found) > 1 or (new := found[0]) not in sums or new in rises:
        return found
    larger = [i for i in sums if i not in rises and sums[i] > sums[new]]
    if wholes := [i for i in larger if measures.is_whole_of(names[i], names[new])]:
        return [new, *wholes]
    agree = [abs(rise - sums[new]) <= 0.2 * abs(rise) for rise in rises.values()]
    return found if any(agree) else [new, *rises]
