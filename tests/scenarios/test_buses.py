"""Rides beside the fixed routes: by hand, and against a plain search of a time-expanded network."""

import math
import random
import shutil

import networkx as nx
import pandas as pd
import pytest
from feeds import KM, WALK, at, clock, east, scenario_with, season, write_feed

import scenarios
from network import InputError

STOPS = {"a": 0, "b": 3, "c": 12}
LINE = {"t": [at("a", 480), at("b"), at("c", 504)]}


def leaving(time):
    return {"pickup_time": time}


def beside(feed, rides, date="2026-03-04", service=None, **transit):
    settings = scenario_with(
        rides, date, transit={"feed": feed, **transit}, service=service or {}
    )
    return scenarios.load(settings)


def bus_minutes(feed, rides, **settings):
    return [
        request.bus_minutes
        for request in beside(feed, rides, **settings).problem.requests
    ]


@pytest.fixture
def line(tmp_path):
    return write_feed(tmp_path / "line", STOPS, LINE)


def test_a_journey_has_its_walks_and_its_wait_and_a_blank_time_goes_by_distance(line):
    rides = {
        "waits": (-0.4, 3.2, leaving("07:50")),
        "due": (-0.4, 12, {"dropoff_time": "08:30"}),
        "just misses": (-0.4, 12, leaving("07:54")),
        "walks": (20, 21, leaving("07:50")),
        "too far": (-1.21, 12, leaving("07:00")),
        "four hours": (0, 12, leaving("04:24")),
        "longer": (0, 12, leaving("04:23")),
    }
    right = [16 + 0.2 * WALK, 30 + 0.4 * WALK, None, WALK, None, 240, None]
    assert bus_minutes(line, rides) == [
        minutes and pytest.approx(minutes) for minutes in right
    ]


def test_a_feeds_own_distances_place_a_blank_time(tmp_path):
    rows = [
        row | {"shape_dist_traveled": km}
        for row, km in zip(LINE["t"], (0, 15, 20), strict=True)
    ]
    feed = write_feed(tmp_path / "feed", STOPS, {"t": rows})
    assert bus_minutes(feed, {"r": (0, 3, leaving("08:00"))}) == [18]


def test_frequencies_repeat_a_trip_until_before_their_end(tmp_path):
    every = [
        {
            "trip_id": "t",
            "start_time": "10:00:00",
            "end_time": "11:00:00",
            "headway_secs": 1200,
        }
    ]
    feed = write_feed(tmp_path / "feed", STOPS, LINE, frequencies=every)
    rides = {time: (0, 12, leaving(time)) for time in ("08:00", "10:21", "10:41")}
    assert bus_minutes(feed, rides) == [144, 43, None]


@pytest.mark.parametrize(
    ("date", "minutes"),
    [
        ("2026-03-05", 54),
        ("2026-03-04", None),
        ("2026-03-12", None),
        ("2026-03-14", 54),
    ],
)
def test_a_trip_after_midnight_runs_by_the_calendar_of_the_day_before(
    tmp_path, date, minutes
):
    changes = [
        {"service_id": "s", "date": day, "exception_type": sort}
        for day, sort in [(20260311, 2), (20260313, 1)]
    ]
    night = {"t": [at("a", 1770), at("c", 1794)]}
    feed = write_feed(
        tmp_path / "feed",
        STOPS,
        night,
        calendar=[season(days="0010000")],
        calendar_dates=changes,
    )
    assert bus_minutes(feed, {"r": (0, 12, leaving("05:00"))}, date=date) == [minutes]


def test_a_feed_for_other_dates_says_how_to_use_it(line):
    ride = {"r": (0, 12, leaving("08:00"))}
    with pytest.raises(
        InputError,
        match=r"line does not cover 2027-05-05.* 2026-01-01 to 2026-12-31.*week_of = 2026-01-07",
    ):
        beside(line, ride, "2027-05-05")
    assert bus_minutes(line, ride, date="2027-05-05", week_of="2026-01-07") == [24]
    assert bus_minutes(line, ride, date=None) == [24]


def test_a_zip_with_a_folder_and_a_station_is_the_same_feed(tmp_path, line):
    (line / "stops.txt").write_text(
        "\ufeffstop_id, stop_lat, stop_lon,location_type,parent_station\r\n"
        f"a,,,0,hub\r\nhub,0,1,1,\r\nb, 0, {east(3)}\r\nc,0,{east(12)},,\r\n,,,,\r\n",
        encoding="utf-8",
    )
    archive = shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, "line")
    assert bus_minutes(archive, {"r": (0, 3, leaving("08:00"))}) == [pytest.approx(6)]


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        (
            "stop_times.txt",
            "8:24:00",
            "8h24",
            r"stop_times.txt, row 2: its arrival_time '8h24'",
        ),
        (
            "stop_times.txt",
            ",b",
            ",x",
            r"stop_times.txt, row 3: stops.txt has no stop 'x'",
        ),
        ("stop_times.txt", "trip_id", "trip", "stop_times.txt has no column trip_id"),
        ("calendar.txt", "20261231", "31/12/26", r"calendar.txt, row 2: its end_date"),
        ("stops.txt", "b,0.0", "b,100", r"stops.txt, row 3: .* no latitude"),
    ],
)
def test_a_fault_in_a_feed_is_named_with_its_place(line, file, old, new, fault):
    (line / file).write_text((line / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=fault):
        beside(line, {"r": (0, 12, leaving("08:00"))})


def test_the_corridor_follows_a_routes_shape_while_it_runs(tmp_path):
    bend = [
        {
            "shape_id": "bend",
            "shape_pt_lat": y * KM,
            "shape_pt_lon": east(x),
            "shape_pt_sequence": number,
        }
        for number, (x, y) in enumerate([(0, 0), (0, 5), (12, 5), (12, 0)], 8)
    ]
    trips = [{"trip_id": "t", "route_id": "r", "service_id": "s", "shape_id": "bend"}]
    feed = write_feed(tmp_path / "feed", STOPS, LINE, shapes=bend, trips_=trips)
    rides = {
        "near": ((6, 6.2), 0, leaving("08:00")),
        "last": ((6, 6.2), 0, {"dropoff_time": "08:24"}),
        "far": ((6, 6.22), 0, leaving("08:10")),
        "on the chord": (0, 6, leaving("08:10")),
        "early": (0, 12, leaving("07:59")),
        "late": (0, 12, leaving("08:25")),
    }
    assert [each.in_corridor for each in beside(feed, rides).problem.requests] == [
        True
    ] * 2 + [False] * 4
    only = beside(feed, rides, corridor_only=True)
    assert list(only.problem.by_id) == ["near", "last"]
    assert (
        only.tables["left_out"]["cause"].tolist()
        == ["outside the corridor of the buses"] * 4
    )


def test_a_limit_by_the_bus_is_never_under_the_direct_ride(tmp_path):
    express = {"x": [at("a", 600), at("c", 605)]}
    feed = write_feed(tmp_path / "feed", STOPS, LINE | express)
    rides = {time: (0, 12, leaving(time)) for time in ("08:00", "10:00", "12:00")}
    problem = beside(feed, rides, service={"max_ride": {"bus_plus": 3}}).problem
    assert [each.max_ride for each in problem.requests] == pytest.approx([27, 12, 32])


def test_the_page_and_the_table_say_what_the_corridor_costs_and_who_beats_the_bus(
    tmp_path, dialaride
):
    express = {"x": [at("a", 600), at("c", 605)]}
    write_feed(tmp_path / "feed", STOPS, LINE | express)
    rides = {time: (0, 12, leaving(time)) for time in ("08:00", "10:00")} | {
        "out": (0, 36, leaving("15:00"))
    }
    scenario_with(rides)["requests"].to_csv("rides.csv", index=False)
    (tmp_path / "s.toml").write_text(
        'requests.file = "rides.csv"\nnetwork.straight = { kmh = 60, detour = 1 }\ntransit.feed = ["feed"]\n'
        "riders.ambulatory = {}\nplan.iterations = 50\n"
        "simulation = { travel_cv = 0, day_cv = 0, service_cv = 0, no_show = 0, late_cancel = 0 }\n"
        'fleet.taxi = { count = "unlimited", capacity = { seat = 1 }, cost = { per_km = 1 } }\n'
    )
    said = dialaride("run", "s.toml")
    for sentence in [
        "2 (66.7%) have both ends",
        "bear 36.00 a day, or 60.0%",
        "50.0% take longer",
        "by 7.0 min",
    ]:
        assert sentence in said
        assert sentence in (tmp_path / "out/report.html").read_text()
    table = pd.read_csv("out/rides.csv")
    assert table["bus_minutes"].fillna(-1).tolist() == [24, 5, -1]
    assert table["in_corridor"].tolist() == [True, True, False]


def test_a_study_prices_the_cut_of_a_route(tmp_path, line):
    other = write_feed(
        tmp_path / "other", {"d": 30, "e": 50}, {"u": [at("d", 470), at("e", 520)]}
    )
    rides = {"one": (0, 12, leaving("08:00")), "two": (30, 50, leaving("08:00"))}
    base = scenario_with(rides, transit={"feed": [line, other], "corridor_only": True})
    found = scenarios.study(
        {"base": base, "vary": {"transit.feed": [[line, other], line]}, "repeats": 1},
        threads=1,
    )
    assert found.means(["cost"])["cost"].tolist() == pytest.approx([32, 12])


def random_town(draw):
    """Its times are whole minutes, so that many changes are only just made."""
    stops = {
        f"s{number}": (draw.uniform(0, 5), draw.uniform(0, 1.5)) for number in range(14)
    }
    trips = {}
    for number in range(25):
        time = draw.randrange(470, 560)
        calls = []
        for stop in draw.choices(list(stops), k=draw.randrange(2, 6)):
            dwell = draw.choice([0, 0, 1])
            calls.append(
                (stop, time, time + dwell, draw.choice("00012"), draw.choice("00013"))
            )
            time += dwell + draw.randrange(0, 6)
        trips[f"t{number}"] = calls
    return stops, trips


def by_plain_search(stops, trips, origin, target, time, is_due):
    """Each arrival and each departure of a bus is a node."""
    graph = nx.DiGraph()
    boardings, alightings = [], []
    for trip, calls in trips.items():
        nx.add_path(
            graph,
            [
                (trip, number, side)
                for number in range(len(calls))
                for side in ("in", "out")
            ],
        )
        for number, (stop, arrives, leaves, pickup, dropoff) in enumerate(calls):
            if pickup != "1":
                boardings.append(((trip, number, "out"), stops[stop], leaves))
            if dropoff != "1":
                alightings.append(((trip, number, "in"), stops[stop], arrives))
    for node, here, arrives in alightings:
        for other, there, leaves in boardings:
            km = math.dist(here, there)
            if km <= 0.4 and arrives + 2 + WALK * km <= leaves:
                graph.add_edge(node, other)
    km = math.dist(origin, target)
    best = [WALK * km] if km <= 1.2 else []
    for node, here, leaves in boardings:
        reached = nx.descendants(graph, node)
        for other, there, arrives in alightings:
            first, last = math.dist(origin, here), math.dist(there, target)
            sets_out, gets_there = leaves - WALK * first, arrives + WALK * last
            is_in_time = gets_there <= time if is_due else sets_out >= time
            if other in reached and max(first, last) <= 1.2 and is_in_time:
                best.append(time - sets_out if is_due else gets_there - time)
    return min(best, default=None)


@pytest.mark.parametrize("seed", range(12))
def test_bus_times_are_those_of_a_plain_search(tmp_path, seed):
    draw = random.Random(seed)
    stops, trips = random_town(draw)
    rows = {
        trip: [
            at(*call[:3], pickup_type=call[3], drop_off_type=call[4]) for call in calls
        ]
        for trip, calls in trips.items()
    }
    names = list(rows)
    feeds = [
        write_feed(
            tmp_path / str(half), stops, {trip: rows[trip] for trip in names[half::2]}
        )
        for half in (0, 1)
    ]
    rides, right = {}, []
    for number in range(16):
        ends = [(draw.uniform(0, 5), draw.uniform(0, 1.5)) for _ in range(2)]
        time, is_due = draw.randrange(460, 600), number % 2
        rides[str(number)] = (
            *ends,
            {"dropoff_time" if is_due else "pickup_time": clock(time)},
        )
        right.append(by_plain_search(stops, trips, *ends, time, is_due))
    assert bus_minutes(feeds, rides) == [
        minutes and pytest.approx(minutes, abs=0.01) for minutes in right
    ]


def test_a_day_with_no_date_is_one_on_which_buses_run(tmp_path):
    trips = [
        {"trip_id": "t", "service_id": "s"},
        {"trip_id": "old", "service_id": "sundays"},
    ]
    calendar = [season(), season("sundays", "0000001", 20200101)]
    feed = write_feed(tmp_path / "feed", STOPS, LINE, trips_=trips, calendar=calendar)
    assert bus_minutes(feed, {"r": (0, 12, leaving("08:00"))}, date=None) == [24]


def test_a_corridor_that_holds_nobody_is_refused(line):
    with pytest.raises(InputError, match=r"Is transit\.feed of this place"):
        beside(line, {"r": (500, 510, leaving("08:00"))}, corridor_only=True)


def test_a_ride_with_both_times_goes_by_its_pickup(line):
    assert bus_minutes(
        line, {"r": (0, 12, {"pickup_time": "07:55", "dropoff_time": "10:00"})}
    ) == [29]


def test_trips_that_a_spreadsheet_has_cut_off_are_told_of(tmp_path, caplog):
    trips = [{"trip_id": "001", "service_id": "s"}, {"trip_id": "t", "service_id": "S"}]
    feed = write_feed(tmp_path / "feed", STOPS, LINE | {"1": LINE["t"]}, trips_=trips)
    beside(feed, {"r": (0, 12, leaving("08:00"))})
    assert "2 of its trips never run, such as '1'" in caplog.text
    (feed / "frequencies.txt.csv").touch()
    with pytest.raises(InputError, match=r"calls frequencies\.txt"):
        beside(feed, {"r": (0, 12, leaving("08:00"))})
