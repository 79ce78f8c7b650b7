"""Exemptions, timed restrictions and unusual ways, as OpenStreetMap's wiki defines them."""

import networkx as nx
import pytest
from maps import KM, at, osm

import network
import scenarios
from network import InputError

DIRECT = (2, 2)
AROUND = (4, 4)
DETOUR = ([1, 11, 13, 3], {"maxspeed": "5"})
CORNERS = {11: (1, 1), 13: (3, 1)}


@pytest.fixture
def km(tmp_path):
    """From 1 to 3 and back: by a direct way with these tags, or by a slow one of 4 km."""

    def there_and_back(tags=None, allowed=(), gate=None):
        text = osm(([1, 2, 3], tags or {}), DETOUR, nodes=CORNERS, tags={2: gate or {}})
        (tmp_path / "map.osm").write_text(text)
        roads = network.load(tmp_path / "map.osm", allowed=allowed)
        found = roads.travel_times([at(1), at(3)]).km
        return round(found[0, 1], 2), round(found[1, 0], 2)

    return there_and_back


@pytest.mark.parametrize(
    ("tags", "open_to"),
    [
        ({"access": "no", "taxi": "yes"}, ["taxi"]),
        ({"motor_vehicle": "no", "psv": "designated"}, ["taxi", "psv", "bus"]),
        ({"access": "no", "psv": "yes", "taxi": "no"}, ["psv", "bus"]),
        ({"vehicle": "private", "disabled": "yes"}, ["disabled"]),
        ({"access": "no", "bus": "yes"}, ["bus"]),
        ({"access": "psv"}, ["taxi", "psv", "bus"]),
        ({"access": "bus;taxi"}, ["taxi", "bus"]),
        ({"motor_vehicle": "disabled; taxi"}, ["taxi", "disabled"]),
        ({"highway": "pedestrian", "taxi": "yes"}, ["taxi"]),
        ({"highway": "busway"}, ["bus"]),
        ({"highway": "busway", "psv": "yes"}, ["taxi", "psv", "bus"]),
        ({"taxi": "no"}, ["car", "psv", "bus", "disabled"]),
        ({"access": "no", "psv:conditional": "yes @ (06:00-22:00)"}, []),
    ],
)
def test_a_way_is_open_to_the_classes_that_it_exempts(km, tags, open_to):
    for name in ("car", "taxi", "psv", "bus", "disabled"):
        allowed = [] if name == "car" else [name]
        assert km(tags, allowed) == (DIRECT if name in open_to else AROUND), name


def test_one_class_of_several_is_enough(km):
    tags = {"access": "no", "taxi": "no", "disabled": "yes"}
    assert km(tags, ["taxi", "psv", "disabled"]) == DIRECT


def test_a_contraflow_lane_is_open_to_its_class(km):
    tags = {"oneway": "yes", "oneway:psv": "no"}
    assert km(tags) == (2, 4)
    assert km(tags, ["taxi"]) == DIRECT


@pytest.mark.parametrize("barrier", ["lift_gate", "bollard", "bus_trap"])
def test_a_barrier_lets_the_exempt_through(km, barrier):
    gate = {"barrier": barrier, "access": "no", "psv": "yes"}
    assert km(gate=gate) == AROUND
    assert km(gate=gate, allowed=["psv"]) == DIRECT


@pytest.mark.parametrize(
    ("tags", "car", "taxi"),
    [
        ({"restriction": "no_straight_on", "except": "bicycle;psv"}, 4, 2),
        ({"restriction": "no_straight_on", "except": "bus"}, 4, 4),
        ({"restriction:taxi": "no_straight_on"}, 2, 4),
    ],
)
def test_a_turn_is_open_to_the_classes_that_it_excepts(tmp_path, tags, car, taxi):
    text = osm(
        ([1, 2], {}),
        ([2, 3], {}),
        DETOUR,
        nodes=CORNERS,
        relations=[(1, 2, 2, tags)],
    )
    (tmp_path / "map.osm").write_text(text)
    for allowed, expected in [([], car), (["taxi"], taxi)]:
        roads = network.load(tmp_path / "map.osm", allowed=allowed)
        found = roads.travel_times([at(1), at(3)]).km[0, 1]
        assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        (
            {"motor_vehicle:conditional": "no @ (Mo-Fr 07:30-08:30; Sa 09:00-10:00)"},
            AROUND,
        ),
        ({"access:conditional": "yes @ (22:00-06:00); destination @ Su"}, AROUND),
        ({"vehicle:forward:conditional": "no @ 07:00-09:00"}, (4, 2)),
        ({"oneway:conditional": "yes @ (07:00-09:00)"}, (2, 4)),
        ({"oneway": "yes", "oneway:conditional": "-1 @ (15:00-19:00)"}, AROUND),
    ],
)
def test_a_timed_restriction_holds_all_day_and_is_said_to(km, caplog, tags, expected):
    assert km(tags) == expected
    assert "(streets: 1). Those restrictions are taken to hold all day" in caplog.text


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"access": "no", "access:conditional": "yes @ (19:00-07:00)"}, AROUND),
        ({"oneway": "yes", "oneway:conditional": "no @ Su"}, (2, 4)),
        ({"motor_vehicle:conditional": "no @ (weight &gt; 7.5)"}, DIRECT),
        ({"motorcar": "yes", "vehicle:conditional": "no @ (07:00-09:00)"}, DIRECT),
        ({"smoothness": "impassable"}, AROUND),
        ({"smoothness": "bad"}, DIRECT),
        ({"highway": "track"}, AROUND),
        ({"highway": "track", "motor_vehicle": "yes"}, DIRECT),
        ({"highway": "track", "access": "permissive"}, DIRECT),
        ({"highway": "track", "access": "yes", "motor_vehicle": "forestry"}, AROUND),
        ({"highway": "pedestrian", "motorcar": "yes"}, DIRECT),
        ({"highway": "pedestrian", "access": "yes"}, AROUND),
        (
            {"highway": "pedestrian", "vehicle:conditional": "yes @ (06:00-10:00)"},
            AROUND,
        ),
    ],
)
def test_ways_that_need_no_note(km, caplog, tags, expected):
    assert km(tags) == expected
    assert "all day" not in caplog.text


def test_a_graph_honours_exemptions_too():
    graph = nx.MultiGraph()
    for node, (east, north) in {1: (1, 0), 3: (3, 0), **CORNERS}.items():
        graph.add_node(node, x=east * KM, y=north * KM)
    nx.add_path(graph, DETOUR[0])
    graph.add_edge(1, 3, access="no", taxi="yes")
    for allowed, expected in [([], 4), (["taxi"], 2)]:
        travel = network.load(graph, allowed=allowed).travel_times([at(1), at(3)])
        assert travel.km[0, 1] == pytest.approx(expected, abs=0.01)


def test_a_scenario_names_its_classes(tmp_path):
    text = osm(([1, 2, 3], {"access": "no", "taxi": "yes"}), DETOUR, nodes=CORNERS)
    (tmp_path / "map.osm").write_text(text)
    (tmp_path / "trips.csv").write_text(
        "id,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,pickup_time\n"
        f"a,0,{KM:.7f},0,{3 * KM:.7f},08:00\n",
    )
    scenario = {
        "network": {"file": tmp_path / "map.osm", "allowed": ["Taxi"]},
        "requests": {"file": tmp_path / "trips.csv"},
        "fleet": {"van": {"count": 1, "capacity": {"seat": 4}}},
    }
    problem = scenarios.load(scenario).problem
    assert problem.direct_km(problem.requests[0]) == pytest.approx(2, abs=0.01)
    with pytest.raises(InputError, match=r"network.allowed.*Did you mean taxi"):
        scenarios.load(scenario, {"network.allowed": ["taxis"]})
    with pytest.raises(InputError, match="loaded already"):
        scenarios.load(scenario, {"network.file": network.load(tmp_path / "map.osm")})
