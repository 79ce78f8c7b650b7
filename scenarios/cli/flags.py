"""The arguments and flags that several commands have."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Changes = Mapping[str, Any]  # values for dotted keys of a scenario

Input = Annotated[
    Path,
    Argument(metavar="INPUT", help="A scenario or a benchmark file."),
]
ScenarioPath = Annotated[Path, Argument(metavar="SCENARIO")]
PlanPath = Annotated[
    Path,
    Argument(
        metavar="PLAN",
        help="A plan.json, a folder of days' plans, or a schedule as a table.",
    ),
]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write to.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the scenario. Repeatable.",
    ),
]
Seed = Annotated[int | None, Option("--seed", min=0, help="For all that is random.")]
Threads = Annotated[
    int | None,
    Option("--threads", min=1, help="Cores to use. By default, all."),
]
Time = Annotated[
    float | None,
    Option("--time", min=0, metavar="SECONDS", help="For the search of each day."),
]
Iterations = Annotated[
    int | None,
    Option(
        "--iterations",
        min=0,
        help="In place of --time, for a result that repeats exactly.",
    ),
]
Method = Annotated[
    str | None,
    Option(
        "--method",
        help="lns (the default), tabu, annealing, exact or branch-and-cut.",
    ),
]
FourDepots = Annotated[
    bool,
    Option("--four-depots", help="Give a benchmark file's vehicles four depots."),
]
Reliability = Annotated[
    float | None,
    Option(
        "--reliability",
        metavar="P",
        help="Plan for this share of rides on time, such as 0.95.",
    ),
]
Start = Annotated[
    Path | None,
    Option(
        "--start",
        metavar="PLAN",
        help="Go on from this plan or schedule, even if requests have changed.",
    ),
]
Keep = Annotated[
    float | None,
    Option(
        "--keep",
        min=0,
        metavar="MINUTES",
        help="With --start: keep its rides, and their pickups within this.",
    ),
]
Now = Annotated[
    str | None,
    Option(
        "--now",
        metavar="HH:MM",
        help="With --start: plan again from this time. The past stays.",
    ),
]
Actual = Annotated[
    Path | None,
    Option("--actual", metavar="LOG", help="With --now: the actual times so far."),
]
OutOfService = Annotated[
    list[str] | None,
    Option(
        "--out-of-service",
        metavar="RUN",
        help="With --now: it sets down those aboard, and takes nobody else. Repeatable.",
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Send the work to this Dask cluster.",
    ),
]

# These stand for keys of the scenario.
AS_CHANGES = {
    "method": Method,
    "reliability": Reliability,
    "assignments": Set,
    "seed": Seed,
    "threads": Threads,
    "time": Time,
    "iterations": Iterations,
}


def changes_from(
    assignments: list[str] | None,
    seed: int | None = None,
    threads: int | None = None,
    time: float | None = None,
    iterations: int | None = None,
    **planning: Any,
) -> dict[str, Any]:
    """Flags as changes to the scenario's keys. A limit that is given replaces both of the file's."""
    from scenarios.inputs.settings.documents import parse_assignments

    changes = parse_assignments(assignments or [])
    limits = {"plan.time_limit": time, "plan.iterations": iterations}
    if time is not None or iterations is not None:
        changes |= limits
    elif changes.keys() & limits.keys():
        changes = limits | changes
    flags = {"plan.seed": seed, "plan.threads": threads, "simulation.seed": seed}
    flags |= {f"plan.{key}": value for key, value in planning.items()}
    given = {key: value for key, value in flags.items() if value is not None}
    return changes | given
