import numpy as np
import pytest

from epijoint.inference.neighbours import along, held_out, sparse_graph
from epijoint.model.graph import Graph


@pytest.mark.parametrize(("size", "steps"), [(7, 2), (50, 2), (300, 4)])
def test_neighbourhoods_equal_those_of_dense_algebra(size, steps):
    rng = np.random.default_rng(size)
    source, target = np.nonzero(np.triu(rng.random((size, size)) < 4 / size, 1))
    graph = Graph(size, source, target, rng.random(source.size))
    step = graph.adjacency.toarray()

    def heaviest(weights):
        return weights * (weights >= np.sort(weights, axis=1)[:, [-min(size, 200)]])

    reach = step + 2 * step @ step
    for _ in range(steps - 2):
        reach = heaviest(reach) @ step
    np.fill_diagonal(reach, 0)
    found = along(graph, 10)[0].weights.toarray()
    for row, expected in zip(found, heaviest(reach), strict=True):
        top = np.sort(expected)[::-1][min(size // 20, np.count_nonzero(expected) // 3)]
        np.testing.assert_allclose(row, np.minimum(expected / (top or 1), 1), rtol=1e-5)


def test_the_noisiest_territory_has_neighbours_from_its_group():
    rng = np.random.default_rng(0)
    curves = np.repeat(rng.normal(size=(2, 80)), 40, axis=0) + 0.1 * rng.normal(size=(80, 80))
    curves[0] += rng.normal(size=80)
    ratio, graph = sparse_graph(curves, np.full(curves.shape, 0.01))
    assert graph.degree[0] == 0
    for stretch in held_out(curves, 0, ratio, graph, np.arange(80))[0]:
        weights = stretch.weights.toarray()[0]
        assert weights[1:40].sum() > 3
        assert weights[0] == weights[40:].sum() == 0
