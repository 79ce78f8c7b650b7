"""The rules once more, slowly and obviously: linear programs and brute force.

A sequence is a tuple of (request, "pickup" or "dropoff").
"""

import functools
import math
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
from scipy.optimize import linprog

from planner import Cost
from planner.model.pace import pace_of

FIRST = 6  # the variable of a route's first stop


def seats_suffice(problem, vehicle, aboard):
    if len({request.share_group for request in aboard} - {None}) > 1:
        return False
    if any(r.pinned_to not in (None, vehicle.name, *vehicle.ids) for r in aboard):
        return False
    if len(aboard) > 1 and any(request.alone for request in aboard):
        return False
    if len(aboard) > 1 and not vehicle.shared:
        return False
    people = [
        need for request in aboard for need, n in request.uses.items() for _ in range(n)
    ]
    choices = product(*([need, *problem.substitutes.get(need, ())] for need in people))
    return any(
        all(taken.count(p) <= vehicle.capacity.get(p, 0) for p in taken)
        for taken in choices
    )


def systems(problem, vehicle, sequence):
    """For each way to settle the breaks, the rules as (a, b, most): time b − time a ≤ most.

    Time 0 is midnight, 1 the start, 2 the end, 3 to 5 the breaks, and then come the stops. Each system
    comes with the cost that does not depend on times.
    """
    aboard, empty = [], [0] * (vehicle.depot is not None)
    for index, (request, end) in enumerate(sequence, 1):
        aboard = (
            [*aboard, request]
            if end == "pickup"
            else [r for r in aboard if r is not request]
        )
        if not seats_suffice(problem, vehicle, aboard):
            return
        if not aboard and (index < len(sequence) or vehicle.end_depot is not None):
            empty.append(index)
    stops = [getattr(request, end) for request, end in sequence]
    places = [vehicle.depot, *(stop.place for stop in stops), vehicle.end_depot]
    # The pace of each leg is taken as given here. test_clock.py holds it against the replay.
    pace = pace_of(problem)
    ends = [(pace.rides[request.id], end == "dropoff") for request, end in sequence]
    leaving = [pace.start, *(ride.leaving[end] for ride, end in ends)]
    entering = [*(ride.entering[end] for ride, end in ends), pace.end(vehicle)]
    factors = list(map(pace.factor, leaving, entering))
    service, times = (
        [0, *(stop.service for stop in stops)],
        [1, *range(FIRST, FIRST + len(stops)), 2],
    )
    rules = [
        (1, 0, -vehicle.shift[0]),
        (0, 2, vehicle.shift[1]),
        (1, 2, vehicle.max_duration),
    ]
    drives, km = [], 0
    for index, pair in enumerate(zip(places, places[1:], strict=False)):
        drives.append(
            0 if None in pair else problem.travel.minutes[pair] * factors[index],
        )
        drives[-1] += problem.stop_time * (
            index < len(stops) and pair[0] not in (None, pair[1])
        )
        km += 0 if None in pair else problem.travel.km[pair]
        rules.append((times[index + 1], times[index], -service[index] - drives[-1]))
        if None in pair:
            rules.append((times[index], times[index + 1], service[index]))
    boarded = {}
    for time, stop, (request, end) in zip(times[1:], stops, sequence, strict=False):
        window = (
            pace.rides[request.id].window
            if end == "pickup"
            else (stop.earliest, stop.latest)
        )
        rules += [(time, 0, -window[0]), (0, time, window[1])]
        if end == "dropoff":
            rules.append(
                (boarded[request.id], time, request.pickup.service + request.max_ride),
            )
        boarded[request.id] = time
    price = (
        vehicle.cost.fixed
        + vehicle.cost.per_km * km
        + vehicle.cost.per_ride * len(stops) / 2
    )
    breaks = list(
        enumerate(vehicle.breaks or [vehicle.break_] * bool(vehicle.break_), 3),
    )
    for ways in (
        product(*(["short", "late", *empty] for _ in breaks))
        if km <= vehicle.max_km + 1e-9
        else ()
    ):
        option, before = [], None
        for (time, rest), way in zip(breaks, ways, strict=True):
            origin, (opens, closes) = int(rest.after_start), rest.window
            if way == "short":
                option.append(
                    (origin, 2, closes)
                    if rest.owed_after is None
                    else (1, 2, rest.owed_after),
                )
            elif way == "late":
                if rest.after_start or rest.owed_after is not None:
                    break
                option.append((1, 0, -opens - rest.duration * (opens == closes)))
            else:
                option += [
                    (time, origin, -opens),
                    (origin, time, closes),
                    (time, times[way], -service[way]),
                ]
                option.append((times[way + 1], time, -rest.duration - drives[way]))
                option += [(time, before[0], -before[1])] if before else []
                before = time, rest.duration
                if way < max((w for w in ways[: time - 3] if w in empty), default=0):
                    break
        else:
            yield price, [rule for rule in rules + option if rule[2] < math.inf]


def pay_lines(cost):
    """A route's time costs the most of these (price of a minute, constant)."""
    after, rate = cost.overtime or (0, cost.per_hour)
    plain = [(cost.per_hour / 60, 0), (0, cost.per_hour * cost.min_hours)]
    extra = (rate - cost.per_hour) / 60
    return plain + [
        (slope + extra, constant - extra * after) for slope, constant in plain
    ]


def _minimise(objective, rows, limits):
    bounds = [(0, 0)] + [(None, None)] * (len(objective) - 1)
    result = linprog(objective, rows, limits, bounds=bounds)
    return result.fun if result.success else math.inf


def _row(size, *terms):
    row = np.zeros(size)
    for column, factor in terms:
        row[column] += factor
    return row


def route_cost_by_lp(problem, vehicle, sequence):
    return joint_cost(problem, [(vehicle, sequence)], riders=False)


def joint_cost(problem, routes, riders=True):
    """The least cost of these (vehicle, sequence) routes, by one linear program for each choice of breaks."""
    offsets = np.cumsum([0, *(FIRST + len(sequence) + 1 for _, sequence in routes)])
    size, best = offsets[-1], math.inf
    time = {
        (r.id, end): at + FIRST + i
        for at, (_, s) in zip(offsets, routes, strict=False)
        for i, (r, end) in enumerate(s)
    }
    # The last variable of each route is its pay.
    objective = _row(size, *((at - 1, 1) for at in offsets[1:]))
    ties = [
        (_row(size, (at + 2, slope), (at + 1, -slope), (end - 1, -1)), -constant)
        for at, end, (vehicle, _) in zip(offsets, offsets[1:], routes, strict=False)
        for slope, constant in pay_lines(vehicle.cost)
    ]
    for journey in problem.journeys if riders else ():
        if (journey[0].id, "pickup") in time:
            for a, b in zip(journey, journey[1:], strict=False):
                ties.append(
                    (
                        _row(
                            size,
                            (time[a.id, "dropoff"], 1),
                            (time[b.id, "pickup"], -1),
                        ),
                        -a.dropoff.service,
                    ),
                )
            if (limit := problem.daily_limit(journey[0])) < math.inf:
                terms = [
                    (time[r.id, end], sign)
                    for r in journey
                    for end, sign in [("dropoff", 1), ("pickup", -1)]
                ]
                ties.append(
                    (
                        _row(size, *terms),
                        limit + sum(r.pickup.service for r in journey),
                    ),
                )
    for choice in product(*(list(systems(problem, *route)) for route in routes)):
        rows = [
            (_row(size, (b and at + b, 1), (a and at + a, -1)), most)
            for at, (_, rules) in zip(offsets, choice, strict=False)
            for a, b, most in rules
        ]
        cost = _minimise(objective, *zip(*rows, *ties, strict=True))
        best = min(best, cost + sum(price for price, _ in choice))
    return best


def route_cost(problem, vehicle, sequence):
    """As `route_cost_by_lp`, by shortest paths, which is quick enough for brute force."""
    best = math.inf
    for price, rules in systems(problem, vehicle, sequence):
        most = np.where(np.eye(FIRST + len(sequence)), 0.0, math.inf)
        for a, b, limit in rules:
            most[a, b] = min(most[a, b], limit)
        for via in range(len(most)):
            most = np.minimum(most, most[:, [via]] + most[via])
        if most.diagonal().min() > -1e-7:
            best = min(
                best,
                price + max(c - a * most[2, 1] for a, c in pay_lines(vehicle.cost)),
            )
    return best


def orders(requests):
    stops = [(request, end) for request in requests for end in ("pickup", "dropoff")]
    for order in permutations(range(len(stops))):
        if all(
            order.index(pickup) < order.index(pickup + 1)
            for pickup in range(0, len(stops), 2)
        ):
            yield tuple(stops[index] for index in order)


def _partitions(items):
    if not items:
        yield []
        return
    for rest in _partitions(items[1:]):
        yield [items[:1], *rest]
        for index, group in enumerate(rest):
            yield [*rest[:index], items[:1] + group, *rest[index + 1 :]]


def all_plans(problem):
    """Every (unserved count, cost, routes) whose routes are feasible one by one."""

    @functools.cache
    def options(names):
        routes = product(
            problem.vehicle_types,
            orders([problem.by_id[name] for name in names]),
        )
        return [
            (cost, route)
            for route in routes
            if (cost := route_cost(problem, *route)) < math.inf
        ]

    for kept in product([True, False], repeat=len(problem.journeys)):
        names = tuple(
            r.id
            for journey, keep in zip(problem.journeys, kept, strict=True)
            for r in journey
            if keep
        )
        for groups in _partitions(names):
            for choice in product(*map(options, groups)):
                routes = [route for _, route in choice]
                if all(
                    v.count is None or sum(v is used for used, _ in routes) <= v.count
                    for v in problem.vehicle_types
                ):
                    yield (
                        len(problem.requests) - len(names),
                        sum(cost for cost, _ in choice),
                        routes,
                    )


def split_optimum(problem):
    """The least rank of a problem in which each type is one named vehicle, or a part of a split shift."""

    @functools.cache
    def sequences(names):
        requests = [problem.by_id[name] for name in names]
        return list(filter(_follows_the_clock, orders(requests)))

    @functools.cache
    def options(number, names):
        """The least minutes and the km of each order that the vehicle can drive."""
        vehicle = problem.fleet[number]
        by_minute = replace(vehicle, cost=Cost(per_hour=60))
        by_km = replace(vehicle, cost=Cost(per_km=1))
        return [
            (minutes, route_cost(problem, by_km, sequence))
            for sequence in sequences(names)
            if (minutes := route_cost(problem, by_minute, sequence)) < math.inf
        ]

    runs = {}
    for number, vehicle in enumerate(problem.fleet):
        (name,) = vehicle.ids
        runs.setdefault(vehicle.part_of.get(name, name), []).append(number)
    best = math.inf
    choices = [None, *range(len(problem.fleet))]
    for carriers in product(choices, repeat=len(problem.requests)):
        total = 0
        for numbers in runs.values():
            rides = [
                (number, names)
                for number in numbers
                if (
                    names := tuple(
                        request.id
                        for request, carrier in zip(
                            problem.requests, carriers, strict=True
                        )
                        if carrier == number
                    )
                )
            ]
            parts = [problem.fleet[number] for number in numbers]
            count = sum(len(names) for _, names in rides)
            total += min(
                (
                    _run_cost(parts, driven, count)
                    for driven in product(*(options(*each) for each in rides))
                ),
                default=math.inf,
            )
        best = min(best, rank(problem, carriers.count(None), total))
    return best


def _follows_the_clock(sequence):
    stops = [getattr(request, end) for request, end in sequence]
    return all(a.earliest <= b.latest for a, b in combinations(stops, 2))


def _run_cost(parts, driven, rides):
    """`driven` has the minutes and the km of each part that goes out."""
    cost = parts[0].cost
    minutes = sum(minutes for minutes, _ in driven)
    km = sum(km for _, km in driven)
    if minutes > parts[0].max_duration + 1e-7 or km > parts[0].max_km + 1e-7:
        return math.inf
    if not driven and cost.paid != "roster":
        return 0
    if cost.paid != "route":
        minutes = sum(part.shift[1] - part.shift[0] for part in parts)
    wages = max(c + a * (minutes + cost.sign_on) for a, c in pay_lines(cost))
    return wages + cost.fixed * bool(driven) + cost.per_km * km + cost.per_ride * rides


def rank(problem, unserved, cost):
    """What the planner minimises, as one number. `cost` is the vehicles' alone."""
    return cost + unserved * (
        1e6 if problem.unserved_cost is None else problem.unserved_cost
    )


def optimum(problem):
    best, coupled = math.inf, any(len(journey) > 1 for journey in problem.journeys)
    for unserved, cost, routes in sorted(
        all_plans(problem),
        key=lambda plan: rank(problem, *plan[:2]),
    ):
        if rank(problem, unserved, cost) >= best:
            break
        best = min(
            best,
            rank(
                problem,
                unserved,
                joint_cost(problem, routes) if coupled and routes else cost,
            ),
        )
    return best


def rank_of(plan):
    return rank(plan.problem, len(plan.unserved), plan.vehicles["cost"].sum())
