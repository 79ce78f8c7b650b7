"""The notes of many days are merged by their codes, and their counts added up."""

import json
import pickle

from straight import load, source, trips

import scenarios
from network.basics.wording import Wording
from scenarios.inputs.notes import (
    FleetNote,
    IdleNote,
    PlaceNote,
    ScheduleNote,
    StatusNote,
    TravelNote,
)
from scenarios.inputs.remarks import Remarks
from scenarios.tables.notes import TableNote


def gathered(*days):
    remarks = Remarks()
    for number, notes in enumerate(days, 1):
        remarks.add(f"day {number}", notes)
    return remarks


def breaks(count, table="a.csv"):
    return ScheduleNote.BREAKS_ADDED(table=table, count=count)


def test_requests_outside_the_area_are_counted_among_those_of_all_days(tmp_path):
    ring = [[8, 46], [10, 46], [10, 48], [8, 48], [8, 46]]
    area = tmp_path / "area.geojson"
    area.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    table = trips(
        5,
        date=[f"2026-03-0{day}" for day in (2, 3, 3, 4, 4)],
        pickup_lat=[47, 47, 49, 47, 49],
    )
    changes = {
        "service.area": area,
        "requests.days": "all",
        "plan.iterations": 10,
        "plan.threads": 1,
        "simulation.replications": 2,
    }
    whole = scenarios.run_period(scenarios.load_period(source(table), changes)).scenario
    (outside,) = (note for note in whole.notes if note.code is PlaceNote.OUTSIDE_AREA)
    assert (outside.values["count"], outside.values["requests"]) == (2, 5)
    assert {"2026-03-03", "2026-03-04"} <= set(whole.tables["notes"]["day"])


def test_counts_are_added_up_for_each_table_apart():
    remarks = gathered([breaks(2), breaks(1, "b.csv")], [breaks(2)], [breaks(3)])
    counts = {note.values["table"]: note.values["count"] for note in remarks.merged()}
    assert counts == {"a.csv": 7, "b.csv": 1}
    assert len(remarks.tables["notes"]) == 4


def test_what_two_options_count_on_one_day_is_not_added_up():
    remarks = gathered([breaks(2), breaks(5)], [breaks(2)])
    assert [note.values["count"] for note in remarks.merged()] == [2]
    assert breaks(5) in set(remarks.tables["notes"]["note"])


def test_a_row_that_is_on_every_day_counts_once():
    def unreadable(*rows):
        values = {"count": len(rows), "example": rows[0], "rows": frozenset(rows)}
        return [TableNote.UNREADABLE(table="a.csv", **values)]

    (merged,) = gathered(unreadable(2, 9), unreadable(5, 9), unreadable(9)).merged()
    assert (merged.values["count"], merged.values["example"]) == (3, 2)


def test_a_note_of_every_day_is_said_once_as_it_is():
    straight = TravelNote.STRAIGHT(detour=1.3, kmh=30)
    remarks = gathered([straight], [straight])
    assert (remarks.merged(), remarks.tables) == ([straight], {})


def test_of_notes_with_one_code_the_first_stands_for_all():
    splits = [[FleetNote.SPLIT_SHIFT(run=run, part=f"{run}/2")] for run in "ab"]
    remarks = gathered(*splits)
    (merged,) = remarks.merged()
    assert (merged.code, merged.values["run"]) == (FleetNote.SPLIT_SHIFT, "a")
    assert remarks.tables["notes"]["day"].tolist() == ["day 1", "day 2"]


def test_notes_that_only_begin_alike_are_both_said():
    class Alike(Wording):
        SHORT = "The search on this day was short."
        LONG = "The search on this day was long."

    merged = gathered([Alike.SHORT()], [Alike.LONG()]).merged()
    assert [note.code for note in merged] == [Alike.SHORT, Alike.LONG]


def test_a_scenarios_notes_keep_their_codes_on_the_way_to_a_worker():
    scenario = load(trips(2, status=["cancelled", "booked"]), simulation__effort=3)
    notes = pickle.loads(pickle.dumps(scenario.notes))
    assert notes == scenario.notes
    codes = {IdleNote.NO_EFFECT, StatusNote.CANCELLED, TravelNote.STRAIGHT}
    assert {note.code for note in notes} == codes
