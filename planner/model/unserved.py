"""The reasons for which a request is unserved, each with its code and its sentence.

Reasons reach pages and caches, so they name requests, and never a rider, a share group
or a place. Only a request's own `unservable` is quoted.
"""

from network.basics.wording import Message, Wording


class Reason(Wording):
    """These are the codes of a plan's `unserved`, which the checker and the promises go by."""

    SAME_DAY = "booked on the day: left to the dispatcher"
    # The one reason for which a rider's booked requests may be served in part.
    BESIDE_A_PROMISE = (
        "left out, since this rider's promised rides could not be kept along with it"
    )
    IMPOSSIBLE = "impossible even alone: {obstacle}"
    OTHER_RIDE_IMPOSSIBLE = (
        "the same rider's request {other} is impossible alone, and a "
        "rider's requests are served together. Mend or remove that one."
    )
    CROWDED_OUT = "crowded out: it could be served alone, but {busy}. {remedy}"
    HANDED_OVER = (
        "crowded out, or cheaper to hand over: it could be served alone, but no "
        "free place costs less than unserved_cost. Raise that price. {remedy}"
    )
    UNPROVEN = (
        "{reason} It is not proven: a shortcut by way of another stop, a break there, "
        "or luck with the traffic might do, but no such plan was found."
    )
    # Of a plan that is made in the course of the day:
    GIVEN_UP = "the rider gave it up: {fate}"
    MISSED = "its vehicle came too late, and the rider had gone"
    TIME_PASSED = "its time had passed by {now}, with no pickup"
    OUTWARD_MISSED = "its rider's earlier ride, {earlier}, had no pickup. If it had, add that to the log"
    NO_VEHICLE_LEFT = "from {now} on, no vehicle could take it in time"
    NO_VEHICLE_OR_ENERGY = (
        "from {now} on, no vehicle had both the time and the energy for its rider. "
        "If it is energy that lacks, a lower battery.reserve may do"
    )
    NO_VEHICLE_FOR_ALL = (
        "from {now} on, no vehicles could take all of its rider's rides in time"
    )
    HANDED_ON = "a third party is to be booked for it"
    STORED = "{text}"  # read from a file, so it may say anything, even an address


class Obstacle(Wording):
    """These are the codes of what makes a request `Reason.IMPOSSIBLE`, each with its remedy."""

    UNSERVABLE = "{why}"
    NO_RUN = "no run goes out that day. Add one to the roster, or raise a type's count."
    NO_SUITABLE_RUN = (
        "no run that could carry it ({types}) goes out that day. "
        "Add one to the roster, or raise that type's count."
    )
    NO_SPACE = (
        "no vehicle has the place for it ({needs}). Add a vehicle with that capacity."
    )
    PIN_HAS_NO_SPACE = (
        "it is pinned to {pin}, which has no place for it ({needs}). Pin it to another."
    )
    NO_WAY = "its drop-off is unreachable from its pickup, by the travel table."
    NO_WAY_FROM_DEPOT = (
        "it is unreachable from the depot, or the depot from it, by the travel table."
    )
    RIDE_LIMIT = (
        "the {name} limit of {limit:.4g} min is under the direct time of {direct:.4g} min. "
        "Raise it to {needed}."
    )
    WINDOWS = (
        "the window cannot be met: with a direct time of {direct:.4g} min and its ride limit, "
        "pickup and drop-off do not fit together. Widen a window by {minutes} min."
    )
    RIDES_CLASH = (
        "the window cannot be met: the rider's {earlier} cannot be over before "
        "{later} has to start. Move them {minutes} min apart."
    )
    BEFORE_SHIFTS = "outside every shift: no vehicle starts early enough to meet its window. {remedy}"
    BETWEEN_SHIFTS = "outside every shift: it falls between two shifts. {remedy}"
    AFTER_SHIFTS = (
        "outside every shift: no vehicle works late enough to meet its window. {remedy}"
    )
    MAX_KM = (
        "the trip is {km:.4g} km from start to end, more than any route may be. "
        "Raise the {type} max_km to {needed}."
    )
    BATTERY = (
        "the trip is {km:.4g} km from start to end, and the {type} battery lasts {range:.4g} km "
        "from {start:.0%} down to the {end:.0%} that it has to end with, at {per_km:.3g} kWh a km. "
        "No charger makes up for that in time. Give it a larger battery, or add a charger on the way."
    )
    MAX_DURATION = (
        "the trip takes {minutes:.4g} min from start to end, more than any route "
        "may last. Raise the {type} max_duration to {needed}."
    )
    BREAK = "it leaves no room for the driver's break. Widen the {type} break's window."
    BREAK_PLACE = (
        "it leaves no room for the driver's break. "
        "Widen the {type} break's window, or allow the break at a nearer place."
    )


class ShiftRemedy(Wording):
    """These are the codes of how the nearest shift could take a request that is outside all."""

    START_SOONER = "Start the {run} shift by {time}."
    END_LATER = "Extend the {run} shift to {time}."


def code_of(reason: str | None) -> Wording | None:
    """None for no reason, and for one that a user's own program has written."""
    return reason.code if isinstance(reason, Message) else None


def is_impossible(reason: str) -> bool:
    """Whether the request could not be served even with the fleet to itself."""
    if isinstance(reason, Message) and reason.code is Reason.UNPROVEN:
        return is_impossible(reason.values["reason"])
    return code_of(reason) is Reason.IMPOSSIBLE
