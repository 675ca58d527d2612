"""The joint posterior as a user meets it: a map as a prior, draws, and convergence."""

import json
import re
from itertools import pairwise

import networkx
import numpy as np
import pandas as pd
import pytest

import epijoint
from epijoint import ConvergenceWarning, InputError
from epijoint.metrics import mrse
from epijoint.pipeline import estimates


def fitted(counts, **options):
    return epijoint.estimate(counts, "covid-19", **{"resamples": 0} | options)


def sampled(seed, **options):
    return epijoint.simulate("sampled", seed=seed, first_counts=3, **options)


def true_map(drawn, names=None):
    """Join the territories of each true cluster, which may go by each other's `names`."""
    names, cluster = drawn.counts.columns if names is None else names, drawn.clusters.to_numpy()
    pairs = np.argwhere(np.triu(cluster[:, None] == cluster, 1) & (cluster > 0))
    return [(names[i], names[j]) for i, j in pairs]


def shares(fit):
    (note,) = (note for note in fit.notes if "learned graph" in note)
    return [int(share) for share in re.findall(r"(\d+)%", note)]


@pytest.fixture(scope="module")
def counts():
    return epijoint.simulate("sampled", seed=1, cluster_sizes=[3, 3, 2], days=84).counts


@pytest.fixture(scope="module")
def plain(counts):
    return fitted(counts)


@pytest.mark.parametrize("form", ["table", "file", "networkx", "flows", "geojson"])
def test_every_form_of_a_map_gives_the_same_r(counts, plain, form, tmp_path):
    names = list(counts)
    edges = list(pairwise(names))
    table = pd.DataFrame(edges, columns=["source", "target"])
    table.to_csv(tmp_path / "edges.csv", index=False)
    squares = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]],
            },
        }
        for x, name in enumerate(names)
    ]
    (tmp_path / "map.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": squares})
    )
    flows = 300 * np.eye(len(names), k=1) + 100 * np.eye(len(names), k=-1)
    given = {
        "table": table,
        "file": tmp_path / "edges.csv",
        "networkx": networkx.Graph(edges),
        "flows": pd.DataFrame(flows, names, names),
        "geojson": tmp_path / "map.json",
    }
    wanted = fitted(counts, neighbours=edges).r
    pd.testing.assert_frame_equal(fitted(counts, neighbours=given[form]).r, wanted, atol=1e-6)
    assert (wanted - plain.r).abs().max(axis=None) > 1e-3


def test_names_without_a_match_are_named(counts):
    *names, last = counts
    fit = fitted(counts, neighbours=list(pairwise([*names, "Atlantis"])))
    for name in "Atlantis", last:
        assert any(name in text and "neighbours" in text for text in fit.warnings)
    assert fit.r[last].notna().any()


def test_a_map_that_joins_nobody_changes_nothing(counts, plain):
    fit = fitted(counts, neighbours=[(counts.columns[0], "Atlantis")])
    pd.testing.assert_frame_equal(fit.r, plain.r)
    assert shares(fit)[0] == 0


@pytest.fixture(scope="module")
def with_maps():
    """The squared error and the map's share, without a map, with the true one and a wrong one."""
    rows = []
    for seed in range(6):
        drawn = sampled(seed)
        shuffled = np.random.default_rng(seed).permutation(drawn.counts.columns)
        maps = {"none": None, "right": true_map(drawn), "wrong": true_map(drawn, shuffled)}
        for name, edges in maps.items():
            fit = fitted(drawn.counts, neighbours=edges)
            rows.append((name, mrse(fit.r, drawn.r.iloc[21:]), shares(fit)[0] if edges else 0))
    return pd.DataFrame(rows, columns=["map", "error", "share"]).groupby("map").mean()


def test_the_right_map_beats_none_and_a_wrong_one(with_maps):
    assert with_maps["error"].idxmin() == "right"


def test_the_right_map_lowers_the_squared_error_by_a_tenth(with_maps):
    assert with_maps["error"]["right"] < 0.9 * with_maps["error"]["none"]


def test_a_wrong_map_costs_little(with_maps):
    assert with_maps["error"]["wrong"] < 1.04 * with_maps["error"]["none"]


def test_the_note_tells_a_right_map_from_a_wrong_one(with_maps):
    assert with_maps["share"]["right"] > 3 * with_maps["share"]["wrong"]


@pytest.fixture(scope="module", params=["daily", "weekly", "few cases"])
def with_draws(request, counts):
    weeks, few = counts.rolling(7).sum().iloc[6::7], sampled(1, days=84).counts
    return fitted({"daily": counts, "weekly": weeks, "few cases": few}[request.param], draws=400)


def test_95_percent_of_the_draws_lie_inside_the_intervals(with_draws):
    r = with_draws.draws.pivot(index=["date", "territory"], columns="draw", values="r")
    lower, upper = (x.stack().reindex(r.index) for x in (with_draws.lower, with_draws.upper))
    inside = (r.ge(lower, axis=0) & r.le(upper, axis=0))[lower.notna()].mean(axis=1)
    assert list(r.columns) == list(range(1, 401))
    assert inside.mean() == pytest.approx(0.95, abs=0.01)
    assert inside.groupby("date").mean().between(0.92, 0.98).all()


def test_the_forecasts_draws_have_its_quantiles(with_draws):
    keys = ["territory", "date"]
    bounds = with_draws.forecast.pivot(index=keys, columns="quantile", values="value")
    values = with_draws.forecast_draws.pivot(index=keys, columns="draw", values="value")
    for quantile in 0.025, 0.25, 0.5, 0.75, 0.975:
        # Counts tie, so a quantile lies between the shares below it and up to it.
        below = values.lt(bounds[quantile].round(), axis=0).mean(axis=None)
        up_to = values.le(bounds[quantile].round(), axis=0).mean(axis=None)
        assert below - 0.015 < quantile < up_to + 0.015


def test_summed_draws_agree_with_the_aggregates(with_draws):
    whole, draws = with_draws.aggregates.set_index("date").tail(56), with_draws.draws
    sums = draws.assign(phi=draws["infections"] / draws["r"]).groupby(["date", "draw"])
    sums = sums[["infections", "phi"]].sum().loc[whole.index]
    infections = sums["infections"].groupby("date").mean()
    np.testing.assert_allclose(infections, whole["infections"], rtol=0.03)
    r, width = (sums["infections"] / sums["phi"]).groupby("date"), whole["upper"] - whole["lower"]
    for name, quantile in ("lower", 0.025), ("r", 0.5), ("upper", 0.975):
        assert ((r.quantile(quantile) - whole[name]).abs() / width).mean() < 0.1

    weeks = with_draws.forecast_draws.groupby(["date", "draw"])["value"].sum().unstack()
    bounds = with_draws.aggregate_forecast.pivot(index="date", columns="quantile", values="value")
    for quantile in 0.1, 0.5, 0.9:
        below = weeks.le(bounds[quantile], axis=0).mean(axis=None)
        assert below == pytest.approx(quantile, abs=0.05)


def test_asking_for_draws_changes_no_estimate(counts, plain):
    assert plain.draws.empty
    assert plain.forecast_draws.empty
    pd.testing.assert_frame_equal(fitted(counts, draws=3).upper, plain.upper)


def test_more_draws_than_memory_holds_are_refused_before_the_fit(counts, monkeypatch):
    monkeypatch.setattr(estimates, "run", lambda *_: pytest.fail("The fit began."))
    with pytest.raises(InputError, match=r"GB.*Lower --draws"):
        fitted(counts, draws=10**10)


@pytest.mark.parametrize("options", [{"preset": "paper"}, {"method": "cori"}, {"method": "ml"}])
def test_only_the_default_has_draws(counts, options):
    with pytest.raises(InputError, match="draws"):
        fitted(counts, draws=10, **options)


def test_a_fit_out_of_budget_says_so_and_more_budget_changes_no_converged_one(counts, plain):
    with pytest.warns(ConvergenceWarning, match="--alternations"):
        short = fitted(counts, alternations=2)
    assert (short.converged, short.model["status"]) == (False, "out of budget")
    assert (plain.converged, plain.model["status"]) == (True, "converged")
    assert short.diagnostics["gap"].iloc[-1] > plain.diagnostics["gap"].iloc[-1]
    pd.testing.assert_frame_equal(fitted(counts, alternations=200).r, plain.r)


@pytest.mark.filterwarnings("ignore::epijoint.ConvergenceWarning")
@pytest.mark.parametrize("design", ["sampled", "clusters", "sparse"])
def test_the_objective_falls_as_the_loop_goes_on(design):
    counts = epijoint.simulate(design, seed=0).counts
    first, later, last = (fitted(counts, alternations=most).objective for most in (3, 7, None))
    assert first > later > last


@pytest.mark.parametrize("options", [{"seed": 7, "resamples": 4}, {"workers": 1}, {"workers": 2}])
def test_r_depends_on_neither_seed_nor_workers(counts, plain, options):
    fit = fitted(counts, **options)
    for name in "r", "lower", "upper":
        pd.testing.assert_frame_equal(getattr(fit, name), getattr(plain, name), check_exact=True)


def test_r_does_not_depend_on_the_order_of_columns_or_edges(counts):
    edges = list(pairwise(counts))
    turned = fitted(counts.iloc[:, ::-1], neighbours=[edge[::-1] for edge in edges[::-1]])
    pd.testing.assert_frame_equal(turned.r[list(counts)], fitted(counts, neighbours=edges).r)


def test_the_papers_start_suits_the_papers_simulations(triangles):
    first_weeks = triangles.r.iloc[:14]
    own, papers = (fitted(triangles.counts, outbreak_start=start) for start in (None, "paper"))
    assert papers.r.loc[first_weeks.index].notna().all(axis=None)
    assert mrse(papers.r, first_weeks) < mrse(own.r, first_weeks)
    assert mrse(papers.r, triangles.r) < 1.05 * mrse(own.r, triangles.r)
    assert (papers.r - own.r).iloc[50:].abs().mean(axis=None) < 0.01
