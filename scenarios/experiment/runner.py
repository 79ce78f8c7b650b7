"""Running variants: each plan and each replay once, and saved as soon as it is done."""

import contextlib
import json
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from network import InputError
from network.basics.storage import digest, write_text
from planner import Plan
from planner.files.plans import PlanFile, routes_as_json, to_json
from scenarios.experiment import jobs
from scenarios.experiment.anonymity import anonymous, anonymous_text
from scenarios.experiment.workers import Workers
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import Planning
from scenarios.questions.study.design import FORMAT, Variant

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
    earlier: jobs.Earlier | None = None
    # What is done with its plan: a job and its further arguments. By default, a replay.
    trial: tuple[Any, ...] = ()
    only_plans: bool = False
    # The text of a plan from elsewhere, with the reasons that no worker gets.
    given: str = ""

    def table(self, name: str) -> pd.DataFrame:
        assert self.result is not None
        return jobs.as_table(self.result[name])


class Runner:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._plans: dict[str, str] = {}
        self._results: dict[str, Mapping[str, Any]] = {}
        self._attempts: dict[str, int] = {}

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

    def give(self, run: Run, plan: Plan) -> None:
        """Give a run a plan from elsewhere, in place of a search."""
        assert run.scenario is not None
        run.given = routes_as_json(plan)
        text = anonymous_text(plan)
        unsearched = replace(run.scenario, planning=Planning())
        run.scenario = replace(run.scenario, planning=Planning(threads=1))
        run.plan_key = digest(jobs.plan_key(unsearched), text)
        self._plans[run.plan_key] = text

    def forget(self, run: Run) -> None:
        """Free what is held of a run that is done. The folder keeps it."""
        self._plans.pop(run.plan_key, None)
        self._results.pop(_result_key(run), None)

    def run(
        self,
        runs: Iterable[Run],
        pool: Workers,
        done: Callable[[Run], None],
    ) -> None:
        """Give every run a result or a failure. Each is taken up only when a worker is free."""
        to_come = (run for run in runs if not run.failure)
        ready = deque[Run]()
        waiting: dict[str, list[Run]] = {}  # by the key of the job under way
        under_way: dict[Future[Any], tuple[str, Run]] = {}
        attempts = self._attempts
        while True:
            while len(under_way) < pool.width:
                run = ready.popleft() if ready else next(to_come, None)
                if run is None:
                    break
                key, job = self._next_job(run, computed=attempts)
                if job is None:
                    done(run)
                elif key in waiting:
                    waiting[key].append(run)
                else:
                    waiting[key] = [run]
                    attempts[key] = attempts.get(key, 0) + 1
                    under_way[pool.submit(*job)] = key, run
            if not under_way:
                return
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
        key = _result_key(run)
        if not run.result and not run.only_plans:
            run.result = self._results.get(key) or self._read(
                "variants",
                key,
                _parse_result,
            )
        # A study needs no plan once it has the result, and a period needs both.
        if run.failure or (run.result and not run.trial):
            run.reused = key not in computed
            return key, None
        plan = self.plan_text(run)
        if plan is None:
            run.result = None
            self._results.pop(key, None)
            self._discard("variants", key)
            earlier = [run.earlier] if run.earlier else []
            return run.plan_key, (jobs.plan_job, run.scenario, *earlier)
        if run.result or run.only_plans:
            run.reused = key not in computed and run.plan_key not in computed
            return key, None
        job, *further = run.trial or [jobs.replay_job]
        return key, (job, run.scenario, plan, *further)

    def _read(self, subfolder: str, key: str, parse: Callable[[str], Any]) -> Any:
        """What was saved under a key; None if that is missing or damaged."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            if self._folder:
                path = self._folder / subfolder / f"{key}.json"
                return parse(path.read_text(encoding="utf-8"))
        return None

    def _discard(self, subfolder: str, key: str) -> None:
        """A result whose plan is lost is not that of the plan which replaces it."""
        if self._folder:
            (self._folder / subfolder / f"{key}.json").unlink(missing_ok=True)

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


def _result_key(run: Run) -> str:
    assert run.scenario is not None
    key = jobs.result_key(run.scenario, run.plan_key)
    if not run.trial:
        return key
    job, *further = run.trial
    return digest(key, job.__name__, *further)


def new_run(
    variant: Variant,
    scenario: Scenario,
    number: int,
    inputs: Mapping[str, str],
    earlier: jobs.Earlier | None = None,
) -> Run:
    """Of a `portable` scenario. Each `number` has seeds of its own."""
    planning = scenario.planning
    simulation = scenario.simulation
    scenario = replace(
        scenario,
        planning=planning.model_copy(
            update={"seed": planning.seed + number * _SEED_STEP, "threads": 1},
        ),
        simulation=simulation.model_copy(
            update={"seed": simulation.seed + number * _SEED_STEP},
        ),
    )
    key = jobs.plan_key(scenario)
    return Run(
        variant,
        scenario,
        digest(key, earlier) if earlier else key,
        inputs,
        earlier=earlier,
    )


def digests(inputs: Iterable[Path]) -> dict[str, str]:
    return {path.name: digest(path) for path in inputs}


def portable(scenario: Scenario) -> Scenario:
    """What a worker needs: an anonymous problem, its day, and the fields that affect a result."""
    blank = Scenario(anonymous(scenario.problem), scenario.conditions)
    unneeded = {name: getattr(blank, name) for name in jobs.OF_NO_EFFECT - {"day"}}
    return replace(scenario, problem=blank.problem, **unneeded)


def _parse_plan(text: str) -> str:
    PlanFile.model_validate_json(text)
    return text


def _parse_result(text: str) -> Mapping[str, Any] | None:
    record = dict(json.loads(text))
    sound = (
        record["format"] == FORMAT
        and record["summary"]["metric"]
        and all(record["days"].values())
    )
    return record if sound else None
