"""A problem becomes a plan. The parameters of the papers' methods are in `methods`."""

from planner import methods
from planner.files.benchmarks import read_benchmark
from planner.files.plans import read_plan, write_plan
from planner.fronts.front import front
from planner.fronts.result import Front, compare_fronts
from planner.model.batteries import Battery, Charger
from planner.model.changes import changes
from planner.model.checker import check
from planner.model.criteria import score
from planner.model.fleet import Break, Cost, VehicleType
from planner.model.plan import Plan
from planner.model.problem import Problem, Request, Stop
from planner.solving import solve

__all__ = [
    "Battery",
    "Break",
    "Charger",
    "Cost",
    "Front",
    "Plan",
    "Problem",
    "Request",
    "Stop",
    "VehicleType",
    "changes",
    "check",
    "compare_fronts",
    "front",
    "methods",
    "read_benchmark",
    "read_plan",
    "score",
    "solve",
    "write_plan",
]
