from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from epijoint import InputError, metrics, simulate
from epijoint.model.graph import unit_laplacian
from epijoint.simulation.epidemics import paper_design


def test_mrse_is_the_papers_scale_and_charges_for_silence():
    assert metrics.mrse([[1.1, 1.8]], [[1.0, 2.0]]) == pytest.approx(100)
    assert metrics.mrse([[np.nan]], [[2.0]]) == pytest.approx(2500)


def test_laplacian_error_is_relative_and_squared():
    truth = paper_design().laplacian
    assert metrics.laplacian_error(1.1 * truth, truth) == pytest.approx(0.01)


def test_edge_f1_counts_pairs():
    chain = unit_laplacian(np.eye(3, k=1) + np.eye(3, k=-1))
    triangle = unit_laplacian(1 - np.eye(3))
    assert metrics.edge_f1(triangle, chain) == pytest.approx(0.8)
    assert metrics.edge_f1(triangle, chain, threshold=0.6) == 0
    assert metrics.edge_f1(0 * chain, 0 * chain) == 1


def test_blurred_graph_of_the_paper():
    blurred = metrics.blurred_laplacian(paper_design().laplacian)
    assert np.trace(blurred) == pytest.approx(9)
    assert blurred[0, [1, 3]] == pytest.approx([-0.505 / 1.04, -0.005 / 1.04])
    np.testing.assert_allclose(blurred.sum(axis=1), 0, atol=1e-15)


@pytest.mark.parametrize("seed", range(5))
def test_rand_index_matches_the_pair_by_pair_formula(seed):
    first, second = np.random.default_rng(seed).integers(4, size=(2, 15))
    table = np.zeros((2, 2))
    for i, j in combinations(range(15), 2):
        table[int(first[i] == first[j] != 0), int(second[i] == second[j] != 0)] += 1
    (a, b), (c, d) = table
    expected = 2 * (a * d - b * c) / ((a + b) * (b + d) + (a + c) * (c + d))
    assert metrics.adjusted_rand_index(first, second) == pytest.approx(expected)


def test_isolated_territories_are_not_one_cluster():
    assert metrics.adjusted_rand_index([0, 0, 0], [0, 0, 0]) == 1
    assert metrics.adjusted_rand_index([0, 0, 2, 2], [5, 6, 1, 1]) == 1
    assert metrics.adjusted_rand_index([0, 0, 0], [1, 1, 1]) == 0


def test_tables_are_matched_by_label():
    truth = simulate()
    r, laplacian, clusters = truth.r, truth.laplacian, truth.clusters
    shuffled = laplacian.sample(frac=1, random_state=1).sample(frac=1, random_state=2, axis=1)
    assert metrics.mrse(1.1 * r.iloc[::-1, ::-1], r[21:]) == pytest.approx(100)
    assert metrics.laplacian_error(shuffled, laplacian) == 0
    assert metrics.edge_f1(laplacian, shuffled) == 1
    assert metrics.adjusted_rand_index(clusters[shuffled.index], clusters) == 1
    blurred = metrics.blurred_laplacian(shuffled)
    assert blurred.loc["A1", "A2"] == pytest.approx(-0.505 / 1.04)


@pytest.mark.parametrize(
    ("metric", "estimate", "truth", "message"),
    [
        (metrics.mrse, [[1, 1]], [[1]], "same territories and days"),
        (metrics.mrse, pd.Series({"a": 1}), pd.Series({"b": 1}), "Only one table has 'b'"),
        (metrics.mrse, pd.Series(1, ["a", "a"]), pd.Series({"a": 1}), "repeated"),
        (metrics.mrse, ["a"], [1], "numbers only"),
        (metrics.edge_f1, 1 - np.eye(2), np.zeros((2, 2)), "rows sum to 0"),
        (metrics.adjusted_rand_index, [np.nan], [1], "one cluster number"),
        (metrics.mrse, [[1]], [[0]], "above 0"),
        (metrics.laplacian_error, [[0]], [[0]], "with an edge"),
    ],
)
def test_undefined_comparisons_are_refused(metric, estimate, truth, message):
    with pytest.raises(InputError, match=message):
        metric(estimate, truth)
