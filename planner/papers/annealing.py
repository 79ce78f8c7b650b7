"""The deterministic annealing of Braekers, Caris and Janssens (2014)."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from planner.budget import Budget
from planner.kernel.compiling.jit import prepare
from planner.kernel.compiling.structs import Ints
from planner.kernel.editing.editor import new_journal, new_solution, overwrite
from planner.kernel.editing.routes import assign, clear
from planner.kernel.refusals import refuse_rules
from planner.kernel.tables.data import Data, value
from planner.kernel.tables.penalties import cost_ceiling
from planner.kernel.warm_start import salvage
from planner.kernel.workspace import Workspace, sequences
from planner.methods import Annealing
from planner.model.fleet import VehicleType
from planner.model.pay import paid_by
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.papers.annealing_loop import anneal, construct
from planner.papers.annealing_moves import Annealer

_STARTS_SHARE = 0.1  # of a time limit, at most
_FIRST_RUN_SHARE = 0.7  # if the fleet is still too small by then, the bank takes over


def solve(workspace: Workspace, method: Annealing, budget: Budget, seed: int) -> Plan:
    refuse_rules(
        workspace,
        "annealing",
        ["unserved_cost", "max_daily_ride", "rider order"],
    )
    data = Workspace(_with_additional_vehicles(workspace.problem)).data
    data.requests["hopeless"] = workspace.data.requests["hopeless"] | workspace.doubtful
    least_penalty = data.requests["penalty"].min(initial=cost_ceiling(data))
    data.vehicle_types["fixed"][-1] = least_penalty / 2
    real = int(data.vehicle_types["first"][-1])
    annealer = _new_annealer(workspace, data, method, seed)
    requests = np.flatnonzero(~data.requests["hopeless"])
    requests = requests[np.argsort(data.nodes["opens"][requests], kind="stable")]
    prepare(anneal, annealer, 0)
    prepare(construct, annealer, requests, False)
    budget.default_to(iterations=350_000)
    budget.start()

    best = math.inf
    solution = annealer.editor.solution
    for run in range(method.starts):
        construct(annealer, requests, run > 0)
        if value(solution) < best:
            best = value(solution)
            overwrite(annealer.best, solution)
        if budget.used > _STARTS_SHARE:
            break
    _run(annealer, budget.part(_FIRST_RUN_SHARE))
    found = sequences(data, annealer.best)
    kept = {route: stops for route, stops in found.items() if route < real}
    if len(kept) < len(found):
        _fill_bank(annealer, kept)
    _run(annealer, budget)
    return salvage(workspace, sequences(data, annealer.best))


def _with_additional_vehicles(problem: Problem) -> Problem:
    """As many more as needed, with the most of each space, at the most central depot."""
    fleet = problem.fleet
    depots = [vehicle.depot for vehicle in fleet if vehicle.depot is not None]

    def remoteness(vehicle: VehicleType) -> float:
        if vehicle.depot is None:
            return 0.0
        return float(problem.travel.minutes[vehicle.depot, depots].sum())

    capacity = dict[str, int]()
    for vehicle in fleet:
        for space, count in vehicle.capacity.items():
            capacity[space] = max(capacity.get(space, 0), count)
    opens = min(vehicle.shift[0] for vehicle in fleet)
    closes = max(vehicle.shift[1] for vehicle in fleet)
    longest_name = max((vehicle.name for vehicle in fleet), key=len)
    model = min(fleet, key=remoteness)
    if (
        model.cost.paid == "roster"
    ):  # but an additional vehicle is paid only if it goes out
        model = paid_by(model, "shift")
    additional = replace(
        model,
        name=longest_name + "+",
        count=None,
        ids=(),
        capacity=capacity,
        shared=any(vehicle.shared for vehicle in fleet),
        shift=(opens, closes),
    )
    return replace(problem, fleet=[*fleet, additional])


def _new_annealer(
    workspace: Workspace,
    data: Data,
    method: Annealing,
    seed: int,
) -> Annealer:
    editor = workspace.fork(data).new_editor(seed)
    vehicle_types = workspace.data.vehicle_types
    minutes = data.minutes.mean() * data.factors[::2].max()
    leg_costs = (
        vehicle_types["per_km"] * data.km.mean() + vehicle_types["per_minute"] * minutes
    )
    mean_leg = leg_costs.mean()
    return Annealer(
        editor=editor,
        current=new_solution(data),
        best=new_solution(data),
        since_best=new_journal(editor.solution),
        order=np.zeros(5, np.int64),
        requests=np.zeros(data.size, np.int64),
        routes=np.zeros(2, np.int64),
        sequences=np.zeros((2, 2 * data.size), np.int64),
        lengths=np.zeros(2, np.int64),
        most_threshold=method.threshold * mean_leg,
        steps=method.steps,
        patience=method.patience,
    )


def _run(annealer: Annealer, budget: Budget) -> None:
    overwrite(annealer.current, annealer.best)
    overwrite(annealer.editor.solution, annealer.best)
    annealer.threshold = annealer.most_threshold
    while not budget.spent:
        batch = budget.batch(100)
        anneal(annealer, batch)
        budget.spend(batch)


def _fill_bank(annealer: Annealer, kept: Mapping[int, Ints]) -> None:
    """Send the additional vehicles' requests to the bank, and those vehicles away."""
    editor = annealer.editor
    clear(editor)
    for route, stops in kept.items():
        assign(editor, route, stops)
    editor.data.vehicle_types["count"][-1] = 0
    overwrite(annealer.best, editor.solution)
