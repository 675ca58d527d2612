"""The default preset: its choices, its accuracy, and the starts of series."""

import numpy as np
import pandas as pd
import pytest
from frames import daily, groups, renewal
from pandas.testing import assert_frame_equal

import epijoint
from epijoint.metrics import mrse

COVID = epijoint.SerialInterval.named("covid-19").weights


def auto(counts, interval="covid-19", **options):
    return epijoint.estimate(counts, interval, **options)


def test_pooling_beats_smoothing_alone_which_beats_cori(clusters, fit):
    others = (auto(clusters.counts, method=method) for method in ("temporal", "cori"))
    joint, temporal, cori = (mrse(each.r, clusters.r.iloc[21:]) for each in (fit, *others))
    assert joint < 0.7 * temporal < 0.4 * cori
    assert fit.pooling_gain > 0
    assert fit.converged


def test_the_true_clusters_are_found_and_are_stable(clusters, fit):
    assert groups(fit.clusters) == groups(clusters.clusters)
    assert fit.edges.query("supported")["stability"].mean() > 0.7
    assert fit.territories.query("cluster > 0")["stability"].min() > 0.7


def test_unrelated_territories_get_edges_but_few_clusters():
    fit = auto(epijoint.simulate("unrelated", seed=41).counts)
    assert fit.edges["weight"].sum() == pytest.approx(9)
    assert (fit.clusters > 0).sum() <= 4


def test_a_seed_fixes_the_result_whatever_the_workers(clusters, fit):
    again = auto(clusters.counts, workers=1)
    assert again.penalties == fit.penalties
    assert_frame_equal(again.to_frame(), fit.to_frame(), check_exact=True)
    assert_frame_equal(again.edges, fit.edges, check_exact=True)


@pytest.mark.parametrize("name", ["lambda_time", "lambda_space", "lambda_graph"])
def test_a_given_penalty_is_kept_and_the_others_chosen(triangles, name):
    fit = auto(triangles.counts, **{name: 37.0})
    assert fit.penalties[name] == 37.0
    assert set(fit.settings["chosen"]) == set(fit.penalties) - {name}


def test_the_stated_penalties_give_the_same_result_again(clusters, fit):
    assert_frame_equal(auto(clusters.counts, **fit.penalties).r, fit.r)


def test_nothing_after_the_end_is_looked_at(clusters):
    counts = clusters.counts.iloc[:, :5]
    cut = auto(counts.iloc[:90])
    assert_frame_equal(auto(counts, end=counts.index[89]).to_frame(), cut.to_frame())


def test_dispersion_is_recovered():
    rng, true = np.random.default_rng(0), {"poisson": 1, "noisy": 8, "noisier": 60}
    counts = daily({name: g * rng.poisson(3000 / g, 300) for name, g in true.items()})
    found = auto(counts, method="temporal").territories["dispersion"]
    np.testing.assert_allclose(found, list(true.values()), rtol=0.25)


@pytest.mark.parametrize("r", [0.8, 1.0, 1.4])
def test_a_series_that_begins_mid_epidemic_shows_its_true_r(r):
    counts = renewal([r] * 130, COVID, [5000] * 25)[-60:]
    fit = auto(daily(counts.round()))
    np.testing.assert_allclose(fit.r["A"], r, atol=0.05)
    assert fit.flag["A"].iloc[0] == "early"


@pytest.mark.parametrize("zeros", [0, 10])
def test_an_outbreaks_first_cases_show_no_deflated_r(zeros):
    counts = renewal([2.0] * 50, COVID, [0] * zeros + [200], np.random.default_rng(1))
    np.testing.assert_allclose(auto(daily(counts)).r["A"].iloc[zeros + 3 :], 2, atol=0.25)


def test_the_days_before_the_start_serve_as_history():
    counts = daily(renewal([1.5] * 40 + [0.8] * 40, COVID, [100] * 25).round())
    fit = auto(counts, start=counts.index[75])
    assert fit.r.index[0] == counts.index[75]
    np.testing.assert_allclose(fit.r["A"], 0.8, atol=0.03)


def test_a_territory_with_a_handful_of_cases_stays_out_of_the_graph(triangles):
    few = np.zeros(len(triangles.counts))
    few[[5, 9, 30]] = 1
    fit, without = auto(triangles.counts.assign(few=few)), auto(triangles.counts)
    assert not fit.laplacian["few"].any()
    assert set(fit.flag["few"][fit.r["few"].notna()]) == {"few cases"}
    assert mrse(fit.r, without.r.iloc[1:]) < 0.2


def test_imported_cases_infect_but_are_not_explained():
    # 100 a day, of which 40 come from elsewhere.
    counts = daily([100] * 70)
    fit = auto(counts, imported=0.4 * counts)
    np.testing.assert_allclose(fit.r["A"][fit.flag["A"] != "early"], 0.6, atol=0.02)
    assert ((fit.lower < 0.6) & (fit.upper > 0.6)).all(axis=None)


@pytest.mark.parametrize(("interval", "rate"), [("covid-19", 0.04), ("influenza", -0.03)])
def test_weekly_totals_give_the_daily_r_of_euler_lotka(interval, rate):
    weights = epijoint.SerialInterval.named(interval).weights
    totals = (2000 * np.exp(rate * np.arange(98))).reshape(-1, 7).sum(axis=1).round()
    fit = auto(pd.Series(totals, pd.date_range("2021-01-03", periods=14, freq="7D")), interval)
    assert len(fit.r) == 98
    expected = 1 / (weights @ np.exp(-rate * np.arange(1, weights.size + 1)))
    np.testing.assert_allclose(fit.r, expected, atol=0.02)
    np.testing.assert_allclose(fit.growth_rate, rate, atol=0.004)


@pytest.mark.parametrize("first", [10, 20])
def test_a_file_that_begins_on_a_few_first_cases_shows_no_deflated_r(first):
    fit = auto(daily(renewal([2.0] * 50, COVID, [first]).round()))
    np.testing.assert_allclose(fit.r["A"].iloc[3:], 2, atol=0.3)


@pytest.mark.parametrize(("days", "value"), [(28, 0.0), (35, np.nan), (60, np.nan)])
def test_a_long_gap_makes_no_wave(days, value):
    counts = np.full(170, 100.0)
    counts[40 : 40 + days] = value
    assert (auto(daily(counts)).r["A"] - 1).abs().max() < 0.05


def test_a_fast_true_fall_at_the_end_is_believed():
    counts = [1, 3, 6, 25, 73, 222, 294, 258, 237, 191, 125, 69, 27, 11, 4]
    fit = auto(daily(counts), "influenza")
    assert fit.repairs.empty
    assert fit.latest.loc["A", "trend"] == "declining"


def test_cases_that_nothing_on_record_explains_get_no_r():
    fit = auto(daily([0] * 5 + [5] + [0] * 14 + [9] + [0] * 6))
    assert np.isnan(fit.r["A"].iloc[20])


def test_one_low_newest_report_among_large_counts_is_no_certain_fall():
    rng = np.random.default_rng(0)
    level = 40_000 * np.exp(np.cumsum(rng.normal(0, 0.01, 120)))
    counts = pd.Series(rng.poisson(level), pd.date_range("2021-01-01", periods=120))
    for kept in 0.97, 0.95, 0.93, 0.9, 0.8:
        dipped = counts * np.r_[np.ones(119), kept]
        fit = epijoint.estimate(dipped.round(), "covid-19")
        assert fit.upper.iloc[-1, 0] > 0.98 * fit.r.iloc[-3, 0]
