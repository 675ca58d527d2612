from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from frames import daily
from signal_samples import epidemic, signal

import epijoint
from epijoint import Delay, InputError, Signal
from epijoint.model.reporting import lagged_sum
from epijoint.signals.drift import shared_drift

HERE = Path(__file__).parent
LEVELS = ("rate", "share", "concentration")
INFECTIONS, R = epidemic(0)


def estimate(first, interval="omicron", **options):
    return epijoint.estimate(first, interval, resamples=0, **options)


def error(fit):
    return np.nanmean(np.abs(np.log(fit.r / R).iloc[21:]))


def test_samples_that_triple_are_growth():
    fit = estimate(epijoint.read_signal(HERE / "samples_on_odd_days.csv", "concentration"))
    assert (fit.r.loc[["2025-11-05", "2025-11-08"]] > 1).all(axis=None)
    assert fit.warnings == []


def test_a_peaked_share_does_not_follow_the_growing_ones():
    latest = estimate(
        epijoint.read_signal(HERE / "percent_of_visits.csv", "share"), "influenza"
    ).latest
    assert latest.loc["Peaked", "r"] < 1
    assert set(latest["trend"].drop("Peaked")) == {"growing"}


def test_a_non_detect_is_fitted_below_its_limit_and_above_zero():
    fit = estimate(epijoint.read_signal(HERE / "below_detection.csv", "concentration"))
    assert fit.signals.query("observed == 0")["fitted"].between(100, 957).tolist() == [True] * 5
    assert any("limit of detection" in note for note in fit.notes)


def test_a_plant_that_never_detects_anything_does_not_grow_with_the_others():
    rng, level = np.random.default_rng(0), 100 * np.exp(np.arange(90) / 25)
    plants = {name: level * rng.lognormal(0, 0.3, 90) for name in "ABCDE"} | {"X": 0 * level}
    fit = estimate(Signal(daily(plants).iloc[::3], "concentration", detection_limit=50))
    assert fit.r["X"].isna().all()
    assert (fit.latest["r"].drop("X") > 1).all()


@pytest.mark.parametrize("cases", [10, 100])
def test_the_noise_in_means_of_seven_days_makes_no_waves(cases):
    counts = daily(dict(enumerate(np.random.default_rng(0).poisson(cases, (6, 140)))))
    fit = estimate(Signal(counts.rolling(7).mean().dropna(), "rate"))
    assert ((fit.lower < 1) & (fit.upper > 1)).mean(axis=None) > 0.95
    assert fit.r.index[-1] == counts.index[-1]
    assert any("over seven days" in note for note in fit.notes)
    assert len(Signal(counts, "rate").table) == len(counts)


def test_sums_of_seven_days_that_are_given_as_counts_are_warned_of():
    counts = daily(dict(enumerate(np.random.default_rng(0).poisson(30, (6, 140)))))
    assert any("--kind rate" in text for text in estimate(counts.rolling(7).sum()).warnings)
    assert not any("--kind" in text for text in estimate(counts).warnings)


@pytest.mark.parametrize("kind", LEVELS)
def test_each_kind_finds_r_and_answers_in_its_own_unit(kind, tmp_path):
    given = signal(kind, INFECTIONS, 0)
    fit = estimate(given, draws=100)
    assert error(fit) < 0.06
    rows = fit.signals.dropna()
    assert len(fit.signals) == given.table.count().sum()
    assert rows["observed"].between(rows["lower"], rows["upper"]).mean() > 0.9
    assert rows["fitted"].sum() == pytest.approx(rows["observed"].sum(), rel=0.1)
    last = rows.groupby("territory").tail(2)["fitted"].mean()
    coming = fit.forecast.query("horizon == 1 and quantile == 0.5")["value"].mean()
    together = fit.aggregate_forecast.query("horizon == 1 and quantile == 0.5")["value"].item()
    assert coming == pytest.approx(last, rel=0.5)
    assert together == pytest.approx(coming, rel=0.2)
    assert fit.draws["infections"].mean() == pytest.approx(np.nanmean(fit.infections), rel=0.1)
    fit.save(tmp_path / "result")
    pd.testing.assert_frame_equal(
        epijoint.load(tmp_path / "result").signals, fit.signals, rtol=1e-4
    )


@pytest.mark.parametrize("kind", ["rate", "concentration"])
def test_the_unit_changes_nothing_but_the_unit(kind):
    table, counts = signal(kind, INFECTIONS, 0).table, signal("count", INFECTIONS, 0)
    one, other = (estimate(Signal(k * table, kind)) for k in (1, 1e5))
    pd.testing.assert_frame_equal(one.r, other.r, rtol=0, atol=1e-6)
    np.testing.assert_allclose(1e5 * one.forecast["value"], other.forecast["value"])
    one, other = (estimate(counts, signals={"x": Signal(k * table, kind)}) for k in (1, 1e-5))
    pd.testing.assert_frame_equal(one.r, other.r, rtol=0, atol=1e-6)


def test_a_flow_makes_loads():
    given = signal("concentration", INFECTIONS, 0)
    limit = given.detection_limit * given.flow
    loads = Signal(given.table * given.flow, "concentration", detection_limit=limit)
    pd.testing.assert_frame_equal(estimate(given).r, estimate(loads).r, rtol=0, atol=1e-6)


@pytest.mark.parametrize("factor", [0.01, 30, 1000])
@pytest.mark.parametrize("place", [0, 20, -1])
def test_a_wild_sample_moves_r_little(place, factor):
    table = signal("concentration", INFECTIONS, 0).table.iloc[:, :1]
    wild = table.copy()
    wild.loc[table[table > 0].dropna().index[place]] *= factor
    clean, spoilt = (estimate(Signal(x, "concentration")) for x in (table, wild))
    assert np.nanmax(np.abs(spoilt.r - clean.r)) < 0.1
    assert any("newest sample" in text for text in spoilt.warnings) == (place == -1)


def test_few_plants_sampled_on_different_days_keep_their_noise():
    infections, r = epidemic(0, (2, 2), 84)
    delay = Delay.named("covid-19-shedding")
    infections[:] = lagged_sum(infections.to_numpy().T, delay.weights).T
    fit = estimate(signal("concentration", infections, 0), delay=delay)
    assert fit.converged
    assert ((fit.lower <= r) & (r <= fit.upper)).mean(axis=None) > 0.85
    # The truth is 1.8, and a fit that passes through every sample has 1.
    reach = (
        (fit.signals["upper"] / fit.signals["fitted"]).groupby(fit.signals["territory"]).median()
    )
    assert reach.min() > 1.2
    assert reach.median() > 1.5


def test_three_of_ten_count_for_less_than_three_hundred_of_a_thousand():
    weeks = pd.date_range("2025-01-04", periods=15, freq="7D")
    shares = pd.Series([0.1] * 14 + [0.3], weeks)
    totals = (pd.Series([1000] * 14 + [last], weeks) for last in (10, 1000))
    few, many = (estimate(Signal(shares, "share", total=x)).latest["r"].item() for x in totals)
    assert few < 1.05 < 1.2 < many


def test_a_second_signal_helps_with_its_own_delay_dates_and_territories():
    counts, delay = signal("count", INFECTIONS, 0).table, Delay.from_mean_sd(8, 4)
    late = INFECTIONS.copy()
    late[:] = lagged_sum(INFECTIONS.to_numpy().T, delay.weights).T
    rates = signal("rate", late.iloc[10:-3, 1:], 0).table.assign(Elsewhere=1.0)
    fit = estimate(counts, signals={"late": Signal(rates, "rate", delay)})
    assert error(fit) < error(estimate(counts, signals={"late": Signal(rates, "rate")}))
    assert error(fit) < error(estimate(counts))
    assert fit.settings["signals"] == {"count": "count", "late": "rate"}
    assert any("'Elsewhere'" in warning for warning in fit.warnings)
    assert not any("disagrees" in warning for warning in fit.warnings)


@pytest.mark.parametrize("columns", [1, 6])
def test_a_contrary_signal_is_named_and_counts_for_little(columns):
    counts = signal("count", 5 * INFECTIONS.iloc[:, :columns], 0)
    fit = estimate(
        counts, signals={"upside down": signal("rate", 1 / INFECTIONS.iloc[:, :columns], 0)}
    )
    assert [warning[:24] for warning in fit.warnings] == ["The signal 'upside down'"]
    assert error(fit) < 1.15 * error(estimate(counts))


def test_nothing_after_the_end_is_looked_at():
    first, second = signal("rate", INFECTIONS, 0), signal("concentration", INFECTIONS, 0)
    end = first.table.index[-5]
    whole = estimate(first, signals={"x": second}, end=end)
    cut = estimate(first.until(end), signals={"x": second.until(end)})
    pd.testing.assert_frame_equal(whole.r, cut.r, rtol=0, atol=1e-6)


def test_a_shared_drift_is_found_and_none_is_invented():
    rng = np.random.default_rng(0)
    mean = 20 * INFECTIONS.to_numpy().T
    drift = np.sin(np.arange(mean.shape[1]) / 20) / 5
    first, further = rng.poisson(mean) * 1.0, rng.poisson(mean * np.exp(drift)) * 1.0
    found, walk = shared_drift(first, further)
    assert np.abs(found - drift + drift.mean()).mean() < 0.04
    found, least = shared_drift(first, rng.poisson(mean) * 1.0)
    assert np.abs(found).max() < 0.03
    assert least < walk / 5


RATES = signal("rate", INFECTIONS, 0).table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signals": {"x": Signal(RATES.shift(900, "D"), "rate")}}, "'x' has no date in common"),
        (
            {"signals": {"x": Signal(RATES.add_prefix("Z"), "rate")}},
            "'x' has no territory in common",
        ),
        ({"signals": {"x": RATES}}, "Say what kind it is"),
        ({"signals": [Signal(RATES, "rate")]}, "maps a name to a Signal"),
        ({"method": "cori"}, "needs the default's model"),
        ({"dispersion": 2}, "is for counts"),
        ({"delay": "rsv"}, "has its own delay"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        estimate(Signal(RATES, "rate", "covid-19"), **options)


@pytest.mark.parametrize("kind", ["rate", "share"])
@pytest.mark.parametrize("seed", range(3))
def test_a_rate_of_few_cases_gives_the_r_of_those_cases(kind, seed):
    mean = np.outer(np.exp(2 * np.sin(np.arange(200) / 30)), [0.05, 0.2, 0.5, 1, 3])
    counts = pd.DataFrame(
        np.random.default_rng(seed).poisson(mean), pd.date_range("2022-01-03", periods=200)
    ).add_prefix("T")
    counted, scaled = (
        epijoint.estimate(x, "covid-19", resamples=0)
        for x in (counts, epijoint.Signal(counts / [370, 410, 900, 550, 1200], kind))
    )
    assert np.log(scaled.r / counted.r).abs().max(axis=None) < 0.1
    assert (scaled.flag == "few cases").sum().sum() > 0.9 * (
        counted.flag == "few cases"
    ).sum().sum()


def test_a_rounded_mean_that_dies_out_keeps_its_zeros():
    means = np.round(300 * np.exp(-np.arange(90) / 9))
    fit = estimate(Signal(daily(means), "rate"), "covid-19")
    assert not (fit.flag == "no report").any(axis=None)


@pytest.mark.parametrize("closed", [[40, 41, 90], np.s_[5::7]])
def test_zeros_among_large_rates_are_days_without_a_report(closed):
    cases = np.random.default_rng(0).poisson(500 * np.exp(np.sin(np.arange(140) / 20)))
    whole = estimate(daily(cases), "covid-19")
    cases[closed] = 0
    fit = estimate(Signal(daily(cases) / 37, "rate"), "covid-19")
    assert not (fit.flag == "few cases").any(axis=None)
    assert any("for missing reports" in note for note in fit.notes)
    assert (fit.r - whole.r).abs().max().item() < 0.05
