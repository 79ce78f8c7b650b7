"""Many days, spread over the cores."""

import math
import operator
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

import numpy as np

from network.basics.arrays import Floats
from network.basics.errors import refuse, suggest
from network.basics.notes import note
from network.basics.progress import Progress
from planner import Plan, check
from planner.budget import check_threads, thread_count
from planner.model.checker import Tight, malformed
from planner.model.plan import is_from_older_times
from sim.one_day import replay
from sim.replay.conditions import Conditions
from sim.replay.script import Script
from sim.results.intervals import Moments
from sim.results.measures import METRICS, Gauge
from sim.results.outcome import Outcome
from sim.sharing import share, shared

MOST_REPLICATIONS = 100_000

_BATCH = 10  # days; sums are formed batch by batch, so that no rounding depends on the workers
_WORTH_WORKERS = 3.0  # seconds of work, below which starting processes does not pay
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
            f"tight in {len(broken):,} places, such as {broken[0]}. It is replayed as it is.",
        )
        as_is = True
    faults = [
        f"the plan breaks a rule: {f}" for f in (malformed(plan) if as_is else broken)
    ]
    refuse([*_faults(replications, precision), *faults])
    check_threads(threads)
    gauge = Gauge(Script(plan, conditions or Conditions()))
    days = list[Floats]()
    moments = list[Moments]()
    done = 0
    goal = max(replications, _LEAST_FOR_PRECISION) if precision else replications
    while done < goal:
        for rows, sums in _batches(gauge, seed, range(done, goal), threads):
            moments = list(map(operator.add, moments, sums) if days else sums)
            days.append(rows)
            done += len(rows)
            if progress:
                progress(done / goal)
        goal = _days_needed(np.concatenate(days), precision)
    return Outcome(gauge, seed, np.concatenate(days), moments, broken)


def is_merely_tight(plan: Plan, faults: Sequence[str]) -> bool:
    """Whether corrections to the travel times, since the plan was made, can explain its faults."""
    return is_from_older_times(plan) and all(
        isinstance(fault, Tight) for fault in faults
    )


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


def _batches(
    gauge: Gauge,
    seed: int,
    days: range,
    threads: int | None,
) -> Iterator[_Batch]:
    batches = [days[start : start + _BATCH] for start in range(0, len(days), _BATCH)]
    if threads != 1 and len(batches) > 1:
        enough = _WORTH_WORKERS / len(
            days,
        )  # the first day may be slow only for what it loads
        slow = all(
            _seconds(gauge, seed, days[0]) > enough for _ in range(1 + (len(days) > 50))
        )
        if slow and (helpers := min(thread_count(threads), len(batches)) - 1):
            return _with_helpers(gauge, seed, batches, helpers)
    return (_run(gauge, seed, batch) for batch in batches)


def _seconds(gauge: Gauge, seed: int, day: int) -> float:
    began = time.perf_counter()
    replay(gauge.script, seed, day)
    return time.perf_counter() - began


def _with_helpers(
    gauge: Gauge,
    seed: int,
    batches: Sequence[range],
    count: int,
) -> Iterator[_Batch]:
    """This process works on while the others start up, and keeps each of them one batch ahead."""
    from joblib.externals.loky import ProcessPoolExecutor

    # A helper needs the matrices, which it maps from a file, and not the map.
    script = gauge.script
    problem = replace(script.problem, travel=replace(script.problem.travel, roads=None))
    # Its first job loads the plan, since loky takes later growth for a leak, warns and restarts it.
    pool = ProcessPoolExecutor(count)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            path = Path(folder)
            share(replace(script.plan, problem=problem), path)
            waiting = deque(batches)
            begun = deque[Future[_Batch]]()
            while waiting or begun:
                ahead = min(2 * count, len(waiting) - 1) - sum(
                    not future.done() for future in begun
                )
                for _ in range(ahead):
                    begun.append(
                        pool.submit(
                            _help,
                            path,
                            script.conditions,
                            seed,
                            waiting.popleft(),
                        ),
                    )
                if waiting:
                    own = Future[_Batch]()
                    begun.append(own)
                    own.set_result(_run(gauge, seed, waiting.popleft()))
                while begun and (begun[0].done() or not waiting):
                    yield begun.popleft().result()
        finally:
            pool.shutdown(wait=False, kill_workers=True)


_helping: dict[Path, Gauge] = {}


def _help(path: Path, conditions: Conditions, seed: int, batch: range) -> _Batch:
    if path not in _helping:
        _helping[path] = Gauge(Script(shared(path), conditions))
    return _run(_helping[path], seed, batch)


def _run(gauge: Gauge, seed: int, days: range) -> _Batch:
    measured = [gauge.simulated(replay(gauge.script, seed, day)) for day in days]
    tables = zip(*(day.tables for day in measured), strict=True)
    return np.array([day.metrics for day in measured]), [
        Moments.of(np.array(table)) for table in tables
    ]
