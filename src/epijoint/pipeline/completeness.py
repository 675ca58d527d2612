"""The share of each row's cases that is in, as the user states it."""

from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Mask
from epijoint.errors import InputError, listing
from epijoint.pipeline.settings import option
from epijoint.reading.frames import CountTable, as_count_table

# A weekday is closed if it usually has under this share of an average day's cases.
_CLOSED, _WEEKS = 0.1, 8


def is_dated(value: Any) -> bool:
    index = getattr(value, "index", None)
    return isinstance(value, pd.DataFrame) or isinstance(index, pd.DatetimeIndex)


def as_completeness(value: Any, table: CountTable) -> Floats:
    """Accept the shares of the last rows, or a table of shares by date and territory."""
    shares = np.ones(table.values.shape)
    if value is None:
        return shares
    if is_dated(value):
        given = _by_date(value, table)
    else:
        try:
            given = np.atleast_1d(np.asarray(value, dtype=float))
        except (TypeError, ValueError):
            given = np.array([np.nan])
    if not ((given >= 0) & (given <= 1)).all() or (given.ndim > 1 and not is_dated(value)):
        raise InputError(
            f"{option('completeness')} takes the share of each of the last rows that is in, from 0 "
            "to 1 and oldest first, as in 0.9, 0.7, 0.4."
        )
    rows, length = given.shape[-1], len(table.dates)
    if rows > length or (rows == length and not given.any()):
        raise InputError(
            f"{option('completeness')} covers {rows} rows, and the counts have {length}. "
            "Give it for the last rows only."
        )
    shares[:, length - rows :] = given
    return shares


def cautions(value: Any, table: CountTable) -> list[str]:
    """Warn of shares that the counts contradict."""
    if value is None:
        return []
    shares, totals = as_completeness(value, table).mean(axis=0), np.nansum(table.values, axis=0)
    listed = not is_dated(value)
    rows = np.size(value) if listed else int(np.maximum.accumulate(shares < 1).sum())
    warnings = []
    if listed and _reversed(shares, totals.clip(0), rows, 7 // table.period):
        warnings.append(
            f"The shares in {option('completeness')} rise towards the newest row, and the counts "
            "suggest the opposite, so R may be far off. Give them oldest first, as in 0.9,0.7,0.4."
        )
    if not table.weekly and (closed := _closed(totals, rows) & (shares > 0.5)).any():
        days = listing(table.dates[closed].strftime("%A %Y-%m-%d"), 3)
        warnings.append(
            f"By {option('completeness')}, most cases of {days} are in. But such days usually have "
            "almost no reports, so their cases are probably yet to be counted. Give them 0."
        )
    return warnings


def _reversed(shares: Floats, totals: Floats, rows: int, week: int) -> bool:
    """Tell whether the last shares rise, and the opposite order would give smoother counts."""
    if rows < 2 or shares[-1] <= shares[-rows]:
        return False

    def roughness(order: int) -> float:
        given = np.append(shares[:-rows], shares[-rows:][::order])
        logs = np.log((totals + 1) / np.where(given > 0, given, np.nan))
        growth = logs[week:] - logs[:-week]
        return float(np.nansum(np.diff(growth[-rows - 1 :]) ** 2))

    return roughness(-1) <= roughness(1)


def _closed(totals: Floats, rows: int) -> Mask:
    """Mark those of the last rows, within a week, that are as empty as their weekday usually is."""
    closed = np.zeros(len(totals), dtype=bool)
    if (weeks := min(len(totals) // 7 - 1, _WEEKS)) > 0:
        past = totals[-7 * (weeks + 1) : -7].reshape(weeks, 7)
        few = _CLOSED * past[-1].mean()
        closed[-7:] = (np.median(past, axis=0) < few) & (totals[-7:] < few) & (few >= 1)
    return closed & (np.arange(len(totals)) >= len(totals) - rows)


def _by_date(value: pd.DataFrame | pd.Series, table: CountTable) -> Floats:
    given = as_count_table(value)
    frame = pd.DataFrame(given.values, given.names, given.dates)
    alike = isinstance(value, pd.Series)
    if not (given.dates.isin(table.dates).all() and (alike or {*given.names} <= {*table.names})):
        raise InputError(
            "The table of completeness has dates or territories that the counts do not have. "
            "Label it as the counts are."
        )
    return frame.reindex(None if alike else table.names, columns=table.dates).fillna(1).to_numpy()
