"""Speeds and incidents that only the replay knows. The map and its arithmetic are in `bridges`."""

import pickle
from dataclasses import replace

import pytest
import straight
from bridges import BRIDGE, QUIET, document, load, speeds
from builders import one_leg, quick
from maps import at

import planner
import scenarios
import sim
from network import InputError
from scenarios.experiment.anonymity import portable
from scenarios.experiment.jobs import Replay
from scenarios.inputs.notes import TravelNote
from scenarios.outputs.pages.words import about_result
from scenarios.questions.study.notes import ReplayFault
from sim.reliability.array_replay import Days, Rehearsal

RUSH = ["07:00", "09:00"]
# A km of the bridge takes 10 minutes, so the way round is 3 minutes longer than no jam.
JAM = BRIDGE | {"km": 0.5, "period": RUSH, "factor": 10}
DETOUR = dict(zip(("lat", "lon"), at(3, -1.5), strict=True))


def rides(scenario, days=1):
    outcome = sim.simulate(quick(scenario.problem), scenario.conditions, days)
    return outcome.trips["ride"].round(2)


def test_the_plan_and_its_limits_do_not_know_what_the_replay_meets(tmp_path):
    usual = load(tmp_path)
    for changes in (
        {"simulation__speeds": speeds((2, *RUSH, 12))},
        {"simulation__incidents": [JAM]},
    ):
        scenario = load(tmp_path, **changes)
        assert scenario.problem.requests == usual.problem.requests
        plan = quick(scenario.problem)
        day = sim.simulate(plan, scenario.conditions, 1).days.iloc[0]
        assert plan.cost == pytest.approx(24, abs=0.01)
        assert (day["ride_mean"], day["vehicle_km"]) == pytest.approx((9, 18), abs=0.01)


def test_unforeseen_speeds_come_on_top_of_those_that_the_plan_knows(tmp_path):
    known = speeds((1, None, None, 30), (2, None, None, 30))
    scenario = load(
        tmp_path, network__speeds=known, simulation__speeds=speeds((2, *RUSH, 40))
    )
    assert rides(scenario).item() == 4 + 3 + 2


def test_an_incident_strikes_on_its_share_of_the_days(tmp_path):
    found = rides(
        load(tmp_path, simulation__incidents=[JAM | {"probability": 0.2}]), 600
    )
    assert set(found) == {6, 9}
    assert (found == 9).mean() == pytest.approx(0.2, abs=0.05)


def test_two_incidents_that_strike_together_block_each_others_detour(tmp_path):
    both = [JAM | {"probability": 0.5}, JAM | DETOUR | {"probability": 0.5}]
    shares = rides(load(tmp_path, simulation__incidents=both), 400).value_counts(
        normalize=True
    )
    assert shares.to_dict() == pytest.approx({6: 0.5, 9: 0.25, 15: 0.25}, abs=0.07)


def test_on_straight_lines_the_part_within_an_incident_is_slowed():
    # The ride is 5.56 km at 30 km/h, and 2 km of it take three times as long.
    jam = {
        "lat": 47.025,
        "lon": 9.0,
        "km": 1,
        "period": ["08:00", "10:00"],
        "factor": 3,
    }
    scenario = straight.load(straight.trips(), simulation=QUIET | {"incidents": [jam]})
    assert rides(scenario).item() == pytest.approx(2 * 5.56 + 8, abs=0.01)


def test_a_worker_gets_the_effect_and_no_point(tmp_path):
    jam = JAM | {"lat": 0.00012345, "probability": 0.5}
    table = speeds((1, *RUSH, 30))
    scenario = load(tmp_path, simulation__incidents=[jam], simulation__speeds=table)
    job = Replay(scenario, quick(scenario.problem))
    sent = pickle.dumps(job.portable())
    assert pickle.dumps(0.00012345)[3:11] not in sent
    assert b"DataFrame" not in sent
    assert pickle.loads(sent).run(None).days.equals(job.run(None).days)


def test_a_job_is_kept_by_what_its_incidents_do(tmp_path):
    def key(**changed):
        scenario = portable(load(tmp_path, simulation__incidents=[JAM | changed]))
        return Replay(scenario, quick(scenario.problem)).key

    assert key() == key()
    assert (
        len(
            {key(), key(factor=2), key(probability=0.5), key(period=["07:00", "08:00"])}
        )
        == 4
    )


def test_the_array_replay_meets_the_same_incidents(tmp_path):
    scenario = load(
        tmp_path,
        ("06:50", "07:20", "08:55"),
        network__speeds=speeds((1, "08:00", "10:00", 20)),
        simulation__speeds=speeds((3, "06:55", "07:10", 0)),
        simulation__incidents=[JAM | {"probability": 0.4}],
        simulation__travel_cv=0.3,
        service__pickup_window=3,
    )
    plan = quick(scenario.problem)
    days = sim.simulate(plan, scenario.conditions, 40, seed=3).days
    rehearsed = Rehearsal(plan.problem, scenario.conditions, 3, range(40)).of(plan)
    for name in Days._fields:
        assert getattr(rehearsed, name) == pytest.approx(
            days[name].to_numpy(), nan_ok=True
        )


def test_reliability_protects_a_plan_against_a_bridge_that_jams_one_day_in_five(
    tmp_path,
):
    """One van is back in 12 minutes, or in 44 on a day with the jam. So it takes two."""
    jam = JAM | {"km": 2, "factor": 5, "probability": 0.2}
    scenario = load(
        tmp_path,
        ("08:00", "08:20"),
        simulation__incidents=[jam],
        service__pickup_window=5,
        fleet__van__count=2,
        fleet__van__capacity={"seat": 1},
        fleet__van__cost={"fixed": 50, "per_hour": 60},
    )
    cheapest = planner.solve(scenario.problem, iterations=100)
    found = sim.plan_reliably(
        scenario.problem, scenario.conditions, 0.98, iterations=300
    )
    assert (len(cheapest.routes), len(found.plan.routes)) == (1, 2)
    assert found.reached


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"simulation__incidents": [JAM | {"lat": 9}]}, "swapped"),
        ({"simulation__incidents": [JAM | {"probability": 0.5}] * 7}, "the limit is 6"),
        ({"simulation__speeds": speeds((1, None, None, 0))}, "no way from"),
    ],
)
def test_what_cannot_be_replayed_is_refused_before_any_search(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, **changes)


def test_a_matrix_has_no_place_for_an_incident():
    conditions = replace(
        sim.Conditions(), incidents=[sim.Incident(0, 0, 1, (0, 60), 2)]
    )
    with pytest.raises(InputError, match="needs coordinates"):
        sim.simulate(one_leg(), conditions)


def test_a_study_replays_one_plan_under_each_incident_and_table_of_speeds(tmp_path):
    plan = quick(load(tmp_path).problem)
    variants = {
        "jam": {"simulation.incidents": [JAM]},
        "unforeseen": {"simulation.speeds": speeds((2, *RUSH, 40))},
        "known": {"network.speeds": speeds((2, *RUSH, 30))},
    }
    design = {"base": document(tmp_path), "replay": plan, "variants": variants}
    found = scenarios.study(design, threads=1).means(["ride_mean"])
    assert found["ride_mean"].tolist() == pytest.approx([6, 9, 7, 8], abs=0.01)


def test_unforeseen_speeds_open_no_closed_road_and_a_note_tells_of_faster_ones(
    tmp_path,
):
    known = speeds((2, *RUSH, 0), (1, *RUSH, 20))
    snow = speeds(*((way, None, None, 30) for way in (1, 2, 3, 4)))
    scenario = load(tmp_path, network__speeds=known, simulation__speeds=snow)
    assert rides(scenario).item() == 18
    assert TravelNote.FASTER_THAN_KNOWN in [note.code for note in scenario.notes]


@pytest.mark.parametrize("seed", range(4))
def test_any_thirty_days_hold_their_share_of_an_incident(tmp_path, seed):
    scenario = load(tmp_path, simulation__incidents=[JAM | {"probability": 0.2}])
    outcome = sim.simulate(quick(scenario.problem), scenario.conditions, 30, seed)
    assert 5 <= (outcome.trips["ride"] > 7).sum() <= 7


def test_a_study_does_not_call_an_incident_harmless_that_never_struck(tmp_path):
    plan = quick(load(tmp_path).problem)
    flood = {"simulation.incidents": [JAM | {"probability": 0.002}]}
    design = {"base": document(tmp_path), "replay": plan, "variants": {"flood": flood}}
    found = scenarios.study(design, threads=1)
    assert [fault.code for fault in found.failures.values()] == [
        ReplayFault.NEVER_STRIKES
    ]
    assert TravelNote.RARE_INCIDENT in [note.code for note in found.base.notes]


def test_a_period_says_on_how_many_days_its_target_is_reached(tmp_path):
    """The van comes from the far side of the bridge, and on one day a jam strikes then."""
    source = document(tmp_path, ("08:00", "12:00"))
    source["requests"]["file"]["date"] = ["2026-03-16", "2026-03-17"]
    changes = {
        "requests.days": "all",
        "plan.reliability": 0.9,
        "service.pickup_window": 1,
        "fleet.van.depot": dict(zip(("lat", "lon"), at(6), strict=True)),
        "fleet.van.shift": ["07:53", "14:00"],
        "simulation.incidents": [JAM],
    }
    outcome = scenarios.run_period(scenarios.load_period(source, changes), threads=1)
    assert any(
        "reached on 1 of 2 days" in sentence for sentence in about_result(outcome)
    )
