"""A user's own model of delays, and days that are run again."""

import itertools

import pytest
from bridges import load, speeds
from builders import one_leg, quick
from maps import at

import scenarios
import sim
from network import InputError


def weather(random):
    rain = random.random() < 0.3
    return lambda leg: 2.0 if rain else 1.0


def test_all_legs_of_a_day_share_its_draw_and_two_plans_meet_the_same_days(tmp_path):
    conditions = sim.Conditions(delay=weather)
    one, two = (
        sim.simulate(quick(load(tmp_path, times).problem), conditions, 100)
        for times in (["08:00"], ["07:00", "11:00"])
    )
    rides = one.days["ride_mean"].round(2)
    assert set(rides) == {6, 12}
    assert (rides == 12).mean() == pytest.approx(0.3, abs=0.12)
    assert two.days["ride_mean"].round(2).equals(rides)


def test_a_leg_has_its_places_its_time_and_the_route_that_is_driven(tmp_path):
    legs = []

    def watch(random):
        return lambda leg: legs.append(leg) or 1

    problem = load(tmp_path, network__speeds=speeds((2, "07:00", "09:00", 5))).problem
    sim.simulate(quick(problem), sim.Conditions(delay=watch), 1)
    request = problem.requests[0]
    ride = legs[0]
    assert (ride.origin, ride.target) == (request.pickup.place, request.dropoff.place)
    assert (ride.departure, ride.km) == pytest.approx((480, 9), abs=0.01)
    assert ride.points[[0, -1]].ravel() == pytest.approx([*at(0), *at(6)], abs=1e-6)
    assert ride.points[:, 0].min() == pytest.approx(at(0, -1.5)[0], abs=1e-6)


def test_in_a_study_it_can_ask_where_a_leg_runs(tmp_path):
    def eastward(random):
        return lambda leg: 3 if leg.points[-1, 1] > leg.points[0, 1] else 1

    scenario = load(tmp_path, simulation__replications=2)
    vary = {"simulation.delay": [None, eastward]}
    design = {"base": scenario, "replay": quick(scenario.problem), "vary": vary}
    found = scenarios.study(design, threads=1).means(["ride_mean"])
    assert found["ride_mean"].tolist() == pytest.approx([6, 18], abs=0.01)


def test_helper_processes_meet_the_same_days_and_have_the_map(tmp_path, monkeypatch):
    def windy(random):
        wind = random.uniform(1, 2)
        return lambda leg: wind if leg.points[-1, 1] > leg.points[0, 1] else 1

    monkeypatch.setattr("sim.batches._WORTH_WORKERS", 0)
    plan = quick(load(tmp_path).problem)
    alone, helped = (
        sim.simulate(plan, sim.Conditions(delay=windy), 40, threads=threads)
        for threads in (1, 2)
    )
    assert helped.days.equals(alone.days)


@pytest.mark.parametrize("factor", [0, -1, float("nan"), None, "2"])
def test_what_is_no_factor_is_refused(factor):
    with pytest.raises(InputError, match="simulated day 0"):
        sim.simulate(
            one_leg(), sim.Conditions(delay=lambda random: lambda leg: factor), 1
        )


def test_a_delay_that_raises_gives_its_own_traceback_with_the_day():
    def broken(leg):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as error:
        sim.simulate(one_leg(), sim.Conditions(delay=lambda random: broken), 1)
    assert error.traceback[-1].name == "broken"
    assert "day 0" in " ".join(error.value.__notes__)


def test_events_are_those_of_the_day_that_was_summarised():
    outcome = sim.simulate(one_leg(), sim.Conditions(delay=weather), 8)
    for day, trip in outcome.trips.iterrows():
        log = outcome.events(day).query("event == 'dropoff'")
        assert log["time"].item() == trip["dropoff"]


def test_a_day_that_cannot_be_run_again_raises():
    counter = itertools.count(1)

    def drifting(random):
        factor = next(counter)
        return lambda leg: factor

    outcome = sim.simulate(one_leg(), sim.Conditions(delay=drifting), 3)
    with pytest.raises(InputError, match="went differently"):
        outcome.events(1)


@pytest.mark.parametrize("day", [-1, 3, 0.5])
def test_there_are_no_events_of_a_day_that_was_not_simulated(day):
    with pytest.raises(InputError, match="was not simulated"):
        sim.simulate(one_leg(), replications=3).events(day)


def test_a_reliable_plan_allows_for_a_delay_of_ones_own(tmp_path):
    """One van is back in 12 minutes, or in 36 in the rain. So it takes two."""

    def downpour(random):
        factor = 3 if random.random() < 0.5 else 1
        return lambda leg: factor

    van = {"count": 2, "capacity": {"seat": 1}, "cost": {"fixed": 50, "per_hour": 60}}
    changes = {f"fleet__van__{key}": value for key, value in van.items()}
    problem = load(
        tmp_path, ("08:00", "08:20"), service__pickup_window=5, **changes
    ).problem
    found = sim.plan_reliably(
        problem, sim.Conditions(delay=downpour), 0.95, iterations=200
    )
    assert (len(quick(problem).routes), len(found.plan.routes), found.reached) == (
        1,
        2,
        True,
    )


def test_a_dispatcher_that_returns_its_choices_is_told_to_give_orders():
    with pytest.raises(InputError, match="gives its orders"):
        sim.simulate(one_leg(), sim.Conditions(dispatch=lambda desk: {"a": "van-1"}), 1)
