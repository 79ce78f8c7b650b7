"""Planning again during the day, on a road where a km takes a minute."""

from dataclasses import replace

import pandas as pd
import pytest
from builders import line, means, ride, van

from network import InputError
from planner import (
    Break,
    Cost,
    Plan,
    Problem,
    changes,
    check,
    read_plan,
    solve,
    write_plan,
)
from planner.model.faults import Fault
from planner.model.unserved import Reason
from sim import Conditions, simulate

ROAD = line(0, 10, 20, 40)
MORNING = ride("a", 1, 2, (500, 510), max_ride=30)
NOON = ride("b", 2, 1, (700, 720), max_ride=30)


def on_van_1(*requests, vans=2, **terms):
    problem = Problem(requests, [van(vans)], ROAD, **terms)
    stops = [request.id for request in requests for _ in range(2)]
    return Plan.from_sequences(problem, {"van-1": stops})


def again(plan, problem=None, **moment):
    return solve(problem or plan.problem, start=plan, iterations=2000, **moment)


def rides(plan):
    table = plan.rides.set_index("id")[["vehicle", "pickup_time", "dropoff_time"]]
    return {name: tuple(row) for name, row in table.iterrows()}


def log(*rows):
    return pd.DataFrame(rows, columns=["time", "event", "vehicle", "request"])


def test_a_van_out_of_service_sets_down_its_rider_and_takes_nobody_else():
    plan = on_van_1(MORNING, NOON)
    new = again(plan, now="08:25", out_of_service=["van-1"])
    assert rides(new) == {"a": ("van-1", 500, 510), "b": ("van-2", 700, 710)}
    assert new.cost == 40 + 40
    assert "promises_not_kept" not in new.details
    (row,) = changes(plan, new).to_dict("records")
    assert (row["change"], row["ring"], row["new_sheet"]) == (
        "reassigned",
        False,
        "van-1, van-2",
    )


def test_with_no_other_van_the_ride_is_dropped_and_its_rider_is_to_be_rung():
    plan = on_van_1(MORNING, NOON, vans=1)
    new = again(plan, now=505, out_of_service=["van-1"])
    assert new.details["promises_not_kept"]["b"].code is Reason.NO_VEHICLE_LEFT
    for each in (new, again(new, now=506)):
        assert (means(each)["missed"], means(each)["kept_share"]) == (1, 0.5)
    assert changes(plan, new)[["change", "ring"]].to_numpy().tolist() == [
        ["dropped", True]
    ]


def test_no_van_is_sent_back_in_time():
    """At 715 the spare van is 20 minutes from a rider whose window closes at 720."""
    plan = on_van_1(ride("b", 2, 1, (718, 720)))
    new = again(plan, now=715, out_of_service=["van-1"])
    assert rides(new) == {"b": ("van-2", 735, 745)}
    assert new.details["underway"]["late"] == {"b": 15}
    assert list(new.details["promises_not_kept"]) == ["b"]
    assert means(new)["late_minutes"] == 15


def test_a_third_party_takes_a_ride_that_would_be_late():
    plan = on_van_1(ride("b", 2, 1, (718, 720)), unserved_cost=99)
    assert (
        again(plan, now=715, out_of_service=["van-1"]).cost == 99 + 2 * 17
    )  # as the van had left at 698


@pytest.mark.parametrize(
    ("promise", "is_kept"), [((-10, 20), True), ((-10, 10), False)]
)
def test_riders_are_judged_by_the_window_that_they_were_first_promised(
    promise, is_kept
):
    plan = on_van_1(ride("b", 2, 1, (700, 760)))
    new = again(plan, now=695, out_of_service=["van-1"], promise=promise)
    assert rides(new)["b"] == ("van-2", 715, 725)
    assert changes(plan, new)["ring"].tolist() == [not is_kept]
    assert means(new, Conditions(promise=promise))["on_time_share"] == is_kept


def test_nobody_is_taken_out_who_could_not_be_brought_home():
    out, back = (replace(each, rider="pat") for each in (MORNING, NOON))
    fleet = [van(shift=(400, 600)), van(name="late", shift=(650, 800))]
    plan = solve(Problem([out, back], fleet, ROAD), iterations=20)
    assert not again(plan, now=420, out_of_service=["late-1"]).routes
    assert list(rides(again(plan, now=505, out_of_service=["late-1"]))) == ["a"]


def test_a_delay_in_the_log_moves_the_next_ride_to_another_van():
    plan = on_van_1(MORNING, ride("b", 1, 0, (545, 550)))
    new = again(
        plan,
        now=536,
        actual=log((535, "pickup", "van-1", "a"), (999, "dropoff", "van-1", "a")),
    )
    assert rides(new) == {"a": ("van-1", 535, 545), "b": ("van-2", 546, 556)}
    assert "promises_not_kept" not in new.details


def test_a_ride_that_the_log_gives_to_another_van_stays_with_that():
    new = again(
        on_van_1(MORNING, NOON), now=505, actual=log((503, "pickup", "van-2", "a"))
    )
    assert rides(new)["a"] == ("van-2", 503, 513)


def test_a_no_show_is_no_denial_and_cancels_no_other_ride():
    out, back = (replace(each, rider="pat") for each in (MORNING, NOON))
    new = again(
        on_van_1(out, back, unserved_cost=99),
        now=600,
        actual=log((500, "knock", "van-1", "a")),
    )
    found = means(new)
    assert found[["no_show", "served", "denials", "handed_on"]].tolist() == [1, 1, 0, 0]
    assert new.cost == found["cost"] == 40


def test_a_call_is_planned_once_it_has_come_in_and_not_before():
    call = ride("c", 3, 0, (600, 620), booked_at=550)
    plan = on_van_1(MORNING, NOON)
    problem = replace(plan.problem, requests=[MORNING, NOON, call])
    assert again(plan, problem, now=549).unserved["c"].code is Reason.SAME_DAY
    assert rides(again(plan, problem, now=550))["c"][1] >= 600


def test_a_shift_that_has_been_cut_short_loses_its_later_rides():
    plan = on_van_1(MORNING, NOON, vans=1)
    fleet = [van(shift=(0, 600)), van(name="spare")]
    assert (
        rides(again(plan, replace(plan.problem, fleet=fleet), now=505))["b"][0]
        == "spare-1"
    )


def test_the_checker_excuses_only_the_past_and_what_the_plan_names(tmp_path):
    new = again(
        on_van_1(ride("b", 2, 1, (718, 720))), now=715, out_of_service=["van-1"]
    )
    write_plan(new, tmp_path / "plan.json")
    assert check(read_plan(tmp_path / "plan.json", new.problem)) == []
    underway = new.details["underway"]
    for change, code in [
        ({"late": {"b": 14}}, Fault.AFTER_WINDOW),
        ({"out_of_service": ["van-2"]}, Fault.OUT_OF_SERVICE),
    ]:
        (fault,) = check(replace(new, details={"underway": underway | change}))
        assert fault.code is code


def test_chance_begins_at_the_moment_of_the_plan():
    new = again(on_van_1(MORNING, NOON), now=600)
    conditions = Conditions(
        travel_cv=0.5, no_show=0.5, late_cancel=0.3, cancel_notice=30, service_cv=0.5
    )
    trips = simulate(new, conditions, 30).trips.set_index("request")
    assert set(trips.loc["a", "dropoff"]) == {510}
    assert trips.loc["b", "fate"].nunique() > 2


@pytest.mark.parametrize(
    ("moment", "match"),
    [
        ({"out_of_service": ["van-1"]}, "need now"),
        ({"now": "eleven"}, "clock time"),
        ({"now": 600, "out_of_service": ["bus"]}, "no vehicle 'bus'"),
        ({"now": 600, "method": "exact"}, "default method"),
        (
            {"now": 600, "actual": log((500, "dropoff", "van-1", "a"))},
            "has not picked it up",
        ),
    ],
)
def test_what_cannot_be_planned_from_is_refused(moment, match):
    with pytest.raises(InputError, match=match):
        again(on_van_1(MORNING, NOON), **moment)


def test_a_plan_from_the_day_is_no_start_for_one_before_it():
    new = again(on_van_1(MORNING, NOON), now=505, out_of_service=["van-1"])
    with pytest.raises(InputError, match=r"made at 08:25.*Give now"):
        again(new)


def test_a_van_that_has_pulled_in_starts_from_the_depot():
    plan = on_van_1(MORNING, vans=1)
    done = log(
        (500, "pickup", "van-1", "a"),
        (510, "dropoff", "van-1", "a"),
        (535, "end", "van-1", None),
    )
    assert again(plan, now=600, actual=done).routes[0].stops[-1].time == 535
    more = replace(plan.problem, requests=[MORNING, ride("c", 2, 1, (600, 630))])
    new = again(plan, more, now=600, actual=done)
    assert rides(new)["c"] == ("van-1", 620, 630)
    assert new.cost == means(new)["vehicle_km"] == 40 + 40


def test_a_rider_is_judged_by_the_first_promise_however_often_the_day_is_planned():
    plan = on_van_1(ride("a", 1, 2, (480, 600)))
    (first,) = plan.rides["pickup_time"]
    late = log((first + 50, "pickup", "van-1", "a"))
    once = again(plan, now=first + 51, actual=late, promise=(-10, 20))
    twice = again(once, now=first + 52, actual=late)
    for each in (once, twice):
        assert means(each, Conditions(promise=(-10, 20)))[
            "late_minutes"
        ] == pytest.approx(30)


def test_cancellations_that_are_known_before_the_day_are_not_drawn_again():
    new = again(on_van_1(MORNING, NOON), now=600)
    assert means(new, Conditions(late_cancel=1.0))["cancelled"] == 0


@pytest.mark.parametrize(("others", "km"), [((), 80), ((NOON,), 80)])
def test_the_drive_to_a_no_show_is_paid_for(others, km):
    """Its door is 40 km out, and the noon ride is on the way back."""
    plan = on_van_1(ride("far", 3, 1, (500, 510)), *others, vans=1)
    new = again(plan, now=600, actual=log((500, "knock", "van-1", "far")))
    assert new.cost == means(new)["cost"] == again(new, now=601).cost == km


def test_a_van_that_broke_down_after_pulling_out_is_paid_for():
    problem = Problem([NOON], [van(2, cost=Cost(fixed=100, per_km=1))], ROAD)
    plan = Plan.from_sequences(problem, {"van-1": ["b", "b"]})
    broke = log(
        (670, "start", "van-1", None),
        (671, "breakdown", "van-1", None),
        (671, "end", "van-1", None),
    )
    new = again(plan, now=675, actual=broke)
    assert rides(new)["b"][0] == "van-2"
    assert new.cost == means(new)["cost"] == 100 + 100 + 40


def test_a_van_whose_first_ride_went_with_another_leaves_later():
    plan = on_van_1(MORNING, NOON, vans=1)
    problem = replace(
        plan.problem,
        fleet=[van(2)],
    )
    done = log((500, "pickup", "van-2", "a"), (510, "dropoff", "van-2", "a"))
    new = again(plan, problem, now=520, actual=done)
    assert dict(new.routes)["van-1"][0].time == 680
    assert "van-1" in set(changes(plan, new)["new_sheet"])


@pytest.mark.parametrize("verdict", [[], [(545, "missed", None, "a")]])
def test_a_call_after_the_window_is_a_missed_trip(verdict):
    plan = on_van_1(MORNING, NOON)
    new = again(
        plan,
        now=600,
        actual=log((540, "knock", "van-1", "a"), *verdict),
    )
    for each in (new, again(new, now=601)):
        assert (means(each)["missed"], means(each)["served_share"]) == (1, 0.5)


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ([(500, "Pickup", "van-1", "a")], "no event 'Pickup'"),
        ([("08:20", "pickup", "van-1", "a")], "minutes after midnight"),
        (
            [(500, "pickup", "van-1", "a"), (505, "start", "van-1", None)],
            "has started already",
        ),
    ],
)
def test_a_log_that_cannot_be_followed_is_refused(rows, fault):
    with pytest.raises(InputError, match=fault):
        again(on_van_1(MORNING), now=600, actual=log(*rows))


def test_a_rider_who_is_out_gets_the_van_of_one_who_is_at_home():
    out, back = (replace(each, rider="Bob") for each in (MORNING, NOON))
    other = ride("c", 3, 1, (700, 700))
    problem = Problem([out, back, other], [van(2, seats=1, shift=(0, 745))], ROAD)
    plan = Plan.from_sequences(
        problem, {"van-1": ["a", "a", "b", "b"], "van-2": ["c", "c"]}
    )
    new = again(plan, now=600, out_of_service=["van-1"])
    assert set(rides(new)) == {"a", "b"}
    assert list(new.details["promises_not_kept"]) == ["c"]


def test_no_third_party_makes_a_ride_whose_time_has_passed():
    plan = on_van_1(MORNING, NOON, unserved_cost=99)
    new = again(plan, now=690, actual=log(), out_of_service=["van-1", "van-2"])
    assert (means(new)["missed"], means(new)["handed_on"]) == (1, 1)
    assert new.details["promises_not_kept"]["b"].code is Reason.HANDED_ON


def test_a_return_that_goes_with_a_missed_ride_says_so():
    plan = on_van_1(*(replace(each, rider="Bob") for each in (MORNING, NOON)))
    assert (
        "earlier ride, a, had no pickup"
        in again(plan, now=650, actual=log()).unserved["b"]
    )


def test_a_van_that_is_lost_on_its_way_to_a_pickup_drives_back_whatever_later_logs_lack():
    """It left at 680, and is 15 km out."""
    new = again(on_van_1(NOON, vans=1), now=695, out_of_service=["van-1"])
    for each in (new, again(new, now=800, actual=log())):
        assert each.vehicles[["start", "end", "km"]].to_numpy().tolist() == [
            [680, 710, 30]
        ]


def test_a_van_whose_only_ride_is_cancelled_never_left():
    assert (
        again(on_van_1(NOON), now=695, actual=log((0, "cancelled", None, "b"))).cost
        == 0
    )


def test_a_no_show_with_no_time_was_called_for_as_planned():
    assert (
        again(on_van_1(NOON), now=800, actual=log((0, "no_show", None, "b"))).cost == 40
    )


def test_a_dropped_ride_stays_missed_for_the_same_reason_though_its_rider_gives_it_up():
    dropped = again(on_van_1(MORNING, NOON, vans=1), now=600, out_of_service=["van-1"])
    done = log(
        (500, "pickup", "van-1", "a"),
        (510, "dropoff", "van-1", "a"),
        (0, "no_show", None, "b"),
    )
    later = again(dropped, now=800, actual=done)
    assert (means(later)["missed"], later.unserved) == (1, dropped.unserved)


def test_a_ride_that_is_put_back_is_judged_by_its_first_promise():
    plan = on_van_1(NOON, vans=1)
    (first,) = plan.rides["pickup_time"]
    dropped = again(plan, now=600, out_of_service=["van-1"], promise=(-5, 5))
    back = again(dropped, replace(plan.problem, fleet=[van(2)]), now=first - 8)
    assert means(back, Conditions(promise=(-5, 5)))["late_minutes"] == 12 - 5


def test_no_break_is_taken_while_the_driver_is_on_the_way_to_a_no_show():
    requests = [MORNING, ride("far", 3, 2, (600, 610)), ride("c", 1, 2, (655, 700))]
    problem = Problem(requests, [van(breaks=[Break(30, (550, 640))])], ROAD)
    plan = Plan.from_sequences(problem, {"van-1": ["a", "a", "far", "far", "c", "c"]})
    done = log(
        (500, "pickup", "van-1", "a"),
        (510, "dropoff", "van-1", "a"),
        (590, "knock", "van-1", "far"),
    )
    new = again(plan, now=595, actual=done)
    (rest,) = (visit.time for visit in new.routes[0].stops if visit.kind == "break")
    assert not 590 - 20 - 30 < rest < 590
    assert rides(new)["c"][1] >= 655
