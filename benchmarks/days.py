"""The replay's speed, planning for reliability, and calibration."""

import math
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
import simpy

import network
import planner
import scenarios
import sim
from benchmarks.harness import Bench, show, timed
from network.basics.geodesy import distance
from sim.one_day import replay
from sim.replay.script import Script
from sim.results.measures import Gauge

_TARGET = 0.95
_JUDGING_DAYS, _JUDGING_SEED = 200, 12345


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
    plan, conditions = planner.solve(scenario.problem, time_limit=3), scenario.conditions
    gauge = Gauge(Script(plan, conditions))
    # SimPy numbers every event. Each process has two that are no timeouts.
    timeouts = next(replay(gauge.script, 0, 0).env._eid) - 2 * len(plan.routes)
    ours = min(timed(lambda: gauge.simulated(replay(gauge.script, 0, 0)))[1] for _ in range(20))
    bare = min(timed(_bare, len(plan.routes), timeouts)[1] for _ in range(20))
    show(
        "one day, measured",
        (
            f"{1e3 * ours:.1f} ms; {ours / bare:.1f} times the "
            f"{1e3 * bare:.1f} ms of {timeouts} bare timeouts"
        ),
    )
    rough = replace(
        conditions, dispatch="reassign", breakdown=sim.Mishap(0.02, 45), overrun=sim.Mishap(0.1, 20)
    )
    sim.simulate(plan, rough, 1)
    show("a dispatched day", f"{timed(sim.simulate, plan, rough, 5, threads=1)[1] / 5:.2f} s")
    show(
        "600 days, on 1 and 2 cores",
        [f"{timed(sim.simulate, plan, conditions, 600, threads=n)[1]:.1f} s" for n in (1, 2)],
    )
    peaks = []
    for days in (20, 80):
        tracemalloc.start()
        sim.simulate(plan, conditions, days, threads=1)
        peaks.append(f"{days} days: {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
        tracemalloc.stop()
    show("peak memory", peaks)


def _judged(scenario: scenarios.Scenario, plan: planner.Plan) -> dict[str, Any]:
    means = sim.simulate(
        plan, scenario.conditions, _JUDGING_DAYS, _JUDGING_SEED, threads=1
    ).summary["mean"]
    return {
        "cost": means["cost"],
        "on_time": means["on_time_share"],
        "unserved": len(plan.unserved),
    }


def _protected(bench: Bench, name: str, padding: float | None, seconds: float) -> dict[str, Any]:
    """A plan for all travel times multiplied by `padding`, or with None a reliable one."""
    scenario = bench.example(name)
    problem, usual = scenario.problem, scenario.problem.travel.congestion
    if padding is None:
        plan = sim.plan_reliably(
            problem, scenario.conditions, _TARGET, time_limit=seconds, threads=1, seed=1
        ).plan
    else:
        padded = replace(usual, factors=tuple(padding * factor for factor in usual.factors))
        slower = replace(problem, travel=replace(problem.travel, congestion=padded))
        plan = replace(
            planner.solve(slower, time_limit=seconds, threads=1, seed=1), problem=problem
        )
    return {"example": name, "padding": padding, **_judged(scenario, plan)}


def reliability(bench: Bench) -> None:
    """All plans get the same time, and are judged on the same days, which none has seen."""
    paddings = (1.08, 1.16, 1.24)
    for name, seconds in [("heidelberg", 30), ("heidelberg-1200", 50)]:
        table = bench.save(
            f"reliability-{name}",
            bench.each(_protected, [(bench, name, p, seconds) for p in (None, 1.0, *paddings)]),
        )
        table["extra"] = table["cost"] - table["cost"][1]
        # The best padding is the one that just reaches the target, between two that were run.
        padded = table.dropna(subset="padding")
        short = padded[padded["on_time"] < _TARGET].iloc[-1]
        enough = padded[padded["on_time"] >= _TARGET].head(1)
        share = math.nan
        if len(enough):
            step = (enough.iloc[0][["extra", "on_time"]] - short[["extra", "on_time"]]).tolist()
            share = table["extra"][0] / (
                short["extra"] + step[0] * (_TARGET - short["on_time"]) / step[1]
            )
        show(f"{name}: our extra cost is {share:.0%} of the best padding's", table)


def calibration(bench: Bench) -> None:
    """Each half of the days is predicted from the other."""
    roads = network.load(bench.data / "osm/lowermanhattan.graphml")
    trips = scenarios.read_trips(bench.data / "trips/manhattan-taxi-2016-01.csv")
    odd, rows = trips["departure"].dt.day % 2 == 1, []
    for name, fitted_on in [("even days", odd), ("odd days", ~odd)]:
        predicted = network.calibrate(roads, trips[fitted_on]).predict(trips[~fitted_on])
        seen = predicted["observed"]
        inside = seen.between(predicted["p10"], predicted["p90"])
        ends = trips[~fitted_on].iloc[predicted["row"]]
        km = distance(*(ends[[f"{e}_lat", f"{e}_lon"]].to_numpy() for e in ("pickup", "dropoff")))
        quarter = pd.qcut(km, 4, labels=False)
        error = (predicted["p50"] / seen - 1).abs()
        rows.append(
            {
                "predicting": name,
                "trips": (~fitted_on).sum(),
                "sound": len(seen),
                "inside": inside.mean(),
                **{
                    f"quarter {n + 1}": share for n, share in inside.groupby(quarter).mean().items()
                },
                "median error": error.median(),
            }
        )
    show("calibration", bench.save("calibration", rows))
