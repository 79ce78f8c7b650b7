"""A route that makes detours keeps its pauses, and books its plugs.

What the search for detours finds depends on the other routes' bookings. It may not find the same
again once those have changed, so a finished route is timed by the pauses that it was committed with.
"""

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.evaluation.trial import Trial
from planner.kernel.tables.data import BOOKINGS, MOST_PAUSES, NOWHERE, Data, Solution


@compiled
def keep_pauses(solution: Solution, route: int, trial: Trial) -> None:
    kept = solution.detours[route]
    is_used = trial.size > 2
    kept.start = trial.start
    kept.surcharge = trial.surcharge if is_used else 0.0
    kept.pause_count = trial.pause_count if is_used else 0
    kept.booking_count = kept.fixed_count
    for index in range(kept.pause_count):
        pause = trial.pauses[index]
        solution.pauses[route * MOST_PAUSES + index] = pause
        if pause.number == NOWHERE:
            booking = solution.bookings[route * BOOKINGS + kept.booking_count]
            booking.charger = pause.site
            booking.begins = pause.begins
            booking.ends = pause.ends
            kept.booking_count += 1


@inlined
def recall_pauses(solution: Solution, route: int, trial: Trial) -> None:
    """Into a trial of the route's own sequence."""
    kept = solution.detours[route]
    trial.start = kept.start
    trial.duration = solution.routes[route].duration
    trial.pause_count = kept.pause_count
    for index in range(kept.pause_count):
        trial.pauses[index] = solution.pauses[route * MOST_PAUSES + index]


@inlined
def release_plugs(data: Data, solution: Solution, route: int) -> None:
    """Of a route that is being changed, so that another that changes with it can have them."""
    if data.has_detours:
        kept = solution.detours[route]
        kept.booking_count = kept.fixed_count


@compiled
def copy_pauses(route: int, target: Solution, source: Solution) -> None:
    kept = source.detours[route]
    target.detours[route] = kept
    for row in range(route * MOST_PAUSES, route * MOST_PAUSES + kept.pause_count):
        target.pauses[row] = source.pauses[row]
    for row in range(route * BOOKINGS, route * BOOKINGS + kept.booking_count):
        target.bookings[row] = source.bookings[row]
