"""What becomes of a pin when vehicles break down. The dispatchers ask."""

from collections.abc import Collection

from planner.model.problem import Problem, Request


def pin_holds(problem: Problem, request: Request, broken: Collection[str]) -> bool:
    """Whether a request is still bound to its pin, with these vehicles out for the day.

    A pin to a type always holds. One to a vehicle ends with that vehicle, in whichever part of
    a split shift it broke down.
    """
    pin = request.pinned_to
    if pin is None or not broken or any(pin == each.name for each in problem.fleet):
        return True
    return problem.run_of(pin) not in map(problem.run_of, broken)
