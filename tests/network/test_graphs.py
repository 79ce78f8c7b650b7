"""A user's own graph: which of its edges are driven, and how fast."""

import networkx as nx
import pytest
from maps import KM, at

import network

STREET = {"highway": "residential"}


def square(direct, around=STREET):
    """From 1 to 3 by a `direct` edge of 2 km, or `around` by three that make 4 km."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, (east, north) in {1: (1, 0), 3: (3, 0), 11: (1, 1), 13: (3, 1)}.items():
        graph.add_node(node, x=east * KM, y=north * KM)
    edges = [(1, 3, direct), (1, 11, around), (11, 13, around), (13, 3, around)]
    for a, b, data in edges:
        graph.add_edge(a, b, **data)
        graph.add_edge(b, a, **data)
    return graph


@pytest.mark.parametrize("structure", ["bridge", "tunnel"])
@pytest.mark.parametrize(("osmid", "km"), [([1, 2], 0.4), ("[1, 2]", 0.4), (2, 0)])
def test_a_short_bridge_does_not_bar_stopping_along_a_merged_edge(structure, osmid, km):
    roads = network.load(square(STREET | {structure: "yes", "osmid": osmid}))
    travel = roads.travel_times([at(1), at(1.4)])
    assert travel.km[0, 1] == pytest.approx(km, abs=0.01)
