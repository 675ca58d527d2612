"""The groups of territories whose R and forecast are given together, and the populations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Mask, ratio
from epijoint.errors import InputError, listing
from epijoint.reading.side.territories import read_groups, read_population
from epijoint.summaries.totals import adds_up, exact_parts

ALL = "all"
_RECENT_REPORTS = 8
#: A forecast that lacks more of a group's recent infections is not one of the group.
MOST_MISSING = 0.02


@dataclass(frozen=True, eq=False)
class Groups:
    """G aggregates of C territories: the named ones, "all" first, then one for each total.

    Attributes
    ----------
    names : list of str
    weights : (G, C) array
        1 for a member's counts. Other kinds of signal are averaged, by population if it is known.
    totals : list of int
        The totals in the counts whose parts were found. They take their parts' estimates.
    """

    names: list[str]
    weights: Floats
    totals: list[int]
    population: pd.Series
    notes: list[str]
    warnings: list[str]

    def pool(self, r: Floats, infectiousness: Floats) -> Floats:
        """Return Σ RΦ / Σ Φ over the members that have both: (C, T) arrays give (G, T)."""
        caused = r * infectiousness
        known = np.isfinite(caused)
        above, below = (self.weights @ np.where(known, x, 0) for x in (caused, infectiousness))
        return ratio(above, below, np.nan)

    def add(self, cases: np.ndarray) -> Floats:
        """Return the cases (..., G, T) of each aggregate."""
        return self.weights @ np.nan_to_num(cases)

    def with_totals(self, values: Floats, aggregated: Floats) -> Floats:
        """Return (..., C, T) values with each total's row from what `pool` or `add` gave."""
        values = values.copy()
        values[..., self.totals, :] = aggregated[..., len(self.names) :, :]
        return values


def gather_groups(
    groups: Any,
    population: Any,
    territories: Sequence[str],
    counts: Floats,
    is_total: Mask,
    kind: str = "count",
) -> Groups:
    """Check the arguments `groups` and `population` against the (C, reports) counts."""
    index, notes, warnings = pd.Index(territories), [], list[str]()
    named = {} if groups is None else read_groups(groups, territories)
    if ALL in named:
        raise InputError(f"The group {ALL!r} is always made, of all territories. Rename yours.")
    people = pd.Series(np.nan, index)
    if population is not None:
        people = read_population(population, territories)
    if kind != "count" and (~is_total).sum() > 3:
        # A nation's share is no sum, but its population gives it away.
        is_total = is_total | np.isclose(people, people[~is_total].sum() - people, rtol=0.02)
    members = {ALL: ~is_total | is_total.all()}
    members |= {name: index.isin(own) for name, own in named.items()}
    by_people = people[members[ALL]].notna().all()

    def weights(own: Mask) -> Floats:
        if kind == "count":
            return own.astype(float)
        sizes = own * (people.fillna(people.mean()).to_numpy() if by_people else 1.0)
        return sizes / sizes.sum()

    filled, parts = np.nan_to_num(counts), {}
    for row in np.flatnonzero(~members[ALL] & (kind == "count")).tolist():
        known = (own & ~is_total for own in members.values() if (own & ~is_total).any())
        fitting = (
            own for own in known if adds_up(counts[row], weights(own) @ filled, _RECENT_REPORTS)
        )
        if (own := next(fitting, None)) is None:
            own = exact_parts(counts[row], filled * ~is_total[:, None])
        if own is not None and own.any():
            parts[row] = own
            if np.isnan(people.iloc[row]):
                people.iloc[row] = people[own].sum(skipna=False)
    # A total stands for its parts, so that no case counts twice.
    for own in members.values():
        for row in [row for row in parts if own[row]]:
            own[row] = False
            own |= parts[row]

    if parts:
        notes.append(f"R of {listing(index[list(parts)])} is that of the parts together.")
    if kind != "count" and not by_people and len(index) > 1:
        notes.append(
            f"A {kind} does not tell how large a territory is, so all count alike in the "
            "aggregates. Give every population to weigh them."
        )
    if population is not None and (lacking := index[people.isna()]).size:
        warnings.append(f"There is no population, and so no rate, for {listing(lacking)}.")
    rows = np.array([weights(own) for own in (*members.values(), *parts.values())])
    people = people.iloc[:0] if population is None else people
    return Groups(list(members), rows, list(parts), people, notes, warnings)
