"""A plan that is only too tight is replayed. One that breaks other rules needs `as_is`."""

from dataclasses import replace

import pytest
from builders import line, quick, ride, van

from network import InputError
from network.basics.notes import keeping_notes
from planner import Problem
from planner.model.faults import Fault
from sim import simulate
from sim.simulation import ReplayNote

PROBLEM = Problem([ride("a", 0, 1, (60, 60))], [van()], line(0, 10))


def plan_in(**change):
    return replace(quick(PROBLEM), problem=replace(PROBLEM, **change))


def test_a_plan_is_replayed_on_slower_roads_with_its_conflicts_listed():
    with keeping_notes() as notes:
        outcome = simulate(plan_in(travel=line(0, 13)), replications=1)
    assert outcome.summary["mean"]["vehicle_km"] == 26
    assert [fault.code for fault in outcome.broken] == [Fault.SHORT_DRIVE] * 2
    assert [(note.code, note.values["count"]) for note in notes] == [
        (ReplayNote.TOO_TIGHT, 2),
    ]


def test_a_valid_plan_gets_no_note():
    with keeping_notes() as notes:
        simulate(plan_in(), replications=1)
    assert notes == []


def test_a_tight_plan_that_breaks_another_rule_too_needs_as_is():
    plan = plan_in(travel=line(0, 13), fleet=[van(seats=0)])
    with pytest.raises(InputError):
        simulate(plan, replications=1)
    outcome = simulate(plan, replications=1, as_is=True)
    assert Fault.OVER_CAPACITY in [fault.code for fault in outcome.broken]
