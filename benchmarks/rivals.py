"""Beside other open solvers, each on the same problem as our search."""

import json
import math
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import network
import planner
from benchmarks.harness import Bench, File, show, timed
from benchmarks.rival_models import narrowed, staggered
from planner.model.routes import Route, Visit
from planner.model.schedules import Timetable

RIVALS = ("ortools", "pyvrp", "vroom")
_DAY_RATE = planner.Cost(fixed=100, per_km=0.6)  # stands in for pay by the hour


def rivals(bench: Bench) -> None:
    """On the files without ride limits, which every solver can state as they are."""
    for folder in ("sartori-buriol", "li-lim"):
        _compare(
            bench,
            folder,
            [("dialaride", "whole"), *((r, "whole") for r in RIVALS)],
        )


def rivals_with_ride_limits(bench: Bench) -> None:
    """Two rivals need a narrower problem, so our search is given each of those too."""
    versions = ("whole", "narrowed", "staggered")
    runs = [
        *(("dialaride", version) for version in versions),
        *zip(RIVALS, versions, strict=True),
    ]
    _compare(bench, "cordeau-laporte", runs)


def rivals_on_a_real_day(bench: Bench) -> None:
    """The whole day, and every fourth of its requests, which the rivals can all finish in time."""
    day = _common_ground(bench.example("heidelberg-1200").problem)
    for problem in (replace(day, requests=day.requests[::4]), day):
        name = f"rivals-heidelberg-{len(problem.requests)}"
        cases = [
            (problem, solver, 60, bench.rival_python)
            for solver in ("dialaride", *RIVALS)
        ]
        show(name, bench.save(name, bench.each(_run_day, cases)))


def _common_ground(problem: planner.Problem) -> planner.Problem:
    """The day without what a rival cannot state: ride limits, breaks, durations and hourly pay.

    Windows are as wide as the ride limits allowed.
    """
    requests = []
    fleet = []
    travel = problem.travel
    for request in problem.requests:
        pickup = request.pickup
        dropoff = request.dropoff
        span = request.max_ride + pickup.service
        requests.append(
            replace(
                request,
                pickup=replace(
                    pickup,
                    earliest=max(pickup.earliest, dropoff.earliest - span),
                ),
                dropoff=replace(
                    dropoff,
                    latest=min(dropoff.latest, pickup.latest + span),
                ),
                max_ride=math.inf,
                rider=None,
            ),
        )
    for kind in problem.fleet:
        if kind.cost.per_hour:
            cost = _DAY_RATE
        else:
            cost = planner.Cost(per_km=kind.cost.per_km)
        fleet.append(replace(kind, break_=None, max_duration=math.inf, cost=cost))
    (factor,) = travel.congestion.factors
    return planner.Problem(
        requests,
        fleet,
        network.TravelTimes(factor * travel.minutes, travel.km),
    )


def _run_day(
    problem: planner.Problem,
    solver: str,
    seconds: float,
    python: str,
) -> dict[str, Any]:
    if solver == "dialaride":
        planner.solve(problem, iterations=0)
        plan, took = timed(
            planner.solve,
            problem,
            time_limit=seconds,
            threads=1,
            seed=1,
        )
    else:
        plan, took = timed(rival_plan, problem, solver, seconds, python)
    served = {stop.request for route in plan.routes for stop in route.stops}
    left = {
        request.id: "left out"
        for request in problem.requests
        if request.id not in served
    }
    return {
        "solver": solver,
        "cost": plan.cost,
        "unserved": len(left),
        "faults": len(planner.check(replace(plan, unserved=left))),
        "seconds": took,
    }


def _compare(bench: Bench, folder: str, runs: list[tuple[str, str]]) -> None:
    cases = [
        (file, *run, bench.rival_python) for run in runs for file in bench.files(folder)
    ]
    table = bench.save(f"rivals-{folder}", bench.each(_run, cases))
    complete = table[table["valid"]].groupby(["problem", "solver"])
    show(
        f"{folder}: the valid and complete plans",
        complete.agg(
            files=("gap", "size"),
            gap=("gap", "mean"),
            vehicles=("vehicles", "sum"),
        ),
    )


def _run(file: File, solver: str, version: str, python: str) -> dict[str, Any]:
    problem = file.read()
    if solver == "dialaride":
        if version == "whole":
            given = problem
        else:
            given = _narrower(problem, version == "staggered")
        plan = planner.solve(given, time_limit=file.seconds, threads=1, seed=1)
    else:
        plan = rival_plan(problem, solver, file.seconds, python)
    return {"solver": solver, "problem": version, **file.judge(plan)}


def _narrower(problem: planner.Problem, in_shifts: bool) -> planner.Problem:
    """What the models of PyVRP and, `in_shifts`, of VROOM are left with."""
    described = _describe(problem)
    (vehicle,) = problem.fleet
    scale = described["scale"]
    requests = []
    fleet = [vehicle]
    for request, numbers in zip(problem.requests, described["requests"], strict=True):
        pickup, dropoff = (
            planner.Stop(place, *(number / scale for number in times))
            for place, *times in narrowed(numbers)
        )
        requests.append(replace(request, pickup=pickup, dropoff=dropoff))
    if in_shifts:
        fleet = [
            replace(
                vehicle,
                name=name,
                count=1,
                ids=(name,),
                shift=(start / scale, end / scale),
            )
            for name, (start, end) in zip(
                vehicle.ids,
                staggered(described),
                strict=True,
            )
        ]
    return replace(problem, requests=requests, fleet=fleet)


def rival_plan(
    problem: planner.Problem,
    rival: str,
    seconds: float,
    python: str,
) -> planner.Plan:
    """The rival gives sequences, which our linear program times."""
    command = [python, Path(__file__).with_name("rival_models.py"), rival, str(seconds)]
    done = subprocess.run(
        command,
        input=json.dumps(_describe(problem)),
        capture_output=True,
        text=True,
        check=True,
    )
    routes = []
    names = [kind.vehicle(n) for kind in problem.fleet for n in range(kind.count)]
    for number, stops in json.loads(done.stdout.splitlines()[-1]):
        visits = [
            Visit("dropoff" if end else "pickup", 0, problem.requests[request].id)
            for request, end in stops
        ]
        if visits:
            routes.append(
                Route(names[number], (Visit("start", 0), *visits, Visit("end", 0))),
            )
    return planner.Plan(problem, Timetable(problem, routes).solve() or routes)


def _describe(problem: planner.Problem) -> dict[str, Any]:
    """In whole numbers, with travel times rounded up so that a rival's plan is feasible for us."""
    scale = 100 if problem.fewest_vehicles else 1000
    nowhere = len(problem.travel.minutes)
    kinds = sorted({name for kind in problem.fleet for name in kind.capacity})
    horizon = max(kind.shift[1] for kind in problem.fleet)
    horizon = horizon if horizon < math.inf else 24 * 60
    # Lengths and rates have two decimals each, unless all rates are 1.
    cents = 1 if all(kind.cost.per_km == 1 for kind in problem.fleet) else 100
    length_scale = scale if cents == 1 else 100
    money = length_scale * cents

    def whole(minutes: float) -> int:
        return round(min(max(minutes, 0), horizon) * scale)

    def rounded_up(matrix: np.ndarray) -> list[list[int]]:
        """With one more place, at no distance, for vehicles that have no depot."""
        return np.ceil(np.pad(matrix, (0, 1))).astype(int).tolist()

    return {
        "travel": rounded_up(problem.travel.minutes * scale),
        "lengths": rounded_up(problem.travel.km * length_scale),
        "horizon": whole(horizon),
        "scale": scale,
        "vehicles": [
            {
                "depot": nowhere if kind.depot is None else kind.depot,
                "capacity": [kind.capacity.get(name, 0) for name in kinds],
                "shift": [whole(time) for time in kind.shift],
                "duration": min(
                    whole(kind.max_duration),
                    whole(kind.shift[1]) - whole(kind.shift[0]),
                ),
                "fixed": round(
                    (kind.cost.fixed + 10_000 * problem.fewest_vehicles) * money,
                ),
                "rate": round(kind.cost.per_km * cents),
            }
            for kind in problem.fleet
            for _ in range(kind.count)
        ],
        "requests": [
            {
                "load": [request.uses.get(name, 0) for name in kinds],
                "max_ride": whole(request.max_ride)
                if request.max_ride < math.inf
                else None,
                "stops": [
                    [s.place, whole(s.earliest), whole(s.latest), whole(s.service)]
                    for s in (request.pickup, request.dropoff)
                ],
            }
            for request in problem.requests
        ],
    }
