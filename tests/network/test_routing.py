import networkx as nx
import numpy as np
import pytest

import network
from network.basics import geodesy


def test_times_distances_and_paths_agree_with_networkx(town):
    graph = network.town()
    for *_, edge in graph.edges(data=True):
        edge["minutes"] = edge["length"] / 1000 / float(edge["maxspeed"]) * 60
    nodes = np.random.default_rng(0).choice(list(graph), 25, replace=False)
    travel = town.travel_times(
        [(graph.nodes[node]["y"], graph.nodes[node]["x"]) for node in nodes],
    )
    for row, node in enumerate(nodes):
        minutes = nx.single_source_dijkstra_path_length(graph, node, weight="minutes")
        assert travel.minutes[row] == pytest.approx(
            [minutes[other] for other in nodes],
            abs=2e-3,
        )
    legs = [(0, target) for target in range(25)]
    for leg, path in zip(legs, travel.paths(legs), strict=True):
        assert path[[0, -1]] == pytest.approx(travel.coordinates[list(leg)])
        assert geodesy.distance(path[:-1], path[1:]).sum() == pytest.approx(
            travel.km[leg],
            abs=0.01,
        )
    assert (travel.minutes != travel.minutes.T).any()
