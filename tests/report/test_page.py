"""What the page, the notebook display and the graph files say, without a browser."""

import itertools
from dataclasses import replace

import networkx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import epijoint
from epijoint.report.bulletin import bulletin, standing
from epijoint.report.groups import axis_ranges, cluster_colours, make_groups, membership
from epijoint.report.layout import lay_out
from epijoint.report.overview import current, headline
from epijoint.report.page import render


def test_the_headline_counts_recent_estimates_without_totals(fit):
    assert headline(fit) == "Cases are growing or likely growing in 3 of 9 territories"
    r, territories = fit.r.copy(), fit.territories.copy()
    r.loc["2021-05-01":, "B1"] = np.nan
    territories.loc["B2", "note"] = "total"
    result = replace(fit, r=r, territories=territories)
    assert headline(result).endswith("in 1 of 7 territories with a recent estimate")
    summary = bulletin(result, standing(result, current(result)))
    assert sum(count for *_, count in summary.tally) == 8


def test_the_account_states_limits_and_failure_to_converge(fit):
    page = render(replace(fit, converged=False, warnings=["Mind the gap."]))
    for text in ("not transmission", "date of report", "had not converged", "Mind the gap."):
        assert text in page
    assert "λ<sub>T</sub> = 10, set beforehand" in page
    assert 'id="simulated"' not in page


def test_a_map_that_matches_nothing_costs_only_the_map(fit, boxes):
    page = render(fit, boxes(["Elsewhere"]))
    assert "There is no map" in page
    assert '<section id="map"' not in page


def test_a_loaded_result_gives_the_same_page(awkward, tmp_path):
    assert render(epijoint.load(awkward.save(tmp_path))) == render(awkward)


def test_a_cluster_that_holds_most_territories_is_split(fit):
    def labels(clusters):
        territories = fit.territories.assign(
            cluster=clusters, community=[1, 2, 2, 3, 3, 3, 4, 4, 5]
        )
        groups = make_groups(replace(fit, territories=territories))
        return {group.label: sorted(group.members) for group in groups}

    assert labels([1] * 6 + [2, 2, 0]) == {
        "1a": [3, 4, 5],
        "1b": [1, 2],
        "1c": [0],
        "2": [6, 7],
        "": [8],
    }
    assert list(labels([1, 1, 1, 2, 2, 2, 3, 3, 3])) == ["1", "2", "3"]


def test_many_phases_reuse_colours_but_never_side_by_side(fit):
    rows = [
        {"start": day, "end": day, "territory": name, "cluster": 1 + (k > 0) * (4 * phase + k)}
        for phase, day in enumerate(fit.r.index[:15])
        for k, name in enumerate(fit.r.columns[:5])
    ]
    table = pd.DataFrame(rows).assign(stability=1.0)
    colours = table["cluster"].map(cluster_colours(replace(fit, phase_clusters=table)))
    assert all(colours[first : first + 10].nunique() == 9 for first in range(0, 70, 5))


@pytest.mark.parametrize("aspect", [0.5, 2])
def test_the_layout_keeps_nodes_apart(fit, aspect):
    nodes, points = lay_out(fit, membership(make_groups(fit), 9)).arrange(aspect)
    assert sorted(nodes) == list(range(9))
    assert pdist(points).min() > 0.9


def test_a_thinned_graph_keeps_its_clusters_in_one_piece(counts):
    wide = counts.iloc[:, [0] * 40].set_axis([f"T{i}" for i in range(40)], axis=1)
    halves = [itertools.combinations(half, 2) for half in (wide.columns[:20], wide.columns[20:])]
    edges = pd.DataFrame([*halves[0], *halves[1], ("T19", "T39")], columns=["source", "target"])
    edges = edges.assign(weight=np.linspace(1, 0.1, len(edges)), stability=1.0, supported=True)
    result = replace(epijoint.estimate(wide, preset="paper", method="ml"), edges=edges)
    drawn = lay_out(result, np.zeros(40, dtype=int)).edges
    assert len(drawn) < len(edges) / 2
    assert networkx.is_connected(networkx.from_pandas_edgelist(drawn))


def test_an_erratic_isolated_territory_does_not_flatten_the_clusters(fit):
    territories = fit.territories.copy()
    territories.loc["A1", ["cluster", "community"]] = 0
    result = replace(fit, territories=territories, r=fit.r.assign(A1=fit.r["A1"] * 10))
    *clusters, isolated = axis_ranges(result, make_groups(result))
    assert len(set(clusters)) == 1
    assert clusters[0][1] < 2 < 9 < isolated[1]


def test_a_cluster_off_the_common_scale_still_shows(fit):
    r, flag = fit.r.copy(), fit.flag.copy()
    r.loc[:, fit.clusters == 2], flag.loc[:, fit.clusters == 2] = 0.0, "few cases"
    result = replace(fit, r=r, flag=flag)
    first, second, _ = axis_ranges(result, make_groups(result))
    assert second[0] < 0 < 0.5 < first[0]


def test_the_notebook_display_is_escaped_and_needs_no_script(awkward):
    shown = awkward._repr_html_()
    assert f"{awkward.latest['r'].iloc[0]:.2f}" in shown
    assert "&lt;/script&gt;" in shown
    assert "<script" not in shown


def test_graphml_reads_back_as_the_networkx_graph(awkward, tmp_path):
    graph = awkward.to_networkx()
    laplacian = networkx.laplacian_matrix(graph, list(awkward.r.columns)).toarray()
    np.testing.assert_allclose(laplacian, awkward.laplacian)
    assert dict(graph.nodes("cluster")) == awkward.clusters.to_dict()

    read = networkx.read_graphml(awkward.to_graphml(tmp_path / "graph.graphml"))
    spelled = networkx.relabel_nodes(graph, lambda name: name.replace("\x07", r"\x07"))
    assert dict(read.nodes(data=True)) == dict(spelled.nodes(data=True))
    assert read.adj == spelled.adj
