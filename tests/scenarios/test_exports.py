"""Tables as booking systems export them. Nothing is misread in silence."""

import datetime as dt
import tomllib

import openpyxl
import pandas as pd
import pytest
from logs import logged
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from villages import faults, read

import planner
import scenarios
from network.basics.progress import listening
from scenarios.inputs.notes import FleetNote, RequestNote
from scenarios.tables.notes import TableNote

HEAD = "id,pickup,dropoff,pickup_time"


def opening(village, rows, head=HEAD, **changes):
    problem = read(village, "\n".join([head, *rows]), **changes)
    return {request.id: request.pickup.earliest for request in problem.requests}


def sheet(village, rows, merge=(), epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in [[*HEAD.split(","), "rider", "passengers"], *rows]:
        book.active.append(row)
    for cells in merge:
        book.active.merge_cells(cells)
    book.active["D2"].number_format = "h:mm"
    book.save(village / "book.xlsx")
    return (village / "book.xlsx").read_bytes()


def test_a_merged_cell_counts_for_each_of_its_rows(village, caplog):
    rows = [
        ["a", "mill", "school", "08:00", "ann"],
        ["b", "school", "mill", "12:00"],
        ["c", "mill", "school", "13:00"],
    ]
    assert [
        r.rider for r in read(village, sheet(village, rows, ["E2:E3"])).requests
    ] == [
        "ann",
        "ann",
        None,
    ]
    assert logged(caplog, TableNote.MERGED)


@pytest.mark.parametrize(
    ("cell", "said"),
    [("#N/A", "#N/A is a formula that failed"), ("=1+1", "a formula with no stored")],
)
def test_a_formula_without_a_value_is_named(village, cell, said):
    assert f"row 2, passengers: {said}" in faults(
        village,
        sheet(village, [["a", "mill", "school", "08:00", None, cell]]),
    )


def test_the_1904_system_goes_past_midnight(village):
    content = sheet(village, [["a", "mill", "school", 1.0625]], epoch=CALENDAR_MAC_1904)
    assert read(village, content).requests[0].pickup.earliest == 25.5 * 60


def test_mixed_offsets_need_a_zone(village):
    rows = [
        "a,mill,school,2026-06-10T08:00:00+02",
        "b,mill,school,2026-06-10T06:00:00Z",
    ]
    assert "time_zone" in faults(village, "\n".join([HEAD, *rows]))
    assert opening(village, rows, requests__time_zone="Europe/Vienna") == {
        "a": 480,
        "b": 480,
    }
    assert opening(village, rows, requests__time_zone="America/New_York") == {
        "a": 120,
        "b": 120,
    }
    assert "Did you mean Europe/Vienna" in faults(
        village,
        requests__time_zone="Europe/Viena",
    )


def test_the_hour_that_comes_twice_is_two_hours(village, caplog):
    rows = [
        "a,mill,school,2026-10-25T02:30:00+02:00",
        "b,mill,school,2026-10-25T02:30:00+01:00",
        "c,mill,school,2026-10-25T08:00:00+01:00",
    ]
    times = opening(village, rows, requests__time_zone="Europe/Berlin")
    assert times == {"a": 90, "b": 150, "c": 480}
    change = logged(caplog, RequestNote.CLOCKS_CHANGE)
    told = [change[name] for name in ("clock", "where", "minutes", "way")]
    assert told == ["UTC+01:00", "row 2", 60, "earlier"]


def test_the_hour_that_is_skipped_gives_no_time_to_drive(village, caplog):
    rows = [
        "a,mill,school,2026-03-29 01:45",
        "b,mill,school,2026-03-29 03:15",
        "c,mill,school,2026-03-29 08:00",
    ]
    times = opening(village, rows, requests__time_zone="Europe/Berlin")
    assert times == {"a": 165, "b": 195, "c": 480}
    assert logged(caplog, RequestNote.CLOCKS_CHANGE)


def test_no_ride_is_put_before_midnight_by_a_change_of_clocks(village):
    rows = [
        "a,mill,school,2026-10-25 00:30",
        "b,mill,school,2026-10-25 08:00",
        "c,mill,school,2026-10-25 09:00",
    ]
    times = opening(village, rows, requests__time_zone="Europe/Berlin")
    assert times == {"a": 30, "b": 540, "c": 600}


def test_a_day_that_lies_wholly_after_the_change_is_left_alone(village, caplog):
    rows = ["a,mill,school,2026-10-25 08:00", "b,mill,school,2026-10-25T08:00:00Z"]
    times = opening(village, rows, requests__time_zone="Europe/Berlin")
    assert times == {"a": 480, "b": 540}
    assert not logged(caplog, RequestNote.CLOCKS_CHANGE)


def test_a_workbooks_escaped_line_break_is_a_line_break(village):
    rows = [["a_x000D_", "mill_x000D_\n", "school", "08:00", "Ann_x000D_\nLee"]]
    (request,) = read(village, sheet(village, rows)).requests
    assert request.id == "a"
    assert request.rider == "Ann\nLee"


def test_the_small_hours_follow_an_evening_but_not_a_morning(village, caplog):
    assert (
        opening(village, ["a,mill,school,21:00", "b,school,mill,00:30"])["b"]
        == 24.5 * 60
    )
    assert logged(caplog, RequestNote.AFTER_MIDNIGHT)["where"] == "row 3"
    early = ["a,mill,school,03:30", "b,mill,school,05:00", "c,mill,school,19:00"]
    assert opening(village, early)["a"] == 210
    assert logged(caplog, RequestNote.BEFORE_DAWN)["where"] == "row 2"
    assert opening(village, early, requests__day_starts="04:00")["a"] == 1650


def test_a_day_is_picked_by_its_label(village):
    rows, head = (
        ["a,mill,school,08:00,Mon", "a,mill,school,09:00,Tue"],
        HEAD + ",service_day",
    )
    assert opening(village, rows, head, requests__day="tue") == {"a": 540}
    assert "(Mon, Tue)" in faults(village, "\n".join([head, *rows]))


def test_the_codes_of_a_need_can_be_given(village):
    table = HEAD + ",wheelchair\na,mill,school,08:00,Yes\nb,mill,school,08:00,no"
    codes = {"type": {"yes": "wheelchair", "no": "ambulatory"}}
    problem = read(
        village,
        table,
        requests__columns={"type": "wheelchair"},
        requests__values=codes,
    )
    assert [request.uses for request in problem.requests] == [
        {"wheelchair": 1},
        {"seat": 1},
    ]


def test_a_capacity_that_nobody_uses_is_questioned(village, caplog):
    read(village, fleet__bus__capacity={"seat": 4, "weelchair": 1})
    unused = logged(caplog, FleetNote.UNUSED_SPACE)
    assert (unused["space"], unused["hint"]) == (
        "weelchair",
        "Did you mean wheelchair?",
    )


@pytest.mark.parametrize("mark", ["99999", "inf"])
def test_an_unreachable_place_is_never_driven_to(village, mark):
    travel = pd.read_csv(village / "travel.csv", dtype=str)
    travel.loc[
        (travel["to"] == "school") & (travel["from"] != "school"),
        ["minutes", "km"],
    ] = mark
    travel.to_csv(village / "travel.csv", index=False)
    table = HEAD + "\na,mill,hospital,08:00\nb,mill,school,09:00\nc,school,mill,10:00"
    plan = planner.solve(
        read(village, table, fleet__bus__shift=None, service__max_ride=None),
        iterations=50,
    )
    assert {name: "unreachable" in why for name, why in plan.unserved.items()} == {
        "b": True,
        "c": True,
    }


def test_straight_lines_need_no_map_and_are_drawn_as_estimates(dialaride, tmp_path):
    (tmp_path / "mine.csv").write_text(
        "Trips of March\nJob Ref;Space;Origin Y;Origin X;Dest Y;Dest X;Pickup;Remark\n"
        "j1;WC;47.0;9.0;47.1;9.0;08:00;ring\nj2;ST;47.0;9.0;47.1;9.0;09:00;\n",
    )
    dialaride("init", "new", "--from", "mine.csv")
    text = (path := tmp_path / "new/scenario.toml").read_text()
    assert tomllib.loads(text)["requests"]["values"] == {
        "type": {"WC": "wheelchair", "ST": "?"},
    }
    assert 'manifest: "Remark"' in text and 'values.type.ST = "?"' in text
    path.write_text(
        text.replace('values.type.ST = "?"', 'values.type.ST = "ambulatory"'),
    )
    problem = scenarios.load(path).problem
    assert problem.direct_km(problem.requests[0]) == pytest.approx(
        1.3 * 11.12,
        abs=0.02,
    )
    assert problem.direct_minutes(problem.requests[0]) == pytest.approx(
        2 * 1.3 * 11.12,
        abs=0.04,
    )
    dialaride("run", path, "--iterations", 20)
    page = (tmp_path / "out/report.html").read_text()
    assert "Travel times are estimated" in page and "<canvas" in page


def test_a_corrected_table_of_addresses_overrides_the_map(town):
    trips = pd.DataFrame(
        {
            "id": ["a", "b"],
            "from": "Oldtown Hospital",
            "to": ["The Old Barn", "Oldtown Hospital"],
            "pickup_time": dt.time(8),
        },
    )
    source = {
        "network": town,
        "requests": {"file": trips},
        "fleet": {"van": {"count": 1, "capacity": {"seat": 4}}},
    }
    found = scenarios.load(source, {"requests.outside": "unserved"}).tables["addresses"]
    assert found["quality"].tolist() == [
        "not found: the map has no such street or place",
        "exact",
    ]
    found.loc[0, ["lat", "lon"]] = 47.01, -20.0
    assert scenarios.load(source, {"requests.addresses": found}).problem.requests[
        0
    ].dropoff.point == (47.01, -20.0)


def test_addresses_can_be_corrected_where_they_were_written(dialaride, tmp_path):
    dialaride("init", "op", "--operator", "--requests", 6)
    plan = [
        "plan",
        "op/scenario.toml",
        "--iterations",
        10,
        "--set",
        "plan.reliability=0.5",
    ]
    dialaride(*plan)
    table = pd.read_csv(path := tmp_path / "out/addresses.csv")
    table.loc[0, ["lat", "lon"]] = 47.005, -20.0
    table.to_csv(path, index=False)
    assert "left as it is" in dialaride(
        *plan,
        "--set",
        "requests.addresses='../out/addresses.csv'",
    )
    assert 47.005 in pd.read_csv(tmp_path / "out/manifest.csv")["lat"].tolist()


def test_long_steps_tell_how_far_they_have_come(town, tmp_path, monkeypatch):
    monkeypatch.setattr("network.roads._MOST_CACHED", 0)
    monkeypatch.setattr("network.routing.router._BLOCK", 8)
    requests, fleet = (
        scenarios.generate_requests(town, 40),
        {"count": 80, "capacity": {"seat": 4}},
    )
    with listening((loading := []).append):
        scenario = scenarios.load(
            {"network": town, "requests": requests, "fleet": {"car": fleet}},
        )
    with listening((writing := []).append):
        scenarios.write_workbook(
            scenario,
            planner.solve(scenario.problem, iterations=0),
            tmp_path / "a",
        )
    for shares in (loading, writing):
        assert shares == sorted(shares)
        assert 0 < shares[0] < shares[-1] == 1
