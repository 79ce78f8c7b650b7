import copy
import math
import random
from collections import Counter
from dataclasses import replace

import oracle
import pytest
from builders import line, operators_problem, random_problem, ride, van

from network import Congestion
from planner import Cost, Problem, solve
from sim import Conditions, Mishap, simulate
from sim.one_day import replay
from sim.replay.draws import Draws, DrawSource
from sim.replay.script import Script
from sim.results.accounts import FATES


def rough_day(seed):
    draw = random.Random(seed)
    make = operators_problem if seed % 3 == 2 else random_problem
    problem = make(seed, size=12, linked=seed % 2, priced=False)
    requests = [
        replace(r, booked_at=r.time - draw.randint(5, 40))
        if draw.random() < 0.25
        else r
        for r in problem.requests
    ]
    conditions = Conditions(
        travel_cv=0.4,
        day_cv=0.2,
        service_cv=0.4,
        no_show=0.1,
        late_cancel=0.05,
        slowdowns=[(120, 180, 2)],
        breakdown=Mishap(0.4, draw.choice([30, math.inf])),
        late_pullout=Mishap(0.3, 15),
        overrun=Mishap(0.5, 25),
        dispatch="none" if seed % 5 == 0 else "reassign" if seed < 60 else "optimise",
        effort=3,
        negotiation=10 * (seed > 75),
    )
    return solve(replace(problem, requests=requests), iterations=100), conditions


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.slow
def test_a_rough_day_adds_up(seed):
    plan, conditions = rough_day(seed)
    problem, outcome = plan.problem, simulate(plan, conditions, 4, seed)
    for number, day in outcome.days.iterrows():
        log, cost = outcome.events(number), 0.0
        endings = Counter(log["request"][log["event"].isin(["dropoff", *FATES])])
        broken = set(log["vehicle"][log["event"] == "breakdown"])
        assert endings == Counter(problem.by_id.keys())
        assert day[list(FATES)].sum() == len(problem.requests)
        for name, events in log[log["event"] != "assigned"].groupby("vehicle"):
            vehicle, events = problem.vehicle_type(name), list(events.itertuples())
            follow_vehicle(problem, vehicle, events, broken)
            rides = sum(event.event == "dropoff" for event in events)
            assert (events[0].event, events[-1].event) == ("start", "end")
            cost += vehicle.cost.of(
                events[-1].time - events[0].time,
                sum(event.km for event in events),
                rides,
            )
        assert cost == pytest.approx(day["cost"])


def follow_vehicle(problem, vehicle, events, broken):
    aboard = []
    for before, event in zip(events, events[1:], strict=False):
        assert event.time >= before.until - 1e-9  # it does one thing at a time
        if event.event == "drive":
            assert event.km == pytest.approx(
                problem.travel.km[int(before.place), int(event.place)],
            )
        else:
            assert event.place == before.place
        if event.event in ("pickup", "rescue"):
            aboard.append(problem.by_id[event.request])
            # A pin does not outlive its vehicle.
            riders = [
                replace(r, pinned_to=None) if r.pinned_to in broken else r
                for r in aboard
            ]
            assert oracle.seats_suffice(problem, vehicle, riders)
        elif event.event == "dropoff":
            aboard.remove(problem.by_id[event.request])
            assert int(event.place) == problem.by_id[event.request].dropoff.place
        elif event.event == "break":
            assert not aboard
    # Only then does a rider change vehicles.
    assert not aboard or events[-2].event == "breakdown"


def decided_before(log, time):
    """A wait at the depot is entered as a break only afterwards, once the vehicle goes out again."""
    at_home = set()
    decided = []
    for event in log:
        if event.event == "end":
            at_home.add(event.vehicle)
        elif event.event not in ("break", "assigned"):
            at_home.discard(event.vehicle)
        if event.time < time and not (
            event.event == "break" and event.vehicle in at_home
        ):
            decided.append(event[:5])
    return decided


@pytest.mark.parametrize("seed", range(1, 25))
def test_no_decision_changes_when_a_later_draw_does(seed):
    script = Script(*rough_day(seed))
    draws = Draws.of(
        DrawSource(script.conditions, seed, 0),
        script.conditions,
        script.request_keys,
        script.vehicle_keys,
    )
    log = replay(script, seed, 0, True, copy.deepcopy(draws)).log
    for event in log:
        changed = copy.deepcopy(draws)
        if event.event == "pickup":
            changed.no_show[event.request], known = True, event.time
        elif event.event == "dropoff":
            changed.alighting[event.request] += 9
            known = event.until  # until then it might still have ended as before
        else:
            continue
        other = replay(script, seed, 0, True, changed).log
        assert decided_before(other, known) == decided_before(log, known)


def day_of(problem, **conditions):
    outcome = simulate(solve(problem, iterations=100), Conditions(**conditions), 20)
    return outcome.summary["mean"], outcome


TAXI = van(None, name="taxi", depot=None, cost=Cost(per_ride=1000))


@pytest.mark.parametrize(
    ("dispatch", "booked_at", "served"),
    [("reassign", 100, 2), ("reassign", 205, 1), ("none", 100, 1)],
)
def test_a_same_day_request_is_served_on_time_or_declined(dispatch, booked_at, served):
    requests = [
        ride("a", 0, 1, (60, 70)),
        ride("b", 1, 0, (200, 210), booked_at=booked_at),
    ]
    found, _ = day_of(Problem(requests, [van()], line(0, 10)), dispatch=dispatch)
    assert found[["served", "declined", "on_time_share"]].tolist() == [
        served,
        2 - served,
        1,
    ]


def test_a_taxi_rescues_the_riders_of_a_broken_vehicle():
    requests = [ride(f"r{n}", n, 6, (60 + 10 * n, 70 + 10 * n)) for n in range(4)]
    problem = Problem(requests, [van(end_depot=6), TAXI], line(*range(0, 70, 10)))
    alone, _ = day_of(problem, breakdown=Mishap(0.3))
    helped, outcome = day_of(problem, breakdown=Mishap(0.3), dispatch="reassign")
    assert alone["stranded"] > 0
    assert helped["served"] == 4
    assert any("rescue" in set(outcome.events(day)["event"]) for day in range(20))


def test_a_ride_moves_off_a_vehicle_that_will_be_late():
    requests = [
        ride("long", 0, 1, (60, 60)),
        ride("next", 1, 2, (120, 125)),
        ride("last", 2, 0, (180, 185)),
    ]
    problem = Problem(requests, [van(), TAXI], line(0, 60, 120))
    shares = [
        day_of(problem, slowdowns=[(60, 120, 3)], dispatch=d)[0]["on_time_share"]
        for d in ("none", "reassign")
    ]
    # Nobody can know in time about the first delay.
    assert shares == pytest.approx([1 / 3, 2 / 3])


def test_a_rider_whose_appointment_overruns_is_fetched_later():
    trips = [
        ride("out", 0, 1, (60, 70), rider="pat"),
        ride("back", 1, 0, (200, 210), rider="pat"),
    ]
    problem = Problem(trips, [van()], line(0, 10, congestion=Congestion()))
    assert day_of(problem, overrun=Mishap(1, 40))[0]["no_show"] == pytest.approx(
        math.exp(-15 / 40),
        abs=0.25,
    )
    assert day_of(problem, overrun=Mishap(1, 40), dispatch="reassign")[0]["served"] == 2


def test_a_dispatcher_of_ones_own():
    def taxis_only(desk):
        for request in desk.waiting:
            if not desk.assign(request, types=["taxi"]):
                desk.decline(request)

    requests = [ride("a", 0, 1, (60, 70)), ride("b", 1, 0, (70, 90), booked_at=30)]
    found, outcome = day_of(
        Problem(requests, [van(), TAXI], line(0, 10)),
        dispatch=taxis_only,
    )
    assert found["cost"] == 1020
    assert outcome.vehicles["vehicle"].tolist() == ["van-1", "taxi, called out"]
