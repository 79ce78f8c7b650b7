"""The command line: its commands and their flags."""

import functools
import gc
import importlib
import io
import sys
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from scenarios.cli.flags import (
    AS_CHANGES,
    Actual,
    Changes,
    FourDepots,
    Input,
    Keep,
    Now,
    Out,
    OutOfService,
    PlanPath,
    ScenarioPath,
    Scheduler,
    Seed,
    Start,
    Threads,
    changes_from,
)


class _OnFirstUse:
    """Stands for a module, so that `--help` need not wait for pandas and the rest."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(importlib.import_module(self._name), attribute)


if TYPE_CHECKING:
    from scenarios.cli import commands, opening, starting, terminal
    from scenarios.questions import rivalry
else:
    commands = _OnFirstUse("scenarios.cli.commands")
    opening = _OnFirstUse("scenarios.cli.opening")
    rivalry = _OnFirstUse("scenarios.questions.rivalry")
    starting = _OnFirstUse("scenarios.cli.starting")
    terminal = _OnFirstUse("scenarios.cli.terminal")

app = typer.Typer(
    help="Plan dial-a-ride operations on real roads, and see what the day will really be like.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_OUT = Path("out")
_OF_A_REPLAY = ("assignments", "seed", "threads")
_OF_A_SEARCH = (*_OF_A_REPLAY, "time", "iterations")
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _command(*flags: str) -> Callable[[Callable[..., None]], None]:
    """Makes a command of a function. It has these flags of `AS_CHANGES` too, and gets them as `changes`."""

    def register(function: Callable[..., None]) -> None:
        @functools.wraps(function)
        def command(**arguments: Any) -> None:
            with terminal.session():
                if given := {name: arguments.pop(name) for name in flags}:
                    arguments["changes"] = changes_from(**given)
                function(**arguments)

        parameters = dict(signature(function).parameters)
        parameters.pop("changes", None)
        for name in flags:
            parameters[name] = Parameter(
                name,
                Parameter.KEYWORD_ONLY,
                default=None,
                annotation=AS_CHANGES[name],
            )
        command.__signature__ = Signature(list(parameters.values()))  # type: ignore[attr-defined]
        command.__annotations__ = {
            name: each.annotation for name, each in parameters.items()
        }
        app.command()(command)

    return register


def _show_version(asked: bool) -> None:
    if asked:
        from network.basics.release import installed
        from scenarios import version

        terminal.say(f"dialaride {installed()} (code {version.code()})")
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


@_command(*_OF_A_SEARCH)
def demo(changes: Changes, out: Out = _OUT) -> None:
    """Plan and replay a day of synthetic requests in a synthetic town."""
    commands.demo(changes, out)


@_command()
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


@_command("method", "reliability", *_OF_A_SEARCH)
def run(
    changes: Changes,
    source: ScenarioPath,
    out: Out = _OUT,
    start: Start = None,
    keep: Keep = None,
    now: Now = None,
    actual: Actual = None,
    out_of_service: OutOfService = None,
    scheduler: Scheduler = None,
) -> None:
    """Plan a day, replay it with delays, and write a report."""
    period = opening.open_days(source, changes, scheduler)
    planning = opening.planning_from(period, start, keep, now, actual, out_of_service)
    commands.run(period, out, planning, scheduler)


@_command("method", "reliability", *_OF_A_SEARCH)
def plan(
    changes: Changes,
    source: Input,
    out: Out = _OUT,
    four_depots: FourDepots = False,
    start: Start = None,
    keep: Keep = None,
    now: Now = None,
    actual: Actual = None,
    out_of_service: OutOfService = None,
    scheduler: Scheduler = None,
) -> None:
    """Write plan.json, manifest.csv and, where there are roads, routes.geojson."""
    period = opening.open_days(source, changes, scheduler, four_depots)
    planning = opening.planning_from(period, start, keep, now, actual, out_of_service)
    commands.plan(period, out, planning, scheduler)


@_command("assignments")
def check(
    changes: Changes,
    source: Input,
    plan: PlanPath,
    four_depots: FourDepots = False,
) -> None:
    """List each rule that a plan breaks. Exits with 1 if there is any."""
    commands.check(opening.open_days(source, changes, None, four_depots), plan)


@_command(*_OF_A_REPLAY)
def simulate(
    changes: Changes,
    source: Input,
    plan: PlanPath,
    out: Out = _OUT,
    four_depots: FourDepots = False,
    as_is: Annotated[
        bool,
        Option("--as-is", help="Replay a plan.json even if it breaks rules."),
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Replay a plan on many random days. Writes summary.csv, rides.csv and report.html."""
    period = opening.open_days(source, changes, scheduler, four_depots)
    commands.simulate(period, plan, out, as_is, scheduler)


@_command("reliability", *_OF_A_SEARCH)
def compare(
    changes: Changes,
    source: ScenarioPath,
    plans: Annotated[
        list[Path],
        Argument(
            metavar="PLAN...",
            help="Plans or schedules. Given one, ours is planned to serve riders as well.",
        ),
    ],
    out: Out = _OUT,
    cheapest: Annotated[
        bool,
        Option("--cheapest", help="Plan ours for cost alone, whatever riders lose."),
    ] = False,
    keep: Annotated[
        float | None,
        Option(min=0, metavar="MINUTES", help="Keep each of its pickups within this."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Replay plans or schedules on the same days. Writes comparison.csv and report.html."""
    period = opening.open_days(source, changes, scheduler)
    # A target in the file is for other commands.
    target = period.planning.reliability if "plan.reliability" in changes else None
    aim = rivalry.Aim(cheapest, target, keep)
    commands.compare(period, plans, aim, out, scheduler)


@_command(*_OF_A_SEARCH)
def front(
    changes: Changes,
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
) -> None:
    """Find the plans that trade cost against service. Writes front.csv, the plans and report.html."""
    scenario = opening.open_day(source, changes, four_depots)
    names = [name.strip().lower() for name in criteria.split(",")]
    commands.front(scenario, names, method.lower(), out)


@_command("assignments", "seed", "time", "iterations")
def study(
    changes: Changes,
    source: Annotated[Path, Argument(metavar="STUDY")],
    scheduler: Scheduler = None,
    out: Out = _OUT,
    threads: Threads = None,
    as_is: Annotated[
        bool,
        Option("--as-is", help="With replay: replay a plan even if it breaks rules."),
    ] = False,
) -> None:
    """Run a scenario's variants, or go on where a run stopped. Writes results.csv and report.html."""
    commands.run_study(source, changes, threads, scheduler, out, as_is)


@_command(*_OF_A_REPLAY)
def backtest(
    changes: Changes,
    source: ScenarioPath,
    schedule: Annotated[
        Path,
        Argument(metavar="SCHEDULE", help="The schedule, with its actual times."),
    ],
    out: Out = _OUT,
    scheduler: Scheduler = None,
) -> None:
    """Test the simulator on what really happened. Writes report.html, backtest.csv and calibration.toml."""
    commands.backtest(source, changes, schedule, out, scheduler)


@_command("reliability", *_OF_A_SEARCH)
def roster(
    changes: Changes,
    source: ScenarioPath,
    out: Out = _OUT,
    scheduler: Scheduler = None,
) -> None:
    """Design the runs that make the average day cheapest. Writes roster.csv and report.html."""
    commands.roster(source, changes, out, scheduler)


@_command("assignments")
def calibrate(
    changes: Changes,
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
) -> None:
    """Fit congestion and noise to observed trips. Writes calibration.toml and predictions.csv."""
    starting.calibrate(source, changes, trips, test, out)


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
