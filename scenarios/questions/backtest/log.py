"""What a schedule's table says really happened on a day, with the unsound records set aside."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from network.basics.clock import DAY
from planner import Plan
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.schedules.reading import ScheduleFile
from scenarios.inputs.schedules.schedule_table import ends_in
from scenarios.tables import cells, codes
from scenarios.tables.faults import Cells
from scenarios.tables.recognition import ENDS
from sim.results.history import History

_FURTHEST = 180.0  # minutes from the schedule
_AT_ONCE = 0.25  # minutes between two stops
_APART = 2.0  # minutes of free flow, which no two stops at one moment are
_FASTEST = 0.35  # of the free-flow time
_ROUNDING = 1.0  # minutes, in a log that has no seconds
_LONGEST_SERVICE = 60.0


class Flaw(StrEnum):
    """Why a ride's record is set aside. Each goes on from "rides"."""

    MISSING = "with a time missing or unreadable"
    FAR = "with a time over three hours from the schedule"
    DISORDER = "with their times out of order"
    AT_ONCE = "with stops at different places recorded at one moment"
    COPIED = "on a run whose actual times are copies of its schedule"
    ELSEWHERE = "that their run cannot have driven, as if they were moved to another"


class Call(NamedTuple):
    """A stop as it was recorded. `leaves` is NaN if that is not known."""

    begins: float
    leaves: float

    @property
    def is_over(self) -> float:
        return self.begins if math.isnan(self.leaves) else self.leaves


StopKey = tuple[str, str]  # a request and its end
Scheduled = Mapping[tuple[str | None, str], float]


@dataclass
class Log:
    """The sound records of one day's stops, and why the others are set aside. `read_log` makes one."""

    calls: dict[StopKey, Call] = field(default_factory=dict)
    statuses: dict[str, str | None] = field(default_factory=dict)  # by request
    flaws: dict[str, Flaw] = field(default_factory=dict)
    past_midnight: int = 0  # times that were put on the next day

    def set_aside(self, request: str, flaw: Flaw) -> None:
        self.flaws.setdefault(request, flaw)
        for end in ENDS:
            self.calls.pop((request, end), None)

    def without_moved(self, plan: Plan) -> Plan:
        """A ride that its run cannot have driven held up none of that run's other riders."""
        moved = {
            name: str(flaw)
            for name, flaw in self.flaws.items()
            if flaw is Flaw.ELSEWHERE
        }
        routes = [
            route._replace(
                stops=tuple(stop for stop in route.stops if stop.request not in moved),
            )
            for route in plan.routes
        ]
        in_use = [
            route for route in routes if any(stop.request for stop in route.stops)
        ]
        return replace(plan, routes=in_use, unserved={**plan.unserved, **moved})

    def history(self, plan: Plan) -> History:
        names = [request.id for request in plan.problem.requests]
        unknown = Call(math.nan, math.nan)
        pickups = [self.calls.get((name, "pickup"), unknown) for name in names]
        return History(
            picked_up=[call.begins for call in pickups],
            boarded=[call.leaves for call in pickups],
            dropped_off=[
                self.calls.get((name, "dropoff"), unknown).begins for name in names
            ],
            no_shows=[self.statuses.get(name) == "no_show" for name in names],
            cancels=[self.statuses.get(name) == "cancelled" for name in names],
        )


def read_log(
    file: ScheduleFile,
    scenario: Scenario,
    plan: Plan,
    statuses: Mapping[str, str | None],
    copied_rows: Collection[int],
) -> Log:
    """`statuses` are the request table's. The schedule's own count before them."""
    log = Log(statuses=dict(statuses))
    reader = Cells(file.table)
    scheduled: Scheduled = {
        (stop.request, stop.kind): stop.time
        for route in plan.routes
        for stop in route.stops
    }
    day = scenario.export.calendar.day
    copied = set[str]()
    for row in file.days.rows_of(file.day_of(scenario.export.calendar)):
        name = cells.text(row.cells.get("request", ""))
        if (name, "pickup") not in scheduled:
            continue
        if row.number in copied_rows:
            copied.add(name)
        if status := codes.status(row.cells.get("status", "")):
            log.statuses[name] = status
        for end, prefix in ends_in(row, reader):
            times = [
                _near(
                    file.days.clock.moment(reader, row, column, day),
                    scheduled[name, end],
                    log,
                )
                for column in (f"{prefix}_time", f"{prefix}_departure")
            ]
            log.calls[name, end] = Call(*times)
    for request, _, _, _ in plan.timed_requests():
        if log.statuses.get(request.id) in ("no_show", "cancelled"):
            for end in ENDS:
                log.calls.pop((request.id, end), None)
        elif request.id in copied:
            log.set_aside(request.id, Flaw.COPIED)
        elif flaw := _own_flaw(log, request.id, scheduled[request.id, "pickup"]):
            log.set_aside(request.id, flaw)
    for route in plan.routes:
        stops = [(stop.request, stop.kind) for stop in route.stops if stop.request]
        _mind_run(log, plan, stops, scheduled)
    return log


def _near(moment: cells.Moment | None, scheduled: float, log: Log) -> float:
    """On the day that is nearest to the schedule, since a clock starts again at midnight."""
    if moment is None:
        return math.nan
    days = round((scheduled - moment.minutes) / DAY)
    time = moment.minutes + DAY * days
    if days > 0 and not moment.dates and abs(time - scheduled) <= _FURTHEST:
        log.past_midnight += 1
    return time


def _own_flaw(log: Log, request: str, scheduled: float) -> Flaw | None:
    calls = [log.calls.get((request, end)) for end in ENDS]
    if any(call is None or math.isnan(call.begins) for call in calls):
        return Flaw.MISSING
    times = [time for call in calls if call for time in call if not math.isnan(time)]
    if (
        abs(times[0] - scheduled) > _FURTHEST
        or abs(times[-1] - times[0]) > 2 * _FURTHEST
    ):
        return Flaw.FAR
    lingers = any(
        call.leaves - call.begins > _LONGEST_SERVICE for call in calls if call
    )
    return Flaw.DISORDER if times != sorted(times) or lingers else None


def _mind_run(
    log: Log,
    plan: Plan,
    stops: Sequence[StopKey],
    scheduled: Scheduled,
) -> None:
    """Set rides aside until one vehicle could have made the rest of the stops in their order."""
    for flaw, pair in list(_clashes(log, plan, stops)):
        if flaw is Flaw.AT_ONCE:
            for request in pair:
                log.set_aside(request, flaw)
    while clashes := Counter(
        request for _, pair in _clashes(log, plan, stops) for request in pair
    ):
        doubts = {
            request: (
                count,
                abs(log.calls[request, "pickup"].begins - scheduled[request, "pickup"]),
            )
            for request, count in clashes.items()
        }
        log.set_aside(max(doubts, key=doubts.__getitem__), Flaw.ELSEWHERE)


def _clashes(
    log: Log,
    plan: Plan,
    stops: Sequence[StopKey],
) -> Iterator[tuple[Flaw, set[str]]]:
    for first, second in pairwise(as_driven(log, stops)):
        origin, target = (place_of(plan, stop) for stop in (first, second))
        free_flow = plan.problem.travel.free_flow(origin, target)
        before = log.calls[first]
        after = log.calls[second]
        if free_flow > _APART and after.begins - before.begins < _AT_ONCE:
            yield Flaw.AT_ONCE, {first[0], second[0]}
        elif (
            origin != target
            and after.begins - before.is_over < _FASTEST * free_flow - _ROUNDING
        ):
            yield Flaw.ELSEWHERE, {first[0], second[0]}


def as_driven(log: Log, stops: Sequence[StopKey]) -> list[StopKey]:
    """Those that have a sound record, in the order in which they began."""
    return sorted(
        (stop for stop in stops if stop in log.calls),
        key=lambda stop: log.calls[stop].begins,
    )


def place_of(plan: Plan, stop: StopKey) -> int:
    name, end = stop
    place: int = getattr(plan.problem.by_id[name], end).place
    return place
