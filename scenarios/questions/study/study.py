"""`study`, and its tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from network import InputError
from network.basics.errors import refuse
from network.basics.notes import note
from network.basics.progress import Progress
from network.basics.wording import Message
from planner.budget import thread_count
from scenarios.experiment.cache import Cache
from scenarios.experiment.jobs import Task
from scenarios.experiment.runner import Runner
from scenarios.experiment.workers import workers
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.plain import plain
from scenarios.questions.study.cases import Case, Replaying
from scenarios.questions.study.design import Design, Variant, read_design
from scenarios.questions.study.effects import futile_changes, idle_throughout, ties
from scenarios.questions.study.fewest import check_type, find_fewest
from scenarios.questions.study.foreknowledge import foreknowledge, unforeseen_cold
from scenarios.questions.study.notes import ReplayFault
from scenarios.questions.study.own_measures import Measuring
from scenarios.questions.study.picking import pick_case, pick_repeat
from scenarios.questions.study.plan_sharing import better_plans
from scenarios.questions.study.rosters import Rosters
from scenarios.questions.study.stress import Stress, target_of
from scenarios.questions.study.variants import Variants
from sim import Outcome
from sim.results.resampling import OwnMeasures, checked
from sim.results.samples import SOURCES

_SUMMARY = ["metric", "planned", "mean", "ci_low", "ci_high", "p05", "p95"]
_DIFFERENCES = ["metric", "base", "other", "difference", "ci_low", "ci_high"]
_MAIN = ("cost", "served_share", "on_time_share", "wait_mean", "ride_mean", "vehicles")


class Study:
    """The answers to a study. `study` makes one.

    Attributes:
        keys: The scenario's keys that were varied.
        results: Those keys, and then the columns of an outcome's summary. A measure of your own
            has its value under `mean`, and its interval.
        differences: Each variant less the base, with paired intervals.
        sources: The shares that demand, search and delays have in each mean's variance.
        failures: The cause, for each variant that could not be run.
        fewest: The answer to `[fewest]`. It is None if no fleet will do.
        about_the_days: Where rosters were designed, says on which days they are judged.
        target: With `replay`, the share of accepted rides that the plan is to carry on time.
        ranking: With `replay`, what each value of each assumption does on its own to
            punctuality and to cost. For each of those, the most harmful has the `rank` 1.
        verdicts: With `replay`, whether each variant "holds" the target, is "below" it, or is
            "too close to call".
    """

    def __init__(
        self,
        design: Design,
        base: Case,
        cases: Sequence[Case],
        fewest: int | None,
        variants: Variants,
        about_the_days: Message | None,
        alone: Mapping[str, Sequence[Case]],
        measures: OwnMeasures,
    ) -> None:
        self._base_case = base
        self._all_cases = cases
        self._own_measures = list(measures)
        measuring = Measuring(measures)
        as_run = base.scenarios[0]
        assert variants.first
        self.name = design.name
        self.question = design.fewest
        self.fewest = fewest
        self.about_the_days = about_the_days
        self.base: Scenario = replace(
            variants.first,
            planning=as_run.planning,
            simulation=as_run.simulation,
            notes=tuple(variants.remarks.merged()),
            tables=variants.remarks.tables,
        )
        self.keys = list(cases[0].variant.labels)
        self.days = len(base.by_day)
        self.repeats = len(base.by_day[0])
        self.design = design
        self.failures = {
            str(case.variant): case.failure for case in cases if case.failure
        }
        done = [case for case in cases if not case.failure]
        self.cases = done
        self.reused = sum(
            all(each.replay.reused for each in case.repeats) for case in done
        )
        self.results = self._stack(done, measuring.summary, _SUMMARY)
        self.sources = self._stack(
            done,
            lambda case: case.result.sample.sources(),
            ["metric", *SOURCES],
        )
        compared = [] if base.failure else done
        self.differences = self._stack(
            compared,
            lambda case: measuring.differences(case, base),
            _DIFFERENCES,
        )
        self.stress: Stress | None = None
        if design.replay is not None:
            self.stress = Stress(base, done, alone, target_of(design.target, base))
        self.target = self.stress.target.share if self.stress else None
        self.ranking = self.stress.ranking() if self.stress else pd.DataFrame()
        self.verdicts = self.stress.verdicts() if self.stress else pd.DataFrame()

    def _stack(
        self,
        cases: Sequence[Case],
        table: Callable[[Case], pd.DataFrame],
        columns: list[str],
    ) -> pd.DataFrame:
        parts = [
            table(case).assign(**case.variant.labels)[self.keys + columns]
            for case in cases
        ]
        if parts:
            return pd.concat(parts, ignore_index=True)
        return pd.DataFrame(columns=self.keys + columns)

    def outcome(
        self,
        variant: Any,
        *,
        day: object = None,
        repeat: int | None = None,
    ) -> Outcome:
        """One option's whole outcome, on the very days that the study summarised.

        Args:
            variant: Its name, its value, a dict of its values by key, or its row in one of
                the study's tables. "base" is the scenario with no change.
            day: With several days of demand, a date or a label. Generated days count from 0.
            repeat: With several plans of each day, which one, from 0.

        Example:
            >>> design = {"base": "scenario.toml", "vary": {"fleet.van.count": [1, 2]}}
            >>> len(scenarios.study(design, threads=1).outcome(2, repeat=0).days)
            10
        """
        case = pick_case(variant, self._all_cases, self._base_case)
        return pick_repeat(case, day, repeat).outcome

    def means(self, metrics: Sequence[str] | None = None) -> pd.DataFrame:
        """A row for each variant, with the means of these metrics: by default the main ones and your own."""
        if metrics is None:
            metrics = [*_MAIN, *self._own_measures]
        results = self.results
        table = results[results["metric"] == metrics[0]][self.keys].reset_index(
            drop=True,
        )
        for metric in metrics:
            table[metric] = results["mean"][results["metric"] == metric].to_numpy()
        return table

    def __repr__(self) -> str:
        return (
            f"<Study: {len(self.means())} variants of {', '.join(self.keys)}, "
            f"{len(self.failures)} failed>"
        )

    def _repr_html_(self) -> str:
        table = self.means().drop(columns=self.keys).round(3)
        table.insert(0, "option", [case.variant.title for case in self.cases])
        if self.stress:
            table["verdict"] = self.verdicts["verdict"]
        return table.to_html(index=False)


def study(
    source: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    measures: OwnMeasures | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    as_is: bool = False,
) -> Study:
    """Run the variants of a scenario, each several times, on the same simulated days.

    With the key `replay`, every variant replays one plan or schedule, and none is planned anew.

    Args:
        source: A study file, or a mapping with the same keys, whose `base` may be a
            mapping or a `Scenario`, and whose `replay` a `Plan` or a schedule's DataFrame.
            Its values may be functions, graphs, DataFrames and NumPy's too.
        out: A folder in which plans and finished variants are kept. What is there
            already is not computed again. What a function of yours takes part in is not kept.
        changes: Values for dotted keys of the base.
        measures: Your own by name, as for `sim.Outcome.estimate`. Each gets an option's trips
            on all its days and repeats, and is a further row of `results` and `differences`.
        threads: How many local cores to use. By default, all.
        scheduler: The address of a Dask cluster, to use in their place.
        progress: Is called now and then with the share of the work that is done.
        as_is: With `replay`, replay the plan even where it breaks rules that no delay explains.

    Example:
        >>> design = {"base": "scenario.toml", "vary": {"fleet.van.count": [1, 2]}}
        >>> scenarios.study(design, threads=1)
        <Study: 2 variants of fleet.van.count, 0 failed>
    """
    measures = checked(measures)
    threads = plain(threads)
    design = read_design(source)
    if as_is and design.replay is None:
        raise InputError(ReplayFault.NEEDS_REPLAY(where="the study", key="--as-is"))
    folder = None if out is None else Path(out)
    rosters = Rosters(design, folder, threads)
    changes = design.with_own_changes(plain(dict(changes or {})))
    replaying = Replaying(with_trips=bool(measures), threads=threads)
    variants = Variants(design, changes, rosters, replaying, as_is)

    base = variants.case(Variant({}, {}))
    if base.failure:
        raise InputError(base.failure)
    cases = list(map(variants.case, design.variants))
    refuse(_other_days(base, cases))
    base_reading, *readings = variants.readings
    refuse(futile_changes(base_reading, readings))
    if design.fewest:
        check_type(design.fewest, base.scenarios[0].problem, base_reading)
    variants.remarks.add("", idle_throughout(variants.readings))
    variants.remarks.add("", ties(cases))
    if design.replay is None:
        known = foreknowledge(base, cases), unforeseen_cold(cases)
        variants.remarks.add("", list(filter(None, known)))
    alone = {
        name: list(map(variants.case, values)) for name, values in design.alone.items()
    }
    for sentence in variants.remarks.merged():
        note(sentence)
    fewest = None
    finished = 0
    if cases and all(case.failure for case in cases):
        raise InputError(*dict.fromkeys(filter(None, (case.failure for case in cases))))
    every_case = chain([base], cases, *alone.values())
    repeats = [repeat for case in every_case for repeat in case.repeats]

    def counted(task: Task) -> Task:
        nonlocal finished
        yield from task
        finished += 1
        if progress and cases:
            progress(finished / len(repeats))
        elif progress:  # how many fleets `fewest` will try is not known
            progress(finished / (finished + 3 * len(repeats)))

    with workers(thread_count(threads), scheduler) as pool:
        runner = Runner(pool, Cache(folder))

        def try_fleet(variant: Variant) -> Case:
            case = variants.case(variant)
            runner.run(counted(repeat.task()) for repeat in case.repeats)
            return case

        runner.run(counted(repeat.task()) for repeat in repeats)
        if design.fewest:
            problems = [scenario.problem for scenario in base.scenarios]
            cases, fewest = find_fewest(design.fewest, problems, try_fleet)
        elif design.replay is None:
            runner.run(_share_plans([base, *cases]))
    if design.replay is not None and base.failure:
        raise InputError(base.failure)
    return Study(
        design, base, cases, fewest, variants, rosters.about_the_days, alone, measures
    )


def _other_days(base: Case, cases: Sequence[Case]) -> Iterator[str]:
    """Days are paired, so every variant needs as many."""
    for case in cases:
        if not case.failure and len(case.by_day) != len(base.by_day):
            yield (
                f"{case.variant}: it has requests on {len(case.by_day)} "
                f"days, and the base on {len(base.by_day)}. "
                "List the days that all have, in the study's key days."
            )


def _share_plans(cases: Sequence[Case]) -> Iterator[Task]:
    """Hand the better plans round."""
    for peers in zip(
        *(case.repeats for case in cases if not case.failure),
        strict=True,
    ):
        for user, (maker, plan) in better_plans(peers).items():
            yield user.task(borrowed=(maker.search, plan))
