"""From an export to a right plan, with no editing. The tables are synthetic."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from logs import logged
from straight import trips

import scenarios
from scenarios.inputs.notes import StatusNote
from scenarios.tables import codes
from scenarios.tables.vocabulary import Word, words_of

THERE = "47.011,9.011,47.052,9.053"
BACK = "47.052,9.053,47.011,9.011"
POINTS = "pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"


@pytest.fixture
def start(dialaride):
    """Runs init on a table, and returns what it said."""

    def run(*rows, flags=()):
        Path("export.csv").write_text("\n".join(rows), encoding="utf-8")
        return dialaride("init", "mine", "--from", "export.csv", *flags)

    return run


def requests(**changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return scenarios.load("mine/scenario.toml", changes).problem.requests


@pytest.mark.parametrize(
    "header",
    [
        "request_id,departure_time,o_lat,o_lon,d_lat,d_lon",
        "ID,ride_time,ride_lat,ride_lon,alight_lat,alight_lon",
        "TripNo,PUTime,PULat,PULong,DOLat,DOLong",
        "Auftragsnummer,Abholzeit,Start Breite,Start Länge,Ziel Breite,Ziel Länge",
        "N° course,Heure de prise en charge,Latitude départ,Longitude "
        "départ,Latitude d'arrivée,Longitude d'arrivée",
        "Número de viaje,Hora de recogida,Latitud origen,Longitud origen,Latitud destino,Longitud destino",
        "ref,kedy,a,b,c,e",
    ],
)
def test_columns_are_known_by_their_headers_or_their_values(start, header):
    said = start(header, f"k1,09:00,{THERE}", f"k2,12:00,{BACK}")
    first, second = requests()
    assert (first.id, first.pickup.earliest, second.pickup.latest) == ("k1", 525, 735)
    assert (first.pickup.point, first.dropoff.point) == (
        (47.011, 9.011),
        (47.052, 9.053),
    )
    assert re.search(rf"{header.split(',')[2]} +pickup_lat +47.011", said)


@given(st.text())
def test_any_header_can_be_cut_into_words(header):
    assert Word.FILLER not in words_of(header)


@pytest.mark.parametrize(
    ("code", "meaning"),
    [
        ("Cancelled by client", "cancelled"),
        ("Late Cancel", "cancelled"),
        ("storniert", "cancelled"),
        ("Annulée", "cancelled"),
        ("Cancel at door", "no_show"),
        ("NoShow", "no_show"),
        ("Seat Unavailable", "denied"),
        ("comp", "completed"),
        ("Not cancelled", None),
        ("incomplete", None),
    ],
)
def test_the_usual_statuses_are_understood(code, meaning):
    assert codes.status(code) == meaning


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Who", ["AM1", "WH1", '"AM1,WH1"', "AM2"]),
        ("Space", ["1 AM", "1 WC", "1 WC + 1 PCA", "2 AM"]),
        ("AM Count,WC Count", ["1,0", "0,1", "1,1", "2,"]),
    ],
)
def test_nobody_loses_their_wheelchair(start, header, cells):
    start(
        f"pickup_time,{POINTS},{header}",
        *(f"09:00,{THERE},{cell}" for cell in cells),
    )
    assert [request.uses for request in requests()] == [
        {"seat": 1},
        {"wheelchair": 1},
        {"seat": 1, "wheelchair": 1},
        {"seat": 2},
    ]
    assert [request.pickup.service for request in requests()] == [2, 5, 5, 2]


def test_the_fleet_can_carry_all_that_was_seen(start, dialaride):
    rows = [
        f"09:00,{THERE},Stretcher,1",
        f"02:00,{THERE},Walker,9",
        f"23:30,{BACK},Scooter,3",
    ]
    start(f"pickup_time,{POINTS},Mobility Aid,Pax", *rows)
    assert "serves all 3" in dialaride("plan", "mine/scenario.toml", "--iterations", 20)


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Outcome", ["Done", "Late cancel", "No show"]), ("Cancelled", ["N", "Y", ""])],
)
def test_cancelled_rows_are_left_out_and_not_cancelled_again(
    start,
    header,
    cells,
    caplog,
):
    start(
        f"id,pickup_time,{POINTS},{header}",
        *(f"r{n},09:00,{THERE},{cell}" for n, cell in enumerate(cells)),
    )
    scenario = scenarios.load("mine/scenario.toml")
    assert list(scenario.problem.by_id) == ["r0", "r2"]
    assert scenario.conditions.late_cancel == 0
    assert logged(caplog, StatusNote.CANCELLED)["count"] == 1
    requests(simulation__late_cancel=0.05)
    assert logged(caplog, StatusNote.CANCELLED_TWICE)


@pytest.mark.parametrize(
    ("columns", "taken"),
    [
        (
            [
                "Actual Pickup",
                "Scheduled Pickup",
                "Requested Pickup",
                "Promised Pickup",
            ],
            3,
        ),
        (["Actual Pickup", "Scheduled Pickup", "Requested Pickup"], 2),
        (["Booking Time", "Actual Pickup", "Scheduled Pickup"], 2),
        (["Booking Time", "Actual Pickup"], 1),
    ],
)
def test_the_pickup_time_is_picked_by_a_stated_rule(start, columns, taken):
    times = ",".join(f"{8 + number}:00" for number in range(len(columns)))
    said = start(f"{','.join(columns)},{POINTS}", f"{times},{THERE}")
    assert ("columns.booked_at" in said) == ("Booking Time" in columns)
    (request,) = requests(requests__columns__booked_at=[])
    assert request.pickup.earliest == 60 * (8 + taken) - 15
    assert all(column in said for column in columns)
    assert ("stand for them" in said) == ("Requested Pickup" not in columns)


def test_a_recorded_dropoff_is_no_appointment(start):
    rows = [
        f"2026-03-02 09:{n:02}:10,2026-03-02 09:{n + 21}:40,{THERE}" for n in range(12)
    ]
    start(f"tpep_pickup_datetime,tpep_dropoff_datetime,{POINTS}", *rows)
    assert {request.dropoff.latest for request in requests()} == {float("inf")}


def test_midnight_may_stand_for_no_appointment(start):
    rows = [f"09:00,{'10:00' if n % 2 else '00:00'},{THERE}" for n in range(12)]
    start(f"Promised Pick-up Time,Requested Drop-off Time,{POINTS}", *rows)
    assert [request.dropoff.latest for request in requests()[:2]] == [float("inf"), 600]


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("ldate", [21, 114]),
        ("Datum", ["02.03.2026", "03.03.2026"]),
        ("LDATE", [20260302, 20260303]),
        ("jour", ["lundi", "mardi"]),
    ],
)
def test_several_days_are_not_read_as_one(start, header, days):
    start(
        f"id,{header},pickup_time,{POINTS}",
        *(f"1,{day},09:00,{THERE}" for day in days),
    )
    assert [request.id for request in requests()] == ["1"]


@pytest.mark.parametrize(
    "times",
    [
        [540, 550],
        [32400.0, 33000.5],
        [900, 910, 925, 930, 945, 1000, 1015, 1120, 1335, 1450],
    ],
)
def test_times_may_be_numbers(start, times):
    start(f"pickup_time,{POINTS}", *(f"{time},{THERE}" for time in times))
    assert requests()[0].pickup.earliest == 525


def test_a_row_for_each_stop_makes_rides_and_a_schedule(start, dialaride):
    start(
        "Run,BookingId,Activity,ReqTime,SchTime,LAT,LON,SpaceOn",
        "7,,4,,08:00,47.011,9.011,",
        "7,b1,0,09:00,09:05,47.011,9.011,WH1",
        "7,b2,0,09:10,09:15,47.012,9.012,AM1",
        "7,b2,1,,09:35,47.052,9.053,",
        "7,b1,1,09:50,09:40,47.051,9.051,",
    )
    first, second = requests()
    assert (first.uses, first.dropoff.point, first.dropoff.latest) == (
        {"wheelchair": 1},
        (47.051, 9.051),
        590,
    )
    assert (second.id, second.pickup.earliest) == ("b2", 535)
    schedule = scenarios.read_schedule(
        "export.csv",
        scenarios.load("mine/scenario.toml"),
    )
    assert schedule.rides["dropoff_time"].tolist() == [580, 575]


def test_stops_are_looked_up_in_a_table_of_places(start):
    Path("stops.txt").write_text(
        "stop_id,stop_name,stop_lat,stop_lon\n4,Mill,47.011,9.011\n5,Inn,47.052,9.053",
    )
    start(
        "Origin Stop,Destination Stop,Time",
        "5,4,09:00",
        flags=["--places", "stops.txt"],
    )
    assert requests()[0].pickup.point == (47.052, 9.053)


def test_a_point_may_stand_in_one_cell(start):
    start("Start,End,Time", '"47.011, 9.011",POINT (9.053 47.052),09:00')
    (request,) = requests()
    assert (request.pickup.point, request.dropoff.point) == (
        (47.011, 9.011),
        (47.052, 9.053),
    )


def test_what_cannot_be_settled_is_a_line_that_plan_names(start, dialaride):
    """On the central meridian of UTM zone 32, x is 500,000 and the longitude 9°."""
    said = start(
        "fromX,fromY,toX,toY,time,Space",
        "500000,5473000,501000,5474000,09:00,Q7X",
    )
    text = Path("mine/scenario.toml").read_text(encoding="utf-8")
    numbers = [n for n, line in enumerate(text.split("\n"), 1) if "FILL IN" in line]
    refusal = dialaride("plan", "mine/scenario.toml", status=2)
    assert f"line {numbers[0]}: requests.crs is still to be filled in" in refusal
    assert f"line {numbers[1]}: requests.values.type.Q7X" in refusal
    assert f"line {numbers[0]}: crs" in said
    (request,) = requests(
        requests__crs="EPSG:25832",
        requests__values={"type": {"Q7X": "wheelchair"}},
    )
    assert request.pickup.point == pytest.approx((49.41, 9), abs=0.005)


@pytest.mark.parametrize(
    "rows",
    [
        ["Colour,Size", "red,3"],
        ["Von,Nach,Zeit", "Am Bach 1,Im Feld 2,09:00"],
        ["Pickup ID,Dropoff ID,Time", "1,2,09:00"],
    ],
)
def test_a_scenario_is_always_written(start, dialaride, rows):
    start(*rows)
    tomllib.loads(Path("mine/scenario.toml").read_text(encoding="utf-8"))
    assert "is still to be filled in" in dialaride(
        "plan",
        "mine/scenario.toml",
        status=2,
    )


def test_a_table_with_no_header_loses_no_row(start):
    start(f"09:00,{THERE}", f"10:00,{BACK}")
    assert len(requests()) == 2


def test_bad_rows_are_left_out_and_listed_only_if_the_user_says_so(start, dialaride):
    rows = [f"09:00,{THERE}"] * 10 + ["09:00,0,0,47.052,9.053", f"will call,{THERE}"]
    start(f"pickup_time,{POINTS}", *rows)
    plan = ["plan", "mine/scenario.toml", "--iterations", 10]
    assert 'unreadable = "leave out"' in dialaride(*plan, status=2)
    said = dialaride(*plan, "--set", "requests.unreadable='leave out'")
    assert "2 of its rows cannot be read" in said
    assert "serves all 10" in said
    assert len(pd.read_csv("out/unreadable.csv")) == 2


@pytest.mark.parametrize(
    "flags",
    [[], ["--schedule", "schedule.csv", "--roster", "runs.csv"]],
)
@pytest.mark.slow
def test_the_readmes_commands_work_on_an_export(dialaride, monkeypatch, flags):
    """The synthetic operator's export has none of our column names."""
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    commands = re.findall(
        r"^dialaride ((?:init|run|compare) mine[^#\n]*)",
        readme,
        re.MULTILINE,
    )
    dialaride("init", "operator", "--operator", "--requests", 20)
    monkeypatch.chdir("operator")
    pd.read_csv("trips.csv").to_excel("trips.xlsx", index=False)
    init, run, compare = (
        command.replace("city.osm.pbf", "town.graphml").split() for command in commands
    )
    quickly = ["--iterations", 100, "--set", "simulation.replications=5"]
    dialaride(*init, *flags)
    assert "serves all 20" in dialaride(*run, *quickly)
    said = dialaride(*compare, *quickly)
    assert "At equal service, our plan" in said
    assert "different" not in said


@pytest.mark.parametrize("rows", [1898, 2000, 3998])
def test_a_column_that_every_second_row_fills_is_seen(dialaride, rows):
    round_trips = trips(rows).drop(columns="pickup_time")
    round_trips["Appointment"] = ["09:00", ""] * (rows // 2)
    round_trips["Requested Pickup"] = ["", "15:00"] * (rows // 2)
    round_trips["Scheduled Pickup"] = ["08:21", "15:07"] * (rows // 2)
    round_trips.to_csv("trips.csv", index=False)
    dialaride("init", "own", "--from", "trips.csv")
    written = tomllib.loads(Path("own/scenario.toml").read_text(encoding="utf-8"))
    assert written["requests"]["columns"]["pickup_time"] == "Requested Pickup"
