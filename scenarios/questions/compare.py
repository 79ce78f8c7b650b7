"""Several plans for one scenario, replayed on the same days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import pandas as pd

import sim
from network import InputError
from network.basics.notes import keeping_notes
from network.basics.progress import Progress
from planner import Plan
from planner.model.changes import with_earlier_names
from scenarios.experiment.steps import make_plan, replay
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.schedules.reading import open_plan

OURS = "dialaride"

Given: TypeAlias = Plan | str | Path | pd.DataFrame


@dataclass(frozen=True, repr=False)
class Comparison:
    """Several plans that met the same simulated days. `compare` makes one.

    Attributes:
        outcomes: Each plan's, by its name. The others are held against the first.
        notes: What was assumed in reading the plans.
    """

    outcomes: Mapping[str, sim.Outcome]
    notes: tuple[str, ...] = ()

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each plan and metric. The intervals of differences pair each day with itself."""
        first = next(iter(self.outcomes.values()))
        parts = []
        for name, outcome in self.outcomes.items():
            gaps = sim.compare(first, outcome)[["difference", "ci_low", "ci_high"]]
            gaps = gaps.rename(
                columns={end: f"difference_{end}" for end in ("ci_low", "ci_high")},
            )
            part = outcome.summary[["metric", "mean", "ci_low", "ci_high"]].join(gaps)
            parts.append(part.assign(plan=name)[["plan", *part.columns]])
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.outcomes)}>"

    def _repr_html_(self) -> str:
        means = {
            name: outcome.summary["mean"] for name, outcome in self.outcomes.items()
        }
        return pd.DataFrame(means).round(3).to_html()


def compare(
    scenario: Scenario,
    plans: Given | Sequence[Given] | Mapping[str, Given],
    *,
    progress: Progress | None = None,
) -> Comparison:
    """Replay plans, plan files or schedules as they are, on the same days.

    Args:
        scenario: The day, and the conditions.
        plans: One or several, or several by name. Each is a plan, a plan.json, or a
            schedule as a file or a DataFrame. Given just one, the scenario is planned to
            make a second.
        progress: Is called now and then with the share of a step that is done.

    Example:
        >>> scenario = scenarios.load("scenario.toml")
        >>> scenarios.compare(scenario, "schedule.csv")
        <Comparison of schedule, dialaride>
    """
    if not isinstance(plans, Mapping):
        listed = [plans] if isinstance(plans, Given) else list(plans)
        plans = dict(zip(names_of(listed), listed, strict=True))
    if not plans:
        raise InputError("there is no plan to compare")
    with keeping_notes() as notes:
        opened = {
            name: plan if isinstance(plan, Plan) else open_plan(plan, scenario)
            for name, plan in plans.items()
        }
    if len(opened) == 1:
        ours = f"{OURS} (new)" if OURS in opened else OURS
        (theirs,) = opened.values()
        # A run that both use has one name in both, and so meets the same mishaps.
        opened[ours] = with_earlier_names(
            make_plan(scenario, progress=progress),
            theirs,
        )
    outcomes = {
        name: replay(scenario, plan, progress, as_is=True)
        for name, plan in opened.items()
    }
    # A precision may have asked for more days of one than of another.
    days = max(len(outcome.days) for outcome in outcomes.values())
    longer = scenario.simulation.model_copy(
        update={"replications": days, "precision": {}},
    )
    for name, plan in opened.items():
        if len(outcomes[name].days) < days:
            outcomes[name] = replay(
                replace(scenario, simulation=longer),
                plan,
                as_is=True,
            )
    return Comparison(outcomes, tuple(notes))


def names_of(plans: Sequence[Given]) -> list[str]:
    """Files go by as much of their paths as tells them apart."""
    paths = []
    for number, plan in enumerate(plans, 1):
        paths.append(Path(plan if isinstance(plan, str | Path) else f"plan {number}"))
    stems = [path.stem for path in paths]
    files = [path.name for path in paths]
    in_folders = ["/".join(path.parts[-2:]) for path in paths]
    for names in (stems, files, in_folders):
        if len(set(names)) == len(names):
            return names
    return [f"{path.as_posix()} ({number})" for number, path in enumerate(paths, 1)]
