"""The roads that lateness comes from. The map is in `bridges`.

One van takes a rider from west to east at 08:00, and is due back for another at 08:12. Each drive
usually takes 6 minutes, so every minute lost until then is a late minute.
"""

from dataclasses import replace

import bridges
import pytest
import straight
from bridges import BRIDGE, NODES, QUIET, WAYS, speeds
from builders import one_leg, quick
from maps import at, osm

import planner
import scenarios
import sim
from network import InputError
from scenarios import figures

RUSH = ["07:00", "09:00"]
# A km of the bridge takes 10 minutes, so the van goes round, which takes 3 minutes more.
JAM = BRIDGE | {"km": 0.5, "period": RUSH, "factor": 10}
TIGHT = {"service__pickup_window": 0.01, "fleet__van__capacity": {"seat": 1}}


def load(folder, second="08:12", **changes):
    return bridges.load(folder, ("08:00", second), **TIGHT | changes)


def replayed(folder, days=1, **changes):
    """The plan is made without the changes."""
    plan = quick(load(folder).problem)
    scenario = load(folder, **changes)
    moved = planner.Plan(scenario.problem, plan.routes, plan.unserved)
    return sim.simulate(moved, scenario.conditions, days)


def by_way(outcome):
    minutes = outcome.late_roads().groupby("way")["late_minutes"].sum()
    return pytest.approx(minutes.to_dict(), abs=0.02)


def late(outcome):
    return pytest.approx(outcome.lateness()["late_minutes"].sum(), abs=0.02)


def test_a_jammed_bridge_is_the_cause_though_the_van_goes_round_it(tmp_path):
    outcome = replayed(tmp_path, simulation__incidents=[JAM])
    table = outcome.late_roads()
    eastward = table["to_lon"] > table["from_lon"]
    assert by_way(outcome) == {2: 6}
    assert table["late_minutes"][eastward].sum() == pytest.approx(3, abs=0.02)
    assert table["from_lon"].between(at(2.2)[1], at(3.8)[1]).all()


@pytest.mark.parametrize("key", ["simulation__speeds", "network__speeds"])
@pytest.mark.parametrize("period", [RUSH, (None, None)])
def test_roads_share_the_blame_by_how_much_slower_they_are(tmp_path, key, period):
    """Way 1 takes 2 minutes more and the bridge 1, whether or not the problem knows it."""
    table = speeds((1, *period, 30), (2, *period, 40))
    assert by_way(replayed(tmp_path, **{key: table})) == {1: 4, 2: 2}


@pytest.mark.parametrize("key", ["simulation__speeds", "network__speeds"])
def test_a_closed_bridge_is_the_cause_of_its_detour(tmp_path, key):
    assert by_way(replayed(tmp_path, **{key: speeds((2, *RUSH, 0))})) == {2: 6}


def test_a_road_that_opens_before_the_drive_is_half_done_is_still_the_cause(tmp_path):
    closed = speeds((1, "07:00", "08:04", 0))
    assert by_way(replayed(tmp_path, simulation__speeds=closed)) == {1: 4}


def test_a_slowdown_of_the_whole_map_is_spread_by_time(tmp_path):
    """The drives usually take 4 + 2 + 2 minutes, and now half as long again."""
    scenario = load(tmp_path, "08:16", network__speeds=speeds((1, None, None, 30)))
    slow = replace(scenario.conditions, slowdown=1.5)
    assert by_way(sim.simulate(quick(scenario.problem), slow, 1)) == {1: 4, 2: 2, 3: 2}


def test_a_jam_on_a_slow_day_answers_only_for_what_it_adds(tmp_path):
    """Each drive takes 13.5 minutes, and would take 9 without the jam."""
    outcome = replayed(tmp_path, simulation__incidents=[JAM], simulation__slowdown=1.5)
    assert by_way(outcome) == {1: 2, 2: 2 + 9, 3: 2}


def test_a_late_pull_out_is_not_from_driving(tmp_path):
    scenario = load(tmp_path, simulation__incidents=[JAM])
    conditions = replace(scenario.conditions, late_pullout=sim.Mishap(1, minutes=10))
    outcome = sim.simulate(quick(scenario.problem), conditions, 1)
    behind = outcome.events().query("event == 'pickup'")["late"].iloc[0]
    assert behind > 0.1
    assert late(outcome) == 2 * behind + 6
    assert by_way(outcome) == {2: 6}


def test_slow_boarding_is_not_from_driving(tmp_path):
    """Boarding and alighting each take a minute that the plan does not have."""
    outcome = replayed(
        tmp_path, simulation__incidents=[JAM], riders__ambulatory__service=1
    )
    assert late(outcome) == 8
    assert by_way(outcome) == {2: 6}


def test_the_minutes_are_those_of_the_mean_day(tmp_path):
    outcome = replayed(tmp_path, 20, simulation__incidents=[JAM | {"probability": 0.5}])
    jammed = (outcome.days["vehicle_km"] > 30).mean()
    assert 0 < jammed < 1
    assert by_way(outcome) == {2: 6 * jammed}


def test_with_noise_the_roads_have_a_part_of_the_late_minutes(tmp_path):
    noise = {"simulation__travel_cv": 0.3, "simulation__service_cv": 0.5}
    scenario = load(tmp_path, "08:16", riders__ambulatory__service=2, **noise)
    outcome = sim.simulate(quick(scenario.problem), scenario.conditions, 30)
    minutes = outcome.late_roads().groupby("way")["late_minutes"].sum()
    assert 0 < minutes.sum() < outcome.lateness()["late_minutes"].sum()
    assert minutes.to_dict() == pytest.approx(
        dict.fromkeys([1, 2, 3], minutes.sum() / 3), rel=0.01
    )


def test_on_straight_lines_a_leg_takes_the_blame():
    """The ride takes 11.12 minutes each way, and now twice that. The van had 23 for both."""
    scenario = straight.load(
        straight.trips(2, pickup_time=["09:00", "09:23"]),
        simulation=QUIET | {"slowdown": 2},
        riders__ambulatory__service=0,
        **TIGHT,
    )
    outcome = sim.simulate(quick(scenario.problem), scenario.conditions, 1)
    table = outcome.late_roads()
    assert sorted(table["from_lat"]) == [47.0, 47.05]
    assert table["way"].isna().all()
    assert table["late_minutes"].sum() == pytest.approx(4 * 11.12 - 23, abs=0.02)
    assert (
        "between two stops"
        in figures.late_roads(outcome).legends[0].get_title().get_text()
    )


def test_a_matrix_has_no_roads_to_blame():
    with pytest.raises(InputError, match="only a matrix"):
        sim.simulate(one_leg(), replications=1).late_roads()


def test_a_punctual_day_has_no_rows_and_a_plain_map(tmp_path):
    outcome = replayed(tmp_path, service__pickup_window=5)
    assert outcome.late_roads().empty
    assert not figures.late_roads(outcome).legends


@pytest.mark.parametrize(
    ("highway", "is_named"), [("primary", True), ("residential", False)]
)
def test_the_report_has_the_map_and_names_no_side_street(tmp_path, highway, is_named):
    document = bridges.document(tmp_path, ("08:00", "08:12"))
    tags = [{"maxspeed": "60"} for _ in WAYS]
    tags[1] |= {"name": "Mill Bridge", "highway": highway}
    document["network"]["file"].write_text(
        osm(*zip(WAYS, tags, strict=True), nodes=NODES)
    )
    changes = straight.dotted(TIGHT | {"simulation__incidents": [JAM]})
    scenario = scenarios.load(document, changes)
    outcome = sim.simulate(quick(scenario.problem), scenario.conditions, 1)
    scenarios.report(scenario, outcome, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Driving causes 100% of the lateness, or 6 late minutes a day" in page
    assert "from each km of road" in page and "An incident" in page
    assert ("Mill Bridge, with 6 minutes" in page) == is_named
    assert ("Mill Bridge" in page) == is_named
