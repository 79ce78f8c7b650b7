"""OR-Tools, PyVRP and VROOM, each modelled as well as it allows.

    python rival_models.py SOLVER SECONDS < problem.json

Prints each route as a list of (request, 0 for its pickup or 1 for its drop-off). The depot is place
0. This file needs only the solver, so that each can run in a process or an environment of its own.
"""

import json
import sys
from datetime import timedelta


def narrowed(request):
    """Windows within which any ride keeps its limit, for solvers that know no ride limit."""
    pickup, dropoff = (list(stop) for stop in request["stops"])
    if request["max_ride"] is not None:
        span = request["max_ride"] + pickup[3]
        if dropoff[2] - dropoff[1] < pickup[2] - pickup[1]:
            pickup[1] = max(pickup[1], dropoff[2] - span)
        else:
            dropoff[2] = min(dropoff[2], pickup[1] + span)
    return pickup, dropoff


def staggered(problem):
    """Shifts that span the demand, for a solver that cannot limit a route's duration."""
    requests, duration = problem["requests"], problem["duration"]
    opens = max(0, min(narrowed(r)[0][1] for r in requests))
    closes = max(narrowed(r)[1][2] for r in requests)
    spare = min(max(0, closes - duration - opens), problem["horizon"] - duration)
    for number in range(problem["vehicles"]):
        start = opens + spare * number // max(1, problem["vehicles"] - 1) if spare else 0
        yield start, start + duration


def ortools(problem, seconds):
    from ortools.constraint_solver import pywrapcp
    from ortools.constraint_solver import routing_enums_pb2 as enums

    requests, count, horizon = problem["requests"], problem["vehicles"], problem["horizon"]
    stops = [[0, 0, horizon, 0], *(stop for request in requests for stop in request["stops"])]
    travel = [[problem["travel"][a[0]][b[0]] for b in stops] for a in stops]
    manager = pywrapcp.RoutingIndexManager(len(stops), count, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(travel))
    model.SetFixedCostOfAllVehicles(problem["fixed"])
    busy = [[stop[3] + minutes for minutes in row] for stop, row in zip(stops, travel, strict=True)]
    model.AddDimension(model.RegisterTransitMatrix(busy), horizon, horizon, False, "time")
    loads = [0, *(sign * request["load"] for request in requests for sign in (1, -1))]
    model.AddDimension(
        model.RegisterUnaryTransitVector(loads), 0, problem["capacity"], True, "load"
    )
    clock, solver = model.GetDimensionOrDie("time"), model.solver()
    for vehicle in range(count):
        clock.SetSpanUpperBoundForVehicle(problem["duration"], vehicle)
    for number, request in enumerate(requests):
        ends = [manager.NodeToIndex(2 * number + end) for end in (1, 2)]
        model.AddPickupAndDelivery(*ends)
        solver.Add(model.VehicleVar(ends[0]) == model.VehicleVar(ends[1]))
        solver.Add(clock.CumulVar(ends[0]) <= clock.CumulVar(ends[1]))
        for index, stop in zip(ends, request["stops"], strict=True):
            clock.CumulVar(index).SetRange(stop[1], stop[2])
            model.AddDisjunction([index], 10**8)  # so that it always has a solution to improve
        if request["max_ride"] is not None:
            span = request["max_ride"] + request["stops"][0][3]
            solver.Add(clock.CumulVar(ends[1]) <= clock.CumulVar(ends[0]) + span)
            pickup, dropoff = request["stops"]
            clock.CumulVar(ends[0]).SetRange(
                max(pickup[1], dropoff[1] - span), min(pickup[2], dropoff[2])
            )
            clock.CumulVar(ends[1]).SetRange(
                max(dropoff[1], pickup[1]), min(dropoff[2], pickup[2] + span)
            )
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = enums.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    settings.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromMilliseconds(int(1000 * seconds))
    solution = model.SolveWithParameters(settings)
    for vehicle in range(count if solution else 0):
        index, route = model.Start(vehicle), []
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(divmod(manager.IndexToNode(index) - 1, 2))
        yield route


def pyvrp(problem, seconds):
    import numpy as np
    import pyvrp as vrp

    shipments = []
    for request in problem["requests"]:
        pickup, dropoff = narrowed(request)
        shipments.append(
            vrp.Shipment(pickup[0], dropoff[0], *pickup[1:], *dropoff[1:], [request["load"]])
        )
    limits = {"tw_late": problem["horizon"], "shift_duration": problem["duration"]}
    fleet = vrp.VehicleType(
        problem["vehicles"], [problem["capacity"]], fixed_cost=problem["fixed"], **limits
    )
    travel = np.array(problem["travel"])
    places = [vrp.Location(0, 0) for _ in travel]
    data = vrp.ProblemData(
        places, [], [vrp.Depot(0)], [fleet], [travel], [travel], shipments=shipments
    )
    for route in vrp.solve(data, vrp.stop.MaxRuntime(seconds), seed=1).best.routes():
        yield [
            (stop.idx, int(stop.is_delivery())) for stop in route.schedule() if not stop.is_depot()
        ]


def vroom(problem, seconds):
    import vroom as vr

    model, requests = vr.Input(), problem["requests"]
    model.set_durations_matrix("car", problem["travel"])
    for number, shift in enumerate(vr.TimeWindow(*times) for times in staggered(problem)):
        costs = vr.VehicleCosts(fixed=problem["fixed"])
        model.add_vehicle(
            vr.Vehicle(number, 0, 0, capacity=[problem["capacity"]], time_window=shift, costs=costs)
        )
    for number, request in enumerate(requests):
        steps = [
            vr.ShipmentStep(2 * number + end, place, 0, service, [vr.TimeWindow(earliest, latest)])
            for end, (place, earliest, latest, service) in enumerate(narrowed(request))
        ]
        model.add_shipment(*steps, vr.Amount([request["load"]]))
    steps = model.solve(5, nb_threads=1, timeout=timedelta(seconds=seconds)).routes
    for _, route in steps[steps["type"].isin(["pickup", "delivery"])].groupby("vehicle_id"):
        yield [divmod(int(step), 2) for step in route["id"]]


if __name__ == "__main__":
    solver = {"ortools": ortools, "pyvrp": pyvrp, "vroom": vroom}[sys.argv[1]]
    print(json.dumps(list(solver(json.load(sys.stdin), float(sys.argv[2])))))
