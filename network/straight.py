"""Travel with no map: along the great circle, lengthened by a detour."""

from dataclasses import dataclass

from network.basics.arrays import Floats
from network.basics.geodesy import distance


@dataclass(frozen=True)
class StraightLines:
    """Gives the drives between points, for a scenario that has no map."""

    kmh: float
    detour: float

    def between(self, origins: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """The free-flow minutes and the km of each pair of points."""
        km = self.detour * distance(origins, targets)
        return 60 * km / self.kmh, km
