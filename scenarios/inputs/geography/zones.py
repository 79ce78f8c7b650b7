"""Where a service runs, for its map."""

from collections.abc import Sequence
from typing import NamedTuple

from network.basics.arrays import Floats
from scenarios.inputs.geography.locations import Point


class Zone(NamedTuple):
    """Holds a scenario's service area, its stops and its buses, for its maps to draw."""

    outline: Sequence[Floats] = ()  # rings of latitudes and longitudes
    stops: Sequence[Point] = ()
    bus_routes: Sequence[Floats] = ()  # lines, likewise
