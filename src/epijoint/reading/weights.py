"""Serial intervals and delays, from small files."""

import logging
import os
from pathlib import Path

import numpy as np

from epijoint.errors import InputError
from epijoint.model.delay import Delay
from epijoint.model.lags import LONGEST
from epijoint.model.serial_interval import SerialInterval
from epijoint.reading.cells.vocabulary import Words
from epijoint.reading.files.source import Source
from epijoint.reading.grid import Grid
from epijoint.reading.layout.dating import date_columns
from epijoint.reading.layout.header import NUMBER, cell_kinds
from epijoint.reading.side.tables import (
    about,
    read_side_table,
    side_dates,
    side_numbers,
    with_names,
)
from epijoint.text import words

_MOMENTS = Words("mean sd std median shape scale")
_LAG = Words("lag lags day days")
_NUMBERS = ("mean", "sd", "mean_error", "sd_error")
_HEADINGS = {"std": "sd", "serial_interval": "name", "interval": "name", "disease": "name"}
_BY_DATE = (
    "Give a row for each interval: its first day in the first column, then the columns mean and "
    "sd (with mean_error and sd_error if you like), or the column name."
)

logger = logging.getLogger("epijoint")


def read_serial_interval(source: Source) -> SerialInterval | dict[str, SerialInterval]:
    """Read daily weights from lag 1, or intervals by the ISO date from which each holds."""
    with about("serial interval", source):
        grid = read_side_table(source)
        if dated := list(date_columns(with_names(grid))):
            return _by_date(grid, dated[0])
        return SerialInterval.from_weights(_weights(grid, "serial interval", 1), _name(source))


def read_delay(source: Source) -> Delay:
    """Read daily weights from lag 0."""
    with about("delay", source):
        return Delay.from_weights(_weights(read_side_table(source), "delay", 0), _name(source))


def _name(source: Source) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else "given weights"


def _weights(grid: Grid, what: str, first_lag: int) -> list[float]:
    """Take one column or row of weights, or the columns lag and weight."""
    if any(map(_MOMENTS.found_in, [*grid.names, *grid.texts[grid.codes[:3]].ravel()])):
        raise InputError(
            f"The file holds a mean or an SD, not daily weights. Give the two numbers themselves, "
            f"as in --{what.replace(' ', '-')} 4.7,2.9."
        )
    forms = f"Give a weight per line, the first on lag {first_lag}, or the columns lag and weight."
    if grid.names:  # a column of remarks, or of row numbers beside the lags
        kinds = cell_kinds(grid, grid.codes)
        kept = np.flatnonzero((kinds == NUMBER).any(axis=0) | ~kinds.any(axis=0)).tolist()
        kept = kept[len(kept) > 2 and not grid.names[0] :]
        grid = grid.keep(kept)
    if not grid.codes.size or (grid.width > 2 and len(grid.codes) > 1):
        raise InputError(f"The file holds no column of weights, or several. {forms}")
    numbers = side_numbers(grid, range(grid.width))
    if (blank := np.isnan(numbers)).any():
        row, j = np.argwhere(blank)[0]
        if blank[:, j].all():
            raise InputError(f"The column {with_names(grid).names[j]!r} is empty. {forms}")
        raise InputError(f"Line {grid.lines[row]} lacks a number. Write 0 for no weight.")
    if grid.width == 2 and (len(numbers) > 1 or grid.names):
        if grid.names or grid.delimiter != "," or numbers[:, 0].any():
            turned = bool(grid.names) and _LAG.found_in(grid.names[1])
            return _by_lag(numbers[:, :: -1 if turned else 1].tolist(), first_lag)
        # Decimal commas have cut one column in two.
        numbers = np.array([float(".".join(row)) for row in grid.texts[grid.codes]])
    if len(grid.names) == 1 and _LAG.found_in(grid.names[0]) and (np.diff(numbers.T) == 1).all():
        raise InputError(f"The file holds lags alone. {forms}")
    if first_lag == 1 and numbers.flat[0] == 0:
        logger.warning(
            "Note: the serial interval file begins with 0, which is read as the weight on lag 1. "
            "EpiEstim's lists begin on lag 0: if this is one, remove that first 0, or the interval "
            "is a day too long. A column of lags settles it."
        )
    return list(numbers.flat)


def _by_lag(pairs: list[list[float]], first_lag: int) -> list[float]:
    weights = {pair[0]: pair[1] for pair in pairs}
    if len(weights) < len(pairs) or any(lag % 1 or abs(lag) > LONGEST for lag in weights):
        raise InputError(
            "The first column must hold distinct lags in whole days, and the second their weights."
        )
    if early := sorted(lag for lag, weight in weights.items() if lag < first_lag and weight):
        lag = f"the negative lag {early[0]:g}" if early[0] < 0 else "lag 0"
        reason = (
            "a case can only be traced to cases of earlier days"
            if first_lag
            else "no case is counted before its infection"
        )
        advice = ", or give the generation time, which is never negative"
        raise InputError(
            f"The file puts weight on {lag}, and {reason}. Move the weight of lags under "
            f"{first_lag} to lag {first_lag}{advice if first_lag and early[0] < 0 else ''}."
        )
    return [weights.get(lag, 0.0) for lag in range(first_lag, int(max(weights)) + 1)]


def _by_date(grid: Grid, dates: int) -> dict[str, SerialInterval]:
    headings = [_HEADINGS.get(key := "_".join(words(name)), key) for name in grid.names]
    known = [heading for heading in headings if heading in (*_NUMBERS, "name")]
    if not known or len(set(known)) < len(known):
        raise InputError(f"A table by date needs a header. {_BY_DATE}")
    for heading, name in zip(headings, grid.names, strict=True):
        # Another number about the interval, such as mean_se, must not be passed over.
        if heading not in known and _MOMENTS.found_in(name):
            raise InputError(f"The file has the column {name!r}. {_BY_DATE}")
    keys = [key for key in _NUMBERS if key in known]
    numbers = side_numbers(grid, [headings.index(key) for key in keys]).tolist()
    intervals = {}
    for row, date in enumerate(side_dates(grid, dates)):
        given = {key: x for key, x in zip(keys, numbers[row], strict=True) if not np.isnan(x)}
        name = grid.row(row)[headings.index("name")] if "name" in known and not given else ""
        lacking = [key for key in ("mean", "sd") if key not in given and not name]
        try:
            if date in intervals:
                raise InputError(f"Two serial intervals begin on {date}. Keep one.")
            if lacking or not date:
                what = f"number under {lacking[0]}" if date else "date"
                raise InputError(f"It has no {what}. {_BY_DATE}")
            intervals[date] = (
                SerialInterval.named(name) if name else SerialInterval.from_mean_sd(**given)
            )
        except InputError as error:
            raise InputError(f"Line {grid.lines[row]}: {error}") from None
    return intervals
