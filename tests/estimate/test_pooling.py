"""Pooling helps where territories agree, and leaves alone those that do not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from frames import daily, renewal

import epijoint

SAMPLES = Path(__file__).parent / "samples"


def sample(name):
    return epijoint.read_counts(SAMPLES / f"{name}.csv")


def fitted(counts, disease="covid-19", **options):
    return epijoint.estimate(counts, disease, resamples=0, **options)


def drawn(means, seed, weekly):
    """Return Poisson counts around a mapping of daily means."""
    rng = np.random.default_rng(seed)
    counts = daily({name: rng.poisson(mean) for name, mean in means.items()})
    return counts.rolling(7).sum().iloc[6::7] if weekly else counts


def wave(level, days=126, period=70, phase=0.0):
    return level * np.exp(np.sin(2 * np.pi * np.arange(days) / period + phase))


def misses(fit, r):
    return (fit.lower > r) | (fit.upper < r)


def season(disease, districts, first, weeks, seed, weekly, growth=1.35):
    """Return counts that grow from `first` cases a week in each district, and their R."""
    weights, rate = epijoint.SerialInterval.named(disease).weights, np.log(growth) / 7
    mean = first / 7 * np.exp(rate * (np.arange(7 * weeks) - 3))
    counts = drawn({f"D{number}": mean for number in range(districts)}, seed, weekly)
    return counts, 1 / (weights @ np.exp(-rate * np.arange(1, weights.size + 1)))


def test_a_season_that_begins_is_not_called_declining():
    fit = fitted(sample("season_begins"), "influenza")
    assert fit.r.loc["2031-10-25"].median() == pytest.approx(1.12, abs=0.05)
    assert fit.p_growing.loc["2031-10-25"].min() > 0.25


def test_a_season_that_begins_has_its_r_in_every_district():
    fit = fitted(sample("season_begins"), "influenza")
    assert not misses(fit, 1.12).loc["2031-10-25"].any()
    np.testing.assert_allclose(fit.r.loc["2031-10-25"], 1.12, atol=0.05)


def test_nor_is_it_called_declining_at_the_time():
    fit = fitted(sample("season_begins"), "influenza", end="2031-10-25")
    assert fit.r.iloc[-1].count() >= 10
    assert not fit.latest["trend"].str.contains("declining").any()
    assert not misses(fit, 1.12).iloc[-1].any()


SEASONS = [
    ("influenza", 20, 0.4, True),
    ("influenza", 20, 0.4, False),
    ("influenza", 8, 1, True),
    ("covid-19", 40, 0.4, True),
    ("covid-19", 12, 1, False),
]


@pytest.mark.parametrize("weeks", [5, 12], ids=["at the time", "in hindsight"])
@pytest.mark.parametrize(("disease", "districts", "first", "weekly"), SEASONS)
def test_other_seasons_that_begin_from_a_case_a_week(disease, districts, first, weekly, weeks):
    found = []
    for seed in range(16):
        counts, r = season(disease, districts, first, weeks, seed, weekly)
        fit = fitted(counts, disease)
        tables = {"r": fit.r, "missed": misses(fit, r), "p": fit.p_growing}
        found.append(pd.DataFrame({name: x.loc["2021-04-04"] for name, x in tables.items()}))
    found = pd.concat(found).dropna()
    assert len(found) > 8 * districts
    assert found["missed"].mean() < 0.1
    assert (found["p"] < 0.25).mean() < 0.05
    # The prior may hold R back, but not by half of its way from 1.
    assert np.log(found["r"]).mean() == pytest.approx(np.log(r), rel=0.5)


@pytest.mark.parametrize(
    ("name", "flat"),
    [("small_beside_big", ["A", "B", "C"]), ("two_territories_flat_and_wave", ["A"])],
)
def test_a_flat_territory_does_not_copy_the_wave_beside_it(name, flat):
    missed = misses(fitted(sample(name)), 1)
    assert not missed[flat].any(axis=None)
    assert missed.iloc[:, -1].mean() > 0.5


@pytest.mark.parametrize(
    ("disease", "levels", "cities", "weekly"),
    [
        ("covid-19", [1, 1, 2], 1, False),
        ("covid-19", [4], 1, True),
        ("covid-19", [10], 3, False),
        ("covid-19", [5], 15, False),
        ("influenza", [4], 1, False),
        ("influenza", [1, 3, 10], 1, True),
        ("measles", [2, 5], 1, True),
    ],
)
def test_other_flat_territories_beside_waves(disease, levels, cities, weekly):
    flat = {f"flat {k}": np.full(126, level) for k, level in enumerate(levels)}
    waves = {f"city {k}": wave(2000) for k in range(cities)}
    fits = (fitted(drawn(flat | waves, seed, weekly), disease) for seed in range(5))
    assert np.mean([misses(fit, 1)[list(flat)] for fit in fits]) < 0.05


@pytest.mark.parametrize(
    ("disease", "others", "own", "days"),
    [("covid-19", 0.75, 1.3, 21), ("influenza", 0.88, 1.14, 21), ("covid-19", 1, 2, 14)],
)
def test_a_small_territory_that_parts_from_many_is_not_drawn_along(disease, others, own, days):
    weights = epijoint.SerialInterval.named(disease).weights

    def means(r, level):
        return renewal([1] * (105 - days) + [r] * days, weights, [level] * 40)[40:]

    places = {f"T{k}": means(others, 300) for k in range(19)} | {"X": means(own, 10)}
    fits = [fitted(drawn(places, seed, weekly=False), disease) for seed in range(8)]
    trends = pd.Series([fit.latest.loc["X", "trend"] for fit in fits])
    assert not trends.str.contains("declining").any()
    assert trends.str.contains("growing").mean() > 0.5
    # The prior may hold R back, but not by half of its way from 1.
    assert np.log([fit.r["X"].iloc[-1] for fit in fits]).mean() > np.log(own) / 2


def test_an_unrelated_territory_barely_moves_the_others():
    counts = sample("one_unrelated_added")
    alone, beside = fitted(counts.drop(columns="X")).latest, fitted(counts).latest.drop("X")
    np.testing.assert_allclose(beside["r"], alone["r"], atol=0.05)


@pytest.mark.parametrize(
    ("disease", "size", "level", "weekly"),
    [("covid-19", 6, 7, False), ("covid-19", 16, 3, True), ("influenza", 6, 15, True)],
)
def test_other_unrelated_territories(disease, size, level, weekly):
    means = {f"T{k}": wave(level, period=90, phase=k % 2) for k in range(size)}
    moves = []
    for seed in range(4):
        counts = drawn(means | {"X": wave(3000, period=50, phase=seed)}, seed, weekly)
        alone, beside = fitted(counts.drop(columns="X"), disease), fitted(counts, disease)
        moves.append(((beside.r[list(means)] - alone.r) / (alone.upper - alone.lower)).abs())
    # A quarter of an interval is about one standard deviation.
    assert pd.concat(moves).mean(axis=None) < 0.125
    assert np.mean([move.iloc[-1] for move in moves]) < 0.125


@pytest.mark.parametrize("weekly", [True, False])
def test_a_low_completeness_keeps_nobody_out_of_the_graph(weekly):
    flat = drawn(dict.fromkeys("ABCD", np.full(84, 25)), 0, weekly=False)
    counts = sample("low_coverage_weeks") if weekly else flat
    fit = fitted(counts, "influenza", completeness=[0.4] * (len(counts) - 2) + [0.95] * 2)
    assert not any("too few cases" in text for text in [*fit.warnings, *fit.territories["note"]])
    assert {*fit.edges["source"], *fit.edges["target"]} == set(counts)


@pytest.mark.parametrize(("seed", "first"), [(1, 30), (2, 20)])
def test_many_territories_do_not_agree_on_a_past_that_nobody_saw(seed, first):
    r = epijoint.simulate("clusters", seed=seed, days=80).r.iloc[:, :1]
    epidemic = epijoint.simulate("clusters", r=r, cluster_sizes=1500)
    fit = fitted(epidemic.counts.iloc[first:])
    truth = epidemic.r.reindex(fit.r.index)
    assert fit.converged
    assert np.abs(np.log(fit.r / truth)).iloc[:7].mean(axis=None) < 0.05
    assert ((fit.lower <= truth) & (truth <= fit.upper)).iloc[:7].mean(axis=None) > 0.9


@pytest.mark.parametrize(("r", "level"), [(0.7, 3), (1.5, 200)])
def test_a_turn_of_all_after_a_long_calm_is_covered_within_a_week(r, level):
    weights = epijoint.SerialInterval.named("covid-19").weights
    means = renewal([1] * 119 + list(np.linspace(1, r, 8)[1:]), weights, [level] * 40)[40:]
    places = {f"T{k}": means for k in range(30)}
    last = pd.concat(fitted(drawn(places, seed, weekly=False)).latest for seed in range(4))
    assert ((last["lower"] < r) & (r < last["upper"])).mean() > 0.8


def test_a_release_of_cases_by_many_small_territories_is_no_tenfold_surge(shared_data):
    counts = epijoint.read_counts(shared_data / "outbreaks" / "jhu_measles_county.csv")
    for day in "2025-03-20", "2025-03-21":
        assert fitted(counts.loc[:day], "measles").latest["r"].median() < 3.5


def test_flat_territories_beside_one_wave_converge():
    means = {"A": np.full(126, 2), "B": np.full(126, 5), "city": wave(2000)}
    assert all(fitted(drawn(means, seed, weekly=True), "measles").converged for seed in range(20))


def test_a_season_that_grows_from_the_first_row_keeps_its_past(shared_data):
    counts = epijoint.read_counts(shared_data / "outbreaks" / "taiwan_dengue_weekly.csv")
    assert fitted(counts.iloc[595:607], "dengue").r.max(axis=None) < 5
