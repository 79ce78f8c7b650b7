"""A GTFS-Flex feed as the service area, and areas in other formats."""

import json

import geopandas
import pandas as pd
import pytest
import shapely
from feeds import KM, at, clock, east, scenario_with, season, write_feed

import planner
import scenarios
from network import InputError

ZONES = {"A": (0, 10), "B": (20, 30), "C": (40, 50)}


def call(place, opens=480, closes=1020, types="22", column="location_id", **cells):
    window = {
        "start_pickup_drop_off_window": clock(opens),
        "end_pickup_drop_off_window": clock(closes),
    }
    return {
        column: place,
        **window,
        "pickup_type": types[0],
        "drop_off_type": types[1],
        **cells,
    }


def within(place, *hours, **cells):
    return [
        call(place, *hours, types="21", **cells),
        call(place, *hours, types="12", **cells),
    ]


@pytest.fixture
def served(tmp_path):
    def requests(trips, rides, date="2026-03-04", service=None, **tables):
        feed = write_feed(tmp_path / "feed", trips=trips, **{"zones": ZONES} | tables)
        rides = {
            name: (
                origin,
                target,
                {"pickup_time": cells} if isinstance(cells, str) else cells,
            )
            for name, (origin, target, cells) in rides.items()
        }
        return scenarios.load(
            scenario_with(rides, date, service={"area": feed, **(service or {})})
        ).problem

    return requests


def test_a_trip_goes_one_way_and_serves_no_ride_within_a_zone_that_it_lists_once(
    served,
):
    middles = {"A": 4, "B": 24, "C": 44}
    rides = {
        one + other: (x, y + 2, "09:00")
        for one, x in middles.items()
        for other, y in middles.items()
    }
    trip = [call("A"), call("A"), call("B"), call("C")]
    assert list(served({"t": trip}, rides).by_id) == ["AA", "AB", "AC", "BC"]


def test_groups_of_zones_and_of_stops_and_a_timed_stop_are_served(served):
    trips = {
        "t": [
            call("zones", column="stop_id"),
            call("stops", column="location_group_id"),
        ],
        "u": [at("hub", 540), call("C", 540, 600, "12")],
    }
    rides = {
        "a": (5, 60, "09:00"),
        "b": (25, 70.05, "09:00"),
        "c": (45, 60, "09:00"),
        "off": (5, 60.2, "09:00"),
        "hub": (35, 45, "09:00"),
        "gone": (35, 45, "09:05"),
    }
    problem = served(
        trips,
        rides,
        stops={"x": 60, "y": 70, "hub": 35},
        location_groups=[
            {"location_group_id": "zones", "location_id": zone} for zone in "AB"
        ],
        location_group_stops=[
            {"location_group_id": "stops", "stop_id": stop} for stop in "xy"
        ],
    )
    assert list(problem.by_id) == ["a", "b", "hub"]
    assert problem.by_id["hub"].pickup.latest == 540


@pytest.mark.parametrize(
    ("date", "hour"),
    [("2026-02-04", "09:00"), ("2026-08-05", "19:00"), ("2024-08-07", "19:00")],
)
def test_each_season_has_its_own_hours(served, date, hour):
    problem = served(
        {"w": within("A"), "s": within("A", 1080, 1200)},
        {time: (1, 5, time) for time in ("09:00", "19:00")},
        date,
        trips_=[{"trip_id": trip, "service_id": trip} for trip in "ws"],
        calendar=[season("w", last=20260430), season("s", first=20260501)],
    )
    assert list(problem.by_id) == [hour]


def test_a_night_belongs_to_the_day_before(served):
    rides = {time: (1, 5, time) for time in ("05:00", "23:00")}
    problem = served(
        {"t": within("A", 1320, 1800)},
        rides,
        "2026-03-05",
        calendar=[season(days="0010000")],
    )
    assert list(problem.by_id) == ["05:00"]


def test_windows_are_cut_to_the_hours_of_both_zones(served):
    """Each ride takes 20 minutes, and may take 40."""
    rides = {time: (5, 25, time) for time in ("08:05", "09:30", "11:50", "12:01")}
    rides |= {
        "due": (5, 25, {"dropoff_time": "12:20"}),
        "too late": (5, 25, {"dropoff_time": "13:10"}),
    }
    trip = [call("A", 480, 720), call("B", 600, 780)]
    found = served({"t": trip}, rides).by_id
    assert list(found) == ["09:30", "11:50", "due"]
    assert (found["09:30"].dropoff.earliest, found["11:50"].pickup.latest) == (600, 720)
    assert found["11:50"].dropoff.latest > 1440


def test_a_ride_ends_by_closing_time_unless_its_rider_has_only_just_boarded(served):
    found = served(
        {"t": within("A", 480, 720)},
        {time: (1, 9, time) for time in ("11:40", "11:58")},
    ).by_id
    assert found["11:40"].dropoff.latest == found["11:58"].pickup.latest == 720
    assert found["11:58"].dropoff.latest == pytest.approx(720 + 8 + 5)


def test_hours_that_run_into_each_other_are_one(served):
    trips = {"t": within("A", 480, 720), "u": within("A", 720, 900)}
    assert served(trips, {"r": (1, 9, "11:58")}).by_id["r"].pickup.latest == 748


def test_no_negotiation_moves_a_ride_out_of_hours(served):
    rides = {str(number): (1, 9, "08:00") for number in range(6)}
    problem = served(
        {"t": within("A", 480, 600)},
        rides,
        service={"negotiation": 60, "pickup_window": 1},
    )
    van = planner.VehicleType("van", 1, {"seat": 1}, problem.requests[0].pickup.place)
    plan = planner.solve(
        planner.Problem(problem.requests, [van], problem.travel, negotiation=60),
        iterations=50,
    )
    assert len(plan.rides) > 1
    assert plan.rides["pickup_time"].min() == 480


@pytest.mark.parametrize(
    ("rule", "opens"),
    [
        ({"booking_type": 0}, {"ahead": 600, "08:00": 600, "09:15": 600, "09:45": 600}),
        (
            {"booking_type": 1, "prior_notice_duration_min": 60},
            {"ahead": 600, "08:00": 600, "09:15": 615},
        ),
        (
            {
                "booking_type": 2,
                "prior_notice_last_day": 1,
                "prior_notice_last_time": "15:00:00",
            },
            {"ahead": 600},
        ),
    ],
)
def test_a_booking_on_the_day_needs_its_notice(served, rule, opens):
    rides = {
        time: (1, 5, {"pickup_time": "10:00", "booked_at": time})
        for time in ("08:00", "09:15", "09:45")
    }
    problem = served(
        {"t": within("A", pickup_booking_rule_id="b")},
        rides | {"ahead": (1, 5, "10:00")},
        booking_rules=[{"booking_rule_id": "b", **rule}],
    )
    assert {
        request.id: request.pickup.earliest for request in problem.requests
    } == opens


def test_a_day_on_which_the_service_is_closed_is_counted_and_is_no_failure(
    tmp_path, dialaride
):
    write_feed(
        tmp_path / "feed",
        trips={"t": within("A")},
        zones=ZONES,
        calendar=[season(days="1111100")],
    )
    ride = {"r": (1, 5, {"pickup_time": "09:00", "service_day": "2026-03-08"})}
    scenario_with(ride, None)["requests"].to_csv("rides.csv", index=False)
    (tmp_path / "s.toml").write_text(
        'requests.file = "rides.csv"\nnetwork.straight = {}\nservice.area = "feed"\n'
        "fleet.van = { count = 1, capacity = { seat = 1 } }\n"
    )
    dialaride("run", "s.toml")
    assert pd.read_csv("out/left_out.csv")["cause"].tolist() == [
        "outside the service's hours or zones"
    ]


def inside(area):
    rides = {
        name: (1, km, {"pickup_time": "09:00"})
        for name, km in {"overlap": 5, "out": 12}.items()
    }
    return list(
        scenarios.load(scenario_with(rides, service={"area": area})).problem.by_id
    )


PARTS = shapely.MultiPolygon(
    [shapely.box(1, -KM, east(6), KM), shapely.box(east(4), -KM / 2, east(10), 2 * KM)]
)


@pytest.mark.parametrize(
    "file", ["area.shp", "area.gpkg", "area.geojson", "area.shp.zip"]
)
def test_an_area_may_be_in_any_format_and_crs_and_its_parts_may_overlap(tmp_path, file):
    geopandas.GeoSeries([PARTS], crs=4326).to_crs(3857).to_file(tmp_path / file)
    assert inside(tmp_path / file) == ["overlap"]


def test_overlapping_parts_of_plain_geojson_leave_no_hole(tmp_path):
    (tmp_path / "area.json").write_text(json.dumps(shapely.geometry.mapping(PARTS)))
    assert inside(tmp_path / "area.json") == ["overlap"]


def test_a_file_that_does_not_say_which_shapes_or_where_is_refused(tmp_path):
    shapes = geopandas.GeoSeries([PARTS], crs=4326)
    shapes.to_file(tmp_path / "area.shp")
    (tmp_path / "area.prj").unlink()
    for layer in ("town", "county"):
        shapes.to_file(tmp_path / "two.gpkg", layer=layer)
    for file, fault in {
        "area.shp": r"\.prj",
        "two.gpkg": "layers town, county",
        "none.shp": "none.shp",
    }.items():
        with pytest.raises(InputError, match=fault):
            inside(tmp_path / file)


def test_nobody_walks_further_to_the_stops_than_the_whole_way():
    stops = pd.DataFrame({"id": ["w", "e"], "lat": 0.0, "lon": [1.0, east(0.7)]})
    rides = {
        "short": (0.25, 0.45, {"pickup_time": "09:00"}),
        "long": (0.1, 0.6, {"pickup_time": "09:00"}),
    }
    problem = scenarios.load(scenario_with(rides, service={"stops": stops})).problem
    assert [request.pickup.walk > 0 for request in problem.requests] == [False, True]


def test_a_rider_gets_the_hours_that_hold_their_time(served):
    trips = {"t": within("A", 480, 600), "u": within("A", 610, 900)}
    rides = {
        "asks": (1, 5, "10:10"),
        "wide": (1, 5, {"pickup_earliest": "09:59", "pickup_latest": "12:00"}),
    }
    problem = served(trips, rides, service={"pickup_window": [-15, 15]})
    assert [
        (each.pickup.earliest, each.pickup.latest) for each in problem.requests
    ] == [(610, 625), (610, 720)]


def test_two_trips_make_no_ride_that_neither_does(served):
    trips = {
        "t": [call("A", 480, 720), call("B", 480, 540)],
        "u": [call("A", 700, 800), call("B", 540, 900)],
    }
    assert list(
        served(trips, {time: (5, 25, time) for time in ("10:00", "12:00")}).by_id
    ) == ["12:00"]


def test_a_rider_walks_to_a_timed_stop_but_is_not_fetched_from_a_door_near_it(
    served, tmp_path
):
    trip = [at("hub", 540), at("blank"), at("end", 560), call("C", 540, 660, "12")]
    rides = {
        "walks": (35.2, 45, "08:50"),
        "door": (35.2, 45, {"pickup_time": "08:50", "type": "wheelchair"}),
        "between": (37, 45, "09:10"),
    }
    stops = {"hub": 35, "blank": 37, "end": 39}
    found = served(
        {"t": trip}, rides, stops=stops, service={"stops": tmp_path / "feed"}
    ).by_id
    assert {name: each.pickup.latest for name, each in found.items()} == {
        "walks": 540,
        "between": 560,
    }


@pytest.mark.parametrize(("label", "rides"), [("Sunday", 0), ("Tue", 1)])
def test_a_label_that_names_a_weekday_has_its_hours(served, label, rides):
    ride = {"r": (1, 5, {"pickup_time": "09:00", "service_day": label})}
    assert (
        len(
            served(
                {"t": within("A")}, ride, None, calendar=[season(days="1111100")]
            ).requests
        )
        == rides
    )


def test_a_ride_limit_leaves_nobody_out_of_the_figures(served):
    trip = [call("A", 480, 720), call("B", 600, 780)]
    problem = served({"t": trip}, {"r": (5, 25, "08:45")}, service={"max_ride": 25})
    assert list(planner.solve(problem, iterations=10).unserved) == ["r"]


def test_a_row_whose_return_is_out_of_hours_is_left_out_as_a_whole(served):
    rides = {
        time: (1, 5, {"pickup_time": "10:00", "return_time": time})
        for time in ("16:00", "17:30")
    }
    assert list(served({"t": within("A")}, rides).by_id) == ["16:00", "16:00-return"]
