"""Dates of report for counts, with delays that differ by territory and weekday."""

import numpy as np
import pandas as pd
from scipy.stats import gamma

from epijoint.arrays import Floats, Ints

_LONGEST = 40


def spread_over_delays(counts: Floats, rng: np.random.Generator, first_weekday: int) -> Ints:
    """Split (territories, days) counts by their delay, as (territories, days, delays).

    A territory's delays are gamma with a mean of 2 to 8 days. From 40% to all of what falls due
    on a weekend waits for Monday.
    """
    territories, days = counts.shape
    mean = np.exp(rng.uniform(np.log(2), np.log(8), (territories, 1)))
    shape = rng.uniform(1.5, 3, (territories, 1))
    waiting = rng.uniform(0.4, 1, (territories, 1))
    due = np.diff(gamma.cdf(np.arange(_LONGEST + 1), shape, scale=mean / shape))
    shares = np.zeros((territories, 7, _LONGEST + 2))
    delays = np.arange(_LONGEST)
    for weekday in range(7):
        wait = np.array([0, 0, 0, 0, 0, 2, 1])[(weekday + delays) % 7]
        shares[:, weekday, :_LONGEST] = (1 - waiting) * due
        np.add.at(shares[:, weekday].T, delays + wait, (waiting * due).T)
    shares /= shares.sum(-1, keepdims=True)
    weekdays = (first_weekday + np.arange(days)) % 7
    return rng.multinomial(counts.round().astype(np.int64), shares[:, weekdays])


def late_reports(
    counts: Floats, dates: pd.DatetimeIndex, names: pd.Index, rng: np.random.Generator
) -> pd.DataFrame:
    """Give (territories, days) counts dates of report, and keep those made by the last day."""
    split = spread_over_delays(counts, rng, dates[0].weekday())
    cells = np.argwhere(split)
    place, day, delay = cells[cells[:, 1] + cells[:, 2] < len(dates)].T
    when = {"date": dates[day], "report_date": dates[day + delay]}
    return pd.DataFrame(
        {"territory": names[place], **when, "count": 1.0 * split[place, day, delay]}
    )
