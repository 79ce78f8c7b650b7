"""`plan.json`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from network import InputError
from network.basics.errors import refuse
from network.basics.storage import write_text
from network.basics.text import read_text
from network.basics.wording import Message
from planner.model.details import Details
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.model.routes import Route, Visit, VisitKind
from planner.model.unserved import Reason

FORMAT = 1


class _Model(BaseModel):
    """The parts of a `PlanFile` derive from this, so that all read numbers and names alike."""

    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)


class _Visit(_Model):
    """A `PlanFile` validates one stop of a route with this."""

    kind: VisitKind
    time: Annotated[float, Field(gt=-1e6, lt=1e6)]
    request: str | None = None
    place: str | None = None
    charger: str | None = None
    minutes: Annotated[float, Field(ge=0, lt=1e6)] = 0.0

    def visit(self) -> Visit:
        """Other programs may give any stop a place or minutes, which say nothing new."""
        place = self.place if self.kind == "break" else None
        if self.kind == "charge":
            return Visit(
                self.kind, self.time, self.request, None, self.charger, self.minutes
            )
        return Visit(self.kind, self.time, self.request, place)


class _Route(_Model):
    """A `PlanFile` validates one vehicle's route with this."""

    vehicle: str
    stops: list[_Visit]


class _Unserved(_Model):
    """A `PlanFile` validates a request that is left out, and its reason, with this."""

    request: str
    reason: str = ""

    @property
    def is_off_the_map(self) -> bool:
        """A plan of format 1 may list a row that could not be placed, and so is no request."""
        return f"(request {self.request}): " in self.reason

    def message(self) -> Message:
        """A file holds only the sentence. The one that the checker goes by gets its code back."""
        excuse = Reason.BESIDE_A_PROMISE()
        return excuse if self.reason == excuse else Reason.STORED(text=self.reason)


class PlanFile(_Model):
    """This is what a file says, before `read_plan` or a command ties it to a problem.

    Keys that this release does not know are let through.
    """

    format: int = FORMAT
    day: str = ""
    cost: float | None = None
    routes: list[_Route]
    unserved: list[_Unserved] = []
    bound: float | None = None
    details: Details = {}
    shifts: dict[str, Annotated[float, Field(gt=-1e6, lt=1e6)]] = {}

    def plan(self, problem: Problem) -> Plan:
        routes = []
        for route in self.routes:
            visits = (stop.visit() for stop in route.stops)
            routes.append(Route(route.vehicle, tuple(visits)))
        unserved = {
            entry.request: entry.message()
            for entry in self.unserved
            if entry.request in problem.by_id or not entry.is_off_the_map
        }
        return Plan(problem, routes, unserved, self.bound, self.details, self.shifts)


def _as_written(visit: Visit) -> dict[str, object]:
    """With only the keys that its kind has."""
    names = {"request": visit.request, "place": visit.place, "charger": visit.charger}
    written = dict[str, object](kind=visit.kind)
    written |= {key: name for key, name in names.items() if name is not None}
    written["time"] = visit.time
    if visit.kind == "charge":
        written["minutes"] = visit.minutes
    return written


def to_json(plan: Plan, day: str = "") -> str:
    """The text of a plan file, with a line for each stop."""

    def lines(items: Iterator[object], indent: int) -> str:
        rows = [" " * indent + json.dumps(item, ensure_ascii=False) for item in items]
        if rows:
            return "[\n" + ",\n".join(rows) + "\n" + " " * (indent - 2) + "]"
        return "[]"

    head: dict[str, object] = {"format": FORMAT, "cost": plan.cost}
    if day:
        head["day"] = day
    if plan.bound is not None:
        head["bound"] = plan.bound
    if plan.details:
        head["details"] = plan.details
    if plan.shifts:
        head["shifts"] = dict(plan.shifts)

    def stops(route: Route) -> str:
        return lines(map(_as_written, route.stops), 6)

    routes = ",".join(
        f'\n    {{"vehicle": {json.dumps(route.vehicle)}, "stops": {stops(route)}}}'
        for route in plan.routes
    )
    unserved = (
        {"request": request, "reason": why} for request, why in plan.unserved.items()
    )
    parts = [f'"{key}": {json.dumps(value)}' for key, value in head.items()]
    parts += [f'"routes": [{routes}\n  ]', f'"unserved": {lines(unserved, 4)}']
    return "{\n  " + ",\n  ".join(parts) + "\n}\n"


def routes_as_json(plan: Plan) -> str:
    """Without its cost, so that it may name requests and vehicles that no longer exist."""
    routes = [
        {"vehicle": route.vehicle, "stops": list(map(_as_written, route.stops))}
        for route in plan.routes
    ]
    unserved = [{"request": name, "reason": why} for name, why in plan.unserved.items()]
    content: dict[str, object] = {
        "routes": routes,
        "unserved": unserved,
        "details": plan.details,
    }
    if plan.shifts:
        content["shifts"] = dict(plan.shifts)
    return json.dumps(content)


def write_plan(plan: Plan, path: str | Path) -> None:
    """Save a plan as JSON. The file appears whole or not at all.

    Args:
        plan: Any plan. Its problem is not saved with it.
        path: The file, which is replaced if it exists.

    Example:
        >>> planner.write_plan(plan, "plan.json")
        >>> planner.read_plan("plan.json", problem).cost
        22.0
    """
    write_text(Path(path), to_json(plan))


def read_plan(path: str | Path, problem: Problem) -> Plan:
    """Open a saved plan. It is not checked: see `check`.

    Args:
        path: A file from `write_plan`, or a command's `plan.json`.
        problem: The problem whose requests and vehicles the file names.

    Raises:
        InputError: If the file is damaged, or needs a newer dialaride.
    """
    return read_plan_file(Path(path)).plan(problem)


def read_plan_file(path: Path) -> PlanFile:
    text = read_text(path)
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name}, line {error.lineno}: not JSON ({error.msg})",
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: {error}") from None
    if isinstance(content, dict) and content.get("format", FORMAT) not in (
        FORMAT,
        str(FORMAT),
    ):
        raise InputError(
            f"{path.name}: format {content['format']} needs a newer dialaride",
        )
    try:
        return PlanFile.model_validate(content)
    except ValidationError as error:
        faults = [
            (".".join(map(str, fault["loc"])), fault["msg"]) for fault in error.errors()
        ]
        raise InputError(
            *(f"{path.name}, {at or 'top level'}: {why}" for at, why in faults),
        ) from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        refuse(f"the key {key!r} is repeated" for key in keys if keys.count(key) > 1)
    return dict(pairs)
