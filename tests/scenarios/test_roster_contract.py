"""`design_roster` under a contract, from several depots and with a range, in the village."""

import pytest

import scenarios
from network import InputError
from scenarios.questions.roster.staffing import Staffing, as_table
from scenarios.questions.roster.staffing_notes import StaffingFault, StaffingNote

SPLIT = {"gap": 120, "spread": 780}
TAXI = {"count": "unlimited", "capacity": {"seat": 4}, "cost": {"per_ride": 500}}


@pytest.fixture
def period(village):
    """Rides from the mill to the hospital, at these times of each day. From the yard, each is 22 km."""

    def load(days, changes=None, roster=None):
        rows = [
            f"{day}-{index},2026-03-{day:02d},mill,hospital,{time}"
            for day, times in enumerate(days, 2)
            for index, time in enumerate(times)
        ]
        requests = village / "requests.csv"
        requests.write_text("\n".join(["id,date,pickup,dropoff,pickup_time", *rows]))
        bus = {"depot": "yard", "capacity": {"seat": 1}, "cost": {"per_hour": 30}}
        source = {
            "format": 1,
            "network": {"matrix": str(village / "travel.csv")},
            "requests": {"file": str(requests), "days": "all"},
            "service": {"pickup_window": 5},
            "fleet": {"bus": bus if roster else {**bus, "count": 4}},
            "runs": {"lengths": [240]},
            "plan": {"iterations": 100},
            "simulation": {"replications": 2},
        }
        if roster:
            runs = village / "runs.csv"
            runs.write_text("\n".join(["run,type,start,end,depot", *roster]))
            source["roster"] = str(runs)
        return scenarios.load_period(source, changes)

    return load


def staffed(period):
    staffing = Staffing(period)
    staffing.design([staffing.unstaffed.scenario(day) for day in period.days], 1)
    return staffing


def codes(staffing):
    first = staffing.designed.scenario(staffing.designed.days[0])
    return {note.code for note in staffing.notes(first)}


def test_a_split_shift_is_two_rows_that_read_back_as_one_run(period):
    days = [["08:30", "16:30"]]
    roster = as_table(staffed(period(days, {"runs.split": SPLIT})).runs)
    assert roster["run"].tolist() == ["101", "101"]
    again = scenarios.run_period(period(days, {"roster": roster}), threads=1)
    assert again.summary["planned"][["cost", "unserved"]].tolist() == [120, 0]


def test_where_split_shifts_save_nothing_the_roster_is_the_one_without_them(period):
    days = [["08:30", "10:00"], ["09:00"]]
    allowed = staffed(period(days, {"runs.split": SPLIT}))
    assert allowed.runs == staffed(period(days)).runs
    assert StaffingNote.NO_SPLIT_PAYS in codes(allowed)


def test_each_weekday_keeps_the_cap_on_part_timers(period):
    changes = {
        "runs.by": "weekday",
        "runs.lengths": [120, 240],
        "runs.part_time": {"under": 240, "most": 0.5},
    }
    runs = staffed(period([["08:30"] * 3, ["08:30"]], changes)).runs
    lengths = [(run.name[0], run.hours[0][1] - run.hours[0][0]) for run in runs]
    assert sorted(lengths) == [("1", 120), ("1", 240), ("1", 240), ("2", 240)]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"runs.part_time": {"under": 450, "most": 0.9}}, StaffingFault.ALL_PART_TIME),
        (
            {
                "runs.part_time": {"under": 450, "most": 0.5},
                "runs.lengths": [240, 480],
                "fleet.bus.shift": ["08:00", "14:00"],
            },
            StaffingFault.NO_FULL_TIME_FITS,
        ),
        ({"runs.split": {"gap": 120, "spread": 300}}, StaffingFault.NO_ROOM_TO_SPLIT),
    ],
)
def test_a_contract_that_cannot_be_met_is_refused_at_once(period, changes, code):
    with pytest.raises(InputError) as refusal:
        Staffing(period([["08:30"]], changes))
    assert [fault.code for fault in refusal.value.faults] == [code]


@pytest.mark.parametrize(
    ("count", "depots"),
    [({}, ["mill", "yard"]), ({"fleet.bus.count": 3}, ["mill", "mill"])],
)
def test_runs_keep_their_depots_unless_there_are_vehicles_to_spare(
    period,
    count,
    depots,
):
    present = ["1,bus,07:00,17:00,mill", "2,bus,07:00,17:00,yard"]
    changes = {"fleet.bus.cost.per_km": 1, "plan.iterations": 500, **count}
    staffing = staffed(period([["09:00", "09:00"]], changes, present))
    # From the mill a ride takes 16 km.
    assert sorted(as_table(staffing.runs)["depot"]) == depots
    assert StaffingNote.DEPOTS_KEPT in codes(staffing)


def test_a_vehicle_keeps_its_range_over_the_whole_day(period):
    days = [["08:30", "16:30"]]
    changes = {"fleet.bus.count": 1, "fleet.bus.max_km": 25, "fleet.taxi": TAXI}
    roster = as_table(staffed(period(days, changes)).runs)
    again = period(days, {**changes, "roster": roster})
    assert (
        scenarios.run_period(again, threads=1).summary["planned"]["cost"] == 120 + 500
    )
