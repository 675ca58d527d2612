"""What each method would have said on one date."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats
from epijoint.backtesting.history import DAY, WEEK, History
from epijoint.errors import ConvergenceWarning, InputError
from epijoint.estimation import estimate
from epijoint.forecasting.forecast import LEVELS, WEEKS
from epijoint.nowcasting.nowcast import Nowcast
from epijoint.result import Result

NAIVE = "same as last week"
_SHORTEST_PHASE = 2 * WEEK


@dataclass(frozen=True, eq=False)
class Prediction:
    """What one method said, for the C territories of the whole file.

    Attributes
    ----------
    r : DataFrame
        Of the last day, or of all days for the fit to the whole file.
    next_week, quantiles : (C,) and (C, WEEKS, levels) arrays
        The projection's total, and the forecast.
    """

    r: pd.DataFrame
    trend: pd.Series
    next_week: Floats
    quantiles: Floats
    converged: bool = True


@dataclass(frozen=True, eq=False)
class Refit:
    """The `predictions` by method. `date` is the last day of the counts that they rest on."""

    date: pd.Timestamp
    predictions: dict[str, Prediction]
    nowcast: bool


def refit(
    history: History, date: pd.Timestamp, methods: dict[str, dict[str, Any]]
) -> Refit | InputError:
    """Fit each method, with its arguments of `estimate`, to the data as it stood."""
    whole, names, predictions = date == history.counts.index[-1], history.counts.columns, {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            data, expected = history.on(date)
            for name, options in methods.items():
                fit = estimate(**_until(options, date), **data)
                predictions[name] = _predicted(fit, history, whole=whole)
        except InputError as error:
            return error if whole else InputError(f"With the counts up to {date:%Y-%m-%d}: {error}")
    # The days before the result's are not this baseline's to see either.
    first = min(fit.r.index[0] - DAY, expected.index[-1] - 2 * WEEK + DAY)
    predictions[NAIVE] = _naive(expected.loc[first:].reindex(columns=names), history)
    return Refit(fit.r.index[-1], predictions, isinstance(data["counts"], Nowcast))


def _until(options: dict[str, Any], date: pd.Timestamp) -> dict[str, Any]:
    """Leave out of further signals and given phases whatever lies after a date."""
    cut = dict(options)
    if options.get("signals"):
        cut["signals"] = {}
        for name, signal in options["signals"].items():
            with suppress(InputError):  # The whole was checked, so it has only yet to begin.
                cut["signals"][name] = signal.until(date)
    if isinstance(phases := options.get("phases"), list):
        cut["phases"] = [day for day in phases if day <= date - _SHORTEST_PHASE] or None
    return cut


def _predicted(fit: Result, history: History, *, whole: bool) -> Prediction:
    names = history.counts.columns
    week = fit.projection[fit.projection["date"] <= fit.r.index[-1] + WEEK]
    next_week = week.groupby("territory")["cases"].sum(min_count=7).reindex(names).to_numpy()
    values = fit.forecast["value"].to_numpy(float).reshape(-1, WEEKS, LEVELS.size)
    quantiles = np.full((len(names), *values.shape[1:]), np.nan)
    quantiles[names.get_indexer(fit.forecast["territory"].unique())] = values
    if not history.adds_up:
        next_week = quantiles[:, 0, LEVELS.size // 2]
    r = fit.r if whole else fit.r.tail(1)
    return Prediction(r, fit.trend.iloc[-1], next_week, quantiles, fit.converged)


def _naive(counts: pd.DataFrame, history: History) -> Prediction:
    """Last week's total, and a random walk whose steps are the past weeks' changes, either way.

    The hubs' baseline is made in much the same way.
    """
    rows = WEEK // history.step
    totals = history.weeks(counts).iloc[rows - 1 :].clip(lower=0)[::-rows]
    changes = totals.diff()
    steps = pd.concat([changes, -changes]).quantile(LEVELS).to_numpy().T
    last, weeks = totals.iloc[0].to_numpy(), np.sqrt(np.arange(1, WEEKS + 1))
    quantiles = np.maximum(last[:, None, None] + weeks[:, None] * steps[:, None], 0)
    return Prediction(pd.DataFrame(), pd.Series(dtype=object), last, quantiles)
