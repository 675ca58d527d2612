"""The learned graph for other tools: NetworkX, and GraphML for Gephi or Cytoscape."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import escape

import pandas as pd

from epijoint.tables import Tables

if TYPE_CHECKING:
    import networkx

_NODE_KEYS = {"cluster": "long", "community": "long", "r": "double"}
_EDGE_KEYS = {"weight": "double", "stability": "double", "supported": "boolean"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ENTITIES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}


def to_networkx(result: Tables) -> networkx.Graph:
    """Return the graph, with every territory as a node. A value that is NaN is left out."""
    import networkx

    graph = networkx.Graph()
    for name, values in _nodes(result)[[*_NODE_KEYS]].to_dict("index").items():
        graph.add_node(name, **_known(values))
    for values in result.edges.to_dict("records"):
        graph.add_edge(values.pop("source"), values.pop("target"), **_known(values))
    return graph


def graphml(result: Tables) -> str:
    """Return the same graph as GraphML.

    Every save needs this, so it is written without the cost of importing NetworkX, whose writer
    also lets through characters that XML forbids.
    """
    ids = _identifiers(result.r.columns.tolist())
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
    ]
    for owner, keys in (("node", _NODE_KEYS), ("edge", _EDGE_KEYS)):
        lines += [
            f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
            for key, kind in keys.items()
        ]
    lines.append('<graph edgedefault="undirected">')
    for name, data in zip(ids.values(), _data(_nodes(result), _NODE_KEYS), strict=True):
        lines.append(f'<node id="{name}">{data}</node>')
    ends = result.edges["source"].tolist(), result.edges["target"].tolist()
    for source, target, data in zip(*ends, _data(result.edges, _EDGE_KEYS), strict=True):
        lines.append(f'<edge source="{ids[source]}" target="{ids[target]}">{data}</edge>')
    return "\n".join([*lines, "</graph>", "</graphml>", ""])


def _nodes(result: Tables) -> pd.DataFrame:
    return result.territories.assign(r=result.latest["r"])


def _known(values: dict[Any, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value == value}


def _data(table: pd.DataFrame, keys: dict[str, str]) -> list[str]:
    columns = (
        [f'<data key="{key}">{x}</data>' if x == x else "" for x in table[key].tolist()]
        for key in keys
    )
    return ["".join(row).lower() for row in zip(*columns, strict=True)]


def _identifiers(names: list[str]) -> dict[str, str]:
    """Spell out what XML cannot hold, and keep the names distinct."""
    taken, ids = set(names), {}
    for name in names:
        text = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], name)
        while text != name and text in taken:
            text += "'"
        taken.add(text)
        ids[name] = escape(text, _ENTITIES)
    return ids
