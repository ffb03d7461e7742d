"""Reads graph files with NetworkX or igraph, and prints what the library saw as JSON."""

import json
import sys
from collections.abc import Iterable, Mapping

Values = Mapping[str, object]


def items(all_values: Iterable[Values]) -> list[Values]:
    return [
        {"Caption": str(values.get("label", "")), "Columns": {name: str(value) for name, value in values.items()}}
        for values in all_values
    ]


def with_networkx(path: str) -> Values:
    import networkx

    graph = networkx.read_gexf(path) if path.endswith(".gexf") else networkx.read_graphml(path)
    return {
        "Nodes": items(values for _, values in graph.nodes(data=True)),
        "Edges": items(values for _, _, values in graph.edges(data=True)),
    }


def with_igraph(path: str) -> Values:
    import igraph

    graph = igraph.Graph.Read_GraphML(path)
    return {
        "Nodes": items(node.attributes() for node in graph.vs),
        "Edges": items(edge.attributes() for edge in graph.es),
    }


read = {"networkx": with_networkx, "igraph": with_igraph}[sys.argv[1]]
json.dump([read(path) for path in sys.argv[2:]], sys.stdout)
