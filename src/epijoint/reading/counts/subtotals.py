"""Find, from the counts alone, strata that add up to other strata."""

from collections.abc import Iterator

import numpy as np

from epijoint.reading.grid import Values

#: An equality must hold in this many cells with cases to be more than chance.
_EVIDENCE = 10


def repeated_parts(table: Values) -> Iterator[tuple[list[int], list[int]]]:
    """Yield rows to leave out, each time with the other rows that have exactly their sum.

    ``table`` is (strata, cells). The side with fewer rows goes: a subtotal such as influenza A
    beside its subtypes, or one of two breakdowns of the same cases.
    """
    rows = [row for row in np.argsort(table.sum(axis=1)).tolist() if table[row].any()]
    products, basis = table @ table.T, rows[:1]
    for row in rows[1:]:
        weights = np.linalg.lstsq(products[np.ix_(basis, basis)], products[basis, row])[0]
        if products[row, row] - weights @ products[basis, row] > 1e-12 * products[row, row]:
            basis.append(row)
            continue
        signs = dict(zip(basis, map(round, weights), strict=True))
        left = [row, *(other for other in basis if signs[other] == -1)]
        right = [other for other in basis if signs[other] == 1]
        sums, size = table[left].sum(axis=0), len(left) + len(right)
        # Two strata with the same counts are still two strata.
        telling = size > 2 and np.count_nonzero(sums) >= max(_EVIDENCE, 2 * size)
        if telling and np.allclose(sums, table[right].sum(axis=0), rtol=0, atol=1e-6):
            fewer, more = sorted((sorted(left), sorted(right)), key=len)
            yield fewer, more
            basis = [other for other in (*basis, row) if other not in fewer]
