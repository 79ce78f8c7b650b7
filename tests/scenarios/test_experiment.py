"""One day is a period of one day, and a plan is judged in the scenario that it is given with."""

import json
import signal
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from straight import trips

import planner
import scenarios
import sim
from scenarios.experiment import jobs

DATES = ["2026-01-12", "2026-01-13", "2026-01-14"]
SCENARIO = """
network.straight = { kmh = 30 }
requests = { file = "trips.csv", days = "all" }
plan = { iterations = 10, threads = 1 }
simulation = { replications = 5, travel_cv = 0.3 }
[fleet.van]
count = 2
depot = { lat = 47, lon = 9 }
capacity = { seat = 4 }
cost = { per_hour = 60 }
"""


@pytest.fixture
def command(dialaride):
    """Each day has the same ride, with the same id."""
    trips(len(DATES), date=DATES, id="a").to_csv("trips.csv", index=False)
    Path("s.toml").write_text(SCENARIO)
    return lambda line, status=0: dialaride(*line.split(), status=status)


def costs(folder="out"):
    days = pd.read_csv(f"{folder}/days.csv").query("metric == 'cost'")
    return dict(zip(days["day"], days["mean"], strict=True))


def test_a_day_has_luck_of_its_own_whichever_others_are_listed(command):
    command("run s.toml")
    together = costs()
    assert len(set(together.values())) == len(DATES)
    for days in (DATES[1:], DATES[2:], DATES[::-1]):
        said = command(
            f"run s.toml --set requests.days={json.dumps(days).replace(' ', '')}",
        )
        assert f"{len(days)} of the days had been done" in said
        assert costs() == pytest.approx({day: together[day] for day in days})
    command(f"run s.toml --set requests.day={DATES[2]}")
    assert costs() == pytest.approx({DATES[2]: together[DATES[2]]})


def test_a_study_of_one_repeat_is_the_period(command):
    period = scenarios.run_period(scenarios.load_period("s.toml"))
    study = scenarios.study({"base": "s.toml", "days": "all", "repeats": 1}, threads=1)
    assert study.results["mean"].tolist() == pytest.approx(
        period.summary["mean"].tolist(),
        nan_ok=True,
    )


def test_a_lone_job_has_all_threads_and_the_map_and_keeps_its_plan_on_ctrl_c(
    command,
    monkeypatch,
    ctrl_c,
):
    seen = []
    solve = planner.solve

    def interrupted(problem, method, **settings):
        seen.append((settings["threads"], problem.travel.coordinates is not None))
        signals = [signal.SIGINT]
        settings["progress"] = lambda _: signals and signal.raise_signal(signals.pop())
        return solve(problem, method, **settings)

    monkeypatch.setattr(planner, "solve", interrupted)
    line = f'plan s.toml --time 600 --threads 2 --set requests.days=["{DATES[0]}"]'
    command(line)
    plan = json.loads(Path(f"out/days/{DATES[0]}/plan.json").read_text())
    assert plan["details"]["interrupted"]
    assert len(plan["routes"]) == 1
    command(line)  # and it does not pass for the finished search
    assert seen == [(2, True)] * 2


def test_a_plan_is_replayed_in_the_scenario_that_it_is_given_with(command):
    still = {"requests.day": DATES[0], "simulation.travel_cv": 0}
    padded = scenarios.load(
        "s.toml",
        still | {"network.congestion": 3, "fleet.van.cost.per_hour": 1},
    )
    plan = planner.solve(padded.problem, iterations=10)
    planner.write_plan(plan, "padded.json")
    real = scenarios.load("s.toml", still)
    found = scenarios.compare(real, {"object": plan, "file": "padded.json"})
    as_object, as_file = found.outcomes.values()
    pd.testing.assert_frame_equal(as_object.summary, as_file.summary)
    assert as_object.plan.cost == pytest.approx(60 * plan.cost)


def test_one_days_output_serves_that_day_alone(command):
    command(f"plan s.toml --set requests.day={DATES[1]} --out tuesday")
    command("plan s.toml --start tuesday --keep 5")
    assert [path.parent.name for path in Path("out").rglob("changes.csv")] == [DATES[1]]
    assert f"Failed: {DATES[0]}" in command(
        "simulate s.toml tuesday --out other",
        status=2,
    )
    assert list(costs("other")) == [DATES[1]]
    assert f"is the plan of {DATES[1]}" in command(
        f"check s.toml tuesday --set requests.day={DATES[0]}",
        status=2,
    )


def test_a_broken_rule_ends_one_day_and_many_alike(command):
    command("plan s.toml --out made")
    for days in ("", f"--set requests.day={DATES[0]}"):
        line = f"simulate s.toml made {days} --set fleet.van.capacity.seat=0"
        assert "over capacity" in command(line, status=1)
        assert "over capacity" in command(f"{line} --as-is")


def test_a_precision_gives_all_plans_of_a_period_as_many_days(command):
    schedule = pd.DataFrame(
        {"date": DATES, "id": "a", "vehicle": "van-1", "pickup_time": "09:29"},
    )
    period = scenarios.load_period(
        "s.toml",
        {
            "simulation.precision": {"on_time_share": 0.1},
            "simulation.late_pullout": {"probability": 0.5, "minutes": 4},
        },
    )
    theirs, ours = scenarios.compare_period(period, schedule).outcomes.values()
    lengths = [
        [len(day.replayed.days) for day in side.results] for side in (theirs, ours)
    ]
    assert lengths[0] == lengths[1]
    assert min(lengths[0]) > 30


def test_a_key_never_rests_on_a_function(command):
    scenario = scenarios.load("s.toml")
    plan = planner.solve(scenario.problem, iterations=10)

    class Dispatcher:
        def __call__(self, desk):
            sim.reassign(desk)

        def __repr__(self):
            return "always the same"

    def key(**changes):
        return jobs.Replay(
            replace(scenario, conditions=replace(scenario.conditions, **changes)),
            plan,
        ).key

    assert key(dispatch=Dispatcher()) != key(dispatch=Dispatcher())
    assert key(travel_noise=sim.Empirical([1, 2])) == key(
        travel_noise=sim.Empirical([2, 1]),
    )
    assert key(travel_noise=sim.Empirical([1, 2])) != key(
        travel_noise=sim.Empirical([1, 3]),
    )


def test_requests_with_no_rider_are_apart_though_their_ids_come_again(command):
    command("run s.toml")
    assert pd.read_csv("out/riders.csv")["requests"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("column", ["Trip Date", None])
def test_a_manifest_is_of_its_own_day(command, column):
    table = trips(3, id="a", pickup_time=[f"{date} 09:00" for date in DATES])
    if column:
        table = table.assign(
            pickup_time="09:00",
            **{column: ["1/12/2026", "1/13/2026", "1/14/2026"]},
        )
    table.to_csv("trips.csv", index=False)
    command("plan s.toml --out made")
    command(f"simulate s.toml made/days/{DATES[1]}/manifest.csv", status=2)
    assert list(costs()) == [DATES[1]]


def test_a_promise_that_cannot_be_kept_is_named_on_any_day(command):
    command("plan s.toml --out made")
    trips(3, date=DATES, id="a", pickup_time=["09:00", "11:00", "09:00"]).to_csv(
        "trips.csv",
        index=False,
    )
    said = command("run s.toml --start made --keep 5")
    assert "1 ride moved in time" in said
    for told in (said, Path("out/report.html").read_text(encoding="utf-8")):
        assert f"On {DATES[1]}: The promise to a is not kept" in told


def test_a_plan_in_another_days_folder_is_refused(command):
    command("plan s.toml")
    Path(f"out/days/{DATES[0]}/plan.json").replace(f"out/days/{DATES[1]}/plan.json")
    assert f"is the plan of {DATES[0]}" in command(
        f"check s.toml out --set requests.day={DATES[1]}",
        status=2,
    )


def test_a_verdict_that_a_worker_found_holds_with_the_names(command):
    trips(3, date=DATES, id="a", rider="Ann").to_csv("trips.csv", index=False)
    command("plan s.toml --reliability 0.5 --out made")
    command(f"simulate s.toml made --set requests.day={DATES[1]}")
    assert "on time is reached" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_bug_in_a_job_is_no_bad_input(command, monkeypatch):
    monkeypatch.setattr(jobs.Search, "run", lambda job, progress: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("plan s.toml")
