"""Which bookings the service area covers, and at which hours."""

import datetime as dt
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from network.basics.notes import note
from network.transit.flex import Offer
from planner import Request
from scenarios.inputs.demand.bookings import Booking
from scenarios.inputs.demand.omissions import Cause, Omissions
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.geography.area import Area
from scenarios.inputs.notes import PlaceNote


def covered(
    bookings: Sequence[Booking],
    area: Area,
    book: AddressBook,
    date: dt.date | None,
    reach: float,
    omissions: Omissions,
) -> list[Booking]:
    """With a feed's offers for each. An address that is not found stays, to be told of.

    The others are omitted. `reach` is how far a door may be from a feed's stop, in km.
    """
    inside = [
        booking
        for booking in bookings
        if all(
            area.holds(point, reach)
            for point in map(book.point, booking.sites)
            if point
        )
    ]
    if outside := len(bookings) - len(inside):
        note(
            PlaceNote.OUTSIDE_AREA(
                count=outside, requests=len(bookings), area=area.name
            )
        )
    hint = (
        f"No request has both ends inside {area.name}. Are its points longitude first?"
    )
    omissions.compare(bookings, inside, Cause.OUTSIDE_AREA, "" if inside else hint)
    if not area.flex:
        return inside
    services = area.flex.services
    if date and services.has_dates and not services.covers(date):
        note(
            PlaceNote.FLEX_OTHER_DATES(
                feed=area.name, first=services.first, last=services.last
            )
        )
    offered = [_with_offers(booking, area, book, date, reach) for booking in inside]
    served = [booking for booking in offered if booking]
    if closed := len(inside) - len(served):
        note(
            PlaceNote.OUTSIDE_HOURS(
                count=closed, requests=len(bookings), area=area.name
            )
        )
    omissions.compare(
        inside,
        served,
        Cause.OUTSIDE_HOURS,
        f"No trip of {area.name} serves it, at its time and on its day.",
    )
    return served


def _with_offers(
    booking: Booking, area: Area, book: AddressBook, date: dt.date | None, reach: float
) -> Booking | None:
    origin, target = map(book.point, booking.sites)
    if not (origin and target):
        return booking
    offers = area.offers((origin, target), reach, date)
    if not any(_has_its_times(offer, booking.times) for offer in offers):
        return None
    if "booked_at" in booking.times:
        offers = area.offers((origin, target), reach, date, booking.times["booked_at"])
    return replace(booking, offers=offers)


def _has_its_times(offer: Offer, times: Mapping[str, float]) -> bool:
    return all(
        opens <= times.get(f"{end}_time", opens) <= closes
        for end, (opens, closes) in offer._asdict().items()
    )


def within_hours(
    placed: Sequence[tuple[Booking, Request]],
    area: Area,
    direct: Callable[[Request], float],
    omissions: Omissions,
) -> list[tuple[Booking, Request]]:
    """A request's windows are cut to the first offer that they can meet. With none it is omitted."""
    kept = []
    for booking, request in placed:
        if booking.offers is None:
            kept.append((booking, request))
            continue
        fitting = (_within(request, offer, direct(request)) for offer in booking.offers)
        if cut := next(filter(None, fitting), None):
            kept.append((booking, cut))
        else:
            why = f"It cannot begin and end within the hours of {area.name}, or has too little notice."
            omissions.compare([booking], [], Cause.OUTSIDE_HOURS, why)
    if lost := len(placed) - len(kept):
        note(PlaceNote.TOO_TIGHT(count=lost, area=area.name))
    return kept


def _within(request: Request, offer: Offer, direct: float) -> Request | None:
    """A window is cut only where the hours bind, since one that closes makes an appointment."""
    pickup = request.pickup
    dropoff = request.dropoff
    shortest = pickup.service + direct
    longest = pickup.service + max(request.max_ride, direct)
    # When its own terms would let it begin and end:
    begins = (
        max(pickup.earliest, dropoff.earliest - longest),
        min(pickup.latest, dropoff.latest - shortest),
    )
    ends = (
        max(dropoff.earliest, begins[0] + shortest),
        min(dropoff.latest, begins[1] + longest),
    )
    opens, closes = offer.pickup
    sets_down_from, sets_down_until = offer.dropoff
    if sets_down_until == closes < max(begins[0], opens) + shortest:
        sets_down_until = (
            math.inf
        )  # a rider who boards before the service closes is taken all the way
    first = max(opens, sets_down_from - shortest)
    last = min(closes, sets_down_until - shortest)
    if (
        first > min(last, max(begins))
        or last < min(begins)
        or sets_down_until < ends[0]
    ):
        return None
    if opens > begins[0]:
        pickup = replace(pickup, earliest=opens)
    if closes < begins[1]:
        pickup = replace(pickup, latest=closes)
    if sets_down_from > ends[0]:
        dropoff = replace(dropoff, earliest=sets_down_from, firm=True)
    if sets_down_until < ends[1]:
        dropoff = replace(dropoff, latest=sets_down_until)
    sooner = min(begins[0] - opens, ends[0] - sets_down_from)
    later = min(closes - begins[1], sets_down_until - ends[1])
    return replace(
        request,
        pickup=pickup,
        dropoff=dropoff,
        movable=(-max(sooner, 0.0), max(0.0, later)),
    )
