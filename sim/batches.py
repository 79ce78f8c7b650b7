"""Running many days in batches, in this process and in others that help it."""

import tempfile
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from planner.budget import thread_count
from sim.one_day import replay
from sim.processes import Pool
from sim.replay.conditions import Conditions
from sim.replay.script import Script
from sim.results.ledger import Bookkeeper
from sim.results.tally import LOGGED_DAYS, Tally
from sim.sharing import share, shared

# Sums are formed batch by batch, so that no rounding depends on the workers.
_BATCH = 10  # days
_WORTH_WORKERS = 3.0  # seconds of work, below which starting processes does not pay


def run_days(
    keeper: Bookkeeper,
    seed: int,
    days: range,
    threads: int | None,
) -> Iterator[Tally]:
    """The batches in order. The first days show whether helpers are worth starting."""
    batches = [days[start : start + _BATCH] for start in range(0, len(days), _BATCH)]
    helpers = min(thread_count(threads), len(batches)) - 1
    known = dict[int, Tally]()
    if helpers:
        # The very first may be slow only for what it loads.
        for day in days[:2]:
            began = time.perf_counter()
            known[day] = _measure(keeper, seed, day)
            seconds = time.perf_counter() - began
        if seconds * len(days) > _WORTH_WORKERS:
            return _with_helpers(keeper, seed, batches, helpers, known)
    return (_run(keeper, seed, batch, known) for batch in batches)


def _with_helpers(
    keeper: Bookkeeper,
    seed: int,
    batches: Sequence[range],
    count: int,
    known: Mapping[int, Tally],
) -> Iterator[Tally]:
    """This process works on while the others start up, and keeps each a batch ahead."""
    # A helper needs the matrices, which it maps from a file, and not the map.
    script = keeper.script
    travel = script.problem.travel
    conditions = script.conditions
    if not conditions.has_own_code:  # which may ask where a leg runs
        conditions = conditions.without_map(travel)
        travel = travel.without_map()
    plan = replace(script.plan, problem=replace(script.problem, travel=travel))
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        closing(Pool(count)) as pool,
    ):
        path = Path(folder)
        share((plan, conditions.effect), path)
        waiting = deque(batches)
        begun = deque[Future[Tally]]()
        while waiting:
            own_batch = waiting.popleft()
            own = Future[Tally]()
            running = sum(not future.done() for future in begun)
            begun.append(own)
            for _ in range(min(2 * count, len(waiting)) - running):
                batch = waiting.popleft()
                begun.append(
                    pool.submit(
                        _help, path, replace(conditions, effect=None), seed, batch
                    )
                )
            own.set_result(_run(keeper, seed, own_batch, known))
            while begun and (begun[0].done() or not waiting):
                yield begun.popleft().result()


_helping: dict[Path, Bookkeeper] = {}


def _help(path: Path, conditions: Conditions, seed: int, batch: range) -> Tally:
    if path not in _helping:
        plan, effect = shared(path)
        _helping[path] = Bookkeeper(Script(plan, replace(conditions, effect=effect)))
    return _run(_helping[path], seed, batch, {})


def _run(
    keeper: Bookkeeper,
    seed: int,
    days: range,
    known: Mapping[int, Tally],
) -> Tally:
    return Tally.of_all(known.get(day) or _measure(keeper, seed, day) for day in days)


def _measure(keeper: Bookkeeper, seed: int, day: int) -> Tally:
    script = keeper.script
    # With a user's own code, running a day again is what shows that it repeats.
    is_logged = (
        day < LOGGED_DAYS
        and script.dispatcher != "none"
        and not script.conditions.has_own_code
    )
    replayed = replay(script, seed, day, is_logged)
    tally = Tally.of(keeper, keeper.simulated(replayed))
    if replayed.log is not None:
        tally.logs[day] = replayed.log
    return tally
