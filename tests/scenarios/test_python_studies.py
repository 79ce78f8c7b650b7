"""Studies from a notebook: functions, tables and NumPy's values, and a user's own measures."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import network
import planner
import scenarios
import sim
from network import InputError
from scenarios.questions.study.labels import labels_of
from tests import straight

TABLE = straight.trips(
    3,
    pickup_time=["09:00", "10:00", "11:00"],
    rider=["Ada Quill", "Bo Quill", "Cy Quill"],
    funder=["Shire", "Borough", "Shire"],
)
QUICK = {"plan": {"iterations": 10}, "simulation": {"replications": 4}}


def shire_rides(trips):
    return trips.ride[trips.funder == "Shire"].mean()


def mine(desk):
    sim.reassign(desk)


@pytest.fixture(scope="module")
def scenario():
    return straight.load(TABLE, written=QUICK)


@pytest.fixture(scope="module")
def plan(scenario):
    return planner.solve(scenario.problem, iterations=10, threads=1)


def study(base, vary, out=None, measures=None, **keys):
    design = {"base": base, "vary": vary, **keys}
    return scenarios.study(design, out, measures=measures, threads=np.int64(1))


def test_a_measure_is_a_further_row_and_no_name_is_kept(scenario, plan, tmp_path):
    base = scenario.change({"simulation.no_show": 0})
    vary = {"simulation.slowdown": np.linspace(1, 1.5, 2)}
    found = study(base, vary, tmp_path, {"shire": shire_rides}, replay=plan)
    direct = sim.simulate(plan, base.conditions, 4).estimate(shire_rides)
    row = found.results.query("metric == 'shire'").iloc[0]
    assert (row["mean"], row.ci_low, row.ci_high) == pytest.approx(direct)
    assert found.means().shire.tolist() == pytest.approx(
        np.multiply([1, 1.5], direct.value)
    )
    gap = found.differences.query("metric == 'shire'").iloc[1]
    assert gap.ci_high == pytest.approx(direct.ci_high / 2)
    kept = "".join(path.read_text() for path in tmp_path.rglob("*.json"))
    assert "arrays" in kept
    assert not any(word in kept for word in ("Quill", "Shire", "funder"))
    again = study(base, vary, tmp_path, {"shire": shire_rides}, replay=plan)
    assert again.reused == 2
    pd.testing.assert_frame_equal(again.results, found.results)


def test_a_comparison_takes_measures(scenario, plan):
    compared = scenarios.compare(
        scenario, [plan, plan], measures={"shire": shire_rides}
    )
    rows = compared.table.query("metric == 'shire'")
    trips = compared.outcomes["plan 1"].trips
    assert rows["mean"].tolist() == pytest.approx([shire_rides(trips)] * 2)
    assert rows.difference_ci_high.tolist() == [0, 0]


def test_an_option_with_a_function_is_never_kept_but_its_plan_is(scenario, tmp_path):
    vary = {"simulation.dispatch": ["reassign", mine]}
    study(scenario, vary, tmp_path, repeats=1)
    again = study(scenario, vary, tmp_path, repeats=1)
    assert again.means()["simulation.dispatch"].tolist() == ["reassign", "mine"]
    repeats = [case.repeats[0] for case in again.cases]
    assert [repeat.replay.reused for repeat in repeats] == [True, False]
    assert [repeat.search.reused for repeat in repeats] == [True, True]
    assert len(list((tmp_path / "variants").iterdir())) == 2  # with the base
    scenarios.report(again.base, again, tmp_path / "report.html")
    assert "dispatcher mine" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_outcome_has_the_names_and_the_very_figures_of_the_study():
    def moody(desk):
        for request in desk.waiting:
            if moods.random() < 0.5 or not desk.assign(request):
                desk.decline(request)

    moods = random.Random(0)
    base = straight.load(TABLE.assign(booked_at="08:00"), written=QUICK)
    found = study(base, {"simulation.dispatch": ["reassign", moody]}, repeats=1)
    for _, row in found.means().iterrows():
        outcome = found.outcome(row)
        assert outcome.summary["mean"]["cost"] == row.cost
        assert outcome.trips.rider[0] == "Ada Quill"
        assert outcome.plan.problem.travel.coordinates is not None
    for way in ("moody", {"simulation.dispatch": moody}, "dispatcher moody"):
        assert found.outcome(way) is found.outcome(moody)
    with pytest.raises(InputError, match="Did you mean"):
        found.outcome("simulation.dispatch = moddy")


def test_tables_are_varied_and_an_outcome_is_of_one_day_and_repeat():
    table = TABLE.assign(date=["2025-03-03", "2025-03-04", "2025-03-04"])
    later = table.assign(pickup_time="14:00")
    found = study(
        straight.source(table, written=QUICK),
        {"requests.file": [table, later]},
        measures={"count": lambda trips: len(trips) / trips.replication.nunique()},
        days="all",
        repeats=np.int64(2),
    )
    assert found.means()["requests.file"].tolist() == ["table 1", "table 2"]
    assert found.means()["count"].tolist() == [1.5, 1.5]
    trips = found.outcome(later, day="2025-03-04", repeat=1).trips
    stamped = found.outcome(later, day=pd.Timestamp("2025-03-04"), repeat=1)
    assert stamped.trips.equals(trips)
    assert set(trips.request) == {"r1", "r2"}
    assert trips.pickup.min() >= 14 * 60
    with pytest.raises(InputError, match="2 repeats"):
        found.outcome("table 2", day="2025-03-04")


def test_maps_are_varied(town):
    source = {
        "network": town,
        "requests": scenarios.generate_requests(town, 2),
        "fleet": {"taxi": {"count": 2, "capacity": {"seat": 4, "wheelchair": 1}}},
    }
    vary = {"network.file": [town, network.town()]}
    found = study(scenarios.load(source | QUICK), vary, repeats=1)
    assert found.means()["network.file"].tolist() == ["map 1", "map 2"]
    assert found.outcome(town).plan.problem.travel.roads is not None


def test_no_two_functions_share_a_label():
    values = [None, "mine", mine, lambda desk: None, lambda desk: None]
    assert labels_of(values) == ["none", "mine", "mine (3)", "function 4", "function 5"]


def test_a_function_that_raises_gives_its_own_traceback(scenario, plan):
    def broken(trips):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as raised:
        study(scenario, {"simulation.seed": [1]}, None, {"own": broken}, replay=plan)
    assert raised.traceback[-1].name == "broken"


def test_a_base_that_was_altered_by_hand_is_refused(scenario):
    altered = replace(scenario, conditions=sim.Conditions())
    with pytest.raises(InputError, match="change"):
        study(altered, {"fleet.van.count": [1, 2]})


def test_a_scenario_takes_numpys_values_and_functions():
    written = {"service": {"pickup_window": np.array([-5, 10])}}
    scenario = straight.load(
        TABLE,
        written=written,
        network__congestion=np.float64(2),
        simulation__seed=np.int64(3),
        simulation__no_show=np.float32(0.1),
        simulation__early_dropoff=np.True_,
        simulation__idle=np.str_("depot"),
        simulation__delay=mine,
    )
    pickup = scenario.problem.requests[0].pickup
    assert (pickup.earliest, pickup.latest) == (535, 550)
    assert scenario.problem.travel.congestion.at(540) == 2
    assert scenario.conditions.no_show == 0.1
    assert scenario.conditions.delay is mine
    with pytest.raises(InputError, match="only Python"):
        scenario.change({"simulation.delay": "rain"})


def test_a_replay_takes_numpys_counts_and_seeds(scenario, plan):
    days, seed, threads = np.array([3, 7, 1])
    found = sim.simulate(plan, scenario.conditions, days, seed, threads=threads)
    assert found.days.equals(sim.simulate(plan, scenario.conditions, 3, 7).days)
