"""Realistic R curves from a real series, made the way the paper makes its true ones."""

import numbers
import warnings

import numpy as np
import pandas as pd

from epijoint.errors import ConvergenceWarning, InputError, listing
from epijoint.model.serial_interval import SerialIntervalLike, as_serial_interval
from epijoint.paper.solvers.robust import fit_robust
from epijoint.paper.studies.conventions import paper_data
from epijoint.reading.counts.selection import Day, parse_day, pick_dates
from epijoint.reading.counts.spacing import day_numbers
from epijoint.reading.frames import as_count_table


def robust_r(
    counts: pd.DataFrame | pd.Series,
    serial_interval: SerialIntervalLike = "covid-19",
    *,
    start: Day | None = None,
    end: Day | None = None,
    lambda_time: float = 3.5,
    lambda_outlier: float = 0.03,
) -> pd.DataFrame:
    """Fit a piecewise linear R to each territory, letting outliers absorb faults of reporting.

    It minimises Σ KL(ωZ | ωRΦ + O) + λ_T‖D₂R‖₁ + λ_O‖O‖₁ over R ≥ 0 and O, under the conventions
    of the "paper" preset. The curves are meant for `simulate(r=…)`; to monitor an epidemic, use
    `estimate`.

    Parameters
    ----------
    counts : DataFrame or Series
        Daily new cases, as `read_counts` returns them.
    serial_interval : str, (mean, sd) or SerialInterval
    start, end : date, optional
        The first and last day of R. The day before `start` seeds Φ, and no earlier one is used.
    lambda_time : float
        λ_T > 0. A larger one gives fewer corners.
    lambda_outlier : float
        λ_O, between 0 and 1: about the share by which a count may miss its fit before the rest
        is taken for an outlier.

    Returns
    -------
    DataFrame of R, one row per day and one column per territory.
    """
    weights = as_serial_interval(serial_interval).weights
    if not (isinstance(lambda_time, numbers.Real) and 0 < float(lambda_time) < np.inf):
        raise InputError(f"lambda_time must be a number above 0, not {lambda_time!r}.")
    if not (isinstance(lambda_outlier, numbers.Real) and 0 < float(lambda_outlier) < 1):
        raise InputError(f"lambda_outlier must lie between 0 and 1, not {lambda_outlier!r}.")
    table = as_count_table(counts)
    if table.weekly:
        raise InputError(
            "The robust estimator needs daily counts, and these are weekly. "
            "Take the curves from epijoint.estimate(counts, serial_interval).r instead."
        )
    days = day_numbers(table.dates)
    window = pick_dates(days, parse_day(start, "start"), parse_day(end, "end"))
    first = max(window.start, 1)
    if window.stop - first < 3:
        raise InputError("A curve needs 3 days or more after the seed day. Widen the window.")
    _, data = paper_data(table.values[:, first - 1 : window.stop], weights)
    names = pd.Index(table.names, name="territory")
    if len(silent := names[~data.z.any(axis=1)]):
        raise InputError(
            f"No case follows another in {listing(silent)} between these dates, so there is no R "
            "to fit. Leave out those territories, or choose another window."
        )
    fit = fit_robust(data, float(lambda_time), float(lambda_outlier))
    if not fit.solved.all():
        message = f"The robust fit of {listing(names[~fit.solved])} did not reach its optimum."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return pd.DataFrame(fit.r.T, table.dates[first : window.stop], names)
