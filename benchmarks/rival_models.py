"""OR-Tools, PyVRP and VROOM, each modelled as well as it allows.

    python rival_models.py SOLVER SECONDS < problem.json

Prints each route as its vehicle's number and a list of (request, 0 for its pickup or 1 for its
drop-off). This file needs only the solver, so that each can run in an environment of its own.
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
    opens = max(0, min(narrowed(r)[0][1] for r in problem["requests"]))
    closes = max(narrowed(r)[1][2] for r in problem["requests"])
    for number, vehicle in enumerate(vehicles := problem["vehicles"]):
        (start, end) = vehicle["shift"]
        duration = vehicle["duration"]
        if (spare := min(closes - opens, end - start) - duration) > 0:
            start = opens + spare * number // max(1, len(vehicles) - 1)
        yield start, start + duration


def _costs(lengths, rate):
    return [[rate * length for length in row] for row in lengths]


def ortools(problem, seconds):
    from ortools.constraint_solver import pywrapcp
    from ortools.constraint_solver import routing_enums_pb2 as enums

    requests = problem["requests"]
    vehicles = problem["vehicles"]
    horizon = problem["horizon"]
    stops = [stop for request in requests for stop in request["stops"]]
    depots = sorted({vehicle["depot"] for vehicle in vehicles})
    homes = [len(stops) + depots.index(vehicle["depot"]) for vehicle in vehicles]
    stops += [[depot, 0, horizon, 0] for depot in depots]
    travel, lengths = (
        [[problem[name][a[0]][b[0]] for b in stops] for a in stops]
        for name in ("travel", "lengths")
    )
    manager = pywrapcp.RoutingIndexManager(len(stops), len(vehicles), homes, homes)
    model = pywrapcp.RoutingModel(manager)
    busy = [
        [stop[3] + minutes for minutes in row]
        for stop, row in zip(stops, travel, strict=True)
    ]
    model.AddDimension(
        model.RegisterTransitMatrix(busy),
        horizon,
        horizon,
        False,
        "time",
    )
    for kind, room in enumerate(
        zip(*(vehicle["capacity"] for vehicle in vehicles), strict=True),
    ):
        loads = [
            sign * request["load"][kind] for request in requests for sign in (1, -1)
        ]
        changes = model.RegisterUnaryTransitVector(loads + [0] * len(depots))
        model.AddDimensionWithVehicleCapacity(changes, 0, room, True, f"load {kind}")
    clock = model.GetDimensionOrDie("time")
    solver = model.solver()
    rates = {vehicle["rate"] for vehicle in vehicles}
    tariffs = {
        rate: model.RegisterTransitMatrix(_costs(lengths, rate)) for rate in rates
    }
    for number, vehicle in enumerate(vehicles):
        model.SetArcCostEvaluatorOfVehicle(tariffs[vehicle["rate"]], number)
        model.SetFixedCostOfVehicle(vehicle["fixed"], number)
        clock.SetSpanUpperBoundForVehicle(vehicle["duration"], number)
        for index in (model.Start(number), model.End(number)):
            clock.CumulVar(index).SetRange(*vehicle["shift"])
    for number, request in enumerate(requests):
        ends = [manager.NodeToIndex(2 * number + end) for end in (0, 1)]
        model.AddPickupAndDelivery(*ends)
        solver.Add(model.VehicleVar(ends[0]) == model.VehicleVar(ends[1]))
        solver.Add(clock.CumulVar(ends[0]) <= clock.CumulVar(ends[1]))
        for index, stop in zip(ends, request["stops"], strict=True):
            clock.CumulVar(index).SetRange(stop[1], stop[2])
            # Stops are optional, so that it always has a solution to improve.
            model.AddDisjunction([index], 10**8)
        if request["max_ride"] is not None:
            span = request["max_ride"] + request["stops"][0][3]
            solver.Add(clock.CumulVar(ends[1]) <= clock.CumulVar(ends[0]) + span)
            pickup, dropoff = request["stops"]
            clock.CumulVar(ends[0]).SetRange(
                max(pickup[1], dropoff[1] - span),
                min(pickup[2], dropoff[2]),
            )
            clock.CumulVar(ends[1]).SetRange(
                max(dropoff[1], pickup[1]),
                min(dropoff[2], pickup[2] + span),
            )
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = (
        enums.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    )
    settings.local_search_metaheuristic = (
        enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    settings.time_limit.FromMilliseconds(int(1000 * seconds))
    solution = model.SolveWithParameters(settings)
    for number in range(len(vehicles) if solution else 0):
        index = model.Start(number)
        route = []
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(divmod(manager.IndexToNode(index), 2))
        yield number, route


def pyvrp(problem, seconds):
    import numpy as np
    import pyvrp as vrp

    shipments = []
    for request in problem["requests"]:
        pickup, dropoff = narrowed(request)
        shipments.append(
            vrp.Shipment(
                pickup[0],
                dropoff[0],
                *pickup[1:],
                *dropoff[1:],
                request["load"],
            ),
        )
    vehicles = problem["vehicles"]
    depots = sorted({vehicle["depot"] for vehicle in vehicles})
    kinds = [
        vehicle for n, vehicle in enumerate(vehicles) if vehicles.index(vehicle) == n
    ]
    fleet = [
        vrp.VehicleType(
            vehicles.count(kind),
            kind["capacity"],
            start_depot=depots.index(kind["depot"]),
            end_depot=depots.index(kind["depot"]),
            fixed_cost=kind["fixed"],
            tw_early=kind["shift"][0],
            tw_late=kind["shift"][1],
            shift_duration=kind["duration"],
            unit_distance_cost=kind["rate"],
        )
        for kind in kinds
    ]
    matrices = ([np.array(problem[name])] for name in ("lengths", "travel"))
    places = [vrp.Location(0, 0) for _ in problem["travel"]]
    homes = list(map(vrp.Depot, depots))
    data = vrp.ProblemData(places, [], homes, fleet, *matrices, shipments=shipments)
    spare = [
        [n for n, vehicle in enumerate(vehicles) if vehicle == kind] for kind in kinds
    ]
    for route in vrp.solve(data, vrp.stop.MaxRuntime(seconds), seed=1).best.routes():
        stops = [stop for stop in route.schedule() if not stop.is_depot()]
        yield (
            spare[route.vehicle_type()].pop(),
            [(s.idx, int(s.is_delivery())) for s in stops],
        )


def vroom(problem, seconds):
    import vroom as vr

    model = vr.Input()
    requests = problem["requests"]
    vehicles = problem["vehicles"]
    for rate in {vehicle["rate"] for vehicle in vehicles}:
        model.set_durations_matrix(str(rate), problem["travel"])
        model.set_costs_matrix(str(rate), _costs(problem["lengths"], rate))
    for number, (vehicle, shift) in enumerate(
        zip(vehicles, staggered(problem), strict=True),
    ):
        model.add_vehicle(
            vr.Vehicle(
                number,
                vehicle["depot"],
                vehicle["depot"],
                profile=str(vehicle["rate"]),
                capacity=vehicle["capacity"],
                time_window=vr.TimeWindow(*shift),
                costs=vr.VehicleCosts(fixed=vehicle["fixed"]),
            ),
        )
    for number, request in enumerate(requests):
        steps = [
            vr.ShipmentStep(
                2 * number + end,
                place,
                0,
                service,
                [vr.TimeWindow(earliest, latest)],
            )
            for end, (place, earliest, latest, service) in enumerate(narrowed(request))
        ]
        model.add_shipment(*steps, vr.Amount(request["load"]))
    steps = model.solve(5, nb_threads=1, timeout=timedelta(seconds=seconds)).routes
    for number, route in steps[steps["type"].isin(["pickup", "delivery"])].groupby(
        "vehicle_id",
    ):
        yield int(number), [divmod(int(step), 2) for step in route["id"]]


if __name__ == "__main__":
    solver = {"ortools": ortools, "pyvrp": pyvrp, "vroom": vroom}[sys.argv[1]]
    print(json.dumps(list(solver(json.load(sys.stdin), float(sys.argv[2])))))
