"""Opening what a command is given."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from network import InputError
from planner.underway.moment import minutes_of
from scenarios.cli.flags import Changes
from scenarios.cli.terminal import step
from scenarios.inputs.period import AnyPeriod, OneDay, Period, has_several_days
from scenarios.inputs.scenario import Scenario, is_benchmark, load, load_benchmark
from scenarios.inputs.settings.changes import changed
from scenarios.inputs.settings.documents import read_document
from scenarios.inputs.settings.keys import FORMAT
from scenarios.questions.run import FromNow, Planning


def open_day(path: Path, changes: Changes, four_depots: bool = False) -> Scenario:
    if four_depots and not is_benchmark(path):
        raise InputError(
            "--four-depots is for benchmark files. In a scenario, give each vehicle type its depot.",
        )
    with step("Loading"):
        return (
            load_benchmark(path, changes, True) if four_depots else load(path, changes)
        )


def open_days(
    path: Path,
    changes: Changes,
    scheduler: str | None = None,
    four_depots: bool = False,
) -> AnyPeriod:
    """Those that the scenario asks for."""
    if not (four_depots or is_benchmark(path)) and has_several_days(path, changes):
        with step("Loading"):
            return Period(path, changes)
    if scheduler:
        raise InputError(
            '--scheduler shares out days, and this is one. Give requests.days = "all".',
        )
    return OneDay(open_day(path, changes, four_depots))


def planning_from(
    period: AnyPeriod,
    start: Path | None,
    keep: float | None,
    now: str | None,
    actual: Path | None,
    out_of_service: Sequence[str] | None,
) -> Planning:
    if now is None:
        if actual or out_of_service:
            raise InputError(
                "--actual and --out-of-service need the time of day, as in --now 11:00"
            )
        return Planning(start, keep)
    if start is None:
        raise InputError(
            "--now needs the plan that the drivers have, as in --start out/plan.json"
        )
    if not isinstance(period, OneDay):
        raise InputError(
            f"--now is for one day. Pick it, as in --set requests.day={period.days[0]}"
        )
    return Planning(
        start, keep, from_now=FromNow(minutes_of(now), actual, out_of_service or ())
    )


def as_written(path: Path, changes: Changes, purpose: str) -> Mapping[str, Any]:
    if is_benchmark(path):
        raise InputError(
            f"{path.name} is a benchmark file, and {purpose} needs a scenario",
        )
    return changed(read_document(path, FORMAT), changes)


def with_all_days(written: Mapping[str, Any], changes: Changes) -> Changes:
    """For a question about a period: all the table's days, unless the scenario picks some.

    Beside `requests.days`, a file's `requests.day` is only where other commands begin.
    """
    asked = written.get("requests")
    if (
        not isinstance(asked, Mapping)
        or "generate" in asked
        or changes.get("requests.day")
    ):
        return changes
    if "day" in asked and "days" not in asked:
        return changes
    return {**changes, "requests.days": asked.get("days", "all")}
