"""Small problems, by hand and at random."""

import math
import random
from dataclasses import replace

import numpy as np
import pandas as pd

from network import Congestion, TravelTimes
from network.hourly.layers import Hours, Layer
from planner import Break, Cost, Problem, Request, Stop, VehicleType, solve
from planner.model.unserved import Reason
from sim import simulate


def line(*positions, congestion=None):
    """Places along a road, a minute and a km for each unit."""
    apart = np.abs(np.subtract.outer(positions, positions)).astype(float)
    return TravelTimes(apart, apart, congestion=congestion or Congestion())


def write_line(path, positions):
    """The same as a table of travel times, with the positions by their places' names."""
    legs = [
        (a, b, abs(x - y), abs(x - y))
        for a, x in positions.items()
        for b, y in positions.items()
    ]
    pd.DataFrame(legs, columns=["from", "to", "minutes", "km"]).to_csv(
        path, index=False
    )


def ride(name, origin, target, pickup=(), dropoff=(), service=0, **terms):
    ends = (
        Stop(origin, *pickup, service=service),
        Stop(target, *dropoff, service=service),
    )
    return Request(name, *ends, **terms)


def van(count=1, seats=4, name="van", **terms):
    return VehicleType(
        name,
        count,
        **{"capacity": {"seat": seats}, "depot": 0, **terms},
    )


def obstacle_of(reason):
    """What makes a request impossible, whether or not that is proven."""
    if reason.code is Reason.UNPROVEN:
        reason = reason.values["reason"]
    return reason.values["obstacle"]


def random_problem(seed, size=3, linked=False, breaks=True, priced=True):
    """Every rule, each with some chance. Half the matrices break the triangle inequality."""
    draw = random.Random(seed)
    requests = [_random_request(draw, number, size) for number in range(size)]
    daily = {}
    if linked:
        for number in (0, 1):
            requests[number] = Request(**vars(requests[number]) | {"rider": "pat"})
        daily = {"pat": draw.randint(15, 40)} if draw.random() < 0.6 else {}
    fleet = [
        _random_vehicle(draw, name, size, breaks) for name in "ab"[: draw.randint(1, 2)]
    ]
    return Problem(
        requests,
        fleet,
        _random_travel(draw),
        substitutes={"seat": ["bed"]} if draw.random() < 0.5 else {},
        max_daily_ride=daily,
        unserved_cost=draw.randint(10, 70) if draw.random() < 0.2 and priced else None,
    )


def operators_problem(seed, size=3, linked=False, priced=False):
    """A random problem, and on top of it an operator's rules, each with some chance."""
    problem, draw = (
        random_problem(seed, size, linked, priced=priced),
        random.Random(-seed),
    )
    fleet = [_with_drivers_rules(draw, kind) for kind in problem.fleet]
    pins = [None] * 6 + [fleet[-1].name, fleet[0].vehicle(0)]
    requests = [
        replace(
            r,
            share_group=draw.choice([None, None, "x", "y"]),
            pinned_to=draw.choice(pins),
        )
        for r in problem.requests
    ]
    return replace(
        problem,
        requests=requests,
        fleet=fleet,
        stop_time=draw.choice([0, 1.5]),
    )


def _with_drivers_rules(draw, kind):
    breaks, opens = [], draw.randint(10, 70)
    for _ in range(draw.choice([0, 1, 2, 2, 3])):
        window, owed = (
            (opens, opens + draw.choice([0, 15, 40])),
            draw.choice([None, None, 40, 90]),
        )
        breaks.append(Break(draw.choice([5, 15]), window, draw.random() < 0.5, owed))
        opens = window[1] + draw.choice([15, 40])
    overtime = draw.choice([None, (draw.choice([30, 80]), kind.cost.per_hour + 45)])
    cost = replace(kind.cost, min_hours=draw.choice([0, 1]), overtime=overtime)
    return replace(
        kind,
        break_=None,
        breaks=breaks,
        cost=cost,
        max_km=draw.choice([math.inf, 45]),
    )


def split_shift(*shifts, run="101", **terms):
    """A type for each part."""
    names = [run, *(f"{run}/{number}" for number in range(2, len(shifts) + 1))]
    return [
        van(
            ids=(name,),
            part_of={name: run} if name != run else {},
            shift=shift,
            **terms,
        )
        for name, shift in zip(names, shifts, strict=True)
    ]


def split_problem(seed):
    """Two rides in each part's hours, for a split shift and one dearer run that could do either."""
    draw = random.Random(seed)
    requests = []
    for number in range(4):
        opens = 200 * (number % 2) + draw.randint(30, 80)
        window = opens, opens + draw.choice([5, 30])
        requests.append(
            ride(f"r{number}", *draw.sample(range(6), 2), window, service=2)
        )
    cost = Cost(
        fixed=draw.choice([0, 60]),
        per_hour=30,
        per_km=0.5,
        min_hours=draw.choice([0, 2]),
        overtime=draw.choice([None, (10, 60), (90, 120)]),
        paid=draw.choice(["route", "route", "shift", "roster"]),
        sign_on=draw.choice([0, 15]),
    )
    parts = split_shift(
        (0, 160),
        (200, 360),
        cost=cost,
        max_km=draw.choice([math.inf, 45, 65]),
        max_duration=draw.choice([math.inf, 80, 120]),
    )
    fare = Cost(per_ride=draw.choice([20, 40]), per_km=0.5)
    other = van(name="other", ids=("102",), cost=fare, max_km=draw.choice([30, 200]))
    travel = _random_travel(draw).under(Congestion())
    return Problem(requests, [*parts, other], travel)


def day_of_shortcuts(seed):
    """Ride limits that a direct ride often breaks, and one by way of another stop may keep."""
    draw = random.Random(seed)
    minutes = np.reshape([draw.choice([4, 4, 8, 30]) for _ in range(25)], (5, 5)) * (
        1 - np.eye(5)
    )
    requests = [
        ride(
            name,
            *draw.sample(range(5), 2),
            (opens, opens + 40),
            rider=rider,
            max_ride=25,
        )
        for name, opens, rider in [
            ("out", 60, "pat"),
            ("x", 60, None),
            ("back", 110, "pat"),
        ]
    ]
    daily = {"pat": draw.choice([16, 24, 36])}
    return Problem(
        requests,
        [van(2)],
        TravelTimes(minutes, minutes),
        max_daily_ride=daily,
    )


def by_road_and_hour(travel, seed, first, step, closed=0.03):
    """Six steps from `first` on, in which each drive has a factor of its own, or is closed."""
    random = np.random.default_rng(seed)
    shape = travel.minutes.shape
    layers = []
    for _ in range(6):
        minutes = random.uniform(0.8, 1.8, shape)
        minutes[random.random(shape) < closed] = np.inf
        minutes[travel.minutes == 0] = 1
        layers.append(Layer(minutes, random.uniform(1, 1.2, shape)))
    starts = [0.0, *(float(first + step * number) for number in range(7))]
    return replace(travel, hours=Hours(tuple(starts), (None, *layers, None)))


def _random_travel(draw):
    points = np.array([[draw.randint(0, 12), draw.randint(0, 12)] for _ in range(6)])
    minutes = km = np.abs(points[:, None] - points).sum(axis=2).astype(float)
    if draw.random() < 0.5:
        factors = np.reshape(
            [draw.choice([0.5, 1, 1, 1.5]) for _ in range(72)],
            (2, 6, 6),
        )
        minutes, km = minutes * factors
    steps = (
        Congestion((0.0, 100.0), (1.0, 1.5)) if draw.random() < 0.2 else Congestion()
    )
    return TravelTimes(minutes, km, congestion=steps)


def _random_request(draw, number, size):
    opens = draw.randint(40, 60 + 25 * size)
    window, later = (opens, opens + draw.choice([5, 20, 60])), (opens + 10, opens + 70)
    windows = draw.choice([(window, ()), ((), window), (window, later)])
    return ride(
        f"r{number}",
        *draw.sample(range(6), 2),
        *windows,
        service=draw.choice([0, 2, 5]),
        uses=draw.choice(
            [{"seat": 1}, {"seat": 1}, {"seat": 2}, {"bed": 1}, {"bed": 1, "seat": 1}],
        ),
        max_ride=draw.choice([math.inf, 20, 35]),
        alone=draw.random() < 0.15,
    )


def _random_vehicle(draw, name, size, breaks):
    opens = draw.randint(20, 120)
    rest = Break(
        draw.choice([10, 25]),
        (opens, opens + draw.choice([0, 15, 40])),
        draw.random() < 0.5,
    )
    depot = draw.choice([None, 0, 0, 1])
    return VehicleType(
        name,
        draw.choice([1, 2, None]),
        {"seat": draw.randint(1, 3), "bed": draw.choice([0, 1, 1])},
        depot,
        draw.choice([depot, depot, 2]),
        shift=(draw.choice([0, 0, 50]), draw.choice([math.inf, 130 + 25 * size])),
        max_duration=draw.choice([math.inf, math.inf, 70, 120]),
        break_=rest if draw.random() < 0.5 and breaks else None,
        cost=Cost(
            *(
                draw.choice(prices)
                for prices in ([0, 20], [0, 30, 60], [0.5, 1], [0, 3])
            ),
        ),
    )


def quick(problem, **options):
    return solve(problem, iterations=500, **options)


def means(plan, conditions=None, days=1, **options):
    return simulate(plan, conditions, days, **options).summary["mean"]


def one_leg(deadline=112.0, **vehicle):
    request = ride("a", 0, 1, (100, 100), (0, deadline))
    return solve(
        Problem([request], [van(depot=None, **vehicle)], line(0, 10)),
        iterations=1,
    )
