"""`Scenario.change`. The map and its arithmetic are in `bridges`."""

import pickle
from dataclasses import replace

import pytest
from bridges import BRIDGE, document, load, speeds
from builders import quick

import scenarios
import sim
from network import InputError
from scenarios.notes import QuestionNote


def test_a_plan_is_replayed_in_a_changed_world_and_the_map_is_not_read_again(tmp_path):
    scenario = load(tmp_path)
    plan = quick(scenario.problem)
    (tmp_path / "map.osm").unlink()
    jam = scenario.change({"network.congestion": 2})
    shut = jam.change({"network.closed": [BRIDGE]})
    rides = [
        sim.simulate(plan.on(each.problem), each.conditions, 1).days["ride_mean"].item()
        for each in (scenario, jam, shut)
    ]
    assert rides == pytest.approx([6, 12, 18], abs=0.01)


def test_changes_add_up_in_their_order(tmp_path):
    first = load(tmp_path, service__max_ride__cap=50, service__max_ride__plus=7)
    second = first.change({"service.max_ride": {"factor": 2, "plus": 10}})
    third = second.change({"service.max_ride.plus": 13})
    limits = [each.problem.requests[0].max_ride for each in (second, third)]
    assert limits == pytest.approx([16, 19], abs=0.01)


def test_what_a_user_does_to_their_mapping_afterwards_changes_nothing(tmp_path):
    source = document(tmp_path)
    scenario = scenarios.load(source)
    source["fleet"]["van"]["count"] = 9
    assert scenario.change({"plan.seed": 3}).problem.fleet[0].count == 1


def test_a_day_of_a_period_stays_that_day_and_a_pickled_scenario_can_be_changed(
    tmp_path,
):
    source = document(tmp_path, ("08:00", "12:00"))
    source["requests"]["file"]["date"] = ["2026-03-16", "2026-03-17"]
    day = scenarios.load_period(source, {"requests.days": "all"}).scenario("2026-03-17")
    changed = pickle.loads(pickle.dumps(day)).change({"fleet.van.count": 2})
    assert (changed.day, list(changed.problem.by_id)) == ("2026-03-17", ["r1"])


def test_a_change_does_not_undo_what_was_altered_by_hand(tmp_path):
    altered = replace(load(tmp_path), conditions=sim.Conditions(slowdown=2))
    with pytest.raises(InputError, match="by hand"):
        altered.change({"plan.seed": 3})


def test_a_table_is_as_it_was_when_it_was_given(tmp_path):
    source = document(tmp_path, ("08:00", "12:00"))
    table = speeds((2, None, None, 30))
    scenario = scenarios.load(source, {"network.speeds": table})
    source["requests"]["file"].loc[0, "pickup_time"] = "09:30"
    table["kmh"] = 40
    assert scenario.change({"plan.seed": 3}).problem.requests[0].time == 480
    again = scenario.change(
        {"network.speeds": table, "requests": source["requests"]["file"]}
    )
    assert [
        again.problem.direct_minutes(each) for each in again.problem.requests
    ] == pytest.approx([7, 7], abs=0.01)


def test_an_error_from_the_desk_in_a_study_has_its_traceback(tmp_path):
    def lost(desk):
        desk.relocate("van-9", 0)

    design = {
        "base": load(tmp_path),
        "vary": {"simulation.dispatch": ["none", lost]},
        "repeats": 1,
    }
    with pytest.raises(InputError) as error:
        scenarios.study(design, threads=1)
    assert "lost" in [entry.name for entry in error.traceback]


def test_a_page_describes_the_world_that_its_plan_was_replayed_in(tmp_path):
    scenario = load(tmp_path, network__congestion=1.25)
    jam = scenario.change({"network.congestion": 5})
    outcome = sim.simulate(quick(scenario.problem), jam.conditions, 1)
    scenarios.report(jam, outcome, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "takes 1.25 times" in page
    assert "plan.on(scenario.problem)" in page


def test_a_page_of_other_riders_has_none_of_the_scenarios_notes(tmp_path):
    scenario = load(tmp_path)
    (request,) = scenario.problem.requests
    others = replace(scenario.problem, requests=[replace(request, id="other")])
    outcome = sim.simulate(quick(others), scenario.conditions, 1)
    noted = replace(
        scenario, notes=(QuestionNote.ROSTER_FILE(option="A", file="b.csv"),)
    )
    scenarios.report(noted, outcome, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "b.csv" not in page
    assert "plan.on(scenario.problem)" in page
