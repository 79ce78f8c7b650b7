"""How few vehicles of a type will do, on every day of a study."""

from collections.abc import Callable, Sequence

from network import InputError
from network.basics.errors import suggest
from planner import Problem
from scenarios.questions.study.cases import Case, Repeat
from scenarios.questions.study.design import Fewest, Variant
from scenarios.questions.study.effects import Reading
from scenarios.questions.study.names import option_name


def meets(repeat: Repeat, question: Fewest) -> bool:
    means = repeat.summary["mean"].fillna(0.0)
    enough_served = means["served_share"] >= question.served - 1e-9
    enough_on_time = means["kept_share"] >= (question.on_time or 0) - 1e-9
    return bool(enough_served and enough_on_time)


def check_type(question: Fewest, problem: Problem, base: Reading) -> None:
    """Refuse a type whose count cannot be varied."""
    names = dict.fromkeys(vehicle_type.name for vehicle_type in problem.fleet)
    if question.type not in names:
        raise InputError(
            f"fewest.type: the fleet has no {question.type}. {suggest(question.type, names)}",
        )
    if base.idle_key(f'fleet."{question.type}".count'):
        raise InputError(
            f"fewest.type: the roster sets the number of {question.type}. "
            "Take its runs out of the roster, and give it a count instead.",
        )


def find_fewest(
    question: Fewest,
    problems: Sequence[Problem],
    run: Callable[[Variant], Case],
) -> tuple[list[Case], int | None]:
    """Double the fleet until it will do, then bisect. More vehicles are taken never to do worse.

    A fleet will do if, on each day, most of its plans meet the aim.
    """
    fleet = {vehicle_type.name: vehicle_type for vehicle_type in problems[0].fleet}
    key = f"fleet.{question.type}.count"
    tried = dict[int, Case]()

    def will_do(count: int) -> bool:
        # The cheapest plan would leave further vehicles idle, so plan for the punctuality wanted.
        aim = {"plan.reliability": question.on_time} if question.on_time else {}
        # No ride is handed on for being cheaper so, since the question is who can be carried.
        changes = {key: count, "service.unserved_cost": None, **aim}
        case = run(
            Variant({key: count}, changes, {key: option_name(key, count)}),
        )
        tried[count] = case
        if case.failure:
            raise InputError(f"{key} = {count}: {case.failure}")
        met = [sum(meets(one, question) for one in day) for day in case.by_day]
        return 2 * min(met) > len(case.by_day[0])

    busiest = max(len(problem.requests) for problem in problems)
    most = min(question.most, busiest)
    low = -1
    high = min(fleet[question.type].count or 1, most)
    while not (enough := will_do(high)) and high < most:
        low = high
        high = min(2 * high, most)
    while enough and high - low > 1:
        middle = (low + high + 1) // 2
        if will_do(middle):
            high = middle
        else:
            low = middle
    cases = [tried[count] for count in sorted(tried)]
    return cases, high if enough else None
