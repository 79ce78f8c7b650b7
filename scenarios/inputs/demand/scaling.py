"""More or less demand than the table has, in whole riders.

Riders are left out, or added, in one fixed order. So a larger scale only adds to a smaller.
"""

import datetime as dt
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from network import InputError
from network.basics.storage import digest
from planner.model.problem import MOST_REQUESTS
from scenarios.inputs.demand.bookings import Booking
from scenarios.inputs.settings.service_day import Day

# Minutes by which the copy of someone who rides that day already is moved, at the least and the most.
_SHIFTS = 30, 90

Journey = list[Booking]  # one rider's, on one day


def scaled(
    bookings: Sequence[Booking],
    scale: float,
    day: Day | None,
    days: Sequence[Day],
    bookings_of: Callable[[Day], Sequence[Booking]],
) -> list[Booking]:
    """As near to `scale` times as many requests as whole riders allow, and at least one rider."""
    wanted = scale * len(bookings)
    if round(wanted) > MOST_REQUESTS:
        raise InputError(
            f"requests.scale = {scale:g} makes {wanted:,.0f} requests of the table's "
            f"{len(bookings):,}, which is more than the limit of {MOST_REQUESTS:,} in a day",
        )
    if scale < 1:
        kept = {
            booking.id
            for booking in _first(_journeys(bookings), wanted, at_least_one=True)
        }
        return [booking for booking in bookings if booking.id in kept]
    others = (bookings_of(other) for other in _similar(day, days))
    return [*bookings, *_first(_newcomers(bookings, others), wanted - len(bookings))]


def _first(
    journeys: Iterator[Journey],
    wanted: float,
    at_least_one: bool = False,
) -> list[Booking]:
    taken = list[Booking]()
    for journey in journeys:
        is_too_many = len(taken) + len(journey) / 2 > wanted
        if is_too_many and (taken or not at_least_one):
            break
        taken += journey
    return taken


def _journeys(bookings: Sequence[Booking], salt: object = "") -> Iterator[Journey]:
    """In an order that has nothing to do with the table's."""
    by_rider: dict[tuple[str, str], Journey] = {}
    for booking in bookings:
        key = ("rider", booking.rider) if booking.rider else ("request", booking.id)
        by_rider.setdefault(key, []).append(booking)
    return iter(
        sorted(by_rider.values(), key=lambda journey: digest(_who(journey), salt)),
    )


def _who(journey: Journey) -> tuple[str, str]:
    first = journey[0]
    return ("rider", first.rider) if first.rider else ("request", first.key)


def _least_key(bookings: Sequence[Booking]) -> str:
    """It seeds a draw, which must not depend on which row comes first."""
    return min(booking.key for booking in bookings)


def _similar(day: Day | None, days: Sequence[Day]) -> list[Day]:
    """The same weekday comes first. A working day and a weekend's are not alike."""
    others = sorted(
        (other for other in days if other != day),
        key=lambda other: digest(day, other),
    )
    if not isinstance(day, dt.date):
        return others
    weekday = day.weekday()
    dates = [other for other in others if isinstance(other, dt.date)]
    alike = [other for other in dates if (other.weekday() < 5) == (weekday < 5)]
    return [*sorted(alike, key=lambda other: other.weekday() != weekday)]


def _newcomers(
    bookings: Sequence[Booking],
    other_days: Iterator[Sequence[Booking]],
) -> Iterator[Journey]:
    """Riders of other days who do not ride on this one, and then copies of those who do.

    A copy at the very same time would share its whole ride, and make growth look cheap.
    """
    numbers = itertools.count(1)
    riding = set(map(_likeness, bookings))
    for others in other_days:
        for journey in _journeys(others, _least_key(bookings)):
            if not riding.intersection(map(_likeness, journey)):
                riding.update(map(_likeness, journey))
                yield _copy(journey, next(numbers), 0.0)
    times = [time for booking in bookings for time in _asked(booking)]
    for round_ in itertools.count():
        for journey in _journeys(bookings, round_):
            number = next(numbers)
            yield _copy(
                journey,
                number,
                _shift(journey, number, min(times), max(times)),
            )


def _likeness(booking: Booking) -> object:
    return booking.rider or booking.sites


def _asked(booking: Booking) -> list[float]:
    return [time for column, time in booking.times.items() if column != "booked_at"]


def _shift(journey: Journey, number: int, opens: float, closes: float) -> float:
    """Within the day's hours of service, as far as there is room."""
    times = [time for booking in journey for time in _asked(booking)]
    least, most = _SHIFTS
    draw = int(digest(_least_key(journey), number), 16)
    minutes = least + 5 * (draw // 2 % ((most - least) // 5 + 1))
    later = min(minutes, closes - max(times))
    earlier = min(minutes, min(times) - opens)
    goes_later = draw % 2 if later == earlier else later > earlier
    return later if goes_later else -earlier


def _copy(journey: Journey, number: int, shift: float) -> Journey:
    return [
        replace(
            booking,
            id=f"{booking.id}+{number}",
            rider=booking.rider and f"{booking.rider}+{number}",
            times={
                column: max(time + shift, 0.0) for column, time in booking.times.items()
            },
            notes={},
            pinned_to=None,
        )
        for booking in journey
    ]
