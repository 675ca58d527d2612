"""Last rows that are not complete yet: with a nowcast, and with a known share."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from frames import daily, renewal

import epijoint

WEIGHTS = epijoint.SerialInterval.named("covid-19").weights
SHARES = [0.9, 0.75, 0.6, 0.45, 0.3]


@pytest.fixture(scope="module")
def final():
    rng = np.random.default_rng(0)
    return daily({name: renewal([1.15] * 70, WEIGHTS, [200] * 30, rng)[30:] for name in "AB"})


@pytest.fixture(scope="module")
def partial(final):
    share = np.r_[np.ones(len(final) - len(SHARES)), SHARES][:, None]
    return 0 * final + np.random.default_rng(1).binomial(final.to_numpy(int), share)


def test_known_shares_give_the_true_r(partial):
    fit = epijoint.estimate(partial, "covid-19", completeness=SHARES)
    np.testing.assert_allclose(fit.r.tail(10), 1.15, atol=0.05)
    assert (fit.latest["trend"] == "growing").all()
    pd.testing.assert_frame_equal(
        fit.reported.tail(5),
        partial.tail(5),
        check_names=False,
        check_freq=False,
        check_index_type=False,
    )


def test_shares_may_be_a_list_a_series_or_a_table(partial):
    by_date = pd.Series(SHARES, partial.index[-5:])
    forms = SHARES, by_date, pd.DataFrame({"B": by_date, "A": by_date})
    first, *others = (epijoint.estimate(partial, "covid-19", completeness=x).r for x in forms)
    for other in others:
        pd.testing.assert_frame_equal(other, first)


def test_a_table_gives_each_territory_its_own_shares(final, partial):
    shares = pd.DataFrame({"B": SHARES}, partial.index[-5:])
    fit = epijoint.estimate(partial.assign(A=final["A"]), "covid-19", completeness=shares)
    np.testing.assert_allclose(fit.r.tail(10), 1.15, atol=0.05)
    assert list(fit.latest["flag"]) == ["", "incomplete"]


def test_a_table_of_shares_may_have_its_dates_as_text_or_in_a_column(partial):
    shares = pd.DataFrame(1.0, partial.index.rename("date"), partial.columns)
    shares.iloc[-5:] = np.c_[SHARES, SHARES]
    forms = SHARES, shares.set_axis(shares.index.strftime("%Y-%m-%d")), shares.reset_index()
    first, *others = (
        epijoint.estimate(partial, "covid-19", method="cori", completeness=x).r for x in forms
    )
    for other in others:
        pd.testing.assert_frame_equal(other, first)


def test_a_row_that_is_set_aside_has_no_say(final, partial):
    one, other, whole = (
        epijoint.estimate(counts, "covid-19", completeness=shares)
        for counts, shares in ((final, [0] * 5), (partial, [0] * 5), (final, None))
    )
    pd.testing.assert_frame_equal(one.r, other.r)
    assert ((one.upper - one.lower).iloc[-1] > (whole.upper - whole.lower).iloc[-1]).all()
    assert (one.latest["flag"] == "incomplete").all()


def test_shares_of_one_say_that_a_fall_is_real(partial):
    doubted, believed = (
        epijoint.estimate(partial, "covid-19", completeness=x) for x in (None, [1] * 5)
    )
    assert any("look incomplete" in warning for warning in doubted.warnings)
    assert not any("look incomplete" in warning for warning in believed.warnings)
    assert (believed.latest["r"] < 0.9).all()


def test_the_shares_belong_to_the_last_rows_of_the_counts_whatever_the_end(final, partial):
    end = final.index[-6]
    fit = epijoint.estimate(partial, "covid-19", completeness=SHARES, end=end)
    pd.testing.assert_frame_equal(fit.r, epijoint.estimate(final, "covid-19", end=end).r)


def test_a_share_that_is_the_same_on_every_row_leaves_r_alone(final):
    fit = epijoint.estimate(final, "covid-19", completeness=[0.5] * len(final))
    np.testing.assert_allclose(fit.r.tail(40), 1.15, atol=0.05)


def test_weekly_counts_take_a_share_for_each_week(final):
    weeks = final.rolling(7).sum().iloc[6::7]
    weeks.iloc[-2:] = (weeks.iloc[-2:] * np.c_[[0.8, 0.4]]).round()
    fit = epijoint.estimate(weeks, "covid-19", completeness=[0.8, 0.4])
    np.testing.assert_allclose(fit.r.tail(14), 1.15, atol=0.06)


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        *(([0.9, bad], "from 0 to 1") for bad in (40, -0.1, np.nan, "half")),
        ([[0.9], [0.5]], "from 0 to 1"),
        ([0.5] * 71, "covers 71 rows"),
        ([0] * 70, "last rows only"),
        (daily({"C": [0.5, 0.4]}), "territories that the counts do not have"),
        (daily({"A": [0.5, 0.4]}, "2030-01-01"), "dates or territories"),
    ],
)
def test_bad_shares_are_refused(final, shares, message):
    with pytest.raises(epijoint.InputError, match=message):
        epijoint.estimate(final, "covid-19", completeness=shares)


@pytest.fixture(scope="module")
def late():
    r = np.full((100, 1), 1.15)
    drawn = epijoint.simulate("late", r=r, cluster_sizes=6, first_counts=60, seed=3)
    return drawn, epijoint.nowcast(drawn.reports)


def test_a_nowcast_shows_no_false_decline(late):
    drawn, now = late
    fit, final = (epijoint.estimate(counts, "covid-19") for counts in (now, drawn.counts))
    assert now.reported.tail(3).sum().sum() < 0.7 * drawn.counts.tail(3).sum().sum()
    assert (fit.latest["p_growing"] > 0.5).all()
    assert (fit.latest["r"] - final.latest["r"]).abs().mean() < 0.08
    assert ((fit.latest["lower"] < 1.15) & (fit.latest["upper"] > 1.15)).all()
    assert (fit.latest["flag"] == "incomplete").all()
    np.testing.assert_allclose(fit.expected.tail(7), now.cases.tail(7))


def test_a_nowcasts_doubt_reaches_r(late):
    drawn, now = late
    fits = (epijoint.estimate(counts, "covid-19") for counts in (now, drawn.counts))
    unsure, sure = ((fit.upper - fit.lower).iloc[-1].mean() for fit in fits)
    assert unsure > sure


@pytest.mark.parametrize("options", [{"method": "cori"}, {"preset": "paper"}])
def test_rows_of_a_nowcast_that_are_set_aside_have_no_say_in_a_baseline(late, options):
    _, now = late
    tripled = now.cases.copy()
    tripled.iloc[-3:] *= 3
    one, other = (
        epijoint.estimate(x, "covid-19", completeness=[0] * 3, **options)
        for x in (now, replace(now, cases=tripled))
    )
    pd.testing.assert_frame_equal(one.r, other.r)
