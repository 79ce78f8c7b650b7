"""Why a booking was declined."""

from enum import StrEnum


class Denial(StrEnum):
    """Each goes on from "declined, as"."""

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
