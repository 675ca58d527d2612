"""The paper's 39 countries, and values from R's EpiEstim."""

import numpy as np
import pandas as pd
import pytest
from frames import daily, groups

import epijoint
from epijoint.solvers.graph_step import learn_graph

CLUSTERS = [
    "Bosnia and Herzegovina, Bulgaria, Croatia, Denmark, France, Germany, Italy, Lithuania, "
    "North Macedonia, Poland, Slovenia, Switzerland, Luxembourg",
    "Austria, Greece, Hungary, Kosovo, Norway, Portugal, Spain, Sweden, Algeria",
    "Belgium, Czechia, Netherlands, Slovakia, United Kingdom, Tunisia",
    "Belarus, Moldova, Romania, Ukraine, Libya, Morocco",
]
# EpiEstim 2.2.4, estimate_R with the COVID-19 weights: window, day, mean, 2.5% and 97.5%.
EPIESTIM = [
    (7, 32, 1.23979487739, 1.13232932607, 1.35206248425),
    (7, 39, 1.20346124738, 1.10853566473, 1.30223075439),
    (7, 45, 1.16351483418, 1.07700630938, 1.25331755328),
    (3, 28, 1.29352214911, 1.12169197961, 1.47741861032),
    (3, 35, 1.27396097366, 1.12180345747, 1.43565439884),
    (3, 45, 1.13956333546, 1.01301196446, 1.27345536281),
]


@pytest.fixture(scope="module")
def published(shared_data):
    return pd.read_csv(shared_data / "paper/covid39_published_r.csv", index_col=0, parse_dates=True)


@pytest.fixture(scope="module")
def countries(shared_data, published):
    counts = epijoint.read_counts(shared_data / "surveillance/jhu_global_confirmed.csv")
    window = {"start": "2020-09-01", "end": "2021-01-01"}
    return epijoint.estimate(counts[published.columns], preset="paper", **window)


def test_the_objective_is_reached_and_the_fit_converges(countries):
    assert 725 < countries.objective <= 725.10
    assert countries.converged
    assert countries.diagnostics["gap"].iloc[-1] <= 1e-8


def test_r_is_the_published_one_but_for_luxembourg(countries, published):
    assert countries.r.shape == published.shape
    difference = (countries.r - published).drop(columns="Luxembourg").to_numpy()
    assert np.abs(difference).max() < 0.03


def test_the_clusters_are_the_published_ones(countries):
    found, expected = groups(countries.clusters), [set(text.split(", ")) for text in CLUSTERS]
    assert found[:2] == expected[:2]
    assert found[2:] in (expected[2:], expected[:1:-1])


def test_the_published_r_gives_the_published_laplacian(shared_data, published):
    expected = pd.read_csv(shared_data / "paper/covid39_published_laplacian.csv", index_col=0)
    laplacian = learn_graph(published.to_numpy().T, 3 / 2).graph.laplacian()
    names = published.columns
    np.testing.assert_allclose(laplacian, expected.loc[names, names], atol=1e-6)


@pytest.mark.parametrize(("window", "day", "mean", "lower", "upper"), EPIESTIM)
def test_cori_matches_epiestim(window, day, mean, lower, upper):
    days = np.arange(1, 46)
    counts = daily(7 * days**2 % 31 + 2 * days)
    fit = epijoint.estimate(counts, "covid-19", method="cori", window=window)
    found = [table.loc[counts.index[day - 1], "A"] for table in (fit.r, fit.lower, fit.upper)]
    np.testing.assert_allclose(found, [mean, lower, upper], rtol=1e-9)
