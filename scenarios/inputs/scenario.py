"""A scenario: a problem, the conditions that it meets, and how to plan and replay it."""

from __future__ import annotations

import datetime as dt
import operator
import re
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import planner
import sim
from network import InputError, RoadNetwork
from network.basics.errors import refuse
from network.basics.notes import keeping_notes, note
from network.basics.text import read_text
from network.basics.wording import Message
from network.straight import StraightLines
from scenarios.inputs.assembly import Assembly, Built
from scenarios.inputs.cancellations import Cancellations
from scenarios.inputs.geography.zones import Zone
from scenarios.inputs.kept import Kept
from scenarios.inputs.notes import ScheduleNote, TravelNote
from scenarios.inputs.overview import as_html
from scenarios.inputs.settings.calibrations import calibrated, read_calibration
from scenarios.inputs.settings.changes import changed, in_turn
from scenarios.inputs.settings.clocks import Calendar
from scenarios.inputs.settings.conditions import build_conditions
from scenarios.inputs.settings.documents import (
    Document,
    blanks,
    read_document,
    validate,
    with_changes,
)
from scenarios.inputs.settings.keys import (
    FORMAT,
    Fitted,
    Network,
    Planning,
    Reporting,
    Requests,
    Service,
    Settings,
    Simulation,
    TableKeys,
    Transit,
)
from scenarios.inputs.settings.service_day import Day
from scenarios.inputs.sites import usable_roads

_FILE_KEYS = [
    "network.file",
    "network.matrix",
    "requests.file",
    "requests.addresses",
    "requests.places",
    "network.distances",
    "network.speeds",
    "simulation.speeds",
    "requests.generate.homes",
    "requests.generate.destinations",
    "service.area",
    "service.stops",
    "transit.feed",
    "roster",
]
_FEED_KEYS = ("service.area", "service.stops", "transit.feed")  # which may be folders


@dataclass(frozen=True)
class Export:
    """What it takes to read a schedule that came with the requests."""

    schedule: TableKeys = field(default_factory=TableKeys)
    calendar: Calendar = field(default_factory=Calendar)
    requests: Requests | None = None
    ids: frozenset[str] = frozenset()  # of all the table's rows, planned or not
    dates: frozenset[dt.date] = frozenset()  # on which the table has rows
    # The ids of the day's rows with these statuses.
    cancelled: frozenset[str] = frozenset()
    denied: frozenset[str] = frozenset()
    shared_types: frozenset[str] = (
        frozenset()
    )  # that the scenario itself says are shared


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """Says what a `Scenario` was loaded from, so that it can be changed and studied.

    Attributes:
        source, changes: As `load` takes them.
        parts: What they gave, by which a scenario that was altered afterwards is known.
        kept: What need not be read again.
    """

    source: Path | Mapping[str, Any]
    changes: Mapping[str, Any]
    parts: tuple[object, ...] = ()
    kept: Kept | None = None

    def made(self, scenario: Scenario) -> bool:
        """Whether the scenario is still what these settings give."""
        return all(map(operator.is_, self.parts, _parts_of(scenario)))

    def loaded(self, changes: Mapping[str, Any]) -> Scenario:
        """Anew, with these further changes. Its notes are not logged."""
        return _load(self.source, in_turn(self.changes, changes), self.kept, quiet=True)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kept": None}


def _parts_of(scenario: Scenario) -> tuple[object, ...]:
    return scenario.problem, scenario.conditions, scenario.planning, scenario.simulation


def with_origin(
    scenario: Scenario,
    source: str | Path | Mapping[str, Any],
    changes: Mapping[str, Any],
    kept: Kept | None,
) -> Scenario:
    own = source if isinstance(source, Mapping) else Path(source).absolute()
    origin = Origin(own, changes, _parts_of(scenario), kept)
    return replace(scenario, origin=origin)


def copied(value: Any) -> Any:
    """So that it outlasts what the user does to their own mapping. Graphs are shared."""
    if isinstance(value, pd.DataFrame):
        return value.copy()
    if isinstance(value, Mapping):
        return {key: copied(item) for key, item in value.items()}
    return list(map(copied, value)) if type(value) is list else value


@dataclass(frozen=True, repr=False)
class Scenario:
    """A day to plan, with the conditions that it meets. `load` makes one.

    Attributes:
        problem: The requests, the fleet and the travel times.
        conditions: What may go wrong on the day.
        planning: The keys of `[plan]`.
        simulation: The keys of `[simulation]`.
        inputs: The files that it was read from.
        synthetic: Whether its requests were generated.
        notes: What was assumed, moved, guessed or left out.
        tables: The details of that by name, such as "addresses".
        units: "km" or "miles", for what is written.
        export: What it takes to read a schedule that came with the requests.
        service: The keys of `[service]`. A benchmark file has none.
        currency: What money is counted in, if the scenario says.
        reporting: The keys of `[report]`.
        groups: For each column of `report.group_by`, each request's value.
        day: Its date or its label, if the table has one.
        fitted: What its calibration rests on. None if its delays are assumed.
        zone: The outline of its service area, its stops and the routes of its buses, for a map.
        is_priced: Whether every type of vehicle has a `cost`. If not, costs are no money.
        rows: How many rows of the table ask for a ride on its day, or on all the days of
            its period. The table "left_out" has those that no figure includes.
        day_seed: Is added to both seeds, so that each day of a table has luck of its own.
        cancellations: What it takes to plan the table's cancelled rows too, if it has any.
        origin: What it was loaded from. One that was put together by hand has none.
        transit: The keys of `[transit]`.
    """

    problem: planner.Problem
    conditions: sim.Conditions
    planning: Planning = field(default_factory=Planning)
    simulation: Simulation = field(default_factory=Simulation)
    inputs: tuple[Path, ...] = ()
    synthetic: bool = False
    notes: tuple[Message, ...] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    units: str = "km"
    export: Export = field(default_factory=Export)
    service: Service | None = None
    currency: str = ""
    reporting: Reporting = field(default_factory=Reporting)
    groups: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    day: str = ""
    fitted: Fitted | None = None
    zone: Zone = Zone()
    is_priced: bool = True
    rows: int = 0
    day_seed: int = 0
    cancellations: Cancellations | None = None
    origin: Origin | None = None
    transit: Transit = field(default_factory=Transit)

    def change(self, changes: Mapping[str, Any]) -> Scenario:
        """A new scenario, in which only these keys differ. The map is not read again.

        Limits and windows that go by the direct time follow a change of `network`. To
        slow the traffic under a plan and leave them alone, change `simulation`.

        Args:
            changes: Values for dotted keys, as for `load`. None removes a key.

        Raises:
            InputError: A key or a value is wrong, or this scenario is not as it was loaded.

        Example:
            >>> scenario = scenarios.load("scenario.toml")
            >>> scenario.change({"simulation.no_show": 0.1}).conditions.no_show
            0.1
        """
        origin = self.origin
        if origin is None or not origin.made(self):
            raise InputError(
                "This scenario was put together or altered by hand, which a change would undo. "
                "Change the one that load gave, and alter the result.",
            )
        other = origin.loaded(changes)
        for message in other.notes:
            if message not in self.notes:
                note(message)
        return other

    def __repr__(self) -> str:
        return (
            f"<Scenario {self.problem.name!r}: {len(self.problem.requests):,} requests>"
        )

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], self.problem)


def as_known_to(scenario: Scenario, named: Collection[str]) -> Scenario:
    """The day of a plan that has `named` these requests.

    It has the cancelled rows among them. Where a third party would be paid for the rest, it lacks
    the other rows that were denied, since nobody was paid for those.
    """
    scenario = _with_cancelled(scenario, named)
    problem = scenario.problem
    denied = scenario.export.denied.difference(named) & problem.by_id.keys()
    if problem.unserved_cost is None or not denied:
        return scenario
    note(ScheduleNote.DENIED_UNPAID(count=len(denied)))
    requests = [request for request in problem.requests if request.id not in denied]
    return replace(scenario, problem=replace(problem, requests=requests))


def _with_cancelled(scenario: Scenario, named: Collection[str]) -> Scenario:
    late = scenario.export.cancelled.intersection(named)
    if late <= scenario.problem.by_id.keys():
        return scenario
    cancellations = scenario.cancellations
    if cancellations is None or cancellations.problem is not scenario.problem:
        raise InputError(
            f"the schedule gives a run to the cancelled ride {min(late)}, which cannot be added to a "
            "scenario that was pickled or given another problem. Load the scenario with your changes, "
            "or take the cancelled rides out of the schedule.",
        )
    built = cancellations.build(late)
    return replace(scenario, problem=built.problem, groups=built.groups)


def load(
    source: str | Path | Mapping[str, Any],
    changes: Mapping[str, Any] | None = None,
) -> Scenario:
    """Open a scenario file or a benchmark file.

    Args:
        source: The file, or a mapping that stands for a scenario file's content. In a
            mapping, `network` may also be an osmnx graph or a `RoadNetwork`, and
            `requests` a DataFrame, as may their `file` keys.
        changes: Values for dotted keys, such as `{"fleet.van.count": 3}`. None removes
            a key.

    Raises:
        InputError: With all that is wrong, each fault by its file and place.

    Example:
        >>> scenario = scenarios.load("scenario.toml", {"service.pickup_window": 20})
        >>> len(scenario.problem.requests)
        2
    """
    return _load(source, changes or {})


def _load(
    source: str | Path | Mapping[str, Any],
    changes: Mapping[str, Any],
    earlier: Kept | None = None,
    quiet: bool = False,
) -> Scenario:
    source = copied(source)
    changes = copied(changes)
    if not isinstance(source, Mapping) and is_benchmark(Path(source)):
        return with_origin(load_benchmark(Path(source), changes), source, changes, None)
    with keeping_notes(quiet) as notes:
        assembly = Assembly(*resolve(source, changes), earlier)
        built = assembly.only_day()
    rows = assembly.count_rows(assembly.days[:1])
    scenario = scenario_of(assembly, built, notes, rows)
    return with_origin(scenario, source, changes, assembly.kept)


def scenario_of(
    assembly: Assembly,
    built: Built,
    notes: Sequence[Message],
    rows: int,
) -> Scenario:
    settings = assembly.settings
    cancelled = frozenset(assembly.requests.cancelled(built.day))
    conditions = build_conditions(
        assembly.simulation, settings.service, assembly.traffic.unforeseen
    )
    # So that what a replay would refuse is refused before any search.
    conditions.disruptions(built.problem.travel)
    return Scenario(
        problem=built.problem,
        conditions=conditions,
        planning=settings.plan,
        simulation=assembly.simulation,
        inputs=assembly.inputs,
        synthetic=bool(settings.requests.generate),
        notes=tuple(notes),
        tables=built.tables,
        units=settings.units,
        service=settings.service,
        export=replace(
            export_of(assembly, built.calendar),
            cancelled=cancelled,
            denied=assembly.requests.denied(built.day),
        ),
        currency=settings.currency if assembly.is_priced else "",
        is_priced=assembly.is_priced,
        rows=rows,
        reporting=settings.report,
        groups=built.groups,
        zone=built.zone,
        transit=settings.transit,
        fitted=read_calibration(Path(settings.calibration)).fitted
        if settings.calibration
        else None,
        day_seed=_day_seed(built.calendar.day, assembly.requests.days.all),
        day="" if built.calendar.day is None else str(built.calendar.day),
        cancellations=Cancellations(assembly, built.day, built.problem)
        if cancelled
        else None,
    )


def export_of(assembly: Assembly, calendar: Calendar) -> Export:
    settings = assembly.settings
    table = assembly.requests
    dates = frozenset(day for day in table.days.all if isinstance(day, dt.date))
    shared_types = frozenset(
        name
        for name, vehicles in settings.fleet.items()
        if vehicles.shared and "shared" in vehicles.model_fields_set
    )
    return Export(
        settings.schedule,
        calendar,
        settings.requests,
        table.ids,
        dates,
        shared_types=shared_types,
    )


def _day_seed(day: Day | None, all_days: Sequence[Day]) -> int:
    """The table's first day has the seeds as they are given."""
    return 0 if day is None or [day] == all_days[:1] else seed_of(str(day))


def seed_of(day: str) -> int:
    return zlib.crc32(day.encode())


def is_benchmark(path: Path) -> bool:
    return bool(
        re.match(r"\s*(NAME\s*:|\d[\d.]*\s+\d)", read_text(path), re.IGNORECASE),
    )


def load_benchmark(
    path: Path,
    changes: Mapping[str, Any],
    four_depots: bool = False,
) -> Scenario:
    """Only the keys of `plan` and `simulation` apply to a benchmark file."""
    document = with_changes({}, changes)
    if others := document.keys() - {"plan", "simulation"}:
        raise InputError(
            f"{path.name}: a benchmark file has no {', '.join(sorted(others))} keys to set",
        )
    planning = validate(Planning, document.get("plan", {}), "plan")
    simulation = validate(Simulation, document.get("simulation", {}), "simulation")
    if simulation.speeds is not None or simulation.incidents:
        raise InputError(
            f"{path.name}: a benchmark file has no map for speeds or incidents"
        )
    problem = planner.read_benchmark(path, four_depots)
    return Scenario(
        problem,
        build_conditions(simulation, Service()),
        planning,
        simulation,
        (path,),
    )


def resolve(
    source: str | Path | Mapping[str, Any],
    changes: Mapping[str, Any],
) -> tuple[Settings, str, tuple[Path, ...]]:
    """A scenario's settings with their paths made whole, its name for messages, and its files."""
    if isinstance(source, Mapping):
        written = dict(source)
        for key in ("network", "requests"):
            if type(source.get(key, {})) is not dict:
                written[key] = {"file": source[key]}
        name = "the scenario"
        folder = Path()
        inputs = []
    else:
        written = read_document(Path(source), FORMAT)
        name = Path(source).name
        folder = Path(source).parent
        inputs = [Path(source)]
    document = changed(written, changes)
    if not isinstance(source, Mapping):
        refuse(blanks(Path(source), document))
    settings = validate(Settings, document, name)
    if settings.calibration:
        inputs.append(_path(folder, settings.calibration))
        document = calibrated(written, changes, settings, inputs[-1])
    document, files = _with_whole_paths(document, folder, name)
    inputs += files
    return validate(Settings, document, name), name, tuple(inputs)


def _with_whole_paths(
    document: Document,
    folder: Path,
    name: str,
) -> tuple[Document, list[Path]]:
    """With the files that it names."""
    files = []
    for key in _FILE_KEYS:
        given: Any = document
        for part in key.split("."):
            given = given.get(part) if isinstance(given, Mapping) else None
        is_several = key == "transit.feed" and isinstance(given, list | tuple)
        names = given if is_several else [given]
        if all(isinstance(each, str | Path) for each in names):
            paths = [_path(folder, each) for each in names]
            files += [
                file
                for path in paths
                for file in (_files_of(path) if key in _FEED_KEYS else [path])
            ]
            document = with_changes(document, {key: paths if is_several else paths[0]})
        elif given is not None and type(given).__module__ in ("builtins", "datetime"):
            raise InputError(f"{name}: {key} must be a file's name, in quotes")
    return document, files


def _files_of(path: Path) -> list[Path]:
    """Those of a folder, or else the one."""
    return sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]


class Observing(NamedTuple):
    """What `calibrate` needs of a scenario."""

    network: RoadNetwork | StraightLines
    trips: TableKeys
    requests: Requests | None  # for its addresses, places and coordinate system
    inputs: tuple[Path, ...]


def open_for_calibration(path: Path, changes: Mapping[str, Any]) -> Observing:
    """Only the section `network` has to be there."""
    document = changed(read_document(path, FORMAT), changes)
    refuse(blanks(path, {key: document.get(key) for key in ("network", "trips")}))
    document, inputs = _with_whole_paths(document, path.parent, path.name)
    settings = validate(Network, document.get("network", {}), f"{path.name}, network")
    if settings.matrix is not None:
        raise InputError(
            f"{path.name}: this needs a road network or straight lines, not a matrix",
        )
    if settings.speeds is not None:
        note(TravelNote.FITTED_BESIDE_SPEEDS())
    requests = None
    if "requests" in document:
        requests = validate(Requests, document["requests"], f"{path.name}, requests")
    return Observing(
        network=StraightLines(**dict(settings.straight))
        if settings.straight
        else usable_roads(settings),
        trips=validate(TableKeys, document.get("trips", {}), f"{path.name}, trips"),
        requests=requests,
        inputs=(path, *inputs),
    )


def _path(folder: Path, stated: str | Path) -> Path:
    if "\0" in str(stated):
        raise InputError(f"{stated!r} is not a file's name")
    return folder / str(stated).replace("\\", "/")
