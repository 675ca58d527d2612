"""Compare what was said with what came, on the weeks that every method speaks of."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epijoint.arrays import Floats
from epijoint.backtesting.history import WEEK, History
from epijoint.backtesting.refit import Refit
from epijoint.forecasting.forecast import LEVELS, WEEKS

_SHOWN = {"lower_95": 0.025, "lower_50": 0.25, "median": 0.5, "upper_50": 0.75, "upper_95": 0.975}
_DIRECTIONS = {"growing": 1, "likely growing": 1, "likely declining": -1, "declining": -1}


def weighted_interval_score(quantiles: Floats, observed: Floats) -> Floats:
    """Return the WIS of quantiles at the hubs' levels, which lie along the last axis.

    It equals twice the mean pinball loss (Bracher et al. 2021, doi:10.1371/journal.pcbi.1008618).
    """
    miss = observed[..., None] - quantiles
    return 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=-1)


def weekly_totals(history: History, dates: pd.DatetimeIndex) -> Floats:
    """Return the cases (dates, C, 1 + WEEKS) of the week up to each date, and of those after it.

    A week is NaN if it cannot be scored. Days that are missing every week, such as weekends, do no
    harm. A gap in one week would, unless the week is a mean.
    """
    counts = history.final
    totals, reports = (
        np.stack([table.reindex(dates + week * WEEK) for week in range(WEEKS + 1)], axis=2)
        for table in (history.weeks(counts), counts.rolling(WEEK, min_periods=1).count())
    )
    alike = (reports == reports[..., :1]) | (not history.adds_up)
    return np.where(alike & (totals >= 0), totals, np.nan)


def next_week(
    past: Sequence[Refit], final: Refit, history: History, totals: Floats
) -> pd.DataFrame:
    """Return `Backtest.scores`."""
    names, floor = history.counts.columns, history.floor
    methods, dates = list(final.predictions), pd.DatetimeIndex([fit.date for fit in past])
    said = [[fit.predictions[method] for fit in past] for method in methods]
    projected = np.array([[each.next_week for each in row] for row in said])
    r, final_r = (
        np.array([table.reindex(index=dates, columns=names) for table in tables], dtype=float)
        for tables in (
            [pd.concat([each.r for each in row]) for row in said],
            [each.r for each in final.predictions.values()],
        )
    )
    error = np.abs(np.log1p(projected / floor) - np.log1p(totals[..., 1] / floor))
    error[:, np.isnan(error).any(axis=0)] = np.nan
    trend = [[each.trend.reindex(names, fill_value="") for each in row] for row in said]
    columns = {
        "projected": projected,
        "reported": totals[..., 1],
        "log_error": error,
        "r": r,
        "final_r": final_r,
        "revision": np.abs(r - final_r),
        "trend": np.array(trend, dtype=object),
        "week_before": totals[..., 0],
    }
    return _rows({"method": methods, "date": dates, "territory": names}, columns)


def by_method(scores: pd.DataFrame) -> pd.DataFrame:
    """Return `Backtest.summary`."""
    return scores.groupby("method", sort=False).agg(
        mean_log_error=("log_error", "mean"),
        median_log_error=("log_error", "median"),
        mean_revision=("revision", "mean"),
        scored=("log_error", "count"),
    )


def by_trend(scores: pd.DataFrame) -> pd.DataFrame:
    """Return `Backtest.trends`."""
    change = np.sign(scores["reported"] - scores["week_before"])
    direction = scores["trend"].map(_DIRECTIONS).astype(float)
    right = (change == direction).astype(float).where(change.notna() & direction.notna())
    table = right.groupby([scores["method"], scores["trend"]]).agg(calls="count", borne_out="mean")
    methods = scores["method"][scores["trend"] != ""].unique()
    index = pd.MultiIndex.from_product([methods, _DIRECTIONS], names=["method", "trend"])
    return table.reindex(index).fillna({"calls": 0}).astype({"calls": int})


def coming_weeks(past: Sequence[Refit], history: History, totals: Floats) -> pd.DataFrame:
    """Return `Backtest.forecasts`, without a method that makes none."""
    made = {
        name: np.array([fit.predictions[name].quantiles for fit in past])
        for name in past[0].predictions
    }
    made = {name: values for name, values in made.items() if not np.isnan(values).all()} or made
    quantiles, reported = np.array(list(made.values())), totals[..., 1:]
    scored = np.where(np.isnan(quantiles).any(axis=(0, -1)), np.nan, reported)
    columns = _scores(quantiles, scored, history.floor) | {"reported": reported}
    dates = pd.DatetimeIndex([fit.date for fit in past])
    axes = {"method": list(made), "date": dates, "territory": history.counts.columns}
    return _rows(axes | {"horizon": range(1, WEEKS + 1)}, columns)


def against(forecast: pd.DataFrame, counts: pd.DataFrame, method: str) -> pd.DataFrame:
    """Score a table like `Result.forecast` on some counts, in rows like `Backtest.forecasts`."""
    weeks = ["date", "territory", "horizon"]
    table = forecast.pivot(index=weeks, columns="quantile", values="value")
    totals = counts.rolling(WEEK, min_periods=1).sum().stack(future_stack=True)
    reported = totals.where(totals >= 0).reindex(table.index.droplevel("horizon")).to_numpy()
    rows = pd.DataFrame(_scores(table.to_numpy(), reported), table.index).reset_index()
    return rows.assign(date=rows["date"] - rows["horizon"] * WEEK, method=method)


def by_horizon(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Return `Backtest.horizons`."""
    covered = {
        f"coverage_{level}": forecasts["reported"]
        .between(forecasts[f"lower_{level}"], forecasts[f"upper_{level}"])
        .astype(float)
        .where(forecasts["wis"].notna())
        for level in (50, 95)
    }
    groups = forecasts.assign(**covered).groupby(["method", "horizon"], sort=False)
    return groups[["wis", "log_wis", *covered]].mean().assign(scored=groups["wis"].count())


def _scores(quantiles: Floats, reported: Floats, floor: float = 1.0) -> dict[str, Floats]:
    shown = {name: quantiles[..., np.abs(LEVELS - at).argmin()] for name, at in _SHOWN.items()}
    return shown | {
        "reported": reported,
        "wis": weighted_interval_score(quantiles, reported),
        "log_wis": weighted_interval_score(np.log1p(quantiles / floor), np.log1p(reported / floor)),
    }


def _rows(axes: dict[str, Sequence], columns: dict[str, np.ndarray]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    shape = tuple(map(len, axes.values()))
    cells = {name: np.broadcast_to(cube, shape).ravel() for name, cube in columns.items()}
    return pd.DataFrame(cells, index).reset_index()
