"""The keys that a scenario's other keys leave with no effect, whatever their values.

A scenario that sets such a key gets a note, and a study that varies one is refused. A key
that only happens not to bind on some day, as a generous ride limit, is not idle. Both may give
the very same problem, so comparing problems cannot tell them apart, and the rules are listed.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from network.basics.wording import Message
from scenarios.inputs.fleet.rosters import Run
from scenarios.inputs.notes import IdleNote
from scenarios.inputs.settings.keys import Fleet, Section, Settings, Simulation
from sim.replay.conditions import Dispatcher, dispatcher_for

KeyPath = tuple[str, ...]

_UNSTATED = object()
_NO_DISPATCHER = 'there is no dispatcher. simulation.dispatch = "reassign" gives one'


class IdleKey(NamedTuple):
    """Names a key, or a table of keys, that nothing reads, so that `load` can say so and a study can refuse
    it.
    """

    path: KeyPath
    reason: str  # it follows "since"
    # Whether it was set as if it counted. Not so where `init` or a calibration writes it anyway.
    is_misleading: bool = False
    but: KeyPath = ()  # a key of its table that does have an effect

    def covers(self, path: KeyPath) -> bool:
        return path[: len(self.path)] == self.path and path != self.but

    def as_note(self, scenario: str = "") -> Message:
        where = f"{scenario}: " if scenario else ""
        return IdleNote.NO_EFFECT(
            where=where,
            key=".".join(self.path),
            reason=self.reason,
        )

    def __str__(self) -> str:
        return self.as_note()


def idle_keys(
    settings: Settings,
    runs: Sequence[Run],
    has_calls: bool,
    designs_runs: bool = False,
) -> list[IdleKey]:
    """All of them, set or not.

    `runs` are the roster's, and `has_calls` says whether some request is booked on the day.
    """
    found = [
        *_of_other_work(),
        *_of_the_demand(settings),
        *_of_the_service(settings),
        *_of_the_batteries(settings),
        *idle_in_replay(settings.simulation, has_calls),
    ]
    if not designs_runs:
        for name, vehicles in settings.fleet.items():
            found += _of_a_type(name, vehicles, runs)
    return found


def value_at(value: object, path: Sequence[str]) -> object:
    """For telling whether a key has changed. A `count` that is left out equals no number."""
    for name in path:
        if isinstance(value, Section):
            value = _value(value, name)
        elif isinstance(value, dict):
            value = value.get(name)
        else:
            return None
    return value


def _value(section: Section, name: str) -> object:
    if name == "count" and name not in section.model_fields_set:
        return _UNSTATED
    return getattr(section, "break_" if name == "break" else name)


def _noted(
    section: Section,
    path: KeyPath,
    reason: str,
    *names: str,
) -> Iterator[IdleKey]:
    """These keys of the section at `path`. One that has its default misleads nobody."""
    defaults = section.model_construct()
    for name in names:
        is_set = _value(section, name) != _value(defaults, name)
        yield IdleKey((*path, name), reason, is_misleading=is_set)


def _of_other_work() -> Iterator[IdleKey]:
    """They have their uses, but not in what a study compares."""
    yield IdleKey(("name",), "it is only a title. A variant's own is its label")
    for name in ("units", "currency", "report"):
        yield IdleKey((name,), "it only changes how figures are shown")
    for name in ("schedule", "trips"):
        yield IdleKey((name,), "a study reads no such table")
    yield IdleKey(("plan", "threads"), "a study makes each plan on one core")


def _of_the_demand(settings: Settings) -> Iterator[IdleKey]:
    demand = settings.requests.generate
    path = ("requests", "generate")
    if demand and demand.model == "round-trips":
        reason = 'the model "round-trips" has times of its own'
        yield from _noted(demand, path, reason, "period")
    if demand and not demand.same_day:
        yield from _noted(demand, path, "requests.generate.same_day is 0", "notice")


def _of_the_service(settings: Settings) -> Iterator[IdleKey]:
    service = settings.service
    path = ("service",)
    if service.stops is None:
        reason = "there are no service.stops to walk to"
        yield from _noted(service, path, reason, "max_walk")
        for name in settings.riders:
            yield IdleKey(("riders", name, "door"), reason)
    if not settings.transit.feed:
        names = "week_of", "max_walk", "change", "corridor"
        yield from _noted(
            settings.transit, ("transit",), "there is no transit.feed", *names
        )
    if service.window_factor is not None:
        reason = "service.window_factor takes its place"
        yield from _noted(service, path, reason, "pickup_window")


def _of_the_batteries(settings: Settings) -> Iterator[IdleKey]:
    """A `share` of 0 leaves them alone, so that a study can set it beside others."""
    if any(vehicles.battery for vehicles in settings.fleet.values()):
        return
    reason = "no type of vehicle has a battery"
    yield IdleKey(("chargers",), reason, is_misleading=bool(settings.chargers))
    yield from _noted(
        settings.simulation, ("simulation",), reason, "energy_factor", "energy_cv"
    )


def idle_in_replay(simulation: Simulation, has_calls: bool) -> Iterator[IdleKey]:
    """Those of `[simulation]`, which a benchmark file has too."""
    path = ("simulation",)
    dispatcher = dispatcher_for(simulation.dispatch, has_calls)
    if dispatcher == "none":
        yield from _noted(simulation, path, _NO_DISPATCHER, "callout")
    if dispatcher != "optimise":
        reason = 'simulation.dispatch is not "optimise"'
        yield from _noted(simulation, path, reason, "effort")
    if not (simulation.overrun and simulation.overrun.probability):
        reason = "there is no simulation.overrun to wait for"
        yield from _noted(simulation, path, reason, "patience")
    if dispatcher == "none" or not has_calls:
        reason = "no booking is answered on the day"
        yield from _noted(simulation, path, reason, "accept")
    finds_nobody = (simulation.give_up, simulation.cancel_notice) != (None, None)
    if simulation.no_show == 0 and not finds_nobody:
        yield from _noted(simulation, path, "simulation.no_show is 0", "no_show_wait")
    for name in ("breakdown", "late_pullout", "overrun"):
        mishap = getattr(simulation, name)
        if mishap and not mishap.probability:
            reason = f"simulation.{name}.probability is 0"
            yield IdleKey((*path, name), reason, but=(*path, name, "probability"))
    yield from _of_the_spread(simulation, dispatcher)


def _of_the_spread(simulation: Simulation, dispatcher: Dispatcher) -> Iterator[IdleKey]:
    path = ("simulation",)
    if simulation.travel_factors:
        reason = "simulation.travel_factors takes its place"
        if dispatcher != "optimise":  # that one weighs lateness by it
            yield from _noted(simulation, path, reason, "travel_cv")
        yield IdleKey((*path, "travel_cv_km"), reason)
        yield IdleKey((*path, "travel_cv_decay"), reason)
    elif not simulation.travel_cv:
        yield IdleKey((*path, "travel_cv_km"), "simulation.travel_cv is 0")
        yield IdleKey((*path, "travel_cv_decay"), "simulation.travel_cv is 0")
    elif not simulation.travel_cv_decay:
        yield IdleKey((*path, "travel_cv_km"), "simulation.travel_cv_decay is 0")


def _of_a_type(name: str, vehicles: Fleet, roster: Sequence[Run]) -> Iterator[IdleKey]:
    path = ("fleet", name)
    runs = [run for run in roster if run.type == name]
    if not (vehicles.cost.per_hour or vehicles.cost.overtime):
        reason = "that type is not paid by the hour"
        yield from _noted(vehicles.cost, (*path, "cost"), reason, "sign_on")
    if not runs:
        if vehicles.count == 0:
            is_forgotten = bool(roster) and "count" not in vehicles.model_fields_set
            reason = "its count is 0"
            if is_forgotten:
                reason = "it has no count and no run in the roster"
            yield IdleKey(path, reason, is_forgotten, but=(*path, "count"))
        return
    reason = (
        "the roster lists that type's runs. "
        "It only bounds the new runs that `dialaride roster` designs"
    )
    yield from _noted(vehicles, path, reason, "count", "shift")
    has_places = any(rest.place for rest in vehicles.all_breaks)
    if all(rest for _, rest in (run.hours for run in runs)) and not has_places:
        reason = "each run in the roster has a break of its own"
        yield from _noted(vehicles, path, reason, "break", "breaks")
    for space in set.intersection(
        *({space for space, _ in run.capacity} for run in runs),
    ):
        if (
            len(
                {dict(run.capacity)[space] for run in runs}
                | {vehicles.capacity.get(space)},
            )
            > 1
        ):
            yield IdleKey(
                (*path, "capacity", space),
                "each run in the roster has its own",
            )
    if all(run.depot for run in runs):
        yield IdleKey((*path, "depot"), "each run in the roster has a depot of its own")
