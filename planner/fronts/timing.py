"""The schedule that is best for given prices on service."""

import math

import numpy as np

from planner.kernel.compiling.structs import Floats
from planner.kernel.tables.data import (
    DELAY,
    DROPOFF_WAIT,
    PICKUP_WAIT,
    RIDE,
    RIDE_RATIO,
)
from planner.model.criteria import wishes
from planner.model.problem import Request
from planner.model.schedules import Timetable

_PIECES = 6  # of the line that stands for a parabola
_LONGEST = 240.0  # minutes, where nothing else bounds a wait or a ride


def price_service(timetable: Timetable, prices: Floats) -> None:
    """Make the timetable weigh the kernel's scores at these prices."""
    for name, end in timetable.times:
        if end == "pickup":
            _price_request(
                timetable,
                timetable.problem.by_id[name],
                prices * timetable.money,
            )


def _price_request(timetable: Timetable, request: Request, prices: Floats) -> None:
    program = timetable.program
    wished = wishes(timetable.problem, request)
    pickup = timetable.times[request.id, "pickup"]
    dropoff = timetable.times[request.id, "dropoff"]
    delay_price = prices[DELAY] if math.isfinite(wished.due) else 0.0
    program.objective[pickup] -= prices[RIDE]
    program.objective[dropoff] += prices[RIDE] + delay_price

    def square(
        terms: list[tuple[int, float]],
        centre: float,
        low: float,
        high: float,
        price: float,
    ) -> None:
        """Price (the terms' sum − centre)², between the sum's bounds."""
        high = min(high, low + _LONGEST)
        if price and math.isfinite(centre) and high > low:
            knots = np.linspace(low, high, _PIECES + 1)
            program.convex(terms, knots, price * (knots - centre) ** 2)

    square(
        [(pickup, 1)],
        wished.pickup,
        request.pickup.earliest,
        request.pickup.latest,
        prices[PICKUP_WAIT],
    )
    square(
        [(dropoff, 1)],
        wished.dropoff,
        request.dropoff.earliest,
        request.dropoff.latest,
        prices[DROPOFF_WAIT],
    )
    if direct := timetable.problem.direct_minutes(request):
        service = request.pickup.service
        square(
            [(dropoff, 1), (pickup, -1)],
            service,
            service + direct,
            service + request.max_ride,
            prices[RIDE_RATIO] / direct**2,
        )
