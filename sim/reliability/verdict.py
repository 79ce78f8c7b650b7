"""What a plan's details say of its reliability, and whether that still holds."""

import dataclasses

from network.basics.storage import digest
from network.disruptions import Disruptions
from planner import Plan, Problem, Request
from planner.model.details import ReliabilityDetails
from sim.replay.conditions import Conditions


def fingerprint(problem: Problem, conditions: Conditions) -> str:
    """Changes with the requests, the fleet, the traffic, the delays and the standards."""
    return digest(
        _stated(conditions.without_map(problem.travel)),
        [_stated(_nameless(request)) for request in problem.requests],
        [[request.id for request in journey] for journey in problem.journeys],
        [_stated(vehicle_type) for vehicle_type in problem.fleet],
        problem.stop_time,
        problem.travel.key,
    )


def _nameless(request: Request) -> Request:
    """A worker plans without names and addresses, and its verdict holds with them too."""
    return dataclasses.replace(
        request,
        pickup=dataclasses.replace(request.pickup, point=None, address=""),
        dropoff=dataclasses.replace(request.dropoff, point=None, address=""),
        rider=None,
        share_group=None,
        notes={},
    )


def _stated(value: object) -> object:
    """A dataclass as the fields that it sets, so that a stored fingerprint outlasts new ones."""
    if isinstance(value, Disruptions):
        return value.key
    if not dataclasses.is_dataclass(value):
        return getattr(value, "__qualname__", value)  # a dispatcher counts by its name
    defaults = {field.name: field.default for field in dataclasses.fields(value)}
    return {
        name: _stated(getattr(value, name))
        for name in sorted(defaults)
        if getattr(value, name) != defaults[name]
    }


def holds_under(plan: Plan, conditions: Conditions) -> bool:
    """Whether the plan's verdict was found for its problem as it now is, and these conditions."""
    found = plan.details.get("reliability")
    if found is None:
        return False
    return found.get("found_under") == fingerprint(plan.problem, conditions)


def describe(found: ReliabilityDetails) -> str:
    """A sentence on the `reliability` entry of a plan's details."""
    target = f"{found['target']:.1%} on time"
    if found["kept_share"] is None:
        return f"The target of {target} is not reached: no ride is accepted at all."
    days = (
        "a simulated day"
        if found["days"] == 1
        else f"{found['days']} fresh simulated days"
    )
    seen = (
        f"{found['kept_share']:.1%} of accepted rides carried on time on "
        f"{days}, and {found['over_limit_share']:.1%} of "
        "rides over their ride limit"
    )
    if flat := found.get("flat_batteries"):
        seen += f". But {flat:.2g} batteries a day run flat"
    if found["reached"]:
        return f"The target of {target} is reached: {seen}."
    within = found["within_ride_limit"]
    if within and found["over_limit_share"] > 1 - within:
        return (
            f"No plan was found that keeps {within:.1%} of rides within their limit. "
            f"The nearest has {seen}. Add vehicles, raise the limit or allow more time."
        )
    if found["kept_share"] >= found["target"]:
        return (
            f"The target of {target} is not confirmed: {seen}. "
            "Those days are too few to tell, so allow more time."
        )
    remedy = "Add vehicles, widen the windows or allow more time."
    if found["on_time_share"] >= found["target"]:
        remedy = "The rides that are never driven stand in the way, and a dispatcher might save them."
    if flat:
        remedy = "It lacks the energy to carry everyone with a margin. Add chargers or larger batteries."
    return (
        f"This fleet cannot reach {target}, as far as the search could find. "
        f"Its most punctual plan has {seen}. {remedy}"
    )
