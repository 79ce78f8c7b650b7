"""The work that an experiment hands out, and the keys under which it is kept.

A job carries all that it needs, so a worker needs no file. What comes back is plain data.
"""

import dataclasses
import functools
import json
import uuid
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel

import planner
import sim
from network import InputError, Speeds
from network.basics.progress import Progress
from network.basics.release import installed
from network.basics.storage import digest
from network.disruptions import Disruptions
from planner import Plan, Problem
from planner.budget import Budget
from planner.files.plans import PlanFile, routes_as_json, to_json
from planner.underway.moment import Moment
from scenarios import version
from scenarios.experiment.anonymity import (
    anonymous,
    anonymous_plan,
    portable,
    without_map,
)
from scenarios.experiment.records import Record, Replayed, stored
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import Simulation
from sim.reliability.matching import Candidate, match

SEED_STEP = 1_000_003  # from one repeat of a search or a design to the next

Made = TypeVar("Made")
Data = Mapping[str, Any]  # that JSON can hold


@dataclass(eq=False)
class Job(ABC, Generic[Made]):
    """A piece of work on one day. A runner does it, or finds it done, and fills in its `result`.

    Attributes:
        about: What the cache keeps beside the result, for people to read.
        reused: Whether an earlier run had done it.
    """

    SHELF: ClassVar[str] = "variants"  # its folder in a cache

    scenario: Scenario
    about: Data = field(default_factory=dict, kw_only=True)
    ending: Made | InputError | None = field(default=None, init=False)
    reused: bool = field(default=False, init=False)

    @property
    def result(self) -> Made:
        """Raises the error of a job that failed."""
        assert self.ending is not None
        if isinstance(self.ending, InputError):
            raise self.ending
        return self.ending

    @functools.cached_property
    def _content_key(self) -> str | None:
        return _content_key(type(self).__name__, *self.depends_on())

    @functools.cached_property
    def key(self) -> str:
        return self._content_key or uuid.uuid4().hex

    @property
    def runs_users_code(self) -> bool:
        """Such a job is never kept. It runs at home, where that code has the names and the map."""
        return self._content_key is None

    def run_at_home(self) -> Made:
        """For a runner, whose other jobs go to workers."""
        made = self.run(None)
        if self.is_cut_short(made):
            raise KeyboardInterrupt
        return made

    def portable(self) -> Self:
        """As a worker gets it: on one thread, with no name and no map."""
        scenario = portable(self.scenario)
        plans: dict[str, Any] = {
            name: anonymous_plan(value, scenario.problem)
            for name, value in vars(self).items()
            if isinstance(value, Plan)
        }
        return replace(self, scenario=scenario, about={}, **plans)

    def is_cut_short(self, made: Made) -> bool:
        """Whether Ctrl-C ended it early, so that it must not pass for the job's result later."""
        return False

    @abstractmethod
    def depends_on(self) -> Sequence[object]: ...

    @abstractmethod
    def run(self, progress: Progress | None) -> Made: ...

    @abstractmethod
    def pack(self, made: Made) -> Data: ...

    @abstractmethod
    def unpack(self, data: Data) -> Made: ...


# A task yields jobs, and goes on once they have all ended.
Task = Iterator[Sequence[Job[Any]]]
# A part of a task, which returns what it has made.
Steps = Generator[Sequence[Job[Any]], None, Made]


def results_of(
    jobs: Sequence[Job[Made]],
) -> Steps[list[Made]]:
    """For a task to `yield from`."""
    yield jobs
    return [job.result for job in jobs]


@dataclass(eq=False)
class Search(Job[Plan]):
    """Plans a day with its scenario's own settings. `start` and `keep` are as for `planner.solve`."""

    SHELF = "plans"

    start: Plan | None = None
    keep: float | None = None
    moment: Moment | None = None  # from which on

    def depends_on(self) -> Sequence[object]:
        scenario = self.scenario
        conditions = scenario.conditions if scenario.planning.reliability else None
        settings = self._settings() | {"threads": None}
        return scenario.problem, conditions, settings

    def _settings(self) -> dict[str, Any]:
        planning = self.scenario.planning
        seed = planning.seed + self.scenario.day_seed
        settings = dict(planning) | {"seed": seed, "start": self.start}
        return (
            settings
            | (self.moment._asdict() if self.moment else {})
            | {"keep": self.keep}
        )

    def run(self, progress: Progress | None) -> Plan:
        problem = self.scenario.problem
        settings = self._settings()
        settings["progress"] = progress
        method = settings.pop("method")
        target = settings.pop("reliability")
        if target is None:
            if settings.pop("within_ride_limit") is not None:
                raise InputError(
                    "plan.within_ride_limit needs plan.reliability, a target for rides on time",
                )
            return planner.solve(problem, method, **settings)
        if self.moment:
            raise InputError(
                "a plan from now on cannot honour a reliability target. Leave plan.reliability out"
            )
        if method != "lns":
            raise InputError(
                f"the method {method} cannot honour a reliability target. The default method can.",
            )
        return sim.plan_reliably(
            problem,
            self.scenario.conditions,
            target,
            **settings,
        ).plan

    def is_cut_short(self, made: Plan) -> bool:
        return bool(made.details.get("interrupted"))

    def pack(self, made: Plan) -> Data:
        return dict(json.loads(to_json(made)))

    def unpack(self, data: Data) -> Plan:
        return PlanFile.model_validate(data).plan(self.scenario.problem)


@dataclass(eq=False)
class Match(Job[list[Candidate[PlanFile]]]):
    """Finds a day's plans that serve about as well as the `rival`, in a period of so many `days`."""

    SHELF = "plans"

    rival: Plan
    keep: float | None
    days: int

    def depends_on(self) -> Sequence[object]:
        scenario = self.scenario
        planning = dict(scenario.planning) | {"threads": None}
        judging = scenario.conditions, scenario.simulation.replications, self.days
        return (
            scenario.problem,
            self.rival,
            self.keep,
            planning,
            scenario.day_seed,
            judging,
        )

    def run(self, progress: Progress | None) -> list[Candidate[PlanFile]]:
        scenario = self.scenario
        planning = scenario.planning
        candidates = match(
            self.rival,
            scenario.conditions,
            Budget(planning.time_limit, planning.iterations, progress),
            seed=planning.seed + scenario.day_seed,
            threads=planning.threads,
            keep=self.keep,
            replications=scenario.simulation.replications,
            days=self.days,
        )
        # As files, so that a period's candidates do not hold on to its matrices.
        return [
            Candidate(
                PlanFile.model_validate_json(routes_as_json(plan)), cost, excess, wholes
            )
            for plan, cost, excess, wholes in candidates
        ]

    def is_cut_short(self, made: list[Candidate[PlanFile]]) -> bool:
        return any(candidate.plan.details.get("interrupted") for candidate in made)

    def pack(self, made: list[Candidate[PlanFile]]) -> Data:
        return {
            "candidates": [[plan.model_dump(), *figures] for plan, *figures in made]
        }

    def unpack(self, data: Data) -> list[Candidate[PlanFile]]:
        return [
            Candidate(PlanFile.model_validate(plan), *figures)
            for plan, *figures in data["candidates"]
        ]


@dataclass(eq=False)
class Replay(Job[Replayed]):
    """Simulates a plan as it is. Only if it is `detailed` are the tables by ride and vehicle kept.

    Attributes:
        with_trips: Whether each day's trips are kept too, for a user's measures.
        keeps_outcome: Whether a user's function leaves the whole outcome, which it might not make again.
    """

    plan: Plan
    detailed: bool = True
    with_trips: bool = False
    keeps_outcome: bool = False

    @property
    def seed(self) -> int:
        return self.scenario.simulation.seed + self.scenario.day_seed

    def depends_on(self) -> Sequence[object]:
        scenario = self.scenario
        settings = scenario.conditions, scenario.simulation, self.seed, self.detailed
        return scenario.problem, self.plan, settings, self.with_trips

    def run(self, progress: Progress | None) -> Replayed:
        settings = self.scenario.simulation
        return sim.simulate(
            self.plan,
            self.scenario.conditions,
            settings.replications,
            self.seed,
            precision=settings.precision,
            threads=self.scenario.planning.threads,
            progress=progress,
            as_is=True,
        )

    def run_at_home(self) -> Replayed:
        outcome = self.run(None)
        return outcome if self.keeps_outcome else self.unpack(self.pack(outcome))

    def pack(self, made: Replayed) -> Data:
        assert isinstance(made, sim.Outcome)
        return stored(made, self.detailed, self.with_trips) | {"versions": _versions()}

    def unpack(self, data: Data) -> Replayed:
        return Record.of(data)


@functools.cache
def _versions() -> dict[str, str]:
    packages = ("dialaride", "numba", "numpy", "scipy", "simpy")
    return {"code": version.code()} | {name: installed(name) for name in packages}


def key_of(*parts: object) -> str:
    """Changes with the content of these, and with our code.

    Nothing tells whether a user's function or object is the same as before, so with one among
    them the key matches no other.
    """
    return _content_key(*parts) or uuid.uuid4().hex


def _content_key(*parts: object) -> str | None:
    try:
        return digest(json.dumps(parts, default=_content), version.code())
    except TypeError:
        return None


def _content(part: Any) -> object:
    """Every field counts, so that no new setting can be forgotten. Names and addresses do not."""
    if callable(part):
        raise TypeError("a function has no content to go by")
    if isinstance(part, Problem):
        return _fields(anonymous(part)) | {"travel": part.travel.key}
    if isinstance(part, Plan):
        return routes_as_json(anonymous_plan(part, part.problem))
    if isinstance(part, Speeds | Disruptions):
        return part.key
    if isinstance(part, Simulation):
        return dict(without_map(part))
    if isinstance(part, sim.Empirical):
        return part.factors
    if isinstance(part, pd.DataFrame):
        return part.to_csv()
    if isinstance(part, np.ndarray | np.generic):
        return part.tolist()
    if isinstance(part, BaseModel | Mapping):
        return dict(part)
    if dataclasses.is_dataclass(part) and type(part).__module__.startswith(
        version.PACKAGES,
    ):
        return _fields(part)
    raise TypeError(f"{type(part)} has no content to go by")


def _fields(part: Any) -> dict[str, object]:
    return {each.name: getattr(part, each.name) for each in dataclasses.fields(part)}
