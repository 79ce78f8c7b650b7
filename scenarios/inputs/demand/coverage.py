"""Which bookings the service area covers, and at which hours."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from network.basics.notes import note
from network.transit.flex import Flex, Offer
from planner import Request
from scenarios.inputs.demand.bookings import Booking
from scenarios.inputs.demand.omissions import Cause, Omissions
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.geography.area import Area
from scenarios.inputs.notes import PlaceNote
from scenarios.inputs.settings.service_day import Day, date_of, weekday_of

# In minutes:
_PASSING = 10.0  # hours that are shorter are those of a vehicle that passes by
_LEEWAY = 5.0  # the least window that a closing time may leave a rider
_LONGEST_DETOUR = 60.0  # by which a ride may be drawn out until its second end opens


def covered(
    bookings: Sequence[Booking],
    area: Area,
    book: AddressBook,
    reach: float,
    omissions: Omissions,
) -> list[Booking]:
    """The others are omitted. An address that is not found stays, to be told of.

    `reach` is how far a door may be from a feed's stop, in km.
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
    return inside


def within_hours(
    placed: Sequence[tuple[Booking, Request]],
    area: Area,
    book: AddressBook,
    day: Day | None,
    direct: Callable[[Request], float],
    omissions: Omissions,
) -> list[tuple[Booking, Request]]:
    """Windows are cut to the offer of its feed that leaves them widest. A request with none is omitted."""
    if not area.flex:
        return list(placed)
    date = _date_in(area.flex, day, area.name)
    kept = []
    for booking, request in placed:
        minutes = direct(request)
        offers, bookable = _offers(booking, area, book, date)
        if cut := _widest(request, bookable, minutes):
            kept.append((booking, cut))
        elif _widest(request, offers, minutes):
            why = f"Request {request.id} has to be booked sooner, by the rules of {area.name}."
            omissions.compare([booking], [], Cause.SHORT_NOTICE, why)
        elif _widest(request, offers, 0.0):
            why = f"Request {request.id} takes {minutes:.0f} min, too long for the hours of {area.name}."
            omissions.compare([booking], [], Cause.TOO_LONG, why)
        else:
            why = f"No trip of {area.name} serves request {request.id}, at its time and on its day."
            omissions.compare([booking], [], Cause.OUTSIDE_HOURS, why)
    if closed := len(placed) - len(kept):
        note(
            PlaceNote.OUTSIDE_HOURS(count=closed, requests=len(placed), area=area.name)
        )
    return kept


def _date_in(flex: Flex, day: Day | None, name: str) -> dt.date | None:
    services = flex.services
    if not services.has_dates:
        return None
    if (weekday := weekday_of(day)) is not None:
        return services.typical([weekday])
    date = date_of(day)
    if date and not services.covers(date):
        note(
            PlaceNote.FLEX_OTHER_DATES(
                feed=name, first=services.first, last=services.last
            )
        )
    return date


def _offers(
    booking: Booking, area: Area, book: AddressBook, date: dt.date | None
) -> tuple[list[Offer], list[Offer]]:
    """Those with the times that were asked for, and what the booking's notice leaves of them."""
    origin, target = map(book.point, booking.sites)
    assert area.flex and origin and target
    ends = area.places_at(origin), area.places_at(target)
    offers = area.flex.offers(*ends, date)
    wanted = [offer.pickup for offer in offers if _has_its_times(offer, booking.times)]

    def is_wanted(offer: Offer) -> bool:
        return any(opens <= offer.pickup[0] <= closes for opens, closes in wanted)

    booked_at = booking.times.get("booked_at")
    bookable = offers if booked_at is None else area.flex.offers(*ends, date, booked_at)
    return list(filter(is_wanted, offers)), list(filter(is_wanted, bookable))


def _has_its_times(offer: Offer, times: Mapping[str, float]) -> bool:
    return all(
        closes - opens < _PASSING or opens <= times.get(f"{end}_time", opens) <= closes
        for end, (opens, closes) in offer._asdict().items()
    )


def _widest(request: Request, offers: Iterable[Offer], direct: float) -> Request | None:
    fitting = [found for offer in offers if (found := _within(request, offer, direct))]
    return max(fitting, key=lambda found: found[0])[1] if fitting else None


def _within(
    request: Request, offer: Offer, direct: float
) -> tuple[float, Request] | None:
    """With the minutes in which it can then begin. A window is cut only where the hours bind."""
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
    if sets_down_until == closes < max(begins[0], opens) + shortest + _LEEWAY:
        # Whoever boards before the service closes is taken all the way.
        sets_down_until += shortest + _LEEWAY
    first = max(opens, sets_down_from - shortest - _LONGEST_DETOUR)
    last = min(closes, sets_down_until - shortest)
    is_too_late = first > min(last, max(begins)) or sets_down_from > dropoff.latest
    if is_too_late or last < min(begins) or sets_down_until < ends[0]:
        return None
    if opens > begins[0]:
        pickup = replace(pickup, earliest=opens)
    if closes < begins[1]:
        pickup = replace(pickup, latest=closes)
    if sets_down_from > ends[0]:
        dropoff = replace(dropoff, earliest=sets_down_from, firm=True)
    if sets_down_until < ends[1]:
        dropoff = replace(dropoff, latest=sets_down_until)
    sooner = max(0.0, min(begins[0] - opens, ends[0] - sets_down_from))
    later = max(0.0, min(closes - begins[1], sets_down_until - ends[1]))
    width = min(last, begins[1]) - max(first, begins[0])
    return width, replace(
        request, pickup=pickup, dropoff=dropoff, shift_limits=(-sooner, later)
    )
