"""Whatever is compared is paid, driven and measured by the same rules."""

import shutil

import pandas as pd
import pytest

import planner
import scenarios
from network.basics.clock import format_clock
from scenarios.experiment import jobs
from scenarios.outputs.pages import comparison as verdicts


@pytest.fixture
def sample(dialaride, tmp_path):
    dialaride("init", "sample", "--operator", "--requests", 30)
    return tmp_path / "sample"


@pytest.mark.parametrize("paid", ["route", "shift", "roster"])
def test_a_plan_and_its_own_export_cost_the_same(sample, paid):
    changes = {
        "fleet.van.cost.paid": paid,
        "network.congestion": {"00:00": 1.2, "08:00": 1.9, "10:00": 1.4},
        "simulation.replications": 5,
    }
    scenario = scenarios.load(sample / "scenario.toml", changes)
    plan = planner.solve(scenario.problem, iterations=300)
    manifest = scenarios.manifest(plan)
    stops = manifest[manifest["kind"].isin(["pickup", "dropoff", "break"])]
    plans = {"plan": plan, "with pull-outs": manifest, "without": stops}
    table = scenarios.compare(scenario, plans).table
    costs = table["mean"][table["metric"] == "cost"]
    assert costs.tolist() == pytest.approx([costs.iloc[0]] * 3, rel=1e-3)


def test_with_a_roster_the_saving_is_given_under_each_rule(sample):
    changes = {"plan.iterations": 300, "simulation.replications": 5}
    scenario = scenarios.load(sample / "scenario.toml", changes)
    comparison = scenarios.compare(scenario, sample / "schedule.csv", cheapest=True)
    theirs, ours = comparison.outcomes.values()
    said = " ".join(verdicts.about_pay(comparison.compared))
    assert "unneeded hours go unpaid" in said
    assert "If all rostered hours are paid" in said
    for route in theirs.plan.routes:
        if route.vehicle not in {other.vehicle for other in ours.plan.routes}:
            assert route.vehicle in said
    for paid in ("route", "shift", "roster"):
        repaid = scenarios.load(
            sample / "scenario.toml",
            changes | {"fleet.van.cost.paid": paid},
        )
        again = scenarios.compare(repaid, [sample / "schedule.csv"] * 2)
        outcome, _ = again.outcomes.values()
        assert theirs.costs_by_pay[paid].tolist() == pytest.approx(
            outcome.days["cost"].tolist(),
        )


def test_the_manifest_shows_the_promised_window(village):
    changes = {"service.promise": [-10, 20], "service.pickup_window": [-15, 15]}
    scenario = scenarios.load(village / "scenario.toml", changes)
    pickup = scenario.problem.by_id["007"].pickup
    assert (pickup.earliest, pickup.latest) == (470, 500)
    plan = planner.solve(scenario.problem, iterations=100)
    stops = scenarios.manifest(plan, scenario.conditions)
    (row,) = stops.query("request == '007' and kind == 'pickup'").itertuples()
    opens = max(row.exact_time - 10, 470)
    assert row.promised == f"{format_clock(opens)}-{format_clock(row.exact_time + 20)}"


def test_every_setting_of_the_replay_changes_a_studys_key(village):
    scenario = scenarios.load(village / "scenario.toml")
    others = {
        "service.negotiation": 10,
        "service.promise": [-5, 5],
        "service.grace": 5,
        "simulation.early_dropoff": True,
        "simulation.replications": 7,
        "fleet.bus.cost.paid": "shift",
    }
    variants = [scenario]
    for key, value in others.items():
        variants.append(scenarios.load(village / "scenario.toml", {key: value}))
    keys = {
        jobs.Replay(each, planner.Plan(each.problem, [])).key for each in variants * 2
    }
    assert len(keys) == len(variants)


@pytest.fixture
def case(shared, tmp_path, dialaride):
    """Runs a command in a copy of one of the shared cases."""

    def run(name, *arguments):
        shutil.copytree(shared / "cases/day" / name, tmp_path, dirs_exist_ok=True)
        return " ".join(dialaride(*arguments).split())

    return run


def mean_of(metric, file="out/summary.csv"):
    table = pd.read_csv(file)
    return table["mean"][table["metric"] == metric].tolist()


def test_a_comparison_warns_of_different_riders(case):
    said = case("compare-hides-declined", "compare", "scenario.toml", "schedule.csv")
    assert "carries 2 rides a day, and your schedule 3" in said


@pytest.mark.slow
def test_rides_that_are_handed_on_cancel_too(case):
    case("unserved-never-cancel", "compare", "scenario.toml", "schedule.csv")
    theirs, ours = mean_of("cost", "out/comparison.csv")
    assert abs(theirs - ours) < 0.05


def test_a_verdict_is_not_printed_under_other_conditions(case, dialaride):
    assert "is reached" in case(
        "reached-is-stale",
        "plan",
        "scenario.toml",
        "--reliability",
        0.95,
        "--iterations",
        200,
    )
    arguments = ["scenario.toml", "out/plan.json", "--set", "simulation.slowdown=1.6"]
    assert "is reached" not in dialaride("simulate", *arguments, "--out", "slow")


def test_a_study_sees_negotiation(case):
    case("study-ignores-negotiation", "study", "study.toml", "--threads", 1)
    assert mean_of("cost", "out/results.csv") == pytest.approx([21.0, 154.3], abs=0.05)


def test_fewest_goes_by_the_busiest_day(case):
    said = case("fewest-capped-by-first-day", "study", "study.toml", "--threads", 1)
    assert "It takes 3" in said


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
@pytest.mark.parametrize(
    ("name", "metric", "right"),
    [
        ("declined-outward-crashes-optimise", "served", 1),
        ("outward-accepted-past-own-return", "late_minutes", 0),
        ("booking-erases-the-break", "missed_breaks", 0),
        ("idle-van-refuses-after-break-window", "served", 2),
        ("garage-time-counts-as-revenue", "revenue_hours", 1 / 3),
    ],
)
def test_the_dispatchers_get_the_small_cases_right(case, dispatch, name, metric, right):
    case(
        name,
        "run",
        "scenario.toml",
        "--set",
        f"simulation.dispatch={dispatch}",
        "--iterations",
        100,
    )
    assert mean_of(metric) == [pytest.approx(right, abs=0.005)]


def test_a_promise_in_the_way_is_named(case):
    said = case(
        "raise-priority-against-a-promise",
        "plan",
        "scenario.toml",
        "--start",
        "earlier.csv",
        "--keep",
        0,
        "--iterations",
        100,
    )
    assert "promised" in said
    assert "raise its priority" not in said.lower()


def test_a_ride_between_two_shifts_is_said_to_be(case):
    said = case(
        "between-shifts-wrong-reason",
        "plan",
        "scenario.toml",
        "--iterations",
        100,
    )
    assert "falls between two shifts" in said
