import shutil

import networkx as nx
import pandas as pd
import pytest
from maps import KM, at, osm
from villages import SAMPLES

import network
import planner
import scenarios
import sim
from network import InputError
from scenarios.inputs.notes import TravelNote


@pytest.mark.parametrize(
    ("case", "km"),
    [
        *(
            (case, 7)
            for case in (
                "banned-turn",
                "destination-only",
                "locked-gate",
                "low-bridge",
                "road-works",
            )
        ),
        ("defaults/night-closure", 3),
        ("defaults/expired-closure", 3),
        ("graphs/graph-bridge", 1.79),
        ("drawn-road", 3),
        ("divided-road", 1.03),
        ("private-drive", 6.1),
    ],
)
def test_the_cases_of_roads(shared, case, km):
    problem = scenarios.load(shared / "cases" / case / "scenario.toml").problem
    assert problem.direct_km(problem.requests[0]) == pytest.approx(km, abs=0.01)


def test_a_moved_point_is_in_the_terminal_the_report_and_the_tables(
    dialaride,
    tmp_path,
):
    (tmp_path / "map.osm").write_text(
        osm(([1, 2, 3], {}), ([12, 13], {}), nodes={12: (2, 0.8), 13: (3, 0.8)}),
    )
    door = at(2.5, 0.8)
    (tmp_path / "trips.csv").write_text(
        f"id,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,pickup_time\na,0,{at(1)[1]},{door[0]},{door[1]},08:00",
    )
    (tmp_path / "day.toml").write_text(
        'network.file = "map.osm"\nrequests.file = "trips.csv"\nfleet.van = { count = 1, capacity.seat = 1 }',
    )
    said = dialaride(
        "run",
        "day.toml",
        "--iterations",
        5,
        "--set",
        "simulation.replications=2",
    )
    for text in (said, (tmp_path / "out/report.html").read_text()):
        assert (
            "(request a): moved 800 m to the nearest kerb, as its own road is an island"
            in text
        )
    assert pd.read_csv("out/places.csv").iloc[1].tolist() == pytest.approx(
        [*door, *at(2.5), 800],
        rel=1e-3,
    )
    assert pd.read_csv("out/manifest.csv").iloc[2][
        ["lat", "lon"]
    ].tolist() == pytest.approx(door)


def test_a_plan_of_the_first_release_replays_on_the_corrected_times(
    dialaride,
    tmp_path,
):
    folder = shutil.copytree(SAMPLES / "hamlet", tmp_path / "hamlet")
    files = folder / "scenario.toml", folder / "plan.json"
    assert "sooner than the vehicle can be there" in dialaride("simulate", *files)
    dialaride("check", *files, status=1)
    plan = planner.read_plan(files[1], scenarios.load(files[0]).problem)
    assert sim.simulate(plan, replications=1).summary["mean"][
        "vehicle_km"
    ] == pytest.approx(6, abs=0.01)


def ride(**columns):
    """From node 1 to node 3, at noon unless the columns say otherwise."""
    ends = {"pickup_lat": 0, "pickup_lon": KM, "dropoff_lat": 0, "dropoff_lon": 3 * KM}
    return {**ends, "pickup_time": "12:00", **columns}


def written(roads, *rides):
    table = pd.DataFrame(list(rides) or [ride()]).rename_axis("id").reset_index()
    return {
        "network": roads,
        "requests": {"file": table},
        "fleet": {"van": {"count": 1, "capacity": {"seat": 4}}},
    }


def street(*edges):
    """A graph with these edges from node 1 on, each 1 km long."""
    graph = nx.MultiGraph()
    for node in range(1, len(edges) + 2):
        graph.add_node(node, x=node * KM, y=0)
    for node, data in enumerate(edges, 1):
        graph.add_edge(node, node + 1, highway="residential", length=1000, **data)
    return graph


OWN = {"maxspeed": "30", "travel_time": 300}
DERIVED = {"maxspeed": "30", "speed_kph": 30, "travel_time": 120}


@pytest.mark.parametrize(
    ("edges", "keys", "minutes", "said"),
    [
        ([OWN, OWN], {}, 10, "no congestion added"),
        ([{"speed_kph": 20}] * 2, {}, 6, "no congestion added"),
        ([OWN, OWN], {"congestion": 2}, 20, "no turn restrictions"),
        ([DERIVED, DERIVED], {}, 6, "taken as free-flow"),
        ([OWN, DERIVED, DERIVED], {}, 5 + 3, "33.3% of its length"),
        ([OWN, {"maxspeed": "30"}, OWN], {}, 5 + 3, "66.7% of its length"),
    ],
)
def test_the_usual_congestion_is_for_free_flow_times_only(edges, keys, minutes, said):
    scenario = scenarios.load(written({"file": street(*edges), **keys}))
    problem = scenario.problem
    assert problem.direct_minutes(problem.requests[0]) == pytest.approx(
        minutes,
        abs=0.001,
    )
    assert said in " ".join(scenario.notes)


FOR_ROADS = {
    "areas": ([{"lat": 0, "lon": 0, "km": 1, "factor": 2}], []),
    "road_factors": ({"residential": 2}, {}),
    "turn_seconds": (5, 0),
    "signal_seconds": (5, 0.0),
    "vehicle": ({"height": 3}, {"height": 0}),
    "closed": ([{"lat": 0, "lon": 0}], []),
    "allowed": (["taxi"], []),
    "max_snap_km": (3, 1),
}


@pytest.mark.parametrize("key", FOR_ROADS)
def test_a_key_for_roads_is_refused_without_a_map_unless_it_is_empty(village, key):
    value, empty = FOR_ROADS[key]
    for source in (written({"straight": {}}), village / "scenario.toml"):
        scenarios.load(source, {f"network.{key}": empty})
        with pytest.raises(InputError, match=f"network.{key} needs roads"):
            scenarios.load(source, {f"network.{key}": value})


@pytest.mark.parametrize("roads", [{"straight": {}}, {"file": street({}, {})}])
def test_the_keys_of_a_matrix_are_refused_without_one(roads):
    keys = {"columns": {"from": "Von"}, "distances": pd.DataFrame({"a": [0]})}
    with pytest.raises(InputError, match=r"network.columns.*\nnetwork.distances"):
        scenarios.load(written(roads | keys))


def test_corrections_that_touch_no_road_are_said():
    keys = {
        "signal_seconds": 9,
        "road_factors": {"motorway": 2},
        "areas": [{"lat": lat, "lon": 0, "km": 1, "factor": 2} for lat in (0, 1)],
    }
    notes = scenarios.load(written({"file": street({}, {}), **keys})).notes
    *corrections, area = (note for note in notes if isinstance(note.code, TravelNote))
    assert [note.code for note in corrections] == [
        TravelNote.NO_SIGNALS,
        TravelNote.NO_SUCH_ROADS,
    ]
    assert (area.code, area.values["number"]) == (TravelNote.AREA_OFF_THE_MAP, 2)


@pytest.fixture
def closed_at(tmp_path):
    """A map whose direct street of 2 km is closed at some times. The way round is 4 km."""

    def write(condition):
        direct = ([1, 2, 3], {"access:conditional": f"no @ ({condition})"})
        text = osm(direct, ([1, 11, 13, 3], {}), nodes={11: (1, 1), 13: (3, 1)})
        (tmp_path / "map.osm").write_text(text)
        return {"file": tmp_path / "map.osm"}

    return write


def direct_km(scenario):
    return round(scenario.problem.direct_km(scenario.problem.requests[0]), 2)


@pytest.mark.parametrize(
    ("condition", "columns", "changes", "km"),
    [
        ("22:00-06:00", {}, {}, 2),
        ("22:00-06:00", {"pickup_time": "06:05"}, {}, 4),
        ("22:00-06:00", {"pickup_time": "21:00"}, {}, 4),
        ("22:00-06:00", {"pickup_time": None, "dropoff_time": "06:45"}, {}, 4),
        ("22:00-06:00", {"pickup_time": None, "dropoff_time": "12:00"}, {}, 2),
        ("22:00-06:00", {"pickup_latest": "21:50"}, {}, 4),
        ("22:00-06:00", {}, {"service.negotiation": 360}, 4),
        ("22:00-06:00", {}, {"simulation.early_pullout": 360}, 4),
        ("22:00-06:00", {}, {"fleet.van.shift": ["05:00", "13:00"]}, 2),
        (
            "22:00-06:00",
            {},
            {"fleet.van.shift": ["05:00", "13:00"], "simulation.idle": "demand"},
            4,
        ),
        ("10:00-11:00", {}, {}, 2),
        ("10:00-11:00", {}, {"network.congestion": 8}, 4),
        ("2019 Mar 01-2019 Apr 30", {"date": "2026-06-02"}, {}, 2),
        ("2019 Mar 01-2019 Apr 30", {"date": "2019-04-30"}, {}, 4),
        ("2019 Mar 01-2019 Apr 30", {}, {}, 4),
        ("when wet", {"date": "2026-06-02"}, {}, 4),
    ],
)
def test_a_closure_applies_if_the_day_can_meet_it(
    closed_at,
    caplog,
    condition,
    columns,
    changes,
    km,
):
    scenario = scenarios.load(written(closed_at(condition), ride(**columns)), changes)
    assert direct_km(scenario) == km
    for said in (caplog.text, " ".join(scenario.notes)):
        assert ("(streets: 1)" in said) == (km == 4)


def test_roads_that_are_loaded_already_follow_the_day_too(closed_at):
    roads = network.load(closed_at("22:00-06:00")["file"])
    assert direct_km(scenarios.load(written({"file": roads}))) == 2


def test_each_day_of_a_period_has_its_own_closures(closed_at, own_cache):
    roads = closed_at("Sa; 2026 Jun 02-2026 Jun 03")
    week = [ride(date=f"2026-06-0{day}") for day in range(1, 8)]
    period = scenarios.load_period(written(roads, *week), {"requests.days": "all"})
    found = [direct_km(period.scenario(day)) for day in period.days]
    assert found == [2, 4, 4, 2, 2, 4, 2]
    assert len(list((own_cache / "roads").iterdir())) == 2
