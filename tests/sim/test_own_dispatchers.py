"""Dispatchers that act at random, on days that combine the features, meet the audit."""

import os
from dataclasses import replace

import pytest
from audit import Audit
from mixed_days import PLACES, day_of_short_duties, mixed_day

from sim import reassign, simulate
from sim.one_day import replay
from sim.replay.script import Script

SEEDS = range(int(os.environ.get("DIALARIDE_AUDIT_DAYS", 150)) // 20)
RIDES_BEAR_ON_OTHERS = [
    45,
    69,
    143,
]  # to describe a vehicle once more changes these days


def at_random(relocates, chosen):
    """A dispatcher that takes any option, and lists in `chosen` when it did, for whom, and which."""

    def dispatcher(desk):
        coming = [request for vehicle in desk.vehicles for request in vehicle.coming]
        moving = [request for request in coming if desk.random.random() < 0.05]
        for request in desk.waiting + moving:
            if options := desk.options(request):
                option = options[desk.random.integers(len(options))]
                is_new = not desk.is_promised(request)
                if desk.assign(request, vehicle=option.vehicle):
                    chosen.append((desk.now, request.id, option))
                else:
                    assert is_new and request not in desk.waiting, (
                        "only a rider can say no"
                    )
        reassign(desk)
        for vehicle in desk.vehicles:
            if relocates and desk.random.random() < 0.2:
                moved = desk.relocate(vehicle.name, desk.random.integers(PLACES))
                assert vehicle.idle or not moved

    return dispatcher


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_desk_keeps_every_rule_whatever_the_dispatcher_does(seed, on_demand):
    plan, conditions = mixed_day(seed, True) if on_demand else day_of_short_duties(seed)
    chosen = []
    dispatcher = at_random(conditions.idle != "depot", chosen)
    conditions = replace(conditions, dispatch=dispatcher)
    outcome = simulate(plan, conditions, 1, seed)
    log = outcome.events(0)
    audit = Audit(plan, conditions, log)
    if conditions.certain and not conditions.slowdowns:
        audit.check_a_day_without_chance()
    found = outcome.days.iloc[0].to_dict()
    assert found == pytest.approx(audit.measures(), abs=1e-4, nan_ok=True)
    first_choices = {name: (now, option) for now, name, option in reversed(chosen)}
    for event in (
        log.query("event == 'assigned'").drop_duplicates("request").itertuples()
    ):
        now, option = first_choices.get(event.request, (None, None))
        if now == event.time == plan.problem.by_id[event.request].booked_at:
            assert (event.vehicle, event.planned) == (option.vehicle, option.pickup)


class Curious:
    """Stands in for the desk, and looks at the vehicles and some options before each use of it."""

    def __init__(self, desk):
        self._desk = desk

    def look(self):
        desk = self._desk
        coming = [request for vehicle in desk.vehicles for request in vehicle.coming]
        for request in desk.waiting + coming:
            if desk.random.random() < 0.1:
                desk.options(request, late_by=desk.random.choice([0, 60]))

    def __getattr__(self, name):
        self.look()
        return getattr(self._desk, name)


@pytest.mark.parametrize("seed", sorted({*SEEDS[1::4], *RIDES_BEAR_ON_OTHERS}))
def test_asking_for_options_changes_nothing(seed):
    plan, conditions = mixed_day(seed, on_demand=seed % 4 == 1)
    logs = []
    for dispatcher in ("reassign", lambda desk: reassign(Curious(desk))):
        script = Script(plan, replace(conditions, dispatch=dispatcher))
        logs.append(list(map(repr, replay(script, seed, 0, logged=True).log)))
    assert logs[0] == logs[1]
