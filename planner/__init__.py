"""A problem becomes a plan."""

from planner.benchmark_files import read_benchmark
from planner.checker import check
from planner.criteria import score
from planner.methods import Annealing, BranchAndCut, Evolution, FrontTabu, RoundTrip, Tabu
from planner.plan import Plan
from planner.plan_files import read_plan, write_plan
from planner.problem import Break, Cost, Problem, Request, Stop, VehicleType
from planner.solving import solve

__all__ = [
    "Break",
    "Cost",
    "Plan",
    "Problem",
    "Request",
    "Stop",
    "VehicleType",
    "check",
    "read_benchmark",
    "read_plan",
    "score",
    "solve",
    "write_plan",
]
