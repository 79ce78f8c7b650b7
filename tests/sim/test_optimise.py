"""The dispatcher that searches, and negotiation."""

import math
import random
from dataclasses import replace

import pytest
from builders import line, operators_problem, ride, van

import scenarios
from planner import Cost, Plan, Problem, check, solve
from planner.model.faults import Fault
from planner.model.routes import Route, Visit
from sim import Conditions, simulate

OPTIMISE = Conditions(dispatch="optimise", effort=10, callout=0)


def same_day(seed, size=14):
    problem, draw = operators_problem(seed, size), random.Random(seed)
    requests = [
        replace(r, booked_at=max(r.time - draw.randint(20, 90), 0), rider=None)
        for r in problem.requests
    ]
    return replace(problem, requests=requests, max_daily_ride={})


def log_of(problem, conditions=OPTIMISE):
    return simulate(solve(problem, iterations=10), conditions, 1).events()


@pytest.mark.parametrize("seed", range(30))
def test_a_day_with_no_delays_keeps_every_rule(seed):
    problem = same_day(seed)
    log, routes = log_of(problem), []
    for name, events in log[
        log["event"].isin(["start", "pickup", "dropoff", "break", "end"])
    ].groupby("vehicle"):
        stops = [
            Visit(
                e.event,
                e.time,
                e.request if e.event in ("pickup", "dropoff") else None,
            )
            for e in events.itertuples()
        ]
        routes.append(
            Route(name, (*(stop for stop in stops if stop.kind != "end"), stops[-1])),
        )
    declined = dict.fromkeys(log["request"][log["event"] == "declined"], "")
    faults = check(Plan(problem, routes, declined))
    # A vehicle that turns round on its way drives further than a plan's straight legs.
    assert [fault for fault in faults if fault.code is not Fault.SHORT_DRIVE] == []


def decisions(log):
    """Time at the depot is entered as a break afterwards, if the vehicle goes out again."""
    driven = log[~log["event"].isin(["assigned", "break"])]
    before = driven["event"].reindex(log.index).groupby(log["vehicle"]).ffill()
    return log[~((log["event"] == "break") & (before == "end"))]


@pytest.mark.parametrize("seed", range(15))
def test_changing_a_later_booking_changes_no_earlier_decision(seed):
    """Or removing it, unless it has a pin: those are part of the fleet's layout all day."""
    problem = same_day(seed)
    *known, last = sorted(problem.requests, key=lambda request: request.booked_at)
    elsewhere = replace(
        last,
        pickup=replace(last.pickup, place=last.dropoff.place),
        dropoff=replace(last.dropoff, place=last.pickup.place),
    )
    noisy = replace(OPTIMISE, travel_cv=0.2)
    first, *others = (
        decisions(log_of(replace(problem, requests=[*known, *more]), noisy))
        .query(f"time < {last.booked_at}")
        .astype(str)
        for more in ([last], [elsewhere], [last] * bool(last.pinned_to))
    )
    assert all(
        first.to_numpy().tolist() == other.to_numpy().tolist() for other in others
    )


def test_it_undoes_a_greedy_choice():
    """A taxi is the cheaper for one rider, and the bus for three."""
    taxi = replace(van(None, depot=None, cost=Cost(per_ride=20)), name="taxi")
    requests = [
        ride(name, 0, 1, (400, 405), booked_at=10 * n) for n, name in enumerate("abc")
    ]
    plan = solve(
        Problem(requests, [taxi, van(1, depot=None, cost=Cost(50))], line(0, 10)),
        iterations=1,
    )
    costs = [
        simulate(plan, replace(OPTIMISE, dispatch=d), 1).days["cost"][0]
        for d in ("reassign", "optimise")
    ]
    assert costs == [60, 50]


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
def test_a_booking_that_does_not_fit_is_offered_the_nearest_time(dispatch):
    """The van is back at 120. Leaving early enough to be back by 100 would be further off."""
    requests = [
        ride("a", 0, 1, (100, 100), alone=True),
        ride("b", 0, 1, (108, 110), booked_at=50),
    ]
    plan = solve(Problem(requests, [van(1, depot=0)], line(0, 10)), iterations=10)
    conditions = replace(OPTIMISE, dispatch=dispatch, negotiation=30)
    outcome = simulate(plan, conditions, 1)
    assert outcome.events().query("event == 'pickup'")["time"].tolist() == [100, 120]
    assert outcome.summary["mean"][
        ["negotiated", "declined", "on_time_share"]
    ].tolist() == [
        1,
        0,
        1,
    ]
    assert outcome.hours["negotiated"].tolist() == [1]
    assert outcome.lateness()["late_minutes"].sum() == 0
    refused = simulate(plan, replace(conditions, negotiation=9), 1)
    assert refused.rider_types[
        ["negotiated", "declined", "served_share"]
    ].to_numpy().tolist() == [[0, 1, 0.5]]


def test_it_beats_greedy_insertion_and_repeats_on_any_day_alone(town):
    van = {
        "count": 4,
        "capacity": {"seat": 6, "wheelchair": 2},
        "depot": [47.0, -20.0],
        "cost": {"fixed": 40, "per_hour": 35},
    }
    taxi = {
        "count": "unlimited",
        "capacity": {"seat": 3, "wheelchair": 1},
        "cost": {"per_ride": 12, "per_km": 2.4},
    }
    demand = {"generate": {"count": 80, "same_day": 1, "notice": 60}}
    scenario = scenarios.load(
        {"network": town, "requests": demand, "fleet": {"van": van, "taxi": taxi}},
    )
    assert {
        request.time - request.booked_at for request in scenario.problem.requests
    } == {60}
    plan = solve(scenario.problem, iterations=1)
    greedy, searched = (
        simulate(plan, replace(scenario.conditions, dispatch=d, effort=5), 3)
        for d in ("reassign", "optimise")
    )
    assert searched.summary["mean"]["cost"] < greedy.summary["mean"]["cost"]
    assert math.isclose(searched.events(1)["km"].sum(), searched.days["vehicle_km"][1])
