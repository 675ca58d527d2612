"""Weekly totals become daily counts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from epijoint.repair.pipeline import repair_counts


def weeks_of(days):
    return days.reshape(1, -1, 7).sum(axis=2)


@pytest.mark.parametrize("steps", [{}, {"steps": ()}])
@pytest.mark.parametrize("weeks", [2, 3, 10])
@pytest.mark.parametrize("growth", [-0.2, -0.03, 0, 0.05, 0.25])
def test_exponential_growth_is_exact_from_the_first_day_to_the_last(growth, weeks, steps):
    days = 1e8 * np.exp(growth * np.arange(7 * weeks))
    repaired = repair_counts(weeks_of(days), weekly=True, **steps)
    assert_allclose(repaired.counts[0], days, rtol=1e-9)
    assert_array_equal(repaired.report[0], np.arange(days.size) // 7)
    assert (repaired.weight == 1).all()


def test_a_wave_keeps_its_totals_and_its_daily_growth():
    days = 2000 * np.exp(-(((np.arange(140) - 66) / 30) ** 2))
    counts = repair_counts(weeks_of(days), weekly=True).counts[0]
    assert_allclose(weeks_of(counts), weeks_of(days))
    assert_allclose(np.diff(np.log(counts))[10:-10], np.diff(np.log(days))[10:-10], atol=0.003)


def test_small_counts_with_empty_weeks_keep_their_totals():
    weeks = np.array([[0, 0, 1, 0, 3, 9, 2, 0, 0, 1, 0, 0]], dtype=float)
    assert_allclose(weeks_of(repair_counts(weeks, weekly=True).counts), weeks)


@pytest.mark.parametrize(
    ("fault", "guessed"),
    [
        ([np.nan], True),
        ([-300], True),
        ([0], True),
        ([20_000], True),
        ([0, 1400], False),
        ([np.nan, 1400], False),
    ],
)
def test_a_faulty_week(fault, guessed):
    repaired = repair_counts(np.array([[700.0] * 8 + fault + [700] * 8]), weekly=True)
    assert_allclose(repaired.counts, 100)
    assert_array_equal(np.flatnonzero(repaired.weight[0] == 0), range(56, 63) if guessed else [])
    assert list(repaired.changes.first_day) == [56]


def test_weekly_reports_on_a_daily_calendar_survive_a_missing_week():
    reported = np.tile([np.nan] * 6 + [700], 12)
    reported[41] = np.nan
    repaired = repair_counts(reported[None], weekly=False)
    assert_allclose(repaired.counts[0, 7:], 100)


@pytest.mark.parametrize("first", range(8, 26, 2))
def test_blank_weeks_in_a_steep_wave_are_no_batch(first):
    weeks = np.round(np.exp(6 + 2.5 * np.sin(np.arange(40) / 3)))
    weeks[first : first + 4] = np.nan
    assert not repair_counts(weeks[None], weekly=True).weight[0, 7 * first : 7 * first + 28].any()


@pytest.mark.parametrize("first", [6, 8, 22, 24])
def test_a_batch_after_the_peak_is_kept(first):
    weeks = np.round(np.exp(6 + 2.5 * np.sin(np.arange(40) / 3)))
    weeks[first + 4] += weeks[first : first + 4].sum()
    weeks[first : first + 4] = np.nan
    assert repair_counts(weeks[None], weekly=True).counts.sum() == pytest.approx(np.nansum(weeks))
