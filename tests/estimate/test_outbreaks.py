"""An outbreak never disappears, whatever the smoothing, the neighbours and the repairs say."""

import numpy as np
import pandas as pd
import pytest
from frames import daily, renewal

import epijoint
from epijoint.reading.weights import read_serial_interval

COVID = epijoint.SerialInterval.named("covid-19").weights


@pytest.fixture(scope="module")
def outbreak(shared_data):
    def fit(name, interval=None, **options):
        folder = shared_data / "outbreaks"
        interval = interval or read_serial_interval(folder / f"{name}_serial_interval.csv")
        return epijoint.estimate(epijoint.read_counts(folder / f"{name}.csv"), interval, **options)

    return fit


def test_cholera_in_sud_surges_among_all_ten_departements(outbreak):
    fit = outbreak("haiti_cholera", (5, 3), start="2016-06-01", end="2017-03-01")
    peak = fit.r["Sud"].idxmax()
    assert fit.r.shape[1] == 10
    assert pd.Timestamp("2016-09-28") <= peak <= pd.Timestamp("2016-10-15")
    assert fit.r.loc[peak, "Sud"] > 2
    assert fit.lower.loc[peak, "Sud"] > 1


def test_the_first_week_of_suds_surge_is_an_unconfirmed_jump(outbreak):
    fit = outbreak("haiti_cholera", (5, 3), start="2016-06-01", end="2016-10-08")
    assert fit.latest.loc["Sud", "flag"] == "unconfirmed jump"
    assert fit.latest.loc["Sud", "r"] > 1
    assert any("Sud" in warning and "backlog or an outbreak" in warning for warning in fit.warnings)
    assert fit.repaired["Sud"].iloc[-7:].sum() == pytest.approx(128)


def test_sars_peaks_above_seven(outbreak):
    assert outbreak("sars2003").r.max(axis=None) > 7


def test_smallpoxs_main_wave_has_an_r(outbreak):
    r = outbreak("smallpox1972").r.iloc[:, 0].reindex(pd.date_range("2001-01-30", periods=15))
    assert r.notna().all()
    assert r.max() > 2


def test_budapests_noisy_weeks_are_pooled_and_make_no_swings(outbreak):
    fit = outbreak("hungary_chickenpox", (14, 2.4), start="2013-08-01")
    assert "BUDAPEST" in {*fit.edges["source"], *fit.edges["target"]}
    change = np.diff(np.log(fit.r["BUDAPEST"].iloc[::7]))
    # A swing is a change from one week to the next that the week after takes back.
    undone = np.minimum(abs(change[1:]), abs(change[:-1]))[change[1:] * change[:-1] < 0]
    assert undone.max() < 0.1


def test_sao_paulos_incomplete_weeks_are_no_confident_collapse(shared_data):
    counts = epijoint.read_counts(shared_data / "outbreaks/infodengue_saopaulo.csv", count="casos")
    fit = epijoint.estimate(counts, "dengue")
    assert fit.latest["flag"].iloc[0] == "incomplete"
    assert fit.latest["upper"].iloc[0] > 0.7


def test_with_large_counts_a_step_stays_a_step():
    truth, weights = np.repeat([1.5, 0.7], [15, 25]), np.full(4, 0.25)
    counts = daily(renewal(truth, weights, [1000] * 4))
    fit = epijoint.estimate(counts, epijoint.SerialInterval.from_weights(weights))
    away = np.r_[5:14, 16:40]
    np.testing.assert_allclose(fit.r["A"].to_numpy()[-40:][away], truth[away], atol=0.07)
    assert fit.territories["dispersion"].iloc[0] < 5


def test_a_small_territorys_surge_is_found_in_nine_epidemics_of_ten():
    found = 0
    for seed in range(10):
        drawn = epijoint.simulate("surge", seed=seed)
        fit = epijoint.estimate(drawn.counts, "covid-19", resamples=0)
        found += fit.r.iloc[:, -1].max() >= 0.6 * 3
        assert fit.r.iloc[:, :-1].max(axis=None) < 1.3
    assert found >= 9


HOLIDAY = slice(60, 64)


def steady(r):
    """Twelve territories that share `r`, from 100 to 1,000 cases a day."""
    rng = np.random.default_rng(3)
    sizes = np.geomspace(100, 1000, 12)
    return daily({f"T{n:.0f}": renewal(r, COVID, [n] * 30, rng)[30:] for n in sizes})


@pytest.fixture(scope="module")
def usual():
    counts = steady(np.full(110, 1.03))
    dipped = counts.copy()
    dipped.iloc[HOLIDAY] = (dipped.iloc[HOLIDAY] * np.c_[[0.85, 0.6, 0.7, 0.8]]).round()
    return counts, dipped


def moved(usual, **options):
    plain, dipped = (epijoint.estimate(c, "covid-19", resamples=0, **options).r for c in usual)
    return (dipped - plain).abs().max(axis=None)


def test_in_hindsight_a_shared_dip_that_recovers_makes_no_wave(usual):
    assert moved(usual) <= 0.08


def test_in_real_time_a_calendar_keeps_a_holiday_from_making_a_decline(usual):
    days = usual[0].index[HOLIDAY]
    assert moved(usual, end=days[-1], holidays=days) <= 0.08


@pytest.mark.parametrize("calendar", [False, True])
def test_a_true_lockdown_on_a_holiday_is_found(calendar):
    counts = steady(np.repeat([1.03, 0.7], [HOLIDAY.start, 40]))
    days = counts.index[HOLIDAY]
    fit = epijoint.estimate(counts, "covid-19", resamples=0, holidays=days if calendar else None)
    np.testing.assert_allclose(fit.r.loc[days[0] - pd.Timedelta(days=5)], 1.03, atol=0.08)
    np.testing.assert_allclose(fit.r.loc[days[-1] + pd.Timedelta(days=2)], 0.7, atol=0.08)


def test_the_interval_covers_both_readings_of_a_doubtful_start():
    counts = daily([10, 0, 1, 4, 4, 1, 1, 0, 2, 0])
    day = counts.index[7], "A"
    new, old, undecided = (
        epijoint.estimate(counts, "sars", outbreak_start=start) for start in (True, False, None)
    )
    assert new.r.loc[day] > old.r.loc[day]
    assert new.lower.loc[day] < 2 < new.upper.loc[day]
    assert undecided.lower.loc[day] < old.r.loc[day]
    assert undecided.upper.loc[day] > max(new.r.loc[day], 2)


def test_short_outbreaks_from_ten_cases_are_covered_without_being_told():
    weights, covered = epijoint.SerialInterval.named("sars").weights, []
    rng = np.random.default_rng(0)
    for _ in range(20):
        latest = epijoint.estimate(daily(renewal([2] * 20, weights, [10], rng)), "sars").latest
        covered.append(latest.loc["A", "lower"] <= 2 <= latest.loc["A", "upper"])
    assert sum(covered) >= 18


def test_one_days_jump_at_the_end_is_covered_as_a_backlog_and_as_an_outbreak():
    counts = np.random.default_rng(1).poisson(20, 60)
    fit = epijoint.estimate(daily([*counts, 400]), "covid-19")
    latest = fit.latest.loc["A"]
    assert latest["flag"] == "unconfirmed jump"
    assert latest["lower"] < 1.1
    assert latest["upper"] > 2


def test_a_repair_that_changes_a_total_by_a_tenth_is_warned_of():
    counts = daily(dict(zip("AB", np.random.default_rng(2).poisson(50, (2, 60)), strict=True)))
    counts.iloc[20:35, 0] = np.nan
    (warning,) = [w for w in epijoint.estimate(counts, "covid-19").warnings if "a tenth" in w]
    assert "'A'" in warning
    assert "'B'" not in warning


def test_days_that_r_does_not_explain_are_flagged_and_warned_of():
    truth = np.repeat([1.0, 2.0, 0.5, 1.0], [40, 10, 10, 40])
    counts = daily(renewal(truth, COVID, [500] * 30, np.random.default_rng(4))[30:])
    stiff = epijoint.estimate(counts, "covid-19", lambda_time=1e9, dispersion=1)
    assert (stiff.flag["A"].loc[counts.index[42:58]] == "poor fit").mean() > 0.5
    assert any("poor fit" in warning for warning in stiff.warnings)
    free = epijoint.estimate(counts, "covid-19")
    assert not (free.flag == "poor fit").any(axis=None)
    assert not free.warnings


@pytest.mark.parametrize("others", [0, 10])
def test_an_outbreak_that_returns_after_months_without_cases_has_its_r(others):
    covered = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        first = rng.poisson(20 * np.exp(-np.arange(40) / 6))
        cases = np.r_[first, np.zeros(70), renewal([2] * 24, COVID, [3, 2, 3], rng)]
        steady = {f"T{k}": rng.poisson(30, cases.size) for k in range(others)}
        fit = epijoint.estimate(daily(steady | {"X": cases}), "covid-19", resamples=0)
        covered.append(((fit.lower["X"] < 2) & (fit.upper["X"] > 2)).tail(10))
    assert np.mean(covered) > 0.85


def test_a_feed_that_resumes_after_months_opens_no_jump_where_there_are_no_cases():
    rng, weeks = np.random.default_rng(0), np.arange(40)
    season = 2 + 80 * np.exp(-weeks / 4) + 60 * np.exp((weeks - 39) / 3)
    mean = np.outer(season, rng.uniform(0.2, 2, 12))
    counts = pd.DataFrame(
        1.0 * rng.poisson(mean), pd.date_range("2024-02-17", periods=40, freq="7D")
    )
    counts.iloc[13:, 0] = [np.nan] * 6 + [0] * 4 + [np.nan] * 11 + [0, 0, 0, 3, 29, 16]
    counts.iloc[:, 1:4] = rng.poisson(mean[:, 1:4] / 15)
    fit = epijoint.estimate(counts.add_prefix("T"), "influenza", resamples=0)
    assert fit.r.max(axis=None) < 2
    assert np.isfinite(fit.diagnostics["objective"]).all()


@pytest.mark.parametrize("delay", [None, (7, 3)])
def test_a_fall_within_a_long_gap_is_no_sharp_turn_at_its_edge(delay):
    mean = np.exp(1.5 + 2.3 * np.sin(2 * np.pi * np.arange(300) / 270))
    for seed in range(4):
        cases = 1.0 * np.random.default_rng(seed).poisson(mean)
        cases[70:200] = np.nan
        fit = epijoint.estimate(daily(cases), "covid-19", delay=delay)
        assert fit.r.min(axis=None) > 0.6


def test_holidays_may_come_from_a_generator():
    counts = daily(np.random.default_rng(0).poisson(200, 40))
    days = counts.index[-3:-1]
    listed, generated = (
        epijoint.estimate(counts, "covid-19", holidays=kind(days)) for kind in (list, iter)
    )
    assert generated.upper.equals(listed.upper)
    assert generated.forecast.equals(listed.forecast)


def test_imports_that_arrive_on_one_weekday_stay_imports():
    rng, cases = np.random.default_rng(0), [10.0] * 40
    imported = rng.poisson(35, 112) * (np.arange(112) % 7 == 3)
    for arrived in imported:
        cases.append(renewal([0.6], COVID, cases, rng)[-1] + arrived)
    fit = epijoint.estimate(daily(cases[40:]), "covid-19", imported=daily(imported))
    assert fit.r.iloc[21:].mean().item() == pytest.approx(0.6, abs=0.06)
