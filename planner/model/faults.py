"""The rules that a plan can break, each with its code and its sentence.

Faults reach pages and caches, so they name requests, and never a rider, a share group or a place.
"""

from network.basics.wording import Wording


class Fault(Wording):
    """These are the codes of what the checker finds, by which the replay judges a plan."""

    # With one of these, there is no plan to follow.
    UNKNOWN_VEHICLE = "{vehicle}: the fleet has no such vehicle"
    SEVERAL_ROUTES = "{vehicle}: has {count} routes"
    MISPLACED_ENDS = "{vehicle}: a route needs one start, first, and one end, last"
    STRAY_REQUEST = "{vehicle}: a {kind} cannot have a request"
    UNKNOWN_REQUEST = "{vehicle}: there is no request {request}"
    MISDESCRIBED_STOP = (
        "{vehicle}: a {kind} is misdescribed. A charge has a charger and minutes of 0 or more, "
        "only a break may have a place, and other stops have none of those"
    )
    UNKNOWN_PAUSE = "{vehicle}: needs {what}, which the problem lacks"
    UNKNOWN_UNSERVED = "there is no request {request}"
    MISSING_REQUEST = "request {request} is neither served nor listed as unserved"
    SERVED_AND_UNSERVED = "request {request} is both served and listed as unserved"
    UNPAIRED_STOPS = (
        "request {request} needs one pickup and then one drop-off, by one vehicle"
    )

    # The times of stops and rides.
    SHORT_DRIVE = "{vehicle}: {stop} is {gap} sooner than the vehicle can be there"
    BEFORE_WINDOW = "{vehicle}: {stop} is {gap} before its window opens"
    AFTER_WINDOW = "{vehicle}: {stop} is {gap} after its window closes"
    LONG_RIDE = (
        "{vehicle}: the ride of {request} takes {minutes:.4g} min, over its {limit:.4g}"
    )

    # Negotiated times.
    MOVED_TOO_FAR = "request {request} is moved by {minutes:g} min, and negotiation allows {limit:g}"
    MOVED_PAST_APPOINTMENT = (
        "request {request} has an appointment, and is moved to a later time"
    )
    MOVED_THOUGH_TOLD = (
        "request {request} is moved, though its rider has been told a time"
    )
    MOVED_WITHOUT_RIDE = "request {request} is moved, but is in no route"

    # A vehicle's day.
    BEFORE_SHIFT = "{vehicle}: starts at {time}, before its shift"
    AFTER_SHIFT = "{vehicle}: ends at {time}, after its shift"
    LONG_ROUTE = (
        "{vehicle}: the route lasts {minutes:.5g} min, over its limit of {limit:g}"
    )
    TOO_FAR = "{vehicle}: drives {km:.5g} km, over its limit of {limit:g}"
    LONG_SPLIT_SHIFT = "{vehicle}: its parts last {minutes:.5g} min in all, over its limit of {limit:g}"
    SPLIT_SHIFT_TOO_FAR = (
        "{vehicle}: its parts drive {km:.5g} km in all, over its limit of {limit:g}"
    )
    OUT_OF_SERVICE = "{vehicle}: makes {stop}, though it is out of service"
    STILL_OUT = "{vehicle}: starts at {time}, before {earlier} has ended"
    IDLE_START = "{vehicle}: without a depot, a route starts at its first pickup"
    IDLE_END = "{vehicle}: without a depot, a route ends when its last drop-off is done"
    EXTRA_BREAK = "{vehicle}: takes a break that it is not given"
    OWED_BREAK = "{vehicle}: owes a break starting within {window}"
    MISTIMED_BREAK = "{vehicle}: {stop} starts outside {window}"
    MISPLACED_BREAK = "{vehicle}: {stop} is not at one of its places"
    BREAK_WITH_RIDERS = "{vehicle}: {stop} is taken with riders aboard"

    # Batteries and chargers.
    UNDER_RESERVE = "{vehicle}: comes to {stop} with {kwh:.3g} kWh, under its reserve of {limit:.3g}"
    LOW_AT_END = "{vehicle}: ends with {kwh:.3g} kWh, and needs {limit:.3g}"
    CHARGE_WITH_RIDERS = "{vehicle}: {stop} is made with riders aboard"
    NO_PLUG = "{vehicle}: finds no free plug at {charger} at {time}"
    TOO_MANY_CHARGES = (
        "the charger {charger} has {count} visits, over its limit of {limit}"
    )

    # Who is aboard.
    OVER_CAPACITY = "{vehicle}: after {stop}, the vehicle is over capacity"
    NOT_ALONE = "{vehicle}: after {stop}, {request} does not ride alone"
    NOT_SHARED = (
        "{vehicle}: after {stop}, {requests} are aboard together, "
        "and its type has shared = false"
    )
    MIXED_GROUPS = (
        "{vehicle}: after {stop}, {requests} are aboard together, "
        "and are of different share groups"
    )
    PINNED_ELSEWHERE = "{vehicle}: carries {request}, which is pinned to {pin}"
    UNSERVABLE = "{vehicle}: carries {request}, which is to be left out of any plan"

    # A rider's day. The rider is known by their first request.
    PARTLY_SERVED = "the rider of {request}: only some of their requests are served"
    STILL_ABOARD = "the rider of {request}: {later} starts before {riding} is over"
    STILL_ALIGHTING = (
        "the rider of {request}: {later} starts before {alighting} is over"
    )
    LONG_DAILY_RIDE = (
        "the rider of {request}: rides {minutes:.4g} min in the day, "
        "over the limit of {limit:.4g}"
    )
