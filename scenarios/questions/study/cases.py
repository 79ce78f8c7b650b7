"""A variant with its plans on each day, and what they come to together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from network import InputError
from planner import Plan
from scenarios.experiment.anonymity import Home
from scenarios.experiment.cache import file_of
from scenarios.experiment.jobs import SEED_STEP, Replay, Search, Task, results_of
from scenarios.experiment.plan_sources import in_scenario
from scenarios.experiment.results import Result
from scenarios.inputs.scenario import Scenario
from scenarios.questions.study.design import FORMAT, Variant
from scenarios.questions.study.lumps import lumps_of
from sim import Outcome
from sim.results.lines import PlanLines
from sim.results.measures import MEASURES


class Replaying(NamedTuple):
    """Tells each `Repeat` of a study how it is replayed.

    Attributes:
        with_trips: Whether a user's measures need each day's trips.
        threads: For a replay that runs at home.
    """

    with_trips: bool
    threads: int | None


class Repeat:
    """One plan of a variant on one day, with its replay. Each `number` has seeds of its own.

    Attributes:
        maker: The search whose plan is replayed: its own, or a neighbouring variant's.
        given: In a study with `replay`, the plan that takes the place of any search's.
    """

    def __init__(
        self,
        variant: Variant,
        scenario: Scenario,
        home: Home,
        number: int,
        inputs: Mapping[str, str],
        replaying: Replaying,
        given: Plan | None = None,
    ) -> None:
        self.variant = variant
        self.given = given
        self.scenario = replace(
            scenario,
            day_seed=scenario.day_seed + number * SEED_STEP,
        )
        self._home = home
        self._replaying = replaying
        self._has_a_function = scenario.conditions.has_own_code
        searched = (
            home.restore(self.scenario) if self._has_a_function else self.scenario
        )
        self.search = self.maker = Search(searched)
        self.failure: str | None = None
        self._inputs = inputs

    def task(self, borrowed: tuple[Search, Plan] | None = None) -> Task:
        """Plan and replay, or replay a plan that was given or is another search's."""
        try:
            if self.given:
                plan = self.given
            elif borrowed:
                self.maker, plan = borrowed
            else:
                (plan,) = yield from results_of([self.search])
            scenario = self._at_home() if self._has_a_function else self.scenario
            self.replay = Replay(
                scenario,
                in_scenario(plan, scenario),
                detailed=False,
                keeps_outcome=True,
                with_trips=self._replaying.with_trips,
                about=self._about(),
            )
            yield from results_of([self.replay])
        except InputError as error:
            self.failure = str(error)

    def _at_home(self) -> Scenario:
        """With its names and its map, and on all the threads."""
        scenario = self._home.restore(self.scenario)
        threads = {"threads": self._replaying.threads}
        return replace(scenario, planning=scenario.planning.model_copy(update=threads))

    @cached_property
    def outcome(self) -> Outcome:
        """Only the figures come back from a worker, so its days are run again, with the same seed."""
        replayed = self.replay.result
        if not isinstance(replayed, Outcome):
            scenario = self._at_home()
            again = Replay(scenario, in_scenario(self.replay.plan, scenario))
            replayed = again.run(None)
        assert isinstance(replayed, Outcome)
        return replayed

    @property
    def plan_lines(self) -> PlanLines:
        """Its trips, joined here with who rides and with the request table's own columns."""
        replayed = self.replay.result
        if isinstance(replayed, Outcome):
            return replayed.plan_lines
        return PlanLines(replayed.lines, self._home.requests)

    def _about(self) -> dict[str, object]:
        scenario = self.scenario
        return {
            "format": FORMAT,
            "variant": self.variant.labels,
            "plan": None if self.given else file_of(self.maker),
            "inputs": self._inputs,
            "seeds": {
                "plan": scenario.planning.seed + scenario.day_seed,
                "simulation": scenario.simulation.seed + scenario.day_seed,
            },
        }

    @property
    def plan_keys(self) -> tuple[str, str]:
        return self.search.key, self.maker.key

    @property
    def summary(self) -> pd.DataFrame:
        return self.replay.result.summary


@dataclass(frozen=True)
class Case:
    """One option of a study. It has no repeats if it could not be loaded, and then a `fault`.

    If it `is_designed`, each repeat has a roster of its own.
    """

    variant: Variant
    by_day: Sequence[Sequence[Repeat]] = field(default_factory=list)
    fault: str | None = None
    is_designed: bool = False

    @property
    def repeats(self) -> list[Repeat]:
        return [repeat for day in self.by_day for repeat in day]

    @property
    def scenarios(self) -> list[Scenario]:
        """One for each day."""
        return [day[0].scenario for day in self.by_day]

    @property
    def failure(self) -> str | None:
        return next((each.failure for each in self.repeats if each.failure), self.fault)

    @cached_property
    def demand(self) -> frozenset[tuple[int, str]]:
        """Its requests, each with the number of its day."""
        days = enumerate(self.scenarios)
        return frozenset(
            (number, name) for number, day in days for name in day.problem.by_id
        )

    @cached_property
    def result(self) -> Result:
        replays = [[repeat.replay.result for repeat in day] for day in self.by_day]
        searched = [day[0].scenario for day in self.by_day if not day[0].given]
        lumps = pd.DataFrame([lumps_of(day.problem) for day in searched] or [{}])
        mean_lumps = lumps.reindex(columns=list(MEASURES)).fillna(0.0).mean()
        result = Result(
            replays,
            self.scenarios[0].conditions.certain,
            mean_lumps.to_numpy(),
        )
        if self.is_designed:
            result.sample = result.sample.with_a_design_a_repeat()
        return result

    def against(self, base: "Case") -> pd.DataFrame:
        """This less `base`, paired by day, repeat and delays."""
        ours = self.result.sample
        theirs = base.result.sample
        pairs = zip(self.repeats, base.repeats, strict=True)
        if all(one.plan_keys == other.plan_keys for one, other in pairs):
            return ours.less(theirs)
        return ours.less(theirs, np.maximum(ours.lumps, theirs.lumps))
