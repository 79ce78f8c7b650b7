"""How long it takes to walk."""

from typing import TypeVar

from network.basics.arrays import Floats

# Assumptions: the speed on foot, and how much longer the way is than the straight line.
WALKING_KMH = 4.8
WALKING_DETOUR = 1.3

Km = TypeVar("Km", float, Floats)


def walking_minutes(km: Km) -> Km:
    """Between two points that are so far apart in a straight line."""
    return 60 * km * WALKING_DETOUR / WALKING_KMH
