"""A user's own graph: which of its edges are driven, and how fast."""

import math

import networkx as nx
import pytest
from maps import KM, at, osm

import network
from network import InputError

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


def across(source):
    travel = network.load(source).travel_times([at(1), at(3)])
    return round(travel.km[0, 1], 2), round(travel.minutes[0, 1], 2)


def from_xml(folder, text, **options):
    import osmnx

    (folder / "map.osm").write_text(text)
    return osmnx.graph_from_xml(folder / "map.osm", **options)


@pytest.mark.parametrize("structure", ["bridge", "tunnel"])
@pytest.mark.parametrize(("osmid", "km"), [([1, 2], 0.4), ("[1, 2]", 0.4), (2, 0)])
def test_a_short_bridge_does_not_bar_stopping_along_a_merged_edge(structure, osmid, km):
    roads = network.load(square(STREET | {structure: "yes", "osmid": osmid}))
    travel = roads.travel_times([at(1), at(1.4)])
    assert travel.km[0, 1] == pytest.approx(km, abs=0.01)


def test_an_edge_with_no_highway_tag_is_no_road(caplog):
    assert across(square({}))[0] == 4
    assert (
        "Of the graph's 8 edges, some are left out for having no highway tag: 2."
        in caplog.text
    )


def test_a_graph_with_no_highway_tag_at_all_is_all_roads(caplog):
    assert across(square({}, around={}))[0] == 2
    assert "left out" not in caplog.text


def test_a_footway_is_counted_as_left_out(caplog):
    assert across(square({"highway": "footway"}))[0] == 4
    assert "no road for cars: 2." in caplog.text


@pytest.mark.parametrize(
    "closure",
    [
        {"travel_time": math.inf},
        {"travel_time": "inf", "speed_kph": "30"},
        {"speed_kph": 0},
        {"speed_kph": "0.0", "travel_time": 60},
        {"speed_kph": "[30.0, 0.0]"},
    ],
)
def test_an_endless_time_or_no_speed_closes_an_edge(tmp_path, caplog, closure):
    graph = square(STREET | closure)
    nx.write_graphml(graph, tmp_path / "map.graphml")
    assert across(graph)[0] == across(tmp_path / "map.graphml")[0] == 4
    assert "speed_kph of 0: 2;" in caplog.text


def test_an_edge_may_be_closed_one_way():
    graph = square(STREET)
    graph.edges[1, 3, 0]["travel_time"] = math.inf
    km = network.load(graph).travel_times([at(1), at(3)]).km
    assert (km[0, 1], km[1, 0]) == pytest.approx((4, 2), abs=0.01)


def test_a_time_counts_without_a_length():
    assert across(square(STREET | {"travel_time": 90})) == (2, 1.5)


@pytest.mark.parametrize("seconds", [0, -5, 1, "soon", math.nan])
def test_an_edge_with_no_usable_time_is_timed_anew_and_counted(caplog, seconds):
    direct = STREET | {"maxspeed": "60", "travel_time": seconds}
    assert across(square(direct, STREET | {"travel_time": 600})) == (2, 2)
    assert "usable travel_time or speed_kph: 2." in caplog.text


def test_a_one_way_street_with_no_direction_is_refused():
    with pytest.raises(InputError, match="between 1 and 3 is one-way"):
        network.load(square(STREET | {"oneway": True}).to_undirected())


def test_times_that_osmnx_derives_from_limits_are_told_from_a_users_own(tmp_path):
    import osmnx

    text = osm(
        ([1, 2], {"maxspeed": "20 mph"}),
        ([2, 3], {"maxspeed": "50"}),
        ([3, 4], {}),
        ([4, 5], {"highway": "tertiary"}),
        ([5, 6], {"maxspeed": "AT:urban"}),
    )
    for simplify in (True, False):
        graph = from_xml(tmp_path, text, simplify=simplify)
        osmnx.add_edge_travel_times(osmnx.add_edge_speeds(graph))
        assert not network.load(graph).own_time.any()
    graph.edges[3, 4, 0]["travel_time"] *= 2
    graph.edges[2, 1, 0]["travel_time"] *= 0.9
    roads = network.load(graph)
    assert roads.km[roads.own_time].sum() == pytest.approx(2, abs=0.01)
