"""Many days, spread over the cores."""

import functools
import math
import operator
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from network.basics.arrays import Floats
from network.basics.errors import refuse, suggest
from network.basics.notes import note
from planner import Plan, check
from planner.budget import Progress, thread_count
from planner.model.checker import Tight, malformed
from planner.model.plan import is_from_older_times
from sim.one_day import replay
from sim.replay.conditions import Conditions
from sim.replay.script import Script
from sim.results.intervals import Moments
from sim.results.measures import METRICS, Gauge
from sim.results.outcome import Outcome

MOST_REPLICATIONS = 100_000

_BATCH = 10  # days; sums are formed batch by batch, so that no rounding depends on the workers
_WORTH_WORKERS = 6.0  # seconds of work, below which starting processes does not pay
_LEAST_FOR_PRECISION = 30

_Batch = tuple[Floats, Sequence[Moments]]


def simulate(
    plan: Plan,
    conditions: Conditions | None = None,
    replications: int = 200,
    seed: int = 0,
    *,
    precision: Mapping[str, float] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    as_is: bool = False,
) -> Outcome:
    """Replay a plan on `replications` random days. The same seed gives any plan the same days.

    With a `precision` such as `{"on_time_share": 0.002}`, days are added until each named
    metric's interval reaches no further than that from its mean, or there are 100,000.
    A plan that breaks a rule is refused, unless it is to be replayed `as_is`.
    """
    precision = precision or {}
    broken = check(plan)
    if broken and not as_is and is_merely_tight(plan, broken):
        note(
            "The plan was made on the travel times of an earlier release. On today's it is too "
            f"tight in {len(broken):,} places, such as {broken[0]}. It is replayed as it is."
        )
        as_is = True
    faults = [f"the plan breaks a rule: {f}" for f in (malformed(plan) if as_is else broken)]
    refuse([*_faults(replications, precision), *faults])
    gauge, workers = Gauge(Script(plan, conditions or Conditions())), thread_count(threads)
    days, moments, done = list[Floats](), list[Moments](), 0
    goal = max(replications, _LEAST_FOR_PRECISION) if precision else replications
    while done < goal:
        for rows, sums in _batches(gauge, seed, range(done, goal), workers):
            moments = list(map(operator.add, moments, sums) if days else sums)
            days.append(rows)
            done += len(rows)
            if progress:
                progress(done / goal)
        goal = _days_needed(np.concatenate(days), precision)
    return Outcome(gauge, seed, np.concatenate(days), moments, broken)


def is_merely_tight(plan: Plan, faults: Sequence[str]) -> bool:
    """Whether corrections to the travel times, since the plan was made, can explain its faults."""
    return is_from_older_times(plan) and all(isinstance(fault, Tight) for fault in faults)


def _faults(replications: int, precision: Mapping[str, float]) -> Iterator[str]:
    if not 1 <= replications <= MOST_REPLICATIONS:
        yield f"replications must be from 1 to {MOST_REPLICATIONS:,}, not {replications:,}"
    for metric, width in precision.items():
        if metric not in METRICS:
            yield f"precision: unknown metric {metric}. {suggest(metric, METRICS)}"
        elif not width > 0:
            yield f"precision: {metric} must be above 0"


def _days_needed(days: Floats, precision: Mapping[str, float]) -> int:
    if not precision:
        return len(days)
    found = Moments.of(days).interval()
    halves = dict(zip(METRICS, np.nan_to_num(found.high - found.mean), strict=True))
    ratio = max(halves[metric] / width for metric, width in precision.items())
    wanted = len(days) * min(1.05 * ratio, 10) ** 2 if ratio > 1 else len(days)
    return min(math.ceil(wanted), MOST_REPLICATIONS)


def _batches(gauge: Gauge, seed: int, days: range, workers: int) -> Iterator[_Batch]:
    batches = [days[start : start + _BATCH] for start in range(0, len(days), _BATCH)]
    for index, batch in enumerate(batches):
        began = time.perf_counter()
        yield _run(gauge, seed, batch)
        took, rest = time.perf_counter() - began, batches[index + 1 :]
        if workers > 1 and len(rest) > 1 and took * len(rest) > _WORTH_WORKERS:
            yield from _in_parallel(gauge.script, seed, rest, workers, took)
            return


def _in_parallel(
    script: Script, seed: int, batches: Sequence[range], workers: int, took: float
) -> Iterator[_Batch]:
    from joblib import Parallel, delayed

    # A worker needs the matrices, not the map, and each job should outlast sending them.
    problem = replace(script.problem, travel=replace(script.problem.travel, roads=None))
    plan = replace(script.plan, problem=problem)
    size = max(1, min(round(3 / took), len(batches) // (2 * workers)))
    size = math.ceil(len(batches) / (workers * math.ceil(len(batches) / (size * workers))))
    jobs = [batches[start : start + size] for start in range(0, len(batches), size)]
    pool = Parallel(workers, return_as="generator", mmap_mode="c")
    for results in pool(delayed(_run_job)(plan, script.conditions, seed, job) for job in jobs):
        yield from results


def _run_job(
    plan: Plan, conditions: Conditions, seed: int, batches: Iterable[range]
) -> list[_Batch]:
    return list(map(functools.partial(_run, Gauge(Script(plan, conditions)), seed), batches))


def _run(gauge: Gauge, seed: int, days: range) -> _Batch:
    measured = [gauge.simulated(replay(gauge.script, seed, day)) for day in days]
    tables = zip(*(day.tables for day in measured), strict=True)
    return np.array([day.metrics for day in measured]), [
        Moments.of(np.array(table)) for table in tables
    ]
