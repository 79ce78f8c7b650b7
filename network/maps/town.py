"""A synthetic town, for trying things out without a map.

It is about 12 km across: an old centre with one-way streets, suburbs and villages, main roads that
radiate from the centre, a ring road, and a river with few bridges.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from network.basics.arrays import Floats
from network.basics.geodesy import EARTH_KM, distance
from network.maps.gazetteer import Entry, Gazetteer

if TYPE_CHECKING:
    import networkx as nx
SYNTHETIC = "Synthetic town"

# In the open Atlantic, so that nobody takes it for a real place.
_CENTRE = np.array([47.0, -20.0])
_BLOCK_KM = 0.2
_REACH = 30  # blocks from the centre
# East, north and radius of each district in km, and what it has.
_DISTRICTS = [
    (0.0, 0.5, 2.3, "hospital"),
    (-2.9, 1.9, 1.5, "clinic"),
    (2.9, 2.0, 1.4, "school"),
    (0.6, -2.3, 1.7, "hospital"),
    (-2.6, -2.4, 1.2, "school"),
    (4.4, -2.2, 1.1, "social_facility"),
    (-0.2, 4.6, 1.0, "clinic"),
    (-5.0, 0.6, 0.8, ""),
    (5.1, 0.9, 0.7, ""),
    (0.0, -5.0, 0.8, ""),
    (-4.0, 4.0, 0.7, ""),
    (3.9, 4.0, 0.6, ""),
]
_DISTRICT_NAMES = ("Oldtown", "Westfield", "Eastgate", "Southbank", "Millbrook", "Fernhill", "Northwood",
                   "Stonebridge", "Larkmoor", "Reedham", "Highcroft", "Thornby")  # fmt: skip
_TREES = ("Alder", "Beech", "Cedar", "Chestnut", "Hawthorn", "Hazel", "Juniper", "Laurel", "Linden",
          "Maple", "Poplar", "Rowan", "Sycamore", "Walnut", "Willow", "Yew")  # fmt: skip
_STREET_SUFFIXES = ("Street", "Road", "Avenue", "Lane")
_SPEEDS = {"primary": "60", "secondary": "50", "tertiary": "50", "residential": "30"}

_Cell = tuple[int, int]


def town(seed: int = 0) -> "nx.MultiDiGraph[int]":
    """A synthetic town, about 12 km across, for trying things out without a map.

    Args:
        seed: Another number gives other side streets.

    Returns:
        An ordinary osmnx graph, centred on latitude 47 and longitude -20.

    Example:
        >>> roads = network.load(network.town())
    """
    import networkx as nx

    random = np.random.default_rng(seed)
    cells = [
        (i, j) for i in range(-_REACH, _REACH + 1) for j in range(-_REACH, _REACH + 1)
    ]
    positions = {cell: _position(cell, random) for cell in cells}
    graph = nx.MultiDiGraph(crs="epsg:4326", name="Synthetic town", credit=SYNTHETIC)
    for number, cell in enumerate(cells):
        lon, lat = _in_degrees(*positions[cell])
        graph.add_node(number, x=lon, y=lat)
    course = [_in_degrees(east, _river_north(east)) for east in np.linspace(-8, 8, 65)]
    graph.graph["river"] = (
        f"LINESTRING ({', '.join(f'{lon} {lat}' for lon, lat in course)})"
    )
    numbers = {cell: number for number, cell in enumerate(cells)}
    for a in cells:
        i, j = a
        for b in [(i + 1, j), (i, j + 1), (i + 1, j + 1), (i - 1, j + 1)]:
            if b not in positions:
                continue
            if highway := _road_between(a, b, positions, random):
                direction = _direction(a, b, highway)
                _add_street(graph, numbers[a], numbers[b], highway, direction)
    largest = max(nx.strongly_connected_components(graph), key=len)
    graph = graph.subgraph(largest).copy()
    names = Gazetteer()
    for (east, north, _, amenity), name in zip(
        _DISTRICTS,
        _DISTRICT_NAMES,
        strict=True,
    ):
        site = np.array([east + 0.3, north + 0.3])
        nearest = min(
            graph,
            key=lambda node: float(np.hypot(*positions[cells[node]] - site)),
        )
        lon, lat = _in_degrees(east, north)
        names.towns.append(Entry(name, lat, lon))
        if amenity:
            node = graph.nodes[nearest]
            node["amenity"] = amenity
            title = amenity.replace("social_facility", "day centre").title()
            names.places.append(Entry(f"{name} {title}", node["y"], node["x"], name))
    names.houses = [_house(cells[node], positions[cells[node]]) for node in graph]
    graph.graph["gazetteer"] = names.pack().tobytes().decode()
    return graph


def _house(cell: _Cell, position: Floats) -> Entry:
    """One at each corner. Each row of blocks is a street, numbered from the west."""
    suffix, tree = divmod(cell[1] + _REACH, len(_TREES))
    centres = np.array([d[:2] for d in _DISTRICTS])
    district = np.hypot(*(centres - position).T).argmin()
    street = f"{_TREES[tree]} {_STREET_SUFFIXES[suffix]}"
    number = 2 * (cell[0] + _REACH + 1)
    lon, lat = _in_degrees(*position)
    return Entry(street, lat, lon, _DISTRICT_NAMES[district], number=str(number))


def _in_degrees(east: float, north: float) -> tuple[float, float]:
    """Longitude and latitude of a point so many km from the centre."""
    narrowing = np.cos(np.radians(_CENTRE[0]))
    lat, lon = _CENTRE + np.degrees([north, east / narrowing]) / EARTH_KM
    return round(float(lon), 6), round(float(lat), 6)


def _river_north(east: float) -> float:
    return 0.45 * np.sin(0.75 * east + 0.6) - 0.7


def _position(cell: _Cell, random: np.random.Generator) -> Floats:
    """A grid, bent by slow waves so that no road is straight for long."""
    x, y = np.array(cell) * _BLOCK_KM
    bend_east = 0.3 * np.sin(0.8 * y + 1) + 0.12 * np.sin(1.7 * x + y)
    bend_north = 0.3 * np.sin(0.7 * x - 0.5) + 0.1 * np.sin(1.9 * y - x)
    jitter = random.normal(0, 0.016, 2)
    return np.array([x + bend_east, y + bend_north]) + jitter


def _main_road(a: _Cell, b: _Cell) -> str | None:
    def ring(cell: _Cell) -> float:
        i = abs(cell[0])
        j = abs(cell[1])
        return max(i, j, (i + j) * 14 / 20)

    on_north_axis = a[0] == b[0] == 0 and abs(a[1] + b[1]) < 54
    on_east_axis = a[1] == b[1] == 3 and abs(a[0] + b[0]) < 56
    if on_north_axis or on_east_axis:
        return "primary"
    if ring(a) == ring(b) == 14:
        return "secondary"
    diagonal = all(abs(i) == j and 10 <= j <= 21 for i, j in (a, b))
    on_south_bank = a[1] == b[1] == -11 and -16 <= a[0] < 24
    if diagonal or on_south_bank:
        return "tertiary"
    return None


def _road_between(
    a: _Cell,
    b: _Cell,
    positions: dict[_Cell, Floats],
    random: np.random.Generator,
) -> str | None:
    if main := _main_road(a, b):
        return main
    banks = [y - _river_north(x) for x, y in (positions[a], positions[b])]
    is_diagonal = a[0] != b[0] and a[1] != b[1]
    crosses_river = banks[0] * banks[1] < 0
    is_by_the_river = min(map(abs, banks)) < 0.14
    if (is_diagonal) or crosses_river or is_by_the_river:
        return None
    x, y = (positions[a] + positions[b]) / 2
    density = max(
        1 - (np.hypot(x - east, y - north) / size) ** 4
        for east, north, size, _ in _DISTRICTS
    )
    probability = 0.88 * density
    if -0.3 < density < 0.6:  # the outskirts
        probability += 0.3
    if random.random() < probability:
        return "residential"
    return None


def _direction(a: _Cell, b: _Cell, highway: str) -> int:
    """In the old centre, side streets run one way and the other in turn."""
    if highway != "residential" or np.hypot(a[0], a[1] - 3) > 5:
        return 0
    runs_east = a[1] == b[1]
    street = a[1] if runs_east else a[0]
    return 1 if street % 2 else -1


def _add_street(graph: Any, a: int, b: int, highway: str, direction: int) -> None:
    ends = np.array(
        [(graph.nodes[node]["y"], graph.nodes[node]["x"]) for node in (a, b)],
    )
    tags = {"highway": highway, "maxspeed": _SPEEDS[highway], "oneway": direction != 0}
    metres = round(1000 * float(distance(*ends)), 1)
    osmid = graph.number_of_nodes() * min(a, b) + max(a, b)
    if direction >= 0:
        graph.add_edge(a, b, osmid=osmid, length=metres, **tags)
    if direction <= 0:
        graph.add_edge(b, a, osmid=osmid, length=metres, **tags)
