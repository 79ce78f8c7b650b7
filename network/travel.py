"""Travel times and distances between the places of one problem."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from network.basics.arrays import Floats, Ints
from network.basics.errors import InputError
from network.basics.storage import digest
from network.congestion import Congestion
from network.hourly.causes import Causes
from network.hourly.layers import Hours, Layer, Steps
from network.hourly.routes import routes_of
from network.streets import Streets

Places = int | Sequence[int] | Ints

UNREACHABLE = 99_999.0  # minutes, in a table that says so of a pair
MOST_PLACES = 21_000  # two matrices of this size take 7.1 GB


def check_place_count(count: int) -> None:
    """Refuse, before they are allocated, matrices that would not fit in memory."""
    if count > MOST_PLACES:
        raise InputError(
            f"{count:,} distinct places are more than the limit of {MOST_PLACES:,}. "
            "Split the day by area or by shift.",
        )


@dataclass(frozen=True, eq=False, repr=False)
class TravelTimes:
    """Says how long and how far each drive is between the places of a problem, numbered from 0.

    `RoadNetwork.travel_times` makes one from a map. Any two matrices will do too. The checker,
    the replay and the dispatchers ask it about one drive at a time. The searches read its
    matrices whole.

    Args:
        minutes, km: Square matrices, from each place (row) to each other (column), in free
            flow. They are finite, not negative, and 0 on the diagonal.
        names: What tables call each place. By default its number.
        congestion: The factors on `minutes`, by time of day.
        roads, vertices: On a road network, those roads and each place's vertex.
        points: For times from straight lines, each place's latitude and longitude.
        junctions: The places at which a dispatcher can divert a vehicle that passes them.
        hours, causes: Where drives differ by road and hour: how, and why. A scenario's
            `network.speeds` gives them.

    Example:
        >>> travel = network.TravelTimes([[0, 10], [12, 0]], km=[[0, 5], [6, 0]])
        >>> travel.drive(1, 0, departure=8 * 60)
        12.0
    """

    minutes: Floats
    km: Floats
    names: tuple[str, ...] = ()
    congestion: Congestion = field(default_factory=Congestion)
    roads: Streets | None = None
    vertices: Ints | None = None
    points: Floats | None = None
    junctions: tuple[int, ...] = ()
    hours: Hours | None = None
    causes: Causes = field(default_factory=Causes)

    def __post_init__(self) -> None:
        size = len(self.minutes)
        for name in ("minutes", "km"):
            matrix = np.asarray(getattr(self, name), dtype=float)
            if matrix.shape != (size, size):
                raise InputError(
                    f"{name} must be a {size} by {size} matrix, not {matrix.shape}",
                )
            if size and not (matrix.min() >= 0 and matrix.max() < np.inf):
                raise InputError(f"{name} must be finite and not negative")
            if matrix.diagonal().any():
                raise InputError(f"{name} from a place to itself must be 0")
            object.__setattr__(self, name, matrix)
        if not self.names:
            object.__setattr__(self, "names", tuple(map(str, range(size))))
        if len(self.names) != size:
            raise InputError(f"{size} places need {size} names, not {len(self.names)}")

    def __len__(self) -> int:
        return len(self.minutes)

    def __repr__(self) -> str:
        return f"<TravelTimes between {len(self):,} places>"

    @cached_property
    def key(self) -> str:
        """Changes with all that a drive's time or length depends on. Caches go by it."""
        by_road = [self.hours.key] if self.hours else []
        return digest(self.minutes, self.km, self.congestion, self.junctions, *by_road)

    @cached_property
    def steps(self) -> Steps:
        """The hours and the congestion together."""
        return Steps(self.hours or Hours(), self.congestion)

    @property
    def is_steady(self) -> bool:
        """Whether every drive takes as long at any time of day."""
        return self.hours is None and self.congestion.constant

    def drive(
        self,
        origin: int,
        target: int,
        departure: float,
        factor: float = 1.0,
    ) -> float:
        """The minutes of a drive that leaves at a clock time. Leaving later never arrives earlier.

        It takes the route that is fastest at that hour. Where none is open, it waits.

        Args:
            origin, target: The numbers of two places.
            departure: In minutes after midnight.
            factor: On its free-flow time, for a drive that is slower or faster than usual.

        Example:
            >>> rush = network.Congestion.of({"00:00": 1.0, "07:00": 2.0})
            >>> travel = network.TravelTimes([[0, 10], [12, 0]], [[0, 5], [6, 0]])
            >>> travel.under(rush).drive(0, 1, departure=8 * 60)
            20.0
        """
        free_flow = self.minutes.item(origin, target)
        if self.hours:
            return self.steps.forward((origin, target), departure, free_flow * factor)[
                0
            ]
        return self.congestion.drive(departure, free_flow * factor)

    def drive_until(self, origin: int, target: int, arrival: float) -> float:
        """The minutes of the drive that ends at `arrival`, in minutes after midnight."""
        free_flow = self.minutes.item(origin, target)
        if self.hours:
            return self.steps.backward((origin, target), arrival, free_flow)
        return self.congestion.drive_until(arrival, free_flow)

    def waits(
        self, origin: int, target: int, departure: float, arrival: float
    ) -> float:
        """Of a drive between these times, the minutes for which no route is open."""
        return (
            self.steps.closed((origin, target), departure, arrival)
            if self.hours
            else 0.0
        )

    def free_flow(self, origin: int, target: int) -> float:
        """The minutes of a drive on empty roads."""
        return self.minutes.item(origin, target)

    def uncongested(self, origin: int, target: int, departure: float) -> float:
        """The minutes that the congestion multiplies, for a drive that leaves at a clock time."""
        layer = self._layer_of(origin, target, departure)
        free_flow = self.minutes.item(origin, target)
        return free_flow * layer.minutes.item(origin, target) if layer else free_flow

    def drive_km(self, origin: int, target: int, departure: float) -> float:
        """The length of a drive that leaves at a clock time."""
        km = self.km.item(origin, target)
        layer = self.hours and self._layer_of(origin, target, departure)
        return km * layer.km.item(origin, target) if layer else km

    def _layer_of(self, origin: int, target: int, departure: float) -> Layer | None:
        if self.hours is None:
            return None
        return self.hours.at(self.route_time(origin, target, departure))

    def route_time(self, origin: int, target: int, departure: float) -> float:
        """A time whose fastest route a drive takes: one in the step in which it is half done."""
        if self.hours is None:
            return 0.0
        free_flow = self.minutes.item(origin, target)
        _, step = self.steps.forward((origin, target), departure, free_flow / 2)
        return self.steps.middles[step]

    def between(
        self, origins: Places, targets: Places, time: float
    ) -> tuple[Floats, Floats]:
        """The minutes and the km of many drives, if the traffic stayed as it is at this time."""
        minutes = self.congestion.at(time) * self.minutes[origins, targets]
        km = self.km[origins, targets]
        if layer := self.hours and self.hours.at(time):
            minutes = minutes * layer.minutes[origins, targets]
            km = km * layer.km[origins, targets]
        return minutes, km

    def quickest(self) -> Floats:
        """The matrix of minutes that no drive beats, whenever it leaves."""
        least = np.full(self.minutes.shape, np.inf)
        for factor, layer in set(
            zip(self.steps.factors, self.steps.layers, strict=True)
        ):
            by_road = layer.minutes.astype(float) if layer else 1.0
            np.minimum(least, factor * by_road, out=least)
        return self.minutes * least

    def under(
        self,
        congestion: Congestion,
        hours: Hours | None = None,
        causes: Causes | None = None,
    ) -> TravelTimes:
        """The same drives in other traffic, such as that of a simulated day.

        The new congestion slows listed speeds too, by its ratio to the one that they were read with.
        """
        # Not by `replace`, which would check every entry of the matrices again.
        other = copy.copy(self)
        for derived in ("key", "steps"):
            vars(other).pop(derived, None)
        vars(other).update(
            congestion=congestion,
            hours=hours or self.hours,
            causes=self.causes if causes is None else causes,
        )
        return other

    def without_map(self) -> TravelTimes:
        """The same drives between places that are only numbers, for another process."""
        return replace(
            self, names=(), roads=None, vertices=None, points=None, causes=Causes()
        )

    @property
    def coordinates(self) -> Floats | None:
        """Latitude and longitude of each place, where they are known."""
        if self.roads is None or self.vertices is None:
            return self.points
        return self.roads.points[self.vertices]

    def paths(
        self,
        legs: Iterable[tuple[int, int]],
        departures: Sequence[float] | None = None,
    ) -> list[Floats]:
        """The (latitude, longitude) points along the route of each pair of places.

        Each is the route that `drive` takes at its departure, which is by default midnight.
        """
        legs = list(legs)
        if self.points is not None:
            return [self.points[list(leg)] for leg in legs]
        if self.roads is None or self.vertices is None:
            raise InputError(
                "paths need a road network, and these travel times have none",
            )
        points = self.roads.points
        heads = self.roads.head
        return [
            points[[self.vertices[origin], *heads[route]]]
            for (origin, _), route in zip(
                legs, self.routes(legs, departures), strict=True
            )
        ]

    def routes(
        self,
        legs: Sequence[tuple[int, int]],
        departures: Sequence[float] | None = None,
    ) -> list[Ints]:
        """As `paths`, but the segments of the roads."""
        assert self.roads is not None and self.vertices is not None
        pairs = zip(
            legs, [0.0] * len(legs) if departures is None else departures, strict=True
        )
        times = np.array([self.route_time(*leg, time) for leg, time in pairs])
        ends = self.vertices[np.array(legs, np.int64).reshape(-1, 2)]
        return routes_of(self.roads, self.vertices, self.causes, ends, times)
