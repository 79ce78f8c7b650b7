import bz2
import gzip
import json
import math
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import KM, at, osm

import network
from network import Congestion, InputError
from network.basics import geodesy, storage
from network.basics.clock import parse_clock
from network.maps import extracts
from network.maps.tags import parse_speed


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "map.osm").write_text(text)
        return network.load(tmp_path / "map.osm")

    return from_text


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DIALARIDE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def there_and_back(load, tags, node_tags=None):
    """Km from 1 to 3 and back, by a direct way with these tags or a slow one of 4 km."""
    detour = ([1, 11, 13, 3], {"maxspeed": "20"})
    text = osm(
        ([1, 2, 3], {"maxspeed": "50"} | tags),
        detour,
        nodes={11: (1, 1), 13: (3, 1)},
        tags=node_tags,
    )
    km = load(text).travel_times([at(1), at(3)]).km
    return round(km[0, 1], 2), round(km[1, 0], 2)


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        ({}, (2, 2)),
        ({"oneway": "yes"}, (2, 4)),
        ({"oneway": "-1"}, (4, 2)),
        ({"highway": "motorway"}, (2, 4)),
        ({"highway": "motorway", "oneway": "no"}, (2, 2)),
        ({"junction": "roundabout"}, (2, 4)),
        ({"highway": "footway"}, (4, 4)),
        ({"access": "private"}, (4, 4)),
        ({"motor_vehicle": "no"}, (4, 4)),
        ({"access": "no", "motorcar": "yes"}, (2, 2)),
        ({"access": "destination"}, (2, 2)),
    ],
)
def test_only_what_a_car_may_drive_is_used(load, tags, km):
    assert there_and_back(load, tags) == km


def test_a_bollard_closes_a_street_and_a_gate_does_not(load):
    assert there_and_back(load, {}, {2: {"barrier": "bollard"}}) == (4, 4)
    assert there_and_back(load, {}, {2: {"barrier": "gate"}}) == (2, 2)


@pytest.mark.parametrize(
    ("text", "speed"),
    [
        ("50", 50),
        ("25 mph", 40.2336),
        ("walk", 7),
        ("none", 130),
        ("30;50", 37.5),
        ("DE:urban", 50),
        ("DE:zone30", 30),
        ("0", math.nan),
        ("signals", math.nan),
    ],
)
def test_speed_limits_as_they_are_written(text, speed):
    assert parse_speed(text) == pytest.approx(speed, nan_ok=True)


def test_each_stretch_is_timed_at_its_own_speed(load):
    roads = load(osm(([1, 2], {"maxspeed": "10"}), ([2, 5], {"maxspeed": "90"})))
    travel = roads.travel_times([at(1), at(5), at(3.5)])
    assert travel.minutes[0].tolist() == pytest.approx([0, 8, 7], abs=0.04)


def test_clipped_ways_and_dead_end_one_ways_are_left_behind(load):
    roads = load(osm(([1, 2, 3, 99], {}), ([3, 6], {"oneway": "yes"}), nodes={99: None}))
    assert roads.points[:, 1].max() == pytest.approx(3 * KM, abs=1e-6)


def test_points_snap_off_the_motorway_and_far_ones_are_named(load):
    ways = ([1, 2, 3], {"highway": "motorway"}), ([1, 11, 13, 3], {})
    roads = load(osm(*ways, nodes={11: (1, 0.4), 13: (3, 0.4)}))
    assert roads.points[roads.snap([at(2, 0.01)])][0] == pytest.approx(at(2, 0.4), abs=0.06 * KM)
    with pytest.raises(InputError, match=r"the farm: .* 4\.6 km from the nearest road"):
        roads.snap([at(2), at(2, 5)], ["the school", "the farm"])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_compressed_extracts_load_unless_they_unpack_too_far(
    tmp_path, monkeypatch, own_cache, pack
):
    path = tmp_path / "map"
    path.write_bytes(pack(osm(([1, 2], {})).encode()))
    assert network.load(path).km.sum() == pytest.approx(2, abs=1e-3)
    monkeypatch.setattr(extracts, "MOST_XML_BYTES", 10)
    path.write_bytes(pack(osm(([1, 3], {})).encode()))
    with pytest.raises(InputError, match="unpacks to more"):
        network.load(path)


@pytest.mark.parametrize(
    "content", ["", "id,name", "<osm><node", "<graphml><graph", osm(([1, 2], {"highway": "path"}))]
)
def test_a_file_without_roads_is_refused_by_name(load, content):
    with pytest.raises(InputError, match=r"map\.osm"):
        load(content)


def test_times_distances_and_paths_agree_with_networkx(town):
    graph = network.town()
    for *_, edge in graph.edges(data=True):
        edge["minutes"] = edge["length"] / 1000 / float(edge["maxspeed"]) * 60
    nodes = np.random.default_rng(0).choice(list(graph), 25, replace=False)
    travel = town.travel_times([(graph.nodes[node]["y"], graph.nodes[node]["x"]) for node in nodes])
    for row, node in enumerate(nodes):
        minutes = nx.single_source_dijkstra_path_length(graph, node, weight="minutes")
        assert travel.minutes[row] == pytest.approx([minutes[other] for other in nodes], abs=2e-3)
    legs = [(0, target) for target in range(25)]
    for leg, path in zip(legs, travel.paths(legs), strict=True):
        assert path[[0, -1]] == pytest.approx(travel.coordinates[list(leg)])
        assert geodesy.distance(path[:-1], path[1:]).sum() == pytest.approx(
            travel.km[leg], abs=0.01
        )
    assert (travel.minutes != travel.minutes.T).any()


def test_a_graph_gives_the_same_times_simplified_projected_and_saved(town, tmp_path):
    import osmnx

    points = town.points[::300]
    wanted, graph = town.travel_times(points).minutes, network.town()
    simple = osmnx.simplify_graph(graph, edge_attrs_differ=["maxspeed"])
    osmnx.save_graphml(simple, tmp_path / "town.graphml")
    for source in (simple, osmnx.project_graph(simple), tmp_path / "town.graphml"):
        assert network.load(source).travel_times(points).minutes == pytest.approx(wanted, abs=0.25)


def test_every_shared_map_loads(shared):
    for path in sorted((shared / "osm").iterdir()):
        roads = network.load(path)
        speeds = 60 * roads.km / roads.minutes
        assert 3 <= speeds.min() <= speeds.max() <= 140, path.name
        assert np.isfinite(
            roads.travel_times(roads.points[:: len(roads.points) // 9], max_snap_km=9).minutes
        ).all()


def test_a_damaged_or_unwritable_cache_costs_only_time(own_cache, monkeypatch):
    builds = []

    def fetch():
        return storage.cached("test", "key", lambda: builds.append(1) or {"a": np.arange(3)})[
            "a"
        ].tolist()

    assert (fetch(), fetch(), len(builds)) == ([0, 1, 2], [0, 1, 2], 1)
    for damage in (b"", b"junk", (own_cache / "test/key.npz").read_bytes()[:-30]):
        (own_cache / "test/key.npz").write_bytes(damage)
        assert fetch() == [0, 1, 2]
    monkeypatch.setenv("DIALARIDE_CACHE", str(own_cache / "test/key.npz"))
    assert fetch() == [0, 1, 2]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    storage.write_text(tmp_path / "a.txt", "old")
    with pytest.raises(ZeroDivisionError), storage.atomic(tmp_path / "a.txt") as scratch:
        scratch.write_text(str(1 / 0))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@given(st.floats(0, 3000), st.floats(0, 90), st.floats(0, 200))
def test_leaving_later_never_arrives_earlier(leaves, later, free_flow):
    steps = Congestion.of({"07:00": 3, "09:00": 1, "16:00": 2.5})
    assert (
        leaves + steps.drive(leaves, free_flow)
        <= leaves + later + steps.drive(leaves + later, free_flow) + 1e-6
    )


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("8:05", 485), ("8:05 PM", 1205), ("12:10 am", 10), ("08:05:30", 485.5), ("25:10", 1510)],
)
def test_clock_times(text, minutes):
    assert parse_clock(text) == minutes


class StandIn(BaseHTTPRequestHandler):
    """Answers as Nominatim and Overpass would, for one street."""

    def do_GET(self):
        corners = [[0, -0.02], [0.05, -0.02], [0.05, 0.02], [0, 0.02], [0, -0.02]]
        place = {"importance": 1, "lat": "0", "lon": "0.02", "display_name": "Testville"}
        self.answer(
            [
                place
                | {
                    "boundingbox": ["-0.02", "0.02", "0", "0.05"],
                    "geojson": {"type": "Polygon", "coordinates": [corners]},
                }
            ]
        )

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        nodes = [{"type": "node", "id": n, "lat": 0, "lon": n * KM} for n in (1, 2, 3)]
        way = {
            "type": "way",
            "id": 1,
            "nodes": [1, 2, 3],
            "tags": {"highway": "primary", "maxspeed": "60"},
        }
        self.answer({"elements": [*nodes, way]})

    def answer(self, content):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *_):
        pass


@pytest.mark.parametrize("query", [{"place": "Testville"}, {"bbox": (0, -0.02, 0.05, 0.02)}])
def test_downloads_are_cached_and_a_failed_one_says_what_to_do(monkeypatch, own_cache, query):
    import osmnx

    server = HTTPServer(("127.0.0.1", 0), StandIn)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    for name, value in {
        "overpass_url": address,
        "nominatim_url": address,
        "overpass_rate_limit": False,
        "doh_url_template": None,
    }.items():
        monkeypatch.setattr(osmnx.settings, name, value)
    monkeypatch.setattr(socket, "getaddrinfo", socket.getaddrinfo)  # osmnx replaces it for good
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    assert network.load(**query).travel_times([at(1), at(3)]).minutes[0, 1] == pytest.approx(
        2, abs=0.01
    )
    server.shutdown()
    server.server_close()
    assert network.load(**query).km.sum() == pytest.approx(4, abs=0.01)
    with pytest.raises(InputError, match="save an extract"):
        network.load(bbox=(0, -0.02, 0.06, 0.02))


def synthetic_trips(roads, count=6000):
    """Twice free flow before noon and three times after, with travel_cv 0.3 and day_cv 0.15."""
    random = np.random.default_rng(1)
    travel = roads.travel_times(roads.points[:: len(roads.points) // 60])
    origin = random.integers(len(travel), size=count)
    target = random.integers(len(travel), size=count)
    day = random.integers(60, size=count)
    clock = random.uniform(0, 1440, count)

    def noise(cv, size):
        variance = math.log1p(cv**2)
        return random.lognormal(-variance / 2, math.sqrt(variance), size)

    free_flow = travel.minutes[origin, target] * noise(0.3, count) * noise(0.15, 60)[day]
    minutes = list(map(Congestion((0, 720), (2, 3)).drive, clock, free_flow))
    table = pd.DataFrame(
        {
            "departure": pd.Timestamp("2024-01-01") + pd.to_timedelta(day * 1440 + clock, "min"),
            "minutes": minutes,
        }
    )
    table[["pickup_lat", "pickup_lon"]] = travel.coordinates[origin]
    table[["dropoff_lat", "dropoff_lon"]] = travel.coordinates[target]
    return table


def test_calibration_recovers_what_made_the_trips(town):
    trips = synthetic_trips(town)
    trips.loc[:9, "pickup_lat"], trips.loc[10:14, "minutes"] = 0.0, math.nan
    fitted = network.calibrate(town, trips)
    assert (fitted.travel_cv, fitted.day_cv) == pytest.approx((0.3, 0.15), abs=0.03)
    assert fitted.congestion.factors[2:11] == pytest.approx([2] * 9, rel=0.09)
    assert fitted.congestion.factors[14:23] == pytest.approx([3] * 9, rel=0.09)
    assert fitted.set_aside["off the network"] == 10
    assert fitted.trips + sum(fitted.set_aside.values()) == len(trips)
    predicted = fitted.predict(trips)
    assert predicted["observed"].between(
        predicted["p10"], predicted["p90"]
    ).mean() == pytest.approx(0.8, abs=0.02)
    assert predicted["observed"].tolist() == trips["minutes"][predicted["row"]].tolist()
