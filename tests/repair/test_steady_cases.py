"""A steady epidemic has R = 1 however it is reported: from the table of counts to the estimate."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epijoint
from epijoint.model.serial_interval import as_serial_interval

COVID = as_serial_interval("covid-19")


def series(values, freq="D"):
    """Daily values begin on a Monday."""
    return pd.Series(values, pd.date_range("2021-03-01", periods=len(values), freq=freq), float)


def delayed(counts, closed):
    """Move the cases of closed days to the next open day."""
    running = counts.cumsum().where(~closed).ffill().fillna(0)
    return running - running.shift(fill_value=0)


def weekends(counts):
    """Give Saturday's and Sunday's cases to Monday, also if the series begins on it."""
    weekday = counts.index.day_of_week
    mondays = 3 * counts.rolling(3, min_periods=1).mean()
    return counts.mask(weekday == 0, mondays).mask(weekday >= 5, 0)


FAULTS = {
    "none": lambda counts, day: counts,
    "two missing days": lambda counts, day: counts.mask(counts.index.isin(counts.index[day:][:2])),
    "absent row": lambda counts, day: counts.drop(counts.index[day]),
    "backlog": lambda counts, day: counts.mask(counts.index == counts.index[day], 20 * counts),
    "correction": lambda counts, day: counts.mask(counts.index == counts.index[day], -15 * counts),
    "closed weekends": lambda counts, day: weekends(counts),
    "turns weekly": lambda counts, day: delayed(
        counts, (counts.index >= counts.index[day]) & (counts.index.day_of_week < 6)
    ),
}


def assert_steady(r):
    """Only the first week may be without an estimate."""
    assert_allclose(r[7:], 1, atol=0.1)
    assert_allclose(r[:7].dropna(), 1, atol=0.1)


@pytest.mark.parametrize("beside_zeros", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_hundred_a_day(fault, beside_zeros):
    # Twelve whole weeks end on a closed weekend.
    counts = FAULTS[fault](series([100] * 84), 42).to_frame("steady")
    r = epijoint.estimate(counts.assign(empty=0) if beside_zeros else counts, COVID).r
    assert_steady(r["steady"])
    assert not beside_zeros or r["empty"].isna().all()


@pytest.mark.parametrize(
    ("level", "skipped", "days", "day", "noisy"),
    [
        (12, 0, 61, 30, False),
        (40_000, 3, 40, 9, False),
        (100, 5, 38, -3, False),
        (250, 1, 100, 70, True),
        (3000, 6, 66, -12, True),
    ],
)
@pytest.mark.parametrize("fault", [name for name in FAULTS if name not in ("none", "absent row")])
def test_other_levels_weekdays_lengths_and_noise(fault, level, skipped, days, day, noisy):
    values = np.full(skipped + days, level)
    counts = series(np.random.default_rng(days).poisson(values) if noisy else values)[skipped:]
    assert_steady(epijoint.estimate(FAULTS[fault](counts, day), COVID).r.iloc[:, 0])


@pytest.mark.parametrize("interval", ["covid-19", "influenza"])
@pytest.mark.parametrize("growth", [-0.04, 0.03, 0.1])
def test_weekly_totals_of_exponential_growth_give_the_euler_lotka_r(growth, interval):
    weeks = (1e4 * np.exp(growth * np.arange(84))).reshape(-1, 7).sum(axis=1).round()
    weights = as_serial_interval(interval).weights
    expected = 1 / (weights @ np.exp(-growth * np.arange(1, weights.size + 1)))
    r = epijoint.estimate(series(weeks, "W"), interval).r.iloc[:, 0]
    assert_allclose(r[7:], expected, rtol=0.02)


@pytest.mark.parametrize(("before", "after"), [(0, 0), (10, 0), (10, 5)])
def test_two_small_clusters_give_no_confident_large_r(before, after):
    counts = series([0] * before + [5] + [0] * 12 + [8] + [0] * after)
    assert not (epijoint.estimate(counts, COVID).lower > 5).any(axis=None)
