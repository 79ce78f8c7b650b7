"""Running variants: each plan and each replay once, and saved as soon as it is done."""

import contextlib
import json
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from network import InputError, TravelTimes
from network.basics.storage import digest, write_text
from planner import Plan, Problem, Stop
from planner.files.plans import PlanFile, to_json
from scenarios.inputs.conditions import build_conditions
from scenarios.inputs.scenario import Export, Scenario, is_benchmark, load, resolve
from scenarios.studies import jobs
from scenarios.studies.design import FORMAT, Variant
from scenarios.studies.workers import Workers

_ATTEMPTS = 2  # a job may have been lost with a worker that another one brought down


_SEED_STEP = 1_000_003  # from one plan of a variant to the next


@dataclass
class Run:
    """One plan of a variant, and what has become of it."""

    variant: Variant
    scenario: Scenario | None = None
    plan_key: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict)
    result: Mapping[str, Any] | None = None
    failure: str | None = None
    reused: bool = False
    borrowed: bool = False  # whether its plan was made for another variant

    def table(self, name: str) -> pd.DataFrame:
        assert self.result is not None
        table = pd.DataFrame(self.result[name])
        return table.astype({column: float for column in table if column != "metric"})


class Runner:
    def __init__(
        self,
        base: Path | Mapping[str, Any],
        changes: Mapping[str, Any],
        folder: Path | None,
    ) -> None:
        self._base = base
        self._changes = changes
        self._folder = folder
        self._plans: dict[str, str] = {}
        self._results: dict[str, Mapping[str, Any]] = {}
        self._problems: dict[str, Scenario] = {}
        self._matrices: dict[str, Any] = {}
        self._attempts: dict[str, int] = {}
        self.inputs: set[Path] = set()
        self.notes: dict[str, None] = {}

    def prepare(
        self,
        variant: Variant,
        days: Sequence[Mapping[str, Any]],
        repeats: int,
    ) -> list[list[Run]]:
        """By day and repeat. Each has seeds of its own, and the same in every variant."""
        by_day = []
        for number, day in enumerate(days):
            run = self._load(variant, day)
            first = number * repeats
            by_day.append([_reseeded(run, first + repeat) for repeat in range(repeats)])
        return by_day

    def _load(self, variant: Variant, day: Mapping[str, Any]) -> Run:
        """Load a variant. One that changes only planning or replay shares its problem with others."""
        changes = {**self._changes, **variant.changes, **day}
        shaping = repr(
            {
                key: value
                for key, value in changes.items()
                if key.partition(".")[0] not in ("plan", "simulation")
            },
        )
        try:
            is_a_benchmark = isinstance(self._base, Path) and is_benchmark(self._base)
            if shaping not in self._problems or is_a_benchmark:
                whole = load(self._base, changes)
                self.notes |= dict.fromkeys(whole.notes)
                scenario = replace(whole, problem=self._portable(whole.problem))
                self._problems[shaping] = scenario
            else:
                settings, _, _ = resolve(self._base, changes)
                conditions = build_conditions(
                    settings.simulation,
                    settings.service,
                )
                scenario = replace(
                    self._problems[shaping],
                    conditions=conditions,
                    planning=settings.plan,
                    simulation=settings.simulation,
                )
        except InputError as error:
            return Run(variant, failure=str(error))
        self.inputs.update(scenario.inputs)
        inputs = {path.name: digest(path) for path in scenario.inputs}
        one_thread = scenario.planning.model_copy(update={"threads": 1})
        scenario = replace(
            scenario,
            planning=one_thread,
            inputs=(),
            notes=(),
            tables={},
            export=Export(),
        )
        return Run(variant, scenario, "", inputs)

    def plan_text(self, run: Run) -> str | None:
        return self._plans.get(run.plan_key) or self._read(
            "plans",
            run.plan_key,
            _parse_plan,
        )

    def lend(self, run: Run, key: str, plan: Plan) -> None:
        """Give a run the plan that was made under another key. It has then to be run again."""
        run.plan_key = digest(run.plan_key, key)
        run.result = None
        run.borrowed = True
        self._save(run.plan_key, run, to_json(plan))

    def _portable(self, problem: Problem) -> Problem:
        """What a worker needs: no map, no addresses and no notes. Equal matrices are held once."""
        travel = problem.travel
        key = digest(travel.minutes, travel.km)
        minutes, km = self._matrices.setdefault(
            key,
            (travel.minutes, travel.km),
        )
        requests = [
            replace(
                request,
                notes={},
                pickup=_bare(request.pickup),
                dropoff=_bare(request.dropoff),
            )
            for request in problem.requests
        ]
        bare_travel = TravelTimes(minutes, km, (), travel.congestion)
        return replace(
            problem,
            requests=requests,
            travel=bare_travel,
            name="",
        )

    def run(self, runs: Sequence[Run], pool: Workers, tick: Callable[[], None]) -> None:
        """Give every run a result or a failure."""
        ready = deque(run for run in runs if not run.failure)
        waiting: dict[str, list[Run]] = {}  # by the key of the job under way
        under_way: dict[Future[Any], tuple[str, Run]] = {}
        attempts = self._attempts
        while ready or under_way:
            while ready and len(under_way) < pool.width:
                run = ready.popleft()
                key, job = self._next_job(run, computed=attempts)
                if job is None:
                    tick()
                elif key in waiting:
                    waiting[key].append(run)
                else:
                    waiting[key] = [run]
                    attempts[key] = attempts.get(key, 0) + 1
                    under_way[pool.submit(*job)] = key, run
            for future in pool.finished(under_way):
                key, run = under_way.pop(future)
                error = future.exception()
                followers = waiting.pop(key)
                if isinstance(error, KeyboardInterrupt):
                    raise error
                if error is None:
                    self._save(key, run, future.result())
                elif isinstance(error, InputError) or attempts[key] >= _ATTEMPTS:
                    for follower in followers:
                        if isinstance(error, InputError):
                            follower.failure = str(error)
                        else:
                            follower.failure = repr(error)
                ready.extendleft(reversed(followers))

    def _next_job(
        self,
        run: Run,
        computed: Collection[str],
    ) -> tuple[str, tuple[Any, ...] | None]:
        assert run.scenario is not None
        key = jobs.result_key(run.scenario, run.plan_key)
        if not run.result:
            run.result = self._results.get(key) or self._read(
                "variants",
                key,
                _parse_result,
            )
        if run.result or run.failure:
            run.reused = key not in computed
            return key, None
        if plan := self.plan_text(run):
            return key, (jobs.replay_job, run.scenario, plan)
        return run.plan_key, (jobs.plan_job, run.scenario)

    def _read(self, subfolder: str, key: str, parse: Callable[[str], Any]) -> Any:
        """What was saved under a key; None if that is missing or damaged."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            if self._folder:
                path = self._folder / subfolder / f"{key}.json"
                return parse(
                    path.read_text(encoding="utf-8"),
                )
        return None

    def _save(self, key: str, run: Run, made: Any) -> None:
        assert run.scenario is not None
        if key == run.plan_key:
            subfolder = "plans"
            self._plans[key] = made
        else:
            seeds = {
                "plan": run.scenario.planning.seed,
                "simulation": run.scenario.simulation.seed,
            }
            record = {
                "format": FORMAT,
                "variant": run.variant.labels,
                "plan": f"plans/{run.plan_key}.json",
            }
            self._results[key] = record | {"inputs": run.inputs, "seeds": seeds, **made}
            subfolder = "variants"
            made = json.dumps(self._results[key])
        if self._folder:
            write_text(self._folder / subfolder / f"{key}.json", made)


def _reseeded(run: Run, number: int) -> Run:
    if run.scenario is None:
        return run
    planning = run.scenario.planning
    simulation = run.scenario.simulation
    scenario = replace(
        run.scenario,
        planning=planning.model_copy(
            update={"seed": planning.seed + number * _SEED_STEP},
        ),
        simulation=simulation.model_copy(
            update={"seed": simulation.seed + number * _SEED_STEP},
        ),
    )
    return replace(run, scenario=scenario, plan_key=jobs.plan_key(scenario))


def _bare(stop: Stop) -> Stop:
    return replace(stop, point=None, address="")


def _parse_plan(text: str) -> str:
    PlanFile.model_validate_json(text)
    return text


def _parse_result(text: str) -> Mapping[str, Any] | None:
    record = dict(json.loads(text))
    sound = (
        record["format"] == FORMAT
        and record["summary"]["metric"]
        and record["days"]["cost"]
    )
    return record if sound else None
