"""The command line: its commands and their flags."""

import gc
import importlib
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option


class _OnFirstUse:
    """Stands for a module, so that `--help` need not wait for pandas and the rest."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(importlib.import_module(self._name), attribute)


if TYPE_CHECKING:
    from scenarios.cli import commands, opening, starting, terminal
else:
    commands = _OnFirstUse("scenarios.cli.commands")
    opening = _OnFirstUse("scenarios.cli.opening")
    starting = _OnFirstUse("scenarios.cli.starting")
    terminal = _OnFirstUse("scenarios.cli.terminal")

app = typer.Typer(
    help="Plan dial-a-ride operations on real roads, and see what the day will really be like.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Input = Annotated[
    Path,
    Argument(metavar="INPUT", help="A scenario or a benchmark file."),
]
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
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Send the work to this Dask cluster.",
    ),
]

_OUT = Path("out")
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _changes(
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


def _show_version(asked: bool) -> None:
    if asked:
        from scenarios import version

        terminal.say(f"dialaride {version.installed()} (code {version.code()})")
        raise typer.Exit


@app.callback()
def _main(
    _: Annotated[
        bool,
        Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version.",
        ),
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    out: Out = _OUT,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    time: Time = None,
    iterations: Iterations = None,
) -> None:
    """Plan and replay a day of synthetic requests in a synthetic town."""
    with terminal.session():
        commands.demo(_changes(assignments, seed, threads, time, iterations), out)


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put the files.")],
    osm: Annotated[
        Path | None,
        Option(metavar="FILE", help="An OpenStreetMap extract, or GraphML."),
    ] = None,
    place: Annotated[
        str | None,
        Option(metavar="NAME", help="A place whose roads to download."),
    ] = None,
    requests: Annotated[
        int,
        Option(min=1, metavar="N", help="How many synthetic requests."),
    ] = 100,
    seed: Seed = None,
    table: Annotated[
        Path | None,
        Option(
            "--from",
            metavar="TABLE",
            help="Your own trips, in place of synthetic ones.",
        ),
    ] = None,
    operator: Annotated[
        bool,
        Option(
            "--operator",
            help="A synthetic operator's export, roster and schedule, to try compare on.",
        ),
    ] = False,
    schedule: Annotated[
        Path | None,
        Option(
            metavar="TABLE",
            help="With --from: the schedule in use, if it is not in that table.",
        ),
    ] = None,
    roster: Annotated[
        Path | None,
        Option(metavar="TABLE", help="With --from: your runs and their hours."),
    ] = None,
    places: Annotated[
        Path | None,
        Option(metavar="TABLE", help="With --from: the stops or sites that it names."),
    ] = None,
) -> None:
    """Write a commented scenario that runs as it is, on your table or on synthetic requests."""
    with terminal.session():
        if table or schedule or roster or places:
            starting.init_from(
                folder,
                table,
                operator,
                osm=osm,
                place=place,
                schedule=schedule,
                roster=roster,
                places=places,
            )
        else:
            starting.init(folder, osm, place, requests, seed or 0, operator)


@app.command()
def run(
    source: Annotated[Path, Argument(metavar="SCENARIO")],
    out: Out = _OUT,
    method: Method = None,
    reliability: Reliability = None,
    start: Start = None,
    keep: Keep = None,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    time: Time = None,
    iterations: Iterations = None,
    scheduler: Scheduler = None,
) -> None:
    """Plan a day, replay it with delays, and write a report."""
    with terminal.session():
        changes = _changes(
            assignments,
            seed,
            threads,
            time,
            iterations,
            method=method,
            reliability=reliability,
        )
        period = opening.open_days(source, changes, scheduler)
        commands.run(period, out, start, keep, scheduler)


@app.command()
def plan(
    source: Input,
    out: Out = _OUT,
    method: Method = None,
    four_depots: FourDepots = False,
    reliability: Reliability = None,
    start: Start = None,
    keep: Keep = None,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    time: Time = None,
    iterations: Iterations = None,
    scheduler: Scheduler = None,
) -> None:
    """Write plan.json, manifest.csv and, where there are roads, routes.geojson."""
    with terminal.session():
        changes = _changes(
            assignments,
            seed,
            threads,
            time,
            iterations,
            method=method,
            reliability=reliability,
        )
        period = opening.open_days(source, changes, scheduler, four_depots)
        commands.plan(period, out, start, keep, scheduler)


@app.command()
def check(
    source: Input,
    plan: PlanPath,
    four_depots: FourDepots = False,
    assignments: Set = None,
) -> None:
    """List each rule that a plan breaks. Exits with 1 if there is any."""
    with terminal.session():
        changes = _changes(assignments)
        commands.check(opening.open_days(source, changes, None, four_depots), plan)


@app.command()
def simulate(
    source: Input,
    plan: PlanPath,
    out: Out = _OUT,
    four_depots: FourDepots = False,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    as_is: Annotated[
        bool,
        Option("--as-is", help="Replay a plan.json even if it breaks rules."),
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Replay a plan on many random days. Writes summary.csv, rides.csv and report.html."""
    with terminal.session():
        changes = _changes(assignments, seed, threads)
        period = opening.open_days(source, changes, scheduler, four_depots)
        commands.simulate(period, plan, out, as_is, scheduler)


@app.command()
def compare(
    source: Annotated[Path, Argument(metavar="SCENARIO")],
    plans: Annotated[
        list[Path],
        Argument(
            metavar="PLAN...",
            help="Plans or schedules. Given one, a second is made.",
        ),
    ],
    out: Out = _OUT,
    reliability: Reliability = None,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    time: Time = None,
    iterations: Iterations = None,
    scheduler: Scheduler = None,
) -> None:
    """Replay plans or schedules on the same days. Writes comparison.csv and report.html."""
    with terminal.session():
        changes = _changes(
            assignments,
            seed,
            threads,
            time,
            iterations,
            reliability=reliability,
        )
        period = opening.open_days(source, changes, scheduler)
        commands.compare(period, plans, out, scheduler)


@app.command()
def front(
    source: Input,
    criteria: Annotated[
        str,
        Option(metavar="A,B", help="Two to four, such as cost,mean_ride."),
    ] = "cost,mean_ride",
    method: Annotated[
        str,
        Option(help="epsilon, tabu, nsga2, spea2, ibea or round-trip."),
    ] = "epsilon",
    out: Out = _OUT,
    four_depots: FourDepots = False,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    time: Time = None,
    iterations: Iterations = None,
) -> None:
    """Find the plans that trade cost against service. Writes front.csv, the plans and report.html."""
    with terminal.session():
        changes = _changes(assignments, seed, threads, time, iterations)
        scenario = opening.open_day(source, changes, four_depots)
        names = [name.strip().lower() for name in criteria.split(",")]
        commands.front(scenario, names, method.lower(), out)


@app.command()
def study(
    source: Annotated[Path, Argument(metavar="STUDY")],
    scheduler: Scheduler = None,
    out: Out = _OUT,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    time: Time = None,
    iterations: Iterations = None,
) -> None:
    """Run a scenario's variants, or go on where a run stopped. Writes results.csv and report.html."""
    with terminal.session():
        changes = _changes(assignments, seed, None, time, iterations)
        commands.run_study(source, changes, threads, scheduler, out)


@app.command()
def backtest(
    source: Annotated[Path, Argument(metavar="SCENARIO")],
    schedule: Annotated[
        Path,
        Argument(metavar="SCHEDULE", help="The schedule, with its actual times."),
    ],
    out: Out = _OUT,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Test the simulator on what really happened. Writes report.html, backtest.csv and calibration.toml."""
    with terminal.session():
        changes = _changes(assignments, seed, threads)
        commands.backtest(source, changes, schedule, out, scheduler)


@app.command()
def roster(
    source: Annotated[Path, Argument(metavar="SCENARIO")],
    out: Out = _OUT,
    reliability: Reliability = None,
    assignments: Set = None,
    seed: Seed = None,
    threads: Threads = None,
    time: Time = None,
    iterations: Iterations = None,
    scheduler: Scheduler = None,
) -> None:
    """Design the runs that make the average day cheapest. Writes roster.csv and report.html."""
    with terminal.session():
        changes = _changes(
            assignments,
            seed,
            threads,
            time,
            iterations,
            reliability=reliability,
        )
        commands.roster(source, changes, out, scheduler)


@app.command()
def calibrate(
    source: Annotated[
        Path,
        Argument(metavar="SCENARIO", help="Only its roads are used."),
    ],
    trips: Annotated[
        Path,
        Argument(metavar="TRIPS", help="A table of observed trips."),
    ],
    test: Annotated[
        Path | None,
        Option(metavar="TRIPS", help="Other trips, to predict."),
    ] = None,
    out: Out = _OUT,
    assignments: Set = None,
) -> None:
    """Fit congestion and noise to observed trips. Writes calibration.toml and predictions.csv."""
    with terminal.session():
        starting.calibrate(source, _changes(assignments), trips, test, out)


def main() -> None:
    """The program. Python would spend a fifth of a short run looking for garbage in its libraries."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old console lacks most characters
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="dialaride")
    finally:
        gc.freeze()
