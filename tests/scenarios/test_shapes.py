"""The shapes that exports have, in a scenario that was written by hand."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from logs import logged
from villages import SAMPLES, faults, read

import planner
import scenarios
from network.basics.geodesy import distance
from scenarios.inputs.notes import RequestNote, TravelNote

HEAD = "id,pickup,dropoff,pickup_time"


def table(header, *cells):
    rows = [f"r{number},mill,school,08:00,{cell}" for number, cell in enumerate(cells)]
    return "\n".join([f"{HEAD},{header}", *rows])


def ids(problem):
    return list(problem.by_id)


def advised(text):
    """The keys that a question says to set."""
    keys = tomllib.loads(re.search(r'say \[requests\] (.*?")\.', text)[1])
    return {f"requests__{key}": value for key, value in keys.items()}


@pytest.mark.parametrize(
    ("header", "cells", "uses"),
    [
        ("Passenger Types", ["AM1", '"AM1,WH1"'], {"seat": 1, "wheelchair": 1}),
        ("AM/WC", ["AM", "WC"], {"wheelchair": 1}),
        ("Code", ["AMB", "WCH"], {"wheelchair": 1}),
        ("Rollstuhl", ["nein", "ja"], {"wheelchair": 1}),
        ("Guests", ["0", "2"], {"seat": 3}),
        ("PCA", ["N", "Y"], {"seat": 2}),
        ("Number of Passengers", ["1", "2"], {"seat": 2}),
    ],
)
def test_a_column_that_states_a_need_is_planned_for(village, header, cells, uses):
    problem = read(village, table(header, *cells))
    assert [request.uses for request in problem.requests] == [{"seat": 1}, uses]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Trip Status", ["comp", "cancel"]), ("Cancelled", ["no", "yes"])],
)
def test_a_column_of_statuses_is_used_unless_it_is_declined(village, header, cells):
    content = table(header, *cells)
    assert ids(read(village, content)) == ["r0"]
    assert ids(read(village, content, requests__columns={"status": []})) == ["r0", "r1"]


@pytest.mark.parametrize(
    ("header", "cells", "day"),
    [("ldate", [21, 114], "114"), ("When", ["2026-03-02", "2026-03-03"], "2026-03-03")],
)
def test_a_column_that_may_name_days_is_asked_about(village, header, cells, day):
    content = table(header, *cells)
    keys = advised(faults(village, content))
    assert ids(read(village, content, requests__day=day, **keys)) == ["r1"]


def test_an_unknown_status_is_asked_about(village):
    content = table("status", "Completed", "Z9", "Cancelled", "denied")
    assert 'values.status."Z9"' in faults(village, content)
    assert ids(
        read(village, content, requests__values={"status": {"Z9": "cancelled"}}),
    ) == ["r0", "r3"]


def test_a_bare_number_of_spaces_counts_seats(village):
    (request,) = read(village, table("spaces", "2")).requests
    assert request.uses == {"seat": 2}


def test_rows_are_kept_or_left_out_by_any_column(village, caplog):
    content = table("Provider", "A", "b", "C", "")
    assert ids(read(village, content, requests__where={"provider": ["A", "B"]})) == [
        "r0",
        "r1",
    ]
    assert ids(
        read(village, content, requests__where_not={"Provider": ["C", "Z"]}),
    ) == ["r0", "r1", "r3"]
    absent = logged(caplog, RequestNote.NO_SUCH_VALUE)
    assert (absent["number"], absent["title"]) == (2, "Provider")
    assert "Did you mean Provider?" in faults(
        village,
        content,
        requests__where={"Provder": "A"},
    )


def test_seconds_are_not_taken_for_dates(village):
    content = f"{HEAD}\na,mill,school,32400.5\nb,mill,school,32700.25"
    assert 'times = "seconds"' in faults(village, content)
    problem = read(village, content, requests__times="seconds")
    assert problem.requests[1].pickup.earliest == 545


def test_missing_columns_are_told_with_those_that_are_there_and_the_key(village):
    said = faults(village, "Wer,Woher,Wohin,Wann\na,mill,school,08:00")
    assert "no column pickup, dropoff, pickup_time" in said
    assert "Wer, Woher, Wohin, Wann" in said
    assert "requests.columns" in said


def test_an_address_may_be_in_several_columns(town):
    trips = pd.DataFrame(
        {
            "No": [62],
            "Street": ["Beech Avenue"],
            "City": ["Oldtown"],
            "to": ["Oldtown Hospital"],
            "pickup_time": ["09:00"],
        },
    )
    source = {
        "network": town,
        "requests": {
            "file": trips,
            "columns": {"pickup_address": ["No", "Street", "City"]},
        },
        "fleet": {"van": {"count": 1, "capacity": {"seat": 4}}},
    }
    assert (
        scenarios.load(source).problem.requests[0].pickup.address
        == "62 Beech Avenue, Oldtown"
    )


def test_a_square_matrix_gives_the_same_times(village, caplog):
    pairs = pd.read_csv(village / "travel.csv")
    long = read(village).travel
    for name in ("minutes", "km"):
        pairs.pivot(index="from", columns="to", values=name).to_csv(
            village / f"{name}.csv",
        )
    square = read(
        village,
        network__matrix="minutes.csv",
        network__distances="km.csv",
    ).travel
    assert np.array_equal([square.minutes, square.km], [long.minutes, long.km])
    assert "cost.per_km needs km" in faults(village, network__matrix="minutes.csv")
    by_the_hour = read(
        village,
        network__matrix="minutes.csv",
        fleet__bus__cost={"per_hour": 60},
    )
    assert np.array_equal(by_the_hour.travel.km, long.minutes / 2)
    assert logged(caplog, TravelNote.SQUARE_WITHOUT_KM)


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_workbooks_are_read_as_excels_own(village, suffix):
    """Saved by LibreOffice, with a merged rider, a hidden row, and a failed formula on the sheet Bad."""
    content = (SAMPLES / f"workbooks/trips.{suffix}").read_bytes()
    first, second = read(
        village,
        content,
        requests__sheet="Good",
        requests__hidden="read",
    ).requests
    assert (first.id, first.pickup.earliest, second.pickup.earliest) == (
        "007",
        485,
        810,
    )
    assert first.rider == second.rider == "ann"
    assert "hidden" in faults(village, content, requests__sheet="Good")
    assert "row 2, passengers: #N/A is a formula that failed" in faults(
        village,
        content,
        requests__sheet="Bad",
    )
    assert "several sheets" in faults(village, content)


def test_a_schedule_is_read_by_its_scheduled_times(village, caplog):
    content = (
        "Trip ID,Bus No,Pickup Time,Appointment,Scheduled Pickup Time,Actual "
        "Pickup,pickup,dropoff\na,bus-1,08:00,,08:07,08:09,mill,school"
    )
    read(village, content)
    scenario = scenarios.load(village / "scenario.toml")
    schedule = scenarios.read_schedule(village / "requests.csv", scenario)
    assert schedule.rides["pickup_time"].item() == 487
    assert not planner.check(schedule)
    assert "and not at Pickup Time or Actual Pickup" in caplog.text


def test_calibration_goes_by_the_actual_times_on_straight_lines(dialaride, tmp_path):
    """Each ride takes twice its time at 30 km/h, and was asked for a quarter of an hour earlier."""
    random = np.random.default_rng(0)
    ends = np.array([47, 9]) + random.uniform(0, 0.1, (2, 200, 2))
    leaves = pd.Timestamp("2026-03-02 08:00") + pd.to_timedelta(
        random.uniform(0, 480, 200),
        "min",
    )
    minutes = pd.to_timedelta(2 * 2 * 1.3 * distance(*ends), "min")
    trips = pd.DataFrame(np.hstack(ends), columns=["o_lat", "o_lon", "d_lat", "d_lon"])
    trips["Pickup Time"] = (leaves - pd.Timedelta(minutes=15)).round("s")
    trips["Actual Pickup"] = leaves.round("s")
    trips["Actual Dropoff"] = (leaves + minutes).round("s")
    trips.to_csv("trips.csv", index=False)
    (tmp_path / "scenario.toml").write_text("[network]\nstraight = {}\n")
    assert "congestion 2.00 to 2.00" in dialaride(
        "calibrate",
        "scenario.toml",
        "trips.csv",
    )
    named = "trips.columns.departure='Pickup Time'"
    assert "congestion 2.00" not in dialaride(
        "calibrate",
        "scenario.toml",
        "trips.csv",
        "--set",
        named,
    )


def test_calibration_looks_addresses_up(dialaride):
    dialaride("init", "op", "--operator", "--requests", 40)
    trips = pd.read_csv("op/trips.csv")
    trips.assign(departure="09:00", arrival="09:15").to_csv("seen.csv", index=False)
    assert "Fitted to 800 trips" in dialaride(
        "calibrate",
        "op/scenario.toml",
        "seen.csv",
    )
