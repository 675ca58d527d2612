import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from epijoint import InputError
from epijoint.reading.neighbours import as_neighbours

NAMES = ["A", "B", "C", "D"]
CHAIN = {("A", "B"): 1, ("B", "C"): 1, ("C", "D"): 1}


def edges(given, names=NAMES):
    graph, _ = as_neighbours(io.StringIO(given) if isinstance(given, str) else given, names)
    ends = zip(graph.source, graph.target, graph.weight, strict=True)
    return {(names[i], names[j]): pytest.approx(weight) for i, j, weight in ends}


def squares(corners, gap=0.0):
    def feature(name, x, y):
        ring = [[x, y], [x + 1 - gap, y], [x + 1 - gap, y + 1 - gap], [x, y + 1 - gap]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}

    return {"type": "FeatureCollection", "features": [feature(*corner) for corner in corners]}


@pytest.mark.parametrize(
    "given",
    [
        list(CHAIN),
        [*CHAIN, ("B", "A"), ("a", "a")],
        nx.path_graph(NAMES),
        nx.path_graph(NAMES).to_directed(),
        {"A": ["B"], "C": ["B", "D"]},
        pd.DataFrame(list(CHAIN)),
        nx.to_pandas_adjacency(nx.path_graph(NAMES)),
        nx.to_pandas_adjacency(nx.path_graph(NAMES)).reset_index(),
        pd.DataFrame(nx.laplacian_matrix(nx.path_graph(4)).toarray(), NAMES, NAMES),
        "A,B\nB,C\nC,D\n",
        "A,B\nB.,C\nC,D\n",
        ",from,to\n0,A,B\n1,B,C\n2,C,D\n",
        "Land borders\n\nfrom;to\nA;B\nB;C\nC;D\n",
        ",source,target,weight,stability\n0,A,B,2,0.1\n1,B,C,2,0.5\n2,C,D,2,0.9\n",
        ",A,B,C,D\nA,,1,,\nB,1,,1,\nC,,1,,1\nD,,,1,\n",
        squares([("A", 0, 0), ("B", 1, 0), ("C", 2, 0), ("D", 3, 0), ("Elsewhere", 4, 0)]),
        json.dumps(squares([("a", 0, 0), ("b", 1, 0), ("c", 2, 0), ("d", 3, 0)])),
    ],
)
def test_every_form_gives_the_same_chain(given):
    assert edges(given) == CHAIN


def test_flows_are_added_over_both_directions_in_any_unit():
    flows = pd.DataFrame([[900, 30, 0], [10, 900, 0], [0, 120, 900]], list("ABC"), list("ABC"))
    expected = {("A", "B"): 0.5, ("B", "C"): 1.5}
    assert edges(flows) == edges(1e6 * flows.T[::-1]) == edges(flows.to_csv()) == expected
    assert edges(flows.stack().reset_index()) == expected


@pytest.mark.parametrize(
    "text", [",1,2,6\n1,0,3,0\n2,1,0,2\n6,0,0,0\n", "1,2,4\n2,6,2\n", "n,to,from\n4,1,2\n2,2,6\n"]
)
def test_codes_are_told_from_weights(text):
    assert edges(text, ["01", "02", "06"]) == {("01", "02"): 4 / 3, ("02", "06"): 2 / 3}


def test_dense_flows_keep_each_territorys_strongest():
    names = [f"T{k}" for k in range(200)]
    flows = np.random.default_rng(0).lognormal(size=(200, 200)) * (1 - np.eye(200))
    flows[0] = flows[:, 0] = flows[0] / 1e6
    graph, _ = as_neighbours(pd.DataFrame(flows, names, names), names)
    kept = graph.adjacency.toarray() > 0
    assert np.take_along_axis(kept, np.argsort(flows + flows.T)[:, -20:], axis=1).all()
    assert len(graph.weight) <= 20 * 200


@pytest.mark.parametrize("gap", [0, 0.004, -0.004])
def test_slivers_are_bridged_and_a_corner_is_no_border(gap):
    block = squares([("A", 0, 0), ("B", 1, 0), ("C", 0, 1), ("D", 1, 1)], gap)
    assert set(edges(block)) == {("A", "B"), ("A", "C"), ("B", "D"), ("C", "D")}


def test_a_territory_may_be_several_features_and_an_island_has_no_neighbour():
    drawn = squares([("A", 0, 0), ("B", 1, 0), ("B", 2, 0), ("C", 3, 0), ("D", 4.2, 0)])
    assert set(edges(drawn)) == {("A", "B"), ("B", "C")}
    assert as_neighbours(drawn, NAMES)[1] == []


def test_unmatched_names_are_named_from_both_sides():
    _, warnings = as_neighbours([("A", "B"), ("B", "Atlantis"), ("B", "C")], NAMES)
    assert ["'Atlantis'" in warnings[0], "'D'" in warnings[1]] == [True, True]
    _, warnings = as_neighbours(squares([("A", 0, 0), ("B", 5, 0)]), NAMES)
    assert ["'C', 'D'" in warnings[0], "join no two" in warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([("X", "Y")], "No name is that of a territory"),
        (",X,Y\nX,0,1\nY,1,0\n", "No name is that of a territory"),
        (squares([("X", 0, 0)]), "No feature has the name or code.*'X'"),
        ([("A", "B", -1)], "from 'A' to 'B' is -1"),
        (",A,B\nA,0,many\nB,1,0\n", "'many' is not a number"),
        ("from,to,distance_km\nA,B,10\nB,C,300\n", "larger for closer"),
        (np.eye(4), "no names"),
        (NAMES, "cannot be read"),
        ([], "cannot be read"),
        (3, "cannot be read"),
        ("name\nA\nB\n", "one column"),
        ("from,to,trips\nA,B,4\nB,C,\nC,D,2\n", "Line 3 has no weight"),
        ("A,B,C\nB,A,D\n", "More than two columns"),
        ('{"type": "Topology"}', "TopoJSON"),
    ],
)
def test_refusals_name_the_cause(given, message):
    with pytest.raises(InputError, match=f"^In the neighbours: .*{message}"):
        edges(given)


def test_french_borders_agree_with_the_published_list(shared_data):
    listed = shared_data / "boundaries" / "france_departements_edges.csv"
    names = sorted(set(pd.read_csv(listed, dtype=str).to_numpy().ravel()))
    drawn = edges(shared_data / "boundaries" / "geo_france_departements.geojson", names)
    # At this scale, the Var and the Vaucluse meet at a corner.
    assert drawn.keys() ^ edges(listed, names).keys() == {("83", "84")}
