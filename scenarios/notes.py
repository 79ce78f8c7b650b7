"""The notes that an experiment or a command makes. Those on inputs are with their readers."""

from network.basics.wording import Wording


class QuestionNote(Wording):
    """The code of each note, with its sentence."""

    OTHER_COST = "{file} states a cost of {stated:,.2f}, but in this scenario it costs {cost:,.2f}."
    NO_START = "{source} has no plan for this day, so it is planned afresh."
    CANCELLED_LATE = (
        "Cancelled rides that had been given a run: {count:,}. They are planned like the others, "
        "and cancelled on every simulated day before the vehicles go out."
    )
    KNEW_OF_CANCELLATIONS = (
        "Cancelled rides that {source} knew to leave out, though another plan has them: {count:,}. "
        "That flatters it. For a fair comparison, give the schedule alone."
    )
    TAXIS_SINGLY = (
        "On a day when your schedule shares no ride by {type}, our plan shares none either. "
        "If it may, set fleet.{type}.shared = true."
    )
    PROMISE_BROKEN = "The promise to {request} is not kept: {why}"
    OURS_NOT_SAVED = (
        "The plan that was given lies in {out} and stays there, so our new one is not saved. "
        "To have it, choose another --out."
    )
    MANIFEST_EDITED = (
        "{path} has been changed, but it is the plan.json beside it that is read. "
        "To use your changes, give the manifest itself."
    )
    DAYS_REMOVED = (
        "{path} had the plans of {days:,} other days, which are cleared away."
    )
    INPUT_KEPT = "{path} is an input, and is left as it is."
    PLAN_KEPT = (
        "{path} is from an earlier command, and is not what these figures are about."
    )
    CALIBRATION_UNUSED = (
        "The scenario's calibration is not used, "
        "since it may have been fitted to these very days."
    )
    NO_DIFFERENCE = (
        "{change} changes nothing on these days: the requests, the fleet and "
        "the conditions stay exactly the same."
    )
    RUNS_ON_OWN_DAYS = (
        "There are too few days to hold any out of the design: that takes {fewest} with rides, "
        "and {of_a_weekday} of a weekday that has its own runs. "
        "So these figures are of the days that the runs were made for, and flatter them."
    )
    RUNS_HELD_OUT = (
        "Runs were designed on {designed:,} of the study's days. "
        "The figures of every option are of the {tested:,} that had no part in that."
    )
    RUNS_ON_OTHER_DAYS = (
        "Runs were designed on the study's days, which are too few to hold any out. "
        "So the figures of every option are of other days of the scenario: {days}."
    )
    ROSTER_FILE = "With {option}, the designed runs are in {file}."
    RUNS_GROWN = (
        "To carry everyone, runs were lengthened or added after the design, "
        "for {days}. The test is of the roster with them."
    )
    RUN_CHOICES = (
        "The new runs start on a grid of {step} min, and may last these hours: {lengths}. "
        "To change that, give runs.step and runs.lengths."
    )
    TYPE_UNUSED = "The new roster has no run of the type {type}. To use it, set fleet.{type}.count = 0."
    PAID_IN_FULL = (
        "Every run is paid in full here, needed or not. "
        'For the same in other commands, set fleet.{type}.cost.paid = "roster".'
    )
    COUNT_ASSUMED = (
        "As in the present roster, at most {most} runs of the type {type} "
        "are out at once. If you have more vehicles, give fleet.{type}.count."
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
