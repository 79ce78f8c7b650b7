"""What the commands do, once their flags are read."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd
import typer

import network
import planner
from network import InputError
from network.basics.notes import keeping_notes, note
from network.basics.storage import write_text
from network.basics.wording import Message
from planner.files.plans import read_plan_file
from planner.model.checker import is_merely_tight
from planner.model.plan import left_out
from scenarios.cli.files import (
    COMPARISON_FILES,
    PLAN_FILES,
    REPLAY_FILES,
    claim_for,
    write_book,
    write_plan,
    write_results,
    write_routes,
    write_tables,
)
from scenarios.cli.terminal import BAD_INPUT, BROKEN_RULE, bar, claim, say, step
from scenarios.experiment.plan_sources import plan_in
from scenarios.experiment.results import comparison_as_period, day_as_period
from scenarios.experiment.steps import make_plan, replay
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.scenario import (
    Scenario,
    is_benchmark,
    load,
    load_benchmark,
    open_for_calibration,
)
from scenarios.inputs.schedules.reading import is_plan_file, open_plan, read_schedule
from scenarios.inputs.schedules.trips import observed_trips
from scenarios.inputs.settings.keys import Requests
from scenarios.outputs.exports import write_table
from scenarios.outputs.pages import comparison as verdicts
from scenarios.outputs.pages import front as trade_offs
from scenarios.outputs.pages import scope, words
from scenarios.outputs.pages.study import Findings
from scenarios.outputs.report import front_report, report
from scenarios.questions import compare as comparing
from scenarios.questions.front import simulate_front, simulated_means
from scenarios.questions.study.design import read_design
from scenarios.questions.study.study import Study, study
from scenarios.starters.own_table import Given, write_for_table
from scenarios.starters.sample import write_operator
from scenarios.starters.starter import write_starter
from sim import Outcome

_DEMO_REQUESTS = 160
_MOST_REASONS = 8
_COST_TOLERANCE = 0.01


def open_input(
    path: Path,
    changes: Mapping[str, Any],
    four_depots: bool = False,
) -> Scenario:
    if four_depots and not is_benchmark(path):
        raise InputError(
            "--four-depots is for benchmark files. In a scenario, give each vehicle type its depot.",
        )
    with step("Loading"):
        if four_depots:
            return load_benchmark(path, changes, four_depots)
        scenario = load(path, changes)
    say(*scope.sentences(scenario))
    return scenario


def init(
    folder: Path,
    osm: Path | None,
    place: str | None,
    requests: int,
    seed: int,
    operator: bool,
) -> None:
    if operator and (osm or place):
        raise InputError("--operator comes with its own town and trips")
    with bar("Reading"):
        if operator:
            path = write_operator(folder, requests, seed)
        else:
            path = write_starter(folder, osm, place, requests, seed)
    made_up = words.count(requests, "synthetic request")
    if operator:
        say(f"Wrote {path} and {made_up} a day.")
        say(f"Next: dialaride compare {path} {folder / 'schedule.csv'}")
    else:
        say(f"Wrote {path} and {made_up}.", f"Next: dialaride run {path}")


def init_from(folder: Path, table: Path | None, operator: bool, **others: Any) -> None:
    if operator:
        raise InputError("--operator comes with its own town and trips")
    if table is None:
        raise InputError(
            "--schedule, --roster and --places go with --from, your table of trips",
        )
    with bar("Reading"):
        started = write_for_table(folder, Given(table, **others))
    path = started.scenario
    say(*started.account, "", f"Wrote {path}. Check it, and put in your own fleet.")
    if started.blanks:
        say(
            "First fill in what could not be settled:",
            *(f"  {blank}" for blank in started.blanks),
        )
    say(f"Next: dialaride run {path}")
    if started.schedule:
        say(f"And then: dialaride compare {path} {started.schedule}")


def demo(changes: Mapping[str, Any], out: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = write_starter(Path(folder), None, None, _DEMO_REQUESTS, 0)
        run(replace(open_input(path, changes), synthetic=True), out)


def plan(scenario: Scenario, out: Path, start: Path | None, keep: float | None) -> None:
    claim_for(scenario, out, PLAN_FILES, start)
    scenario, made = _plan(scenario, out, start, keep)
    write_book(scenario, made, out)
    say(f"Plan: {out / 'plan.json'}")


def _plan(
    scenario: Scenario,
    out: Path,
    start: Path | None,
    keep: float | None,
) -> tuple[Scenario, planner.Plan]:
    """The scenario comes back with the table of changes, if there is one."""
    earlier = (
        open_plan(_file_of(start, scenario), scenario, outdated=True) if start else None
    )
    with bar("Planning") as progress:
        made = make_plan(scenario, earlier, progress, keep)
    if earlier:
        changes = planner.changes(earlier, made)
        scenario = replace(scenario, tables={**scenario.tables, "changes": changes})
    _write_plan(scenario, made, out)
    say(*words.about_plan(made, scenario.conditions, scenario.currency))
    if earlier:
        say(*words.about_changes(scenario.tables["changes"], made))
    reasons = [f"  {name}: {why}" for name, why in left_out(made).items()]
    say(*_first(reasons, "plan.json"))
    return scenario, made


def _first(lines: Sequence[str], rest_in: str) -> list[str]:
    more = len(lines) - _MOST_REASONS
    shown = list(lines[:_MOST_REASONS])
    if more > 0:
        shown.append(f"  ... and {more:,} more in {rest_in}")
    return shown


def _write_plan(scenario: Scenario, made: planner.Plan, out: Path) -> None:
    # One may have been opened during the search, and no new plan may lie beside an old manifest.
    claim_for(scenario, out, PLAN_FILES)
    with bar("Writing the plan"):
        write_plan(scenario, made, out)


def _file_of(path: Path, scenario: Scenario) -> Path:
    """A folder of days' plans stands for this day's."""
    return plan_in(path, scenario.day) if path.is_dir() else path


def check(scenario: Scenario, path: Path) -> None:
    path = _file_of(path, scenario)
    if is_plan_file(path):
        found, faults = _stored_plan(scenario, path)
    else:
        found = read_schedule(path, scenario)
        faults = planner.check(found)
    if faults:
        _end_for_faults(path, faults)
    say(
        f"{path.name} keeps every rule.",
        next(words.about_plan(found, scenario.conditions, scenario.currency)),
    )


def _stored_plan(scenario: Scenario, path: Path) -> tuple[planner.Plan, list[Message]]:
    """A plan.json, and the rules that it breaks. A cost that it states is no rule."""
    stored = read_plan_file(path)
    found = stored.plan(scenario.problem)
    faults = planner.check(found)
    if (
        not faults
        and stored.cost is not None
        and abs(stored.cost - found.cost) > _COST_TOLERANCE
    ):
        note(
            f"{path.name} states a cost of {stored.cost:,.2f}, "
            f"but in this scenario it costs {found.cost:,.2f}.",
        )
    return found, faults


def _end_for_faults(path: Path, faults: Sequence[str], *advice: str) -> NoReturn:
    say(*faults, f"{path.name} breaks {words.count(len(faults), 'rule')}.", *advice)
    raise typer.Exit(BROKEN_RULE)


def simulate(scenario: Scenario, path: Path, out: Path, as_is: bool) -> None:
    """A schedule is always replayed as it is, and so is a plan that is only too tight."""
    path = _file_of(path, scenario)
    claim_for(scenario, out, REPLAY_FILES, path)
    with keeping_notes() as notes:
        if not is_plan_file(path):
            found = read_schedule(path, scenario)
            as_is = True
        elif as_is:
            found = planner.read_plan(path, scenario.problem)
        else:
            found, faults = _stored_plan(scenario, path)
            if faults and not is_merely_tight(faults):
                _end_for_faults(path, faults, "To replay it all the same, add --as-is.")
    write_tables(scenario, out)
    _simulate(replace(scenario, notes=(*scenario.notes, *notes)), found, out, as_is)


def _simulate(
    scenario: Scenario,
    made: planner.Plan,
    out: Path,
    as_is: bool = False,
) -> Outcome:
    with bar("Simulating") as progress:
        outcome = replay(scenario, made, progress, as_is)
    if outcome.broken:
        say(
            "As it is written, it conflicts with these service standards in "
            f"{words.count(len(outcome.broken), 'place')}. It is simulated unchanged.",
        )
        faults = [f"  {fault}" for fault in outcome.broken]
        say(*_first(faults, "the report"))
    with bar("Writing the report"):
        write_results(scenario, day_as_period(scenario, outcome), out)
        report(scenario, outcome, out / "report.html")
    write_book(scenario, outcome, out)
    say(
        *words.about_outcome(outcome, scenario),
        f"Report: {out / 'report.html'}",
    )
    return outcome


def run(
    scenario: Scenario,
    out: Path,
    start: Path | None = None,
    keep: float | None = None,
) -> None:
    claim_for(scenario, out, PLAN_FILES + REPLAY_FILES, start)
    scenario, made = _plan(scenario, out, start, keep)
    if driven := _simulate(scenario, made, out)._driven:
        write_routes(scenario, driven, out)
        say(f"The first simulated day, as it was driven: {out / 'manifest.csv'}")


def compare(scenario: Scenario, paths: Sequence[Path], out: Path) -> None:
    paths = [_file_of(path, scenario) for path in paths]
    own = PLAN_FILES if len(paths) == 1 else ()
    existing = [out / name for name in own if (out / name).exists()]
    if paths[0].exists() and any(map(paths[0].samefile, existing)):
        own = ()  # the plan that was given stays where it is
    claim_for(scenario, out, [*COMPARISON_FILES, *own], *paths)
    with bar("Comparing") as progress:
        found = comparing.compare(scenario, paths, progress=progress)
    if own:
        _write_plan(scenario, list(found.outcomes.values())[-1].plan, out)
    compared = comparison_as_period(scenario, found)
    write_results(scenario, compared, out)
    report(scenario, found, out / "report.html")
    write_book(scenario, found, out)
    say(*verdicts.everything(compared))
    say(f"Report: {out / 'report.html'}")


def front(scenario: Scenario, criteria: Sequence[str], method: str, out: Path) -> None:
    stale = [
        f"plans/{path.name}" for path in out.glob("plans/plan-[0-9][0-9][0-9].json")
    ]
    claim(out, ["front.csv", "simulated.csv", "report.html", *stale], scenario.inputs)
    limits = scenario.planning.model_dump(
        include={"time_limit", "iterations", "seed", "threads"},
    )
    with bar("Searching") as progress:
        found = planner.front(
            scenario.problem,
            criteria,
            method,
            progress=progress,
            **limits,
        )
    names = [f"plans/plan-{index:03d}.json" for index in range(len(found))]
    for name, one in zip(names, found.plans, strict=True):
        planner.write_plan(one, out / name)
    write_table(_by_file(found.table, names), out / "front.csv")
    for name in set(stale) - set(names):  # of an earlier, larger front
        (out / name).unlink()
    with bar("Simulating"):
        replayed = simulate_front(scenario, found)
        write_table(_by_file(replayed, names), out / "simulated.csv")
        front_report(scenario, found, replayed, out / "report.html")
    say(*trade_offs.sentences(found, replayed, scenario.currency))
    knee = found.plans.index(found.pick())
    say(
        f"The front has {words.count(len(found), 'plan')}, and the best balance is {names[knee]}.",
    )
    say(words.not_carried(scenario, simulated_means(replayed, knee)))
    say(f"Report: {out / 'report.html'}")


def _by_file(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return table.set_axis(names).rename_axis("plan").reset_index()


def run_study(
    path: Path,
    changes: Mapping[str, Any],
    threads: int | None,
    scheduler: str | None,
    out: Path,
) -> None:
    files = ("results.csv", "differences.csv", "report.html")
    claim(out, files, read_design(path).inputs)
    with bar("Running variants") as progress:
        result = study(
            path,
            out,
            changes=changes,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
    claim(out, files, result.inputs)
    write_tables(replace(result.base, inputs=result.inputs), out)
    write_table(result.results, out / "results.csv")
    write_table(result.differences, out / "differences.csv")
    report(result.base, result, out / "report.html")
    findings = Findings(result)
    say(*scope.sentences(result.base, of_a_study=True), _options(result, findings))
    say(
        f"{words.count(len(findings.names), 'variant')} done, {result.reused:,} of them by an earlier run.",
    )
    say(
        *findings.conclusions(),
        *findings.on_demand(),
        *findings.not_carried(),
        *findings.coverage(),
        f"Report: {out / 'report.html'}",
    )
    if result.failures:
        for variant, cause in result.failures.items():
            say(f"Failed: {variant}: {cause}", stderr=True)
        raise typer.Exit(BAD_INPUT)


def _options(result: Study, findings: Findings) -> str:
    """A table for the terminal."""
    metrics = {
        "cost": "Cost a day",
        "cost_per_trip": "A trip",
        "served_share": "Carried",
        "on_time_share": "On time",
        "ride_mean": "Ride (min)",
    }
    if findings.is_on_demand:
        del metrics["on_time_share"]
        metrics |= {
            "wait_mean": "Wait",
            "wait_p90": "9 in 10",
            "shared_share": "Shared",
        }
    if findings.has_walks:
        metrics["walk_mean"] = "Walk"
    means = result.means(list(metrics))
    columns = {
        heading: [words.value(number, metric) for number in means[metric]]
        for metric, heading in metrics.items()
    }
    return pd.DataFrame(columns, findings.names).to_string(max_rows=30)


def calibrate(
    path: Path,
    changes: Mapping[str, Any],
    trips: Path,
    test: Path | None,
    out: Path,
) -> None:
    with bar("Calibrating"):
        observing = open_for_calibration(path, changes)
        claim(
            out,
            ["calibration.toml", "predictions.csv"],
            [*observing.inputs, trips, test or trips],
        )
        roads = observing.network
        requests = observing.requests or Requests(file=trips)
        book = AddressBook(
            roads if isinstance(roads, network.RoadNetwork) else None,
            requests,
        )
        observed = observed_trips(trips, observing.trips.options(), requests, book)
        tested = (
            observed_trips(test, observing.trips.options(), requests, book)
            if test
            else observed
        )
        try:
            fitted = network.calibrate(roads, observed)
        except InputError as error:
            raise InputError(f"{trips.name}: {error}") from None
        predictions = fitted.predict(tested)
    if predictions.empty:
        raise InputError(f"{test}: it has no sound trips to test on")
    write_text(out / "calibration.toml", fitted.to_toml())
    write_table(predictions, out / "predictions.csv")
    factors = fitted.congestion.factors
    seen = predictions["observed"]
    say(
        f"Fitted to {fitted.trips:,} trips: congestion {min(factors):.2f} to "
        f"{max(factors):.2f}, travel_cv {fitted.travel_cv}, day_cv {fitted.day_cv}.",
    )
    for cause, number in fitted.set_aside.items():
        say(f"  Set aside {number:,} {cause}.")
    if test:
        which = f"{len(predictions):,} sound test trips of {len(tested):,}"
    else:
        which = "those same trips"
    held = seen.between(predictions["p10"], predictions["p90"]).mean()
    error_share = (predictions["p50"] / seen - 1).abs().median()
    say(
        f"On {which}, the 80% interval holds {held:.1%} and the median error is {error_share:.1%}.",
    )
    written = (out / "calibration.toml").resolve().as_posix()
    say(f'To use it, put calibration = "{written}" at the top of a scenario.')
