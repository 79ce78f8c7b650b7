"""A problem with numbers for names is the same problem."""

import pytest
from builders import line, operators_problem, quick, ride, van

import sim
from planner import Plan, Problem
from planner.model.unserved import Reason
from scenarios.experiment.anonymity import anonymous, anonymous_plan


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_and_no_draw_depends_on_a_name(seed):
    problem = operators_problem(seed, 8, linked=True)
    conditions = sim.Conditions(travel_cv=0.3, no_show=0.2, late_cancel=0.2)
    named, numbered = quick(problem), quick(anonymous(problem))
    assert named.routes == numbered.routes
    assert named.unserved == numbered.unserved
    days = [sim.simulate(plan, conditions, 5).days for plan in (named, numbered)]
    assert days[0].equals(days[1])


def test_a_riders_number_does_not_take_the_limit_of_a_request_with_that_id():
    requests = [ride("1", 0, 1), ride("2", 0, 1, rider="Zelda"), ride("3", 0, 1)]
    limits = {"1": 11, "Zelda": 22, "Yorick": 33}
    problem = anonymous(Problem(requests, [van()], line(0, 10), max_daily_ride=limits))
    assert list(map(problem.daily_limit, problem.requests)) == [11, 22, float("inf")]
    assert problem.max_daily_ride == {"1": 11, "4": 22}


def test_a_given_plan_keeps_only_the_reason_that_the_checker_needs():
    problem = Problem([ride("a", 0, 1), ride("b", 0, 1)], [van()], line(0, 10))
    reasons = {"a": "7 Yew Lane", "b": Reason.BESIDE_A_PROMISE()}
    details = {"method": "lns", "promises_not_kept": {"a": "7 Yew Lane"}}
    sent = anonymous_plan(Plan(problem, [], reasons, details=details), problem)
    assert sent.unserved == {"a": "", "b": Reason.BESIDE_A_PROMISE()}
    assert sent.details == {"method": "lns"}
