"""What a study says of the plan that it replays, or of having none to replay."""

from network.basics.wording import Wording


class StudyNote(Wording):
    """These are the codes of the notes that `study` makes on how its options are planned."""

    FOREKNOWLEDGE = (
        "Each option was planned anew with foreknowledge of its {keys}. So these figures say how well "
        "you could plan for that, and not what it does to a plan that is already made. To see that, "
        'name your plan or schedule at the top of the study, as in replay = "{example}"'
    )

    UNFORESEEN_COLD = (
        "Without plan.reliability, no plan knows of simulation.energy_factor. So these figures say what the "
        "cold does to a plan for mild weather, and not what the fleet can do if it plans for the cold."
    )


class ReplayFault(Wording):
    """These are the codes of what `study` refuses in a study with `replay`, or in one of its options."""

    NO_SOURCE = (
        "{where}: replay must be the name of a plan.json, a folder of plans "
        "or a schedule, in quotes"
    )
    NEEDS_REPLAY = (
        "{where}: {key} is for a plan that is replayed, and this study plans anew. "
        'Take it out, or name the plan, as in replay = "out/plan.json"'
    )
    NO_EFFECT = (
        "{where}: {key} can have no effect, since replay puts the same plan through every option. "
        "Take it out of the study, or take out replay to plan each option anew."
    )
    OTHER_DEMAND = (
        "{where}: days = {days} generates other requests than those of the plan in replay. "
        "Take one of the two out."
    )
    OTHER_DAY = "it is about the day {day}, which is not among those that are replayed"
    NEW_REQUESTS = (
        "it has requests that the plan does not know: {count:,}, such as {example}. "
        "Other demand needs a new plan, and so a study without replay."
    )
    LOST_REQUESTS = (
        "it lacks requests that the plan has: {count:,}, such as {example}. "
        "For riders who cancel, vary simulation.late_cancel."
    )
    CHANGED_REQUESTS = (
        "it has requests at other places or times than the plan was made for: {count:,}, such as "
        "{example}. Other demand needs a new plan, and so a study without replay."
    )
    NEVER_STRIKES = (
        "an incident with a probability of {probability:g} might strike on none of the {days:,} "
        "simulated days, and so seem harmless. Raise simulation.replications."
    )
    CANNOT_FOLLOW = (
        "the plan cannot be followed. Its first fault, of {count:,}: {first}. "
        "Other vehicles or requests need a new plan."
    )
    BROKEN_RULES = (
        "the plan breaks rules that no delay explains. The first, of {count:,}: {first}. "
        "To replay it all the same, add --as-is."
    )
