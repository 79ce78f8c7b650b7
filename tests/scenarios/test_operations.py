"""An operator's rules, as a scenario states them."""

import pandas as pd
import pytest
from villages import CLEAN, faults, read

import planner

ROSTER = """Run,Type,Start,End,Break earliest,Break latest,Break minutes
0101,bus,06:00,10:00,,,
102,Bus,12:00,18:00,13:00,14:30,20
"""


def test_minutes_at_the_door_add_up(village):
    table = "id,pickup,dropoff,pickup_time,passengers,alighting_minutes"
    table += "\na,mill,school,08:00,3,\nb,mill,school,08:00,3,25"
    changes = {"riders__ambulatory__boarding": 2, "riders__ambulatory__alighting": 0.5}
    found = [
        (r.pickup.service, r.dropoff.service)
        for r in read(village, table, **changes).requests
    ]
    assert found == [(7, 2.5), (7, 25)]


def test_a_pickup_time_long_before_the_appointment_is_an_ordinary_booking(village):
    problem = read(
        village,
        "id,pickup,dropoff,pickup_time,dropoff_time\na,mill,school,08:00,11:00",
    )
    assert problem.requests[0].dropoff.earliest == 490 + 1 + 4
    assert not planner.solve(problem, iterations=9).unserved


@pytest.mark.parametrize(("shared", "aboard"), [(True, 2), (False, 1)])
def test_a_type_that_is_not_shared_has_one_request_aboard(village, shared, aboard):
    table = "id,pickup,dropoff,pickup_time\na,mill,school,08:00\nb,mill,school,08:00"
    plan = planner.solve(read(village, table, fleet__bus__shared=shared), iterations=50)
    assert (len(plan.rides), plan.stops["aboard"].max()) == (2, aboard)


def test_every_output_uses_the_names_of_the_runs(dialaride, village):
    (village / "runs.csv").write_text(ROSTER)
    dialaride("run", village / "scenario.toml", "--set", "roster=runs.csv")
    for name in ("manifest", "vehicles", "rides"):
        assert set(pd.read_csv(f"out/{name}.csv", dtype=str)["vehicle"]) == {
            "0101",
            "102",
        }


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("102,Bus,12", "0101,Bus,09", "row 3, Run: '0101' is repeated"),
        ("Bus", "buss", "row 3, Type: the fleet has no type 'buss'. Did you mean bus?"),
        ("10:00", "01:00", "row 2, Start and End: 01:00 is before 06:00"),
        ("14:30,20", "14:30,", "row 3, Break minutes: is empty"),
    ],
)
def test_faults_of_a_roster(village, old, new, fault):
    (village / "runs.csv").write_text(ROSTER.replace(old, new))
    assert f"runs.csv, {fault}" in faults(village, roster="runs.csv")


def test_contradictions_are_named_with_their_place(village):
    pinned = CLEAN.replace("phone", "pinned_to").replace("0171", "bus-3")
    assert "row 2, pinned_to: 'bus-3' is no vehicle" in faults(village, pinned)
    breaks = [{"duration": 9, "after": [60, 120]}, {"duration": 9, "after": [100, 200]}]
    assert "fleet.bus.breaks: breaks 1 and 2 overlap" in faults(
        village,
        fleet__bus__breaks=breaks,
    )
    cost = {"per_hour": 40, "overtime": {"after": 480, "per_hour": 30}}
    assert "fleet.bus.cost: overtime.per_hour (30) is cheaper" in faults(
        village,
        fleet__bus__cost=cost,
    )


def test_the_case_of_the_promised_ride(dialaride, shared):
    folder = shared / "cases/promised-ride"
    command = (
        "plan",
        folder / "scenario.toml",
        "--start",
        folder / "earlier.json",
        "--iterations",
        99,
    )
    assert "1 dropped, 2 added" in dialaride(*command)
    assert pd.read_csv("out/changes.csv").iloc[0][
        ["request", "change", "pickup_before"]
    ].tolist() == ["A", "dropped", "08:00"]
    assert "0 dropped, 0 added" in dialaride(*command, "--keep", 5)
