"""The heuristic of Chane-Haï, Vercraene and Monteiro (2020) for daily ride limits, section 3.2.

The morning's front and the evening's are computed apart, and every pair of their plans is a
candidate for the day. Riders whose two rides exceed their daily limit get a tighter limit on one,
and it starts again.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import moocore
import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.budget import Budget, side_by_side
from planner.fronts.archive import keep_room, spread
from planner.fronts.explorer import Explorer
from planner.kernel.compiling.structs import Floats, Ints
from planner.kernel.editing.routes import assign
from planner.kernel.workspace import node_of
from planner.methods import RoundTrip
from planner.model.criteria import score, shortest_ride
from planner.model.plan import Plan
from planner.model.problem import Problem, Request
from planner.model.routes import Route

HalfFront = Callable[[Problem, Budget, int], list[Plan]]

HALF_SIZE = 20  # plans in each half's front
# Of a round; all their pairs are then combined, however long that takes.
_HALVES_SHARE = 0.8


def search(
    explorer: Explorer,
    criteria: list[str],
    method: RoundTrip,
    budget: Budget,
    half_front: HalfFront,
    threads: int,
) -> None:
    """Fill the explorer's archive with combined plans."""
    problem = explorer.workspace.problem
    limits = {
        request.id: _first_limit(problem, journey, request)
        for journey in problem.journeys
        for request in journey
    }
    halves = _split(problem)
    explorer.archive.size = 0
    explorer.weigh(1 / explorer.magnitudes)
    rounds = method.rounds if method.strategy and problem.max_daily_ride else 1
    for done in range(rounds):
        turn = budget.part(1 / (rounds - done))
        parts = []
        for half in halves:
            requests = [
                replace(request, max_ride=limits[request.id]) for request in half
            ]
            parts.append(replace(problem, requests=requests))
        fronts = _both_fronts(
            parts,
            half_front,
            turn.part(_HALVES_SHARE),
            threads,
            done,
        )
        rides = [
            np.array([_daily_rides(problem, plan) for plan in front])
            for front in fronts
        ]
        daily_limits = [problem.daily_limit(journey[0]) for journey in problem.journeys]
        # By morning plan, evening plan and rider: the minutes over the daily limit.
        excess = rides[0][:, None] + rides[1] - daily_limits
        valid = (excess <= 1e-6).all(axis=2)
        most = len(explorer.archive.points) // 2
        for morning, evening in _best_pairs(fronts, criteria, valid, most):
            _combine(explorer, fronts[0][morning], fronts[1][evening])
            if budget.interrupted.is_set() and explorer.archive.size:
                break
        _tighten(problem, method, limits, fronts, excess)


def _first_limit(
    problem: Problem,
    journey: Sequence[Request],
    request: Request,
) -> float:
    """No ride may use more than its rider's whole daily excess (eq. 26)."""
    shortest = sum(shortest_ride(problem, other) for other in journey)
    spare = problem.daily_limit(request) - shortest
    return min(request.max_ride, shortest_ride(problem, request) + max(spare, 0.0))


def _split(problem: Problem) -> tuple[list[Request], list[Request]]:
    """Cut the day at the time that parts the most riders' trips, and is otherwise nearest its middle."""
    times = np.sort([request.time for request in problem.requests])
    firsts = np.sort([journey[0].time for journey in problem.journeys])
    lasts = np.sort([journey[-1].time for journey in problem.journeys])
    parted = np.searchsorted(firsts, times) - np.searchsorted(lasts, times)
    off_centre = np.abs(np.arange(len(times)) - len(times) / 2)
    cut = times[np.lexsort((off_centre, -parted))[0]]
    morning = [request for request in problem.requests if request.time < cut]
    evening = [request for request in problem.requests if request.time >= cut]
    return morning, evening


def _both_fronts(
    parts: Sequence[Problem],
    half_front: HalfFront,
    budget: Budget,
    threads: int,
    seed: int,
) -> list[list[Plan]]:
    fronts: list[list[Plan]] = [[], []]

    def work(half: int, part: Budget) -> None:
        fronts[half] = half_front(parts[half], part, 2 * seed + half)

    if threads > 1:
        side_by_side(work, range(2), budget)
    else:
        work(0, budget.part(0.5))
        work(1, budget)
    return fronts


def _rides(plan: Plan) -> dict[str, float]:
    return {
        request.id: dropoff - pickup - request.pickup.service
        for request, _, pickup, dropoff in plan.timed_requests()
    }


def _daily_rides(problem: Problem, plan: Plan) -> list[float]:
    rides = _rides(plan)
    return [
        sum(rides.get(request.id, 0.0) for request in journey)
        for journey in problem.journeys
    ]


def _best_pairs(
    fronts: Sequence[Sequence[Plan]],
    criteria: Sequence[str],
    valid: Ints,
    most: int,
) -> list[tuple[int, int]]:
    """The valid pairs that no other dominates, well spread, in an order that keeps them so."""

    def totals(plan: Plan) -> list[float]:
        scores = score(plan)
        scores["mean_ride"] *= len(plan.problem.requests)
        return [scores[name] for name in criteria]

    morning = np.array([totals(plan) for plan in fronts[0]])
    evening = np.array([totals(plan) for plan in fronts[1]])
    pairs = np.argwhere(valid)
    points = (morning[:, None] + evening)[valid]
    if not len(pairs):
        return []
    best = np.flatnonzero(moocore.is_nondominated(points))
    ranked = [
        index for count in (8, most) for index in best[spread(points[best], count)]
    ]
    return [(pairs[index, 0], pairs[index, 1]) for index in dict.fromkeys(ranked)]


def _combine(explorer: Explorer, morning: Plan, evening: Plan) -> None:
    """Give each evening route to a morning's vehicle or an unused one, as cheaply as possible.

    What then breaks a rule of the whole day is inserted again. A pair that still lacks a request
    is no plan.
    """
    routes = []
    for vehicle_type in range(len(morning.problem.vehicle_types)):
        routes += _chain(explorer, vehicle_type, morning, evening)
    explorer.engine.load(routes)
    explorer.engine.complete()
    explorer.offer(explorer.engine.best)
    keep_room(explorer.archive)


def _chain(
    explorer: Explorer,
    vehicle_type: int,
    morning: Plan,
    evening: Plan,
) -> list[Route]:
    vehicle = morning.problem.vehicle_types[vehicle_type]
    terms = explorer.data.vehicle_types[:][vehicle_type]
    early = [
        route for route in morning.routes if morning.vehicle_type(route) is vehicle
    ]
    late = [route for route in evening.routes if evening.vehicle_type(route) is vehicle]
    editor = explorer.workspace.new_editor()
    numbers = explorer.workspace.numbers

    def cost(*routes: Route) -> float:
        stops = [
            node_of(explorer.data, stop.kind, numbers[stop.request])
            for route in routes
            for stop in route.stops
            if stop.request
        ]
        if assign(editor, terms["first"], np.array(stops, np.int64)):
            return editor.trial.cost
        return 1e15

    unused = min(len(late), terms["count"] - len(early))
    alone = [cost(route) for route in early]
    costs = np.zeros((len(late), len(early) + unused))
    for row, second in enumerate(late):
        for column, first in enumerate(early):
            costs[row, column] = cost(first, second) - alone[column]
        costs[row, len(early) :] = cost(second)
    routes = list(early)
    for row, column in zip(*linear_sum_assignment(costs), strict=True):
        if column < len(early):
            joined = early[column].stops + late[row].stops
            routes[column] = early[column]._replace(stops=joined)
        else:
            routes.append(late[row])
    return routes


def _tighten(
    problem: Problem,
    method: RoundTrip,
    limits: dict[str, float],
    fronts: Sequence[Sequence[Plan]],
    excess: Floats,
) -> None:
    """Table 1: worst or mean excess, of the worst rider or all, cut by a fixed or that amount."""
    choices = method.strategy - 1  # a bit for each of the table's three columns
    by_mean = bool(choices & 4)
    all_riders = bool(choices & 2)
    by_excess = bool(choices & 1)
    summarise: Callable[..., Floats] = np.mean if by_mean else np.max
    over = summarise(excess, axis=(0, 1))
    rides = [_rides(plan) for front in fronts for plan in front]
    offenders = sorted(
        np.flatnonzero(over > 1e-6).tolist(),
        key=lambda rider: -over[rider],
    )
    for rider in offenders if all_riders else offenders[:1]:
        # The ride that has the most excess gives way.
        journey = problem.journeys[rider]
        taken = {}
        for request in journey:
            minutes = [plan[request.id] for plan in rides if request.id in plan]
            taken[request.id] = float(summarise(minutes or [0.0]))
        detours = [
            taken[request.id] - shortest_ride(problem, request) for request in journey
        ]
        request = journey[int(np.argmax(detours))]
        cut = over[rider] if by_excess else method.decrease
        lowered = min(limits[request.id], taken[request.id]) - cut
        limits[request.id] = max(shortest_ride(problem, request), lowered)
