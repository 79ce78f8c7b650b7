"""A variant with its plans on each day, and what they come to together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from network import InputError
from planner import Plan
from scenarios.experiment.cache import file_of
from scenarios.experiment.jobs import SEED_STEP, Replay, Search, Task, results_of
from scenarios.experiment.results import Result
from scenarios.inputs.scenario import Scenario
from scenarios.questions.study.design import FORMAT, Variant
from scenarios.questions.study.lumps import lumps_of
from sim.results.measures import MEASURES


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
        number: int,
        inputs: Mapping[str, str],
        given: Plan | None = None,
    ) -> None:
        self.variant = variant
        self.given = given
        self.scenario = replace(
            scenario,
            day_seed=scenario.day_seed + number * SEED_STEP,
        )
        self.search = self.maker = Search(self.scenario)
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
            self.replay = Replay(
                self.scenario,
                plan,
                detailed=False,
                about=self._about(),
            )
            yield from results_of([self.replay])
        except InputError as error:
            self.failure = str(error)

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
