"""Which bookings the service area and its hours cover."""

from collections.abc import Sequence

from network.basics.notes import note
from scenarios.inputs.demand.bookings import Booking
from scenarios.inputs.demand.omissions import Cause, Omissions
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.geography.area import Area
from scenarios.inputs.notes import PlaceNote
from scenarios.inputs.settings.service_day import Day


def covered(
    bookings: Sequence[Booking],
    area: Area,
    book: AddressBook,
    day: Day | None,
    omissions: Omissions,
) -> list[Booking]:
    """The others are omitted. An address that is not found stays, to be told of."""
    inside = []
    served = []
    for booking in bookings:
        origin, target = map(book.point, booking.sites)
        if any(point and not area.holds(point) for point in (origin, target)):
            continue
        inside.append(booking)
        if not (origin and target) or area.is_open(origin, target, booking.times, day):
            served.append(booking)
    if outside := len(bookings) - len(inside):
        note(
            PlaceNote.OUTSIDE_AREA(
                count=outside,
                requests=len(bookings),
                area=area.name,
            ),
        )
    if closed := len(inside) - len(served):
        note(
            PlaceNote.OUTSIDE_HOURS(
                count=closed,
                requests=len(bookings),
                area=area.name,
            ),
        )
    hint = (
        ""
        if inside
        else f"No request has both ends inside {area.name}. Are its points longitude first?"
    )
    omissions.compare(bookings, inside, Cause.OUTSIDE_AREA, hint)
    omissions.compare(
        inside,
        served,
        Cause.OUTSIDE_HOURS,
        f"No trip of {area.name} serves it, at its time and on its day.",
    )
    return served
