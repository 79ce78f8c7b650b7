"""The replay's speed, planning for reliability, and calibration."""

import math
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import simpy

import network
import planner
import scenarios
import sim
from benchmarks.harness import Bench, show, timed
from network.basics.geodesy import distance
from scenarios import figures
from scenarios.starters.starter import write_starter
from sim.one_day import replay
from sim.reliability.array_replay import Rehearsal
from sim.replay.draws import fair_days
from sim.replay.script import Script
from sim.results.ledger import Bookkeeper

_TARGET = 0.95
_JUDGING_DAYS = 1000
_JUDGING_SEED = 12345
_DAYS = ("heidelberg", "case study")
_SEEDS = range(1, 9)
_PADDINGS = (1.0, 1.14, 1.28)


def _bare(processes: int, timeouts: int) -> None:
    def tick(env: simpy.Environment, minutes: float) -> Iterator[simpy.Timeout]:
        for _ in range(timeouts // processes):
            yield env.timeout(minutes)

    env = simpy.Environment()
    for number in range(processes):
        env.process(tick(env, 1 + number / processes))
    env.run()


def replay_speed(bench: Bench) -> None:
    scenario = bench.example("heidelberg-1200")
    plan = planner.solve(scenario.problem, time_limit=3)
    conditions = scenario.conditions
    keeper = Bookkeeper(Script(plan, conditions))
    # SimPy numbers every event. Each process has two that are no timeouts.
    timeouts = next(replay(keeper.script, 0, 0).env._eid) - 2 * len(plan.routes)
    ours = min(
        timed(lambda: keeper.simulated(replay(keeper.script, 0, 0)))[1]
        for _ in range(20)
    )
    bare = min(timed(_bare, len(plan.routes), timeouts)[1] for _ in range(20))
    show(
        "one day, measured",
        (
            f"{1e3 * ours:.1f} ms; {ours / bare:.1f} times the "
            f"{1e3 * bare:.1f} ms of {timeouts} bare timeouts"
        ),
    )
    rough = replace(
        conditions,
        dispatch="reassign",
        breakdown=sim.Mishap(0.02, 45),
        overrun=sim.Mishap(0.1, 20),
    )
    sim.simulate(plan, rough, 1)
    show(
        "a dispatched day",
        f"{timed(sim.simulate, plan, rough, 5, threads=1)[1] / 5:.2f} s",
    )
    times = [
        [timed(sim.simulate, plan, conditions, 600, threads=n)[1] for n in (1, 2)]
        for _ in range(8)
    ]
    show(
        "600 days, on 1 and 2 cores",
        [f"{a:.1f} s / {b:.1f} s = {a / b:.2f}" for a, b in times],
    )
    show("over all eight", f"{sum(a for a, _ in times) / sum(b for _, b in times):.2f}")
    peaks = []
    for days in (20, 80):
        tracemalloc.start()
        sim.simulate(plan, conditions, days, threads=1)
        peaks.append(f"{days} days: {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
        tracemalloc.stop()
    show("peak memory", peaks)


def _judged(scenario: scenarios.Scenario, plan: planner.Plan) -> dict[str, Any]:
    """On days that no plan has seen, and that are a typical mix of slow and fast ones."""
    days = fair_days(_JUDGING_SEED, _JUDGING_DAYS)
    found = Rehearsal(scenario.problem, scenario.conditions, _JUDGING_SEED, days).of(
        plan,
    )
    return {name: values.mean() for name, values in found._asdict().items()} | {
        "unserved": len(plan.unserved),
    }


def case_study(bench: Bench) -> Path:
    """The scenario of docs/case-study.md."""
    if not (path := bench.out / "case-study/scenario.toml").exists():
        write_starter(path.parent, bench.data / "osm/heidelberg.osm.pbf", None, 200, 0)
    return path


def _protected(
    bench: Bench,
    name: str,
    padding: float | None,
    seconds: float,
    threads: int,
    seed: int,
) -> dict[str, Any]:
    """A plan for all travel times multiplied by `padding`, or with None a reliable one."""
    if name == "heidelberg":
        scenario = bench.example(name)
    else:
        scenario = scenarios.load(case_study(bench), {"fleet.van.count": 6})
    problem = scenario.problem
    usual = scenario.problem.travel.congestion
    limits: dict[str, Any] = {"time_limit": seconds, "threads": threads, "seed": seed}
    if padding is None:
        plan = sim.plan_reliably(problem, scenario.conditions, _TARGET, **limits).plan
    else:
        padded = replace(
            usual,
            factors=tuple(padding * factor for factor in usual.factors),
        )
        slower = replace(problem, travel=replace(problem.travel, congestion=padded))
        plan = replace(planner.solve(slower, **limits), problem=problem)
    return {
        "day": name,
        "padding": padding,
        "threads": threads,
        **_judged(scenario, plan),
    }


def _spread(table: pd.DataFrame) -> pd.DataFrame:
    measures = ["cost", "on_time_share", "ride_over_limit_share"]
    return table.groupby(["day", "threads"])[measures].agg(["min", "mean", "max"])


def reliability(bench: Bench) -> None:
    """All plans get 10 s on two threads, and are judged on the same days."""
    for name in _DAYS:
        ours = bench.save(
            f"reliability-{name}",
            (_protected(bench, name, None, 10, 2, s) for s in _SEEDS),
        )
        rows = (
            _protected(bench, name, p, 10, 2, seed)
            for p in _PADDINGS
            for seed in _SEEDS[:3]
        )
        padded = (
            bench.save(f"padding-{name}", rows)
            .groupby("padding")[["cost", "on_time_share"]]
            .mean()
        )
        # The best padding is the one that just reaches the target, between two that were run.
        needed = np.interp(
            _TARGET,
            padded["on_time_share"],
            padded["cost"],
            right=math.nan,
        )
        share = (ours["cost"].mean() - padded["cost"][1.0]) / (
            needed - padded["cost"][1.0]
        )
        show(
            f"{name}: our extra cost is {share:.0%} of the best padding's, {needed:.0f}",
            _spread(ours),
        )
        show("padded", padded)


def reliability_on_one_thread(bench: Bench) -> None:
    case_study(bench)
    rows = bench.each(
        _protected,
        [(bench, name, None, 10, 1, seed) for name in _DAYS for seed in _SEEDS],
    )
    show("10 s on one thread", _spread(bench.save("reliability-one-thread", rows)))


def reliability_at_length(bench: Bench) -> None:
    show(
        "120 s",
        bench.save(
            "reliability-120s",
            (_protected(bench, name, None, 120, 2, 1) for name in _DAYS),
        ),
    )


def study_twice(bench: Bench) -> None:
    """The case study, with two seeds."""
    design = {
        "base": case_study(bench),
        "vary": {"fleet.van.count": [2, 4, 6, 8, 10]},
        "variants": {"reliable": {"plan.reliability": _TARGET}},
    }
    costs = []
    for seed in (1, 2):
        found, seconds = timed(
            scenarios.study,
            design,
            changes={"plan.seed": seed, "simulation.seed": seed},
            threads=2,
        )
        scenarios.report(found.base, found, bench.out / f"study-{seed}.html")
        figures.study(found).savefig(bench.out / f"study-{seed}.png", dpi=130)
        bench.save(f"study-{seed}", found.results.to_dict("records"))
        bench.save(f"study-{seed}-differences", found.differences.to_dict("records"))
        cost = found.results.query("metric == 'cost'").set_index(found.keys)[
            ["mean", "ci_low", "ci_high"]
        ]
        costs.append(cost.assign(half=100 * (cost["ci_high"] / cost["mean"] - 1)))
        show(f"seed {seed}, in {seconds:.0f} s", costs[-1])
    overlap = (costs[0]["ci_low"] <= costs[1]["ci_high"]) & (
        costs[1]["ci_low"] <= costs[0]["ci_high"]
    )
    show("intervals that overlap", f"{overlap.sum()} of {len(overlap)}")


def calibration(bench: Bench) -> None:
    """Each half of the days is predicted from the other."""
    roads = network.load(bench.data / "osm/lowermanhattan.graphml")
    trips = scenarios.read_trips(bench.data / "trips/manhattan-taxi-2016-01.csv")
    odd = trips["departure"].dt.day % 2 == 1
    rows = []
    for name, fitted_on in [("even days", odd), ("odd days", ~odd)]:
        predicted = network.calibrate(roads, trips[fitted_on]).predict(
            trips[~fitted_on],
        )
        seen = predicted["observed"]
        inside = seen.between(predicted["p10"], predicted["p90"])
        ends = trips[~fitted_on].iloc[predicted["row"]]
        km = distance(
            *(ends[[f"{e}_lat", f"{e}_lon"]].to_numpy() for e in ("pickup", "dropoff")),
        )
        quarter = pd.qcut(km, 4, labels=False)
        error = (predicted["p50"] / seen - 1).abs()
        rows.append(
            {
                "predicting": name,
                "trips": (~fitted_on).sum(),
                "sound": len(seen),
                "inside": inside.mean(),
                **{
                    f"quarter {n + 1}": share
                    for n, share in inside.groupby(quarter).mean().items()
                },
                "median error": error.median(),
            },
        )
    show("calibration", bench.save("calibration", rows))
