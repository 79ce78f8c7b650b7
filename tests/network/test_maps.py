import bz2
import gzip
import math

import numpy as np
import pytest
from maps import KM, at, osm

import network
from network import InputError
from network.maps import extracts
from network.maps.limits import parse_limit
from network.maps.speeds import parse_speed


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
        ({"access": "destination"}, (4, 4)),
        ({"motor_vehicle": "customers"}, (4, 4)),
        ({"motor_vehicle:forward": "no"}, (4, 2)),
        ({"vehicle:backward": "destination"}, (2, 4)),
        ({"oneway": "yes", "oneway:motor_vehicle": "no"}, (2, 2)),
    ],
)
def test_only_what_a_car_may_drive_is_used(load, tags, km):
    assert there_and_back(load, tags) == km


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        *(
            ({"barrier": name}, 4)
            for name in ("bollard", "chain", "fence", "yes", "gate", "lift_gate")
        ),
        *(({"barrier": name}, 2) for name in ("toll_booth", "cattle_grid", "entrance")),
        ({"barrier": "gate", "access": "yes"}, 2),
        ({"barrier": "gate", "access": "yes", "locked": "yes"}, 4),
        ({"barrier": "bollard", "motorcar": "yes"}, 2),
        ({"barrier": "kerb", "kerb": "lowered"}, 2),
    ],
)
def test_no_through_route_passes_a_barrier(load, tags, km):
    assert there_and_back(load, {}, {2: tags}) == (km, km)


def test_a_barrier_cuts_a_street_at_its_own_point(load):
    text = osm(
        ([1, 2, 3], {}),
        ([1, 11, 13, 3], {}),
        nodes={11: (1, 1), 13: (3, 1)},
        tags={2: {"barrier": "chain"}},
    )
    km = load(text).travel_times([at(1), at(1.9), at(2.1)]).km
    assert km[0].tolist() == pytest.approx([0, 0.9, 4.9], abs=0.002)


@pytest.mark.parametrize(
    ("way", "node"),
    [
        ({"access": "destination"}, {}),
        ({"access": "private"}, {}),
        ({}, {"barrier": "gate"}),
    ],
)
def test_a_closed_way_serves_its_own_addresses(load, way, node):
    text = osm(([1, 2], {}), ([2, 3, 4], way), tags={3: node})
    assert load(text).travel_times([at(1), at(3.5)]).km[0, 1] == pytest.approx(
        2.5,
        abs=0.002,
    )


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("3.5", 3.5),
        ("3,5 m", 3.5),
        ("12'6\"", 3.81),
        ("12'6", 3.81),
        ("9 ft", 2.7432),
        ("7,500 kg", 7.5),
        ("7.5t", 7.5),
        ("10 st", 9.0718),
        ("8000 lbs", 3.62872),
        ("4;2.1", 2.1),
        ("none", math.inf),
        ("default", math.inf),
    ],
)
def test_limits_as_they_are_written(text, limit):
    assert parse_limit(text) == pytest.approx(limit)


@pytest.mark.parametrize(
    ("way", "node", "terms", "km"),
    [
        ({"maxheight": "2.6"}, {}, {"height": 2.6}, 2),
        ({"maxheight:physical": "2.5"}, {}, {"height": 2.6}, 4),
        ({"maxweight": "3.5"}, {}, {"weight": 5}, 4),
        ({}, {"barrier": "height_restrictor", "maxwidth": "2"}, {"width": 2.2}, 4),
        ({}, {}, {"closed": [at(1.5, 0.01)]}, 4),
    ],
)
def test_what_is_too_low_or_closed_is_left_out(load, way, node, terms, km):
    ways = ([0, 1], {}), ([1, 2, 3], way), ([3, 4], {}), ([1, 11, 13, 3], {})
    roads = load(
        osm(*ways, nodes={0: (0, 0.1), 11: (1, 1), 13: (3, 1)}, tags={2: node}),
    )
    assert roads.restricted(**terms).travel_times([at(1), at(3)]).km[
        0,
        1,
    ] == pytest.approx(km, abs=0.002)


def test_a_closure_that_is_on_no_street_is_refused(load):
    with pytest.raises(InputError, match="400 m from the nearest street"):
        load(osm(([1, 2, 3], {}))).restricted(closed=[at(2, 0.4)])


def test_a_closure_of_a_street_that_is_shut_already_closes_no_other(load):
    ways = ([1, 2, 3], {"access": "no"}), ([1, 11, 13, 3], {})
    roads = load(osm(*ways, nodes={11: (1, 0.1), 13: (3, 0.1)}))
    assert roads.restricted(closed=[at(2)]).km.sum() == pytest.approx(4.4, abs=0.01)


def test_files_as_editors_and_overpass_save_them(load):
    text = f"""<osm><way id="-1"><nd ref="-5"/><nd ref="7" lat="0" lon="{3 * KM}"/>
      <tag k="highway" v="primary"/></way>
      <way id="2" action="delete"><nd ref="-5"/><nd ref="8"/><tag k="highway" v="primary"/></way>
      <node id="-5" lat="0" lon="{KM}"/><node id="8" lat="0.1" lon="0"/></osm>"""
    assert load(text).km.sum() == pytest.approx(4, abs=0.001)
    with pytest.raises(InputError, match="broke off"):
        load(text.replace("</osm>", "<remark>runtime error</remark></osm>"))


def test_a_graph_with_a_wkt_crs_or_no_directions_keeps_its_times(
    town,
    tmp_path,
    caplog,
):
    import osmnx

    graph, points = network.town(), town.points[::300]
    graph.graph["credit"] = "Someone"
    projected = osmnx.project_graph(graph)
    projected.graph["crs"] = projected.graph["crs"].to_wkt()
    for source in (projected, osmnx.convert.to_undirected(graph)):
        caplog.clear()
        minutes = network.load(source).travel_times(points).minutes
        assert minutes == pytest.approx(town.travel_times(points).minutes, abs=0.01)
        assert caplog.text.count("no turn restrictions") == 1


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
        ("DE:rural", 100),
        ("BE-VLG:rural", 70),
        ("GB:nsl_single", 96.56064),
        ("GB:zone20", 32.18688),
        ("0", math.nan),
        ("signals", math.nan),
    ],
)
def test_speed_limits_as_they_are_written(text, speed):
    assert parse_speed(text) == pytest.approx(speed, nan_ok=True)


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ({"highway": "motorway", "oneway": "no"}, 130),
        ({"highway": "trunk"}, 130),
        ({"highway": "motorway_link"}, 60),
        ({"highway": "living_street"}, 10),
        ({"highway": "residential", "zone:maxspeed": "DE:20"}, 20),
    ],
)
def test_no_limit_is_fast_only_on_a_road_built_for_it(load, tags, kmh):
    roads = load(osm(([1, 2], {"maxspeed": "none"} | tags)))
    assert 60 * roads.km.sum() / roads.minutes.sum() == pytest.approx(kmh)


def test_each_stretch_is_timed_at_its_own_speed(load):
    roads = load(osm(([1, 2], {"maxspeed": "10"}), ([2, 5], {"maxspeed": "90"})))
    travel = roads.travel_times([at(1), at(5), at(3.5)])
    assert travel.minutes[0].tolist() == pytest.approx([0, 8, 7], abs=0.04)


def test_clipped_ways_and_dead_end_one_ways_are_left_behind(load):
    roads = load(
        osm(([1, 2, 3, 99], {}), ([3, 6], {"oneway": "yes"}), nodes={99: None}),
    )
    assert roads.points[:, 1].max() == pytest.approx(3 * KM, abs=1e-6)


def test_points_snap_off_the_motorway_and_far_ones_are_named(load):
    ways = ([1, 2, 3], {"highway": "motorway"}), ([1, 11, 13, 3], {})
    roads = load(osm(*ways, nodes={11: (1, 0.4), 13: (3, 0.4)}))
    assert roads.points[roads.snap([at(2, 0.01)])][0] == pytest.approx(
        at(2, 0.4),
        abs=0.06 * KM,
    )
    with pytest.raises(InputError, match=r"the farm: .* 4\.6 km from the nearest road"):
        roads.snap([at(2), at(2, 5)], ["the school", "the farm"])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_compressed_extracts_load_unless_they_unpack_too_far(
    tmp_path,
    monkeypatch,
    own_cache,
    pack,
):
    path = tmp_path / "map"
    path.write_bytes(pack(osm(([1, 2], {})).encode()))
    assert network.load(path).km.sum() == pytest.approx(2, abs=1e-3)
    monkeypatch.setattr(extracts, "MOST_XML_BYTES", 10)
    path.write_bytes(pack(osm(([1, 3], {})).encode()))
    with pytest.raises(InputError, match="unpacks to more"):
        network.load(path)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_an_extract_that_unpacks_too_far_is_not_parsed(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(extracts, "MOST_XML_BYTES", 9_000_000)
    path = tmp_path / "map"
    path.write_bytes(pack(b"<osm><broken</osm>") + 10 * pack(b" " * 1_000_000))
    with pytest.raises(InputError, match="unpacks to more than 9 MB"):
        network.load(path)


def test_an_extract_far_past_the_limit_is_judged_by_its_start(tmp_path, monkeypatch):
    monkeypatch.setattr(extracts, "MOST_XML_BYTES", 9_000_000)
    megabyte = gzip.compress(np.random.default_rng(0).bytes(500_000).hex().encode())
    path = tmp_path / "map"
    path.write_bytes(6 * megabyte + b"damage that is never reached" + 14 * megabyte)
    with pytest.raises(InputError, match="unpacks to more than 9 MB"):
        network.load(path)


@pytest.mark.parametrize(
    "content",
    [
        "",
        "id,name",
        "<osm><node",
        "<graphml><graph",
        osm(([1, 2], {"highway": "path"})),
    ],
)
def test_a_file_without_roads_is_refused_by_name(load, content):
    with pytest.raises(InputError, match=r"map\.osm"):
        load(content)


def test_a_graph_gives_the_same_times_simplified_projected_and_saved(town, tmp_path):
    import osmnx

    points = town.points[::300]
    wanted, graph = town.travel_times(points).minutes, network.town()
    simple = osmnx.simplify_graph(graph, edge_attrs_differ=["maxspeed"])
    osmnx.save_graphml(simple, tmp_path / "town.graphml")
    for source in (simple, osmnx.project_graph(simple), tmp_path / "town.graphml"):
        assert network.load(source).travel_times(points).minutes == pytest.approx(
            wanted,
            abs=0.25,
        )


@pytest.mark.slow
def test_every_shared_map_loads(shared):
    for path in sorted((shared / "osm").iterdir()):
        roads = network.load(path)
        speeds = 60 * roads.km / roads.minutes
        assert 3 <= speeds.min() <= speeds.max() <= 140, path.name
        assert np.isfinite(
            roads.travel_times(
                roads.points[:: len(roads.points) // 9],
                max_snap_km=9,
            ).minutes,
        ).all()
