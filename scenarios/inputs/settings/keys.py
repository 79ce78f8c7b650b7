"""The keys of a scenario file. `docs/scenario.md` explains each."""

import datetime as dt
import math
import zoneinfo
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

import planner
from network import Congestion
from network.basics.clock import DAY, parse_clock
from network.basics.errors import suggest
from network.basics.geodesy import MILE_KM
from network.maps.access import EXEMPTIONS
from network.streets import MAX_SNAP_KM
from planner.model.batteries import MOST_CHARGERS, battery_faults
from planner.model.fleet import MOST_BREAK_PLACES, break_faults
from planner.model.problem import MOST_REQUESTS
from scenarios.tables.date_order import DateOrder
from scenarios.tables.files import Options
from sim.simulation import MOST_REPLICATIONS

FORMAT = 1
USUAL_ENERGY_CV = 0.05  # an assumption
MICRODEGREES = "microdegrees"


def _clock(value: object) -> float:
    if not isinstance(value, str | dt.time):
        raise ValueError(
            f'{value!r} is not a clock time. Write it in quotes, as "08:05"',
        )
    return parse_clock(str(value))


def _in_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError('it ends before it starts. After midnight, write "25:10"')
    return pair


def _lasting(period: tuple[float, float]) -> tuple[float, float]:
    if period[0] == period[1]:
        raise ValueError("it ends when it starts")
    return period


def _no_truth(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _congestion(value: Any) -> Congestion:
    numbers = value.values() if isinstance(value, dict) else [value]
    plain = all(type(number) in (int, float) for number in numbers)
    if not isinstance(value, Congestion) and not plain:
        raise ValueError('expected a number, or steps such as { "07:00" = 1.8 }')
    return Congestion.of(value)


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_no_truth)]
Amount = Annotated[Number, Field(ge=0, le=1e9)]
Factor = Annotated[Number, Field(gt=0, le=1000)]
Share = Annotated[Number, Field(ge=0, le=1)]
Consumption = Annotated[Number, Field(gt=0, le=10)]  # kWh, so that Wh are refused
Whole = Annotated[int, BeforeValidator(_no_truth), Field(ge=0)]
Spaces = dict[str, Annotated[Whole, Field(le=100_000)]]
Clock = Annotated[float, BeforeValidator(_clock)]
Period = Annotated[tuple[Clock, Clock], AfterValidator(_in_order)]
Span = Annotated[Period, AfterValidator(_lasting)]


class Section(BaseModel):
    """Every table of keys derives from this, so that `validate` refuses a key that is not known."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
    )

    def one_of(self, *names: str) -> Self:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            keys = ", ".join(name.rstrip("_") for name in names)
            raise ValueError(f"give exactly one of {keys}")
        return self


class Point(Section):
    """Holds a latitude and a longitude, for a depot, a closure or the middle of an area."""

    lat: Annotated[Number, Field(ge=-90, le=90)]
    lon: Annotated[Number, Field(ge=-180, le=180)]


class Area(Point):
    """Holds one of `network.areas`, around which the roads are made slower or faster."""

    km: Factor
    factor: Factor
    period: Span | None = None


class Corrections(Section):
    """Holds the corrections to roads' free-flow times that a scenario or its calibration may give."""

    road_factors: dict[str, Factor] = {}
    turn_seconds: Annotated[Amount, Field(le=600)] = 0.0
    signal_seconds: Annotated[Amount, Field(le=600)] = 0.0
    areas: list[Area] = []

    def all_day_areas(self) -> tuple[tuple[float, float, float, float], ...]:
        """Those with no period, as a map's corrections take them."""
        return tuple(
            (area.lat, area.lon, area.km, area.factor)
            for area in self.areas
            if not area.period
        )


class Size(Section):
    """Holds `network.vehicle`, by which roads that are too low, narrow or weak are closed."""

    height: Annotated[Amount, Field(le=6)] = 0.0
    width: Annotated[Amount, Field(le=4)] = 0.0
    weight: Annotated[Amount, Field(le=60)] = 0.0


class Straight(Section):
    """Holds `network.straight`, from which `locate` estimates travel times with no map."""

    kmh: Factor = 30.0
    detour: Annotated[Factor, Field(ge=1)] = 1.3


def _classes(names: list[str]) -> list[str]:
    for name in names:
        if name.strip().lower() not in EXEMPTIONS:
            raise ValueError(
                f"unknown class of vehicle {name}. {suggest(name, EXEMPTIONS)}",
            )
    return names


class Network(Corrections):
    """Holds the keys of `[network]`, from which `open_network` gets the roads, a matrix or straight lines."""

    file: Any = None  # from Python, also a graph or a RoadNetwork
    place: str | None = None
    bbox: tuple[Number, Number, Number, Number] | None = None
    matrix: Any = None  # from Python, also a DataFrame
    distances: Any = None  # likewise, beside a square matrix
    straight: Straight | None = None
    columns: dict[str, str] = {}
    congestion: Annotated[Congestion, BeforeValidator(_congestion)] | None = None
    speeds: Any = None  # a file; from Python, also a DataFrame
    unmatched: Annotated[Literal["refuse", "leave out"], BeforeValidator(_lower)] = (
        "refuse"
    )
    vehicle: Size = Size()
    allowed: Annotated[list[str], AfterValidator(_classes)] = []
    closed: list[Point] = []
    max_snap_km: Amount = MAX_SNAP_KM

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        return self.one_of("file", "place", "bbox", "matrix", "straight")


class Demand(Section):
    """Holds the keys of `[requests.generate]`, which are passed to `generate_requests`."""

    count: Annotated[Whole, Field(ge=1, le=MOST_REQUESTS)]
    seed: Whole = 0
    model: Annotated[
        Literal["round-trips", "gravity", "uniform"],
        BeforeValidator(_lower),
    ] = "round-trips"
    mix: dict[str, Amount] | None = None
    period: Period = (480.0, 540.0)
    same_day: Share = 0.0
    notice: Amount = 90.0
    homes: Any = None  # a file; from Python, also a DataFrame or a GeoDataFrame
    destinations: Any = None  # likewise


def _day(value: object) -> object:
    """A date if it reads as one, and otherwise a label."""
    try:
        if "-" in str(value):
            return dt.datetime.fromisoformat(str(value)).date()
        return str(value)
    except ValueError:
        return str(value)


DayName = Annotated[dt.date | str, BeforeValidator(_day)]


def _days(value: object) -> object:
    if _lower(value) == "all":
        return "all"
    if (
        not isinstance(value, list | tuple)
        or not value
        or len(set(map(str, value))) < len(value)
    ):
        raise ValueError(f'expected "all", or a list of different days, not {value!r}')
    return value


def _zone(name: str) -> str:
    if name not in (known := zoneinfo.available_timezones()):
        raise ValueError(
            f"there is no time zone {name}. {suggest(name, sorted(known))}",
        )
    return name


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _crs(name: str) -> str:
    import pyproj

    if name.lower() == MICRODEGREES:
        return MICRODEGREES
    try:
        pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f'{name!r} is no known coordinate system. Give its code, such as "EPSG:25832"',
        ) from None
    return name


Code = str | int | float | bool
Filter = dict[str, Annotated[list[Code | dt.date], BeforeValidator(_as_list)]]


class TableKeys(Section):
    """Holds what a user can tell the reader about any table of rides: requests, a schedule or trips."""

    columns: dict[str, Annotated[list[str], BeforeValidator(_as_list)]] = {}
    sheet: str | None = None
    encoding: str | None = None
    values: dict[str, dict[str, Code]] = {}
    times: (
        Annotated[Literal["minutes", "seconds", "hhmm"], BeforeValidator(_lower)] | None
    ) = None
    hidden: Annotated[Literal["read", "leave out"], BeforeValidator(_lower)] | None = (
        None
    )

    def options(self) -> Options:
        return Options(
            columns=self.columns,
            sheet=self.sheet,
            encoding=self.encoding,
            values=self.values,
            times=self.times,
            hidden=self.hidden,
        )


def _outside(value: object) -> object:
    """Format 1 also writes "unserved" for it."""
    return "leave out" if _lower(value) == "unserved" else _lower(value)


class Requests(TableKeys):
    """Holds the keys of `[requests]`, by which `RequestTable` reads, filters and dates its rows."""

    file: Any = None  # from Python, also a DataFrame
    generate: Demand | None = None
    rows: Annotated[Literal["rides", "stops"], BeforeValidator(_lower)] = "rides"
    where: Filter = {}
    where_not: Filter = {}
    crs: Annotated[str, AfterValidator(_crs)] | None = None
    places: Any = None  # from Python, also a DataFrame
    unreadable: Annotated[Literal["refuse", "leave out"], BeforeValidator(_lower)] = (
        "refuse"
    )
    day: DayName | None = None
    days: Annotated[Literal["all"] | list[DayName], BeforeValidator(_days)] | None = (
        None
    )
    scale: Annotated[Number, Field(gt=0, le=20)] = 1.0
    day_starts: Annotated[Clock, Field(lt=1440)] | None = None
    time_zone: Annotated[str, AfterValidator(_zone)] | None = None
    addresses: Any = None  # from Python, also a DataFrame
    dates: Annotated[DateOrder, BeforeValidator(_lower)] | None = None
    outside: Annotated[Literal["refuse", "leave out"], BeforeValidator(_outside)] = (
        "refuse"
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        return self.one_of("file", "generate")


class RideLimit(Section):
    """Holds a limit on riding time, which `with_terms` works out from a ride's direct time."""

    factor: Amount | None = None
    plus: Amount | None = None
    bus_plus: Amount | None = None
    cap: Amount | None = None

    @model_validator(mode="before")
    @classmethod
    def _minutes_alone(cls, value: object) -> object:
        return value if isinstance(value, dict | RideLimit) else {"cap": value}

    def with_no_bus(self) -> "RideLimit":
        rest = self.model_copy(update={"bus_plus": None})
        return USUAL_MAX_RIDE if rest.factor is rest.plus is rest.cap is None else rest

    def minutes(self, direct: float, bus: float | None = None) -> float:
        """Of a ride that takes so many minutes alone, and so many by bus if there is one."""
        cap = math.inf if self.cap is None else self.cap
        if self.bus_plus is not None and bus is not None:
            return max(direct, min(bus + self.bus_plus, cap))
        if self.bus_plus is not None:
            return self.with_no_bus().minutes(direct)
        allowed = []
        if self.factor is not None:
            allowed.append(self.factor * direct)
        if self.plus is not None:
            allowed.append(direct + self.plus)
        return min(max(allowed, default=math.inf), cap)


# An assumption, where a scenario has none.
USUAL_MAX_RIDE = RideLimit(factor=2, plus=20)


def _from_the_time(value: object) -> object:
    """A window that is given as one number opens at the time that was asked for."""
    if isinstance(value, list | tuple):
        return value
    if type(value) not in (int, float) or not 0 <= cast(float, value) <= 1e9:
        raise ValueError(
            f"expected minutes from 0 up, or two such as [-15, 15], not {value!r}",
        )
    return 0, value


def _around_the_time(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] <= 0 <= pair[1]:
        raise ValueError(
            "give the minutes before the time as 0 or less, and after it as 0 or more: [-15, 15]",
        )
    return pair


Around = Annotated[tuple[Number, Number], AfterValidator(_around_the_time)]


class Service(Section):
    """Holds the keys of `[service]`: the standards that give each request its windows and limits."""

    stop_time: Amount = 0.0
    negotiation: Annotated[Amount, Field(le=720)] = 0.0
    pickup_window: Annotated[Around, BeforeValidator(_from_the_time)] = (0.0, 30.0)
    promise: Around | None = None
    promise_from: Annotated[Literal["plan", "table"], BeforeValidator(_lower)] = "plan"
    grace: Amount = 0.0
    dropoff_window: Amount = 20.0
    max_ride: RideLimit | None = None
    max_daily_ride: RideLimit = RideLimit()
    unserved_cost: Amount | None = None
    fare: Amount = 0.0
    area: Any = None  # a file
    stops: Any = None  # a file; from Python, also a DataFrame
    max_walk: Annotated[Amount, Field(le=10)] = 0.4
    time_value: Amount = 0.0
    window_factor: Amount | None = None
    arrival_factor: Amount | None = None

    @model_validator(mode="after")
    def _a_window_to_promise(self) -> Self:
        if self.promise_from == "table" and self.promise is None:
            raise ValueError(
                'promise_from = "table" needs the window that riders were told. '
                "Add it to [service], as in promise = [-15, 15]",
            )
        return self


class Transit(Section):
    """Holds the keys of `[transit]`, by which `FixedRoutes` sets each ride beside the buses."""

    feed: (
        Annotated[
            list[Path], BeforeValidator(_as_list), Field(min_length=1, max_length=50)
        ]
        | None
    ) = None
    week_of: dt.date | None = None
    max_walk: Annotated[Amount, Field(le=5)] = 1.2
    change: Annotated[Amount, Field(le=60)] = 2.0
    corridor: Annotated[Amount, Field(le=50)] = 1.207
    corridor_only: bool = False


class RiderType(Section):
    """Holds one `[riders.NAME]`: the minutes and spaces that go into such a rider's request."""

    service: Amount = 0.0
    boarding: Amount = 0.0
    alighting: Amount = 0.0
    uses: Spaces = {"seat": 1}
    door: bool = False


def _depot(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) == 2:
        value = {"lat": value[0], "lon": value[1]}
    if isinstance(value, dict) and value.keys() == {"address"}:
        return value
    if isinstance(value, dict) and value.keys() == {"x", "y"}:
        return {"projected": (value["x"], value["y"])}
    if type(value) in (str, int):
        return {"name": str(value)}
    return {"point": value}


class Depot(Section):
    """Holds a depot in whichever way it was written, for `Assembly` to place."""

    name: str | None = None
    address: str | None = None
    point: Point | None = None
    projected: tuple[Number, Number] | None = None

    @property
    def label(self) -> str:
        """What a plan and a driver's sheet call it."""
        pair = (self.point.lat, self.point.lon) if self.point else self.projected
        if pair:
            return ", ".join(f"{number:.12g}" for number in pair)
        return "depot" if self.is_own_depot else str(self.address or self.name)

    @property
    def is_own_depot(self) -> bool:
        """As the place of a break."""
        return _lower(self.name) == "depot"


WrittenDepot = Annotated[Depot, BeforeValidator(_depot)]


def _places(value: object) -> object:
    """Two numbers are one place."""
    is_a_list = isinstance(value, list | tuple)
    is_a_point = (
        isinstance(value, list | tuple)
        and len(value) == 2
        and float in map(type, value)
    )
    return value if is_a_list and not is_a_point else [value]


class Break(Section):
    """Holds the keys of a driver's break, and makes the planner's rule of them for `build_fleet`."""

    duration: Amount = 0.0
    window: Period | None = None
    after: Annotated[tuple[Amount, Amount], AfterValidator(_in_order)] | None = None
    owed_after: Amount | None = None
    place: Annotated[
        list[WrittenDepot],
        BeforeValidator(_places),
        Field(max_length=MOST_BREAK_PLACES),
    ] = []

    @property
    def is_only_a_place(self) -> bool:
        """For the breaks that a roster gives its runs."""
        return self.model_fields_set == {"place"}

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        if self.is_only_a_place:
            return self
        if "duration" not in self.model_fields_set:
            raise ValueError("its duration is missing")
        return self.one_of("window", "after")

    def rule(self) -> planner.Break:
        window = self.window or self.after or (0, 0)
        return planner.Break(
            duration=self.duration,
            window=window,
            after_start=self.after is not None,
            owed_after=self.owed_after,
        )


def _in_turn(breaks: list[Break]) -> list[Break]:
    if any(rest.is_only_a_place for rest in breaks):
        raise ValueError("each needs its duration, and when it may begin")
    if fault := next(break_faults([rest.rule() for rest in breaks]), None):
        raise ValueError(fault)
    return breaks


class Overtime(Section):
    """Holds `cost.overtime`, from which `build_fleet` takes when the higher rate begins and what it is."""

    after: Amount
    per_hour: Amount


class Cost(Section):
    """Holds the prices of a type of vehicle as they were written, for `build_fleet`."""

    fixed: Amount = 0.0
    per_hour: Amount = 0.0
    per_km: Amount = 0.0
    per_mile: Amount = 0.0
    per_ride: Amount = 0.0
    min_hours: Annotated[Amount, Field(le=48)] = 0.0
    overtime: Overtime | None = None
    sign_on: Annotated[Amount, Field(le=240)] = 0.0
    # By default "roster" for a type that has runs in a roster, and else "route".
    paid: (
        Annotated[Literal["route", "shift", "roster"], BeforeValidator(_lower)] | None
    ) = None

    @property
    def has_prices(self) -> bool:
        """With none, a km counts as 1. That is no price, but keeps routes short."""
        prices = {"fixed", "per_hour", "per_km", "per_mile", "per_ride", "overtime"}
        return bool(prices & self.model_fields_set)

    @model_validator(mode="after")
    def _no_contradiction(self) -> Self:
        if self.per_km and self.per_mile:
            raise ValueError("give per_km or per_mile, not both")
        if self.overtime and self.overtime.per_hour < self.per_hour:
            raise ValueError(
                f"overtime.per_hour ({self.overtime.per_hour:g}) is cheaper than "
                f"per_hour ({self.per_hour:g})",
            )
        return self


# What `init` assumes for a van.
STARTER_PRICES = {"fixed": 40, "per_hour": 35, "per_km": 0.4}


def _unlimited(value: object) -> object:
    return None if _lower(value) == "unlimited" else value


class Battery(Section):
    """Holds the keys of a type's battery, and makes the planner's rule of them for `build_fleet`."""

    kwh: Annotated[Number, Field(gt=0, le=10_000)]
    per_km: Consumption | None = None
    per_mile: Consumption | None = None
    reserve: Share = 0.1
    start: Share = 1.0
    end: Share = 0.0
    share: Share = 1.0  # of the type's vehicles, that have it

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        self.one_of("per_km", "per_mile")
        if fault := next(battery_faults(self.rule()), None):
            raise ValueError(fault)
        return self

    def rule(self) -> planner.Battery:
        per_km = self.per_km or (self.per_mile or 0.0) / MILE_KM
        return planner.Battery(self.kwh, per_km, self.reserve, self.start, self.end)


class Charger(Section):
    """Holds one `[chargers.NAME]`, for `build_chargers`."""

    at: WrittenDepot
    kw: Annotated[Number, Field(gt=0, le=5000)]
    plugs: Annotated[Whole, Field(le=10_000)] = 1
    per_kwh: Amount = 0.0


class Fleet(Section):
    """Holds one `[fleet.NAME]`, from which `build_fleet` makes a type of vehicle."""

    # A type may have its vehicles from the roster instead.
    count: Annotated[Whole | None, BeforeValidator(_unlimited)] = 0
    capacity: Spaces
    depot: WrittenDepot | None = None
    end_depot: WrittenDepot | None = None
    returns: bool = True
    shared: bool = True
    shift: Period | None = None
    max_duration: Amount | None = None
    break_: Break | None = Field(None, alias="break")
    breaks: Annotated[list[Break], AfterValidator(_in_turn)] = []
    max_km: Amount | None = None
    battery: Battery | None = None
    cost: Cost = Cost()

    @property
    def all_breaks(self) -> list[Break]:
        return [self.break_] if self.break_ else self.breaks

    @model_validator(mode="after")
    def _a_depot_to_rest_at(self) -> Self:
        places = (place for rest in self.all_breaks for place in rest.place)
        if self.depot is None and any(place.is_own_depot for place in places):
            raise ValueError('a break has place = "depot", and the type has no depot')
        return self

    @model_validator(mode="after")
    def _a_count_to_share(self) -> Self:
        if self.battery and 0 < self.battery.share < 1 and self.count is None:
            raise ValueError(
                "battery.share needs a count of vehicles, and this type is unlimited"
            )
        return self

    @model_validator(mode="after")
    def _one_form_of_breaks(self) -> Self:
        return self.one_of("break_", "breaks") if self.breaks else self

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.end_depot and not self.returns:
            raise ValueError("give end_depot or returns = false, not both")
        return self


class Planning(Section):
    """Holds the keys of `[plan]`, which are the defaults of each command that makes a plan."""

    method: Annotated[str, BeforeValidator(_lower)] = "lns"
    time_limit: Amount | None = None
    iterations: Whole | None = None
    seed: Whole = 0
    threads: Annotated[Whole, Field(ge=1)] | None = None
    reliability: Annotated[Share, Field(gt=0)] | None = None
    within_ride_limit: Annotated[Share, Field(gt=0)] | None = None


class Mishap(Section):
    """Holds how likely and how long a late pull-out or an overrun is, for `build_conditions`."""

    probability: Share
    minutes: Amount


class Breakdown(Section):
    """Holds how likely a breakdown is and how long its repair takes, for `build_conditions`."""

    probability: Share
    repair: Amount | None = None


class Slowdown(Section):
    """Holds one of `simulation.slowdowns`: a period in which the replay drives more slowly."""

    period: Period
    factor: Factor


class Incident(Point):
    """Holds one of `simulation.incidents`: a jam with a place and a time, on some share of the days."""

    km: Factor
    period: Span = (0.0, 2 * DAY)
    factor: Factor
    probability: Share = 1.0


def _or_a_function(value: object, as_a_word: ValidatorFunctionWrapHandler) -> object:
    return value if callable(value) else as_a_word(_lower(value))


def _function(value: object) -> object:
    if not callable(value):
        raise ValueError(
            f"expected a function, which only Python can give, not {value!r}",
        )
    return value


def _rising(minutes: tuple[float, float]) -> tuple[float, float]:
    if minutes[0] > minutes[1]:
        raise ValueError("the smaller number of minutes comes first, as in [10, 30]")
    return minutes


class Simulation(Section):
    """Holds the keys of `[simulation]`: the delays for `build_conditions`, and how many days to replay."""

    replications: Annotated[Whole, Field(ge=1, le=MOST_REPLICATIONS)] = 200
    seed: Whole = 0
    precision: dict[str, Annotated[Number, Field(gt=0)]] = {}
    slowdown: Factor = 1.0
    travel_cv: Annotated[Amount, Field(le=10)] = 0.25
    travel_cv_km: Factor = 1.0
    travel_cv_decay: Share = 0.0
    day_cv: Annotated[Amount, Field(le=10)] = 0.10
    service_cv: Annotated[Amount, Field(le=10)] = 0.40
    energy_factor: Annotated[Factor, Field(le=10)] = 1.0
    energy_cv: Annotated[Amount, Field(le=1)] = 0.0  # with a battery, USUAL_ENERGY_CV
    travel_factors: Annotated[list[Factor], Field(min_length=1)] | None = None
    no_show: Share = 0.019
    late_cancel: Share = 0.049
    cancel_notice: Amount | None = None
    give_up: Amount | None = None
    accept: Annotated[tuple[Amount, Amount], AfterValidator(_rising)] | None = None
    no_show_wait: Amount = 5.0
    slowdowns: list[Slowdown] = []
    speeds: Any = None  # a file; from Python, also a DataFrame
    incidents: list[Incident] = []
    breakdown: Breakdown | None = None
    late_pullout: Mishap | None = None
    overrun: Mishap | None = None
    patience: Amount = 15.0
    # From Python, also a function.
    dispatch: (
        Annotated[
            Literal["none", "reassign", "optimise"], WrapValidator(_or_a_function)
        ]
        | None
    ) = None
    delay: Annotated[Callable[..., Any], BeforeValidator(_function)] | None = None
    callout: Amount = 15.0
    effort: Annotated[Whole, Field(le=10**6)] = 150
    idle: Annotated[Literal["depot", "stay", "demand"], BeforeValidator(_lower)] = (
        "depot"
    )
    early_dropoff: bool = False
    early_pullout: Annotated[Amount, Field(le=720)] = 0.0


class Split(Section):
    """Holds `runs.split`: how far apart the two parts of a designed run may be, in minutes."""

    gap: Annotated[Whole, Field(ge=5, le=720)] = 120
    spread: Annotated[Whole, Field(ge=60, le=1440)] = 780


class PartTime(Section):
    """Holds `runs.part_time`: the `most` share of designed runs that may be shorter than `under` minutes."""

    under: Annotated[Whole, Field(ge=30, le=1440)]
    most: Share


class Runs(Section):
    """Holds the keys of `[runs]`, which say what `dialaride roster` may choose from."""

    lengths: Annotated[
        list[Annotated[Whole, Field(ge=30, le=1440)]],
        BeforeValidator(_as_list),
        Field(min_length=1, max_length=50),
    ] = [240, 360, 480]
    step: Annotated[Whole, Field(ge=5, le=720)] = 30
    by: Annotated[Literal["all", "weekday"], BeforeValidator(_lower)] = "all"
    split: Split | None = None
    part_time: PartTime | None = None
    spare: Share = 0.0


DaysAYear = Annotated[Number, Field(ge=0, le=366)]
Total = Annotated[Number, Field(gt=0, le=1e12)]


class ServiceDays(Section):
    """Holds `report.calendar`: how many days of each type have service in a year."""

    weekday: DaysAYear = 0.0
    saturday: DaysAYear = 0.0
    sunday: DaysAYear = 0.0

    @model_validator(mode="after")
    def _one_year(self) -> Self:
        days = self.weekday + self.saturday + self.sunday
        if not 0 < days <= 366:
            raise ValueError(
                f"its days add up to {days:g}. A year of service has from 1 to 366",
            )
        return self


class Reported(Section):
    """Holds `report.reported`: what the operator reported for a year, for the pages to set ours beside."""

    passenger_trips: Total | None = None
    revenue_hours: Total | None = None
    revenue_km: Total | None = None
    revenue_miles: Total | None = None
    peak_vehicles: Total | None = None
    cost: Total | None = None

    @model_validator(mode="after")
    def _one_distance(self) -> Self:
        if self.revenue_km and self.revenue_miles:
            raise ValueError("give revenue_km or revenue_miles, not both")
        return self


class Reporting(Section):
    """Holds the keys of `[report]`, which say what the pages and the tables show."""

    group_by: Annotated[list[str], BeforeValidator(_as_list)] = []
    days_a_year: Annotated[Number, Field(gt=0, le=366)] | None = None
    calendar: ServiceDays | None = None
    holidays: Annotated[
        list[dt.date],
        BeforeValidator(_as_list),
        Field(max_length=1000),
    ] = []
    overhead: Annotated[Number, Field(ge=0, le=1e12)] = 0.0
    reported: Reported = Reported()
    riders: bool = False

    @model_validator(mode="after")
    def _one_year(self) -> Self:
        if self.days_a_year and self.calendar:
            raise ValueError("give days_a_year or calendar, not both")
        return self


class Settings(Section):
    """Holds a whole scenario file once it has been checked, for `Assembly` to build days from."""

    format: Literal[1] = 1
    name: str = ""
    calibration: str | None = None
    roster: Any = None  # from Python, also a DataFrame
    units: Annotated[Literal["km", "miles"], BeforeValidator(_lower)] = "km"
    currency: Annotated[str, Field(max_length=12)] = ""
    network: Network
    requests: Requests
    schedule: TableKeys = TableKeys()
    trips: TableKeys = TableKeys()
    service: Service = Service()
    transit: Transit = Transit()
    riders: dict[str, RiderType] = {}
    substitutes: dict[str, list[str]] = {}
    fleet: Annotated[dict[str, Fleet], Field(min_length=1)]
    chargers: Annotated[dict[str, Charger], Field(max_length=MOST_CHARGERS)] = {}
    plan: Planning = Planning()
    simulation: Annotated[Simulation, Field(validate_default=True)] = Simulation()
    report: Reporting = Reporting()
    runs: Runs = Runs()

    @field_validator("simulation")
    @classmethod
    def _with_varying_consumption(
        cls, simulation: Simulation, info: ValidationInfo
    ) -> Simulation:
        """Only with a battery, since a day with no other noise would else count as uncertain."""
        is_electric = any(
            vehicles.battery for vehicles in info.data.get("fleet", {}).values()
        )
        if is_electric and "energy_cv" not in simulation.model_fields_set:
            return simulation.model_copy(update={"energy_cv": USUAL_ENERGY_CV})
        return simulation

    @model_validator(mode="after")
    def _buses_to_go_by(self) -> Self:
        if self.service.max_daily_ride.bus_plus is not None:
            raise ValueError(
                "bus_plus is for service.max_ride alone, and not for max_daily_ride"
            )
        has_bus_plus = (
            self.service.max_ride and self.service.max_ride.bus_plus is not None
        )
        if (has_bus_plus or self.transit.corridor_only) and not self.transit.feed:
            key = (
                "service.max_ride.bus_plus" if has_bus_plus else "transit.corridor_only"
            )
            raise ValueError(f"{key} needs transit.feed, the timetable of the buses")
        if self.transit.feed and self.network.matrix is not None:
            raise ValueError("transit.feed needs coordinates, and a matrix has none")
        return self


class FittedNetwork(Corrections):
    """Holds a calibration's `[network]`, which `calibrated` lays over the scenario's."""

    congestion: Annotated[Congestion, BeforeValidator(_congestion)]


class FittedNoise(Section):
    """Holds a calibration's `[simulation]`, which `calibrated` lays over the scenario's."""

    travel_cv: Amount
    travel_cv_km: Factor = 1.0
    travel_cv_decay: Share = 0.0
    day_cv: Amount
    service_cv: Amount | None = None
    no_show: Share | None = None
    late_cancel: Share | None = None
    early_pullout: Amount | None = None


class FittedService(Section):
    """Holds the mean minutes that were fitted for a request of one type of rider, for `calibrated`."""

    boarding: Amount
    alighting: Amount


class Fitted(Section):
    """Holds what a calibration rests on, for the pages to say. An older file does not have it."""

    trips: Whole | None = None
    days: Whole | None = None


class Calibrated(Section):
    """Holds the file that `dialaride calibrate` and `dialaride backtest` write, and `read_calibration`
    reads.
    """

    format: Literal[1] = 1
    network: FittedNetwork
    simulation: FittedNoise
    riders: dict[str, FittedService] = {}
    fitted: Fitted = Fitted()
