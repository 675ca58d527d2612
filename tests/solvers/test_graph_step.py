from unittest import mock

import numpy as np
import pytest
from reference import cvxopt_graph_step, random_problem

from epijoint.model.objective import Observations
from epijoint.paper.solvers import alternation
from epijoint.paper.solvers.alternation import fit_joint
from epijoint.paper.solvers.r_step import RStep
from epijoint.solvers import graph_step
from epijoint.solvers.graph_step import learn_graph


@pytest.mark.parametrize("seed", range(30))
def test_the_graph_is_cvxopts(seed):
    rng = np.random.default_rng(seed)
    r = rng.uniform(0.5, 1.5, (rng.integers(2, 16), rng.integers(3, 40)))
    ratio = 10 ** rng.uniform(-3, 3)
    step = learn_graph(r, ratio)
    assert step.solved
    np.testing.assert_allclose(step.graph.laplacian(), cvxopt_graph_step(r, ratio), atol=2e-5)
    assert step.graph.degree.sum() == pytest.approx(len(r), abs=1e-8)


def test_two_clear_groups_share_no_edge_at_all():
    r = np.repeat([[0.8] * 10, [1.3] * 10], 3, axis=0)
    laplacian = learn_graph(r, 10.0).graph.laplacian()
    assert not laplacian[:3, 3:].any()
    np.testing.assert_allclose(laplacian[:3, :3], 1.5 * np.eye(3) - 0.5, atol=1e-12)


def test_equal_curves_give_the_complete_graph():
    np.testing.assert_allclose(learn_graph(np.ones((7, 5)), 1.0).graph.weight, [1 / 6] * 21)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ratio", [1e-3, 0.05, 1.0, 30.0, 1e3])
def test_candidate_pairs_give_the_graph_of_all_pairs(ratio, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    noise = 0.05 * rng.lognormal(0, seed, (260, 1)) * rng.standard_normal((260, 12))
    r = rng.normal(1, 0.2, (8, 12))[rng.integers(8, size=260)] + noise
    by_candidates = learn_graph(r, ratio).graph
    from_another = learn_graph(r, ratio, learn_graph(r[::-1], ratio).graph).graph
    monkeypatch.setattr(graph_step, "_ALL_PAIRS", 260)
    expected = learn_graph(r, ratio).graph.laplacian()
    np.testing.assert_allclose(by_candidates.laplacian(), expected, atol=1e-9)
    np.testing.assert_allclose(from_another.laplacian(), expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_exact_alternations_never_raise_the_objective(seed):
    data, _, penalties = random_problem(seed)
    if len(data.z) == 1:
        data = Observations(np.vstack([data.z, data.z / 2]), np.vstack([data.a, data.a]))
    start = RStep(np.random.default_rng(seed).uniform(0.5, 1.5, data.z.shape))
    with mock.patch.object(alternation, "_LOOSEST", 0):
        history = fit_joint(data, penalties, start, 8).history
    assert all(record.solved for record in history)
    assert min(record.decrease for record in history) > -1e-8
