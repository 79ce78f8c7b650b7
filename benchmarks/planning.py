"""The default method on the published files, and beside other open solvers."""

import json
import math
import subprocess
from pathlib import Path
from typing import Any

import pandas as pd

import planner
from benchmarks.harness import Bench, File, show, solve_file
from planner.model.plan import Route, Visit
from planner.model.schedules import Timetable

RIVALS = {"ortools": "OR-Tools", "pyvrp": "PyVRP", "vroom": "VROOM"}


def _seconds(file: File) -> float:
    return 10 if not file.vehicles or len(file.read().requests) <= 100 else 30


def _row(
    bench: Bench, name: str, files: list[File], seconds: float | None, seeds: int
) -> pd.DataFrame:
    cases = [
        (f, "lns", {"time_limit": seconds or _seconds(f)}, seed)
        for seed in range(1, seeds + 1)
        for f in files
    ]
    table = bench.save(name, bench.each(solve_file, cases))
    vehicles = table["vehicles"].sum() / seeds
    show(
        name,
        (
            f"mean gap {table['gap'].mean():.3f}%, {vehicles:.1f} vehicles, "
            f"{table['valid'].sum()} of {len(table)} valid and complete"
        ),
    )
    return table


def quality(bench: Bench) -> None:
    _row(bench, "ab-2s", bench.files("cordeau"), 2, 3)
    _row(bench, "four-depots-2s", bench.files("cordeau", four_depots=True), 2, 3)
    _row(bench, "pr-10s", bench.files("cordeau-laporte"), 10, 3)
    _row(bench, "malheiros-20s", bench.files("malheiros", four_depots=True), 20, 1)
    _row(bench, "sartori-buriol", bench.files("sartori-buriol"), None, 3)


def convergence(bench: Bench) -> None:
    for seconds in (0.3, 1, 3, 60):
        _row(bench, f"pr-{seconds}s", bench.files("cordeau-laporte"), seconds, 1)


def rivals(bench: Bench) -> None:
    for folder in ("cordeau-laporte", "sartori-buriol"):
        cases = [
            (file, rival, _seconds(file), bench.rival_python)
            for rival in RIVALS
            for file in bench.files(folder)
        ]
        table = bench.save(f"rivals-{folder}", bench.each(_run_rival, cases))
        complete = table[table["valid"]].groupby("solver")
        show(
            f"rivals on {folder}: the valid and complete plans",
            complete.agg(files=("gap", "size"), gap=("gap", "mean"), vehicles=("vehicles", "sum")),
        )


def _run_rival(file: File, rival: str, seconds: float, python: str) -> dict[str, Any]:
    """The rival gives sequences. They are timed by our linear program, and checked like ours."""
    problem = file.read()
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
    plan = planner.Plan(problem, Timetable(problem, routes).solve() or routes)
    return {"solver": rival, **file.judge(plan)}


def _describe(problem: planner.Problem) -> dict[str, Any]:
    """In whole numbers, with travel times rounded up so that a rival's plan is feasible for us."""
    (vehicle,), scale = problem.fleet, 1 if problem.fewest_vehicles else 1000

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
        "fixed": 10_000 * problem.fewest_vehicles,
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


def plot(bench: Bench) -> None:
    """Gap against time on pr01-20, from the tables that the other benchmarks saved."""
    from scenarios.outputs.reports.style import BLUE, SERIES, new_axes, styled

    @styled
    def draw() -> Any:
        figure, axes = new_axes(
            (7, 3.8),
            xlabel="Seconds, on one thread",
            ylabel="Mean gap to best known (%)",
            xscale="log",
            yscale="log",
        )
        gaps = {
            float(path.stem[3:-1]): pd.read_csv(path).query("valid")["gap"].mean()
            for path in bench.out.glob("pr-*s.csv")
        }
        axes.plot(*zip(*sorted(gaps.items()), strict=True), "o-", color=BLUE, label="dialaride")
        others = (
            pd.read_csv(bench.out / "rivals-cordeau-laporte.csv")
            .query("valid")
            .groupby("solver")["gap"]
        )
        for (name, gap), colour, marker in zip(others, SERIES[1:], "s^D", strict=False):
            axes.plot(
                10,
                gap.mean(),
                marker,
                color=colour,
                fillstyle="none",
                label=f"{RIVALS[str(name)]}: {gap.mean():.1f}% on the {len(gap)} files it completed",
            )
        for axis, ticks in [(axes.xaxis, sorted(gaps)), (axes.yaxis, [0.3, 1, 3, 10, 30])]:
            axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.legend(loc="upper left")
        return figure

    draw().savefig(bench.out / "gap-against-time.png", dpi=110)
