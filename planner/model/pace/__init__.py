"""How long a drive is planned to take, where traffic changes through the day.

A search cannot afford times that depend on the clock. So each leg gets the slowest traffic that it
can meet between the windows of its two ends, and a vehicle with no bad luck is never late.
"""

from typing import Any
from weakref import WeakKeyDictionary

from planner.model.pace.by_road import RoadPace
from planner.model.pace.by_step import StepPace
from planner.model.pace.rides import Pace
from planner.model.problem import Problem

_KNOWN = WeakKeyDictionary[Problem, Pace[Any, Any]]()


def pace_of(problem: Problem) -> Pace[Any, Any]:
    if problem not in _KNOWN:
        by_road = problem.travel.hours is not None
        _KNOWN[problem] = RoadPace(problem) if by_road else StepPace(problem)
    return _KNOWN[problem]
