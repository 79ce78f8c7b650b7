"""Why a booking was declined, and what would help."""

from collections.abc import Mapping
from enum import StrEnum

from sim.replay.conditions import Conditions


class Denial(StrEnum):
    """Tells the user why the desk declined a booking. Each goes on from "declined, as"."""

    NO_DISPATCHER = "there is no dispatcher to take bookings on the day"
    NO_SPACE = "no vehicle that may carry it has the space"
    OWN_LIMITS = "no direct ride keeps its own windows and ride limit"
    OTHER_RIDE = "it clashes with another of the rider's rides"
    NO_SHIFT = "no shift covers it"
    NO_NOTICE = "no vehicle could be there at such short notice"
    BUSY = "every vehicle was busy, or at a limit of its own"
    CHOICE = "the dispatcher chose to, though a vehicle could have taken it"
    UNANSWERED = "the dispatcher never answered it"
    OUTWARD = "the rider's earlier ride was declined"


_REMEDIES = {
    Denial.NO_DISPATCHER: 'set simulation.dispatch = "optimise"',
    Denial.NO_SPACE: "raise a type's capacity, or add a type that has that space",
    Denial.OWN_LIMITS: "raise service.max_ride, or widen the requests' windows",
    Denial.OTHER_RIDE: "allow other times with service.negotiation, or check the column rider",
    Denial.NO_SHIFT: "lengthen a type's shift, or the roster's runs",
    Denial.NO_NOTICE: "widen service.pickup_window, or allow later times with service.negotiation",
    Denial.BUSY: "raise a type's count, add runs to the roster, or widen service.pickup_window",
}
_NO_CALLOUT = (
    'set simulation.idle = "stay", so that vehicles on shift need no notice, '
    "or lower simulation.callout from {:g} min"
)


def remedy(denials: Mapping[str, float], conditions: Conditions) -> str:
    """What would mend the reason that most bookings are declined for. Empty if there is none such."""
    for denial, advice in _REMEDIES.items():
        if 2 * denials.get(denial, 0.0) > sum(denials.values()):
            if (
                denial is Denial.NO_NOTICE
                and conditions.idle == "depot"
                and conditions.callout
            ):
                advice = _NO_CALLOUT.format(conditions.callout)
            return f"To decline fewer, {advice}."
    return ""
