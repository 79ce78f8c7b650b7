"""Small random days that combine the features, for the audit of their logs."""

import math
import random
from dataclasses import replace

import numpy as np
from builders import by_road_and_hour

from network import Congestion, TravelTimes
from planner import (
    Battery,
    Break,
    Charger,
    Cost,
    Problem,
    Request,
    Stop,
    VehicleType,
    solve,
)
from sim import Conditions, Incident, Mishap
from sim.replay.on_duty import as_on_duty

PLACES = 7


def mixed_day(seed, on_demand=False, electric=False):
    """A plan and its conditions. With an even seed nothing is left to chance."""
    problem, conditions = _drawn(seed, on_demand, electric)
    return solve(problem, iterations=60, seed=seed), conditions


def day_of_short_duties(seed):
    """Vehicles stay out, but cannot work a whole shift. So each goes on duty only when it is sent out."""
    problem, conditions = _drawn(seed, on_demand=False)
    longest = 140 if problem.split_runs else 300
    fleet = [replace(each, max_duration=longest) for each in problem.fleet]
    plan = solve(replace(problem, fleet=fleet), iterations=60, seed=seed)
    return plan, replace(conditions, idle="stay")


def _drawn(seed, on_demand, electric=False):
    draw = random.Random(seed)
    fleet = [_vehicles(draw, name) for name in ("van", "bus")[: draw.randint(1, 2)]]
    if draw.random() < 0.3:
        fleet.append(_taxis(draw))
    if seed % 5 == 0:
        fleet[-1] = replace(fleet[-1], shared=False)
    requests = []
    daily = {}
    for number in range(draw.randint(3, 8)):
        rides = _rider(draw, f"u{number}", fleet)
        requests += rides
        if len(rides) > 1 and draw.random() < 0.25:
            daily[f"u{number}"] = draw.randint(25, 45) * len(rides)
    problem = Problem(
        requests,
        fleet,
        _travel(draw),
        substitutes={"seat": ["bed"]},
        max_daily_ride=daily,
        unserved_cost=draw.choice([None, None, 80]),
        stop_time=draw.choice([0, 2]),
    )
    conditions = Conditions(
        dispatch=draw.choice(["none", "reassign", "reassign", "optimise", "optimise"]),
        effort=4,
        callout=draw.choice([0, 15]),
        negotiation=draw.choice([0, 0, 30]),
        promise=draw.choice([None, None, (-10, 20), (0, 5)]),
        grace=draw.choice([0, 0, 3]),
        early_dropoff=draw.random() < 0.4,
    )
    if seed % 2:
        conditions = _with_chance(draw, conditions)
    if seed % 7 in (1, 4):
        problem = _with_split_shifts(random.Random(f"split {seed}"), problem)
    if electric:
        problem, conditions = _electric(
            random.Random(f"electric {seed}"), problem, conditions
        )
    if on_demand:
        problem, conditions = _on_demand(draw, problem, conditions)
    if seed % 11 in (3, 8, 10) and not problem.travel.junctions:
        travel = by_road_and_hour(problem.travel, seed, first=450, step=40)
        problem = replace(problem, travel=travel)
    if seed % 6 == 1 and problem.travel.points is not None:
        jam = Incident(7, 7, km=1500, period=(480, 640), factor=2.5, probability=0.7)
        conditions = replace(conditions, incidents=[jam])
    if seed % 3 == 0:
        conditions = _with_responses(random.Random(f"riders {seed}"), conditions)
    return problem, conditions


def _electric(draw, problem, conditions):
    """Small batteries, few plugs, and breaks at places. A split shift can have no battery."""
    chargers = [
        Charger(
            name,
            draw.randrange(3),
            draw.choice([22, 60]),
            draw.choice([1, 1, 2]),
            draw.choice([0, 0.4]),
        )
        for name in ("east", "west")[: draw.randint(1, 2)]
    ]
    places = draw.choice([{}, {}, {"yard": 0}, {"yard": 0, "cafe": 4}])
    fleet = []
    for each in problem.fleet:
        battery = Battery(
            draw.choice([16, 24]),
            0.3,
            draw.choice([0.1, 0.2]),
            draw.choice([1, 0.7]),
            draw.choice([0, 0.5]),
        )
        is_electric = not each.ids and draw.random() < (
            0.2 if each.depot is None else 0.9
        )
        breaks = [replace(rest, places=places) for rest in each.breaks]
        fleet.append(
            replace(each, battery=battery if is_electric else None, breaks=breaks)
        )
    if not conditions.certain:
        conditions = replace(
            conditions,
            energy_factor=draw.choice([1, 1.3]),
            energy_cv=draw.choice([0, 0.15]),
        )
    return replace(problem, fleet=fleet, chargers=chargers), conditions


def _with_responses(draw, conditions):
    """With an even seed, still nothing is left to chance."""
    least = draw.choice([0, 10])
    most = least if conditions.certain else least + 15
    return replace(
        conditions,
        give_up=draw.choice([None, 0, 5]),
        accept=draw.choice([None, (least, most)]),
        cancel_notice=draw.choice([None, 10, 90]),
    )


def _with_split_shifts(draw, problem):
    """Each vehicle of the first type works two parts, and sometimes one straight after the other."""
    whole, *others = problem.fleet
    whole = replace(
        whole,
        breaks=[rest for rest in whole.breaks if rest.owed_after is None],
        cost=replace(whole.cost, sign_on=draw.choice([0, 20])),
        max_km=draw.choice([math.inf, 70, 110]),
        max_duration=draw.choice([math.inf, 140, 300]),
    )
    opens, closes = whole.shift
    names = tuple(map(whole.vehicle, range(whole.count)))
    part_of = {f"{name}/2": name for name in names}
    first = replace(whole, ids=names, shift=(opens, 600))
    resumes = draw.choice([600, 630])
    second = replace(
        whole, ids=tuple(part_of), part_of=part_of, shift=(resumes, closes)
    )
    return replace(problem, fleet=[first, second, *others])


def _like_its_first_part(vehicle_type, fleet):
    if not vehicle_type.part_of:
        return vehicle_type
    return replace(vehicle_type, max_duration=fleet[0].max_duration)


def quiet_day(seed, on_demand=False, electric=False):
    """Nothing is left to chance, drivers are as early as they may be, and limits are tight."""
    draw = random.Random(f"quiet {seed}")
    problem, conditions = _drawn(2 * seed, on_demand, electric)
    conditions = replace(
        conditions,
        promise=draw.choice([None, (-10, 20), (-15, 15), (-30, 0), (-200, 5)]),
        early_pullout=draw.choice([0, 10, 60]),
    )
    requests = [
        replace(request, max_ride=draw.choice([20, 30, request.max_ride]))
        for request in problem.requests
    ]
    daily = {
        journey[0].rider: draw.randint(12, 30) * len(journey)
        for journey in problem.journeys
        if draw.random() < 0.3
    }
    fleet = problem.fleet
    if conditions.idle == "depot":
        fleet = [
            replace(each, max_duration=draw.choice([150, 300, each.max_duration]))
            for each in fleet
        ]
        fleet = [_like_its_first_part(each, fleet) for each in fleet]
    problem = replace(problem, requests=requests, fleet=fleet, max_daily_ride=daily)
    return solve(problem, iterations=60, seed=seed), conditions


def _on_demand(draw, problem, conditions):
    """Vehicles on duty, riders who call at the last minute, walks, and junctions to divert at."""
    conditions = replace(
        conditions,
        idle=draw.choice(["depot", "stay", "stay", "demand", "demand"]),
    )
    fleet = []
    for vehicle_type in problem.fleet:
        vehicle_type = replace(vehicle_type, returns=draw.random() < 0.6)
        if conditions.idle != "depot":
            vehicle_type = _with_places_on_duty(vehicle_type)
        if vehicle_type.depot is not None and draw.random() < 0.7:
            vehicle_type = replace(vehicle_type, max_duration=math.inf)
        if vehicle_type.ids and vehicle_type.max_duration == 300:
            # Each part alone could be on duty throughout, but not both.
            vehicle_type = replace(vehicle_type, max_duration=140)
        vehicle_type = _like_its_first_part(vehicle_type, fleet)
        fleet.append(as_on_duty(conditions, vehicle_type))
    requests = list(problem.requests)
    for number in range(draw.randint(4, 14)):
        origin, target = draw.sample(range(PLACES), 2)
        time = draw.choice([500, 660]) + draw.randint(0, 40)
        pickup = Stop(origin, time, time + 20, service=1, walk=draw.choice([0, 3]))
        dropoff = Stop(target, walk=draw.choice([0, 2]))
        requests.append(
            Request(
                f"call-{number}",
                pickup,
                dropoff,
                max_ride=45,
                booked_at=time,
                rider=f"c{number}",
            ),
        )
    problem = replace(
        problem,
        requests=requests,
        fleet=fleet,
        time_value=draw.choice([0, 20]),
    )
    if draw.random() < 0.6:
        problem = replace(problem, travel=_with_junctions(problem.travel))
    return problem, conditions


def _with_places_on_duty(vehicle_type):
    """One that has no ride can rest at its depot. One that does not return can have no places."""
    breaks = []
    for rest in vehicle_type.breaks:
        has_places = rest.places and vehicle_type.returns
        places = {**rest.places, "depot": vehicle_type.depot} if has_places else {}
        breaks.append(replace(rest, places=places))
    return replace(vehicle_type, breaks=breaks)


def _with_junctions(travel):
    """A corner of the way between each two places."""
    places = travel.points
    corners = [
        (places[a, 0], places[b, 1]) for a in range(PLACES) for b in range(PLACES)
    ]
    points = np.concatenate([places, corners])
    km = np.abs(points[:, None] - points).sum(axis=2)
    return TravelTimes(
        km,
        km,
        congestion=travel.congestion,
        junctions=tuple(range(PLACES, len(points))),
    )


def _travel(draw):
    points = np.array(
        [[draw.uniform(0, 14), draw.uniform(0, 14)] for _ in range(PLACES)],
    )
    km = np.abs(points[:, None] - points).sum(axis=2)
    rush = Congestion((0.0, 480.0, 600.0), (1.0, 1.6, 1.1))
    return TravelTimes(
        km,
        km,
        congestion=draw.choice([Congestion(), Congestion(), rush]),
        points=points,
    )


def _rider(draw, name, fleet):
    """Up to three rides, one after another, and sometimes with no time to spare."""
    needs = {
        "uses": draw.choice([{"seat": 1}, {"seat": 1}, {"seat": 2}, {"bed": 1}]),
        "alone": draw.random() < 0.1,
        "share_group": draw.choice([None, None, None, "x", "y"]),
        "pinned_to": draw.choice([None] * 10 + [fleet[-1].name, fleet[0].vehicle(0)]),
    }
    service = draw.choice([0, 2, 5])
    origin, target = draw.sample(range(PLACES), 2)
    time = draw.randint(430, 720)
    rides = []
    for number in range(draw.choice([1, 1, 2, 2, 3])):
        pickup = Stop(origin, service=service)
        dropoff = Stop(target, service=service, firm=draw.random() < 0.2)
        if draw.random() < 0.7:
            pickup = replace(
                pickup,
                earliest=time,
                latest=time + draw.choice([0, 15, 30]),
            )
        else:
            dropoff = replace(dropoff, earliest=time - 20, latest=time)
        request = Request(f"{name}-{number}", pickup, dropoff, rider=name, **needs)
        booked_at = (
            time - draw.choice([10, 40, 90, 200]) if draw.random() < 0.4 else None
        )
        max_ride = draw.choice([35, 50, 70])
        rides.append(
            replace(
                request,
                booked_at=booked_at,
                max_ride=max_ride,
                people=draw.randint(1, 2),
                fare=max_ride / 10,
                bus_minutes={35: 8.0, 50: 15.0}.get(max_ride),
            ),
        )
        origin, target = target, origin
        time += draw.choice([30, 45, 70, 200])
    return rides


def _vehicles(draw, name):
    breaks = draw.choice(
        [
            (),
            (Break(30, (660, 720)),),
            (Break(20, (120, 200), after_start=True),),
            (Break(30, (570, 700), owed_after=240),),
            (Break(10, (540, 600)), Break(25, (700, 780), owed_after=200)),
        ],
    )
    cost = Cost(
        fixed=draw.choice([0, 30]),
        per_hour=draw.choice([0, 36]),
        per_km=0.5,
        per_ride=draw.choice([0, 2]),
        min_hours=draw.choice([0, 3]),
        overtime=draw.choice([None, (240, 60)]),
        paid=draw.choice(["route", "route", "shift", "roster"]),
    )
    return VehicleType(
        name,
        count=draw.randint(1, 3),
        capacity={"seat": draw.randint(2, 4), "bed": draw.randint(0, 1)},
        depot=draw.choice([0, 1]),
        end_depot=draw.choice([None, None, 2]),
        shift=(draw.choice([360, 450]), draw.choice([840, 1200])),
        max_duration=draw.choice([math.inf, 420]),
        cost=cost,
        breaks=breaks,
        max_km=draw.choice([math.inf, math.inf, 110]),
    )


def _taxis(draw):
    cost = Cost(per_ride=10, per_km=2, per_hour=draw.choice([0, 15]))
    return VehicleType("taxi", draw.choice([None, 2]), {"seat": 3, "bed": 1}, cost=cost)


def _with_chance(draw, conditions):
    return replace(
        conditions,
        travel_cv=draw.choice([0, 0.4]),
        day_cv=draw.choice([0, 0.2]),
        service_cv=draw.choice([0, 0.4]),
        no_show=draw.choice([0, 0.1]),
        late_cancel=draw.choice([0, 0.2]),
        slowdowns=draw.choice([(), ((500, 620, 2),)]),
        breakdown=Mishap(draw.choice([0, 0.5]), draw.choice([40, math.inf])),
        late_pullout=Mishap(draw.choice([0, 0.4]), 25),
        overrun=Mishap(draw.choice([0, 0.5]), 30),
    )
