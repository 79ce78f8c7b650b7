"""Travel times and distances between the places of one problem."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from network.basics.arrays import Floats, Ints
from network.basics.errors import InputError
from network.basics.storage import digest
from network.congestion import Congestion
from network.streets import Streets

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
        return digest(self.minutes, self.km, self.congestion, self.junctions)

    def drive(
        self,
        origin: int,
        target: int,
        departure: float,
        factor: float = 1.0,
    ) -> float:
        """The minutes of a drive that leaves at a clock time. Leaving later never arrives earlier.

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
        return self.congestion.drive(departure, free_flow * factor)

    def drive_until(self, origin: int, target: int, arrival: float) -> float:
        """The minutes of the drive that ends at `arrival`, in minutes after midnight."""
        return self.congestion.drive_until(arrival, self.minutes.item(origin, target))

    def free_flow(self, origin: int, target: int) -> float:
        """The minutes of a drive on empty roads."""
        return self.minutes.item(origin, target)

    def drive_km(self, origin: int, target: int) -> float:
        """The length of a drive."""
        return self.km.item(origin, target)

    def under(self, congestion: Congestion) -> TravelTimes:
        """The same drives in other traffic, such as that of a simulated day."""
        # Not by `replace`, which would check every entry of the matrices again.
        other = copy.copy(self)
        vars(other).pop("key", None)
        object.__setattr__(other, "congestion", congestion)
        return other

    def without_map(self) -> TravelTimes:
        """The same drives between places that are only numbers, for another process."""
        return replace(self, names=(), roads=None, vertices=None, points=None)

    @property
    def coordinates(self) -> Floats | None:
        """Latitude and longitude of each place, where they are known."""
        if self.roads is None or self.vertices is None:
            return self.points
        return self.roads.points[self.vertices]

    def paths(self, legs: Iterable[tuple[int, int]]) -> list[Floats]:
        """The (latitude, longitude) points along the fastest route of each pair of places."""
        if self.points is not None:
            return [self.points[list(leg)] for leg in legs]
        if self.roads is None or self.vertices is None:
            raise InputError(
                "paths need a road network, and these travel times have none",
            )
        ends = [(int(self.vertices[a]), int(self.vertices[b])) for a, b in legs]
        paths = self.roads.router(self.vertices).paths(ends)
        return [self.roads.points[path] for path in paths]
