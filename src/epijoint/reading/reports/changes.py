"""Tell counts that each report states anew from those that it adds, and find what changed.

A table here has the columns ``place``, ``series`` (a part of a place), ``day``, ``issued`` and
``count``, with one row for each series, day and report, and sorted so.
"""

import numpy as np
import pandas as pd

from epijoint.errors import InputError
from epijoint.reading.cells import vocabulary as v
from epijoint.reading.counts.cumulative import Shape, shape
from epijoint.reading.counts.spacing import sampling_days
from epijoint.reading.options import CUMULATIVE
from epijoint.text import plural

_CELL = ["series", "day"]
#: From its peak to its last report, a restated count loses less than the first share, and an
#: added one more than the second.
_RESTATED, _ADDED = 0.1, 0.35
#: The shares of a table's reports that count as hardly any, and as many.
_FEW, _MANY = 0.03, 0.2


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """Add up the rows of one series, day and report, and sort them."""
    return table.groupby(["place", *_CELL, "issued"])["count"].sum(min_count=1).reset_index()


def is_restated(table: pd.DataFrame, measure: str, *, versions: bool) -> bool:
    """Decide from how a date's counts follow each other, and from the names, or refuse.

    A table of restated counts lists either all of them in every version, or only those that
    changed. Small added counts do neither: they repeat by chance, and come and go.
    """
    table = table.dropna()
    cells = table.groupby(_CELL)["count"]
    steps = cells.diff().dropna()
    if steps.empty:
        return versions
    repeated = cells.size() > 1
    peaks = cells.max()[repeated].sum()
    lost = 1 - cells.last()[repeated].sum() / peaks if peaks > 0 else 0
    if versions or v.names_cumulative(measure):
        if lost < _ADDED:
            return True
    else:
        still, dropped = _unchanged(table), _dropped(table)
        if lost >= _ADDED or (still > _FEW and dropped > _MANY):
            return False
        settles = lost < _RESTATED or still > 0.5
        if settles and (steps < 0).mean() < _MANY and min(still, dropped) <= _FEW:
            return True
    raise InputError(
        "Each count may be what its report added, or the total for its date as of that report. "
        f"Say which with {CUMULATIVE}."
    )


def _unchanged(table: pd.DataFrame) -> float:
    """Return the share of a cell's later reports that repeat the one before."""
    return float((table.groupby(_CELL)["count"].diff().dropna() == 0).mean())


def _next_version(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return the day of each place's next report, and whether that lacks the row's cases."""
    keys = ["place", "issued"]
    versions = table[keys].drop_duplicates().sort_values(keys)
    versions["next"] = versions.groupby("place")["issued"].shift(-1)
    following = table[keys].merge(versions, "left")["next"].set_axis(table.index)
    listed = table.groupby(_CELL)["issued"].shift(-1) == following
    return following, ~listed & (table["count"] > 0)


def _dropped(table: pd.DataFrame) -> float:
    """Return the share of the counts that the next version lacks, though they are not too old."""
    following, lacking = _next_version(table)
    due = following - table["day"] <= (table["issued"] - table["day"]).max()
    return float(lacking[due].mean()) if due.any() else 0.0


def with_vanished(table: pd.DataFrame, absent: str | None, notes: list[str]) -> pd.DataFrame:
    """Deal with counts that one version has and the next lacks, though it covers their date."""
    if absent is None and not (_unchanged(table) > _FEW and _dropped(table) < _MANY):
        return table  # only what changed is listed
    following, gone = _next_version(table)
    spans = table.groupby("issued")["day"].agg(["min", "max"]).reindex(following)
    gone &= table["day"].between(*spans.to_numpy().T)
    if not gone.any():
        return table
    lacking = f"{plural(int(gone.sum()), 'count')} that the next version lacks"
    if not lists_no_zeros(table, absent):
        notes.append(f"Kept {lacking}; --absent zero changes that.")
        return table
    notes.append(f"Set to zero {lacking}; --absent missing changes that.")
    zeros = table[gone].assign(issued=following[gone].astype(np.int64), count=0.0)
    return tidy(pd.concat([table, zeros]))


def lists_no_zeros(table: pd.DataFrame, absent: str | None) -> bool:
    """Tell whether a date without a row had no case: the counts are small, and never zero."""
    return absent == "zero" if absent else bool(0 < table["count"].abs().min() <= 10)


def new_cases(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Difference each version from date to date, if it holds running totals."""
    latest = table.groupby(_CELL)["count"].last().unstack().to_numpy()
    found = shape(latest)
    if found is Shape.DOUBTFUL:
        notes.append(
            "The counts hardly ever fall from date to date, but were taken as new cases. If they "
            "are running totals, give each version as a file in a folder, with --cumulative."
        )
    if found is not Shape.CUMULATIVE:
        return table
    notes.append("Each version holds running totals from date to date, which were differenced.")
    version = table.groupby(["series", "issued"])
    gaps = version["day"].diff()
    counts = version["count"].diff().where(gaps == gaps.min())
    return table.assign(count=counts)


def differences(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Turn restated counts into what each report added."""
    keys = [table[key] for key in _CELL]
    before = table["count"].groupby(keys).ffill().groupby(keys).shift()
    if emptied := int((table["count"].isna() & before.notna()).sum()):
        notes.append(f"Kept the earlier number for {plural(emptied, 'count')} that became empty.")
    return table.assign(count=(table["count"] - before.fillna(0)).round(9))


def essentials(table: pd.DataFrame) -> pd.DataFrame:
    """Add up the series of each place, and keep the reports that say something new.

    These are a date's first, its first with a number, and all that change it.
    """
    table = table.groupby(["place", "day", "issued"])["count"].sum(min_count=1).reset_index()
    first = ~table.assign(blank=table["count"].isna()).duplicated(["place", "day", "blank"])
    first &= table["count"].notna() | ~table.duplicated(["place", "day"])
    return table[first | (table["count"].abs() > 0)]


def with_missing(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Give an empty count to each date that a place has no row for."""
    opened = table.groupby("day")["issued"].min()
    opened = opened.reindex(sampling_days(opened.index.to_numpy())).bfill()
    cells = pd.MultiIndex.from_product([table["place"].unique(), opened.index])
    cells = cells.difference(pd.MultiIndex.from_frame(table[["place", "day"]]))
    if cells.empty:
        return table
    notes.append(
        f"Read {plural(len(cells), 'date')} without a row as missing; --absent zero changes that."
    )
    blanks = cells.to_frame(index=False, name=["place", "day"]).assign(count=np.nan)
    blanks["issued"] = opened[blanks["day"]].to_numpy(dtype=np.int64)
    return pd.concat([table, blanks])
