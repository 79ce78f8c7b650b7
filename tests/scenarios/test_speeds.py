"""Speeds by road and hour in a scenario. The map and its arithmetic are in `bridges`."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from bridges import BRIDGE, NODES, WAYS, ends, load, speeds
from dijkstra import Oracle, by_way_and_hour, ride_errors
from maps import KM, at, osm

import planner
import scenarios
import sim
from network import InputError
from scenarios.inputs.notes import TravelNote

JAM = speeds((2, "07:00", "09:00", 12))  # 10 minutes over the bridge
PAIRS = ("from_node", "to_node", "kmh")


def drive(scenario, clock, back=False):
    places = ends(scenario)[:: -1 if back else 1]
    travel = scenario.problem.travel
    found = travel.drive(*places, 60 * clock), travel.drive_km(*places, 60 * clock)
    return pytest.approx(found, abs=5e-3)  # the router rounds each 100 m to 0.1 m


def values(scenario, code):
    (found,) = (note.values for note in scenario.notes if note.code is code)
    return found


def test_a_van_goes_round_a_jam_and_over_the_bridge_again_after_it(tmp_path):
    scenario = load(tmp_path, network__speeds=JAM)
    assert drive(scenario, 6) == (6, 6)
    assert drive(scenario, 8) == (9, 9)
    assert drive(scenario, 8, back=True) == (9, 9)
    assert drive(scenario, 9) == (6, 6)
    assert drive(scenario, 24 + 8) == (9, 9)


def test_a_listed_speed_is_driven_and_congestion_holds_on_the_other_roads_and_hours(
    tmp_path,
):
    table = speeds((2, "07:00", "09:00", 40))
    congestion = {"00:00": 2, "08:30": 3}
    scenario = load(tmp_path, network__speeds=table, network__congestion=congestion)
    assert drive(scenario, 6) == (12, 6)
    assert drive(scenario, 8) == (4 * 2 + 3, 6)
    assert drive(scenario, 8.5) == (4 * 3 + 3, 6)
    assert drive(scenario, 10) == (18, 6)


@pytest.mark.parametrize(
    "text",
    [
        "2,3,30\n",
        "2;3;30,0\r\n",
        "2,3,30,7.5,a comment\n",
        "u,v,speed_kph\n2.0,3.0,30\n",
    ],
)
def test_two_nodes_give_one_direction_with_or_without_a_header(tmp_path, text):
    (tmp_path / "speeds.csv").write_text(text)
    scenario = load(tmp_path, network__speeds=tmp_path / "speeds.csv")
    assert drive(scenario, 8) == (8, 6)
    assert drive(scenario, 8, back=True) == (6, 6)
    assert tmp_path / "speeds.csv" in scenario.inputs


def test_two_nodes_that_are_no_neighbours_give_the_street_between_them(tmp_path):
    scenario = load(
        tmp_path, network__speeds=speeds((2, 3, 1), (2, 6, 30), columns=PAIRS)
    )
    assert drive(scenario, 8) == (9 + 3.5, 9)


def test_a_graphs_own_ids_match_and_so_does_each_way_of_a_merged_edge(tmp_path):
    graph = nx.MultiDiGraph()
    for node, (east, north) in NODES.items():
        graph.add_node(f"n{node}", x=east * KM, y=north * KM)
    for number, way in enumerate(WAYS, 1):
        for tail, head in zip(way, way[1:], strict=False):
            tags = {
                "highway": "residential",
                "maxspeed": "60",
                "osmid": [number, 10 + number],
            }
            graph.add_edge(f"n{tail}", f"n{head}", **tags)
            graph.add_edge(f"n{head}", f"n{tail}", **tags)
    for table in (
        speeds(("n2", "n3", 30), columns=PAIRS),
        speeds((12, None, None, 30)),
    ):
        assert drive(load(tmp_path, network__file=graph, network__speeds=table), 8) == (
            8,
            6,
        )


def test_some_hours_count_before_the_whole_day_and_may_pass_midnight(tmp_path):
    table = speeds((2, None, None, 30), (2, "22:00", "05:00", 120))
    scenario = load(tmp_path, network__speeds=table)
    assert [drive(scenario, hour) for hour in (12, 23, 2)] == [(8, 6), (5, 6), (5, 6)]


def test_miles_an_hour_and_whole_hours_are_read(tmp_path):
    table = speeds(
        (2, 8, 30 / 1.609344), columns=("osm_way_id", "hour_of_day", "speed_mph_mean")
    )
    scenario = load(tmp_path, network__speeds=table)
    assert [drive(scenario, 8), drive(scenario, 9)] == [(8, 6), (6, 6)]


def test_a_speed_of_0_closes_the_road_and_with_no_other_way_the_van_waits(tmp_path):
    bridge = load(tmp_path, network__speeds=speeds((2, "07:00", "09:00", 0)))
    assert drive(bridge, 8) == (9, 9)
    only_road = load(tmp_path, network__speeds=speeds((1, "07:00", "09:00", 0)))
    assert drive(only_road, 8) == (66, 6)


def test_a_road_that_is_closed_all_day_is_shut_as_by_network_closed(tmp_path):
    assert drive(load(tmp_path, network__speeds=speeds((2, None, None, 0))), 8) == (
        9,
        9,
    )
    with pytest.raises(InputError, match="shut off"):
        load(tmp_path, network__speeds=speeds((3, None, None, 0)))


def test_closures_that_never_leave_a_way_are_refused(tmp_path):
    table = speeds((1, "00:00", "12:00", 0), (3, "12:00", "24:00", 0))
    with pytest.raises(InputError, match="no way from"):
        load(tmp_path, network__speeds=table)


def test_the_note_counts_the_rows_that_match_and_the_km_that_they_cover(tmp_path):
    table = speeds((2, "07:00", "09:00", 50), (4, None, None, 50), (99, None, None, 50))
    found = values(
        load(tmp_path, ("08:00", "10:00"), network__speeds=table), TravelNote.SPEEDS
    )
    assert (found["matched"], found["listed"]) == (2, 3)
    assert found["share"] == pytest.approx(2 / 12, abs=1e-3)


@pytest.mark.parametrize("key", ["network__speeds", "simulation__speeds"])
def test_the_ids_of_another_map_stop_it(tmp_path, key):
    table = speeds(*((way, None, None, 30) for way in (2, 97, 98, 99)))
    with pytest.raises(InputError, match="only 1 of the 4 rows"):
        load(tmp_path, **{key: table})
    assert load(tmp_path, **{key: table}, network__unmatched="leave out")
    with pytest.raises(InputError, match="only 0 of the 3 rows"):
        load(tmp_path, **{key: table[1:]}, network__unmatched="leave out")


def test_all_of_a_tables_faults_come_at_once():
    table = speeds(
        (1, "07:00", "09:00", 30),
        (1, "08:00", "10:00", 20),
        (2, "07:00", None, 30),
        (3, "07:00", "08:00", -4),
        (4, "07:00", "08:00", 900),
        ("1.2E+10", "07:00", "08:00", 30),
    )
    with pytest.raises(InputError) as error:
        scenarios.read_speeds(table)
    assert all(f"row {number}" in str(error.value) for number in range(2, 8))


@pytest.mark.parametrize("column", ["direction", "weekday", "strat"])
def test_a_column_that_would_change_the_meaning_is_not_passed_over(column):
    table = speeds((1, 30, "a"), (2, 30, "b"), columns=("way", "kmh", column))
    with pytest.raises(InputError, match=column):
        scenarios.read_speeds(table)


def test_an_area_with_a_period_slows_only_then(tmp_path):
    area = BRIDGE | {"km": 1000, "factor": 2, "period": ["07:00", "09:00"]}
    scenario = load(tmp_path, network__areas=[area])
    assert [drive(scenario, hour) for hour in (6, 8, 10)] == [(6, 6), (12, 6), (6, 6)]


def test_the_map_draws_the_route_that_is_driven(tmp_path):
    scenario = load(tmp_path, ("08:00", "10:00"), network__speeds=JAM)
    travel = scenario.problem.travel
    jammed, free = travel.paths([ends(scenario)] * 2, [480, 600])
    assert jammed[:, 0].min() == pytest.approx(at(0, -1.5)[0], abs=1e-6)
    assert free[:, 0].min() == 0
    plan = planner.solve(scenario.problem, iterations=30)
    routes = scenarios.geodata(plan)[0]
    assert sum(line.length for line in routes.geometry) / KM == pytest.approx(
        30, abs=0.05
    )


def test_the_timetable_sets_riders_down_by_the_clock(tmp_path):
    scenario = load(tmp_path, ("06:40",), network__speeds=JAM)
    ride = planner.solve(scenario.problem, iterations=30).rides.iloc[0]
    assert (ride.pickup_time, ride.ride_minutes) == pytest.approx((400, 6), abs=1e-3)


def test_on_a_grid_drives_within_an_hour_are_those_of_a_time_dependent_dijkstra(
    tmp_path,
):
    size = 6
    nodes = {1 + n: (1.2 * (n % size), 1.1 * (n // size)) for n in range(size**2)}
    ways = [(node, node + 1) for node in nodes if node % size]
    ways += [(node, node + size) for node in nodes if node + size in nodes]
    (tmp_path / "grid.osm").write_text(osm(*((way, {}) for way in ways), nodes=nodes))
    random = np.random.default_rng(0)
    table = speeds(
        *(
            (way, f"{hour:02}:00", f"{hour + 1:02}:00", random.integers(15, 60))
            for way in range(1, len(ways), 2)
            for hour in (7, 8)
        ),
    )
    scenario = load(
        tmp_path,
        network__file=tmp_path / "grid.osm",
        network__speeds=table,
        network__congestion=1.4,
        requests__file=None,
        requests__generate={"count": 8, "model": "uniform"},
    )
    travel = scenario.problem.travel
    oracle = Oracle(
        travel.roads, by_way_and_hour(travel.roads, table), travel.congestion
    )
    for origin, target in random.integers(len(travel), size=(20, 2)):
        for time in (370, 425, 485):
            exact = oracle.drive(travel.vertices[origin], travel.vertices[target], time)
            assert travel.drive(origin, target, time) == pytest.approx(exact, abs=2e-3)


@pytest.mark.slow
def test_in_a_real_city_rides_are_near_those_of_a_time_dependent_dijkstra(shared):
    folder = shared / "examples" / "heidelberg-speeds"
    problem = scenarios.load(folder / "scenario.toml").problem
    errors = ride_errors(problem, pd.read_csv(folder / "speeds.csv"))
    assert np.median(errors) <= 0.015
    assert np.quantile(errors, 0.9) <= 0.06


def by_matrix(table, **changes):
    rides = pd.DataFrame(
        {"id": ["r"], "pickup": "A", "dropoff": "B", "pickup_time": "08:00"}
    )
    van = {"count": 1, "depot": "A", "capacity": {"seat": 1}, "cost": {"per_hour": 60}}
    document = {
        "network": {"matrix": table},
        "requests": {"file": rides},
        "fleet": {"van": van},
    }
    return scenarios.load(document, changes)


def test_a_matrixs_rows_hold_from_their_start_until_the_pairs_next():
    table = pd.DataFrame(
        [
            ("A", "B", "07:00", 20, 9),
            ("A", "B", "09:00", 10, 6),
            ("A", "B", "12:00", "inf", None),
            ("A", "B", "13:00", 10, 6),
            ("B", "A", None, 12, 7),
        ],
        columns=["from", "to", "start", "minutes", "km"],
    )
    scenario = by_matrix(table)
    assert [drive(scenario, hour) for hour in (6, 8, 9)] == [(10, 6), (20, 9), (10, 6)]
    assert drive(scenario, 8, back=True) == (12, 7)
    # A quarter of it is done by 09:00, and the rest takes 7.5 minutes.
    assert drive(scenario, 9 - 5 / 60) == (12.5, 6)
    assert drive(scenario, 12.5) == (40, 6)


def test_a_long_matrix_with_no_km_is_read_where_none_is_needed():
    rows = [("A", "B", 14), ("B", "A", 16), ("A", "A", 0), ("A", "C", None)]
    table = pd.DataFrame(rows, columns=["from_id", "to_id", "travel_time"])
    assert drive(by_matrix(table), 8) == (14, 7)
    with pytest.raises(InputError, match="per_km needs km"):
        by_matrix(table, **{"fleet.van.cost.per_km": 1})
    with pytest.raises(InputError, match="may be in seconds"):
        by_matrix(table.rename(columns={"from_id": "from", "to_id": "to"}))


def test_a_row_stays_with_its_own_street_when_that_is_shut(tmp_path):
    closure = speeds((2, 3, 0), columns=PAIRS)
    assert drive(load(tmp_path, network__speeds=closure), 8) == (9, 9)
    slow = speeds((2, 3, 10), columns=PAIRS)
    assert drive(load(tmp_path, network__speeds=slow, network__closed=[BRIDGE]), 8) == (
        9,
        9,
    )


def test_a_row_against_a_one_way_loop_does_not_go_round_it(tmp_path):
    ways = [(WAYS[0], {}), (WAYS[2], {}), ((2, 5, 6, 3, 2), {"oneway": "yes"})]
    ways = [(nodes, tags | {"maxspeed": "60"}) for nodes, tags in ways]
    (tmp_path / "loop.osm").write_text(osm(*ways, nodes=NODES))
    table = speeds((5, 2, 10), (2, 5, 30), columns=PAIRS)
    scenario = load(
        tmp_path, network__file=tmp_path / "loop.osm", network__speeds=table
    )
    assert drive(scenario, 8) == (10.5, 9)


def test_osrms_rows_may_each_have_a_rate_or_a_comment_and_the_last_counts(tmp_path):
    path = tmp_path / "speeds.csv"
    path.write_text("1,2,5\n2,1,6\n2,3,7\n3,2,8,7.5,works\n3,4,9,,works\n1,2,10\n")
    assert scenarios.read_speeds(path).kmh.tolist() == [10, 6, 7, 8, 9]
    unnamed = pd.DataFrame([(2, 3, 30), (3, 2, 40)])
    assert scenarios.read_speeds(unnamed).kmh.tolist() == [30, 40]
    path.write_text("1,2,30,31,32,33\n")
    with pytest.raises(InputError, match="no header"):
        scenarios.read_speeds(path)


@pytest.mark.parametrize(
    "rows",
    [
        [(1, "2024-03-04 07:00", "2024-03-06 09:00", 0)],
        [
            (1, "2024-03-04 07:00", "2024-03-04 08:00", 9),
            (1, "2024-03-05 09:00", "2024-03-05 10:00", 9),
        ],
        [
            (1, "06:00", "12:00", 20),
            (1, "07:00", "08:00", 20),
            (1, "09:00", "10:00", 40),
        ],
    ],
)
def test_several_dates_and_a_clash_with_a_long_row_are_refused(rows):
    with pytest.raises(InputError, match=f"row {len(rows) + 1}"):
        scenarios.read_speeds(speeds(*rows))


def test_an_end_on_a_periods_last_minute_leaves_no_gap():
    table = speeds(
        (1, "07:00", "07:14", 20),
        (1, "07:15", "07:29", 30),
        (1, "2024-03-04 23:00", "2024-03-05 00:00", 20),
    )
    assert scenarios.read_speeds(table).minutes.tolist() == [15, 14, 60]


def test_r5_may_time_a_place_to_itself_and_leave_out_what_is_unreachable():
    rows = [("A", "B", 14), ("B", "A", 16), ("A", "A", 1), ("C", "C", None)]
    table = pd.DataFrame(rows, columns=["from_id", "to_id", "travel_time_p50"])
    assert drive(by_matrix(table), 8) == (14, 7)
    assert TravelNote.UNREACHABLE in [
        note.code for note in by_matrix(table.drop(1)).notes
    ]


@pytest.mark.parametrize(
    ("traffic", "shift", "rest", "time"),
    [
        (
            ("22:00", "05:00", 0),
            ["06:00", "14:00"],
            {"window": ["10:00", "11:00"], "owed_after": 240},
            "08:00",
        ),
        (
            ("22:00", "05:00", 0),
            ["10:00", "20:00"],
            {"window": ["12:00", "13:00"]},
            "15:00",
        ),
        (("17:00", "19:00", 4), ["06:00", "14:00"], {"after": [255, 315]}, "13:20"),
    ],
)
def test_traffic_outside_the_shift_does_not_lengthen_the_way_home(
    tmp_path, traffic, shift, rest, time
):
    scenario = load(
        tmp_path,
        (time,),
        network__speeds=speeds((3, *traffic)),
        fleet__van__shift=shift,
        fleet__van__break=rest | {"duration": 30},
    )
    assert planner.solve(scenario.problem, iterations=30).cost == pytest.approx(
        24, abs=0.01
    )


def test_in_lighter_traffic_than_planned_nobody_waits_for_the_timetable(tmp_path):
    plan = planner.solve(load(tmp_path, network__congestion=2).problem, iterations=30)
    day = sim.simulate(
        replace(plan, problem=load(tmp_path).problem), replications=1
    ).days.iloc[0]
    assert (day["ride_mean"], day["cost"]) == pytest.approx((6, 24), abs=0.01)


@pytest.mark.parametrize("hours", [(None, None), ("07:00", "09:00")])
def test_a_closure_counts_before_any_other_row(tmp_path, hours):
    rows = [
        (2, None, None, *hours, 0),
        (2, None, None, "08:00", "10:00", 50),
        (None, 2, 3, "07:00", "09:00", 50),
    ]
    table = speeds(
        *rows, columns=("way", "from_node", "to_node", "start", "end", "kmh")
    )
    assert drive(load(tmp_path, network__speeds=table), 8) == (9, 9)


@pytest.mark.parametrize(
    ("column", "cell"), [("closed_from", "07:00"), ("hr", 7), ("hour_utc", 7)]
)
def test_a_column_of_times_that_is_not_read_is_refused(column, cell):
    with pytest.raises(InputError, match=column):
        scenarios.read_speeds(speeds((1, 0, cell), columns=("way", "kmh", column)))


def test_a_matrixs_end_is_not_passed_over():
    rows = [("A", "B", 9, 5, "07:00", "09:00"), ("B", "A", 9, 5, None, None)]
    with pytest.raises(InputError, match="the column end"):
        by_matrix(
            pd.DataFrame(rows, columns=["from", "to", "minutes", "km", "start", "end"])
        )


def far_depot(folder, time, closure, **changes):
    """The van comes over way 3, and takes 6 minutes to the pickup and 6 for the ride."""
    depot = dict(zip(("lat", "lon"), at(6), strict=True))
    table = speeds((3, *closure, 0))
    return load(
        folder, (time,), network__speeds=table, fleet__van__depot=depot, **changes
    )


@pytest.mark.parametrize(
    ("time", "closure"),
    [("12:35", ("10:40", "12:40")), ("10:45", ("11:00", "12:00"))],
)
def test_a_ride_is_planned_in_the_part_of_its_window_that_is_clear(
    tmp_path, time, closure
):
    plan = planner.solve(far_depot(tmp_path, time, closure).problem, iterations=30)
    assert plan.cost == pytest.approx(12 + 12, abs=0.01)


def test_a_schedule_pulls_out_just_in_time_by_the_clock(tmp_path):
    scenario = far_depot(tmp_path, "12:35", ("10:40", "12:40"))
    table = pd.DataFrame({"id": ["r0"], "vehicle": "van-1", "pickup_time": "12:55"})
    plan = scenarios.read_schedule(table, scenario)
    assert plan.routes[0].stops[0].time == pytest.approx(12 * 60 + 49, abs=0.01)


def test_a_wait_at_a_closed_road_does_not_raise_the_ride_limit(tmp_path):
    limit = {"factor": 1, "plus": 20}
    scenario = load(
        tmp_path,
        ("11:05",),
        network__speeds=speeds((3, "11:00", "13:00", 0)),
        service__max_ride=limit,
    )
    assert scenario.problem.requests[0].max_ride == pytest.approx(26, abs=0.01)
    assert planner.solve(scenario.problem, iterations=30).unserved.keys() == {"r0"}
