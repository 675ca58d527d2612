"""The five methods under the paper's conventions, and what must not change their results."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from frames import daily, groups
from pandas.testing import assert_frame_equal
from scipy import special

import epijoint
from epijoint import ConvergenceWarning, SerialInterval

EDGES = [("A1", "A2", 0.5), ("A2", "A3", 2.0), ("B1", "C3", 0.25)]


def paper(counts, **options):
    return epijoint.estimate(counts, preset="paper", **options)


def test_the_objective_is_the_papers_formula(triangles):
    fit, weights = paper(triangles.counts), SerialInterval.named("covid-19").weights
    z, r, laplacian = triangles.counts.to_numpy(), fit.r.to_numpy(), fit.laplacian.to_numpy()
    lags = [weights[:day] / weights[:day].sum() for day in range(1, len(z))]
    phi = np.array([lag @ z[day::-1][: lag.size] for day, lag in enumerate(lags)])
    expected = (special.kl_div(z[1:], r * phi) / z[1:].std(axis=0)).sum()
    expected += 10 * np.abs(np.diff(r, 2, axis=0) / 4).sum()
    expected += 3 * np.trace(r @ laplacian @ r.T) + 2 * (laplacian**2).sum()
    assert fit.objective == pytest.approx(expected, rel=1e-10)
    assert np.trace(laplacian) == pytest.approx(9)
    assert groups(fit.clusters) == [{f"{letter}{i}" for i in "123"} for letter in "ABC"]


@pytest.mark.parametrize("preset", ["paper", "auto"])
def test_reordering_territories_and_shifting_dates_change_nothing(triangles, preset):
    counts = triangles.counts
    moved = counts.sample(frac=1, axis=1, random_state=0).shift(70, freq="D")
    first, second = (epijoint.estimate(c, "covid-19", preset=preset) for c in (counts, moved))
    assert list(second.r) == list(moved)
    np.testing.assert_array_equal(first.r, second.r[counts.columns])
    np.testing.assert_array_equal(first.upper, second.upper[counts.columns])
    assert_frame_equal(first.edges, second.edges)
    assert first.clusters.to_dict() == second.clusters.to_dict()


def test_scaling_counts_changes_nothing_under_the_papers_weights(triangles):
    scaled = triangles.counts * np.logspace(-1, 3, 9)
    assert_frame_equal(paper(scaled).r, paper(triangles.counts).r, atol=1e-5)


def test_the_counts_are_never_modified():
    counts = daily([30, -5, np.nan, 40] * 10)
    before = counts.copy()
    for preset in ("paper", "auto"):
        epijoint.estimate(counts, "covid-19", preset=preset)
    assert_frame_equal(counts, before)


def test_ml_is_cases_over_infectiousness():
    interval = SerialInterval.from_weights([1])
    fit = epijoint.estimate(daily([10, 20, 5, 0, 4]), interval, method="ml")
    np.testing.assert_allclose(fit.r["A"], [2, 0.25, 0, np.nan])


def test_joint_is_temporal_for_one_territory_and_without_pooling(triangles):
    temporal = paper(triangles.counts, method="temporal")
    unpooled = paper(triangles.counts, lambda_space=0)
    assert unpooled.edges.empty
    assert not unpooled.clusters.any()
    assert_frame_equal(unpooled.r, temporal.r)
    np.testing.assert_allclose(paper(triangles.counts["B2"]).r["B2"], temporal.r["B2"], atol=1e-6)


@pytest.mark.parametrize("preset", ["paper", "auto"])
def test_empty_territories_are_set_aside_before_the_trace_is_fixed(triangles, preset):
    counts = triangles.counts.assign(zero=0.0, missing=np.nan)
    fit = epijoint.estimate(counts, "covid-19", preset=preset)
    assert fit.r[["zero", "missing"]].isna().all(axis=None)
    assert fit.r[triangles.counts.columns].iloc[1:].notna().all(axis=None)
    assert np.trace(fit.laplacian) == pytest.approx(9)
    assert "'zero', 'missing'" in fit.warnings[0]


def test_a_constant_territory_is_ordinary_input(triangles):
    fit = paper(triangles.counts.assign(flat=50.0))
    np.testing.assert_allclose(fit.r["flat"], 1, atol=0.01)


def test_a_graph_means_the_same_in_every_form(triangles, tmp_path):
    table = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
    network = nx.from_pandas_edgelist(table, edge_attr=True)
    matrix = nx.to_pandas_adjacency(network).iloc[::-1]
    table.to_csv(tmp_path / "edges.csv", index=False)
    matrix.to_csv(tmp_path / "matrix.csv")
    first = paper(triangles.counts, method="fixed-graph", graph=EDGES)
    assert first.laplacian.loc["A2", "A2"] == 2.5
    files = tmp_path / "edges.csv", tmp_path / "matrix.csv"
    for graph in (table, network, matrix, first.laplacian, *files):
        assert_frame_equal(paper(triangles.counts, method="fixed-graph", graph=graph).r, first.r)


def test_a_strong_given_edge_makes_two_curves_one(triangles):
    fit = paper(triangles.counts, method="fixed-graph", graph=[("A1", "B1")], lambda_space=1e6)
    np.testing.assert_allclose(fit.r["A1"], fit.r["B1"], atol=1e-5)


def test_an_unsettled_fit_warns_and_says_how_far_off_it_is(triangles):
    with pytest.warns(ConvergenceWarning, match="still lowered J by"):
        fit = paper(triangles.counts, alternations=1)
    assert not fit.converged
    assert fit.diagnostics["decrease"].item() > 1e-5


def test_starting_from_a_solution_settles_at_once(triangles):
    first = paper(triangles.counts)
    again = paper(triangles.counts, initial_r=first.r)
    assert len(again.diagnostics) < len(first.diagnostics)
    assert again.objective == pytest.approx(first.objective, rel=1e-5)


def test_known_dispersions_become_the_weights(triangles):
    counts = triangles.counts[["A1"]]
    known = paper(counts, dispersion={"A1": counts["A1"].iloc[1:].std(ddof=0)})
    assert known.objective == pytest.approx(paper(counts).objective, rel=1e-8)
