"""`Signal`: a table of reports, with what kind they are."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epijoint.errors import InputError, suggest
from epijoint.model.delay import DelayLike, as_delay
from epijoint.reading.cells.numbers import NOT_DETECTED
from epijoint.reading.counts.selection import match_names
from epijoint.reading.counts.spacing import date_index, day_numbers, sampling_days
from epijoint.reading.counts.totals import find_totals
from epijoint.reading.files.source import Source
from epijoint.reading.frames import as_count_table
from epijoint.reading.reader import read_table
from epijoint.reading.side.tables import about, is_file
from epijoint.reading.signals.reader import PERCENT, read_levels
from epijoint.reading.signals.rolling import is_rolling
from epijoint.text import plural

KINDS = ("count", "rate", "share", "concentration")
#: The kind that each further argument belongs to.
_BELONGS = {
    "total": "share",
    "unit": "share",
    "flow": "concentration",
    "detection_limit": "concentration",
}
_UNITS = {"fraction": "fractions", "percent": "percentages", "count": "numbers out of the totals"}
_ASK = "Say which with --unit (unit= in Python): fraction, percent or count."
_ROLLING = (
    "The values are sums or means over seven days. Every seventh was kept, as that of the week "
    "which ends on its date."
)


@dataclass(frozen=True, eq=False, repr=False)
class Signal:
    """Reports that rise and fall with the infections, to give to `estimate`.

    Parameters
    ----------
    table : DataFrame, Series or file
        Daily or weekly values, with dates down and territories across. NaN is a gap.
    kind : {"count", "rate", "share", "concentration"}
        A rate is any multiple of the new cases. A concentration is a sample of its day, in which
        0 and "<LOD" mean below the limit of detection.
    delay : Delay, str, (mean, sd) or a list of those to add, optional
        From infection to the signal's date, such as "covid-19-shedding" for wastewater.
    total : table, Series or number, optional
        A share's denominators.
    flow : table, Series or number, optional
        What turns a concentration into a load.
    detection_limit : table, Series or number, optional
        By default a territory's second lowest concentration.
    unit : {"fraction", "percent", "count"}, optional
        What a share's values are, if they do not show it. A count is out of `total`.

    Raises
    ------
    InputError
        If a value is negative, a share is over its total, or an argument is not for this kind.
    """

    table: Any
    kind: str = "count"
    delay: DelayLike | None = None
    total: Any = None
    flow: Any = None
    detection_limit: Any = None
    unit: str | None = None

    def __post_init__(self) -> None:
        _check_kind(self.kind, {name: getattr(self, name) for name in _BELONGS})
        beside = {name: getattr(self, name) for name in ("total", "flow", "detection_limit")}
        table, limits = _checked(self.table, self.kind)
        if beside["detection_limit"] is None:
            beside["detection_limit"] = limits
        beside = {name: _aligned(x, name, table) for name, x in beside.items() if x is not None}
        if self.kind == "share":
            beside["unit"] = _unit(table, beside.get("total"), self.unit)
        for name, value in {"table": table, "delay": as_delay(self.delay), **beside}.items():
            object.__setattr__(self, name, value)

    def until(self, date: Any) -> "Signal":
        """Return the signal up to and including a date."""
        return replace(self, table=self.table.loc[:date])

    def __repr__(self) -> str:
        dates, size = self.table.index, plural(self.table.shape[1], "territory")
        return f"Signal({self.kind!r}, {size}, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d})"


def read_signal(
    source: Source,
    kind: str = "count",
    *,
    delay: DelayLike | None = None,
    total: Any = None,
    flow: Any = None,
    detection_limit: Any = None,
    unit: str | None = None,
    **options: Any,
) -> Signal:
    """Read a file of counts, rates, shares or concentrations.

    Parameters
    ----------
    source, **options
        As for `read_counts`. ``count`` names the column of values.
    kind, delay, unit
        As for `Signal`.
    total, flow, detection_limit
        The name of a column, or whatever `Signal` takes. In a file with a row for each measure,
        the label that takes the place of the one in ``where``.
    """
    beside = {"total": total, "flow": flow, "detection_limit": detection_limit}
    _check_kind(kind, beside)
    if kind == "count":
        return Signal(read_table(source, **options), kind, delay, unit=unit)
    columns = {role: name for role, name in beside.items() if isinstance(name, str)}
    tables = read_levels(source, kind, columns, **options)
    given = {role: x for role, x in beside.items() if x is not None and role not in columns}
    return Signal(kind=kind, delay=delay, unit=unit, **tables | given)


def _check_kind(kind: Any, given: Mapping[str, Any]) -> None:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"There is no kind of signal {kind!r:.40}. {suggest(str(kind), KINDS)}")
    for name, value in given.items():
        if value is not None and _BELONGS[name] != kind:
            raise InputError(
                f"{name} is for a {_BELONGS[name]}, and this is a {kind}. Drop it, or say "
                f"--kind {_BELONGS[name]} (kind= in Python)."
            )


def _checked(given: Any, kind: str) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the values on a complete calendar, and the limits in cells such as "<500"."""
    limits = None
    if is_file(given):
        tables = {"table": read_table(given)} if kind == "count" else read_levels(given, kind, {})
        given, limits = tables["table"], tables.get("detection_limit")
    attrs = getattr(given, "attrs", {})
    if isinstance(given, pd.Series):
        given = given.to_frame(kind if given.name is None else given.name)
    if kind == "concentration" and isinstance(given, pd.DataFrame) and len(given):
        given, limits = _samples(given, limits)
    read = as_count_table(given)
    table = read.frame()
    known = attrs.get("epijoint", {})
    if kind == "count":
        table.attrs = attrs | {"epijoint": known | {"totals": read.totals}}
        return table, None
    _refuse(table < 0, table, f"A {kind} cannot be negative")
    if not (table > 0).any(axis=None):
        raise InputError(f"The {kind} is never above 0. Check the column, or the filters.")
    # Only its name can show that a level is that of the whole.
    totals = find_totals(read.names, np.zeros((len(read.names), 1)))
    table.attrs["epijoint"] = known | {"notes": list(known.get("notes", ())), "totals": totals}
    if kind == "concentration" and (below := int((table == 0).sum().sum())):
        _note(table, f"Read {plural(below, 'sample')} as below the limit of detection.")
    if kind != "concentration" and not read.weekly and is_rolling(read.values):
        # Values that share six days of seven share their noise too, which would pass for waves.
        table = table.iloc[(len(table) - 1) % 7 :: 7]
        _note(table, _ROLLING)
    return table, limits


def _samples(given: pd.DataFrame, limits: Any) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Read "<LOD" in a DataFrame, and take the mean of each day's samples."""
    if len(dates := given.select_dtypes(["datetime", "datetimetz"]).columns) == 1:
        given = given.set_index(dates[0])
    if not isinstance(given.index, pd.DatetimeIndex) or given.index.hasnans:
        return given, limits
    given = given.set_axis(given.index.tz_localize(None).normalize())
    if given.select_dtypes(exclude="number").size:
        marks = given.astype(object).map(lambda cell: NOT_DETECTED.fullmatch(str(cell).strip()))
        written = marks.map(lambda mark: mark and pd.to_numeric(mark["limit"], errors="coerce"))
        given = given.astype(object).mask(marks.notna(), 0)
        limits = written.astype(float).groupby(level=0).max()
    rows = as_count_table(given.set_axis(pd.date_range("2000", periods=len(given))))
    samples = pd.DataFrame(rows.values.T, given.index, rows.names)
    _refuse(samples < 0, samples, "A concentration cannot be negative")
    means = samples.groupby(level=0).mean()
    days = day_numbers(means.index)
    return means.reindex(date_index(sampling_days(days))), limits


def _aligned(given: Any, name: str, table: pd.DataFrame) -> pd.DataFrame | None:
    """Return a number, a value by territory or a table, with the dates and names of `table`."""
    with about(name.replace("_", " "), given):
        given = pd.Series(given) if isinstance(given, Mapping) else given
        dated = isinstance(getattr(given, "index", None), pd.DatetimeIndex | pd.PeriodIndex)
        if isinstance(given, Real):
            given = pd.Series(float(given), table.columns)
        if isinstance(given, pd.Series) and not dated:
            given = pd.DataFrame(dict(given.items()), table.index)
        elif is_file(given):
            given = read_levels(given, "rate", {})["table"]
        if not isinstance(given, pd.DataFrame | pd.Series):
            raise InputError("Give a number, a Series, a DataFrame or a file.")
        read = as_count_table(given)
        alone = len(read.names) == table.shape[1] == 1
        columns = [0] if alone else match_names(read.names, list(table))
        found = dict(zip(columns, read.values, strict=True))
        frame = pd.DataFrame(found, read.dates).reindex(table.index, columns=range(table.shape[1]))
        frame = frame.set_axis(table.columns, axis=1)
        _refuse(frame < 0, frame, "It cannot be negative")
        if name != "detection_limit" and not (frame.gt(0) & table.notna()).any(axis=None):
            raise InputError("None is above 0 on the signal's dates and territories. Check both.")
    return frame


def _unit(table: pd.DataFrame, total: pd.DataFrame | None, unit: str | None) -> str:
    """Tell what a share's values are, and check that none is over its total."""
    if unit is None:
        unit = _guess_unit(table, total)
        _note(table, f"The shares were read as {_UNITS[unit]}; --unit changes that.")
    if unit not in tuple(_UNITS) or (unit == "count" and total is None):
        raise InputError(f"unit is 'fraction', 'percent', or 'count' with a total, not {unit!r}.")
    most = {"fraction": 1, "percent": 100, "count": total}[unit]
    over = (table > most) | (total is not None and total.eq(0) & table.gt(0))
    _refuse(over, table, f"Read as {_UNITS[unit]}, a share is over its total")
    return unit


def _guess_unit(table: pd.DataFrame, total: pd.DataFrame | None) -> str:
    if PERCENT.found_in(table.attrs["epijoint"].get("measure", "")):
        return "percent"
    positive = table.to_numpy() > 0
    values = table.to_numpy()[positive]
    if total is not None:
        size = total.to_numpy()[positive]
        part, rounding = values * size / 100, 0.005 * size
        # A percentage, rounded or not, gives back a whole number of visits or tests.
        percent = not (np.abs(part - np.maximum(part.round(), 1)) > rounding + 1e-9).any()
        if not (values % 1).any() and values.max() > 1:
            if percent and values.max() <= 100 and not (values > size).any():
                raise InputError(f"The shares may be percentages, or numbers of cases. {_ASK}")
            return "percent" if percent and np.median(values) <= 100 else "count"
        if (np.abs(part - part.round()) < 1e-9).all() and np.ptp(size) > 0:
            return "percent"
    above, below = values[values > 1], values[values <= 1]
    if 0 < len(above) < 0.05 * len(values) and above.min() > 2 * below.max():
        _refuse(table > 1, table, "The shares look like fractions, and one is over its total", _ASK)
    return "percent" if len(above) else "fraction"


def _refuse(wrong: pd.DataFrame, table: pd.DataFrame, cause: str, fix: str = "") -> None:
    if wrong.any(axis=None):
        row, column = np.argwhere(wrong.to_numpy())[0]
        raise InputError(
            f"{cause}: {table.columns[column]!r} has {table.iat[row, column]:g} on "
            f"{table.index[row]:%Y-%m-%d}. Correct it, or leave it empty. {fix}".strip()
        )


def _note(table: pd.DataFrame, note: str) -> None:
    if note not in (notes := table.attrs["epijoint"]["notes"]):
        notes.append(note)
