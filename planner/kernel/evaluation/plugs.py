"""When each charger has a plug for a route, given what the others have booked.

With the bookings' beginnings and their ends each in order, all p plugs are taken from beginning
number i + p - 1 until end number i, wherever that is any time at all.
"""

import math

from planner.kernel.compiling.jit import inlined
from planner.kernel.compiling.structs import Floats
from planner.kernel.evaluation.tour import Tour
from planner.kernel.tables.data import BOOKINGS, TOLERANCE, Data, Solution


@inlined
def find_full_periods(data: Data, solution: Solution, route: int, tour: Tour) -> None:
    counts = tour.full_count
    for charger in range(data.charger_count):
        counts[charger] = 0
    for index in range(len(data.electric) if data.charger_count else 0):
        other = data.electric[index]
        for row in range(
            0 if other == route else solution.detours[other].booking_count
        ):
            booking = solution.bookings[other * BOOKINGS + row]
            _sort_in(
                tour.full_from, booking.charger, counts[booking.charger], booking.begins
            )
            _sort_in(
                tour.full_until, booking.charger, counts[booking.charger], booking.ends
            )
            counts[booking.charger] += 1
    for charger in range(data.charger_count):
        site = data.sites[charger]
        bookings = counts[charger]
        tour.visits_left[charger] = site.visits - bookings if site.plugs else 0
        counts[charger] = 0
        for index in range(bookings - site.plugs + 1 if site.plugs else 0):
            begins = tour.full_from[charger, index + site.plugs - 1]
            ends = tour.full_until[charger, index]
            if begins < ends - TOLERANCE:
                tour.full_from[charger, counts[charger]] = begins
                tour.full_until[charger, counts[charger]] = ends
                counts[charger] += 1


@inlined
def _sort_in(times: Floats, charger: int, count: int, time: float) -> None:
    while count and times[charger, count - 1] > time:
        times[charger, count] = times[charger, count - 1]
        count -= 1
    times[charger, count] = time


@inlined
def free_period(tour: Tour, charger: int, number: int) -> tuple[float, float]:
    """The one before the full period of that number. There is one more after the last."""
    opens = tour.full_until[charger, number - 1] if number else -math.inf
    is_last = number == tour.full_count[charger]
    return opens, math.inf if is_last else tour.full_from[charger, number]
