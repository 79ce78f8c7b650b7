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
    TARGET_UNUSED = (
        "Our plan is made to match your schedule's service, and not for plan.reliability. "
        "To plan for that target, add --reliability {target:g}."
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
    OTHER_PROBLEM = (
        "This plan was replayed in its own problem, and not in that of the scenario given, so the page "
        "describes its own. To replay it in the scenario, simulate plan.on(scenario.problem)."
    )
    ROSTER_FILE = "With {option}, the designed runs are in {file}."
    RUNS_GROWN = (
        "To carry everyone, runs were lengthened or added after the design, "
        "for {days}. The test is of the roster with them."
    )
