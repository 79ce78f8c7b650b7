"""Beside other open solvers, each on the same problem as our search."""

import json
import math
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

import planner
from benchmarks.harness import Bench, File, show
from benchmarks.rival_models import narrowed, staggered
from planner.model.plan import Route, Visit
from planner.model.schedules import Timetable

RIVALS = ("ortools", "pyvrp", "vroom")


def rivals(bench: Bench) -> None:
    """On the files without ride limits, which every solver can state as they are."""
    for folder in ("sartori-buriol", "li-lim"):
        _compare(bench, folder, [("dialaride", "whole"), *((r, "whole") for r in RIVALS)])


def rivals_with_ride_limits(bench: Bench) -> None:
    """Two rivals need a narrower problem, so our search is given each of those too."""
    versions = ("whole", "narrowed", "staggered")
    runs = [*(("dialaride", version) for version in versions), *zip(RIVALS, versions, strict=True)]
    _compare(bench, "cordeau-laporte", runs)


def _compare(bench: Bench, folder: str, runs: list[tuple[str, str]]) -> None:
    cases = [(file, *run, bench.rival_python) for run in runs for file in bench.files(folder)]
    table = bench.save(f"rivals-{folder}", bench.each(_run, cases))
    complete = table[table["valid"]].groupby(["problem", "solver"])
    show(
        f"{folder}: the valid and complete plans",
        complete.agg(files=("gap", "size"), gap=("gap", "mean"), vehicles=("vehicles", "sum")),
    )


def _run(file: File, solver: str, version: str, python: str) -> dict[str, Any]:
    problem = file.read()
    if solver == "dialaride":
        given = problem if version == "whole" else _narrower(problem, version == "staggered")
        plan = planner.solve(given, time_limit=file.seconds, threads=1, seed=1)
    else:
        plan = rival_plan(problem, solver, file.seconds, python)
    return {"solver": solver, "problem": version, **file.judge(plan)}


def _narrower(problem: planner.Problem, in_shifts: bool) -> planner.Problem:
    """What the models of PyVRP and, `in_shifts`, of VROOM are left with."""
    described, (vehicle,) = _describe(problem), problem.fleet
    scale, requests, fleet = described["scale"], [], [vehicle]
    for request, numbers in zip(problem.requests, described["requests"], strict=True):
        pickup, dropoff = (
            planner.Stop(place, *(number / scale for number in times))
            for place, *times in narrowed(numbers)
        )
        requests.append(replace(request, pickup=pickup, dropoff=dropoff))
    if in_shifts:
        fleet = [
            replace(vehicle, name=name, count=1, ids=(name,), shift=(start / scale, end / scale))
            for name, (start, end) in zip(vehicle.ids, staggered(described), strict=True)
        ]
    return replace(problem, requests=requests, fleet=fleet)


def rival_plan(problem: planner.Problem, rival: str, seconds: float, python: str) -> planner.Plan:
    """The rival gives sequences, which our linear program times."""
    command = [python, Path(__file__).with_name("rival_models.py"), rival, str(seconds)]
    done = subprocess.run(
        command, input=json.dumps(_describe(problem)), capture_output=True, text=True, check=True
    )
    routes = []
    for number, stops in enumerate(filter(None, json.loads(done.stdout.splitlines()[-1]))):
        visits = [
            Visit("dropoff" if end else "pickup", 0, problem.requests[request].id)
            for request, end in stops
        ]
        routes.append(Route(str(number + 1), (Visit("start", 0), *visits, Visit("end", 0))))
    return planner.Plan(problem, Timetable(problem, routes).solve() or routes)


def _describe(problem: planner.Problem) -> dict[str, Any]:
    """In whole numbers, with travel times rounded up so that a rival's plan is feasible for us."""
    (vehicle,), scale = problem.fleet, 100 if problem.fewest_vehicles else 1000

    def whole(minutes: float) -> int:
        return round(min(max(minutes, vehicle.shift[0]), vehicle.shift[1]) * scale)

    return {
        "travel": [
            [math.ceil(minutes * scale) for minutes in row]
            for row in problem.travel.minutes.tolist()
        ],
        "vehicles": vehicle.count,
        "capacity": sum(vehicle.capacity.values()),
        "horizon": whole(math.inf),
        "duration": whole(vehicle.max_duration),
        "scale": scale,
        "fixed": 10_000 * scale * problem.fewest_vehicles,
        "requests": [
            {
                "load": sum(request.uses.values()),
                "max_ride": whole(request.max_ride) if request.max_ride < math.inf else None,
                "stops": [
                    [s.place, whole(s.earliest), whole(s.latest), whole(s.service)]
                    for s in (request.pickup, request.dropoff)
                ],
            }
            for request in problem.requests
        ],
    }
