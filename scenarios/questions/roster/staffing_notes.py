"""The notes and the faults of a roster's design."""

from network.basics.wording import Wording


class StaffingNote(Wording):
    """The code of each thing that a design assumes, with its sentence."""

    RUN_CHOICES = (
        "The new runs start on a grid of {step} min, and may last these hours: {lengths}. "
        "To change that, give runs.step and runs.lengths."
    )
    SPLIT_CHOICES = (
        "A new run may have two parts, at least {gap} min apart and within {spread} min. "
        "A part lasts at least {shortest:g} min. The time between is not paid, "
        "and another run may use the vehicle then."
    )
    NO_SPLIT_PAYS = "We found no roster with split shifts that was clearly cheaper, so the new one has none."
    PART_TIME = "At most {most:.0%} of a day's new runs are shorter than {under} min."
    TYPE_UNUSED = (
        "The new roster has no run of the type {type}. "
        "In a scenario with that roster, set fleet.{type}.count = 0."
    )
    PAID_IN_FULL = (
        "Every run is paid in full here, needed or not. "
        'For the same in other commands, set fleet.{type}.cost.paid = "roster".'
    )
    COUNT_ASSUMED = (
        "The new runs may use as many vehicles of the type {type} as the present ones need "
        "at their depots, which is {most}. If you have more vehicles, give fleet.{type}.count."
    )
    DEPOTS_KEPT = (
        "The new runs of the type {type} start from the depots that its present runs have. "
        "A depot has more vehicles than today only if fleet.{type}.count has some to spare."
    )
    ONE_RUN_EACH = (
        "Each vehicle of the type {type} drives one run a day, "
        "since its range of {km:g} km has to last the whole day."
    )
    FREE_RUNS = (
        "fleet.{type}.cost has no per_hour, so its runs are "
        "free, and only as short as they can be at no cost."
    )
    BREAK_ASSUMED = (
        "As is usual in the present roster, a new run of {pause.shortest:g} min or more has a break of "
        "{pause.duration:g} min, which begins {pause.opens:g} to {pause.closes:g} min after its start. "
        "For another rule, give fleet.{type}.break."
    )
    KNOWN_AHEAD = "The design takes the bookings of the day as known ahead. The test of it does not."


class StaffingFault(Wording):
    """The code of each reason why no runs can be designed, with its sentence."""

    NO_DEPOT = (
        "runs are designed for the types with a depot, and the fleet has none. Say where "
        "they start, as in [fleet.{type}] depot = {{ lat = 49.41, lon = 8.69 }}"
    )
    NO_COUNT = "fleet.{type}.count is missing. It is the number of vehicles that the runs may use."
    NO_RIDES = "nobody wants a ride on these days, so there are no runs to design"
    CANNOT_HONOUR = (
        "the design of runs cannot honour {rule}. Remove {key} to design them, "
        "and then run the scenario with it and the new roster."
    )
    OWN_CAPACITY = (
        "{where}: its {space} capacity differs from that of fleet.{type}, "
        "which new runs would have. Give each sort of vehicle a type of its own."
    )
    NO_RUN_FITS = (
        "runs.lengths: no run of {length} minutes or more, starting on a grid of "
        "runs.step = {step}, fits into fleet.{type}.shift near the times of the requests"
    )
    ALL_PART_TIME = (
        "runs.part_time: at most {most:.0%} of the runs may be shorter than {under} minutes, "
        "but the longest of runs.lengths is {longest}. Add a length of {under} or more."
    )
    NO_FULL_TIME_FITS = (
        "runs.part_time: at most {most:.0%} of the runs may be shorter than {under} minutes, "
        "but no longer run fits into the shift of {types}. Widen that shift, or lower runs.part_time.under."
    )
    NO_ROOM_TO_SPLIT = (
        "runs.split: the shortest run of {length} minutes and a gap of {gap} do not fit "
        "into a spread of {spread}. Widen the spread, or leave runs.split out."
    )
