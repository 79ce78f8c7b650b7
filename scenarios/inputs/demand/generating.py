"""Synthetic requests on a real road network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from network import InputError, RoadNetwork
from network.basics.arrays import Floats
from network.basics.clock import format_clock, parse_clock
from network.basics.geodesy import distance, flatten
from network.maps.tags import CLASSES
from planner.model.problem import MOST_REQUESTS
from scenarios.inputs.geography.area import Area
from scenarios.inputs.geography.population import Weighted, read_weighted
from scenarios.inputs.settings.riders import USUAL_MIX

# Chattanooga's paratransit trips of 2021: the shares of wheelchair users and of riders with a
# companion, and peaks at 9-11 h and 14-16 h. All else here is an assumption.
_WITH_COMPANION = 0.13
# Each peak's share, mean and spread.
_APPOINTMENTS = [(0.6, 570, 60), (0.15, 720, 70), (0.25, 850, 60)]
_STAYS = (60, 300)
_PULL = {"hospital": 8.0, "clinic": 3.0, "social_facility": 2.0, "nursing_home": 2.0}
_FEWEST_CENTRES = 6
_MOST_CENTRES = 40
_MOST_DESTINATIONS = 2000
_FADE_KM = 5.0  # a centre that is this much further away is chosen 1/e as often
_ZONE_KM = 1.0


def generate_requests(
    roads: RoadNetwork,
    count: int,
    seed: int = 0,
    model: Literal["round-trips", "gravity", "uniform"] = "round-trips",
    mix: Mapping[str, float] | None = None,
    period: tuple[float, float] = (480.0, 540.0),
    same_day: float = 0.0,
    notice: float = 90.0,
    homes: Any = None,
    destinations: Any = None,
    area: str | Path | pd.DataFrame | Area | None = None,
) -> pd.DataFrame:
    """Make a table of synthetic requests on a road network.

    Args:
        roads: The town.
        count: How many requests.
        seed: Another seed gives other riders.
        model: "round-trips" go from homes to the map's hospitals, clinics and schools
            and back, over a day. The other two are Chevrier et al.'s: "uniform" joins
            random points, and "gravity" draws homes to centres by their pull over the
            square of the distance.
        mix: The proportions of the rider types.
        period: For Chevrier et al.'s models, when the pickups are, in minutes after
            midnight.
        same_day: The share of the riders who book each ride on the day.
        notice: How many minutes before its time they book it.
        homes, destinations: Points or polygons with a `weight`, such as a census's
            population and jobs: a GeoJSON file, a GeoDataFrame, or a table with `lat` and
            `lon`. By default the map's residential streets, and its own centres.
        area: A GeoJSON file, a GeoDataFrame or a GTFS-Flex feed. Both ends of every ride
            lie inside.

    Returns:
        A request table, as a scenario reads one.

    Example:
        >>> len(scenarios.generate_requests(network.load(network.town()), 10))
        10
    """
    if not 1 <= count <= MOST_REQUESTS:
        raise InputError(
            f"the number of requests must be from 1 to {MOST_REQUESTS:,}, not {count:,}",
        )
    if model not in ("round-trips", "gravity", "uniform"):
        raise InputError(
            f"the demand model is round-trips, gravity or uniform, not {model!r}",
        )
    mix = mix or USUAL_MIX
    if not sum(mix.values()) > 0:
        raise InputError("the mix of rider types needs a share above 0")
    if area is not None and not isinstance(area, Area):
        area = Area(Path(area) if isinstance(area, str) else area)
    town = _Town(roads, homes, destinations, area)
    centres = town.centres
    pull = town.pull
    rows: list[dict[str, Any]] = []
    while len(rows) < count:
        rider = len(rows) // 2 if model == "round-trips" else len(rows)
        random = np.random.default_rng([seed, rider])
        name = f"R{rider + 1:03d}"
        home = town.home(random)
        km = distance(centres, home[None])
        shares = np.array(list(mix.values()))
        who = {
            "rider": name,
            "type": _pick(random, list(mix), shares),
        }
        who["companions"] = int(random.random() < _WITH_COMPANION)
        if model == "round-trips":
            beyond_a_walk = np.where(km > 0.7, 1, 1e-6)
            weights = pull * np.exp(-km / _FADE_KM) * beyond_a_walk + 1e-12
            centre = _pick(random, centres, weights)
            arrives, leaves = _visit(random)
            rows.append(_row(f"{name}-out", who, home, centre, dropoff_time=arrives))
            rows.append(_row(f"{name}-back", who, centre, home, pickup_time=leaves))
        else:
            goal = town.anywhere(random)
            if model == "gravity":
                weights = pull / np.maximum(km, 2 * _ZONE_KM) ** 2
                goal = town.near(random, _pick(random, centres, weights))
            time = round(random.uniform(*period))
            rows.append(_row(name, who, home, goal, pickup_time=time))
    table = pd.DataFrame(rows[:count])
    if same_day:
        return table.assign(booked_at=_bookings(table, seed, same_day, notice))
    return table


class _Town:
    """Holds the homes and the centres between which `generate_requests` draws rides.

    Its centres stay put whatever the seed, and more requests only add to fewer.
    """

    def __init__(
        self,
        roads: RoadNetwork,
        homes: Any,
        destinations: Any,
        area: Area | None,
    ) -> None:
        self._roads = roads
        self._area = area
        streets = _homes(roads)
        self._homes = self._destinations = None
        self._streets = streets[area.holds_each(streets)] if area else streets
        if not len(self._streets):
            raise InputError(
                "service.area holds none of the map's streets. Are its points longitude first?",
            )
        if homes is not None:
            self._homes = read_weighted(
                homes,
                "requests.generate.homes",
                roads,
                streets,
                area,
            )
        if destinations is None:
            self.centres, self.pull = _centres(roads, self._streets, area)
        else:
            kerbs = roads.points[np.unique(roads.tail[roads.may_stop])]
            self._destinations = read_weighted(
                destinations,
                "requests.generate.destinations",
                roads,
                kerbs,
                area,
            )
            self.centres, self.pull = _thinned(self._destinations)

    def home(self, random: np.random.Generator) -> Floats:
        if self._homes:
            return np.asarray(_pick(random, *self._homes))
        return np.asarray(self._streets[random.integers(len(self._streets))])

    def anywhere(self, random: np.random.Generator) -> Floats:
        """A destination, however far it is."""
        if self._destinations:
            return np.asarray(_pick(random, *self._destinations))
        return self.home(random)

    def near(self, random: np.random.Generator, centre: Floats) -> Floats:
        """One of the map's own centres stands for its neighbourhood."""
        vertices, _ = self._roads.nearest(centre + random.normal(0, 0.002, 2))
        point: Floats = self._roads.points[vertices[0]]
        is_outside = self._area and not self._area.holds(tuple(point))
        return centre if self._destinations or is_outside else point


def _thinned(places: Weighted) -> Weighted:
    """A fair sample, where there are many."""
    if len(places.points) <= _MOST_DESTINATIONS:
        return places
    counts = np.random.default_rng(0).multinomial(
        _MOST_DESTINATIONS,
        places.weights / places.weights.sum(),
    )
    return Weighted(places.points[counts > 0], counts[counts > 0].astype(float))


def _bookings(table: pd.DataFrame, seed: int, share: float, notice: float) -> list[str]:
    """A larger share adds to the riders of a smaller one, and no ride changes."""
    riders, _ = pd.factorize(table["rider"])
    draws = np.random.default_rng([seed, 0, 1]).random(len(table))
    times = table["pickup_time"] + table["dropoff_time"]  # one of the two is empty
    bookings = []
    for rider, time in zip(riders, times, strict=True):
        booked_at = max(parse_clock(time) - notice, 0)
        bookings.append(format_clock(booked_at) if draws[rider] < share else "")
    return bookings


def _pick(random: np.random.Generator, items: Any, weights: Floats) -> Any:
    return items[random.choice(len(items), p=weights / weights.sum())]


def _homes(roads: RoadNetwork) -> Floats:
    classes = [CLASSES.index("residential"), CLASSES.index("living_street")]
    residential = np.isin(roads.road_class, classes)
    choices = [
        residential & roads.may_stop,
        roads.may_stop,
        roads.km > 0,
    ]
    streets = next((streets for streets in choices if streets.sum() >= 20), choices[-1])
    return roads.points[np.unique(roads.tail[streets])]


def _centres(
    roads: RoadNetwork,
    homes: Floats,
    area: Area | None,
) -> tuple[Floats, Floats]:
    """The map's own destinations and their pull. Where they are few, busy districts get one."""
    random = np.random.default_rng(0)
    vertices, km = roads.nearest(roads.destinations)
    usable = km < 0.5
    if area:
        usable &= area.holds_each(roads.points[vertices])
    points = roads.points[vertices[usable]]
    pull = np.array([_PULL.get(amenity, 1.0) for amenity in roads.amenities[usable]])
    if len(points) > _MOST_CENTRES:
        kept = random.choice(
            len(points),
            _MOST_CENTRES,
            replace=False,
            p=pull / pull.sum(),
        )
        points = points[kept]
        pull = pull[kept]
    if len(points) < _FEWEST_CENTRES // 2:
        squares = flatten(homes, homes[0]) // _ZONE_KM
        _, zones = np.unique(squares, axis=0, return_inverse=True)
        density = np.bincount(zones)[zones] ** 2.0
        drawn = random.choice(len(homes), _FEWEST_CENTRES, p=density / density.sum())
        added = homes[drawn]
        points = np.concatenate([points, added])
        pull = np.concatenate([pull, np.full(len(added), 3.0)])
    return points, pull


def _visit(random: np.random.Generator) -> tuple[float, float]:
    """An appointment and the time to go home, both on five minutes."""
    shares = np.array([peak[0] for peak in _APPOINTMENTS])
    _, mean, spread = _pick(random, _APPOINTMENTS, shares)
    drawn = float(np.clip(random.normal(mean, spread), 420, 990))
    arrives = 5 * round(drawn / 5)
    stays = 5 * round(random.uniform(*_STAYS) / 5)
    return arrives, min(arrives + stays, 1170)


def _row(
    name: str,
    who: Mapping[str, Any],
    origin: Floats,
    goal: Floats,
    **time: float,
) -> dict[str, Any]:
    row = {"id": name, **who}
    for end, (lat, lon) in [("pickup", origin), ("dropoff", goal)]:
        row[f"{end}_lat"] = round(float(lat), 6)
        row[f"{end}_lon"] = round(float(lon), 6)
    for column in ("pickup_time", "dropoff_time"):
        row[column] = format_clock(time[column]) if column in time else ""
    return row
