"""Which runs of a roster go out, and what is paid for them."""

import pytest
from straight import VAN, load, trips

import planner
from network import InputError

NO_RUNS = {"run": [], "type": [], "start": [], "end": []}
TAXI = {"count": "unlimited", "capacity": {"seat": 3}, "cost": {"per_ride": 25}}


@pytest.mark.parametrize(
    "keys",
    [{}, {"count": 3}, {"cost": {"per_hour": 60, "paid": "roster"}}],
)
def test_with_an_empty_roster_only_hired_vehicles_go_out(keys):
    fleet = {"van": VAN | keys, "taxi": TAXI}
    problem = load(trips(2), NO_RUNS, {"fleet": fleet}).problem
    assert planner.solve(problem, iterations=20).cost == 2 * 25


def test_with_an_empty_roster_and_no_taxi_nobody_is_served():
    plan = planner.solve(load(trips(), NO_RUNS).problem, iterations=20)
    assert (list(plan.unserved), plan.cost) == (["r0"], 0)


@pytest.mark.parametrize(
    ("date", "paid_hours"),
    [("Monday, September 07, 2026", 20), ("Tuesday, September 08, 2026", 10)],
)
def test_a_run_is_paid_only_on_its_own_days(date, paid_hours):
    roster = {
        "run": [1, 2],
        "start": "07:00",
        "end": "17:00",
        "days": ["", "Mon-Wed-Fri"],
    }
    problem = load(trips(date=date), roster).problem
    assert planner.solve(problem, iterations=20).cost == 60 * paid_hours


def test_a_span_of_dates_that_runs_backwards_is_refused():
    roster = {
        "run": [1],
        "start": "07:00",
        "end": "17:00",
        "days": "2026-09-11 to 2026-09-07",
    }
    with pytest.raises(InputError, match="ends before it begins"):
        load(trips(date="2026-09-08"), roster)
