"""What a plan says of itself, besides its routes. `plan.json` stores it as it stands."""

from typing import Literal, NotRequired, Required

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

Status = Literal["optimal", "time limit", "infeasible", "nothing found"]
GivenUp = Literal["no_show", "cancelled", "not_taken_out", "refused"]  # by the rider

# A file may have keys that this release does not know.
_OPEN = ConfigDict(extra="allow")


@with_config(_OPEN)
class CurvePoint(TypedDict):
    """This records one plan that `sim.plan_reliably` tried, for the report's figure."""

    lateness_price: float
    cost: float
    on_time_share: float
    chosen: bool
    kept_share: NotRequired[float]


@with_config(_OPEN)
class ReliabilityDetails(TypedDict, total=False):
    """This records how a plan fared against its target, so that a report can say so later.

    The shares are those of `days` simulated days that had no part in choosing the plan.
    `found_under` is a fingerprint of the problem and the conditions that they hold for.
    """

    target: Required[float]
    within_ride_limit: float | None
    reached: Required[bool]
    kept_share: float | None  # None if no ride is accepted
    on_time_share: float
    over_limit_share: float
    flat_batteries: float  # a day, if there are any
    days: int
    curve: Required[list[CurvePoint]]
    found_under: str


@with_config(_OPEN)
class Effort(TypedDict, total=False):
    """A plan's details say here which limits its search had. None stands for no such limit."""

    time_limit: float | None
    iterations: int | None
    threads: int


@with_config(_OPEN)
class Underway(TypedDict, total=False):
    """A plan made in the course of its day says here how things stood, for the checker and the replay.

    Attributes:
        now: When it was made. What began before that is a record, and no rule applies to it.
        out_of_service: The runs that pick nobody up from then on.
        given_up: By request, how its rider had given it up: as "no_show" or "cancelled", say.
        missed: By request, the pickup that was promised, and that nobody has made or will make.
        promise: The window that riders were given, in minutes around a time.
        told: By request, the time that it was first given around.
        detours: By vehicle, the km that its route does not show: to no-shows, and home in between.
        late: By request, the minutes by which it cannot help missing a window or a ride limit.
        overruns: The vehicles that cannot help passing their hours or their range, missing a break,
            or waiting for a plug.
        unfinished: The requests that are not served, though another of their rider's is.
    """

    now: float
    out_of_service: list[str]
    given_up: dict[str, GivenUp]
    missed: dict[str, float]
    promise: list[float]
    told: dict[str, float]
    detours: dict[str, float]
    late: dict[str, float]
    overruns: list[str]
    unfinished: list[str]


@with_config(_OPEN)
class Details(TypedDict, total=False):
    """A plan's maker says here how it came about, for the reports, the replay and the user.

    Attributes:
        method: The one that made the plan, or "schedule" for one that was read from a table.
        seed, effort, version: Those of its search, and the release of dialaride that made it.
        status: How an exact method ended.
        pace: An exact method's bound is for each drive in the slowest traffic of its windows.
        driving: The minutes of driving that it allowed for, by which a replay knows other traffic.
        promises_not_kept: By request, why its promised pickup could not be kept.
        underway: How the day stood, if the plan was made in its course.
        interrupted: Whether Ctrl-C ended the search.
        reliability: What `sim.plan_reliably` found.
        dropoff_times_are_estimates: Whether drivers set down without waiting for those times.
    """

    method: str
    seed: int
    effort: Effort
    version: str
    status: Status
    pace: Literal["slowest"]
    promises_not_kept: dict[str, str]
    driving: float
    underway: Underway
    interrupted: bool
    reliability: ReliabilityDetails
    dropoff_times_are_estimates: bool
