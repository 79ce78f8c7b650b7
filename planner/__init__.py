"""A problem becomes a plan."""

from planner.benchmark_files import read_benchmark
from planner.checker import check
from planner.criteria import score
from planner.fronts.front import front
from planner.fronts.result import Front, compare_fronts
from planner.methods import Annealing, BranchAndCut, Evolution, FrontTabu, RoundTrip, Tabu
from planner.plan import Plan
from planner.plan_files import read_plan, write_plan
from planner.problem import Break, Cost, Problem, Request, Stop, VehicleType
from planner.solving import solve

__all__ = [
    "Annealing",
    "BranchAndCut",
    "Break",
    "Cost",
    "Evolution",
    "Front",
    "FrontTabu",
    "Plan",
    "Problem",
    "Request",
    "RoundTrip",
    "Stop",
    "Tabu",
    "VehicleType",
    "check",
    "compare_fronts",
    "front",
    "read_benchmark",
    "read_plan",
    "score",
    "solve",
    "write_plan",
]
