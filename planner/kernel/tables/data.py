"""The kernel's view of a problem, and the state of a solution.

With n requests, node r is the pickup of request r and node n + r its drop-off. Route v runs from
node 2n + 2v to node 2n + 2v + 1, as a doubly linked list.
"""

import numpy as np

from planner.kernel.compiling.jit import inlined
from planner.kernel.compiling.sets import Subset
from planner.kernel.compiling.structs import Floats, Index, Ints, Record, Struct, Table
from planner.kernel.tables.coarse_matrix import Sketch
from planner.model.batteries import MOST_CHARGES
from planner.model.fleet import MOST_BREAKS

NEVER = 1e6  # stands for an absent time limit, and keeps differences of limits finite
TOLERANCE = 1e-8
NOWHERE = -1
# The rows that a route may take in two tables. Some charges may be beyond changing.
MOST_PAUSES = MOST_BREAKS + MOST_CHARGES
BOOKINGS = 2 * MOST_CHARGES

# Among plans of one cost, the one that drives least: it visits each address once, for
# example. Among those, the one with the shortest rides.
DRIVE_TIE_BREAK = 1e-6
RIDE_TIE_BREAK = 1e-8

# What a route is scored on. Those from DELAY on depend on its schedule.
MONEY, VEHICLES, DRIVE, DELAY, RIDE, DROPOFF_WAIT, PICKUP_WAIT, RIDE_RATIO, RISK = (
    range(9)
)
LOST_TIME = 9  # riders' waiting and detours
SCORES = 10


class Node(Record):
    """The kernel keeps a stop in this row, with what its route implies for it."""

    next: Index
    previous: Index
    place: Index
    aboard: Index  # requests in the vehicle on leaving
    # These two bound the start of service, even after further insertions.
    earliest: float
    latest: float
    service: float
    leaving: Index  # a leg's factor is at the sum of its origin's `leaving`
    entering: Index  # and its target's `entering`
    load: int  # packed spaces in use on leaving
    leg_minutes: float  # to the next node
    leg_cost: float
    busy: float  # minutes of driving and service since the start of the route
    room: float  # the longest detour on the next leg that everyone aboard can bear
    finish: float  # the windows from here on keep the route from ending before this
    depart: float  # the windows up to here keep the route from starting after this
    opens: float
    closes: float
    max_ride: float
    change: int  # packed spaces taken, or given back
    route: int


class Demand(Record):
    """The kernel reads what a request has besides its two nodes from this row."""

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
    group: Index  # with which it may share; 0 for any
    pin: Index  # 0, or one of the three pins of the types that may carry it
    linked: bool  # whether its rider's time order or daily limit can bind
    hopeless: bool  # proven impossible, so not worth trying
    firm_dropoff: bool  # whether no driver sets it down before its window
    home: int  # the route of an earlier plan, and its pickup there: see `Data.change_price`
    told: float


class VehicleSpec(Record):
    """The kernel reads a vehicle type's limits and tariff from this row.

    Its routes are numbered from `first`.
    """

    first: int
    count: int
    capacity: int  # packed, with the guard bit of every field set
    max_duration: float
    fixed: float
    per_minute: float
    per_km: float
    per_drive_minute: float
    per_ride: float
    least_paid: float  # minutes
    overtime_after: float
    overtime_premium: float  # for a minute, on top of `per_minute`
    max_km: float
    type_pin: Index
    own_pin: Index
    run_pin: Index  # of the split shift that it is a later part of
    # Each part of a split shift is a type with one route. These two are numbers of types.
    first_part: Index  # whose tariff the whole run is paid by
    next_part: Index  # in a ring
    is_split: bool
    first_break: int  # in `Data.breaks`
    break_count: int
    short_route: float  # one that lasts no longer surely owes no break
    long_route: float  # one that lasts longer surely holds `long_rest` minutes of break
    long_rest: float
    long_surcharge: float  # on a long route. No tariff has one: see `lns.cost_shaping`.
    starts_anywhere: bool
    ends_anywhere: bool
    has_break_places: bool
    makes_detours: bool  # for those, or for charges
    # Of its battery, and 0 with none:
    kwh: float
    kwh_per_km: float
    first_kwh: float
    reserve_kwh: float
    last_kwh: float


class Rest(Record):
    """The exact test reads one of a vehicle type's breaks from this row."""

    number: int  # among its type's
    minutes: float
    opens: float
    closes: float
    owed_after: float  # infinite if it is the clock that says whether it is owed
    after_start: bool
    # Of those at which it may be taken. With none, it is taken anywhere.
    first_site: int
    site_count: int


class Site(Record):
    """The search for detours reads a charger from this row. A place for breaks has zeros."""

    rate: float  # kWh a minute
    price: float
    plugs: int
    visits: int


class Pause(Record):
    """The exact test records here where in a route it has put a break or a charge."""

    number: int  # of a break, among its vehicle's. NOWHERE for a charge
    after: int  # a position
    waiting: float  # as it begins, or its detour does
    minutes: float  # that it adds to the waiting
    site: int  # NOWHERE for wherever the vehicle is
    begins: float  # by the clock
    ends: float


class TakenPlug(Record):
    """A `Solution` notes in this row when a route has a plug."""

    charger: int
    begins: float
    ends: float


class Detours(Record):
    """A `Solution` keeps here what the search for detours found for a route: see `editing.bookings`."""

    start: float
    surcharge: float  # the part of the route's cost that they add
    pause_count: int
    booking_count: int
    fixed_count: int  # the first bookings, which no change can release


class Route(Record):
    """A `Solution` keeps the totals of one vehicle's route in this row, for the search to compare."""

    vehicle_type: int
    rides: int
    cost: float
    travel: float  # the part of the cost that depends on the legs
    discomfort: float  # the part of the cost that is a price on service
    duration: float
    km: float  # kept only while the data is `restricted`
    tie: float  # the part of the cost that makes a split shift's add up: see `editing.split_shifts`


class Jams(Struct):
    """The estimate of RISK reads here what traffic that the plan does not know adds to each leg."""

    are_known: bool
    rows: Ints  # by node. A stop's column is its node
    usual: Floats  # minutes, on an ordinary day
    worst: Floats  # and on a day with incidents
    share: float  # of such days


def no_jams() -> Jams:
    nothing = np.zeros((1, 1))
    return Jams(rows=np.zeros(1, np.int64), usual=nothing, worst=nothing)


class Data(Struct):
    """`encode` puts the problem into these tables, which a running search only reads.

    Between two phases of a search, its owner may change the *prices*: the tariffs in
    `vehicle_types`, each request's `penalty` and `hopeless`, and the members from `must_serve`
    on. Solutions then need `rescore`. Whoever needs other prices while the owner still
    searches takes a copy with `but`, as `Workspace.fork` does. `planner.underway` also
    rewrites limits, in a copy of its own.
    """

    size: int  # requests
    nodes: Table[Node]  # as they are before any planning
    requests: Table[Demand]
    vehicle_types: Table[VehicleSpec]
    breaks: Table[Rest]
    has_detours: bool  # whether any type makes them
    sites: Table[Site]
    site_nodes: Table[Node]  # which time the legs to and from each
    charger_count: int  # of the sites, which come first
    electric: Ints  # the routes that have a battery
    minutes: Floats
    km: Floats
    # The problem's place for each of their rows, of which it may have several.
    places: Ints
    # The transposes, so that legs into one place share a cache line.
    minutes_into: Floats
    km_into: Floats
    sketch: Sketch
    guards: int  # the bits that a packed load clears when it exceeds a packed capacity
    factors: Floats  # pairs: of congestion, and the minutes to park
    restricted: bool  # whether any rule of `restrictions` is in use
    mixed: bool  # whether types differ in more than their hours
    metric: bool  # whether a further stop can never shorten a drive
    sharp: bool  # whether that is so nearly true that a search may count on it
    shortcut_minutes: float  # the most that going by way of another place can save
    shortcut_km: float
    must_serve: bool  # otherwise the penalties are real prices
    ride_tie_break: float  # the tiny price of a minute aboard
    scored: bool  # whether anything but money counts
    prices: Floats  # of each score, in money; those of VEHICLES and DRIVE are part of `vehicle_types` too
    travel_cv: float  # the noise from which RISK is estimated
    day_cv: float
    service_cv: float
    drift: float  # the share by which every drive overruns
    jams: Jams
    # What a ride over its limit counts for in RISK, beside a late stop.
    ride_risk: float
    appointment_risk: float  # what a late drop-off counts for in RISK, on top of that
    grace: float  # minutes of lateness that RISK overlooks
    promises: bool  # whether a pickup's window is the next two, around its planned time
    promise_opens: float
    promise_closes: float
    early_dropoff: bool  # whether drivers set down on arrival
    # Of each request with a `home` that leaves it, or its `told` time.
    change_price: float


class Solution(Struct):
    """This is a plan as the searches hold it: linked nodes, routes, and the requests that wait."""

    nodes: Table[Node]
    routes: Table[Route]
    scores: Floats  # by route, kept only while the data is `scored`
    # These three have rows only if the data `has_detours`.
    detours: Table[Detours]  # by route
    pauses: Table[Pause]  # MOST_PAUSES for each route
    bookings: Table[TakenPlug]  # BOOKINGS for each
    used: Subset  # routes with a ride
    spare: Ints  # by type: no route of that type before this one is empty
    bank: Subset  # requests that are unserved and not hopeless
    cost: float
    penalty: float  # of the bank


def set_noise(data: Data, travel_cv: float, day_cv: float, service_cv: float) -> None:
    """Say how much drives, whole days and stops vary, for the estimate of RISK."""
    data.travel_cv = travel_cv
    data.day_cv = day_cv
    data.service_cv = service_cv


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
def fits(data: Data, vehicle_type: VehicleSpec, load: int) -> bool:
    """Test every sort of space at once: an overfull field borrows its guard bit."""
    return (vehicle_type.capacity - load) & data.guards == data.guards


@inlined
def wages(vehicle_type: VehicleSpec, duration: float) -> float:
    """What a driver is paid for so many minutes."""
    overtime = max(0.0, duration - vehicle_type.overtime_after)
    paid = max(duration, vehicle_type.least_paid)
    return vehicle_type.per_minute * paid + vehicle_type.overtime_premium * overtime


@inlined
def pay(vehicle_type: VehicleSpec, duration: float) -> float:
    """What a route's time costs."""
    is_long = duration > vehicle_type.long_route + TOLERANCE
    return wages(vehicle_type, duration) + vehicle_type.long_surcharge * is_long


@inlined
def paced(data: Data, free_flow: float, origin: Node, target: Node) -> float:
    """The minutes of a drive, with congestion and parking."""
    pair = origin.leaving + target.entering
    parking = data.factors[pair + 1] if free_flow > 0 else 0.0
    return free_flow * data.factors[pair] + (parking)


@inlined
def leg(
    data: Data,
    vehicle_type: VehicleSpec,
    origin: Node,
    target: Node,
) -> tuple[float, float]:
    """Minutes and cost of one drive."""
    free_flow = data.minutes[origin.place, target.place]
    minutes = paced(data, free_flow, origin, target)
    km = data.km[origin.place, target.place]
    return minutes, vehicle_type.per_km * km + vehicle_type.per_drive_minute * minutes


@inlined
def leg_into(
    data: Data,
    vehicle_type: VehicleSpec,
    origin: Node,
    target: Node,
) -> tuple[float, float]:
    """As `leg`, but faster when many origins lead to one target."""
    free_flow = data.minutes_into[target.place, origin.place]
    minutes = paced(data, free_flow, origin, target)
    km = data.km_into[target.place, origin.place]
    return minutes, vehicle_type.per_km * km + vehicle_type.per_drive_minute * minutes


def types_in_use(solution: Solution) -> Ints:
    """The type of each vehicle that has a ride."""
    routes = solution.routes
    types: Ints = routes["vehicle_type"][routes["rides"] > 0]
    return types


def runs_of(data: Data, solution: Solution) -> Ints:
    """For each route, the first of its run. Only a later part of a split shift has another."""
    types = data.vehicle_types[solution.routes["vehicle_type"]]
    firsts = data.vehicle_types["first"][types["first_part"]]
    return np.where(types["is_split"], firsts, np.arange(len(types)))


def value(solution: Solution) -> float:
    """What a search minimises."""
    return solution.cost + solution.penalty


objective = inlined(value)  # the same, for compiled code
