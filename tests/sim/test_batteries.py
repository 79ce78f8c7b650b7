"""Electric days that can be worked out on paper.

The yard is at km 0, the home at 10 and the clinic at 20. A km takes a minute and a kWh, and the yard's
charger gives a kWh a minute. So a ride from the yard and back takes 40 of a battery's 50 kWh.
"""

from dataclasses import replace

import pytest
from builders import line, means, ride, van

from network import InputError
from planner import Battery, Break, Charger, Cost, Plan, Problem, check, solve
from planner.model.routes import Route, Visit
from sim import Conditions, plan_reliably, simulate

YARD, HOME, CLINIC = range(3)
BATTERY = Battery(50, per_km=1)
CHARGER = Charger("yard", YARD, kw=60, per_kwh=0.5)
TAXI = van(name="taxi", depot=None, cost=Cost(per_ride=200))


def trip(name, time):
    return ride(name, HOME, CLINIC, (time, time + 5), max_ride=10)


def two_rides(vehicle, first, second, pickups, charge):
    """With a charge of 35 minutes between them, which leaves just the reserve."""
    early, late = pickups
    stops = [
        Visit("start", early - 10),
        Visit("pickup", early, first),
        Visit("dropoff", early + 10, first),
        Visit("charge", charge, charger="yard", minutes=35),
        Visit("pickup", late, second),
        Visit("dropoff", late + 10, second),
        Visit("end", late + 30),
    ]
    return Route(vehicle, tuple(stops))


def one_van(*others, second=600, **terms):
    requests = [trip("a", 480), trip("b", second)]
    problem = Problem(
        requests,
        [van(battery=BATTERY, **terms), *others],
        line(0, 10, 20),
        chargers=[CHARGER],
    )
    return Plan(problem, [two_rides("van-1", "a", "b", (480, second), charge=510)])


def two_vans(plugs):
    """The second comes to the charger just as the first should leave it."""
    requests = [trip("a", 480), trip("b", 600), trip("c", 515), trip("d", 660)]
    chargers = [replace(CHARGER, plugs=plugs)]
    problem = Problem(
        requests, [van(2, battery=BATTERY)], line(0, 10, 20), chargers=chargers
    )
    routes = [
        two_rides("van-1", "a", "b", (480, 600), 510),
        two_rides("van-2", "c", "d", (515, 660), 545),
    ]
    return Plan(problem, routes)


def picked(plan, conditions, *measures):
    return means(plan, conditions)[list(measures)].tolist()


def test_a_quiet_day_is_the_plan():
    plan = one_van()
    assert check(plan) == []
    assert plan.cost == 80 + 35 * 0.5
    measures = (
        "cost",
        "energy_kwh",
        "charged_kwh",
        "charging_hours",
        "peak_kw",
        "low_batteries",
    )
    assert picked(plan, Conditions(), *measures) == pytest.approx(
        [97.5, 80, 35, 35 / 60, 60, 0]
    )


def test_charging_is_no_revenue_time():
    """Of the 130 minutes from the first pickup to the last drop-off."""
    assert picked(one_van(), Conditions(), "revenue_hours") == pytest.approx([95 / 60])


@pytest.mark.parametrize(
    ("factor", "charged", "low"), [(0.9, 35, 0), (1.1, 43, 0), (1.2, 48, 1)]
)
def test_a_driver_charges_longer_to_finish_with_the_reserve_or_until_full(
    factor, charged, low
):
    found = picked(
        one_van(),
        Conditions(energy_factor=factor),
        "energy_kwh",
        "charged_kwh",
        "low_batteries",
        "cost",
    )
    assert found == pytest.approx([80 * factor, charged, low, 80 + charged / 2])


def test_a_longer_charge_makes_the_next_ride_late():
    """It ends at 553, so the van is at the door at 563, where the window closes at 560."""
    found = picked(
        one_van(second=555),
        Conditions(energy_factor=1.1),
        "on_time_share",
        "late_minutes",
    )
    assert found == pytest.approx([0.5, 3])


@pytest.mark.parametrize(("plugs", "wait", "peak"), [(1, 8, 60), (2, 0, 120)])
def test_a_van_queues_behind_one_that_charges_longer(plugs, wait, peak):
    plan = two_vans(plugs)
    assert check(plan) == []
    assert picked(
        plan, Conditions(energy_factor=1.1), "plug_wait", "peak_kw"
    ) == pytest.approx([wait, peak])


def test_a_flat_battery_ends_the_day_and_loses_its_rides():
    """At the clinic 24 kWh are left, and the way to the charger takes 26."""
    cold = Conditions(energy_factor=1.3)
    found = picked(
        one_van(),
        cold,
        "flat_batteries",
        "served",
        "missed",
        "kept_share",
        "vehicle_km",
    )
    assert found == pytest.approx([1, 1, 1, 0.5, 20])


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
def test_a_dispatcher_hands_on_the_rides_that_a_battery_cannot_do(dispatch):
    cold = Conditions(energy_factor=1.3, dispatch=dispatch)
    assert picked(one_van(TAXI), cold, "flat_batteries", "served", "taxi_rides") == [
        0,
        2,
        2,
    ]


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
def test_a_dispatcher_adds_a_charge_that_the_plan_lacks(dispatch):
    """Two rides with no charge are 60 km, which a cold day makes 66 of the 60 kWh above the reserve."""
    requests = [trip("a", 480), trip("b", 600)]
    fleet = [van(battery=Battery(64, per_km=1, reserve=1 / 16))]
    plan = solve(
        Problem(requests, fleet, line(0, 10, 20), chargers=[CHARGER]), iterations=50
    )
    assert plan.cost == 60
    assert picked(plan, Conditions(energy_factor=1.1), "flat_batteries") == [1]
    cold = Conditions(energy_factor=1.1, dispatch=dispatch)
    found = picked(
        plan, cold, "low_batteries", "on_time_share", "vehicle_km", "charged_kwh"
    )
    assert found == pytest.approx([0, 1, 80, 88 - 60])


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
@pytest.mark.parametrize(("pickup", "served"), [(540, 1), (560, 2)])
def test_a_booking_is_taken_only_if_there_is_time_to_charge_for_it(
    dispatch, pickup, served
):
    """The van is at the yard at 510, has charged enough at 545, and can be at the door at 555."""
    requests = [trip("a", 480), replace(trip("b", pickup), booked_at=470)]
    problem = Problem(
        requests, [van(battery=BATTERY)], line(0, 10, 20), chargers=[CHARGER]
    )
    found = picked(
        solve(problem, iterations=50),
        Conditions(dispatch=dispatch),
        "served",
        "low_batteries",
    )
    assert found == [served, 0]


def test_a_break_during_a_charge_takes_no_further_time():
    rest = Break(30, (505, 515), places={"yard": YARD})
    plan = solve(one_van(second=555, break_=rest).problem, iterations=50)
    assert not plan.unserved
    log = simulate(plan, Conditions(), 1).events().set_index("event")
    assert log["time"][["charge", "break"]].tolist() == pytest.approx([510, 510])


def test_a_flat_battery_saves_none_of_the_planned_hours_and_km():
    plan = one_van(cost=Cost(per_km=1, per_hour=60))
    assert picked(plan, Conditions(energy_factor=1.3), "cost") == pytest.approx(
        [80 + 160]
    )


def test_a_target_that_is_reached_tells_of_batteries_that_run_flat_on_the_way_home():
    problem = Problem([trip("a", 480)], [van(battery=BATTERY)], line(0, 10, 20))
    found = plan_reliably(problem, Conditions(energy_factor=1.3), 0.95, iterations=50)
    assert found.plan.details["reliability"]["flat_batteries"] == 1
    assert "run flat" in repr(found)


def test_a_reliable_plan_has_the_energy_for_a_hard_day():
    problem = one_van(TAXI, second=555).problem
    cold = Conditions(energy_factor=1.1, energy_cv=0.02)
    assert means(solve(problem, iterations=100), cold, 50)["kept_share"] < 0.9
    found = plan_reliably(problem, cold, 0.95, iterations=200)
    assert found.reached
    assert means(found.plan, cold, 50)[["kept_share", "flat_batteries"]].tolist() == [
        1,
        0,
    ]


def test_a_plan_from_now_goes_by_what_is_left_in_the_battery():
    """A new ride after the last needs a second charge, of the 40 kWh that it takes."""
    plan = one_van()
    problem = replace(plan.problem, requests=[*plan.problem.requests, trip("c", 720)])
    rest = solve(problem, start=plan, now=605, iterations=100)
    assert check(rest) == []
    charges = rest.stops.query("kind == 'charge'")
    assert charges["charging"].tolist() == pytest.approx([35, 40])
    assert rest.stops["kwh"].iloc[-1] == pytest.approx(5)


@pytest.mark.parametrize(
    ("now", "charged", "carrier"),
    [(485, 0, "taxi-1"), (505, 0, "taxi-1"), (515, 5, "taxi-1"), (550, 35, "van-1")],
)
def test_a_charger_that_has_failed_gives_nothing_from_now_on(now, charged, carrier):
    plan = one_van(TAXI)
    problem = replace(plan.problem, chargers=[replace(CHARGER, plugs=0)])
    rest = solve(problem, start=plan, now=now, iterations=100)
    assert check(rest) == []
    assert rest.rides["vehicle"].tolist() == ["van-1", carrier]
    assert picked(rest, Conditions(), "charged_kwh", "low_batteries") == pytest.approx(
        [charged, 0]
    )


def test_a_van_that_is_out_of_service_leaves_its_plug_to_the_others():
    plan = one_van(TAXI)
    rest = solve(
        plan.problem, start=plan, now=515, out_of_service=["van-1"], iterations=100
    )
    assert rest.stops.query("kind == 'charge'")["charging"].tolist() == pytest.approx(
        [5]
    )


def test_a_consumption_that_the_morning_cannot_have_had_is_refused():
    plan = one_van()
    thirsty = replace(plan.problem, fleet=[van(battery=Battery(50, per_km=1.5))])
    with pytest.raises(
        InputError, match="by 08:30, van-1 would have used 10 kWh more than it had"
    ):
        solve(thirsty, start=plan, now=520, iterations=100)
