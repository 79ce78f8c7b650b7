"""The commands that prepare a scenario: `init` and `calibrate`."""

from pathlib import Path
from typing import Any

import network
from network import InputError
from scenarios.cli.flags import Changes
from scenarios.cli.terminal import bar, say, say_how_to_use
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.scenario import open_for_calibration
from scenarios.inputs.schedules.trips import observed_trips
from scenarios.inputs.settings.keys import Requests
from scenarios.outputs.files import write_file, write_tables
from scenarios.outputs.folder import CALIBRATION, OutputFolder
from scenarios.outputs.pages import phrases
from scenarios.starters.own_table import Given, write_for_table
from scenarios.starters.sample import write_operator
from scenarios.starters.starter import write_starter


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
    made_up = phrases.count(requests, "synthetic request")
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


def calibrate(
    path: Path,
    changes: Changes,
    trips: Path,
    test: Path | None,
    out: Path,
) -> None:
    with bar("Calibrating"):
        observing = open_for_calibration(path, changes)
        folder = OutputFolder(
            out,
            CALIBRATION,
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
    write_file(folder, "calibration.toml", fitted.to_toml())
    write_tables(folder, {"predictions": predictions})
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
    say_how_to_use(out / "calibration.toml")
