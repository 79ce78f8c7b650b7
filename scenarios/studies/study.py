"""`study`, and its tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from network import InputError
from network.basics.errors import suggest
from planner.budget import Progress, thread_count
from scenarios.inputs.scenario import Scenario
from scenarios.studies.design import Design, Fewest, Variant, read_design
from scenarios.studies.runner import Run, Runner
from scenarios.studies.workers import workers
from sim.results.outcome import paired

_SUMMARY = ["metric", "planned", "mean", "ci_low", "ci_high", "p05", "p95"]
_DIFFERENCES = ["metric", "base", "other", "difference", "ci_low", "ci_high"]


class Study:
    """The answers to a study. See `study`.

    `results` has the varied `keys` and then the columns of an outcome's summary. `differences` has
    each variant less the base, with paired intervals. `failures` gives the cause for each variant
    that could not be run. `fewest` answers a question of that kind, and is None if no fleet will do.
    """

    def __init__(
        self,
        design: Design,
        base: Run,
        runs: Sequence[Run],
        fewest: int | None,
        inputs: Sequence[Path],
    ) -> None:
        assert base.scenario is not None
        self.name, self.question, self.fewest = design.name, design.fewest, fewest
        self.base: Scenario = base.scenario
        self.inputs = (*design.inputs, *inputs)
        self.keys = list(runs[0].variant.labels)
        self.failures = {str(run.variant): run.failure for run in runs if run.failure}
        done = [run for run in runs if run.result]
        self.reused = sum(run.reused for run in done)
        self.results = self._stack(done, lambda run: run.table("summary"), _SUMMARY)

        def against_base(run: Run) -> pd.DataFrame:
            certain = self.base.conditions.certain and bool(
                run.scenario and run.scenario.conditions.certain
            )
            return paired(base.table("days"), run.table("days"), certain)

        self.differences = self._stack(done if base.result else [], against_base, _DIFFERENCES)

    def _stack(
        self, runs: Sequence[Run], table: Callable[[Run], pd.DataFrame], columns: list[str]
    ) -> pd.DataFrame:
        parts = [table(run).assign(**run.variant.labels)[self.keys + columns] for run in runs]
        return (
            pd.concat(parts, ignore_index=True)
            if parts
            else pd.DataFrame(columns=self.keys + columns)
        )

    def means(
        self,
        metrics: Sequence[str] = (
            "cost",
            "served_share",
            "on_time_share",
            "wait_mean",
            "ride_mean",
            "vehicles",
        ),
    ) -> pd.DataFrame:
        """A row for each variant, with the means of these metrics."""
        first = self.results[self.results["metric"] == metrics[0]][self.keys].reset_index(drop=True)
        return first.assign(
            **{m: self.results["mean"][self.results["metric"] == m].to_numpy() for m in metrics}
        )

    def __repr__(self) -> str:
        return (
            f"<Study: {len(self.means())} variants of {', '.join(self.keys)}, "
            f"{len(self.failures)} failed>"
        )

    def _repr_html_(self) -> str:
        return self.means().round(3).to_html(index=False)


def study(
    source: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run a study file, or a mapping with the same keys, whose `base` may be a mapping too.

    Plans and finished variants are kept in `out`, and not computed again. `changes` apply to the
    base. Variants run on `threads` local cores, or on the Dask cluster at `scheduler`.
    """
    design = read_design(source)
    runner = Runner(design.base, changes or {}, None if out is None else Path(out))
    base = runner.prepare(Variant({}, {}))
    if base.scenario is None:
        raise InputError(str(base.failure))
    runs, fewest, finished = [runner.prepare(variant) for variant in design.variants], None, 0
    if runs and all(run.failure for run in runs):
        raise InputError(*dict.fromkeys(str(run.failure) for run in runs))

    def tick() -> None:
        nonlocal finished
        finished += 1
        if progress:
            progress(finished / (len(runs) + 1) if design.variants else finished / (finished + 3))

    with workers(thread_count(threads), scheduler) as pool:
        runner.run([base, *runs], pool, tick)
        if design.fewest:
            runs, fewest = _find_fewest(
                design.fewest, base.scenario, runner, lambda r: runner.run(r, pool, tick)
            )
    return Study(design, base, runs, fewest, sorted(runner.inputs))


def _find_fewest(
    question: Fewest, base: Scenario, runner: Runner, run: Callable[[Sequence[Run]], None]
) -> tuple[list[Run], int | None]:
    """Double the fleet until it will do, then bisect. More vehicles are taken never to do worse."""
    counts = {kind.name: kind.count for kind in base.problem.fleet}
    if question.type not in counts:
        raise InputError(
            f"fewest.type: the fleet has no {question.type}. {suggest(question.type, counts)}"
        )
    key, tried = f"fleet.{question.type}.count", dict[int, Run]()

    def will_do(count: int) -> bool:
        # The cheapest plan would leave further vehicles idle, so plan for the punctuality wanted.
        aim = {"plan.reliability": question.on_time} if question.on_time else {}
        run([tried.setdefault(count, runner.prepare(Variant({key: count}, {key: count, **aim})))])
        if tried[count].failure:
            raise InputError(f"{key} = {count}: {tried[count].failure}")
        means = tried[count].table("summary").set_index("metric")["mean"].fillna(0.0)
        return bool(
            means["served_share"] >= question.served - 1e-9
            and means["on_time_share"] >= (question.on_time or 0) - 1e-9
        )

    most = min(question.most, len(base.problem.requests))
    low, high = -1, min(counts[question.type] or 1, most)
    while not (enough := will_do(high)) and high < most:
        low, high = high, min(2 * high, most)
    while enough and high - low > 1:
        middle = (low + high + 1) // 2
        low, high = (low, middle) if will_do(middle) else (middle, high)
    return [tried[count] for count in sorted(tried)], high if enough else None
