"""Random days that combine the features. `DIALARIDE_AUDIT_DAYS=5000` makes it a long test."""

import copy
import math
import os
from dataclasses import replace
from itertools import product

import pytest
from audit import Audit
from mixed_days import PLACES, mixed_day, quiet_day

from planner.model.duties import NOBODY
from sim import simulate
from sim.dispatch.fleet_view import FleetView
from sim.dispatch.kept_terms import KeptTerms
from sim.one_day import replay
from sim.replay.draws import Draws, DrawSource
from sim.replay.script import Script

SEEDS = [*range(int(os.environ.get("DIALARIDE_AUDIT_DAYS", 150))), 3904]
DAYS = [
    *product(SEEDS, [False]),
    *product(SEEDS[: len(SEEDS) // 2], [True]),
]  # and whether electric
INTO_THE_RUSH = [252, 409, 456]  # a dispatcher could bring a ride forward into it


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize(("seed", "electric"), DAYS)
def test_the_log_keeps_the_rules_and_gives_the_measures(seed, electric, on_demand):
    plan, conditions = mixed_day(seed, on_demand, electric)
    outcome = simulate(plan, conditions, 1, seed)
    audit = Audit(plan, conditions, outcome.events(0))
    if (
        conditions.certain
        and not conditions.slowdowns
        and conditions.energy_factor == 1
    ):
        audit.check_a_day_without_chance()
    expected = audit.measures()
    found = outcome.days.iloc[0].to_dict()
    assert found == pytest.approx(expected, abs=1e-4, nan_ok=True)


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize(
    ("seed", "electric"), sorted({*DAYS, *product(INTO_THE_RUSH, [False])})
)
@pytest.mark.slow
def test_with_no_noise_early_drivers_break_no_rule(seed, electric, on_demand):
    plan, conditions = quiet_day(seed, on_demand, electric)
    log = simulate(plan, conditions, 1).events(0)
    Audit(plan, conditions, log).check_a_day_without_chance()


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.slow
def test_with_no_noise_nobody_is_late_after_cancellations(seed, on_demand):
    plan, conditions = quiet_day(seed, on_demand)
    if plan.problem.travel.hours:
        pytest.skip("these drives are drawn at random, so a stop may be a shortcut")
    outcome = simulate(plan, replace(conditions, late_cancel=0.3), 3, seed)
    assert outcome.days[["late_minutes", "missed", "late_breaks"]].sum().tolist() == [
        0,
        0,
        0,
    ]


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_the_planner_is_never_asked_on_an_old_picture_of_the_fleet(seed, monkeypatch):
    """Where a vehicle is, whom it has aboard, its stops and their terms are all worked out anew."""
    open_slots = FleetView.open_slots
    terms_of = KeptTerms.of

    def checked(view):
        slots = open_slots(view)
        for slot in slots:
            vehicle = view.vehicles[slot]
            duty = view._duties[slot]
            left = [
                (task.kind, task.request)
                for task in vehicle.manifest.live()
                if task.request not in (NOBODY, view.obligations.placing)
            ]
            assert [stop[:2] for stop in duty.stops if stop.request != NOBODY] == left
            assert [request for request, _ in duty.aboard] == vehicle.cabin.aboard
            assert duty.place == view.position(vehicle).place
            assert duty.free_at >= view.position(vehicle).free_at
        return slots

    def compared(kept_terms, pickup):
        anew = kept_terms._obligations.terms(
            pickup.request, pickup.place, pickup.not_before
        )
        assert terms_of(kept_terms, pickup) == anew
        return anew

    monkeypatch.setattr(FleetView, "open_slots", checked)
    monkeypatch.setattr(KeptTerms, "of", compared)
    plan, conditions = mixed_day(seed, on_demand=seed % 4 < 2)
    dispatch = "optimise" if conditions.dispatch == "none" else conditions.dispatch
    replay(Script(plan, replace(conditions, dispatch=dispatch)), seed, 0)


def log_until(time, plan, conditions, seed, draws=None):
    log = replay(Script(plan, conditions), seed, 0, True, draws).log
    past = [event for event in log if event.time < time and event.event != "break"]
    if not plan.problem.travel.junctions:
        return [event[:5] for event in past]
    # Where a drive under way will end may yet change.
    return [event[:4] if event.until >= time else event[:5] for event in past]


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::3])
@pytest.mark.slow
def test_nothing_depends_on_a_booking_before_it_is_made(seed, on_demand):
    plan, conditions = mixed_day(seed, on_demand)
    requests = list(plan.problem.requests)
    last = max(requests, key=lambda request: request.booked_at or 0)
    if last.booked_at is None:
        return
    elsewhere = replace(last.dropoff, place=(last.dropoff.place + 1) % PLACES)
    requests[requests.index(last)] = replace(
        last,
        dropoff=elsewhere,
        alone=not last.alone,
    )
    other = replace(plan, problem=replace(plan.problem, requests=requests))
    before = log_until(last.booked_at, plan, conditions, seed)
    assert log_until(last.booked_at, other, conditions, seed) == before


@pytest.mark.parametrize("seed", SEEDS[1::4])
def test_nothing_depends_on_how_long_a_repair_will_take(seed):
    plan, conditions = mixed_day(seed)
    conditions = replace(
        conditions,
        breakdown=replace(conditions.breakdown, probability=1, minutes=40),
    )
    script = Script(plan, conditions)
    source = DrawSource(conditions, seed, 0)
    draws = Draws.of(source, conditions, script.request_keys, script.vehicle_keys)
    longer = copy.deepcopy(draws)
    longer.vehicles = [
        vehicle._replace(repair=vehicle.repair + 90) for vehicle in draws.vehicles
    ]
    log = replay(script, seed, 0, True, copy.deepcopy(draws)).log
    repaired = min(
        (event.until for event in log if event.event == "breakdown"),
        default=math.inf,
    )
    before = log_until(repaired, plan, conditions, seed, draws)
    assert log_until(repaired, plan, conditions, seed, longer) == before
