"""The kernel's view of a problem, and the state of a solution.

With n requests, node r is the pickup of request r and node n + r its drop-off. Route v runs from
node 2n + 2v to node 2n + 2v + 1, as a doubly linked list.
"""

from planner.kernel.jit import inlined
from planner.kernel.sets import Subset
from planner.kernel.structs import Floats, Index, Ints, Record, Struct, Table

NEVER = 1e6  # stands for an absent time limit, and keeps differences of limits finite
TOLERANCE = 1e-8
NOWHERE = -1

# What a route is scored on. Those from DELAY on depend on its schedule.
MONEY, VEHICLES, DRIVE, DELAY, RIDE, DROPOFF_WAIT, PICKUP_WAIT, RIDE_RATIO, RISK = range(9)
SCORES = 9


class Node(Record):
    """A stop, with what its route implies for it."""

    next: Index
    previous: Index
    place: Index
    aboard: Index  # requests in the vehicle on leaving
    earliest: float  # these two bound the start of service, even after further insertions
    latest: float
    service: float
    leaving: Index  # a leg's factor is at the sum of its origin's `leaving`
    entering: Index  # and its target's `entering`
    load: int  # packed places in use on leaving
    leg_minutes: float  # to the next node
    leg_cost: float
    busy: float  # minutes of driving and service since the start of the route
    room: float  # the longest detour on the next leg that everyone aboard can bear
    finish: float  # the windows from here on keep the route from ending before this
    depart: float  # the windows up to here keep the route from starting after this
    opens: float
    closes: float
    max_ride: float
    change: int  # packed places taken, or given back
    route: int


class Demand(Record):
    """What a request has besides its two nodes."""

    penalty: float  # for leaving it unserved
    direct: float
    reserved: float  # of its rider's daily limit, while it is unserved
    due: float  # the earliest arrival, from which delay counts; these five are NEVER if absent
    pickup_wish: float
    dropoff_wish: float
    pickup_deadline: float
    dropoff_deadline: float
    first: int  # of its rider's requests, in time order
    earlier: int
    later: int
    daily_ride: float
    linked: bool  # whether its rider's time order or daily limit can bind
    hopeless: bool  # proven impossible, so not worth trying


class Kind(Record):
    """A vehicle type. Its routes are numbered from `first`."""

    first: int
    count: int
    capacity: int  # packed, with the guard bit of every field set
    max_duration: float
    fixed: float
    per_minute: float
    per_km: float
    per_drive_minute: float
    per_ride: float
    break_minutes: float
    break_opens: float
    break_closes: float
    has_break: bool
    break_after_start: bool
    starts_anywhere: bool
    ends_anywhere: bool


class Route(Record):
    kind: int
    rides: int
    cost: float
    travel: float  # the part of the cost that depends on the legs
    discomfort: float  # the part of the cost that is a price on service
    duration: float


class Data(Struct):
    """Everything that a search reads and never changes."""

    size: int  # requests
    nodes: Table[Node]  # as they are before any planning
    requests: Table[Demand]
    kinds: Table[Kind]
    minutes: Floats
    km: Floats
    minutes_into: Floats  # the transposes, so that legs into one place share a cache line
    km_into: Floats
    guards: int  # the bits that a packed load clears when it exceeds a packed capacity
    factors: Floats  # of congestion
    metric: bool  # whether a further stop can never shorten a drive
    sharp: bool  # whether that is so nearly true that a search may count on it
    shortcut_minutes: float  # the most that going by way of another place can save
    shortcut_km: float
    must_serve: bool  # otherwise the penalties are real prices
    ride_tie_break: float  # the tiny price of a minute aboard
    scored: bool  # whether anything but money counts
    prices: Floats  # of each score, in money; those of VEHICLES and DRIVE are part of `kinds` too
    travel_cv: float  # the noise from which RISK is estimated
    day_cv: float
    service_cv: float
    drift: float  # the share by which every drive overruns


class Solution(Struct):
    nodes: Table[Node]
    routes: Table[Route]
    scores: Floats  # by route, kept only while the data is `scored`
    used: Subset  # routes with a ride
    spare: Ints  # by kind: no route of that kind before this one is empty
    bank: Subset  # requests that are unserved and not hopeless
    cost: float
    penalty: float  # of the bank


@inlined
def start_of(data: Data, route: int) -> int:
    return 2 * (data.size + route)


@inlined
def end_of(data: Data, route: int) -> int:
    return 2 * (data.size + route) + 1


@inlined
def request_of(data: Data, node: int) -> int:
    return node if node < data.size else node - data.size


@inlined
def fits(data: Data, kind: Kind, load: int) -> bool:
    """Test every kind of place at once: an overfull field borrows its guard bit."""
    return (kind.capacity - load) & data.guards == data.guards


@inlined
def leg(data: Data, kind: Kind, origin: Node, target: Node) -> tuple[float, float]:
    """Minutes and cost of one drive."""
    minutes = (
        data.minutes[origin.place, target.place] * data.factors[origin.leaving + target.entering]
    )
    km = data.km[origin.place, target.place]
    return minutes, kind.per_km * km + kind.per_drive_minute * minutes


@inlined
def leg_into(data: Data, kind: Kind, origin: Node, target: Node) -> tuple[float, float]:
    """As `leg`, but faster when many origins lead to one target."""
    minutes = (
        data.minutes_into[target.place, origin.place]
        * data.factors[origin.leaving + target.entering]
    )
    km = data.km_into[target.place, origin.place]
    return minutes, kind.per_km * km + kind.per_drive_minute * minutes


@inlined
def objective(solution: Solution) -> float:
    return solution.cost + solution.penalty
